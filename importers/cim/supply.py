"""The grid's infeeds, and local generation."""

import cmath
import math

from gridrisk.messages import figure, msg, term

from ..windings import phase_name
from .document import Item
from .grid import Grid
from .model import Bus, Model, Row
from .wiring import MACHINES, conductors

_MOST_MVA = 1e7
# A Z0 of this many times Z1 is how an unearthed source is written.
_UNEARTHED_RATIO = 1e6
_POWER_FACTOR = 0.85
_UNITS = ("PhotovoltaicUnit", "PhotoVoltaicUnit", "BatteryUnit", "PowerElectronicsWindUnit")


def find_supplies(grid: Grid) -> dict[Item, Item]:
    """What stands for the grid, each with its node: the first of these kinds that the model has."""
    wiring = grid.wiring

    def usable(kind: str) -> list[Item]:
        items = (each for each in grid.document.all(kind) if wiring.nodes(each) and wiring.conducts(each))
        return [each for each in items if each not in wiring.ties]

    def holds_voltage(source: Item) -> bool:
        """In CGMES an ``EnergySource`` is small generation."""
        stiff = source.pair("r", "x") or source.positive("voltageMagnitude") > 0
        return bool(stiff) or not (grid.dialect.cgmes or source.number("activePower", 0))

    external = usable("ExternalNetworkInjection")
    sources = [
        each
        for each in usable("EnergySource")
        if holds_voltage(each) and not (external and grid.dialect.cgmes)
    ]
    machines = sorted(usable("SynchronousMachine"), key=_slack_first)
    slack = [each for each in machines[:1] if grid.dialect.cgmes or each.positive("referencePriority") > 0]
    chosen = (
        external + sources
        or [each for each in usable("EquivalentInjection") if each.positive("x") > 0]
        or slack
    )
    if chosen:
        return {each: wiring.nodes(each)[0] for each in chosen}
    heads = {
        feeder: wiring.node[terminal]
        for feeder in grid.document.all("Feeder")
        for terminal in feeder.linked("Terminal")
        if terminal in wiring.node
    }
    if not heads:
        message = "The model has no EnergySource, ExternalNetworkInjection or slack machine in service"
        raise grid.document.refusal(message, "Give all of the model's files, with those of the grid above it")
    return heads


def _slack_first(machine: Item) -> tuple[float, float]:
    size = machine.positive("ratedS", default=abs(machine.number("p", 0)))
    return machine.positive("referencePriority", default=math.inf), -size


def add_sources(model: Model, supplies: dict[Item, Item]) -> None:
    """Add the supplies that are among the network's equipment, and the heads of its feeders."""
    kinds = dict.fromkeys(each.kind for each in supplies)
    model.each("sources", model.take("sources", *kinds, only=supplies.__contains__), _add_source)


def add_stand_in(model: Model, wanted: str, node: Item, why: str) -> None:
    """Add a source of the usual strength where the model has none."""
    name = model.claim(wanted, "sources")
    model.notes.assume(why, msg("cim.a_source"), "sources", name)
    _add_row(model, name, model.bus(node), 0j, 0j, {})


def _add_source(model: Model, source: Item, name: str) -> None:
    (bus,) = model.buses(source, 1)
    z1, z0 = source.pair("r", "x"), source.pair("r0", "x0")
    cells: Row = {}
    held_pu = _held_pu(model, source, bus)
    if source.kind == "ExternalNetworkInjection":
        z1, z0 = _by_currents(model, source, name, bus)
        cells = {"unloaded": "flat"}
        model.notes.assume(msg("cim.unloaded", column="unloaded"), msg("cim.flat"), "sources", name)
        if model.dialect.from_pandapower and held_pu > 0:
            z1, z0 = z1 / held_pu, z0 / held_pu
            model.notes.assume(msg("cim.current_at_target", column="mva_3ph"), "", "sources", name)
    elif source.kind == "SynchronousMachine":
        z1, z0 = _machine_ohms(model, source, name, bus)
        cells = {"mva_1ph": 0} if z1 and not z0 else {}
        model.notes.warn(msg("cim.slack_as_source"), "sources", name)
    elif source.kind == "EnergySource":
        volts = source.positive("voltageMagnitude") * model.dialect.kv / bus.kv
        behind_pu = next((each for each in (volts, volts * math.sqrt(3)) if 0.8 < each < 1.2), math.nan)
        angle = math.degrees(math.remainder(source.number("voltageAngle", 0), math.tau))
        cells = {"voltage_pu": behind_pu, "voltage_angle_deg": angle, "voltage_at": "behind-impedance"}
    if held_pu > 0:
        cells |= {"voltage_pu": held_pu, "voltage_at": "bus"}
    z2 = source.pair("rn", "xn") or source.pair("r2", "x2")
    if source.kind != "SynchronousMachine" and z2.imag > 0 and z1 and z2 != z1:
        cells |= {"r2_ohm": z2.real, "x2_ohm": z2.imag}
    if min(z1.real, z1.imag, z0.real, z0.imag) < 0:
        raise source.flaw("x", "Its resistance or reactance is negative")
    _add_row(model, name, bus, z1, z0, cells)


def _machine_ohms(model: Model, item: Item, name: str, bus: Bus) -> tuple[complex, complex]:
    """Without a rating and a reactance, a slack machine stands for a grid of unknown strength."""
    if not item.positive("ratedS") > 0 or not (machine := _machine(model, item, name, bus))["x_percent"] > 0:
        return 0j, 0j
    ohm, r, x0 = 10 * bus.kv**2 / machine["kva"], machine["r_percent"], machine.get("x0_percent")
    return ohm * complex(r, machine["x_percent"]), ohm * complex(r, x0) if x0 else 0j


def _add_row(model: Model, name: str, bus: Bus, z1: complex, z0: complex, cells: Row) -> None:
    row: Row = {"id": name, "bus": bus.id, "frequency_hz": model.dialect.frequency_hz}
    if not z1:
        row["mva_3ph"] = model.defaults.source.mva_at(bus.kv)
        model.notes.assume(msg("cim.mva_3ph", column="mva_3ph"), figure(row["mva_3ph"]), "sources", name)
    else:
        mva = bus.kv**2 / abs(z1)
        row |= {"mva_3ph": min(mva, _MOST_MVA), "angle_3ph_deg": max(math.degrees(cmath.phase(z1)), 0.01)}
        if mva > _MOST_MVA:
            model.notes.assume(msg("cim.mva_3ph", column="mva_3ph"), figure(_MOST_MVA), "sources", name)
        if abs(z0) > _UNEARTHED_RATIO * abs(z1):
            row["mva_1ph"] = 0
        elif z0:
            loop = 2 * z1 + max(z0, z1 / 1000, key=abs)
            row["mva_1ph"] = 3 * row["mva_3ph"] * abs(z1 / loop)
            row["angle_1ph_deg"] = math.degrees(cmath.phase(loop))
    model.tables["sources"].append(row | cells)


def _by_currents(model: Model, grid: Item, name: str, bus: Bus) -> tuple[complex, complex]:
    """At its least fault current where it has both, which gives the deeper sags."""
    least, most = grid.positive("minInitialSymShCCurrent"), grid.positive("maxInitialSymShCCurrent")
    if most > least:
        model.notes.assume(
            msg("cim.which_current", column="mva_3ph"), "minInitialSymShCCurrent", "sources", name
        )
    amperes, cases = (least, ("min", "max")) if least > 0 else (most, ("max", "min"))
    if math.isnan(amperes):
        return 0j, 0j
    rx, ratio, r0x0 = (
        grid.positive(*(f"{case}{key}Ratio" for case in cases)) for key in ("R1ToX1", "Z0ToZ1", "R0ToX0")
    )
    if math.isnan(rx):
        rx = 1 / math.tan(math.radians(model.defaults.source.angle_deg))
        what = msg("cim.source_angle", column="angle_3ph_deg")
        model.notes.assume(what, figure(model.defaults.source.angle_deg), "sources", name)
    ohm = 1000 * bus.kv / math.sqrt(3) / amperes
    z0 = cmath.rect(ohm * ratio, math.atan2(1, r0x0 if r0x0 > 0 else rx)) if ratio > 0 else 0j
    return cmath.rect(ohm, math.atan2(1, rx)), z0


def _held_pu(model: Model, item: Item, bus: Bus) -> float:
    """The voltage that its control holds at its own level, if it is in use."""
    control, target = item.ref("RegulatingControl"), math.nan
    if (
        control
        and control.word("mode") == "voltage"
        and False not in (control.flag("enabled"), item.flag("controlEnabled"))
    ):
        target = control.positive("targetValue")
    elif item.flag("regulationStatus"):
        target = item.positive("regulationTarget")
    return next((pu for scale in (1, 1e-3) if 0.85 < (pu := target * scale / bus.kv) < 1.15), math.nan)


def add_generators(model: Model) -> None:
    """Add the machines and inverters, and the energy sources that are not the grid."""
    model.each("generators", model.take("generators", *MACHINES, "EnergySource"), _add_generator)


def _add_generator(model: Model, item: Item, name: str) -> None:
    (bus,) = model.buses(item, 1)
    row = _machine(model, item, name, bus)
    if not row["kva"] > 0:
        model.notes.skip(msg("cim.no_rating"), "generators", name)
        return
    parts = item.linked("PowerElectronicsConnectionPhase", "SynchronousMachinePhase", "EnergySourcePhase")
    phases = phase_name("".join(conductors(each, "phase") for each in parts).replace("N", ""))
    if item.kind in ("SynchronousMachine", "AsynchronousMachine") and phases in ("", "ABC"):
        row["voltage_pu"] = _held_pu(model, item, bus)
    else:
        row = {column: row[column] for column in ("kva", "kw", "kvar")} | {"kind": "inverter"}
        row |= {"phases": phases or None, "current_limit_pu": item.positive("maxIFault")}
        if item.kind != "PowerElectronicsConnection":
            model.notes.assume(msg("cim.generator_kind", column="kind"), term("inverter"), "generators", name)
    model.tables["generators"].append({"id": name, "bus": bus.id, **row})


def _machine(model: Model, item: Item, name: str, bus: Bus) -> Row:
    """CIM counts power into equipment. OpenDSS writes what a generator gives out."""
    power = item.pair("p", "q") or item.pair("activePower", "reactivePower")
    output = power * model.dialect.kw * (1 if model.dialect.from_opendss else -1)
    kva = item.positive("ratedS") * model.dialect.kw
    if math.isnan(kva):
        units = (each.positive("maxOperatingP", "nominalP", "maxP", default=0) for each in _units(item))
        kva = max(sum(units) * model.dialect.kw, abs(output.real))
        kva = max(kva / _POWER_FACTOR if "Machine" in item.kind else kva, abs(output))
        model.notes.assume(
            msg("cim.generator_rating", column="kva"), msg("cim.from_power"), "generators", name
        )
    rated_kv = item.positive("ratedU") * model.dialect.kv
    percent = 100 * (rated_kv / bus.kv) ** 2 if 0.8 < rated_kv / bus.kv < 1.2 else 100
    per_ohm = kva / 10 / bus.kv**2
    x_pu = item.positive("satDirectSubtransX", "xDirectSubtrans", default=1 / item.positive("iaIrRatio"))
    row = {"kva": kva, "kw": output.real, "kvar": output.imag, "x_percent": percent * x_pu}
    row["r_percent"] = item.positive("r", default=0) * per_ohm
    if item.flag("earthing") and (x0_pu := item.positive("x0")) > 0:
        row["x0_percent"] = (
            percent * x0_pu + 3 * abs(item.pair("earthingStarPointR", "earthingStarPointX")) * per_ohm
        )
    return row


def _units(item: Item) -> list[Item]:
    return item.refs("GeneratingUnit") or item.linked(*_UNITS)
