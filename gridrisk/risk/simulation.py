"""Streaming a sample through the kernel on all cores, with memory that does not grow with its size."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from queue import SimpleQueue

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.compiled import threads
from gridrisk.network.causes import Cause
from gridrisk.progress import Advance
from gridrisk.protection.sequence import MOST_ENDINGS, MOST_SHOTS
from gridrisk.risk.events import COUNTS, Extinction, Ledger
from gridrisk.risk.kernel import FaultResults, Scratch, new_scratch, run_faults
from gridrisk.risk.measuring import Busbar
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import Outcomes
from gridrisk.risk.sampling import Faults, FaultStream, joined

_MOST_LEDGER_BYTES = 600e6  # of all threads together
_NO_BUSBAR = Busbar(0, False, np.empty((0, 3), complex), np.empty((0, 1)))

Done = tuple[Faults, FaultResults]


class Run:
    """Blocks of one cause's faults, added up by point and bin. Their weights may total ``most_weight``."""

    def __init__(
        self, model: Model, cause: Cause | None, bins: int, most_weight: float, blocks: int = 1
    ) -> None:
        self._model, self._extinction = model, _extinction(model, cause)
        self._in_devices = cause is not None and cause.table == "devices"
        self._scale = 2.0 ** math.floor(math.log2(2**62 / (2 * MOST_SHOTS * most_weight)))
        points = len(model.monitors.measurements.point_node) + 1
        shapes = ((points, *model.grid.shape), (points, bins, len(COUNTS)))
        affordable = int(_MOST_LEDGER_BYTES // (8 * sum(map(math.prod, shapes))))
        self._ledgers = [
            Ledger(*(np.zeros(shape, np.int64) for shape in shapes))
            for _ in range(max(min(threads(), blocks, affordable), 1))
        ]
        self._idle: SimpleQueue[tuple[Ledger, Scratch]] = SimpleQueue()
        for ledger in self._ledgers:
            self._idle.put((ledger, new_scratch(model.system, model.monitors, model.grid.shape[1])))

    def add(self, faults: Faults, busbar: Busbar = _NO_BUSBAR) -> FaultResults:
        """Run one block."""
        model, system, rows = self._model, self._model.system, len(faults.site)
        sites, recorded = faults.site, len(busbar.change) > 0 and not busbar.imposed
        if self._in_devices:
            faults = faults._replace(site=model.places.solved[sites], at=model.places.end[sites])
        results = _blank_results(rows, MOST_SHOTS * recorded, system.has_endings)
        ledger, scratch = self._idle.get()
        try:
            for run, columns in model.factorised.runs(faults.site, _alike(faults)):
                order = run
                while len(order):
                    if system.scheme.can_fail and rows + MOST_ENDINGS > len(results.step):
                        more = _blank_results(rows + MOST_ENDINGS, MOST_SHOTS * recorded, True)
                        results = joined([results, more])
                    done, rows = run_faults(
                        system,
                        columns,
                        model.monitors,
                        self._extinction,
                        faults,
                        sites,
                        order,
                        self._scale,
                        scratch,
                        ledger,
                        results,
                        rows,
                        busbar,
                    )
                    order = order[done:]
        finally:
            self._idle.put((ledger, scratch))
        return FaultResults._make(column[:rows] for column in results)

    def stream(self, work: Callable[[int], Done], blocks: int, advance: Advance = None) -> Iterator[Done]:
        """Do the numbered blocks on threads, and give them back in order."""
        with ThreadPoolExecutor(len(self._ledgers)) as pool:
            ahead = len(self._ledgers)
            waiting = deque(pool.submit(work, number) for number in range(min(ahead, blocks)))
            for number in range(ahead, blocks + ahead):
                if number < blocks:
                    waiting.append(pool.submit(work, number))
                faults, results = waiting.popleft().result()
                if advance:
                    advance(len(faults.site))
                yield faults, results

    def scratch(self) -> Scratch:
        """The working arrays of a run on one thread, which hold the last fault's voltages and openings."""
        lane = self._idle.get()
        self._idle.put(lane)
        return lane[1]

    def cells(self) -> Floats:
        """The histograms so far, as ``[point, row, time band]``."""
        return self._summed([ledger.cells for ledger in self._ledgers])

    def counts(self) -> Floats:
        """The events so far, as ``[point, bin, one of COUNTS]``."""
        return self._summed([ledger.counts for ledger in self._ledgers])

    def _summed(self, differences: list[Ints]) -> Floats:
        total = sum(differences[1:], differences[0].copy())
        return np.cumsum(total, axis=0, out=total)[:-1] / self._scale


@dataclass(frozen=True, eq=False)
class Tally:
    """What one cause does in a year, before any outage factor."""

    cause: Cause
    cells: Floats  # [point, row, time band]
    counts: Floats  # [point, replicate, one of COUNTS]
    outcomes: Outcomes


def simulate(model: Model, sample: FaultStream, advance: Advance = None, group: Ints | None = None) -> Tally:
    """Run a sample. With a ``group`` for each site, ``counts`` are by group and not by replicate."""
    bins = sample.replicates if group is None else int(group.max()) + 1
    run = Run(model, sample.cause, bins, sample.most_weight, sample.blocks)

    def work(number: int) -> tuple[Faults, FaultResults]:
        faults = sample.block(number)
        return faults, run.add(faults if group is None else faults._replace(bin=group[faults.site]))

    outcomes = Outcomes.of(model, sample.replicates, run.stream(work, sample.blocks, advance))
    cells = run.cells()
    cells /= sample.replicates
    return Tally(sample.cause, cells, run.counts(), outcomes)


def _blank_results(rows: int, shots: int, has_endings: bool) -> FaultResults:
    fault, lost, failed, other_zone = np.empty((4, rows * has_endings), np.int64)
    gone, stays, temporary, trip_cost, clearing_s = np.empty((5, rows))
    return FaultResults(
        step=np.empty(rows, np.int64),
        gone=gone,
        stays=stays,
        temporary=temporary,
        trip_cost=trip_cost,
        clearing_s=clearing_s,
        shot_s=np.empty((rows, shots)),
        fault=fault,
        chance=np.empty(rows * has_endings),
        lost=lost,
        failed=failed,
        other_zone=other_zone,
    )


def _alike(faults: Faults) -> Ints:
    """An order by type, phase and roughly by resistance. The processor then foresees what each fault does."""
    ohms = faults.ohms.astype(np.float32).view(np.uint32) >> 19  # 12 bits: the exponent, and sixteenths
    key = (4 * faults.kind + faults.phase).astype(np.uint16) << 12 | ohms.astype(np.uint16)
    return np.argsort(key, kind="stable")


def _extinction(model: Model, cause: Cause | None) -> Extinction:
    """With no cause, a fault lasts until a device opens."""
    time_s, gone = np.array((cause and cause.extinction) or ((0.0, 0.0),), float).T.copy()
    other_s, earth_s = cause.unseen_s if cause else (np.inf, np.inf)
    edges_s = model.grid.time_s
    counted_s = np.maximum(edges_s, model.monitors.counting.shortest_s)
    return Extinction(
        time_s=time_s,
        gone=gone,
        edges_s=edges_s,
        gone_at_edge=np.interp(counted_s, time_s, gone, left=0) * (counted_s > 0),
        gone_at_ride_through=np.interp(model.monitors.tolerances.ride_through_s, time_s, gone, left=0),
        races=cause is None or cause.races,
        unseen_s=np.array([other_s, other_s, other_s, earth_s]),
        source_opens=model.study.unseen_s is not None or bool(cause and cause.table in ("buses", "devices")),
    )
