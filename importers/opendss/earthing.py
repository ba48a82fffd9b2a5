"""The nodes that are no phase: how star points reach earth, and what neutral conductors carry."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from gridrisk.messages import msg
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV

from .banks import Bank
from .model import EARTH, Conductors, Model, Node
from .spans import Span, Wire, span_of
from .tracing import Trace

SOLID_NEUTRAL = msg("opendss.star_point_neutral"), msg("opendss.solidly_earthed")

# More than this is no connection, and less than that a solid one.
_OPEN_OHM = 1e8
_SOLID_OHM = 0.01
_MOST_NODES = 100

Duty = Literal["earthed", "return", "idle"]


@dataclass(eq=False)
class _Neutral:
    """Nodes that conductors join. ``earths`` has the least ohms from each to earth, where there is a way."""

    nodes: list[Node]
    earths: dict[Node, float] = field(default_factory=dict)
    series_ohm: float = 0
    carried: bool = False
    loaded: bool = False
    low_voltage: bool = False
    star_buses: set[str] = field(default_factory=set)

    @property
    def is_return(self) -> bool:
        """Whether load comes back through it. Under 1 kV, so does a fault at the end of a line."""
        if not (self.star_buses or self.earths):
            return False
        if self.low_voltage:
            return self.loaded or self.carried
        return self.carried and (self.loaded or len(self.star_buses) > 1)

    @cached_property
    def duty(self) -> Duty:
        """The earth shares the current if it is the easier way from the best electrode to all the others."""
        best, *others = sorted(self.earths.values()) or [0]
        if others and best + 1 / sum(1 / max(each, 1e-9) for each in others) < max(
            self.series_ohm, _SOLID_OHM
        ):
            return "earthed"
        return "return" if self.is_return else "idle"

    @cached_property
    def is_exact(self) -> bool:
        """Whether it is earthed at just one node, or solidly at all."""
        solid = sum(each < _SOLID_OHM for each in self.earths.values())
        return len(self.earths) < 2 or solid == len(self.nodes)


class Neutrals:
    """A bus of the network has only phases, so each neutral is either the earth or an impedance to it."""

    def __init__(
        self, trace: Trace, model: Model, spans: list[Span], shunts: list[Conductors], banks: list[Bank]
    ) -> None:
        self._trace = trace
        self._ways: dict[Node, list[tuple[Node, complex]]] = defaultdict(list)
        self._found: dict[Node, _Neutral] = {}
        reactors = [span_of(each) for each in shunts if each.kind == "reactor" and len(each.ends) == 2]
        carried = [node for span in spans if not span.open_at for node in self._add_ways(span)]
        for span in reactors:
            self._add_ways(span)
        for winding in (winding for bank in banks for unit in bank.units for winding in unit.windings):
            if winding.r_neutral_ohm >= 0:
                z_ohm = complex(winding.r_neutral_ohm, winding.x_neutral_ohm)
                self._ways[winding.terminal.points[-1]].append(((winding.terminal.bus, EARTH), z_ohm))
        for node in carried:
            self._neutral(node).carried = True
        stars = [end for bank in banks for core in bank.cores for coil in core.coils for end in coil.ends]
        for node in filter(self._is_neutral, stars + [each.star.points[0] for each in model.sources]):
            self._neutral(node).star_buses.add(node[0])
        for shunt in (each for each in (*model.loads, *model.generators) if each.in_service):
            for node in filter(self._is_neutral, (node for pair in shunt.pairs for node in pair)):
                self._neutral(node).loaded = True

    def ohm(self, node: Node) -> complex | None:
        """The impedance from a node that is no phase to earth, or ``None`` if it floats."""
        if node[1] == EARTH or self._neutral(node).is_return or self._neutral(node).duty == "earthed":
            return 0
        return self._path_ohm(node, {node})

    def is_made_solid(self, node: Node) -> bool:
        """Whether a star point counts as earthed only because load returns to it."""
        return self._is_neutral(node) and self.ohm(node) == 0 and self._path_ohm(node, {node}) != 0

    def duty(self, wire: Wire) -> tuple[Duty, bool]:
        """What a line's conductor does if it is no phase, and whether that is exact."""
        node = next(filter(self._is_neutral, wire), None)
        if node is None:
            return "earthed", True
        neutral = self._neutral(node)
        return neutral.duty, neutral.is_exact

    def _is_neutral(self, node: Node) -> bool:
        return node[1] != EARTH and node not in self._trace.live

    def _add_ways(self, span: Span) -> list[Node]:
        """Note the span's conductors that are no phase. Gives their nodes if they run beside a phase."""
        nodes, live = [], self._trace.live
        for index, wire in enumerate(span.wires):
            for one, other in (wire, wire[::-1]) if wire[0] not in live and wire[1] not in live else ():
                if one[1] != EARTH and span.role != "capacitor":
                    self._ways[one].append((other, complex(span.z_ohm[index, index])))
                    nodes.append(one)
        return nodes if nodes and any(one in live for one, _ in span.wires) else []

    def _neutral(self, first: Node) -> _Neutral:
        if first not in self._found:
            neutral = self._found[first] = _Neutral([first])
            for node in neutral.nodes:
                level = self._trace.level.get(node[0])
                neutral.low_voltage |= level is not None and level.kv < LOW_VOLTAGE_UNDER_KV
                for other, z_ohm in self._ways.get(node, ()):
                    if other[1] != EARTH or other[0] != node[0]:
                        neutral.series_ohm += abs(z_ohm) / (1 if other[1] == EARTH else 2)
                    if other[1] == EARTH and other[0] != node[0]:
                        neutral.earths[other] = 0
                        neutral.nodes += [other] * (other not in neutral.nodes)
                    elif other[1] == EARTH and abs(z_ohm) < _OPEN_OHM:
                        neutral.earths[node] = min(abs(z_ohm), neutral.earths.get(node, _OPEN_OHM))
                    elif other[1] != EARTH and other not in self._found:
                        self._found[other] = neutral
                        neutral.nodes.append(other)
        return self._found[first]

    def _path_ohm(self, node: Node, seen: set[Node]) -> complex | None:
        """All the ways to earth through reactors and lines, in parallel."""
        paths = []
        for other, z_ohm in self._ways.get(node, ()):
            if other[1] == EARTH:
                paths.append(z_ohm)
            elif other not in seen and len(seen) < _MOST_NODES:
                seen.add(other)
                if (rest := self._path_ohm(other, seen)) is not None:
                    paths.append(z_ohm + rest)
        if not all(paths):
            return 0
        admittance = sum(1 / z_ohm for z_ohm in paths)
        return 1 / admittance if abs(admittance) > 1 / _OPEN_OHM else None
