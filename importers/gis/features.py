"""The layers' features as rows of the tables, by a mapping."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gridrisk.arrays import Bools, Ints
from gridrisk.errors import InputError, Problem, suggest
from gridrisk.files.marks import Marks
from gridrisk.files.sheets import Unreadable
from gridrisk.files.values import as_number, as_text, as_truth, trimmed
from gridrisk.inputs import limits
from gridrisk.inputs.text import legible
from gridrisk.messages import msg
from gridrisk.network.notation import phases_named
from gridrisk.prepare.checks.findings import MOST_ALIKE

from ..notes import Names, Notes
from .layers import LINES, Layer
from .mapping import TABLES, UNDECIDED, UNITS, Entry, Mapping, Origin, Target, targets
from .plane import Plane

DRAFT_ONE = "`gridrisk template mapping.toml --layers PATH` drafts a mapping file, and --mapping uses it"

_NULLS = ("", "null", "<null>", "n/a", "nan")
_WORDS = {"level": ("lv", "mv"), "hv_winding": ("d", "y", "yn", "zn"), "lv_winding": ("d", "y", "yn", "zn")}


@dataclass
class Features:
    """A frame for each table, with its ``targets``, and each feature's ``shape`` in the plane and ``layer``.

    ``blamed`` has the rows of each problem in a cell.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    blamed: dict[Problem, list[tuple[str, str]]] = field(default_factory=dict)


def texts(cells: np.ndarray) -> tuple[Ints, list[str]]:
    """The distinct cells as text, a blank as "", and each cell's place among them."""
    codes, distinct = pd.factorize(_hashable(cells))
    words = [_text(cell) for cell in trimmed(distinct.tolist())]
    merged, kept = pd.factorize(np.array([*words, ""], dtype=object))
    return merged[codes].astype(np.int64), kept.tolist()


def joined_texts(columns: list[np.ndarray]) -> np.ndarray:
    """Each row's cells as one text, with spaces between them."""
    words = (np.array(distinct, dtype=object)[codes] for codes, distinct in map(texts, columns))
    return np.array([" ".join(filter(None, row)) for row in zip(*words, strict=True)], object)


def _hashable(cells: np.ndarray) -> np.ndarray:
    if cells.dtype == np.float32:  # 0.4 must not become 0.4000000059
        return cells.astype(str).astype(float)
    if cells.dtype == object and not set(map(type, cells)) <= {str, type(None)}:
        return np.array([None if cell is None else str(cell) for cell in cells], dtype=object)
    return cells


def _text(cell: Any) -> str:
    text = str(cell) if type(cell) is int else as_text(cell, from_csv=False)
    text = legible(text).replace("\0", "") if isinstance(text, str) else str(cell)
    return "" if text.casefold() in _NULLS else text


def chosen_rows(layer: Layer, entry: Entry) -> Ints:
    """The rows that an entry's ``only`` and ``skip`` leave."""
    kept = np.ones(len(layer.content.shapes), bool)
    for choice, wanted in ((entry.only, True), (entry.skip, False)):
        for name, listed in choice.items():
            codes, words = texts(_column(layer, name)) if len(kept) else (np.empty(0, int), [])
            among = {_text(each).casefold() for each in listed}
            kept &= np.array([word.casefold() in among for word in words], bool)[codes] == wanted
    return np.flatnonzero(kept)


def _column(layer: Layer, name: str) -> np.ndarray:
    columns = layer.content.columns
    found = name if name in columns else {each.casefold(): each for each in columns}.get(name.casefold())
    if found is None:
        remedy = suggest(
            name[:80], columns, f'For the same text in every row, write {{ value = "{name:.80}" }}'
        )
        raise InputError(Problem(f"The layer has no column '{name:.80}'", remedy, layer.place))
    return columns[found]


def read_features(
    layers: dict[str, Layer], mapping: Mapping, file: str | None, plane: Plane, notes: Notes, decimal: str
) -> Features:
    """All that the mapping takes. ``file`` is the mapping's, unless it was guessed."""
    if problems := list(_mistakes(layers, mapping, file)):
        raise InputError(problems)
    features, branches = Features(), Names(notes)
    for table in TABLES:
        names = branches if table in ("lines", "transformers") else Names(notes)
        frames = [
            _Reading(table, layers[entry.layer], entry, decimal).frame(
                plane,
                entry.crs or (None if _states_system(layers[entry.layer]) else mapping.crs),
                names,
                features,
                notes,
            )
            for entry in getattr(mapping, table)
        ]
        filled = [frame for frame in frames if len(frame)]
        features.tables[table] = pd.concat(filled, ignore_index=True) if filled else blank_frame(table, 0)
        limits.check_count(len(features.tables[table]), table)
    if mapping.source_at and mapping.lines:
        entry, count = mapping.lines[0], len(mapping.source_at)
        layer = layers[entry.layer]
        crs = entry.crs or (None if _states_system(layer) else mapping.crs)
        given = blank_frame("sources", count).assign(
            id=[f"source {number + 1}" for number in range(count)],
            shape=plane.shapes(layer, shapely.points(mapping.source_at), crs),
            layer="source_at",
        )
        both = [each for each in (features.tables["sources"], given[given["shape"].notna()]) if len(each)]
        features.tables["sources"] = pd.concat(both, ignore_index=True) if both else given[:0]
    return features


def _states_system(layer: Layer) -> bool:
    return layer.content.crs is not None and '["Undefined' not in layer.content.crs[:30]


def blank_frame(table: str, count: int) -> pd.DataFrame:
    """Rows with nothing in them."""
    kinds = {name: target.type for name, target in targets(table).items()} | {"shape": "", "layer": ""}
    return pd.DataFrame(
        {
            name: np.full(count, np.nan) if kind in ("number", "integer") else np.full(count, None, object)
            for name, kind in kinds.items()
        }
    )


def _mistakes(layers: dict[str, Layer], mapping: Mapping, file: str | None) -> Iterator[Problem]:
    for table, entry in mapping.entries():
        if entry.layer not in layers:
            remedy = suggest(entry.layer[:80], layers, f"The layers are {', '.join(layers):.300}")
            yield Problem(f"There is no layer '{entry.layer:.80}'", remedy, file)
            continue
        place = f"{file}, {table} from {entry.layer}" if file else layers[entry.layer].place
        fill = "Put it in place of the ?" if file else f"Say so in a mapping file: {DRAFT_ONE}"
        for name, origin in entry.origins.items():
            target, column = targets(table).get(name), " and ".join(origin.column) or None
            if target is None:
                remedy = suggest(name[:80], targets(table), "The keys are the table's columns")
                yield Problem(f"Unknown key '{name:.80}'", remedy, place)
                continue
            units = UNITS.get(target.unit or "", {})
            if origin.unit is not None and origin.unit not in units:
                known = f"The units of {name} are {', '.join(units)}" if units else f"{name} takes no unit"
                if origin.unit == UNDECIDED:
                    yield Problem(f"The unit is unknown. {known}", fill, place, column=column)
                else:
                    yield Problem(f"Unknown unit '{origin.unit:.40}'", known, place, column=column)
            if origin.value == UNDECIDED:
                yield Problem(f"Nothing tells what {name} is", fill, place)
            if codes := [key for key, value in (origin.values or {}).items() if value == UNDECIDED]:
                listed = ", ".join(f"'{code:.40}'" for code in codes[:8])
                yield Problem(f"It is unknown which {name} is meant by {listed}", fill, place, column=column)


class _Reading:
    """One entry of a mapping, applied to its layer."""

    def __init__(self, table: str, layer: Layer, entry: Entry, decimal: str) -> None:
        self._table, self._layer, self._entry, self._decimal = table, layer, entry, decimal
        self._rows = chosen_rows(layer, entry)
        self._unread: list[tuple[Unreadable, str | None, Ints]] = []

    def frame(
        self, plane: Plane, crs: str | None, names: Names, features: Features, notes: Notes
    ) -> pd.DataFrame:
        table, layer = self._table, self._layer
        frame = blank_frame(table, len(self._rows))
        if frame.empty:
            return frame
        for name, origin in self._entry.origins.items():
            frame[name] = self._cells(name, targets(table)[name], origin)
        shapes = plane.shapes(layer, layer.content.shapes[self._rows], crs)
        placed = shapely.get_dimensions(shapes) == LINES if table == "lines" else ~shapely.is_missing(shapes)
        if not placed.any():
            message = f"The layer has no {'lines' if table == 'lines' else 'shapes'}"
            raise InputError(Problem(message, "Check that it is the right layer", layer.place))
        repeated = self._repeated(frame, shapes)
        unnamed = frame["id"].isna().to_numpy()
        frame.loc[unnamed, "id"] = [f"{layer.name}.{row + 1}" for row in self._rows[unnamed]]
        notes.skip(msg("gis.no_shape", layer=layer.name), table, frame["id"][~placed])
        if not placed.all():
            notes.warn(msg("gis.shapes_missing", layer=layer.name, n=int((~placed).sum())))
        notes.skip(msg("gis.drawn_twice"), table, frame["id"][repeated & placed])
        kept = placed & ~repeated
        frame.loc[kept, "id"] = [names.claim(name, table) for name in frame["id"][kept]]
        what = msg("gis.no_id")
        notes.assume(what, msg("gis.layer_and_row"), table, frame["id"][unnamed & kept])
        for reason, column, rows in self._unread:
            if len(rows := rows[kept[rows]]):
                ids, row = frame["id"].iloc[rows].tolist(), int(self._rows[rows[0]]) + 1
                more = f" ({len(ids):,} rows)" if len(ids) > 1 else ""
                problem = Problem(
                    reason.message + more, reason.remedy, layer.place, row, column, table, ids[0]
                )
                features.blamed[problem] = [(table, name) for name in ids]
        return frame.assign(shape=shapes, layer=layer.name)[kept]

    def _repeated(self, frame: pd.DataFrame, shapes: np.ndarray) -> Bools:
        """The features that repeat an earlier one's id, cells and shape."""
        alike = (frame["id"].notna() & frame["id"].duplicated(keep=False)).to_numpy()
        repeated = np.zeros(len(frame), bool)
        if alike.any():
            drawn = shapely.to_wkb(shapely.normalize(shapes[alike]))
            repeated[alike] = frame[alike].assign(shape=drawn).duplicated()
        return repeated

    def _cells(self, name: str, target: Target, origin: Origin) -> np.ndarray:
        columns = [_column(self._layer, each)[self._rows] for each in origin.column]
        if target.type in ("string", "boolean"):
            if len(columns) > 1:
                columns = [joined_texts(columns)]
            return self._read(
                name, target, origin, columns[0] if columns else None, " and ".join(origin.column)
            )
        parts = np.array(
            [self._read(name, target, origin, *each) for each in zip(columns, origin.column, strict=True)]
            or [self._read(name, target, origin, None, "")],
            dtype=float,
        )
        size = origin.scale * (UNITS[target.unit or ""][origin.unit] if origin.unit else 1)
        with np.errstate(over="ignore", invalid="ignore"):
            total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
            total = total / round(1 / size) if size == 1e-3 else total * size
        return np.where(target.positive & (total == 0), np.nan, total)

    def _read(self, name: str, target: Target, origin: Origin, cells: Any, header: str) -> np.ndarray:
        """One column's cells, each distinct one being read once."""
        numeric = target.type in ("number", "integer")
        meant: list[Any]
        if cells is None:
            codes, meant = np.zeros(len(self._rows), np.int64), [origin.value]
        elif origin.values is not None:
            codes, words = texts(cells)
            values = {_text(key).strip().casefold(): value for key, value in origin.values.items()}
            remedy = f"Add it to the values of {name} in the mapping file"
            meant = [
                values.get(word.casefold(), word and Unreadable(f"'{word:.80}' has no meaning given", remedy))
                for word in words
            ]
        elif numeric and cells.dtype.kind in "iuf":
            return _hashable(cells).astype(float)
        else:
            codes, meant = texts(cells)
        marks = Marks.seen_in([meant]).settled(self._decimal, None) if numeric else Marks()
        read: list[Any] = [None if each == "" else _converted(name, target, each, marks) for each in meant]
        if name == "normally_open" and origin.values is None and {"NO"} == set(meant) - {"", "NC"}:
            two_ways = Unreadable(
                "'NO' can be read two ways: as normally open or as no", "Write true or false"
            )
            read[meant.index("NO")] = two_ways
        wrong = [code for code, each in enumerate(read) if isinstance(each, Unreadable)]
        for code in wrong[:MOST_ALIKE]:
            self._unread.append((read[code], header or None, np.flatnonzero(codes == code)))
        if rest := wrong[MOST_ALIKE:]:
            self._unread.append((read[rest[0]], header or None, np.flatnonzero(np.isin(codes, rest))))
        return np.array([None if isinstance(each, Unreadable) else each for each in read], object)[codes]


def _converted(name: str, target: Target, cell: Any, marks: Marks) -> Any:
    if isinstance(cell, Unreadable):
        return cell
    if target.type == "boolean":
        return as_truth(cell)
    if target.type != "string":
        return as_number(cell, marks)
    text = cell if isinstance(cell, str) else _text(cell)
    if name == "phases":
        wrong = Unreadable(f"'{text:.80}' is not a set of phases", "Give letters, such as ABC, CA or B")
        return phases_named(text) or wrong
    if name in _WORDS and text.casefold() not in _WORDS[name]:
        return Unreadable(f"'{text:.80}' is no {name}", f"Give one of {', '.join(_WORDS[name])}")
    return text.casefold() if name in (*_WORDS, "kind") else text
