"""The load that ties must carry, and a linear estimate of its currents and voltages in normal service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.network.notation import ALL_PHASES
from gridrisk.network.plant import has_phase
from gridrisk.network.topology import phase_bits
from gridrisk.protection.conductors import PHASES, TURN, Conductors

_TEST_KVA = 1e-3  # at every node, so that a mesh divides its current even with no load


class Loads(NamedTuple):
    """Currents that are drawn, each with the node of the customer or capacitor that it comes from."""

    origin: Ints
    node: Ints
    current: Complexes
    needed: Bools  # a customer is without supply if this node is dead


@dataclass(frozen=True, eq=False)
class Loading:
    """Arrays are of each node, but for ``shares``: see ``Conductors.shares``."""

    loads: Loads  # as the lines above the service transformers carry them
    has_customer: Bools
    current: Complexes
    voltage_pu: Floats
    shares: Floats

    @classmethod
    def of(cls, conductors: Conductors, customers: pd.DataFrame, traced: Bools) -> "Loading":
        """``customers`` have ``kw`` and ``kvar``. A transformer to ``traced`` nodes passes each phase on."""
        capacitors = conductors.topology.network["capacitors"]
        parts = (
            _drawn(conductors, customers, True),
            _drawn(conductors, capacitors.assign(kvar=-capacitors["kvar"]), False),
        )
        own = _joined(*parts)
        tree, count = conductors.tree, len(traced)
        steps_down = conductors.is_transformer[tree.feed // 3] & (tree.feed >= 0) & ~traced
        depth = tree.sum_above(steps_down.astype(np.int64))
        primary = _on_the_high_side(
            conductors, own, np.where(depth > 0, tree.nearest(steps_down & (depth == 1)), -1)
        )
        below, above = (
            conductors.sum_below(summed(each.node, each.current, count)) for each in (own, primary)
        )
        current = np.where(depth > 0, below, above)
        shares = conductors.shares(
            np.bincount(own.node, np.abs(own.current), count).astype(float) + _TEST_KVA
        )
        has_customer = np.bincount(own.node, own.needed, count) > 0
        return cls(primary, has_customer, current, conductors.voltages_pu(current, shares), shares)


def summed(node: Ints, current: Complexes, count: int) -> Complexes:
    """The currents at each of ``count`` nodes."""
    total = np.zeros(count, complex)
    np.add.at(total, node, current)
    return total


def _parts(phases: Ints, between: Bools) -> Complexes:
    """``[load, phase]``: the current for each kVA. Between two phases it is 1/√3, 30° to either side."""
    has = has_phase(phases)
    count = has.sum(axis=1, keepdims=True)
    turned = np.exp(1j * np.pi / 6 * np.where(np.roll(has, -1, axis=1), 1, -1)) / 3**0.5
    return np.where(between[:, None] & (count == 2), turned, 1 / np.maximum(count, 1)) * has


def _drawn(conductors: Conductors, table: pd.DataFrame, needed: bool) -> Loads:
    topology = conductors.topology
    bus = topology.bus_rows(table["bus"])
    phases = phase_bits(table["phases"]) & topology.bus_phases[bus]
    parts = _parts(phases, (table["connection"] == "delta").to_numpy() & ~conductors.centre_tapped[bus])
    row, phase = np.nonzero(has_phase(phases) & conductors.tree.supplied[3 * bus[:, None] + PHASES])
    node, kva = 3 * bus[row] + phase, (table["kw"] - 1j * table["kvar"]).to_numpy(complex)
    return Loads(node, node, kva[row] * parts[row, phase], np.full(len(node), needed))


def _on_the_high_side(conductors: Conductors, loads: Loads, secondary: Ints) -> Loads:
    """Loads moved to the primary of their service transformer, whose other side is at node ``secondary``.

    A single-phase unit draws on its one phase or between its two. Three phases pass on, but an unearthed
    primary carries no zero sequence.
    """
    topology, tree = conductors.topology, conductors.tree
    moved = secondary[loads.node] >= 0
    top = secondary[loads.node[moved]]
    branch, parent, side = tree.feed[top] // 3, tree.parent[top], conductors.via[top] % 2
    high, low = topology.end_phases[branch, side], topology.end_phases[branch, 1 - side]
    group = topology.network["transformers"]["vector_group"].fillna("YN").to_numpy(str)
    unearthed = ~np.char.startswith(group[branch - topology.line_count], "YN") & (high == ALL_PHASES)
    parts = (parent[:, None] % 3 == PHASES) - unearthed[:, None] * TURN.T[parent % 3] / 3
    single = topology.is_wound[branch] & (high != ALL_PHASES) & (low != ALL_PHASES)
    parts[single] = _parts(high[single], np.ones(single.sum(), bool))
    nodes = parent[:, None] // 3 * 3 + PHASES
    row, phase = np.nonzero(has_phase(high) & tree.supplied[nodes])
    old = np.flatnonzero(moved)[row]
    primary = Loads(
        loads.origin[old], nodes[row, phase], loads.current[old] * parts[row, phase], loads.needed[old]
    )
    return _joined(Loads._make(each[~moved] for each in loads), primary)


def _joined(*parts: Loads) -> Loads:
    return Loads._make(map(np.concatenate, zip(*parts, strict=True)))
