"""A section as branches in a row. One section may hold a line, a transformer, switches and loads together."""

from dataclasses import dataclass

from gridrisk.errors import InputError
from gridrisk.messages import msg

from ..windings import phase_name
from .banks import Supply
from .devices import add_device
from .draft import Draft
from .generators import add_generator
from .lines import add_line, add_series_impedance
from .loads import Outlet, add_loads, is_distributed
from .records import Record
from .regulators import add_regulator
from .sections import Section, common, other_end
from .shunts import add_shunt
from .tracing import Trace, conductors
from .transformers import add_transformer
from .vocabulary import INVERTERS, LINES, MACHINES, SHUNTS, SWITCHES


@dataclass(frozen=True)
class _Step:
    """A branch of a section, and the outlet at its far end."""

    device: Record | None
    branch: str
    outlet: Outlet


def add_section(draft: Draft, trace: Trace, section: Section, near_bus: str, far_bus: str) -> None:
    """Add a section's branches, then its switches at their ends, then what draws or feeds power."""
    near = trace.near[section]
    supply = trace.supply[near_bus]
    phases = _live_phases(draft, section, supply, trace.live[near_bus])
    start = Outlet(near_bus, phases, supply.legs)
    row = _in_order(trace, section)
    steps: list[_Step] = []
    for count, device in enumerate(row, 1):
        before = steps[-1].outlet if steps else start
        if bank := trace.banks.get(device) if device else None:
            supply, phases = bank.beyond(), bank.phases_out
        bus = far_bus if count == len(row) else draft.add_bus(f"{section.id}.{count}", supply.kv, before.bus)
        alone = len(row) == 1 or (device is not None and device.kind in LINES)
        name = section.id if alone else f"{section.id} link {count}"
        branch = _add_branch(draft, trace, section, device, name, before, bus)
        steps.append(_Step(device, branch, Outlet(bus, phases, supply.legs)))
    for switch in section.having(SWITCHES):
        at_near = section.end_of(switch, near) == near
        add_device(
            draft, section, switch, *((steps[0].branch, near_bus) if at_near else (steps[-1].branch, far_bus))
        )
    outlets = {each: _outlet(section, each, near, start, steps) for each in section.having(SHUNTS)}
    add_loads(draft, section, outlets, steps[-1].outlet)
    for device, outlet in outlets.items():
        if device.kind != "Load":
            (add_generator if device.kind in (*MACHINES, *INVERTERS) else add_shunt)(draft, device, outlet)
    for device in section.unread:
        draft.notes.warn(msg("cyme.unread_devices", kind=device.kind), ids=device.name)
    if not (section.devices or section.customers or section.unread):
        draft.notes.warn(msg("cyme.empty_sections"), "lines", section.id)


def _live_phases(draft: Draft, section: Section, supply: Supply, live: str) -> str:
    """The phases that a section is given: those that are wired, closed and supplied."""
    wired, closed = conductors(section.phases, supply), conductors(section.closed, supply)
    if closed and closed != wired:
        draft.notes.warn(msg("cyme.partly_open"), "lines", section.id)
    phases = common(closed or wired, live) or closed or wired
    if closed and phases != closed and section.having(LINES):
        draft.notes.warn(msg("cyme.dead_phases"), "lines", section.id)
    return phases


def _in_order(trace: Trace, section: Section) -> list[Record | None]:
    """What is in series, from the near end on. ``None`` is a link, which keeps a shunt inside a switch."""
    near, series = trace.near[section], trace.in_series(section)
    ahead = [each for each in series if section.end_of(each) == near]
    row: list[Record | None] = [*ahead, *section.having(LINES)[:1], *series[len(ahead) :]]
    shunts, far = section.having(SHUNTS), other_end(near)
    switched = {section.end_of(each, near) for each in section.having(SWITCHES)}
    if not row or (near in switched and any(_sits_near(section, each, near) for each in shunts)):
        row.insert(0, None)
    opened = any(section.end_of(each, near) == far for each in section.open_switches)
    along_line = row[-1] is not None and row[-1].kind in LINES and any(map(is_distributed, shunts))
    if (opened and shunts) or (far in switched and along_line):
        row.append(None)
    return row


def _sits_near(section: Section, shunt: Record, near: str) -> bool:
    return not is_distributed(shunt) and section.end_of(shunt, other_end(near)) == near


def _outlet(section: Section, shunt: Record, near: str, start: Outlet, steps: list[_Step]) -> Outlet:
    """Where a shunt connects. A distributed load is at the far end of its line."""
    if _sits_near(section, shunt, near):
        return steps[0].outlet if steps[0].device is None else start
    lines = [each for each in steps if each.device and each.device.kind in LINES]
    if lines and is_distributed(shunt):
        return lines[0].outlet
    return steps[-2 if steps[-1].device is None and steps[1:] else -1].outlet


def _add_branch(
    draft: Draft, trace: Trace, section: Section, device: Record | None, name: str, start: Outlet, end: str
) -> str:
    """One branch. If it cannot be read it is a link, and an odd element."""
    problems = section.problems
    try:
        if device is not None and not problems:
            if device in trace.banks:
                return add_transformer(draft, section, trace.banks[device], start.bus, end)
            if device.kind in LINES:
                return add_line(draft, section, device, start, end)
            add = add_regulator if device.kind == "Regulator" else add_series_impedance
            return add(draft, device, name, start, end)
    except InputError as error:
        problems = error.problems
    link = draft.add_link(name, start.bus, end, phase_name(start.phases))
    draft.blame(problems, "lines", link)
    return link
