"""Transformers as coils between nodes, so that a three-phase unit and a bank of three look alike."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations

import numpy as np

from .model import PHASE_NODES, Node, Transformer, Winding

ROOT_3 = 3**0.5
# The engine's stand-in for a tap of 0, which a series coil has at its neutral position.
_LEAST_TAP = 1e-4


@dataclass(frozen=True)
class Coil:
    """``leg_percent`` is its leg of the core's star of impedances, and ``winding`` counts from 0."""

    start: Node
    end: Node
    kv: float
    tap: float
    leg_percent: complex
    winding: int

    @property
    def bus(self) -> str:
        return self.start[0]

    @property
    def ends(self) -> tuple[Node, Node]:
        return self.start, self.end

    @property
    def between_phases(self) -> bool:
        return self.start[1] in PHASE_NODES and self.end[1] in PHASE_NODES


@dataclass(frozen=True, eq=False)
class Core:
    """One phase of a transformer. ``kva`` is the base of its percentages."""

    unit: Transformer
    kva: float
    coils: list[Coil]

    def on(self, bus: str) -> list[Coil]:
        return [coil for coil in self.coils if coil.bus == bus]


@dataclass(eq=False)
class Bank:
    """Units that join the same buses on different phases, or that are all wired up on one bus."""

    buses: list[str]
    units: list[Transformer] = field(default_factory=list)
    cores: list[Core] = field(default_factory=list)


def banks_of(units: Iterable[Transformer]) -> list[Bank]:
    """Units that would repeat a coil are in parallel, and go to banks of their own."""
    groups: dict[frozenset[str], list[Bank]] = {}
    for unit in units:
        cores = cores_of(unit)
        buses = list(dict.fromkeys(coil.bus for coil in cores[0].coils))
        group = groups.setdefault(frozenset(buses), [])
        bank = next((each for each in group if len(buses) == 1 or _fits(cores, each)), None)
        if bank is None:
            group.append(bank := Bank(buses))
        bank.units.append(unit)
        bank.cores += cores
    return [bank for group in groups.values() for bank in group]


def _fits(cores: list[Core], bank: Bank) -> bool:
    taken, wanted = (
        {frozenset(core.on(bank.buses[0])[0].ends) for core in each} for each in (bank.cores, cores)
    )
    return len(bank.cores) + len(cores) <= 3 and not taken & wanted


def closed_windings(unit: Transformer) -> list[int]:
    """The windings, counted from 0, whose terminal is not opened."""
    return [index for index in range(len(unit.windings)) if [index + 1, 0] not in unit.opened]


def cores_of(unit: Transformer) -> list[Core]:
    legs, _ = star_legs_percent(tuple(unit.x_percent), len(unit.windings))
    cores = []
    for phase in range(unit.phases):
        coils = []
        for index in closed_windings(unit):
            winding = unit.windings[index]
            start, end = _ends(unit, winding, phase)[:: -1 if winding.tap < 0 else 1]
            kv = winding.kv if unit.phases == 1 or winding.delta else winding.kv / ROOT_3
            leg = complex(winding.r_percent, legs[index])
            coils.append(Coil(start, end, kv, abs(winding.tap) or _LEAST_TAP, leg, index))
        cores.append(Core(unit, unit.windings[0].kva / unit.phases, coils))
    return cores


@cache
def star_legs_percent(x_percent: tuple[float, ...], count: int) -> tuple[list[float], bool]:
    """Each winding's share of the reactances between pairs, and whether that is exact, as up to three."""
    pairs = np.array(
        [[index in pair for index in range(count)] for pair in combinations(range(count), 2)], float
    )
    legs = np.linalg.lstsq(pairs, np.array(x_percent), rcond=None)[0]
    return legs.round(12).tolist(), np.allclose(pairs @ legs, x_percent, rtol=1e-3)


def _ends(unit: Transformer, winding: Winding, phase: int) -> list[Node]:
    nodes = winding.terminal.points
    if unit.phases == 1 or not winding.delta:
        return [nodes[phase], nodes[-1]]
    return [nodes[phase], nodes[(phase + _delta_step(unit)) % max(unit.phases, 3)]]


def _delta_step(unit: Transformer) -> int:
    """Which way round the engine closes a delta: so that the low side lags by 30°, or with LeadLag leads."""
    first, second = unit.windings[:2]
    if first.delta == second.delta:
        return 1
    high = first if first.kv >= second.kv else second
    return 1 if high.delta == unit.leads else -1
