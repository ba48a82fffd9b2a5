"""The part of a network whose currents a tie can change, as the arrays that ``pickup`` works on.

The paths between ties and sources are traced, with those to switches, regulators and loops. Any other
lateral is always fed the same way, so it folds into the place that it hangs from: its load, and the voltage
that it needs there. Each segment of such a lateral keeps a node for each phase, so that it can be left off.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.protection.conductors import PHASES, Conductors
from gridrisk.protection.loading import Loading, summed
from gridrisk.protection.pickup import DEAD, ROOT, Circuit, Flow, sweep

# On a feeder where someone is under the least voltage in normal service, everyone may fall by this much.
WEAK_FEEDER_PU = 0.05
_ANY_PU = -1e6


class TieCircuit(NamedTuple):
    """A circuit and its flow in normal service."""

    circuit: Circuit
    normal: Flow
    element: Ints  # of ``Conductors``, for each of the circuit's
    already_low: Ints  # the buses whose customers are under the least voltage in normal service


class _Folded(NamedTuple):
    """``Conductors``' own arrays, with each folded segment joined straight to the one above it."""

    home: Ints  # [segment, phase]: the node that stands for it; -1 if the segment is traced
    ends: Ints
    via: Ints
    km: Floats
    order: Ints  # the nodes that are kept and have supply, parents first


def tie_circuit(conductors: Conductors, customers: pd.DataFrame, least_pu: float | None) -> TieCircuit:
    """The circuit that carries these customers' ``kw`` and ``kvar``."""
    traced, count = traced_nodes(conductors), len(conductors.source_pu)
    loading, anchor = Loading.of(conductors, customers, traced), conductors.tree.nearest(traced)
    segment, loads, voltage_pu = np.repeat(conductors.segment, 3), loading.loads, loading.voltage_pu
    folded = _folded(conductors, traced, segment[loads.origin], anchor[loads.node])

    def home(origin: Ints, node: Ints) -> Ints:
        own = folded.home[segment[origin], anchor[node] % 3]
        return np.where(own >= 0, own, anchor[node])

    served, floor_pu = np.flatnonzero(loading.has_customer), np.full(count, _ANY_PU)
    low = served[voltage_pu[served] < (least_pu or _ANY_PU)]
    if least_pu:
        feeder = conductors.feeder
        weak = np.isin(feeder[served // 3], feeder[low // 3])
        own_pu = np.where(weak, np.minimum(least_pu, voltage_pu[served] - WEAK_FEEDER_PU), least_pu)
        np.maximum.at(
            floor_pu, home(served, served), own_pu + voltage_pu[anchor[served]] - voltage_pu[served]
        )

    # What carries more than its rating in normal service may go on doing so.
    limit_kva, fed = np.repeat(conductors.rating_kva / loading.shares, 2), conductors.fed
    limit_kva[conductors.via[fed]] = np.maximum(limit_kva[conductors.via[fed]], abs(loading.current[fed]))

    nodes = np.union1d(folded.ends[folded.ends >= 0], folded.order)
    nodes = nodes[np.argsort(segment[nodes], kind="stable")]
    elements = np.unique(np.flatnonzero(folded.ends[:, 0] >= 0) // 3)
    wires, links = ((each * elements[:, None] + np.arange(each)).ravel() for each in (3, 6))
    number, link_number = _places_in(nodes, count), _places_in(links, len(limit_kva))
    head = number[folded.ends[wires, ::-1].ravel()]
    tail = head[np.arange(len(head)) ^ 1]
    leaving = np.argsort(tail, kind="stable")[(tail < 0).sum() :]
    via = np.full(len(nodes), DEAD)
    via[number[folded.order]] = np.where(folded.via >= 0, link_number[folded.via], ROOT)[folded.order]
    at, segments = number[home(loads.origin, loads.node)], conductors.segment.max() + 1
    circuit = Circuit(
        first_node=np.searchsorted(segment[nodes], np.arange(segments + 1)),
        segment_kva=np.abs(summed(segment[loads.origin], loads.current * loads.needed, segments)),
        segment=segment[nodes],
        load=summed(at, loads.current, len(nodes)),
        least_pu=floor_pu[nodes],
        needed=np.bincount(at, loads.needed, len(nodes)) > 0,
        normal_pu=voltage_pu[nodes],
        first_link=np.searchsorted(tail[leaving], np.arange(len(nodes) + 1)),
        links=leaving,
        head=head,
        limit_kva=limit_kva[links],
        gain=conductors.gain[links],
        target_pu=conductors.target_pu[links],
        compensator=conductors.compensator[links],
        z=conductors.z[wires] * loading.shares[wires, None],
        device=conductors.device[elements],
        is_tie=conductors.is_tie[elements],
        km=folded.km[elements],
        spare_kva=conductors.spare_kva[elements],
        own_load=np.zeros(len(elements), complex),
    )
    normal = Flow(via, np.zeros(len(nodes)), np.zeros(len(wires), complex))
    sweep(circuit, normal, circuit.normal_pu, number[folded.order])
    circuit = circuit._replace(own_load=normal.current.reshape(-1, 3).sum(axis=1))
    return TieCircuit(circuit, normal, elements, np.unique(low // 3))


def _places_in(chosen: Ints, count: int) -> Ints:
    """Where each of ``count`` numbers stands among the chosen ones; -1 for the others, and for -1."""
    places = np.full(count + 1, -1)
    places[chosen] = np.arange(len(chosen))
    return places


def traced_nodes(conductors: Conductors) -> Bools:
    """The nodes that do not fold. Those that have no supply may lie between two ties."""
    topology, tree, devices = conductors.topology, conductors.tree, conductors.topology.network["devices"]
    kv = topology.kv[topology.bus_rows(devices["bus"])]
    switches = (devices["kind"] != "fuse").to_numpy() & np.isin(kv, kv[devices["normally_open"]])
    closes_loop = conductors.in_service.copy()
    closes_loop[tree.feed[conductors.fed]] = False
    wanted = (
        np.append(switches, False)[conductors.device]
        | conductors.is_tie
        | (conductors.meshed & (conductors.device >= 0))
        | closes_loop.reshape(-1, 3).any(axis=1)
        | np.isfinite(conductors.target_pu).reshape(-1, 6).any(axis=1)
    )
    wanted[-len(topology.source_buses) :] = True
    traced = tree.supplied.reshape(-1, 3).sum(axis=1) == 0
    traced[conductors.places[wanted]] = True
    while True:  # once more wherever phases come by different routes
        above = traced | (tree.sum_below(np.repeat(traced, 3)) > 0).reshape(-1, 3).any(axis=1)
        if np.array_equal(above, traced):
            return np.repeat(traced, 3)
        traced = above


def _folded(conductors: Conductors, traced: Bools, loaded: Ints, hung_from: Ints) -> _Folded:
    """Fold the laterals, given for each load its segment and the traced node that it hangs from."""
    tree, segments = conductors.tree, conductors.segment.max() + 1
    # A folded segment has one way in, through a device.
    inside = conductors.fed[
        ~traced[conductors.fed] & (conductors.device[tree.feed[conductors.fed] // 3] >= 0)
    ]
    inside = inside[np.argsort(-tree.rank[inside])]
    entry = np.full(segments, -1)
    entry[conductors.segment[inside // 3]] = inside
    above = conductors.segment[tree.parent[entry] // 3]

    anchor = np.full((segments, 3), -1)
    while len(loaded):
        new = (entry[loaded] >= 0) & (anchor[loaded, hung_from % 3] < 0)
        anchor[loaded[new], hung_from[new] % 3] = hung_from[new]
        loaded, hung_from = above[loaded[new]], hung_from[new]
    home = np.where(anchor >= 0, entry[:, None] // 3 * 3 + PHASES, -1)

    segment, phase = np.nonzero(anchor >= 0)
    node, nested = home[segment, phase], entry[above[segment]] >= 0
    element = tree.feed[entry[segment]] // 3
    ends = np.where(traced[conductors.ends].all(axis=1, keepdims=True), conductors.ends, -1)
    ends[3 * element + phase, 0] = np.where(nested, home[above[segment], phase], anchor[segment, phase])
    ends[3 * element + phase, 1] = node
    via, km = conductors.via.copy(), conductors.km.copy()
    via[node] = 2 * (3 * element + phase)
    from_source_km = tree.sum_above(np.append(km, 0)[tree.feed // 3])
    start = np.where(nested, entry[above[segment]], anchor[segment, phase])
    km[element] = from_source_km[entry[segment]] - from_source_km[start]
    order = np.r_[tree.order[traced[tree.order]], node[np.argsort(tree.rank[entry[segment]], kind="stable")]]
    return _Folded(home, ends, via, km, order)
