"""The cost of a bad year. Faults arrive as a Poisson process, so a year's cost is a compound Poisson sum."""

from collections.abc import Sequence

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.compiled import kernel
from gridrisk.protection.poles import EVERYONE
from gridrisk.risk.costs import CauseTotals, Effect, outage_costs
from gridrisk.risk.customers import cost_per_trip
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import by_ending, opened_zones, outages_of
from gridrisk.risk.sampling import Population, Sample, joined, quantiles, taken
from gridrisk.risk.simulation import Run

LEVEL = 0.9
_NORMAL_QUANTILE = 1.2815515655446004
_GRID = 2048
_MANY_EVENTS = 200  # a year; the sum is then nearly normal
_FEEDER_EVENTS = 16_384
_PARTS = 8


def customer_p90(model: Model, by_cause: Sequence[Effect]) -> Floats:
    """Each customer's cost that one year in ten exceeds. A fault trips or interrupts it, never both."""
    trips = sum(each.yearly["trips_per_year"].mean(axis=0) for each in by_cause)
    rates = np.column_stack([trips, sum(each.by_length for each in by_cause)])
    costs = np.column_stack([cost_per_trip(model.customers), model.damage])
    return yearly_quantiles(rates, costs)


def feeder_p90(
    model: Model, populations: list[Population], by_cause: list[CauseTotals], others: Sequence[Floats]
) -> float:
    """The same for the whole feeder, where one fault hits many customers at once.

    That needs each event's whole cost, so here the outcome of a fault is drawn, for a sample of its own.
    ``others`` are events from outside, as ``[(yearly rate, whole cost), event]``.
    """
    rates, costs = [each[0] for each in others], [each[1] for each in others]
    for population, totals in zip(populations, by_cause, strict=True):
        rate, cost = _events(model, population)
        mean = totals.yearly["total_cost"].mean(axis=0).sum()
        rates.append(rate * mean / (rate @ cost or 1))  # takes out this sample's error in the mean
        costs.append(cost)
    return float(yearly_quantiles(np.concatenate(rates)[None], np.concatenate(costs)[None])[0])


def _events(model: Model, population: Population) -> tuple[Floats, Floats]:
    """The yearly rates and whole costs of drawn events."""
    study = model.study.model_copy(update={"method": "hybrid"})
    faults = joined(Sample(population, study, _FEEDER_EVENTS, 1))
    shifts = np.random.default_rng(study.seed).random((2, 1))
    ends, lasts = (shifts + np.sqrt([[7], [11]]) * np.arange(len(faults.site))) % 1
    faults = faults._replace(
        out_at_s=quantiles(population.cause.extinction, ends / np.maximum(faults.goes_out, 1e-12)),
        temporary_share=1.0 * (lasts < faults.temporary_share),
    )
    # Sorted by section, since the faults of one share their set-up.
    section = model.system.circuit.site_section[model.places.solved[faults.site]]
    faults = taken(faults, np.argsort(section, kind="stable"))
    parts = [taken(faults, rows) for rows in np.array_split(np.arange(len(faults.site)), _PARTS)]
    run = Run(model, population.cause, 1, faults.weight.sum(), _PARTS)
    done = list(run.stream(lambda n: (parts[n], run.add(parts[n])), _PARTS))
    faults, results = joined(by_ending(*each) for each in done), joined(each for _, each in done)
    undamaged = (results.temporary > 0) & (not model.study.restoration.temporary_needs_repair)
    whole = np.full(len(faults.site), EVERYONE)
    openings = [
        (opened_zones(model, faults.site, results.step), results.lost if len(results.lost) else whole)
    ]
    for zone, lost in openings + [(results.other_zone, whole)] * model.system.has_endings:
        out = (zone >= 0) & (results.stays > 0)
        outages = outages_of(model, faults.site[out], zone[out], undamaged[out])
        results.trip_cost[out] += outage_costs(model, outages, lost[out])
    return faults.weight, results.trip_cost


def yearly_quantiles(rates: Floats, costs: Floats) -> Floats:
    """For each row of events' yearly rates and costs, the quantile ``LEVEL`` of the sum."""
    rates = np.ascontiguousarray(np.where(costs > 0, rates, 0))
    mean, variance, third = ((rates * costs**power).sum(axis=1) for power in (1, 2, 3))
    # Cornish and Fisher's expansion, which stands where events are many.
    skew = np.divide(third, variance, out=np.zeros(len(mean)), where=variance > 0)
    values = mean + _NORMAL_QUANTILE * np.sqrt(variance) + (_NORMAL_QUANTILE**2 - 1) / 6 * skew
    # By Cantelli's and Markov's inequalities the quantile lies under both of these.
    top = np.minimum(mean + 3 * np.sqrt(variance), mean / (1 - LEVEL))
    _panjer(
        rates,
        np.ascontiguousarray(costs),
        top / (_GRID - 8),
        np.empty((2, _GRID)),
        np.empty(_GRID, np.int64),
        values,
    )
    return values


@kernel
def _panjer(
    rates: Floats, costs: Floats, steps: Floats, scratch: Floats, sizes: np.ndarray, values: Floats
) -> None:
    """Panjer's recursion on a grid, with each cost shared between two points so that the mean holds."""
    rate_of, chance = scratch[0], scratch[1]
    for row in range(len(rates)):
        if steps[row] == 0:
            continue
        for size in range(_GRID):
            rate_of[size] = 0
        events = 0.0
        for kind in range(rates.shape[1]):
            exact = min(costs[row, kind] / steps[row], _GRID - 2)
            rate_of[int(exact)] += rates[row, kind] * (1 - exact % 1)
            rate_of[int(exact) + 1] += rates[row, kind] * (exact % 1)
            events += rates[row, kind] * min(exact, 1)
        if events > _MANY_EVENTS:
            continue
        chance[0] = below = np.exp(-events)
        total = count = 0
        while below < LEVEL and total < _GRID - 1:
            total += 1
            if rate_of[total] > 0:
                sizes[count], count = total, count + 1
            flow = 0.0
            for index in range(count):
                flow += sizes[index] * rate_of[sizes[index]] * chance[total - sizes[index]]
            chance[total] = flow / total
            below += chance[total]
        values[row] = total * steps[row]
