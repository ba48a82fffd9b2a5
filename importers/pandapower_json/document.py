"""A network's tables as rows of plain values: from memory, or any layout that pandapower has written."""

import json
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits
from gridrisk.inputs.text import read_text

from . import PICKLE_SUFFIXES, Source

_SAVE_AGAIN = "Save the network with pandapower.to_json(net, 'net.json'), without encryption"
_BOOLEANS = {"true": True, "false": False, "1": True, "0": False, "1.0": True, "0.0": False}
# Before version 2, powers were in kW and kVA, and vk was called vsc.
_OLDER_SPELLINGS = (
    ("_mw", "_kw", 1e-3),
    ("_mvar", "_kvar", 1e-3),
    ("_mva", "_kva", 1e-3),
    ("vk", "vsc", 1.0),
    ("tap_neutral", "tp_mid", 1.0),
    ("tap_step", "tp_st", 1.0),
    ("tap_", "tp_", 1.0),
)
# People write 1e30 or infinity for "no limit". This is as good, and its square does not overflow.
_HUGE = 1e40


@dataclass(frozen=True, eq=False)
class Element:
    """One row. A cell that it lacks comes from its standard type; an unreadable one becomes a problem."""

    table: str
    index: str
    cells: Mapping[str, Any]
    standard: Mapping[str, Any]
    document: "Document"

    def value(self, column: str) -> Any:
        """The cell as it stands, or ``None`` for a blank."""
        if _blank(value := self.cells.get(column)) and _blank(value := self.standard.get(column)):
            return None
        return value

    def number(self, column: str, blank: float = math.nan) -> float:
        """The cell as a finite number."""
        for name, scale in _spellings(column):
            if (value := self.value(name)) is not None:
                if math.isnan(number := as_number(value)):
                    self.refuse(name, f"{value!r:.60} is not a usable number", "Correct it")
                    return math.nan
                return max(-_HUGE, min(number, _HUGE)) * scale
        return blank

    def positive(self, column: str) -> float:
        """The cell if it is over zero, else NaN: many files hold 0 for a value that is not known."""
        number = self.number(column)
        return number if number > 1e-30 else math.nan

    def needed(self, column: str, positive: bool = False) -> float:
        """A number without which the element cannot be modelled. NaN means that a problem is on record."""
        before = len(self.document.problems)
        number = self.positive(column) if positive else self.number(column)
        if math.isnan(number) and len(self.document.problems) == before:
            self.refuse(column, f"A number {'over zero ' if positive else ''}is required", "Fill it in")
        return number

    def phasor(self, real: str, imaginary: str) -> complex:
        """Two cells as one complex number. A blank is 0."""
        return complex(self.number(real, 0), self.number(imaginary, 0))

    def is_blank(self, column: str) -> bool:
        """Whether the row's own cell is empty, whatever its standard type says."""
        return _blank(self.cells.get(column))

    def held_object(self) -> tuple[str, "Element"]:
        """The class name and attributes of a controller, as data. Nothing is made from them."""
        held = self.value("object")
        kind, cells = type(held).__name__, getattr(held, "__dict__", {})
        if isinstance(held, dict):
            kind, cells = str(held.get("_class")), held.get("_object")
            with suppress(ValueError, RecursionError):
                cells = json.loads(cells) if isinstance(cells, str) else cells
        return kind, Element(self.table, self.index, _mapping(cells), {}, self.document)

    def texts(self, column: str) -> list[str]:
        """A cell that holds one index or several."""
        value = _plain(self.value(column))
        value = value.tolist() if hasattr(value, "tolist") else value
        return [
            *filter(
                None, (_as_text(_plain(each)) for each in (value if isinstance(value, list) else [value]))
            )
        ]

    def flag(self, column: str, blank: bool) -> bool:
        """The cell as true or false."""
        value = self.value(column)
        if value is not None and str(value).lower() not in _BOOLEANS:
            self.refuse(column, f"{value!r:.60} is neither true nor false", "Correct it")
        return _BOOLEANS.get(str(value).lower(), blank)

    def text(self, column: str) -> str:
        """The cell as one line of text. A whole number has no decimals, like an index."""
        return _as_text(
            next((value for name, _ in _spellings(column) if (value := self.value(name)) is not None), None)
        )

    def refuse(self, column: str, message: str, remedy: str) -> None:
        """Put a problem with a cell on record."""
        where = f"{self.document.place}, table {self.table}"
        self.document.problems.append(
            Problem(message, remedy, where, column=column, table=self.table, id=self.index)
        )


class Document:
    """A pandapower network as it is in its file or in memory. ``place`` is how a problem names it."""

    def __init__(self, source: Source) -> None:
        self.problems: list[Problem] = []
        self._elements: dict[str, list[Element]] = {}
        if isinstance(source, Path):
            self.place, self.name = str(source), source.stem
            net = self._saved(source)
        else:
            self.place, self.name = "net", _as_text(source.get("name")) or "net"
            net = source
        if not isinstance(net, dict) or "bus" not in net:
            raise self._refusal("This is not a pandapower network: it has no bus table")
        self._net = net

    def _saved(self, path: Path) -> Any:
        if path.suffix.lower() in PICKLE_SUFFIXES:
            raise self._refusal("A pickle runs code when it is opened, so it is not read")
        return self._unwrapped(self._parsed(read_text(path, limits.MODEL_MB)[0], "The file"), "The network")

    def setting(self, name: str) -> float:
        """A number that holds for the whole network, or NaN."""
        return as_number(_plain(self._net.get(name)))

    def elements(self, table: str) -> list[Element]:
        """A table's rows; none if the file lacks it."""
        if table not in self._elements:
            types = _mapping(_mapping(self._net.get("std_types")).get(table))
            rows = self._rows(table)
            limits.check_count(len(rows), f"rows in {table}", self.place)
            self._elements[table] = [
                Element(table, _as_text(index), cells, _mapping(types.get(str(cells.get("std_type")))), self)
                for index, cells in rows
            ]
        return self._elements[table]

    def filled_columns(self, table: str) -> list[str]:
        """The columns of a table that hold anything."""
        rows = [each.cells for each in self.elements(table)]
        names = dict.fromkeys(chain.from_iterable(rows))
        return [_as_text(name)[:80] for name in names if not all(_blank(cells.get(name)) for cells in rows)]

    def tables_besides(self, known: Collection[str]) -> list[str]:
        """The names of the other tables that have rows, without results and working data."""
        found = []
        for name in self._net:
            if name not in known and not str(name).startswith(("res_", "_")):
                with suppress(InputError):  # it is no table
                    found += [_as_text(name)[:80]] if self._rows(name) else []
        return found

    def _rows(self, table: str) -> list[tuple[Any, dict[str, Any]]]:
        frame = self._net.get(table)
        if isinstance(frame, pd.DataFrame):
            cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            frame = {"columns": list(frame.columns), "index": list(frame.index), "data": cells}
        frame = self._unwrapped({} if frame is None else frame, f"Table {table}")
        match frame:
            case {"columns": list(columns), "index": list(index), "data": list(data)}:
                whole = all(isinstance(row, list) and len(row) == len(columns) for row in data)
                if whole and len(index) == len(data):
                    names = [str(name) for name in columns]
                    return [
                        (at, dict(zip(names, row, strict=True))) for at, row in zip(index, data, strict=True)
                    ]
            case dict() if all(isinstance(column, dict) for column in frame.values()):
                rows: dict[str, dict[str, Any]] = {}
                for name, column in frame.items():
                    for at, value in column.items():
                        rows.setdefault(at, {})[name] = value
                return list(rows.items())
        raise self._refusal(f"Table {table} is damaged: its rows and columns do not fit together")

    def _unwrapped(self, value: Any, what: str) -> Any:
        """What an object holds. Text there is JSON; unlike pandapower, we never take it as a path."""
        if isinstance(value, dict) and "_object" in value:
            value = value["_object"]
        return self._parsed(value, what) if isinstance(value, str) else value

    def _parsed(self, text: str, what: str) -> Any:
        try:
            return json.loads(text)
        except ValueError as error:
            raise self._refusal(f"{what} is not valid JSON: {error}") from None
        except RecursionError:
            raise self._refusal(f"{what} is nested too deeply") from None

    def _refusal(self, message: str) -> InputError:
        return InputError(Problem(message, _SAVE_AGAIN, file=self.place))


@cache
def _spellings(column: str) -> list[tuple[str, float]]:
    """A column's names in each version, with the factor that gives today's unit."""
    older = {column.replace(new, old): scale for new, old, scale in _OLDER_SPELLINGS if new in column}
    return [(column, 1.0), *older.items()]


def newer_spelling(column: str) -> str:
    """Today's name for a column of version 1."""
    return next((column.replace(old, new) for new, old, _ in _OLDER_SPELLINGS if old in column), column)


def as_number(value: Any) -> float:
    """A JSON value as a number, or NaN."""
    try:
        return math.nan if isinstance(value, bool) else float(_plain(value))
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _plain(value: Any) -> Any:
    """A numpy scalar is saved as an object around its value."""
    return value.get("_object", value) if isinstance(value, dict) else value


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _blank(value: Any) -> bool:
    if isinstance(value, str):
        return value in ("", "nan", "None", "<NA>")
    return value is None or (isinstance(value, float) and math.isnan(value))


def _as_text(value: Any) -> str:
    if type(value) is int:
        return str(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None or isinstance(value, dict | list) else str(value)
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text)
    return " ".join(text.split())
