"""Which branches, busbars and devices cause a customer's events: its area of vulnerability.

A study's faults are run again with their sites as bins, so the parts add up to the study's totals.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError, Problem, suggest
from gridrisk.network.causes import Cause
from gridrisk.network.model import Network
from gridrisk.protection.restoration import INTERRUPTIONS, Restored
from gridrisk.risk.bus_sags import effects
from gridrisk.risk.costs import interrupt, outage_factors, priced
from gridrisk.risk.events import TRIPS
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.indices import by_element
from gridrisk.risk.model import Model
from gridrisk.risk.nonfaults import beyond, nonfault_effects
from gridrisk.risk.settings import Study
from gridrisk.risk.simulation import simulate
from gridrisk.risk.substation import Substation

MOST_CELLS = 2_000_000
_BY_BRANCH = (
    "sags_per_year",
    "trips_per_year",
    "interruptions_per_year",
    "trip_cost",
    "interruption_cost",
    "total_cost",
)


@dataclass(frozen=True, eq=False)
class Areas:
    """Every customer's events by group of branches, as ``[customer_row, group]``."""

    branch_group: pd.DataFrame  # id, kind, group
    customer_row: pd.Series  # by customer id
    trips_per_year: np.ndarray
    interruptions_per_year: np.ndarray


def vulnerability(
    network: Network, study: Study, customer_id: str, neighbours: Sequence[Network] = ()
) -> pd.DataFrame:
    """One customer's events and costs by branch and cause, and by outside origin, the costliest first."""
    substation = Substation([network, *neighbours], study.completed(network))
    experiment = substation.experiment(network.name)
    everyone = experiment.model.customers
    customer = everyone[everyone["id"] == customer_id]
    if customer.empty:
        raise InputError(
            Problem(f"No supplied customer is called '{customer_id}'", suggest(customer_id, everyone["id"]))
        )
    model, parts = experiment.model.seen_by(customer), []
    sites = np.arange(model.topology.site_count)
    for cause, counts, restored, row in _by_group(experiment, model, sites):
        yearly = priced(model, counts, restored, row)
        rows = model.topology.named(sites).assign(
            cause=cause.name, **{name: yearly[name][:, 0] for name in _BY_BRANCH}
        )
        parts.append(by_element(rows[cause.faults_per_year > 0], cause))
    arriving = substation.outside(network.name).sags
    by_origin = [
        effects(model, [each for each in arriving if (each.cause, each.origin) == origin], 1)
        for origin in dict.fromkeys((each.cause, each.origin) for each in arriving)
    ]
    others = network["nonfaults"]
    others = others[beyond(model, model.topology.bus_rows(others["bus"])).sum(axis=1) > 0]
    by_origin += [nonfault_effects(model, 1, rows) for _, rows in others.groupby(["bus", "cause"])]
    for (effect,) in by_origin:
        parts.append(
            effect.origins[["id", "kind", "cause"]].assign(
                **{name: effect.yearly[name][0] for name in _BY_BRANCH}
            )
        )
    return pd.concat(parts).sort_values("total_cost", ascending=False, kind="stable", ignore_index=True)


def areas(
    network: Network, study: Study, most_cells: int = MOST_CELLS, neighbours: Sequence[Network] = ()
) -> Areas:
    """Every customer's area of vulnerability.

    A group is a section of the reduced network, or a run of neighbouring ones if that is needed to keep a
    matrix within ``most_cells``.
    """
    experiment = Substation([network, *neighbours], study.completed(network)).experiment(network.name)
    model, topology = experiment.model, experiment.model.topology
    plant = np.arange(len(topology.branch_ids), topology.site_count)
    failing = np.any([each.cause.faults_per_year[plant] for each in experiment.populations], axis=0)
    order = np.r_[model.reduction.branch_order, plant[failing]]
    points = model.customers.drop_duplicates("point").sort_values("point")
    sections = len(model.reduction.section_nodes)
    # A busbar or a device goes with the branch that feeds it.
    solved = model.places.solved[: topology.site_count]
    section = np.append(model.reduction.branch_section, 0)[
        np.r_[np.arange(len(topology.branch_ids)), topology.tree.feed][solved]
    ]
    group = np.maximum(section, 0) * min(max(most_cells // len(points), 1), sections) // sections
    trips, interruptions = np.zeros((2, len(points), group.max() + 1), np.float32)
    for _, counts, restored, row in _by_group(experiment, model.seen_by(points), group):
        trips += counts[TRIPS].T
        interruptions[:, : restored.totals.shape[1]] += restored.totals[row, :, INTERRUPTIONS]
    return Areas(
        branch_group=topology.named(order).assign(group=group[order]).drop_duplicates(["id", "kind"]),
        customer_row=model.customers.set_index("id")["point"],
        trips_per_year=trips,
        interruptions_per_year=interruptions,
    )


def _by_group(
    experiment: Experiment, model: Model, group: Ints
) -> Iterator[tuple[Cause, Floats, Restored, Ints]]:
    """For each cause, the arguments of ``priced`` with groups of sites as bins."""
    for sample in experiment.samples(model.study.faults) if model.study.faults else experiment.settle()[1]:
        tally = simulate(model, sample, group=group)
        factor, outcomes = float(outage_factors(model, tally).mean()), tally.outcomes
        opens = outcomes.zone >= 0
        rates, bins = outcomes.per_year[opens, None] * factor, group[outcomes.site[opens], None]
        counts = tally.counts[model.customers["point"]].T * (factor / sample.replicates)
        yield (
            sample.cause,
            counts,
            *interrupt(model, outcomes.outages(model, opens), outcomes.lost[opens], rates, bins),
        )
