"""From the rates of an outage log to rates of faults, protection zone by protection zone."""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.messages import msg
from gridrisk.network.causes import Cause
from gridrisk.network.model import Assumption
from gridrisk.risk.causes import HISTORICAL
from gridrisk.risk.costs import CauseTotals
from gridrisk.risk.model import Model
from gridrisk.risk.sampling import Population, samples_of
from gridrisk.risk.simulation import simulate

_TRIAL_FAULTS, _TRIAL_FAULTS_PER_STRATUM = 40_000, 40
_LARGEST_FACTOR = 50


def population_of(model: Model, cause: Cause) -> Population:
    """Every fault that a cause can make in a model."""
    return Population.of(cause, model.study, model.topology, model.reduction, model.places)


def zone_factors(model: Model, causes: list[Cause]) -> tuple[Floats, list[Assumption]]:
    """For each site, faults over logged outages in its zone; and a warning where these cannot be met.

    The factor is 1 / P, where P is the chance that a fault on the zone's logged lines ends in a sustained
    opening. A trial sample finds P. It is 1 where the study has one factor for the network, or none.
    """
    logged = [replace(each, faults_per_year=each.faults_per_year * each.logged) for each in causes]
    populations = [population_of(model, each) for each in logged if each.faults_per_year.any()]
    zone, size = model.places.zone[: model.topology.site_count], len(model.zones.end) + 1
    if model.study.outage_factor != "zone" or not populations:
        return np.ones(len(zone)), []
    study = model.study.model_copy(update={"method": "hybrid", "replicates": 2})
    count = max(_TRIAL_FAULTS, _TRIAL_FAULTS_PER_STRATUM * sum(each.zone_strata() for each in populations))
    one_customer, (outages, faults) = model.seen_by(model.customers.iloc[:1]), np.zeros((2, size))
    for sample in samples_of(populations, study, count):
        outcomes = simulate(one_customer, sample).outcomes
        outages += np.bincount(zone[outcomes.site], outcomes.outages_per_year, size)
        faults += np.bincount(zone[outcomes.site], outcomes.faults, size)
    possible = outages * _LARGEST_FACTOR > faults
    factors = np.divide(faults, outages, out=np.ones(size), where=possible)
    unmet = ~possible[zone] & (sum(each.faults_per_year for each in logged) > 0)
    ids = tuple(model.topology.branch_ids[np.flatnonzero(unmet)])
    return factors[zone], [Assumption(msg("risk.outage_rate_not_met"), "", "lines", ids, "warning")] * bool(
        ids
    )


def with_factors(cause: Cause, factors: Floats) -> Cause:
    """The cause with its logged rates multiplied by these."""
    return replace(cause, faults_per_year=cause.faults_per_year * np.where(cause.logged, factors, 1))


def mean_factor(by_cause: list[CauseTotals], factors: Floats) -> float:
    """All historical faults over the rates that were given."""
    found = given = 0.0
    for each in (each for each in by_cause if each.tally.cause.name == HISTORICAL):
        found += each.factor * each.tally.cause.faults_per_year.sum()
        given += with_factors(each.tally.cause, 1 / factors).faults_per_year.sum()
    return float(found / given) if given else 1.0
