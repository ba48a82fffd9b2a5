"""The loop over a block of faults: solve each one, run the protection, and book the events."""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import kernel, part, routine
from gridrisk.faults import solve
from gridrisk.faults.blocks import largest
from gridrisk.faults.mesh import Columns
from gridrisk.faults.solve import LG, THREE_PHASE, Circuit, Place
from gridrisk.faults.voltages import Laterals, Measurements, extremes, find_laterals, new_laterals
from gridrisk.protection.poles import EVERYONE
from gridrisk.protection.sequence import (
    MOST_ENDINGS,
    Chain,
    Scheme,
    ending_chance,
    find_chain,
    first_step_over,
    new_chain,
    next_ending,
    operate,
)
from gridrisk.risk.customers import Tolerances
from gridrisk.risk.events import (
    Counting,
    Episode,
    Extinction,
    Ledger,
    Tiers,
    book,
    fill_tiers,
    gone_by,
    new_tiers,
    unless_drawn,
)
from gridrisk.risk.measuring import Busbar, impose, measure, record
from gridrisk.risk.sampling import Faults

_UNSTEPPED = -2  # no other zone, nor the lack of one


class System(NamedTuple):
    """The circuit, its protection, and where the one lies in the other."""

    circuit: Circuit
    scheme: Scheme
    site_zone: Ints
    node_zone: Ints
    meter: Ints  # where each device measures, as 2·section + end
    has_endings: bool  # if not, every device works and opens all phases, and the next two are not used
    site_supply: Ints  # see Places
    site_other_zone: Ints


class Monitors(NamedTuple):
    """The customers, as points."""

    measurements: Measurements
    tolerances: Tolerances
    counting: Counting
    trip_cost_before: Floats  # of one trip of all the points before each one


class FaultResults(NamedTuple):
    """What becomes of each fault if all devices work, and in further rows, of each of its other endings."""

    step: Ints  # of its chain, that stays open; -1 if none does
    gone: Floats  # the chance that it goes out by itself
    stays: Floats  # the chance that it lasts until that opening
    temporary: Floats  # the chance that it does, although it is not permanent
    trip_cost: Floats  # expected
    clearing_s: Floats  # of the first shot; infinite if in some shot no device picks up
    shot_s: Floats  # [row, shot], negative after the last; with no columns unless a busbar is recorded
    fault: Ints  # this and those below are filled only if the system ``has_endings``
    chance: Floats
    lost: Ints  # by the step that stays open
    failed: Ints  # 1 if a device did
    other_zone: Ints  # that stays off too; -1 if there is none


class Scratch(NamedTuple):
    """One thread's working arrays."""

    place: Place
    laterals: Laterals
    lateral_step: Ints
    chain: Chain
    factors: Complexes  # two for each device of the chain: see solve.meter_factors
    tiers: Tiers
    group: Ints  # of each measurement: those in a group lose their supply in the same openings
    group_key: Ints
    group_supply: Ints
    current_pu: Floats  # one number: the fault's largest phase current


def new_scratch(system: System, monitors: Monitors, bands: int) -> Scratch:
    """Working arrays for one thread."""
    return Scratch(
        place=solve.new_place(system.circuit),
        laterals=new_laterals(system.circuit, monitors.measurements),
        lateral_step=np.empty(len(monitors.measurements.point_node), np.int64),
        chain=new_chain(system.scheme),
        factors=np.empty((2 * len(system.scheme.infeeds), 3, 3), complex),
        tiers=new_tiers(len(system.scheme.zone_parent), bands),
        group=np.zeros(len(monitors.measurements.label), np.int64),
        group_key=np.zeros(len(monitors.measurements.label), np.int64),
        group_supply=np.zeros(len(monitors.measurements.label), np.int64),
        current_pu=np.empty(1),
    )


@kernel
def run_faults(
    system: System,
    columns: Columns,
    monitors: Monitors,
    extinction: Extinction,
    faults: Faults,
    sites: Ints,
    order: Ints,
    scale: float,
    scratch: Scratch,
    ledger: Ledger,
    results: FaultResults,
    rows: int,
    busbar: Busbar,
) -> tuple[int, int]:
    """Run the faults listed in ``order``, which keeps those of one section and of one site together.

    They start at ``sites``, and ``faults`` says where the circuit has them. Their weights times ``scale`` go
    into the ledger, as integers. The last one's current, openings and voltages stay in ``scratch``.

    So many ``rows`` of the results are taken. This stops early if the rest might not hold a fault's endings.
    It gives the number of faults done, and of rows then taken.
    """
    circuit, place, chain = system.circuit, scratch.place, scratch.chain
    none = -min(len(order), 1)  # -1; for a constant, numba would compile all twice
    site = section = zone = steps = stepped_with = none
    for done, fault in enumerate(order):
        if system.scheme.can_fail and rows + MOST_ENDINGS > len(results.step):
            return done, rows
        solved = faults.site[fault]
        if sites[fault] != site:
            site = sites[fault]
            if circuit.site_section[solved] != section or system.site_zone[site] != zone:
                section, zone, stepped_with = circuit.site_section[solved], system.site_zone[site], _UNSTEPPED
                steps = _enter(system, columns, monitors.measurements, section, zone, scratch)
            solve.enter_site(circuit, solved, place)
        kind, phase, ohms = faults.kind[fault], faults.phase[fault], faults.ohms[fault]
        if busbar.imposed:
            found = impose(circuit, busbar, fault, chain)
        else:
            found = solve.solve(
                circuit, place, solved, faults.at[fault], kind, phase, ohms, faults.earth_ohms[fault]
            )
            scratch.current_pu[0] = largest(found.current)
            measure(circuit, place, found, system.meter, scratch.factors, steps, chain)
            if len(busbar.change):
                record(circuit, columns, place, section, found, busbar, fault)
        extremes(circuit, monitors.measurements, place, section, found, scratch.laterals)
        if system.has_endings:
            _mark_faulted(system, site, kind, phase, chain)

        row = fault
        while True:
            last_step, weight = none, faults.weight[fault] * scale
            if not busbar.imposed:
                last_step = operate(
                    system.scheme, chain, steps, extinction.unseen_s[kind], extinction.source_opens
                )
            other_zone = _other_zone(system, site, steps, last_step, chain) if system.has_endings else none
            if other_zone != stepped_with:
                stepped_with = other_zone
                _step_laterals(system, steps, other_zone, scratch)
            if system.has_endings:
                weight *= ending_chance(chain)
                results.fault[row], results.chance[row] = fault, ending_chance(chain)
                results.lost[row], results.other_zone[row] = chain.lost[0], other_zone
                results.failed[row] = chain.calls.failed[0] > 0
            sequence = steps, last_step
            _book_ending(
                monitors, extinction, faults, fault, max(weight, 1.0), sequence, scratch, ledger, results, row
            )
            if not next_ending(system.scheme, chain):
                break
            row, rows = rows, rows + 1
    return len(order), rows


@routine
def _enter(
    system: System, columns: Columns, measurements: Measurements, section: int, zone: int, scratch: Scratch
) -> int:
    """Prepare what all faults on a section share, and give the length of their chain."""
    circuit, chain, place, laterals = system.circuit, scratch.chain, scratch.place, scratch.laterals
    steps = find_chain(system.scheme, zone, chain)
    solve.enter_section(circuit, columns, section, place)
    for index in range(chain.first[steps]):
        solve.meter_factors(
            circuit, columns, place, section, system.meter[chain.device[index]], scratch.factors, 2 * index
        )
    find_laterals(circuit, columns, measurements, place, section, laterals)
    return steps


@routine
def _step_laterals(system: System, steps: int, other_zone: int, scratch: Scratch) -> None:
    """Find the lowest step that cuts off each lateral. Any step does, for those in the ``other_zone``."""
    laterals, lateral_zone, step = scratch.laterals, -1, -1
    for lateral in range(laterals.first_lateral[-1]):
        if system.node_zone[laterals.node[lateral]] != lateral_zone:
            lateral_zone = system.node_zone[laterals.node[lateral]]
            opens_too = 0 <= other_zone <= lateral_zone < system.scheme.zone_end[other_zone]
            step = 0 if opens_too else first_step_over(system.scheme, scratch.chain, steps, lateral_zone)
        scratch.lateral_step[lateral] = step


@part
def _mark_faulted(system: System, site: int, kind: int, phase: int, chain: Chain) -> None:
    for each in range(3):
        faulted = kind == THREE_PHASE or (each == phase) == (kind == LG)
        chain.faulted[each] = system.site_supply[site, each] if faulted else 0


@part
def _other_zone(system: System, site: int, steps: int, last_step: int, chain: Chain) -> int:
    """The zone that stays off besides that of the last step, and does not lie within it; or -1."""
    other = chain.other_zone[0] if chain.other_zone[0] > 0 else system.site_other_zone[site]
    if not 0 <= last_step < steps:
        return -1
    return -1 if chain.zone[last_step] <= other < system.scheme.zone_end[chain.zone[last_step]] else other


@part
def _group_measurements(measurements: Measurements, chain: Chain, scratch: Scratch) -> int:
    """Group the measurements by the openings that take their supply, and say how many groups there are."""
    in_all = chain.lost[0]
    for shot in range(chain.shots[0]):
        in_all &= chain.shot_lost[shot]
    if in_all & EVERYONE:
        return 0
    groups = 0
    for measurement in range(len(measurements.apart)):
        supply = measurements.apart[measurement]
        key = np.int64(chain.lost[0] & supply != 0)
        for shot in range(chain.shots[0]):
            key = 2 * key + (chain.shot_lost[shot] & supply != 0)
        group = 0
        while group < groups and scratch.group_key[group] != key:
            group += 1
        scratch.group[measurement], scratch.group_key[group], scratch.group_supply[group] = group, key, supply
        groups = max(groups, group + 1)
    return groups


@part
def _book_ending(
    monitors: Monitors,
    extinction: Extinction,
    faults: Faults,
    fault: int,
    weight: float,
    sequence: tuple[int, int],
    scratch: Scratch,
    ledger: Ledger,
    results: FaultResults,
    row: int,
) -> None:
    """Book the events of one ending. ``sequence`` is the chain's length and the step that stays open."""
    chain, tiers, (steps, last_step) = scratch.chain, scratch.tiers, sequence
    goes_out, out_at_s, shots = faults.goes_out[fault], faults.out_at_s[fault], chain.shots[0]
    until_s = chain.shot_s[0] if extinction.races else np.inf
    gone = unless_drawn(goes_out * gone_by(extinction, until_s), until_s, out_at_s)
    stays = (1 - gone) * (1 if shots == 1 else 1 - faults.temporary_share[fault])
    cost, groups = 0.0, _group_measurements(monitors.measurements, chain, scratch)
    for group in range(max(groups, 1)):
        supply = scratch.group_supply[group] if groups else EVERYONE
        episode = Episode(faults.bin[fault], weight, goes_out, out_at_s, shots, 0)
        bands = fill_tiers(
            extinction, monitors.counting, chain, steps, last_step, supply, episode, gone, stays, tiers
        )
        episode = Episode(episode.bin, weight, goes_out, out_at_s, shots, bands)
        cost += _book_runs(monitors, extinction, episode, group if groups else -1, scratch, ledger)
    results.trip_cost[row] = cost / weight
    results.step[row], results.gone[row], results.stays[row] = last_step, gone, stays
    results.clearing_s[row] = np.inf if chain.unseen[0] else chain.shot_s[0]
    results.temporary[row] = stays * faults.temporary_share[fault] if shots == 1 else 0.0
    for shot in range(results.shot_s.shape[1]):
        results.shot_s[row, shot] = chain.shot_s[shot] if shot < shots else -1.0


@part
def _book_runs(
    monitors: Monitors, extinction: Extinction, episode: Episode, group: int, scratch: Scratch, ledger: Ledger
) -> float:
    """Join neighbouring laterals that fare alike and book them: those of one group, or with -1 all.

    Gives the weighted cost of their trips.
    """
    laterals, tolerances, edges = scratch.laterals, monitors.tolerances, monitors.tolerances.from_squared
    cost = 0.0
    for measurement in range(len(monitors.measurements.label)):
        if group >= 0 and scratch.group[measurement] != group:
            continue
        curve, lateral, last = (
            monitors.measurements.label[measurement],
            laterals.first_lateral[measurement],
            laterals.first_lateral[measurement + 1],
        )
        normal = tolerances.normal[curve]
        low, high = normal - 1, normal
        while lateral < last:
            while laterals.lowest[lateral] < edges[low]:
                low -= 1
            while low + 1 < normal and laterals.lowest[lateral] >= edges[low + 1]:
                low += 1
            while high > normal and laterals.highest[lateral] < edges[high]:
                high -= 1
            while laterals.highest[lateral] >= edges[high + 1] and edges[high + 1] < np.inf:
                high += 1
            tier = scratch.tiers.of_step[scratch.lateral_step[lateral]]
            low_from, low_to = edges[low], edges[low + 1] if low + 1 < normal else np.inf
            high_from, high_to = edges[high] if high > normal else 0.0, edges[high + 1]
            first = laterals.first_point[lateral]
            lateral += 1
            while lateral < last:
                at = np.uint64(lateral)
                alike = (low_from <= laterals.lowest[at]) & (laterals.lowest[at] < low_to)
                alike &= (high_from <= laterals.highest[at]) & (laterals.highest[at] < high_to)
                if not (alike & (scratch.tiers.of_step[np.uint64(scratch.lateral_step[at])] == tier)):
                    break
                lateral += 1
            stop = laterals.first_point[lateral]
            trips = book(
                tolerances,
                extinction,
                monitors.counting,
                scratch.chain,
                scratch.tiers,
                episode,
                (first, stop, curve, tier, low, high),
                ledger,
            )
            cost += trips * (monitors.trip_cost_before[stop] - monitors.trip_cost_before[first])
    return cost
