"""Whether a line is overhead, covered or a cable, from whatever its row tells."""

import math
import re

from gridrisk.messages import msg

from ..linecodes import kind_by_surge
from .document import Element
from .model import Model

_WORDS = {
    "cable": msg("pandapower.cable"),
    "covered": msg("pandapower.covered"),
    "overhead": msg("pandapower.overhead"),
}
_TYPES = {"cs": "cable", "cable": "cable", "ol": "overhead", "ohl": "overhead", "overhead": "overhead"}
# Words and designations in the names of standard types: VDE's for cables, EN 50182's for bare conductors.
_NAMES = {
    "covered": re.compile(r"\b(NFA2X|ABC|BLL|BLX|CCS[TX]|COVERED)\b"),
    "cable": re.compile(r"\b(NA?(2X|Y[CY]|E?K[BEL])|XLPE|PILC|CABLE|KABEL)"),
    "overhead": re.compile(r"\b(AL[1-7]|AL/ST|ACSR|AAA?C|OHL|OVERHEAD|FREILEITUNG)\b"),
}
# Bare conductors stand too far apart to have less.
_CABLE_UNDER_MH_KM = 0.55


def line_kind(model: Model, line: Element, name: str) -> str | None:
    """The line's ``kind``, or ``None`` if nothing tells. An inference is recorded."""
    stated, named = _TYPES.get(line.text("type").lower()), _by_name(line)
    if stated and (stated, named) != ("overhead", "covered"):
        return stated
    kind, what = (named, "pandapower.kind_by_name") if named else _by_constants(model, line)
    if kind:
        model.notes.assume(msg(what, column="kind"), _WORDS[kind], "lines", name)
    return kind


def _by_name(line: Element) -> str | None:
    name = line.text("std_type").upper().replace("_", " ")
    return next((kind for kind, pattern in _NAMES.items() if pattern.search(name)), None)


def _by_constants(model: Model, line: Element) -> tuple[str | None, str]:
    x_ohm_km = line.positive("x_ohm_per_km")
    if kind := kind_by_surge(x_ohm_km, line.positive("c_nf_per_km"), model.frequency_hz):
        return kind, "pandapower.kind_by_capacitance"
    mh_km = 1000 * x_ohm_km / (2 * math.pi * max(model.frequency_hz, 1))
    # A length of exactly 1 km is how a whole line's ohms are entered.
    close = mh_km < _CABLE_UNDER_MH_KM and line.number("length_km") != 1
    return "cable" if close else None, "pandapower.kind_by_reactance"
