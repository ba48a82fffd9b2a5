"""From the cells of a sheet to the typed columns of one table."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import compress, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Ints
from gridrisk.errors import Problem, suggest
from gridrisk.files.cells import SPREADSHEET_ERROR
from gridrisk.files.damage import changed_ids, ditto_marks, lost_decimal_marks
from gridrisk.files.dates import Dates
from gridrisk.files.headers import IGNORED_PREFIXES, Header, near_miss
from gridrisk.files.marks import Marks
from gridrisk.files.sheets import Sheet, Unreadable, overlong_rows
from gridrisk.files.unread import rows_in, short_label, unread_rows
from gridrisk.files.values import (
    as_list,
    as_number,
    as_text,
    as_toml_value,
    as_truth,
    trimmed,
)
from gridrisk.messages import msg
from gridrisk.network.logs import LOGS, usual_span
from gridrisk.network.model import Assumption
from gridrisk.network.schema import Column, schema
from gridrisk.prepare.checks.findings import MOST_ALIKE

_BARE_NUMBERS = re.compile(r"[0-9.eE+-]*")
# Text columns that hold no names: lists, of whole numbers or not; free text; and a profile's values.
_LISTS = {"dead_times_s": False, "instant_shots": True, "ground_shots": True}
_FREE_TEXT = ("period", "source")
_TOML_VALUE = "value"
_NOTES = ("note", "notes", "comment", "comments", "remarks", "description")


@dataclass(eq=False)
class ReadTable:
    """The columns that one file gives. ``rows`` are the spreadsheet's numbers; ``unread`` marks cells."""

    table: str
    file: str
    rows: Ints
    headers: dict[str, str] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    unread: dict[str, np.ndarray] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Assumption] = field(default_factory=list)


class TableParser:
    """One sheet under its header. Numbers are read last, once the decimal mark is known."""

    def __init__(self, table: str, sheet: Sheet, header: Header) -> None:
        self._header, self._columns = header, schema(table).columns
        self.known = set(header.known)
        self._numeric = {at for name, at in header.known.items() if _is_numeric(self._columns[name])}
        required = sum(column.required for column in self._columns.values())
        self._body = body = [
            row
            for row in range(header.row + 1, len(sheet.rows))
            if _has_data(sheet.rows[row], header, required)
        ]
        self._overlong = np.isin(body, overlong_rows(sheet, header.row, body))
        self._take_cells(sheet)
        names = (self._cells[at] for name, at in header.known.items() if _holds_names(self._columns[name]))
        if sheet.with_formats and any({int, float} & set(map(type, cells)) for cells in names):
            self._take_cells(sheet.with_formats())
        self._read = ReadTable(table, sheet.label, np.array(body, dtype=np.int64) + 1)

    def _take_cells(self, sheet: Sheet) -> None:
        by_column = zip_longest(self._header.texts, *(sheet.rows[row] for row in self._body), fillvalue="")
        self.sheet, self._cells = sheet, [trimmed(cells[1:]) for cells in by_column]

    @cached_property
    def marks(self) -> Marks:
        """The decimal and thousands marks that the sheet's own numbers show."""
        known = self._header.known.items()
        return Marks.seen_in(
            self._cells[at] for name, at in known if at in self._numeric or name == _TOML_VALUE
        )

    def parse(self, marks: Marks, needed: list[str], date_order: str = "auto") -> ReadTable:
        """The table, with a problem for each cell that cannot be read and each ``needed`` column missing."""
        read, header = self._read, self._header
        read.notes += unread_rows(
            self.sheet, header.row, self._body, header.known.values(), self._numeric, read.table
        )
        for row in read.rows[self._overlong][:MOST_ALIKE]:
            remedy = (
                f"Put quotes around any cell that holds '{self.sheet.separator}', such as a decimal comma"
            )
            self._report("The row has more cells than the header", remedy, int(row))
        dated = (self._cells[at] for name, at in header.known.items() if self._columns[name].dated)
        self._dates = Dates(dated, date_order)
        for name, position in self._header.known.items():
            read.headers[name] = self._header.texts[position]
            self._parse_column(self._columns[name], self._cells[position], marks)
            self._check_damage(self._columns[name], self._cells[position])
        self._check_normally_open()
        if hashed := tuple(name for name in read.values.get("id", ()) if name and name[0] == "#"):
            read.notes.append(Assumption(msg("files.hashed_ids"), "", read.table, hashed, "warning"))
        meant = self._check_other_headers()
        for name in dict.fromkeys([*meant, *(name for name in needed if name not in read.values)]):
            if name not in meant and len(read.rows):
                self._report(f"The column {name} is missing", f"Add it. {self._columns[name].description}")
            read.values[name] = _blanks(self._columns[name], len(read.rows))
            read.unread[name] = np.ones(len(read.rows), dtype=bool)
        if read.table in LOGS and "start" in read.values:
            self._fill_span()
        return read

    def _fill_span(self) -> None:
        """Each row keeps its file's span, so that a log can be split among feeders or joined to another."""
        read = self._read
        for name, day in usual_span(read.values["start"]).items():
            values = read.values.setdefault(name, _blanks(self._columns[name], len(read.rows)))
            read.unread.setdefault(name, np.zeros(len(read.rows), dtype=bool))
            stated = set(values) - {None}
            blank = pd.isna(values)
            values[blank] = next(iter(stated)) if len(stated) == 1 else day
            if blank.any() and len(stated) != 1:
                what = msg("calibration.log_span", column=name, file=short_label(self.sheet.label))
                read.notes.append(Assumption(what, day[:10], read.table))

    def mark_assumed(self, marks: Marks) -> list[Assumption]:
        """A record of how numbers such as 1,234 were read, unless others here have that decimal mark."""
        what = msg("files.two_way_numbers", file=short_label(self.sheet.label), column="decimal")
        own = self.marks
        read = {text: as_number(text, marks) for mark, text in own.two_ways if mark not in own.decimal}
        return [
            Assumption(what, f"{text} = {number:g}", self._read.table)
            for text, number in read.items()
            if isinstance(number, float)
        ]

    def _rows_with(self, cells: list[Any], wanted: Iterable[Any]) -> list[int]:
        wanted = set(wanted)
        return [row for row, cell in zip(self._body, cells, strict=True) if cell in wanted] if wanted else []

    def _warn(self, what: str, rows: list[int]) -> None:
        if rows:
            self._read.notes.append(
                Assumption(what, rows_in(self.sheet, rows), self._read.table, kind="warning")
            )

    def _check_damage(self, column: Column, cells: list[Any]) -> None:
        header = self._read.headers[column.name]
        if _is_numeric(column) and self.sheet.separator is None:
            self._warn(
                msg("files.lost_decimal_marks", header=header),
                self._rows_with(cells, lost_decimal_marks(cells)),
            )
        elif (
            _holds_names(column)
            and not column.choices
            and column.name not in schema(self._read.table).references
        ):
            self._warn(msg("files.changed_ids", header=header), self._rows_with(cells, changed_ids(cells)))
            if column.name != "id":
                self._warn(
                    msg("files.ditto_marks", header=header), self._rows_with(cells, ditto_marks(cells))
                )

    def _check_normally_open(self) -> None:
        """NO is also short for normally open. Only a yes in another row shows that it means no."""
        if "normally_open" not in self._header.known:
            return
        cells, header = self._cells[self._header.known["normally_open"]], self._read.headers["normally_open"]
        words = {str(cell).casefold() for cell in set(cells)}
        if "no" not in words or words & {"yes", "y"}:
            return
        if "NO" in cells and (len(set(cells)) > 1 or len(cells) == 1):
            for row in self._rows_with(cells, ["NO"])[:MOST_ALIKE]:
                message = "'NO' can be read two ways: as normally open or as no"
                self._report(message, "Write true for an open device, or false", row + 1, header)
        elif "NO" in cells or words == {"no", ""}:
            self._warn(msg("files.no_is_closed"), self._rows_with(cells, ("NO", "No", "no")))

    def _report(self, message: str, remedy: str, row: int = 0, column: str | None = None) -> None:
        row = row or self._header.row + 1
        self._read.problems.append(Problem(message, remedy, self.sheet.label, row, column, self._read.table))

    def _parse_column(self, column: Column, cells: list[Any], marks: Marks) -> None:
        unread = self._overlong.copy()
        values = _at_once(column, cells, marks)
        if values is None:
            values, convert, reported = _blanks(column, len(cells)), self._converter(column, marks), 0
            for index, cell in enumerate(cells):
                value = None if cell == "" else convert(cell)
                if not isinstance(value, Unreadable):
                    values[index] = value
                elif not unread[index]:
                    unread[index], reported = True, reported + 1
                    if reported <= MOST_ALIKE:
                        row, header = int(self._read.rows[index]), self._read.headers[column.name]
                        self._report(value.message, value.remedy, row, header)
        if column.name != "id":
            values[self._overlong] = None
        self._read.values[column.name], self._read.unread[column.name] = values, unread

    def _converter(self, column: Column, marks: Marks) -> Callable[[Any], Any]:
        if column.type == "boolean":
            return as_truth
        if column.dated:
            return self._dates.read
        if column.type != "string":
            of_nominal = self._read.table in LOGS and column.unit == "pu"
            percent = 100 if column.unit == "%" else 1 if column.maximum == 1 or of_nominal else None
            return partial(as_number, marks=marks, percent=percent)
        from_csv = self.sheet.separator is not None
        if column.name in _LISTS:
            return partial(as_list, marks=marks, from_csv=from_csv, whole=_LISTS[column.name])
        if column.name == _TOML_VALUE:
            return partial(as_toml_value, marks=marks, from_csv=from_csv)
        return partial(as_text, from_csv=from_csv, may_be_date=column.name in _FREE_TEXT)

    def _check_other_headers(self) -> list[str]:
        """Report headers that are not columns. Gives the columns that misspelt ones stand for."""
        header = self._header
        for name, position in header.repeated:
            self._report(f"The column {name} is given twice", "Delete one", column=header.texts[position])
        absent = [name for name in self._columns if name not in header.known]
        meant: list[str] = []
        for position in (*header.others, *range(len(header.texts), len(self._cells))):
            text = header.texts[position][:80] if position < len(header.texts) else ""
            used = any(cell != "" for cell in compress(self._cells[position], ~self._overlong))
            if not used or text.startswith(IGNORED_PREFIXES) or text.casefold() in _NOTES:
                continue
            if close := near_miss(text, absent):
                unit = f", with values in {self._columns[close].unit}" if self._columns[close].unit else ""
                remedy = f"Did you mean '{close}'{unit}? To have a column ignored, start its header with #"
                self._report(f"Unknown column '{text}'", remedy, column=text)
                meant.append(close)
            else:
                what = (
                    msg("files.unknown_column", header=text)
                    if text
                    else msg("files.headless_column", number=position + 1)
                )
                hint = suggest(text, self._columns)
                self._read.notes.append(Assumption(what, hint, self._read.table, kind="warning"))
        return meant


def _is_numeric(column: Column) -> bool:
    return column.type in ("number", "integer")


def _holds_names(column: Column) -> bool:
    return (
        column.type == "string"
        and not column.dated
        and column.name not in (*_LISTS, *_FREE_TEXT, _TOML_VALUE)
    )


def _has_data(cells: Any, header: Header, required: int) -> bool:
    """Whether a row is neither empty, a comment, nor the header again at the top of a printed page."""
    if cells and type(cells[0]) is str and cells[0][:1].isalnum() and cells[0] != header.texts[0]:
        return True
    filled = (cell for cell in cells if not isinstance(cell, str) or cell.strip())
    first = next(filled, None)
    if isinstance(first, str) and first.lstrip().startswith("#") and not _is_error(first):
        return 1 + sum(1 for _ in filled) >= max(2, min(required, len(header.known)))
    return first is not None and list(cells) != header.texts


def _is_error(text: str) -> bool:
    return bool(text.strip("# ") and SPREADSHEET_ERROR.fullmatch(text.strip()))


def _at_once(column: Column, cells: list[Any], marks: Marks) -> np.ndarray | None:
    """The values of a column that needs no look at each cell, as most do not."""
    numeric, kinds = _is_numeric(column), set(map(type, cells))
    if kinds != {str}:
        return np.array(cells, dtype=float) if numeric and kinds == {float} else None
    joined = "".join(cells)
    if not joined:
        return _blanks(column, len(cells))
    if numeric and _BARE_NUMBERS.fullmatch(joined) and ("." not in joined or marks.reads_as_decimal(".")):
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)
    if _holds_names(column) and not any(sign in joined for sign in ("'", '="', "#", "Err:")):
        return np.array([cell or None for cell in cells], dtype=object)
    return None


def _blanks(column: Column, count: int) -> np.ndarray:
    return np.full(count, None, object) if column.type in ("string", "boolean") else np.full(count, np.nan)
