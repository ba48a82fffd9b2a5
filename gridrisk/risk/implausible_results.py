"""Results that leave the profile's range, each with its likeliest cause."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from gridrisk.messages import figure, msg
from gridrisk.network.model import Assumption
from gridrisk.risk.costs import CauseTotals, Effect
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import customers_reached

_SHORTEST_FEEDER_KM = 5
_NOTICED_SHARE = 0.01  # of all faults
_MAIN_SHARE = 0.35  # of SAIFI, which makes something its likeliest cause
_MOST_NAMED = 5


def result_warnings(
    model: Model, summary: Mapping[str, float], by_cause: list[CauseTotals], outside: Sequence[Effect]
) -> Iterator[Assumption]:
    """The outage factor, clearing times, SAIFI and sags."""
    limits, outcomes = model.study.plausible, _outcomes(model, by_cause)
    if summary["rate_factor"] > limits.rate_factor:
        yield Assumption(
            msg("risk.large_outage_factor"), figure(summary["rate_factor"], ".3g"), kind="warning"
        )
    if outcomes["slow"].sum() > _NOTICED_SHARE * outcomes["faults"].sum():
        what = msg("plausible.clearing", faults=outcomes["slow"].sum(), limit=limits.clearing_s)
        yield Assumption(what, "", "devices", _leading(model, outcomes, "slow"), "warning")
    low, high = limits.saifi
    if summary["saifi"] > high or (summary["saifi"] < low and summary["line_km"] >= _SHORTEST_FEEDER_KM):
        cause, column = (
            _why_saifi(outcomes) if summary["saifi"] > high else (msg("plausible.few_outages"), "")
        )
        what = msg("plausible.saifi", saifi=summary["saifi"], low=low, high=high, cause=cause)
        yield Assumption(what, "", "devices" if column else "", _leading(model, outcomes, column), "warning")
    low, high = limits.sags_per_year
    if not low <= summary["sags_per_year"] <= high:
        sags = {each.name: 0.0 for each in (*by_cause, *outside)}
        for each in (*by_cause, *outside):
            sags[each.name] += float(each.yearly["sags_per_year"].mean())
        yield Assumption(
            msg(
                "plausible.sags",
                sags=summary["sags_per_year"],
                low=low,
                high=high,
                cause=max(sags, key=sags.__getitem__),
            ),
            kind="warning",
        )


def _outcomes(model: Model, by_cause: list[CauseTotals]) -> pd.DataFrame:
    """Each outcome a year, with the customers' interruptions that it makes, also by their reason."""
    parts = []
    for each in by_cause:
        outcomes = each.tally.outcomes
        nearest = model.places.nearest(model.zones, model.poles, outcomes.site, outcomes.zone)
        interrupted = (
            each.factor * outcomes.per_year * customers_reached(model, outcomes.zone, outcomes.lost)[0]
        )
        columns = {
            "zone": nearest,
            "faults": each.factor * outcomes.faults,
            "slow": each.factor * outcomes.slow,
            "interrupted": interrupted,
            "overreach": interrupted * ((outcomes.zone != nearest) & ~outcomes.failed & ~outcomes.other),
            "temporary": interrupted * outcomes.undamaged,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def _why_saifi(outcomes: pd.DataFrame) -> tuple[str, str]:
    shares = outcomes.sum() / (outcomes["interrupted"].sum() or 1)
    if shares["overreach"] > _MAIN_SHARE:
        return msg("plausible.overreach"), "overreach"
    if shares["temporary"] > _MAIN_SHARE:
        return msg("plausible.no_reclosing"), "temporary"
    return msg("plausible.large_zones"), "interrupted"


def _leading(model: Model, outcomes: pd.DataFrame, column: str) -> tuple[str, ...]:
    """The devices whose zones have most of this."""
    sums = outcomes.groupby("zone")[column].sum().nlargest(_MOST_NAMED) if column else pd.Series(dtype=float)
    return tuple(filter(None, (model.zones.names[zone] for zone in sums.index[sums > 0.1 * sums.max()])))
