"""Side tables: the user's corrections and additions to whatever an importer reads."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.errors import Problem
from gridrisk.files.corrections import reconciled
from gridrisk.files.overlay import laid_over, matches, with_remarks
from gridrisk.files.parsing import ReadTable
from gridrisk.files.reading import read_tables, required_columns
from gridrisk.files.unread import short_label
from gridrisk.inputs.dialect import TableDefaults
from gridrisk.messages import msg
from gridrisk.network.logs import LOGS, places
from gridrisk.network.model import Assumption, Network
from gridrisk.network.schema import schema
from gridrisk.prepare.checks.findings import MOST_ALIKE
from gridrisk.prepare.checks.ids import nearest_of, spelling_of
from gridrisk.prepare.draft import Draft


class SideTables:
    """Tables that are read once, and laid in their order over each network of an import."""

    def __init__(self, paths: Iterable[Path], chosen: TableDefaults) -> None:
        self._readings = [read_tables(Path(path), chosen, side=True) for path in paths]
        self._tables = [read for reading in self._readings for read in reading.tables]
        self._used = [np.zeros(len(read.rows), dtype=bool) for read in self._tables]

    def over(self, network: Network, alone: bool) -> Draft:
        """The network with the side tables. Unless it is ``alone``, it takes only its own rows."""
        draft = Draft.of(network)
        for reading in self._readings:
            draft = with_remarks(draft, reading)
        buses = set() if alone else self._buses_joined_to(network)
        for read, used in zip(self._tables, self._used, strict=True):
            known, whole = matches(draft, read) >= 0, _is_whole(read)
            if alone and "id" in read.values:
                draft = replace(draft, problems=(*draft.problems, *_unknown(draft, read, ~known & ~whole)))
                use = known | whole
            else:
                use = known | (alone or (whole & _concerns(draft, read, buses)))
            draft = replace(draft, assumptions=(*draft.assumptions, *_twins(draft, read, use & ~known)))
            draft = laid_over(draft, read, use)
            used |= use
        if not self._tables:
            return draft
        return _with_idle_codes(network, reconciled(network, draft), alone)

    def unused(self) -> list[Assumption]:
        """A warning for each table with rows that no network has taken."""
        return [
            Assumption(
                msg("files.unmatched_rows"),
                short_label(read.file),
                read.table,
                _names(read, ~used),
                "warning",
            )
            for read, used in zip(self._tables, self._used, strict=True)
            if not used.all()
        ]

    def _buses_joined_to(self, network: Network) -> set[str]:
        """The network's buses, and the new ones that new branches lead to from them."""
        new = {name for read in self._tables if read.table == "buses" for name in read.values["id"]}
        neighbours: dict[str, list[str]] = {}
        for read in self._tables:
            ends = [read.values[name] for name in _bus_columns(read)]
            for one, other in zip(*ends, strict=True) if len(ends) == 2 else ():
                neighbours.setdefault(one, []).append(other)
                neighbours.setdefault(other, []).append(one)
        buses = set(network["buses"]["id"])
        edge = list(buses.intersection(neighbours))
        while edge:
            reached = new.intersection(neighbours[edge.pop()]) - buses
            buses |= reached
            edge += reached
        return buses


def _with_idle_codes(model: Network, draft: Draft, alone: bool) -> Draft:
    """A new line code that no line names was probably meant to correct an old one."""
    new = draft["linecodes"]["id"][len(model["linecodes"]) :].dropna()
    idle = tuple(new[~new.isin(draft["lines"].linecode)]) if alone else ()
    notes = [Assumption(msg("files.idle_linecodes"), "", "linecodes", idle, "warning")] if idle else []
    return replace(draft, assumptions=(*draft.assumptions, *notes))


def _names(read: ReadTable, rows: Bools) -> tuple[str, ...]:
    """The ids of these rows, or the places that a log's rows name, or else their numbers."""
    if read.table not in LOGS:
        return tuple(map(str, read.values.get("id", read.rows)[rows]))
    names = places(Network.build("", {}), read.table, read.values)[0]
    return tuple(names.where(names.notna(), read.rows)[rows].astype(str).unique())


def _bus_columns(read: ReadTable) -> list[str]:
    references = schema(read.table).references.items()
    return [name for name, target in references if target == "buses" and name in read.values]


def _is_whole(read: ReadTable) -> Bools:
    """The rows that could stand as new: the file has every required column, and they fill more than an id."""
    required = required_columns(read.table, read.values)
    if not set(required) <= set(read.values):
        return np.zeros(len(read.rows), dtype=bool)
    filled = [pd.notna(read.values[name]) | read.unread[name] for name in required if name != "id"]
    return np.logical_or.reduce(filled) if filled else np.ones(len(read.rows), dtype=bool)


def _concerns(network: Network, read: ReadTable, buses: set[str]) -> Bools:
    """The rows that attach to this network. Curves, codes and designs belong to every network."""
    if read.table == "records":
        return pd.Series(read.values["customer"]).isin(network["customers"]["id"]).to_numpy()
    if read.table == "windings":
        return pd.Series(read.values["transformer"]).isin(network["transformers"]["id"]).to_numpy()
    if read.table in LOGS:
        return places(network, read.table, read.values)[1]
    columns = ["id"] if read.table == "buses" else _bus_columns(read)
    attached = [pd.Series(read.values[name]).isin(buses).to_numpy() for name in columns]
    return np.logical_and.reduce([np.ones(len(read.rows), dtype=bool), *attached])


def _twins(network: Network, read: ReadTable, new: Bools) -> list[Assumption]:
    """A warning of new rows that were probably meant to correct old ones, as when 007 has become 7."""
    if "id" not in read.values or not new.any():
        return []
    old = set(map(spelling_of, network[read.table]["id"].dropna().astype(str)))
    twins = tuple(name for name in read.values["id"][new] if name and spelling_of(name) in old)
    return (
        [Assumption(msg("files.twin_ids"), short_label(read.file), read.table, twins, "warning")]
        if twins
        else []
    )


def _unknown(network: Network, read: ReadTable, where: Bools) -> list[Problem]:
    needed = ", ".join(required_columns(read.table))
    remedy = nearest_of(network[read.table]["id"].dropna(), f"Correct the id. A new row needs {needed}")
    reported = np.flatnonzero(where & ~read.unread["id"])[:MOST_ALIKE]
    return [
        Problem(
            f"'{name:.80}' is not in the network's {read.table}" if name else "The row has no id",
            remedy({"value": name}) if name else "Fill it in, or delete the row",
            read.file,
            int(row),
            read.headers.get("id"),
            read.table,
        )
        for name, row in zip(read.values["id"][reported], read.rows[reported], strict=True)
    ]
