"""External grids and generators."""

import cmath
import math

from gridrisk.messages import figure, msg

from .document import Element
from .loads import phase_powers
from .model import Bus, Model, Row

GENERATOR_POWER_FACTOR = 0.85
_UNEARTHED_X0X = 1e12


def add_sources(model: Model) -> None:
    """Add the ``ext_grid`` table, at its least short-circuit power where it has both."""
    first: tuple[float, float] | None = None
    for grid, wanted, (bus,) in model.connected("ext_grid", "bus"):
        name = model.claim(wanted, "sources")
        least, most = grid.positive("s_sc_min_mva"), grid.positive("s_sc_max_mva")
        if least > 0 and most > least:
            what = msg("pandapower.which_mva", column="mva_3ph")
            model.notes.assume(what, msg("pandapower.sc_min_mva"), "sources", name)
        mva, cases = (least, ("min", "max")) if least > 0 else (most, ("max", "min"))
        mva = _add_source(model, name, bus, mva)
        model.tables["sources"][-1] |= _angles(model, grid, name, mva, cases)
        model.tables["sources"][-1] |= model.within("sources", name, voltage_pu=grid.number("vm_pu"))
        # A shift of 0 may have become a vector group, so only angles at one voltage can be compared.
        degrees = grid.number("va_degree", 0)
        first_kv, first_degrees = first = first or (bus.kv, degrees)
        if bus.kv == first_kv:
            model.tables["sources"][-1]["voltage_angle_deg"] = (degrees + 180) % 360 - 180
        elif (degrees - first_degrees) % 30:
            model.notes.warn(msg("pandapower.angle_in_step"), "sources", name)


def _add_source(model: Model, name: str, bus: Bus, mva: float) -> float:
    if math.isnan(mva):
        mva = model.defaults.source.mva_at(bus.kv)
        model.notes.assume(msg("pandapower.mva_3ph", column="mva_3ph"), figure(mva), "sources", name)
    elif mva > 1e7:
        mva = 1e7
        model.notes.assume(msg("pandapower.infinite_bus", column="mva_3ph"), figure(mva), "sources", name)
    hertz = model.frequency_hz
    row = {"id": name, "bus": bus.id, "mva_3ph": mva, "frequency_hz": hertz, "unloaded": "flat"}
    model.tables["sources"].append(row)
    return mva


def _angles(model: Model, grid: Element, name: str, mva: float, cases: tuple[str, str]) -> Row:
    """The angle from R/X, and the single-phase power from X0/X and R0/X0: 2·Z1 + Z0 = 3/mva_1ph."""
    rx, x0x, r0x0 = (
        next((value for case in cases if (value := grid.number(f"{ratio}_{case}")) >= 0), math.nan)
        for ratio in ("rx", "x0x", "r0x0")
    )
    cells = {"angle_3ph_deg": math.degrees(math.atan2(1, rx))}
    if not x0x > 0:
        return cells
    if math.isnan(rx):
        rx = 1 / math.tan(math.radians(model.defaults.source.angle_deg))
    if math.isnan(r0x0):
        r0x0 = rx
        model.notes.assume(msg("pandapower.r0_x0_source"), msg("pandapower.r_x"), "sources", name)
    loop = (2 * complex(rx, 1) + min(x0x, _UNEARTHED_X0X) * complex(r0x0, 1)) / math.hypot(rx, 1) / mva
    return cells | {"mva_1ph": 3 / abs(loop), "angle_1ph_deg": math.degrees(cmath.phase(loop))}


def add_generators(model: Model) -> None:
    """Add ``gen`` as synchronous machines, or the slack as a source, and ``sgen`` as inverters."""
    for machine, name, (bus,) in model.connected("gen", "bus"):
        rated_kv = machine.positive("vn_kv")
        x_pu = machine.positive("xdss_pu") * (rated_kv / bus.kv if rated_kv > 0 else 1) ** 2
        held_pu, output_kw = (
            machine.number("vm_pu"),
            1000 * machine.number("p_mw", 0) * machine.number("scaling", 1),
        )
        if machine.flag("slack", False):
            name = model.claim(name, "sources")
            _add_slack(model, machine, name, bus, x_pu)
            model.tables["sources"][-1] |= model.within("sources", name, voltage_pu=held_pu)
        elif mva := _rating_mva(model, machine, name, GENERATOR_POWER_FACTOR):
            r_percent = 100 * machine.number("rdss_ohm", 0) * mva / bus.kv**2
            name = model.add(
                "generators", name, bus=bus.id, kva=1000 * mva, x_percent=100 * x_pu, r_percent=r_percent
            )
            model.tables["generators"][-1] |= model.within(
                "generators", name, kw=output_kw, voltage_pu=held_pu
            )
        elif held_pu > 0:
            model.add_injection(name, bus, complex(output_kw / 1000), voltage_pu=held_pu)
            model.notes.warn(msg("pandapower.holds_voltage_only"), "generators", name)
        else:
            model.notes.skip(msg("pandapower.generator_no_rating"), "generators", name)
    for kind in ("sgen", "asymmetric_sgen", "storage"):
        for unit, name, (bus,) in model.connected(kind, "bus"):
            _add_inverter(model, unit, name, bus)


def _add_inverter(model: Model, unit: Element, name: str, bus: Bus) -> None:
    output, phases, even = unit.phasor("p_mw", "q_mvar"), None, True
    if unit.table == "asymmetric_sgen":
        output, phases, even = phase_powers(unit)
        even &= phases is None or len(phases) != 2 or unit.text("type") == "delta"
    # Storage counts what it takes, as a load does.
    output *= unit.number("scaling", 1) * (-1 if unit.table == "storage" else 1)
    if not (mva := _rating_mva(model, unit, name, 1)):
        model.add_injection(name, bus, output)
        if not output:
            model.notes.skip(msg("pandapower.generator_no_rating"), "generators", name)
        return
    name = model.add("generators", name, bus=bus.id, kind="inverter", kva=1000 * mva, phases=phases)
    model.tables["generators"][-1] |= model.within(
        "generators",
        name,
        kw=1000 * output.real,
        kvar=1000 * output.imag,
        current_limit_pu=unit.positive("k"),
    )
    model.notes.assume(
        msg("pandapower.static_generator"), msg("pandapower.limited_inverter"), "generators", name
    )
    if not even:
        model.notes.warn(msg("pandapower.uneven_phases"), "generators", name)


def _add_slack(model: Model, machine: Element, name: str, bus: Bus, x_pu: float) -> None:
    """With a reactance it is a machine, which pandapower leaves unearthed. Without, it is a grid."""
    z = complex(max(machine.number("rdss_ohm", 0), 0) / bus.kv**2, x_pu / machine.positive("sn_mva"))
    _add_source(model, name, bus, 1 / abs(z))
    if cmath.isnan(z):
        model.notes.warn(msg("pandapower.slack_as_grid"), "sources", name)
        return
    model.tables["sources"][-1] |= {"mva_1ph": 0, "angle_3ph_deg": math.degrees(cmath.phase(z))}
    what = msg("pandapower.slack_as_source", column="mva_1ph")
    model.notes.assume(what, msg("pandapower.source"), "sources", name)


def _rating_mva(model: Model, unit: Element, name: str, power_factor: float) -> float:
    if (mva := unit.positive("sn_mva")) > 0:
        return mva
    # An optimal power flow's limit may stand for no limit at all.
    powers = [abs(unit.number(column, 0)) for column in ("p_mw", "max_p_mw", "max_q_mvar")]
    if unit.table == "asymmetric_sgen":
        powers.append(sum(abs(unit.number(f"p_{phase}_mw", 0)) for phase in "abc"))
    mw = max((power for power in powers if power < 5000), default=0)
    if mw > 0:
        value = msg("pandapower.rating_from_power", power_factor=power_factor)
        model.notes.assume(msg("pandapower.generator_rating", column="kva"), value, "generators", name)
    return mw / power_factor
