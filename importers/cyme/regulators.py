"""Step-voltage regulators, and transformers' on-load tap changers."""

from gridrisk.messages import figure, msg

from ..windings import phase_name
from .banks import ROOT3
from .draft import Draft, Row
from .loads import Outlet
from .records import Record
from .sections import common

_FIXED, _TERMINAL, _COMPENSATED, _REMOTE = range(4)
_OPTIONS = {"f": _FIXED, "fixedtap": _FIXED, "t": _TERMINAL, "terminal": _TERMINAL, "l": _REMOTE}
_OPTIONS |= {
    "regulatorterminal": _TERMINAL,
    "r": _COMPENSATED,
    "rxsettings": _COMPENSATED,
    "loadcenter": _REMOTE,
}
_IS_GANGED = {"0": False, "singlephase": False, "1": True, "threephase": True}
_RELAY_BASE_V = 120
_BELIEVED_PU = (0.85, 1.15)
_MOST_PERCENT = 112


def add_regulator(draft: Draft, setting: Record, name: str, start: Outlet, end: str) -> str:
    """Add a link, with a row of ``regulators`` for each unit on it."""
    equipment = draft.model.equipment_or_blank(setting)
    working = common(start.phases, setting.phases("PhaseON", "ABC"))
    is_ganged, connection = equipment.code("Type", _IS_GANGED, False), setting.connection()
    option = _OPTIONS.get("".join(filter(str.isalpha, setting.text("SettingOption").lower())) or "t", _REMOTE)
    rows = {}
    for phase in working[:1] if is_ganged else working:
        cells = _taps(setting, equipment, phase) | {
            "phases": phase_name(start.phases if is_ganged else phase)
        }
        if option != _FIXED and setting.number(f"Vset{phase}"):
            cells |= _control(setting, equipment, phase, draft.kv(end), option)
        if connection == "DO" and len(working) == 2 and start.phases == "ABC":
            (cells["common_phase"],) = set("ABC") - set(working)
        rows[f"{setting.name}.{phase}" if working[1:] and not is_ganged else setting.name] = cells
    link = draft.add_link(name, start.bus, end, phase_name(start.phases))
    for wanted, cells in rows.items():
        added = draft.add("regulators", wanted, branch=link, bus=end, **cells)
        if option == _REMOTE:
            draft.notes.warn(msg("cyme.load_centre"), "regulators", added)
        if connection[0] == "D" and "common_phase" not in cells:
            draft.notes.assume(msg("cyme.delta_regulator"), msg("cyme.as_wye"), "regulators", added)
    if setting.number("FailRate") or equipment.number("FailRate"):
        draft.notes.warn(msg("cyme.unread_column", name="FailRate"), ids=setting.name)
    return link


def add_tap_changer(draft: Draft, setting: Record, equipment: Record, branch: str, bus: str) -> None:
    """Add a transformer's tap changer, if it has a set point: in percent, or in volts on 120."""
    point, option = setting.number("SetPoint"), setting.text("SettingOption").lower()
    if point and _OPTIONS.get(option) != _FIXED:
        target_pu = point / (100 if point <= _MOST_PERCENT else _RELAY_BASE_V)
        if not _BELIEVED_PU[0] <= target_pu <= _BELIEVED_PU[1]:
            draft.notes.warn(msg("cyme.unread_column", name="SetPoint"), "transformers", branch)
            return
        cells = _taps(setting, equipment, "A") | {"target_pu": target_pu}
        name = draft.add("regulators", setting.name, branch=branch, bus=bus, **cells)
        draft.notes.assume(msg("cyme.tap_changer", column="target_pu"), figure(target_pu), "regulators", name)


def _either(setting: Record, equipment: Record, column: str) -> float:
    return setting.number(column) or equipment.number(column)


def _taps(setting: Record, equipment: Record, phase: str) -> Row:
    buck, boost = ((_either(setting, equipment, column) or 10) / 100 for column in ("MaxBuck", "MaxBoost"))
    # The equipment's whole range sets the step, however far the setting lets it go.
    whole = (equipment.number("MaxBuck") + equipment.number("MaxBoost")) / 100 or buck + boost
    step = whole / (equipment.number("Taps") or 32)
    ratio = 1 + step * setting.signed(f"Tap{phase}")
    if not 1 - whole <= ratio <= 1 + whole:
        setting.refuse(f"Tap{phase}", "The tap is outside the regulator's range", "Count it from neutral")
    return {
        "ratio": ratio,
        "step_pu": step,
        "min_ratio": min(1 - buck, ratio),
        "max_ratio": max(1 + boost, ratio),
    }


def _control(setting: Record, equipment: Record, phase: str, kv: float, option: int) -> Row:
    """The relay's volts in per unit: through its PT to neutral or between phases, or else on 120 V."""
    volts, ratio = setting.number(f"Vset{phase}"), _either(setting, equipment, "PT")
    bases_v = [1000 * kv / ROOT3 / ratio, 1000 * kv / ratio] if ratio else []
    base_v = next(
        (each for each in (*bases_v, _RELAY_BASE_V) if _BELIEVED_PU[0] <= volts / each <= _BELIEVED_PU[1]), 0
    )
    if not base_v:
        setting.refuse(f"Vset{phase}", f"A set point of {volts:g} V is not believed", "Correct it or the PT")
    band_v = setting.number(f"BandWidth{phase}") or _either(setting, equipment, "BandWidth")
    cells = {"target_pu": volts / base_v, "band_pu": band_v / base_v or None}
    if option == _COMPENSATED and (amperes := _either(setting, equipment, "CT")):
        ohms_per_v = 1000 * kv / ROOT3 / base_v / amperes
        cells["compensator_r_ohm"] = setting.signed(f"Rset{phase}") * ohms_per_v
        cells["compensator_x_ohm"] = setting.signed(f"Xset{phase}") * ohms_per_v
    return cells
