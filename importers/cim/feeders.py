"""Dividing a model into networks: one for each feeder, or for the feeders that share a supply."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from gridrisk.errors import spelled
from gridrisk.inputs.text import legible

from .document import Item
from .grid import Grid
from .wiring import in_service


@dataclass
class Part:
    """One network's equipment. ``neighbours`` are the nodes beyond its open ties that others keep live."""

    name: str
    equipment: list[Item] = field(default_factory=list)
    neighbours: list[Item] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


class Feeders:
    """Which feeder each piece of equipment is in, and the way to it from its source."""

    def __init__(self, grid: Grid, supplies: dict[Item, Item]) -> None:
        """``supplies`` has each source, or feeder that stands for one, with its node."""
        self._grid, self._wiring = grid, grid.wiring
        self._named = {each: _feeder(each) for each in self._wiring.terminals}
        self._names = self._feeder_names()
        self._supplies = supplies

    def parts(self, name: str, chosen: tuple[str, ...]) -> list[Part]:
        """The chosen feeders, or else the whole model. With one feeder or none, that is called ``name``."""
        by_name = {label: feeder for feeder, label in self._names.items()}
        if chosen and not by_name:
            raise self._grid.document.refusal("The model is not divided into feeders", "Choose no feeders")
        wanted = [by_name[spelled(each, by_name, "feeder")] for each in chosen]
        if len(by_name) < 2:
            return [Part(self._names[wanted[0]] if wanted else legible(name), list(self._wiring.terminals))]
        self._trace()
        return [self._alone(each) for each in dict.fromkeys(wanted)] if wanted else self._all(legible(name))

    def _feeder_names(self) -> dict[Item, str]:
        feeders = [each for each in dict.fromkeys(self._named.values()) if each]
        uses = Counter(each.name for each in feeders)
        return {
            each: each.name if uses[each.name] == 1 else f"{each.name} {each.id[-8:]}" for each in feeders
        }

    def _trace(self) -> None:
        """Walk out from the sources, then over what they do not reach. What names no feeder inherits one."""
        self._at: dict[Item, list[Item]] = defaultdict(list)
        self._open = {each: None for each in self._wiring.terminals if not self._wiring.conducts(each)}
        for equipment in self._wiring.terminals:
            for node in self._wiring.nodes(equipment):
                self._at[node].append(equipment)
        self._way: dict[Item, tuple[Item, Item]] = {}
        self._owner: dict[Item, Item | None] = {}
        self._island: dict[Item, Item] = {}
        for node in self._supplies.values():
            self._walk(node)
        self._live = set(self._island.values())
        for node in self._at:
            self._walk(node)
        self._members: dict[Item, list[Item]] = defaultdict(list)
        for equipment in self._wiring.terminals:
            for island in dict.fromkeys(self._island[node] for node in self._wiring.nodes(equipment)):
                self._members[island].append(equipment)

    def _walk(self, start: Item) -> None:
        if start in self._island:
            return
        self._island[start] = start
        queue: list[tuple[Item, Item | None]] = [(start, None)]
        for node, above in queue:
            for equipment in self._at[node]:
                if equipment in self._owner:
                    continue
                owner = self._owner[equipment] = self._named[equipment] or above
                for other in () if equipment in self._open else self._wiring.nodes(equipment):
                    if other not in self._island:
                        self._island[other], self._way[other] = start, (equipment, node)
                        queue.append((other, owner))

    def _feeders_in(self, island: Item) -> list[Item]:
        owners = Counter(self._owner[each] for each in self._members[island] if each not in self._open)
        return [owner for owner, _ in owners.most_common() if owner]

    def _all(self, name: str) -> list[Part]:
        """Feeders on one supply stay together, since each sees the others' faults."""
        groups: dict[tuple[Item, ...], list[Item]] = {}
        home: dict[Item, tuple[Item, ...]] = {}
        for island in sorted(self._members, key=lambda each: each not in self._live):
            feeders = tuple(sorted(self._feeders_in(island), key=self._names.__getitem__))
            if island not in self._live or not feeders:
                feeders = next((home[each] for each in feeders if each in home), next(iter(groups), feeders))
            home |= {each: feeders for each in feeders if each not in home}
            groups.setdefault(feeders, []).append(island)
        parts = []
        for feeders, islands in groups.items():
            names = [self._names[each] for each in feeders]
            label = name if not names or len(groups) == 1 else "+".join(names) if len(names) < 4 else ""
            equipment = [each for island in islands for each in self._members[island]]
            parts.append(self._part(label or f"{names[0]} and {len(names) - 1} more", equipment))
        parts[0].equipment += [each for each in self._wiring.terminals if not self._wiring.nodes(each)]
        return parts

    def _alone(self, feeder: Item) -> Part:
        """The feeder, what is in no feeder on its supply, and the way from its sources."""
        own = [each for each, owner in self._owner.items() if owner is feeder and each not in self._open]
        islands = dict.fromkeys(self._island[node] for each in own for node in self._wiring.nodes(each))
        kept = dict.fromkeys(own)
        kept |= {each: None for at in islands for each in self._members[at] if self._owner[each] is None}
        kept |= {each: None for each, node in self._supplies.items() if self._island[node] in islands}
        nodes = [node for each in kept if each not in self._open for node in self._nodes(each)]
        seen = set(nodes)
        for node in nodes:
            if node in self._way:
                equipment, above = self._way[node]
                kept[equipment] = None
                nodes += [above] * (above not in seen)
                seen.add(above)
        ties = [each for each in self._open if seen.intersection(self._wiring.nodes(each))]
        part = self._part(self._names[feeder], [each for each in (*kept, *ties) if each in self._named])
        others = (other for island in islands for other in self._feeders_in(island) if other is not feeder)
        part.left_out = [self._names[each] for each in others]
        return part

    def _nodes(self, equipment: Item) -> list[Item]:
        return [self._supplies[equipment]] if equipment in self._supplies else self._wiring.nodes(equipment)

    def _part(self, name: str, equipment: list[Item]) -> Part:
        equipment = list(dict.fromkeys(equipment))
        inside = {node for each in equipment if each not in self._open for node in self._wiring.nodes(each)}
        beyond = (
            node
            for each in equipment
            if each in self._open and in_service(each)
            for node in self._wiring.nodes(each)
            if node not in inside and self._island[node] in self._live
        )
        return Part(name, equipment, list(dict.fromkeys(beyond)))


def _feeder(equipment: Item) -> Item | None:
    """Before CIM had feeders, OpenDSS put each in a ``Line``. In CGMES that holds one circuit's segments."""
    for container in equipment.refs("EquipmentContainer", "AdditionalEquipmentContainer"):
        if container.kind == "Feeder" or (
            container.kind == "Line" and "FullModel" not in container.document.kinds
        ):
            return container
    return None
