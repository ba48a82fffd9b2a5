"""Per-unit matrices of three phases: from symmetrical components, and for things connected across phases.

Voltages are per unit of a bus's nominal kV/√3, and impedances of kV² ohms: a base of 1 MVA in three phases.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.network.plant import has_phase

ROOT_3 = 3**0.5
AMPS_PER_PU_KV = 1000 / ROOT_3

# Fortescue: V_abc = TO_PHASES · V_012, with the operator a = 1∠120°.
TO_PHASES = np.exp(-2j * np.pi / 3 * np.outer(np.arange(3), np.arange(3)))
TO_SEQUENCES = TO_PHASES.conj() / 3
BALANCED = TO_PHASES[:, 1]


def from_sequences(zero: Complexes, positive: Complexes, negative: Complexes) -> Complexes:
    """The phase matrices ``[row, phase, phase]`` that are diagonal in symmetrical components."""
    return (TO_PHASES * np.stack([zero, positive, negative], axis=-1)[:, None]) @ TO_SEQUENCES


def in_sequences(matrices: Complexes) -> Complexes:
    """Phase matrices in symmetrical components."""
    return TO_SEQUENCES @ matrices @ TO_PHASES


def on_phases(matrices: np.ndarray, bits: Ints) -> Complexes:
    """The matrices with zeros in the rows and columns of absent phases."""
    present = has_phase(bits)
    return matrices * (present[:, :, None] & present[:, None])


def inverse_on_phases(matrices: Complexes, bits: Ints) -> Complexes:
    """The inverse of each matrix's part on its phases, with zeros around it."""
    return on_phases(np.linalg.inv(on_phases(matrices, bits) + np.eye(3) * ~has_phase(bits)[:, None]), bits)


def each_times(matrices: Complexes, vectors: Complexes) -> Complexes:
    """Each matrix times the vector of the same row."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


class Legs(NamedTuple):
    """Loads or capacitors as legs: from a phase to earth in wye, or between two phases in delta."""

    owner: Ints  # the row that it is part of
    across: Floats  # [leg, phase]: its voltage is across · V
    share: Floats  # its power in per unit of one phase, for each MVA of its owner

    @classmethod
    def of(cls, bits: Ints, delta: Bools) -> "Legs":
        """The legs of rows on these phases."""
        present = has_phase(bits)
        delta = delta & (present.sum(axis=1) > 1)
        used = np.where(delta[:, None], present & np.roll(present, -1, axis=1), present)
        owner, phase = np.nonzero(used)
        across = np.eye(3)[phase] - np.eye(3)[(phase + 1) % 3] * delta[owner, None]
        return cls(owner, across, 3 / used.sum(axis=1)[owner])

    @property
    def nominal_pu(self) -> Floats:
        """The voltage across each leg on a three-phase bus: 1, or √3 between phases."""
        return np.where(self.across.min(axis=1) < 0, ROOT_3, 1.0)

    def matrices(self, admittance: Complexes, row: Ints, count: int) -> Complexes:
        """``Σ y·across·acrossᵀ`` over the legs that each of ``count`` rows holds."""
        total = np.zeros((count, 3, 3), complex)
        np.add.at(total, row, admittance[:, None, None] * self.across[:, :, None] * self.across[:, None])
        return total


def shunts(mva: Complexes, bits: Ints, delta: Bools) -> Complexes:
    """The admittance matrices of things that draw this complex power at nominal voltage: y = S*/|V|²."""
    legs = Legs.of(bits, delta)
    return legs.matrices(mva.conj()[legs.owner] * legs.share / legs.nominal_pu**2, legs.owner, len(mva))
