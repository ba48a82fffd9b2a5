"""How a bank carries the voltages and phases of its supply to its other nodes."""

import cmath
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .banks import ROOT_3, Bank, Coil, Core
from .model import EARTH, PHASE_NODES, Node

# A node under this share of its bus's highest voltage is a neutral.
_NEUTRAL_SHARE = 0.25
_BALANCE = 0.15
# Where the coils leave it open, a node past 3 lies nearer to earth than a phase does, by this factor.
_NEUTRAL_PULL = 1e-3


class Live(NamedTuple):
    """A node that is a phase, and its voltage to earth with no load and at nominal voltage."""

    phase: str
    kv: complex


def own_letter(node: int) -> str:
    return "ABC"[(node - 1) % 3]


@dataclass(frozen=True, eq=False)
class Fed:
    """A bank as it is supplied: from bus ``primary``, with the ``cores`` that are live there.

    ``drive`` is the supply's voltage over the rated one. ``kv`` has the other nodes' at a drive of 1.
    """

    bank: Bank
    primary: str
    cores: list[Core]
    supply: dict[Node, Live]
    drive: float
    kv: dict[Node, complex]

    @classmethod
    def at(cls, bank: Bank, primary: str, live: Mapping[Node, Live]) -> "Fed | None":
        """The bank supplied from this bus, or ``None`` if nothing there drives it."""

        def is_driven(coil: Coil) -> bool:
            dead = [node for _, node in (end for end in coil.ends if end not in live)]
            return len(dead) < 2 and not set(dead) & set(PHASE_NODES)

        wired_up = len(bank.buses) == 1
        cores = [core for core in bank.cores if wired_up or any(map(is_driven, core.on(primary)))]
        ends = (end for core in cores for coil in core.on(primary) for end in coil.ends)
        supply = {end: live[end] for end in ends if end in live}
        if not supply:
            return None
        drive, kv = _no_load_voltages(cores, supply, tapped=wired_up)
        if drive < _NEUTRAL_PULL:
            return None
        return cls(bank, primary, cores, supply, drive, {node: each / drive for node, each in kv.items()})

    @property
    def secondaries(self) -> list[str]:
        return [bus for bus in self.bank.buses if bus != self.primary]

    def outlets(self, bus: str, connected: Container[Node]) -> dict[Node, complex]:
        """The nodes of a bus that it makes phases. One past 3 is only a joint, unless it is ``connected``."""
        found = {
            node: kv
            for node, kv in sorted(self.kv.items())
            if node[0] == bus and (node in connected or (node[1] in PHASE_NODES and bus != self.primary))
        }
        others = [each.kv / self.drive for each in self.supply.values()] if bus == self.primary else []
        highest = max(map(abs, [*found.values(), *others]), default=0)
        return {node: kv for node, kv in found.items() if abs(kv) > _NEUTRAL_SHARE * highest}

    def floats(self, outlets: Mapping[Node, complex]) -> bool:
        """Whether the coils on the bus of these outlets end nowhere else, as in a delta."""
        bus = next(iter(outlets))[0]
        return all(end in outlets for core in self.cores for coil in core.on(bus) for end in coil.ends)

    def rated_kv(self, outlets: Mapping[Node, complex]) -> float:
        """The line-to-line voltage that these outlets stand for. A centre tap's legs are each a phase."""
        between = [abs(one - other) for one, other in combinations(outlets.values(), 2)]
        corner_earthed = is_three_phase({**outlets, ("", EARTH): 0})
        if between and (is_three_phase(outlets) or corner_earthed or self.floats(outlets)):
            return max(between)
        return ROOT_3 * max(map(abs, outlets.values()))

    def letters(self, outlets: Mapping[Node, complex], alone: bool) -> dict[Node, str]:
        """The outlets' phases. Units from phase to earth that are ``alone`` on their bus pass theirs on."""
        first, *_ = outlets
        if first[0] == self.primary:
            supply = self.supply.values()
            return {
                node: min(supply, key=lambda live: abs(cmath.phase(kv / live.kv))).phase
                for node, kv in outlets.items()
            }
        if is_three_phase(outlets):
            centre = sum(outlets.values()) / 3
            turns = (
                -cmath.phase((kv - centre) / (outlets[first] - centre)) * 1.5 / cmath.pi
                for kv in outlets.values()
            )
            return {
                node: own_letter(first[1] + round(turn)) for node, turn in zip(outlets, turns, strict=True)
            }
        passed = {}
        for core in self.cores:
            ends = [end for coil in core.coils for end in coil.ends]
            taken, given = ([end for end in ends if end in side] for side in (self.supply, outlets))
            if alone and len(taken) == len(given) == 1:
                passed[given[0]] = self.supply[taken[0]].phase
        if len(set(passed.values())) == len(outlets):
            return passed
        return {node: own_letter(node[1]) for node in outlets}


def is_three_phase(outlets: Mapping[Node, complex]) -> bool:
    """Whether they are three, with about the same voltage between each two."""
    between = [abs(one - other) for one, other in combinations(outlets.values(), 2)]
    return len(between) == 3 and min(between) > (1 - _BALANCE) * max(between)


def _no_load_voltages(
    cores: list[Core], supply: Mapping[Node, Live], tapped: bool
) -> tuple[float, dict[Node, complex]]:
    """The first core's drive and the other nodes' voltages, from V_start - V_end = kV·drive for each coil."""
    coils = [(number, coil) for number, core in enumerate(cores) for coil in core.coils]
    nodes = {end: coil.kv for _, coil in coils for end in coil.ends if end not in supply and end[1] != EARTH}
    column = {node: len(cores) + number for number, node in enumerate(nodes)}
    unknown, known = np.zeros((len(coils), len(cores) + len(nodes))), np.zeros(len(coils), complex)
    for row, (number, coil) in enumerate(coils):
        unknown[row, number] = -coil.tap if tapped else -1
        for end, sign in zip(coil.ends, (1, -1), strict=True):
            if end in supply:
                known[row] -= sign * supply[end].kv / coil.kv
            elif end in column:
                unknown[row, column[end]] += sign / coil.kv
    # Of all the solutions, least squares takes the smallest in these scales.
    scales = [kv if node in PHASE_NODES else kv * _NEUTRAL_PULL for (_, node), kv in nodes.items()]
    scale = np.array([1 / _NEUTRAL_PULL] * len(cores) + scales)
    solved = (np.linalg.lstsq(unknown * scale, known, rcond=1e-12)[0] * scale).tolist()
    return abs(solved[0]), dict(zip(nodes, solved[len(cores) :], strict=True))
