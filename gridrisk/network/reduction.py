"""Network reduction: chains of lines merge into sections, and nodes are numbered in tree order.

The *meshed part* is what remains when dead ends are cut back: sources, loops and the paths between them.
Everything else hangs from a meshed node, its *anchor*, as a tree. A radial feeder has only its source bus.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.network.tree import preorder

# A section is one pi circuit. Keeping its zero-sequence |Y·Z| under this keeps merging exact to about 0.01%.
_MOST_CHARGING = 5e-4
_SHUNT_TABLES = ("sources", "generators", "customers", "capacitors", "earthing")

Step = tuple[int, bool]  # a branch, and whether it is walked from its second end


@dataclass(frozen=True, eq=False)
class Reduction:
    """The supplied part of a network as nodes and sections.

    The nodes hanging from node ``n`` are ``n + 1`` up to ``end[n]``. A section runs from its lower node.
    """

    node_terminal: Ints
    terminal_node: Ints  # -1 if merged away or unsupplied
    parent: Ints  # -1 in the meshed part
    end: Ints
    anchor: Ints
    section_nodes: Ints  # [section, end]
    branch_order: Ints  # the supplied branches, section by section, each section from its first node
    branch_section: Ints  # -1 if unsupplied
    branch_reversed: Bools  # it runs against its section

    def section_sums(self, values: np.ndarray) -> np.ndarray:
        """The sum over each section of a value per branch."""
        sums = np.zeros((len(self.section_nodes), *values.shape[1:]), values.dtype)
        np.add.at(sums, self.branch_section[self.branch_order], values[self.branch_order])
        return sums


def reduce(network: Network, topology: Topology, keep_buses: Collection[str] = ()) -> Reduction:
    """Merge every chain of lines that has nothing on it. Buses in ``keep_buses`` stay nodes."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(
        np.union1d(topology.source_buses, topology.branch_terminals[topology.energised]).tolist()
    )
    live = np.flatnonzero(topology.energised)
    starts, stops = topology.branch_terminals[live].T.tolist()
    graph.add_edges_from(
        (start, stop, key, {}) for start, stop, key in zip(starts, stops, live.tolist(), strict=True)
    )

    sources = topology.source_buses.tolist()
    kept = _needed_terminals(network, topology, keep_buses)
    kept.update(terminal for terminal, degree in graph.degree if degree != 2)
    chains = list(_chains(graph, topology, kept, sources, _charging(network, topology)))

    reduced = nx.MultiGraph((start, stop) for start, stop, _ in chains)
    reduced.add_nodes_from(sources)
    meshed, children = _peel(reduced, sources)
    order, sizes = preorder(meshed, children)
    return _numbered(topology, chains, order, sizes, children)


def _needed_terminals(network: Network, topology: Topology, keep_buses: Collection[str]) -> set[int]:
    """Terminals with something on them, and those where the phases change."""
    named = [
        *keep_buses,
        *(bus for table in _SHUNT_TABLES for bus in network[table]["bus"]),
    ]
    terminals = topology.branch_terminals
    least, most = np.full((2, len(topology.terminal_bus)), [[7], [0]])
    np.minimum.at(least, terminals, topology.branch_phases[:, None])
    np.maximum.at(most, terminals, topology.branch_phases[:, None])
    parts = (
        topology.bus_ids.get_indexer(named),
        terminals[topology.line_count :].ravel(),
        terminals[topology.branch_rows(network["regulators"]["branch"])].ravel(),
        terminals[topology.device_branch, topology.device_end],
        terminals[topology.ct_branch, topology.ct_end],
        np.flatnonzero(least != most),
    )
    return set(np.concatenate(parts).tolist())


def _charging(network: Network, topology: Topology) -> Floats:
    """Each branch's larger susceptance in siemens, and its zero-sequence impedance in ohms."""
    lines = network["lines"]
    nf_km = np.fmax(lines["c0_nf_km"], lines["c1_nf_km"])
    siemens_km = 2e-9 * np.pi * network["sources"]["frequency_hz"].max() * nf_km
    values = np.zeros((len(topology.branch_ids), 2))
    values[: len(lines)] = np.column_stack([siemens_km, np.hypot(lines["r0_ohm_km"], lines["x0_ohm_km"])])
    return values * topology.branch_km[:, None]


def _chains(
    graph: nx.MultiGraph, topology: Topology, kept: set[int], sources: list[int], charging: Floats
) -> Iterator[tuple[int, int, list[Step]]]:
    """Each chain of branches between kept terminals, as its two ends and its steps."""
    first_end, sizes = topology.branch_terminals[:, 0].tolist(), charging.tolist()
    adjacent = dict(graph.adjacency())
    walked: set[int] = set()

    def unwalked(terminal: int) -> list[tuple[int, int]]:
        return sorted(
            (key, far) for far, keys in adjacent[terminal].items() for key in keys if key not in walked
        )

    pending = list(sources)
    for start in pending:
        for branch, far in unwalked(start):
            if branch in walked:
                continue
            here, steps, siemens, ohms = start, [], 0.0, 0.0
            while True:
                walked.add(branch)
                steps.append((branch, first_end[branch] != here))
                here, siemens, ohms = far, siemens + sizes[branch][0], ohms + sizes[branch][1]
                if here in kept:
                    break
                ((branch, far),) = unwalked(here)
                too_long = (siemens + sizes[branch][0]) * (ohms + sizes[branch][1]) > _MOST_CHARGING
                if far == start or too_long:  # a ring needs a second node
                    kept.add(here)
                    break
            pending.append(here)
            yield start, here, steps


def _peel(graph: nx.MultiGraph, sources: list[int]) -> tuple[list[int], dict[int, list[int]]]:
    """Cut dead ends back. Gives what stays, depth first from the sources, and what hung from each node."""
    children = defaultdict(list)
    degree = dict(graph.degree)
    fixed = set(sources)
    leaves = [node for node, count in degree.items() if count == 1 and node not in fixed]
    for leaf in leaves:
        (parent,) = graph[leaf]
        graph.remove_node(leaf)
        children[parent].append(leaf)
        degree[parent] -= 1
        if degree[parent] == 1 and parent not in fixed:
            leaves.append(parent)
    graph.add_edges_from((-1, source) for source in sources)
    return list(nx.dfs_preorder_nodes(graph, -1))[1:], children


def _numbered(
    topology: Topology,
    chains: list[tuple[int, int, list[Step]]],
    order: list[int],
    sizes: list[int],
    children: dict[int, list[int]],
) -> Reduction:
    numbers = np.arange(len(order))
    node = np.full(len(topology.terminal_bus), -1)
    node[order] = numbers
    parent = np.full(len(order), -1)
    for terminal, below in children.items():
        parent[node[below]] = node[terminal]

    sections = []
    for start, stop, steps in chains:
        if node[start] > node[stop]:
            start, stop, steps = stop, start, [(branch, not back) for branch, back in reversed(steps)]
        sections.append((int(node[stop]), int(node[start]), steps))
    sections.sort()
    rows = [(number, *step) for number, (_, _, steps) in enumerate(sections) for step in steps]
    section, branch, back = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    branch_section = np.full(len(topology.branch_ids), -1)
    branch_section[branch] = section
    return Reduction(
        node_terminal=np.array(order),
        terminal_node=node,
        parent=parent,
        end=numbers + np.array(sizes),
        anchor=np.maximum.accumulate(np.where(parent < 0, numbers, 0)),
        section_nodes=np.array([(low, high) for high, low, _ in sections], dtype=np.int64).reshape(-1, 2),
        branch_order=branch.copy(),
        branch_section=branch_section,
        branch_reversed=np.isin(np.arange(len(branch_section)), branch[back == 1]),
    )
