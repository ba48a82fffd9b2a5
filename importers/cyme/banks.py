"""What a transformer's setting and equipment say: its windings, its units and what it makes of its supply."""

import math
import re
from dataclasses import dataclass, replace

from gridrisk.inputs.text import squeezed

from .records import Model, Record
from .vocabulary import CONNECTIONS, THREE_WINDING

ROOT3 = math.sqrt(3)
NEXT = {"A": "B", "B": "C", "C": "A"}

# The numbers of Conn, from 0 up.
_NUMBERED = """
    Yg_Yg D_Yg D_D Y_Y DO_DO YO_DO Yg_D D_Y Y_D Yg_Y Y_Yg Yg_Zg D_Zg Zg_Yg Zg_D Yg_CT D_CT Yg_DCT D_DCT Y_DCT
    DO_DOCT YO_DOCT DO_YO Yg_Dn Y_Dn D_Dn Zg_Dn Dn_Yg Dn_Y Dn_D Dn_Dn Dn_Zg
""".split()  # noqa: SIM905
_AS_EQUIPMENT = ("", "99", "equipconnection", "equipmentconnection")
_THREE_PHASE = {"1": False, "2": True, "3": True, "4": False, "singlephase": False, "threephase": True}
_THREE_PHASE |= {"threephaseshell": True, "threephasecore": True, "centertap": False, "singlephasect": False}
_FITS_WITHIN = 0.15


@dataclass(frozen=True)
class Supply:
    """A node's nominal voltage. Behind a centre tap, ``legs`` are the two conductors that a "phase" means."""

    kv: float
    legs: str = ""


@dataclass(frozen=True)
class Winding:
    """One side. ``kv`` is line to line, ``tap`` a ratio, and ``base_kv`` any nominal voltage."""

    connection: str
    kv: float
    tap: float = 1
    earthing_ohm: complex = 0j
    base_kv: float = 0


@dataclass(frozen=True)
class Bank:
    """A transformer as it is fed: ``windings`` starts with the side toward the source.

    ``units`` has the equipment of each single-phase unit, under the phase at which its coils start, or that
    of a three-phase unit under ABC.
    """

    setting: Record
    windings: tuple[Winding, ...]
    units: dict[str, Record]
    phases: str
    is_reversed: bool = False
    is_by_neutral: bool = False
    numbered: str = ""

    @property
    def is_lone(self) -> bool:
        """Whether it is one single-phase unit."""
        return len(self.units) == 1 and "ABC" not in self.units

    @property
    def legs(self) -> str:
        """The conductors at the ends of its centre-tapped coil, if it has one."""
        connection, first = self.windings[1].connection, next(iter(self.units))[0]
        return "" if "CT" not in connection else "AB" if connection == "CT" else first + NEXT[first]

    @property
    def phases_out(self) -> str:
        """The phases that it supplies."""
        if self.windings[1].connection == "CT":
            return self.legs
        return "ABC" if self.windings[1].connection[0] == "D" and not self.is_lone else self.phases

    def beyond(self, side: int = 1) -> Supply:
        """The supply that it gives."""
        winding = self.windings[side]
        if winding.connection == "CT":
            return Supply(round(winding.kv, 3), self.legs)
        return Supply(winding.base_kv or winding.kv, "".join(sorted(self.legs)))


def read_bank(model: Model, setting: Record, phases: str, kv: float | None) -> Bank:
    """The transformer on a section of these phases, fed at ``kv``, or else from its primary."""
    if setting.kind in THREE_WINDING:
        bank = _three_winding(setting, model.equipment(setting), phases)
    else:
        bank = _two_winding(model, setting, phases)
    return _with_centre_tap(bank if kv is None else _fed_at(bank, kv))


def _two_winding(model: Model, setting: Record, phases: str) -> Bank:
    named = {
        phase: model.equipment(setting, "Transformer", column)
        for phase, column in zip("ABC", (f"PhaseTransformerID{each}" for each in "123"), strict=True)
        if setting.text(column).upper() not in ("", "NONE")
    }
    if setting.kind == "TransformerByPhase" and not named:
        setting.refuse("PhaseTransformerID1", "The bank has no unit", "Name the equipment of each phase")
    equipment = next(iter(named.values())) if named else model.equipment(setting)
    stating = equipment if squeezed(setting.text("Conn")) in _AS_EQUIPMENT else setting
    first, second = _connections(stating)
    three_phase = not named and equipment.code("Type", _THREE_PHASE, phases == "ABC")
    if equipment.text("Type") == "4" and len(phases) < 3:
        second = "CT"
    starts = _unit_phases(setting, phases, first, second, "".join(named))
    if three_phase and starts == "ABC" and "CT" not in second:
        units = {"ABC": equipment}
    else:
        units = {phase: named.get(phase, equipment) for phase in starts}
    windings = tuple(
        _winding(setting, equipment, connection, side)
        for connection, side in ((first, _PRIMARY), (second, _SECONDARY))
    )
    by_number = stating.text("Conn").isdecimal() and setting.kind != "AutoTransformer"
    return Bank(setting, windings, units, phases, numbered=stating.text("Conn") if by_number else "")


_PRIMARY = ("KVLLprim", "PrimTap", "RgPrim", "XgPrim", "PrimaryBaseVoltage")
_SECONDARY = ("KVLLsec", "SecondaryTap", "RgSec", "XgSec", "SecondaryBaseVoltage")


def _winding(setting: Record, equipment: Record, connection: str, columns: tuple[str, ...]) -> Winding:
    voltage, tap, resistance, reactance, base = columns
    earthing = (setting if setting.text(resistance) else equipment).ohms(resistance, reactance)
    ratio = setting.number(tap) / 100 or 1
    if not 0.7 <= ratio <= 1.3:
        setting.refuse(tap, f"A tap of {100 * ratio:g}% is not believed", "Give it in percent, near 100")
    return Winding(connection, equipment.positive(voltage), ratio, earthing, setting.number(base))


def _connections(record: Record) -> tuple[str, str]:
    if record.kind.startswith("Auto"):
        return record.connection(), record.connection()
    text = record.needed("Conn").casefold()
    # Only the export's older words have a plain Y for an earthed wye.
    older = not record.origin.is_study and "yg" not in text
    if re.fullmatch(r"[0-9]{1,2}", text) and int(text) < len(_NUMBERED):
        text, older = _NUMBERED[int(text)].casefold(), False
    words = ["yg" if older and word == "y" else word for word in re.split(r"[-_ ]+", text)]
    known = len(words) == 2 and all(word in CONNECTIONS and word.isalpha() for word in words)
    if not known or "ct" in words[0]:
        remedy = "Name both windings, as in D_Yg or Yg_CT"
        record.refuse("Conn", f"'{record.text('Conn'):.60}' is not a known connection", remedy)
    return CONNECTIONS[words[0]], CONNECTIONS[words[1]]


def _unit_phases(setting: Record, phases: str, first: str, second: str, named: str) -> str:
    """The phases at which the units' coils start. A delta's coil runs on to the next phase."""
    pair = phases if len(phases) == 2 else named if len(named) == 2 else ""
    if "O" in first + second and len(phases) > 1:
        pair = pair or setting.phases("ODPrimPh", "AB")
        return _in_rotation(pair if len(pair) == 2 else "AB")
    if len(phases) == 2 and first == "D":
        return _in_rotation(phases)[0]
    if second == "CT" and len(named or phases) > 1:
        setting.refuse("Conn", "A centre-tapped unit is on several phases", "Give each unit its own section")
    starts = "".join(phase for phase in phases if phase in (named or phases))
    if not starts:
        setting.refuse("PhaseTransformerID1", "No unit is on a phase of the section", "Correct the phases")
    return _in_rotation(starts)


def _in_rotation(phases: str) -> str:
    return "CA" if phases == "AC" else phases


def _three_winding(setting: Record, equipment: Record, phases: str) -> Bank:
    def connection(column: str) -> str:
        stating = setting if setting.text(column) else equipment
        if (found := stating.connection(column)) not in ("YN", "Y", "D"):
            stating.refuse(column, "A three-winding unit is read only with wye and delta", "Model it as two")
        return found

    first = connection("PrimaryConnection")
    second = first if "Auto" in setting.kind else connection("SecondaryConnection")
    tertiary = Winding(
        connection("TertiaryConnection"),
        equipment.positive("TertiaryVoltage"),
        earthing_ohm=equipment.ohms("TertiaryRg", "TertiaryXg"),
    )
    if phases != "ABC":
        setting.refuse("", "A three-winding unit is read only on three phases", "Model it with two windings")
    windings = _winding(setting, equipment, first, _PRIMARY), _winding(setting, equipment, second, _SECONDARY)
    return Bank(setting, (*windings, tertiary), {"ABC": equipment}, phases)


def _fed_at(bank: Bank, kv: float) -> Bank:
    """The winding that fits the supply comes first. A single-phase unit may be rated to neutral."""
    ways = [
        (abs(math.log(winding.kv * scale / kv)), scale, side)
        for scale in ((1,) if "ABC" in bank.units else (1, ROOT3))
        for side, winding in enumerate(bank.windings[:2])
        if "CT" not in winding.connection
    ]
    fitting = [way for way in ways if way[0] <= _FITS_WITHIN]
    if not fitting:
        rated = " and ".join(f"{each.kv:g}" for each in bank.windings[:2])
        message = f"The transformer is rated {rated} kV, but is fed at {kv:g} kV"
        bank.setting.refuse("EqID", message, "Correct its equipment, or the voltage above it")
    _, scale, side = min(fitting, key=lambda way: (way[2] and way[1] > 1, way[0]))
    near, far = bank.windings[side], bank.windings[1 - side]
    far = _scaled(far, scale) if far.connection[0] == "Y" else far
    windings = _scaled(near, scale), far, *bank.windings[2:]
    return replace(bank, windings=windings, is_reversed=bool(side), is_by_neutral=scale > 1)


def _scaled(winding: Winding, scale: float) -> Winding:
    return replace(winding, kv=float(f"{winding.kv * scale:.6g}"))


def _with_centre_tap(bank: Bank) -> Bank:
    """A centre tap's ``kv`` becomes √3 times a leg's. 120/240 V may be 0.12, 0.208, 0.24 or 0.416."""
    near, far = bank.windings[:2]
    if far.connection != "CT":
        return bank
    usual = {0.12: 0.12, 0.208: 0.12, 0.416: 0.12}
    leg_kv = next((leg for kv, leg in usual.items() if math.isclose(kv, far.kv, rel_tol=0.02)), far.kv / 2)
    return replace(bank, windings=(near, replace(far, kv=ROOT3 * leg_kv)))
