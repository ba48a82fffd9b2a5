"""What a feeder's numbers rest on: the profile and the study's settings, in plain sentences."""

from collections.abc import Iterator

import pandas as pd

from gridrisk.messages import id_of
from gridrisk.prepare.profiles import PAPER
from gridrisk.reports import origins
from gridrisk.reports.findings import Statement
from gridrisk.reports.language import Language
from gridrisk.reports.subjects import Feeder
from gridrisk.reports.tables import share_of
from gridrisk.risk.lines import line_table
from gridrisk.risk.results import ASSUMED_NEIGHBOURS, UPSTREAM

_LOADINGS = {"none": "basis.loading_none", "average": "basis.loading_average", "peak": "basis.loading_peak"}


def basis(feeder: Feeder, say: Language) -> list[Statement]:
    """The study's settings that decide the numbers."""
    topics = {
        "profile": _profile,
        "faults": _faults,
        "outside": _outside,
        "events": _events,
        "restoration": _restoration,
        "prices": _prices,
        "precision": _precision,
    }
    return Statement.by_topic(say, {topic: write(feeder, say) for topic, write in topics.items()})


def _lines(feeder: Feeder) -> pd.DataFrame:
    """The lines that have a length, as the study saw them, with what their own cells gave."""
    given = feeder.network["lines"]
    lines = line_table(feeder.topology, feeder.results.study).assign(
        km=given["length_km"],
        has_rate=given["faults_per_km_year"].notna(),
        has_repair=given["repair_h"].notna(),
    )
    return lines[lines["km"] > 0]


def _profile(feeder: Feeder, say: Language) -> Iterator[str]:
    name = feeder.results.study.profile or PAPER
    yield say("basis.profile", name=name)
    if name == PAPER:
        yield say("basis.paper")


def _faults(feeder: Feeder, say: Language) -> Iterator[str]:
    study, summary, lines = feeder.results.study, feeder.results.summary, _lines(feeder)
    yield say(
        "basis.faults", faults=say.number(summary["faults_per_year"]), km=say.number(summary["line_km"])
    )
    if lines.empty:
        return
    logged, factor = lines["logged"], say.number(summary["rate_factor"])
    if not lines["has_rate"].any() and not logged.any():
        yield say("basis.rates_assumed")
    elif not logged.any():
        yield say("basis.rates_faults")
    elif logged.all():
        yield say(
            "basis.rates_zones" if study.outage_factor == "zone" else "basis.rates_outages", factor=factor
        )
    else:
        yield say("basis.rates_mixed", share=say.percent(lines["km"][logged].sum() / lines["km"].sum()))
    km = lines["km"].groupby(lines["fault_mix"].map(lambda mix: tuple(mix.shares))).sum()
    yield say(
        "basis.mix", **dict(zip(("three", "ll", "llg", "lg"), map(say.percent, km.idxmax()), strict=True))
    )
    if len(km) > 1:
        yield say("basis.other_mixes", share=say.percent(km.max() / km.sum()))


def _outside(feeder: Feeder, say: Language) -> Iterator[str]:
    rows = origins.by_origin(feeder.results.branches)
    neighbours = set(rows["neighbour"]) - {""}
    if stored := sorted(neighbours - {ASSUMED_NEIGHBOURS}):
        yield say("basis.neighbours", names=", ".join(stored))
    if ASSUMED_NEIGHBOURS in neighbours:
        yield say("basis.neighbours_assumed")
    if not neighbours:
        yield say("basis.no_neighbours")
    if UPSTREAM not in set(feeder.results.branches["cause"]):
        yield say("basis.no_upstream")
    else:
        yield say("basis.upstream_given" if len(feeder.network["upstream"]) else "basis.upstream_assumed")


def _events(feeder: Feeder, say: Language) -> Iterator[str]:
    study = feeder.results.study
    yield say("basis.events")
    unloaded = any(id_of(each.what) == "flow.unloaded_instead" for each in feeder.results.assumptions)
    yield say(_LOADINGS["none" if unloaded else study.loading])
    if not study.counting.each_shot:
        yield say("basis.counted_once")
    if after_s := study.counting.sustained_after_s:
        yield say("basis.sustained", minutes=say.exact(round(after_s / 60, 2)))
    if not study.count_cleared_sags:
        yield say("basis.no_cleared_sags")


def _restoration(feeder: Feeder, say: Language) -> Iterator[str]:
    times, lines = feeder.results.study.restoration, _lines(feeder)
    hours = {key: say.exact(value) for key, value in times.model_dump().items() if key.endswith("_h")}
    if len(repairs_h := lines["repair_h"][~lines["has_repair"]]):
        hours["line_repair_h"] = "–".join(map(say.exact, sorted({repairs_h.min(), repairs_h.max()})))
    yield say("basis.restoration", **hours)


def _prices(feeder: Feeder, say: Language) -> Iterator[str]:
    results = feeder.results
    by_length = any(each.concerns("damage") for each in results.assumptions)
    yield say("basis.prices_by_length" if by_length else "basis.prices")
    if results.study.costs.interruption_at_least_a_trip:
        yield say("basis.at_least_a_trip")


def _precision(feeder: Feeder, say: Language) -> Iterator[str]:
    study, summary = feeder.results.study, feeder.results.summary
    yield say(f"basis.{study.method}", n=summary["faults_simulated"], seed=study.seed)
    if error := share_of(summary["total_cost_stderr"], summary["total_cost"]):
        yield say("basis.error", error=say.percent(error))
