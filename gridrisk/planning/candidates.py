"""The measures that a plan chooses from: priced, with coordinated settings, and bounded in number."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.network.lines import line_kinds
from gridrisk.network.topology import Topology
from gridrisk.planning.devices import Devices, changes, cleared, with_reclosing
from gridrisk.planning.prices import Prices
from gridrisk.planning.scenario import MONEY, Measure
from gridrisk.planning.sites import Sites, best
from gridrisk.planning.variant import LIGHTNING_KINDS, RATE_KINDS, Work, priced, with_effects
from gridrisk.prepare.grading.grader import LEAST_MARGIN_S
from gridrisk.prepare.grading.surroundings import Surroundings, trips
from gridrisk.protection.timing import Device
from gridrisk.risk.customers import tolerance_named
from gridrisk.risk.pairing import Baseline

# The most places tried for each family of measures.
_DEVICE_SITES, _SECTIONALIZERS, _RESETS, _REMOTES, _TIES, _STRETCHES, _CUSTOMERS = 40, 15, 20, 20, 10, 100, 40
# Work on lines or for a customer is not tried if its yearly charge is this many times all that is at stake.
_HOPELESS = 2
_LARGEST_LINE_FUSE_A = 100
_CABLE_FROM_NF_KM = 100
_SECTIONALIZER_COUNTS = 3
_PARTNERS = 2


@dataclass(frozen=True, eq=False)
class Candidate:
    """A priced measure. No two in a plan share a slot. ``device`` is the row that it adds or changes."""

    work: Work
    slots: frozenset[tuple[str, str]]
    device: Device | None = None
    tie_line: dict[str, Any] | None = None

    @property
    def kind(self) -> str:
        """Its measure's kind."""
        return self.work.measure.kind

    @property
    def takes_out(self) -> str | None:
        """The existing device whose place its own row takes."""
        measure = self.work.measure
        return measure.device if measure.kind == "reset" else measure.replaces

    @property
    def measure(self) -> Measure:
        """The measure with its price, so that it needs no price list."""
        return self.work.measure.model_copy(update={key: getattr(self.work, key) for key in MONEY})


class Catalogue:
    """The candidates of one base case that cost no more than the budget."""

    def __init__(self, base: Baseline, prices: Prices, budget: float) -> None:
        self._base, self._prices = base, prices
        self.topology = Topology(base.model.network)
        self._sites, self._devices = Sites(base, self.topology), Devices(self.topology)
        self._grader, self._existing = self._devices.grader, list(self._devices.rows.values())
        self._layout, self._rules = self._devices.layout, self._devices.rules
        customers = base.model.customers
        # Switching saves nothing where every interruption has a fixed length.
        self._timed = bool(customers["outage_hours"].isna().any())
        families = (
            self._new_devices,
            self._resets,
            self._remotes,
            self._ties,
            self._lines,
            self._ride_through,
        )
        self.candidates = [
            each
            for family in families
            for each in family()
            if each.work.investment <= budget and self._is_offered(each.work.measure)
        ]
        self.clash = cache(self._clash)

    def _is_offered(self, measure: Measure) -> bool:
        remote = measure.remote and measure.kind != "recloser"
        own = measure.kind == "ride-through" or self._prices.of(measure.kind).offered
        return own and (not remote or self._prices.remote.offered)

    def _clash(self, first: int, second: int) -> bool:
        """Whether two candidates share a slot, or would stand in series without grading."""
        one, other = self.candidates[first], self.candidates[second]
        if one.slots & other.slots:
            return True
        pair = [each.device for each in (one, other) if each.device and each.kind != "remote"]
        if len(pair) < 2 or not all(map(trips, pair)):
            return False
        upper, lower = sorted(pair, key=self._layout.rank)
        return self._layout.covers(upper, lower) and not self._grader.are_graded(
            upper, lower, self._layout.place(lower)
        )

    def bundles(self) -> Iterator[tuple[int, ...]]:
        """Candidates that may pay only together: a tie and a switch, a switch and the breaker that it must
        wait for, a sectionalizer and reclosing above it."""
        kinds = [each.kind for each in self.candidates]
        rows = {number: each.device for number, each in enumerate(self.candidates) if each.device}
        closed = {n: row for n, row in rows.items() if not row["normally_open"]}
        switches = [n for n in closed if kinds[n] in ("switch", "remote")]
        remotes = {row["id"]: n for n, row in closed.items() if kinds[n] == "remote"}
        reclosing = [n for n, row in closed.items() if kinds[n] != "remote" and row["shots"] > 1]
        for number, row in rows.items():
            if row["normally_open"]:
                yield from self._with_switches(
                    number, [n for n in switches if rows[n]["remote"] == row["remote"]]
                )
            elif kinds[number] == "sectionalizer":
                above = [
                    n for n in reclosing if self._layout.covers(rows[n], row) and not rows[n]["fast_shots"]
                ]
                yield from ((number, n) for n in sorted(above, key=lambda n: kinds[n] != "reset")[:1])
            elif number in switches and row["remote"] and (guard := self._guard(row)) in remotes:
                yield number, remotes[guard]

    def _guard(self, device: Device) -> str:
        guard = self._sites.guards.of_bus[self.topology.near[self.topology.branch_rows[device["branch"]]]]
        return self._existing[guard]["id"] if guard >= 0 else ""

    def _with_switches(self, tie: int, switches: list[int]) -> Iterator[tuple[int, ...]]:
        """A tie with each of the best switches on the loop that it closes."""
        topology, candidate = self.topology, self.candidates[tie]
        if line := candidate.tie_line:
            ends = [topology.bus_rows[line[end]] for end in ("from_bus", "to_bus")]
        else:
            branch = topology.branch_rows[(candidate.device or {})["branch"]]
            ends = [topology.from_bus[branch], topology.to_bus[branch]]
        branches = np.array(
            [topology.branch_rows[(self.candidates[n].device or {})["branch"]] for n in switches], int
        )
        on_loop = topology.tree.under(topology.far[branches], ends[0]) != topology.tree.under(
            topology.far[branches], ends[1]
        )
        yield from (
            (tie, switches[each]) for each in best(on_loop * self._sites.exposure(branches), _PARTNERS)
        )

    def _device(self, keys: dict[str, Any], slots: list[tuple[str, str]]) -> Candidate:
        measure = Measure.model_validate(keys)
        return Candidate(priced(measure, self._prices), frozenset(slots), self._devices.after(measure))

    def _new_devices(self) -> Iterator[Candidate]:
        for rank, name in enumerate(self.topology.branch_ids[self._sites.for_devices(_DEVICE_SITES)]):
            site, slots = {"line": name}, [("line", name)]
            blank = self._devices.new(Measure(kind="fuse", line=name))
            place = self._layout.place(blank)
            yield from self._reclosers(site, slots, place)
            if place.load_a < _LARGEST_LINE_FUSE_A and all(each["kind"] == "fuse" for each in place.below):
                fuse = self._grader.fuse(blank, place, {})
                if fuse["pickup_a"] <= _LARGEST_LINE_FUSE_A and self._is_sound(fuse, place):
                    yield self._device({"kind": "fuse", **site, **changes(blank, fuse)}, slots)
            if rank < _SECTIONALIZERS and place.above and place.above["kind"] != "fuse":
                shots = place.above["shots"]
                counts = int(min(shots - 1, _SECTIONALIZER_COUNTS)) or _SECTIONALIZER_COUNTS
                yield self._device({"kind": "sectionalizer", **site, "counts": counts}, slots)
            for remote in ({}, {"remote": True}) if self._timed else ():
                yield self._device({"kind": "switch", **site, **remote}, slots)

    def _reclosers(
        self, site: dict[str, str], slots: list[tuple[str, str]], place: Surroundings
    ) -> Iterator[Candidate]:
        blank = self._devices.new(Measure.model_validate({"kind": "recloser", **site}))
        relay = self._grader.relay(blank, place, {})
        if self._is_sound(relay, place):
            for fuse_saving in (False, True)[: 1 + _has_fuse_below(place)]:
                settings = changes(blank, with_reclosing(relay, fuse_saving, self._rules))
                yield self._device({"kind": "recloser", **site, **settings}, slots)

    def _is_sound(self, device: Device, place: Surroundings) -> bool:
        return next(self._grader.doubts(device, place), None) is None

    def _resets(self) -> Iterator[Candidate]:
        """New settings for the devices over the dearest faults, and reclosers in place of fuses."""
        sites, branch = self._sites, self._sites.guards.branch
        usable = np.array([trips(each) and pd.isna(each["zone_clearing_s"]) for each in self._existing], bool)
        usable &= (sites.radial & sites.medium & ~self.topology.is_transformer)[branch]
        for row in best(usable * sites.cost_below[branch], _RESETS):
            device = self._existing[row]
            name, place = device["id"], self._layout.place(device)
            if device["kind"] == "fuse":
                yield from self._reclosers({"replaces": name}, [("device", name), ("remote", name)], place)
            for option in self._settings(device, place):
                if settings := changes(device, option) | cleared(device, option):
                    yield self._device({"kind": "reset", "device": name, **settings}, [("device", name)])

    def _settings(self, device: Device, place: Surroundings) -> Iterator[Device]:
        """A fuse gets another link. A relay keeps its pickups, and gets faster curves, reclosing or both."""
        if device["kind"] == "fuse":
            options = [self._grader.fuse(device, place, {"curve": curve}) for curve in ("k", "t")]
            yield from [each for each in options if self._is_sound(each, place)][:1]
            return
        kept = {key: device[key] for key in ("pickup_a", "ground_pickup_a", "opening_s")}
        graded = self._grader.relay(device, place, kept)
        regraded = changes(device, graded) and self._grader.margin_s(graded, place) >= LEAST_MARGIN_S
        for timed in (device, graded) if regraded else (device,):
            yield timed
            reclosing = timed | {"shots": timed["shots"] if timed["shots"] > 1 else np.nan}
            for fuse_saving in (False, True)[: 1 + _has_fuse_below(place)]:
                option = with_reclosing(reclosing, fuse_saving, self._rules)
                if changes(timed, option) or cleared(timed, option):
                    yield option

    def _remotes(self) -> Iterator[Candidate]:
        topology, sites, branch = self.topology, self._sites, self._sites.guards.branch
        table = self.topology.network["devices"]
        manual = (~table["remote"] & (table["kind"] != "fuse")).to_numpy() & self._timed
        opened, supplied = table["normally_open"].to_numpy(), topology.tree.supplied
        ties = manual & opened & supplied[topology.from_bus[branch]] & supplied[topology.to_bus[branch]]
        # Nothing comes back before the breaker that opened is closed again, so breakers go first.
        score = (
            sites.exposure(branch)
            + sites.exposure(branch).max(initial=0) * (table["kind"] != "switch").to_numpy()
        )
        closed = best(manual * sites.medium[branch] * score, _REMOTES)
        for row in (
            *closed,
            *best(ties * sites.loop_exposure(topology.from_bus[branch], topology.to_bus[branch]), _TIES),
        ):
            name = self._existing[row]["id"]
            yield self._device({"kind": "remote", "device": name}, [("remote", name)])

    def _ties(self) -> Iterator[Candidate]:
        for ends in self._sites.for_ties(self._prices.tie.longest_km, _TIES) if self._timed else ():
            first, second = self.topology.bus_ids[list(ends)]
            for remote in (None, True):
                measure = Measure(kind="tie", from_bus=first, to_bus=second, remote=remote)
                line, switch = self._devices.tie(with_effects(measure, self._prices))
                measure = measure.model_copy(update={"length_km": line["length_km"]})
                work = priced(measure, self._prices, line["length_km"])
                yield Candidate(work, frozenset([("tie", line["id"])]), switch, line)

    def _lines(self) -> Iterator[Candidate]:
        """On each stretch: one measure against ordinary faults and one against lightning, or one for both."""
        topology, lines = self.topology, self.topology.network["lines"]

        def on_branches(mask: pd.Series) -> Bools:
            return np.pad(mask.to_numpy(), (0, len(topology.branch_ids) - len(lines)))

        kinds = line_kinds(lines, _CABLE_FROM_NF_KM)
        overhead = (kinds != "cable") & (lines["kind"].notna() | (lines["temporary_share"] != 0))
        bare = on_branches(kinds == "overhead")
        built = on_branches(lines["construction"].notna() & (self._base.model.study.lightning is not None))
        for rows in self._sites.stretches(on_branches(overhead), _STRETCHES):
            for kind in dict.fromkeys((*RATE_KINDS, *LIGHTNING_KINDS)):
                chosen = rows[built[rows]] if kind in LIGHTNING_KINDS else rows
                chosen = chosen[bare[chosen]] if kind in ("covered-conductor", "compact") else chosen
                against = ["faults"] * (kind in RATE_KINDS)
                against += ["lightning"] * (kind in (*LIGHTNING_KINDS, "underground"))
                if len(chosen):
                    measure = Measure(kind=kind, lines=tuple(topology.branch_ids[chosen]))
                    work = priced(measure, self._prices, topology.branch_km[chosen].sum())
                    if self._has_hope(work, self._sites.cost[chosen].sum()):
                        yield Candidate(
                            work, frozenset((each, topology.branch_ids[rows[0]]) for each in against)
                        )

    def _ride_through(self) -> Iterator[Candidate]:
        prices, customers = self._prices, self._base.model.customers
        trip_cost = self._base.totals.yearly["trip_cost"].mean(axis=0)
        for price, tolerance in (
            (prices.ride_through, prices.ride_through.tolerance),
            (prices.full_ride_through, "immune"),
        ):
            if not price.offered:
                continue
            tolerance = tolerance_named(self.topology.network, tolerance)
            outlay = price.each * customers["count"] + price.per_kw * customers["peak_kw"] + 1
            score = ((customers["tolerance"] != tolerance) * trip_cost / outlay).to_numpy()
            for row in customers.assign(stake=trip_cost).iloc[best(score, _CUSTOMERS)].to_dict("records"):
                measure = Measure(kind="ride-through", customers=(row["id"],), tolerance=tolerance)
                work = priced(measure, prices, 0, row["peak_kw"], row["count"])
                if self._has_hope(work, row["stake"]):
                    yield Candidate(work, frozenset([("customer", row["id"])]))

    def _has_hope(self, work: Work, stake: float) -> bool:
        return work.yearly_charge(self._prices.discount_rate) < _HOPELESS * stake


def _has_fuse_below(place: Surroundings) -> bool:
    return any(each["kind"] == "fuse" for each in place.below)
