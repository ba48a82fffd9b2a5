"""Warnings where the published rules, which the profile ``paper`` keeps, give an answer that misleads."""

from collections.abc import Iterator

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.messages import msg
from gridrisk.network.model import Assumption
from gridrisk.network.notation import dead_times_s
from gridrisk.risk.causes import has_network_factor
from gridrisk.risk.costs import CauseTotals, all_causes, means
from gridrisk.risk.customers import cost_per_trip
from gridrisk.risk.model import Model

_NOTICED_RATIO = 1.25  # between a zone's outages and its logged rate
_NOTICED_SHARE = 0.05  # of the logged rates, in such zones
_SUSTAINED_S = 180


def in_a_study(model: Model, by_cause: list[CauseTotals]) -> Iterator[Assumption]:
    """Outage rates that do not come back, interruptions cheaper than trips, and long dead times."""
    zones, devices = model.zones, model.network["devices"]
    for each in (each for each in by_cause if has_network_factor(each.tally.cause, model.study)):
        outcomes, size = each.tally.outcomes, len(zones.end)
        zone = model.places.zone[: model.topology.site_count]
        logged = np.bincount(zone, each.tally.cause.faults_per_year, size)[:size]
        found = each.factor * np.bincount(zone[outcomes.site], outcomes.outages_per_year, size)
        off = (found > _NOTICED_RATIO * logged) | (logged > _NOTICED_RATIO * found)
        if logged[off].sum() > _NOTICED_SHARE * logged.sum():
            names = np.array(zones.names, object)[
                np.flatnonzero(off)[np.argsort(-logged[off], kind="stable")]
            ]
            yield Assumption(
                msg("risk.one_outage_factor"), "", "devices", tuple(filter(None, names)), "warning"
            )
    yield from _cheap_interruptions(model, by_cause)
    long = [bool(text) and max(dead_times_s(text)) > _SUSTAINED_S for text in devices["dead_times_s"]]
    if model.study.counting.sustained_after_s is None and (
        ids := tuple(devices["id"][(devices["shots"] > 1) & np.array(long, bool)])
    ):
        yield Assumption(msg("risk.long_dead_time"), "", "devices", ids, "warning")


def in_a_comparison(
    model: Model, before: list[CauseTotals], after: list[CauseTotals]
) -> Iterator[Assumption]:
    """Outages that are saved by letting faults burn, or by interrupting a customer in place of a trip."""
    if model.study.self_clearing_share is None and after:
        (gone, outages), (gone_after, outages_after) = _shares(before), _shares(after)
        if min(gone_after - gone, outages - outages_after) > _NOTICED_SHARE * outages:
            yield Assumption(msg("risk.saved_by_burning"), kind="warning")
    if after:
        yield from _cheap_interruptions(model, after)


def _shares(by_cause: list[CauseTotals]) -> Floats:
    """Of all faults, those that go out by themselves, and those that end in an outage."""
    tallies = [(each.factor, each.tally.outcomes) for each in by_cause]
    sums = np.sum(
        [np.multiply(k, [each.gone, each.outages_per_year.sum(), each.faults.sum()]) for k, each in tallies],
        axis=0,
    )
    return sums[:2] / sums[2]


def _cheap_interruptions(model: Model, by_cause: list[CauseTotals]) -> Iterator[Assumption]:
    if not model.study.costs.interruption_at_least_a_trip:
        yearly = means(all_causes(by_cause))
        cheap = yearly["interruption_cost"] < 0.999 * yearly["interruptions_per_year"] * cost_per_trip(
            model.customers
        )
        if ids := tuple(model.customers["id"][cheap]):
            yield Assumption(msg("risk.interruption_under_trip"), "", "customers", ids, "warning")
