"""Tap changers and their controllers, as transformers' ratios and as regulators."""

import cmath
import math

from gridrisk.messages import msg

from .document import Element
from .model import Bus, Model, Row

_CONTROLS = ("DiscreteTapControl", "ContinuousTapControl")
_SMOOTH_STEP_PU = 0.0005
_BAND_OVER_STEP = 1.2  # in a narrower band a tap changer may never come to rest


class Taps:
    """Each transformer's taps, added once its rows are in."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._controls: dict[tuple[str, str], Element] = {}
        for row, name in model.named("controller"):
            if row.value("in_service") == 0:
                continue
            kind, control = row.held_object()
            indices = control.texts("element_index") or control.texts("tid")
            table = control.text("element") or control.text("trafotable") or "trafo"
            if kind not in _CONTROLS or not indices or math.isnan(_band_pu(control)[0]):
                model.notes.warn(msg("pandapower.controller_left_out"), ids=name)
                continue
            self._controls |= {(table, index): control for index in indices}

    def add(
        self, element: Element, name: str, ends: dict[str, tuple[Row, Bus]], star: Bus | None = None
    ) -> None:
        """``ends`` has the row of transformers and the bus for each of the element's sides."""
        turns = dict.fromkeys(ends, 1.0)
        for changer in ("tap",) if star else ("tap", "tap2"):
            ratio = self._turns(element, name, changer, element.number(f"{changer}_pos"))
            if (side := element.text(f"{changer}_side")) in turns:
                turns[side] *= ratio
        control = self._controls.get((element.table, element.index))
        held, settings = self._settings(element, name, control, turns) if control else ("", {})
        at_star = star if star and element.flag("tap_at_star_point", False) else None
        for side, (row, bus) in ends.items():
            ratio, at = (1 / turns[side], at_star) if at_star else (turns[side], bus)
            # A row's own ratio stands on its high side. On the low side a tap changes the ohms too.
            if ratio != 1 and (at.id == row["hv_bus"] or side == held):
                ratio = 1 / ratio if at.id == row["hv_bus"] else ratio
                row |= self._model.within("transformers", name, ratio=row.get("ratio", 1) * ratio)
            elif ratio != 1:
                self._regulator(row, at, {"ratio": ratio})
            if side == held:
                self._regulator(row, bus, settings)

    def _regulator(self, row: Row, bus: Bus, cells: Row) -> None:
        name = self._model.claim(f"{row['id']}.tap", "regulators")
        cells = self._model.within("regulators", name, **cells)
        self._model.tables["regulators"].append({"id": name, "branch": row["id"], "bus": bus.id, **cells})

    def _turns(self, element: Element, name: str, changer: str, position: float) -> float:
        """A winding's voltage at a position, over its rated one."""
        steps = position - element.number(f"{changer}_neutral", 0)
        percent, degree = (element.number(f"{changer}_step_{unit}", 0) for unit in ("percent", "degree"))
        kind = element.text(f"{changer}_changer_type")
        shifts_only = element.flag(f"{changer}_phase_shifter", False) or kind == "Ideal"
        # From version 3, a changer with no type does nothing.
        if not abs(steps) > 0 or (
            f"{changer}_changer_type" in element.cells and element.is_blank(f"{changer}_changer_type")
        ):
            return 1
        turns = 1 + cmath.rect(steps * percent / 100, math.radians(degree))
        if shifts_only or abs(turns.imag) > 1e-9:
            self._model.notes.warn(msg("pandapower.odd_shift"), "transformers", name)
        return 1 if shifts_only else max(abs(turns), 1e-6)

    def _settings(
        self, element: Element, name: str, control: Element, turns: dict[str, float]
    ) -> tuple[str, Row]:
        """The side that a controller holds, and a regulator there that moves on from the present tap."""
        held, tapped = control.text("side") or "lv", element.text("tap_side")
        limits = [self._turns(element, name, "tap", element.number(end)) for end in ("tap_min", "tap_max")]
        if held not in turns or tapped not in turns or limits[0] == limits[1]:
            self._model.notes.warn(msg("pandapower.controller_left_out"), "transformers", name)
            return "", {}
        limits = [(each / turns[tapped]) ** (1 if held == tapped else -1) for each in limits]
        target, band = _band_pu(control)
        step = abs(element.number("tap_step_percent")) / 100 / turns[tapped] if band else _SMOOTH_STEP_PU
        self._model.notes.assume(
            msg("pandapower.tap_control"), msg("pandapower.as_regulator"), "transformers", name
        )
        return held, {
            "target_pu": target,
            "band_pu": max(band, _BAND_OVER_STEP * step),
            "step_pu": step,
            "min_ratio": min(*limits, 1),
            "max_ratio": max(*limits, 1),
        }


def _band_pu(control: Element) -> tuple[float, float]:
    """The middle and width of a controller's band. A continuous one has no width."""
    lower, upper = control.positive("vm_lower_pu"), control.positive("vm_upper_pu")
    return ((lower + upper) / 2, upper - lower) if upper >= lower else (control.positive("vm_set_pu"), 0)
