"""The nominal voltage of every node, from base voltages and the ratings of windings."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable

from scipy.cluster.hierarchy import DisjointSet

from .dialect import Dialect
from .document import Item
from .tanks import Tank
from .wiring import LINES, SERIES, SWITCHES, TRANSFORMERS, Wiring

# Operators name one level 380 or 400 kV, and a winding may be rated a tenth over its system.
_SAME_LEVEL = 0.12


class Levels:
    """A level is the nodes that lines, switches and regulators join."""

    def __init__(self, wiring: Wiring, dialect: Dialect, tanks: list[Tank]) -> None:
        self._dialect = dialect
        self._joined = DisjointSet(dict.fromkeys(wiring.node.values()))
        self._own: dict[Item, float] = {}
        for equipment in wiring.document.all(*LINES, *SERIES, *SWITCHES):
            self._join(wiring.nodes(equipment))
        for tank in tanks:
            self._join([end.node for end in tank.ends] if tank.is_regulator else [])
        stated = self._stated(wiring, tanks)
        self._stated_kv = {level: votes.most_common(1)[0][0] for level, votes in stated.items()}
        self._kv = dict(self._stated_kv)
        # The two legs of each level that a centre-tapped winding feeds, and those that have a third phase.
        self.legs: dict[Hashable, str] = {}
        self.four_wire_deltas: set[Hashable] = set()
        self._follow_windings(tanks)

    def of(self, node: Item) -> Hashable:
        """A label that the nodes of one level share."""
        return self._joined[node]

    def kv(self, node: Item) -> float:
        """Its level's voltage, unless it states quite another: the checks will then find the wrong line."""
        level, own = self.of(node), self._own.get(node, math.nan)
        usual = self._stated_kv.get(level, own)
        if not math.isnan(own) and not any(
            _near(own * k, usual) for k in (1, math.sqrt(3), 1 / math.sqrt(3))
        ):
            return own
        return self._kv.get(level, math.nan)

    def is_inferred(self, node: Item) -> bool:
        """Whether the file gives the node another voltage, or its level none."""
        return self.kv(node) != self._own.get(node, self._stated_kv.get(self.of(node)))

    def _join(self, nodes: list[Item]) -> None:
        for node in nodes[1:]:
            self._joined.merge(nodes[0], node)

    def _stated(self, wiring: Wiring, tanks: list[Tank]) -> dict[Hashable, Counter[float]]:
        votes: dict[Hashable, Counter[float]] = defaultdict(Counter)
        stated_kv = self._dialect.stated_kv

        def vote(nodes: Iterable[Item], kv: float) -> None:
            for node in nodes if kv > 0 else ():
                votes[self.of(node)][kv] += 1

        for node in self._joined:
            if (kv := stated_kv(node)) > 0 or (
                kv := _first(map(stated_kv, node.refs("TopologicalNode")))
            ) > 0:
                self._own[node] = kv
                vote([node], kv)
        for equipment in wiring.terminals:
            if equipment.kind not in TRANSFORMERS:
                rated_kv = equipment.number("nominalVoltage") * self._dialect.kv
                vote(wiring.nodes(equipment), _first([stated_kv(equipment), rated_kv]))
        for tank in tanks:
            for end in tank.ends:
                vote([end.node], stated_kv(end.item))
        return votes

    def _follow_windings(self, tanks: list[Tank]) -> None:
        """Exporters give a single-phase level any of its voltages, and OpenDSS the nearest of a list."""
        fed: dict[Hashable, list[tuple[bool, float]]] = defaultdict(list)
        for tank in tanks:
            if halves := tank.halves:
                self.legs[self.of(halves[0].node)] = "".join(end.coil for end in halves).replace("N", "")
            for end in tank.ends[1:] if not tank.is_regulator else ():
                level, kv = self.of(end.node), round(float(f"{end.line_kv:.4g}"), 3)
                stated = self._stated_kv.get(level, math.nan)
                to_earth = _near(stated * math.sqrt(3), kv)
                if tank.is_single or self._dialect.from_opendss or to_earth or math.isnan(stated):
                    fed[level].append((bool(halves), kv))
        for level, ratings in fed.items():
            split, _ = min(ratings)
            if level in self.legs and not split:
                self.four_wire_deltas.add(level)
            fitting = [kv for halved, kv in ratings if halved == split]
            if not any(_near(self._stated_kv.get(level, math.nan), kv) for kv in fitting):
                self._kv[level] = fitting[0]
        for tank in tanks:
            self._kv.setdefault(self.of(tank.ends[0].node), float(f"{tank.ends[0].line_kv:.4g}"))


def _near(kv: float, other_kv: float) -> bool:
    return abs(kv / other_kv - 1) < _SAME_LEVEL


def _first(values: Iterable[float]) -> float:
    return next((each for each in values if each > 0), math.nan)
