"""The points of supply: a node's equivalent, or the substation equipment that it names."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gridrisk.messages import figure, msg

from .draft import Draft
from .records import Model, Record
from .sections import Section
from .vocabulary import IN_PER_UNIT

_ROOT3 = math.sqrt(3)
_STIFFEST_MVA = 1e7
_SAME_WITHIN = 0.02


@dataclass(frozen=True)
class Source:
    """``z_ohm`` is by sequence: zero, positive, negative. A value that the model lacks is 0."""

    name: str
    node: str
    network: str
    equipment: str
    kv: float
    operating_kv: float
    z_ohm: tuple[complex, ...]
    is_earthed: bool
    is_doubtful: bool


def read_sources(model: Model, sections: list[Section]) -> dict[str, Source]:
    """The sources by node. A feeder's equivalent is no source where the model has the network above it."""
    heads = {each.text("NetworkID"): each.text("HeadNodeID") for each in model.records["Topo"]}
    for kind in ("HeadNodes", "Source", "SourceEquivalent"):
        heads |= {each.text("NetworkID"): each.text("NodeID") for each in model.records[kind]}
    networks_at = defaultdict(list)
    for section in sections:
        for node in section.nodes.values() if section.closed and section.in_service else ():
            networks_at[node].append(section.network)
    wired = {node: each.network for each in sections for node in each.nodes.values()}
    named = {each.needed("NodeID"): each for each in model.records["Source"]}
    equivalents = {each.needed("NodeID"): each for each in model.records["SourceEquivalent"][::-1]}
    stations = {each.text("NetworkID") for each in model.records["Topo"] if not _is_feeder(each)}
    sources, head_nodes = {}, set(heads.values())
    for node in dict.fromkeys([*named, *reversed(equivalents)]):
        above = [each for each in networks_at[node] if heads.get(each) not in (None, "", node)]
        if node not in wired:
            model.notes.skip(msg("cyme.idle_sources"), "sources", node)
        elif node in head_nodes and any(node not in named or each in stations for each in above):
            model.notes.skip(msg("cyme.fed_heads"), "sources", node)
        else:
            sources[node] = _source(model, node, wired[node], named.get(node), equivalents.get(node))
    return sources


def _is_feeder(network: Record) -> bool:
    return network.text("NetworkType").lower() in ("", "feeder")


def _source(
    model: Model, node: str, network: str, setting: Record | None, equivalent: Record | None
) -> Source:
    equipment = model.find("SubstationDB", setting.text("EqID")) if setting else None
    given = [each for each in (equivalent, setting, equipment) if each]
    operating_kv = next(filter(None, map(_operating_kv, given)), 0)
    kv = next(filter(None, (each.number("KVLL") for each in given)), operating_kv)
    if not kv:
        given[0].refuse("KVLL", "The source has no voltage", "Give it one, and export its equipment too")
    if 0.9 < operating_kv / _ROOT3 / kv < 1.1:
        operating_kv /= _ROOT3
        model.notes.warn(msg("cyme.operating_voltage"), "sources", given[0].name)
    if operating_kv and not 0.5 <= operating_kv / kv <= 1.5:
        message = f"The source's operating voltage of {operating_kv:g} kV is far from its nominal {kv:g} kV"
        given[0].refuse("KVLL", message, "Correct one of them")
    second = any(each.flag("UseSecondLevelImpedance") for each in given)
    stated = [z for each in given if (z := _impedances(each, kv, second))[1]] or [(0j, 0j, 0j)]
    doubtful = any(abs(z[1] / stated[0][1] - 1) > _SAME_WITHIN for z in stated[1:])
    head = model.find("HeadNodes", node, "NodeID")
    connections = [each.connection() for each in given]
    if equipment is None:
        connections += [each.connection("EquivalentSourceConfiguration") for each in (*given, head) if each]
    name, kind = (setting.name, setting.text("EqID")) if setting else (node, "")
    earthed = not {"D", "Y"}.intersection(connections)
    return Source(name, node, network, kind, kv, operating_kv or kv, stated[0], earthed, doubtful)


def _operating_kv(record: Record) -> float:
    phase_kv = [kv for phase in "ABC" if (kv := record.number(f"OperatingVoltage{phase}"))]
    return _ROOT3 * sum(phase_kv) / len(phase_kv) if phase_kv else record.number("DesiredVoltage")


def _impedances(record: Record, kv: float, second_level: bool) -> tuple[complex, ...]:
    level = "SecondLevel" * second_level
    z = [record.ohms(f"{level}R{sequence}", f"{level}X{sequence}") for sequence in "012"]
    per_unit = record.code("ImpedanceUnit", IN_PER_UNIT, False) and z[1]
    return tuple(each * (kv**2 / record.positive("BaseMVA") if per_unit else 1) for each in z)


def add_source(draft: Draft, source: Source, **more: Any) -> str:
    """Add a row of ``sources``, and give its id."""
    z0, z1, z2 = source.z_ohm
    mva = source.kv**2 / abs(z1) if z1 else math.inf
    cells = {"mva_3ph": mva, "voltage_pu": round(source.operating_kv / source.kv, 6), **more}
    if not z1:
        cells["mva_3ph"] = draft.defaults.source.mva_at(source.kv)
    else:
        cells |= {"mva_3ph": min(mva, _STIFFEST_MVA), "angle_3ph_deg": math.degrees(cmath.phase(z1))}
        if z0 and mva <= _STIFFEST_MVA:
            loop = 2 * z1 + z0
            cells |= {
                "mva_1ph": 3 * source.kv**2 / abs(loop),
                "angle_1ph_deg": math.degrees(cmath.phase(loop)),
            }
        if z2 not in (0, z1):
            cells |= {"r2_ohm": z2.real, "x2_ohm": z2.imag}
    if not source.is_earthed:
        cells["mva_1ph"] = 0
    name = draft.add("sources", source.name, bus=source.node, frequency_hz=draft.frequency_hz, **cells)
    if mva > _STIFFEST_MVA:
        draft.notes.assume(msg("cyme.mva_3ph", column="mva_3ph"), figure(cells["mva_3ph"]), "sources", name)
    if source.is_doubtful:
        draft.notes.warn(msg("cyme.two_impedances"), "sources", name)
    return name
