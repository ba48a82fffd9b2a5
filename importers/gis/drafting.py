"""A guessed mapping as a commented file, for the user to check and complete."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.errors import InputError

from .catalogue import built_in, metal_named
from .features import chosen_rows, joined_texts, texts
from .guessing import guess_mapping
from .layers import Layer, open_layers
from .mapping import Entry, Mapping, Origin, targets
from .plane import Plane

_MOST_CONDUCTORS = 300
_HEAD = """\
# Which layer is which table, and where each column comes from. All of it is a guess from the layers' names
# and values: check it, and replace every "?". Then: gridrisk import PATH --mapping THIS_FILE
#
#   kv = "VOLTAGE"                                a column of the layer
#   kv = 13.8                                     the same number in every row
#   kind = { value = "cable" }                    the same text in every row
#   length_km = { column = "LEN", unit = "ft" }   a column in another unit
#   kva = ["KVA_A", "KVA_B", "KVA_C"]             columns added up; text is joined
#   phases = { column = "PH", values = { "7" = "ABC", "0" = "" } }   codes; "" is a blank
#   only = { OWNER = ["us"] }                     just these rows; skip = { ... } leaves rows out
#
# The keys are the columns of the input tables. What is not given is assumed, and listed at import.
"""
# What is most worth giving, if the layer seems not to have it.
_WANTED = {
    "lines": {
        "kv": "Voltage between phases. Without it, that of the source or transformer that feeds the line",
        "conductor": "A name in [conductors] or the built-in catalogue; or give r1_ohm_km and x1_ohm_km",
        "feeder": "With it, each feeder becomes a network of its own",
    },
    "transformers": {"kva": "Rating", "z_percent": "Short-circuit impedance. Without it, the usual one"},
    "sources": {"kv": "Voltage between phases", "mva_3ph": "Short-circuit power; or give fault_ka"},
    "devices": {"normally_open": "true for a tie. Without it, every device is closed"},
    "customers": {
        "peak_kw": "Peak demand; or give average_kw. Without both, a share of the transformer's rating"
    },
}


def draft(path: Path) -> str:
    """The mapping that an import of these layers would guess, as TOML."""
    with open_layers(path) as layers:
        mapping = guess_mapping(layers)
        lines = [_HEAD, *_settings(layers, mapping)]
        for table, entry in mapping.entries():
            lines += _entry(table, entry, layers[entry.layer])
        lines += _conductors(layers, mapping)
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch(r'[a-z][a-z0-9_]*|[A-Z_]+', key) else _toml(key)} = {_toml(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _settings(layers: dict[str, Layer], mapping: Mapping) -> Iterator[str]:
    used = {entry.layer: layers[entry.layer] for _, entry in mapping.entries()}
    if unplaced := [name for name, layer in used.items() if _plane(layer) is None]:
        yield f"# No sound coordinate system in {_toml(unplaced)}."
        yield '# Give an EPSG code, as "EPSG:32619", or "m" or "ft" for a plain drawing.'
        yield 'crs = "?"\n'
    if not mapping.sources:
        yield "# No layer of sources was recognised. Add a [[sources]] entry, or give where feeders start,"
        yield "# in the coordinates of the first layer of lines."
        yield "# source_at = [[0.0, 0.0]]\n"
    if others := [name for name in layers if name not in used]:
        yield "# Not recognised. To use one, take it off this list and give it an entry like those below."
        yield f"ignore = {_toml(others)}\n"


def _plane(layer: Layer) -> Plane | None:
    """The plane of a layer whose coordinate system is sound."""
    plane = Plane()
    try:
        plane.shapes(layer, layer.content.shapes[:100], None)
    except InputError:
        return None
    return plane


def _entry(table: str, entry: Entry, layer: Layer) -> Iterator[str]:
    yield f"[[{table}]]"
    yield f"layer = {_toml(entry.layer)}  # features: {len(chosen_rows(layer, entry)):,}"
    yield from (
        f"{key} = {_toml(choice)}" for key, choice in (("only", entry.only), ("skip", entry.skip)) if choice
    )
    yield from (f"{name} = {_toml(_written(origin))}" for name, origin in entry.origins.items())
    given = {*entry.origins, *(["conductor"] * ("r1_ohm_km" in entry.origins))}
    for name, advice in _WANTED.get(table, {}).items():
        if name not in given and name in targets(table):
            yield f'# {name} = "COLUMN"  # {advice}'
    if unused := unused_columns(entry, layer):
        yield f"# Columns not used: {_toml(unused)}"
    yield ""


def unused_columns(entry: Entry, layer: Layer) -> list[str]:
    """The columns that have something in an entry's rows, and that it does not read."""
    used = {*entry.only, *entry.skip, *(name for origin in entry.origins.values() for name in origin.column)}
    rows = chosen_rows(layer, entry)[:10_000]
    columns = layer.content.columns.items()
    return [name for name, cells in columns if name not in (*used, "fid") and any(texts(cells[rows])[1])]


def _written(origin: Origin) -> Any:
    given = origin.model_dump(exclude_defaults=True)
    if len(origin.column) == 1:
        given["column"] = origin.column[0]
    if len(given) == 1 and not isinstance(origin.value, str):
        return next(iter(given.values()))
    return given


def _conductors(layers: dict[str, Layer], mapping: Mapping) -> Iterator[str]:
    names: set[str] = set()
    plane = _plane(layers[mapping.lines[0].layer]) if mapping.lines else None
    american = plane is None or plane.usual_frequency_hz != 50
    for entry in mapping.lines:
        layer = layers[entry.layer]
        if origin := entry.origins.get("conductor"):
            rows = chosen_rows(layer, entry)
            cells = joined_texts([layer.content.columns[name][rows] for name in origin.column])
            names.update(np.unique(cells).tolist())
    if not (names := names - {""}):
        return
    yield "# The lines' conductors. To give your own values, take the # off a line and correct it. Other"
    yield "# keys: r1_ohm_km, x1_ohm_km, r0_ohm_km, x0_ohm_km, c1_nf_km, c0_nf_km, rating_a and kind; or for"
    yield "# a wire, r_ohm_km, diameter_mm, gmr_mm and spacing_m."
    yield "[conductors]"
    for name in sorted(names)[:_MOST_CONDUCTORS]:
        if row := built_in(name):
            yield f"# {_toml(name)} = {_toml(row.model_dump(exclude_none=True))}  # built in"
        elif metal := metal_named(name, american):
            yield f"# {_toml(name)} = {{ like = {_toml(str(metal))} }}  # as it is read"
        else:
            yield f'# {_toml(name)} = {{ like = "Al 95" }}  # UNKNOWN: until you say, a usual one is assumed'
