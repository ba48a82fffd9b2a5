"""A network conductor by conductor, with what a linear estimate of its currents and voltages needs.

A *place* is a bus, the branch's side of a device, or the inside of a source. Node ``3 * place + phase`` is
one phase there. An *element* is a branch, a device or a source, and conductor ``3 * element + phase`` is one
of its phases. Link ``2 * conductor`` runs along it from its first end, and the next link runs back.

A current is given as the kVA that it carries at nominal voltage, J = P - jQ, so its angle counts from its
own phase's voltage. The voltage of phase p then falls along an element by

    ΔV_p = Re Σ_q Z_pq · a^(p - q) · J_q        with a = 1∠120°, and Z in pu for each kVA
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.network.notation import ALL_PHASES, LOW_VOLTAGE_UNDER_KV, PHASE_BITS
from gridrisk.network.plant import has_phase
from gridrisk.network.topology import Topology, phase_bits
from gridrisk.network.tree import Tree
from gridrisk.protection.zones import SERIES_ORDER, Zones

PHASES = np.arange(3)
TURN = np.exp(2j * np.pi / 3) ** (PHASES[:, None] - PHASES)
_PER_KVA = 3 / 1000  # from pu on 1 MVA in three phases
_LEAST_PU_PER_KVA = 1e-11
_SHARES = 0.02, 5  # the least and most of its tree's current that a conductor in a mesh is taken to carry
_USUAL_MAX_RATIO = 1.1


@dataclass(frozen=True, eq=False)
class Conductors:
    """Elements are the branches, then the devices, then the buses that have a source."""

    topology: Topology
    segment: Ints  # of each place
    centre_tapped: Bools  # of each bus
    places: Ints  # [element, end]
    ends: Ints  # [conductor, end]: nodes; -1 where the element lacks the phase
    device: Ints  # this and the next three are of each element; -1 for what is no device
    km: Floats
    spare_kva: Floats
    meshed: Bools
    z: Complexes  # [conductor, phase]: Z_pq · a^(p - q)
    rating_kva: Floats  # of each conductor
    gain: Floats  # this and the next two are of each link. With a regulator, at its highest tap
    target_pu: Floats
    compensator: Complexes
    source_pu: Floats  # of each node inside a source; else 0
    tree: Tree  # of the nodes in normal service, along conductors

    @classmethod
    def of(
        cls, topology: Topology, zones: Zones, line_pu: Complexes, rating_factor: float, transformers: bool
    ) -> "Conductors":
        """The conductors of a prepared network. ``line_pu`` is each line's impedance matrix on 1 MVA.

        Without ``transformers``, their kVA limit nothing.
        """
        network, sources = topology.network, _sources(topology)
        branches, devices = len(topology.branch_ids), len(network["devices"])
        places = _places(topology)
        segment = np.r_[
            zones.terminal_segment[: len(topology.kv)],
            zones.device_segments[:, 1],
            zones.terminal_segment[topology.source_buses],
        ]
        at_devices = topology.end_phases[topology.device_branch, topology.device_end]
        others = np.r_[at_devices, np.full(len(sources), ALL_PHASES)]
        ends = _ends(places, np.vstack([topology.end_phases, np.column_stack([others, others])]))
        z = np.concatenate(
            [
                line_pu[: topology.line_count] * _PER_KVA,
                _transformer_impedances(topology),
                np.zeros((devices, 3, 3)),
                sources["z"].to_numpy()[:, None, None] * np.eye(3),
            ]
        )
        centre_tapped, turn = _centre_tapped(topology), np.tile(TURN, (len(places), 1, 1))
        turn[np.flatnonzero(centre_tapped[topology.to_bus])] = 2 * np.eye(3) - 1  # its legs are opposed
        rating_kva = np.full(len(places), np.inf)
        rating_kva[:branches] = rating_factor * _ratings_kva(topology, transformers)
        closed = np.ones(len(places), bool)
        closed[branches : branches + devices] = ~network["devices"]["normally_open"]
        inside = np.arange(3 * (len(segment) - len(sources)), 3 * len(segment))
        source_pu = np.zeros(3 * len(segment))
        source_pu[inside] = np.repeat(sources["voltage_pu"], 3)
        gain, target_pu, compensator = _ratios(topology, len(places))
        return cls(
            topology=topology,
            segment=segment,
            centre_tapped=centre_tapped,
            places=places,
            ends=ends,
            device=np.r_[np.full(branches, -1), np.arange(devices), np.full(len(sources), -1)],
            km=np.pad(topology.branch_km, (0, devices + len(sources))),
            spare_kva=np.r_[np.full(branches + devices, np.inf), sources["spare_kva"]],
            meshed=np.r_[
                topology.looped, topology.looped[topology.device_branch], np.zeros(len(sources), bool)
            ],
            z=(z * turn).reshape(-1, 3),
            rating_kva=np.repeat(rating_kva, 3),
            gain=gain,
            target_pu=target_pu,
            compensator=compensator,
            source_pu=source_pu,
            tree=Tree.grown(
                3 * len(segment), inside, np.flatnonzero(np.repeat(closed, 3) & (ends[:, 0] >= 0)), ends
            ),
        )

    @cached_property
    def fed(self) -> Ints:
        """The nodes that a conductor feeds in normal service."""
        return np.flatnonzero(self.tree.feed >= 0)

    @cached_property
    def via(self) -> Ints:
        """The link that feeds each node in normal service; -1 if none does."""
        via, feed = np.full(len(self.source_pu), -1), self.tree.feed[self.fed]
        via[self.fed] = 2 * feed + (self.ends[feed, 0] == self.fed)
        return via

    @cached_property
    def is_tie(self) -> Bools:
        """The elements that are normally open."""
        return np.append(self.topology.network["devices"]["normally_open"], False)[self.device]

    @cached_property
    def is_transformer(self) -> Bools:
        """The elements that are transformers."""
        return np.pad(self.topology.is_transformer, (0, len(self.device) - len(self.topology.branch_ids)))

    @cached_property
    def feeder(self) -> Ints:
        """For each bus, the first one of its feeder: after a source, or a transformer to medium voltage."""
        topology, tree = self.topology, self.topology.tree
        stepped_down = np.append(topology.is_transformer, True)[tree.feed]
        busbar = (tree.parent < 0) | (stepped_down & (topology.kv >= LOW_VOLTAGE_UNDER_KV))
        return tree.nearest(busbar[tree.parent])

    @cached_property
    def in_service(self) -> Bools:
        """The conductors that carry supply in normal service, also those that close a loop."""
        return np.append(self.tree.supplied, False)[self.ends[:, 0]] & ~np.repeat(self.is_tie, 3)

    def sum_below(self, at_nodes: Complexes) -> Complexes:
        """For each node, the current that it and all beyond it draw."""
        return self.tree.sum_below(np.column_stack([at_nodes.real, at_nodes.imag])) @ np.array([1, 1j])

    def shares(self, weight: Floats) -> Floats:
        """Of the current that the tree puts on each conductor, the share that loops leave there.

        The ``weight`` of each node is drawn from the sources through all the conductors' impedances.
        """
        shares, live = np.ones(len(self.ends)), np.flatnonzero(self.in_service)
        if len(live) == len(self.fed):
            return shares
        admittance = 1 / np.maximum(
            abs(self.z[np.arange(len(shares)), np.arange(len(shares)) % 3]), _LEAST_PU_PER_KVA
        )
        signs, rows = np.tile([1.0, -1.0], len(live)), np.repeat(np.arange(len(live)), 2)
        incidence = coo_array((signs, (rows, self.ends[live].ravel())), (len(live), len(weight)))
        incidence = incidence.tocsc()[:, self.fed]
        fall = np.zeros(len(weight))
        fall[self.fed] = spsolve(
            (incidence.T @ diags_array(admittance[live]) @ incidence).tocsc(), weight[self.fed]
        )
        on_tree = self.tree.sum_below(weight)
        node = self.fed[self.meshed[self.tree.feed[self.fed] // 3] & (on_tree[self.fed] > 0)]
        feed = self.tree.feed[node]
        shares[feed] = np.clip(
            (fall[node] - fall[self.tree.parent[node]]) * admittance[feed] / on_tree[node], *_SHARES
        )
        return shares

    def voltages_pu(self, current: Complexes, shares: Floats) -> Floats:
        """Each node's voltage in normal service, given the ``current`` into each."""
        tree, node = self.tree, self.fed
        link = self.via[node]
        sign, conductor = 1 - 2 * (link % 2), link // 2
        flow, drop = np.zeros(len(self.ends), complex), np.zeros(len(current))
        flow[conductor] = sign * current[node]
        drop[node] = (
            sign
            * shares[conductor]
            * (self.z[conductor] * flow.reshape(-1, 3)[conductor // 3]).sum(axis=1).real
        )
        changes = (self.gain[link] != 1) | np.isfinite(self.target_pu[link])
        node, link, restart = node[changes], link[changes], np.zeros(len(current), bool)
        restart[node] = True
        start, since = tree.nearest(restart), tree.sum_above(drop * ~restart, restart)
        held_pu = self.target_pu[link] + (self.compensator[link] * current[node]).real
        level_pu, before = self.source_pu.copy(), -self.source_pu
        while not np.array_equal(level_pu, before, equal_nan=True):  # once for each ratio in series
            before, arriving = level_pu.copy(), (level_pu[start] - since)[tree.parent[node]]
            level_pu[node] = np.minimum(self.gain[link] * arriving - drop[node], held_pu)
        return level_pu[start] - since


def _places(topology: Topology) -> Ints:
    """The two places of each element. A device's first is on the side of its bus."""
    devices, buses = topology.network["devices"], len(topology.kv)
    end, branches = 2 * topology.device_branch + topology.device_end, topology.branch_buses.ravel().copy()
    sides = np.column_stack([branches[end], buses + np.arange(len(end))])
    order = np.lexsort((devices["kind"].map(SERIES_ORDER).to_numpy(np.int64), end))
    followed = np.flatnonzero(np.diff(end[order]) == 0)
    sides[order[followed + 1], 0] = sides[order[followed], 1]
    last = np.delete(order, followed)
    branches[end[last]] = sides[last, 1]
    inside = buses + len(end) + np.arange(len(topology.source_buses))
    return np.vstack([branches.reshape(-1, 2), sides, np.column_stack([inside, topology.source_buses])])


def _ends(places: Ints, phases: Ints) -> Ints:
    """A conductor for each phase at the second end. It starts on the same phase, or else on the first."""
    first, second = has_phase(phases[:, 0]), has_phase(phases[:, 1])
    start = np.where(first, PHASES, first.argmax(axis=1)[:, None])
    nodes = np.stack([3 * places[:, :1] + start, 3 * places[:, 1:] + PHASES], axis=-1)
    return np.where(second[..., None], nodes, -1).reshape(-1, 2)


def _centre_tapped(topology: Topology) -> Bools:
    """The buses on the two legs of a single-phase unit."""
    high, low = np.bitwise_count(topology.end_phases.T)
    level = topology.parts(~topology.is_transformer)
    return np.isin(level, level[topology.to_bus[topology.is_wound & (high < 3) & (low == 2)]])


def _sources(topology: Topology) -> pd.DataFrame:
    """The sources of each bus, as one."""
    sources = topology.network["sources"]
    admittance = sources["mva_3ph"] / _PER_KVA * np.exp(-1j * np.radians(sources["angle_3ph_deg"]))
    at_bus = sources.assign(
        admittance=admittance,
        sags=sources["voltage_at"] == "behind-impedance",
        voltage_pu=sources["voltage_pu"].fillna(1),
        spare_kva=sources["spare_kva"].fillna(np.inf),
    ).groupby(topology.bus_rows(sources["bus"]))
    return pd.DataFrame(
        {
            "z": at_bus["sags"].all() / at_bus["admittance"].sum(),
            "voltage_pu": at_bus["voltage_pu"].mean(),
            "spare_kva": at_bus["spare_kva"].sum(),
        }
    )


def _transformer_impedances(topology: Topology) -> Complexes:
    table = topology.network["transformers"]
    z, r = table["z_percent"].to_numpy() / 100, table["r_percent"].fillna(0).to_numpy() / 100
    phases = np.bitwise_count(topology.end_phases[topology.line_count :, 1])
    z_pu_per_kva = (r + 1j * np.sqrt(np.maximum(z**2 - r**2, 0))) * phases / table["kva"].to_numpy()
    return z_pu_per_kva[:, None, None] * np.eye(3)


def _ratings_kva(topology: Topology, transformers: bool) -> Floats:
    """What each conductor of each branch may carry."""
    network, count = topology.network, topology.line_count
    lines = network["lines"]["rating_a"].fillna(np.inf) * topology.kv[topology.from_bus[:count]] / 3**0.5
    per_kva = np.array([0, 1, 3**-0.5, 1 / 3])[np.bitwise_count(topology.end_phases[count:, 1])]
    return np.r_[lines, network["transformers"]["kva"] * (per_kva if transformers else np.inf)]


def _ratios(topology: Topology, elements: int) -> tuple[Floats, Floats, Complexes]:
    """Each link's gain, target and compensator. A regulator that is fed backward rests at neutral."""
    network, regulators = topology.network, topology.network["regulators"]
    gain, target_pu = np.ones((elements, 3, 2)), np.full((elements, 3, 2), np.inf)
    compensator = np.zeros((elements, 3, 2), complex)
    ratio = network["transformers"]["ratio"].fillna(1).to_numpy()
    gain[np.flatnonzero(topology.is_transformer)] = np.column_stack([ratio, 1 / ratio])[:, None]

    common = regulators["common_phase"].map(PHASE_BITS).astype(float).fillna(0).to_numpy(np.int64)
    row, phase = np.nonzero(has_phase(phase_bits(regulators["phases"]) | common))
    units = regulators.iloc[row]
    branch, bus = topology.branch_rows(units["branch"]), topology.bus_rows(units["bus"])
    way, holds = (bus == topology.from_bus[branch]).astype(np.int64), units["target_pu"].notna().to_numpy()
    gain[branch, phase, way] *= np.where(holds, units["max_ratio"].fillna(_USUAL_MAX_RATIO), units["ratio"])
    gain[branch, phase, 1 - way] /= np.where(holds, 1, units["ratio"])
    target_pu[branch, phase, way] = units["target_pu"].fillna(np.inf)
    ohms = (units["compensator_r_ohm"] + 1j * units["compensator_x_ohm"]).to_numpy()
    compensator[branch, phase, way] = ohms * _PER_KVA / topology.kv[bus] ** 2
    return gain.ravel(), target_pu.ravel(), compensator.ravel()
