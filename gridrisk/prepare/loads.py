"""The current that a device must carry in normal service, and on being switched on."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.model import Network
from gridrisk.network.notation import ALL_PHASES
from gridrisk.network.plant import has_phase
from gridrisk.network.topology import Topology, phase_bits
from gridrisk.network.tree import Tree
from gridrisk.prepare.coils import coils_of
from gridrisk.prepare.defaults import CustomerDefaults
from gridrisk.protection.devices import Guards

INRUSH_S, _INRUSH_OVER_RATED = 0.1, 12

# By the number of phases: the share of a load that each draws, as if from phase to earth.
# A load between two phases draws kVA/kV in each, as would kVA/√3 from each phase to earth.
_SHARE, _SHARE_BETWEEN = np.array([0, 1, 1 / 2, 1 / 3]), np.array([0, 1, 3**-0.5, 1 / 3])
# The power of that share by which each of ``_demands`` is divided among the phases.
_POWERS = np.array([1, 1, 2, 1, 1, 1])


def load_a(network: Network, topology: Topology, guards: Guards, defaults: CustomerDefaults) -> Floats:
    """The peak current in each device's most loaded phase, from the customers below it."""
    side = (guards.bus == topology.far[guards.branch]).astype(np.int64)
    return _load_a_kv(network, topology, defaults)[guards.branch, side] / topology.kv[guards.bus]


def rated_a(network: Network, topology: Topology, branches: Ints, buses: Ints) -> Floats:
    """Each transformer's rated current on the side of the given bus; 0 for a line."""
    kva = np.append(np.zeros(topology.line_count), network["transformers"].kva)[branches]
    end = (buses != topology.from_bus[branches]).astype(np.int64)
    count = np.bitwise_count(topology.end_phases[branches, end])
    share = np.where(_earthed_ends(network, topology)[branches, end], _SHARE[count], _SHARE_BETWEEN[count])
    return kva * share * 3**0.5 / topology.kv[buses]


def carried_a_kv(network: Network, topology: Topology, defaults: CustomerDefaults) -> Floats:
    """``[branch, (near end, far end)]`` in amperes times kV: its load, or a transformer's rating if more."""
    every = np.arange(len(topology.branch_ids))
    rated = [rated_a(network, topology, every, at) * topology.kv[at] for at in (topology.near, topology.far)]
    return np.maximum(_load_a_kv(network, topology, defaults), np.column_stack(rated))


def inrush_a(network: Network, topology: Topology) -> Floats:
    """What each branch draws for ``INRUSH_S`` at its supply end, on energising the transformers below."""
    near, kv = topology.near, topology.kv
    steps = topology.in_service & topology.is_transformer & (kv[near] != kv[topology.far])
    own = rated_a(network, topology, np.arange(len(near)), near) * steps
    by_phase = own[:, None] * has_phase(side_phases(topology)[:, 0])
    rated = own.copy()
    for level in np.unique(kv[near[steps]]):
        here, at_buses = kv[near] == level, np.zeros((len(kv), 3))
        np.add.at(at_buses, near[here], by_phase[here])
        rated[here & ~steps] = topology.tree.sum_below(at_buses).max(axis=1)[topology.far[here & ~steps]]
    return _INRUSH_OVER_RATED * rated


def side_phases(topology: Topology) -> Ints:
    """``[branch, (near end, far end)]``: the phases as bits."""
    forward = (topology.near == topology.from_bus)[:, None]
    return np.where(forward, topology.end_phases, topology.end_phases[:, ::-1])


def is_banked(topology: Topology) -> Bools:
    """The branches of under three phases that run side by side, each with phases of its own: no loop."""
    partial = np.flatnonzero(topology.in_service & topology.looped & (topology.branch_phases != ALL_PHASES))
    units = pd.DataFrame({"near": topology.near, "far": topology.far, "phases": topology.branch_phases})
    kinds = units.iloc[partial].groupby(["near", "far"]).phases.transform("nunique")
    return units.index.isin(kinds.index[kinds > 1])


def _earthed_ends(network: Network, topology: Topology) -> Bools:
    """``[branch, end]``: where windings run from two terminals to earth: a centre tap or an open wye."""
    earthed, wound = np.zeros(topology.end_phases.shape, bool), coils_of(network["windings"])
    sides = {
        coils: (coils.is_earthed(0), coils.is_earthed(1)) for coils in {each for _, each in wound.values()}
    }
    for branch, name in zip(
        np.flatnonzero(topology.is_wound), topology.branch_ids[topology.is_wound], strict=True
    ):
        earthed[branch] = sides[wound[name][1]]
    return earthed


def _demands(customers: pd.DataFrame, defaults: CustomerDefaults) -> Floats:
    """``[customer, quantity]``: what adds up along a feeder. A coincidence of its own states a joint peak."""
    peak_kw, coincidence = customers.peak_kw, customers.coincidence.fillna(defaults.coincidence)
    kvar = customers.peak_kvar.fillna(peak_kw * defaults.kvar_per_kw)
    stated = (coincidence != defaults.coincidence).to_numpy()[:, None]
    diverse = np.column_stack(
        [peak_kw, customers.average_kw.fillna(peak_kw), peak_kw**2 / customers["count"]]
    )
    joint = np.column_stack([peak_kw * coincidence, kvar * coincidence])
    return np.hstack([diverse * ~stated, joint * stated, joint[:, 1:] * ~stated])


def _joint_kva(sums: Floats, defaults: CustomerDefaults) -> Floats:
    peaks, means, squares, stated_kw, stated_kvar, kvar = np.moveaxis(sums, -1, 0)
    # Few customers peak nearly together. Many follow their mean, with a spread that grows as a square root.
    most_kw = peaks * defaults.coincidence
    kw = np.minimum(most_kw, means / defaults.joint_load_factor + np.sqrt(np.maximum(squares, 0)))
    kvar = kvar * np.divide(kw, most_kw, out=np.ones_like(kw), where=most_kw > 1e-9)
    return np.hypot(stated_kw + kw, stated_kvar + kvar)


def _shared(demands: Floats, bits: Ints, share: Floats) -> Floats:
    """``[row, phase, quantity]`` from whole demands."""
    return has_phase(bits)[:, :, None] * (demands * share[:, None] ** _POWERS)[:, None, :]


def _load_a_kv(network: Network, topology: Topology, defaults: CustomerDefaults) -> Floats:
    """``[branch, (near end, far end)]``: the most loaded phase.

    That is at the network's peak, or at that of the branch's own customers, which may be at another hour.
    """
    customers = network["customers"]
    own = _traced_a_kv(network, topology, customers.assign(coincidence=np.nan), defaults)
    if customers.coincidence.isna().all():
        return own
    return np.maximum(own, _traced_a_kv(network, topology, customers, defaults))


def _traced_a_kv(
    network: Network, topology: Topology, customers: pd.DataFrame, defaults: CustomerDefaults
) -> Floats:
    near, far, sides = topology.near, topology.far, side_phases(topology)
    buses, taken = topology.bus_rows(customers.bus), phase_bits(customers.phases)
    demands, count = _demands(customers, defaults), np.bitwise_count(taken)
    between = (customers.connection == "delta").to_numpy() & ~_on_centre_tap(network, topology)[buses]
    at_buses, whole = (
        np.zeros((len(topology.kv), 3, len(_POWERS))),
        np.zeros((len(topology.kv), len(_POWERS))),
    )
    np.add.at(
        at_buses, buses, _shared(demands, taken, np.where(between, _SHARE_BETWEEN[count], _SHARE[count]))
    )
    np.add.at(whole, buses, demands)

    # Windings hand the whole load below them to the phases of their supply side, the lowest ones first.
    banks, bank_phases = _rephasing(topology)
    handed = np.zeros_like(at_buses)
    handed[banks] = _shared(
        topology.tree.sum_below(whole)[banks], bank_phases, _SHARE_BETWEEN[np.bitwise_count(bank_phases)]
    )
    depth = topology.tree.sum_above(np.isin(np.arange(len(whole)), banks).astype(np.int64))
    trees = [_phase_tree(topology, bit) for bit in (1, 2, 4)]
    for level in range(depth.max(), -1, -1):
        below = np.stack([tree.sum_below(at_buses[:, phase]) for phase, tree in enumerate(trees)], axis=1)
        tops = banks[depth[banks] == level]
        np.add.at(at_buses, topology.tree.parent[tops], handed[tops] - below[tops])

    kva, handed_kva = _joint_kva(below, defaults), _joint_kva(handed, defaults)
    further = [np.where(tree.rank[near] <= tree.rank[far], far, near) for tree in trees]
    passed = np.take_along_axis(kva, np.column_stack(further), axis=0)
    drawn = np.where((topology.is_wound & np.isin(far, banks))[:, None], handed_kva[far], passed)
    ends = (np.stack([drawn, passed], axis=1) * has_phase(sides)).max(axis=2)
    return ends * topology.in_service[:, None] * 3**0.5


def _rephasing(topology: Topology) -> tuple[Ints, Ints]:
    """The buses fed by windings that do not pass each phase on alone, and the phases that supply them."""
    tree, sides = topology.tree, side_phases(topology)
    units = topology.is_wound & topology.in_service & (tree.parent[topology.far] == topology.near)
    phases = np.zeros((len(topology.kv), 2), np.int64)
    np.bitwise_or.at(phases, topology.far[units], sides[units])
    buses = np.flatnonzero((phases[:, 0] != phases[:, 1]) | (np.bitwise_count(phases[:, 0]) == 2))
    return buses, phases[buses, 0]


def _on_centre_tap(network: Network, topology: Topology) -> Bools:
    """The buses whose two phases are the opposite legs of one unit."""
    tree, windings = topology.tree, network["windings"]
    if windings.empty:
        return np.zeros(len(topology.kv), bool)
    cores = windings.groupby("transformer").core.nunique()
    tapped = topology.branch_ids.isin(cores.index[cores == 1]) & _earthed_ends(network, topology)[:, 1]
    return np.append(tapped, False)[
        tree.feed[tree.nearest(np.append(topology.is_transformer, False)[tree.feed])]
    ]


def _phase_tree(topology: Topology, bit: int) -> Tree:
    """The supply tree, which keeps to a phase's own conductors where the phases take different routes."""
    other = topology.looped & (topology.branch_phases & bit == 0) & ~topology.is_wound
    if not other.any():
        return topology.tree
    count, branches = len(topology.kv), np.flatnonzero(topology.closed & ~other)
    own = Tree.grown(count, topology.source_buses, branches, topology.branch_buses)
    rest = topology.tree.feed[topology.tree.supplied & ~own.supplied]
    return Tree.grown(count, topology.source_buses, np.union1d(branches, rest), topology.branch_buses)
