"""Which stranded segments the ties supply: several ties together, of which any may be unavailable."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.tree import components
from gridrisk.protection.pickup import LIVE, NEVER, WAITING, Flow, Work, serve
from gridrisk.protection.tie_circuit import TieCircuit

# A set of unavailable ties that is rarer than this, or comes after so many others, loses no further tie.
_LEAST_CHANCE, _MOST_SETS = 1e-4, 200
_MOST_REMEMBERED, _MOST_VARIANTS = 2000, 30
_KVA_FOR_BEING_THERE = 1e-6  # so that a customer with no load counts too


class Refusal(NamedTuple):
    """A tie, and what kept it from a segment that then stayed off: see ``pickup.sweep``."""

    device: int
    limit: int


class Transfer(NamedTuple):
    """The segments that ties may supply in one situation, each with the chance that they do."""

    segment: Ints
    chance: Floats
    refusals: frozenset[Refusal]  # this and the next are with every tie available
    waiting_kva: float


class _Attempt(NamedTuple):
    on: Bools  # of the segments that are off
    kva: float
    closed: frozenset[int]
    refusals: frozenset[Refusal]
    is_short: bool  # a tie met a limit, and customers still wait


@dataclass(frozen=True, eq=False)
class Ties:
    """A network's ties, with their limits. Unsupplied segments are numbered from ``unsupplied``.

    A plan tries many sets of devices on the same ties. A ``known`` result stands as long as the devices
    among the segments that it left waiting keep their stages: others would change little of it.
    """

    network: TieCircuit
    failure_chance: Floats  # of each device
    unsupplied: int
    known: dict[bytes, list[tuple[Ints, Ints, Transfer]]] = field(default_factory=dict)

    @cached_property
    def links(self) -> Ints:
        """The link of each tie's first phase, both ways."""
        circuit = self.network.circuit
        element = np.flatnonzero(circuit.is_tie)
        first = 6 * element + (circuit.head.reshape(-1, 6)[element] >= 0).argmax(axis=1)
        return np.column_stack([first, first + 1]).ravel()

    @cached_property
    def sides(self) -> Ints:
        """``[link, (from, to)]``: the segments at each of those links."""
        circuit = self.network.circuit
        return circuit.segment[circuit.head[np.column_stack([self.links ^ 1, self.links])]]

    @cached_property
    def devices(self) -> Ints:
        """``[device, (row, one segment, the other)]``, for those of the circuit."""
        circuit = self.network.circuit
        element = np.flatnonzero(circuit.device >= 0)
        beside = circuit.segment[circuit.head.reshape(-1, 3, 2)[element].max(axis=1)]
        return np.column_stack([circuit.device[element], beside])

    @cached_property
    def bridge(self) -> Ints:
        """A label for each segment, shared by the unsupplied ones that devices join."""
        circuit = self.network.circuit
        pairs = circuit.segment[circuit.head[circuit.head >= 0]].reshape(-1, 2)
        return components(len(circuit.segment_kva), pairs[(pairs >= self.unsupplied).all(axis=1)])

    @cached_property
    def weight(self) -> Floats:
        """What it is worth to supply each segment; 0 with no customers."""
        circuit = self.network.circuit
        customers = np.bincount(circuit.segment, circuit.needed, len(circuit.segment_kva)) > 0
        return circuit.segment_kva + _KVA_FOR_BEING_THERE * customers


@dataclass(frozen=True, eq=False)
class Transfers:
    """Ties at the stages of their devices, and the situations that have been worked out."""

    ties: Ties
    stage: Ints  # of each device
    known: dict[tuple[int, ...], Transfer] = field(default_factory=dict)
    attempts: list[int] = field(default_factory=list)  # the size of each that they took, in segments


class Operator:
    """Works out situations, one after another."""

    def __init__(self, transfers: Transfers) -> None:
        self._ties, (self._circuit, self._normal, *_) = transfers.ties, transfers.ties.network
        self._flow = Flow._make(each.copy() for each in self._normal)
        segments, nodes = len(self._circuit.segment_kva), len(self._circuit.segment)
        self._stage, self._attempts = transfers.stage, transfers.attempts
        self._work = Work(
            stage=transfers.stage.copy(),
            feeder=np.where(np.arange(segments) < self._ties.unsupplied, LIVE, WAITING),
            kept_for=np.full(segments, -1),
            freed=np.zeros(segments, np.int64),
            barred=np.zeros(segments, bool),
            useful=np.zeros(segments + 1, bool),
            entered=np.zeros(segments, np.int64),
            step=np.zeros(segments, np.int64),
            km=np.zeros(nodes),
            open_until=np.zeros(nodes, np.int64),
            allowed_pu=self._circuit.normal_pu.copy(),
            on_path=np.zeros(nodes, bool),
            full_from=np.full(len(self._circuit.device), NEVER),
            nodes=np.zeros(nodes, np.int64),
            links=np.zeros(nodes, np.int64),
            path=np.zeros(nodes, np.int64),
            stack=np.zeros(2 * (nodes + len(self._circuit.links)) + 3, np.int64),
        )
        self._refused = False

    def transfer(self, off: Ints, states: Ints, late: Bools, stage: int) -> Transfer:
        """What ties do at a stage for these segments, which are ``ISOLATED`` or ``WAITING``.

        ``late`` are those that could not be parted from the fault when the first tie acted.
        """
        self._work.feeder[off], self._work.freed[off] = states, late
        ties, ports = self._ties, self._ports(stage)
        stages = np.minimum(self._stage, stage + 1)
        name = _digest(off, states, late, ports, np.r_[stage, stages[self._circuit.device[ties.links // 6]]])
        known = ties.known.setdefault(name, [])
        found = next((each for devices, then, each in known if np.array_equal(stages[devices], then)), None)
        if found is None:
            self._refused = False
            found, devices = self._expected(off, ports, stage), np.zeros(0, np.int64)
            if self._refused:
                waits = self._work.feeder == WAITING
                waits[found.segment[found.chance > 1 - 1e-9]] = False
                devices = ties.devices[waits[ties.devices[:, 1:]].any(axis=1), 0]
            known[_MOST_VARIANTS - 1 :] = [(devices, stages[devices], found)]
            if len(ties.known) > _MOST_REMEMBERED:
                ties.known.clear()
        self._work.feeder[off], self._work.freed[off] = LIVE, 0
        return found

    def _expected(self, off: Ints, ports: Ints, stage: int) -> Transfer:
        cases = list(self._by_availability(off, ports, stage))
        chance, usual = np.sum([likelihood * each.on for likelihood, each in cases], axis=0), cases[0][1]
        waiting_kva = float(
            self._circuit.segment_kva[off] @ (~usual.on & (self._work.feeder[off] == WAITING))
        )
        return Transfer(off[chance > 0], chance[chance > 0], usual.refusals, waiting_kva)

    def _ports(self, stage: int) -> Ints:
        """The ties that lead from a live segment toward a waiting one, the quickest first."""
        ties, (behind, ahead) = self._ties, self._work.feeder[self._ties.sides.T]
        stages, entered = self._stage[self._circuit.device[ties.links // 6]], ties.sides[:, 1]
        ready = (behind == LIVE) & (ahead == WAITING) & (stages <= stage)
        if (ready & (entered >= ties.unsupplied)).any():
            reached = entered[(behind == WAITING) & (ties.sides[:, 0] < ties.unsupplied)]
            ready &= (entered < ties.unsupplied) | np.isin(ties.bridge[entered], ties.bridge[reached])
        return ties.links[ready][np.argsort(stages[ready], kind="stable")]

    def _by_availability(self, off: Ints, ports: Ints, stage: int) -> Iterator[tuple[float, _Attempt]]:
        """The result for each set of unavailable ties that matters, with its chance.

        Of the ties that a result closes, either all work, or there is a first one that does not.
        """
        fails, cases = self._ties.failure_chance, [(1.0, list[int](), frozenset[int]())]
        for number, (chance, failed, working) in enumerate(cases):  # the list grows
            self._work.stage[failed] = NEVER
            attempt = self._best(
                off, ports[self._work.stage[self._circuit.device[ports // 6]] <= stage], stage
            )
            self._work.stage[failed] = self._stage[failed]
            for tie in sorted(attempt.closed - working):
                if fails[tie] > 0 and chance > _LEAST_CHANCE and number < _MOST_SETS:
                    cases.append((chance * fails[tie], [*failed, tie], working))
                    chance, working = chance * (1 - fails[tie]), working | {tie}
            yield chance, attempt

    def _best(self, off: Ints, ports: Ints, stage: int) -> _Attempt:
        """The ties in the order that supplies most, of a few: never less than the strongest does alone."""
        attempts = [self._attempt(off, ports, stage)]
        if attempts[0].is_short and len(ports) > 1:
            alone = np.array([self._attempt(off, ports[[each]], stage).kva for each in range(len(ports))])
            order = np.argsort(-alone, kind="stable")
            able, unable = ports[order[alone[order] > 0]], ports[alone == 0]
            for turns, shared in ((able, 0), (able, len(able)), (able[::-1], len(able))):
                if attempts[-1].is_short and (len(able) > 1 or not shared):
                    attempts.append(self._attempt(off, np.r_[turns, unable], stage, shared))
        return max(attempts, key=lambda each: round(each.kva, 7))

    def _attempt(self, off: Ints, ports: Ints, stage: int, shared: int = 0) -> _Attempt:
        """The ties in turn. The first ``shared`` of them leave each other the segment at the tie."""
        circuit, work = self._circuit, self._work
        entered = circuit.segment[circuit.head[ports[:shared]]]
        work.kept_for[entered[::-1]] = np.arange(shared)[::-1]
        closed, refused = serve(circuit, self._normal, self._flow, work, off, ports, stage)
        work.kept_for[entered] = -1
        self._refused |= bool(refused)
        self._attempts.append(len(off))
        device = circuit.device[ports // 6].tolist()
        refusals = {Refusal(device[turn], limit) for turn, limit, at in refused if work.feeder[at] == WAITING}
        on, weight = work.feeder[off] >= 0, self._ties.weight[off]
        is_short = bool(refused and weight @ (work.feeder[off] == WAITING))
        work.feeder[off[on]] = work.feeder[self._ties.unsupplied :] = WAITING
        return _Attempt(on, float(weight @ on), frozenset(closed), frozenset(refusals), is_short)


def _digest(*arrays: np.ndarray) -> bytes:
    return blake2b(
        b"".join(len(each).to_bytes(8, "little") + each.tobytes() for each in arrays), digest_size=16
    ).digest()
