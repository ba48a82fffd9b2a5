"""How devices divide a network.

A switching *segment* has no device inside it: it is the least that can be isolated. A *zone* is the segments
that only closed switches part: the least that protection can cut off. One zone lies below another if every
way from a source to it leads through the other (a dominator tree), so radial and meshed parts are alike.

Neighbouring zones of a ring back each other up: if the device between them is slow, their outer devices cut
off both. So they get a common zone above them, which has no segment of its own.

Where phases reach a bus by different routes, each device on the routes has a zone of its own. These lie one
inside the other, around all that the routes supply, and ``protection.poles`` tells what each really cuts off.
"""

from collections import defaultdict
from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridrisk.arrays import Bools, Ints
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.network.tree import components, preorder
from gridrisk.protection.timing import ClearingTimes

# Devices at one branch end stand in series in this order, outward from the bus.
SERIES_ORDER = {"switch": 0, "breaker": 1, "recloser": 2, "sectionalizer": 3, "fuse": 4}
_MOST_BACKUP_LEVELS = 6


@dataclass(frozen=True, eq=False)
class Zones:
    """Zone 0 holds the sources. The zones below zone ``z`` are ``z + 1`` up to ``end[z]``.

    Segments are numbered in the order of their zones; unsupplied ones come last, in the zone after the last.
    """

    branch_segment: Ints
    terminal_segment: Ints
    device_segments: Ints  # [device, side]
    source_segments: Ints
    segment_zone: Ints
    parent: Ints
    end: Ints
    depth: Ints  # how many zones can cut this one off, itself included
    first_infeed: Ints  # of each zone in `infeeds`, and the count at the end
    infeeds: Ints  # the devices through which a zone is fed; all must open to cut it off
    names: list[str]  # each zone's infeeds, joined by "+"

    @classmethod
    def of(cls, network: Network, topology: Topology) -> "Zones":
        """The zones of a prepared network."""
        devices = network["devices"]
        series_order = devices["kind"].map(SERIES_ORDER).to_numpy(np.int64)
        vertex_segment, device_segments = _segments(topology, series_order)
        closed = ~devices["normally_open"].to_numpy()
        in_ring = topology.meshed[topology.device_branch]
        # A sectionalizer in a ring is live from its other side while the device above is open.
        idle = (devices["kind"] == "switch") | ((devices["kind"] == "sectionalizer") & in_ring)
        protects = closed & ~idle.to_numpy()
        sources = vertex_segment[topology.source_buses]
        joins = np.vstack(
            [device_segments[closed & ~protects], np.column_stack([sources, np.roll(sources, 1)])]
        )
        region = components(vertex_segment.max() + 1, joins)
        on_route = _from_the_supply(
            topology, series_order, protects & topology.on_phase_route[topology.device_branch]
        )
        if len(on_route):
            region = _merge_routes(region, device_segments, protects, on_route, sources[0])
        root = int(region[sources[0]])
        above = _dominators(region[device_segments[protects]], root)
        backed = np.flatnonzero(protects & in_ring & devices["zone_clearing_s"].isna().to_numpy())
        _join_neighbours(above, region[device_segments[backed]], _slowness(network, backed), region.max() + 1)
        root, nested = _nest_routes(above, root, region[device_segments[on_route]], region.max() + 1)
        order, sizes = _in_tree_order(above, root)

        number = np.full(max(region.max(), *order) + 1, len(order))
        number[order] = np.arange(len(order))
        zone = number[region]
        parent, end = (
            np.r_[-1, number[[above[each] for each in order[1:]]]].astype(np.int64),
            np.arange(len(order)) + np.array(sizes),
        )
        renumbered = np.argsort(np.argsort(zone, kind="stable"))
        fed, infeeds = _infeeds(zone[device_segments], np.flatnonzero(protects), parent, end)
        if len(on_route):
            others = ~np.isin(fed, number[nested]) & ~np.isin(infeeds, on_route)
            fed, infeeds = np.r_[fed[others], number[nested]], np.r_[infeeds[others], on_route]
            fed, infeeds = np.sort(fed), infeeds[np.argsort(fed, kind="stable")]
        first_infeed = np.searchsorted(fed, np.arange(len(order) + 1))

        buses = len(topology.bus_ids)
        branch_segment = vertex_segment[buses : buses + len(topology.branch_ids)]
        terminal_segment = np.empty(len(topology.terminal_bus), np.int64)
        terminal_segment[topology.branch_terminals] = branch_segment[:, None]
        terminal_segment[:buses] = vertex_segment[:buses]
        depth = np.zeros(len(order), np.int64)
        for each in range(1, len(order)):
            depth[each] = depth[parent[each]] + 1
        ids, bounds = devices["id"].to_numpy()[infeeds].tolist(), first_infeed.tolist()
        return cls(
            branch_segment=renumbered[branch_segment],
            terminal_segment=renumbered[terminal_segment],
            device_segments=renumbered[device_segments],
            source_segments=np.unique(renumbered[sources]),
            segment_zone=np.sort(zone),
            parent=parent,
            end=end,
            depth=depth,
            first_infeed=first_infeed,
            infeeds=infeeds,
            names=["+".join(ids[bounds[each] : bounds[each + 1]]) for each in range(len(order))],
        )

    def holds(self, upper: Ints, lower: Ints) -> Bools:
        """Whether each lower zone is the upper one or lies below it."""
        return (upper <= lower) & (lower < np.append(self.end, 0)[upper])

    @property
    def first_device(self) -> Ints:
        """The first infeed of each zone, which outside a mesh is the only one; -1 for zone 0."""
        return np.append(-1, self.infeeds[self.first_infeed[1:-1]])

    @property
    def branch_zone(self) -> Ints:
        """The zone of each branch."""
        return self.segment_zone[self.branch_segment]

    @property
    def terminal_zone(self) -> Ints:
        """The zone of each terminal."""
        return self.segment_zone[self.terminal_segment]


def _segments(topology: Topology, series_order: Ints) -> tuple[Ints, Ints]:
    """The segment of each bus, branch and joint between devices in series, and each device's two segments."""
    buses, branches = len(topology.bus_ids), len(topology.branch_ids)
    ends = np.column_stack([topology.branch_buses.ravel(), buses + np.repeat(np.arange(branches), 2)])
    place = 2 * topology.device_branch + topology.device_end
    order = np.lexsort((series_order, place))
    sides = ends[place[order]]
    followed = np.flatnonzero(np.diff(place[order]) == 0)
    sides[followed, 1] = sides[followed + 1, 0] = buses + branches + np.arange(len(followed))
    segment = components(buses + branches + len(followed), np.delete(ends, place, axis=0))
    return segment, segment[sides[np.argsort(order)]]


def _dominators(pairs: Ints, root: int) -> dict[int, int]:
    """For each other region that the root reaches, the nearest one through which all its supply comes."""
    graph = nx.DiGraph(np.vstack([pairs, pairs[:, ::-1]]).tolist())
    graph.add_node(root)
    return {region: above for region, above in nx.immediate_dominators(graph, root).items() if region != root}


def _from_the_supply(topology: Topology, series_order: Ints, chosen: Bools) -> Ints:
    """The chosen devices, each after those above it."""
    rows = np.flatnonzero(chosen)
    branch = topology.device_branch[rows]
    at_far = topology.branch_buses[branch, topology.device_end[rows]] == topology.far[branch]
    outward = np.where(at_far, -series_order[rows], series_order[rows])
    return rows[np.lexsort((outward, at_far, topology.tree.rank[topology.near[branch]]))]


def _merge_routes(region: Ints, device_segments: Ints, protects: Bools, on_route: Ints, source: int) -> Ints:
    """One region for all that the routes to one place supply."""
    above, pairs = (
        _dominators(region[device_segments[protects]], int(region[source])),
        region[device_segments[on_route]],
    )
    siblings = [above.get(a) == above.get(b) for a, b in pairs.tolist()]
    return components(region.max() + 1, pairs[siblings])[region]


def _nest_routes(above: dict[int, int], root: int, pairs: Ints, unused: int) -> tuple[int, list[int]]:
    """Give each device between these regions a region of its own. Gives the root, and those regions."""
    unused, devices = max([unused, *(each + 1 for each in above)]), defaultdict(list)
    for device, (a, b) in enumerate(pairs.tolist()):
        devices[a if above.get(a) == b else b].append(device)
    nested = [0] * len(pairs)
    for region, own in devices.items():
        # Routes that part and meet within a region lie below that region's own infeeds.
        added = len(own) - bool((pairs[own, 0] != pairs[own, 1]).any())
        nest, unused = [*range(unused, unused + added), region], unused + added
        if region == root:
            root = nest[0]
        else:
            above[nest[0]] = above[region]
        above.update(zip(nest[1:], nest, strict=False))
        for device, each in zip(own, nest[-len(own) :], strict=True):
            nested[device] = each
    return root, nested


def _slowness(network: Network, rows: Ints) -> Ints:
    """These devices ranked in a few levels, the slowest at ten times its pickup first."""
    if not len(rows):
        return rows
    curves, devices = ClearingTimes(network["curves"]), network["devices"].iloc[rows].to_dict("records")
    times_s = [curves.clearing_s(each, np.array([10 * each["pickup_a"]]), np.zeros(1))[0] for each in devices]
    distinct, level = np.unique(-np.round(times_s, 3), return_inverse=True)
    return level * min(len(distinct), _MOST_BACKUP_LEVELS) // len(distinct)


def _join_neighbours(above: dict[int, int], pairs: Ints, level: Ints, unused: int) -> None:
    """Put a new region above the siblings that devices of each level join, from the slowest level on."""
    siblings = np.array([a != b and a in above and above[a] == above.get(b) for a, b in pairs.tolist()], bool)
    top = {region: region for region in np.unique(pairs[siblings]).tolist()}
    for each in np.unique(level[siblings]):
        joined = nx.Graph(
            (top[a], top[b]) for a, b in pairs[siblings & (level == each)].tolist() if top[a] != top[b]
        )
        for group in sorted(map(sorted, nx.connected_components(joined))):
            above[unused] = above[group[0]]
            above.update(dict.fromkeys(group, unused))
            unused += 1
        top = {region: above[highest] if highest in joined else highest for region, highest in top.items()}


def _in_tree_order(above: dict[int, int], root: int) -> tuple[list[int], list[int]]:
    children = defaultdict(list)
    for region, parent in above.items():
        children[parent].append(region)
    return preorder([root], children)


def _infeeds(device_zones: Ints, protective: Ints, parent: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Pairs of a zone and a device that leads into it from outside, sorted by zone."""
    live = protective[device_zones[protective, 0] < len(end)]
    zone, other, device = device_zones[live].ravel(), device_zones[live, ::-1].ravel(), np.repeat(live, 2)
    pairs = [np.empty((2, 0), np.int64)]
    while len(zone):
        feeds = (other < zone) | (other >= end[zone])
        pairs.append(np.array([zone[feeds], device[feeds]]))
        zone, other, device = parent[zone[feeds]], other[feeds], device[feeds]
    zone, device = np.hstack(pairs)
    order = np.lexsort((device, zone))
    return zone[order], device[order]
