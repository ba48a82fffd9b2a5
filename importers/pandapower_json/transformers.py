"""Transformers of two windings. Impedances pass between functions in per unit of 1 MVA."""

import math
from dataclasses import replace

from gridrisk.messages import figure, msg
from gridrisk.network.notation import VectorGroup

from .document import Element
from .model import Bus, Model, Row
from .taps import Taps
from .windings import clock, high_side_first, stated_group

# How far a winding's rated voltage may lie from its bus's before it is refused.
REFUSED_MISMATCH = 0.2
_LEAST_PU = 1e-9
NEVER_FAILS = {"faults_per_year": 0}
_MOST_Z0_PERCENT, _MOST_NEUTRAL_OHM = 1e5, 1e9
# Of mag0_percent: from here, the magnetising branch takes under 1% of the zero-sequence current.
_OPEN_CORE_PERCENT = 1e4
_FAR_RESISTIVE_SHARE = 0.2


def add_transformers(model: Model, taps: Taps) -> dict[str, int]:
    """Add the ``trafo`` table. Gives the clock number of each whose windings the file does not name."""
    unstated = {}
    for element, wanted, buses in model.connected("trafo", "hv_bus", "lv_bus"):
        name = model.claim(wanted, "transformers")
        units = max(element.number("parallel", 1), 1)
        mva = element.needed("sn_mva", positive=True) * units
        if units > 1:
            model.notes.assume(
                msg("pandapower.parallel_units"), msg("pandapower.one_unit"), "transformers", name
            )
        high, low = (rated_ratio(element, side, bus) for side, bus in zip(("hv", "lv"), buses, strict=True))
        shift = clock(model, element, name, "shift_degree")
        group = stated_group(model, element, name, shift)
        per_unit = low**2 / 100 / mva
        z1 = impedance_percent(model, element, name, "vk_percent", "vkr_percent") * per_unit
        z0 = _zero_percent(model, element, name, group) * per_unit
        neutral = _neutral(element, buses, group)
        ends, first = list(buses), len(model.tables["transformers"])
        terminals = model.terminals["trafo", element.index] = dict.fromkeys(buses, name)
        if group is None:
            unstated[name] = shift if buses[0].kv >= buses[1].kv else -shift % 12
        elif group.hv == "ZN" and group.lv.endswith("N"):
            # A transformer here earths one side only, so this is an earthing unit in series with a plain one.
            inner = Bus(model.add("buses", f"{name}.inner", kv=buses[0].kv), buses[0].kv)
            earthing = terminals[buses[0]] = model.claim(f"{name}.earthing", "transformers")
            z1 /= 2
            add_unit(
                model,
                earthing,
                [buses[0], inner],
                VectorGroup("ZN", "D", 0),
                mva,
                z1,
                z0,
                neutral | NEVER_FAILS,
            )
            z0 = _through_core_percent(element, 1 - _high_share(element)) * per_unit
            buses, group, neutral = [inner, buses[1]], replace(group, hv="D"), {}
        add_unit(model, name, *high_side_first(buses, group), mva, z1, z0, neutral | failures(model, name))
        rows = model.tables["transformers"][first:]
        set_ratio(model, rows[-1], buses[0], low / high, no_load_mva(element, mva / units) * units / low**2)
        taps.add(element, name, {"hv": (rows[0], ends[0]), "lv": (rows[-1], ends[1])})
    return unstated


def add_coupling(model: Model, wanted: str, buses: list[Bus], z1: complex, z0: float) -> None:
    """Add a per-unit impedance between two voltages."""
    name = model.claim(wanted, "transformers")
    model.notes.assume(
        msg("pandapower.two_voltages"), msg("pandapower.ynyn0_transformer"), "transformers", name
    )
    mva = 0.1 / max(abs(z1), 1e-5)
    add_unit(model, name, *high_side_first(buses, VectorGroup("YN", "YN", 0)), mva, z1, z0, NEVER_FAILS)


def add_unit(
    model: Model,
    name: str,
    buses: list[Bus],
    group: VectorGroup | None,
    mva: float,
    z1: complex,
    z0: float,
    cells: Row,
) -> None:
    z1 = z1 or complex(0, _LEAST_PU)
    if abs(z1) * mva > 0.5:
        # Cases converted from MATPOWER have a placeholder for a rating.
        mva = 0.1 / abs(z1)
        what = msg("pandapower.large_impedance", column="kva")
        model.notes.assume(what, msg("pandapower.ten_percent"), "transformers", name)
    model.tables["transformers"].append(
        {
            "id": name,
            "hv_bus": buses[0].id,
            "lv_bus": buses[1].id,
            "kva": 1000 * mva,
            "z_percent": 100 * mva * abs(z1),
            "r_percent": 100 * mva * z1.real,
            "z0_percent": min(100 * mva * z0, _MOST_Z0_PERCENT) if z0 > 0 else math.nan,
            "vector_group": group and str(group),
            **cells,
        }
    )


def failures(model: Model, name: str) -> Row:
    rate = model.defaults.transformer.faults_per_year
    model.notes.assume(
        msg("pandapower.transformer_rate", column="faults_per_year"), figure(rate), "transformers", name
    )
    return {"faults_per_year": rate}


def rated_ratio(element: Element, side: str, bus: Bus) -> float:
    """A winding's rated voltage over its bus's."""
    column = f"vn_{side}_kv"
    rated_kv = element.needed(column, positive=True)
    mismatch = abs(rated_kv / bus.kv - 1)
    if mismatch > REFUSED_MISMATCH:
        message = f"The winding is rated {rated_kv:g} kV but its bus '{bus.id}' is at {bus.kv:g} kV"
        element.refuse(column, message, "Correct the one or the other")
    return rated_kv / bus.kv


def impedance_percent(model: Model, element: Element, name: str, whole: str, resistive: str) -> complex:
    z, r = element.needed(whole), element.needed(resistive)
    if z == 0 or abs(r) > abs(z):
        element.refuse(whole, f"{z:g} must be over zero and at least {resistive}, {r:g}", "Correct it")
        return complex(math.nan)
    if z < 0 or r < 0:
        model.notes.warn(msg("pandapower.negative_impedance"), "transformers", name)
    return complex(max(r, 0), math.sqrt(z * z - r * r) * (1 if z > 0 else 0.001))


def no_load_mva(element: Element, rating_mva: float) -> complex:
    """What the core draws at its rated voltage."""
    loss, whole = (
        max(element.number("pfe_kw", 0), 0) / 1000,
        element.number("i0_percent", 0) / 100 * rating_mva,
    )
    return complex(loss, math.sqrt(max(whole * whole - loss * loss, 0)))


def set_ratio(model: Model, row: Row, fed: Bus, ratio: float, core_mva: complex) -> None:
    """Give a row its core and the ``ratio`` from the bus ``fed`` to its other one, where its ohms are."""
    if row["hv_bus"] != fed.id and ratio != 1:
        ratio = 1 / ratio
        core_mva /= ratio**2
        row |= {name: row[name] * ratio**2 for name in ("z_percent", "r_percent", "z0_percent")}
    percent = 1e5 * core_mva / row["kva"]
    cells = {"ratio": ratio} if ratio != 1 else {}
    cells |= {"no_load_loss_percent": percent.real, "magnetising_percent": percent.imag} if percent else {}
    row |= model.within("transformers", row["id"], **cells)


def note_zero_angle(model: Model, element: Element, name: str, side: str = "") -> None:
    """Warn of a zero sequence whose share of resistance is far from that of the positive sequence."""
    zero, positive = (
        element.number(f"vkr{sequence}{side}_percent") / element.positive(f"vk{sequence}{side}_percent")
        for sequence in ("0", "")
    )
    if zero > 0 and abs(zero - positive) > _FAR_RESISTIVE_SHARE:
        model.notes.warn(msg("pandapower.zero_angle"), "transformers", name)


def _zero_percent(model: Model, element: Element, name: str, group: VectorGroup | None) -> float:
    """The zero sequence, from the side that the transformer earths."""
    z, windings = element.positive("vk0_percent"), (group.hv, group.lv) if group else ("", "")
    note_zero_angle(model, element, name)
    if windings == ("Y", "YN"):
        return _through_core_percent(element, 1)
    if windings[0] == "ZN":
        return z * _high_share(element)
    if windings in (("YN", "Y"), ("YN", "YN")) and element.positive("mag0_percent") < _OPEN_CORE_PERCENT:
        model.notes.warn(msg("pandapower.earth_column", name="mag0_percent"), "transformers", name)
    return z


def _high_share(element: Element) -> float:
    """The high side's share of the zero-sequence leakage, which is all that a zigzag there presents."""
    return min(max(element.number("si0_hv_partial", 1), 1e-6), 1)


def _through_core_percent(element: Element, leakage_share: float) -> float:
    """With no winding to balance it, zero sequence passes the magnetising branch, which is a share of vk0."""
    z = element.positive("vk0_percent")
    r, rx = min(abs(element.number("vkr0_percent", 0)), z), element.number("mag0_rx", 0)
    magnetising = z * element.positive("mag0_percent") / 100 * complex(rx, 1) / math.hypot(rx, 1)
    return abs(leakage_share * complex(r, math.sqrt(z * z - r * r)) + magnetising)


def _neutral(element: Element, buses: list[Bus], group: VectorGroup | None) -> Row:
    """With both stars earthed pandapower has the impedance on side hv; we have it on the lower voltage."""
    both = group is not None and group.zero_path == "through"
    scale = min(buses[1].kv / buses[0].kv, 1) ** 2 if both else 1
    return {
        f"neutral_{part}_ohm": min(element.number(f"{part}n_ohm", 0) * scale, _MOST_NEUTRAL_OHM)
        for part in "rx"
    }
