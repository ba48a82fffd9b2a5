"""The coordination check: faults that open a device above the nearest one, or none."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.network.causes import Cause
from gridrisk.protection.restoration import Outages
from gridrisk.risk.costs import CauseTotals, outage_costs
from gridrisk.risk.indices import as_table
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import Outcomes, losses, outages_of
from gridrisk.risk.results import COORDINATION_COLUMNS

_ROUNDING = 1e-12


def coordination_table(model: Model, by_cause: list[CauseTotals]) -> pd.DataFrame:
    """A row for each nearest zone and the zone that opens in its place, the costliest first."""
    outcomes = pd.concat([_missed(model, totals) for totals in by_cause], ignore_index=True)
    keys = ["zone", "opened_zone", "failed"]
    by_branch = outcomes.groupby([*keys, "branch"]).sum().reset_index()
    worst = by_branch.sort_values(["cost", "faults_per_year"], kind="stable").groupby(keys)["branch"].last()
    rows = by_branch.groupby(keys).sum().assign(branch=worst).reset_index()
    names = np.array(model.zones.names, object)
    rows = rows.assign(
        finding=np.where(rows["opened_zone"] < 0, "unseen", np.where(rows["failed"], "backup", "overreach")),
        nearest=names[rows["zone"]],
        opened=np.where(rows["opened_zone"] < 0, "", names[rows["opened_zone"]]),
        worst_branch=model.topology.named(rows["branch"].to_numpy())["id"],
    )
    ranked = rows.sort_values(["cost", "faults_per_year"], ascending=False, kind="stable")
    return as_table(ranked, COORDINATION_COLUMNS)


def _missed(model: Model, totals: CauseTotals) -> pd.DataFrame:
    """The outcomes in which the nearest zone does not clear the fault.

    An overreach counts by the openings that happen; a fault that goes out before any is no finding.
    """
    outcomes = totals.tally.outcomes
    nearest = model.places.nearest(model.zones, model.poles, outcomes.site, outcomes.zone)
    stays, avoidable = outcomes.stays.mean(axis=1), totals.outage_cost.copy()
    over = (outcomes.per_year > 0) & (outcomes.zone != nearest) & (outcomes.failed | ~outcomes.other)
    in_place = np.flatnonzero(over & ~outcomes.other)
    avoidable[in_place] -= _cost_by_nearest(model, totals.tally.cause, outcomes, in_place, nearest[in_place])
    avoidable[abs(avoidable) < _ROUNDING * totals.outage_cost] = 0
    columns = {
        "zone": nearest,
        "opened_zone": outcomes.zone,
        "failed": outcomes.failed,
        "branch": outcomes.site,
        "faults_per_year": totals.factor * stays,
        "cost": totals.factor * (outcomes.trip_cost + stays * totals.outage_cost),
        "avoidable_cost": totals.factor * stays * avoidable,
    }
    rows = pd.DataFrame(columns)
    # An unseen fault that is switched off shares its outcome with those that the nearest device clears.
    first = ~outcomes.undamaged & ~outcomes.other
    share = (outcomes.unseen / np.maximum(outcomes.faults, 1e-300))[first][np.cumsum(first) - 1]
    unseen = rows.assign(
        opened_zone=-1,
        faults_per_year=totals.factor * outcomes.unseen,
        cost=rows["cost"] * share,
        avoidable_cost=0.0,
    )
    return pd.concat([rows[over], unseen[share > 0]])


def _cost_by_nearest(model: Model, cause: Cause, outcomes: Outcomes, rows: Ints, zone: Ints) -> Floats:
    """What each of these outcomes would cost if its nearest zone opened: the mean over the cause's faults."""
    site, cost = outcomes.site[rows], np.zeros(len(rows))
    outages = outages_of(model, site, zone, outcomes.undamaged[rows])
    for chance, lost in losses(model, cause.mix, site, zone):
        some = Outages._make(column[chance > 0] for column in outages)
        cost[chance > 0] += chance[chance > 0] * outage_costs(model, some, lost[chance > 0])
    return cost
