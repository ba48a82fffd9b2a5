"""Finding the tables in a folder, a workbook or a single file, and reading them."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from gridrisk.errors import InputError, Problem, suggest
from gridrisk.files.headers import IGNORED_PREFIXES, find_header, fit, near_miss, plain
from gridrisk.files.parsing import ReadTable, TableParser
from gridrisk.files.sheets import Sheet, is_filled, read_csv
from gridrisk.files.unread import NOT_TABLES, OneOfSheets
from gridrisk.files.workbooks.book import WORKBOOK_SUFFIXES, Workbook
from gridrisk.inputs.dialect import TableDefaults
from gridrisk.inputs.text import legible
from gridrisk.messages import msg
from gridrisk.network.model import Assumption
from gridrisk.network.schema import TABLE_NAMES, schema

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class _Source:
    """A file or sheet that may hold a table. ``left_out`` names the sheets beside it that are not read."""

    name: str
    label: str
    load: Callable[[], Sheet]
    left_out: Callable[[str], list[Assumption]] = lambda _: []


@dataclass(eq=False)
class Reading:
    """All that was read from one path. ``lost`` names the tables that could not be read."""

    tables: list[ReadTable] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Assumption] = field(default_factory=list)
    lost: set[str] = field(default_factory=set)


def table_files(folder: Path) -> list[Path]:
    """The files of a folder that may be tables: not the hidden ones, nor a spreadsheet's lock files."""
    return [each for each in _files(folder) if each.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)]


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if not each.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(Problem(f"Cannot read the folder: {error.strerror}", file=str(folder))) from None


def read_tables(path: Path, chosen: TableDefaults, side: bool = False) -> Reading:
    """The tables at a path. ``side`` tables may have any name, and need only their ids."""
    reading, parsers = Reading(), {}
    for table, source in _assigned(list(_sources(path, chosen, reading)), side, reading).items():
        try:
            reading.notes += source.left_out(table)
            if parser := _parser(table, source.load(), reading):
                parsers[table] = parser
        except InputError as error:
            reading.problems += error.problems
            reading.lost.add(table)
    seen = [(parser.sheet.separator, parser.marks) for parser in parsers.values()]
    for table, parser in parsers.items():
        needed = identifying_columns(table) if side else required_columns(table, parser.known)
        marks = parser.marks.settled(chosen.decimal, parser.sheet.separator, seen)
        read = parser.parse(marks, needed, chosen.dates)
        reading.tables.append(read)
        reading.problems += read.problems
        reading.notes += read.notes + (parser.mark_assumed(marks) if chosen.decimal == "auto" else [])
    if not side:
        _check_complete(path, reading)
    elif not parsers and not reading.problems:
        remedy = f"Name each file or sheet after its table: {', '.join(TABLE_NAMES)}"
        reading.problems.append(Problem("There is no side table here", remedy, file=str(path)))
    return reading


def required_columns(table: str, given: Container[str | None] = ()) -> list[str]:
    """The columns that every row must fill, but for those that the ``given`` ones can stand in for."""
    columns = schema(table).columns.values()
    return [each.name for each in columns if each.required and each.required_unless not in given]


def identifying_columns(table: str) -> list[str]:
    """The columns that a side table must have: the id, or all that are required where there is none."""
    return ["id"] if schema(table).key == ("id",) else required_columns(table)


def _sources(path: Path, chosen: TableDefaults, reading: Reading) -> Iterator[_Source]:
    if path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir():
        book = Workbook(path)
        for name in book.names:
            alone = len(book.names) == 1 and plain(name) not in TABLE_NAMES
            yield _Source(path.stem if alone else name, book.label(name), cache(partial(book.sheet, name)))
        return
    for file in _files(path) if path.is_dir() else [path]:
        suffix = file.suffix.lower()
        like_table = plain(file.stem).startswith(tuple(table.removesuffix("s") for table in TABLE_NAMES))
        if file == path or (
            suffix in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and (suffix != ".txt" or like_table)
        ):
            yield _file_source(file, chosen)
        elif (like_table and suffix != ".toml") or suffix == ".txt":
            _note_ignored(file.name, reading)


def _file_source(file: Path, chosen: TableDefaults) -> _Source:
    """The one table in a file."""
    tables = [plain(file.stem)] if plain(file.stem) in TABLE_NAMES else TABLE_NAMES

    def best_fit(cells: Sequence[str]) -> int:
        return max(fit(table, cells) for table in tables)

    if file.suffix.lower() not in WORKBOOK_SUFFIXES:
        return _Source(file.stem, str(file), cache(partial(read_csv, file, best_fit, chosen.encoding)))
    book = cache(partial(OneOfSheets, file, best_fit))
    return _Source(file.stem, str(file), lambda: book().sheet, lambda table: book().left_out(table))


def _note_ignored(name: str, reading: Reading) -> None:
    if not name.startswith(IGNORED_PREFIXES) and plain(name.partition(".")[0]) not in NOT_TABLES:
        what = msg("files.not_a_table", name=legible(name[:80]))
        reading.notes.append(Assumption(what, suggest(name, TABLE_NAMES), kind="warning"))


def _assigned(sources: list[_Source], side: bool, reading: Reading) -> dict[str, _Source]:
    """The source of each table. One that seems meant as a table, but is not named as one, is refused."""
    assigned: dict[str, _Source] = {}
    sources = [each for each in sources if not each.name.startswith(IGNORED_PREFIXES)]
    for source in sorted(sources, key=lambda each: plain(each.name) not in TABLE_NAMES):
        name = plain(source.name)
        absent = [table for table in TABLE_NAMES if table not in assigned]
        if _is_other_profile(source):
            _note_ignored(source.name, reading)
        elif name in assigned:
            message = f"The table {name} is also in {assigned[name].label}"
            reading.problems.append(Problem(message, "Keep one of them", file=source.label))
        elif name in absent:
            assigned[name] = source
        elif name in NOT_TABLES:
            continue
        elif not (meant := _meant(source, absent, side)):
            _note_ignored(source.name, reading)
        elif side:
            assigned[meant] = source
        else:
            remedy = f"Did you mean '{meant}'? To have it ignored, start its name with #"
            reading.problems.append(
                Problem(f"'{source.name}' is not a table's name", remedy, file=source.label)
            )
            reading.lost.add(meant)
    return assigned


def _is_other_profile(source: _Source) -> bool:
    """Planners keep load and voltage profiles too, which lack the columns of the table ``profile``."""
    if not near_miss(source.name, ["profile"]):
        return False
    try:
        sheet = source.load()
    except InputError:
        return False
    header = find_header(sheet, "profile")
    return any(map(is_filled, sheet.rows)) and not (
        header and {"key", "range", "source"} & header.known.keys()
    )


def _meant(source: _Source, absent: Sequence[str], side: bool) -> str | None:
    """The absent table that a source's name or columns point to."""
    if close := near_miss(source.name, absent):
        return close
    try:
        headers = {table: find_header(source.load(), table) for table in absent}
    except InputError:
        if side:
            raise
        return None
    needed = identifying_columns if side else required_columns
    words = re.findall(r"[a-z]+", source.name.casefold())
    fits = {
        table: (len(header.known), any(word in (table, table[:-1], table[:-2]) for word in words))
        for table, header in headers.items()
        if header and len(header.known) > 1 and set(needed(table)) <= set(header.known)
    }
    best = [table for table, score in fits.items() if score == max(fits.values())]
    return best[0] if len(best) == 1 else None


def _parser(table: str, sheet: Sheet, reading: Reading) -> TableParser | None:
    header = find_header(sheet, table)
    if header is None:
        if any(map(is_filled, sheet.rows)) or schema(table).required:
            remedy = f"Above the data, name the columns: {', '.join(required_columns(table))} and any others"
            raise InputError(Problem("There is no header row", remedy, file=sheet.label, table=table))
        return None
    if sheet.code_page:
        what = msg("files.table_code_page", column="encoding")
        reading.notes.append(Assumption(what, sheet.code_page, table))
    return TableParser(table, sheet, header)


def _check_complete(path: Path, reading: Reading) -> None:
    present = reading.lost | {read.table for read in reading.tables}
    for table in TABLE_NAMES:
        if schema(table).required and table not in present:
            remedy = f"Add {table}.csv" if path.is_dir() else f"Add a sheet named {table}"
            reading.problems.append(Problem(f"The table {table} is missing", remedy, str(path), table=table))
            reading.lost.add(table)
