"""Tap changers: their present ratio, and the regulators that those with a set point become."""

import math
from dataclasses import dataclass

from gridrisk.messages import msg

from .document import Item
from .model import Model, Row
from .tanks import End, Tank

_VOLTS = {"": math.nan, "none": 1, "k": 1e3, "M": 1e6}
_RELAY_VOLTS = 120
_LEAST_TARGET_PU, _MOST_TARGET_PU = 0.85, 1.15


@dataclass(frozen=True)
class Tap:
    """A winding's turns over its rated ones, now and at the ends of its range.

    ``held`` is the winding whose voltage it holds, if any, and ``control`` the cells that say how.
    """

    ratio: float = 1
    least: float = 1
    most: float = 1
    step: float = 0
    held: End | None = None
    control: Row | None = None


def tap_of(model: Model, tank: Tank, end: End) -> Tap:
    """The tap of one winding."""
    changer = next(iter(end.item.linked("RatioTapChanger")), None)
    if changer is None:
        return Tap()
    step, neutral = changer.number("stepVoltageIncrement", 0) / 100, changer.number("neutralStep", 0)
    table = {
        point.number("step"): point.positive("ratio", default=1)
        for each in changer.refs("RatioTapChangerTable")
        for point in each.linked("RatioTapChangerTablePoint")
    }
    solved = (each.number("position") for each in changer.linked("SvTapStep"))
    now = changer.number("step", next(solved, changer.number("normalStep", neutral)))
    low, high = changer.number("lowStep", now), changer.number("highStep", now)
    ratio, *limits = (table.get(each, 1 + step * (each - neutral)) for each in (now, low, high))
    # Early exports of OpenDSS give the ratio in place of the step.
    if model.dialect.from_opendss and 0.8 <= now <= 1.2 and (now != 1 or low == 0):
        ratio = now
    least, most = min(ratio, *limits), max(ratio, *limits)
    if not 0.6 <= least <= most <= 1.4:
        raise changer.flaw("step", f"Its taps give ratios from {least:g} to {most:g}")
    step = abs(step) or (most - least) / max(abs(high - low), 1)
    return Tap(ratio, least, most, step, *_control(model, tank, changer) if step else ())


def _control(model: Model, tank: Tank, changer: Item) -> tuple[End | None, Row | None]:
    control = changer.ref("TapChangerControl")
    if control is None or False in (
        changer.flag("controlEnabled"),
        changer.flag("ltcFlag"),
        control.flag("enabled"),
    ):
        return None, None
    node = model.wiring.node.get(control.ref("Terminal") or control)
    level = node and model.grid.levels.of(node)
    near = sorted(
        (end for end in tank.ends[::-1] if node is None or model.grid.levels.of(end.node) == level),
        key=lambda end: end.node is not node,
    )
    sheet = next(iter(changer.described_by("TapChangerInfo")), changer)
    if near and control.word("mode") in ("voltage", ""):
        held, pt_ratio = near[0], changer.positive("ptRatio", default=sheet.positive("ptRatio"))
        if (volts_pu := _volts_pu(model, control, model.bus(held.node).kv, pt_ratio)) > 0:
            cells = {"target_pu": control.number("targetValue") / volts_pu}
            cells["band_pu"] = min(control.positive("targetDeadband") / volts_pu, 0.5)
            ohm = pt_ratio / changer.positive("ctRating", default=sheet.positive("ctRating"))
            if control.flag("lineDropCompensation") is not False and ohm > 0:
                z = control.pair("lineDropR", "lineDropX") * ohm
                cells |= {"compensator_r_ohm": z.real, "compensator_x_ohm": z.imag}
            return held, cells
    model.notes.assume(msg("cim.tap_control"), msg("cim.fixed_tap"), ids=model.grid.label(tank.transformer))
    return None, None


def _volts_pu(model: Model, control: Item, kv: float, pt_ratio: float) -> float:
    """The target that is 1 pu: between phases, to earth or behind a voltage transformer."""
    prefix = control.word("targetValueUnitMultiplier")
    if prefix not in _VOLTS:
        raise control.flaw(
            "targetValueUnitMultiplier", f"The unit '{prefix:.40}' is unknown", "Use none or k"
        )
    target = control.positive("targetValue")
    scales = [pt_ratio, _VOLTS[prefix], 1000 * model.dialect.kv]
    bases = [1000 * volts / scale for scale in scales for volts in (kv, kv / math.sqrt(3))]
    fitting = (each for each in (*bases, _RELAY_VOLTS) if _LEAST_TARGET_PU < target / each < _MOST_TARGET_PU)
    return next(fitting, math.nan)


def fixed_ratio(end: End, tap: Tap) -> float:
    """The part of a tap that stays in its winding: all of it, unless a regulator at that end takes it."""
    return 1 if tap.held is end else tap.ratio


def add_regulator(model: Model, branch: str, tapped: End, tap: Tap) -> None:
    """Add the regulator of a tap changer. One on another winding starts at 1 and works in reverse."""
    end = tap.held or tapped
    ratio, least, most = tap.ratio, tap.least, tap.most
    if end is not tapped:
        ratio, least, most = 1, tap.ratio / tap.most, tap.ratio / tap.least
    letters = end.coil.strip("N")
    phase, common = letters[:1] or "ABC", letters[1:]
    name = model.claim(f"{branch}.{phase}" if end.coil else branch, "regulators")
    row = {"id": name, "branch": branch, "bus": model.bus(end.node).id, "phases": phase, "ratio": ratio}
    row |= {"common_phase": common or None, "min_ratio": max(least, 0.5), "max_ratio": min(most, 1.5)}
    model.tables["regulators"].append(row | {"step_pu": min(tap.step, 0.2) or math.nan} | (tap.control or {}))
