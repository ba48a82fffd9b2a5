"""From a scenario to the network that it describes, with what each measure touches and costs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Ints
from gridrisk.errors import InputError, Problem, found
from gridrisk.lightning import measures as lightning
from gridrisk.messages import figure, msg, term
from gridrisk.network.model import Assumption, Network, typed
from gridrisk.network.topology import Topology
from gridrisk.planning.conductors import new_conductor
from gridrisk.planning.devices import Devices, spelled_out
from gridrisk.planning.prices import Prices, annuity
from gridrisk.planning.scenario import Measure, Scenario
from gridrisk.prepare.defaults import Defaults, ProtectionDefaults
from gridrisk.prepare.gaps.filler import grouped
from gridrisk.prepare.steps import prepare
from gridrisk.risk.customers import tolerance_named
from gridrisk.risk.lines import line_table
from gridrisk.risk.settings import Study

RATE_KINDS = ("trimming", "covered-conductor", "underground", "compact")
LIGHTNING_KINDS = ("insulation", "shield-wire", "arresters", "compact")
_EFFECTS = ("rate_factor", "repair_h", "tolerance", "cfo_kv", "spacing_m", "rating_a")
_BELOW_SKIPS_CABLE = "Check lines or below, which leaves out cables"
_AS_GIVEN = Defaults(protection=ProtectionDefaults(add="never"))


@dataclass(frozen=True, eq=False)
class Work:
    """A measure with its blanks filled from the price list, and what it touches in the base network."""

    measure: Measure
    investment: float
    upkeep: float
    life_years: float
    length_km: float = 0.0
    lines: tuple[str, ...] = ()
    devices: tuple[str, ...] = ()
    customers: tuple[str, ...] = ()
    buses: tuple[str, ...] = ()
    assumptions: tuple[Assumption, ...] = ()

    def yearly_charge(self, discount_rate: float) -> float:
        """The equivalent annual cost: upkeep, and the level payment that repays it within its life."""
        return self.upkeep + self.investment / annuity(discount_rate, self.life_years)


def with_effects(measure: Measure, prices: Prices) -> Measure:
    """The measure with the price list's value for each effect that it leaves blank."""
    price, given = prices.of(measure.kind), measure.given
    skipped = {*given, "rate_factor" * ("faults_per_km_year" in given)}
    effects = {key: getattr(price, key) for key in _EFFECTS if hasattr(price, key) and key not in skipped}
    return measure.model_copy(update=effects)


def priced(measure: Measure, prices: Prices, km: float = 0, kw: float = 0, units: float = 1) -> Work:
    """What a measure of this size costs, with a record of all that came from the price list."""
    full, notes = with_effects(measure, prices), []
    if taken := {key: value for key, value in full.given.items() if key not in measure.given}:
        notes.append(Assumption(msg("planning.effect", measure=term(measure.kind)), spelled_out(taken)))
    sections = ["full-ride-through" if str(full.tolerance).casefold() == "immune" else measure.kind]
    sections += ["remote"] * bool(measure.remote and measure.kind != "recloser")
    parts = [prices.of(each) for each in sections]
    units = max(np.ceil(1000 * km / full.spacing_m), 1) if full.spacing_m else units
    amounts = [each.each * units + each.per_km * km + each.per_kw * kw for each in parts]
    investment = round(float(sum(amounts)), 2) if measure.investment is None else measure.investment
    share = np.average([each.upkeep_share for each in parts], weights=np.add(amounts, 1e-9))
    upkeep = round(float(investment * share), 2) if measure.upkeep is None else measure.upkeep
    notes += [note for section in sections for note in _price_notes(measure, prices, section)]
    life_years = measure.life_years or parts[0].life_years
    return Work(full, investment, upkeep, life_years, float(km), assumptions=tuple(notes))


def _price_notes(measure: Measure, prices: Prices, section: str) -> Iterator[Assumption]:
    price, parts = prices.of(section), []
    if measure.investment is None:
        amounts = {
            "planning.each": price.each,
            "planning.per_km": price.per_km,
            "planning.per_kw": price.per_kw,
        }
        stated = [msg(id, amount=amount) for id, amount in amounts.items() if amount]
        parts.append(msg("planning.amounts", currency=prices.currency, amounts=stated or [0]))
    if measure.upkeep is None:
        parts.append(msg("planning.upkeep", percent=100 * price.upkeep_share))
    if measure.life_years is None:
        parts.append(msg("planning.life", years=price.life_years))
    if parts:
        what = (
            msg("planning.placeholder_price", measure=term(section))
            if prices.is_placeholder(section)
            else msg("planning.price", measure=term(section))
        )
        yield Assumption(what, msg("common.list", items=parts))


class Editor:
    """A copy of a network's tables, to which measures are applied one by one."""

    def __init__(self, topology: Topology, study: Study, prices: Prices) -> None:
        self._topology, self._study, self._prices = topology, study.completed(topology.network), prices
        network = topology.network
        self.devices = Devices(topology)
        self._lines, self._customers = network["lines"].copy(), network["customers"].copy()
        self._constructions = {row["id"]: row for row in network["constructions"].to_dict("records")}
        self._customer_rows = {name: row for row, name in enumerate(self._customers["id"])}

    def apply(self, measure: Measure) -> Work:
        """Carry out one measure."""
        if measure.kind == "ride-through":
            return self._ride_through(measure)
        if measure.kind in (*RATE_KINDS, *LIGHTNING_KINDS, "reconductor"):
            return self._rebuild(measure)
        if measure.kind == "tie":
            return self._tie(measure)
        device = self.devices.apply(measure)
        lines = (device["branch"],) * (device["branch"] in self._topology.line_rows)
        work = priced(measure, self._prices)
        return replace(work, lines=lines, devices=(device["id"],), buses=(device["bus"],))

    def network(self) -> Network:
        """The network as it now stands, not yet validated."""
        return self._topology.network.with_tables(
            lines=with_rows("lines", self._lines, list(self.devices.ties.values())),
            devices=list(self.devices.rows.values()),
            constructions=list(self._constructions.values()),
            customers=self._customers,
        )

    def _tie(self, measure: Measure) -> Work:
        name = self.devices.apply(with_effects(measure, self._prices))["id"]
        line = self.devices.ties[name]
        work, notes = priced(measure, self._prices, line["length_km"]), []
        if np.isnan(line["rating_a"]):
            by_voltage = self._study.restoration.least_voltage_pu
            what = msg("planning.tie_unrated") if by_voltage else msg("planning.tie_limit")
            notes.append(Assumption(what, "", "devices", (name,), "warning"))
        elif work.measure.rating_a is None:
            notes.append(Assumption(msg("planning.tie_rating"), figure(line["rating_a"]), "devices", (name,)))
        buses = (str(measure.from_bus), str(measure.to_bus))
        return replace(work, devices=(name,), buses=buses, assumptions=(*work.assumptions, *notes))

    def _start(self, name: str) -> tuple[int, int]:
        """The branch and bus from which ``below`` counts."""
        topology, device = self._topology, self.devices.rows.get(name)
        if device is None:
            found(name, {**topology.branch_rows, **self.devices.rows}, "device, line or transformer")
        branch = topology.branch_rows.get(device["branch"] if device else name)
        if branch is None or not topology.is_feeding(branch):
            remedy = "It is open, has no supply or closes a loop. Name another, or list the ids"
            raise InputError(Problem(f"Nothing is supplied through '{name}'", remedy))
        return branch, topology.bus_rows[device["bus"]] if device else topology.near[branch]

    def _ride_through(self, measure: Measure) -> Work:
        topology, customers = self._topology, self._customers
        if measure.below:
            top = topology.far[self._start(measure.below)[0]]
            rows = np.flatnonzero(topology.tree.under(top, topology.bus_rows(customers["bus"])))
        else:
            rows = _rows(measure.customers, self._customer_rows, "customer")
        if not len(rows):
            raise InputError(f"There is no customer below '{measure.below}'")
        chosen = customers.iloc[rows]
        work = priced(measure, self._prices, 0, chosen["peak_kw"].sum(), chosen["count"].sum())
        customers.loc[rows, "tolerance"] = tolerance_named(topology.network, str(work.measure.tolerance))
        return replace(work, customers=tuple(chosen["id"]), buses=tuple(chosen["bus"].unique()))

    def _rebuild(self, measure: Measure) -> Work:
        topology, lines = self._topology, self._lines
        if measure.below:
            rows = topology.lines_below(*self._start(measure.below))
            if measure.kind in RATE_KINDS:
                rows = rows[topology.network["lines"]["kind"].to_numpy()[rows] != "cable"]
        else:
            rows = _rows(measure.lines, topology.line_rows, "line")
        rows = rows[topology.branch_km[rows] > 0]
        if not len(rows):
            raise InputError(Problem("It selects no line that has a length", _BELOW_SKIPS_CABLE))
        notes: list[Assumption] = []
        if measure.kind in LIGHTNING_KINDS:
            rows, notes = self._harden(with_effects(measure, self._prices), rows)
        work = priced(measure, self._prices, topology.branch_km[rows].sum())
        if measure.kind in RATE_KINDS:
            self._change_rates(work.measure, rows, measure.rate_factor is not None)
        for column, values in new_conductor(lines.iloc[rows], measure).items():
            lines.loc[rows, column] = values
        return replace(work, lines=tuple(lines["id"][rows]), assumptions=(*work.assumptions, *notes))

    def _change_rates(self, measure: Measure, rows: Ints, own_factor: bool) -> None:
        """A buried line that had its class's rate takes the cable's, unless the measure has a factor."""
        lines, before = self._lines, line_table(self._topology, self._study, self._lines).iloc[rows]
        rates, of_class = (
            before["faults_per_km_year"],
            lines["faults_per_km_year"][rows].isna() & ~before["logged"],
        )
        of_class &= lines["rate_basis"][rows].isna() & (self._study.self_clearing_share is not None)
        if measure.kind == "underground":
            lines.loc[rows, ["construction", "tower", "kind"]] = None, None, "cable"
            lines.loc[rows, ["switchings_per_year", "temporary_share"]] = np.nan, 0.0
            rates = rates.mask(of_class, rates * (1 - before["temporary_share"]) if own_factor else np.nan)
        if measure.rate_factor is not None:
            lines.loc[rows, "faults_per_km_year"] = rates * measure.rate_factor
            lines.loc[rows[of_class], "rate_basis"] = "faults"
        for column in ("faults_per_km_year", "temporary_share", "repair_h"):
            if (value := getattr(measure, column)) is not None:
                lines.loc[rows, column] = value

    def _harden(self, measure: Measure, rows: Ints) -> tuple[Ints, list[Assumption]]:
        """Give these lines better constructions. Returns those that are worked on."""
        names = self._lines["construction"][rows]
        if measure.kind != "compact" and (self._study.lightning is None or names.isna().all()):
            remedy = "Give the lines a construction, and run a study with a [lightning] section"
            raise InputError(Problem(f"Kind '{measure.kind}' needs lightning to be modelled there", remedy))
        changed = {name: _hardened(self._constructions[name], measure) for name in names.dropna().unique()}
        for name, row in changed.items():
            new_name = f"{name[:100]}.{measure.kind}.{len(self._constructions)}"
            self._constructions[new_name] = row | {"id": new_name}
            self._lines.loc[rows[names == name], "construction"] = new_name
        if measure.kind == "compact" or names.notna().all():
            return rows, []
        left_out = tuple(self._lines["id"][rows[names.isna()]])
        what = msg("planning.no_construction", measure=term(measure.kind))
        return rows[names.notna()], [Assumption(what, "", "lines", left_out, "skipped")]


def _hardened(row: dict[str, Any], measure: Measure) -> dict[str, Any]:
    if measure.cfo_kv and measure.kind == "insulation":
        return lightning.with_insulation(row, measure.cfo_kv)
    if measure.spacing_m:
        return lightning.with_arresters(row, measure.spacing_m, measure.arrester_kv)
    if measure.kind == "shield-wire":
        return lightning.with_shield_wire(row, measure.footing_ohm)
    return lightning.as_compact(row, measure.cfo_kv)


def _rows(names: tuple[str, ...] | None, known: Mapping[str, int], what: str) -> Ints:
    return np.unique([found(name, known, what) for name in names or ()])


def with_rows(table: str, frame: pd.DataFrame, rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """A table's columns with more rows at their end."""
    added = typed(table, rows)
    return {name: np.concatenate([frame[name], added[name]]) for name in frame}


@dataclass(frozen=True, eq=False)
class Variant:
    """A scenario's prepared network, its measures, and what was assumed beyond the base case."""

    network: Network
    works: list[Work]
    assumptions: tuple[Assumption, ...]

    @classmethod
    def of(
        cls, network: Network, study: Study, scenario: Scenario, prices: Prices, file: str | None = None
    ) -> "Variant":
        """Apply a scenario. Raises ``InputError`` with the problems of every measure."""
        editor, works, problems = Editor(Topology(network), study, prices), [], []
        for number, measure in enumerate(scenario.measure, 1):
            try:
                works.append(editor.apply(measure))
            except InputError as error:
                problems += _in_file(error, f"Measure {number} ({measure.kind})", file)
        if problems:
            raise InputError(problems)
        settings = list(editor.devices.settle())
        try:
            changed = prepare(editor.network(), _AS_GIVEN) if works else network
        except InputError as error:
            raise InputError(_in_file(error, "In the changed network", file)) from None
        notes = (*(note for work in works for note in work.assumptions), *settings, *_added(network, changed))
        return cls(changed, works, grouped(notes))


def _in_file(error: InputError, where: str, file: str | None) -> list[Problem]:
    return [Problem(f"{where}: {each}", file=file) for each in error.problems]


def _added(network: Network, changed: Network) -> Iterator[Assumption]:
    """The records, and the ids in them, that only the changed network has."""
    known = {replace(each, ids=()): set(each.ids) for each in grouped(network.assumptions)}
    for each in changed.assumptions:
        old = known.get(replace(each, ids=()))
        ids = tuple(name for name in each.ids if name not in (old or ()))
        if ids or old is None:
            yield replace(each, ids=ids)
