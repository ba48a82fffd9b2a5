"""Loads and motors as customers."""

import math

from gridrisk.messages import msg
from gridrisk.network.notation import phases_named

from .document import Element
from .model import Bus, Model, Row

# A delta load's power "a" lies between phases A and B, and so on.
_DELTA_PHASES = {"a": "AB", "b": "BC", "c": "CA"}
_PEAK = msg("pandapower.peak_demand", column="peak_kw")
_UNSCALED, _SCALED = msg("pandapower.load_power"), msg("pandapower.scaled_load_power")
_EVEN = 0.01


def add_customers(model: Model) -> None:
    """Add ``load``, ``asymmetric_load`` and ``motor``. In a load-flow case, peaks coincide."""
    for load, name, (bus,) in model.connected("load", "bus"):
        # "wye" is what pandapower writes when it is told nothing, so it is left to the general gaps.
        connection = "delta" if load.text("type") == "delta" else None
        mva = complex(load.needed("p_mw"), load.number("q_mvar", 0))
        row = _add(model, load, name, bus, mva, connection=connection)
        row |= _exponents(model, load, row["id"])
    for load, name, (bus,) in model.connected("asymmetric_load", "bus"):
        connection = "delta" if load.text("type") == "delta" else "wye"
        mva, phases, even = phase_powers(load)
        row = _add(model, load, name, bus, mva, connection=connection, phases=phases)
        if not even:
            model.notes.warn(msg("pandapower.uneven_phases"), "customers", row["id"])
    for motor, name, (bus,) in model.connected("motor", "bus"):
        efficiency, factor = motor.positive("efficiency_percent"), motor.positive("cos_phi")
        shaft = motor.needed("pn_mech_mw") * motor.number("loading_percent", 100)
        mw = shaft / (efficiency if efficiency > 0 else 100)
        mvar = mw * math.tan(math.acos(factor)) if factor <= 1 else math.nan
        name = _add(model, motor, name, bus, complex(mw, mvar), connection="delta")["id"]
        model.notes.assume(msg("pandapower.motor"), msg("pandapower.passive_customer"), "customers", name)


def phase_powers(element: Element) -> tuple[complex, str | None, bool]:
    """An asymmetric element's whole MVA, its phases, and whether those share it evenly."""
    powers = {phase: mva for phase in "abc" if (mva := element.phasor(f"p_{phase}_mw", f"q_{phase}_mvar"))}
    delta, total = element.text("type") == "delta", sum(powers.values(), 0j)
    letters = {each for phase in powers for each in (_DELTA_PHASES[phase] if delta else phase)}
    even = all(abs(mva * len(powers) - total) <= _EVEN * abs(total) for mva in powers.values())
    return total, phases_named("".join(letters)), even and not (delta and len(powers) == 2)


def _add(model: Model, load: Element, wanted: str, bus: Bus, mva: complex, **cells: str | None) -> Row:
    scaling = load.number("scaling", 1)
    mw, mvar = mva.real * scaling, mva.imag * scaling
    name = model.add("customers", wanted, bus=bus.id, peak_kw=max(1000 * mw, 0), coincidence=1, **cells)
    row = model.tables["customers"][-1]
    row |= model.within("customers", name, peak_kvar=1000 * mvar)
    model.notes.assume(_PEAK, _UNSCALED if scaling == 1 else _SCALED, "customers", name)
    if mw <= 0:
        model.notes.warn(msg("pandapower.no_power"), "customers", name)
        model.add_injection(name, bus, complex(-mw))
    return row


def _exponents(model: Model, load: Element, name: str) -> Row:
    """Shares of constant impedance z and current i have the slope of an exponent 2·z + i, at 1 pu."""
    cells = {}
    for column, part in (("kw_exponent", "p"), ("kvar_exponent", "q")):
        z, i = (
            load.number(f"const_{kind}_{part}_percent", load.number(f"const_{kind}_percent", 0)) / 100
            for kind in "zi"
        )
        if z or i:
            cells[column] = 2 * z + i
        if (z, i) not in ((0, 0), (1, 0), (0, 1)):
            what = msg("pandapower.mixed_load", column="kw_exponent, kvar_exponent")
            model.notes.assume(what, msg("pandapower.same_slope"), "customers", name)
    return model.within("customers", name, **cells)
