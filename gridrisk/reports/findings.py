"""What a feeder's numbers say, and what they rest on, in plain sentences."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gridrisk.planning.results import Plan
from gridrisk.reports import contents, options, origins
from gridrisk.reports.language import Language, short
from gridrisk.reports.subjects import Feeder
from gridrisk.reports.tables import share_of
from gridrisk.risk.results import ASSUMED_NEIGHBOURS, Results

MEANS = ("sags_per_year", "trips_per_year", "saifi", "saidi_h")
_WORST_LENGTH = 0.1
_FEW = 10


class Statement(NamedTuple):
    """A few words and what there is to say about them: a finding under its topic, or a figure's caption."""

    topic: str
    text: str

    @classmethod
    def by_topic(cls, say: Language, sentences: Mapping[str, Iterable[str]]) -> list["Statement"]:
        """A paragraph under each of the catalogue's topics. One with nothing to say is left out."""
        texts = {topic: " ".join(each) for topic, each in sentences.items()}
        return [cls(say(f"topics.{topic}"), text) for topic, text in texts.items() if text]


def headline(results: Results, say: Language) -> list[Statement]:
    """The figures that a reader sees first."""
    summary = results.summary
    return [
        Statement(say("tiles.total_cost"), say.amount(summary["total_cost"])),
        Statement(say("tiles.total_cost_p90"), say.amount(summary["total_cost_p90"])),
        *(Statement(say(f"tiles.{key}"), say.number(summary[key])) for key in MEANS),
    ]


def findings(feeder: Feeder, say: Language) -> list[Statement]:
    """The findings, the weightiest first."""
    outside = origins.has_outside(feeder.results)
    where = {"where": _origins, "own": _where_from} if outside else {"where": _where_from}
    topics = {
        "cost": _cost,
        "plan": _plan,
        "scenarios": _scenarios,
        "who": _who_pays,
        **where,
        "service": _service,
        "protection": _protection,
        "caution": _cautions,
    }
    return Statement.by_topic(say, {topic: write(feeder, say) for topic, write in topics.items()})


def _plan(feeder: Feeder, say: Language) -> Iterator[str]:
    for option in feeder.options:
        if isinstance(option, Plan):
            yield from options.verdict(option, say)


def _scenarios(feeder: Feeder, say: Language) -> Iterator[str]:
    """The verdict on the best of them."""
    scenarios = [each for each in feeder.options if not isinstance(each, Plan)]
    if len(scenarios) > 1:
        yield say("options.best", n=len(scenarios))
    if scenarios:
        yield from options.verdict(max(scenarios, key=lambda each: each.npv), say)


def _cost(feeder: Feeder, say: Language) -> Iterator[str]:
    summary = feeder.results.summary
    total = summary["total_cost"]
    if not total:
        yield say("findings.no_cost")
        return
    yield say("findings.cost", n=summary["customers"], cost=say.money(total))
    trips = summary["trip_cost"] / total
    yield say("findings.split", trips=say.percent(trips), interruptions=say.percent(1 - trips))
    rare = summary["total_cost_p90"] < total
    yield say("findings.rare" if rare else "findings.bad_year", cost=say.money(summary["total_cost_p90"]))


def _who_pays(feeder: Feeder, say: Language) -> Iterator[str]:
    rows = feeder.customers
    total = rows["total_cost"].sum()
    if len(rows) < 2 or not total:
        return
    first = rows.iloc[0]
    cost, share = say.money(first["total_cost"]), say.percent(first["total_cost"] / total)
    yield say("findings.costliest", n=first["count"], id=short(first["id"]), cost=cost, share=share)
    few = rows.head(_FEW)
    if len(rows) >= 2 * _FEW and few["count"].sum() == _FEW:
        yield say("findings.few", n=_FEW, share=say.percent(few["total_cost"].sum() / total))
    categories = contents.cost_by_category(feeder.results, say)
    if len(categories) > 1:
        top = categories.iloc[0]
        customers = say.percent(share_of(top["count"], categories["count"].sum()))
        yield say(
            "findings.category", name=top["category"], customers=customers, share=say.percent(top["share"])
        )


def _where_from(feeder: Feeder, say: Language) -> Iterator[str]:
    rows = contents.cost_by_branch(feeder)
    if not rows["total_cost"].sum():
        return
    lines = rows[rows["length_km"] > 0].sort_values("cost_per_km", ascending=False)
    if len(lines) >= _FEW:
        km = _WORST_LENGTH * lines["length_km"].sum()
        share = np.interp(km, [0, *lines["length_km"].cumsum()], [0, *lines["share"].cumsum()])
        if share >= 2 * _WORST_LENGTH * rows["share"].sum():
            yield say("findings.worst_lines", km=say.number(km), share=say.percent(share))
    if rows["zone"].nunique() > 1 and (zone := rows.groupby("zone")["share"].sum().idxmax()):
        km, share = rows.loc[rows["zone"] == zone, ["length_km", "share"]].sum()
        yield say("findings.worst_zone", id=short(zone), km=say.number(km), share=say.percent(share))
    top = rows.iloc[0]
    yield say(f"findings.worst_{top['kind']}", id=short(top["id"]), cost=say.money(top["total_cost"]))
    causes = contents.cost_by_cause(feeder.results, say, own=True)
    if len(causes) > 1:
        parts = (f"{row.cause.lower()} {say.percent(row.share)}" for row in causes.itertuples())
        key = "own_causes" if origins.has_outside(feeder.results) else "causes"
        yield say(f"findings.{key}", causes=", ".join(parts))


def _origins(feeder: Feeder, say: Language) -> Iterator[str]:
    rows = origins.by_origin(feeder.results.branches)
    if not rows["total_cost"].sum():
        return
    shares = rows.groupby("origin")["share"].sum()
    yield say("findings.from_own", share=say.percent(shares.get(origins.OWN, 0), 1))
    for origin in origins.OUTSIDE:
        if origin in shares:
            yield say(f"findings.from_{origin}", share=say.percent(shares[origin], 1))
        stored = rows[(rows["origin"] == origin) & (rows["neighbour"] != ASSUMED_NEIGHBOURS)]
        if len(stored) > 1 and (worst := stored.loc[stored["share"].idxmax()])["share"]:
            yield say(
                "findings.worst_neighbour",
                name=short(worst["neighbour"]),
                share=say.percent(worst["share"], 1),
            )


def _service(feeder: Feeder, say: Language) -> Iterator[str]:
    summary, rows = feeder.results.summary, feeder.customers
    yield say("findings.average", **{key: say.number(summary[key]) for key in MEANS})
    hours = rows["interruption_hours_per_year"]
    if hours.max() > 1.05 * summary["saidi_h"]:
        yield say(
            "findings.worst_served", id=short(rows["id"][hours.idxmax()]), hours=say.number(hours.max())
        )
    if summary["cemi"] >= 0.001:
        yield say("findings.over_limit", share=say.percent(summary["cemi"]), n=summary["cemi_more_than"])


def _protection(feeder: Feeder, say: Language) -> Iterator[str]:
    summary, rows = feeder.results.summary, feeder.results.coordination
    overreach = rows[rows["finding"] == "overreach"].sort_values("avoidable_cost", ascending=False)
    if len(overreach):
        faults, cost = overreach["faults_per_year"].sum(), overreach["avoidable_cost"].sum()
        yield say("findings.overreach", faults=say.number(faults), cost=say.money(cost))
        worst = overreach.iloc[0]
        if worst["avoidable_cost"] > 0:
            yield say("findings.worst_pair", opened=worst["opened"], nearest=worst["nearest"])
    if len(backup := rows[rows["finding"] == "backup"]):
        faults, cost = backup["faults_per_year"].sum(), backup["avoidable_cost"].sum()
        yield say("findings.backup", faults=say.number(faults), cost=say.money(cost))
    if unseen := summary["unseen_faults_per_year"]:
        share = say.percent(share_of(unseen, summary["faults_per_year"]))
        yield say("findings.unseen", faults=say.number(unseen), share=share)
    if summary["uncleared_faults_per_year"]:
        yield say("findings.uncleared", faults=say.number(summary["uncleared_faults_per_year"]))
    if len(backup) == len(rows) and not unseen:
        yield say("findings.coordinated")


def _cautions(feeder: Feeder, say: Language) -> Iterator[str]:
    if feeder.latest_version > feeder.version:
        yield say("findings.outdated", version=feeder.version, latest=feeder.latest_version)
    results = feeder.results
    costs = ("trip_cost_per_kw", "outage_cost_per_kwh", "damage")
    if not results.study.categories and any(each.concerns(c) for each in results.assumptions for c in costs):
        yield say("findings.built_in_costs")
    warnings = sum(each.kind == "warning" for each in feeder.assumptions)
    if len(feeder.assumptions) > warnings:
        yield say("findings.assumed", n=len(feeder.assumptions) - warnings)
    if warnings:
        yield say("findings.warnings", n=warnings)
