"""A network's tables as the sections and shunts of a circuit in phases, before any load is put on it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.errors import InputError, Problem
from gridrisk.faults import sequence, transformers
from gridrisk.faults.ladder import Ladder
from gridrisk.faults.lines import line_matrices
from gridrisk.faults.phases import BALANCED, ROOT_3, from_sequences, inverse_on_phases, shunts
from gridrisk.faults.regulators import Regulators
from gridrisk.faults.sections import Sections, leak_pu
from gridrisk.faults.sources import source_impedances
from gridrisk.network.notation import ALL_PHASES
from gridrisk.network.plant import has_phase
from gridrisk.network.reduction import Reduction
from gridrisk.network.topology import Topology, phase_bits

_CENTRE_TAP_FROM_PU = (ROOT_3 + 2) / 2
_INVERTIBLE = 1e-13  # of a line's impedance, added in case it has none in one sequence
_WOUND_PU = (0.6, 1.9)  # a sound secondary's largest voltage, up to the high leg of a delta with a centre tap
_MOST_NO_LOAD_PU = 2.0  # of the rating


class Sites(NamedTuple):
    """Where faults can be: on each branch, then at each bus.

    A fault at share ``at`` of its branch has the impedance Z·X between it and its section's first node, where
    X = start + at·slope and Z is the section's.
    """

    section: Ints  # a bus that is a node has one of its own, of no length, after the real ones
    start: Complexes
    slope: Complexes
    kv: Floats
    rank: Ints  # an order that keeps each section's sites together


class Infeeds(NamedTuple):
    """Sources or synchronous machines: their nodes, and their admittances as ``[sequence, infeed]``."""

    node: Ints
    y: Complexes


class Plant:
    """With ``flat``, it is without all that would move a bus off 1 pu: see ``sources.unloaded``."""

    def __init__(self, topology: Topology, reduction: Reduction, flat: bool) -> None:
        self.topology, self.reduction, self.flat, network = topology, reduction, flat, topology.network
        self.node_bus = topology.terminal_bus[reduction.node_terminal]
        self.kv, self.clock = topology.kv[self.node_bus], _clocks(topology, reduction)
        self._z_branch, charging = line_matrices(topology, flat)
        self.section_z = reduction.section_sums(self._z_branch)
        far = reduction.section_nodes[:, 1]
        self._meshed = reduction.parent[far] < 0
        self._phases = np.full(len(far), ALL_PHASES)
        members = reduction.branch_order[self._meshed[reduction.branch_section[reduction.branch_order]]]
        self._phases[reduction.branch_section[members]] = topology.branch_phases[members]
        meshed = np.flatnonzero(self._meshed)
        self.sections = Sections.of_lines(
            self.section_z,
            reduction.section_sums(charging),
            meshed,
            self._phases[meshed],
            self.kv[far[meshed]],
        )

        machines = network["generators"].query("kind == 'synchronous'")
        machines = machines[self.nodes(machines) >= 0]
        infeed = self._add_transformers(*_infeed_impedances(network["sources"], machines))[[0, 1, 1]]
        sources = len(network["sources"])
        self.sources = self._sources(network["sources"], infeed[:, :sources])
        self.machines = Infeeds(self.nodes(machines), infeed[:, sources:])
        self.regulators = Regulators.of(
            network["regulators"].iloc[: 0 if flat else None], topology, reduction
        )
        self.shunt = self.at_nodes(self.sources.node, from_sequences(*self.sources.y)) + self._shunts()

    def nodes(self, rows: pd.DataFrame) -> Ints:
        """The node of each row's bus; -1 if it has no supply."""
        return self.reduction.terminal_node[self.topology.bus_rows(rows["bus"])]

    def at_nodes(self, node: Ints, values: Complexes) -> Complexes:
        """The values added up by node. Those of node -1 are left out."""
        total = np.zeros((len(self.kv) + 1, *values.shape[1:]), complex)
        np.add.at(total, node, values)
        return total[:-1]

    @cached_property
    def node_phases(self) -> Ints:
        """The conductors of each node, as bits."""
        topology, terminal = self.topology, self.reduction.node_terminal
        bits = np.zeros(len(topology.terminal_bus), np.int64)
        bits[topology.branch_terminals] = topology.end_phases
        bits[: len(topology.kv)] = topology.bus_phases
        return bits[terminal]

    @cached_property
    def machine_shunt(self) -> Complexes:
        """The synchronous machines' subtransient admittances, by node."""
        return self.at_nodes(self.machines.node, from_sequences(*self.machines.y))

    @cached_property
    def idle(self) -> Ladder:
        """The circuit with no load and its regulators at neutral, as a fault sees it."""
        return Ladder(self.reduction, self.sections, self.shunt + self.machine_shunt)

    def in_step(self, node: Ints | int) -> Complexes:
        """Phase A at 1 pu, delayed by the transformers between the first source and each node."""
        return np.exp(-1j * np.pi / 6 * self.clock[node])

    def nominal_pu(self, node: Ints, across: Floats) -> Floats:
        """The nominal value of a voltage ``across · V``: 1 to earth, and √3 between phases.

        Across a centre tap it is 2. In a delta with an earthed centre tap, the phases are at √3/2 and 3/2.
        """
        voltages = self.nominal_voltages[node]
        own, every = abs((across * voltages).sum(axis=1)), abs(voltages)
        high_leg = (self.node_phases[node] == ALL_PHASES) & (every.max(axis=1) > 1.5 * every.min(axis=1))
        to_earth = np.where(high_leg, np.where(own > 1.2, 1.5, ROOT_3 / 2), 1.0)
        between = np.where(~high_leg & (own > _CENTRE_TAP_FROM_PU), 2, ROOT_3)
        return np.where(across.min(axis=1) < 0, between, to_earth)

    def check_windings(self) -> None:
        """Raise ``InputError`` for the first transformer whose coils give no sound voltage."""
        topology, reduction = self.topology, self.reduction
        wound = np.flatnonzero(topology.is_wound & topology.in_service)
        if not len(wound):
            return
        wound = wound[np.argsort(reduction.branch_section[wound])]
        section, voltages = reduction.branch_section[wound], self.nominal_voltages
        p, q = reduction.section_nodes[section].T
        # Judged against 1 pu in the shape of its supply, so that one unit's short circuit blames no other.
        drawn_mva = abs(self.sections.y[section] @ voltages[p, :, None]).max(axis=(1, 2))
        drawn_mva /= np.maximum(abs(voltages[p]).max(axis=1), 1e-12)
        rated_mva = topology.network["transformers"]["kva"].to_numpy()[wound - topology.line_count] / 1000
        highest_pu = (abs(voltages[q]) * has_phase(self.node_phases[q])).max(axis=1)
        for wrong, what in (
            (drawn_mva > 3 * _MOST_NO_LOAD_PU * rated_mva, "short-circuit their supply"),
            (~((highest_pu > _WOUND_PU[0]) & (highest_pu < _WOUND_PU[1])), "give {:.2f} pu with no load"),
        ):
            for row in np.flatnonzero(wrong)[:1]:
                name = topology.branch_ids[wound[row]]
                remedy = "Check each coil's kv, core, start and end in the table windings"
                raise InputError(
                    Problem(f"The windings of transformer '{name}' {what.format(highest_pu[row])}", remedy)
                )

    @cached_property
    def sites(self) -> Sites:
        """Where faults can be."""
        topology, reduction = self.topology, self.reduction
        order, section, back = reduction.branch_order, reduction.branch_section, reduction.branch_reversed
        firsts, own = np.searchsorted(section[order], section[order]), section[order]
        # A transformer, or a chain of links, has no line impedance: its members share it equally.
        size = abs(self.section_z).max(axis=(1, 2), keepdims=True)
        y = inverse_on_phases(
            self.section_z + np.where(size > 0, _INVERTIBLE * size, 1) * np.eye(3), self._phases
        )
        even = (size == 0) / np.bincount(own, minlength=len(size))[:, None, None] * np.eye(3)
        share = y[own] @ self._z_branch[order] + even[own]
        before = np.zeros_like(share)
        place = np.arange(len(order)) - firsts
        for rows in np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1])[1:]:
            before[rows] = before[rows - 1] + share[rows - 1]

        branches, buses = len(section), len(topology.kv)
        start, slope = np.zeros((2, branches + buses, 3, 3), complex)
        start[order] = before + share * back[order, None, None]
        slope[order] = np.where(back[order, None, None], -share, share)
        # A bus that was merged away lies at the start of a branch.
        node = reduction.terminal_node[:buses]
        sections = np.r_[section, np.where(node >= 0, len(self.section_z) + node, -1)]
        inner = order[place > 0]
        merged = branches + topology.branch_terminals[inner, back[inner].astype(int)]
        sections[merged], start[merged] = section[inner], before[place > 0]
        rank = np.argsort(np.argsort(sections, kind="stable"))
        return Sites(sections, start, slope, np.r_[topology.kv[topology.from_bus], topology.kv], rank)

    @cached_property
    def nominal_voltages(self) -> Complexes:
        """With every source at 1 pu, and no regulator or capacitor."""
        if not self.topology.is_wound.any():
            return self.in_step(np.arange(len(self.kv)))[:, None] * BALANCED
        if not self.flat:
            return Plant(self.topology, self.reduction, flat=True).nominal_voltages
        node, y = np.r_[self.sources.node, self.machines.node], np.r_[self.sources.y[1], self.machines.y[1]]
        return self.idle.voltages(self.at_nodes(node, (y * self.in_step(node))[:, None] * BALANCED))

    def _add_transformers(self, infeed_z1: Complexes, infeed_z0: Complexes) -> Complexes:
        """Stamp the transformers. Gives the infeeds' admittances, which pandapower finds along with them."""
        topology, reduction, network = self.topology, self.reduction, self.topology.network
        live = np.flatnonzero(topology.energised & topology.is_transformer)
        rows, kv = (
            network["transformers"].iloc[live - topology.line_count],
            topology.kv[topology.branch_buses[live]],
        )
        wound, y = topology.is_wound[live], np.empty((len(live), 6, 6), complex)
        balanced = sequence.admittances(rows[~wound], kv[~wound], infeed_z1, infeed_z0)
        section, back = reduction.branch_section[live], reduction.branch_reversed[live]
        y[~wound] = transformers.by_vector_group(
            rows[~wound], balanced, self._meshed[section[~wound]], self.flat
        )
        y[wound] = transformers.by_windings(rows[wound], kv[wound], network["windings"], self.flat)
        y[back] = np.roll(y[back], 3, axis=(1, 2))
        self.sections.set_transformers(section, y, self.kv[reduction.section_nodes[section, 1]])
        return balanced.infeed

    def _sources(self, rows: pd.DataFrame, y: Complexes) -> Infeeds:
        node = self.nodes(rows)
        z2 = (rows["r2_ohm"].fillna(0) + 1j * rows["x2_ohm"]).to_numpy() / self.kv[node] ** 2
        leak = leak_pu(self.kv[node])
        y[0] = np.where(abs(y[0]) < leak, leak, y[0])
        y[2, np.isfinite(z2)] = 1 / z2[np.isfinite(z2)]
        return Infeeds(node, y)

    def _shunts(self) -> Complexes:
        """Capacitors, reactors and earthing devices. A conductor that a meshed node lacks is earthed."""
        network = self.topology.network
        banks, earthing = network["capacitors"].iloc[: 0 if self.flat else None], network["earthing"]
        node, at = self.nodes(banks), self.nodes(earthing)
        bits = phase_bits(banks["phases"]) & self.node_phases[node]
        mva = (banks["kw"] - 1j * banks["kvar"]).to_numpy() / 1000
        y0 = self.kv[at] ** 2 / (earthing["r0_ohm"] + 1j * earthing["x0_ohm"]).to_numpy()
        absent = ~has_phase(self.node_phases) & (self.reduction.parent < 0)[:, None]
        return (
            self.at_nodes(node, shunts(mva, bits, (banks["connection"] == "delta").to_numpy()))
            + self.at_nodes(at, from_sequences(y0, 0 * y0, 0 * y0))
            + np.eye(3) * absent[:, None]
        )


def _infeed_impedances(sources: pd.DataFrame, machines: pd.DataFrame) -> tuple[Complexes, Complexes]:
    """Z1 and Z0 of the sources, then of the machines."""
    z1, z0 = source_impedances(sources)
    own_z1, own_z0 = (
        (machines["r_percent"] + 1j * machines[x]) * 10 / machines["kva"] for x in ("x_percent", "x0_percent")
    )
    return np.concatenate([z1, own_z1]), np.concatenate([z0, own_z0])


def _clocks(topology: Topology, reduction: Reduction) -> Ints:
    """Each node's delay behind its source, in units of 30°."""
    delay = np.pad(transformers.clock_numbers(topology.network["transformers"]), (topology.line_count, 0))
    steps = reduction.section_sums(np.where(reduction.branch_reversed, -delay, delay))
    # Sections are sorted by their higher node, and every node but an island's first has a lower neighbour.
    clock = [0] * len(reduction.parent)
    for (low, high), step in zip(reduction.section_nodes.tolist(), steps.tolist(), strict=True):
        clock[high] = (clock[low] + step) % 12
    return np.array(clock)
