"""The table of line codes that an importer gathers, and the cells that a line gets from its matrices."""

import math
from collections.abc import Sequence
from typing import Any

from gridrisk.arrays import Complexes, Floats
from gridrisk.network.plant import code_cells, sequence_cells

__all__ = ["LineCodes", "sequence_cells"]

# Overhead lines have a surge impedance of over 230 Ω, and cables of under 130.
_CABLE_UNDER_SURGE_OHM = 150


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


def kind_by_surge(x_ohm: float, c_nf: float, frequency_hz: float) -> str | None:
    """``cable`` or ``overhead``, if there are both values. Their ratio holds at any length."""
    if not (x_ohm > 0 and c_nf > 0):
        return None
    surge_ohm = math.sqrt(x_ohm / (2 * math.pi * max(frequency_hz, 1)) / c_nf * 1e9)
    return "cable" if surge_ohm < _CABLE_UNDER_SURGE_OHM else "overhead"
