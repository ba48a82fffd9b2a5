"""Following each conductor from the sources, to find every bus's voltage and the phase on each node."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .banks import ROOT_3, Bank
from .feeding import Fed, Live, is_three_phase, own_letter
from .model import EARTH, PHASE_NODES, Element, Model, Node, Shunt, Source
from .spans import Span

# A rating this near to one of the model's voltage bases takes that base as its nominal voltage.
_NEAR_BASE = 0.05
_FAR_FROM_BUS = 0.2
_LOW_VOLTAGE_KV = 1


class Level(NamedTuple):
    """What the buses that lines join have in common. A ``service`` is fed by single-phase units."""

    kv: float
    service: bool = False


class Arrival(NamedTuple):
    """How the trace first came to a bus: from another one or a source, through a span or about these ohms."""

    bus: str | None
    through: Span | None
    ohm: float = 0


def source_kv(source: Source) -> float:
    """The line-to-line voltage; the engine's ``basekv`` of a single-phase source is to earth."""
    return source.kv * ROOT_3 if len(source.terminal.nodes) == 1 else source.kv


class Trace:
    """``island`` numbers the parts that hang together; 0 is the one that the sources supply.

    A bus of the network has each phase once, so ``moved`` gives a second circuit's nodes their own bus.
    """

    def __init__(self, model: Model, spans: list[Span], banks: list[Bank]) -> None:
        self.level: dict[str, Level] = {}
        self.live: dict[Node, Live] = {}
        self.island: dict[str, int] = {}
        self.fed: dict[Bank, Fed] = {}
        self.moved: dict[Node, str] = {}
        self.arrivals: dict[str, Arrival] = {}
        self.nodes_at: dict[str, list[Node]] = defaultdict(list)
        self._bases_kv = [kv for kv in model.bases_kv if kv > 0]
        self._wires_at: dict[Node, list[tuple[Node, Span]]] = defaultdict(list)
        self._banks_at: dict[str, list[Bank]] = defaultdict(list)
        self._wound_up: dict[Node, Level] = {}
        self._reached: list[str] = []
        self._number = 0
        for span in spans:
            for one, other in span.wires:
                self._wires_at[one].append((other, span))
                self._wires_at[other].append((one, span))
        for bank in banks:
            for bus in bank.buses:
                self._banks_at[bus].append(bank)
        shunts = (*model.loads, *model.generators)
        self._connected = {*self._wires_at, *(node for each in shunts for node in each.terminal.points)}
        self._from_sources([source for source in model.sources if source.in_service])
        self._through_ties(list(self.island))
        self._islands(model, spans, banks)
        self._part_circuits()

    def bus_of(self, node: Node) -> str:
        """The bus of the network that a node is on."""
        return self.moved.get(node, node[0])

    def phases(self, nodes: Iterable[Node]) -> str:
        """The phases on these nodes, in alphabetical order."""
        return "".join(sorted({self.live[node].phase for node in nodes if node in self.live}))

    def nominal_kv(self, node: Node, other: Node | None = None) -> float:
        """The nominal voltage between two phases, or from one to earth. A four-wire delta's are unequal."""
        bus, own = self.bus_of(node), self.live[node].kv
        if other:
            return abs(own - self.live[other].kv)
        sizes = [abs(self.live[each].kv) for each in self.nodes_at[bus]]
        return abs(own) if len(sizes) == 3 and max(sizes) > 1.5 * min(sizes) else self.level[bus].kv / ROOT_3

    def _from_sources(self, sources: list[Source]) -> None:
        for source in sources:
            bus, kv, nodes = source.terminal.bus, source_kv(source), source.terminal.points
            self._check(source, "source", kv, bus)
            self.arrivals.setdefault(bus, Arrival(None, None, math.hypot(*source.ohms[:2])))
            self._enter(Level(kv), _in_sequence(nodes, kv))
            # Single-phase sources on one bus are one supply.
            if len(self.nodes_at[bus]) == 3 or source is sources[-1]:
                self._through_banks()

    def _through_ties(self, buses: list[str]) -> None:
        """A part that only a tie reaches has no supply, but takes that tie's voltage and phases."""
        for bus in buses:
            ties: dict[Span, dict[Node, Live]] = defaultdict(dict)
            for node in self.nodes_at[bus]:
                for other, span in self._wires_at.get(node, ()):
                    if span.open_at and other[1] != EARTH:
                        ties[span][other] = self.live[node]
            for span, offered in ties.items():
                if span.other(bus) not in self.island:
                    buses += self._new_island(self.level[bus], offered)

    def _islands(self, model: Model, spans: list[Span], banks: list[Bank]) -> None:
        coils = (coil for bank in banks if bank not in self.fed for coil in bank.cores[0].coils)
        seeds = sorted(
            ((coil.bus, coil.kv * (1 if coil.between_phases else ROOT_3)) for coil in coils),
            key=lambda s: -s[1],
        )
        usual_kv = source_kv(model.sources[0])
        seeds += [
            (each.terminal.bus, _rated_kv(each) or usual_kv) for each in (*model.loads, *model.generators)
        ]
        seeds += [(bus, usual_kv) for span in spans if span.has_phase_wire for bus in span.buses]
        for bus, rated_kv in seeds:
            if bus not in self.island:
                level = Level(self._nearest_base_kv(rated_kv))
                offered = _in_sequence([(bus, node) for node in PHASE_NODES], level.kv)
                self._through_ties(self._new_island(level, offered))

    def _new_island(self, level: Level, offered: Mapping[Node, Live]) -> list[str]:
        self._number += 1
        self._enter(level, offered)
        return self._through_banks()

    def _enter(self, level: Level, offered: Mapping[Node, Live]) -> None:
        """Make these nodes live, and all that closed conductors join to them."""
        waiting = list(offered.items())
        for node, live in waiting:
            bus = node[0]
            if (
                node in self.live
                or node[1] == EARTH
                or self.island.setdefault(bus, self._number) != self._number
            ):
                continue
            self.live[node] = live
            self.nodes_at[bus].append(node)
            self.level.setdefault(bus, level)
            self._reached.append(bus)
            for other, span in self._wires_at.get(node, ()):
                if not span.open_at and other not in self.live:
                    if other[0] not in self.island:
                        self.arrivals.setdefault(other[0], Arrival(bus, span))
                    waiting.append((other, live))

    def _through_banks(self) -> list[str]:
        """Go on through transformers, one voltage level at a time. Gives the buses reached."""
        reached = []
        while self._reached:
            buses, self._reached = list(dict.fromkeys(self._reached)), []
            reached += buses
            waiting = ((bank, bus) for bus in buses for bank in self._banks_at[bus] if bank not in self.fed)
            found = [fed for bank, bus in waiting if (fed := Fed.at(bank, bus, self.live))]
            for fed in sorted(found, key=lambda each: -len(each.cores)):
                apart = any(self.island.get(bus, self._number) != self._number for bus in fed.bank.buses)
                if not apart and fed.bank not in self.fed:
                    self._feed(fed)
        return reached

    def _feed(self, fed: Fed) -> None:
        self.fed[fed.bank] = fed
        supply = self.level[fed.primary]
        self._check(fed.bank.units[0], "winding", supply.kv / fed.drive, fed.primary)
        for bus in fed.secondaries:
            if outlets := fed.outlets(bus, self._connected):
                self._feed_secondary(fed, bus, outlets)
        if not fed.secondaries and (outlets := fed.outlets(fed.primary, self._connected)):
            rise = (
                max(map(abs, outlets.values()))
                * fed.drive
                / max(abs(live.kv) for live in fed.supply.values())
            )
            level = (
                supply if abs(rise - 1) < _FAR_FROM_BUS else Level(self._nearest_base_kv(supply.kv * rise))
            )
            self._wound_up |= dict.fromkeys(outlets, level)
            scale, letters = fed.drive * level.kv / supply.kv / rise, fed.letters(outlets, alone=False)
            self._enter(level, {node: Live(letters[node], kv * scale) for node, kv in outlets.items()})

    def _feed_secondary(self, fed: Fed, bus: str, outlets: dict[Node, complex]) -> None:
        rated_kv, core = fed.rated_kv(outlets), fed.cores[0]
        self._check(core.unit, "winding", rated_kv, bus)
        small = len(fed.cores) < 3 and not (is_three_phase(outlets) and len(fed.supply) == 3)
        level = self.level.get(bus) or Level(
            self._nearest_base_kv(rated_kv), small and rated_kv < _LOW_VOLTAGE_KV
        )
        z_pu = abs(sum(coil.leg_percent for coil in core.coils[:2])) / 100
        self.arrivals.setdefault(bus, Arrival(None, None, z_pu * rated_kv**2 / 3 * 1000 / core.kva))
        coils = (coil for bank in self._banks_at[bus] for each in bank.cores for coil in each.on(bus))
        alone = all(end in outlets or end[1] not in PHASE_NODES for coil in coils for end in coil.ends)
        letters, scale = fed.letters(outlets, alone), level.kv / rated_kv
        # A side of a delta hangs on the corner that another bank has made live.
        corners = [self.live[node].kv - kv * scale for node, kv in outlets.items() if node in self.live]
        shift = corners[0] if corners and fed.floats(outlets) else 0
        self._enter(level, {node: Live(letters[node], kv * scale + shift) for node, kv in outlets.items()})

    def _part_circuits(self) -> None:
        """Nodes go together in threes, and those that an autotransformer makes live go together."""
        for bus, nodes in list(self.nodes_at.items()):
            if len(self.phases(nodes)) == len(nodes):
                continue
            circuits: dict[tuple[int, int], list[Node]] = defaultdict(list)
            for node in sorted(nodes, key=lambda node: (node in self._wound_up, node)):
                group, repeat = -1 if node in self._wound_up else (node[1] - 1) // 3, 0
                while self.live[node].phase in self.phases(circuits[group, repeat]):
                    repeat += 1
                circuits[group, repeat].append(node)
            self.nodes_at[bus], *others = circuits.values()
            for circuit in others:
                name = f"{bus}.{circuit[0][1]}"
                self.moved |= dict.fromkeys(circuit, name)
                self.nodes_at[name], self.island[name] = circuit, self.island[bus]
                self.level[name] = self._wound_up.get(circuit[0], self.level[bus])

    def _nearest_base_kv(self, rated_kv: float) -> float:
        nearest = min(self._bases_kv, key=lambda kv: abs(rated_kv / kv - 1), default=0)
        return (
            nearest
            if nearest and abs(rated_kv / nearest - 1) <= _NEAR_BASE
            else float(f"{rated_kv:.3g}" if rated_kv < _LOW_VOLTAGE_KV else f"{rated_kv:.4g}")
        )

    def _check(self, element: Element, part: str, rated_kv: float, bus: str) -> None:
        level = self.level.get(bus)
        if not self._number and level and not level.service and abs(rated_kv / level.kv - 1) > _FAR_FROM_BUS:
            message = (
                f"Its {part} is for {rated_kv:.4g} kV between phases, but bus '{bus}' is at {level.kv:g} kV"
            )
            remedy = (
                "Correct its kV or its bus. A single-phase winding takes the voltage across its own two nodes"
            )
            element.flaws.append(element.problem(message, remedy, "kv"))


def _in_sequence(nodes: list[Node], kv: float) -> dict[Node, Live]:
    """A balanced supply. Its first node has the phase of its number, and the others follow."""
    numbers = range(nodes[0][1], nodes[0][1] + len(nodes))
    return {
        node: Live(own_letter(number), cmath.rect(kv / ROOT_3, (1 - number) * math.tau / 3))
        for node, number in zip(nodes, numbers, strict=True)
    }


def _rated_kv(shunt: Shunt) -> float:
    to_earth = shunt.phases == 1 and not all(node in PHASE_NODES for node in shunt.terminal.nodes)
    return max(shunt.kv, 0) * (ROOT_3 if to_earth else 1)
