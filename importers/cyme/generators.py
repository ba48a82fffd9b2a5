"""Generators: machines, which feed faults, and inverters."""

from gridrisk.errors import InputError
from gridrisk.messages import msg

from ..windings import phase_name
from .draft import Draft, Row
from .loads import Outlet, kvar_per_kw
from .records import Record
from .sections import common
from .vocabulary import CONNECTED, IN_PER_UNIT, MACHINES


def add_generator(draft: Draft, setting: Record, outlet: Outlet) -> None:
    """Add one that is in service and has a rating or an output."""
    try:
        if setting.status != CONNECTED:
            draft.notes.skip(msg("cyme.disconnected"), "generators", setting.name)
        elif cells := _cells(draft, setting, outlet):
            draft.add("generators", setting.name, bus=outlet.bus, **cells)
        else:
            draft.notes.skip(msg("cyme.no_rating"), "generators", setting.name)
    except InputError as error:
        draft.blame(
            error.problems, "generators", draft.add("generators", setting.name, bus=outlet.bus, kva=1)
        )


def _cells(draft: Draft, setting: Record, outlet: Outlet) -> Row:
    model, is_machine = draft.model, setting.kind in MACHINES
    equipment = model.equipment(setting) if is_machine else model.equipment_or_blank(setting)
    parts = (model.find(kind, setting.name, "DeviceNumber") for kind in ("DGGenerationModel", "Converter"))
    given = [*filter(None, parts), setting, equipment]

    def first(column: str) -> Record:
        return next((each for each in given if each.text(column)), setting)

    kw = first("ActiveGeneration").signed("ActiveGeneration")
    kvar = kw * kvar_per_kw(first("PF"), "PF") if first("PF").signed("PF") else 0
    if not (kva := first("ConverterRating").number("ConverterRating") or equipment.number("KVA")):
        if not (kva := abs(complex(kw, kvar))):
            return {}
        draft.notes.assume(
            msg("cyme.rating", column="kva"), msg("cyme.its_output"), "generators", setting.name
        )
    cells = {"kva": kva, "kw": kw, "kvar": kvar}
    if is_machine:
        return cells | _machine(draft, setting, equipment, outlet)
    phases = common(outlet.phases, setting.phases("Phase", "ABC")) or outlet.phases
    limit = first("FaultContribution")
    in_percent = limit.text("FaultContributionUnit").lower() in ("", "0", "percent")
    limit_pu = limit.number("FaultContribution") / 100 if in_percent else 0
    return cells | {"kind": "inverter", "phases": phase_name(phases), "current_limit_pu": limit_pu or None}


def _machine(draft: Draft, setting: Record, equipment: Record, outlet: Outlet) -> Row:
    """Its impedances in percent at its bus's voltage: the subtransient one, or else the next that it has."""
    kv, mva = draft.kv(outlet.bus), equipment.positive("KVA") / 1000
    percent_per_ohm = 100 * mva / kv**2
    rated = min(max((equipment.number("KVLL") or kv) / kv, 0), 1e3)
    # Equipment that is rated for another level stands for a machine behind its own transformer.
    in_per_unit = 100 * (rated**2 if 0.8 < rated < 1.25 else 1)
    scale = in_per_unit if equipment.code("ImpedanceUnit", IN_PER_UNIT, False) else percent_per_ohm
    pairs = (
        ("SubtransientResistance", "SubtransientReactance"),
        ("TransientResistance", "TransientReactance"),
        ("R1", "X1"),
    )
    z = next((z for pair in pairs if (z := equipment.ohms(*pair)).imag), 0j) * scale
    cells = {"kind": "synchronous", "x_percent": z.imag or None, "r_percent": z.real}
    if setting.kind == "InductionGenerator":
        draft.notes.assume(
            msg("cyme.induction_generator"), msg("cyme.as_synchronous"), "generators", setting.name
        )
    elif (setting if setting.text("Conn") else equipment).connection() == "YN":
        earthing = (setting if setting.text("Rg") else equipment).ohms("Rg", "Xg")
        cells["x0_percent"] = (
            abs(1j * equipment.number("X0") * scale + 3 * earthing * percent_per_ohm) or None
        )
    return cells
