"""From a cause's tally to each customer's interruptions and costs, replicate by replicate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError, Problem
from gridrisk.protection.poles import EVERYONE
from gridrisk.protection.restoration import BRIEF, HOURS, INTERRUPTIONS, Outages, Restored, restore
from gridrisk.risk.causes import has_network_factor
from gridrisk.risk.customers import cost_per_trip
from gridrisk.risk.events import MOMENTARIES, MOMENTARY_EVENTS, SAGS, TRIPS
from gridrisk.risk.model import Model
from gridrisk.risk.simulation import Tally

Yearly = dict[str, Floats]  # columns of the customers' results, each as [replicate, customer]


@dataclass(frozen=True, eq=False)
class Effect:
    """What one cause does to the customers in a year."""

    name: str
    yearly: Yearly
    by_length: Floats  # interruptions, as [customer, length of the tariff]


@dataclass(frozen=True, eq=False)
class CauseTotals(Effect):
    """The effect of faults in the network itself, with their outage ``factor``."""

    outage_cost: Floats  # of one occurrence of each outcome; 0 if nothing opens
    factor: float
    tally: Tally


def interrupt(model: Model, outages: Outages, lost: Ints, rates: Floats, bins: Ints) -> tuple[Restored, Ints]:
    """Restore supply after these sustained openings. Also gives each customer's row in the result.

    ``lost`` is what each cuts off in its zone; ``rates`` and ``bins`` are as ``restore`` takes them.
    """
    occupied, row = np.unique(model.customers["segment"], return_inverse=True)
    segment_row = np.full(len(model.zones.segment_zone), -1)
    segment_row[occupied] = np.arange(len(occupied))
    if (lost == EVERYONE).all():
        return restore(model.switching, model.tariff, outages, rates, bins, segment_row), row

    supply = model.customers["supply"].to_numpy()
    _, example, alike = np.unique(
        np.column_stack([row, supply]), axis=0, return_index=True, return_inverse=True
    )
    sums, cost = [0.0, 0.0], np.zeros(len(lost))
    for each in np.unique(lost).tolist():
        # The outage with the last bin comes along at a rate of 0, so that every result has all bins.
        own = np.flatnonzero(lost == each)
        rows = np.append(own, bins.max(axis=1).argmax())
        some = Outages._make(column[rows] for column in outages)
        own_rates, own_bins = np.pad(rates[own], ((0, 1), (0, 0))), bins[rows] if len(bins) > 1 else bins
        found = restore(model.switching, model.tariff_for(each), some, own_rates, own_bins, segment_row)
        cut_off = (supply[example] & each != 0)[:, None, None]
        sums = [
            total + part[row[example]] * cut_off
            for total, part in zip(sums, (found.totals, found.by_length), strict=True)
        ]
        cost[own] = found.outage_cost[:-1]
    return Restored(np.asarray(sums[0]), np.asarray(sums[1]), cost), alike.ravel()


def outage_costs(model: Model, outages: Outages, lost: Ints) -> Floats:
    """What one occurrence of each of these sustained openings costs all customers."""
    nobody, cost = np.full(len(model.zones.segment_zone), -1), np.zeros(len(lost))
    for each in np.unique(lost).tolist():
        rows = np.flatnonzero(lost == each)
        some, once = Outages._make(column[rows] for column in outages), np.ones((len(rows), 1))
        cost[rows] = restore(
            model.switching, model.tariff_for(each), some, once, np.zeros((1, 1), int), nobody
        ).outage_cost
    return cost


def outage_factors(model: Model, tally: Tally) -> Floats:
    """For each replicate, the factor that turns a rate of logged outages into a rate of faults.

    It is k = Σλ / N: the line rates over the faults a year that end in a sustained opening (Cebrian and
    Kagan, eq. 15). A replicate with N_r openings gets k·(2 - N_r/N), the first-order value of Σλ / N_r.
    """
    if not has_network_factor(tally.cause, model.study):
        return np.ones(tally.outcomes.stays.shape[1])
    opened = tally.outcomes.stays[(tally.outcomes.zone >= 0) & ~tally.outcomes.other].sum(axis=0)
    if not opened.any():
        message = "No fault ever opens a device, so the line rates cannot be rates of outages"
        remedy = 'Check the devices\' pickups and curves, or set rate_basis = "faults" in the study'
        raise InputError(Problem(message, remedy))
    return tally.cause.faults_per_year.sum() / opened.mean() * (2 - opened / opened.mean())


def cause_totals(model: Model, tally: Tally, factors: Floats) -> CauseTotals:
    """A tally's events and costs, scaled by the replicates' outage factors, whose error they then include."""
    outcomes, factor = tally.outcomes, float(factors.mean())
    opens, point = outcomes.zone >= 0, model.customers["point"].to_numpy()
    rates, replicates = outcomes.stays[opens], np.arange(len(factors))[None]
    restored, row = interrupt(model, outcomes.outages(model, opens), outcomes.lost[opens], rates, replicates)
    swells = tally.cells[:, model.grid.swells].sum(axis=(1, 2))[None, point]
    unscaled = {"swells_per_year": swells, **priced(model, tally.counts[point].T, restored, row)}
    yearly = {
        name: factor * values + (factors[:, None] - factor) * values.mean(axis=0)
        for name, values in unscaled.items()
    }
    outage_cost = np.zeros(len(opens))
    outage_cost[opens] = restored.outage_cost
    return CauseTotals(
        tally.cause.name, yearly, factor * restored.by_length.mean(axis=1)[row], outage_cost, factor, tally
    )


def priced(model: Model, counts: Floats, restored: Restored, row: Ints) -> Yearly:
    """Events and costs in each bin, from the kernel's ``[count, bin, customer]`` and the outages."""
    customers, missing = model.customers, ((0, counts.shape[1] - restored.totals.shape[1]), (0, 0))
    sustained, hours, brief = (
        np.pad(restored.totals[row, :, each].T, missing) for each in (INTERRUPTIONS, HOURS, BRIEF)
    )
    # A customer's outage_hours goes before the restoration times.
    fixed_h = customers["outage_hours"].to_numpy()
    timed = np.isnan(fixed_h)
    sustained, brief = sustained + brief * ~timed, brief * timed
    hours = np.where(timed, hours, sustained * fixed_h)
    trip_cost = counts[TRIPS] * cost_per_trip(customers)
    interruption_cost = np.pad(np.einsum("cbl,cl->bc", restored.by_length[row], model.damage), missing)
    return {
        "sags_per_year": counts[SAGS],
        "trips_per_year": counts[TRIPS],
        "momentaries_per_year": counts[MOMENTARIES] + brief,
        "momentary_events_per_year": counts[MOMENTARY_EVENTS] + brief,
        "interruptions_per_year": sustained,
        "interruption_hours_per_year": hours,
        "ens_kwh": hours * customers["average_kw"].to_numpy(),
        "trip_cost": trip_cost,
        "interruption_cost": interruption_cost,
        "total_cost": trip_cost + interruption_cost,
    }


def all_causes(by_cause: Sequence[Effect]) -> Yearly:
    """The sum over the causes."""
    return {name: np.sum([each.yearly[name] for each in by_cause], axis=0) for name in by_cause[0].yearly}


def means(yearly: Yearly) -> dict[str, Floats]:
    """Each customer's values, over all replicates."""
    return {name: values.mean(axis=0) for name, values in yearly.items()}


def standard_error(replicates: Floats) -> Floats:
    """Of the mean over the first axis."""
    return replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))
