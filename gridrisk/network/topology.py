"""A network's connections as arrays of row numbers: the one view that checks, physics and plans share."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.conductors import ConductorTree
from gridrisk.network.model import Network
from gridrisk.network.notation import ALL_PHASES, PHASE_BITS
from gridrisk.network.plant import wound_phases
from gridrisk.network.tree import Tree, components

SITE_KINDS = {"lines": "line", "transformers": "transformer", "buses": "busbar", "devices": "switchgear"}


class Rows(Mapping[str, int]):
    """The row in which each id first stands. Called with many ids, it gives -1 for a blank or unknown one."""

    def __init__(self, ids: Any) -> None:
        every = pd.Index(ids, dtype=object)
        self._rows = np.flatnonzero(~every.duplicated() & every.notna())
        self._ids = every if len(self._rows) == len(every) else every[self._rows]

    def __call__(self, wanted: Any) -> Ints:
        return np.append(self._rows, -1)[self._ids.get_indexer(pd.Index(wanted, dtype=object))]

    def __getitem__(self, wanted: str) -> int:
        return int(self._rows[self._ids.get_loc(wanted)])

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)


def phase_bits(phases: pd.Series) -> Ints:
    """Phases as bits; all three for a blank."""
    return phases.map(PHASE_BITS).astype(float).fillna(ALL_PHASES).to_numpy(dtype=np.int64)


class Topology:
    """Branches are the lines followed by the transformers; a transformer runs from its high side.

    Terminals are the buses, followed by a loose end for each branch end that is normally open. The tables may
    still hold errors: an end that names no bus is -1, and its branch counts as open.
    """

    def __init__(self, network: Network) -> None:
        lines, transformers, devices = network["lines"], network["transformers"], network["devices"]
        self.network, self.line_count = network, len(lines)
        self.bus_ids = pd.Index(network["buses"]["id"], dtype=object)
        self.branch_ids = pd.Index(np.concatenate([lines["id"], transformers["id"]]), dtype=object)
        # A line and a transformer may share an id as long as no device names it.
        self.bus_rows, self.branch_rows = Rows(self.bus_ids), Rows(self.branch_ids)
        self.line_rows = Rows(lines["id"])
        self.kv: Floats = network["buses"].kv.to_numpy()
        self.from_bus = self.bus_rows(np.concatenate([lines.from_bus, transformers.hv_bus]))
        self.to_bus = self.bus_rows(np.concatenate([lines.to_bus, transformers.lv_bus]))
        self.branch_buses: Ints = np.column_stack([self.from_bus, self.to_bus])
        plain = np.concatenate([phase_bits(lines.phases), phase_bits(transformers.phases)])
        windings = network["windings"]
        wound = wound_phases(windings, Rows(transformers["id"])(windings["transformer"]), len(transformers))
        wound = np.pad(wound, ((len(lines), 0), (0, 0)))
        # A transformer that is given by its windings may have other phases on its two sides.
        self.is_wound: Bools = wound.sum(axis=1) > 0
        self.end_phases: Ints = np.where(self.is_wound[:, None], wound, plain[:, None])
        self.branch_phases: Ints = self.end_phases[:, 0].copy()
        self.branch_km: Floats = np.concatenate([lines.length_km, np.zeros(len(transformers))])
        self.is_transformer: Bools = np.arange(len(self.branch_ids)) >= len(lines)
        self.source_buses: Ints = np.setdiff1d(self.bus_rows(network["sources"].bus), -1)
        self.device_branch, self.device_end = self._ends(devices.branch, devices.bus)
        measured = (
            devices[f"ct_{name}"].where(devices[f"ct_{name}"].notna(), devices[name])
            for name in ("branch", "bus")
        )
        self.ct_branch, self.ct_end = self._ends(*measured)

        opened = devices.normally_open.to_numpy() & (self.device_branch >= 0)
        open_ends = np.unique((2 * self.device_branch + self.device_end)[opened])
        self.closed: Bools = (self.branch_buses >= 0).all(axis=1) & (self.from_bus != self.to_bus)
        self.closed[open_ends // 2] = False
        self.branch_terminals = self.branch_buses.copy()
        self.branch_terminals.flat[open_ends] = len(self.kv) + np.arange(len(open_ends))
        self.terminal_bus: Ints = np.concatenate([np.arange(len(self.kv)), self.branch_buses.flat[open_ends]])

    def _ends(self, branch_ids: pd.Series, bus_ids: pd.Series) -> tuple[Ints, Ints]:
        branch = self.branch_rows(branch_ids)
        return branch, (np.append(self.from_bus, -1)[branch] != self.bus_rows(bus_ids)).astype(np.int64)

    @cached_property
    def site_count(self) -> int:
        """The *sites* of faults: the branches, and if other plant can fail, each bus, each device twice."""
        buses, devices = self.network["buses"], self.network["devices"]
        fails = (buses["faults_per_year"] > 0).any() or (devices["faults_per_year"] > 0).any()
        return len(self.branch_ids) + (len(buses) + 2 * len(devices)) * bool(fails)

    def sites_of(self, table: str) -> slice:
        """The sites of the lines, transformers, buses or devices."""
        branches, at = len(self.branch_ids), list(SITE_KINDS).index(table)
        firsts = (
            0,
            self.line_count,
            branches,
            min(branches + len(self.kv), self.site_count),
            self.site_count,
        )
        return slice(firsts[at], firsts[at + 1])

    def named(self, sites: Ints) -> pd.DataFrame:
        """The ``id`` and ``kind`` of these branches, or other sites."""
        ids = np.concatenate([self.branch_ids, self.bus_ids, self.network["devices"]["id"].repeat(2)])
        table = np.searchsorted([self.sites_of(each).stop for each in SITE_KINDS], sites, "right")
        return pd.DataFrame({"id": ids[sites], "kind": np.array([*SITE_KINDS.values()], object)[table]})

    def parts(self, through: Bools) -> Ints:
        """A label for each bus, shared by those joined by the closed branches among ``through``."""
        return components(len(self.kv), self.branch_buses[self.closed & through])

    def _grown(self, through: Bools) -> Tree:
        return Tree.grown(len(self.kv), self.source_buses, np.flatnonzero(through), self.branch_buses)

    @cached_property
    def _shortest(self) -> Tree:
        """The shortest ways from the sources, whatever their phases."""
        return self._grown(self.closed)

    @cached_property
    def _conductors(self) -> ConductorTree:
        live = np.flatnonzero(self.in_service)
        return ConductorTree(len(self.kv), self.source_buses, live, self.branch_buses, self.end_phases)

    @cached_property
    def tree(self) -> Tree:
        """The way from the sources to every bus that they reach, along one of its own phases."""
        if not self.on_phase_route.any():
            return self._shortest
        first = np.isin(np.arange(len(self.closed)), self._conductors.first_feeds())
        tree = self._grown(self.closed & (first | ~self.on_phase_route))
        return tree if len(tree.order) == len(self._shortest.order) else self._shortest

    @cached_property
    def near(self) -> Ints:
        """Each branch's bus on the side of its supply."""
        rank = np.append(self.tree.rank, len(self.kv))
        near = np.where(rank[self.from_bus] <= rank[self.to_bus], self.from_bus, self.to_bus)
        if self.on_phase_route.any():
            branch, bus = self._conductors.supply_ends()
            last = self.on_phase_route[branch] & ~np.isin(branch, self.tree.feed)
            near[branch[last]] = bus[last]
        return near

    @cached_property
    def far(self) -> Ints:
        """Each branch's other bus."""
        return self.from_bus + self.to_bus - self.near

    @cached_property
    def in_service(self) -> Bools:
        """The closed branches that a source reaches."""
        return self.closed & np.append(self._shortest.supplied, False)[self.from_bus]

    @cached_property
    def energised(self) -> Bools:
        """The branches that a source reaches, also those that are open at their other end."""
        loose_ends = np.zeros(len(self.terminal_bus) - len(self.kv), bool)
        return np.logical_or(*np.append(self.tree.supplied, loose_ends)[self.branch_terminals.T])

    @cached_property
    def looped(self) -> Bools:
        """The branches in service that lie on a loop of buses, or on a path between two sources."""
        tree, looped = self._shortest, self.in_service.copy()
        fed = np.flatnonzero(tree.feed >= 0)
        looped[tree.feed[fed]] = False
        if not looped.any():
            return looped
        # Send some flow through each branch outside the tree. It returns along the rest of its loop.
        flow = np.random.default_rng(0).integers(1, 2**30, looped.sum())
        sent, received = (np.bincount(ends[looped], flow, len(self.kv)) for ends in self.branch_buses.T)
        looped[tree.feed[fed]] = tree.sum_below(sent - received)[fed] != 0
        return looped

    @cached_property
    def on_phase_route(self) -> Bools:
        """The branches by which different phases reach one bus: loops of buses that no conductor closes."""
        if (self.end_phases[self.in_service] == ALL_PHASES).all() or not self.looped.any():
            return np.zeros(len(self.closed), bool)
        part, closing = self.parts(self.looped)[self.from_bus], self._conductors.closing()
        return self.looped & ~np.isin(part, part[closing[self.looped[closing]]])

    @cached_property
    def meshed(self) -> Bools:
        """The looped branches where supply has more than one way."""
        return self.looped & ~self.on_phase_route

    @cached_property
    def phase_parts(self) -> dict[int, Ints]:
        """For each phase's bit, the ``parts`` that its conductors join."""
        return {bit: self.parts((self.branch_phases & bit > 0) & ~self.is_wound) for bit in (1, 2, 4)}

    @cached_property
    def bus_phases(self) -> Ints:
        """The phases that reach each bus from a source, as bits. Windings pass on a side that is live."""
        wound = np.flatnonzero(self.is_wound & self.closed)
        buses, needed = self.branch_buses[wound], self.end_phases[wound]
        fed, before = np.zeros(len(wound), bool), -1
        while fed.sum() > before:
            reached = np.zeros(len(self.kv), np.int64)
            for bit, part in self.phase_parts.items():
                starts = np.r_[self.source_buses, buses[fed][needed[fed] & bit > 0]]
                reached += bit * np.isin(part, part[starts])
            fed, before = (needed & ~reached[buses] == 0).any(axis=1), fed.sum()
        return reached

    def is_feeding(self, branch: int) -> bool:
        """Whether the tree runs through this branch."""
        return bool(self.in_service[branch] and self.tree.feed[self.far[branch]] == branch)

    def lines_below(self, branch: int, bus: int) -> Ints:
        """The energised lines beyond this end of a feeding branch."""
        top, fed_from = int(self.far[branch]), self.branch_terminals.min(axis=1)
        fed_from = np.where(self.closed, self.near, self.terminal_bus[fed_from])
        below = self.energised & self.tree.under(top, fed_from)
        below[branch] = bus != top
        return np.flatnonzero(below[: self.line_count])
