"""The meshed part of a network: one sparse matrix, whose LU factors give its impedances on demand.

The matrix is kept in symmetrical components. Balanced plant then leaves the three sequences uncoupled, which
makes the factors a third of the size, and lets one solution serve all three.
"""

import threading
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, tril, triu
from scipy.sparse.linalg import splu

from gridrisk.arrays import Complexes, Ints
from gridrisk.compiled import kernel, part
from gridrisk.faults.blocks import Vector, applied, put, times
from gridrisk.faults.phases import TO_PHASES, TO_SEQUENCES, in_sequences
from gridrisk.faults.sections import Sections

_MOST_COLUMN_BLOCKS = 500_000
_ROUNDING = 1e-14  # of a block's largest entry
_TO_PHASES, _THIRD_TO_PHASES, _TO_SEQUENCES = (
    tuple(each.ravel().tolist()) for each in (TO_PHASES, TO_PHASES / 3, TO_SEQUENCES)
)


class Columns(NamedTuple):
    """Some columns of the impedance matrix: Z_kf is ``z[slot[f] + k]``, by place in the meshed part."""

    slot: Ints
    z: Complexes


class _Triangles(NamedTuple):
    """The factors by columns, without their diagonals, and where each equation and unknown stands in them."""

    lower_first: Ints
    lower_row: Ints
    upper_first: Ints
    upper_row: Ints
    row: Ints
    column: Ints
    lower: Complexes
    upper: Complexes
    pivot_inverse: Complexes


class Mesh:
    """``shunt`` is each node's admittance to earth, and ``ends`` the two nodes of each of ``rows``."""

    def __init__(self, sections: Sections, rows: Ints, ends: Ints, shunt: Complexes) -> None:
        series, ratio, current_ratio = (
            each[rows] for each in (sections.series, sections.ratio, sections.current_ratio)
        )
        (p, q), every = ends.T, np.arange(len(shunt))
        # From I_out = series·(ratio·V_p - V_q) and I_in = y·V_p + current_ratio·I_out.
        blocks = np.vstack(
            [
                shunt,
                sections.y[rows] + current_ratio @ series @ ratio,
                series,
                -current_ratio @ series,
                -series @ ratio,
            ]
        )
        blocks = in_sequences(blocks)
        blocks[abs(blocks) < _ROUNDING * abs(blocks).max(axis=(1, 2), keepdims=True)] = 0
        block, i, j = np.nonzero(blocks)
        row, column = 3 * np.r_[every, p, q, p, q][block] + i, 3 * np.r_[every, p, q, q, p][block] + j
        self._size, self._uncoupled = len(shunt), bool((i == j).all())
        matrix = coo_array((blocks[block, i, j], (row, column)), (3 * self._size,) * 2).tocsc()
        self._factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
        self._lock = threading.Lock()
        self._width = max(2, _MOST_COLUMN_BLOCKS // self._size)

    def solve(self, injected: Complexes, transposed: bool) -> Complexes:
        """The voltages ``[node, phase]`` for these currents: Z·I, or Zᵀ·I."""
        into, back = (TO_PHASES, TO_SEQUENCES) if transposed else (TO_SEQUENCES, TO_PHASES)  # both symmetric
        with self._lock:
            return self._factors.solve((injected @ into).ravel(), "NT"[transposed]).reshape(-1, 3) @ back

    def diagonal(self) -> Complexes:
        """Each node's own impedance."""
        every = np.arange(self._size)
        return self.whole.z[self.whole.slot + every] if self.whole else self._impedances(every, own_only=True)

    def runs(self, needed: Ints) -> Iterator[tuple[slice, Columns]]:
        """Split rows of needed nodes into runs, each with the columns of its nodes."""
        firsts = np.flatnonzero(np.r_[True, (needed[1:] != needed[:-1]).any(axis=1)])[:: self._width // 2]
        for first, last in zip(firsts, [*firsts[1:], len(needed)], strict=True):
            yield slice(first, last), self._columns(np.unique(needed[first:last]))

    @cached_property
    def whole(self) -> Columns | None:
        """All the columns, if they are few enough to keep."""
        return self._columns(np.arange(self._size)) if self._size <= self._width else None

    def _columns(self, wanted: Ints) -> Columns:
        slot = np.full(self._size, -1)
        slot[wanted] = self._size * np.arange(len(wanted))
        return Columns(slot, self._impedances(wanted, own_only=False))

    def _impedances(self, wanted: Ints, own_only: bool) -> Complexes:
        z = np.empty((len(wanted) * (1 if own_only else self._size), 3, 3), complex)
        solved = np.empty((1 if self._uncoupled else 3, 3 * self._size), complex)
        _substitute(self._triangles, wanted, own_only, solved, z)
        return z

    @cached_property
    def _triangles(self) -> _Triangles:
        factors = self._factors
        lower, upper = (each.tocsc() for each in (tril(factors.L, -1), triu(factors.U, 1)))
        indices = (lower.indptr, lower.indices, upper.indptr, upper.indices, factors.perm_r, factors.perm_c)
        values = (lower.data, upper.data, 1 / factors.U.diagonal())
        return _Triangles._make([*(each.astype(np.uint64) for each in indices), *values])


@kernel
def _substitute(factors: _Triangles, wanted: Ints, own_only: bool, solved: Complexes, z: Complexes) -> None:
    """Solve L·U·x = e for a current in each sequence of each wanted node, and write the blocks in phases.

    SuperLU's own solver takes many times as long on factors this sparse.
    """
    size = solved.shape[1] // 3
    for number, node in enumerate(wanted):
        for trial in range(len(solved)):
            x = solved[trial]
            for row in range(len(x)):
                x[row] = 0
            for sequence in range(3):
                x[factors.row[3 * node + sequence]] = len(solved) == 1 or sequence == trial
            _solve_in_place(factors, x)
        for other in range(node if own_only else 0, node + 1 if own_only else size):
            i, j, k = factors.column[3 * other], factors.column[3 * other + 1], factors.column[3 * other + 2]
            if len(solved) == 1:  # the block is circulant
                a, b, c = applied(_THIRD_TO_PHASES, (solved[0, i], solved[0, j], solved[0, k]))
                found = a, c, b, b, a, c, c, b, a
            else:
                in_012 = _across(solved, i) + _across(solved, j) + _across(solved, k)
                found = times(times(_TO_PHASES, in_012), _TO_SEQUENCES)
            put(z, number if own_only else number * size + other, found)


@part
def _solve_in_place(factors: _Triangles, x: Complexes) -> None:
    for column in range(len(x)):
        if x[column] != 0:
            _subtract(x, factors.lower, factors.lower_row, factors.lower_first, column)
    for column in range(len(x) - 1, -1, -1):
        x[column] = x[column] * factors.pivot_inverse[column]
        _subtract(x, factors.upper, factors.upper_row, factors.upper_first, column)


@part
def _subtract(x: Complexes, values: Complexes, rows: Ints, first: Ints, column: int) -> None:
    """Take a column, times its known x, from the other rows."""
    known = x[column]
    for entry in range(first[column], first[column + 1]):
        row = rows[entry]
        x[row] = x[row] - values[entry] * known


@part
def _across(solved: Complexes, row: int) -> Vector:
    return solved[0, row], solved[1, row], solved[2, row]
