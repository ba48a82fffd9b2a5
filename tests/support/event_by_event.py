"""A plain simulation of one fault on a chain of devices, one event after another. It shares no code with the
product: devices are rows of the input table, and all carry the same current."""

import math
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from gridrisk.protection.standard_curves import link_curve

_FORMULAS = {
    "iec-vi": lambda m: 13.5 / (m - 1),
    "iec-ei": lambda m: 80 / (m * m - 1),
    "definite": lambda m: 1,
}


@dataclass
class History:
    """``periods`` are (seconds, place of the open device); the place is None while the fault burns.

    ``singly`` holds the places of the devices that open only the faulted phases. Place -1 is the source.
    """

    periods: list = field(default_factory=list)
    openings: list = field(default_factory=list)
    locked: int | None = None
    singly: set = field(default_factory=set)


def _link_s(row, amps, greatest):
    multiples, seconds = link_curve(row["curve"], row["pickup_a"], greatest)
    return math.exp(
        np.interp(math.log(amps / row["pickup_a"]), np.log(multiples), np.log(seconds), left=math.inf)
    )


def _opens_after_s(row, amps, done):
    if row["kind"] == "fuse":
        return _link_s(row, amps, greatest=True) + 1 / 60
    if row["kind"] == "sectionalizer" or amps <= row["pickup_a"]:
        return math.inf
    prefix = "fast_" if done < row.get("fast_shots", 0) else ""
    return row.get("opening_s", 0) + row[f"{prefix}time_dial"] * _FORMULAS[row[f"{prefix}curve"]](
        amps / row["pickup_a"]
    )


def failures(devices):
    """Every set of places whose devices fail together, with its chance."""
    for fails in product((False, True), repeat=len(devices)):
        each = (row.get("failure_chance", 0) for row in devices)
        if chance := math.prod(p if failing else 1 - p for p, failing in zip(each, fails, strict=True)):
            yield {at for at, failing in enumerate(fails) if failing}, chance


def play(devices, amps, out_at_s=math.inf, temporary=False, failed=()):
    """``devices`` run from the source to the fault. If none that works sees it, the nearest opens in 1 s."""
    history, done = History(), [0] * len(devices)
    history.singly = {at for at, row in enumerate(devices) if row.get("opens") == "faulted-phases"}
    working = [at for at in range(len(devices)) if at not in failed]
    while history.locked is None:
        times = [(_opens_after_s(devices[at], amps, done[at]), -at) for at in working]
        seconds, place = min(times, default=(math.inf, 0))
        unseen, place = seconds == math.inf, -place
        if unseen:
            seconds, place = 1.0, max(working, default=-1)
        if not history.openings and out_at_s < seconds:
            history.periods.append((out_at_s, None))
            break
        history.periods.append((seconds, None))
        if unseen:
            history.singly.discard(place)
            history.locked = place
            break
        history.openings.append((devices[place]["id"], seconds))
        done[place] += 1
        if done[place] == devices[place].get("shots", 1):
            history.locked = place
            break
        waits = devices[place]["dead_times_s"].split()
        history.periods.append((float(waits[min(done[place], len(waits)) - 1]), place))
        for below in reversed([at for at in working if at > place]):
            row = devices[below]
            done[below] += row["kind"] == "sectionalizer"
            melted = row["kind"] == "fuse" and _link_s(row, amps, greatest=False) <= seconds
            if melted or done[below] == row.get("counts"):
                history.locked = below
        if temporary:
            break
    return history


def experience(history, devices_above, fault_pu, tolerance, on_faulted_phase=True):
    """(sags, momentaries, momentary events, trips, interruptions) of a customer below that many devices."""

    def cuts(place):
        return (
            place is not None and place < devices_above and (on_faulted_phase or place not in history.singly)
        )

    if cuts(history.locked):
        return 0, 0, 0, 0, 1
    trace = []
    for seconds, opened in history.periods:
        trace.append((seconds, fault_pu if opened is None else 0.0 if cuts(opened) else 1.0))
    volts = [pu for _, pu in trace]
    momentaries = sum(cuts(opened) for _, opened in history.periods)
    sags = (sum(opened is None for _, opened in history.periods) - momentaries) * (fault_pu < 0.9)
    trips = False
    for limit_pu, limit_s in tolerance:
        under_s = 0
        for (seconds, _), pu in zip(trace, volts, strict=True):
            under_s = under_s + seconds if pu < limit_pu else 0
            trips |= under_s > limit_s
    return sags, momentaries, momentaries > 0, trips, 0
