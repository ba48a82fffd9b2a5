"""The tables of a study: each customer's indices, the feeder's, and their split by cause and branch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from gridrisk.network.causes import Cause
from gridrisk.risk.bad_year import customer_p90
from gridrisk.risk.costs import CauseTotals, Effect, all_causes, means, standard_error
from gridrisk.risk.histograms import Histograms
from gridrisk.risk.model import Model
from gridrisk.risk.results import BRANCH_COLUMNS, CAUSE_COLUMNS, CUSTOMER_COLUMNS

_HOURS_A_YEAR = 8760
_SUMS = ("total_cost", "trip_cost", "interruption_cost", "ens_kwh")
_MEANS = {
    "interruptions_per_year": "saifi",
    "interruption_hours_per_year": "saidi_h",
    "momentaries_per_year": "maifi",
    "momentary_events_per_year": "maifi_e",
    "chance_over_limit": "cemi",
}


def as_table(rows: pd.DataFrame, columns: dict[str, type]) -> pd.DataFrame:
    """These columns, in order and with their types."""
    types = {name: object if kind is str else kind for name, kind in columns.items()}
    return rows.reindex(columns=list(columns)).astype(types).reset_index(drop=True)


def cause_table(model: Model, by_cause: Sequence[Effect]) -> pd.DataFrame:
    """A row for each customer and cause."""
    ids = model.customers[["id"]]
    parts = (ids.assign(cause=each.name, **means(each.yearly)) for each in by_cause)
    return as_table(pd.concat(parts).groupby(["cause", "id"], sort=False).sum().reset_index(), CAUSE_COLUMNS)


def customer_table(model: Model, by_cause: Sequence[Effect], histograms: Histograms) -> pd.DataFrame:
    """A row for each supplied customer."""
    customers, yearly = model.customers, all_causes(by_cause)
    own_zone = model.zones.segment_zone[customers["segment"]]
    rows = customers.assign(
        **means(yearly),
        **{name: values[customers["point"]] for name, values in histograms.sarfi().items()},
        impact_factor=histograms.impact_factor(
            customers["point"].to_numpy(), model.system.circuit.kv[customers["node"]]
        ),
        category=customers["category"].fillna(""),
        chance_over_limit=lambda rows: pdtrc(model.study.interruption_limit, rows["interruptions_per_year"]),
        total_cost_stderr=standard_error(yearly["total_cost"]),
        total_cost_p90=customer_p90(model, by_cause),
        zone=np.array(model.zones.names, object)[
            model.poles.nearest(model.zones, own_zone, customers["supply"].to_numpy())
        ],
    )
    return as_table(rows, CUSTOMER_COLUMNS)


def branch_table(
    model: Model, by_cause: list[CauseTotals], origins: Sequence[pd.DataFrame] = ()
) -> pd.DataFrame:
    """A row for each element and cause with faults, and the rows of other ``origins``, costliest first."""
    parts = list(origins)
    for totals in by_cause:
        cause, outcomes = totals.tally.cause, totals.tally.outcomes
        rate = cause.faults_per_year
        by_outcome = {
            "outages_per_year": outcomes.outages_per_year,
            "trip_cost": outcomes.trip_cost,
            "interruption_cost": outcomes.per_year * totals.outage_cost,
        }
        rows = np.flatnonzero(rate)
        sums = {
            name: np.bincount(outcomes.site, each, len(rate))[rows] * totals.factor
            for name, each in by_outcome.items()
        }
        named = model.topology.named(rows).assign(
            cause=cause.name, faults_per_year=rate[rows] * totals.factor
        )
        parts.append(by_element(named.assign(**sums), cause))
    table = pd.concat(parts)
    table["total_cost"] = table["trip_cost"] + table["interruption_cost"]
    return as_table(table.sort_values("total_cost", ascending=False, kind="stable"), BRANCH_COLUMNS)


def by_element(rows: pd.DataFrame, cause: Cause) -> pd.DataFrame:
    """A cause's rows of sites, with the two sides of each device added up."""
    return (
        rows.groupby(["id", "kind", "cause"], sort=False).sum().reset_index()
        if cause.table == "devices"
        else rows
    )


def feeder_indices(customers: pd.DataFrame) -> dict[str, float]:
    """Total costs and energy, and the means of IEEE 1366: Σ N_i·x_i / Σ N_i, with N_i each row's count."""
    averaged = (name for name in customers if name in _MEANS or "_per_year" in name or "sarfi" in name)
    return {name: float(customers[name].sum()) for name in _SUMS} | {
        _MEANS.get(name, name): float(np.average(customers[name], weights=customers["count"]))
        for name in averaged
    }


def feeder_summary(model: Model, by_cause: list[CauseTotals], customers: pd.DataFrame) -> dict[str, Any]:
    """The feeder's indices, and what they rest on."""
    indices, unseen, uncleared = feeder_indices(customers), 0.0, 0.0
    for each in by_cause:
        outcomes = each.tally.outcomes
        unseen += each.factor * float(outcomes.unseen.sum())
        uncleared += each.factor * float(outcomes.stays[outcomes.zone < 0].mean(axis=1).sum())
    saifi, saidi_h = indices["saifi"], indices["saidi_h"]
    return indices | {
        "customers": int(customers["count"].sum()),
        "line_km": float(model.topology.branch_km[model.topology.energised].sum()),
        "faults_per_year": float(
            sum(each.factor * each.tally.cause.faults_per_year.sum() for each in by_cause)
        ),
        "unseen_faults_per_year": unseen,
        "uncleared_faults_per_year": uncleared,
        "caidi_h": saidi_h / saifi if saifi else 0.0,
        "asai": 1 - saidi_h / _HOURS_A_YEAR,
        "cemi_more_than": model.study.interruption_limit,
        "fec": saifi,
        "dec_h": saidi_h,
    }
