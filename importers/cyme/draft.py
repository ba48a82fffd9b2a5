"""One network's tables as they are gathered."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from gridrisk.errors import Problem
from gridrisk.network.model import Network
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.oddities import flawed

from ..linecodes import LineCodes
from ..notes import Names, Notes
from .records import Model

Row = dict[str, Any]


class Draft:
    """A network under construction. ``nodes`` are ids that no added bus may take."""

    def __init__(self, model: Model, defaults: Defaults, frequency_hz: float, nodes: Iterable[str]) -> None:
        self.model, self.defaults, self.frequency_hz = model, defaults, frequency_hz
        self.notes, self.codes = Notes(), LineCodes()
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self.buses: dict[str, Row] = {}
        # What has been worked out once for many elements.
        self.known: dict[tuple, Any] = {}
        self._names: dict[str, Names] = defaultdict(lambda: Names(self.notes))
        self._names["buses"] = Names(self.notes, nodes)
        self._blamed: dict[Problem, list[tuple[str, str]]] = defaultdict(list)

    def claim(self, table: str, wanted: str) -> str:
        """A free id in a table. Lines and transformers share their ids."""
        return self._names["lines" if table == "transformers" else table].claim(wanted, table)

    def add(self, table: str, wanted: str, **cells: Any) -> str:
        """Add a row, and give its id."""
        name = self.claim(table, wanted)
        self.tables[table].append({"id": name, **cells})
        return name

    def add_bus(self, wanted: str, kv: float, beside: str) -> str:
        """Add a bus that the model has no node for, at the position of another."""
        name = self.claim("buses", wanted)
        self.buses[name] = self.buses[beside] | {"id": name, "kv": kv}
        return name

    def add_link(self, wanted: str, start: str, end: str, phases: str) -> str:
        """Add a line with no length."""
        ends = {"from_bus": start, "to_bus": end, "phases": phases}
        return self.add("lines", wanted, **ends, length_km=0, r1_ohm_km=0, x1_ohm_km=0)

    def kv(self, bus: str) -> float:
        """A bus's nominal voltage."""
        return self.buses[bus]["kv"]

    def blame(self, problems: Iterable[Problem], table: str, name: str) -> None:
        """Mark a row as an odd element."""
        for problem in problems:
            self._blamed[problem].append((table, name))

    def network(self, name: str) -> Network:
        """All that has been gathered."""
        tables = {**self.tables, "buses": list(self.buses.values()), "linecodes": self.codes.rows}
        assumptions = [*self.notes.assumptions, *self.model.notes.assumptions]
        return flawed(Network.build(name, tables, assumptions), dict(self._blamed))
