"""From one fault's voltages and openings to the events of each point.

Nothing is drawn here: the chances that the fault goes out by itself, or is gone after the first opening, are
added as weights. A run of points that fare alike is booked as a rise at its first point and a fall after its
last, to be summed up later. Weights are integers, so the sums are exact in any order and on any thread.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.compiled import part
from gridrisk.protection.sequence import MOST_SHOTS, Chain
from gridrisk.risk.customers import Tolerances

SAGS, TRIPS, MOMENTARY_EVENTS, MOMENTARIES = COUNTS = range(4)
_MOMENTARY_ROW = 0
_FIRST, _LATER, _SAG_TOTAL, _MOMENTARY, _OPENINGS = range(5)


class Extinction(NamedTuple):
    """How a cause's faults end: the distribution of the time at which they go out, also at fixed times."""

    time_s: Floats
    gone: Floats
    edges_s: Floats  # of the histogram's time bands
    gone_at_edge: Floats  # or at the shortest event that counts, if that is later
    gone_at_ride_through: Floats  # for each interval of Tolerances
    races: bool  # see network.causes.Cause
    unseen_s: Floats  # for each type of fault; see protection.sequence.operate
    source_opens: bool


class Counting(NamedTuple):
    """Which events count."""

    cleared_sags: bool
    each_shot: bool
    shortest_s: float


class Ledger(NamedTuple):
    """One thread's sums, as differences from one point to the next."""

    cells: Ints  # [point + 1, row, time band]
    counts: Ints  # [point + 1, bin, one of COUNTS]


class Tiers(NamedTuple):
    """Scratch arrays for one fault. A tier is the steps of the chain that every opening treats alike."""

    of_step: Ints
    step: Ints  # each tier's lowest
    weights: Ints  # [tier, (first shot, later shots, events at the fault's voltage, any momentary, openings)]
    faulted: Ints  # [tier, time band]: events at the fault's voltage
    unsupplied: Ints  # [tier, time band]: momentary interruptions
    gone: Ints  # the weight that has gone out by each time edge, before the first opening
    shot_band: Ints
    dead_band: Ints
    cut_step: Ints  # the highest step that each shot cuts off; -1 if it leaves these phases alone


class Episode(NamedTuple):
    """What is known of one fault when its events are booked."""

    bin: int
    weight: float
    goes_out: float  # the share that follows the distribution
    out_at_s: float  # when it goes out, if that was drawn; else negative
    shots: int
    bands: int  # how many time bands its events at the fault's voltage reach into


def new_tiers(steps: int, bands: int) -> Tiers:
    """Scratch arrays for one thread."""
    tiers = MOST_SHOTS + 2
    shapes = (steps + 1, tiers, (tiers, 5), (tiers, bands), (tiers, bands), bands + 1, *[MOST_SHOTS] * 3)
    return Tiers(*(np.zeros(shape, np.int64) for shape in shapes))


@part
def gone_by(extinction: Extinction, time_s: float) -> float:
    """The chance that a fault has gone out by itself within this time."""
    point = len(extinction.time_s) - 1
    while point >= 0 and extinction.time_s[point] > time_s:
        point -= 1
    if point < 0:
        return 0.0
    if point == len(extinction.time_s) - 1:
        return extinction.gone[point]
    along = (time_s - extinction.time_s[point]) / (extinction.time_s[point + 1] - extinction.time_s[point])
    return extinction.gone[point] + along * (extinction.gone[point + 1] - extinction.gone[point])


@part
def unless_drawn(chance: float, time_s: float, out_at_s: float) -> float:
    """``chance``, or for a fault whose end was drawn, whether that comes before this time."""
    return chance if out_at_s < 0 else 1.0 if out_at_s < time_s else 0.0


@part
def _band(extinction: Extinction, time_s: float) -> int:
    band = 0
    while extinction.edges_s[band + 1] < time_s:
        band += 1
    return band


@part
def fill_tiers(
    extinction: Extinction,
    counting: Counting,
    chain: Chain,
    steps: int,
    last_step: int,
    supply: int,
    episode: Episode,
    gone: float,
    stays: float,
    tiers: Tiers,
) -> int:
    """Work out what each tier sees of the points with this ``supply``, and give the time bands in use.

    ``gone`` is the chance that the fault ends before the first opening, ``stays`` that it outlasts them all.
    """
    bands, last_step = 0, last_step if chain.lost[0] & supply else -1
    for shot in range(episode.shots):
        tiers.cut_step[shot] = chain.shot_step[shot] if chain.shot_lost[shot] & supply else -1
        tiers.shot_band[shot] = _band(extinction, chain.shot_s[shot])
        tiers.dead_band[shot] = _band(extinction, chain.dead_s[shot]) if chain.dead_s[shot] < np.inf else 0
        bands = max(bands, tiers.shot_band[shot] + 1)
    whole, early = int(episode.weight), int(episode.weight * gone)
    for edge in range(bands + 1):
        time_s = max(extinction.edges_s[edge], counting.shortest_s)
        chance = unless_drawn(episode.goes_out * extinction.gone_at_edge[edge], time_s, episode.out_at_s)
        tiers.gone[edge] = early if edge > tiers.shot_band[0] else min(int(episode.weight * chance), early)
    lasting = whole - early if episode.shots == 1 else min(int(episode.weight * stays), whole - early)

    tier = -1
    for step in range(steps + 1):
        differs = step == 0 or step - 1 == last_step
        for shot in range(episode.shots):
            differs |= step - 1 == tiers.cut_step[shot]
        if differs:
            tier += 1
            tiers.step[tier] = step
            cut_off = step <= last_step  # a sustained interruption counts as nothing else
            tiers.weights[tier, _FIRST] = whole - early - (lasting if cut_off else 0)
            tiers.weights[tier, _LATER] = 0 if cut_off else lasting
            _fill_tier(counting, chain, episode.shots, bands, tier, tiers)
        tiers.of_step[step] = tier
    return bands


@part
def _fill_tier(counting: Counting, chain: Chain, shots: int, bands: int, tier: int, tiers: Tiers) -> None:
    for band in range(bands):
        tiers.faulted[tier, band] = tiers.gone[band + 1] - tiers.gone[band]
    for band in range(tiers.unsupplied.shape[1]):
        tiers.unsupplied[tier, band] = 0
    weights = tiers.weights[tier]
    weights[_SAG_TOTAL], weights[_MOMENTARY], weights[_OPENINGS] = tiers.gone[bands] - tiers.gone[0], 0, 0
    worst = 0
    for shot in range(shots):
        weight = weights[_FIRST if shot == 0 else _LATER]
        if tiers.step[tier] <= tiers.cut_step[shot]:
            weights[_MOMENTARY] = max(weights[_MOMENTARY], weight)
            weights[_OPENINGS] += weight
        if counting.each_shot:
            _count(counting, chain, tier, shot, weight, tiers)
        elif _severity(chain, tiers, tier, shot) > _severity(chain, tiers, tier, worst):
            worst = shot
    if not counting.each_shot:
        _count(counting, chain, tier, 0, weights[_FIRST] - weights[_LATER], tiers)
        _count(counting, chain, tier, worst, weights[_LATER], tiers)


@part
def _severity(chain: Chain, tiers: Tiers, tier: int, shot: int) -> tuple[bool, float]:
    """A loss of supply is worse than any sag, and of two alike the longer is worse."""
    unsupplied = tiers.step[tier] <= tiers.cut_step[shot]
    return unsupplied, chain.dead_s[shot] if unsupplied else chain.shot_s[shot]


@part
def _count(counting: Counting, chain: Chain, tier: int, shot: int, weight: int, tiers: Tiers) -> None:
    """Add one shot to a tier's events."""
    if tiers.step[tier] <= tiers.cut_step[shot]:
        tiers.unsupplied[tier, tiers.dead_band[shot]] += weight
    elif counting.cleared_sags and chain.shot_s[shot] >= counting.shortest_s:
        tiers.faulted[tier, tiers.shot_band[shot]] += weight
        tiers.weights[tier, _SAG_TOTAL] += weight


@part
def _add(table: Ints, first: int, stop: int, row: int, column: int, weight: int) -> None:
    # Unsigned indices spare numba its check for negative ones.
    table[np.uint64(first), np.uint64(row), np.uint64(column)] += weight
    table[np.uint64(stop), np.uint64(row), np.uint64(column)] -= weight


@part
def book(
    tolerances: Tolerances,
    extinction: Extinction,
    counting: Counting,
    chain: Chain,
    tiers: Tiers,
    episode: Episode,
    run: tuple[int, int, int, int, int, int],
    ledger: Ledger,
) -> int:
    """Book a run of points, and give the weight of their trip.

    ``run`` is the first point, the one after the last, the tolerance curve, the tier, and the intervals of
    the lowest and the highest voltage.
    """
    first, stop, _, tier, low, high = run
    for row in (tolerances.row[low], tolerances.row[high]):
        if row >= 0:
            for band in range(episode.bands):
                _add(ledger.cells, first, stop, row, band, tiers.faulted[tier, band])
    momentary = tiers.weights[tier, _MOMENTARY]
    if momentary:
        for band in range(tiers.unsupplied.shape[1]):
            if tiers.unsupplied[tier, band]:
                _add(ledger.cells, first, stop, _MOMENTARY_ROW, band, tiers.unsupplied[tier, band])
        _add(ledger.counts, first, stop, episode.bin, MOMENTARIES, tiers.weights[tier, _OPENINGS])
        _add(ledger.counts, first, stop, episode.bin, MOMENTARY_EVENTS, momentary)
    if tolerances.row[low] >= 0:
        _add(ledger.counts, first, stop, episode.bin, SAGS, tiers.weights[tier, _SAG_TOTAL])
    trips = _book_trip(tolerances, extinction, counting, chain, tiers, episode, run, ledger)
    if trips:
        _add(ledger.counts, first, stop, episode.bin, TRIPS, trips)
    return trips


@part
def _book_trip(
    tolerances: Tolerances,
    extinction: Extinction,
    counting: Counting,
    chain: Chain,
    tiers: Tiers,
    episode: Episode,
    run: tuple[int, int, int, int, int, int],
    ledger: Ledger,
) -> int:
    """One fault trips a process at most once: if it goes out late enough, or in the first shot not borne."""
    first, stop, curve, tier, low, high = run
    worse = low if tolerances.ride_through_s[low] <= tolerances.ride_through_s[high] else high
    ride_through_s, offset = tolerances.ride_through_s[worse], ledger.cells.shape[1] // 2
    row, total = offset + tolerances.trip_row[worse], 0
    if ride_through_s < chain.shot_s[0]:
        below = int(
            episode.weight
            * unless_drawn(
                episode.goes_out * extinction.gone_at_ride_through[worse], ride_through_s, episode.out_at_s
            )
        )
        for band in range(tiers.shot_band[0] + 1):
            weight = max(tiers.gone[band + 1] - max(tiers.gone[band], below), 0)
            _add(ledger.cells, first, stop, row, band, weight)
            total += weight
    for shot in range(episode.shots):
        weight = tiers.weights[tier, _FIRST if shot == 0 else _LATER]
        if weight == 0:
            break
        if tiers.step[tier] <= tiers.cut_step[shot]:
            # The dead time carries on the sag that came before it.
            dead_s, sag_s = chain.dead_s[shot], chain.shot_s[shot] + chain.dead_s[shot]
            unsupplied_s = tolerances.ride_through_s[tolerances.first[curve]]
            if (
                dead_s > unsupplied_s
                or sag_s > tolerances.ride_through_s[low]
                or chain.shot_s[shot] > ride_through_s
            ):
                _add(ledger.cells, first, stop, offset + _MOMENTARY_ROW, tiers.dead_band[shot], weight)
                return total + weight
        elif counting.cleared_sags and chain.shot_s[shot] > ride_through_s:
            _add(ledger.cells, first, stop, row, tiers.shot_band[shot], weight)
            return total + weight
    return total
