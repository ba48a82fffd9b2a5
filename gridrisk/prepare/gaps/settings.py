"""Settings for protective devices that have none, chosen from the far end of the feeder toward the source."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.faults.levels import FaultLevels
from gridrisk.messages import msg
from gridrisk.network.model import Assumption, Network
from gridrisk.network.topology import Topology
from gridrisk.prepare.defaults import Defaults, ProtectionDefaults
from gridrisk.prepare.gaps.filler import Filler
from gridrisk.prepare.grading.grader import Grader
from gridrisk.prepare.grading.links import LEAST_LINE_FUSE_A, rounded_a
from gridrisk.prepare.grading.surroundings import TIMED, Layout
from gridrisk.prepare.loads import is_banked
from gridrisk.protection.devices import in_high_voltage_mesh, is_guarding, is_unset, sits_at
from gridrisk.protection.timing import Device

_MOST_SPELLED_OUT = 4


def fill_settings(
    network: Network, topology: Topology, defaults: Defaults, levels: Callable[[], FaultLevels]
) -> Network:
    """Give every closed fuse, breaker and recloser that has no setting at all a graded one."""
    table, rules = Filler(network, "devices"), defaults.protection
    guarding, fuses = is_guarding(table.rows), (table.rows.kind == "fuse").to_numpy()
    unset, branch = guarding & is_unset(table.rows), topology.branch_rows(table.rows.branch)
    for where, what in (
        (in_high_voltage_mesh(topology), "prepare.mesh_clearing"),
        (_is_differential(topology, table.rows[guarding]), "prepare.differential_clearing"),
    ):
        table.fill("zone_clearing_s", rules.mesh_clearing_s, unset & ~fuses & where[branch], what)
    unset &= is_unset(table.rows)

    devices: list[Device] = table.rows.to_dict("records")
    layout, grader = Layout(network, topology, defaults, levels), Grader(network["curves"], rules)
    layout.hold(devices[row] for row in np.flatnonzero(guarding))
    doubted = defaultdict(list)
    for row in sorted(np.flatnonzero(unset), key=lambda row: layout.rank(devices[row]), reverse=True):
        device = devices[row]
        if not topology.in_service[branch[row]]:
            device |= _idle_settings(device, rules)
        elif fuses[row]:
            device |= grader.fuse(device, layout.place(device), {})
        else:
            place = layout.place(device)
            device |= grader.relay(device, place, {})
            device |= grader.instant(device, place)
            for doubt in grader.doubts(device, place):
                doubted[doubt].append(device["id"])
    for name in (*TIMED, "instant_shots"):
        table.rows[name] = np.array([device[name] for device in devices], dtype=table.rows[name].dtype)
    _record(table, devices, unset)
    warnings = (Assumption(doubt, "", "devices", tuple(ids), "warning") for doubt, ids in doubted.items())
    return table.done().assuming(*warnings)


def _is_differential(topology: Topology, guarding: pd.DataFrame) -> Bools:
    """The transformers that are fed from both sides, and can be opened on both."""
    every = np.arange(len(topology.branch_ids))
    first, second = (sits_at(topology, guarding, every, ends) for ends in topology.branch_buses.T)
    return topology.is_transformer & topology.meshed & ~is_banked(topology) & first & second


def _idle_settings(device: Device, rules: ProtectionDefaults) -> Device:
    """For a device that carries no current in normal service, so that there is nothing to grade by."""
    if device["kind"] == "fuse":
        return {"curve": rules.fuse_curve, "pickup_a": float(LEAST_LINE_FUSE_A)}
    timing = {"time_dial": rules.least_dial, "opening_s": device["opening_s"] or rules.opening_s}
    return {"curve": rules.relay_curve, "pickup_a": rounded_a(rules.largest_fuse_a), **timing}


def _record(table: Filler, devices: list[Device], chosen: Bools) -> None:
    rows, fuses = table.rows, (table.rows.kind == "fuse").to_numpy()
    links = {curve: msg("prepare.link", curve=curve.upper()) for curve in set(rows.curve[chosen & fuses])}
    for where, what, general in (
        (chosen & fuses, msg("prepare.fuse_link_sized"), [links.get(curve) for curve in rows.curve]),
        (chosen & ~fuses, msg("prepare.relay_settings"), rows.curve),
    ):
        shown = np.array(general, dtype=object)
        if where.sum() <= _MOST_SPELLED_OUT:
            shown[where] = [_spelled_out(devices[row]) for row in np.flatnonzero(where)]
        table.record(where, what, shown)
    instant = chosen & (rows.instant_a.notna() | rows.ground_instant_a.notna())
    table.record(instant & rows.instant_shots.notna(), msg("prepare.fuse_saving"))
    table.record(instant & rows.instant_shots.isna(), msg("prepare.high_set"))


def _spelled_out(device: Device) -> str:
    if device["kind"] == "fuse":
        return f"{device['pickup_a']:g}{device['curve'].upper()}"
    phase = msg(
        "prepare.phase_settings", curve=device["curve"], pickup_a=device["pickup_a"], dial=device["time_dial"]
    )
    if not device["ground_curve"]:
        return msg("prepare.no_ground_element", phase=phase)
    return msg(
        "prepare.ground_settings",
        phase=phase,
        pickup_a=device["ground_pickup_a"],
        dial=device["ground_time_dial"],
    )
