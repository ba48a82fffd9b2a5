"""Line codes and windings: between the rows of their tables and the matrices and terminals that they mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Complexes, Floats, Ints

EARTH, NEUTRAL = "earth", "neutral"
TERMINALS = tuple(f"{side}.{phase}" for side in ("hv", "lv") for phase in "ABC")

_LEAST_OHM_KM = 1e-6
_PAIRS = {"aa": (0, 0), "ab": (0, 1), "ac": (0, 2), "bb": (1, 1), "bc": (1, 2), "cc": (2, 2)}


def has_phase(bits: Ints) -> Bools:
    """Phase bits as ``[..., phase]``."""
    return (bits[..., None] >> np.arange(3)) & 1 == 1


def code_matrices(linecodes: pd.DataFrame) -> tuple[Complexes, Floats]:
    """Each code's impedance in Ω/km and capacitance in nF/km, as ``[code, phase, phase]``."""
    z, c, given = np.zeros((len(linecodes), 3, 3), complex), np.zeros((len(linecodes), 3, 3)), linecodes
    for pair, (i, j) in _PAIRS.items():
        r_ohm, x_ohm = (np.nan_to_num(given[f"{part}{pair}_ohm_km"].to_numpy()) for part in "rx")
        z[:, i, j] = z[:, j, i] = r_ohm + 1j * x_ohm
        c[:, i, j] = c[:, j, i] = np.nan_to_num(given[f"c{pair}_nf_km"].to_numpy())
    return z, c


def code_cells(phases: Sequence[str], z_ohm_km: Complexes, c_nf_km: Floats) -> dict[str, float]:
    """The cells of a line code, from matrices whose rows are these phases, in any order."""
    row = {"ABC".index(phase): number for number, phase in enumerate(phases)}
    cells: dict[str, float] = {}
    for pair, (i, j) in _PAIRS.items():
        if i in row and j in row:
            z, c = z_ohm_km[row[i], row[j]], c_nf_km[row[i], row[j]]
            cells |= {f"r{pair}_ohm_km": z.real, f"x{pair}_ohm_km": z.imag, f"c{pair}_nf_km": c}
    return {name: float(f"{value:.9g}") for name, value in cells.items()}


def sequence_cells(z_ohm_km: Complexes, c_nf_km: Floats) -> dict[str, float]:
    """The sequence values of the line once transposed: Z1 = Zs - Zm and Z0 = Zs + 2·Zm, from the means.

    C0 is a third of the whole capacitance to earth, for any number of phases.
    """
    count = len(z_ohm_km)
    own = complex(z_ohm_km.trace()) / count
    mutual = (complex(z_ohm_km.sum()) - count * own) / max(count * (count - 1), 1)
    cells = {"c0_nf_km": min(max(float(c_nf_km.sum()) / 3, 0), 1e5)}
    for sequence, z in (("1", own - mutual), ("0", own + 2 * mutual)):
        cells |= {f"r{sequence}_ohm_km": max(z.real, 0), f"x{sequence}_ohm_km": max(z.imag, _LEAST_OHM_KM)}
    return cells


def wound_phases(windings: pd.DataFrame, row: Ints, count: int) -> Ints:
    """``[transformer, side]``: the phases that coils end on, as bits. ``row`` is each coil's transformer."""
    bits = np.zeros((count + 1, 2), np.int64)
    for column in ("start", "end"):
        terminal = pd.Index(TERMINALS).get_indexer(windings[column])
        side, phase = np.divmod(terminal[terminal >= 0], 3)
        np.bitwise_or.at(bits, (row[terminal >= 0], side), 1 << phase)
    return bits[:-1]
