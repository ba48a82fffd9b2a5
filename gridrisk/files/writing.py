"""Writing a network, or an empty one to fill in, as the input tables."""

import csv
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.errors import GridriskError, InputError, Problem
from gridrisk.files.cells import shield
from gridrisk.files.formats import importer_for
from gridrisk.files.headers import plain
from gridrisk.files.reading import TEXT_SUFFIXES, table_files
from gridrisk.files.reference import assumptions_text
from gridrisk.files.whole import replace_whole
from gridrisk.files.workbook_writing import CellRows, workbook_bytes
from gridrisk.files.workbooks.book import WORKBOOK_SUFFIXES
from gridrisk.network.model import Network
from gridrisk.network.schema import TABLE_NAMES, schema

_OTHER_SUFFIXES = (
    *WORKBOOK_SUFFIXES,
    *TEXT_SUFFIXES,
    ".toml",
    ".json",
    ".geojson",
    ".dss",
    ".zip",
    ".html",
)
_MOST_IDS_CHARACTERS = 30_000


def export_network(network: Network, path: str | Path, overwrite: bool = False) -> list[Path]:
    """Write the tables as a workbook, if the path ends in .xlsx, or else as a folder of CSV files.

    They import back unchanged. Beside them goes a list of what was assumed, which is only for reading.
    Returns the files written. Files that exist are replaced only with ``overwrite``.
    """
    wanted = [table for table in TABLE_NAMES if schema(table).required or len(network[table])]
    return _write_tables(network, Path(path), wanted, overwrite)


def write_template(
    path: str | Path, overwrite: bool = False, *, layers: str | Path | None = None
) -> list[Path]:
    """Write empty tables to a workbook or folder, or the assumptions file if the path ends in .toml.

    With the path of GIS ``layers``, write a mapping file that is drafted from them.
    """
    path = Path(path)
    if layers is not None:
        if path.suffix.lower() != ".toml":
            raise InputError(Problem("A mapping file is TOML", "Give a name that ends in .toml", str(path)))
        importer, source = importer_for(layers, "gis")
        return _write({path: importer.draft_mapping(source).encode()}, [path], overwrite)
    if path.suffix.lower() == ".toml":
        return _write({path: assumptions_text().encode()}, [path], overwrite)
    return _write_tables(Network.build("", {}), path, list(TABLE_NAMES), overwrite)


def _write_tables(network: Network, path: Path, wanted: list[str], overwrite: bool) -> list[Path]:
    assumed = _assumption_rows(network)
    if path.suffix.lower() == ".xlsx":
        content = workbook_bytes({table: _rows(network[table]) for table in TABLE_NAMES}, assumed)
        return _write({path: content}, [path], overwrite)
    if path.is_file() or (path.suffix.lower() in _OTHER_SUFFIXES and not path.is_dir()):
        remedy = "Give a folder for CSV files, or a name that ends in .xlsx"
        raise InputError(Problem("The tables cannot be written to such a file", remedy, file=str(path)))
    contents: dict[str, CellRows] = {
        table: [list(network[table]), *_rows(network[table])] for table in TABLE_NAMES
    }
    contents["assumptions"] = assumed
    # An old table that this network lacks is emptied, or it would be imported with the new ones.
    old = {plain(file.stem): file for file in table_files(path)} if path.is_dir() else {}
    names = [
        name for name in contents if name in wanted or name in old or (name == "assumptions" and assumed[1:])
    ]
    files = {path / f"{name}.csv": _csv_bytes(contents[name]) for name in names}
    return _write(files, [old[name] for name in names if name in old], overwrite)


def _rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    return frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)


def _assumption_rows(network: Network) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("kind", "table", "what", "value", "ids")]
    for each in network.assumptions:
        ids = " ".join(each.ids)
        if len(ids) > _MOST_IDS_CHARACTERS:
            ids = f"{ids[:_MOST_IDS_CHARACTERS].rpartition(' ')[0]} ... {len(each.ids):,} in all"
        rows.append((each.kind, each.table, each.what, each.value, ids))
    return rows


def _csv_bytes(rows: CellRows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    # Without a byte-order mark, Excel reads anything but ASCII in the local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else shield(cell)


def _write(files: dict[Path, bytes], in_the_way: list[Path], overwrite: bool) -> list[Path]:
    if not overwrite and (existing := [path for path in in_the_way if os.path.lexists(path)]):
        remedy = "Choose another place, or ask to overwrite it (--overwrite)"
        raise InputError(Problem("The file already exists", remedy, file=str(existing[0])))
    first = next(iter(files))
    try:
        first.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(files)
    except OSError as error:
        failed = error.filename if error.filename in files else first
        raise GridriskError(f"Cannot write {failed}: {error.strerror}.") from None
    return list(files)
