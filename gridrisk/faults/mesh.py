"""The meshed part of a network: one sparse matrix, whose LU factors give its impedances on demand.

The matrix is kept in symmetrical components. Balanced plant then leaves the three sequences uncoupled, which
makes the factors a third of the size, and lets one solution serve all three.
"""

import threading
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from gridrisk.arrays import Complexes, Ints
from gridrisk.faults.phases import TO_PHASES, TO_SEQUENCES, in_sequences
from gridrisk.faults.sections import Sections

_MOST_COLUMN_BLOCKS = 500_000
_ROUNDING = 1e-14  # of a block's largest entry
_BLOCK_TO_PHASES = np.kron(TO_PHASES.T, TO_SEQUENCES)  # for blocks written as rows of nine


class Columns(NamedTuple):
    """Some columns of the impedance matrix: Z_kf is ``z[slot[f] + k]``, by place in the meshed part."""

    slot: Ints
    z: Complexes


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
        if self.whole:
            return self.whole.z[self.whole.slot + every]
        parts = np.array_split(every, -(-self._size // self._width))
        return self._in_phases(np.vstack([self._solved(part)[np.arange(len(part)), part] for part in parts]))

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
        return Columns(slot, self._in_phases(self._solved(wanted)))

    def _solved(self, wanted: Ints) -> Complexes:
        """``[wanted, node, entry]``: the nine entries of each block, or if uncoupled its diagonal."""
        trials = 1 if self._uncoupled else 3
        injected = np.zeros((len(wanted), trials, self._size, 3), complex)
        injected[np.arange(len(wanted)), :, wanted] = 1 if self._uncoupled else np.eye(3)
        with self._lock:
            solved = self._factors.solve(injected.reshape(-1, 3 * self._size).T)
        return solved.T.reshape(injected.shape).transpose(0, 2, 3, 1).reshape(len(wanted), self._size, -1)

    def _in_phases(self, entries: Complexes) -> Complexes:
        weights = _BLOCK_TO_PHASES[:: 4 if self._uncoupled else 1]
        return (entries.reshape(-1, len(weights)) @ weights).reshape(-1, 3, 3)
