"""The circuit's side of a fault in a study: what the devices of its chain measure, and a busbar's voltage."""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import part, routine
from gridrisk.faults import solve
from gridrisk.faults.blocks import (
    NOTHING,
    added,
    applied,
    block,
    inverse,
    largest,
    put_vector,
    squared,
    vector,
)
from gridrisk.faults.mesh import Columns
from gridrisk.faults.phases import AMPS_PER_PU_KV
from gridrisk.faults.solve import Circuit, Place, Solution
from gridrisk.protection.sequence import GROUND, PHASE, WHOLE, Chain


class Busbar(NamedTuple):
    """What each fault of a block does at one node: to be recorded, or ``imposed`` in place of solving it.

    With empty arrays, neither happens.
    """

    node: int
    imposed: bool
    change: Complexes  # [fault, phase]: of the voltage
    shot_s: Floats  # [fault, shot], if imposed; negative after the last


@part
def measure(
    circuit: Circuit, place: Place, found: Solution, meter: Ints, factors: Complexes, steps: int, chain: Chain
) -> None:
    """The amperes in each device of the chain: the current before the fault, and its change."""
    whole_pu = largest(found.current)
    for index in range(chain.first[steps]):
        end = meter[chain.device[index]]
        amps = AMPS_PER_PU_KV / circuit.kv[circuit.section_nodes[end // 2, end % 2]]
        change = solve.metered(circuit, place, found, end, factors, 2 * index)
        current = added(vector(circuit.current, end), 1.0, change)
        chain.amps[index, PHASE] = amps * largest(current)
        chain.amps[index, GROUND] = amps * np.sqrt(squared(current[0] + current[1] + current[2]))
        chain.amps[index, WHOLE] = amps * whole_pu


@routine
def impose(circuit: Circuit, busbar: Busbar, fault: int, chain: Chain) -> Solution:
    """The currents I = -Z⁻¹·ΔV that give the node its change of voltage, in shots that open nothing here."""
    shots = 0
    while shots < busbar.shot_s.shape[1] and busbar.shot_s[fault, shots] >= 0:
        chain.shot_s[shots], chain.shot_step[shots] = busbar.shot_s[fault, shots], -1
        chain.dead_s[shots] = np.inf
        shots += 1
    chain.shots[0], chain.unseen[0] = shots, False
    given = applied(inverse(block(circuit.z_self, busbar.node)), vector(busbar.change, fault))
    drawn = added(NOTHING, -1.0, given)
    return Solution(drawn, drawn, NOTHING)


@routine
def record(
    circuit: Circuit,
    columns: Columns,
    place: Place,
    section: int,
    found: Solution,
    busbar: Busbar,
    fault: int,
) -> None:
    """ΔV = -Z_kf·I at the node k. It counts only for a fault below k or in a mesh."""
    node, q = busbar.node, circuit.section_nodes[section, 1]
    change = solve.by_inverters(circuit.inverters.raised, node, place.change)
    if circuit.parent[node] < 0 or node <= q < circuit.end[node]:
        for end in range(2):
            z = solve.transfer(circuit, columns, place, section, node, end)
            change = added(change, -1.0, applied(z, found.at_q if end else found.at_p))
    put_vector(busbar.change, fault, change)
