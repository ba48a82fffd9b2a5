"""Where each site of faults lies in the circuit and among the devices.

Sites are the branches, then the buses, then the two sides of each device. A fault in a device is on its side
of supply. If it has supply on both, as a tie or a breaker in a ring has, half of its faults are solved on
each side, and every one of them cuts off the zone on the other side too.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.network.plant import has_phase
from gridrisk.network.topology import Topology
from gridrisk.protection.poles import EVERYONE, Poles
from gridrisk.protection.zones import Zones


@dataclass(frozen=True, eq=False)
class Places:
    """Arrays run over the sites. The devices are left out if nothing but branches can fail."""

    segments: Ints  # [site, side]: those that the fault spoils; the same twice, except in a device
    meeting: Ints  # for a branch on the route of a phase, the segment where the routes meet; else -1
    zone: Ints
    other_zone: Ints  # that must be cut off too; -1 if there is none
    solved: Ints  # the branch or bus at which the circuit has the fault
    end: Floats  # of that branch, for a device
    phases: Ints
    supply: Ints  # [site, phase]: see protection.poles; 0 where there is no conductor

    @classmethod
    def of(cls, topology: Topology, zones: Zones, poles: Poles) -> "Places":
        """The places of a prepared network."""
        segment = np.r_[zones.branch_segment, zones.terminal_segment[: len(topology.kv)]]
        with_plant = topology.site_count > len(topology.branch_ids)
        # Tracing the phases of all buses is work that most studies can spare.
        phases = np.r_[
            topology.branch_phases, topology.bus_phases if with_plant else np.full(len(topology.kv), 7)
        ]
        columns: list[np.ndarray] = [
            np.column_stack([segment, segment]),
            np.r_[_meetings(topology, zones), np.full(len(topology.kv), -1)],
            zones.segment_zone[segment],
            np.full(len(segment), -1),
            np.arange(len(segment)),
            np.zeros(len(segment)),
            phases,
            np.vstack([poles.branch_supply, poles.bus_supply]) * has_phase(phases),
        ]
        if with_plant:
            columns = [
                np.concatenate(each)
                for each in zip(columns, _of_devices(topology, zones, poles), strict=True)
            ]
        return cls(*columns)

    def nearest(self, zones: Zones, poles: Poles, site: Ints, opened: Ints | None = None) -> Ints:
        """The zone that should clear faults at each site. If that differs by phase, ``opened`` goes first."""
        by_phase = [
            np.where(supply > 0, poles.nearest(zones, self.zone[site], supply | EVERYONE), -1)
            for supply in self.supply[site].T
        ]
        lowest = np.max(by_phase, axis=0)
        return (
            lowest
            if opened is None
            else np.where((opened >= 0) & np.equal(by_phase, opened).any(axis=0), opened, lowest)
        )


def _meetings(topology: Topology, zones: Zones) -> Ints:
    """Routes meet at the far end of each of their branches that the tree leaves out."""
    routes, meeting = np.flatnonzero(topology.on_phase_route), np.full(len(topology.branch_ids), -1)
    tree, far = topology.tree, topology.far
    for last in routes[tree.feed[far[routes]] != routes].tolist():
        leads_there = tree.under(far[routes], topology.near[last]) != tree.under(far[routes], far[last])
        meeting[np.append(routes[leads_there], last)] = zones.terminal_segment[far[last]]
    return meeting


def _of_devices(topology: Topology, zones: Zones, poles: Poles) -> list[np.ndarray]:
    """The fields of ``Places``, for each device's side of the bus and then its side of the branch."""
    device, side = np.divmod(np.arange(2 * len(topology.device_branch)), 2)
    branch, end = topology.device_branch[device], topology.device_end[device]
    bus, rows = topology.branch_buses[branch, end], np.arange(len(device))
    outermost = np.column_stack([zones.terminal_segment[bus], zones.branch_segment[branch]])
    segments = zones.device_segments[device]
    segments = np.where(zones.segment_zone[segments] < len(zones.end), segments, outermost)
    zone = zones.segment_zone[segments]
    covers = zones.holds(zone, zone[:, ::-1]) | (zone[:, ::-1] == len(zones.end))
    radial, at_far = topology.in_service[branch] & ~topology.meshed[branch], bus == topology.far[branch]
    both = ~radial & ~covers.any(axis=1)
    side = np.where(radial, at_far, np.where(both, side, ~covers[:, 0])).astype(np.int64)
    # At the bus, the fault would not pass another device that stands before this one at the same end.
    at_bus = np.where(side == 0, segments[:, 0] == outermost[:, 0], radial) | ~topology.energised[branch]

    phases = topology.end_phases[branch, end]
    supply = np.where(at_bus[:, None], poles.bus_supply[bus], poles.branch_supply[branch])
    supply &= ~(poles.of_device * poles.on_route)[device, None]
    supply[both] = np.bitwise_or.reduce(supply[both], axis=1, keepdims=True)
    return [
        np.column_stack([segments[rows, side], segments[rows, 1 - side]]),
        np.full(len(rows), -1),
        zone[rows, side],
        np.where(both, zone[rows, 1 - side], -1),
        np.where(at_bus, len(topology.branch_ids) + bus, branch),
        1.0 * end * ~at_bus,
        phases,
        supply * has_phase(phases),
    ]
