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
from gridrisk.faults.blocks import Block, Vector, applied, block, dot, put, squared, times
from gridrisk.faults.mesh import Columns
from gridrisk.faults.solve import Circuit, Place, Solution, by_inverters, fall_below, in_mesh, passed_up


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

    A lateral here is one group's part of it. Real and imaginary parts have rows of their own.
    """

    first_lateral: Ints  # of each measurement, and the count at the end
    first_point: Ints  # of each lateral, and the count at the end
    node: Ints  # where the lateral leaves the path to the fault
    group: Ints
    below: Ints  # how many runs of laterals lie below the fault; then the first and the stop of each
    fall: Complexes  # for each node of the path: its referred fall of voltage, for a current drawn at p
    before: Floats  # [3 voltages, lateral]: before the fault, less all that `z` does not cover
    z: Floats  # [3 voltages × 3 phases, lateral]
    z_from_q: Complexes  # [lateral]: only for a fault on a section of the meshed part
    lowest: Floats  # squared, in pu
    highest: Floats


def new_laterals(circuit: Circuit, measurements: Measurements) -> Laterals:
    """Scratch arrays for one thread."""
    points = len(measurements.point_node)
    width = points + 8 - points % 8 | 8  # an odd number of cache lines, so that rows do not evict each other
    return Laterals(
        first_lateral=np.empty(len(measurements.first_point), np.int64),
        first_point=np.empty(points + 1, np.int64),
        node=np.empty(points, np.int64),
        group=np.empty(points, np.int64),
        below=np.empty(2 * len(measurements.first_point) + 1, np.int64),
        fall=np.empty((circuit.depth.max() + 1, 3, 3), complex),
        before=np.empty((6, width)),
        z=np.empty((18, width)),
        z_from_q=np.empty((points, 3, 3), complex),
        lowest=np.empty(points),
        highest=np.empty(points),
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
    count = step = runs = 0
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

            z = weights = block(measurements.weights, group * measurements.levels + circuit.level[node])
            if hanging and node == q:
                if runs == 0 or laterals.below[2 * runs] != count:
                    runs += 1
                    laterals.below[2 * runs - 1] = count
                laterals.below[2 * runs] = count + 1
            elif circuit.anchor[own] != circuit.anchor[p]:
                z = times(weights, in_mesh(circuit, columns, node, p))
                if depth > 1:
                    z = times(z, block(place.drawn, depth - 1))
            else:
                z = times(weights, block(laterals.fall, step))
            if not hanging and p != q:
                put(laterals.z_from_q, count, times(weights, in_mesh(circuit, columns, node, q)))
            _write(laterals, count, z, measurements.before[group])
            laterals.first_point[count], laterals.node[count], laterals.group[count] = point, node, group
            point = _first_from(measurements.point_node, point + 1, measurements.group_end[group], limit)
            count += 1
    laterals.first_lateral[len(measurements.label)], laterals.below[0] = count, runs
    laterals.first_point[count] = len(measurements.point_node)
    return count


@part
def _write(laterals: Laterals, lateral: int, z: Block, before: Floats) -> None:
    at = np.uint64(lateral)
    for entry in range(9):
        laterals.z[2 * entry, at], laterals.z[2 * entry + 1, at] = z[entry].real, z[entry].imag
    for voltage in range(3):
        laterals.before[2 * voltage, at], laterals.before[2 * voltage + 1, at] = before[voltage], 0.0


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
    first, stop, cause = 0, count, passed_up(place, found)
    for run in range(laterals.below[0] + 1):
        if run == 1:
            cause = fall_below(place, found)
        if run:
            first, stop = laterals.below[2 * run - 1], laterals.below[2 * run]
        # Unsigned indices spare numba its check for negative ones, so that the loop is vectorised.
        for lateral in range(np.uint64(first), np.uint64(stop)):
            a, b, c = (
                _voltage(laterals, 0, lateral, cause),
                _voltage(laterals, 1, lateral, cause),
                _voltage(laterals, 2, lateral, cause),
            )
            laterals.lowest[lateral], laterals.highest[lateral] = min(a, b, c), max(a, b, c)


@part
def _voltage(laterals: Laterals, voltage: int, lateral: int, cause: Vector) -> float:
    """|before - z·cause|²."""
    z, row = laterals.z, 6 * voltage
    own = (
        complex(z[row, lateral], z[row + 1, lateral]),
        complex(z[row + 2, lateral], z[row + 3, lateral]),
        complex(z[row + 4, lateral], z[row + 5, lateral]),
    )
    before = complex(laterals.before[2 * voltage, lateral], laterals.before[2 * voltage + 1, lateral])
    return squared(before - dot(own, cause))


@routine
def _add_other_currents(
    measurements: Measurements, laterals: Laterals, count: int, meshed: bool, at_q: Vector, change: Complexes
) -> None:
    """Put into ``before`` what the inverters do, and in the meshed part the current drawn at q."""
    for lateral in range(count):
        group = laterals.group[lateral]
        rise = by_inverters(measurements.raised, group, change)
        fall = applied(block(laterals.z_from_q, lateral), at_q) if meshed else (0j, 0j, 0j)
        for voltage in range(3):
            value = measurements.before[group, voltage] + rise[voltage] - fall[voltage]
            laterals.before[2 * voltage, lateral], laterals.before[2 * voltage + 1, lateral] = (
                value.real,
                value.imag,
            )
