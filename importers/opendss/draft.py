"""The tables of a network while they are being filled."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from gridrisk.errors import Problem
from gridrisk.messages import msg
from gridrisk.network.notation import phases_named

from ..notes import Notes
from .earthing import Neutrals
from .model import Element, Node
from .tracing import Trace

Row = dict[str, Any]

OUT_OF_SERVICE = msg("opendss.out_of_service")

# Devices name lines and transformers alike, so the two share their ids.
_NAMESPACES = {"transformers": "lines"}


class Draft:
    """``branch_at`` gives the branch and bus in the tables of an element's terminal, counted from 1."""

    def __init__(self, trace: Trace, neutrals: Neutrals, notes: Notes, frequency_hz: float) -> None:
        self.trace = trace
        self.neutrals = neutrals
        self.notes = notes
        self.frequency_hz = frequency_hz
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.branch_at: dict[tuple[str, int], tuple[str, str]] = {}
        self.buses: dict[str, float] = {}
        self.replaced: dict[str, str] = {}
        self.blamed: dict[Problem, list[tuple[str, str]]] = {}
        self._taken: dict[str, set[str]] = defaultdict(set)

    def add(self, table: str, element: Element, row: Row, suffix: str = "") -> str:
        """Add a row under the element's name, with its class in front if that is taken. Gives the id."""
        taken = self._taken[_NAMESPACES.get(table, table)]
        name = element.name + suffix
        while name in taken:
            name = f"{element.kind}.{name}"
        taken.add(name)
        if "phases" in row:
            row["phases"] = phases_named(row["phases"])
        self.rows[table].append({"id": name, **row})
        self.blame(table, name, [element])
        return name

    def blame(self, table: str, name: str, elements: Iterable[Element]) -> None:
        """Record that a row has the flaws of these elements."""
        for flaw in (flaw for element in elements for flaw in element.flaws if table != "sources"):
            self.blamed.setdefault(flaw, []).append((table, name))

    def bus(self, bus: str) -> str:
        """The id that a traced bus has in the network, of which it is then a part."""
        bus = self.replaced.get(bus, bus)
        self.buses.setdefault(bus, self.trace.level[bus].kv)
        return bus

    def bus_of(self, node: Node) -> str:
        return self.bus(self.trace.bus_of(node))
