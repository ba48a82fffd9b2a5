"""The table ``outages`` as events: where each began, what it counts as, and what is set apart."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.calibration.credibility import from_source
from gridrisk.calibration.periods import half_year, watched_years
from gridrisk.calibration.sites import Sites
from gridrisk.messages import figure, msg
from gridrisk.network.logs import hours_between, places, times
from gridrisk.network.model import Assumption
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import customers_reached, losses

UNTOLD, FAULT, SUPPLY, PLANNED, LOW_VOLTAGE = "untold", "fault", "supply", "planned", "low-voltage"

_SUSTAINED_AFTER_S = 180  # where the study has no such limit
_BETA = 2.5
_MOST_LISTED = 200
# In English and Portuguese, without accents. Any other cause is a fault.
_WORDS = {
    PLANNED: r"(?<!\bnot )(?<!\bnon )(?<!\bun )(?<!\bnao )"
    r"\b(planned|scheduled|prearranged|programad[ao]s?)\b",
    SUPPLY: r"\b(loss of supply|(power|bulk) supply|^supply$|transmission|upstream|load shed\w*|suprimento"
    r"|supridora|transmissao|alivio de carga)\b",
    LOW_VOLTAGE: r"\b(low voltage|lv|secondary|service drop|bt|baixa tensao|secundaria|ramal de ligacao)\b",
}


@dataclass(frozen=True, eq=False)
class OutageLog:
    """``events`` has ``period``, ``day``, ``site``, ``counts_as``, ``hours`` and a ``share`` of the site.

    ``years`` is how long the log covers each period.
    """

    sites: Sites
    events: pd.DataFrame
    years: dict[str, float]
    notes: tuple[Assumption, ...]

    @classmethod
    def of(cls, sites: Sites, periods: list[str], keep_major_days: bool) -> "OutageLog":
        """The sustained outages at known places. The threshold of major event days is that of ``periods``."""
        model, notes = sites.model, []
        rows = model.network["outages"]
        years, start = watched_years(rows), times(rows["start"])
        hours = hours_between(rows["start"], rows["end"]).fillna(rows["duration_min"] / 60)
        names, _ = places(model.network, "outages", rows)
        where = _places(sites).reindex(names).reset_index(drop=True)
        events = where.assign(place=names, start=start, hours=hours, counts_as=_counts_as(rows))
        usual = where["beyond"] * where["faulted_share"].where(events["counts_as"].isin((FAULT, UNTOLD)), 1)
        events["customers"] = rows["customers"].fillna(usual)
        events.loc[where["is_source"].eq(True) & (events["counts_as"] == UNTOLD), "counts_as"] = SUPPLY

        def note(what: str, rows: pd.Series, kind: str) -> None:
            if rows.any():
                listed = tuple(names[rows].fillna("(blank)").unique()[:_MOST_LISTED])
                notes.append(Assumption(what, figure(int(rows.sum())), "outages", listed, kind))

        placed = where["beyond"] > 0
        brief = placed & (
            3600 * hours <= (model.study.counting.sustained_after_s or _SUSTAINED_AFTER_S) + 1e-6
        )
        note(msg("calibration.unplaced_rows"), ~placed, "warning")
        note(msg("calibration.brief_rows"), brief, "skipped")
        used = placed & ~brief
        note(msg("calibration.untimed_rows"), used & hours.isna(), "assumed")
        note(msg("calibration.no_customers_rows"), used & (events["customers"] == 0), "skipped")
        used &= events["customers"] > 0
        note(msg("calibration.steps"), used & events[["place", "start"]].duplicated(), "assumed")
        events = _joined(sites, events[used].fillna({"hours": hours[used].mean()}))
        major, found = _major_event_days(events, periods, sites.customers / sites.customers[0])
        if len(major) and not keep_major_days:
            days = tuple(major.strftime("%Y-%m-%d"))
            notes.append(
                Assumption(msg("calibration.major_days"), figure(found, ".3g"), "outages", days, "skipped")
            )
            events = events[~events["day"].isin(major)]
        return cls(sites, events, years, (*notes, *_read_as(rows)))

    def sums(self, events: pd.DataFrame) -> tuple[Floats, Floats]:
        """The outages of each site among these, and their hours."""
        site, share, size = events["site"], events["share"], len(self.sites)
        count, hours = (
            np.bincount(site, each, size).astype(float) for each in (share, share * events["hours"])
        )
        return count, hours

    def records(self) -> Iterator[pd.DataFrame]:
        """For each period, the rows of ``records`` that the log implies."""
        sites = self.sites
        for period, years in self.years.items():
            sums = self.sums(self.events[self.events["period"] == period])
            count, hours = (from_source(sites.parent, each)[sites.of_customer] for each in sums)
            rows = {"period": period, "months": 12 * years, "interruptions": count, "hours": hours}
            yield pd.DataFrame({"customer": sites.model.customers["id"], **rows})


def major_event_threshold(daily_saidi: pd.Series) -> float:
    """IEEE 1366's exp(α + 2.5 β): the mean and standard deviation of the logarithms, without days of zero."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return float(np.exp(logs.mean() + _BETA * logs.std()))


def _major_event_days(
    events: pd.DataFrame, periods: list[str], reach: Floats
) -> tuple[pd.DatetimeIndex, float]:
    """The days over the threshold, and that threshold in hours. An outage counts on the day that it began."""
    saidi_h = events["share"] * events["hours"] * reach[events["site"]]
    daily = saidi_h.groupby(events["day"]).sum()
    threshold = major_event_threshold(daily[daily.index.isin(events["day"][events["period"].isin(periods)])])
    return pd.DatetimeIndex(daily.index[daily > threshold * (1 + 1e-9)]), threshold


def _joined(sites: Sites, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with one place and start are the steps of one outage."""
    events = (
        rows.assign(lost=rows["customers"] * rows["hours"])
        .groupby(["place", "start"], sort=False)
        .agg({"site": "first", "counts_as": "first", "beyond": "first", "customers": "sum", "lost": "sum"})
        .reset_index()
        .astype({"site": np.int64})
    )
    return events[["site", "counts_as"]].assign(
        period=half_year(events["start"]),
        day=events["start"].dt.normalize(),
        share=np.minimum(events["customers"], events["beyond"]) / sites.customers[events["site"]],
        hours=events["lost"] / events["customers"] if rows["hours"].notna().any() else np.nan,
    )


def _places(sites: Sites) -> pd.DataFrame:
    """By id, the ``site`` of each device, transformer and source, and the customers ``beyond`` it.

    ``faulted_share`` of them are interrupted, on average, when it opens for a fault.
    """
    model = sites.model
    network, topology, zones = model.network, model.topology, model.zones
    at_bus = np.bincount(
        topology.bus_rows(model.customers["bus"]), model.customers["count"], len(topology.kv)
    )
    under, everyone = topology.tree.sum_below(at_bus), np.append(sites.customers, 0)
    bus_zone = zones.terminal_zone[: len(topology.kv)]
    # A switch or a transformer with no site of its own stands for a part of the zone beyond it.
    far = topology.far[np.r_[topology.device_branch, np.flatnonzero(topology.is_transformer)]]
    bus = np.r_[far, topology.bus_rows(network["sources"]["bus"])]
    devices = len(network["devices"])
    own = np.full(devices, -1)
    own[zones.infeeds] = np.repeat(np.arange(len(zones.names)), np.diff(zones.first_infeed))
    own = np.r_[own, sites.of_transformer, np.full(len(bus) - len(far), -1)]
    site = np.where(own >= 0, own, np.where(topology.tree.supplied[bus], bus_zone[bus], -1))
    beyond = np.where(own >= 0, everyone[site], np.minimum(under[bus], everyone[site]))
    beyond[np.flatnonzero(network["devices"]["normally_open"])] = 0
    ids = np.concatenate([network[table]["id"] for table in ("devices", "transformers", "sources")])
    found = pd.DataFrame({"site": site, "beyond": beyond, "is_source": np.arange(len(bus)) >= len(far)}, ids)
    found["faulted_share"] = np.r_[_faulted_shares(model, own[:devices]), np.ones(len(ids) - devices)]
    return found[~found.index.duplicated()]


def _faulted_shares(model: Model, zone: Ints) -> Floats:
    """For devices that feed these zones, or none for -1: the mean share of customers that they cut off."""
    shares, rows = (zone < 0).astype(float), np.flatnonzero(zone >= 0)
    for chance, lost in losses(model, model.study.fault_mix, model.topology.device_branch[rows], zone[rows]):
        interrupted, everyone = customers_reached(model, zone[rows], lost)
        shares[rows] += chance * np.divide(interrupted, everyone, out=np.ones(len(rows)), where=everyone > 0)
    return shares


def _meaning(cause: str) -> str:
    words = " ".join(re.findall(r"[a-z0-9]+", _without_accents(cause.casefold())))
    return next((name for name, pattern in _WORDS.items() if re.search(pattern, words)), FAULT)


def _without_accents(text: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))


def _counts_as(rows: pd.DataFrame) -> pd.Series:
    by_words = rows["cause"].map({cause: _meaning(cause) for cause in rows["cause"].dropna().unique()})
    inferred = by_words.astype(object).where(by_words.notna(), UNTOLD).mask(rows["planned"], PLANNED)
    return rows["counts_as"].where(rows["counts_as"].notna(), inferred)


def _read_as(rows: pd.DataFrame) -> Iterator[Assumption]:
    causes = pd.Series(rows["cause"][rows["counts_as"].isna() & ~rows["planned"]].dropna().unique())
    for meaning, words in causes.groupby(causes.map(_meaning)):
        what = msg("calibration.causes_read", column="counts_as")
        yield Assumption(what, str(meaning), "outages", tuple(words[:_MOST_LISTED]))
