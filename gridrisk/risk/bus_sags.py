"""Sags that arrive at one bus from outside the network, and what they do to its customers.

The network is passive for them. Each is imposed as the current that gives the bus its change of voltage, so
an unbalanced sag changes its type through every transformer, as a fault's does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.faults.phases import TO_PHASES, TO_SEQUENCES
from gridrisk.protection.restoration import HOURS, INTERRUPTIONS, Restored
from gridrisk.risk.costs import Effect, priced
from gridrisk.risk.customers import cost_per_trip
from gridrisk.risk.events import COUNTS, MOMENTARIES, MOMENTARY_EVENTS, TRIPS
from gridrisk.risk.measuring import Busbar
from gridrisk.risk.model import Model
from gridrisk.risk.results import NEIGHBOURS, UPSTREAM
from gridrisk.risk.sampling import Faults
from gridrisk.risk.simulation import Run

ORIGIN_KINDS = {NEIGHBOURS: "feeder", UPSTREAM: "source"}

_SUSTAINED_AFTER_S = 180  # where the study has no such limit


@dataclass(frozen=True, eq=False)
class BusSags:
    """The events of one origin at one bus. ``change`` is in the sequence voltages of its phase A."""

    cause: str
    origin: str
    bus: str
    change: Complexes  # [event, (zero, positive, negative)], over the positive sequence before it
    shot_s: Floats  # [event, shot]; negative after the last
    weight: Floats  # events a year, within the event's replicate
    replicate: Ints
    replicates: int  # 1 if the events are no sample
    interruptions: Floats  # of the supply, as [interruption, (per year, seconds)]
    faults_per_year: float  # also those too far away to matter


@dataclass(frozen=True, eq=False)
class OutsideEffect(Effect):
    """The effect of one cause from outside."""

    cells: Floats  # the histograms, as [point, row, time band]
    origins: pd.DataFrame  # a row for each, as in the table of branches
    events: Floats  # [(yearly rate, whole cost), event]


def positive_sequence(model: Model, node: int) -> complex:
    """A node's voltage before the fault."""
    return complex(TO_SEQUENCES[1] @ model.system.circuit.voltage[node])


def effects(model: Model, arriving: Sequence[BusSags], replicates: int) -> list[OutsideEffect]:
    """Each cause's effect, in as many replicates as the study of the network itself has."""
    causes = dict.fromkeys(each.cause for each in arriving)
    return [
        _effect(model, [each for each in arriving if each.cause == cause], replicates) for cause in causes
    ]


def _effect(model: Model, arriving: list[BusSags], replicates: int) -> OutsideEffect:
    bins = min(replicates, max(each.replicates for each in arriving))
    run = Run(model, None, bins, max(sum(float(each.weight.sum()) for each in arriving), 1e-9))
    rows, events = [], []
    for each in arriving:
        # Replicates that share a bin share its weight.
        bin = each.replicate % bins
        weight = each.weight / np.bincount(np.arange(each.replicates) % bins)[bin]
        events.append(np.array([weight / bins, _trip_costs(model, run, each, weight, bin)]))
        rows.append(
            {
                "id": each.origin,
                "faults_per_year": each.faults_per_year,
                "trip_cost": events[-1][0] @ events[-1][1],
            }
        )
    cells, counts = run.cells() / bins, run.counts()[model.customers["point"]].T
    supply = _Supply(model, cells)
    for each, row in zip(arriving, rows, strict=True):
        rates, (trips, outages) = each.interruptions[:, 0], supply.interrupt(each)
        row["trip_cost"] += rates @ trips
        row |= {
            "interruption_cost": rates @ outages,
            "outages_per_year": rates[supply.is_sustained(each)].sum(),
        }
        events.append(np.array([rates, trips + outages]))
    customers = np.arange(len(model.customers))
    yearly = priced(model, counts + supply.counts[:, None], supply.restored(bins), customers)
    yearly["swells_per_year"] = cells[:, model.grid.swells].sum(axis=(1, 2))[None, model.customers["point"]]
    yearly = {name: np.broadcast_to(values, (replicates, len(customers))) for name, values in yearly.items()}
    cause = arriving[0].cause
    origins = (
        pd.DataFrame(rows)
        .groupby("id", sort=False)
        .sum()
        .reset_index()
        .assign(kind=ORIGIN_KINDS[cause], cause=cause)
    )
    return OutsideEffect(cause, yearly, supply.by_length, cells, origins, np.hstack(events))


def _trip_costs(model: Model, run: Run, sags: BusSags, weight: Floats, bin: Ints) -> Floats:
    """Run one origin's sags, and give what each costs all customers."""
    bus, count = model.topology.bus_rows[sags.bus], len(weight)
    node, nothing, none = int(model.reduction.terminal_node[bus]), np.zeros(count), np.zeros(count, np.int64)
    site = np.full(count, len(model.topology.branch_ids) + bus)
    faults = Faults(site, nothing, none, none, nothing, nothing, nothing, nothing, nothing - 1, weight, bin)
    busbar = Busbar(node, True, sags.change @ TO_PHASES * positive_sequence(model, node), sags.shot_s)
    return run.add(faults, busbar).trip_cost if count else nothing


class _Supply:
    """The interruptions of the supply, added up by customer. The brief ones also go into the histograms."""

    def __init__(self, model: Model, cells: Floats) -> None:
        self._model, self._cells, size = model, cells, len(model.customers)
        self.counts, self.by_length = (
            np.zeros((len(COUNTS), size)),
            np.zeros((size, len(model.tariff.lengths_h))),
        )
        self._totals = np.zeros((size, 3))

    def is_sustained(self, sags: BusSags) -> np.ndarray:
        return sags.interruptions[:, 1] > (self._model.study.counting.sustained_after_s or _SUSTAINED_AFTER_S)

    def restored(self, bins: int) -> Restored:
        totals, by_length = (
            np.repeat(each[:, None], bins, axis=1) for each in (self._totals, self.by_length)
        )
        return Restored(totals, by_length, np.zeros(0))

    def interrupt(self, sags: BusSags) -> Floats:
        """Add an origin's interruptions. Gives the cost of each one's trips, and of its outage."""
        model, costs = self._model, np.zeros((2, len(sags.interruptions)))
        cut_off = _fed_only_from(model, sags.bus) if len(sags.interruptions) else np.zeros(0, bool)
        for at, ((rate, seconds), sustained) in enumerate(
            zip(sags.interruptions, self.is_sustained(sags), strict=True)
        ):
            if sustained:
                lengths_h = model.tariff.lengths_h
                place = np.interp(seconds / 3600, lengths_h, np.arange(len(lengths_h)))
                shares = np.maximum(1 - abs(np.arange(len(lengths_h)) - place), 0)
                self._totals[cut_off, INTERRUPTIONS] += rate
                self._totals[cut_off, HOURS] += rate * seconds / 3600
                self.by_length[cut_off] += rate * shares
                costs[1, at] = (model.damage[cut_off] @ shares).sum()
            else:
                costs[0, at] = self._momentary(cut_off, rate, seconds)
        return costs

    def _momentary(self, cut_off: np.ndarray, rate: float, seconds: float) -> float:
        model, measurements = self._model, self._model.monitors.measurements
        tolerances, point = model.monitors.tolerances, model.customers["point"].to_numpy()
        curve = np.repeat(measurements.label, np.diff(measurements.first_point))[point]
        trips = cut_off & (seconds > tolerances.ride_through_s[tolerances.first[curve]])
        band = np.searchsorted(model.grid.time_s, seconds) - 1
        self._cells[np.unique(point[cut_off]), 0, band] += rate
        self._cells[np.unique(point[trips]), model.grid.voltage_rows, band] += rate
        self.counts[[MOMENTARIES, MOMENTARY_EVENTS]] += rate * cut_off
        self.counts[TRIPS] += rate * trips
        return float(cost_per_trip(model.customers)[trips].sum())


def _fed_only_from(model: Model, bus: str) -> np.ndarray:
    """The customers that lose their supply with this bus: none, where another source holds it up."""
    topology = model.topology
    top, island = topology.bus_rows[bus], topology.parts(topology.closed)
    alone = (island[topology.source_buses] == island[top]).sum() == 1
    return alone & topology.tree.under(top, topology.bus_rows(model.customers["bus"]))
