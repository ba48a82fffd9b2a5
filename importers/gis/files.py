"""Finding the files of layers, and making copies of them that GDAL can be trusted with.

GDAL picks a driver by looking at what it is given, follows addresses in some files, runs the SQL of others,
and reads a cut-off shapefile without a word. So it never gets a user's file: only a checked copy, under a
name that admits one driver.
"""

import json
import re
import sqlite3
import struct
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits
from gridrisk.inputs.text import read_text

from ..containers import ModelFile, model_files

FINDINGS_NAME = "gridrisk_findings"
EXPORT_AGAIN = "Export or copy it again"

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SUFFIXES = (".gpkg", ".gpkg-wal", ".geojson", ".json", *_SHAPEFILE_PARTS)
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_SYSTEM_NAME = re.compile(r"(?:urn:ogc:def:crs:)?(EPSG|ESRI|OGC):(?:[\d.]*:)?(\w+)", re.I)


@dataclass(frozen=True)
class SafeCopy:
    """What pyogrio is to open, and what the file says of itself. ``crs`` is text for pyproj."""

    source: str
    driver: str
    options: Mapping[str, Any] = field(default_factory=dict)
    crs: str | None = None
    count: int | None = None
    feature_ids: list[Any] | None = None
    code_page: str | None = None


def suffix_of(file: ModelFile) -> str:
    """The file's ending, in lower case."""
    return Path(file.place).suffix.lower()


def holds_layers(path: Path) -> bool:
    """Whether there is a file of layers at the path."""
    try:
        with layer_files(path) as files:
            return any(map(is_main_file, files))
    except InputError:
        # What is wrong with an archive, or with a file over the limit, is for the reader to say.
        names = (each.name for each in path.iterdir()) if path.is_dir() else [path.name]
        return any(name.lower().endswith((".gpkg", ".geojson", ".shp", ".zip")) for name in names)


@contextmanager
def layer_files(path: Path) -> Iterator[list[ModelFile]]:
    """The files at the path. A single file brings those that belong to it."""
    paths = [path]
    if path.is_file() and path.suffix.lower() in (".gpkg", *_SHAPEFILE_PARTS):
        endings = (".gpkg", ".gpkg-wal") if path.suffix.lower() == ".gpkg" else _SHAPEFILE_PARTS
        names = {f"{path.stem}{ending}".lower() for ending in endings}
        paths = sorted(each for each in path.parent.iterdir() if each.name.lower() in names)
    with ExitStack() as stack:
        yield [file for each in paths for file in stack.enter_context(model_files(each, _SUFFIXES))]


def is_main_file(file: ModelFile) -> bool:
    """Whether this is the file that stands for a layer, or a GeoPackage. gridrisk's own findings are not."""
    if suffix_of(file) not in (".json", ".geojson"):
        return suffix_of(file) in (".gpkg", ".shp")
    start = file.start().replace(b"\0", b"")
    if f'"{FINDINGS_NAME}"'.encode() in start[:200]:
        return False
    return suffix_of(file) == ".geojson" or bool(re.search(rb'"type"\s*:\s*"Feature(Collection)?"', start))


def companions(file: ModelFile, files: list[ModelFile]) -> dict[str, ModelFile]:
    """The files of the same name, by their endings."""
    stem = file.place.rpartition(".")[0].lower()
    return {suffix_of(each): each for each in files if each.place.rpartition(".")[0].lower() == stem}


def _copy(file: ModelFile, copy: Path) -> None:
    with copy.open("wb") as stream:
        stream.writelines(file.chunks())


def _damaged(file: ModelFile, reason: str) -> InputError:
    return InputError(Problem(f"The file is cut off or damaged ({reason:.150})", EXPORT_AGAIN, file.place))


def copy_geopackage(parts: Mapping[str, ModelFile], stem: Path) -> tuple[SafeCopy, list[str], list[str]]:
    """A copy with nothing but plain tables. Also the names of its layers, and of those that were views."""
    file, copy = parts[".gpkg"], stem.with_suffix(".gpkg")
    for ending, part in parts.items():
        if ending.startswith(".gpkg"):  # while a GIS has the file open, the latest edits are in .gpkg-wal
            _copy(part, stem.with_suffix(ending))
    try:
        with closing(sqlite3.connect(copy, isolation_level=None)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            database.execute("PRAGMA journal_mode = DELETE")
            database.execute("PRAGMA writable_schema = ON")
            plain = "type = 'table' AND rootpage > 0 AND sql LIKE 'CREATE TABLE%'"
            database.execute(f"DELETE FROM sqlite_master WHERE NOT coalesce({plain} OR type = 'index', 0)")
        with closing(sqlite3.connect(copy)) as database:
            tables = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
            for (table,) in database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table'"
            ).fetchall():
                hidden = "SELECT count(*) FROM pragma_table_xinfo(?) WHERE hidden = 2"
                if database.execute(hidden, [table]).fetchone()[0]:
                    message = f"Table {table:.80} has a column that is computed as it is read"
                    raise InputError(Problem(message, "Export the layers to a new GeoPackage", file.place))
            listed = database.execute("SELECT table_name FROM gpkg_contents WHERE data_type = 'features'")
            names = [str(name) for (name,) in listed]
            pages, size = (
                database.execute(f"PRAGMA page_{each}").fetchone()[0] for each in ("count", "size")
            )
    except (sqlite3.Error, UnicodeError, AttributeError) as error:
        raise _damaged(file, str(error)) from None
    if copy.stat().st_size < pages * size or (file.size % size and ".gpkg-wal" not in parts):
        raise _damaged(file, "it is shorter than its header says")
    layers = [name for name in names if name.lower() in tables]
    return SafeCopy(f"GPKG:{copy}", "GPKG"), layers, [name for name in names if name not in layers]


def copy_shapefile(parts: Mapping[str, ModelFile], stem: Path) -> SafeCopy:
    """A copy of a shapefile whose three files are whole and agree with each other."""
    main = next(parts[ending] for ending in _SHAPEFILE_PARTS if ending in parts)
    for ending, holds in ((".shp", "shapes"), (".shx", "index"), (".dbf", "columns")):
        if ending not in parts:
            message = f"The shapefile lacks its {ending} file, which holds its {holds}"
            raise InputError(Problem(message, "Copy all the files of that name together", main.place))
        _copy(parts[ending], stem.with_suffix(ending))
    for file in (parts[".shp"], parts[".shx"]):
        header = file.start(100)
        if len(header) < 100 or not header.startswith(_SHAPEFILE_SIGNATURE):
            raise _damaged(file, "it has no shapefile header")
        if file.size < 2 * struct.unpack_from(">I", header, 24)[0]:
            raise _damaged(file, "it is shorter than its header says")
    table = parts[".dbf"].read()
    count, header_bytes, row_bytes = struct.unpack_from("<IHH", table.ljust(12, b"\xff"), 4)
    if len(table) < header_bytes + count * row_bytes or header_bytes <= 32:
        raise _damaged(parts[".dbf"], "it is shorter than its header says")
    if (shapes := (parts[".shx"].size - 100) // 8) != count:
        message = f"The shapefile has {shapes:,} shapes but {count:,} rows in its .dbf file"
        raise InputError(Problem(message, "Export it again, and edit the .dbf only in a GIS", main.place))
    options = {}
    if ".cpg" in parts:
        _copy(parts[".cpg"], stem.with_suffix(".cpg"))
    elif _is_utf8(table[header_bytes:]):
        options["encoding"] = "utf-8"
    crs = parts[".prj"].start(1 << 16).decode("utf-8-sig", "replace").strip() if ".prj" in parts else None
    deleted = table[header_bytes : header_bytes + count * row_bytes : max(row_bytes, 1)].count(b"*")
    return SafeCopy(str(stem.with_suffix(".shp")), "ESRI Shapefile", options, crs or None, count - deleted)


def _is_utf8(text: bytes) -> bool:
    try:
        return not text.decode().isascii()
    except UnicodeError:
        return False


def copy_geojson(file: ModelFile, stem: Path, code_page: str) -> SafeCopy:
    """A copy, in UTF-8, of well-formed JSON that names no address."""
    copy = stem.with_suffix(".geojson")
    _copy(file, copy)
    try:
        text, encoding = read_text(copy, limits.MODEL_MB, code_page)
    except InputError:
        raise _damaged(file, "it is not text") from None
    ids: list[Any] = []

    def outline(members: list[tuple[str, Any]]) -> Any:
        """An object without its bulk, so that little of the file is in memory at a time."""
        given = dict(members)
        for key, value in members:
            if isinstance(value, dict) and key.partition("\0")[0].lower() == "crs":
                _system(value, file)
        if given.get("type") == "Feature" and ("geometry" in given or "properties" in given):
            ids.append(given.get("id"))
            return True
        return None if "coordinates" in given else given

    try:
        whole = json.loads(text, object_pairs_hook=outline, parse_float=len)
    except RecursionError:
        raise InputError(Problem("The JSON is nested too deeply", EXPORT_AGAIN, file.place)) from None
    except ValueError as error:
        raise _damaged(file, str(error)) from None
    features = [True] if whole is True else whole.get("features") if isinstance(whole, dict) else None
    if not isinstance(features, list) or any(each is not True for each in features):
        message = "This is not a GeoJSON collection of features"
        raise InputError(Problem(message, "Export the layer as GeoJSON, or as a GeoPackage", file.place))
    limits.check_count(len(features), "features", file.place)
    stated = whole.get("crs") if isinstance(whole, dict) else None
    copy.write_text(text, "utf-8")
    return SafeCopy(
        f"GeoJSON:{copy}",
        "GeoJSON",
        {"DATE_AS_STRING": "YES", "ARRAY_AS_STRING": "YES"},
        _system(stated, file) if isinstance(stated, dict) else None,
        len(features),
        ids if len(ids) == len(features) and all(type(each) is int for each in ids) else None,
        None if encoding.startswith("utf") else encoding,
    )


def _system(crs: dict[str, Any], file: ModelFile) -> str:
    """The code of the coordinate system that a ``crs`` member of the 2008 specification names."""
    properties = crs.get("properties")
    if crs.keys() == {"type", "properties"} and isinstance(properties, dict) and len(properties) == 1:
        kind, name = str(crs["type"]).lower(), str(*properties.values())[:200]
        if kind == "epsg" and name.isdecimal():
            return f"EPSG:{name}"
        if kind == "name" and (named := _SYSTEM_NAME.fullmatch(name)):
            return f"{named[1].upper()}:{named[2]}"
    message = "The coordinate system is given by a link or an unknown name, which is not followed"
    raise InputError(Problem(message, "Export the layer with an EPSG code", file.place))
