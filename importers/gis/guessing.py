"""A mapping made from the layers' own names, columns and values. What they do not tell is marked ``?``."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from gridrisk.errors import InputError, Problem
from gridrisk.files.headers import near_miss, plain
from gridrisk.files.marks import Marks
from gridrisk.files.values import as_number, as_truth
from gridrisk.network.notation import phases_named
from gridrisk.network.schema import schema

from . import vocabulary as known
from .features import chosen_rows, texts
from .layers import LINES, Layer
from .mapping import TABLES, UNDECIDED, UNITS, Entry, Mapping, Origin, targets
from .plane import Plane
from .vocabulary import meaning, words

_SHAPEFILE_NAME_CHARACTERS = 10
_MOST_CODES = 60
_LARGEST_KIOSK_KVA = 2500
_ALSO_VOLTAGES = (20, 30, 35, 120, 230, 380)  # codes that could be kV or volts
_WEIGHTY = ("length_km", "peak_kw", "kva", "r1_ohm_km", "x1_ohm_km", "mva_3ph")
_OTHER_SPELLINGS = {"feet": "ft", "miles": "mi", "meters": "m", "metres": "m", "pct": "%"}
_ENERGIES = {
    r"month|mes": "kWh/month",
    r"(year|annual).*mwh|mwh.*(year|annual)": "MWh/year",
    "year|annual": "kWh/year",
}


def guess_mapping(layers: dict[str, Layer]) -> Mapping:
    """An entry for each layer that is recognised."""
    entries: dict[str, list[Entry]] = {table: [] for table in TABLES}
    for name, layer in layers.items():
        for table, label, only in _tables_in(layer):
            entries[table].append(_Guess(table, layer, label, Entry(layer=name, only=only)).entry())
    mapping = Mapping.model_validate(entries)
    _refuse_copies([layers[name] for name in dict.fromkeys(entry.layer for _, entry in mapping.entries())])
    return mapping


def _refuse_copies(layers: list[Layer]) -> None:
    """Layers often lie beside an archive or an export of themselves, which would double the load."""
    seen: dict[Any, Layer] = {}
    for layer in layers:
        shapes = layer.content.shapes
        key = layer.name.casefold(), len(shapes), shapely.total_bounds(shapes).astype(np.float32).tobytes()
        if seen.setdefault(key, layer) is not layer:
            message = f"This layer seems to be a copy of {seen[key].place}"
            raise InputError(Problem(message, "Move one of them away", layer.place))


def _tables_in(layer: Layer) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The table that a layer is, with the name that tells. In a layer of several kinds, a column does."""
    name = words(layer.name)
    if re.search(known.OTHER_THINGS, name) and not re.search(r"line|transf|servic", name):
        return
    dimensions = shapely.get_dimensions(layer.content.shapes)
    drawn = dimensions[dimensions >= 0]
    if not len(dimensions):
        return
    mixed = 0 < (drawn == LINES).sum() < len(drawn)
    table = _table_named(layer.name, (drawn == LINES).sum() > len(drawn) / 2, layer)
    if mixed or table is None:
        for column in _named(layer.content.columns, known.KINDS_OF_FEATURE):
            codes, kinds = texts(layer.content.columns[column])
            found = {
                kind: _table_named(kind, bool((dimensions[codes == code] == LINES).any()))
                for code, kind in enumerate(kinds[:_MOST_CODES])
                if kind
            }
            if len(set(found.values()) - {None}) > 1:
                yield from ((each, kind, {column: [kind]}) for kind, each in found.items() if each)
                return
    if table:
        yield table, layer.name, {}


def _table_named(name: str, of_lines: bool, layer: Layer | None = None) -> str | None:
    if plain(name) in TABLES:
        return plain(name)
    table = meaning(name, known.POINT_LAYERS)
    if table == "sources" and layer and "source" not in words(name) and _has_small_ratings(layer):
        return "transformers"  # a substation, in much of the world, is any kiosk
    if not of_lines:
        return table
    if table in ("transformers", "devices") and not re.search(r"line|cable|conductor", words(name)):
        return table
    signs = " ".join(
        [known.COLUMNS["lines"]["conductor"], known.METALS["conductor"], known.COLUMNS["lines"]["kv"]]
    )
    named = re.search(known.LINE_LAYERS, words(name)) or meaning(name, known.LEVELS)
    return "lines" if named or (layer and _named(layer.content.columns, signs)) else None


def _has_small_ratings(layer: Layer) -> bool:
    columns = layer.content.columns
    ratings = [columns[name] for name in columns if "kva" in plain(name) and columns[name].dtype.kind in "if"]
    return any(((each > 0) & (each <= _LARGEST_KIOSK_KVA)).mean() > 0.5 for each in ratings)


def _named(columns: Any, names: str) -> list[str]:
    """The columns of these names, in the names' order. A shapefile keeps the first ten letters of a name."""
    return [column for name in names.split() for column in columns if _is_called(column, name)]


def _is_called(column: str, name: str) -> bool:
    cut = len(column) == _SHAPEFILE_NAME_CHARACTERS and len(plain(column)) >= 8
    return name.startswith(plain(column)) if cut else name == plain(column)


class _Guess:
    """The entry of one layer. ``label`` is the name that told its table, and may tell more."""

    def __init__(self, table: str, layer: Layer, label: str, entry: Entry) -> None:
        self._table, self._layer, self._label, self._entry = table, layer, label, entry
        self._rows = chosen_rows(layer, entry)
        self._texts: dict[str, list[str]] = {}
        self._free = [name for name in layer.content.columns if name not in entry.only and self._values(name)]
        self._origins: dict[str, Origin] = {}

    def entry(self) -> Entry:
        skip = {
            column: gone
            for column in _named(self._free, known.LIFE_CYCLE)
            if (
                gone := [
                    each for each in self._values(column) if re.search(known.NOT_IN_SERVICE, words(each))
                ]
            )
        }
        if skip:
            self._rows = chosen_rows(self._layer, self._entry.model_copy(update={"skip": skip}))
            self._texts.clear()
        self._take_own_names()
        self._take_groups()
        for name, usual in known.COLUMNS[self._table].items():
            if name in targets(self._table) and name not in self._origins:
                self._take_usual(name, usual)
        self._take_from_label()
        self._mark_unknown_units()
        ordered = {name: self._origins[name] for name in targets(self._table) if name in self._origins}
        return Entry.model_validate(
            {"layer": self._entry.layer, "only": self._entry.only, "skip": skip} | ordered
        )

    def _values(self, column: str) -> list[str]:
        if column not in self._texts:
            cells = self._layer.content.columns[column][self._rows]
            # Of a column of measurements, a few tell enough.
            cells = np.unique(cells)[-1000:] if cells.dtype.kind == "f" else cells
            self._texts[column] = [word for word in texts(cells)[1] if word]
        return self._texts[column]

    def _numbers(self, column: str) -> list[float]:
        """The column's distinct numbers; none unless most of its values are numbers."""
        read = [as_number(each, Marks.with_decimal(".")) for each in self._values(column)[:1000]]
        numbers = [each for each in read if isinstance(each, float)]
        return numbers if 2 * len(numbers) > len(read) else []

    def _take(self, name: str, origin: Origin | None) -> bool:
        if origin is not None:
            self._origins[name] = origin
            self._free = [each for each in self._free if each not in origin.column]
        return origin is not None

    def _take_own_names(self) -> None:
        wanted = targets(self._table)
        for column in list(self._free):
            fits = [name for name in wanted if plain(name) == plain(column)] or [
                name for name in wanted if name[:_SHAPEFILE_NAME_CHARACTERS] == column.casefold()
            ]
            if len(fits) == 1 and fits[0] not in self._origins:
                name = fits[0]
                coded = name in ("phases", "kind", "normally_open") or (
                    name.endswith("kv") and not self._numbers(column)
                )
                origin = self._origin(name, column, None) if coded else Origin(column=(column,))
                self._take(
                    name, origin or (Origin(column=(column,)) if plain(self._label) in TABLES else None)
                )

    def _take_groups(self) -> None:
        for name in known.METALS if self._table == "lines" else ():
            metals, sizes = (_named(self._free, names[name]) for names in (known.METALS, known.SIZES))
            sizes = sizes or _named(self._free, " ".join(f"{each}mm2" for each in known.SIZES[name].split()))
            if sizes and name not in self._origins:
                self._take(name, Origin(column=(*metals[:1], sizes[0])))
        units = [each for each in self._free if re.fullmatch(known.UNIT_RATINGS, plain(each))]
        whole = [each for each in _named(self._free, "ratedkva") if 0 not in self._numbers(each)]
        if self._table == "transformers" and units and not whole and "kva" not in self._origins:
            self._take("kva", Origin(column=tuple(units)))

    def _take_usual(self, name: str, usual: str) -> None:
        units = UNITS.get(targets(self._table)[name].unit or "", {})
        endings = {plain(each.replace("/", per)): each for each in units for per in ("", "per")}
        endings |= {word: unit for word, unit in _OTHER_SPELLINGS.items() if unit in units}
        for stem in usual.split():
            for column in self._free:
                ending = plain(column).removeprefix(stem) if plain(column).startswith(stem) else None
                if ending in endings or (len(stem) > 1 and _is_called(column, stem)):
                    in_stem = (
                        unit for each, unit in endings.items() if len(each) > 1 and stem.endswith(each)
                    )
                    unit = endings.get(ending or "") or next(in_stem, None)
                    if self._take(name, self._origin(name, column, unit)):
                        return

    def _origin(self, name: str, column: str, unit: str | None) -> Origin | None:
        """How a column is to be read, or ``None`` if its values show that it is something else."""
        values, target = self._values(column), targets(self._table)[name]
        if name.endswith("kv"):
            return self._voltage(name, column, unit)
        if name == "phases":
            return self._coded(column, lambda each: _phases(each, column, self._table), phases_named)
        if name == "kind" and self._table in ("lines", "devices"):
            kinds = known.LINE_KINDS if self._table == "lines" else known.DEVICE_KINDS
            if not any(meaning(each, kinds) for each in values):
                return None
            otherwise = "" if self._table == "lines" else meaning(self._label, kinds) or UNDECIDED
            choices = schema(self._table).columns["kind"].choices
            return self._coded(
                column,
                lambda each: meaning(each, kinds) or otherwise,
                lambda each: each.casefold() in choices,
            )
        if name == "normally_open":
            return self._state(column)
        if name == "category":
            return self._coded(
                column,
                lambda each: meaning(each, known.CATEGORIES) or each,
                lambda each: not meaning(each, known.CATEGORIES),
            )
        if name.endswith("winding"):
            return self._coded(column, lambda each: meaning(each, known.WINDINGS) or "")
        if (
            name == "id"
            and plain(column) not in ("id", "facilityid")
            and 2 * len(values) < min(len(self._rows), 1000)
        ):
            return None
        if target.type == "string":
            return Origin(column=(column,))
        if not self._numbers(column):
            return None
        return Origin(column=(column,), unit=unit or self._unit(name, column))

    def _coded(
        self, column: str, read: Callable[[str], Any], is_plain: Callable[[str], Any] | None = None
    ) -> Origin | None:
        values = self._values(column)
        if is_plain and all(map(is_plain, values)):
            return Origin(column=(column,))
        if len(values) > _MOST_CODES:
            return None
        return Origin(column=(column,), values={each: read(each) for each in sorted(values)})

    def _unit(self, name: str, column: str) -> str | None:
        """The unit of a column whose name has none."""
        if name == "length_km":
            return self._length_unit(column)
        if name == "average_kw":
            return next(
                (unit for sign, unit in _ENERGIES.items() if re.search(sign, plain(column))), UNDECIDED
            )
        if name == "fault_ka":
            return "A" if max(self._numbers(column)) > 100 else "kA"
        typical = np.median(self._numbers(column))
        if (name == "kva" and not 3 < typical < 20_000) or (name == "z_percent" and not 0.5 < typical < 30):
            return UNDECIDED
        return UNDECIDED if name.endswith("_ohm_km") or name == "peak_kw" else None

    def _length_unit(self, column: str) -> str:
        """The unit in which the stated lengths are those that are drawn."""
        try:
            plane = Plane()
            shapes = plane.shapes(self._layer, self._layer.content.shapes[self._rows[:1000]], None)
        except InputError:
            return UNDECIDED
        codes, distinct = texts(self._layer.content.columns[column][self._rows[:1000]])
        read = (as_number(each, Marks.with_decimal(".")) for each in distinct)
        stated = np.array([each if isinstance(each, float) else 0 for each in read])[codes]
        given = (stated > 0) & (shapely.length(shapes) > 0)
        size_km = np.median(shapely.length(shapes[given]) / 1000 / stated[given]) if given.any() else 0
        return next((unit for unit, size in UNITS["km"].items() if 0.8 < size_km / size < 1.1), UNDECIDED)

    @cached_property
    def _level(self) -> str | None:
        return meaning(self._label, known.LEVELS)

    def _voltage(self, name: str, column: str, unit: str | None) -> Origin | None:
        values, numbers = self._values(column), [each for each in self._numbers(column) if each]
        level = {"hv_kv": "mv", "lv_kv": "lv"}.get(name, "mv" if self._table == "sources" else self._level)
        if len(self._numbers(column)) < len(values):
            if all(meaning(each, known.LEVELS) for each in values) and "level" in targets(self._table):
                self._take("level", self._coded(column, lambda each: meaning(each, known.LEVELS)))
                return None
            return self._coded(column, lambda each: _written_kv(each, level))
        if unit or not numbers:
            return Origin(column=(column,), unit=unit)
        codes = known.LOW_VOLTAGE_CODES | known.MEDIUM_VOLTAGE_CODES
        if (
            re.match(known.CODED_VOLTAGES, plain(column))
            and max(numbers) < 400
            and all(each % 5 == 0 for each in numbers)
        ):
            fitting = {"lv": known.LOW_VOLTAGE_CODES, "mv": known.MEDIUM_VOLTAGE_CODES}.get(
                level or "", codes
            )
            if any(each in fitting for each in numbers):
                allowed = codes if name == "lv_kv" else fitting
                signs = " ".join(map(plain, self._layer.content.columns))
                if level is None and not re.search("phasedesig|nomvolt", signs):
                    allowed = {code: kv for code, kv in codes.items() if code not in _ALSO_VOLTAGES}
                return self._coded(
                    column, lambda each: allowed.get(int(float(each)), UNDECIDED) if float(each) else ""
                )
        if max(numbers) < 100:
            return Origin(column=(column,), unit="kV")
        if min(numbers) >= (1000 if level == "mv" else 100):
            return Origin(column=(column,), unit="V")
        return self._coded(column, lambda each: _written_kv(each, level))

    def _state(self, column: str) -> Origin | None:
        """Whether a device is open. Esri's position is 0 for open, and NO may be short for normally open."""
        values, name = self._values(column), plain(column)
        truths = {each: as_truth(each) for each in values}
        both = {"no", "nc"} <= {each.casefold() for each in values}
        if all(isinstance(each, bool) for each in truths.values()) and not both:
            if re.search("open|normallyo", name):
                return Origin(column=(column,))
            if name in ("nc", "closed") or (name.startswith("normalpos") and set(values) <= {"0", "1"}):
                return self._coded(column, lambda each: not truths[each])
        states = {each: meaning(each, known.STATES) for each in values}
        if not name.startswith("normal") and all(each is None for each in states.values()):
            return None
        return self._coded(column, lambda each: UNDECIDED if states[each] is None else states[each])

    def _take_from_label(self) -> None:
        origins, table = self._origins, self._table
        if self._level and "level" in targets(table) and table != "sources" and "level" not in origins:
            origins["level"] = Origin(value=self._level)
        if table == "lines" and "kind" not in origins and (kind := meaning(self._label, known.LINE_KINDS)):
            origins["kind"] = Origin(value=kind)
        if table == "generators" and "kind" not in origins and re.search(r"\bpv\b|solar", words(self._label)):
            origins["kind"] = Origin(value="inverter")
        if table != "devices":
            return
        if "kind" not in origins:
            origins["kind"] = Origin(value=meaning(self._label, known.DEVICE_KINDS) or UNDECIDED)
        if origins["kind"].value == "fuse" and not {"link", "pickup_a"} & origins.keys():
            for column in _named(self._free, "rating ratinga size amps ratedcurrent")[:1]:
                self._take("link", Origin(column=(column,)))
        if "normally_open" not in origins and re.search(r"open ?point|\bties?\b", words(self._label)):
            origins["normally_open"] = Origin(value=True)

    def _mark_unknown_units(self) -> None:
        """A column such as ``length_yd`` or ``peak_hp`` must not be passed over."""
        absent = [name for name in _WEIGHTY if name in targets(self._table) and name not in self._origins]
        for column in list(self._free):
            if (name := near_miss(column, absent)) and self._numbers(column):
                absent.remove(name)
                unit = self._length_unit(column) if name == "length_km" else UNDECIDED
                self._take(name, Origin(column=(column,), unit=unit))


def _phases(text: str, column: str, table: str) -> str:
    if plain(column).startswith("phasedesig") and text.isdigit():
        return known.PHASE_CODES.get(text, "" if text == "0" else UNDECIDED)
    if counted := re.fullmatch(r"([123]) ?(p|ph|f|phases?)?", words(text)):
        # Which one or two is not told. Behind a line, that is for the supply to decide.
        return "ABC" if counted[1] == "3" else UNDECIDED if table == "lines" else ""
    letters = re.sub(r"[\W_NL]", "", text.upper())
    for names in ("ABC", "RST", "123", "UVW", "RYB"):
        if set(letters) <= set(names) and (
            named := phases_named(letters.translate(str.maketrans(names, "ABC")))
        ):
            return named
    return "" if re.fullmatch(r"unk.*|none", words(text)) else UNDECIDED


def _written_kv(text: str, level: str | None) -> float | str:
    """The highest voltage in text such as ``13,8 kV``, ``400V`` or ``7.2/12.47 kV GrdY``."""
    numbers = [float(each.replace(",", ".")) for each in re.findall(r"\d{1,6}(?:[.,]\d+)?", text[:80])]
    in_kv, in_volts = re.search(r"kv", text, re.I), re.search(r"\d\s*v", text, re.I)
    if not numbers or (not in_kv and re.search(r"[1-9][.,]\d{3}\b", text)):
        return "" if re.fullmatch(r"unk.*|none", words(text)) else UNDECIDED
    highest = max(numbers)
    if in_kv or (highest < 100 and not in_volts):
        return highest or ""
    return UNDECIDED if level == "mv" and highest < 1000 and not in_volts else highest / 1000
