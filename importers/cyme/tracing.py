"""The walk out from the sources, which gives each node its voltage, its live phases and its network."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

from scipy.cluster.hierarchy import DisjointSet

from gridrisk.errors import InputError

from .banks import Bank, Supply, read_bank
from .records import Model, Record
from .sections import Section, common, other_end
from .sources import Source
from .vocabulary import FROM, IN_SERIES, THREE_WINDING, TO, TWO_WINDING


class Trace:
    """``near`` is the end from which each section is fed, and ``owner`` a network that each node is in.

    ``joined`` holds the networks that closed sections make one. Sharing a source's node does not.
    """

    def __init__(self, model: Model, sections: list[Section], sources: Mapping[str, Source]) -> None:
        self._model, self._sources = model, sources
        self.supply = {node: Supply(each.kv) for node, each in sources.items()}
        self.live = dict.fromkeys(sources, "ABC")
        self.owner = {node: each.network for node, each in sources.items()}
        self.near: dict[Section, str] = {}
        self.banks: dict[Record, Bank] = {}
        self.joined = DisjointSet(each.network for each in sections)
        self._at: dict[str, list[tuple[Section, str]]] = defaultdict(list)
        self._open_points: deque[Section] = deque()
        sections = [each for each in sections if each.in_service]
        for section in sections:
            for end, node in section.nodes.items():
                self._at[node].append((section, end))
        self._walk(list(sources))
        self._walk_beyond_open_points()
        self._walk_islands(sections)

    def in_series(self, section: Section) -> list[Record]:
        """A section's transformers, regulators and the like, from its near end on."""
        near = self.near[section]
        return sorted(section.having(IN_SERIES), key=lambda each: section.end_of(each) != near)

    def network_of(self, section: Section) -> str:
        """The network that feeds a section."""
        node = section.nodes[self.near[section]]
        return self.joined[section.network if node in self._sources else self.owner[node]]

    def _walk(self, roots: list[str]) -> None:
        """Over closed sections. A node is passed again whenever it gains a phase."""
        waiting = deque(roots)
        while waiting:
            node = waiting.popleft()
            for section, end in self._at[node]:
                if section.open_switches:
                    self._open_points.append(section)
                    continue
                if node not in self._sources:
                    self.joined.merge(self.owner[node], section.network)
                for far, supply, phases in self._cross(section, end):
                    live = "".join(sorted({*self.live.get(far, ""), *phases}))
                    if far not in self.supply or live != self.live[far]:
                        self._reach(far, supply, section.network, live)
                        waiting.append(far)

    def _reach(self, node: str, supply: Supply, network: str, live: str = "") -> None:
        self.supply.setdefault(node, supply)
        self.owner.setdefault(node, network)
        self.live[node] = live

    def _cross(self, section: Section, end: str) -> Iterator[tuple[str, Supply, str]]:
        """The other nodes of a section, each with what it gets from this end."""
        node, far = section.nodes[end], section.nodes[other_end(end)]
        supply = self.supply[node]
        phases = common(conductors(section.closed, supply), self.live[node])
        if self.near.setdefault(section, end) != end:
            if not section.having((*TWO_WINDING, *THREE_WINDING)):
                yield far, supply, phases
            return
        for device in self.in_series(section):
            if bank := self._bank(section, device, supply.kv):
                supply, phases = bank.beyond(), bank.phases_out if phases else ""
                if device.kind in THREE_WINDING and (tertiary := device.text("TertiaryNodeID")):
                    yield tertiary, bank.beyond(2), phases
        yield far, supply, phases

    def _bank(self, section: Section, device: Record, kv: float | None) -> Bank | None:
        if (
            device.kind in (*TWO_WINDING, *THREE_WINDING)
            and device not in self.banks
            and not section.problems
        ):
            try:
                self.banks[device] = read_bank(self._model, device, section.closed or section.phases, kv)
            except InputError as error:
                section.problems += error.problems
        return self.banks.get(device)

    def _walk_beyond_open_points(self) -> None:
        """An open section is fed from its closed end. What lies beyond it and has no source goes with it."""
        while self._open_points:
            if (section := self._open_points.popleft()) in self.near:
                continue
            opened = {section.end_of(each) for each in section.open_switches}
            ends = [end for end in (FROM, TO) if section.nodes[end] in self.supply]
            near = min(ends, key=lambda end: (not self.live[section.nodes[end]], end in opened))
            for far, supply, _ in list(self._cross(section, near)):
                if far not in self.supply:
                    self._reach(far, supply, self.network_of(section))
                    self._walk([far])

    def _walk_islands(self, sections: list[Section]) -> None:
        """An island takes its voltage from a transformer in it, or else from its network."""
        lost = [each for each in sections if each not in self.near]
        usual = {each.network: self.supply[each.nodes[end]].kv for each, end in reversed(self.near.items())}
        for section in sorted(lost, key=lambda each: not each.having(TWO_WINDING)):
            if section not in self.near:
                banks = (self._bank(section, each, None) for each in section.having(TWO_WINDING))
                kv = next((each.windings[0].kv for each in banks if each), usual.get(section.network, 1))
                self._reach(section.nodes[FROM], Supply(kv), section.network)
                self._walk([section.nodes[FROM]])
                self._walk_beyond_open_points()


def conductors(phases: str, supply: Supply) -> str:
    """The conductors that a section's phases stand for."""
    return supply.legs if supply.legs and 0 < len(phases) < 3 else phases
