"""The records that both forms of a model are read into."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NoReturn, TypeVar

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits
from gridrisk.inputs.text import squeezed

from ..notes import Notes
from .vocabulary import COLUMN_NAMES, CONNECTED, CONNECTIONS, FLAGS, PHASE_NUMBERS, STATUSES

Value = TypeVar("Value")

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LARGEST = 1e12


@dataclass(frozen=True)
class Units:
    """What a file's lengths, its conductors' diameters and its values per length are in."""

    length_m: float
    diameter_m: float
    per_km: float


SI, IMPERIAL = Units(1, 0.01, 1), Units(0.3048, 0.0254, 1 / 1.609344)


@dataclass
class Origin:
    """The file of some records."""

    place: str
    is_study: bool = False
    units: Units = SI


@dataclass(slots=True, eq=False)
class Record:
    """A row of the export, or an element of a study. ``headers`` has the file's own names for its columns.

    A cell that cannot be used raises ``InputError``, as does any number of a row that is ``broken``.
    """

    kind: str
    cells: dict[str, str]
    headers: Mapping[str, str]
    origin: Origin
    line: int
    broken: str = ""

    @property
    def name(self) -> str:
        """What the user knows it by."""
        return self.text("DeviceNumber") or self.text("SectionID") or self.text("NodeID") or self.text("EqID")

    @property
    def status(self) -> str:
        """Connected, disconnected or bypassed."""
        return self.code("ConnectionStatus", STATUSES, CONNECTED)

    def text(self, column: str) -> str:
        """A cell, which may be blank."""
        if column not in COLUMN_NAMES:
            raise KeyError(column)
        return self.cells.get(column, "")

    def needed(self, column: str) -> str:
        """A cell that must be filled."""
        if not (text := self.text(column)):
            self.refuse(column, "The value is missing", "Fill it in, or export the model again")
        return text

    def number(self, column: str, blank: float | None = 0.0, least: float = 0) -> float:
        """A number from ``least`` up. With ``blank`` as ``None``, the cell must be filled."""
        self.check()
        text = self.needed(column) if blank is None else self.text(column)
        if blank is not None and not text:
            return blank
        if not _NUMBER.fullmatch(text) or abs(value := float(text)) > _LARGEST:
            self.refuse(column, f"'{text:.60}' is not a number in range", "Correct it, with a decimal point")
        if value < least:
            self.refuse(column, f"{value:g} is under {least:g}", "Correct it")
        return value if abs(value) > 1 / _LARGEST else 0.0

    def signed(self, column: str, blank: float | None = 0.0) -> float:
        """A number that may be negative."""
        return self.number(column, blank, -math.inf)

    def positive(self, column: str) -> float:
        """A number that must be given, and be over zero."""
        if not (value := self.number(column, None)):
            self.refuse(column, "The value is 0", "Give one over 0")
        return value

    def ohms(self, resistance: str, reactance: str) -> complex:
        """Two cells as an impedance."""
        return complex(self.number(resistance), self.number(reactance))

    def code(self, column: str, meanings: Mapping[str, Value], blank: Value) -> Value:
        """What a code or a keyword means."""
        self.check()
        if not (text := self.text(column)):
            return blank
        key = text if text in meanings else text.partition(".")[0] if _is_whole(text) else squeezed(text)
        if key not in meanings or (_NUMBER.fullmatch(text) and not _is_whole(text)):
            self.refuse(column, f"'{text:.60}' is not known here", f"Use one of {', '.join(meanings)}")
        return meanings[key]

    def flag(self, column: str, blank: bool = False) -> bool:
        """A cell that is 0 or 1."""
        return self.code(column, FLAGS, blank)

    def connection(self, column: str = "Conn") -> str:
        """A value of ``CONNECTIONS``; an earthed wye for a blank."""
        if not self.origin.is_study and self.text(column).upper() == "Y":
            return "YN"
        return self.code(column, CONNECTIONS, "YN")

    def phases(self, column: str, blank: str | None = None) -> str:
        """Letters in alphabetical order, or none. With ``blank`` as ``None``, the cell must be filled."""
        self.check()
        text = (self.needed(column) if blank is None else self.text(column) or blank).upper()
        letters = "" if text == "NONE" else PHASE_NUMBERS.get(text, text)
        if not set(letters) <= set("ABC") or len(set(letters)) < len(letters):
            self.refuse(column, f"'{text:.60}' is not a set of phases", "Use the letters A, B and C, or NONE")
        return "".join(sorted(letters))

    def check(self) -> None:
        """Refuse a row whose cells may be in the wrong columns."""
        if self.broken:
            self.refuse("", self.broken, "Take the commas out of its names, and use decimal points")

    def problem(self, column: str, message: str, remedy: str) -> Problem:
        """A problem that names this record's place."""
        place, header = f"{self.origin.place}, line {self.line}", self.headers.get(column, column)
        return Problem(message, remedy, place, column=header or None, id=self.name[:80] or None)

    def refuse(self, column: str, message: str, remedy: str) -> NoReturn:
        """Raise that problem."""
        raise InputError(self.problem(column, message, remedy))


def _is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+(\.0*)?", text))


@dataclass
class Model:
    """Every record, by kind. ``unread`` has the devices of other kinds, and ``notes`` is on them all."""

    place: str
    name: str
    records: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    unread: list[Record] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    _causes: dict[str, Problem] = field(default_factory=dict)
    _catalogues: dict[str, dict[str, Record]] = field(default_factory=dict)

    def add(self, record: Record) -> None:
        """Keep a record."""
        self.records[record.kind].append(record)
        limits.check_count(len(self.records[record.kind]), f"{record.kind} records", record.origin.place)

    def find(self, kind: str, name: str, column: str = "EqID") -> Record | None:
        """The first record of a kind that has this id in ``column``, in any case."""
        if (key := f"{kind} {column}") not in self._catalogues:
            self._catalogues[key] = {each.text(column).casefold(): each for each in self.records[kind][::-1]}
        return self._catalogues[key].get(name.casefold()) if name else None

    def equipment(self, device: Record, catalogue: str = "", column: str = "EqID") -> Record:
        """The equipment that a cell names. The catalogue is that of the device's kind, unless it is given."""
        name, catalogue = device.needed(column), catalogue or device.kind
        if (found := self.find(f"{catalogue}DB", name)) is None:
            message = f"The equipment has no {catalogue} '{name:.80}'"
            remedy = "Export all the equipment, from the same database as the network"
            raise InputError(self.once(device.problem(column, message, remedy)))
        return found

    def once(self, problem: Problem) -> Problem:
        """The first problem with this message, which stands for all that have one cause."""
        return self._causes.setdefault(problem.message, problem)

    def equipment_or_blank(self, device: Record) -> Record:
        """For a device that can do without."""
        found = self.find(f"{device.kind}DB", device.text("EqID"))
        return found or Record(f"{device.kind}DB", {}, {}, device.origin, device.line)
