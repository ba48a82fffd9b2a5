"""Checks on where devices sit and on how they are set."""

from typing import Any

import numpy as np

from gridrisk.network.notation import dead_times_s, shot_bits
from gridrisk.network.topology import Topology
from gridrisk.prepare.checks.columns import check_reference, respelled
from gridrisk.prepare.checks.findings import Findings
from gridrisk.protection.devices import is_protective, is_unset

LONGEST_DEAD_TIME_S = 600


def check_devices(found: Findings, topology: Topology) -> None:
    """Report devices that are misplaced or half set."""
    if found["devices"].empty:
        return
    check_places(found, topology, "devices")
    _check_measuring(found, topology)
    _check_elements(found)
    _check_reclosing(found)


def check_places(found: Findings, topology: Topology, table: str) -> None:
    """Report the devices or regulators that are not at an end of one branch."""
    rows = found[table]
    check_reference(found, table, "branch", ("lines", "transformers"))
    both = rows.branch.isin(found["lines"]["id"].dropna()) & rows.branch.isin(found["transformers"]["id"])
    found.add(table, both, "branch", "'{value}' is both a line and a transformer", "Rename one of the two")
    branch, bus = topology.branch_rows(rows.branch), topology.bus_rows(rows.bus)
    start, end = np.append(topology.from_bus, -1)[branch], np.append(topology.to_bus, -1)[branch]
    repeated = np.concatenate(
        [found[each]["id"][found.doubtful(each, "id")] for each in ("lines", "transformers")]
    )
    sound = (np.minimum(start, end) >= 0) & (start != end) & (bus >= 0) & ~rows.branch.isin(repeated)

    def remedy(row: dict[str, Any]) -> str:
        ids = found["buses"]["id"]
        return f"Use '{ids[start[row['index']]]}' or '{ids[end[row['index']]]}'"

    away = sound & (bus != start) & (bus != end)
    found.add(table, away, "bus", "Bus '{value}' is not an end of branch '{branch}'", remedy)


def _check_measuring(found: Findings, topology: Topology) -> None:
    devices = found["devices"]
    check_reference(found, "devices", "ct_branch", ("lines", "transformers"))
    check_reference(found, "devices", "ct_bus", ("buses",))
    if found["buses"].empty:
        return
    ends = np.vstack([topology.branch_buses, [-1, -1]])[topology.ct_branch]
    bus = topology.bus_rows(devices.ct_bus.where(devices.ct_bus.notna(), devices.bus))
    given = (devices.ct_branch.notna() | devices.ct_bus.notna()) & ~found.doubtful(
        "devices", "ct_branch", "branch", "bus"
    )
    away = given & (ends >= 0).all(axis=1) & (ends != bus[:, None]).all(axis=1)
    remedy = "Give an end of ct_branch, or of the device's own branch if that is blank"
    found.add("devices", away, "ct_bus", "The relay does not measure at an end of its branch", remedy)
    dead = (
        given
        & np.append(topology.energised, False)[topology.device_branch]
        & ~np.append(topology.energised, True)[topology.ct_branch]
    )
    found.add(
        "devices",
        dead,
        "ct_branch",
        "No source reaches '{value}'",
        "Name a supplied branch, or leave it blank",
    )
    for column in ("instant_shots", "ground_shots"):
        wrong = [not shot_bits(text) for text in devices[column]]
        found.add(
            "devices",
            wrong,
            column,
            "'{value}' is not a list of shots",
            "Give numbers from 1 to 6, with spaces between: 1 2",
        )


def _check_elements(found: Findings) -> None:
    devices = found["devices"]
    protective = is_protective(devices)
    unset = is_unset(devices)
    for prefix in ("", "ground_"):
        curve, pickup, fast = f"{prefix}curve", f"{prefix}pickup_a", f"fast_{prefix}curve"
        has_curve = devices[curve].notna() | (devices[fast].notna() & ~unset)
        has_pickup = devices[pickup].notna()
        no_pickup = (
            protective & has_curve & found.blank("devices", pickup) & ~found.doubtful("devices", curve)
        )
        message = f"The device has a {curve} but no {pickup}"
        remedy = "Give the pickup in amperes (a fuse's rating), or leave both blank"
        found.add("devices", no_pickup, pickup, message, remedy)
        no_curve = protective & has_pickup & found.blank("devices", curve)
        message = f"The device has a {pickup} but no {curve}"
        remedy = "Name a curve, such as k for a fuse or iec-vi for a relay, or leave both blank"
        found.add("devices", no_curve, curve, message, remedy)


def _check_reclosing(found: Findings) -> None:
    devices = found["devices"]
    too_many = devices.fast_shots > devices.shots
    message = "{value:g} fast shots are more than its {shots:g} shots"
    remedy = "shots counts every opening to lockout, fast ones included"
    found.add("devices", too_many, "fast_shots", message, remedy)
    times = respelled(devices.dead_times_s, _dead_times)
    found.add(
        "devices",
        devices.dead_times_s.notna() & times.isna(),
        "dead_times_s",
        "'{value}' is not a list of dead times",
        f"Give up to five times, each over 0 and up to {LONGEST_DEAD_TIME_S} s, with spaces between: 0.5 2 5",
    )


def _dead_times(text: str) -> list[float] | None:
    try:
        times = dead_times_s(text)
    except ValueError:
        return None
    return times if 1 <= len(times) <= 5 and all(0 < time <= LONGEST_DEAD_TIME_S for time in times) else None
