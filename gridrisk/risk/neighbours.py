"""A feeder as the others on its busbar see it: an admittance, the sags that it makes, and its customers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Complexes, Floats
from gridrisk.faults.earthing import charging_pu, zero_sequence_systems
from gridrisk.faults.phases import TO_SEQUENCES, in_sequences
from gridrisk.network.causes import Points
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV, LOW_VOLTAGE_UNDER_KV
from gridrisk.protection.sequence import MOST_SHOTS
from gridrisk.risk.bus_sags import BusSags, positive_sequence
from gridrisk.risk.causes import has_network_factor
from gridrisk.risk.customers import cost_per_trip, tolerance_rows
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.kernel import FaultResults
from gridrisk.risk.measuring import Busbar
from gridrisk.risk.model import Model
from gridrisk.risk.monitors import Guest, voltmeters
from gridrisk.risk.outcomes import by_ending, opened_zones, outages_of
from gridrisk.risk.results import NEIGHBOURS
from gridrisk.risk.sampling import Faults, Sample, apportion, joined, quantiles, taken
from gridrisk.risk.simulation import Run

_UNNOTICED_PU = 0.01  # a smaller change of the sequence voltages together is no event
_LEAST_CAUSE_SHARE = 0.03
_SUBSTATION_KM = 0.05  # lines that end this near to a busbar are part of it
_SUBSTATION_KVA = 2500
_LEAST_FEEDER_KM, _LEAST_FEEDER_SHARE = 0.3, 0.05


def admittance(model: Model, bus: str) -> Complexes:
    """What a network adds at a source's bus: Y0 and Y1 with its load, the same without, and its jωC0.

    That is Y = Z_bus⁻¹ - Y_source. Its unbalance is left out.
    """
    topology, plant = model.topology, model.factorised.plant
    row, system = topology.bus_rows[bus], zero_sequence_systems(topology)
    node = model.reduction.terminal_node[row]
    own = plant.sources.y[:2, plant.sources.node == node].sum(axis=1)
    z = np.array([model.system.circuit.z_self[node], plant.idle.outward.z_self[node]])
    rest = in_sequences(np.linalg.inv(z))[:, [0, 1], [0, 1]] - own
    return np.append(rest, 1j * charging_pu(topology)[system == system[row]].sum())


def guests(model: Model, bus: str) -> pd.DataFrame:
    """The customers that a source's sags reach: ``phases``, ``connection``, ``guest``, ``trip_cost``."""
    customers, node = model.customers, int(model.reduction.terminal_node[model.topology.bus_rows[bus]])
    meters = voltmeters(model.factorised, customers)
    turn = np.exp(-1j * np.angle(meters.before))[:, :, None] * np.exp(
        1j * np.angle(positive_sequence(model, node))
    )
    weights = turn * meters.weights @ model.factorised.voltage_ratios(node)[meters.node]
    step = max(2 * model.resolution, 1e-3)
    weights, before = (
        np.round(each / step) * step + 0 for each in (weights.reshape(-1, 9), abs(meters.before))
    )
    curves = {name: tuple(tolerance_rows(model.network, name)) for name in customers["tolerance"].unique()}
    numbers = (map(tuple, each.view(float).tolist()) for each in (weights, before))
    seen = map(Guest, *numbers, map(curves.__getitem__, customers["tolerance"]))
    rows = customers[["phases", "connection"]].assign(guest=list(seen), trip_cost=cost_per_trip(customers))
    return (
        rows[weights.any(axis=1)].groupby(["phases", "connection", "guest"], sort=False).sum().reset_index()
    )


def busbar_sags(experiment: Experiment, bus: str, count: int, branches: Bools | None = None) -> BusSags:
    """What ``count`` of a network's faults do at a bus above them; with ``branches``, only those there."""
    model, populations = experiment.model.seen_by(experiment.model.customers.iloc[:1]), experiment.populations
    node, replicates = (
        int(model.reduction.terminal_node[model.topology.bus_rows[bus]]),
        model.study.replicates,
    )
    study = model.study.model_copy(update={"method": "hybrid"})
    rates = np.array([each.rates.sum() for each in populations])
    sizes = apportion(count, np.maximum(rates / rates.sum(), _LEAST_CAUSE_SHARE))
    below = None if branches is None else _sites_among(model, branches)
    events, outages, faults_per_year = [], [], 0.0
    for population, size in zip(populations, sizes, strict=True):
        faults, cause = joined(Sample(population, study, size, replicates)), population.cause
        busbar = Busbar(node, False, np.empty((len(faults.site), 3), complex), np.empty((0, 1)))
        results = Run(model, cause, replicates, faults.weight.sum()).add(faults, busbar)
        faults = by_ending(faults, results)
        weight = faults.weight
        if has_network_factor(cause, study) and (opened := weight @ (results.stays * (results.step >= 0))):
            weight = weight * weight.sum() / opened
        weight = weight if below is None else weight * below[faults.site]
        faults_per_year += weight.sum() / replicates
        zone = opened_zones(model, faults.site, results.step)
        lost = np.flatnonzero((zone == 0) & (weight > 0))
        outages.append(
            _supply_lost(model, taken(faults._replace(weight=weight / replicates), lost), results, lost)
        )
        change = busbar.change @ TO_SEQUENCES / positive_sequence(model, node)
        change = change[results.fault] if len(results.fault) else change
        noticed = weight * (abs(change).sum(axis=1) > _UNNOTICED_PU)
        for chance, shot_s in _endings(cause.extinction, faults, results, results.shot_s, zone == 0):
            rows = np.flatnonzero(noticed * chance > 0)
            events.append((change[rows], shot_s[rows], (noticed * chance)[rows], faults.bin[rows]))
    change, shot_s, weight, replicate = (np.concatenate(each) for each in zip(*events, strict=True))
    shot_s = shot_s[:, : max((shot_s >= 0).sum(axis=1).max(initial=0), 1)].copy()
    lost_supply = pd.DataFrame(np.vstack(outages)).groupby(1)[0].sum().reset_index()[[0, 1]].to_numpy()
    return BusSags(
        NEIGHBOURS,
        model.network.name,
        bus,
        change,
        shot_s,
        weight,
        replicate,
        replicates,
        lost_supply,
        faults_per_year,
    )


def _sites_among(model: Model, branches: Bools) -> Bools:
    """These branches below a busbar, with the buses and devices that they feed."""
    fed = np.append(branches, False)[model.topology.tree.feed]
    return np.r_[branches, fed][model.places.solved]


def _endings(
    extinction: Points, faults: Faults, results: FaultResults, shot_s: Floats, cuts_all: Bools
) -> Iterator[tuple[Floats, Floats]]:
    """The chances and shots of a fault that goes out, that ends at the first opening, and that stays."""
    first = np.where(np.arange(MOST_SHOTS) == 0, shot_s, -1.0)
    # An even spread of the moment at which it goes out, among those before the first opening.
    spread = (np.sqrt(7) * np.arange(len(shot_s)) + 0.5) % 1
    out_s = quantiles(extinction, spread * (results.gone / np.maximum(faults.goes_out, 1e-12)))
    yield results.gone, np.minimum(first, np.where(np.arange(MOST_SHOTS) == 0, out_s[:, None], np.inf))
    yield np.maximum(1 - results.gone - results.stays, 0).round(12), first
    yield results.stays * ~cuts_all, shot_s


def _supply_lost(model: Model, faults: Faults, results: FaultResults, rows: np.ndarray) -> Floats:
    """The yearly rates and seconds of the faults that no device of the feeder clears."""
    hours = outages_of(model, faults.site, np.zeros(len(rows), np.int64), np.zeros(len(rows), bool)).repair_h
    return np.column_stack([faults.weight * results.stays[rows], 3600 * hours])


def own_busbars(model: Model) -> Iterator[tuple[int, Bools, int]]:
    """Each medium-voltage busbar within a model: its bus, the branches below it, and how many feeders it has.

    That is a source at medium voltage, or the low side of a substation's transformer.
    """
    topology, tree = model.topology, model.topology.tree
    medium = (topology.kv >= LOW_VOLTAGE_UNDER_KV) & (topology.kv <= HIGH_VOLTAGE_OVER_KV)
    feed_km = np.append(topology.branch_km * medium[topology.near], 0)[tree.feed]
    kva = np.r_[np.zeros(topology.line_count), model.network["transformers"]["kva"]]
    steps = (
        topology.in_service & (topology.kv[topology.near] > topology.kv[topology.far]) & medium[topology.far]
    )
    steps &= (kva >= _SUBSTATION_KVA) | (tree.sum_above(feed_km)[topology.near] <= _SUBSTATION_KM)
    is_busbar = np.isin(np.arange(len(medium)), np.r_[topology.source_buses, topology.far[steps]]) & medium
    busbar = tree.nearest(is_busbar)
    outside = tree.sum_above(feed_km * ~is_busbar, restart=is_busbar) > _SUBSTATION_KM
    head = tree.nearest(outside & ~outside[tree.parent])  # the first bus of each feeder
    feeder_km = np.bincount(head[outside], feed_km[outside], len(medium))
    for bus in np.flatnonzero(is_busbar).tolist():
        heads = np.flatnonzero((busbar == bus) & (feeder_km > 0))
        heads = heads[feeder_km[heads] >= min(_LEAST_FEEDER_KM, _LEAST_FEEDER_SHARE * feeder_km[heads].sum())]
        # Lines that part below one breaker are one feeder.
        if feeders := len(np.unique(model.zones.branch_zone[tree.feed[heads]])):
            yield bus, topology.in_service & (busbar[topology.near] == bus), feeders
