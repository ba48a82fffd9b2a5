"""Shunts and Ward equivalents, which act on the load flow alone."""

from gridrisk.messages import msg

from .lines import add_series
from .model import Bus, Model


def add_shunts(model: Model) -> None:
    """Add ``shunt``, ``ward`` and ``xward``."""
    for shunt, name, (bus,) in model.connected("shunt", "bus"):
        rated_kv = shunt.positive("vn_kv")
        scale = shunt.number("step", 1) * ((bus.kv / rated_kv) ** 2 if rated_kv > 0 else 1)
        model.add_shunt(name, bus, shunt.phasor("p_mw", "q_mvar") * scale)
    for kind in ("ward", "xward"):
        for ward, name, (bus,) in model.connected(kind, "bus"):
            model.add_shunt(name, bus, ward.phasor("pz_mw", "qz_mvar"))
            model.add_injection(name, bus, -ward.phasor("ps_mw", "qs_mvar"))
            model.notes.warn(msg("pandapower.ward_in_flow"), ids=name)
            if kind == "xward" and (held_pu := ward.positive("vm_pu")) > 0:
                inner = Bus(model.add("buses", f"{name}.inner", kv=bus.kv), bus.kv)
                add_series(model, name, bus, inner, ward.phasor("r_ohm", "x_ohm"), 0j)
                model.add_injection(inner.id, inner, 0j, voltage_pu=held_pu)
