"""The faults that can befall a model, simulated until the result is precise enough."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError, Problem
from gridrisk.network.model import Assumption
from gridrisk.progress import Progress, counting
from gridrisk.risk.causes import causes_of
from gridrisk.risk.costs import CauseTotals, all_causes, cause_totals, outage_factors, standard_error
from gridrisk.risk.model import Model
from gridrisk.risk.outage_rates import population_of, with_factors, zone_factors
from gridrisk.risk.sampling import ZONE_SHARE, Population, Sample, samples_of
from gridrisk.risk.settings import Study
from gridrisk.risk.simulation import simulate

_LEAST_FAULTS = 200_000
_PRECISE_CUSTOMERS = 0.9  # the share of customers that must reach `customer_precision`


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model and the faults that can befall it."""

    model: Model
    populations: list[Population]
    zone_factors: Floats  # of each site: see ``zone_factors``
    assumptions: tuple[Assumption, ...]

    @classmethod
    def of(cls, model: Model) -> "Experiment":
        """Find the model's causes of faults."""
        causes, assumptions = causes_of(model.topology, model.earthing, model.study)
        if not causes:
            remedy = "Give lines a length and a fault rate, or transformers a failure rate"
            raise InputError(Problem(f"Nothing in {model.network.name} ever has a fault", remedy))
        factors, unmet = zone_factors(model, causes)
        populations = [population_of(model, with_factors(each, factors)) for each in causes]
        return cls(model, populations, factors, (*model.assumptions, *assumptions, *unmet))

    def samples(self, count: int) -> list[Sample]:
        """A sample for each cause, ``count`` faults in all."""
        return samples_of(self.populations, self.model.study, count)

    def totals(self, samples: list[Sample], progress: Progress = None) -> list[CauseTotals]:
        """Simulate the samples."""
        advance = counting(progress, sum(sample.count for sample in samples))
        tallies = (simulate(self.model, sample, advance) for sample in samples)
        return [cause_totals(self.model, tally, outage_factors(self.model, tally)) for tally in tallies]

    def settle(self, progress: Progress = None) -> tuple[int, list[Sample], list[CauseTotals]]:
        """Simulate the study's number of faults, or ever larger samples until one is precise enough."""
        study = self.model.study
        least = (
            max(each.least_faults(study.hybrid.least_ohm_bands) for each in self.populations)
            * study.replicates
        )
        in_every_zone = int(
            sum(each.zone_strata() for each in self.populations) * study.replicates / ZONE_SHARE
        )
        count = study.faults or min(max(least, in_every_zone, _LEAST_FAULTS), study.max_faults)
        while True:
            samples = self.samples(count)
            by_cause = self.totals(samples, progress)
            short = shortfall(study, by_cause)
            if study.faults or short <= 1 or count >= study.max_faults:
                return count, samples, by_cause
            count = min(int(count * np.clip(1.2 * short**2, 2, 20)), study.max_faults)


def shortfall(study: Study, by_cause: list[CauseTotals]) -> float:
    """How many times larger the standard errors are than the study wants them."""
    costs = all_causes(by_cause)["total_cost"]
    paying = costs[:, costs.mean(axis=0) > 0]
    if not paying.size:
        return 0.0
    customers = np.quantile(standard_error(paying) / paying.mean(axis=0), _PRECISE_CUSTOMERS)
    total = standard_error(paying.sum(axis=1)) / paying.sum(axis=1).mean()
    return float(max(total / study.precision, customers / study.customer_precision))
