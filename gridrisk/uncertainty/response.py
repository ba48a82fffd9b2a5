"""One solution of the faults, kept by group of branches so that any rates and prices can be put on it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.protection.restoration import Outages
from gridrisk.risk.bus_sags import BusSags, effects
from gridrisk.risk.causes import HISTORICAL, has_network_factor
from gridrisk.risk.costs import Effect, Yearly, interrupt, outage_factors, priced
from gridrisk.risk.customers import cost_per_outage, cost_per_trip
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.nonfaults import beyond, nonfault_effects
from gridrisk.risk.results import NEIGHBOURS
from gridrisk.risk.sampling import ZONE_SHARE
from gridrisk.risk.simulation import Tally, simulate
from gridrisk.risk.substation import Substation
from gridrisk.uncertainty.inputs import DEMAND, OUTAGE, TRIP
from gridrisk.uncertainty.rates import Rates
from gridrisk.uncertainty.results import FIGURES

_FAULTS, _ARRIVING_SAGS = 5000, 1000
_COUNTED = (*FIGURES.values(), "trips_per_year")
_TYPED_CAUSES = (HISTORICAL, "transformer")  # their rates are cells; those of lightning and surges are not


class Response:
    """What a feeder's faults, and the sags from outside, do to its customers."""

    def __init__(self, substation: Substation, name: str, group: Ints) -> None:
        experiment, outside, study = substation.experiment(name), substation.outside(name), substation.study
        self.model, self._substation = experiment.model, substation
        stored = {each.network.name for _, each, _ in outside.neighbours}
        in_every_zone = sum(each.zone_strata() for each in experiment.populations) * study.replicates
        samples = experiment.samples(max(_FAULTS, int(in_every_zone / ZONE_SHARE)))
        self._tallies = [simulate(self.model, each, group=group) for each in samples]
        self._nonfaults = nonfault_effects(self.model, 1)
        self._reached = beyond(
            self.model, self.model.topology.bus_rows(self.model.network["nonfaults"]["bus"])
        )
        by_rates: dict[str | None, list[BusSags]] = {}
        for each in outside.sags:
            # Neighbours that are assumed are like this feeder, and have its rates.
            feeder = each.origin if each.origin in stored else name
            by_rates.setdefault(feeder if each.cause == NEIGHBOURS else None, []).append(_thinned(each))
        self._arriving = [
            (key, each) for key, sags in by_rates.items() for each in effects(self.model, sags, 1)
        ]

    def under(
        self, rates: Mapping[str, Rates], draws: slice, prices: Mapping[str, Floats]
    ) -> tuple[Yearly, Floats]:
        """The customers' figures as ``[draw, customer]``, and the mean cost of each group's own faults.

        ``prices`` has the factors ``TRIP``, ``OUTAGE`` and ``DEMAND``, each as ``[draw, customer]``.
        """
        model, own = self.model, rates[self.model.network.name]
        factors = [self._factors(each, own.group, own.factors[:, draws]) for each in self._tallies]
        counts = sum(
            np.einsum("pgc,gd->cdp", each.counts, factor / each.outcomes.stays.shape[1], optimize=True)
            for each, factor in zip(self._tallies, factors, strict=True)
        )
        outcomes = [each.outcomes for each in self._tallies]
        outages = Outages(
            *map(
                np.concatenate, zip(*(each.outages(model, each.zone >= 0) for each in outcomes), strict=True)
            )
        )
        opens = np.concatenate([each.zone >= 0 for each in outcomes])
        group = own.group[np.concatenate([each.site for each in outcomes])]
        scale = np.vstack(
            [factor[own.group[each.site]] for each, factor in zip(outcomes, factors, strict=True)]
        )
        per_year = np.concatenate([each.per_year for each in outcomes])[:, None] * scale
        lost = np.concatenate([each.lost for each in outcomes])[opens]
        restored, row = interrupt(model, outages, lost, per_year[opens], np.arange(scale.shape[1])[None])
        yearly = priced(model, np.asarray(counts)[..., model.customers["point"]], restored, row)
        yearly, by_length = (
            {name: yearly[name] for name in _COUNTED},
            restored.by_length[row].transpose(1, 0, 2),
        )
        for times, effect in self._others(rates, draws):
            yearly = {name: each + times * effect.yearly[name] for name, each in yearly.items()}
            if effect.by_length.any():
                by_length = by_length + times[..., None] * effect.by_length
        yearly["total_cost"] = self._cost(yearly.pop("trips_per_year"), by_length, prices)
        cost = np.concatenate([each.trip_cost for each in outcomes]) * scale.mean(axis=1)
        cost[opens] += per_year[opens].mean(axis=1) * restored.outage_cost
        return yearly, np.bincount(group, cost, len(own.factors)).astype(float)

    def _others(self, rates: Mapping[str, Rates], draws: slice) -> Iterator[tuple[Floats, Effect]]:
        """The causes that are no faults on the feeder, each with its factor by draw and customer."""
        for feeder, effect in self._arriving:
            times = (
                _mean_factor(self._substation.experiment(feeder), rates[feeder], draws)
                if feeder
                else np.ones(1)
            )
            yield times[:, None], effect
        rows, factors = self.model.network["nonfaults"], rates[self.model.network.name].nonfaults[:, draws]
        for effect in self._nonfaults:
            per_year = (rows["outages_per_year"] * (rows["cause"] == effect.name)).to_numpy()
            more = (per_year * (factors.T - 1)) @ self._reached
            yield 1 + more / np.maximum(per_year @ self._reached, 1e-300), effect

    def nonfault_costs(self) -> Floats:
        """The yearly cost of each row of the table ``nonfaults``, near enough to weight it by."""
        rows, lengths_h = self.model.network["nonfaults"], self.model.tariff.lengths_h
        by_length = self._reached @ self.model.damage
        each = [
            np.interp(hours, lengths_h, costs)
            for hours, costs in zip(rows["duration_h"], by_length, strict=True)
        ]
        return rows["outages_per_year"].to_numpy() * each

    def outages_by_group(self, group: Ints) -> Floats:
        """The sustained openings a year that each group's typed rates lead to."""
        typed = (each for each in self._tallies if each.cause.name in _TYPED_CAUSES)
        found = np.zeros(group.max() + 1)
        for each in typed:
            per_year = each.outcomes.outages_per_year * outage_factors(self.model, each).mean()
            found += np.bincount(group[each.outcomes.site], per_year, len(found))
        return found

    def _factors(self, tally: Tally, group: Ints, factors: Floats) -> Floats:
        """A cause's factors by group and draw. The network's outage factor follows the drawn rates."""
        cause, outcomes = tally.cause, tally.outcomes
        factors = factors if cause.name in _TYPED_CAUSES else np.ones_like(factors)
        if not has_network_factor(cause, self.model.study):
            return factors
        logged = cause.faults_per_year @ factors[group] / cause.faults_per_year.sum()
        opened = outcomes.per_year @ factors[group[outcomes.site]] / max(outcomes.per_year.sum(), 1e-300)
        change = np.divide(logged, opened, out=np.ones_like(logged), where=opened > 0)
        return factors * change * outage_factors(self.model, tally).mean()

    def _cost(self, trips: Floats, by_length: Floats, prices: Mapping[str, Floats]) -> Floats:
        """The study's prices times these factors. Only a part of an outage's price follows the demand."""
        customers, study = self.model.customers, self.model.study
        occur = np.flatnonzero(by_length.any(axis=(0, 1)))
        costs = study.costs.model_copy(update={"interruption_at_least_a_trip": False})
        once, twice = (
            cost_per_outage(
                each, self.model.tariff.lengths_h[occur], study.model_copy(update={"costs": costs})
            )
            for each in (customers, customers.assign(average_kw=2 * customers["average_kw"]))
        )
        trip = prices[TRIP] * cost_per_trip(customers)
        cost, more_demand = trips * trip, prices[DEMAND] - 1
        for length, price, by_demand in zip(occur, once.T, (twice - once).T, strict=True):
            outage = prices[OUTAGE] * (price + more_demand * by_demand)
            cost += by_length[..., length] * (
                np.maximum(outage, trip) if study.costs.interruption_at_least_a_trip else outage
            )
        return cost


def _mean_factor(experiment: Experiment, rates: Rates, draws: slice) -> Floats:
    """All a feeder's faults in each draw, over those of the study."""
    causes = [each.cause for each in experiment.populations]
    more = rates.factors[rates.group, draws] - 1
    typed = sum((each.faults_per_year for each in causes if each.name in _TYPED_CAUSES), np.zeros(len(more)))
    return 1 + typed @ more / sum(each.faults_per_year.sum() for each in causes)


def _thinned(sags: BusSags) -> BusSags:
    """Fewer events of equal weight, taken evenly through those of each length from shallow to deep."""
    if len(sags.weight) <= _ARRIVING_SAGS:
        return sags
    length = np.log2(np.maximum(sags.shot_s.max(axis=1), 1e-3)).round()
    order = np.lexsort((abs(sags.change[:, 1:]).sum(axis=1), length))
    before = np.cumsum(sags.weight[order])
    rows = order[np.searchsorted(before, (np.arange(_ARRIVING_SAGS) + 0.5) / _ARRIVING_SAGS * before[-1])]
    weight = np.full(_ARRIVING_SAGS, before[-1] / _ARRIVING_SAGS)
    return replace(
        sags,
        change=sags.change[rows],
        shot_s=sags.shot_s[rows],
        weight=weight,
        replicate=sags.replicate[rows],
    )
