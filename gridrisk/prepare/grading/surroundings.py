"""What a device must carry, must see and must grade with.

Two devices are compared in *races*: the same faults, each device on the current that it measures itself.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.faults.levels import FaultLevels, Trials
from gridrisk.faults.solve import LG, LL, THREE_PHASE
from gridrisk.network.model import Network
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV
from gridrisk.network.topology import Topology
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.loads import carried_a_kv, inrush_a
from gridrisk.protection.devices import PROTECTIVE_KINDS, TRIP_SETTINGS
from gridrisk.protection.timing import Device

TIMED = (*TRIP_SETTINGS, "time_dial", "ground_time_dial", "opening_s")
_SERIES_ORDER = {"breaker": 0, "recloser": 1, "fuse": 2}  # at one branch end, as in protection.zones
_MOST_SCHEMES_PASSED = 48  # the nearest; in a large mesh there would be no end to them
_OHM_SHARES = np.r_[0, np.geomspace(0.02, 1, 13)]
# For each type of fault: the phases that it needs, and its greatest resistance over an earth fault's.
_TRIED = {THREE_PHASE: (3, 1 / 3), LL: (2, 2 / 3), LG: (1, 1.0)}


def trips(device: Device) -> bool:
    """Whether a device is closed, protective and has settings."""
    guards = device["kind"] in PROTECTIVE_KINDS and not device["normally_open"]
    return guards and any(pd.notna(device[name]) for name in TRIP_SETTINGS)


@dataclass(frozen=True, eq=False)
class Race:
    """Faults that a device shares with another, and each one's ``[(phase, 3·I0), fault]`` amperes in them."""

    other: Device
    trials: Trials
    own_a: Floats
    other_a: Floats
    lower_on_line: bool


class Layout:
    """A network's loads and fault currents, and how the devices that ``hold`` gave it stand in series."""

    def __init__(
        self, network: Network, topology: Topology, defaults: Defaults, levels: Callable[[], FaultLevels]
    ) -> None:
        self.topology, self.defaults, self.levels = topology, defaults, levels
        self.carried_a_kv = carried_a_kv(network, topology, defaults.customer)
        self.inrush_a = inrush_a(network, topology)
        self.hold(())

    def hold(self, devices: Iterable[Device]) -> None:
        """Grade among these closed protective devices from now on. Their settings may still change."""
        topology = self.topology
        self._on: dict[int, list[Device]] = defaultdict(list)
        for each in devices:
            branch = topology.branch_rows.get(each["branch"])
            if branch is not None and topology.in_service[branch]:
                self._on[branch].append(each)
        branches = np.array(list(self._on), np.int64)
        # A zone is named after its first bus.
        self._zone = topology.tree.nearest(np.isin(topology.tree.feed, branches))
        self._buses = _grouped(np.arange(len(self._zone)), self._zone)
        self._exits = _grouped(branches, self._zone[topology.near[branches]])

    def rank(self, device: Device) -> tuple[int, int, int]:
        """A key that is greater for every device below this one."""
        near = self.topology.near[self.topology.branch_rows[device["branch"]]]
        at_far = device["bus"] != self.topology.bus_ids[near]
        order = _SERIES_ORDER.get(device["kind"], 1)
        return int(self.topology.tree.rank[near]), at_far, -order if at_far else order

    def covers(self, upper: Device, lower: Device) -> bool:
        """Whether the first device is on the way from the second to its source."""
        tops = (self.topology.far[self.topology.branch_rows[each["branch"]]] for each in (upper, lower))
        return bool(self.topology.tree.under(*tops)) and self.rank(upper) <= self.rank(lower)

    def place(self, device: Device) -> "Surroundings":
        """A device's surroundings, leaving out the held one with its id."""
        topology = self.topology
        branch, rank = topology.branch_rows[device["branch"]], self.rank(device)
        beside = [each for each in self._on.get(branch, ()) if each["id"] != device["id"]]
        before = [each for each in beside if self.rank(each) <= rank]
        before = before or self._on.get(topology.tree.feed[self._zone[topology.near[branch]]], [])
        above = max(before, key=self.rank) if before[1:] else next(iter(before), None)
        if after := [each for each in beside if self.rank(each) > rank]:
            return Surroundings(self, device, above, [min(after, key=self.rank)], np.empty(0, np.int64))
        top, none = topology.far[branch], np.empty(0, np.int64)
        buses, exits = self._buses[self._zone[top]], self._exits.get(self._zone[top], none)
        if self._zone[top] != top:
            buses = buses[topology.tree.under(top, buses)]
            exits = exits[topology.tree.under(top, topology.near[exits])]
        below = [min(on, key=self.rank) if (on := self._on[each])[1:] else on[0] for each in exits.tolist()]
        return Surroundings(self, device, above, below, buses)


class Surroundings:
    """One device's place. Currents are amperes where it measures them, solved when first asked for.

    ``above`` and ``below`` are the next devices, as far as they have settings.
    """

    def __init__(
        self, layout: Layout, device: Device, above: Device | None, below: list[Device], zone: Ints
    ) -> None:
        self._layout, self._topology, self._zone = layout, layout.topology, zone
        self._device, topology = device, layout.topology
        self._branch, self._bus = topology.branch_rows[device["branch"]], topology.bus_rows[device["bus"]]
        self._meter, self._top = self._meter_of(device), int(topology.far[self._branch])
        self.kv, self.on_line = float(topology.kv[self._meter[1]]), not topology.is_transformer[self._branch]
        self.load_a = float(layout.carried_a_kv[self._branch, int(self._meter[1] == self._top)]) / self.kv
        self.inrush_a = float(layout.inrush_a[self._branch]) * (self.on_line or self._bus != self._top)
        self.above = above if above and trips(above) else None
        self.below = [each for each in below if trips(each)]

    def ratio(self, other: Device) -> float:
        """Turns a current in another device into one here."""
        return float(self._topology.kv[self._meter_of(other)[1]]) / self.kv

    @property
    def earthing(self) -> str:
        """That of the system in which it measures."""
        return str(self._layout.levels().earthing[self._meter[1]])

    @property
    def bolted_earth_a(self) -> float:
        """The whole current of an earth fault where it measures."""
        return float(self._layout.levels().to_earth[self._meter[1]]) / self.kv

    @cached_property
    def least_phase_a(self) -> float:
        """Of a bolted fault between phases in its zone, or at the far end of its branch."""
        kv = self._topology.kv[self._zone]
        buses = np.append(self._zone[(kv == self.kv) | (kv >= LOW_VOLTAGE_UNDER_KV)], self._top)
        return float(self._weakest_a(buses, self._layout.levels().between_phases, LL)[0, 0])

    @cached_property
    def least_earth_a(self) -> Floats:
        """Of an earth fault in its zone at its own voltage: bolted, and through ``earth_fault_ohms``."""
        buses = self._zone[self._topology.kv[self._zone] == self.kv]
        if len(buses):
            return self._weakest_a(buses, self._layout.levels().to_earth, LG)[1]
        own = self._spot(self._bus, self._first_site, {LG: _TRIED[LG]})
        return self.seen_a(self._device, own)[1, [0, -1]]

    @cached_property
    def trials(self) -> Trials:
        """Faults of all types and resistances: just beyond it, beyond its transformer, at its zone's end."""
        topology = self._topology
        buses = [] if self.on_line else [self._top]
        if len(same := self._zone[topology.kv[self._zone] == topology.kv[self._bus]]):
            buses.append(same[self._layout.levels().between_phases[same].argmin()])
        spots = [self._spot(bus, (len(topology.branch_ids) + bus, 0.0), _TRIED) for bus in buses]
        spots.append(self._spot(self._bus, self._first_site, _TRIED))
        return Trials._make(map(np.concatenate, zip(*spots, strict=True)))

    @cached_property
    def own_a(self) -> Floats:
        """What it measures in its own ``trials``."""
        return self.seen_a(self._device, self.trials)

    def seen_a(self, device: Device, trials: Trials) -> Floats:
        """What this device, or one in series with it, measures."""
        return self._layout.levels().seen_a(trials, *self._meter_of(device))

    def race_with(self, upper: Device) -> Race:
        """Its own faults, which a device above it sees too."""
        return Race(upper, self.trials, self.own_a, self.seen_a(upper, self.trials), self.on_line)

    @cached_property
    def race_above(self) -> Race | None:
        """That with the device above."""
        return self.race_with(self.above) if self.above else None

    @cached_property
    def races_below(self) -> list[Race]:
        """Those with the devices below; of devices set alike, the two with the most and least current."""
        alike, waiting, passed = defaultdict(list), list(self.below), 0
        for each in waiting:
            on_line = each["branch"] in self._topology.line_rows
            alike[self.ratio(each), on_line, *(str(each[name]) for name in TIMED)].append(each)
            # A zone scheme backs nothing up, so what lies beyond it counts too.
            if pd.notna(each["zone_clearing_s"]) and passed < _MOST_SCHEMES_PASSED:
                waiting += self._layout.place(each).below
                passed += 1
        level, rows, races = self._layout.levels().between_phases, self._topology.bus_rows, []
        for group in alike.values():
            group.sort(key=lambda each: level[rows[each["bus"]]])
            for lower in [group[0], *group[1:][-1:]]:
                theirs = self._layout.place(lower)
                races.append(
                    Race(
                        lower,
                        theirs.trials,
                        self.seen_a(self._device, theirs.trials),
                        theirs.own_a,
                        theirs.on_line,
                    )
                )
        return races

    @property
    def _first_site(self) -> tuple[int, float]:
        if self._bus == self._top:
            return len(self._topology.branch_ids) + self._bus, 0.0
        return self._branch, float(self._bus != self._topology.from_bus[self._branch])

    def _weakest_a(self, buses: Ints, level: Floats, kind: int) -> Floats:
        bus = int(buses[level[buses].argmin()])
        trials = self._spot(bus, (len(self._topology.branch_ids) + bus, 0.0), {kind: (0, _TRIED[kind][1])})
        return self.seen_a(self._device, trials)[:, [0, -1]]

    def _spot(self, bus: int, site: tuple[int, float], tried: dict[int, tuple[int, float]]) -> Trials:
        """The faults that the phases at a place allow, each through a range of resistances."""
        topology, defaults = self._topology, self._layout.defaults
        there, kv = int(topology.bus_phases[bus]), topology.kv[bus]
        carried = topology.end_phases[self._branch, int(bus == topology.to_bus[self._branch])]
        # Beyond further windings, the phases are no longer those of this branch.
        beyond = topology.is_wound.any() and self.on_line and kv != topology.kv[self._bus]
        phases = (0 if beyond else there & int(carried)) or there or 1
        factor = defaults.line.low_voltage_fault_ohms_factor if kv < LOW_VOLTAGE_UNDER_KV else 1
        most_pu = defaults.protection.earth_fault_ohms * factor / kv**2
        kinds = [kind for kind, (needs, _) in tried.items() if phases.bit_count() >= needs]
        phase = [(phases if kind == LG else 7 - phases or 1).bit_length() - 1 for kind in kinds]
        r_pu = np.outer([most_pu * tried[kind][1] for kind in kinds], _OHM_SHARES).ravel()
        place = np.full(len(r_pu), site[0], np.int64), np.full(len(r_pu), site[1])
        return Trials(*place, np.repeat(kinds, len(_OHM_SHARES)), np.repeat(phase, len(_OHM_SHARES)), r_pu)

    def _meter_of(self, device: Device) -> tuple[int, int]:
        branch, bus = device["ct_branch"] or device["branch"], device["ct_bus"] or device["bus"]
        return self._topology.branch_rows[branch], self._topology.bus_rows[bus]


def _grouped(values: Ints, labels: Ints) -> dict[int, Ints]:
    order = np.argsort(labels, kind="stable")
    names, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(names.tolist(), np.split(values[order], firsts[1:]), strict=False))
