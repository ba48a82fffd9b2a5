"""Faults added up by how they end."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.faults.solve import LG, LL, LLG, THREE_PHASE
from gridrisk.network.causes import FaultMix
from gridrisk.network.plant import has_phase
from gridrisk.protection.poles import EVERYONE
from gridrisk.protection.restoration import Outages
from gridrisk.risk.kernel import FaultResults
from gridrisk.risk.model import Model
from gridrisk.risk.sampling import Faults, taken, type_shares

_MOST_LOSSES = 2**16  # different sets of lost phases


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each outcome that occurred, a year: a fault's site, the zone and phases cut off, and any damage.

    The same faults may have further rows, right after their first: for those of them that are temporary, and
    for another zone that they cut off too.
    """

    site: Ints
    zone: Ints  # -1 if no device opens
    lost: Ints  # see protection.poles
    failed: Bools  # a device failed to open
    undamaged: Bools  # a temporary fault opened it, and the outage ends when the device is closed again
    other: Bools  # this is the other zone: behind the device that failed, or that has the fault
    faults: Floats  # this and the next three are all in the first row of the same faults
    trip_cost: Floats
    unseen: Floats  # no device picks them up
    slow: Floats  # between phases, and cleared later than is plausible
    stays: Floats  # [outcome, replicate]: faults that last until that opening, or for ever
    gone: float  # all the faults that go out by themselves

    @classmethod
    def of(cls, model: Model, replicates: int, blocks: Iterable[tuple[Faults, FaultResults]]) -> "Outcomes":
        """Add up blocks of faults that have been run."""
        rows, apart = _Rows(model), not model.study.restoration.temporary_needs_repair
        slow_s, gone = model.study.plausible.clearing_s or np.inf, 0.0
        sums, lasting = np.zeros((4, 0)), np.zeros((2, 0))
        for block, results in blocks:
            faults = by_ending(block, results)
            row, weight = rows.of(faults.site, results), faults.weight
            if new := len(rows) - sums.shape[1]:
                sums, lasting = (
                    np.pad(sums, ((0, 0), (0, new))),
                    np.pad(lasting, ((0, 0), (0, new * replicates))),
                )
            np.add.at(sums[0], row, weight)
            np.add.at(sums[1], row, weight * results.trip_cost)
            late = np.flatnonzero(results.clearing_s >= slow_s)
            np.add.at(sums[2], row[late], weight[late] * np.isinf(results.clearing_s[late]))
            np.add.at(sums[3], row[late], weight[late] * (faults.kind[late] != LG) * (slow_s < np.inf))
            np.add.at(lasting[0], row * replicates + faults.bin, weight * results.stays)
            if apart:
                np.add.at(lasting[1], row * replicates + faults.bin, weight * results.temporary)
            gone += float((weight * results.gone).sum())
        keys = rows.keys()
        met = np.lexsort(keys[::-1])
        met = met[sums[0, met] > 0]
        site, step, lost, failed, other_zone = keys[:, met]
        zone = opened_zones(model, site, step)
        stays, temporary = lasting.reshape(2, -1, replicates)[:, met]
        passing, two_zones = temporary.any(axis=1), other_zone >= 0
        row, kind = np.nonzero(np.column_stack([site >= 0, passing, two_zones, passing & two_zones]))
        undamaged, other = kind % 2 == 1, kind >= 2
        rate, trip_cost, unseen, slow = sums[:, met[row]] * (kind == 0) / replicates
        return cls(
            site=site[row],
            zone=np.where(other, other_zone[row], zone[row]),
            lost=np.where(other, EVERYONE, lost[row]),
            failed=failed[row] == 1,
            undamaged=undamaged,
            other=other,
            faults=rate,
            trip_cost=trip_cost,
            unseen=unseen if model.study.unseen_s else rate * (zone[row] < 0),
            slow=slow * (failed[row] == 0),
            stays=np.where(undamaged[:, None], temporary[row], np.maximum(stays - temporary, 0)[row]),
            gone=gone / replicates,
        )

    @property
    def per_year(self) -> Floats:
        """The sustained openings of each outcome."""
        return self.stays.mean(axis=1) * (self.zone >= 0)

    @property
    def outages_per_year(self) -> Floats:
        """The same, with a fault that cuts off two zones counted once, as a log counts it."""
        return self.per_year * ~self.other

    def outages(self, model: Model, rows: Bools) -> Outages:
        """Some of the outcomes in which a device opens, as the restoration takes them."""
        return outages_of(model, self.site[rows], self.zone[rows], self.undamaged[rows])


class _Numbers:
    """Numbers for keys, from 0 up, as they first occur."""

    def __init__(self) -> None:
        self.keys = pd.Index([], dtype=np.int64)

    def of(self, keys: Ints) -> Ints:
        numbers = self.keys.get_indexer(keys)
        if len(new := np.flatnonzero(numbers < 0)):
            among_new, distinct = pd.factorize(keys[new])
            numbers[new], self.keys = len(self.keys) + among_new, self.keys.append(pd.Index(distinct))
        return numbers


class _Rows:
    """Few of the possible outcomes occur, so each gets a row when it first does."""

    def __init__(self, model: Model) -> None:
        # A site's faults open nothing, any zone of its chain, or the sources.
        self._first = np.r_[0, np.cumsum(np.append(model.zones.depth, 0)[model.places.zone] + 2)]
        self._outcomes, self._losses, self._endings = _Numbers(), _Numbers(), _Numbers()
        self._plain = not model.system.has_endings
        self._endings.of(self._losses.of(np.array([EVERYONE])))

    def __len__(self) -> int:
        return len(self._outcomes.keys)

    def of(self, site: Ints, results: FaultResults) -> Ints:
        key = self._first[site] + results.step + 1
        if not self._plain:
            rest = 2 * (results.other_zone + 1) + results.failed
            key += self._first[-1] * self._endings.of(rest * _MOST_LOSSES + self._losses.of(results.lost))
        return self._outcomes.of(key)

    def keys(self) -> Ints:
        """``[(site, step, lost, failed, other zone), row]``."""
        ending, place = np.divmod(self._outcomes.keys.to_numpy(), self._first[-1])
        rest, loss = np.divmod(self._endings.keys.to_numpy()[ending], _MOST_LOSSES)
        site = np.searchsorted(self._first, place, "right") - 1
        lost = self._losses.keys.to_numpy()[loss]
        return np.array([site, place - self._first[site] - 1, lost, rest % 2, rest // 2 - 1])


def by_ending(faults: Faults, results: FaultResults) -> Faults:
    """The faults as the rows of their results: one for each ending, with its share of the weight."""
    if len(results.step) == len(faults.site):
        return faults
    return taken(faults, results.fault)._replace(weight=faults.weight[results.fault] * results.chance)


def outages_of(model: Model, site: Ints, zone: Ints, undamaged: Bools) -> Outages:
    """The outages of these zones after faults at these sites.

    A zone without the fault, which opened because a device failed, is back once it is closed again. Where
    a device opens one route of phases, those who need it wait, although other phases reach their segment.
    """
    zones, repair_h, (own, beyond) = model.zones, model.repair_h[site], model.places.segments[site].T
    inside, reached = (zones.holds(zone, zones.segment_zone[each]) for each in (own, beyond))
    segment = np.where(inside, own, np.where(reached, beyond, model.switching.first_segment[zone]))
    passing = undamaged | ~(inside | reached)
    length_h = np.where(passing, np.minimum(repair_h, model.switching.closing_h[zone]), repair_h)
    beyond, meeting = np.where(reached, beyond, segment), model.places.meeting[site]
    if (meeting >= 0).any():
        device = zones.first_device[zone]
        beyond = np.where((meeting >= 0) & np.append(model.poles.on_route, False)[device], meeting, beyond)
    return Outages(zone, segment, length_h, beyond)


def opened_zones(model: Model, site: Ints, step: Ints) -> Ints:
    """The zone so many steps above each site's own; -1 for a step of -1."""
    zone = np.where(step < 0, -1, model.system.site_zone[site])
    for passed in range(step.max(initial=0)):
        zone[step > passed] = model.system.scheme.zone_parent[zone[step > passed]]
    return zone


def losses(model: Model, mix: FaultMix, site: Ints, zone: Ints) -> Iterator[tuple[Floats, Ints]]:
    """For each set of phases, the chance that a fault at each site is on it, and what the zone then loses."""
    if model.poles.are_ganged:
        yield np.ones(len(site)), np.full(len(site), EVERYONE)
        return
    zones, scheme, phases = model.zones, model.system.scheme, model.places.phases[site]
    device = zones.first_device[zone]
    poles, all_lost = (np.append(each, EVERYONE)[device] for each in (scheme.poles, scheme.all_lost))
    for faulted in range(1, 8):
        kinds = {1: [LG], 2: [LL, LLG], 3: [THREE_PHASE]}[faulted.bit_count()]
        choices = np.array([comb(count, faulted.bit_count()) or 1 for count in range(4)])[
            np.bitwise_count(phases)
        ]
        chance = type_shares(mix.shares)[phases][:, kinds].sum(axis=1) * (faulted & ~phases == 0) / choices
        lost = poles & np.bitwise_or.reduce(model.places.supply[site] * has_phase(np.array(faulted)), axis=1)
        yield chance, np.where((lost == poles) | (lost == 0), all_lost, lost)


def customers_reached(model: Model, zone: Ints, lost: Ints) -> tuple[Floats, Floats]:
    """How many customers each opening interrupts, and how many its zone holds."""
    zones, customers = model.zones, model.customers
    own_zone, count = zones.segment_zone[customers["segment"]], customers["count"].to_numpy()

    def below(weights: Floats) -> Floats:
        before = np.r_[0, np.cumsum(np.bincount(own_zone, weights, len(zones.end)))]
        return before[zones.end[zone]] - before[zone]

    interrupted = np.zeros(len(zone))
    for each in np.unique(lost):
        interrupted += (lost == each) * below(count * (customers["supply"].to_numpy() & each != 0))
    return interrupted, below(count)
