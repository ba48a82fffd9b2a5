"""Step regulators as spans, and the regulators table: their ratios, and tap changers on transformers."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from gridrisk.messages import msg

from ..notes import Notes
from .banks import ROOT_3, Bank, Coil, Core
from .draft import Draft, Row
from .model import EARTH, Node, TapChanger, Transformer
from .spans import Span, Step, Wire
from .tracing import Trace

# A unit this near to 1:1 is a regulator if it has a RegControl, or else if its impedance is this small.
_RATIO = 0.02
_Z_PERCENT = 1.5
# A conductor beside an open delta, with no more ohms than this, is the jumper of its common phase.
_JUMPER_OHM = 0.05
_LEAST_RATIO, _MOST_RATIO = 0.5, 1.5


def is_regulator(bank: Bank) -> bool:
    """Whether each core joins like coils at the same voltage, as the engine models a step regulator."""
    if len(bank.buses) != 2 or any(len(unit.windings) != 2 for unit in bank.units):
        return False
    controlled = any(unit.changers for unit in bank.units)
    for first, second in (core.coils for core in bank.cores):
        alike = first.between_phases == second.between_phases and EARTH not in (
            first.start[1],
            second.start[1],
        )
        near = abs(first.kv / second.kv - 1) < _RATIO and _LEAST_RATIO < first.tap / second.tap < _MOST_RATIO
        stiff = abs(first.leg_percent + second.leg_percent) < _Z_PERCENT
        if not (alike and near and (controlled or stiff)) or (first.between_phases and len(bank.cores) == 3):
            return False
    return len({core.coils[0].between_phases for core in bank.cores}) == 1


def with_regulators(spans: list[Span], banks: list[Bank], notes: Notes) -> list[Span]:
    """The spans, and one for each bank. An open delta's takes in the jumper of its common phase."""
    jumpers = {
        frozenset(span.wires[0]): span
        for span in spans
        if len(span.wires) == 1 and not span.open_at and abs(span.z_ohm[0, 0]) < _JUMPER_OHM
    }
    regulators, taken = [_regulator_span(bank) for bank in banks], set()
    for span in regulators:
        for index, wire in enumerate(span.wires):
            if span.z_ohm[index, index]:
                continue
            if jumper := jumpers.pop(frozenset(wire), None):
                span.elements += jumper.elements
                taken.add(jumper)
            else:
                notes.warn(msg("opendss.no_jumper"), ids=span.element.key)
    return [span for span in spans if span not in taken] + regulators


def _regulator_span(bank: Bank) -> Span:
    """The ratio is at the regulated end, so the impedance is referred to the other."""
    near, far = bank.buses
    uses = Counter(end for core in bank.cores for coil in core.coils for end in coil.ends)
    ohms: dict[Wire, complex] = {}
    steps: dict[str, Step] = {}
    for core in bank.cores:
        inlet, outlet = core.coils[:: -1 if any(each.winding == 0 for each in core.unit.changers[:1]) else 1]
        own, common = zip(core.on(near)[0].ends, core.on(far)[0].ends, strict=True)
        if inlet.between_phases and uses[own[0]] > uses[common[0]]:
            own, common = common, own
        ohms[own] = _leakage_ohm(core, inlet.kv * inlet.tap)
        if inlet.between_phases:
            ohms.setdefault(common, 0)
        side, ratio = outlet.bus == far, outlet.kv * outlet.tap / (inlet.kv * inlet.tap)
        step = Step(core.unit, [], common[side] if inlet.between_phases else None, ratio)
        steps.setdefault(core.unit.key, step).outlets.append(own[side])
    return _span(bank.units, (near, far), ohms, steps.values())


def booster_spans(trace: Trace, bank: Bank) -> list[Span]:
    """A span for each regulator that is wired up on one bus from a shunt and a series coil; else none."""
    fed, spans = trace.fed.get(bank), []
    if fed is None or fed.secondaries:
        return []
    for core in bank.cores:
        nodes = {end for coil in core.coils for end in coil.ends}
        inlets, outlets = nodes & fed.supply.keys(), nodes & trace.moved.keys() - fed.supply.keys()
        if (
            not len(core.coils) == len(nodes) - 1 == len(nodes & trace.live.keys()) == 2
            or not inlets
            or not outlets
        ):
            return []
        (inlet,), (outlet,) = inlets, outlets
        # The two coils' volts per turn differ by the drop in the leakage: a·V_in + b·V_out.
        a, b = (_per_turn(core.coils[0], node) - _per_turn(core.coils[1], node) for node in (inlet, outlet))
        if trace.level[trace.bus_of(outlet)] != trace.level[fed.primary] or not a or not b:
            return []
        step = Step(core.unit, [outlet], None, -a / b)
        spans.append(
            _span([core.unit], (inlet[0], outlet[0]), {(inlet, outlet): _leakage_ohm(core, 1 / a)}, [step])
        )
    return spans


def _per_turn(coil: Coil, node: Node) -> float:
    return ((coil.start == node) - (coil.end == node)) / (coil.kv * coil.tap)


def _leakage_ohm(core: Core, kv: float) -> complex:
    return sum(coil.leg_percent for coil in core.coils) * 10 * kv**2 / core.kva


def _span(
    units: list[Transformer], buses: tuple[str, str], ohms: dict[Wire, complex], steps: Iterable[Step]
) -> Span:
    z_ohm = np.diag(np.array(list(ohms.values()), complex))
    return Span([*units], "regulator", buses, list(ohms), z_ohm, np.zeros(z_ohm.shape), steps=list(steps))


def add_step(draft: Draft, step: Step, branch: str, bus: str) -> None:
    """The row of a step regulator, unless it neither moves nor changes the voltage."""
    unit, outlets = step.unit, [node for node in step.outlets if node in draft.trace.live]
    wired_up = len({winding.terminal.bus for winding in unit.windings}) == 1
    changer = following(draft, unit, outlets if not wired_up else [])
    if outlets and (changer or abs(step.ratio - 1) > 1e-9):
        row: Row = {"branch": branch, "bus": bus, "phases": draft.trace.phases(outlets), "ratio": step.ratio}
        if step.common:
            row["common_phase"] = draft.trace.phases([step.common]) or None
        if changer:
            row |= control_cells(unit, changer, step.ratio, draft.buses[bus] / (1 if step.common else ROOT_3))
        draft.add("regulators", unit, row)


def following(
    draft: Draft, unit: Transformer, outlets: list[Node], bus: str | None = None
) -> TapChanger | None:
    """The control that holds these nodes of the unit, if the tables can state it. Any other is warned of."""
    found = None
    for each in (
        each
        for each in unit.changers
        if each.acts and bus in (None, unit.windings[each.winding].terminal.bus)
    ):
        # The tables measure the first of the phases.
        measured = bool(outlets) and draft.trace.live[outlets[0]].phase == draft.trace.phases(outlets)[0]
        sound = each.steps > 0 and each.band_v > 0 and 0 < each.min_tap < each.max_tap
        if found or not (measured and sound and each.holds):
            draft.notes.warn(msg("opendss.tap_kept"), ids=f"regcontrol.{each.name}")
        else:
            found = each
            for name in each.special:
                draft.notes.warn(msg("opendss.plain_control", name=name), ids=f"regcontrol.{each.name}")
    return found


def control_cells(unit: Transformer, changer: TapChanger, ratio: float, base_kv: float) -> Row:
    """The cells of a control that has reached ``ratio``. A tap on the other winding works the other way."""
    tap, own = unit.windings[changer.tap_winding].tap, changer.tap_winding == changer.winding
    ends = [ratio * (each / tap if own else tap / each) for each in (changer.min_tap, changer.max_tap, tap)]
    return {
        "target_pu": float(np.clip(changer.target_v / 1e3 / base_kv, _LEAST_RATIO, _MOST_RATIO)),
        "band_pu": min(changer.band_v / 1e3 / base_kv, 0.5),
        "step_pu": min(ratio / tap * (changer.max_tap - changer.min_tap) / changer.steps, 0.2),
        "min_ratio": max(min(ends), _LEAST_RATIO),
        "max_ratio": min(max(ends), _MOST_RATIO),
        "compensator_r_ohm": changer.r_ohm,
        "compensator_x_ohm": changer.x_ohm,
    }
