"""From layers to networks, a step at a time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.errors import InputError, Problem
from gridrisk.files.importing import ImportOptions
from gridrisk.inputs.text import legible
from gridrisk.messages import msg
from gridrisk.network.model import Assumption, Network
from gridrisk.prepare.oddities import flawed
from gridrisk.prepare.profiles import Profile

from ..notes import Notes
from .catalogue import read_catalogue
from .circuit import Circuit
from .drafting import unused_columns
from .features import DRAFT_ONE, Features, chosen_rows, read_features
from .feeders import Cutter, divide
from .findings import check_place, write_findings
from .guessing import guess_mapping
from .layers import Layer, open_layers
from .mapping import Conductor, Entry, Mapping
from .plane import Plane


def convert(path: Path, options: ImportOptions) -> Iterator[Network]:
    """Each chosen feeder. The findings are written first, so that they are there if it is refused."""
    check_place(options.findings)
    name = legible(path.resolve().name if path.is_dir() else path.stem)
    plane, notes = Plane(), Notes()
    try:
        features, conductors = _read(path, options, plane, notes)
        frequency_hz = _frequency_hz(features.tables["sources"], options, plane)
        circuit = Circuit(features.tables, plane, options.defaults_at(frequency_hz), frequency_hz, notes)
        if (findings := circuit.findings()) and options.findings:
            write_findings(findings, plane, options.findings, name)
        whole = circuit.network(name, conductors, options.side_tables)
    except InputError as error:
        raise InputError(
            each if each.file else replace(each, file=str(path)) for each in error.problems
        ) from None
    for network in _feeders(whole, circuit, options):
        yield _blaming(network, features, circuit.pieces)


def _read(
    path: Path, options: ImportOptions, plane: Plane, notes: Notes
) -> tuple[Features, dict[str, Conductor]]:
    dialect, file = options.defaults.tables, options.mapping
    mapping, place = (Mapping.load(file), str(file)) if file else (None, None)
    with open_layers(path, dialect.encoding) as layers:
        mapping = mapping or guess_mapping(layers)
        for table, given in (("lines", mapping.lines), ("sources", mapping.sources or mapping.source_at)):
            if not given:
                how = "mapped" if file else "recognised"
                message = f"No layer is {how} as {table}. There are {', '.join(layers):.300}"
                raise InputError(
                    Problem(message, f"Name one '{table}', or say which it is: {DRAFT_ONE}", place)
                )
        features = read_features(layers, mapping, place, plane, notes, dialect.decimal)
        _note_mapping(layers, mapping, file is None, notes)
    if empty := [table for table in ("lines", "sources") if features.tables[table].empty]:
        raise InputError(
            Problem(f"There are no {empty[0]}", "Check the layer, and the rows that the mapping takes")
        )
    conductors = (
        read_catalogue(file.parent / mapping.catalogue, dialect) if file and mapping.catalogue else {}
    )
    return features, conductors | mapping.conductors


def _note_mapping(layers: dict[str, Layer], mapping: Mapping, guessed: bool, notes: Notes) -> None:
    used = {*(entry.layer for _, entry in mapping.entries()), *mapping.ignore}
    if unused := [name for name in layers if name not in used]:
        notes.warn(msg("gis.layers_not_used", items=unused[:30]))
    for table, entry in mapping.entries() if guessed else ():
        told = [
            f"{name} = {' + '.join(origin.column) or origin.value}"
            + (f" ({origin.unit})" if origin.unit else "")
            + "".join(f" [{code}: {value}]" for code, value in list((origin.values or {}).items())[:8])
            for name, origin in entry.origins.items()
            if origin.values or [each.casefold() for each in origin.column] != [name]
        ]
        told += [f"{column} ≠ {value}" for column, values in entry.skip.items() for value in values]
        if told or entry.layer != table:
            notes.assume(msg("gis.guessed", layer=entry.layer, table=table), msg("common.list", items=told))
        for name in ("kv", "hv_kv", "lv_kv", "normally_open"):
            origin = entry.origins.get(name)
            if origin and (
                codes := {key: value for key, value in (origin.values or {}).items() if key.isdigit()}
            ):
                meant = [f"{key}: {value}" for key, value in codes.items()]
                notes.warn(
                    msg("gis.codes", layer=entry.layer, header=origin.column[0], name=name, items=meant[:8])
                )
        if unused := unused_columns(entry, layers[entry.layer]):
            notes.skip(msg("gis.columns_not_used", layer=entry.layer, items=unused[:30]))
    for name in dict.fromkeys(entry.layer for _, entry in mapping.entries()):
        if code_page := layers[name].content.code_page:
            notes.assume(msg("files.code_page"), f"{code_page} ({name})")
        if left := _unmapped_rows(
            layers[name], [entry for _, entry in mapping.entries() if entry.layer == name]
        ):
            notes.skip(msg("gis.rows_not_used", layer=name, n=left))


def _unmapped_rows(layer: Layer, entries: list[Entry]) -> int:
    """How many of a layer's features no entry takes."""
    return len(layer.content.shapes) - len(
        np.unique(np.concatenate([chosen_rows(layer, each) for each in entries]))
    )


def _frequency_hz(sources: pd.DataFrame, options: ImportOptions, plane: Plane) -> float:
    """That of the sources; else that of the user's assumptions or profile; else that of the place."""
    if len(stated := sources.frequency_hz[sources.frequency_hz.between(16, 400)]):
        return float(stated.iloc[0])
    chosen = Profile.load(options.profile).defaults(options.defaults).source.frequency_hz
    told = options.profile is not None or "frequency_hz" in options.defaults.source.model_fields_set
    return chosen if told else plane.usual_frequency_hz or chosen


def _feeders(whole: Network, circuit: Circuit, options: ImportOptions) -> Iterator[Network]:
    """A feeder with no customer is left out, unless it was asked for. The last one carries that warning."""
    division = divide(circuit.supply, circuit.pieces.feeder, circuit.tables["sources"], bool(options.feeders))
    chosen = division.chosen(options.feeders)
    if len(division.names) == 1:
        yield replace(whole, name=division.names[0]) if options.feeders else whole
        return
    buses = circuit.layout.buses["customers"]
    serving = set(division.of_bus[buses[circuit.supply.tree.supplied[buses]]].tolist())
    idle = [each for each in chosen if each not in serving] if serving and not options.feeders else []
    chosen = [each for each in chosen if each not in idle]
    cutter = Cutter(whole, circuit.supply, division, circuit.device_branch, circuit.defaults.source)
    for number in chosen:
        left_out = [
            Assumption(msg("gis.idle_feeder", name=division.names[each]), kind="warning") for each in idle
        ]
        yield cutter.feeder(number).assuming(*left_out * (number == chosen[-1]))


def _blaming(network: Network, features: Features, pieces: pd.DataFrame) -> Network:
    """The network with the problems of those of its rows that could not be read."""
    if not features.blamed:
        return network
    present = {table: set(network[table]["id"]) for table in features.tables}
    cut = pieces["id"].groupby(pieces.drawn_id).agg(list).to_dict()
    blamed = {
        problem: [
            (table, each)
            for table, name in rows
            for each in (cut.get(name, []) if table == "lines" else [name])
            if each in present[table]
        ]
        for problem, rows in features.blamed.items()
    }
    return flawed(network, {problem: rows for problem, rows in blamed.items() if rows})
