"""Stand-ins for makers' curves, which a model names but does not hold."""

import re

from gridrisk.messages import msg

from .draft import Draft
from .records import Record

_LINK = re.compile(r"(?<![a-z])(?:type)?([kth])(?:link)?(?![a-z])")
_STANDARD = {
    "ei": r"extrem|(?<![a-z])ei(?![a-z])",
    "vi": r"very|(?<![a-z])vi(?![a-z])",
    "lti": r"long|lti",
    "mi": r"moder|(?<![a-z])mi(?![a-z])",
    "si": r"inv|(?<![a-z])[sn]i(?![a-z])",
}
_BUILT_IN = {"iec": ("ei", "vi", "lti", "si"), "ieee": ("ei", "vi", "mi")}
_MULTIPLES = (1, 1.25, 1.5, 2, 3, 4, 6, 10, 15, 25, 50)
# The time of a delayed curve over that of curve B.
_SLOWNESS, _USUAL_SLOWNESS = {"B": 1, "C": 2, "D": 3, "E": 4}, 2
# A series coil trips at this multiple of its rating.
_COIL_TRIP = 2


def fuse_curve(draft: Draft, device: str, equipment: Record) -> str:
    """The ANSI link that the equipment names, or else the profile's."""
    names = [equipment.text(column) for column in ("TCCRating", "Model", "EqID")]
    if named := next(filter(None, (_LINK.search(name.lower()) for name in names)), None):
        return named[1]
    curve = draft.defaults.protection.fuse_curve
    what = msg("cyme.named_curve", name=names[1] or names[2] or "?", column="curve")
    draft.notes.assume(what, msg("prepare.link", curve=curve.upper()), "devices", device)
    return curve


def relay_curve(
    draft: Draft, device: str, column: str, equipment: Record, label: str, speed: str, is_coil: bool
) -> str:
    """A built-in curve if the label is a standard's. Else a row of ``curves`` under the maker's name."""
    family = "iec" if "iec" in label.lower() else "ieee" if re.search("ieee|ansi", label.lower()) else ""
    for shape in _BUILT_IN.get(family, ()):
        if re.search(_STANDARD[shape], label.lower().replace(family, " ")):
            return f"{family}-{shape}"
    model = re.sub(r"\W+", "-", equipment.text("Model") or equipment.kind.removesuffix("DB"))
    name = " ".join([model[:100], *["coil"] * is_coil, label[:100] or speed.lower()])
    is_fast = label.upper() == "A" or (speed == "Fast" and label.upper() not in _SLOWNESS)
    if ("curve", name) not in draft.known:
        draft.known["curve", name] = is_fast
        slowness = _SLOWNESS.get(label.upper(), _USUAL_SLOWNESS)
        draft.tables["curves"] += [
            {
                "curve": name,
                "multiple": multiple * (_COIL_TRIP if is_coil else 1),
                "time_s": round(
                    0.04 + 0.11 / multiple**1.5 if is_fast else slowness * (0.05 + 4 / multiple**2), 4
                ),
            }
            for multiple in _MULTIPLES
        ]
    value = msg("cyme.fast_stand_in" if draft.known["curve", name] else "cyme.slow_stand_in")
    draft.notes.assume(msg("cyme.named_curve", name=name, column=column), value, "devices", device)
    return name
