"""The sources and generators tables."""

import cmath
import math
import re

from gridrisk.messages import figure, msg

from .draft import OUT_OF_SERVICE, Draft, Row
from .earthing import SOLID_NEUTRAL
from .impedance import passive
from .model import Generator, Source
from .tracing import source_kv

_STRONGEST_MVA = 1e7
_UNEARTHED_RATIO = 1e9
_LEAST_ANGLE_DEG = 0.01
_SAME = 1e-3
_INVERTER_MODEL = 7
_INVERTER_NAME = re.compile("(?<![a-z])(pv|ufv|bess|ess)(?![a-z])|solar|inverter|batter")
# A generator with no machine data and a smaller rating is taken to be a rooftop inverter.
_LEAST_MACHINE_KVA = 100


def add_sources(draft: Draft, sources: list[Source]) -> None:
    """One row for each source, but only one for the single-phase sources that share a bus."""
    single_phase: dict[str, Source] = {}
    for source in sources:
        bus, single = source.terminal.bus, len(source.terminal.nodes) == 1
        if not source.in_service or bus not in draft.trace.island:
            draft.notes.skip(OUT_OF_SERVICE, ids=source.key)
        elif single and (first := single_phase.setdefault(bus, source)) is not source:
            draft.notes.skip(msg("opendss.single_phase_sources"), ids=source.name)
            if (
                abs(source.kv * source.pu / (first.kv * first.pu or 1) - 1) > _SAME
                or source.ohms != first.ohms
            ):
                draft.notes.warn(msg("opendss.unequal_sources"), ids=source.name)
        else:
            row = {"bus": draft.bus(bus), "frequency_hz": draft.frequency_hz}
            row |= _strength(draft, source) | _voltage(draft, source)
            _record_source(draft, source, draft.add("sources", source, row))


def _voltage(draft: Draft, source: Source) -> Row:
    """The model's angle is that of its first conductor, which need not be phase A."""
    first = draft.trace.live.get(source.terminal.points[0])
    row: Row = {
        "voltage_pu": source.pu * source_kv(source) / draft.trace.level[source.terminal.bus].kv,
        "voltage_angle_deg": math.remainder(
            source.angle_deg + 120 * "ABC".index(first.phase if first else "A"), 360
        ),
        "voltage_at": "behind-impedance",
    }
    z1, z2 = complex(*source.ohms[:2]), complex(*source.ohms[4:])
    if abs(z2 - z1) > _SAME * abs(z1):
        row |= {"r2_ohm": max(z2.real, 0), "x2_ohm": max(z2.imag, 1e-9)}
    return row


def _strength(draft: Draft, source: Source) -> Row:
    """Z1 = kV²/mva_3ph and 2·Z1 + Z0 = 3·kV²/mva_1ph, with the source's ohms kept at its bus's voltage."""
    base_ohm = draft.trace.level[source.terminal.bus].kv ** 2
    z1, z0 = (passive(complex(*source.ohms[start : start + 2])) / base_ohm for start in (0, 2))
    earthing: complex | None = 0
    if len(source.terminal.nodes) == 1:
        z1 = z0 = (2 * z1 + z0) / 3
    else:
        earthing = draft.neutrals.ohm(source.star.points[0])
        if draft.neutrals.is_made_solid(source.star.points[0]):
            draft.notes.assume(*SOLID_NEUTRAL, "", source.key)
    z1, z0 = (cmath.rect(max(abs(z), 1.001 / _STRONGEST_MVA), _angle(z)) for z in (z1, z0))
    z0 = z0 if abs(z0) > 1e-5 * abs(z1) else 1e-5 * z1
    row = {"mva_3ph": 1 / abs(z1), "angle_3ph_deg": math.degrees(cmath.phase(z1))}
    if earthing is None or abs(z0) > _UNEARTHED_RATIO * abs(z1):
        return row | {"mva_1ph": 0, "angle_1ph_deg": row["angle_3ph_deg"]}
    loop = 2 * z1 + z0 + 3 * passive(earthing) / base_ohm
    return row | {"mva_1ph": 3 / abs(loop), "angle_1ph_deg": min(math.degrees(cmath.phase(loop)), 90)}


def _angle(z: complex) -> float:
    return max(cmath.phase(z), math.radians(_LEAST_ANGLE_DEG)) if z else math.pi / 2


def _record_source(draft: Draft, source: Source, name: str) -> None:
    row = draft.rows["sources"][-1]
    for given, column in (("mvasc3", "mva_3ph"), ("mvasc1", "mva_1ph")):
        if given not in source.stated:
            what = msg("opendss.no_source_strength", column=column)
            draft.notes.assume(
                what, msg("common.quantity", value=figure(row[column], ".4g"), unit="MVA"), "sources", name
            )


def add_generators(draft: Draft, units: list[Generator]) -> None:
    for unit in units:
        nodes = [node for node in unit.terminal.points if node in draft.trace.live]
        if not unit.in_service or not nodes or unit.kva <= 0:
            draft.notes.skip(OUT_OF_SERVICE, ids=unit.key)
            continue
        machine = _is_machine(unit) and len(draft.trace.phases(nodes)) == 3
        row: Row = {
            "bus": draft.bus_of(nodes[0]),
            "kind": "synchronous" if machine else "inverter",
            "kva": unit.kva,
            "kw": round(unit.kw, 6),
            "kvar": round(unit.kvar, 6),
        }
        if not machine:
            row |= {
                "phases": draft.trace.phases(nodes),
                "current_limit_pu": min(unit.limit_pu, 10),
                "reactive_gain": 0,
            }
        if machine and (x_pu := unit.stated.get("xdpp") or unit.stated.get("xdp")):
            row["x_percent"] = 100 * x_pu
            if unit.stated.get("xrdp", 0) > 0:
                row["r_percent"] = 100 * x_pu / unit.stated["xrdp"]
        name = draft.add("generators", unit, row)
        if unit.kind == "generator":
            value = msg("opendss.synchronous_unearthed") if machine else msg("opendss.inverter")
            draft.notes.assume(
                msg("opendss.generator_kind", column="kind, x0_percent"), value, "generators", name
            )


def _is_machine(unit: Generator) -> bool:
    """Models use Generator for photovoltaics too."""
    if unit.kind != "generator" or unit.stated.get("model") == _INVERTER_MODEL:
        return False
    has_data = bool(unit.stated.keys() & {"xdp", "xdpp"})
    return has_data or (
        unit.kva >= _LEAST_MACHINE_KVA and not _INVERTER_NAME.search(f"{unit.name} {unit.shape}")
    )
