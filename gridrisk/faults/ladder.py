"""Factorising a network in time and memory proportional to its size.

The trees are eliminated from their leaves, which leaves the meshed part. For a node q that hangs from p, let
Y_q be its admittance to earth with all that hangs from it, and J_q the current injected there and below:

    V_q = down·V_p + z_local·J_q        down = (1 + z·Y_q)⁻¹·ratio,  z_local = (1 + z·Y_q)⁻¹·z
    J_p += up·J_q                       up = current_ratio·(1 + Y_q·z)⁻¹
    Y_p += y + up·Y_q·ratio
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Ints
from gridrisk.compiled import kernel
from gridrisk.faults.blocks import (
    ONE,
    added,
    applied,
    block,
    determinant,
    inverse,
    plus,
    put,
    put_vector,
    squared,
    times,
    vector,
)
from gridrisk.faults.mesh import Mesh
from gridrisk.faults.phases import each_times
from gridrisk.faults.sections import Sections
from gridrisk.network.reduction import Reduction

_LEAST_DETERMINANT = 1e-4


class Outward(NamedTuple):
    """What follows for each node from the meshed part outward.

    ``voltage_ratio`` is its change of voltage over that of its ``top``, if no current is injected below that.
    A transformer that stops some voltages, as a delta does the zero sequence, has no inverse ratio. Behind it
    a new *level* begins, with a top of its own.
    """

    z_self: Complexes
    voltage_ratio: Complexes
    z_referred: Complexes  # voltage_ratio⁻¹·z_self
    top: Ints
    level: Ints
    depth: Ints  # below the meshed part


class Ladder:
    """The network with these sections, and with ``shunt`` as each node's own admittance to earth."""

    def __init__(self, reduction: Reduction, sections: Sections, shunt: Complexes) -> None:
        self._parent, self._ends, self.sections = reduction.parent, reduction.section_nodes, sections
        self.y_below = shunt.copy()
        np.add.at(self.y_below, self._ends, sections.end_shunt)
        self._hanging = self._parent[self._ends[:, 1]] >= 0
        feed = np.zeros(len(shunt), np.int64)
        feed[self._ends[:, 1]] = np.arange(len(self._ends))
        self.down, self.up, self._z_local = np.zeros((3, *shunt.shape), complex)
        matrices = (sections.ratio, sections.z, sections.y, sections.current_ratio)
        _eliminate(self._parent, feed, matrices, self.y_below, self.down, self.up, self._z_local)

        self._meshed = np.flatnonzero(self._parent < 0)
        self.mesh_index = (np.cumsum(self._parent < 0) - 1)[reduction.anchor]
        rows = np.flatnonzero(~self._hanging)
        self.mesh = Mesh(sections, rows, self.mesh_index[self._ends[rows]], self.y_below[self._meshed])

    def voltages(self, injected: Complexes, transposed: bool = False) -> Complexes:
        """Z·I for the currents ``[node, phase]``. With Zᵀ, a unit injection gives a row, not a column."""
        down, up, z_local = self.down, self.up, self._z_local
        if transposed:
            down, up, z_local = (np.ascontiguousarray(each.mT) for each in (up, down, z_local))
        values = injected.astype(complex)
        _sweep_up(self._parent, up, values)
        values[self._meshed] = self.mesh.solve(values[self._meshed], transposed)
        _sweep_down(self._parent, down, z_local, values)
        return values

    def currents(self, voltages: Complexes, injected: Complexes) -> Complexes:
        """``[section, end, phase]``: the currents into each section, in the solution for ``injected``."""
        sections, below = self.sections, injected.astype(complex)
        _sweep_up(self._parent, self.up, below)
        (p, q), at_ends = self._ends.T, voltages[self._ends]
        out = np.where(
            self._hanging[:, None],
            each_times(self.y_below[q], voltages[q]) - below[q],
            each_times(sections.series, each_times(sections.ratio, voltages[p]) - voltages[q]),
        )
        into = each_times(sections.y, voltages[p]) + each_times(sections.current_ratio, out)
        return np.stack([into, -out], axis=1) + each_times(sections.end_shunt, at_ends)

    @cached_property
    def outward(self) -> Outward:
        """Each node's Thevenin impedance, Z_qq = z_local + down·Z_pp·up, and its ratio of voltages."""
        size = len(self._parent)
        found = Outward(*np.empty((3, size, 3, 3), complex), *np.zeros((3, size), np.int64))
        found.z_self[self._meshed] = self.mesh.diagonal()
        _spread(self._parent, self.down, self.up, self._z_local, found)
        return found


@kernel
def _eliminate(
    parent: Ints,
    feed: Ints,
    matrices: tuple[Complexes, Complexes, Complexes, Complexes],
    y_below: Complexes,
    down: Complexes,
    up: Complexes,
    z_local: Complexes,
) -> None:
    ratios, impedances, admittances, current_ratios = matrices
    for q in range(len(parent) - 1, -1, -1):
        if parent[q] >= 0:
            z, y_q, current_ratio = (
                block(impedances, feed[q]),
                block(y_below, q),
                block(current_ratios, feed[q]),
            )
            divider = inverse(plus(ONE, 1.0, times(z, y_q)))
            put(down, q, times(divider, block(ratios, feed[q])))
            put(z_local, q, times(divider, z))
            put(up, q, times(current_ratio, inverse(plus(ONE, 1.0, times(y_q, z)))))
            drawn = times(block(up, q), times(y_q, block(ratios, feed[q])))
            put(
                y_below,
                parent[q],
                plus(block(y_below, parent[q]), 1.0, plus(block(admittances, feed[q]), 1.0, drawn)),
            )


@kernel
def _spread(parent: Ints, down: Complexes, up: Complexes, z_local: Complexes, out: Outward) -> None:
    for q in range(len(parent)):
        p, ratio, top = parent[q], ONE, q
        if p >= 0:
            passed = times(times(block(down, q), block(out.z_self, p)), block(up, q))
            put(out.z_self, q, plus(block(z_local, q), 1.0, passed))
            ratio, top = times(block(down, q), block(out.voltage_ratio, p)), out.top[p]
            if squared(determinant(ratio)) < _LEAST_DETERMINANT**2:
                ratio, top = ONE, q
            out.depth[q], out.level[q] = out.depth[p] + 1, out.level[p] + (top == q)
        out.top[q] = top
        put(out.voltage_ratio, q, ratio)
        put(out.z_referred, q, times(inverse(ratio), block(out.z_self, q)))


@kernel
def _sweep_up(parent: Ints, up: Complexes, currents: Complexes) -> None:
    for q in range(len(parent) - 1, -1, -1):
        if parent[q] >= 0:
            passed = applied(block(up, q), vector(currents, q))
            put_vector(currents, parent[q], added(vector(currents, parent[q]), 1.0, passed))


@kernel
def _sweep_down(parent: Ints, down: Complexes, z_local: Complexes, values: Complexes) -> None:
    """Turn each hanging node's current into its voltage."""
    for q in range(len(parent)):
        if parent[q] >= 0:
            passed = applied(block(down, q), vector(values, parent[q]))
            put_vector(values, q, added(passed, 1.0, applied(block(z_local, q), vector(values, q))))
