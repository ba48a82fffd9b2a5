"""The base case, and its faults carried onto a changed network.

Each fault keeps its branch, position, type and resistance, and its weight follows the branch's change of
rate. Only branches that had no faults in the base case need a sample of their own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.network.causes import Cause
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.progress import Advance, Progress
from gridrisk.risk.bus_sags import effects
from gridrisk.risk.causes import causes_of, has_network_factor
from gridrisk.risk.costs import CauseTotals, Yearly, all_causes, cause_totals, outage_factors
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.model import RESOLUTION, Model
from gridrisk.risk.nonfaults import nonfault_effects
from gridrisk.risk.outage_rates import population_of, with_factors
from gridrisk.risk.sampling import Faults, Sample, taken
from gridrisk.risk.settings import Study
from gridrisk.risk.simulation import simulate
from gridrisk.risk.substation import Substation
from gridrisk.risk.switching import as_decided_for

_LEAST_NEW_SHARE = 0.05  # of the base case's faults, for the branches that had none


def branch_map(source: Topology, target: Topology) -> Ints:
    """For each site of one network, the number of the same in the other; -1 if it has none."""

    def keys(topology: Topology) -> pd.MultiIndex:
        named = topology.named(np.arange(topology.site_count))
        return pd.MultiIndex.from_frame(named.assign(side=named.duplicated()))

    return keys(target).get_indexer(keys(source))


class Carried:
    """One cause's faults in the changed network. Each part is a sample, its branches' new numbers and the
    factor on their weights."""

    def __init__(self, cause: Cause, replicates: int, parts: list[tuple[Sample, Ints, Floats]]) -> None:
        self.cause, self.replicates, self.parts = cause, replicates, parts
        self.blocks = sum(sample.blocks for sample, _, _ in parts)
        # A stretch of the lattice may put its whole weight on the branch whose rate has grown most.
        self.most_weight = sum(sample.most_weight * float(ratio.max()) for sample, _, ratio in parts)

    def block(self, number: int) -> Faults:
        """One block, without the faults that no longer happen."""
        for sample, branch, ratio in self.parts:
            if number < sample.blocks:
                faults = sample.block(number)
                faults = faults if ratio[faults.site].all() else taken(faults, ratio[faults.site] > 0)
                site = branch[faults.site]
                goes_out, temporary = self.cause.shares_on(site, faults.kind)
                weight = faults.weight * ratio[faults.site]
                return faults._replace(site=site, weight=weight, goes_out=goes_out, temporary_share=temporary)
            number -= sample.blocks
        raise IndexError(number)


def carried(samples: list[Sample], base: Experiment, changed: Model) -> Iterator[Carried]:
    """The base case's samples on a changed network, for each cause that it has."""
    branch = branch_map(base.model.topology, changed.topology)
    replicates, count = samples[0].replicates, sum(each.count for each in samples)
    total_rate = sum(each.cause.faults_per_year.sum() for each in samples)
    for cause in physical_causes(base, changed.topology, changed.earthing):
        parts, unsampled = [], cause.faults_per_year.copy()
        for sample in samples:
            before = sample.cause.faults_per_year
            alike = all(getattr(sample.cause, key) == getattr(cause, key) for key in ("name", "mix", "ohms"))
            ratio = np.divide(
                np.append(cause.faults_per_year, 0)[branch], before, np.zeros(len(before)), where=before > 0
            )
            if alike and ratio.any():
                parts.append((sample, branch, ratio))
                unsampled[branch[ratio > 0]] = 0
        if unsampled.any():
            size = int(count * np.clip(unsampled.sum() / total_rate, _LEAST_NEW_SHARE, 1))
            # The name seeds the sample, so this one is independent of the base case's.
            new = population_of(changed, replace(cause, name=f"new {cause.name}", faults_per_year=unsampled))
            sample = Sample(
                new,
                changed.study,
                size,
                replicates,
                by_zone=size >= new.zone_strata() * replicates and changed.study.method == "hybrid",
            )
            parts.append((sample, np.arange(len(unsampled)), np.ones(len(unsampled))))
        yield Carried(cause, replicates, parts)


def physical_causes(base: Experiment, topology: Topology, earthing: np.ndarray) -> list[Cause]:
    """The causes of a changed network. Each line keeps the base case's faults per logged outage, unless it
    has become a cable, whose rate counts all its faults. A new line takes the mean."""
    old, kinds = branch_map(topology, base.model.topology), base.model.network["lines"]["kind"].to_numpy()
    factors = np.append(base.zone_factors, base.zone_factors.mean())[old]
    rebuilt = topology.network["lines"]["kind"].to_numpy() != np.append(kinds, "")[old[: topology.line_count]]
    factors[: topology.line_count][rebuilt & (topology.network["lines"]["kind"] == "cable").to_numpy()] = 1
    return [with_factors(each, factors) for each in causes_of(topology, earthing, base.model.study)[0]]


class Totals(NamedTuple):
    """A network's own causes, what all causes do to its customers, and its neighbours' cost by replicate."""

    by_cause: list[CauseTotals]
    yearly: Yearly
    neighbours_cost: Floats


class Baseline:
    """A study run again, with its samples, outage factors and sags from outside kept for the variants."""

    def __init__(
        self, network: Network, study: Study, progress: Progress = None, neighbours: Sequence[Network] = ()
    ) -> None:
        substation = Substation([network, *neighbours], study.completed(network))
        alone, self.outside = substation.experiment(network.name), substation.outside(network.name)
        self.model, self.experiment = alone.model, replace(alone, model=self.outside.with_guests(alone.model))
        self.count, self.samples, by_cause = self.experiment.settle(progress)
        scaled = (each.tally for each in by_cause if has_network_factor(each.tally.cause, self.model.study))
        self._ones = np.ones(self.samples[0].replicates)
        self._factors = next((outage_factors(self.model, each) for each in scaled), self._ones)
        self.totals = self._totals(self.model, by_cause)

    def factors(self, cause: Cause) -> Floats:
        """The network's outage factor in each replicate, if it applies to this cause."""
        return self._factors if has_network_factor(cause, self.model.study) else self._ones

    def model_of(self, network: Network, resolution: float = RESOLUTION) -> Model:
        """A changed network, beside the same neighbours."""
        study = as_decided_for(self.model.network, self.model.study)
        return Model.of(network, study, resolution=resolution).beside(self.outside.shunts)

    def totals_on(self, model: Model, advance: Advance = None) -> Totals:
        """What the same faults do in a changed network."""
        watched = self.outside.with_guests(model)
        samples = carried(self.samples, self.experiment, watched)
        by_cause = [
            cause_totals(watched, simulate(watched, each, advance), self.factors(each.cause))
            for each in samples
        ]
        return self._totals(model, by_cause)

    def _totals(self, model: Model, watched: list[CauseTotals]) -> Totals:
        count, replicates = len(model.customers), len(self._ones)
        guests = sum(
            (each.yearly["trip_cost"][:, count:].sum(axis=1) for each in watched), np.zeros(replicates)
        )
        own = [
            replace(each, yearly={name: values[:, :count] for name, values in each.yearly.items()})
            for each in watched
        ]
        every = [*own, *effects(model, self.outside.sags, replicates), *nonfault_effects(model, replicates)]
        yearly = all_causes(every) if every else {name: 0 * each for name, each in self.totals.yearly.items()}
        return Totals(own, yearly, guests)
