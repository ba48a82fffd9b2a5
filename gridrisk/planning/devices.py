"""Measures that add, change or remove devices, as rows of the devices table."""

from collections.abc import Container, Iterator
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.errors import InputError, Problem, found, spelled
from gridrisk.faults.levels import FaultLevels
from gridrisk.messages import figure, msg
from gridrisk.network.model import Assumption
from gridrisk.network.notation import FUSE_CURVES, PHASE_NAMES, RELAY_CURVES
from gridrisk.network.schema import schema
from gridrisk.network.topology import Topology
from gridrisk.planning.conductors import tie_cells
from gridrisk.planning.positions import positions_km
from gridrisk.planning.scenario import SETTINGS_OF, Measure
from gridrisk.prepare.defaults import ProtectionDefaults
from gridrisk.prepare.gaps.placing import free_id
from gridrisk.prepare.grading.grader import Grader
from gridrisk.prepare.grading.surroundings import TIMED, Layout, trips
from gridrisk.prepare.profiles import Profile
from gridrisk.protection.timing import Device

# One shot with next to no delay, to beat the fuses below.
_FAST_SHOT = {"fast_shots": 1, "fast_curve": "definite", "fast_time_dial": 0.01}
_FAST_GROUND = {"fast_ground_curve": "definite", "fast_ground_time_dial": 0.01}
_INSTANT = ("instant_a", "ground_instant_a", "instant_shots")
_BLANK = {
    name: np.nan if column.default is None and column.type != "string" else column.default
    for name, column in schema("devices").columns.items()
}


def spelled_out(settings: dict[str, Any]) -> str:
    """Keys and values as a short text."""
    pairs = [msg("common.setting", key=key, value=_text(value)) for key, value in settings.items()]
    return msg("common.list", items=pairs)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return figure(value) if isinstance(value, float) else str(value)


def changes(before: Device, after: Device) -> Device:
    """The settings that differ, as a measure gives them."""
    keys = (*SETTINGS_OF[after["kind"]], "normally_open")
    return {key: after[key] for key in keys if pd.notna(after[key]) and after[key] != before[key]}


def cleared(before: Device, after: Device) -> Device:
    """The settings that were blanked, as a measure gives them."""
    keys = [key for key in SETTINGS_OF[after["kind"]] if pd.isna(after[key]) and pd.notna(before[key])]
    return {"clear": keys} if keys else {}


def with_reclosing(device: Device, fuse_saving: bool | None, rules: ProtectionDefaults) -> Device:
    """A relay with the shots and dead times that it still lacks, and with fuse saving on, off or as it is."""
    relay = dict(device)
    if pd.isna(relay["shots"]) or (fuse_saving and relay["shots"] == 1):
        relay["shots"] = rules.recloser_shots
    if relay["shots"] > 1 and not relay["dead_times_s"]:
        relay["dead_times_s"] = " ".join(f"{each:g}" for each in rules.dead_times_s)
    if fuse_saving and not relay["fast_curve"] and relay["curve"]:
        relay |= _FAST_SHOT
    if fuse_saving and not relay["fast_ground_curve"] and relay["ground_curve"]:
        relay |= _FAST_GROUND
    if fuse_saving is False and relay["instant_shots"] == "1" and relay["shots"] > 1:
        relay |= {key: _BLANK[key] for key in _INSTANT}
    if fuse_saving is not None:
        relay["fast_shots"] = np.fmax(relay["fast_shots"], 1) if fuse_saving else 0
    return relay


class Devices:
    """A network's devices by id, and its new tie lines, as measures change them."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.rows: dict[str, Device] = {
            row["id"]: row for row in topology.network["devices"].to_dict("records")
        }
        self.ties: dict[str, dict[str, Any]] = {}
        self._unsettled: dict[str, Measure] = {}
        self._curves = (*RELAY_CURVES, *FUSE_CURVES, *topology.network["curves"]["curve"].unique())
        self._defaults = Profile.of(topology.network).defaults()
        self.rules = self._defaults.protection
        self.grader = Grader(topology.network["curves"], self.rules)

    @cached_property
    def layout(self) -> Layout:
        """It holds the devices as they were when it was first used."""
        network = self._topology.network
        layout = Layout(network, self._topology, self._defaults, cache(partial(FaultLevels, network)))
        layout.hold(filter(trips, self.rows.values()))
        return layout

    def apply(self, measure: Measure) -> Device:
        """Carry out a measure, and give the device that it is about."""
        if measure.kind == "remove":
            device = found(str(measure.device), self.rows, "device")
            if device["normally_open"]:
                remedy = "To close it, reset it with normally_open = false"
                raise InputError(Problem(f"Removing '{measure.device}' would close an open point", remedy))
            return self.rows.pop(device["id"])
        if measure.kind == "tie":
            line, device = self.tie(measure)
            self.ties[line["id"]] = line
        else:
            device = self.after(measure)
        if measure.replaces:
            del self.rows[measure.replaces]
        self.rows[device["id"]] = device
        if measure.kind in ("recloser", "fuse", "reset"):
            self._unsettled[device["id"]] = measure
        return device

    def after(self, measure: Measure) -> Device:
        """The row of a new, reset or remote device, with only what the measure itself gives."""
        given = {
            key: spelled(value, self._curves, "curve") if key.endswith("curve") else value
            for key, value in measure.device_settings.items()
        }
        if measure.device is None:
            return self.new(measure) | given
        device = found(measure.device, self.rows, "device")
        keys = (*SETTINGS_OF[device["kind"]], "normally_open", "shots" * (device["kind"] == "fuse"))
        wanted = [*given, *["fuse_saving"] * (measure.fuse_saving is not None and "fast_shots" not in keys)]
        if strays := [key for key in wanted if key not in keys]:
            message = f"'{device['id']}' is a {device['kind']}, which has no {' or '.join(strays)}"
            raise InputError(Problem(message, 'To put another device there, add one with replaces = "ID"'))
        if measure.kind == "remote":
            return device | {"remote": True, "switching_h": np.nan} | given
        return device | {key: _BLANK[key] for key in measure.clear or ()} | given

    def new(self, measure: Measure) -> Device:
        """The row of a new device before any setting."""
        topology = self._topology
        if measure.replaces:
            old = found(measure.replaces, self.rows, "device")
            site = {key: old[key] for key in ("branch", "bus", "normally_open")}
        else:
            line = found(str(measure.line), topology.line_rows, "line")
            ends = topology.bus_ids[[topology.near[line], topology.far[line]]].tolist()
            if measure.bus not in (None, *ends):
                message = f"Bus '{measure.bus}' is not an end of line '{measure.line}'"
                raise InputError(Problem(message, "Use '{}' or '{}'".format(*ends)))
            site = {"branch": measure.line, "bus": measure.bus or ends[0]}
        taken = () if measure.id and measure.id == measure.replaces else self.rows
        name = _free_id(measure.id, f"{site['branch']}.{measure.kind}", taken)
        return _BLANK | site | {"id": name, "kind": measure.kind, "remote": measure.kind == "recloser"}

    def tie(self, measure: Measure) -> tuple[dict[str, Any], Device]:
        """A line like the one at its first bus, and the open switch at its other end."""
        topology = self._topology
        ends = [found(str(name), topology.bus_rows, "bus") for name in (measure.from_bus, measure.to_bus)]
        (kv, other_kv), (phases, other_phases) = topology.kv[ends], topology.bus_phases[ends]
        named = f"Buses '{measure.from_bus}' and '{measure.to_bus}'"
        if ends[0] == ends[1] or not (phases and other_phases):
            raise InputError(f"{named} must be two different buses, both with supply")
        if kv != other_kv or phases != other_phases:
            have = f"{kv:g} kV {PHASE_NAMES[phases]} and {other_kv:g} kV {PHASE_NAMES[other_phases]}"
            raise InputError(Problem(f"{named} have {have}", "A tie joins one voltage and the same phases"))
        length_km = measure.length_km
        if length_km is None:
            length_km = round(float(np.linalg.norm(np.subtract(*positions_km(topology)[ends]))), 3)
        if np.isnan(length_km):
            raise InputError(Problem(f"{named} lack coordinates", "Give the tie's length_km"))
        taken = {*self.rows, *self.ties, *topology.branch_rows}
        name = _free_id(measure.id, f"{measure.from_bus}-{measure.to_bus}.tie", taken)
        line = {"id": name, "from_bus": measure.from_bus, "to_bus": measure.to_bus, "length_km": length_km}
        line |= {"phases": PHASE_NAMES[phases], **tie_cells(topology, ends[0], measure)}
        switch = {"id": name, "kind": "switch", "branch": name, "bus": measure.to_bus, "normally_open": True}
        return line, _BLANK | switch | measure.device_settings

    def settle(self) -> Iterator[Assumption]:
        """Choose the settings that measures left blank, from the far end up, and check them all."""
        names = [name for name in self._unsettled if self._can_grade(name)]
        retimed = [name for name in names if _retimes(self._unsettled[name])]
        for name in sorted(names, key=lambda name: self.layout.rank(self.rows[name]), reverse=True):
            self.layout.hold(row for each, row in self.rows.items() if self._is_settled(each) and trips(row))
            before, measure = self.rows[name], self._unsettled.pop(name)
            self.rows[name] = self._completed(before, measure)
            if chosen := changes(before, self.rows[name]):
                yield Assumption(
                    msg("planning.coordinated_settings"), spelled_out(chosen), "devices", (name,)
                )
        if names:
            self.layout.hold(filter(trips, self.rows.values()))
        for device in filter(trips, (self.rows[name] for name in retimed)):
            for doubt in self.grader.doubts(device, self.layout.place(device)):
                yield Assumption(doubt, "", "devices", (device["id"],), "warning")

    def _can_grade(self, name: str) -> bool:
        device = self.rows.get(name)
        if device is None or device["kind"] in ("switch", "sectionalizer"):
            return False
        branch = self._topology.branch_rows.get(device["branch"])
        return branch is not None and bool(self._topology.in_service[branch]) and not device["normally_open"]

    def _is_settled(self, name: str) -> bool:
        measure = self._unsettled.get(name)
        return measure is None or (measure.kind == "reset" and not _is_bare(measure))

    def _completed(self, device: Device, measure: Measure) -> Device:
        if measure.kind != "reset" or _is_bare(measure):
            given = {key: device[key] for key in measure.device_settings}
            given |= {key: _BLANK[key] for key in measure.clear or ()}
            choose = self.grader.fuse if device["kind"] == "fuse" else self.grader.relay
            device = choose(device, self.layout.place(device), given)
        return device if device["kind"] == "fuse" else with_reclosing(device, measure.fuse_saving, self.rules)


def _is_bare(reset: Measure) -> bool:
    """A reset that gives no setting asks for all of them to be graded afresh."""
    return not reset.device_settings and reset.fuse_saving is None and not reset.clear


def _retimes(measure: Measure) -> bool:
    """Whether it can change a device's grading, as reclosing alone does not."""
    touched = {*measure.device_settings, *(measure.clear or ())}
    return measure.kind != "reset" or _is_bare(measure) or not touched.isdisjoint((*TIMED, "normally_open"))


def _free_id(given: str | None, stem: str, taken: Container[str]) -> str:
    if given and given in taken:
        raise InputError(Problem(f"The id '{given}' is taken", "Choose another, or leave it out"))
    return given or free_id(stem[-150:], taken)
