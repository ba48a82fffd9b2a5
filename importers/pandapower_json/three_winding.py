"""Transformers of three windings, as a star of three plain ones."""

from gridrisk.messages import msg

from .model import Bus, Model
from .taps import Taps
from .transformers import (
    NEVER_FAILS,
    add_unit,
    failures,
    impedance_percent,
    no_load_mva,
    note_zero_angle,
    rated_ratio,
    set_ratio,
)
from .windings import high_side_first, star_groups

_SIDES = ("hv", "mv", "lv")
# vk_hv_percent lies between the first two windings, vk_mv_percent between the last two, vk_lv_percent across.
_PAIRS = {"hv": (0, 1), "mv": (1, 2), "lv": (0, 2)}


def add_three_winding(model: Model, taps: Taps) -> None:
    """Add the ``trafo3w`` table: three transformers around a star point, which is at the high voltage."""
    for element, name, buses in model.connected("trafo3w", "hv_bus", "mv_bus", "lv_bus"):
        ratings = [element.needed(f"sn_{side}_mva", positive=True) for side in _SIDES]
        ratios = [rated_ratio(element, side, bus) for side, bus in zip(_SIDES, buses, strict=True)]
        bases = [100 * min(ratings[a], ratings[b]) for a, b in _PAIRS.values()]
        pairs = [
            impedance_percent(model, element, name, f"vk_{side}_percent", f"vkr_{side}_percent")
            for side in _SIDES
        ]
        pairs = [z / base for z, base in zip(pairs, bases, strict=True)]
        zero = [
            element.positive(f"vk0_{side}_percent") / base for side, base in zip(_SIDES, bases, strict=True)
        ]
        for side in _SIDES:
            note_zero_angle(model, element, name, f"_{side}")
        r, _ = star_legs([z.real for z in pairs])
        x, moved = star_legs([z.imag for z in pairs])
        if moved:
            what = msg("pandapower.negative_leg")
            model.notes.assume(what, msg("pandapower.exact_from_hv"), "transformers", name)
        star = Bus(model.add("buses", f"{name}.star", kv=buses[0].kv), buses[0].kv)
        for i, group in enumerate(star_groups(model, element, name)):
            leg = model.claim(f"{name}.{_SIDES[i]}", "transformers")
            ends = high_side_first([star, buses[i]] if i else [buses[0], star], group)
            z1, z0 = complex(r[i], x[i]) * ratios[i] ** 2, star_legs(zero)[0][i] * ratios[i] ** 2
            add_unit(model, leg, *ends, ratings[i], z1, z0, NEVER_FAILS if i else failures(model, leg))
            model.terminals["trafo3w", element.index].setdefault(buses[i], leg)
            core_mva = 0j if i else no_load_mva(element, ratings[0]) / ratios[0] ** 2
            set_ratio(model, model.tables["transformers"][-1], star, ratios[i] / ratios[0], core_mva)
        legs = zip(model.tables["transformers"][-3:], buses, strict=True)
        taps.add(element, name, dict(zip(_SIDES, legs, strict=True)), star)


def star_legs(pairs: list[float]) -> tuple[list[float], bool]:
    """The legs (high, middle, low) for the pairs high-middle, middle-low and high-low, and if one was moved.

    A leg under a thousandth of the pairs from the high side is raised to that, and those pairs are kept.
    """
    high_middle, middle_low, high_low = pairs
    exact = (high_middle + high_low - middle_low) / 2
    shorter = min(high_middle, high_low)
    high = min(max(exact, 0.001 * shorter), 0.999 * shorter)
    return [high, high_middle - high, high_low - high], abs(high - exact) > 0.01 * shorter
