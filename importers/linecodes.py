"""The table of line codes that an importer gathers, and the cells that a line gets from its matrices."""

from collections.abc import Sequence
from typing import Any

from gridrisk.arrays import Complexes, Floats
from gridrisk.network.plant import code_cells, sequence_cells

__all__ = ["LineCodes", "sequence_cells"]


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
