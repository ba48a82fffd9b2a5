"""The tables as they are gathered, and how pandapower's indices become ids."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gridrisk.errors import Problem
from gridrisk.files.importing import ImportOptions
from gridrisk.inputs import limits
from gridrisk.messages import figure, msg

from ..linecodes import LineCodes
from ..notes import Names, Notes
from .document import Document, Element
from .vocabulary import READ

Row = dict[str, Any]

# pandapower's own default.
_USUAL_HZ = 50


@dataclass(frozen=True)
class Bus:
    """A bus that is in service."""

    id: str
    kv: float


# It stands for a bus that the file lacks, so that what is on it can be weighed as an odd element.
_NO_BUS = Bus("", math.nan)


class Model:
    """A network under construction."""

    def __init__(self, document: Document, options: ImportOptions) -> None:
        self.document, self.notes = document, Notes()
        self.within, self.codes = self.notes.within, LineCodes()
        self.frequency_hz = document.setting("f_hz")
        if math.isnan(self.frequency_hz):
            self.frequency_hz = options.defaults_at(_USUAL_HZ).source.frequency_hz
            self.notes.assume(msg("pandapower.frequency", column="frequency_hz"), figure(self.frequency_hz))
        self.defaults = options.defaults_at(self.frequency_hz)
        self.tables: dict[str, list[Row]] = defaultdict(list)
        # By pandapower's index. A bus that is out of service is None.
        self.buses: dict[str, Bus | None] = {}
        # By pandapower's table and index: the branch at each bus that the element touches.
        self.terminals: dict[tuple[str, str], dict[Bus, str]] = {}
        self._names: dict[str, Names] = defaultdict(lambda: Names(self.notes))
        # By pandapower's table and index: our table and id for each row made while it had its turn.
        self._made: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
        self._turn = ("", "")

    def claim(self, wanted: str, table: str) -> str:
        """A free id in one of our tables. Lines and transformers share their ids."""
        name = self._names["lines" if table == "transformers" else table].claim(wanted, table)
        self._made[self._turn].append((table, name))
        return name

    def id_of(self, kind: str, index: str) -> str | None:
        """The id that stands for one of pandapower's rows in results."""
        made = self._made.get((kind, index), [])
        own = [name for table, name in made if table == READ[kind].table]
        return own[0] if own else made[0][1] if made else None

    def rows_of(self, problem: Problem) -> list[tuple[str, str]]:
        """The rows without which a problem would be gone."""
        return [] if problem.column == "index" else self._made.get((str(problem.table), str(problem.id)), [])

    def named(self, kind: str) -> Iterator[tuple[Element, str]]:
        """Each row of one of pandapower's tables, with its name if that is its own, else "kind index"."""
        elements, seen = self.document.elements(kind), set()
        names = [each.text("name") for each in elements]
        uses = Counter(names)
        for element, name in zip(elements, names, strict=True):
            if element.index in seen:
                element.refuse("index", "The index is used twice", "Give each row its own")
            seen.add(element.index)
            usable = name and uses[name] == 1 and len(name) < limits.TEXT_CHARACTERS - 10
            self._turn = kind, element.index
            yield element, name if usable else f"{kind} {element.index}"

    def connected(self, kind: str, *columns: str) -> Iterator[tuple[Element, str, list[Bus]]]:
        """The rows that are in service, each with its name and the buses in these columns."""
        table = READ[kind].table
        for element, name in self.named(kind):
            self.terminals[kind, element.index] = {}
            in_service = element.flag("in_service", True)
            buses = [bus for column in columns if in_service and (bus := self.bus_at(element, column))]
            if len(buses) < len(columns):
                self.notes.skip(msg("pandapower.out_of_service"), table, name)
            elif len(set(buses)) == 1 < len(buses) and buses[0] is not _NO_BUS:
                self.notes.skip(msg("pandapower.same_bus"), table, name)
            else:
                yield element, name, buses

    def bus_at(self, element: Element, column: str) -> Bus | None:
        """The bus that a cell refers to, unless it is out of service."""
        index = element.text(column)
        if index not in self.buses:
            element.refuse(column, f"There is no bus with index '{index:.60}'", "Correct it, or drop the row")
        return self.buses.get(index, _NO_BUS)

    def add(self, table: str, wanted: str, **cells: Any) -> str:
        """Add a row to one of our tables, and give its id."""
        name = self.claim(wanted, table)
        self.tables[table].append({"id": name, **cells})
        return name

    def add_shunt(self, wanted: str, bus: Bus, mva: complex) -> None:
        """Add an admittance that draws this power at 1 pu. As in pandapower, it earths nothing."""
        if mva:
            name = self.claim(wanted, "capacitors")
            cells = self.within("capacitors", name, kw=1000 * mva.real, kvar=-1000 * mva.imag)
            self.tables["capacitors"].append(
                {"id": name, "bus": bus.id, "connection": "delta", "kvar": 0, **cells}
            )

    def add_injection(self, wanted: str, bus: Bus, mva: complex, **cells: float) -> None:
        """Add a power that the load flow needs, and that feeds no fault."""
        if mva or cells:
            name = self.claim(wanted, "generators")
            cells = self.within(
                "generators",
                name,
                kva=max(1, 1000 * abs(mva)),
                kw=1000 * mva.real,
                kvar=1000 * mva.imag,
                **cells,
            )
            row = {"id": name, "bus": bus.id, "kind": "inverter", "kva": 1, "current_limit_pu": 0}
            self.tables["generators"].append(row | cells)
