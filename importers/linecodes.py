"""The table of line codes that an importer gathers, and the cells that a line gets from its matrices."""

from collections.abc import Sequence
from typing import Any

from gridrisk.arrays import Complexes, Floats
from gridrisk.network.plant import code_cells

_LEAST_OHM_KM = 1e-6


class LineCodes:
    """One row for each distinct pair of matrices."""

    def __init__(self) -> None:
        self.rows: list[dict[str, Any]] = []
        self._ids: dict[tuple[tuple[str, float], ...], str] = {}
        self._taken: dict[str, int] = {}

    def cells(self, name: str, phases: Sequence[str], z_ohm_km: Complexes, c_nf_km: Floats) -> dict[str, Any]:
        """A line's ``linecode`` and sequence values. The matrices' rows are ``phases``, in that order."""
        cells = code_cells(phases, z_ohm_km, c_nf_km)
        key = tuple(cells.items())
        if key not in self._ids:
            free = name
            while free in self._taken:
                self._taken[name] += 1
                free = f"{name}.{self._taken[name]}"
            self._ids[key], self._taken[free] = free, 1
            self.rows.append({"id": free, **cells})
        return {"linecode": self._ids[key], **sequence_cells(z_ohm_km, c_nf_km)}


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
