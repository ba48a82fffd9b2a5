"""One fault by superposition, in phases: its currents, and the currents that devices see.

    V_k = V_k,before - Z_kf·I_f        with I_f from V_f,before, Z_ff and the fault's own connection

A fault inside a section from p to q, with Z·X of the section's impedance Z before it, acts on the rest of the
network as currents P·I_f drawn at p and Q·I_f at q, where P = 1 - X and Q = X. Hence

    V_f,before = Pᵀ·V_p + Qᵀ·V_q       Z_ff = Pᵀ·(Z_pp·P + Z_pq·Q) + Qᵀ·(Z_qp·P + Z_qq·Q) + Z·X·(1 - X)

A regulator at an end multiplies that end's P or Q. Values are per unit, as in ``faults.phases``.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import part, routine
from gridrisk.faults.blocks import (
    NOTHING,
    ONE,
    ZERO,
    Block,
    Vector,
    added,
    applied,
    block,
    dot,
    plus,
    put,
    put_vector,
    reciprocal,
    squared,
    times,
    transposed,
    vector,
)
from gridrisk.faults.inverters import Inverters, change_at
from gridrisk.faults.mesh import Columns

THREE_PHASE, LL, LLG, LG = range(4)  # as in network.causes.FAULT_TYPES

# Rows of Place.section: Z_pp, Z_pq, Z_qp and Z_qq; the `up` of q; and Z_qp and Z_qq referred to q's top.
_UP, _REFERRED = 4, 5
# Rows of Place.site: Z_ff as a polynomial in `at`; then P and Q, each at 0 and its slope.
_P, _Q = 3, 5
_MOST_ITERATIONS = 200
_SETTLED_PU = 1e-7  # of an inverter's limit


class Circuit(NamedTuple):
    """The factorised network. Nodes and sections are those of ``network.reduction``.

    The matrices are those of ``faults.sections`` and ``faults.ladder``. After the real sections comes one of
    no length for each node. What belongs to the end of a section is in row 2·section + end.
    """

    parent: Ints
    end: Ints
    anchor: Ints
    mesh_index: Ints  # of the node's anchor
    depth: Ints
    level: Ints
    clock: Ints
    kv: Floats
    voltage: Complexes  # before the fault
    down: Complexes
    up: Complexes
    y_below: Complexes
    z_self: Complexes
    z_referred: Complexes
    section_nodes: Ints
    section_z: Complexes
    ratio: Complexes
    current_ratio: Complexes
    y: Complexes
    series: Complexes
    end_shunt: Complexes
    inner: Complexes
    current: Complexes  # into each end, before the fault
    site_section: Ints
    site_start: Complexes
    site_slope: Complexes
    site_kv: Floats
    inverters: Inverters


class Place(NamedTuple):
    """Scratch arrays, filled by ``enter_section``, then ``enter_site``, then ``solve`` for each fault."""

    path: Ints  # from the section's first node up to the meshed part
    drawn: Complexes  # for each node of the path: a current drawn at the first one, as it arrives there
    section: Complexes
    site: Complexes
    voltage: Complexes  # [(at 0, its slope), phase], before the fault
    change: Complexes  # of each inverter's current
    settled: np.ndarray  # one value: whether the inverters' currents have converged


class Solution(NamedTuple):
    """A fault's currents, and what they draw at the two ends of its section."""

    current: Vector
    at_p: Vector
    at_q: Vector


def new_place(circuit: Circuit) -> Place:
    """Scratch arrays for one thread."""
    deepest = circuit.depth.max() + 1
    return Place(
        path=np.empty(deepest, np.int64),
        drawn=np.empty((deepest, 3, 3), complex),
        section=np.zeros((7, 3, 3), complex),
        site=np.empty((7, 3, 3), complex),
        voltage=np.empty((2, 3), complex),
        change=np.zeros(len(circuit.inverters.row), complex),
        settled=np.ones(1, bool),
    )


@part
def fault_currents(z: Block, v: Vector, kind: int, phase: int, r: float, r_earth: float) -> Vector:
    """The currents into a fault, from its Thevenin impedance and voltage.

    ``phase`` is the faulted one in lg, else the healthy one. Call it a, and the next two b and c.
    """
    if phase == 1:
        z, v = (z[4], z[5], z[3], z[7], z[8], z[6], z[1], z[2], z[0]), (v[1], v[2], v[0])
    elif phase == 2:
        z, v = (z[8], z[6], z[7], z[2], z[0], z[1], z[5], z[3], z[4]), (v[2], v[0], v[1])
    z_aa, z_ab, z_ac, z_ba, z_bb, z_bc, z_ca, z_cb, z_cc = z
    v_a, v_b, v_c = v
    if kind == LG:  # V_a = r·I_a
        i = v_a * reciprocal(z_aa + r), 0j, 0j
    else:
        # One loop runs from b to c. In a fault on three phases, or with earth, a second one shares c with it.
        z_11 = z_bb - z_bc - z_cb + z_cc + r
        if kind == LL:  # r between b and c
            i_b = (v_b - v_c) * reciprocal(z_11)
            i = 0j, i_b, -i_b
        elif kind == THREE_PHASE:  # r from each phase to an unearthed star point; the second loop is a to c
            shared = z_cc + r
            i_b, i_a = _two_loops(
                z_11 + r,
                z_ba - z_bc - z_ca + shared,
                z_ab - z_ac - z_cb + shared,
                z_aa - z_ac - z_ca + shared + r,
                v_b - v_c,
                v_a - v_c,
            )
            i = i_a, i_b, -i_a - i_b
        else:  # r/2 from b and from c to a joint, and r_earth from there; the second loop is c to earth
            shared = z_cc + r / 2
            i_b, i_earth = _two_loops(z_11, z_bc - shared, z_cb - shared, shared + r_earth, v_b - v_c, v_c)
            i = 0j, i_b, i_earth - i_b
    if phase == 1:
        return i[2], i[0], i[1]
    return (i[1], i[2], i[0]) if phase == 2 else i


@part
def _two_loops(
    z_11: complex, z_12: complex, z_21: complex, z_22: complex, v_1: complex, v_2: complex
) -> tuple[complex, complex]:
    """Cramer's rule."""
    scale = reciprocal(z_11 * z_22 - z_12 * z_21)
    return (z_22 * v_1 - z_12 * v_2) * scale, (z_11 * v_2 - z_21 * v_1) * scale


@part
def in_mesh(circuit: Circuit, columns: Columns, node: int, fault_node: int) -> Block:
    """The transfer impedance between the anchors of two nodes."""
    return block(columns.z, columns.slot[circuit.mesh_index[fault_node]] + circuit.mesh_index[node])


@routine
def enter_section(circuit: Circuit, columns: Columns, section: int, place: Place) -> None:
    """Prepare what all faults on a section share."""
    p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
    node, drawn = p, ONE
    for step in range(circuit.depth[p] + 1):
        place.path[step] = node
        put(place.drawn, step, drawn)
        node, drawn = circuit.parent[node], times(block(circuit.up, node), drawn)
    z_pp = z_pq = z_qp = referred = block(circuit.z_self, p)
    up = ZERO
    if circuit.parent[q] == p:
        up = block(circuit.up, q)
        z_pq, z_qp = times(z_pp, up), times(block(circuit.down, q), z_pp)
        referred = block(circuit.z_referred, p) if circuit.level[q] == circuit.level[p] else z_qp
    elif p != q:
        z_pq, z_qp = in_mesh(circuit, columns, p, q), in_mesh(circuit, columns, q, p)
    for row, matrix in enumerate(
        (z_pp, z_pq, z_qp, block(circuit.z_self, q), up, referred, block(circuit.z_referred, q))
    ):
        put(place.section, row, matrix)


@routine
def enter_site(circuit: Circuit, site: int, place: Place) -> None:
    """Prepare Z_ff, P, Q and the voltage before the fault, for any place along a branch of the section."""
    section = circuit.site_section[site]
    p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
    z, to_p, to_q = ZERO, ONE, ONE
    if p != q:
        z = block(circuit.section_z, section)
        to_p, to_q = (
            transposed(block(circuit.inner, 2 * section)),
            transposed(block(circuit.inner, 2 * section + 1)),
        )
    own, ends = place.site, place.section
    for halves in range(3):  # at 0, 1/2 and 1
        x = plus(block(circuit.site_start, site), halves / 2, block(circuit.site_slope, site))
        rest = plus(ONE, -1.0, x)
        at_p, at_q = times(to_p, rest), times(to_q, x)
        z_ff = times(z, times(x, rest))
        for end in range(2):
            fall = plus(times(block(ends, 2 * end), at_p), 1.0, times(block(ends, 2 * end + 1), at_q))
            z_ff = plus(z_ff, 1.0, times(transposed(at_q if end else at_p), fall))
        put(own, halves, z_ff)
        if halves != 1:
            put(own, _P + halves // 2, at_p)
            put(own, _Q + halves // 2, at_q)
            from_p = applied(transposed(at_p), vector(circuit.voltage, p))
            put_vector(
                place.voltage,
                halves // 2,
                added(from_p, 1.0, applied(transposed(at_q), vector(circuit.voltage, q))),
            )
    for i in range(3):
        place.voltage[1, i] -= place.voltage[0, i]
        for j in range(3):
            own[_P + 1, i, j] -= own[_P, i, j]
            own[_Q + 1, i, j] -= own[_Q, i, j]
            half, whole = own[1, i, j] - own[0, i, j], own[2, i, j] - own[0, i, j]
            own[1, i, j], own[2, i, j] = 4 * half - whole, 2 * whole - 4 * half


@part
def solve(
    circuit: Circuit,
    place: Place,
    site: int,
    at: float,
    kind: int,
    phase: int,
    ohms: float,
    earth_ohms: float,
) -> Solution:
    """A fault at the site that was entered. It is solved again until the inverters agree with it."""
    own, inverters, section = place.site, circuit.inverters, circuit.site_section[site]
    z = plus(block(own, 0), at, plus(block(own, 1), at, block(own, 2)))
    to_p, to_q = plus(block(own, _P), at, block(own, _P + 1)), plus(block(own, _Q), at, block(own, _Q + 1))
    v = before = added(vector(place.voltage, 0), at, vector(place.voltage, 1))
    per_ohm = 1 / circuit.site_kv[site] ** 2
    for number in range(len(place.change)):
        place.change[number] = 0
    iteration = 0
    while True:
        current = fault_currents(z, v, kind, phase, ohms * per_ohm, earth_ohms * per_ohm)
        found = Solution(current, applied(to_p, current), applied(to_q, current))
        if len(place.change) == 0:
            return found
        p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
        place.settled[0] = _inverters_respond(inverters, p, q, found, iteration, place.change)
        if place.settled[0] or iteration == _MOST_ITERATIONS:
            return found
        from_p = applied(transposed(to_p), by_inverters(inverters.raised, p, place.change))
        from_q = applied(transposed(to_q), by_inverters(inverters.raised, q, place.change))
        v, iteration = added(added(before, 1.0, from_p), 1.0, from_q), iteration + 1


@routine
def _inverters_respond(
    inverters: Inverters, p: int, q: int, found: Solution, iteration: int, change: Complexes
) -> bool:
    """Move each one's current toward what its voltage asks, in ever shorter steps. Says if none moved."""
    settled = True
    for number in range(len(change)):
        lowered = inverters.lowered[number]
        voltage = (
            inverters.voltage[number]
            - dot(vector(lowered, p), found.at_p)
            - dot(vector(lowered, q), found.at_q)
        )
        for other in range(len(change)):
            voltage += inverters.mutual[number, other] * change[other]
        step = change_at(inverters, number, voltage) - change[number]
        settled &= squared(step) <= (_SETTLED_PU * inverters.limit[number]) ** 2
        change[number] += step * (1 / (1 + iteration // 8))
    return settled


@part
def by_inverters(response: Complexes, row: int, change: Complexes) -> Vector:
    """One row of ``raised`` or ``through``, for these changes of the inverters' currents."""
    total = NOTHING
    for number in range(len(change)):
        a, b, c = vector(response[number], row)
        total = added(total, 1.0, (a * change[number], b * change[number], c * change[number]))
    return total


@part
def passed_up(place: Place, found: Solution) -> Vector:
    """All that a fault on a section of a tree draws at p: P·I + up·Q·I. In the meshed part, P·I."""
    return added(found.at_p, 1.0, applied(block(place.section, _UP), found.at_q))


@part
def fall_below(place: Place, found: Solution) -> Vector:
    """The fall of voltage at q in a tree, referred to its top."""
    from_p = applied(block(place.section, _REFERRED), found.at_p)
    return added(from_p, 1.0, applied(block(place.section, _REFERRED + 1), found.at_q))


@part
def _arriving(circuit: Circuit, place: Place, section: int, node: int, end: int) -> Block:
    """A current drawn at one end of a section, as it arrives at that end or a node of the path above it."""
    p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
    if node == q != p:
        return ONE if end else ZERO
    drawn = block(place.drawn, circuit.depth[p] - circuit.depth[node])
    return times(drawn, block(place.section, _UP)) if end else drawn


@routine
def transfer(circuit: Circuit, columns: Columns, place: Place, section: int, node: int, end: int) -> Block:
    """Z_kp or Z_kq, for a node k that is in the meshed part, on the path, or at either end of the section."""
    p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
    if node == q:
        return block(place.section, 2 + end)
    if circuit.parent[q] < 0:
        return in_mesh(circuit, columns, node, q if end else p)
    meshed = circuit.parent[node] < 0
    z = in_mesh(circuit, columns, node, p) if meshed else block(circuit.z_self, node)
    return times(z, _arriving(circuit, place, section, circuit.anchor[p] if meshed else node, end))


@routine
def meter_factors(
    circuit: Circuit, columns: Columns, place: Place, section: int, meter: int, factors: Complexes, row: int
) -> None:
    """The change of current into the end ``meter`` of some section, for currents drawn at p and at q.

    They go into two rows of ``factors``. A meter in another lateral than the fault's sees no change.
    """
    own, far_end = meter // 2, meter % 2
    a, b = circuit.section_nodes[own, 0], circuit.section_nodes[own, 1]
    hanging = circuit.parent[b] >= 0
    for end in range(2):
        factor = ZERO
        if not hanging or b <= circuit.section_nodes[section, 1] < circuit.end[b]:
            z_a = transfer(circuit, columns, place, section, a, end)
            z_b = transfer(circuit, columns, place, section, b, end)
            if hanging:
                out = plus(
                    _arriving(circuit, place, section, b, end), -1.0, times(block(circuit.y_below, b), z_b)
                )
            else:
                out = times(
                    block(circuit.series, own), plus(z_b, -1.0, times(block(circuit.ratio, own), z_a))
                )
            factor, shunt = plus(ZERO, -1.0, out), block(circuit.end_shunt, meter)
            if not far_end:
                factor, shunt = (
                    times(block(circuit.current_ratio, own), out),
                    plus(shunt, 1.0, block(circuit.y, own)),
                )
            factor = plus(factor, -1.0, times(shunt, z_b if far_end else z_a))
            if own == section and end == far_end:
                factor = plus(factor, 1.0, ONE)
        put(factors, row + end, factor)


@part
def metered(
    circuit: Circuit, place: Place, found: Solution, meter: int, factors: Complexes, row: int
) -> Vector:
    """The change of current at a meter, from its factors."""
    change = added(
        applied(block(factors, row), found.at_p), 1.0, applied(block(factors, row + 1), found.at_q)
    )
    return added(change, 1.0, by_inverters(circuit.inverters.through, meter, place.change))
