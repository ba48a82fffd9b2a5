"""The loop over a block of faults: solve each one, run the protection, and book the events."""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import kernel, part, routine
from gridrisk.faults import solve
from gridrisk.faults.blocks import largest
from gridrisk.faults.mesh import Columns
from gridrisk.faults.solve import Circuit, Place
from gridrisk.faults.voltages import Laterals, Measurements, extremes, find_laterals, new_laterals
from gridrisk.protection.sequence import (
    Chain,
    Scheme,
    find_chain,
    first_step_over,
    new_chain,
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


class System(NamedTuple):
    """The circuit, its protection, and where the one lies in the other."""

    circuit: Circuit
    scheme: Scheme
    site_zone: Ints
    node_zone: Ints
    meter: Ints  # where each device measures, as 2·section + end


class Monitors(NamedTuple):
    """The customers, as points."""

    measurements: Measurements
    tolerances: Tolerances
    counting: Counting
    trip_cost_before: Floats  # of one trip of all the points before each one


class FaultResults(NamedTuple):
    """What becomes of each fault."""

    step: Ints  # of its chain, that stays open; -1 if none does
    gone: Floats  # the chance that it goes out by itself
    stays: Floats  # the chance that it lasts until that opening
    temporary: Floats  # the chance that it does, although it is not permanent
    trip_cost: Floats  # expected
    clearing_s: Floats  # of the first shot; infinite if in some shot no device picks up


class Scratch(NamedTuple):
    """One thread's working arrays."""

    place: Place
    laterals: Laterals
    lateral_step: Ints
    chain: Chain
    factors: Complexes  # two for each device of the chain: see solve.meter_factors
    tiers: Tiers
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
        current_pu=np.empty(1),
    )


@kernel
def run_faults(
    system: System,
    columns: Columns,
    monitors: Monitors,
    extinction: Extinction,
    faults: Faults,
    order: Ints,
    scale: float,
    scratch: Scratch,
    ledger: Ledger,
    results: FaultResults,
    busbar: Busbar,
) -> None:
    """Run the faults listed in ``order``, which keeps those of one section and of one site together.

    Their weights times ``scale`` go into the ledger, as integers. The last one's current, openings and
    voltages stay in ``scratch``.
    """
    circuit, place = system.circuit, scratch.place
    site = section = zone = steps = -len(order)  # none yet; for a constant, numba would compile all twice
    for fault in order:
        if faults.site[fault] != site:
            site = faults.site[fault]
            if circuit.site_section[site] != section or system.site_zone[site] != zone:
                section, zone = circuit.site_section[site], system.site_zone[site]
                steps = _enter(system, columns, monitors.measurements, section, zone, scratch)
            solve.enter_site(circuit, site, place)
        if busbar.imposed:
            found, last_step = impose(circuit, busbar, fault, scratch.chain), -1
        else:
            kind, phase, ohms = faults.kind[fault], faults.phase[fault], faults.ohms[fault]
            found = solve.solve(
                circuit, place, site, faults.at[fault], kind, phase, ohms, faults.earth_ohms[fault]
            )
            scratch.current_pu[0] = largest(found.current)
            measure(circuit, place, found, system.meter, scratch.factors, steps, scratch.chain)
            unseen_s = extinction.unseen_s[faults.kind[fault]]
            last_step = operate(system.scheme, scratch.chain, steps, unseen_s, extinction.source_opens)
            if len(busbar.change):
                record(circuit, columns, place, section, found, scratch.chain, busbar, fault)
        shots = scratch.chain.shots[0]
        extremes(circuit, monitors.measurements, place, section, found, scratch.laterals)

        goes_out, out_at_s = faults.goes_out[fault], faults.out_at_s[fault]
        until_s = scratch.chain.shot_s[0] if extinction.races else np.inf
        gone = unless_drawn(goes_out * gone_by(extinction, until_s), until_s, out_at_s)
        stays = (1 - gone) * (1 if shots == 1 else 1 - faults.temporary_share[fault])
        episode = Episode(
            faults.bin[fault], max(faults.weight[fault] * scale, 1.0), goes_out, out_at_s, shots, 0
        )
        bands = fill_tiers(
            extinction,
            monitors.counting,
            scratch.chain,
            steps,
            last_step,
            episode,
            gone,
            stays,
            scratch.tiers,
        )
        episode = Episode(episode.bin, episode.weight, goes_out, out_at_s, shots, bands)
        results.trip_cost[fault] = _book_runs(monitors, extinction, episode, scratch, ledger) / episode.weight
        results.step[fault], results.gone[fault], results.stays[fault] = last_step, gone, stays
        results.clearing_s[fault] = np.inf if scratch.chain.unseen[0] else scratch.chain.shot_s[0]
        results.temporary[fault] = stays * faults.temporary_share[fault] if shots == 1 else 0.0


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
    lateral_zone = step = -1
    for lateral in range(find_laterals(circuit, columns, measurements, place, section, laterals)):
        if system.node_zone[laterals.node[lateral]] != lateral_zone:
            lateral_zone = system.node_zone[laterals.node[lateral]]
            step = first_step_over(system.scheme, chain, steps, lateral_zone)
        scratch.lateral_step[lateral] = step
    return steps


@part
def _book_runs(
    monitors: Monitors, extinction: Extinction, episode: Episode, scratch: Scratch, ledger: Ledger
) -> float:
    """Join neighbouring laterals that fare alike and book them. Gives the weighted cost of their trips."""
    laterals, tolerances, edges = scratch.laterals, monitors.tolerances, monitors.tolerances.from_squared
    cost = 0.0
    for measurement in range(len(monitors.measurements.label)):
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
