"""Failure rates and repair times: an element's own, its equipment's, or its class's in the study."""

from collections.abc import Iterable

from gridrisk.messages import msg

from .draft import Draft, Row
from .records import Record

_COLUMNS = ("FailRate", "TmpFailRate", "MajorRepairTime", "StuckProbability", "SwitchTime")
# Those columns as CYME installs them, for each class. They are nobody's data.
_AS_INSTALLED = {
    "Cable": (0.1, 0.1, 18, 0, 0),
    "Conductor": (0.05, 0.05, 8, 0, 0),
    "Regulator": (0.0075, 0.02, 4, 0, 0),
    "Transformer": (0.015, 0.05, 4, 0, 0),
    **dict.fromkeys(
        ("Fuse", "Recloser", "Sectionalizer", "Switch", "Breaker", "LVCB"), (0.002, 0.02, 4, 0.005, 1)
    ),
}


def line_rates(draft: Draft, name: str, own: Iterable[Record | None], kind: str, phases: int) -> Row:
    """A permanent rate alone counts outages. With a temporary one, the two count all faults."""
    given = _given(draft, own, "Cable" if kind == "cable" else "Conductor", "lines", name, phases)
    cells = _repair(given)
    if rated := next((each for each in given if each.number("FailRate") + each.number("TmpFailRate")), None):
        temporary = rated.number("TmpFailRate")
        total = rated.number("FailRate") + temporary
        cells |= {"faults_per_km_year": total * rated.origin.units.per_km, "rate_basis": "outages"}
        if temporary:
            cells |= {"rate_basis": "faults", "temporary_share": temporary / total}
    return cells


def unit_rates(draft: Draft, name: str, own: Iterable[Record], table: str, item: str) -> Row:
    """The cells of a transformer or a device. The tables count its permanent failures only."""
    given = _given(draft, own, item, table, name)
    cells = _repair(given) | {"faults_per_year": _first(given, "FailRate")}
    if table == "devices":
        cells |= {
            "failure_chance": _first(given, "StuckProbability"),
            "switching_h": _first(given, "SwitchTime"),
        }
    draft.notes.skip(msg("cyme.temporary_failures"), table, [name] * bool(_first(given, "TmpFailRate")))
    return cells


def _given(
    draft: Draft, own: Iterable[Record | None], item: str, table: str, name: str, phases: int = 0
) -> list[Record]:
    """The records to look in, the most particular first."""
    given, use = [each for each in own if each], draft.defaults.cyme.class_rates
    for each in draft.model.records["ClassRates"] if use != "never" and not _first(given, "FailRate") else ():
        if each.text("ItemType") == item and each.number("CatPhase") == phases:
            if use == "auto" and tuple(map(each.number, _COLUMNS)) == _AS_INSTALLED.get(item):
                draft.notes.skip(msg("cyme.installed_rates"), ids=item)
                return given
            column = "faults_per_km_year" if table == "lines" else "faults_per_year"
            draft.notes.assume(msg("cyme.class_rates", column=column), item, table, name)
            return [*given, each]
    return given


def _first(records: list[Record], column: str) -> float | None:
    """CYME writes 0 for a value that was never given."""
    return next(filter(None, (each.number(column) for each in records)), None)


def _repair(records: list[Record]) -> Row:
    for each in records:
        major, minor = each.number("MajorRepairTime"), each.number("MinorRepairTime")
        share = min(each.number("MajorFailureProportion") / 100, 1)
        if major or minor:
            return {"repair_h": share * major + (1 - share) * minor if major and minor else major or minor}
    return {}
