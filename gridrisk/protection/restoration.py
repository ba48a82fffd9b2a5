"""How long each segment stays off after a sustained opening.

The fault is isolated at the nearest devices that can be operated by a given time. A segment has supply again
as soon as it can be fed around what is isolated, through the devices that opened or through ties. The rest
waits for the repair. Where ties have limits or may be unavailable, ``transfers`` says what they supply.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.compiled import kernel, part
from gridrisk.network.notation import ALL_PHASES
from gridrisk.network.topology import Topology
from gridrisk.protection.pickup import ISOLATED, NEVER, WAITING
from gridrisk.protection.transfers import Operator, Ties, Transfer, Transfers
from gridrisk.protection.zones import Zones

INTERRUPTIONS, HOURS, BRIEF = range(3)
MOST_PRICED_BINS = 100
_ISOLATED = -1


class Switching(NamedTuple):
    """The segments as a graph whose edges are devices."""

    first_edge: Ints  # of each segment, and the count at the end
    neighbour: Ints
    is_tie: Bools
    phases: Ints
    stage: Ints  # of switching: the place of the device's switching time in `stage_h`
    stage_h: Floats  # the distinct switching times, rising
    intake: Ints  # the phases that each segment must get to be whole
    first_segment: Ints  # of each zone; then of the unsupplied segments; then the count
    zone_end: Ints
    bridges: Ints  # the unsupplied segments that could carry supply from one tie to another
    sources: Ints  # the segments that hold one
    closing_h: Floats  # of each zone: until a device that feeds it has been closed again
    transfers: Transfers | None  # None if every tie is always there, and carries any load


class Outages(NamedTuple):
    """Sustained openings: the zone that was cut off, the segment with the fault, and the time to mend it."""

    zone: Ints
    segment: Ints
    repair_h: Floats
    beyond: Ints  # the other segment of a device with a fault in it; else the same segment


class Tariff(NamedTuple):
    """What an outage costs each segment's customers: given at some lengths, and straight between them."""

    lengths_h: Floats
    segment_cost: Floats  # [segment, length]
    sustained_after_h: float  # an outage of this length or less is a momentary interruption


class _Ledger(NamedTuple):
    first_entry: Ints
    entry_bin: Ints
    entry_rate: Floats
    segment_row: Ints
    stage_length: Floats  # this and the next are places in the tariff's lengths
    repair_length: Floats
    totals: Floats
    by_length: Floats
    cost: Floats


class _Transferred(NamedTuple):
    """Every situation's ``Transfer``, one after another."""

    situation: Ints  # [outage, stage]; -1 where ties do nothing
    first: Ints
    segment: Ints
    chance: Floats


class _Search(NamedTuple):
    supply: Ints  # of each segment: the phases that have reached it, all three once it is whole, or _ISOLATED
    queue: Ints

    @classmethod
    def among(cls, segments: int) -> "_Search":
        return cls(np.zeros(segments, np.int64), np.zeros(3 * segments, np.int64))


@dataclass(frozen=True, eq=False)
class Restored:
    """Yearly interruptions, and what one occurrence of each outage costs."""

    totals: Floats  # [row, bin, (INTERRUPTIONS, HOURS, BRIEF)]
    by_length: Floats  # [row, bin, length]: each interruption is shared between the two nearest lengths
    outage_cost: Floats


def switching_of(
    topology: Topology, zones: Zones, switching_h: Floats, reclosing_h: Floats, ties: Ties | None
) -> Switching:
    """The switching graph, given the times until each device is operated or closes itself."""
    normally_open = topology.network["devices"]["normally_open"].to_numpy()
    phases = topology.end_phases[topology.device_branch, topology.device_end]
    closing_h = np.full(len(zones.end), np.inf)
    soonest_h = np.where(np.isfinite(reclosing_h), reclosing_h, switching_h)
    np.minimum.at(
        closing_h, np.repeat(np.arange(len(zones.end)), np.diff(zones.first_infeed)), soonest_h[zones.infeeds]
    )
    stage_h, stage = np.unique(switching_h, return_inverse=True)
    near, far = zones.device_segments.ravel(), zones.device_segments[:, ::-1].ravel()
    order = np.argsort(near, kind="stable")
    first_edge = np.searchsorted(near[order], np.arange(len(zones.segment_zone) + 1))
    unsupplied = zones.segment_zone == len(zones.end)
    return Switching(
        first_edge=first_edge,
        neighbour=far[order],
        is_tie=normally_open[order // 2],
        phases=phases[order // 2],
        stage=stage[order // 2],
        stage_h=stage_h,
        intake=_intake(topology, zones, np.flatnonzero(~normally_open), phases),
        first_segment=np.searchsorted(zones.segment_zone, np.arange(len(zones.end) + 2)),
        zone_end=zones.end,
        bridges=np.flatnonzero(unsupplied & (np.diff(first_edge) > 1)),
        sources=zones.source_segments,
        closing_h=closing_h,
        transfers=Transfers(ties, stage) if ties else None,
    )


def _intake(topology: Topology, zones: Zones, closed: Ints, phases: Ints) -> Ints:
    """For each segment, the phases of its closed devices at the highest voltage that it has any on."""
    device, segment = np.repeat(closed, 2), zones.device_segments[closed].ravel()
    kv = topology.kv[topology.branch_buses[topology.device_branch[device], topology.device_end[device]]]
    highest_kv, intake = np.zeros(len(zones.segment_zone)), np.zeros(len(zones.segment_zone), np.int64)
    np.maximum.at(highest_kv, segment, kv)
    np.bitwise_or.at(intake, segment, phases[device] * (kv == highest_kv[segment]))
    # Behind windings that do not step down, such as a SWER isolator's, those may not be the phases coming in.
    renames = topology.is_wound & (topology.kv[topology.far] >= topology.kv[topology.near])
    intake[zones.branch_segment[renames & (np.ptp(topology.end_phases, axis=1) > 0)]] = 0
    return intake


def restore(
    switching: Switching, tariff: Tariff, outages: Outages, rates: Floats, bins: Ints, segment_row: Ints
) -> Restored:
    """Add up outages for the segments with a row of 0 or more.

    ``rates`` and ``bins`` have a row for each outage: its yearly rates, and the bin that each adds to. If
    there are too many rows and bins to keep the lengths of each, ``by_length`` has one bin for all.
    """
    distinct, kind = np.unique(np.column_stack(outages), axis=0, return_inverse=True)
    kind, repair_h = kind.ravel(), distinct[:, 2].astype(float)
    bin_count, row_count = bins.max(initial=0) + 1, segment_row.max(initial=0) + 1
    keys, entry = np.unique(kind[:, None] * bin_count + bins, return_inverse=True)
    places = np.arange(len(tariff.lengths_h))
    apart = row_count == 1 or bin_count <= MOST_PRICED_BINS
    ledger = _Ledger(
        first_entry=np.searchsorted(keys // bin_count, np.arange(len(distinct) + 1)),
        entry_bin=keys % bin_count,
        entry_rate=np.bincount(entry.ravel(), rates.ravel()).astype(float),
        segment_row=segment_row,
        stage_length=np.interp(switching.stage_h, tariff.lengths_h, places),
        repair_length=np.interp(repair_h, tariff.lengths_h, places),
        totals=np.zeros((row_count, bin_count, 3)),
        by_length=np.zeros((row_count, bin_count if apart else 1, len(places))),
        cost=np.zeros(len(distinct)),
    )
    zone, segment, beyond = np.ascontiguousarray(distinct[:, [0, 1, 3]].T, np.int64)
    outages, search = Outages(zone, segment, repair_h, beyond), _Search.among(len(segment_row))
    situation, transfers = situations(switching, outages)
    transferred = _Transferred(
        situation,
        np.cumsum([0, *(len(each.segment) for each in transfers)]),
        np.concatenate([np.zeros(0, np.int64), *(each.segment for each in transfers)]),
        np.concatenate([np.zeros(0), *(each.chance for each in transfers)]),
    )
    back = np.zeros((len(segment_row), len(switching.stage_h)))
    _add_up(_without_limited_ties(switching), tariff, outages, transferred, ledger, back, search)
    return Restored(ledger.totals, ledger.by_length, ledger.cost[kind])


def situations(switching: Switching, outages: Outages) -> tuple[Ints, list[Transfer]]:
    """What limited ties do, and which of that applies as ``[outage, stage]``: -1 for nothing."""
    transfers, stages = switching.transfers, len(switching.stage_h)
    if transfers is None:
        return np.zeros((0, stages), np.int64), []
    graph, search = _without_limited_ties(switching), _Search.among(len(switching.intake))
    tie_stage = np.full(len(switching.intake), NEVER)  # of each segment's quickest
    np.minimum.at(tie_stage, switching.neighbour[switching.is_tie], switching.stage[switching.is_tie])
    # A situation is a zone, a stage and what is isolated. Many faults lead to the same one.
    isolated = np.full((len(outages.zone), stages, 2), -1)
    _find_stranded(graph, outages, tie_stage, isolated, search)
    outage, stage = np.nonzero(isolated[..., 0] >= 0)
    keys = np.column_stack([outages.zone[outage], stage, isolated[outage, stage]])
    keys, example, number = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    situation = np.full(isolated.shape[:2], -1)
    situation[outage, stage] = number.ravel()

    operator, names = None, list(map(tuple, keys.tolist()))
    for name, row in zip(names, outage[example].tolist(), strict=True):
        if name not in transfers.known:
            operator = operator or Operator(transfers)
            low, high = switching.first_segment[[name[0], switching.zone_end[name[0]]]]
            faulted, supply = (outages.segment[row], outages.beyond[row]), search.supply[low:high]
            _settle(graph, low, high, faulted, tie_stage[low:high].min(), search)
            late = supply == _ISOLATED
            _settle(graph, low, high, faulted, name[1], search)
            off = np.flatnonzero(supply != ALL_PHASES)
            states = np.where(supply[off] == _ISOLATED, ISOLATED, WAITING)
            transfers.known[name] = operator.transfer(low + off, states, late[off], name[1])
    return situation, [transfers.known[name] for name in names]


def _without_limited_ties(switching: Switching) -> Switching:
    if switching.transfers is None:
        return switching
    return switching._replace(stage=np.where(switching.is_tie, NEVER, switching.stage), transfers=None)


@kernel
def _find_stranded(
    switching: Switching, outages: Outages, tie_stage: Ints, isolated: Ints, search: _Search
) -> None:
    """Note what is isolated, for each outage and stage at which a segment that waits has a tie."""
    for outage in range(len(outages.zone)):
        zone, faulted = outages.zone[outage], (outages.segment[outage], outages.beyond[outage])
        low, high = switching.first_segment[zone], switching.first_segment[switching.zone_end[zone]]
        soonest = NEVER
        for segment in range(low, high):
            soonest = min(soonest, tie_stage[segment])
        for stage in range(soonest, len(switching.stage_h)):
            if switching.stage_h[stage] < outages.repair_h[outage]:
                first, second = _settle(switching, low, high, faulted, stage, search)
                for segment in range(low, high):
                    if tie_stage[segment] <= stage and 0 <= search.supply[segment] < ALL_PHASES:
                        isolated[outage, stage, 0], isolated[outage, stage, 1] = (
                            max(first, second),
                            min(first, second),
                        )


@kernel
def _add_up(
    switching: Switching,
    tariff: Tariff,
    outages: Outages,
    transferred: _Transferred,
    ledger: _Ledger,
    back: Floats,
    search: _Search,
) -> None:
    """``back[segment, stage]`` is the chance of having supply then; the repair follows the last stage."""
    for outage in range(len(outages.zone)):
        zone, repair_h = outages.zone[outage], outages.repair_h[outage]
        low, high = switching.first_segment[zone], switching.first_segment[switching.zone_end[zone]]
        stages = 0
        while stages < len(switching.stage_h) and switching.stage_h[stages] < repair_h:
            _settle(switching, low, high, (outages.segment[outage], outages.beyond[outage]), stages, search)
            for segment in range(low, high):
                back[segment, stages] = search.supply[segment] == ALL_PHASES
            situation = transferred.situation[outage, stages] if len(transferred.situation) else -1
            if situation >= 0:
                for entry in range(transferred.first[situation], transferred.first[situation + 1]):
                    back[transferred.segment[entry], stages] = transferred.chance[entry]
            stages += 1
        for segment in range(low, high):
            # Supply counts from the stage after which it stays.
            stage, later = stages, 1.0
            while later > 0:
                sooner = min(later, back[segment, stage - 1]) if stage else 0.0
                if sooner < later:
                    hours, place = repair_h, ledger.repair_length[outage]
                    if stage < stages:
                        hours, place = switching.stage_h[stage], ledger.stage_length[stage]
                    _book(tariff, ledger, outage, segment, hours, place, later - sooner)
                stage, later = stage - 1, sooner


@kernel
def _settle(
    switching: Switching, low: int, high: int, faulted: tuple[int, int], stage: int, search: _Search
) -> tuple[int, int]:
    """Find the ``supply`` of the segments from low to high at a stage, and name what is isolated."""
    for segment in range(low, high):
        search.supply[segment] = 0
    for segment in switching.bridges:
        search.supply[segment] = 0
    first = _isolate(switching, low, high, faulted[0], stage, search)
    second = _isolate(switching, low, high, faulted[1], stage, search)
    _feed(switching, low, high, stage, search)
    return first, second


@part
def _isolate(switching: Switching, low: int, high: int, faulted: int, stage: int, search: _Search) -> int:
    """Mark the segments that no device of this stage or an earlier one can part from a faulted one.

    Gives the first of those that it marked, which names them; -1 if there are none.
    """
    supply, queue = search.supply, search.queue
    if not low <= faulted < high or supply[faulted] == _ISOLATED:
        return -1
    supply[faulted], queue[0], count, first = _ISOLATED, faulted, 1, faulted
    while count:
        count -= 1
        segment = queue[count]
        first = min(first, segment)
        for edge in range(switching.first_edge[segment], switching.first_edge[segment + 1]):
            other = switching.neighbour[edge]
            joined = not switching.is_tie[edge] and switching.stage[edge] > stage
            if joined and low <= other < high and supply[other] != _ISOLATED:
                supply[other], queue[count], count = _ISOLATED, other, count + 1
    return first


@part
def _feed(switching: Switching, low: int, high: int, stage: int, search: _Search) -> None:
    """Spread supply from outside, phase by phase, to the segments that are not isolated."""
    supply, queue = search.supply, search.queue
    unsupplied = switching.first_segment[len(switching.zone_end)]
    count = 0
    for segment in switching.sources:
        if low <= segment < high:
            count = _supply(switching, segment, ALL_PHASES, search, count)
    for index in range(low, high + len(switching.bridges)):
        segment, arriving = index if index < high else switching.bridges[index - high], 0
        for edge in range(switching.first_edge[segment], switching.first_edge[segment + 1]):
            other = switching.neighbour[edge]
            if (other < low or high <= other < unsupplied) and switching.stage[edge] <= stage:
                arriving |= switching.phases[edge]
        count = _supply(switching, segment, arriving, search, count)
    while count:
        count -= 1
        segment = queue[count]
        for edge in range(switching.first_edge[segment], switching.first_edge[segment + 1]):
            other = switching.neighbour[edge]
            passes = not switching.is_tie[edge] or switching.stage[edge] <= stage
            if passes and (low <= other < high or other >= unsupplied):
                count = _supply(switching, other, supply[segment] & switching.phases[edge], search, count)


@part
def _supply(switching: Switching, segment: int, phases: int, search: _Search, count: int) -> int:
    """Give a segment these phases, and queue it if any is new. Gives the length of the queue."""
    had = search.supply[segment]
    if had == _ISOLATED or not phases & ~had:
        return count
    whole = not switching.intake[segment] & ~(had | phases)
    search.supply[segment], search.queue[count] = ALL_PHASES if whole else had | phases, segment
    return count + 1


@part
def _book(
    tariff: Tariff, ledger: _Ledger, outage: int, segment: int, hours: float, place: float, chance: float
) -> None:
    """Add an interruption of a segment, whose length stands at this place among the tariff's."""
    length = min(int(place), len(tariff.lengths_h) - 2)
    costs, beyond, row = tariff.segment_cost[segment], place - length, ledger.segment_row[segment]
    ledger.cost[outage] += chance * ((1 - beyond) * costs[length] + beyond * costs[length + 1])
    if row < 0:
        return
    sustained = hours > tariff.sustained_after_h
    for entry in range(ledger.first_entry[outage], ledger.first_entry[outage + 1]):
        rate, bin = chance * ledger.entry_rate[entry], ledger.entry_bin[entry]
        ledger.totals[row, bin, INTERRUPTIONS if sustained else BRIEF] += rate
        ledger.totals[row, bin, HOURS] += rate * hours * sustained
        bin = min(bin, ledger.by_length.shape[1] - 1)
        ledger.by_length[row, bin, length] += rate * (1 - beyond)
        ledger.by_length[row, bin, length + 1] += rate * beyond
