"""Switches and protective devices, with the settings that the model has."""

import re

from gridrisk.errors import InputError
from gridrisk.messages import figures, msg

from .curves import fuse_curve, relay_curve
from .draft import Draft, Row
from .rates import unit_rates
from .records import Record
from .sections import Section, is_normally_open

_KINDS = {"LVCB": "breaker", "NetworkProtector": "switch"}
_MOST_SHOTS = 6
_INSTALLED_AMPS = 100


def add_device(draft: Draft, section: Section, setting: Record, branch: str, bus: str) -> None:
    """Add a device at one end of a branch."""
    name = draft.claim("devices", setting.name)
    row: Row = {
        "id": name,
        "kind": _KINDS.get(setting.kind, setting.kind.lower()),
        "branch": branch,
        "bus": bus,
    }
    row["normally_open"] = is_open = setting in section.open_switches
    draft.tables["devices"].append(row)
    equipment = draft.model.equipment_or_blank(setting)
    try:
        row |= _settings(draft, name, row["kind"], setting, equipment)
        row |= unit_rates(draft, name, [setting, equipment], "devices", setting.kind)
        # The export's RC differs only in case from a matrix's Rc.
        row["remote"] = setting.flag("Rc") or any(
            each.flag("RemoteControlled") for each in (setting, equipment)
        )
        if is_normally_open(setting) and not is_open:
            draft.notes.warn(msg("cyme.normally_open"), "devices", name)
    except InputError as error:
        draft.blame(error.problems, "devices", name)
    if setting.text("EqID") and not equipment.cells:
        draft.notes.warn(msg("cyme.no_equipment"), "devices", name)
    if setting.kind == "NetworkProtector":
        draft.notes.warn(msg("cyme.network_protector"), "devices", name)


def _settings(draft: Draft, name: str, kind: str, setting: Record, equipment: Record) -> Row:
    if kind == "switch":
        return {}
    alternate = "Alt" * setting.flag("Alternate")
    phase_a = setting.number(f"Ph{alternate}Pickup") or setting.number("TripRatingPhase")
    ground_a = setting.number(f"Grd{alternate}Pickup") or setting.number("TripRatingGround")
    if kind == "sectionalizer":
        return {"pickup_a": phase_a or None, "ground_pickup_a": ground_a or None}
    if kind == "fuse":
        rating_a = _link_rating_a(equipment) or phase_a or _rating_a(equipment)
        return {"curve": fuse_curve(draft, name, equipment), "pickup_a": rating_a} if rating_a else {}
    cells = _reclosing(setting)
    is_coil = kind == "recloser" and _has_series_coil(equipment) and phase_a in (0, _rating_a(equipment))
    if is_coil:
        phase_a = _rating_a(equipment)
        draft.notes.assume(
            msg("cyme.series_coil", column="pickup_a"), msg("cyme.twice_rating"), "devices", name
        )
    if phase_a:
        cells |= _element(draft, name, setting, equipment, "", phase_a, is_coil)
        cells |= _element(draft, name, setting, equipment, "ground_", ground_a, False)
    elif ground_a:
        draft.notes.warn(msg("cyme.unread_column", name="GrdPickup"), "devices", name)
    if not cells.keys() & {"fast_curve", "fast_ground_curve"}:
        cells.pop("fast_shots", None)
    by_phase = equipment.flag("SinglePhaseTripping") or (_is_single_phase(equipment) and _rating_a(equipment))
    opening_s = equipment.number("InterruptingTime") / 1000
    return cells | {"opens": "faulted-phases" if by_phase else None, "opening_s": opening_s}


def _rating_a(equipment: Record) -> float:
    """The rated current, unless it is that of the placeholder that CYME installs."""
    amperes = equipment.number("Amps")
    return 0 if equipment.name.upper() == "DEFAULT" and amperes == _INSTALLED_AMPS else amperes


def _link_rating_a(equipment: Record) -> float:
    """From a rating such as 65K. The rated current may be the cutout's."""
    found = re.fullmatch(r"([0-9]{1,4}(?:\.[0-9]+)?)\s*[A-Za-z]{0,3}", equipment.text("TCCRating"))
    return float(found[1]) if found else 0


def _is_single_phase(equipment: Record) -> bool:
    return equipment.text("RecloserType").lower() in ("1", "singlephase")


def _has_series_coil(equipment: Record) -> bool:
    """Whether it is a hydraulic recloser, which is known by its coil's rating."""
    control = equipment.text("ControlType").lower()
    hydraulic = "hydraulic" in control or (_is_single_phase(equipment) and control in ("cooper", "mcgraw"))
    return hydraulic and bool(_rating_a(equipment))


def _reclosing(setting: Record) -> Row:
    if not setting.flag("EnableReclosing", True):
        return {"shots": 1}
    if not (shots := min(round(setting.number("SeqOpLockoutPhase")), _MOST_SHOTS)):
        return {}
    times_s = [time_s for shot in "123"[: shots - 1] if (time_s := setting.number(f"SeqReclosingTime{shot}"))]
    fast_shots = min(round(setting.number("SeqOpFirstPhase")), shots)
    return {
        "shots": shots,
        "fast_shots": fast_shots,
        "dead_times_s": str(figures(times_s)) if times_s else None,
    }


def _element(
    draft: Draft, name: str, setting: Record, equipment: Record, prefix: str, pickup_a: float, is_coil: bool
) -> Row:
    """The phase or the ground element. A study says which curves are in use, and the export does not."""
    part = "Ground" if prefix else "Phase"
    saves_fuses = setting.flag("EnableFuseSaving") and setting.flag("EnableReclosing", True)
    used = [
        speed
        for speed, usual in (("Slow", True), ("Fast", saves_fuses))
        if pickup_a and setting.flag(f"{part}{speed}Curve/UseCurve", usual)
    ] or ([] if prefix else ["Slow"])
    if pickup_a and not used and not _is_single_phase(equipment):
        draft.notes.skip(msg("cyme.ground_not_used", pickup_a=pickup_a), "devices", name)
    cells: Row = {f"{prefix}pickup_a": pickup_a} if used else {}
    for speed, column in zip(used, (prefix, f"fast_{prefix}"), strict=False):
        curve = f"{part}{speed}Curve"
        label = setting.text(f"{curve}/CurveName")
        cells[f"{column}curve"] = relay_curve(draft, name, f"{column}curve", equipment, label, speed, is_coil)
        cells[f"{column}time_dial"] = setting.number(f"{curve}/TimeDial") or 1
    return cells
