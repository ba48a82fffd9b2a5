"""The values that a study had to assume, each with its range and the place where it acts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.messages import msg, term
from gridrisk.network.model import Network
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV, LOW_VOLTAGE_UNDER_KV
from gridrisk.network.topology import SITE_KINDS
from gridrisk.prepare.practice import LineFaults
from gridrisk.prepare.profiles import Entry, Key, Profile
from gridrisk.risk.causes import PLANT
from gridrisk.risk.customers import tolerance_named, tolerance_rows
from gridrisk.risk.lines import line_table
from gridrisk.risk.model import Model
from gridrisk.risk.settings import Study
from gridrisk.uncertainty.ranges import drawn, height_at, mean_of, points_of

# How an input acts. The first two have the faults solved again; the others multiply a response.
SETTING, CELLS, RATE, TRIP, OUTAGE, DEMAND = "setting", "cells", "rate", "trip", "outage", "demand"

_TOLERANCE_AT_S, _GONE_BY_S = 0.1, 0.02
_SAME = 0.01  # an importer may round the value that it assumes
# The keys of a category that fill each column of the customers, and how they act.
_OF_CATEGORIES = {
    "tolerance": (("tolerance",), SETTING),
    "trip_cost_per_kw": (("trip_cost_per_kw",), TRIP),
    "outage_cost_per_kwh": (("damage", "outage_cost_per_kwh"), OUTAGE),
    "outage_hours": (("outage_hours",), SETTING),
    "average_kw": (("load_factor",), DEMAND),
}


@dataclass(eq=False)
class Input:
    """One or more of a profile's ``entries``, which move together.

    ``rows`` says where it acts, by network and then by ``table.column``, ``branches`` or ``customers``.
    """

    name: str
    acts: str
    label: str
    remedy: str
    entries: dict[Key, Entry] = field(default_factory=dict)
    rows: dict[str, dict[str, Bools]] = field(default_factory=dict)

    def values(self, chance: float) -> dict[Key, Any]:
        """Each key's value at a cumulative probability."""
        found = {key: drawn(each, chance, key[-1].endswith("_share")) for key, each in self.entries.items()}
        return {key: round(value) if key[-1] == "other_feeders" else value for key, value in found.items()}

    def factor(self, chance: float) -> float:
        """The same for a number, as a multiple of the profile's."""
        (entry,) = self.entries.values()
        return float(drawn(entry, chance) / entry.value)

    def figure(self, chance: float, network: Network) -> float:
        """One number for the value, even for a curve or a mix. The label says which."""
        values = self.values(chance)
        key = next((key for key in values if key[-1] == "lg"), next(iter(values)))
        value = values[key]
        if isinstance(value, str):
            rows = tolerance_rows(network, tolerance_named(network, value))
            return max((pu for pu, time_s in rows if pu < 1 and time_s < _TOLERANCE_AT_S), default=0.0)
        if isinstance(value, Mapping):
            return float(value.get("lg", 0))
        if key[-1] == "extinction":
            return float(height_at(value, _GONE_BY_S))
        if key[-1] == "grid_sags":
            return float(points_of(value)[:, 1].max(initial=0))
        spread = any(part.endswith(("ohms", "durations_s")) for part in key)
        return mean_of(value) if spread else float(value)


def inputs_of(models: Sequence[Model], given: Mapping[Key, Entry]) -> list[Input]:
    """The inputs of the first model's study, beside its neighbours. ``given`` are the study's own keys."""
    found = _Finder(models[0], given)
    for model in models:
        found.of_lines(model)
        found.of_study(model)
        found.of_import(model)
    found.of_customers(models[0])
    found.of_outside(models)
    return list(found.inputs.values())


def value_at(values: Any, key: Key) -> Any:
    """The value under a key of nested settings, or None."""
    return reduce(lambda inner, part: inner.get(part) if isinstance(inner, Mapping) else None, key, values)


class _Finder:
    def __init__(self, model: Model, given: Mapping[Key, Entry]) -> None:
        self._study, self.inputs = model.study, dict[str, Input]()
        kept = Profile.of(model.network)
        name = model.study.profile or kept.name
        profile = Profile(name, {**(kept.own if name == kept.name else {}), **given})
        self._settings = model.study.model_dump()
        usual = Study.load(profile.under("study", {})).model_dump()
        # A value that is not the profile's was given too, by a study that kept no list of its own keys.
        self._ranged = {
            key[1:]: entry
            for key, entry in profile.entries.items()
            if key[0] == "study"
            and _has_range(entry)
            and value_at(self._settings, key[1:]) == value_at(usual, key[1:])
        }

    def of_lines(self, model: Model) -> None:
        lines, table = model.network["lines"], line_table(model.topology, self._study)
        live = (lines["length_km"] > 0).to_numpy() & model.topology.energised[: len(lines)]
        for (kind, voltage), members in table[live].groupby(["kind", "voltage"]).groups.items():
            for name in LineFaults.model_fields:
                rows = lines.index.isin(members) & (lines[name].isna().to_numpy() if name in lines else True)
                own: list[Key] = [("lines", str(kind), str(voltage), name), ("lines", str(kind), name)]
                key = next((each for each in own if value_at(self._settings, each) is not None), None)
                if not rows.any() or (key is None and (kind, name) == ("cable", "temporary_share")):
                    continue
                key = key or (("restoration", "line_repair_h") if name == "repair_h" else (name,))
                of = [term(f"of_{each}", "varied") for each in key[1:-1]]
                branches = np.pad(rows, (0, len(model.topology.branch_ids) - len(rows)))
                acts = RATE if name == "faults_per_km_year" else SETTING
                column = f"lines.{name}" if name in lines else ""
                self._add(key, name, column, of, acts, model.network.name, branches=branches)

    def of_study(self, model: Model) -> None:
        devices = model.network["devices"]
        untimed, plant = devices["switching_h"].isna(), {each: model.network[each] for each in PLANT}
        failing = any((each["faults_per_year"] > 0).any() for each in plant.values())
        in_mesh = model.topology.meshed[model.topology.device_branch] & ~devices["normally_open"]
        for key, column, used in (
            ("self_clearing_share", "", True),
            ("extinction", "", True),
            ("unseen_s", "", True),
            ("fault_mix", "", failing),
            ("transformer_fault_ohms", "", failing),
            ("breaker_failure_s", "", in_mesh & (devices["failure_chance"] > 0)),
            *(
                (
                    f"restoration.{SITE_KINDS[table]}_repair_h",
                    f"{table}.repair_h",
                    (rows["faults_per_year"] > 0) & rows["repair_h"].isna(),
                )
                for table, rows in plant.items()
            ),
            ("restoration.manual_switching_h", "devices.switching_h", untimed & ~devices["remote"]),
            ("restoration.remote_switching_h", "devices.switching_h", untimed & devices["remote"]),
        ):
            if np.any(used):
                self._add(tuple(key.split(".")), key.rpartition(".")[2], column)
        for neutral, values in self._study.earthing:
            for name in type(values).model_fields if neutral in model.earthing else ():
                self._add(("earthing", neutral, name), name, of=[term(f"of_{neutral}", "varied")])

    def of_outside(self, models: Sequence[Model]) -> None:
        network = models[0].network
        shared = {busbar for each in models[1:] for busbar in each.network["sources"]["busbar"].dropna()}
        if (network["sources"]["other_feeders"].isna() & ~network["sources"]["busbar"].isin(shared)).any():
            self._add(("outside", "other_feeders"), "other_feeders", "sources.other_feeders")
        measured = network["upstream"]
        covered = measured["source"].isna().any() or network["sources"]["id"].isin(measured["source"]).all()
        assumed = self._study.upstream and not covered and bool(self._study.outside.grid_sags)
        if assumed:
            self._add(("outside", "grid_sags"), "grid_sags", "upstream.events_per_year")
            self._add(("outside", "grid_durations_s"), "grid_durations_s", "upstream.duration_s")
        if assumed or (self._study.upstream and measured["type"].isna().any()):
            self._add(("outside", "grid_fault_mix"), "grid_fault_mix", "upstream.type")

    def of_customers(self, model: Model) -> None:
        cells = model.network["customers"].set_index("id").loc[model.customers["id"]]
        names = cells["category"].fillna("").str.casefold().to_numpy()
        given = {name.casefold(): name for name in self._study.categories}
        typical = {name.casefold(): name for name in self._study.costs.typical}
        for name in sorted(set(names)):
            layers = [("categories", given[each]) for each in (name, "default") if each in given]
            layers += [("costs", "typical", typical[each]) for each in (name, "default") if each in typical]  # type: ignore[misc]
            for column, (keys, acts) in _OF_CATEGORIES.items():
                rows = (names == name) & cells[column].isna().to_numpy()
                filling = ((*layer, each) for layer in layers for each in keys)
                key = next((each for each in filling if value_at(self._settings, each) is not None), None)
                if key in self._ranged and rows.any():
                    self._of_category(key, column, acts, model.network.name, rows)

    def _of_category(self, key: Key, column: str, acts: str, network: str, rows: Bools) -> None:
        category, what = key[-2:]
        if what == "tolerance":  # one doubt about all equipment
            remedy = _remedy("customers.tolerance", "categories.default.tolerance")
            found = Input(what, SETTING, term(what, "varied"), remedy)
            self.inputs.setdefault(what, found).entries[key] = self._ranged[key]
            return
        if what == "damage":
            self._ranged[key] = _as_prices(self._ranged[key])
        of = term("of_default", "varied") if category == "default" else term(category, "categories")
        study_key = f"categories.{category}.{what}"
        self._add(key, what, f"customers.{column}", [of], acts, network, study_key, customers=rows)

    def of_import(self, model: Model) -> None:
        network, entries = model.network, Profile.of(model.network).entries
        for key, acts, table, column, rows, per_unit, followers in _filled(model):
            entry = entries.get(("assumptions", *key))
            if entry is None or not _has_range(entry) or not entry.value:
                continue
            # A cell with another value came from the user's assumptions file, or from a fit.
            usual = np.isclose(network[table][column], entry.value * per_unit, rtol=_SAME, atol=0)
            if not (rows := rows & usual & assumed_rows(network, table, column)).any():
                continue
            name = ".".join(key)
            label, remedy = msg(f"varied.{'_'.join(key)}"), _remedy(f"{table}.{column}", "")
            found = self.inputs.setdefault(name, Input(name, acts, label, remedy, {key: entry}))
            cells = {
                f"{table}.{each}": rows & assumed_rows(network, table, each) for each in (column, *followers)
            }
            branches = {"branches": np.pad(rows, (model.topology.line_count, 0))}
            found.rows.setdefault(network.name, {}).update(branches if acts == RATE else cells)

    def _add(
        self,
        key: Key,
        what: str,
        column: str = "",
        of: Sequence[str] = (),
        acts: str = SETTING,
        network: str = "",
        study_key: str = "",
        **rows: Bools,
    ) -> None:
        """Take in a key of the study, or all those under it, if the profile gives a range."""
        entries = {each: entry for each, entry in self._ranged.items() if each[: len(key)] == key}
        if not entries:
            return
        name, label = ".".join(key), msg(f"varied.{what}")
        label = msg("uncertainty.of", what=label, of=list(of)) if of else label
        acts = acts if all(each.value for each in entries.values()) else SETTING  # zero has no multiples
        found = self.inputs.setdefault(
            name, Input(name, acts, label, _remedy(column, study_key or name), entries)
        )
        for place, chosen in rows.items():
            known = found.rows.setdefault(network, {})
            known[place] = known.get(place, False) | chosen


def assumed_rows(network: Network, table: str, column: str) -> Bools:
    """The rows in which the import filled this column."""
    records = (each for each in network.assumptions if (each.kind, each.table) == ("assumed", table))
    ids = {id for each in records if each.concerns(column) for id in each.ids}
    return network[table]["id"].isin(ids).to_numpy()


def _filled(model: Model) -> Iterator[tuple[Key, str, str, str, Any, Any, tuple[str, ...]]]:
    """Each key of an import that is varied: how it acts, its table, column and rows, the cell for a value of
    1, and the columns that follow it where they were assumed too."""
    network, topology = model.network, model.topology
    sources, lines, transformers = (network[each] for each in ("sources", "lines", "transformers"))
    kv = topology.kv[topology.bus_rows(sources["bus"])]
    level = np.where(kv > HIGH_VOLTAGE_OVER_KV, "high", np.where(kv < LOW_VOLTAGE_UNDER_KV, "low", "medium"))
    for each in ("high", "medium", "low"):
        key = ("source", f"{each}_voltage_ka")
        yield key, CELLS, "sources", "mva_3ph", level == each, 3**0.5 * kv, ("mva_1ph",)
    yield ("source", "mva_1ph_ratio"), CELLS, "sources", "mva_1ph", True, sources["mva_3ph"], ()
    both = assumed_rows(network, "sources", "angle_1ph_deg")
    yield ("source", "angle_deg"), CELLS, "sources", "angle_3ph_deg", both, 1, ("angle_1ph_deg",)
    low = topology.kv[topology.from_bus[: topology.line_count]] < LOW_VOLTAGE_UNDER_KV
    for part in "rx":
        column, positive = f"{part}0_ohm_km", lines[f"{part}1_ohm_km"]
        yield ("line", f"{part}0_ratio"), CELLS, "lines", column, ~low, positive, ()
        yield ("line", "low_voltage_z0_ratio"), CELLS, "lines", column, low, positive, ()
    yield ("line", "low_voltage_fault_ohms_factor"), CELLS, "lines", "fault_ohms_factor", low, 1, ()
    yield (
        ("transformer", "yyn_z0_ratio"),
        CELLS,
        "transformers",
        "z0_percent",
        True,
        transformers["z_percent"],
        (),
    )
    unfitted = pd.isna(transformers[["rate_cv", "rate_shared_cv"]]).all(axis=1).to_numpy()
    yield ("transformer", "faults_per_year"), RATE, "transformers", "faults_per_year", unfitted, 1, ()
    yield ("generator", "x_percent"), CELLS, "generators", "x_percent", True, 1, ()


def _has_range(entry: Entry) -> bool:
    return entry.range is not None and not entry.range[0] == entry.range[1] == entry.value


def _as_prices(entry: Entry) -> Entry:
    """A damage function moves as a whole, in proportion to its price per kW for one hour."""
    if not isinstance(entry.value, Mapping):
        return entry
    value, *ends = (
        float(np.interp(1, each["hours"], each["per_kw"])) for each in (entry.value, *entry.range)
    )
    return Entry(value, ends) if value else Entry(1.0, [1.0, 1.0])


def _remedy(column: str, key: str) -> str:
    if column and key:
        return msg("uncertainty.give_either", cell=column, key=key)
    return msg("uncertainty.give_column", cell=column) if column else msg("uncertainty.give_key", key=key)
