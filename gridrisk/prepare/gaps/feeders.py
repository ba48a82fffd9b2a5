"""Where a utility has fuses and reclosers along its medium-voltage feeders."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.model import Network
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.gaps.routes import Routes
from gridrisk.prepare.grading.links import largest_link_a, links_over
from gridrisk.prepare.loads import carried_a_kv, inrush_a, is_banked
from gridrisk.protection.devices import Guards, is_guarding, is_unset

if TYPE_CHECKING:
    from gridrisk.faults.levels import FaultLevels

_FUSED_SHARE = 0.15  # of a model's lines behind its own line fuses, from which it plainly lists them
_DROP_KM = 0.1  # a fuse with less line behind it is a transformer's or a customer's
_JOINT_KM = 0.002  # lines that part no further apart do so at one pole
_MOST_FUSES, _MOST_RECLOSERS = 2, 3  # in series; more cannot be graded
_LEAST_ZONE_SHARE = 0.25  # of recloser_km


def lists_lateral_fuses(network: Network, routes: Routes) -> bool:
    """Whether a model plainly has its own protection along the feeders."""
    devices, km = network["devices"], routes.primary_km
    lateral = routes.beyond(km)[routes.topology.branch_rows(devices.branch)] >= _DROP_KM
    fuses = is_guarding(devices) & (devices.kind == "fuse").to_numpy() & lateral
    behind = Guards(routes.topology, devices, fuses).of_branch >= 0
    return bool(km[behind].sum() > _FUSED_SHARE * km.sum())


class Feeders:
    """The radial medium-voltage lines of a network, with the devices that it has so far."""

    def __init__(
        self, network: Network, routes: Routes, defaults: Defaults, levels: Callable[[], "FaultLevels"]
    ) -> None:
        self._topology = topology = routes.topology
        self._network, self._routes, self._levels, self._rules = network, routes, levels, defaults.protection
        self._devices, self._kv = network["devices"], topology.kv[topology.near]
        self._guarding = is_guarding(self._devices)
        self._guards = Guards(topology, self._devices, self._guarding)
        self._load_a = carried_a_kv(network, topology, defaults.customer)[:, 0] / self._kv
        self._km = routes.beyond(routes.primary_km)
        self._free = (routes.primary_km > _JOINT_KM) & (self._kv <= HIGH_VOLTAGE_OVER_KV)
        self._free &= (routes.beyond(topology.meshed & ~is_banked(topology)) < 0.5) & ~self._marked(
            self._guarding
        )

    def lateral_fuses(self) -> Ints:
        """The taps off a trunk, and off those taps, that a link can carry and protect to their ends."""
        topology, routes, rules, devices = self._topology, self._routes, self._rules, self._devices
        if rules.lateral_fuse_km is None:
            return np.empty(0, np.int64)
        # What leads to a relay, or on three phases to a tie, is trunk.
        relays = self._marked(self._guarding & (devices.kind != "fuse").to_numpy()) & ~topology.is_transformer
        ties = np.flatnonzero(self._marked(devices.normally_open.to_numpy()) & (topology.branch_phases == 7))
        tie_ends = topology.tree.sum_below(
            np.bincount(topology.branch_buses[ties].ravel(), minlength=len(topology.kv))
        )
        own_fuses = self._guarding & (devices.kind == "fuse").to_numpy()
        fused = Guards(topology, devices, own_fuses).of_branch >= 0
        possible = self._free & self._taps() & (routes.beyond(relays) + tie_ends[topology.far] < 0.5)
        possible &= ~fused & (routes.beyond(routes.primary_km * ~fused) >= rules.lateral_fuse_km)
        possible &= routes.beyond(routes.overhead_km) <= (rules.recloser_km or np.inf)
        possible &= self._load_a * rules.fuse_over_load <= rules.largest_fuse_a
        if not possible.any():
            return np.empty(0, np.int64)
        inrush, least_a = inrush_a(self._network, topology), self._least_beyond_a()
        for line in np.flatnonzero(possible):
            link_a = links_over(rules.fuse_curve, self._load_a[line], inrush[line], True, rules)[0]
            possible[line] = link_a <= largest_link_a(least_a[line], rules)
        return np.flatnonzero(possible & (self._in_series(possible)[topology.far] <= _MOST_FUSES))

    def line_reclosers(self) -> Ints:
        """Split each zone that has too much overhead line, or an end that its relay could not see.

        The place is that which spares the most line the most faults. A model with line reclosers gets none.
        """
        topology, routes, rules, guards = self._topology, self._routes, self._rules, self._guards
        kind, chosen = self._devices.kind.to_numpy(), np.zeros(len(self._kv), bool)
        if rules.recloser_km is None or (self._guarding & (kind == "recloser") & (guards.above >= 0)).any():
            return np.empty(0, np.int64)
        overhead_km = routes.overhead_km * (np.append(kind, "")[guards.of_branch] != "fuse")
        overhead_km *= self._kv <= HIGH_VOLTAGE_OVER_KV
        existing, given = (
            self._marked(self._guarding),
            self._marked(self._guarding & ~is_unset(self._devices)),
        )
        least_km = _LEAST_ZONE_SHARE * rules.recloser_km
        while True:
            marked, found = existing | chosen, []
            of_bus = topology.tree.feed[topology.tree.nearest(np.append(marked, False)[topology.tree.feed])]
            zone = np.where(marked, np.arange(len(marked)), of_bus[topology.near])
            zone_km, series = np.bincount(zone + 1, overhead_km)[1:], self._in_series(chosen)
            full = topology.tree.sum_below(series >= _MOST_RECLOSERS)[topology.far] > 0.5
            for head in np.flatnonzero(zone_km >= 2 * least_km).tolist():
                inside = zone == head
                if zone_km[head] > rules.recloser_km or not (given[head] or self._sees(head, inside)):
                    km = routes.beyond(overhead_km * inside)
                    fits = inside & self._free & ~marked & ~full & (km >= least_km)
                    spared = km * (self._km[head] - self._km) * (fits & (zone_km[head] - km >= least_km))
                    found += [spared.argmax()] * bool(spared.max() > 0)
            if not found:
                return np.flatnonzero(chosen)
            # Of new ones in series, the lower waits for the next round, which counts the upper.
            new = np.isin(np.arange(len(chosen)), found)
            chosen |= new & (self._in_series(new)[topology.far] == 1)

    def _sees(self, head: int, inside: Bools) -> bool:
        """Whether a pickup over the load at a zone's head is still well under its least fault."""
        ends = self._topology.far[inside & (self._routes.primary_km > 0)]
        least_a = self._levels().between_phases[ends].min() / self._kv[head]
        return bool(
            self._load_a[head] * self._rules.pickup_over_load <= least_a * self._rules.pickup_over_fault
        )

    def _taps(self) -> Bools:
        """The lines that leave the main route at a pole, or that have fewer phases than reach it."""
        topology, km = self._topology, self._routes.primary_km
        pole = topology.parts(~topology.is_transformer & (self._routes.km <= _JOINT_KM))[topology.near]
        load = self._load_a * self._kv * np.bitwise_count(topology.branch_phases)
        lines = km > _JOINT_KM
        weight = (self._km / self._km.max(initial=1e-9) + load / load[lines].max(initial=1e-9)) * lines
        main = pd.Series(weight).groupby(pole).transform("max").to_numpy()
        return (weight < main) | (topology.branch_phases != topology.bus_phases[topology.near])

    def _least_beyond_a(self) -> Floats:
        """For each branch, the least bolted fault between phases on the primary lines that it supplies."""
        topology = self._topology
        primary = np.append(self._routes.primary_km > 0, False)[topology.tree.feed]
        least, parent = (
            np.where(primary, self._levels().between_phases, np.inf).tolist(),
            topology.tree.parent.tolist(),
        )
        for bus in topology.tree.order[::-1].tolist():
            if parent[bus] >= 0:
                least[parent[bus]] = min(least[parent[bus]], least[bus])
        return np.array(least)[topology.far] / self._kv

    def _in_series(self, branches: Bools) -> Ints:
        """For each bus, how many of these branches lie between it and its source."""
        tree = self._topology.tree
        return tree.sum_above(np.append(branches, False)[tree.feed].astype(np.int64))

    def _marked(self, devices: Bools) -> Bools:
        return np.isin(np.arange(len(self._kv)), self._guards.branch[devices])
