"""Which faults are simulated: Cebrian and Kagan's hybrid sampling, or plain Monte Carlo.

A sample is a list of strata, each a randomly shifted lattice that is repeated in independent replicates.
Faults are made in blocks from their numbers alone, so no thread needs another's random state.
"""

import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.faults.solve import LG, LL, THREE_PHASE
from gridrisk.network.causes import Cause, Points
from gridrisk.network.reduction import Reduction
from gridrisk.network.topology import Topology
from gridrisk.risk.places import Places
from gridrisk.risk.settings import Study

BLOCK = 32_768
ZONE_SHARE = 0.5  # of the faults, at most, may go to giving every protection zone some of each type
_LEAST_SLOTS = 8  # in a stretch of the lattice that gets a weight of its own
_LEAST_CAUSE_SHARE = 0.1
# Lattice steps of earth resistance and phases. No small multiples of them and of φ add up to a whole number,
# which would tie one to another and make the error larger.
_STEPS = (math.sqrt(21), math.sqrt(39))

# By a line's phase bits: the phases that can be earthed, and those that a fault between two others spares.
# _PHASES[lg or not, bits] repeats them to six, for an even draw.
_EARTHED = [[phase for phase in range(3) if bits >> phase & 1] or [0] for bits in range(8)]
_SPARED = [[phase for phase in range(3) if bits | 1 << phase == 7] or [0] for bits in range(8)]
_PHASES = np.array([[np.repeat(each, 6 // len(each)) for each in options] for options in (_SPARED, _EARTHED)])


class Faults(NamedTuple):
    """A block of faults. ``phase`` is the earthed one in an lg fault and the healthy one in ll and llg."""

    site: Ints
    at: Floats  # from the branch's first bus
    kind: Ints
    phase: Ints
    ohms: Floats
    earth_ohms: Floats
    goes_out: Floats  # this and the next are those of Cause.shares
    temporary_share: Floats
    out_at_s: Floats  # negative unless the time at which it goes out was drawn
    weight: Floats  # events a year, within its replicate
    bin: Ints  # its replicate


Block = TypeVar("Block", bound=tuple)  # Faults, or another named tuple of an array for each fault


class FaultStream(Protocol):
    """One cause's faults, made block by block. Their weights total at most ``most_weight``."""

    cause: Cause
    replicates: int
    blocks: int
    most_weight: float

    def block(self, number: int) -> Faults: ...


def taken(faults: Faults, rows: np.ndarray) -> Faults:
    """Some of a block's faults."""
    return Faults(*(column[rows] for column in faults))


def joined(blocks: Iterable[Block]) -> Block:
    """One or more blocks, end to end."""
    first, *rest = blocks
    return type(first)(*map(np.concatenate, zip(first, *rest, strict=True))) if rest else first


@dataclass(frozen=True, eq=False)
class Population:
    """Every fault that a cause can make: a yearly rate for each site and type, zone by zone."""

    cause: Cause
    site: Ints
    rates: Floats  # [site above, type]
    zone: Ints
    group: Ints  # of its section's length
    predominant: np.ndarray  # of each group
    reversed: np.ndarray  # this and those below are for every site of the network
    is_line: np.ndarray
    phases: Ints
    ohms_factor: Floats

    @classmethod
    def of(
        cls, cause: Cause, study: Study, topology: Topology, reduction: Reduction, places: Places
    ) -> "Population":
        """The faults of one cause."""
        ohms_factor = topology.network["lines"]["fault_ohms_factor"].to_numpy()
        plant = np.arange(len(topology.branch_ids), topology.site_count)
        site = np.r_[reduction.branch_order, plant]
        site = site[cause.faults_per_year[site] > 0]
        _, first, zone = np.unique(places.zone[site], return_index=True, return_inverse=True)
        site = site[np.argsort(first[zone], kind="stable")]
        rate, branch_km = (
            cause.faults_per_year[site],
            np.append(reduction.section_sums(topology.branch_km), 0),
        )
        section_km = np.pad(branch_km[reduction.branch_section], (0, len(plant)))[site]
        bands = study.hybrid.length_bands
        group = np.minimum(bands * section_km / (section_km.max() or 1), bands - 1).astype(np.int64)
        return cls(
            cause=cause,
            site=site,
            rates=rate[:, None] * type_shares(cause.mix.shares)[places.phases[site]],
            zone=places.zone[site],
            group=group,
            predominant=np.bincount(group, rate) >= study.hybrid.predominant_share * rate.sum(),
            reversed=np.pad(reduction.branch_reversed, (0, len(plant))),
            is_line=np.arange(topology.site_count) < topology.line_count,
            phases=places.phases,
            ohms_factor=np.r_[ohms_factor, np.ones(topology.site_count - topology.line_count)],
        )

    def parts(self, method: str) -> list[tuple[Ints, Ints]]:
        """The (rows, types) of each stratum: a length group's faults of one type, or for Monte Carlo all."""
        rows, kinds = np.nonzero(self.rates)
        key = self.group[rows] * 4 + kinds if method == "hybrid" else np.zeros(len(rows))
        return [(rows[key == each], kinds[key == each]) for each in np.unique(key)]

    def zone_starts(self, rows: Ints) -> Ints:
        """Where in a stratum's rows each protection zone begins."""
        return np.flatnonzero(np.diff(self.zone[rows], prepend=-1))

    def zone_strata(self) -> int:
        """The faults that a replicate of the hybrid method needs, to have each type in every zone."""
        return sum(len(self.zone_starts(rows)) for rows, _ in self.parts("hybrid"))

    def least_faults(self, ohm_bands: int) -> int:
        """Equation 14: enough for this many bands of resistance in the smallest predominant stratum."""
        groups = np.bincount(self.group, self.rates.sum(axis=1)) / self.rates.sum()
        rarest = min(share for share in self.cause.mix.shares if share > 0)
        return math.ceil(ohm_bands / (groups[self.predominant].min(initial=1) * rarest))


@dataclass(frozen=True, eq=False)
class _Stratum:
    site: Ints
    kind: Ints
    edges: Floats  # each member's stretch of the lattice, in slots
    weight: Floats
    slots: int
    replicates: Ints
    shifts: Floats  # [dimension, replicate]
    stride: int  # from one fault's band of resistance to the next one's; 0 if resistance is random

    @property
    def size(self) -> int:
        return self.slots * len(self.replicates)


class Sample:
    """``count`` faults of one cause. Each replicate's weights add up to the cause's yearly rate.

    With ``by_zone`` that holds within each protection zone too, however rare its faults.
    """

    def __init__(
        self, population: Population, study: Study, count: int, replicates: int, by_zone: bool = False
    ) -> None:
        self.population, self.cause, self.replicates = population, population.cause, replicates
        self.most_weight = float(self.cause.faults_per_year.sum() * replicates)
        self._seed = [study.seed, zlib.crc32(self.cause.name.encode()) + self.cause.number]
        self._lattice = study.method == "hybrid"
        parts = population.parts(study.method)
        each, extra = divmod(max(count, len(parts) * replicates), replicates)
        random = np.random.default_rng([*self._seed, 0])
        self._by_zone = by_zone
        least = np.array([len(population.zone_starts(rows)) if self._by_zone else 1 for rows, _ in parts])
        self._strata = [
            self._stratum(*part, slots, numbers, random)
            for numbers, size in ((np.arange(extra), each + 1), (np.arange(extra, replicates), each))
            if len(numbers)
            for part, slots in zip(
                parts, apportion(size, [population.rates[p].sum() for p in parts], least), strict=True
            )
        ]
        self.count = sum(each.size for each in self._strata)
        self.blocks = -(-self.count // BLOCK)

    def block(self, number: int) -> Faults:
        """One block of faults: the same stretch of every stratum, to keep a section's faults together."""
        random = np.random.default_rng([*self._seed, number + 1])
        stretches = (
            np.arange(each.size * number // self.blocks, each.size * (number + 1) // self.blocks)
            for each in self._strata
        )
        pieces = [
            self._draw(each, numbers, random)
            for each, numbers in zip(self._strata, stretches, strict=True)
            if len(numbers)
        ]
        return joined(pieces)

    def __iter__(self) -> Iterator[Faults]:
        return map(self.block, range(self.blocks))

    def _stratum(
        self, rows: Ints, kinds: Ints, slots: int, replicates: Ints, random: np.random.Generator
    ) -> _Stratum:
        rates = self.population.rates[rows, kinds]
        starts = self.population.zone_starts(rows) if self._by_zone else np.zeros(1, np.int64)
        wanted = _slots_before(rates, starts, slots)
        knots = _knots(wanted, starts) if self._lattice else [0, len(rates)]
        edges = np.interp(wanted, wanted[knots], np.round(wanted[knots]))
        per_slot = np.add.reduceat(rates, knots[:-1]) / np.diff(np.round(wanted[knots]))
        banded = self._lattice and self.population.predominant[self.population.group[rows[0]]]
        return _Stratum(
            site=self.population.site[rows],
            kind=kinds,
            edges=edges,
            weight=np.repeat(per_slot, np.diff(knots)),
            slots=slots,
            replicates=replicates,
            shifts=random.random((4, len(replicates))),
            stride=_stride(slots) if banded else 0,
        )

    def _points(self, stratum: _Stratum, slot: Ints, replicate: Ints, random: np.random.Generator) -> Floats:
        """For each fault, its place in slots, and shares that give its two resistances and its phases."""
        if not self._lattice:
            return random.random((4, len(slot))) * [[stratum.slots], [1], [1], [1]]
        points = stratum.shifts.take(replicate, axis=1)
        points += np.outer([1, stratum.stride / stratum.slots, *_STEPS], slot.astype(float))
        points[1:] -= np.floor(points[1:])
        if not stratum.stride:
            points[1] = random.random(len(slot))
        return points

    def _draw(self, stratum: _Stratum, numbers: Ints, random: np.random.Generator) -> Faults:
        slot = numbers // len(stratum.replicates)
        replicate = numbers - slot * len(stratum.replicates)
        place, ohms, earth, phase = self._points(stratum, slot, replicate, random)
        member = np.minimum(np.searchsorted(stratum.edges, place, "right") - 1, len(stratum.site) - 1)
        along = (place - stratum.edges[member]) / (stratum.edges[member + 1] - stratum.edges[member])
        site, kind, population = stratum.site[member], stratum.kind[member], self.population
        table, factor = population.cause.ohms, population.ohms_factor[site]
        tables = (table.three_phase, table.ll, table.llg, table.lg)
        if self._lattice:
            ohms = quantiles(tables[kind[0]], ohms)
        else:
            ohms = np.choose(kind, [quantiles(each, ohms) for each in tables])
        goes_out, temporary_share = population.cause.shares_on(site, kind)
        return Faults(
            site=site,
            at=np.where(population.reversed[site], 1 - along, along) * population.is_line[site],
            kind=kind,
            phase=_PHASES[(kind == LG).astype(np.intp), population.phases[site], (6 * phase).astype(np.intp)],
            ohms=ohms * factor,
            earth_ohms=quantiles(table.llg_earth, earth) * factor,
            goes_out=goes_out,
            temporary_share=temporary_share,
            out_at_s=np.full(len(slot), -1.0),
            weight=stratum.weight[member],
            bin=stratum.replicates[replicate],
        )


def samples_of(populations: list[Population], study: Study, count: int) -> list[Sample]:
    """Share ``count`` faults among the causes, by their rates but with enough for the rare ones."""
    strata = np.array([len(each.parts(study.method)) for each in populations])
    replicates = int(np.clip(count // strata.sum(), 2, study.replicates))
    in_every_zone = np.array([each.zone_strata() for each in populations])
    by_zone = study.method == "hybrid" and count * ZONE_SHARE >= in_every_zone.sum() * replicates
    rates = np.array([each.rates.sum() for each in populations])
    shares = np.maximum(rates / rates.sum(), _LEAST_CAUSE_SHARE)
    counts = apportion(count, shares, least=(in_every_zone if by_zone else strata) * replicates)
    return [
        Sample(each, study, size, replicates, by_zone) for each, size in zip(populations, counts, strict=True)
    ]


def type_shares(shares: tuple[float, ...]) -> Floats:
    """The fault mix for each value of a line's phase bits."""
    table = np.tile(np.array(shares, float), (8, 1))
    for bits in range(7):
        table[bits, THREE_PHASE] = 0
        if bits.bit_count() < 2:
            table[bits] = np.arange(4) == LG
        elif not table[bits].any():
            table[bits, LL] = 1
    return table / table.sum(axis=1, keepdims=True)


def apportion(total: int, shares: Floats | list[float], least: Ints | int = 1) -> list[int]:
    """Whole numbers in proportion to the shares, none under ``least``, adding up to the total if they can."""
    floor = np.broadcast_to(least, len(shares))
    spare = max(total - int(floor.sum()), 0)
    return (
        (floor + np.diff(np.round(np.r_[0, np.cumsum(shares)] * (spare / np.sum(shares)))))
        .astype(int)
        .tolist()
    )


def quantiles(points: Points, chances: Floats) -> Floats:
    """The values of a distribution at these cumulative probabilities; infinite past its last point."""
    values, cumulative = np.array(points or ((np.inf, 0.0),), float).T
    return np.interp(chances, cumulative, values, right=np.inf)


def _slots_before(rates: Floats, starts: Ints, slots: int) -> Floats:
    """The slots before each member, and after the last. Each zone gets a whole number, and at least one."""
    zone_rates = np.add.reduceat(rates, starts)
    spare = np.maximum(zone_rates * (slots / rates.sum()) - 1, 1e-9)
    per_rate = np.array(apportion(slots, spare)) / zone_rates
    return np.r_[0, np.cumsum(rates * np.repeat(per_rate, np.diff(starts, append=len(rates))))]


def _knots(before: Floats, starts: Ints) -> list[int]:
    """Members at which the lattice is aligned to whole slots: each zone's first, and more where they fit.

    The stretch between two knots gets a whole number of faults whose weights add up to its exact rate. With
    enough faults that holds for every line, and what depends only on the line has no sampling error.
    """
    following, knots = np.searchsorted(before, before + _LEAST_SLOTS).tolist(), []
    for first, last in pairwise([*starts.tolist(), len(before) - 1]):
        knots.append(first)
        while following[knots[-1]] < last and following[following[knots[-1]]] <= last:
            knots.append(following[knots[-1]])
    return [*knots, len(before) - 1]


def _stride(slots: int) -> int:
    """A step that visits every band once, evenly: near slots / φ, with a short continued fraction."""

    def roughness(stride: int) -> float:
        total, (larger, smaller) = 0, (slots, stride)
        while smaller:
            total, larger, smaller = total + larger // smaller, smaller, larger % smaller
        return total if larger == 1 else math.inf

    golden = round(slots * (math.sqrt(5) - 1) / 2)
    return min(range(max(golden - 25, 1), golden + 26), key=roughness)
