"""From a BDGD to one network for each feeder."""

from collections.abc import Iterator
from pathlib import Path

from gridrisk.errors import InputError, Problem
from gridrisk.files.importing import ImportOptions
from gridrisk.messages import msg
from gridrisk.network.model import Network
from gridrisk.prepare.defaults import Defaults

from ..notes import Notes
from . import codes
from .customers import customer_tables
from .generators import add_generators
from .geodatabase import open_geodatabase
from .grid import Grid, UnusableFeederError
from .layers import Layers
from .transformers import Transformers
from .utility import Feeder, Utility
from .voltage_control import add_capacitors, add_regulators

_TABLES = {
    "SSDMT": "lines",
    "UNSEMT": "devices",
    "UNCRMT": "capacitors",
    "UNTRMT": "transformers",
    "UCBT": "customers",
    "UCMT": "customers",
    "UGMT": "generators",
}


def read_feeders(path: Path, options: ImportOptions) -> Iterator[Network]:
    """Each feeder in turn. One that cannot be studied is an error if it was asked for, else a note.

    The last network carries the notes on the whole file, so each is held back until the next is built.
    """
    with open_geodatabase(path) as database:
        utility = Utility(Layers(database), options.feeders or (), options.defaults.bdgd.tie_within_m)
        notes, problems, last = Notes(), [], None
        for name in utility.feeder_ids:
            try:
                network = _network(utility.feeder(name), options.defaults)
            except UnusableFeederError as reason:
                message = f"Feeder {name} cannot be studied: {reason}"
                problems.append(Problem(message, "Correct the geodatabase or leave it out", file=str(path)))
                if options.feeders:
                    raise InputError(problems) from None
                notes.warn(msg("bdgd.feeder_left_out", name=name, reason=reason.args[0]))
                continue
            if last:
                yield last
            last = network
        if last is None:
            raise InputError(problems or Problem("No feeder in CTMT has an id", file=str(path)))
        for layer, count in utility.strays.items():
            notes.warn(msg("bdgd.stray_rows", count=count, layer=layer))
        yield last.assuming(*notes.assumptions)


def _network(feeder: Feeder, defaults: Defaults) -> Network:
    notes = Notes()
    if feeder.rows["SSDMT"].empty:
        raise UnusableFeederError(msg("bdgd.no_segments"))
    grid = Grid(feeder, notes, defaults)
    low = feeder.rows["UCBT"]
    transformers = Transformers(grid, serving=set(low["UNI_TR_MT"][low["SIT_ATIV"] != codes.INACTIVE]))
    grid.trace()
    secondaries = transformers.connect()
    tables = customer_tables(grid, secondaries)
    if tables["customers"].empty:
        raise UnusableFeederError(msg("bdgd.no_active_customer"))
    add_generators(grid, secondaries)
    add_regulators(grid)
    add_capacitors(grid)
    _warn_of_unknown_codes(feeder, notes)
    notes.skip(msg("bdgd.low_voltage_lines"))
    return Network.build(feeder.id, {**grid.tables, **tables}, notes.assumptions)


def _warn_of_unknown_codes(feeder: Feeder, notes: Notes) -> None:
    """Codes that are read as a blank, in the columns where nothing else would say so."""
    for layer, table in _TABLES.items():
        rows = feeder.rows[layer]
        for column in rows.columns.intersection([*codes.FLAGS, "FAS_CON", "FAS_CON_P"]):
            for code in filter(None, rows[column].unique()):
                if not (code in codes.FLAGS[column] if column in codes.FLAGS else codes.phase_bits(code)):
                    what = msg("bdgd.unknown_code", column=column, code=code)
                    notes.warn(what, table, rows["COD_ID"][rows[column] == code])
