"""Segments as rows of ``lines``: how each is built, and its impedance."""

from typing import Any

from gridrisk.messages import msg, term
from gridrisk.prepare.defaults import Defaults

from ..notes import Notes
from . import codes

LONGEST_SEGMENT_M = 100_000
_MOST_A = 5000
# Zero sequence less positive sequence by Carson's equations: 60 Hz, earth of 100 Ω·m, phases 1.35 m apart.
_EARTH_OHM_KM = 0.178 + 1.46j


def segment_cells(row: Any, name: str, notes: Notes, defaults: Defaults) -> dict[str, Any]:
    """The cells for a row of SSDMT that is joined with its conductor's row of SEGCON."""
    r1, x1, metres = row.R1, row.X1, row.COMP
    if not (0 <= r1 < 1e3 and 0 <= x1 < 1e3 and r1 + x1 > 0):
        r1, x1 = defaults.bdgd.r1_ohm_km, defaults.bdgd.x1_ohm_km
        notes.assume(msg("bdgd.no_impedance"), msg("bdgd.ohms_per_km", r=r1, x=x1), "lines", name)
    if not 0 <= metres <= LONGEST_SEGMENT_M:
        metres = 0
        notes.warn(msg("bdgd.no_length"), "lines", name)
    kind = _kind(row, name, notes, defaults.bdgd.cable_under_x1_ohm_km) if defaults.line.read_kinds else None
    cells = {"length_km": metres / 1000, "r1_ohm_km": r1, "x1_ohm_km": x1, "kind": kind}
    if 1 <= row.CNOM <= _MOST_A:
        cells["rating_a"] = row.CNOM
    one_wire = row.FAS_CON in ("A", "B", "C") and defaults.bdgd.single_wire_by_earth
    if metres and kind != "cable" and (one_wire or r1 >= defaults.bdgd.steel_from_r1_ohm_km):
        more = msg("bdgd.earth_return", r=_EARTH_OHM_KM.real, x=_EARTH_OHM_KM.imag)
        notes.assume(msg("bdgd.zero_sequence", column="r0_ohm_km"), more, "lines", name)
        cells |= {"r0_ohm_km": r1 + _EARTH_OHM_KM.real, "x0_ohm_km": x1 + _EARTH_OHM_KM.imag}
    return cells


def _kind(row: Any, name: str, notes: Notes, cable_under_x1_ohm_km: float) -> str | None:
    """Overhead, covered or cable; None where the file does not tell."""
    told = []
    for column, kinds in codes.LINE_KINDS.items():
        code = getattr(row, column)
        if code and code not in kinds:
            notes.warn(msg("bdgd.unknown_code", column=column, code=code), "lines", name)
        told.append(kinds.get(code))
    place, geometry, insulation = told
    if place == "cable":
        return "cable"
    if geometry == "covered":
        return "covered"
    if geometry == "cable" and insulation != "overhead":
        return "cable"
    if insulation == "cable":
        # Utilities also give these codes to covered conductors, whose phases hang apart.
        kind = "cable" if 0 < row.X1 < cable_under_x1_ohm_km else "covered"
        notes.assume(msg("bdgd.insulated_on_poles", column="kind"), term(kind), "lines", name)
        return kind
    if not any(told):
        notes.assume(msg("bdgd.no_line_kind", column="kind"), term("overhead"), "lines", name)
    return insulation or geometry or place
