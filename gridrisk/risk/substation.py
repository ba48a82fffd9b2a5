"""The feeders of one substation, each with all that reaches it from outside.

A radial neighbour acts only through the busbar's voltage, so its faults are solved once for all the others.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes
from gridrisk.errors import GridriskError, InputError
from gridrisk.messages import figure, msg
from gridrisk.network.model import Assumption, Network
from gridrisk.protection.poles import EVERYONE
from gridrisk.risk import neighbours
from gridrisk.risk.bus_sags import BusSags
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.model import Model
from gridrisk.risk.results import ASSUMED_NEIGHBOURS
from gridrisk.risk.settings import Study
from gridrisk.risk.upstream import grid_sags

_FAULTS_OF_ALL, _MOST_SHARING = 48_000, 4
_SAME_KV, _SAME_MVA = 0.02, 0.05

_Source = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Outside:
    """What lies beyond a network's sources. ``shunts`` are the neighbours' admittances, by its own bus."""

    sags: list[BusSags] = field(default_factory=list)
    shunts: Mapping[str, Complexes] = field(default_factory=dict)
    neighbours: list[tuple[str, Model, str]] = field(
        default_factory=list
    )  # own bus, their model and their bus
    assumptions: tuple[Assumption, ...] = ()

    def with_guests(self, model: Model) -> Model:
        """The model with the neighbours' customers after its own. They pay for trips and nothing else."""
        if not self.neighbours:
            return model
        guests = pd.concat(
            [neighbours.guests(other, at).assign(bus=bus) for bus, other, at in self.neighbours]
        )
        guests = guests.groupby(["bus", "phases", "connection", "guest"], sort=False).sum().reset_index()
        bus = model.topology.bus_rows(guests["bus"])
        places = {"node": model.reduction.terminal_node[bus], "segment": model.zones.terminal_segment[bus]}
        prices = {
            "trip_cost_per_kw": guests.pop("trip_cost"),
            "peak_kw": 1.0,
            "average_kw": 0.0,
            "outage_cost_per_kwh": 0.0,
        }
        rows = guests.assign(id="", count=0.0, supply=EVERYONE, **places, **prices)
        return model.seen_by(pd.concat([model.customers, rows], ignore_index=True))


class Substation:
    """Prepared networks that may share busbars, all under one study. Each part is worked out once."""

    def __init__(self, networks: Sequence[Network], study: Study, faults: int = _FAULTS_OF_ALL) -> None:
        """``faults`` are simulated for a feeder's neighbours together; more, if they are many."""
        self._faults = faults
        self._networks, self.study = (
            {each.name: each for each in sorted(networks, key=lambda each: each.name)},
            study,
        )
        self._sources = {name: _on_busbars(each) for name, each in self._networks.items()}
        self._failures: dict[str, str] = {}
        self._alone, self._sags = cache(self._find_alone), cache(self._find_sags)
        self._shunts, self._admittance = cache(self._find_shunts), cache(self._find_admittance)
        self.experiment = cache(self._find_experiment)

    def outside(self, name: str) -> Outside:
        """All that reaches a network. A neighbour that cannot be studied is left out, with a warning."""
        experiment, pairs = self.experiment(name), list(self._pairs(name))
        sags = [replace(found, bus=bus) for bus, other, at in pairs if (found := self._sags(other, at))]
        assumed, notes = self._assumed(experiment, {bus for bus, _, _ in pairs})
        upstream, of_grid = grid_sags(experiment.model)
        others = [(bus, self._alone(other), at) for bus, other, at in pairs]
        notes += [*self._notes(name, pairs), *of_grid]
        scaled = [_scaled(experiment.model, each) for each in (*sags, *assumed, *upstream)]
        return Outside(scaled, self._shunts(name), others, tuple(notes))

    def _find_alone(self, name: str) -> Model:
        return Model.of(self._networks[name], self.study)

    def _find_admittance(self, name: str, bus: str) -> Complexes:
        return neighbours.admittance(self._alone(name), bus)

    def _find_shunts(self, name: str) -> dict[str, Complexes]:
        shunts: dict[str, Complexes] = {}
        for bus, other, at in self._pairs(name):
            shunts[bus] = shunts.get(bus, 0) + self._admittance(other, at)
        return shunts

    def _find_experiment(self, name: str) -> Experiment:
        return Experiment.of(self._alone(name).beside(self._shunts(name)))

    def _find_sags(self, name: str, bus: str) -> BusSags | None:
        count = self._faults // min(max(len(self._networks) - 1, 1), _MOST_SHARING)
        try:
            return neighbours.busbar_sags(self.experiment(name), bus, count)
        except GridriskError as error:
            self._failures[name] = str(error)
            return None

    def _sharing(self, name: str) -> Iterator[tuple[_Source, str, _Source]]:
        """Each of a network's sources with another network and its source on the same busbar."""
        for busbar, own in self._sources[name].items():
            for other, theirs in self._sources.items():
                if other != name and busbar in theirs and own["other_feeders"] != 0:
                    yield own, other, theirs[busbar]

    def _pairs(self, name: str) -> Iterator[tuple[str, str, str]]:
        """A network's own bus, a sound neighbour there, and that neighbour's bus."""
        for own, other, theirs in self._sharing(name):
            if _agree(own["kv"], theirs["kv"], _SAME_KV) and self._is_sound(other):
                yield own["bus"], other, theirs["bus"]

    def _is_sound(self, name: str) -> bool:
        try:
            return bool(self._alone(name))
        except Exception as error:  # no neighbour's failure may stop the others
            self._failures[name] = str(error) if isinstance(error, InputError) else repr(error)
            return False

    def _assumed(self, experiment: Experiment, shared: set[str]) -> tuple[list[BusSags], list[Assumption]]:
        """The sags of other feeders like this one, on each busbar that has no stored neighbour."""
        model, found, notes = experiment.model, [], []
        topology, sources = model.topology, model.network["sources"].drop_duplicates("bus").set_index("bus")
        roots = topology.bus_ids[topology.tree.nearest(np.zeros(len(topology.kv), bool))]
        for bus, branches, feeders in neighbours.own_busbars(model):
            source = sources.loc[roots[bus]]
            usual = self.study.outside.other_feeders * (feeders == 1)
            others = int(usual if np.isnan(source["other_feeders"]) else source["other_feeders"])
            if others and not (roots[bus] in shared and roots[bus] == topology.bus_ids[bus]):
                own = neighbours.busbar_sags(experiment, topology.bus_ids[bus], self._faults // 2, branches)
                scale = others / feeders
                # Each has a breaker of its own, whether or not this one's model has.
                own = replace(own, origin=ASSUMED_NEIGHBOURS, interruptions=own.interruptions[:0])
                found.append(
                    replace(own, weight=own.weight * scale, faults_per_year=own.faults_per_year * scale)
                )
                if np.isnan(source["other_feeders"]):
                    what = msg("outside.other_feeders", column="other_feeders")
                    notes.append(Assumption(what, figure(others), "sources", (source["id"],)))
        return found, list(dict.fromkeys(notes))

    def _notes(self, name: str, pairs: list[tuple[str, str, str]]) -> Iterator[Assumption]:
        for own, other, theirs in self._sharing(name):
            if other in self._failures:
                yield Assumption(msg("outside.failed", name=other), self._failures[other], kind="warning")
            elif not _agree(own["kv"], theirs["kv"], _SAME_KV):
                yield Assumption(
                    msg("outside.other_voltage", name=other, kv=theirs["kv"]),
                    "",
                    "sources",
                    (own["id"],),
                    "warning",
                )
            elif not all(_agree(own[key], theirs[key], _SAME_MVA) for key in ("mva_3ph", "mva_1ph")):
                yield Assumption(
                    msg("outside.other_source", name=other), "", "sources", (own["id"],), "warning"
                )
        for own in self._sources[name].values():
            if 0 < (stored := sum(bus == own["bus"] for bus, _, _ in pairs)) < own["other_feeders"]:
                what = msg("outside.missing", stored=stored, stated=own["other_feeders"])
                yield Assumption(what, "", "sources", (own["id"],), "warning")
        if counted := tuple(dict.fromkeys(other for _, other, _ in pairs if other not in self._failures)):
            yield Assumption(msg("outside.neighbours"), "", "", counted)


def _scaled(model: Model, sags: BusSags) -> BusSags:
    """The sags times the ``outside_factor`` of the source above their bus."""
    topology, sources = model.topology, model.network["sources"].dropna(subset="outside_factor")
    above = topology.tree.under(topology.bus_rows(sources["bus"]), topology.bus_rows[sags.bus])
    return (
        replace(sags, weight=sags.weight * sources["outside_factor"][above].iloc[0]) if above.any() else sags
    )


def _on_busbars(network: Network) -> dict[str, _Source]:
    """The first source on each busbar that the network names, with its ``kv``."""
    sources = network["sources"].dropna(subset="busbar").sort_values("id").drop_duplicates("busbar")
    kv = network["buses"].set_index("id")["kv"][sources["bus"]].to_numpy()
    return sources.assign(kv=kv).set_index("busbar").to_dict("index")


def _agree(one: float, other: float, share: float) -> bool:
    return abs(one - other) <= share * max(one, other)
