"""Dividing what the layers hold into feeders, each a network of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gridrisk.arrays import Bools, Ints
from gridrisk.errors import spelled
from gridrisk.messages import msg
from gridrisk.network.model import Assumption, Network
from gridrisk.network.tree import components
from gridrisk.prepare.defaults import SourceDefaults

from .layout import AT_ONE_BUS
from .spots import firsts
from .supply import Supply


@dataclass(frozen=True, eq=False)
class Division:
    """The feeders' ``names``, and the one that each bus belongs to."""

    names: list[str]
    of_bus: Ints

    def chosen(self, wanted: tuple[str, ...]) -> list[int]:
        """The feeders that the user named, or all."""
        names = dict.fromkeys(spelled(name, self.names, "feeder") for name in wanted) or self.names
        return [self.names.index(name) for name in names]


def divide(supply: Supply, stated: pd.Series, sources: pd.DataFrame, by_source: bool) -> Division:
    """A feeder is all that is supplied through a line, of 1 kV or more, whose feeder is ``stated``.

    Where none is, it is a source's system, with those tied to it unless ``by_source``.
    """
    layout, tree = supply.layout, supply.tree
    named = np.full(len(layout.ends) + 1, None, object)
    level = layout.levels.level[layout.ends[: layout.piece_count, 0]]
    named[: layout.piece_count] = stated.where(level == level.max())
    tied = not by_source and pd.isna(named).all() and sources.feeder.isna().all()
    system = components(len(layout.xy), layout.ends) if tied else supply.system
    roots = layout.buses["sources"]
    called = sources.feeder.fillna(sources["id"]).to_numpy()
    name = pd.Series(system).map(pd.Series(called, system[roots]).iloc[firsts(system[roots])]).to_numpy()
    own = named[tree.feed]
    heads = pd.notna(own) & (tree.sum_above(pd.notna(own).astype(float)) == 1)
    head = tree.nearest(heads)
    # The busbars above the heads go with the first feeder of their source.
    root = tree.nearest(np.zeros(len(heads), bool))
    first = pd.Series(own[heads], root[heads]).sort_values().groupby(level=0).first()
    above = pd.Series(root).map(first).to_numpy(object)
    name = np.select([heads[head], pd.notna(above)], [own[head], above], name.astype(object))
    name[~tree.supplied] = None
    of_bus, names = pd.factorize(name, sort=True)
    if len(dead := np.flatnonzero(~tree.supplied)):
        apart_m, nearest = cKDTree(layout.xy[tree.order]).query(layout.xy[dead])
        order = np.argsort(apart_m, kind="stable")
        closest = order[firsts(supply.system[dead[order]])]
        beside = pd.Series(of_bus[tree.order[nearest[closest]]], supply.system[dead[closest]])
        of_bus[dead] = beside[supply.system[dead]]
    return Division(names.tolist(), of_bus.astype(np.int64))


class Cutter:
    """Cuts feeders out of the ``whole`` network. ``device_branch`` is the branch of each of its devices."""

    def __init__(
        self, whole: Network, supply: Supply, division: Division, device_branch: Ints, usual: SourceDefaults
    ) -> None:
        self._whole, self._supply, self._division, self._usual = whole, supply, division, usual
        self._device_branch = device_branch
        self._bus_ids = pd.Index(whole["buses"]["id"])
        self._device_bus = self._bus_ids.get_indexer(whole["devices"].bus)
        rows = {
            table: pd.Index(whole[table]["id"]) for table in {each.table for each in whole.assumptions} - {""}
        }
        self._noted = [
            rows[each.table].get_indexer(list(each.ids)) if each.table else None for each in whole.assumptions
        ]

    def feeder(self, number: int) -> Network:
        """One feeder, with the way from it to its source. Beyond each of its ties stands a source."""
        whole, layout, tree = self._whole, self._supply.layout, self._supply.tree
        own = self._division.of_bus == number
        buses = own | (tree.sum_below(own) > 0)
        inside = buses[layout.ends]
        branches = inside.all(axis=1)
        rows: dict[str, Bools] = {
            "buses": buses,
            "lines": branches[: layout.piece_count],
            "transformers": branches[layout.piece_count :],
            "sources": buses[layout.buses["sources"]],
            "devices": branches[self._device_branch],
            **{table: own[layout.buses[table]] for table in AT_ONE_BUS},
        }
        tables = {table: whole[table][where] for table, where in rows.items()}
        if (self._division.of_bus[tree.order[buses[tree.order]]] != number).any() or self._shares_source(own):
            tables["sources"] = tables["sources"].assign(busbar=lambda each: each.busbar.fillna(each["id"]))
        crossing = inside.any(axis=1) & ~branches & own[layout.ends].any(axis=1)
        notes = [*self._assumptions(rows), *self._add_ties(tables, crossing, buses)]
        meshes = crossing & np.isin(np.arange(len(crossing)), self._supply.chords)
        if meshes.any():
            ids = np.append(whole["lines"]["id"], whole["transformers"]["id"])[meshes]
            notes.append(Assumption(msg("gis.feeders_meshed"), "", "lines", tuple(ids), "warning"))
        tables["linecodes"] = whole["linecodes"][whole["linecodes"]["id"].isin(tables["lines"].linecode)]
        return Network.build(self._division.names[number], tables, notes)

    def _shares_source(self, own: Bools) -> bool:
        tree = self._supply.tree
        return bool((own[tree.parent] & ~own & (tree.parent >= 0)).any())

    def _assumptions(self, rows: dict[str, Bools]) -> Iterator[Assumption]:
        """Those about its own rows, and about rows that are in no feeder."""
        for each, at in zip(self._whole.assumptions, self._noted, strict=True):
            if at is None or not each.ids:
                yield each
            elif len(kept := np.flatnonzero(np.append(rows[each.table], True)[at])):
                yield replace(each, ids=tuple(each.ids[row] for row in kept))

    def _add_ties(self, tables: dict[str, pd.DataFrame], crossing: Bools, buses: Bools) -> list[Assumption]:
        whole, layout, tree = self._whole, self._supply.layout, self._supply.tree
        added: dict[str, dict[str, dict]] = {table: {} for table in ("buses", "sources", "lines", "devices")}
        ties = (
            crossing[self._device_branch]
            & whole["devices"].normally_open
            & (self._device_branch < layout.piece_count)
        )
        for row in np.flatnonzero(ties):
            branch = self._device_branch[row]
            near, far = layout.ends[branch] if buses[layout.ends[branch, 0]] else layout.ends[branch, ::-1]
            if not tree.supplied[far]:
                continue
            bus, line = whole["buses"].iloc[far].to_dict(), whole["lines"].iloc[branch].to_dict()
            name = f"{self._division.names[self._division.of_bus[far]]} (neighbour)"
            here = self._device_bus[row] == near
            added["buses"].setdefault(name, bus | {"id": name})
            source = {"id": name, "bus": name, "mva_3ph": self._usual.mva_at(bus["kv"]), "other_feeders": 0}
            added["sources"][name] = source | {"frequency_hz": whole["sources"].frequency_hz.max()}
            # The line is the neighbour's if the device is at this feeder's end of it.
            ends = {"from_bus": self._bus_ids[near], "to_bus": name}
            added["lines"][line["id"]] = line | ends | ({"length_km": 0.0} if here else {})
            device = whole["devices"].iloc[row].to_dict()
            added["devices"][device["id"]] = device | {"bus": self._bus_ids[near] if here else name}
        for table, new in added.items():
            if new:
                tables[table] = pd.DataFrame([*tables[table].to_dict("records"), *new.values()])
        neighbours = tuple(added["sources"])
        return [Assumption(msg("gis.neighbour"), msg("gis.unlimited_source"), "sources", neighbours)] * bool(
            neighbours
        )
