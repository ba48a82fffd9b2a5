"""Switches and protective devices, each on a link of its own."""

import math

from gridrisk.messages import msg

from ..windings import phase_name
from .document import Item
from .lines import add_link
from .model import NO_IMPEDANCE, Model, Row
from .wiring import SWITCHES, conductors, connected, is_open, said_open

# What OpenDSS writes for a fuse that has no rating.
_UNRATED_A = 1


def add_switches(model: Model) -> None:
    """Add every switch. One that names no phases gets those of its supply later."""
    model.each("lines", model.take("devices", *SWITCHES), _add_switch)


def _add_switch(model: Model, switch: Item, name: str) -> None:
    start, end = model.buses(switch, 2)
    if start is end:
        model.notes.skip(msg("cim.same_node"), "devices", name)
        return
    kind, poles, terminals = (
        SWITCHES[switch.kind],
        switch.linked("SwitchPhase"),
        model.wiring.terminals[switch],
    )
    opened = is_open(switch) or not all(map(connected, terminals))
    closed_poles = poles if opened else [pole for pole in poles if not said_open(pole)]
    sides = ["".join(conductors(pole, f"phaseSide{side}") for pole in closed_poles) for side in "12"]
    phases = (sides[0] or sides[1] or conductors(terminals[0], "phases")).replace("N", "")
    ratings = (each.positive("ratedCurrent") for each in (switch, *poles))
    amperes = min((each for each in ratings if each < 1e6), default=math.nan)
    as_normal = switch.flag("normalOpen") in (None, said_open(switch))
    device = model.claim(name, "devices")
    if len(closed_poles) < len(poles):
        model.notes.warn(msg("cim.open_poles"), "devices", device)
    if all(sides) and sides[0] != sides[1]:
        model.notes.warn(msg("cim.crossed_phases"), "devices", device)
    if not as_normal:
        model.notes.warn(msg("cim.not_normal_state"), "devices", device)
    rated = {} if kind == "fuse" else {"rating_a": amperes}
    add_link(model, name, start, end, {"phases": phase_name(phases) or None, **NO_IMPEDANCE, **rated})
    row = {"id": device, "kind": kind, "branch": name, "bus": start.id, "normally_open": opened}
    model.tables["devices"].append(row | (_link(model, device, amperes) if kind == "fuse" else {}))


def _link(model: Model, name: str, amperes: float) -> Row:
    """Only a fuse's rated current is a setting. A breaker's is what it may carry."""
    if not amperes > (_UNRATED_A if model.dialect.from_opendss else 0):
        return {}
    curve = model.defaults.protection.fuse_curve
    model.notes.assume(msg("cim.fuse_curve", column="curve"), curve.upper(), "devices", name)
    return {"pickup_a": amperes, "curve": curve}
