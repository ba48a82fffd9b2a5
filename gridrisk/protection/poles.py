"""Which poles of which devices each conductor's supply comes through.

Every conductor has a *supply*: a set of bits. An opening has a set of *lost* bits, and cuts off those below
the device whose supply holds one of them.

- Bit 0 is in every supply. A device that opens all its phases loses that.
- A *level* is what lies behind one number of transformers that mix or rename the phases. Where devices open
  single phases, it has a bit for each phase, which passes on to all that needs this phase.
- Where phases reach a bus by different routes, each device on the routes has bits of its own.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Ints
from gridrisk.network.conductors import phases_needed
from gridrisk.network.notation import Opens
from gridrisk.network.plant import has_phase
from gridrisk.network.topology import Topology
from gridrisk.network.tree import components
from gridrisk.protection.zones import Zones

EVERYONE = 1
_BITS = 63


@dataclass(frozen=True, eq=False)
class Poles:
    """A branch's conductors are those of its first end."""

    of_phase: Ints  # [device, phase]: the bit that is lost when this pole opens; 0 if there is no such pole
    on_route: Bools  # of each device: others supply the same zone, on other phases
    held_together: Bools  # it cuts off its whole zone against its cells: in a mesh, or for lack of bits
    bus_supply: Ints  # [bus, phase]
    branch_supply: Ints

    @classmethod
    def of(cls, topology: Topology, zones: Zones, fuses_open: Opens) -> "Poles":
        """The poles of a prepared network. A device in a mesh opens all its phases."""
        devices, branch = topology.network["devices"], topology.device_branch
        present = has_phase(topology.end_phases[branch, topology.device_end])
        usual = np.where(devices["kind"] == "fuse", fuses_open, "all-phases")
        acts = np.isin(np.arange(len(devices)), zones.infeeds)
        singly = (
            acts & (devices["opens"].where(devices["opens"].notna(), usual) == "faulted-phases").to_numpy()
        )
        singly &= present.sum(axis=1) > 1
        in_mesh = singly & topology.meshed[branch] & devices["opens"].notna().to_numpy()
        singly &= ~topology.meshed[branch]
        on_route = acts & topology.on_phase_route[branch]
        if not (singly | on_route).any():
            supplies = (np.full((len(each), 3), EVERYONE) for each in (topology.kv, topology.branch_ids))
            return cls(EVERYONE * present, on_route, in_mesh, *supplies)

        needs, level = _levels(topology)
        device_level = level[topology.branch_buses[branch, topology.device_end]]
        levels = np.unique(device_level[singly & ~on_route])
        first = 1 + 3 * np.searchsorted(levels, device_level)
        first[on_route] = 1 + 3 * len(levels) + _bits_above(zones, on_route * (1 + 2 * singly))[on_route]
        untraced = (singly | on_route) & (first + 3 > _BITS)
        on_route, singly = on_route & ~untraced, singly & ~untraced
        of_phase = present * (
            1 << first[:, None] * (singly | on_route)[:, None] + np.arange(3) * singly[:, None]
        )

        levels = levels[: (_BITS - 1) // 3]
        own = np.isin(level, levels)[:, None] * (
            2 << 3 * np.searchsorted(levels, level)[:, None] + np.arange(3)
        )
        passed = np.zeros((len(topology.branch_ids), 2, 3), np.int64)
        np.bitwise_or.at(passed, (branch[on_route], topology.device_end[on_route]), of_phase[on_route])
        supply = _traced(topology, needs, level, own | EVERYONE, passed)
        return cls(
            of_phase, on_route, in_mesh | untraced, supply[: len(topology.kv)], supply[len(topology.kv) :]
        )

    @property
    def of_device(self) -> Ints:
        """All the bits of each device."""
        return np.bitwise_or.reduce(self.of_phase, axis=1)

    @property
    def are_ganged(self) -> bool:
        """Whether every opening cuts off its whole zone."""
        return bool((self.of_phase <= EVERYONE).all())

    def taken(self, buses: Ints, phases: Ints) -> Ints:
        """The supply of loads on these phases of these buses."""
        return np.bitwise_or.reduce(self.bus_supply[buses] * has_phase(phases), axis=1) | EVERYONE

    def nearest(self, zones: Zones, zone: Ints, supply: Ints) -> Ints:
        """From each zone upward, the first whose device this supply comes through."""
        of_zone = np.full(len(zones.end) + 1, EVERYONE)
        of_zone[1:-1] = np.where(self.on_route, self.of_device, EVERYONE)[zones.first_device[1:]]
        zone = zone.copy()
        while (beside := of_zone[zone] & supply == 0).any():
            zone[beside] = zones.parent[zone[beside]]
        return zone


def _levels(topology: Topology) -> tuple[Bools, Ints]:
    """``phases_needed`` for every branch, and each bus's level."""
    network, count = topology.network, topology.line_count
    straight = np.eye(3, dtype=bool) & has_phase(topology.branch_phases)[:, None, None]
    needs = np.repeat(straight, 2, axis=1)
    needs[count:] = phases_needed(
        network["transformers"], network["windings"], topology.branch_phases[count:]
    )
    mixes = (needs != straight).any(axis=(1, 2, 3))
    part, level = topology.parts(~mixes), np.full(len(topology.kv), len(topology.kv))
    np.minimum.at(level, part, topology.tree.sum_above(np.append(mixes, 0)[topology.tree.feed]))
    return needs, level[part]


def _bits_above(zones: Zones, bits: Ints) -> Ints:
    """For each device that feeds a zone alone, the sum of ``bits`` over the devices above it."""
    device, size = zones.first_device[1:], len(zones.end)
    rises = np.r_[0, bits[device], 0] - np.bincount(zones.end[1:], bits[device], size + 1).astype(np.int64)
    above = np.zeros(len(bits), np.int64)
    above[device] = np.cumsum(rises)[1:-1] - bits[device]
    return above


def _traced(topology: Topology, needs: Bools, level: Ints, own: Ints, passed: Ints) -> Ints:
    """The supply of each conductor, as ``[buses and then branches, phase]``.

    ``own`` is what each bus's conductors have by themselves, and ``passed`` what is gained at each end of
    a branch, as ``[branch, end, phase]``. A transformer's windings lie at its second end.
    """
    buses, branches = len(topology.kv), np.arange(len(topology.branch_ids))
    straight = np.eye(3, dtype=bool) & has_phase(topology.branch_phases)[:, None, None]
    mixes = (needs != straight).any(axis=(1, 2, 3))
    attached = (topology.branch_terminals < buses) & topology.energised[:, None]
    rise = np.diff(level[topology.branch_buses]).ravel()
    forward = np.where(topology.closed, topology.near == topology.from_bus, attached[:, 0])
    forward = np.where(mixes & topology.closed, rise > 0, forward)
    # A transformer between two places of one level closes a ring, and passes on nothing that is not there.
    attached[:, 1] &= ~(mixes & topology.closed & (rise == 0))
    forward |= ~attached[:, 1]

    edges = []
    for end, joins in enumerate(
        (straight[:, 0], np.where(forward[:, None, None], needs[:, 0], needs[:, 1].mT))
    ):
        branch, inner, outer = np.nonzero(joins & attached[:, end, None, None])
        pair = 3 * topology.branch_buses[branch, end] + outer, 3 * (buses + branches[branch]) + inner
        start, stop = np.where(forward[branch] == (end == 0), pair, pair[::-1])
        bits = passed[branch, end, outer]
        edges.append([start, stop, bits, (bits != 0) | (mixes[branch] & (end == 1))])
    start, stop, bits, directed = np.hstack(edges)
    directed = directed == 1
    part = components(3 * (buses + len(branches)), np.column_stack([start, stop])[~directed])
    supply, before = np.full(part.max() + 1, EVERYONE), np.zeros(0, np.int64)
    np.bitwise_or.at(supply, part[: 3 * buses], own.ravel())
    start, stop, bits = part[start[directed]], part[stop[directed]], bits[directed]
    while not np.array_equal(supply, before):
        before = supply.copy()
        np.bitwise_or.at(supply, stop, before[start] | bits)
    return supply[part].reshape(-1, 3)
