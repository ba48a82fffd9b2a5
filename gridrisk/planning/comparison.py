"""A scenario beside the base case: the saving with its paired error, who gains, and whether it pays."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.errors import InputError, Problem
from gridrisk.messages import msg
from gridrisk.network.model import Assumption
from gridrisk.planning.devices import spelled_out
from gridrisk.planning.prices import Prices, annuity
from gridrisk.planning.results import MEASURE_COLUMNS, Comparison
from gridrisk.planning.scenario import MONEY, Scenario
from gridrisk.planning.variant import Variant, Work
from gridrisk.progress import Progress, counting
from gridrisk.risk import paper_limits
from gridrisk.risk.causes import causes_of
from gridrisk.risk.costs import Yearly, means, standard_error
from gridrisk.risk.indices import feeder_indices
from gridrisk.risk.model import Model
from gridrisk.risk.pairing import Baseline
from gridrisk.risk.tie_limits import tie_notes

# A customer gains or loses if the change passes two standard errors and this share of its yearly cost.
_NOTICED_SHARE = 0.001
_PLACE_KEYS = ("line", "bus", "replaces", "device", "from_bus", "to_bus", "below", "lines", "customers")
_INDICES = (
    *("total_cost", "trip_cost", "interruption_cost", "saifi", "saidi_h", "maifi", "ens_kwh"),
    *("sags_per_year", "trips_per_year"),
)
_EVENTS = {
    "trips": "trips_per_year",
    "interruptions": "interruptions_per_year",
    "hours": "interruption_hours_per_year",
}


def compare(
    base: Baseline, variant: Variant, scenario: Scenario, prices: Prices, progress: Progress = None
) -> Comparison:
    """Run the base case's faults on a variant."""
    study = base.model.study
    model = base.model_of(variant.network)
    _check_same_customers(base.model, model)
    totals = base.totals_on(model, counting(progress, base.count))
    before, after = base.totals.yearly, totals.yearly
    saved = {name: before[name] - after[name] for name in ("total_cost", "trip_cost", "interruption_cost")}
    spared = base.totals.neighbours_cost - totals.neighbours_cost
    in_all = saved["total_cost"].sum(axis=1) + spared
    saving = {name: float(values.sum(axis=1).mean()) for name, values in saved.items()} | {
        "total_cost": float(in_all.mean())
    }
    rate = prices.discount_rate if scenario.discount_rate is None else scenario.discount_rate
    years, works = scenario.years or prices.years, variant.works
    charge = sum(each.yearly_charge(rate) for each in works)
    indices = [feeder_indices(model.customers.assign(**means(each))) for each in (before, after)]
    return Comparison(
        name=scenario.name or "scenario",
        currency=study.currency,
        measures=pd.DataFrame([_measure_row(each) for each in works], columns=MEASURE_COLUMNS),
        investment=round(float(sum(each.investment for each in works)), 8),
        upkeep=round(float(sum(each.upkeep for each in works)), 8),
        yearly_cost_before=indices[0]["total_cost"],
        yearly_cost_after=indices[1]["total_cost"],
        saving=saving["total_cost"],
        saving_stderr=float(standard_error(in_all)),
        trip_saving=saving["trip_cost"],
        interruption_saving=saving["interruption_cost"],
        neighbour_saving=float(spared.mean()),
        npv=annuity(rate, years) * (saving["total_cost"] - charge),
        payback_years=payback_years(works, saving["total_cost"]),
        discount_rate=rate,
        years=years,
        indices=pd.DataFrame({"before": indices[0], "after": indices[1]}, list(_INDICES)).reset_index(),
        customers=_customer_table(model.customers, before, after),
        assumptions=(
            *_terms(variant, prices, study.currency, rate, years),
            *variant.assumptions,
            *_new_designs(base.model, model),
            *tie_notes(model, totals.by_cause),
            *paper_limits.in_a_comparison(model, base.totals.by_cause, totals.by_cause),
        ),
    )


def payback_years(works: list[Work], saving: float) -> float | None:
    """The investment over the yearly saving less upkeep; None if the equipment wears out before that."""
    net = saving - sum(each.upkeep for each in works)
    wear = sum(each.investment / each.life_years for each in works)
    return sum(each.investment for each in works) / net if net > wear else None


def _check_same_customers(base: Model, changed: Model) -> None:
    """A customer who is cut off for good would otherwise count as a saving."""
    if ids := sorted(set(base.customers["id"]) ^ set(changed.customers["id"])):
        message = f"The scenario changes who has supply: {len(ids):,} customers, such as '{ids[0]}'"
        raise InputError(Problem(message, "Check the devices that it opens and closes"))


def _new_designs(base: Model, changed: Model) -> list[Assumption]:
    """What lightning's model assumed for constructions that only the variant has."""
    known = set(base.network["constructions"]["id"])
    if known.issuperset(changed.network["constructions"]["id"]):
        return []
    _, assumptions = causes_of(changed.topology, changed.earthing, changed.study)
    designs = (each for each in assumptions if each.table == "constructions")
    return [
        replace(each, ids=ids) for each in designs if (ids := tuple(id for id in each.ids if id not in known))
    ]


def _customer_table(customers: pd.DataFrame, before: Yearly, after: Yearly) -> pd.DataFrame:
    cost = before["total_cost"].mean(axis=0)
    columns: dict[str, Any] = {"id": customers["id"], "count": customers["count"].astype(int)}
    columns |= {"cost_before": cost, "cost_after": after["total_cost"].mean(axis=0)}
    for name, prefix in (("total_cost", ""), ("trip_cost", "trip_"), ("interruption_cost", "interruption_")):
        saved = before[name] - after[name]
        saving, error = saved.mean(axis=0), standard_error(saved)
        noticed = abs(saving) > np.maximum(2 * error, _NOTICED_SHARE * cost)
        columns[f"{prefix}saving"] = saving
        columns.setdefault("saving_stderr", error)
        columns[f"{prefix}outcome"] = np.where(noticed, np.where(saving > 0, "gains", "loses"), "same")
    for name, key in _EVENTS.items():
        columns |= {f"{name}_before": before[key].mean(axis=0), f"{name}_after": after[key].mean(axis=0)}
    return pd.DataFrame(columns).sort_values("saving", ascending=False, kind="stable", ignore_index=True)


def _measure_row(work: Work) -> dict[str, Any]:
    given = work.measure.given
    settings = {key: value for key, value in given.items() if key not in ("kind", "id", *_PLACE_KEYS, *MONEY)}
    return {
        "kind": work.measure.kind,
        "place": _place(work),
        "saving": np.nan,
        "settings": spelled_out(settings),
        **{key: getattr(work, key) for key in ("length_km", *MONEY)},
        **{key: list(getattr(work, key)) for key in ("lines", "devices", "customers", "buses")},
    }


def _place(work: Work) -> str:
    """Ids and signs only, so that it reads in any language."""
    measure = work.measure
    if measure.kind == "tie":
        return " – ".join(work.buses)
    if named := measure.device or measure.replaces or measure.line:
        return named
    ids = work.customers or work.lines
    return f"{measure.below or ids[0]} (+{len(ids) - 1:,})" if len(ids) > 1 else ids[0]


def _terms(variant: Variant, prices: Prices, currency: str, rate: float, years: int) -> Iterator[Assumption]:
    yield Assumption(msg("planning.discount_rate"), msg("planning.percent", percent=100 * rate))
    yield Assumption(msg("planning.years"), str(years))
    if any(each.measure.investment is None for each in variant.works):
        yield from currency_warnings(prices, currency)


def currency_warnings(prices: Prices, currency: str) -> Iterator[Assumption]:
    """A warning if the price list is not in the study's currency."""
    if prices.currency != currency:
        yield Assumption(msg("planning.other_currency"), f"{prices.currency}, {currency}", kind="warning")
