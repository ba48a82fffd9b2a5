"""A model's few odd elements: mended or left out with a warning, so that they do not refuse the network."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.errors import InputError, Problem
from gridrisk.messages import msg
from gridrisk.network.model import Assumption, Network
from gridrisk.network.schema import schema
from gridrisk.network.topology import Topology
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.draft import Draft
from gridrisk.prepare.profiles import Profile
from gridrisk.prepare.steps import checked, prepare

# Together, odd elements may touch this share of the peak load and of the customers, or so few customers.
MOST_SHARE, FEW_CUSTOMERS = 0.05, 10

_TABLES = (
    *("buses", "linecodes", "lines", "transformers", "regulators"),
    *("capacitors", "earthing", "generators", "devices", "customers"),
)
# One odd cell in these spoils the whole of its owner: that table, and the column with its id.
_PARTS = {"windings": ("transformers", "transformer"), "linecodes": ("linecodes", "id")}
_POSITION = ["x", "y", "longitude", "latitude"]
_IMPEDANCES = ("_percent", "_ohm", "_ohm_km")
# A cell that is blanked can make another one odd, and a row that stays odd is then left out.
_ROUNDS = 4

Cells = dict[tuple[str, str], Bools]


@dataclass(frozen=True, eq=False)
class Flawed(Draft):
    """A model with problems that its importer found. ``blamed`` has the table and id of each one's rows."""

    blamed: Mapping[Problem, list[tuple[str, str]]] = field(default_factory=dict)


def flawed(network: Network, blamed: Mapping[Problem, list[tuple[str, str]]]) -> Network:
    """For importers: the network with problems that leaving out the rows ``(table, id)`` would end."""
    if not blamed:
        return network
    return Flawed(network.name, network.tables, network.assumptions, problems=tuple(blamed), blamed=blamed)


def prepare_model(draft: Network, model: Network, defaults: Defaults) -> Network:
    """``prepare``, forgiving a few odd elements. ``draft`` is the ``model`` with side tables laid over it.

    A mistake in the user's own tables or side tables is never forgiven.
    """
    try:
        return prepare(draft, defaults)
    except InputError as error:
        problems = error.problems
    blamed = model.blamed if isinstance(model, Flawed) else {}
    mended = _mended(Draft.of(draft), Draft.of(model), blamed, Profile.of(draft).defaults(defaults))
    if mended is None:
        named = {row for rows in blamed.values() for row in rows}
        kept = (
            each for each in problems if each in blamed or each.file or (each.table, each.id) not in named
        )
        raise InputError(_with_skipped_branches(each, draft) for each in kept)
    return prepare(mended, defaults)


def _with_skipped_branches(problem: Problem, network: Network) -> Problem:
    """If the sources reach nobody, the cause may be a branch that the importer did not take."""
    skipped = [
        f"{each.what} ({', '.join(each.ids[:3])}{', ...' if each.ids[3:] else ''})"
        for each in network.assumptions
        if each.kind == "skipped" and each.table in ("lines", "transformers")
    ]
    if not skipped or (problem.table, problem.id, problem.column) != ("sources", None, None):
        return problem
    return replace(problem, remedy=f"{problem.remedy}. Branches left out: {'; '.join(skipped)}")


def _mended(
    draft: Draft, model: Draft, blamed: Mapping[Problem, list[tuple[str, str]]], defaults: Defaults
) -> Network | None:
    """The network with no problem left, if that can be had within the limit."""
    if model.places or any(not blamed.get(each) for each in draft.problems):
        return None
    if any(table not in _TABLES for rows in blamed.values() for table, _ in rows):
        return None
    first = found = checked(draft, defaults)[0]
    if draft.places and not _are_the_models(_odd_cells(found), draft, model, defaults):
        return None
    mending = _Mending(draft)
    for problem, rows in blamed.items():
        for table, name in rows:
            mending.leave_out(table, [name], problem.column or "", problem.message)
    for _ in range(_ROUNDS):
        if not mending.mend(found):
            return None
        found = checked(mending.network(), defaults)[0]
        if not found.problems:
            return mending.network() if _touch_few(draft, first["customers"], mending.odd) else None
    return None


def _odd_cells(found: Findings) -> Cells:
    cells = ((table, column) for table in found.network.tables for column in schema(table).columns)
    return {cell: rows for cell in cells if (rows := found.doubtful(*cell)).any()}


def _are_the_models(cells: Cells, draft: Draft, model: Draft, defaults: Defaults) -> bool:
    """Whether each of these cells is as the model has it, and is odd without the side tables too."""
    bare = checked(model, defaults)[0]
    for (table, column), where in cells.items():
        rows = np.flatnonzero(where)
        if rows[-1] >= len(model[table]) or not bare.doubtful(table, column)[rows].all():
            return False
        if not draft[table][column].iloc[rows].equals(model[table][column].iloc[rows]):
            return False
    return True


class _Mending:
    """The tables as they are mended. ``odd`` has the ids of all that was changed or left out, by table."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._tables = {name: frame.copy() for name, frame in draft.tables.items()}
        self._gone: dict[str, set[str]] = {table: set() for table in _TABLES}
        self._notes: dict[tuple[str, str, str], tuple[str, list[str]]] = {}
        self.odd: dict[str, set[str]] = {table: set() for table in _TABLES}

    def network(self) -> Network:
        """The network as it now stands, with its warnings."""
        warnings = (
            Assumption(msg(what, column=column), reason, table, tuple(ids), "warning")
            for (what, table, column), (reason, ids) in self._notes.items()
        )
        network = Network(self._draft.name, self._tables, (*self._draft.assumptions, *warnings))
        return network.with_tables(**{table: self._tables[table] for table in _TABLES})

    def leave_out(self, table: str, ids: list[str], column: str, reason: str) -> None:
        """Mark rows, which the next ``mend`` removes."""
        self._note("oddities.left_out", table, ids, column, reason)
        self._gone[table].update(ids)

    def mend(self, found: Findings) -> bool:
        """Cap, blank or leave out all that was found in these tables. False if some of it cannot be."""
        cells = _odd_cells(found)
        if any(table not in (*_TABLES, "windings") or column == "id" for table, column in cells):
            return False
        reasons = {(each.table, each.id, each.column): each.message for each in found.problems}
        for (table, column), where in cells.items():
            frame = self._tables[table]
            if table in _PARTS:
                owner, key = _PARTS[table]
                reason = next(each.message for each in found.problems if each.table == table)
                self.leave_out(owner, frame[key][where].dropna().unique().tolist(), column, reason)
                continue
            for what, rows in _remedies(frame, table, column, where & ~frame["id"].isin(self._gone[table])):
                if not (ids := frame["id"][rows].tolist()):
                    continue
                reason = reasons.get((table, ids[0][:80], column), "")
                if what == "oddities.left_out":
                    self.leave_out(table, ids, column, reason)
                    continue
                self._note(what, table, ids, column, reason)
                value = schema(table).columns[column].maximum if what == "oddities.capped" else np.nan
                frame.loc[rows, _POSITION if table == "buses" else column] = value
        self._remove()
        return True

    def _note(self, what: str, table: str, ids: list[str], column: str, reason: str = "") -> None:
        self._notes.setdefault((what, table, column), (reason, []))[1].extend(ids)
        if table != "buses" or column not in _POSITION:
            self.odd[table].update(ids)

    def _remove(self) -> None:
        """Drop the marked rows, and the rows that cannot stand without them."""
        tables, gone = self._tables, self._gone
        devices = tables["devices"]
        # Without its open switch, a branch would be closed.
        opened = set(devices.branch[devices["id"].isin(gone["devices"]) & devices.normally_open])
        lines = tables["lines"]
        if (uncoded := lines.linecode.isin(gone["linecodes"])).any():
            self._note("oddities.blanked", "lines", lines["id"][uncoded].tolist(), "linecode")
            lines.loc[uncoded, "linecode"] = None
        for table in _TABLES[2:]:
            frame = tables[table]
            ends = [column for column, target in schema(table).references.items() if target == "buses"]
            stranded = frame[ends].isin(gone["buses"]).any(axis=1)
            if "branch" in frame:
                branches = frame.filter(["branch", "ct_branch"])
                stranded |= branches.isin(gone["lines"] | gone["transformers"]).any(axis=1)
            elif table in ("lines", "transformers"):
                stranded |= frame["id"].isin(opened)
            if ids := frame["id"][stranded & ~frame["id"].isin(gone[table])].tolist():
                self._note("oddities.stranded", table, ids, "")
                gone[table].update(ids)
        for table, ids_gone in gone.items():
            tables[table] = tables[table][~tables[table]["id"].isin(ids_gone)].reset_index(drop=True)
        records, windings = tables["records"], tables["windings"]
        tables["windings"] = windings[~windings["transformer"].isin(gone["transformers"])].reset_index(
            drop=True
        )
        tables["records"] = records[~records.customer.isin(gone["customers"])].reset_index(drop=True)


def _remedies(
    frame: pd.DataFrame, table: str, name: str, where: pd.Series
) -> Iterator[tuple[str, pd.Series]]:
    """Cap an impedance that is too large, blank a cell that may be blank, and leave out the other rows."""
    column = schema(table).columns[name]
    if name.endswith(_IMPEDANCES):
        capped = where & (frame[name] > column.maximum)
        yield "oddities.capped", capped
        where = where & ~capped
    blanked = where & (not column.required) & (frame[name].notna() | (table == "buses"))
    if column.default is not None:
        blanked &= frame[name] != column.default
    yield "oddities.blanked", blanked
    yield "oddities.left_out", where & ~blanked


def _touch_few(network: Network, customers: pd.DataFrame, odd: Mapping[str, set[str]]) -> bool:
    """Whether the customers that are odd, or supplied through what is, are within the limit.

    An odd generator counts as load of its rating, and a load that is not known as the mean one.
    """
    topology, devices, generators = Topology(network), network["devices"], network["generators"]
    branches = topology.branch_ids.isin(
        odd["lines"] | odd["transformers"] | set(devices.branch[devices["id"].isin(odd["devices"])])
    )
    marked = topology.bus_ids.isin(odd["buses"])
    for table in ("regulators", "earthing"):
        marked |= topology.bus_ids.isin(network[table].bus[network[table]["id"].isin(odd[table])])
    marked[topology.far[branches & topology.in_service]] = True
    below = marked | (topology.tree.sum_above(marked.astype(float)) > 0)
    broken = (topology.branch_buses < 0).any(axis=1) | (topology.from_bus == topology.to_bus)
    if (branches & broken).any():
        below |= ~topology.tree.supplied
    touched = np.append(below, True)[topology.bus_rows(customers.bus)] | customers["id"].isin(
        odd["customers"]
    )
    kva = generators.kva[generators["id"].isin(odd["generators"]) & (generators.kva > 0)].sum()
    count, kw = customers["count"].fillna(1), customers.peak_kw.fillna(customers.peak_kw.mean())
    return bool(
        count[touched].sum() <= max(MOST_SHARE * count.sum(), FEW_CUSTOMERS)
        and kw[touched].sum() + kva <= MOST_SHARE * kw.sum()
    )
