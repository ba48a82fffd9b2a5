"""From pandapower's tables to a network."""

import pandas as pd

from gridrisk.errors import InputError, Problem, spelled
from gridrisk.files.importing import ImportOptions
from gridrisk.messages import msg
from gridrisk.network.model import Network
from gridrisk.prepare.oddities import flawed

from .document import Document
from .lines import add_impedances, add_lines, add_switches
from .loads import add_customers
from .model import Bus, Model
from .positions import place_buses
from .shunts import add_shunts
from .supply import add_generators, add_sources
from .taps import Taps
from .three_winding import add_three_winding
from .transformers import add_transformers
from .unread import note_unread
from .vocabulary import READ
from .windings import fill_groups


def convert(document: Document, name: str, options: ImportOptions) -> Network:
    """The network, with a problem for every cell that cannot be used."""
    model = _model(document, options)
    if lacking := _lacks(model):
        raise InputError(dict.fromkeys([*document.problems, *lacking]))
    place_buses(model)
    note_unread(model)
    blamed = {problem: model.rows_of(problem) for problem in document.problems}
    return flawed(Network.build(name, model.tables, model.notes.assumptions), blamed)


def ids_by_index(document: Document, table: str) -> pd.Series:
    """The id that each row of one of pandapower's tables gets, or ``None`` if it gets none."""
    table = spelled(table, set(READ) - {"bus_geodata"}, "imported table")
    model, rows = _model(document, ImportOptions()), document.elements(table)
    index = [int(row.index) if row.index.removeprefix("-").isdecimal() else row.index for row in rows]
    return pd.Series([model.id_of(table, row.index) for row in rows], index, object, "id")


def _model(document: Document, options: ImportOptions) -> Model:
    model = Model(document, options)
    _add_buses(model)
    add_sources(model)
    add_generators(model)
    add_lines(model)
    taps = Taps(model)
    unstated = add_transformers(model, taps)
    add_three_winding(model, taps)
    add_impedances(model)
    add_switches(model)
    add_customers(model)
    add_shunts(model)
    fill_groups(model, unstated)
    model.tables["linecodes"] = model.codes.rows
    return model


def _add_buses(model: Model) -> None:
    for bus, name in model.named("bus"):
        if bus.flag("in_service", True):
            kv = bus.needed("vn_kv", positive=True)
            model.buses[bus.index] = Bus(model.add("buses", name, kv=kv), kv)
        else:
            model.buses[bus.index] = None
            model.notes.skip(msg("pandapower.out_of_service"), "buses", name)
    misleading = [bus.id for at, bus in model.buses.items() if bus and bus.id != at and bus.id in model.buses]
    model.notes.assume(msg("pandapower.numbered_buses"), msg("pandapower.by_name"), "buses", misleading)


def _lacks(model: Model) -> list[Problem]:
    needs = {"sources": "ext_grid or slack gen", "customers": "load"}
    return [
        Problem(f"The network has no {what} in service", "Add one", file=model.document.place)
        for table, what in needs.items()
        if not model.tables[table]
    ]
