"""What a report is about: one studied feeder, or a whole utility."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from gridrisk.network.model import Assumption, Network
from gridrisk.network.topology import Topology
from gridrisk.planning.results import Comparison
from gridrisk.protection.poles import Poles
from gridrisk.protection.zones import Zones
from gridrisk.reports.language import Language
from gridrisk.risk.places import Places
from gridrisk.risk.results import Results
from gridrisk.uncertainty.results import Uncertainty

# The columns by which the worst-served customers are chosen.
WORST_BY = ("interruption_hours_per_year", "interruptions_per_year", "trips_per_year", "total_cost")


@dataclass(frozen=True, eq=False)
class Feeder:
    """A study and the version of the network that it ran on."""

    network: Network
    results: Results
    studied_at: datetime
    study_id: int = 1
    version: int = 1
    latest_version: int = 1
    options: tuple[Comparison, ...] = ()  # the plan, if there is one, and the scenarios
    neighbours: tuple[Network, ...] = ()
    uncertainty: Uncertainty | None = None

    @property
    def currency(self) -> str:
        """The study's currency."""
        return self.results.study.currency

    @cached_property
    def assumptions(self) -> list[Assumption]:
        """Once each, by weight: warnings, the study's rates and prices, the network's, what was left out."""
        every = dict.fromkeys((*self.results.assumptions, *self.network.assumptions))
        return sorted(every, key=lambda each: (each.kind != "warning", each.kind == "skipped"))

    @cached_property
    def customers(self) -> pd.DataFrame:
        """The customers' results, costliest first."""
        return self.results.customers.sort_values(
            "total_cost", ascending=False, kind="stable", ignore_index=True
        )

    @cached_property
    def topology(self) -> Topology:
        """The network's connections."""
        return Topology(self.network)

    @cached_property
    def elements(self) -> pd.DataFrame:
        """Every branch, then any busbars and devices, with its protection zone, its faults and their cost."""
        topology, keys = self.topology, ["id", "kind"]
        sums = self.results.branches.drop(columns="cause").groupby(keys).sum()
        zones, site = Zones.of(self.network, topology), np.arange(topology.site_count)
        poles = Poles.of(topology, zones, "all-phases")
        own_bus = np.r_[topology.bus_ids, self.network["devices"]["bus"].repeat(2)]
        ends = {
            end: np.r_[topology.bus_ids[getattr(topology, end)], own_bus][site]
            for end in ("from_bus", "to_bus")
        }
        rows = topology.named(site).assign(
            **ends, length_km=np.pad(topology.branch_km, (0, len(own_bus)))[site]
        )
        rows = rows[["id", *ends, "length_km", "kind"]].assign(
            zone=np.array([*zones.names, ""], object)[
                Places.of(topology, zones, poles).nearest(zones, poles, site)
            ]
        )
        rows = rows.drop_duplicates(keys).join(sums, on=keys).fillna(dict.fromkeys(sums.columns, 0.0))
        return rows.assign(cost_per_km=rows["total_cost"] / rows["length_km"].where(rows["length_km"] > 0))

    @property
    def branches(self) -> pd.DataFrame:
        """The lines and transformers among the ``elements``."""
        return self.elements.iloc[: len(self.topology.branch_ids)]

    @cached_property
    def branch_causes(self) -> pd.DataFrame:
        """The total cost of each row of ``branches``, in a column for each cause."""
        own = self.results.branches[self.results.branches["kind"].isin(("line", "transformer"))]
        costs = own.pivot(index=["id", "kind"], columns="cause", values="total_cost")
        return self.branches[["id", "kind"]].join(costs, on=["id", "kind"])[costs.columns].fillna(0.0)

    def caption(self, say: Language) -> str:
        """The line under the title: the network's size, and which study this is."""
        summary = self.results.summary
        size = say("page.size", n=summary["customers"], km=say.number(summary["line_km"]))
        date = self.studied_at.strftime(say("format.date"))
        return f"{size} · {say('page.study', id=self.study_id, date=date, version=self.version)}"


@dataclass(frozen=True, eq=False)
class Utility:
    """Each feeder's latest study, and the worst customers by each of ``WORST_BY``.

    ``caveats`` say what makes the ranking incomplete or unfair.
    """

    feeders: pd.DataFrame
    worst_customers: Mapping[str, pd.DataFrame]
    caveats: tuple[str, ...] = ()

    @cached_property
    def currency(self) -> str:
        """The studies' currency. If they differ, all of them, as in ``BRL/USD``."""
        return "/".join(sorted(set(self.feeders["currency"])))

    def caption(self, say: Language) -> str:
        """The line under the title: the utility's size."""
        rows = self.feeders
        size = say("page.size", n=rows["customers"].sum(), km=say.number(rows["line_km"].sum()))
        return f"{say('page.feeders', n=len(rows))} · {size}"
