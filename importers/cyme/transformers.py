"""The rows of transformers: a vector group where one describes the unit, and else its coils."""

import math
import re
from dataclasses import replace

from gridrisk.messages import figure, msg

from .. import windings
from ..windings import Coil, Unit
from .banks import NEXT, ROOT3, Bank, Winding
from .draft import Draft, Row
from .rates import unit_rates
from .records import Record
from .regulators import add_tap_changer
from .sections import Section

_USUAL_Z_PERCENT = ((500, 2.0), (2500, 5.75), (math.inf, 8.0))  # up to a rating in kVA
_LEAST_LEG_PERCENT = 1e-3
_AS_COILS = {"YN": "YN", "YO": "YN", "Y": "Y", "ZN": "YN"}


def add_transformer(draft: Draft, section: Section, bank: Bank, near: str, far: str) -> str:
    """Add a transformer between two buses, and give the id of its branch at the near one."""
    setting = bank.setting
    shares_id = setting.name == section.id and any(each.text("Length") for each in section.devices)
    name = f"{setting.name} transformer" if shares_id else setting.name
    equipment = list(bank.units.values())
    rates = unit_rates(draft, name, [setting, equipment[0]], "transformers", "Transformer")
    if rates["faults_per_year"]:
        rates["faults_per_year"] *= len(equipment)
    regulated = far if draft.kv(far) <= draft.kv(near) else near
    if len(bank.windings) == 3:
        name, branch = _add_star(draft, name, bank, near, far, rates)
    else:
        name = branch = _add_two_winding(draft, name, bank, near, far, rates)
    add_tap_changer(draft, setting, equipment[0], branch, regulated if name == branch else far)
    if bank.numbered:
        pair = "-".join(each.connection for each in bank.windings[:: -1 if bank.is_reversed else 1])
        what = msg("cyme.numbered_connection", number=bank.numbered, column="vector_group")
        draft.notes.assume(what, pair, "transformers", name)
    if bank.is_by_neutral:
        draft.notes.assume(msg("cyme.unit_voltages"), msg("cyme.to_neutral"), "transformers", name)
    for column in ("PrimaryCornerGroundedPhase", "SecondaryCornerGroundedPhase", "GammaPhaseShift"):
        if setting.text(column).upper().strip("0.") not in ("", "NONE"):
            draft.notes.warn(msg("cyme.unread_column", name=column), "transformers", name)
    return name


def _add_two_winding(draft: Draft, name: str, bank: Bank, near: str, far: str, rates: Row) -> str:
    steps_up = draft.kv(far) > draft.kv(near)
    (high, hv_bus), (low, lv_bus) = [(bank.windings[0], near), (bank.windings[1], far)][
        :: -1 if steps_up else 1
    ]
    equipment = next(iter(bank.units.values()))
    clock = _clock(bank, high, low, primary_is_high=steps_up == bank.is_reversed)
    units: list[Unit] = []
    plain = "ABC" in bank.units or (len(bank.phases) == 1 and not bank.legs)
    if plain or (len(bank.units) == 3 and len(set(bank.units.values())) == 1 and not bank.legs):
        cells = _by_group(draft, name, bank, high, low, clock)
        to_bus = low.kv * low.tap / draft.kv(lv_bus)
        cells["ratio"] = round(to_bus * draft.kv(hv_bus) / (high.kv * high.tap), 9)
        cells |= {each: cells[each] * to_bus**2 for each in ("z_percent", "r_percent", "z0_percent")}
    else:
        units = _by_coils(draft, name, bank, high, low, leads=clock == 11)
        cells = windings.transformer_cells(units)
    cells |= _earthing(high, low) | rates
    cells["no_load_loss_percent"] = 100 * equipment.number("NoLoadLosses") / equipment.positive("KVA")
    cells["magnetising_percent"] = equipment.number("MagnetizingCurrent")
    name = draft.add("transformers", name, hv_bus=hv_bus, lv_bus=lv_bus, **cells)
    draft.tables["windings"] += windings.winding_rows(name, units)
    return name


def _clock(bank: Bank, high: Winding, low: Winding, primary_is_high: bool) -> int | None:
    """The low side's delay, if the model gives one that these windings can have."""
    equipment = next(iter(bank.units.values()))
    text = bank.setting.text("PhaseShiftType") or equipment.text("PhaseShiftType")
    if not (found := re.fullmatch(r"([0-9]{1,3})(deg)?", text)):
        return None
    # The export gives the clock number, and a study the secondary's angle.
    clock = (-int(found[1]) // 30 if found[2] else int(found[1])) * (1 if primary_is_high else -1) % 12
    return clock if clock % 2 == ((high.connection[0] == "Y") != (low.connection[0] == "Y")) else None


def _unit(draft: Draft, name: str, bank: Bank, equipment: Record) -> tuple[float, complex]:
    """One unit's kVA and percent impedance. Part of a three-phase unit has its share of the rating."""
    kva, z_percent = equipment.positive("KVA"), equipment.number("Z1", None)
    if "ABC" not in bank.units and equipment.text("Type").lower().startswith(("2", "3", "three")):
        kva /= 3
    elif len(bank.units) > 1 and bank.setting.kind != "TransformerByPhase":
        draft.notes.assume(msg("cyme.bank_rating", column="kva"), msg("cyme.each_unit"), "transformers", name)
    if not z_percent:
        z_percent = next(percent for most_kva, percent in _USUAL_Z_PERCENT if kva <= most_kva)
        draft.notes.assume(msg("cyme.z_percent", column="z_percent"), figure(z_percent), "transformers", name)
    if not (ratio := equipment.number("XR")):
        usual = draft.defaults.transformer
        ratio = usual.substation_x_over_r if kva >= usual.substation_kva else usual.service_x_over_r
        draft.notes.assume(msg("cyme.x_over_r", column="r_percent"), figure(ratio), "transformers", name)
    return kva, _at_ratio(z_percent, ratio)


def _at_ratio(size: float, x_over_r: float) -> complex:
    return size * complex(1, x_over_r) / math.hypot(1, x_over_r)


def _by_group(draft: Draft, name: str, bank: Bank, high: Winding, low: Winding, clock: int | None) -> Row:
    equipment = next(iter(bank.units.values()))
    kva, z = _unit(draft, name, bank, equipment)
    cells = {"kva": kva * len(bank.units), "z_percent": abs(z), "r_percent": z.real, "z0_percent": math.nan}
    if bank.phases != "ABC":
        if (high.connection, low.connection) != ("YN", "YN"):
            draft.notes.warn(msg("cyme.one_phase_connection"), "transformers", name)
        return cells | {"phases": bank.phases, "vector_group": "YNyn0"}
    first, second = (each.connection if each.connection in ("YN", "Y", "ZN") else "D" for each in (high, low))
    # With no winding to balance it, the zero sequence is the core's own, which Z0 is not.
    if {first, second} != {"Y", "YN"}:
        cells["z0_percent"] = equipment.number("Z0") or math.nan
    return cells | {"vector_group": f"{first}{second.lower()}{'' if clock is None else clock}"}


def _by_coils(draft: Draft, name: str, bank: Bank, high: Winding, low: Winding, leads: bool) -> list[Unit]:
    ratings = {phase: _unit(draft, name, bank, each) for phase, each in bank.units.items()}
    high_kv, low_kv = high.kv * high.tap, low.kv * low.tap
    first, second = (_AS_COILS.get(each.connection, "D") for each in (high, low))
    if "ZN" in (high.connection, low.connection) or (bank.legs and "CT" in high.connection):
        bank.setting.refuse("Conn", "Single-phase units cannot be connected like this", "Correct it")
    if bank.is_lone:
        ((phase, (kva, z)),) = ratings.items()
        across = phase + NEXT[phase] if first == "D" and len(bank.phases) > 1 else phase
        coil = windings.coil_on("hv", across, high_kv)
        if low.connection == "CT":
            draft.notes.assume(msg("cyme.centre_tap"), figure(round(low.kv / ROOT3, 4)), "transformers", name)
            return [windings.centre_tapped(coil, low_kv / ROOT3, kva, z)]
        if len(bank.phases) != len(across):
            bank.setting.refuse("Conn", "One unit cannot supply the phases of its section", "Correct either")
        return [windings.single_phase(coil, windings.coil_on("lv", across, low_kv), kva, z)]
    units = windings.bank((first, second), (high_kv, low_kv), ratings, leads and not bank.legs)
    if bank.legs:
        kva, z = next(iter(ratings.values()))
        units[0] = windings.centre_tapped(units[0].coils[0], low_kv / 2, kva, z, bank.legs)
    return units


def _earthing(high: Winding, low: Winding) -> Row:
    """With both star points earthed, their impedances are in series."""
    earthed = [each for each in (high, low) if each.connection in ("YN", "ZN")]
    ohms = sum(each.earthing_ohm * (earthed[-1].kv / each.kv) ** 2 for each in earthed) + 0j
    return {"neutral_r_ohm": ohms.real, "neutral_x_ohm": ohms.imag}


def _add_star(draft: Draft, name: str, bank: Bank, near: str, far: str, rates: Row) -> tuple[str, str]:
    """Three windings as three transformers round an earthed star bus. Gives the near one and the far one."""
    equipment = bank.units["ABC"]
    kva = equipment.positive("PrimaryRatedCapacity")
    pairs = [
        _at_ratio(equipment.positive(f"{pair}Z1"), equipment.positive(f"{pair}XR1"))
        for pair in ("PrimaryToSecondary", "PrimaryToTertiary", "SecondaryToTertiary")
    ]
    legs = list(Unit((Coil("", "", 1),) * 3, kva, tuple(pairs)).legs_percent)
    legs[:2] = legs[1::-1] if bank.is_reversed else legs[:2]
    third = bank.setting.text("TertiaryNodeID")
    if third not in draft.buses:
        third = draft.add_bus(f"{name} tertiary", bank.windings[2].kv, near)
    star_kv = min(draft.kv(near), max(draft.kv(far), draft.kv(third)))
    star = Winding("YN", star_kv), draft.add_bus(f"{name} star", star_kv, near)
    names = []
    for label, winding, bus, leg in zip(
        ("", " 2", " 3"), bank.windings, (near, far, third), legs, strict=True
    ):
        outer = replace(winding, kv=winding.kv * winding.tap), bus
        is_high = draft.kv(bus) > star_kv or bus == near
        (high, hv_bus), (low, lv_bus) = (outer, star) if is_high else (star, outer)
        z = leg if abs(leg) > _LEAST_LEG_PERCENT else 1j * _LEAST_LEG_PERCENT
        # Two deltas are in phase.
        leads = bank.windings[0].connection == "D" and not is_high
        ratings = dict.fromkeys("ABC", (kva / 3, z))
        units = windings.bank((high.connection, low.connection), (high.kv, low.kv), ratings, leads)
        cells = windings.transformer_cells(units) | _earthing(high, low)
        cells |= rates if bus == near else {"faults_per_year": 0}
        names.append(draft.add("transformers", name + label, hv_bus=hv_bus, lv_bus=lv_bus, **cells))
        draft.tables["windings"] += windings.winding_rows(names[-1], units)
    draft.notes.assume(msg("cyme.three_windings"), msg("cyme.star"), "transformers", names[0])
    return names[0], names[1]
