"""Faults added up by how they end."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.faults.solve import LG
from gridrisk.protection.restoration import Outages
from gridrisk.risk.kernel import FaultResults
from gridrisk.risk.model import Model
from gridrisk.risk.sampling import Faults


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each outcome that occurred, a year: a faulted branch, the zone cut off, and any damage."""

    branch: Ints
    zone: Ints  # -1 if no device opens
    undamaged: Bools  # a temporary fault opened it, and the outage ends when the device is closed again
    faults: Floats  # this and the next three are all in the outcome that is not ``undamaged``
    trip_cost: Floats
    unseen: Floats  # no device picks them up
    slow: Floats  # between phases, and cleared later than is plausible
    stays: Floats  # [outcome, replicate]: faults that last until that opening, or for ever
    gone: float  # all the faults that go out by themselves

    @classmethod
    def of(cls, model: Model, replicates: int, blocks: Iterable[tuple[Faults, FaultResults]]) -> "Outcomes":
        """Add up blocks of faults that have been run."""
        # A branch's faults open nothing, any zone of its chain, or the sources.
        first = np.r_[0, np.cumsum(np.append(model.zones.depth, 0)[model.zones.branch_zone] + 2)]
        # Few of the possible outcomes occur, so each gets a row when it first does. Row 0 is none yet.
        row_of, apart = np.zeros(first[-1], np.int32), not model.study.restoration.temporary_needs_repair
        slow_s, gone = model.study.plausible.clearing_s or np.inf, 0.0
        sums, lasting = np.zeros((4, 1)), np.zeros((2, replicates))
        for faults, results in blocks:
            outcome = first[faults.site] + results.step + 1
            if len(new := np.unique(outcome[row_of[outcome] == 0])):
                row_of[new] = sums.shape[1] + np.arange(len(new))
                sums, lasting = (
                    np.pad(sums, ((0, 0), (0, len(new)))),
                    np.pad(lasting, ((0, 0), (0, len(new) * replicates))),
                )
            row, weight = row_of[outcome].astype(np.int64), faults.weight
            np.add.at(sums[0], row, weight)
            np.add.at(sums[1], row, weight * results.trip_cost)
            late = np.flatnonzero(results.clearing_s >= slow_s)
            np.add.at(sums[2], row[late], weight[late] * np.isinf(results.clearing_s[late]))
            np.add.at(sums[3], row[late], weight[late] * (faults.kind[late] != LG) * (slow_s < np.inf))
            np.add.at(lasting[0], row * replicates + faults.bin, weight * results.stays)
            if apart:
                np.add.at(lasting[1], row * replicates + faults.bin, weight * results.temporary)
            gone += float((weight * results.gone).sum())
        met = np.flatnonzero(row_of)
        met = met[sums[0, row_of[met]] > 0]
        row, branch = row_of[met], np.searchsorted(first, met, "right") - 1
        zone = opened_zones(model, branch, met - first[branch] - 1)
        stays, temporary = lasting.reshape(2, -1, replicates)[:, row]
        # An outcome with temporary faults is followed by a second one, for those alone.
        twice = np.repeat(np.arange(len(row)), 1 + temporary.any(axis=1))
        second = np.diff(twice, prepend=-1) == 0
        rate, trip_cost, unseen, slow = sums[:, row[twice]] * ~second / replicates
        return cls(
            branch=branch[twice],
            zone=zone[twice],
            undamaged=second,
            faults=rate,
            trip_cost=trip_cost,
            unseen=unseen if model.study.unseen_s else rate * (zone[twice] < 0),
            slow=slow,
            stays=np.where(second[:, None], temporary[twice], np.maximum(stays - temporary, 0)[twice]),
            gone=gone / replicates,
        )

    @property
    def per_year(self) -> Floats:
        """The sustained openings of each outcome."""
        return self.stays.mean(axis=1) * (self.zone >= 0)

    def outages(self, model: Model, rows: Bools) -> Outages:
        """Some of the outcomes in which a device opens, as the restoration takes them."""
        return outages_of(model, self.branch[rows], self.zone[rows], self.undamaged[rows])


def outages_of(model: Model, branch: Ints, zone: Ints, undamaged: Bools) -> Outages:
    """The outages of these zones after faults on these branches."""
    repair_h = model.repair_h[branch]
    length_h = np.where(undamaged, np.minimum(repair_h, model.switching.closing_h[zone]), repair_h)
    segment = model.zones.branch_segment[branch]
    return Outages(zone, segment, length_h, segment)


def opened_zones(model: Model, branch: Ints, step: Ints) -> Ints:
    """The zone so many steps above each branch's own; -1 for a step of -1."""
    zone = np.where(step < 0, -1, model.system.site_zone[branch])
    for passed in range(step.max(initial=0)):
        zone[step > passed] = model.system.scheme.zone_parent[zone[step > passed]]
    return zone
