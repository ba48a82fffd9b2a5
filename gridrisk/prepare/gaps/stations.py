"""Where a network's substations are, and which of their feeders and transformers have no device."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.model import Network
from gridrisk.network.notation import ALL_PHASES, LOW_VOLTAGE_UNDER_KV
from gridrisk.network.topology import Topology
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.gaps.routes import Routes
from gridrisk.prepare.loads import is_banked
from gridrisk.protection.devices import Guards, in_high_voltage_mesh, is_guarding, sits_at

# A device no further than this from the only transformer in its zone is that transformer's own.
_OWN_DEVICE_KM = 0.05
_YARD_KM = 0.03  # lines that part this near a busbar are feeders of their own
_FEEDER_SHARE = 0.05  # of a yard's lines; what has less is a stub
# A relay that leaves no more than this of a feeder outside its zone is that feeder's head.
_HEAD_KM, _HEAD_SHARE = 0.2, 0.1


class Stations:
    """Busbars: what links join to a source, a substation transformer or a high-voltage mesh.

    A *yard* is a busbar with the first few metres of its lines. A breaker over several of its feeders is
    an incomer, unless the model's devices are plainly ``complete``.
    """

    def __init__(self, network: Network, routes: Routes, defaults: Defaults, complete: bool) -> None:
        self._topology = topology = routes.topology
        self._routes, self._devices, self._complete = routes, network["devices"], complete
        self._guarding = is_guarding(self._devices)
        self._guards = Guards(topology, self._devices, self._guarding)
        self._bar = topology.parts(~topology.is_transformer & (routes.km == 0))
        self._at_source = np.isin(self._bar, self._bar[topology.source_buses])
        kva = np.append(np.zeros(topology.line_count), network["transformers"].kva)
        banked = is_banked(topology)
        kva[banked] = np.bincount(topology.far[banked], kva[banked])[topology.far[banked]]
        fed_at, feeds_kv, self._star = _whole_transformers(topology)
        self._steps = topology.in_service & topology.is_transformer & (topology.kv[fed_at] != feeds_kv)
        feeds_mv = feeds_kv >= LOW_VOLTAGE_UNDER_KV
        large = (kva >= defaults.transformer.substation_kva) | (routes.from_source_km[fed_at] <= _YARD_KM)
        substation = self._steps & ((feeds_mv & large) | self._at_source[fed_at])
        self._meshed = in_high_voltage_mesh(topology)
        self._all_transformers = defaults.protection.substation_breakers and not complete
        # The fuse of a small step-down unit is slow to clear the far end of the lines that it feeds.
        step_down = (
            self._steps & feeds_mv & (routes.beyond(routes.primary_km) > _HEAD_KM) & self._all_transformers
        )
        busbars = np.concatenate(
            [topology.far[substation | step_down], topology.branch_buses[self._meshed].ravel()]
        )
        self._at_busbar = self._at_source | np.isin(self._bar, self._bar[busbars])
        self._supplies = (
            self._steps & ~self._star[topology.near] & (topology.kv[fed_at] >= LOW_VOLTAGE_UNDER_KV)
        )
        self.is_service = self._supplies & ~(substation & feeds_mv)

    def bare_heads(self) -> tuple[Ints, Ints]:
        """The lines that start a feeder unprotected, and the bus at which each does."""
        topology, branches, buses = self._topology, [], []
        lines, shared = np.flatnonzero(self._routes.km > 0), self._feeds_several()
        starts = self._at_busbar | np.isin(np.arange(len(topology.kv)), topology.far[shared])
        reclosing = (self._devices.kind != "breaker") | (self._devices.shots > 1)
        incomer = shared[self._guards.branch] & ~reclosing.to_numpy() & (not self._complete)
        headed = self._has_head_further_on()
        for ends in (topology.from_bus[lines], topology.to_bus[lines]):
            leaving = starts[ends] & ((topology.tree.feed[ends] != lines) | self._meshed[lines])
            opened = sits_at(topology, self._devices[self._devices.normally_open], lines, ends)
            # Only the first of a yard's shared lines needs a breaker, and none with a device above it.
            spare = shared[lines] & (~self._at_busbar[ends] | (self._guards.of_bus[ends] >= 0))
            bare = leaving & ~opened & ~spare & ~headed[lines] & ~self._guarded(lines, ends, incomer)
            bare &= self._at_busbar[ends] | (not self._complete)
            branches.append(lines[bare])
            buses.append(ends[bare])
        return np.concatenate(branches), np.concatenate(buses)

    def bare_transformers(self) -> Ints:
        """The transformers that should have a device of their own on their supply side, and have none."""
        topology, routes = self._topology, self._routes
        every = np.flatnonzero(topology.in_service & topology.is_transformer)
        near, owner = topology.near[every], self._guards.of_branch[every]
        from_owner_km = (
            routes.from_source_km[near] - routes.from_source_km[np.append(self._guards.bus, 0)[owner]]
        )
        same_kv = (
            topology.kv[topology.near] == np.append(topology.kv[self._guards.bus], 0)[self._guards.of_branch]
        )
        zone_km = np.bincount(self._guards.of_branch + 1, routes.km * same_kv)[owner + 1]
        close = (owner >= 0) & (from_owner_km <= _OWN_DEVICE_KM) & (zone_km <= 2 * _OWN_DEVICE_KM)
        # The units of a bank lead to one bus, and count as one transformer.
        alone = pd.Series(topology.far[every]).groupby(owner).transform("nunique").to_numpy() == 1
        own = (close & alone & ~self._parallel[every]) | self._has_device(every, near)
        needs = self._supplies & (self.is_service | self._all_transformers | self._parallel)
        return every[(needs[every] | (self._at_source[near] & (owner < 0))) & ~own]

    def bare_far_sides(self) -> Ints:
        """The transformers that are fed from their other side too, and have no device there."""
        far = self._topology.far
        both = np.flatnonzero(self._parallel & ~self._star[far])
        return both[~self._has_device(both, far[both])]

    @property
    def _parallel(self) -> Bools:
        return self._steps & self._topology.meshed & (self._topology.branch_phases == ALL_PHASES)

    def _has_device(self, branches: Ints, buses: Ints) -> Bools:
        return sits_at(self._topology, self._devices[self._guarding], branches, buses)

    def _feeds_several(self) -> Bools:
        """The branches within a yard, or into it, through which more than one of its feeders is supplied."""
        topology, routes, tree = self._topology, self._routes, self._topology.tree
        origin = tree.nearest(self._at_busbar)
        in_yard = routes.from_source_km - routes.from_source_km[origin] <= _YARD_KM
        in_yard &= (topology.kv == topology.kv[origin]) & (
            self._at_busbar | (topology.kv >= LOW_VOLTAGE_UNDER_KV)
        )
        leaving = topology.in_service & (routes.km > 0) & in_yard[topology.near] & ~in_yard[topology.far]
        yard, km = self._bar[origin[topology.near]], routes.beyond(routes.km) * leaving
        feeders = leaving & (km >= _FEEDER_SHARE * np.bincount(yard, km)[yard])
        count = tree.sum_below(np.bincount(topology.near[feeders], minlength=len(in_yard)))
        return topology.in_service & in_yard[topology.far] & (count[topology.far] > 1.5)

    def _has_head_further_on(self) -> Bools:
        """The lines of which nearly all that they supply lies behind a breaker or recloser."""
        routes = self._routes
        relays = Guards(
            self._topology, self._devices, self._guarding & (self._devices.kind != "fuse").to_numpy()
        )
        km = routes.km * (self._topology.kv[self._topology.near] >= LOW_VOLTAGE_UNDER_KV)
        # For each line, the zone is that of the relay above it, if any.
        before = relays.of_bus[self._topology.near]
        outside = np.zeros(len(km))
        for zone in np.unique(before[self._at_busbar[self._topology.near] & (km > 0)]):
            outside[before == zone] = routes.beyond(km * (relays.of_branch == zone))[before == zone]
        whole = routes.beyond(km)
        headed = (outside <= np.minimum(_HEAD_KM, _HEAD_SHARE * whole)) & (whole > 0)
        return headed & self._at_busbar[self._topology.near] & ~self._topology.meshed

    def _guarded(self, branches: Ints, buses: Ints, incomer: Bools) -> Bools:
        owner, km = self._guards.of_bus[buses], self._routes.from_source_km
        at = np.append(self._guards.bus, 0)[owner]
        nearby = (self._topology.kv[at] == self._topology.kv[buses]) & (km[buses] - km[at] <= _YARD_KM)
        # What guards the busbar does not serve a mesh, or a line that leaves one.
        serves = (
            ~np.append(incomer | self._meshed[self._guards.branch], True)[owner] & ~self._meshed[branches]
        )
        return (nearby & serves) | self._has_device(branches, buses)


def _whole_transformers(topology: Topology) -> tuple[Ints, Floats, Bools]:
    """Each branch's supply bus and the highest kV that it feeds, and the buses that are star points.

    Three transformers that meet where nothing else does are the star equivalent of one with three windings.
    """
    ends = np.concatenate([topology.from_bus, topology.to_bus])
    units = np.bincount(ends, np.tile(topology.is_transformer, 2), len(topology.kv))
    star = (units == 3) & (np.bincount(ends, minlength=len(topology.kv)) == 3) & (topology.tree.parent >= 0)
    star[topology.branch_buses[is_banked(topology)]] = False
    leg = star[topology.near]
    feeds_kv = np.where(star, 0, topology.kv)
    np.maximum.at(feeds_kv, topology.near[leg], topology.kv[topology.far[leg]])
    return np.where(leg, topology.tree.parent[topology.near], topology.near), feeds_kv[topology.far], star
