"""Laying tables that were read from files over a network, by id."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Ints
from gridrisk.files.parsing import ReadTable
from gridrisk.files.reading import Reading
from gridrisk.network.model import Assumption, Network, typed
from gridrisk.network.schema import schema
from gridrisk.network.topology import Rows
from gridrisk.prepare.draft import Draft, Place

# In these tables a name stands for several rows, which are replaced together.
_GROUPED_BY = {"curves": "curve", "tolerances": "tolerance", "windings": "transformer"}


def draft_of(name: str, reading: Reading) -> Draft:
    """A network made of these tables alone."""
    draft = with_remarks(Draft.of(Network.build(name, {})), reading)
    for read in reading.tables:
        draft = laid_over(draft, read, np.ones(len(read.rows), dtype=bool))
    return draft


def with_remarks(draft: Draft, reading: Reading) -> Draft:
    """The draft with the problems and warnings of a reading."""
    draft = replace(draft, problems=(*draft.problems, *reading.problems), lost=draft.lost | reading.lost)
    return replace(draft, assumptions=(*draft.assumptions, *reading.notes))


def matches(network: Network, read: ReadTable) -> Ints:
    """The network's row for each row read; -1 where it has none."""
    frame, key = network[read.table], list(schema(read.table).key)
    if frame.empty or not key or read.table in _GROUPED_BY:
        return np.full(len(read.rows), -1)
    return Rows(_keys([frame[name] for name in key]))(_keys([read.values[name] for name in key]))


def _keys(columns: list) -> list:
    return columns[0] if len(columns) == 1 else [repr(key) for key in zip(*columns, strict=True)]


def laid_over(draft: Draft, read: ReadTable, use: Bools) -> Draft:
    """The draft with the rows among ``use``: filled cells replace its own, and other ids add rows."""
    if read.table in _GROUPED_BY:
        draft = without_groups(draft, read.table, read.values[_GROUPED_BY[read.table]])
    frame, target = draft[read.table], matches(draft, read)[use]
    # A second row for one id is added, so that validation reports it as a duplicate.
    repeated = (target >= 0) & pd.Series(target).duplicated().to_numpy()
    new = (target < 0) | repeated
    target[new] = len(frame) + np.arange(new.sum())
    size = len(frame) + new.sum()
    columns = {name: np.append(frame[name], np.full(new.sum(), None)) for name in frame if len(frame)}
    assumptions = draft.assumptions
    for name, given in read.values.items():
        values, filled = given[use], pd.notna(given[use]) | read.unread[name][use]
        if len(frame):
            columns[name][target[filled]] = values[filled]
            stated = set(frame["id"].to_numpy()[target[filled & ~new]]) if "id" in frame else set()
            assumptions = _no_longer_assumed(assumptions, read.table, name, stated)
        else:
            columns[name] = values
    rows = np.zeros(size, dtype=np.int64)
    rows[target] = read.rows[use]
    unread = {name: target[cells[use]] for name, cells in read.unread.items()}
    # A repeated row is not also blamed for the columns that its file leaves out.
    unread |= {name: target[repeated] for name in frame if name not in unread}
    return replace(
        draft,
        tables={**draft.tables, read.table: typed(read.table, columns)},
        assumptions=assumptions,
        places=(*draft.places, Place(read.table, read.file, rows, read.headers, unread)),
    )


def without_groups(draft: Draft, table: str, names: Iterable[str]) -> Draft:
    """The draft without these curves or tolerances, or these transformers' windings."""
    frame = draft[table]
    kept = ~frame[_GROUPED_BY[table]].isin(names).to_numpy()
    moved = np.cumsum(kept) - 1
    places = tuple(
        replace(
            place,
            rows=place.rows[kept[: len(place.rows)]],
            unread={name: moved[rows[kept[rows]]] for name, rows in place.unread.items()},
        )
        if place.table == table
        else place
        for place in draft.places
    )
    return replace(draft, tables={**draft.tables, table: frame[kept].reset_index(drop=True)}, places=places)


def _no_longer_assumed(
    assumptions: tuple[Assumption, ...], table: str, column: str, ids: set[str]
) -> tuple[Assumption, ...]:
    """The record without these ids where it is about this column."""
    kept = []
    for each in assumptions:
        if not (each.kind == "assumed" and each.table == table and each.ids and each.concerns(column)):
            kept.append(each)
        elif rest := tuple(name for name in each.ids if name not in ids):
            kept.append(replace(each, ids=rest))
    return tuple(kept)
