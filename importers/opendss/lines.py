"""The lines table: lines, switches, series reactors and capacitors, and regulators."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Complexes, Floats
from gridrisk.messages import msg

from ..linecodes import LineCodes, sequence_cells
from .draft import Draft, Row
from .impedance import phase_capacitance, phase_matrix
from .kinds import kind_of
from .links import links_among
from .model import EARTH, Conductors
from .rates import LineRates
from .regulators import add_step
from .spans import Span
from .strands import Piece, side_by_side

# An impedance with no length is entered as a line this long, or as long as its size needs.
_SERIES_KM = 0.001
_MOST_OHM_KM = 1e5
_LEAST_OHM_KM = 1e-6
_MOST_NF_KM = 1e5
_ROUNDING = 1e-6

_KINDS = {
    "overhead": msg("opendss.overhead"),
    "covered": msg("opendss.covered"),
    "cable": msg("opendss.cable"),
}
_NEUTRALS = {"earthed": msg("opendss.earthed_both_ends"), "return": msg("opendss.return_conductor")}
_DEFAULTED = {
    "impedance": msg("opendss.lines_no_impedance", column="r1_ohm_km, x1_ohm_km"),
    "zero": msg("opendss.no_zero_sequence", column="r0_ohm_km, x0_ohm_km"),
    "length": msg("opendss.lines_no_length", column="length_km"),
}


def add_lines(
    draft: Draft, spans: list[Span], lengths_km: dict[str, float], rates: LineRates
) -> dict[str, Span]:
    """Add a row for each span, or one for those that carry different phases between the same buses.

    Gives the leading span of each row, by id.
    """
    links, codes = links_among(spans, lengths_km, draft.trace), LineCodes()
    found = (_pieces(draft, span, lengths_km.get(span.element.key, 0), span in links) for span in spans)
    pieces, draft.replaced = side_by_side([piece for each in found for piece in each])
    draft.notes.skip(msg("opendss.joined_buses"), ids=draft.replaced)
    leading = {_add_row(draft, group, rates, codes): group[0].span for group in _rows(pieces)}
    draft.rows["linecodes"] = codes.rows
    return leading


def _rows(pieces: list[Piece]) -> list[list[Piece]]:
    """The pieces that share a row, with the one that names it first."""
    routes: dict[tuple[frozenset[str], bool], list[list[Piece]]] = {}
    for piece in pieces:
        groups = routes.setdefault((frozenset(piece.span.buses), piece.span.open_at is None), [])
        free = (group for group in groups if not any(set(each.phases) & set(piece.phases) for each in group))
        if (group := next(free, None)) is None:
            groups.append(group := [])
        group.append(piece)
    rows = (group for groups in routes.values() for group in groups)
    return [sorted(row, key=lambda piece: (not piece.span.elements, -len(piece.phases))) for row in rows]


def _pieces(draft: Draft, span: Span, km: float, is_link: bool) -> Iterator[Piece]:
    """One piece for each circuit that the span carries."""
    trace, name = draft.trace, span.element.name
    circuits = _circuits(draft, span)
    if not circuits:
        _note_unused(draft, span)
        return
    duties = _other_conductors(draft, span, circuits)
    for buses, phases in circuits.items():
        if trace.level[buses[0]].kv != trace.level[buses[1]].kv:
            draft.notes.skip(msg("opendss.tie_between_voltages"), ids=name)
            continue
        groups = [phases[phase] for phase in sorted(phases)]
        z_ohm = phase_matrix(span.z_ohm * (not is_link), groups, duties["earthed"], duties["return"])
        own = span
        if buses != span.buses:
            own = replace(span, buses=buses, open_at=span.open_at and buses[span.buses.index(span.open_at)])
        used = frozenset(duty for duty in _NEUTRALS if duties[duty])
        yield Piece(own, "".join(sorted(phases)), z_ohm, phase_capacitance(span.c_nf, groups), km, used)
    if len(circuits) > 1:
        first, *others = ([index for group in each.values() for index in group] for each in circuits.values())
        if abs(span.z_ohm[np.ix_(first, others[0])]).max() > _ROUNDING * abs(span.z_ohm).max():
            draft.notes.warn(msg("opendss.coupled_circuits"), ids=name)


def _circuits(draft: Draft, span: Span) -> dict[tuple[str, str], dict[str, list[int]]]:
    """The conductors on each phase, by the buses at their ends. A tie's phase need only be at both."""
    trace = draft.trace
    circuits: dict[tuple[str, str], dict[str, list[int]]] = {}
    if span.open_at or trace.island.get(span.buses[0]) == trace.island.get(span.buses[1]):
        for index, (one, other) in enumerate(span.wires):
            near, far, phase = trace.bus_of(one), trace.bus_of(other), trace.phases([one])
            if (
                phase
                and near != far
                and phase in trace.phases(trace.nodes_at[far] if span.open_at else [other])
            ):
                circuits.setdefault((near, far), {}).setdefault(phase, []).append(index)
            elif phase and not span.open_at and trace.phases([other]) != phase:
                draft.notes.warn(msg("opendss.short_circuit"), ids=span.element.key)
    return circuits


def _other_conductors(
    draft: Draft, span: Span, circuits: dict[tuple[str, str], dict[str, list[int]]]
) -> dict[str, list[int]]:
    """The conductors that are no phase, by their duty."""
    live = {index for phases in circuits.values() for group in phases.values() for index in group}
    duties: dict[str, list[int]] = defaultdict(list)
    for index, wire in enumerate(span.wires):
        if index in live:
            continue
        touches_phase = any(node in draft.trace.live for node in wire)
        duty, exact = ("idle", True) if touches_phase else draft.neutrals.duty(wire)
        duties[duty].append(index)
        if not exact:
            draft.notes.warn(msg("opendss.neutral_partly_earthed"), ids=span.element.name)
        if duty == "idle" and all(EARTH < node <= 3 for _, node in wire):
            draft.notes.skip(msg("opendss.dead_conductors"), ids=span.element.name)
    return duties


def _note_unused(draft: Draft, span: Span) -> None:
    if span.open_at and span.has_phase_wire:
        draft.notes.skip(msg("opendss.tie_without_phases"), ids=span.element.name)
    elif span.has_phase_wire:
        draft.notes.skip(msg("opendss.lines_no_phase"), ids=span.element.name)


def _add_row(draft: Draft, group: list[Piece], rates: LineRates, codes: LineCodes) -> str:
    span, km = group[0].span, max(piece.km for piece in group)
    row: Row = {
        "from_bus": draft.bus(span.buses[0]),
        "to_bus": draft.bus(span.buses[1]),
        "phases": "".join(piece.phases for piece in group),
        **_per_km(group, km, codes),
    }
    if km and span.element.enabled:
        row |= rates.of(span.element, group[0].km)
    elif row["length_km"]:
        row["faults_per_km_year"] = 0
    drop = row["length_km"] and draft.trace.level[span.buses[0]].service and "faults_per_km_year" not in row
    if drop:
        row["faults_per_km_year"] = 0
    lines = (each for piece in group for each in piece.span.elements[:1] if isinstance(each, Conductors))
    if rating_a := min((line.rating_a for line in lines if line.rating_a), default=0):
        row["rating_a"] = rating_a
    name = draft.add("lines", span.element, row)
    draft.blame("lines", name, [element for piece in group for element in piece.span.elements][1:])
    if drop:
        draft.notes.assume(msg("opendss.service_faults", column="faults_per_km_year"), "0", "lines", name)
    _set_kind(draft, group[0], name)
    for each in (piece.span for piece in group):
        for end, bus in enumerate(each.buses, 1):
            for element in each.elements:
                draft.branch_at.setdefault((element.key, end), (name, draft.bus(bus)))
        for step in each.steps:
            at_far_end = any(far in step.outlets for _, far in each.wires)
            add_step(draft, step, name, draft.bus(each.buses[at_far_end]))
    _record(draft, name, group, lumped=not km and row["length_km"] > 0)
    return name


def _set_kind(draft: Draft, piece: Piece, name: str) -> None:
    line, kv = piece.span.element, draft.trace.level[piece.span.buses[0]].kv
    if (
        isinstance(line, Conductors)
        and piece.km
        and (found := kind_of(line, piece.km, kv, draft.frequency_hz))
    ):
        kind, evidence = found
        draft.rows["lines"][-1]["kind"] = kind
        draft.notes.assume(evidence, _KINDS[kind], "lines", name)


def _per_km(group: list[Piece], km: float, codes: LineCodes) -> Row:
    """A line's length and matrices. One that sequence values describe needs no line code."""
    phases = "".join(piece.phases for piece in group)
    z_ohm, c_nf = np.zeros((len(phases),) * 2, complex), np.zeros((len(phases),) * 2)
    for piece in group:
        rows = slice(phases.index(piece.phases), phases.index(piece.phases) + len(piece.phases))
        z_ohm[rows, rows], c_nf[rows, rows] = piece.z_ohm, piece.c_nf
    largest_ohm = abs(z_ohm).max()
    if not km and not largest_ohm:
        return {"length_km": 0, "r1_ohm_km": 0, "x1_ohm_km": 0}
    has_length, km = km > 0, max(km or _SERIES_KM, 3 * largest_ohm / _MOST_OHM_KM)
    z, c = np.asarray(z_ohm / km, complex), np.clip(c_nf / km * has_length, -_MOST_NF_KM, _MOST_NF_KM)
    least = max(_LEAST_OHM_KM, _ROUNDING * largest_ohm / km)
    for index, own in enumerate(z.diagonal().tolist()):
        z[index, index] = complex(max(own.real, 0), own.imag) if abs(own) > least else 1j * least
        c[index, index] = max(c[index, index], 0)
    if _is_transposed(z, c):
        return {"length_km": km, **sequence_cells(z, c), "c1_nf_km": min(c[0, 0] - c[0, 1], _MOST_NF_KM)}
    element = group[0].span.element
    code = element.build.code if isinstance(element, Conductors) else ""
    return {"length_km": km, **codes.cells(code or element.name, phases, z, c)}


def _is_transposed(z: Complexes, c: Floats) -> bool:
    """Whether three phases are alike, with sequence values that are not negative."""
    if len(z) < 3:
        return False
    for matrix in (z.real, z.imag, c):
        own, mutual = matrix[0, 0], matrix[0, 1]
        spread = abs(matrix - mutual - (own - mutual) * np.eye(3)).max()
        if spread > _ROUNDING * abs(own) or min(own - mutual, own + 2 * mutual) < 0:
            return False
    return True


def _record(draft: Draft, name: str, group: list[Piece], lumped: bool) -> None:
    notes, span = draft.notes, group[0].span
    others = [element.name for piece in group for element in piece.span.elements][1:]
    notes.skip(msg("opendss.joined_lines"), ids=others)
    if lumped:
        notes.assume(msg("opendss.series_impedance"), msg("opendss.short_line_no_faults"), "lines", name)
    elif span.role == "regulator":
        notes.assume(msg("opendss.regulator"), msg("opendss.link"), "lines", name)
    for duty in sorted({duty for piece in group for duty in piece.neutrals}):
        notes.assume(msg("opendss.neutral_conductor"), _NEUTRALS[duty], "lines", name)
    if isinstance(line := span.element, Conductors) and group[0].km:
        for what in line.defaulted:
            if (what != "length" or line.unit_km) and (what != "zero" or len(span.wires) > 1):
                notes.warn(_DEFAULTED[what], "lines", name)
        if not line.enabled:
            notes.assume(msg("opendss.disabled_line"), msg("opendss.open_tie_no_faults"), "lines", name)
