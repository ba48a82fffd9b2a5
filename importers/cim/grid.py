"""All that is worked out once for a whole model, before it is divided into networks."""

from collections import Counter
from collections.abc import Iterable

from gridrisk.files.importing import ImportOptions
from gridrisk.inputs import limits

from .dialect import Dialect
from .document import Document, Flaw, Item
from .earthing import earth_through_impedances, earth_unmarked
from .levels import Levels
from .positions import positions
from .tanks import Tank, TankReader
from .wiring import (
    CONSUMERS,
    INFEEDS,
    JOINTS,
    LINES,
    MACHINES,
    SERIES,
    SHUNTS,
    SWITCHES,
    TRANSFORMERS,
    Wiring,
)

_NAMED_TOGETHER = ((*LINES, *SERIES, *SWITCHES, *TRANSFORMERS), CONSUMERS, (*INFEEDS, *MACHINES), SHUNTS)
# Room is left for what an id may have added to it.
_LONGEST_NAME = limits.TEXT_CHARACTERS - 40


class Grid:
    """A model's wiring, units, transformers, voltages and names."""

    def __init__(self, document: Document, options: ImportOptions) -> None:
        self.document = document
        self.wiring = wiring = Wiring(document)
        self.dialect = Dialect(document, options)
        self.defaults = options.defaults_at(self.dialect.frequency_hz)
        self.tanks: dict[Item, list[Tank] | Flaw] = {}
        reader = TankReader(wiring, self.dialect)
        for transformer in document.all(*TRANSFORMERS):
            try:
                self.tanks[transformer] = reader.tanks(transformer)
            except Flaw as flaw:
                self.tanks[transformer] = flaw
        sound = [tank for each in self.tanks.values() if isinstance(each, list) for tank in each]
        self.levels = Levels(wiring, self.dialect, sound)
        self.neutral_impedances = earth_through_impedances(wiring, self.levels, sound)
        self.taken_as_earthed = earth_unmarked(wiring, self.levels, sound)
        self.positions = positions(wiring)
        self._labels: dict[Item, str] = {}
        self.renamed: set[Item] = set()
        for kinds in _NAMED_TOGETHER:
            self._name((each, each.name) for each in document.all(*kinds))
        busbars = {
            node: each.name for each in wiring.terminals if each.kind in JOINTS for node in wiring.nodes(each)
        }
        nodes = dict.fromkeys(wiring.node.values())
        self._name(
            (node, busbars.get(node, node.id) if node.name == node.id else node.name) for node in nodes
        )

    def label(self, item: Item) -> str:
        """Its name, with the end of its id if others have that name too. The order of the file has no say."""
        return self._labels.get(item, item.name[:_LONGEST_NAME])

    def _name(self, named: Iterable[tuple[Item, str]]) -> None:
        names = {item: name[:_LONGEST_NAME] for item, name in named}
        uses = Counter(names.values())
        for item, name in names.items():
            self._labels[item] = name if uses[name] == 1 else f"{name} {item.id[-8:]}"
            if uses[name] > 1:
                self.renamed.add(item)
