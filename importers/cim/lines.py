"""Lines, and the reactors and capacitors that lie in series with them."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from gridrisk.messages import msg
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV

from ..line_constants import Matrices, sequence_matrices
from ..linecodes import kind_by_surge
from ..windings import phase_name
from .conductors import PER_LENGTH, SPACINGS, Strand, geometry, phase_matrices, strands_of
from .dialect import MOST_OHM_M
from .document import Item
from .model import NO_IMPEDANCE, Bus, Model, Row
from .wiring import LINES, SERIES

USUAL_OHM_KM, _CABLE_OHM_KM = 0.4, 0.12
_UNITS_KM = {"km": 1.0, "kft": 0.3048, "mi": 1.609344}
# Some releases of OpenDSS write the susceptance of a sequence impedance 10⁹ times too small.
_LEAST_NF = 1e-5
_SHORTEST_KM = 0.005
_MANY_LINES = 5


@dataclass(frozen=True)
class _Type:
    """The cells that lines of one construction share, and the km in one unit of their lengths."""

    cells: Row
    km: float
    unit: str = ""
    kind_inferred: bool = False


def add_lines(model: Model) -> None:
    """Add the line segments and the series impedances."""
    types: dict[tuple[Item, tuple[Strand, ...]], _Type] = {}
    model.each(
        "lines", model.take("lines", *LINES), lambda _, line, name: _add_line(model, line, name, types)
    )
    _doubt_lengths(model)
    in_series = model.take("lines", *SERIES, only=lambda each: len(model.wiring.terminals[each]) != 1)
    model.each("lines", in_series, _add_series)


def _doubt_lengths(model: Model) -> None:
    """A low-voltage network may really be drawn a metre at a time."""
    low = {row["id"] for row in model.tables["buses"] if row["kv"] < LOW_VOLTAGE_UNDER_KV}
    lines = (row for row in model.tables["lines"] if row["length_km"] and row["from_bus"] not in low)
    km = {row["id"]: row["length_km"] for row in lines}
    if len(km) >= _MANY_LINES and (median(km.values()) < _SHORTEST_KM or set(km.values()) == {1}):
        model.notes.warn(msg("cim.doubtful_lengths"), "lines", km)


def _add_line(
    model: Model, line: Item, name: str, types: dict[tuple[Item, tuple[Strand, ...]], _Type]
) -> None:
    start, end = model.buses(line, 2)
    if start is end:
        model.notes.skip(msg("cim.same_node"), "lines", name)
        return
    strands = strands_of(line, model.wiring.terminals[line][0])
    phases = [each.phase for each in strands if each.phase != "N"]
    length = line.number("length")
    if length < 0:
        raise line.flaw("length", f"{length:g} is negative")
    code = next(iter(line.described_by(*PER_LENGTH) or line.described_by(*SPACINGS)), None)
    if code is None or (math.isnan(length) and line.pair("r", "x")):
        cells = _by_ohms(model, line, name, phases, length * model.dialect.km)
    else:
        if (code, strands) not in types:
            types[code, strands] = _type(model, code, strands, phases)
        cells = _by_type(model, name, types[code, strands], line.needed("length"))
    if not (cells["r1_ohm_km"] or cells["x1_ohm_km"]) and (length > 0 or cells["length_km"]):
        model.notes.assume(msg("cim.no_impedance"), msg("cim.link"), "lines", name)
        cells = dict(NO_IMPEDANCE)
    rated = {"rating_a": amperes} if (amperes := rating_a(model, line)) > 0 else {}
    row = {"id": name, "from_bus": start.id, "to_bus": end.id, "phases": phase_name(phases)}
    model.tables["lines"].append(row | cells | rated)
    for terminal in model.wiring.terminals[line]:
        model.open_if_disconnected(terminal, name)


def _by_type(model: Model, name: str, type: _Type, length: float) -> Row:
    if type.unit:
        model.notes.warn(msg("cim.length_unit", unit=type.unit), "lines", name)
    if type.kind_inferred:
        _note_kind(model, name, type.cells["kind"])
    return type.cells | {"length_km": length * type.km}


def _type(model: Model, code: Item, strands: tuple[Strand, ...], phases: list[str]) -> _Type:
    if code.kind in SPACINGS:
        matrices, kind, amperes = geometry(code, strands, model.dialect.frequency_hz)
        cells = model.codes.cells(code.name[:200], phases, *matrices)
        return _Type(cells | {"kind": kind, "rating_a": amperes}, model.dialect.km)
    if code.kind == "PerLengthSequenceImpedance":
        unit, km, per_km = _units(model, code.needed("x"))
        cells = _sequence_cells(model, code, per_km)
        c_nf_km = cells["c1_nf_km"]
    else:
        z, b = phase_matrices(code, strands)
        own = z.imag.trace() / len(z)
        unit, km, per_km = _units(model, own / 2 if len(z) == 1 else own - z.imag[0, 1])
        c = b * per_km * 1e9 / (2 * math.pi * model.dialect.frequency_hz)
        cells = model.codes.cells(code.name[:200], phases, z * per_km, c) if z.any() else dict(NO_IMPEDANCE)
        c_nf_km = c[0, 0] - (c[0, 1] if len(c) > 1 else 0)
    likely = kind_by_surge(cells["x1_ohm_km"], c_nf_km, model.dialect.frequency_hz)
    return _Type(cells | {"kind": likely}, km, unit, likely is not None)


def _units(model: Model, x: float) -> tuple[str, float, float]:
    """From a reactance per unit of length: a unit to warn of, the km in a length, and the units in a km."""
    if x < MOST_OHM_M:
        return "", model.dialect.km, 1000
    if not model.dialect.from_opendss:
        return "", model.dialect.km, 1
    # OpenDSS writes the lengths of a model that has no units as if they were metres.
    units = ("km",) if model.dialect.frequency_hz == 50 else tuple(_UNITS_KM)
    unit = min(units, key=lambda each: abs(math.log(x / _UNITS_KM[each] / USUAL_OHM_KM)))
    return unit, _UNITS_KM[unit], 1 / _UNITS_KM[unit]


def _by_ohms(model: Model, line: Item, name: str, phases: list[str], km: float) -> Row:
    if "r" not in line.values and "x" not in line.values:
        raise line.flaw(
            "r", "It has no impedance", "Give r and x, a per-length impedance, or wires and a spacing"
        )
    z = complex(line.needed("r"), line.needed("x"))
    if z.real < 0 or z.imag < 0:
        return lumped(model, name, phases, _series_matrices(z, line.pair("r0", "x0"), len(phases)))
    whole = _sequence_cells(model, line, 1)
    kind = kind_by_surge(z.imag, whole["c1_nf_km"], model.dialect.frequency_hz)
    # OpenDSS writes a length of 1 m for any line that is given by its own sequence values.
    if not km > 0 or z.imag > 1000 * MOST_OHM_M * km:
        ohm_km = _CABLE_OHM_KM if kind == "cable" else USUAL_OHM_KM
        km = (z.imag or z.real) / ohm_km
        if km < _SHORTEST_KM:
            return dict(NO_IMPEDANCE)
        model.notes.warn(msg("cim.length_from_ohms", ohm_km=ohm_km), "lines", name)
    if kind:
        _note_kind(model, name, kind)
    return {column: value / km for column, value in whole.items()} | {"length_km": km, "kind": kind}


def _sequence_cells(model: Model, item: Item, factor: float) -> Row:
    z1, z0 = complex(item.needed("r"), item.needed("x")) * factor, item.pair("r0", "x0") * factor
    c1, c0 = (
        max(item.number(key, 0), 0) * factor * 1e9 / (2 * math.pi * model.dialect.frequency_hz)
        for key in ("bch", "b0ch")
    )
    if model.dialect.from_opendss and c1 < _LEAST_NF:
        c1, c0 = 1e9 * c1, 1e9 * c0
    if c1 and not c0:
        ratio = 1 if kind_by_surge(z1.imag, c1, model.dialect.frequency_hz) == "cable" else 0.5
        c0 = ratio * c1
        model.notes.assume(
            msg("cim.c0", column="c0_nf_km"), msg("common.multiple", ratio=ratio, of="c1_nf_km")
        )
    z0 = z0 or complex(math.nan, math.nan)
    ohms = {"r1_ohm_km": z1.real, "x1_ohm_km": z1.imag, "r0_ohm_km": z0.real, "x0_ohm_km": z0.imag}
    return ohms | {"c1_nf_km": c1, "c0_nf_km": c0}


def _note_kind(model: Model, name: str, kind: str) -> None:
    word = msg("cim.cable") if kind == "cable" else msg("cim.overhead")
    model.notes.assume(msg("cim.kind", column="kind"), word, "lines", name)


def _add_series(model: Model, item: Item, name: str) -> None:
    start, end = model.buses(item, 2)
    if start is end:
        model.notes.skip(msg("cim.same_node"), "lines", name)
        return
    z0 = item.pair("r0", "x0") or item.pair("zeroR12", "zeroX12")
    matrices = _series_matrices(complex(item.number("r", 0), item.needed("x")), z0, 3)
    add_link(model, name, start, end, lumped(model, name, list("ABC"), matrices))
    if not z0:
        model.notes.assume(msg("cim.series_z0"), msg("cim.positive_sequence"), "lines", name)
    for terminal in model.wiring.terminals[item]:
        model.open_if_disconnected(terminal, name)


def _series_matrices(z1: complex, z0: complex, count: int) -> Matrices:
    z1, z0 = (complex(max(z.real, 0), z.imag) for z in (z1, z0 or z1))
    return sequence_matrices(count, z1, z0)


def lumped(model: Model, name: str, phases: list[str], ohms: Matrices) -> Row:
    """The cells of an impedance that is no line: a very short one that never fails."""
    if not ohms.z_ohm_km.any():
        return dict(NO_IMPEDANCE)
    km = max(0.001, float(np.abs(ohms.z_ohm_km).max()) / 1e5)
    cells = model.codes.cells(name, phases, ohms.z_ohm_km / km, ohms.c_nf_km)
    return cells | {"length_km": km, "faults_per_km_year": 0}


def add_link(model: Model, name: str, start: Bus, end: Bus, cells: Row) -> None:
    """Add a line that is not one of the model's line segments."""
    model.tables["lines"].append({"id": name, "from_bus": start.id, "to_bus": end.id, **cells})


def rating_a(model: Model, branch: Item) -> float:
    """The least of its current limits, which is the one that it may carry for good."""
    holders = (branch, *model.wiring.terminals[branch])
    sets = (each for holder in holders for each in holder.linked("OperationalLimitSet"))
    limits = (limit.positive("value", "normalValue") for each in sets for limit in _current_limits(each))
    return min((each for each in limits if each < 1e6), default=math.nan)


def _current_limits(limit_set: Item) -> list[Item]:
    return limit_set.document.pointing("CurrentLimit").get(limit_set, [])
