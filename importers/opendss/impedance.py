"""From a span's matrix of conductors to that of its phases."""

from collections.abc import Sequence

import numpy as np

from gridrisk.arrays import Complexes, Floats


def phase_matrix(
    z_ohm: Complexes, groups: Sequence[Sequence[int]], earthed: Sequence[int], returns: Sequence[int] = ()
) -> Complexes:
    """The impedance matrix with one row for each group of parallel conductors, and neutrals reduced out.

    Z = (Aᵀ Z⁻¹ A)⁻¹, where A puts each conductor in its group, and one that is ``earthed`` at both ends in
    none: Kron's reduction. Where ``returns`` carry all the phases' current back, the voltages are then taken
    from those: Z = Zpp - Zpn - Znp + Znn. Conductors that are not named carry no current.
    """
    if returns:
        z = phase_matrix(z_ohm, [*groups, returns], earthed)
        loops: Complexes = z[:-1, :-1] - z[:-1, -1:] - z[-1:, :-1] + z[-1, -1]
        return loops
    live = [index for group in groups for index in group]
    if not earthed and len(live) == len(groups):
        return z_ohm[np.ix_(live, live)]
    used = [*live, *earthed]
    member = _members(used, groups)
    return np.linalg.pinv(member.T @ np.linalg.pinv(z_ohm[np.ix_(used, used)]) @ member).astype(complex)


def phase_capacitance(c_nf: Floats, groups: Sequence[Sequence[int]]) -> Floats:
    """The same for capacitance, with every other conductor at the potential of the earth."""
    member = _members(range(len(c_nf)), groups)
    return member.T @ c_nf @ member


def _members(conductors: Sequence[int], groups: Sequence[Sequence[int]]) -> Floats:
    return np.array([[index in group for group in groups] for index in conductors], float)


def passive(z: complex) -> complex:
    """The impedance without a negative part, which the tables cannot hold."""
    return complex(max(z.real, 0), max(z.imag, 0))
