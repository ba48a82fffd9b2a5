"""What the devices do about a fault that stays: each opening, until it is isolated.

The zones above a fault form its *chain*; step 0 is the fault's own zone. A zone opens when the slowest of
its infeeds has opened, and in each shot the fastest zone wins. What an opening cuts off within its zone is a
set of *lost* bits: see ``protection.poles``.

A device that is called on may fail. So a fault has several *endings*, each with its chance. The first is
that in which every device works, and ``next_ending`` goes through the others.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.compiled import part, routine
from gridrisk.network.model import Network
from gridrisk.network.notation import dead_times_s, shot_bits
from gridrisk.protection.curves import CurveBook, Curves, curve_time_s
from gridrisk.protection.poles import EVERYONE, Poles
from gridrisk.protection.zones import Zones

PHASE, GROUND, WHOLE = range(3)
MOST_SHOTS = 24  # of all devices together; the last one locks out
MOST_ENDINGS = 64
GROWN_S = 1.0  # until a fault that must end, but that no device sees, opens the nearest
_LEAST_CHANCE = 1e-6  # of an ending; a device that would make it rarer is taken to work
_NOT_CALLED, _WORKS, _FAILS = range(3)
_DEVICE_SHOTS = 6
_SLOW, _FAST = range(2)
_CLEARLY_SOONER = 1 - 1e-6  # so that rounding does not decide between like devices in series
_LEAST_FAULT_A = 1.0  # under this, as in an unearthed system, not even a zone scheme operates


class Scheme(NamedTuple):
    """The settings of all devices, and the zones that they feed."""

    curves: Curves
    curve: Ints  # [device, slow or fast, phase or ground]
    dial: Floats
    pickup_a: Floats  # [device, phase or ground]
    instant_a: Floats
    instant_shots: Ints  # as bits, the first shot lowest
    ground_shots: Ints
    opening_s: Floats
    zone_clearing_s: Floats
    melting_curve: Ints
    shots: Ints
    fast_shots: Ints
    dead_s: Floats  # [device, reclosure]
    counts: Ints  # 0 unless it is a sectionalizer
    poles: Ints  # the bits that it can lose
    all_lost: Ints  # those that are lost once all its poles are open
    failure_chance: Floats
    can_fail: bool  # any of them
    breaker_failure_s: float
    device_zones: Ints  # [device, side]
    zone_parent: Ints
    zone_end: Ints
    first_infeed: Ints
    infeeds: Ints


class Calls(NamedTuple):
    """Scratch arrays: the devices that a fault has called on and that might fail, in order."""

    state: Ints  # of each device of the network
    device: Ints
    chance: Floats  # of the ending before each call, and after the last
    made: Ints  # this and the next two are one number each
    failed: Ints
    endings: Ints  # that this fault is known to have


class Chain(NamedTuple):
    """Scratch arrays: ``find_chain`` fills three, the caller the next two, and ``operate`` the rest."""

    zone: Ints  # of each step
    first: Ints  # of each step in `device`, and the count at the end
    device: Ints
    amps: Floats  # [device of the chain, (largest phase, 3·I0, the whole fault's current at its voltage)]
    faulted: Ints  # the supply of each phase of the fault; 0 for a healthy one
    openings: Ints  # of each step so far; for a sectionalizer, those it has counted
    shots: Ints  # one number
    unseen: Bools  # one value: in the last shot no device picked up
    shot_step: Ints
    shot_device: Ints
    shot_s: Floats
    dead_s: Floats  # infinite after the last shot if nothing recloses
    shot_lost: Ints
    lost: Ints  # one number: by the step that stays open
    other_zone: Ints  # one number: in a mesh, the zone behind a device that failed, which opens too; else -1
    calls: Calls


def scheme_of(
    network: Network, zones: Zones, poles: Poles, sustained_after_s: float | None, breaker_failure_s: float
) -> Scheme:
    """The protection of a prepared network. A dead time over ``sustained_after_s`` ends the sequence."""
    devices, book = network["devices"], CurveBook(network["curves"])
    pickup_a = devices[["pickup_a", "ground_pickup_a"]].to_numpy()
    curve, dial = np.empty((len(devices), 2, 2), np.int64), np.empty((len(devices), 2, 2))
    for element, prefix in enumerate(("", "ground_")):
        for speed, name in enumerate((prefix, f"fast_{prefix}")):
            pairs = zip(devices[f"{name}curve"], pickup_a[:, element], strict=True)
            curve[:, speed, element] = [book.number(*pair) for pair in pairs]
            dial[:, speed, element] = devices[f"{name}time_dial"]
    no_fast = curve[:, _FAST] < 0
    curve[:, _FAST][no_fast], dial[:, _FAST][no_fast] = curve[:, _SLOW][no_fast], dial[:, _SLOW][no_fast]

    shots = devices["shots"].fillna(1).to_numpy(np.int64)
    melts = (devices["kind"] == "fuse") & (shots == 1)
    fuses = zip(devices["curve"].where(melts, None), pickup_a[:, PHASE], strict=True)
    melting_curve = np.array([book.number(*pair, melting=True) for pair in fuses], np.int64)
    arcing_s = (
        np.array([book.is_link(name) for name in devices["curve"]]) / network["sources"]["frequency_hz"].max()
    )
    dead_s = np.full((len(devices), _DEVICE_SHOTS), np.inf)
    for device in np.flatnonzero(shots > 1):
        given = dead_times_s(devices["dead_times_s"].iat[device])
        dead_s[device, : shots[device] - 1] = (given + given[-1:] * _DEVICE_SHOTS)[: shots[device] - 1]
    dead_s[dead_s > (sustained_after_s or np.inf)] = np.inf
    # A sectionalizer with no pickup at all counts any current.
    counts_any = np.isnan(pickup_a).all(axis=1, keepdims=True)
    failure_chance = devices["failure_chance"].fillna(0).to_numpy()
    return Scheme(
        curves=book.curves(),
        curve=curve,
        dial=dial,
        pickup_a=np.ascontiguousarray(
            np.where(np.isnan(pickup_a), np.where(counts_any, _LEAST_FAULT_A, np.inf), pickup_a)
        ),
        instant_a=np.ascontiguousarray(devices[["instant_a", "ground_instant_a"]].fillna(np.inf)),
        instant_shots=np.array([shot_bits(each) for each in devices["instant_shots"]], np.int64),
        ground_shots=np.array([shot_bits(each) for each in devices["ground_shots"]], np.int64),
        opening_s=devices["opening_s"].to_numpy() + arcing_s,
        zone_clearing_s=devices["zone_clearing_s"].fillna(np.inf).to_numpy(),
        melting_curve=melting_curve,
        shots=shots,
        fast_shots=devices["fast_shots"].fillna(0).to_numpy(np.int64),
        dead_s=dead_s,
        counts=devices["counts"].where(devices["kind"] == "sectionalizer").fillna(0).to_numpy(np.int64),
        poles=poles.of_device,
        all_lost=np.where(poles.on_route, poles.of_device, EVERYONE),
        failure_chance=failure_chance,
        can_fail=bool(failure_chance[zones.infeeds].any()),
        breaker_failure_s=float(breaker_failure_s),
        device_zones=zones.segment_zone[zones.device_segments],
        zone_parent=zones.parent,
        zone_end=zones.end,
        first_infeed=zones.first_infeed,
        infeeds=zones.infeeds,
    )


def new_chain(scheme: Scheme) -> Chain:
    """Scratch arrays for one thread."""
    steps, devices = len(scheme.zone_parent), len(scheme.infeeds)
    return Chain(
        zone=np.empty(steps, np.int64),
        first=np.empty(steps + 1, np.int64),
        device=np.empty(devices, np.int64),
        amps=np.empty((devices, 3)),
        faulted=np.array([EVERYONE, 0, 0]),
        openings=np.empty(steps, np.int64),
        shots=np.empty(1, np.int64),
        unseen=np.empty(1, bool),
        shot_step=np.empty(MOST_SHOTS, np.int64),
        shot_device=np.empty(MOST_SHOTS, np.int64),
        shot_s=np.empty(MOST_SHOTS),
        dead_s=np.empty(MOST_SHOTS),
        shot_lost=np.full(MOST_SHOTS, EVERYONE),
        lost=np.full(1, EVERYONE),
        other_zone=np.full(1, -1),
        calls=Calls(
            state=np.full(len(scheme.poles), _NOT_CALLED),
            device=np.empty(MOST_ENDINGS, np.int64),
            chance=np.ones(MOST_ENDINGS),
            made=np.zeros(1, np.int64),
            failed=np.zeros(1, np.int64),
            endings=np.ones(1, np.int64),
        ),
    )


@part
def find_chain(scheme: Scheme, zone: int, chain: Chain) -> int:
    """List the zones from this one up to the sources, with their infeeds, and say how many there are."""
    steps = count = 0
    while zone > 0:
        chain.zone[steps], chain.first[steps] = zone, count
        for index in range(scheme.first_infeed[zone], scheme.first_infeed[zone + 1]):
            chain.device[count] = scheme.infeeds[index]
            count += 1
        steps, zone = steps + 1, scheme.zone_parent[zone]
    chain.first[steps] = count
    return steps


@part
def first_step_over(scheme: Scheme, chain: Chain, steps: int, zone: int) -> int:
    """The lowest step of the chain whose opening cuts off this zone; ``steps`` if none does."""
    low, high = 0, steps
    while low < high:
        middle = (low + high) // 2
        if chain.zone[middle] <= zone < scheme.zone_end[chain.zone[middle]]:
            high = middle
        else:
            low = middle + 1
    return low


@part
def operate(scheme: Scheme, chain: Chain, steps: int, unseen_s: float, source_opens: bool) -> int:
    """Run the sequence, and give the step that stays open.

    If in some shot nothing picks up, that shot lasts for ever and both its step and the last are -1.
    But with a finite ``unseen_s``, the fault has by then grown or been located, and the nearest device opens
    for good, on all its phases. If there is none and ``source_opens``, the sources are cut off: that is step
    ``steps``. A fault that a device has failed to clear always ends so, if no backup sees it.
    """
    for step in range(steps):
        chain.openings[step] = 0
    chain.other_zone[0], any_failed = -1, chain.calls.failed[0] > 0
    if any_failed:
        unseen_s, source_opens = unseen_s if unseen_s < np.inf else GROWN_S, True
    for shot in range(MOST_SHOTS):
        winner, device, time_s, lost = _shot(scheme, chain, steps)
        chain.unseen[0], recloses = winner < 0 and not any_failed, winner >= 0 and shot < MOST_SHOTS - 1
        if winner < 0 and unseen_s < np.inf:
            winner, device, lost = _nearest(scheme, chain, steps)
            winner, time_s = (winner, unseen_s) if winner < steps or source_opens else (-1, np.inf)
        chain.shot_step[shot], chain.shot_device[shot], chain.shot_s[shot] = winner, device, time_s
        chain.shots[0], chain.dead_s[shot] = shot + 1, np.inf
        chain.shot_lost[shot] = chain.lost[0] = lost
        if winner < 0:
            return -1
        if any_failed and winner < steps:
            chain.other_zone[0] = _behind_failure(scheme, chain, winner)
        if recloses and chain.other_zone[0] < 0:
            chain.dead_s[shot] = _dead_time_s(scheme, chain, winner)
        if chain.dead_s[shot] == np.inf:
            return winner
        chain.openings[winner] += 1
        isolated = _opens_meanwhile(scheme, chain, winner, time_s)
        if isolated >= 0:
            return isolated
    return -1


@part
def ending_chance(chain: Chain) -> float:
    """The chance that the devices work and fail as in the sequence just run."""
    return chain.calls.chance[chain.calls.made[0]]


@part
def next_ending(scheme: Scheme, chain: Chain) -> bool:
    """Let the last device that worked fail instead. If none is left, be ready for another fault."""
    calls = chain.calls
    while calls.made[0] > 0:
        last = calls.made[0] - 1
        device = calls.device[last]
        if calls.state[device] == _WORKS:
            calls.state[device] = _FAILS
            calls.chance[last + 1] = calls.chance[last] * scheme.failure_chance[device]
            calls.failed[0] += 1
            return True
        calls.state[device], calls.made[0] = _NOT_CALLED, last
        calls.failed[0] -= 1
    calls.endings[0] = 1
    return False


@routine
def _call_on(scheme: Scheme, chain: Chain, step: int) -> None:
    """Note that a zone's infeeds have opened. Each that might have failed gives the fault one more ending."""
    calls = chain.calls
    for index in range(chain.first[step], chain.first[step + 1]):
        device, count = chain.device[index], calls.made[0]
        matters = calls.chance[count] * scheme.failure_chance[device] >= _LEAST_CHANCE
        if matters and calls.state[device] == _NOT_CALLED and calls.endings[0] < MOST_ENDINGS:
            calls.state[device], calls.device[count], calls.made[0] = _WORKS, device, count + 1
            calls.chance[count + 1] = calls.chance[count] * (1 - scheme.failure_chance[device])
            calls.endings[0] += 1


@routine
def _behind_failure(scheme: Scheme, chain: Chain, step: int) -> int:
    """If an infeed of this step has failed: 0 where the backup is further up the chain, and else, in a mesh,
    the zone on the device's other side. With no failure, -1."""
    zone, behind = chain.zone[step], -1
    for index in range(chain.first[step], chain.first[step + 1]):
        device = chain.device[index]
        if chain.calls.state[device] == _FAILS:
            one, other = scheme.device_zones[device, 0], scheme.device_zones[device, 1]
            behind = other if zone <= one < scheme.zone_end[zone] else one
            if chain.first[step + 1] == chain.first[step] + 1 or behind <= zone < scheme.zone_end[behind]:
                return 0
    return behind


@part
def _opened(scheme: Scheme, chain: Chain, device: int) -> int:
    """What is lost when a device opens for this fault."""
    lost = scheme.poles[device] & (chain.faulted[0] | chain.faulted[1] | chain.faulted[2])
    return scheme.all_lost[device] if lost == scheme.poles[device] else lost


@part
def _shot(scheme: Scheme, chain: Chain, steps: int) -> tuple[int, int, float, int]:
    """The step that opens, its slowest device, the time, and what is lost.

    One opening cuts off every faulted phase, unless they come by different routes. Then each has its own.
    """
    highest, slowest, longest_s, lost = -1, -1, 0.0, 0
    for phase in range(3):
        if chain.faulted[phase] and not chain.faulted[phase] & lost:
            step, device, time_s = _race(scheme, chain, steps, chain.faulted[phase])
            if step >= 0:
                lost |= _opened(scheme, chain, device)
                longest_s = max(longest_s, time_s)
                if step > highest:
                    highest, slowest = step, device
                if scheme.can_fail:
                    _call_on(scheme, chain, step)
    if highest < 0:
        return -1, -1, np.inf, EVERYONE
    return highest, slowest, longest_s, lost


@routine
def _nearest(scheme: Scheme, chain: Chain, steps: int) -> tuple[int, int, int]:
    """If the nearest device on each faulted phase opens: the highest step, its device, and what is lost."""
    highest, opened, lost = 0, -1, 0
    for step in range(steps):
        device, needed = chain.device[chain.first[step]], False
        for phase in range(3):
            needed |= chain.faulted[phase] & scheme.poles[device] != 0 and chain.faulted[phase] & lost == 0
        if needed and _behind_failure(scheme, chain, step) != 0:
            highest, opened, lost = step, device, lost | scheme.all_lost[device]
            _call_on(scheme, chain, step)
            if lost & EVERYONE:
                break
    for phase in range(3):
        if chain.faulted[phase] and not chain.faulted[phase] & lost:
            return steps, -1, EVERYONE
    return highest, opened, lost


@part
def _race(scheme: Scheme, chain: Chain, steps: int, supply: int) -> tuple[int, int, float]:
    """The first step to cut off this supply, its slowest device and the time. The nearer step wins a tie."""
    winner, slowest, best_s = -1, -1, np.inf
    nearest, any_failed = True, chain.calls.failed[0] > 0
    for step in range(steps):
        device = chain.device[chain.first[step]]
        if scheme.counts[device] > 0 or not scheme.poles[device] & supply:
            continue
        behind = _behind_failure(scheme, chain, step) if any_failed else -1
        if behind != 0 and (nearest or scheme.opening_s[device] < best_s):
            device, time_s = _zone_time_s(scheme, chain, step, nearest)
            if behind > 0:
                time_s += scheme.breaker_failure_s
            if time_s < best_s * _CLEARLY_SOONER:
                winner, slowest, best_s = step, device, time_s
        nearest = False
    return winner, slowest, best_s


@part
def _zone_time_s(scheme: Scheme, chain: Chain, step: int, nearest: bool) -> tuple[int, float]:
    """The last infeed of a zone to open, and when.

    An infeed in a mesh may carry too little to pick up until the others have opened. It is then timed from
    that moment, on the whole fault current.
    """
    slowest, slowest_s, late, late_s = -1, -1.0, -1, 0.0
    meshed = chain.first[step + 1] - chain.first[step] > 1
    for index in range(chain.first[step], chain.first[step + 1]):
        device, amps = chain.device[index], chain.amps
        shot = chain.openings[step]
        if nearest and scheme.zone_clearing_s[device] < np.inf and amps[index, WHOLE] >= _LEAST_FAULT_A:
            time_s = scheme.zone_clearing_s[device]
        else:
            time_s = _device_time_s(scheme, device, shot, amps[index, PHASE], amps[index, GROUND])
        if meshed and time_s == np.inf:
            ground_a = amps[index, WHOLE] if _earth_current(chain, step) else 0.0
            time_s = _device_time_s(scheme, device, shot, amps[index, WHOLE], ground_a)
            if time_s >= late_s:
                late, late_s = device, time_s
        elif time_s > slowest_s:
            slowest, slowest_s = device, time_s
    if slowest < 0:
        return late, np.inf
    return slowest if late < 0 else late, slowest_s + late_s


@part
def _earth_current(chain: Chain, step: int) -> bool:
    total_a = 0.0
    for index in range(chain.first[step], chain.first[step + 1]):
        total_a += chain.amps[index, GROUND]
    return total_a >= _LEAST_FAULT_A


@part
def _device_time_s(scheme: Scheme, device: int, shot: int, phase_a: float, ground_a: float) -> float:
    """The time of a device's shot, counted from 0, with the elements that act on it."""
    if not scheme.ground_shots[device] >> shot & 1:
        ground_a = 0.0
    instant = phase_a >= scheme.instant_a[device, PHASE] or ground_a >= scheme.instant_a[device, GROUND]
    if instant and scheme.instant_shots[device] >> shot & 1:
        return scheme.opening_s[device]
    speed = _FAST if shot < scheme.fast_shots[device] else _SLOW
    least_s = np.inf
    for element in range(2):
        multiple = (phase_a if element == PHASE else ground_a) / scheme.pickup_a[device, element]
        time_s = curve_time_s(scheme.curves, scheme.curve[device, speed, element], multiple)
        least_s = min(least_s, scheme.dial[device, speed, element] * time_s)
    return scheme.opening_s[device] + least_s


@part
def _dead_time_s(scheme: Scheme, chain: Chain, step: int) -> float:
    """How long a zone stays off after this opening: until the first of its infeeds recloses."""
    least_s = np.inf
    for index in range(chain.first[step], chain.first[step + 1]):
        least_s = min(least_s, scheme.dead_s[chain.device[index], chain.openings[step]])
    return least_s


@part
def _opens_meanwhile(scheme: Scheme, chain: Chain, winner: int, time_s: float) -> int:
    """The highest step below the winner whose fuse has melted or whose sectionalizer has counted out."""
    isolated, lost, routes_lost = -1, 0, 0
    faulted = chain.faulted[0] | chain.faulted[1] | chain.faulted[2]
    for step in range(winner):
        index = chain.first[step]
        device = chain.device[index]
        idle = chain.calls.state[device] == _FAILS or not scheme.poles[device] & faulted
        if idle or chain.first[step + 1] > index + 1:
            continue
        multiple = chain.amps[index, PHASE] / scheme.pickup_a[device, PHASE]
        if scheme.counts[device] > 0:
            to_earth = chain.amps[index, GROUND] >= scheme.pickup_a[device, GROUND]
            chain.openings[step] += multiple >= 1 or to_earth
            opens = chain.openings[step] >= scheme.counts[device]
        else:
            melting_s = curve_time_s(scheme.curves, scheme.melting_curve[device], multiple)
            opens = scheme.dial[device, _SLOW, PHASE] * melting_s <= time_s
        if opens:
            # Devices on different routes add to each other. Any other cuts off all that those below it do.
            on_route = scheme.all_lost[device] != EVERYONE
            routes_lost |= _opened(scheme, chain, device) * on_route
            isolated, lost = step, routes_lost if on_route else _opened(scheme, chain, device)
            if scheme.can_fail:
                _call_on(scheme, chain, step)
    for phase in range(3):
        if chain.faulted[phase] and not chain.faulted[phase] & lost:
            return -1
    chain.lost[0] = lost
    return isolated


def reclosing_h(network: Network, sustained_after_s: float | None) -> Floats:
    """Each device's first dead time, where that makes a sustained interruption; else infinite."""
    devices = network["devices"]
    first_s = np.array([dead_times_s(text)[0] if text else 0.0 for text in devices["dead_times_s"]])
    return np.where(
        (devices["shots"] > 1) & (first_s > (sustained_after_s or np.inf)), first_s / 3600, np.inf
    )
