"""The lowest and highest voltage that each customer sees in a fault.

Customers are gathered at monitored *points*, and points that measure alike form a *measurement*. Within it
they are in tree order. No fault current flows in a *lateral* off the path to the fault, so each of a point's
three voltages follows from the fall ΔV_k at the node k where its lateral leaves:

    v = v_before - weights·ratio_k⁻¹·ΔV_k

Neighbouring points whose ``before`` and ``weights`` agree form a *group*, which is solved once in each
lateral. With no load a whole measurement is one group, and a fault costs as much as its path has laterals.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import part, routine
from gridrisk.faults.blocks import Vector, applied, block, dot, put, squared, times
from gridrisk.faults.mesh import Columns
from gridrisk.faults.solve import Circuit, Place, Solution, by_inverters, fall_below, in_mesh, passed_up

# Rows of Laterals.table: the three voltages before the fault, with all else that the matrix z does not cover;
# z, on what the fault draws at p; and 1 below the fault, where z is on the fall of voltage at q.
_BEFORE, _Z, _BELOW, _ROWS = 0, 6, 24, 25
_TILE, _LANES = 64, 8


class Measurements(NamedTuple):
    """The points, their groups and their measurements. Some of a point's three voltages may be the same."""

    first_point: Ints  # of each measurement, and the count at the end
    label: Ints
    apart: Ints
    point_node: Ints
    point_group: Ints
    group_end: Ints
    before: Floats  # [group, voltage]
    levels: int
    weights: Complexes  # [group·levels + level]: on the voltages at the top of each level above the group
    raised: Complexes  # [inverter, group, voltage]


class Laterals(NamedTuple):
    """Scratch arrays, filled by ``find_laterals`` for one section and by ``extremes`` for one fault.

    A lateral here is one group's part of it. ``table`` holds, in tiles, a column for each lateral with the
    rows named above. Real and imaginary parts have rows of their own, so that the processor can work on
    several laterals at once.
    """

    first_lateral: Ints  # of each measurement, and the count at the end
    first_point: Ints  # of each lateral, and the count at the end
    node: Ints  # where the lateral leaves the path to the fault
    group: Ints
    fall: Complexes  # for each node of the path: its referred fall of voltage, for a current drawn at p
    table: Floats
    z_from_q: Complexes  # [lateral]: only for a fault on a section of the meshed part
    lowest: Floats  # squared, in pu
    highest: Floats


def new_laterals(circuit: Circuit, measurements: Measurements) -> Laterals:
    """Scratch arrays for one thread."""
    points = len(measurements.point_node)
    columns = -(-points // _TILE) * _TILE
    return Laterals(
        first_lateral=np.empty(len(measurements.first_point), np.int64),
        first_point=np.empty(points + 1, np.int64),
        node=np.empty(points, np.int64),
        group=np.empty(points, np.int64),
        fall=np.empty((circuit.depth.max() + 1, 3, 3), complex),
        table=np.zeros(_ROWS * columns),
        z_from_q=np.empty((points, 3, 3), complex),
        lowest=np.empty(columns),
        highest=np.empty(columns),
    )


@routine
def find_laterals(
    circuit: Circuit,
    columns: Columns,
    measurements: Measurements,
    place: Place,
    section: int,
    laterals: Laterals,
) -> int:
    """Divide the points into the laterals of faults on this section, and say how many there are."""
    p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
    depth, hanging = circuit.depth[p] + 1, circuit.parent[q] == p
    for step in range(depth):
        put(laterals.fall, step, times(block(circuit.z_referred, place.path[step]), block(place.drawn, step)))
    count = step = 0
    for measurement in range(len(measurements.label)):
        laterals.first_lateral[measurement] = count
        point, last = measurements.first_point[measurement], measurements.first_point[measurement + 1]
        while point < last:
            own, group = measurements.point_node[point], measurements.point_group[point]
            if hanging and q <= own < circuit.end[q]:
                node, limit = q, circuit.end[q]
            elif circuit.anchor[own] != circuit.anchor[p]:
                node, limit = circuit.anchor[own], circuit.end[circuit.anchor[own]]
            else:
                step = _step_over(circuit, place.path, depth, own, step)
                node, onward = place.path[step], place.path[step - 1] if step else q if hanging else -1
                limit = onward if own < onward else circuit.end[node]

            weights = block(measurements.weights, group * measurements.levels + circuit.level[node])
            if hanging and node == q:
                z = weights
            elif circuit.anchor[own] != circuit.anchor[p]:
                z = times(weights, in_mesh(circuit, columns, node, p))
                if depth > 1:
                    z = times(z, block(place.drawn, depth - 1))
            else:
                z = times(weights, block(laterals.fall, step))
            if not hanging and p != q:
                put(laterals.z_from_q, count, times(weights, in_mesh(circuit, columns, node, q)))
            for entry in range(9):
                _write(laterals.table, count, _Z + 2 * entry, z[entry])
            for voltage in range(3):
                _write(laterals.table, count, _BEFORE + 2 * voltage, measurements.before[group, voltage] + 0j)
            laterals.table[_cell(count, _BELOW)] = hanging and node == q
            laterals.first_point[count], laterals.node[count], laterals.group[count] = point, node, group
            point = _first_from(measurements.point_node, point + 1, measurements.group_end[group], limit)
            count += 1
    laterals.first_lateral[len(measurements.label)] = count
    laterals.first_point[count] = len(measurements.point_node)
    return count


@part
def _cell(lateral: int, row: int) -> np.uint64:
    return np.uint64(lateral // _TILE * _TILE * _ROWS + lateral % _TILE + row * _TILE)


@part
def _write(table: Floats, lateral: int, row: int, value: complex) -> None:
    table[_cell(lateral, row)], table[_cell(lateral, row + 1)] = value.real, value.imag


@part
def _step_over(circuit: Circuit, path: Ints, depth: int, node: int, near: int) -> int:
    """The lowest step of the path from which a node hangs. The search starts from step ``near``."""
    low, high, stride = 0, depth - 1, 1
    probe = near
    while low < high:
        if path[probe] <= node < circuit.end[path[probe]]:
            high, probe = probe, max(probe - stride, (low + probe) // 2)
        else:
            low, probe = probe + 1, min(probe + stride, (probe + 1 + high) // 2)
        stride *= 2
    return low


@part
def _first_from(values: Ints, low: int, high: int, limit: int) -> int:
    """The first index in a sorted range whose value is at least ``limit``. It is usually near the start."""
    stride = 1
    while low + stride < high and values[low + stride - 1] < limit:
        low, stride = low + stride, 2 * stride
    high = min(high, low + stride)
    while low < high:
        middle = (low + high) // 2
        if values[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


@part
def extremes(
    circuit: Circuit,
    measurements: Measurements,
    place: Place,
    section: int,
    found: Solution,
    laterals: Laterals,
) -> None:
    """Fill in each lateral's lowest and highest voltage for one fault."""
    p, q = circuit.section_nodes[section, 0], circuit.section_nodes[section, 1]
    count, meshed = laterals.first_lateral[len(measurements.label)], p != q and circuit.parent[q] != p
    if meshed or len(place.change):
        _add_other_currents(measurements, laterals, count, meshed, found.at_q, place.change)
    drawn, fall = passed_up(place, found), fall_below(place, found)
    for first in range(0, count, _TILE):
        # Unsigned indices spare numba its check for negative ones, so that the loop is vectorised.
        for lane in range(np.uint64(min(-(-(count - first) // _LANES) * _LANES, _TILE))):
            cell, lateral = np.uint64(first * _ROWS) + lane, np.uint64(first) + lane
            cause = fall if laterals.table[cell + np.uint64(_BELOW * _TILE)] else drawn
            a = _voltage(laterals.table, cell, _BEFORE, _Z, cause)
            b = _voltage(laterals.table, cell, _BEFORE + 2, _Z + 6, cause)
            c = _voltage(laterals.table, cell, _BEFORE + 4, _Z + 12, cause)
            laterals.lowest[lateral], laterals.highest[lateral] = min(a, b, c), max(a, b, c)


@part
def _voltage(table: Floats, cell: np.uint64, before: int, z: int, cause: Vector) -> float:
    """|before - z·cause|², from these rows of the column that begins at ``cell``."""
    own = _read(table, cell, z), _read(table, cell, z + 2), _read(table, cell, z + 4)
    return squared(_read(table, cell, before) - dot(own, cause))


@part
def _read(table: Floats, cell: np.uint64, row: int) -> complex:
    return complex(table[cell + np.uint64(row * _TILE)], table[cell + np.uint64((row + 1) * _TILE)])


@routine
def _add_other_currents(
    measurements: Measurements, laterals: Laterals, count: int, meshed: bool, at_q: Vector, change: Complexes
) -> None:
    """Add to the voltages before the fault what inverters do, and in the meshed part what is drawn at q."""
    for lateral in range(count):
        group = laterals.group[lateral]
        rise = by_inverters(measurements.raised, group, change)
        fall = applied(block(laterals.z_from_q, lateral), at_q) if meshed else (0j, 0j, 0j)
        for voltage in range(3):
            value = measurements.before[group, voltage] + rise[voltage] - fall[voltage]
            _write(laterals.table, lateral, _BEFORE + 2 * voltage, value)
