"""Shunt capacitors and reactors, and earthing transformers."""

import math

from gridrisk.errors import InputError
from gridrisk.messages import msg

from ..windings import phase_name
from .banks import ROOT3
from .draft import Draft
from .loads import Outlet
from .records import Record
from .vocabulary import CONNECTED

_RATED_WITHIN = 1.3


def add_shunt(draft: Draft, setting: Record, outlet: Outlet) -> None:
    """Add one that is in service. One that cannot be read is left out, with a warning."""
    try:
        if setting.status != CONNECTED:
            draft.notes.skip(msg("cyme.disconnected"), ids=setting.name)
        elif setting.kind == "GroundingTransformer":
            _add_earthing(draft, setting, outlet)
        else:
            _add_capacitor(draft, setting, outlet)
    except InputError as error:
        if setting.kind == "GroundingTransformer":
            raise
        draft.notes.warn(msg("cyme.shunt_left_out", reason=str(error)), "capacitors", setting.name)


def _add_earthing(draft: Draft, setting: Record, outlet: Outlet) -> None:
    equipment = draft.model.equipment(setting)
    ratio, base_ohm = (
        equipment.number("XR0") or math.inf,
        1000 * draft.kv(outlet.bus) ** 2 / equipment.positive("KVA"),
    )
    size_ohm, angle = equipment.positive("Z0") / 100 * base_ohm, math.atan(ratio)
    z0 = size_ohm * complex(math.cos(angle), math.sin(angle)) + 3 * setting.ohms("Rg", "Xg")
    draft.add("earthing", setting.name, bus=outlet.bus, r0_ohm=z0.real, x0_ohm=z0.imag)


def _add_capacitor(draft: Draft, setting: Record, outlet: Outlet) -> None:
    equipment = draft.model.equipment_or_blank(setting)
    kvar = {phase: each for phase in outlet.phases if (each := _kvar(draft, setting, equipment, phase))}
    if not kvar:
        draft.notes.skip(msg("cyme.switched_off"), "capacitors", setting.name)
        return
    is_delta = setting.connection() != "YN" and len(outlet.phases) > 1
    scale = _to_nominal(draft, setting, setting.number("KV") or equipment.number("KV"), draft.kv(outlet.bus))
    scale *= -1 if setting.kind == "ShuntReactor" else 1
    alike = len(set(kvar.values())) == 1 and (len(kvar) == 3 or not is_delta)
    for phases, each in {"".join(kvar): sum(kvar.values())}.items() if alike else kvar.items():
        name = setting.name if alike or len(kvar) == 1 else f"{setting.name}.{phases}"
        cells = {"phases": phase_name(outlet.across(phases) if is_delta else phases), "kvar": each * scale}
        draft.add("capacitors", name, bus=outlet.bus, connection="delta" if is_delta else "wye", **cells)


def _kvar(draft: Draft, setting: Record, equipment: Record, phase: str) -> float:
    """One phase's rating. Later versions give it by phase, as a fixed and a switched part."""
    switched = setting.number(f"SwitchedKVAR{phase}")
    state = "CurrentClosedPhase" if setting.text("CurrentClosedPhase") else "InitiallyClosedPhase"
    if switched:
        draft.notes.assume(msg("cyme.switched_capacitor"), msg("cyme.as_saved"), "capacitors", setting.name)
    if any(setting.text(f"{part}KVAR{each}") for part in ("Fixed", "Switched") for each in "ABC"):
        return setting.number(f"FixedKVAR{phase}") + switched * (phase in setting.phases(state, "ABC"))
    own = setting.number("KVAR") + setting.number("ThreePhaseKVAR") / 3
    return (own or equipment.number("KVAR")) * (phase in setting.phases("Phase", "ABC"))


def _to_nominal(draft: Draft, setting: Record, rated_kv: float, kv: float) -> float:
    """Its kvar at the bus's voltage over those at its own, which is to neutral or between phases."""
    ratios = [each / rated_kv for each in (kv / ROOT3, kv)] if rated_kv else [1]
    ratio = min(ratios, key=lambda each: abs(math.log(each)))
    if 1 / _RATED_WITHIN < ratio < _RATED_WITHIN:
        return ratio**2
    draft.notes.warn(msg("cyme.capacitor_voltage"), "capacitors", setting.name)
    return 1
