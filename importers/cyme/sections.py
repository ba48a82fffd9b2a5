"""Sections, each with the devices that point to it and the phases that it passes."""

from collections import defaultdict
from dataclasses import dataclass, field

from gridrisk.errors import InputError, Problem
from gridrisk.messages import msg

from .records import Model, Record
from .vocabulary import (
    BYPASSED,
    DEVICES,
    DISCONNECTED,
    FROM,
    IN_SERIES,
    LINES,
    LOCATIONS,
    MIDDLE,
    SHUNTS,
    SWITCHES,
    TO,
)


@dataclass(eq=False)
class Section:
    """``phases`` are those that are wired, and ``closed`` those that all its switches pass.

    A section with ``problems`` is kept as a link, so that it can be weighed as an odd element.
    """

    id: str
    network: str
    nodes: dict[str, str]
    record: Record
    phases: str = "ABC"
    closed: str = "ABC"
    in_service: bool = True
    devices: list[Record] = field(default_factory=list)
    customers: list[Record] = field(default_factory=list)
    unread: list[Record] = field(default_factory=list)
    places: dict[Record, str] = field(default_factory=dict)
    open_switches: list[Record] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def having(self, kinds: tuple[str, ...]) -> list[Record]:
        """Its devices of these kinds."""
        return [each for each in self.devices if each.kind in kinds]

    def end_of(self, device: Record, middle: str = FROM) -> str:
        """The end at which a device sits, with ``middle`` for one that is at neither."""
        place = self.places.get(device, MIDDLE)
        return middle if place == MIDDLE else place


def other_end(end: str) -> str:
    """From for To, and To for From."""
    return TO if end == FROM else FROM


def common(phases: str, others: str) -> str:
    """The phases that are in both."""
    return "".join(each for each in phases if each in others)


def read_sections(model: Model) -> list[Section]:
    """Every section of the model."""
    sections: dict[str, Section] = {}
    for record in model.records["Section"]:
        name = record.needed("SectionID")
        nodes = {FROM: record.needed("FromNodeID"), TO: record.needed("ToNodeID")}
        if (first := sections.get(name)) is None:
            sections[name] = Section(name, record.text("NetworkID") or model.name, nodes, record)
        elif first.nodes == nodes and not common(first.record.phases("Phase"), record.phases("Phase")):
            # Converters write a bank's section once for each phase.
            first.record.cells["Phase"] = first.record.phases("Phase") + record.phases("Phase")
        else:
            message = f"The section is also in {first.record.origin.place}, line {first.record.line}"
            record.refuse("SectionID", message, "Keep one export in a folder, with each section once")
    strays: dict[str, list[Record]] = defaultdict(list)
    for kind in (*DEVICES, "CustomerLoads"):
        for record in model.records[kind]:
            if (section := sections.get(record.text("SectionID"))) is None:
                strays["load" if kind in ("Load", "CustomerLoads") else "device"].append(record)
            else:
                (section.customers if kind == "CustomerLoads" else section.devices).append(record)
    for record in model.unread:
        if section := sections.get(record.text("SectionID")):
            section.unread.append(record)
    if lost := strays["device"]:
        message = (
            f"[SECTION] lacks the section of this device{f' and of {len(lost) - 1} more' * bool(lost[1:])}"
        )
        lost[0].refuse("SectionID", message, "The file may be cut off. Export it again")
    model.notes.warn(msg("cyme.stray_loads"), "customers", [each.name for each in strays["load"]])
    for section in sections.values():
        try:
            _read_state(section)
        except InputError as error:
            section.problems += error.problems
    return list(sections.values())


def _read_state(section: Section) -> None:
    record = section.record
    if not (phases := record.phases("Phase")):
        record.refuse("Phase", "The section has no phase", "Give it its phases")
    section.phases = section.closed = phases
    if section.nodes[FROM] == section.nodes[TO]:
        record.refuse("ToNodeID", "The section runs from a node to itself", "Correct one end")
    for second in section.having(LINES)[1:2]:
        second.refuse("SectionID", "The section already has a line", "Keep one of them")
    section.devices = [each for each in section.devices if each.kind in SHUNTS or each.status != BYPASSED]
    section.places = {each: each.code("Location", LOCATIONS, MIDDLE) for each in section.devices}
    section.in_service = all(each.status != DISCONNECTED for each in section.having((*LINES, *IN_SERIES)))
    for switch in section.having(SWITCHES):
        closed = common(phases, _closed_phases(switch))
        section.open_switches += [] if closed else [switch]
        section.closed = common(section.closed, closed)
    if not section.closed and not section.open_switches:
        section.in_service = False


def is_normally_open(switch: Record) -> bool:
    """What its normal status says, which need not be its present one."""
    return switch.code(
        "NStatus", {"0": False, "closed": False, "close": False, "1": True, "open": True}, False
    )


def _closed_phases(switch: Record) -> str:
    if switch.status == DISCONNECTED or not switch.flag("Status", True):
        return ""
    if switch.text("ClosedPhase"):
        return switch.phases("ClosedPhase")
    return "" if is_normally_open(switch) else switch.phases("Phase", "ABC")
