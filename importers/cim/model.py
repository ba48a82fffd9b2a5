"""One network's tables as they are gathered."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from gridrisk.errors import Problem
from gridrisk.messages import msg

from ..linecodes import LineCodes
from ..notes import Names, Notes
from .document import Flaw, Item
from .grid import Grid
from .wiring import connected, in_service, on_neutral

Row = dict[str, Any]

NO_IMPEDANCE = {"length_km": 0, "r1_ohm_km": 0, "x1_ohm_km": 0}
# The row that stands for an element with a flaw, so that what hangs on it can be weighed.
_STAND_INS: dict[str, tuple[tuple[str, ...], Row]] = {
    "lines": (("from_bus", "to_bus"), NO_IMPEDANCE),
    "transformers": (("hv_bus", "lv_bus"), {"kva": 1, "z_percent": 1}),
    "customers": (("bus",), {}),
    "generators": (("bus",), {}),
}


@dataclass(frozen=True)
class Bus:
    """A row of ``buses``."""

    id: str
    kv: float


class Model:
    """A network under construction. ``blamed`` has each flaw with the rows that stand for its element."""

    def __init__(self, grid: Grid, equipment: list[Item]) -> None:
        self.grid, self.wiring, self.dialect, self.defaults = grid, grid.wiring, grid.dialect, grid.defaults
        self.notes, self.codes = Notes(), LineCodes()
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self.blamed: dict[Problem, list[tuple[str, str]]] = defaultdict(list)
        # The equipment that has not had its turn, by class.
        self.waiting: dict[str, list[Item]] = defaultdict(list)
        for each in equipment:
            self.waiting[each.kind].append(each)
        self._buses: dict[Item, Bus] = {}
        self._names: dict[str, Names] = defaultdict(lambda: Names(self.notes))

    def take(self, table: str, *kinds: str, only: Callable[[Item], bool] = bool) -> Iterator[Item]:
        """The equipment of these classes that is in service. The rest is put on record."""
        for kind in kinds:
            waiting, self.waiting[kind] = self.waiting[kind], []
            for item in waiting:
                terminals = self.wiring.terminals[item]
                if not only(item):
                    self.waiting[kind].append(item)
                elif item in self.wiring.ties:
                    self.notes.warn(msg("cim.no_boundary"), ids=self.grid.label(item))
                elif terminals and all(map(on_neutral, terminals)):
                    self.notes.skip(msg("cim.in_neutral"), ids=self.grid.label(item))
                elif (
                    not in_service(item)
                    or item in self.wiring.loose
                    or (len(terminals) == 1 and not connected(terminals[0]))
                ):
                    self.notes.skip(msg("cim.out_of_service"), table, self.grid.label(item))
                else:
                    yield item

    def each(self, table: str, items: Iterator[Item], add: Callable[["Model", Item, str], None]) -> None:
        """Add each under its id. One that has a flaw becomes an odd element."""
        for item in items:
            name = self.name(item, table)
            try:
                add(self, item, name)
            except Flaw as flaw:
                self.blame(item, table, name, flaw)

    def blame(self, item: Item, table: str, name: str, flaw: Flaw) -> None:
        """Add the row that stands for an element with a flaw."""
        if table not in _STAND_INS:
            raise flaw
        columns, cells = _STAND_INS[table]
        nodes = [node for node in dict.fromkeys(self.wiring.nodes(item)) if self.grid.levels.kv(node) > 0]
        buses = sorted(map(self.bus, nodes), key=lambda bus: -bus.kv)
        ends = dict(zip(columns, (bus.id for bus in buses), strict=False))
        self.tables[table].append({"id": name, **ends, **cells})
        self.blamed[flaw.problems[0]].append((table, name))

    def name(self, item: Item, table: str) -> str:
        """A free id for an object."""
        name = self.claim(self.grid.label(item), table)
        if item in self.grid.renamed:
            self.notes.assume(msg("cim.repeated_name"), msg("cim.with_id"), table, name)
        return name

    def claim(self, wanted: str, table: str) -> str:
        """A free id. Lines and transformers share theirs."""
        return self._names["lines" if table == "transformers" else table].claim(wanted, table)

    def bus(self, node: Item) -> Bus:
        """The bus of a node, added when it is first asked for."""
        if node not in self._buses:
            if math.isnan(kv := self.grid.levels.kv(node)):
                remedy = "Give all of the model's files. CGMES may keep base voltages in the boundary set"
                raise node.flaw("BaseVoltage", "Nothing tells the node's voltage", remedy)
            bus = self._buses[node] = Bus(self.name(node, "buses"), kv)
            self.tables["buses"].append({"id": bus.id, "kv": kv, **self.grid.positions.get(node, {})})
            if self.grid.levels.is_inferred(node):
                self.notes.assume(msg("cim.bus_voltage", column="kv"), f"{kv:g}", "buses", bus.id)
        return self._buses[node]

    def buses(self, item: Item, count: int) -> list[Bus]:
        """The buses of equipment that must have so many terminals."""
        return [self.bus(node) for node in self.wiring.ends(item, count)]

    def open_if_disconnected(self, terminal: Item, branch: str) -> None:
        """Give a branch an open switch at a terminal that is not connected."""
        if not connected(terminal) and terminal in self.wiring.node:
            name = self.claim(f"{branch}.open", "devices")
            bus = self.bus(self.wiring.node[terminal]).id
            row = {"id": name, "kind": "switch", "branch": branch, "bus": bus, "normally_open": True}
            self.tables["devices"].append(row)
            self.notes.assume(msg("cim.disconnected"), msg("cim.open_switch"), "devices", name)
