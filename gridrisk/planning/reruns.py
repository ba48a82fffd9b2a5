"""One sample of faults under any choice of protective devices, each fault run again only when it must be.

The model holds every device that might be built. One that is absent is skipped in the chain of zones above a
fault. Faults are kept in *lots* of one cause, one segment and one line treatment. A lot's results depend only
on the devices in its chain, so they are kept under a number for that chain.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.causes import Cause
from gridrisk.risk.customers import cost_per_trip
from gridrisk.risk.events import TRIPS
from gridrisk.risk.kernel import System
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import Outcomes
from gridrisk.risk.sampling import Faults, taken
from gridrisk.risk.simulation import Run

_LEAST_WEIGHT = 1e-12


@dataclass(frozen=True, eq=False)
class Lots:
    """Faults sorted by their lot, which is their ``bin``. Weights are yearly, with the outage factor."""

    faults: Faults
    cause: Ints  # this and the next are for each lot
    branch: Ints  # one of its branches, which stands for all
    causes: list[Cause]


class Effects(NamedTuple):
    """What the lots do in a year, apart from the length of their outages."""

    trip_cost: Floats  # [lot, customer], or one column for all customers
    lot: Ints  # this and those below are for each sustained opening
    zone: Ints
    lost: Ints
    undamaged: Bools
    rate: Floats


class _Kept(NamedTuple):
    trip_cost: Floats
    zone: Ints
    lost: Ints
    undamaged: Bools
    rate: Floats


class Reruns:
    """Trip costs are those of all the model's customers, or ``apart``. ``faults_run`` counts the work."""

    def __init__(self, model: Model, lots: Lots, apart: bool) -> None:
        self._model, self._lots, self._apart = model, lots, apart
        self._lot_zone = model.places.zone[lots.branch]
        self._first = np.searchsorted(lots.faults.bin, np.arange(len(lots.branch) + 1))
        self._chains: dict[tuple[int, int], int] = {}  # by the chain above a zone, and that zone
        self._kept: dict[tuple[int, int, float, float], _Kept] = {}  # by lot, chain and shares
        self.faults_run = 0

    def effects(self, present: Bools, shares: Floats) -> Effects:
        """With these devices present, and ``[lot, (temporary_share, goes_out)]`` as in a cause."""
        zones = self._model.zones
        stands = np.r_[True, present[zones.infeeds[zones.first_infeed[1:-1]]]]
        chain = [-1] * len(stands)
        for zone, above in enumerate(zones.parent.tolist()):
            link = chain[above], zone
            chain[zone] = self._chains.setdefault(link, len(self._chains)) if stands[zone] else chain[above]
        chains = np.array(chain)[self._lot_zone].tolist()
        keys = list(zip(range(len(chains)), chains, *shares.T.tolist(), strict=True))
        missing = np.flatnonzero([key not in self._kept for key in keys])
        if len(missing):
            system = self._system(stands)
            for cause in np.unique(self._lots.cause[missing]):
                lots = missing[self._lots.cause[missing] == cause]
                results = self._run(system, lots, shares, self._lots.causes[cause])
                self._kept.update(zip((keys[lot] for lot in lots), results, strict=True))
        trip_cost, opened, lost, undamaged, rate = zip(*map(self._kept.__getitem__, keys), strict=True)
        lot = np.repeat(np.arange(len(keys)), list(map(len, opened)))
        zones_cut, rates = np.concatenate(opened), np.concatenate(rate)
        return Effects(
            np.array(trip_cost),
            lot[rates > 0],
            zones_cut[rates > 0],
            np.concatenate(lost)[rates > 0],
            np.concatenate(undamaged)[rates > 0],
            rates[rates > 0],
        )

    def _system(self, stands: Bools) -> System:
        """The system in which an absent device's zone is part of the one above."""
        system, parent = self._model.system, self._model.zones.parent
        # The last entry is the zone of all that has no supply.
        nearest = np.append(np.where(stands, np.arange(len(parent)), parent), len(parent))
        while not np.array_equal(further := nearest[nearest], nearest):
            nearest = further
        scheme = system.scheme._replace(zone_parent=np.r_[-1, nearest[parent[1:]]])
        return system._replace(
            scheme=scheme,
            site_zone=nearest[system.site_zone],
            site_other_zone=np.append(nearest, -1)[system.site_other_zone],
        )

    def _run(self, system: System, lots: Ints, shares: Floats, cause: Cause) -> list[_Kept]:
        sizes = self._first[lots + 1] - self._first[lots]
        number = np.repeat(np.arange(len(lots)), sizes)
        rows = np.arange(len(number)) + (self._first[lots] - np.cumsum(sizes) + sizes)[number]
        faults, own = taken(self._lots.faults, rows), shares[lots][number]
        goes_out, temporary = cause.shares(own[:, 0], own[:, 1], faults.kind)
        faults = faults._replace(goes_out=goes_out, temporary_share=temporary)
        weight = max(float(faults.weight.sum()), _LEAST_WEIGHT)
        self.faults_run += len(rows)

        model = replace(self._model, system=system)
        run = Run(model, cause, len(lots) if self._apart else 1, weight)
        results = run.add(faults._replace(bin=number * self._apart))
        branch = self._lots.branch[lots]
        outcomes = Outcomes.of(model, 1, [(faults._replace(site=branch[number], bin=0 * number), results)])
        first, stop = (np.searchsorted(outcomes.site, branch, side).tolist() for side in ("left", "right"))
        trip_cost: np.ndarray = np.bincount(outcomes.site, outcomes.trip_cost, branch.max() + 1)[branch, None]
        if self._apart:
            trip_cost = run.counts()[model.customers["point"], :, TRIPS].T * cost_per_trip(model.customers)
        zone, rate = outcomes.zone, outcomes.per_year
        return [
            _Kept(cost, zone[a:b], outcomes.lost[a:b], outcomes.undamaged[a:b], rate[a:b])
            for cost, a, b in zip(trip_cost, first, stop, strict=True)
        ]
