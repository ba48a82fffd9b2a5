"""How often the branches of each zone open each device for good, and for how long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from gridrisk.arrays import Floats, Ints
from gridrisk.network.model import Network
from gridrisk.risk.bus_sags import effects
from gridrisk.risk.causes import HISTORICAL, has_network_factor
from gridrisk.risk.costs import Effect, outage_costs
from gridrisk.risk.model import Model
from gridrisk.risk.nonfaults import nonfault_effects
from gridrisk.risk.outcomes import customers_reached, outages_of
from gridrisk.risk.settings import Study
from gridrisk.risk.substation import Substation

FAULTS = 100_000
KINDS = ("line", "transformer")

_LEAST_OF_OWN, _LEAST_OF_MEAN = 0.25, 0.02  # of the outages that a zone's own branches cause


@dataclass(frozen=True, eq=False)
class Openings:
    """A study of interruptions alone. A *group* is a zone's lines (2·zone) or its transformers (2·zone + 1).

    ``outcomes`` has a row for each branch, cause and zone that it cuts off, with ``per_year``. Those that are
    ``fitted`` follow the branch's own failure rate; lightning, surges, busbars and switchgear do not.
    Records count an opening by the ``share`` of the zone's customers that it interrupts.
    """

    model: Model
    outcomes: pd.DataFrame
    logged_per_year: Floats  # each branch's historical rate, before any outage factor
    interruptions: Floats  # of each of the model's customers, a year
    hours: Floats
    outside: Floats  # the part of those two that comes from neighbours and the grid, as [quantity, customer]

    @classmethod
    def of(
        cls,
        network: Network,
        study: Study,
        neighbours: Sequence[Network] = (),
        outside: Floats | float | None = None,
        faults: int = FAULTS,
    ) -> "Openings":
        """Run the study's faults on a prepared network. ``outside`` is worked out unless it is given."""
        substation = Substation([network, *neighbours], study.completed(network))
        experiment = substation.experiment(network.name)
        model = experiment.model
        # No voltage is needed, so every customer may watch the same one.
        first = model.customers.iloc[0]
        model = model.seen_by(model.customers.assign(**first[["node", "phases", "connection", "tolerance"]]))
        experiment = replace(experiment, model=model)
        by_cause = experiment.totals(experiment.samples(study.faults or faults))
        if outside is None:
            arriving = [each for each in substation.outside(network.name).sags if len(each.interruptions)]
            outside = _indices(model, effects(model, arriving, 1))
        outcomes = pd.concat(
            pd.DataFrame({"branch": each.tally.outcomes.site, "zone": each.tally.outcomes.zone}).assign(
                undamaged=each.tally.outcomes.undamaged,
                lost=each.tally.outcomes.lost,
                scaled=has_network_factor(each.tally.cause, model.study),
                per_year=each.tally.outcomes.per_year * each.factor,
                fitted=each.tally.cause.name in (HISTORICAL, "transformer"),
            )
            for each in by_cause
        ).query("per_year > 0")
        interrupted, everyone = customers_reached(
            model, outcomes["zone"].to_numpy(), outcomes["lost"].to_numpy()
        )
        outcomes["share"] = np.divide(interrupted, everyone, out=np.ones(len(outcomes)), where=everyone > 0)
        interruptions, hours = _indices(model, [*by_cause, *nonfault_effects(model, 1)]) + outside
        causes = (each.tally.cause for each in by_cause)
        logged = next(
            (each.faults_per_year for each in causes if has_network_factor(each, model.study)), np.zeros(0)
        )
        return cls(model, outcomes, logged, interruptions, hours, outside + np.zeros((2, len(hours))))

    def with_nonfaults(self, rows: pd.DataFrame) -> "Openings":
        """The same with these outages added."""
        interruptions, hours = _indices(self.model, nonfault_effects(self.model, 1, rows))
        return replace(self, interruptions=self.interruptions + interruptions, hours=self.hours + hours)

    @property
    def zone_count(self) -> int:
        """How many zones have supply."""
        return len(self.model.zones.names)

    @property
    def branch_group(self) -> Ints:
        """The group of each branch and other site. Those with no supply come after the last group."""
        zone = self.model.places.zone[: self.model.topology.site_count]
        return 2 * zone + (np.arange(len(zone)) >= self.model.topology.line_count)

    def by_group(self) -> tuple[sparse.csr_array, Floats]:
        """Yearly openings as ``[group, zone]``, and each zone's from the causes that are not fitted."""
        counted = self.outcomes.assign(per_year=self.outcomes["per_year"] * self.outcomes["share"])
        fitted, other = counted[counted["fitted"]], counted[~counted["fitted"]]
        places = self.branch_group[fitted["branch"]], fitted["zone"].to_numpy()
        matrix = sparse.csr_array(
            (fitted["per_year"].to_numpy(), places), (2 * self.zone_count, self.zone_count)
        )
        fixed = np.bincount(other["zone"], other["per_year"], self.zone_count).astype(float)
        fixed[0] += np.average(self.outside[0], weights=self.model.customers["count"])
        return matrix, fixed

    def expected(self) -> Floats:
        """Each zone's yearly openings. Real devices may be better graded than the model's, and are opened
        for work too, so no zone under the head is taken never to open."""
        matrix, fixed = self.by_group()
        own = matrix.sum(axis=1).reshape(-1, len(KINDS)).sum(axis=1)
        least = np.maximum(_LEAST_OF_OWN * own, _LEAST_OF_MEAN * own.mean())
        least[0] = 0
        return np.maximum(matrix.sum(axis=0) + fixed, least)

    def mean_lengths_h(self, repair_factors: Floats) -> tuple[Floats, Floats]:
        """A customer's mean hours in an outage, as ``[factor on repair times, group]``, after any switching.

        Also gives how many customers an outage of each group reaches, on average.
        """
        outcomes = self.outcomes[self.outcomes["branch"] < len(self.model.topology.branch_ids)]
        group, per_year = self.branch_group[outcomes["branch"]], outcomes["per_year"].to_numpy()

        def total(outage_hours: float, repair_factor: float) -> Floats:
            # At a price of 1 for each customer and hour, an outage's cost is its customer-hours.
            customers = self.model.customers
            priced = customers.assign(
                outage_cost_per_kwh=1.0,
                trip_cost_per_kw=0.0,
                average_kw=customers["count"],
                outage_hours=outage_hours,
            )
            model = replace(self.model.seen_by(priced), repair_h=self.model.repair_h * repair_factor)
            branch, zone, undamaged, lost = (
                outcomes[name].to_numpy() for name in ("branch", "zone", "undamaged", "lost")
            )
            cost = outage_costs(model, outages_of(model, branch, zone, undamaged), lost)
            return np.bincount(group, per_year * cost, 2 * self.zone_count).astype(float)

        reached, outages = (
            total(1.0, 1.0),
            np.bincount(group, per_year * outcomes["share"], 2 * self.zone_count),
        )
        hours = np.array([total(np.nan, factor) for factor in repair_factors])
        return hours / np.where(reached > 0, reached, 1), reached / np.where(outages > 0, outages, 1)

    def outage_factor_ratio(self, group_factors: Floats) -> float:
        """The outage factor now, over what it becomes once the groups' line rates are multiplied so."""
        lines = self.outcomes[self.outcomes["scaled"]]
        if lines.empty:
            return 1.0
        factors = np.append(group_factors, (1, 1))[self.branch_group]
        opened = np.average(factors[lines["branch"]], weights=lines["per_year"])
        return float(opened / np.average(factors, weights=self.logged_per_year))


def _indices(model: Model, by_cause: Sequence[Effect]) -> Floats:
    """Yearly interruptions and hours, as ``[quantity, customer]``."""
    names = ("interruptions_per_year", "interruption_hours_per_year")
    parts = (np.array([each.yearly[name].mean(axis=0) for name in names]) for each in by_cause)
    return sum(parts, np.zeros((len(names), len(model.customers))))
