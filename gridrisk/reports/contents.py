"""The tables of a feeder's report, worked out from its results."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrisk.network.model import Assumption
from gridrisk.reports import origins
from gridrisk.reports.language import Language, short, significant_decimals
from gridrisk.reports.origins import COSTS
from gridrisk.reports.subjects import Feeder
from gridrisk.reports.tables import ReportColumn, Table, column, share_of
from gridrisk.risk.histograms import SARFI_CURVES, SARFI_PERCENTS, Histograms
from gridrisk.risk.results import Results

EN_50160 = ("en50160_dips", "en50160_swells")
INDICES = {
    "continuity": (
        *("saifi", "saidi_h", "caidi_h", "asai", "maifi", "maifi_e"),
        *("cemi", "fec", "dec_h", "ens_kwh"),
    ),
    "quality": (
        *("sags_per_year", "swells_per_year", "trips_per_year"),
        *(f"sarfi_{percent}" for percent in SARFI_PERCENTS),
        *SARFI_CURVES,
    ),
}
_BRANCH_COLUMNS = (
    "branch",
    "kind",
    "from_bus",
    "to_bus",
    "zone",
    "length_km",
    "faults_per_year",
    *COSTS,
    "cost_per_km",
    "share",
)
_IDS_NAMED = 3


def customers(feeder: Feeder, say: Language) -> Table:
    """Every result of every customer, costliest first."""
    rows = feeder.customers.drop(columns="point")
    rows["category"] = [say.term("categories", each) for each in rows["category"].fillna("")]
    return Table.of(say, "customers", rows, limit=feeder.results.study.interruption_limit)


def cost_by_category(results: Results, say: Language) -> pd.DataFrame:
    """Customers and their costs in each category, costliest first."""
    names = [say.term("categories", each or "none") for each in results.customers["category"].fillna("")]
    sums = results.customers.assign(category=names).groupby("category")[["count", *COSTS]].sum()
    return _with_shares(sums, results)


def cost_by_cause(results: Results, say: Language, own: bool = False) -> pd.DataFrame:
    """Faults and their costs by cause, costliest first. ``own`` leaves out the causes from outside."""
    rows = results.branches
    idle = (rows["kind"] == "source") & (rows["total_cost"] == 0)  # as behind an open tie
    rows = rows[~rows["cause"].isin(origins.OUTSIDE_CAUSES) if own else ~idle]
    sums = rows.groupby("cause")[["faults_per_year", "outages_per_year", *COSTS]].sum()
    return _with_shares(sums.rename(index=lambda cause: say.term("causes", cause)), results)


def customers_by_origin(feeder: Feeder, say: Language) -> Table:
    """Each customer's cost from the feeder itself, each neighbour and the grid."""
    costs = origins.of_customers(feeder, say)
    table = Table.of(say, "customer_origins", feeder.customers[["id", "total_cost"]])
    total = table.columns[-1]
    table.columns.extend(
        replace(total, label=say("page.cost_of", cause=name), values=costs[name].tolist()) for name in costs
    )
    return table


def cost_by_branch(feeder: Feeder) -> pd.DataFrame:
    """Each branch, busbar and device that has faults, with the cost they cause, costliest first."""
    rows = feeder.elements[feeder.elements["faults_per_year"] > 0].set_index("id")
    return _with_shares(rows.assign(length_km=rows["length_km"].where(rows["length_km"] > 0)), feeder.results)


def cost_by_zone(feeder: Feeder, say: Language) -> pd.DataFrame:
    """The faults below each protective device, as far as the next, with their cost, costliest first."""
    rows = cost_by_branch(feeder).replace({"zone": {"": say("page.no_zone")}})
    return _with_shares(rows.groupby("zone")[["length_km", "faults_per_year", *COSTS]].sum(), feeder.results)


def _with_shares(sums: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Shares are of the feeder's whole cost, wherever that starts."""
    rows = sums.sort_values("total_cost", ascending=False, kind="stable").reset_index()
    return rows.assign(share=share_of(rows["total_cost"], results.summary["total_cost"]))


def costly_branches(feeder: Feeder, say: Language, most: int | None = None) -> Table:
    """The branches whose faults cost the most."""
    rows = cost_by_branch(feeder).iloc[:most].rename(columns={"id": "branch"})[list(_BRANCH_COLUMNS)]
    return Table.of(say, "branches", rows.assign(kind=[say.term("kinds", kind) for kind in rows["kind"]]))


def indices(results: Results, say: Language, group: str) -> Table:
    """One group of ``INDICES``: each one's name, meaning and value."""
    keys, summary = INDICES[group], results.summary
    names, meanings = zip(
        *(say(f"indices.{key}", limit=int(summary["cemi_more_than"])).split(": ", 1) for key in keys),
        strict=True,
    )
    values = [100 * summary[key] if key in ("asai", "cemi") else summary[key] for key in keys]
    decimals = [3 if key == "asai" else significant_decimals(v) for key, v in zip(keys, values, strict=True)]
    table = Table.of(say, group, pd.DataFrame({"index": names, "meaning": meanings}))
    table.columns.append(ReportColumn("value", say("columns.value"), "number", decimals, values))
    return table


def en_50160(results: Results, say: Language, name: str) -> Table:
    """One of ``EN_50160`` for the average customer."""
    histograms, rows = results.histograms, results.customers
    counts = np.bincount(rows["point"], rows["count"], len(histograms.cells))
    mean = np.tensordot(share_of(counts, counts.sum()), histograms.cells, 1)
    cells = Histograms(histograms.grid, mean[None]).table(0, name)
    voltages = pd.Series([_band(say, 100 * band.left, 100 * band.right) for band in cells.index])
    columns = [column("voltage", say("columns.voltage"), voltages)]
    for band in cells:
        columns.append(
            ReportColumn("events", _band(say, band.left, band.right), "number", 3, cells[band].tolist())
        )
    return Table(say(f"titles.{name}"), columns, say("notes.en50160"))


def _band(say: Language, low: float, high: float) -> str:
    if np.isinf(high):
        return f"≥ {say.exact(low)}"
    return f"{say.exact(low)}–{say.exact(high)}" if low else f"< {say.exact(high)}"


def protection(results: Results, say: Language, most: int | None = None) -> Table:
    """The coordination check's findings, those with the most to save first: ``most`` of each kind."""
    rows = results.coordination.sort_values(["avoidable_cost", "cost"], ascending=False)
    rows = rows.groupby("finding").head(most or len(rows))
    return Table.of(say, "protection", rows.assign(finding=[say.term("kinds", f) for f in rows["finding"]]))


def assumptions(recorded: Iterable[Assumption], say: Language, name: str = "recorded") -> Table:
    """What was assumed, left out or warned of."""
    rows = [
        (
            say.term("kinds", each.kind),
            say.wording.shown(each.what),
            say.wording.shown(each.value),
            some_ids(each.ids, say, say.term("input_tables", each.table)),
        )
        for each in recorded
    ]
    return Table.of(say, name, pd.DataFrame(rows, columns=["kind", "what", "value", "applies_to"]))


def some_ids(ids: tuple[str, ...], say: Language, table: str = "") -> str:
    """The first few ids, and how many more there are."""
    named = ", ".join(map(short, ids[:_IDS_NAMED]))
    if len(ids) > _IDS_NAMED:
        named = say("page.and_more", ids=named, n=len(ids) - _IDS_NAMED)
    return ": ".join(part for part in (table, named) if part)
