"""A network made ready for a study: reduced, factorised, with its protection and its customers' points."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.errors import InputError, Problem
from gridrisk.faults.earthing import bus_earthing
from gridrisk.faults.factorise import Factorised
from gridrisk.faults.voltages import gather
from gridrisk.messages import figure, msg, term
from gridrisk.network.model import Assumption, Network
from gridrisk.network.notation import PHASE_BITS
from gridrisk.network.reduction import Reduction, reduce
from gridrisk.network.topology import Topology
from gridrisk.protection.restoration import Switching, Tariff
from gridrisk.protection.sequence import scheme_of
from gridrisk.protection.zones import Zones
from gridrisk.risk.customers import (
    cost_per_outage,
    cost_per_trip,
    tolerance_rows,
    tolerances_on,
    with_categories,
)
from gridrisk.risk.events import Counting
from gridrisk.risk.histograms import Grid
from gridrisk.risk.kernel import Monitors, System
from gridrisk.risk.lines import assumed_for_lines, line_table
from gridrisk.risk.settings import Study
from gridrisk.risk.switching import switching_in

# Points share a voltage if they differ by less than this share of the voltage change: see faults.voltages.
RESOLUTION = 4e-4
_MOST_LENGTHS = 24
_LONGEST_H = 1e5  # beyond any repair


@dataclass(frozen=True, eq=False)
class Model:
    """``network`` has its rows sorted by id, so that the order of the input changes no number.

    ``customers`` holds the supplied ones in the order of the input, with blanks filled, and their ``node``,
    ``segment`` and ``point``.
    """

    network: Network
    study: Study
    topology: Topology
    reduction: Reduction
    factorised: Factorised
    zones: Zones
    system: System
    switching: Switching
    earthing: np.ndarray  # of each bus
    repair_h: Floats  # of each branch
    tariff: Tariff
    damage: Floats  # of one interruption, as [customer, length of the tariff]
    grid: Grid
    customers: pd.DataFrame
    monitors: Monitors
    resolution: float
    assumptions: tuple[Assumption, ...]

    @classmethod
    def of(
        cls, network: Network, study: Study, keep_buses: Collection[str] = (), resolution: float = RESOLUTION
    ) -> "Model":
        """The model of a prepared network. Buses in ``keep_buses`` are not merged away."""
        network, study = in_id_order(network), study.completed(network)
        topology = Topology(network)
        reduction = reduce(network, topology, keep_buses)
        factorised = Factorised(network, topology, reduction)
        zones, lines, grid = Zones.of(network, topology), line_table(topology, study), Grid.of(study.bands)
        customers, assumptions = _supplied_customers(network, study, topology, reduction, zones)
        monitors, customers["point"] = _monitors(network, study, factorised, grid, customers, resolution)
        transformer_h = network["transformers"]["repair_h"].fillna(study.restoration.transformer_repair_h)
        repair_h = np.concatenate([lines["repair_h"], transformer_h])
        switching = switching_in(topology, study, zones, customers)
        lengths_h = _lengths_h(study, switching, repair_h, customers)
        tariff, damage = _tariff(study, zones, customers, lengths_h)
        return cls(
            network=network,
            study=study,
            topology=topology,
            reduction=reduction,
            factorised=factorised,
            zones=zones,
            system=system_of(topology, study, reduction, factorised, zones),
            switching=switching,
            earthing=bus_earthing(topology, reduction, factorised.circuit),
            repair_h=repair_h,
            tariff=tariff,
            damage=damage,
            grid=grid,
            customers=customers,
            monitors=monitors,
            resolution=resolution,
            assumptions=(*_assumed(topology, study, lines, customers), *assumptions),
        )

    def beside(self, shunts: Mapping[str, Complexes]) -> "Model":
        """The same model with other networks at some of its buses: their Y0, Y1 and jωC0 there, in pu."""
        if not shunts:
            return self
        at_bus = np.zeros((3, len(self.topology.kv)), complex)
        at_bus[:, self.topology.bus_rows(list(shunts))] = np.column_stack(list(shunts.values()))
        terminal = self.reduction.node_terminal
        at_node = at_bus[:2, self.topology.terminal_bus[terminal]] * (terminal < len(self.topology.kv))
        factorised = self.factorised.with_shunts(at_node)
        earthing = bus_earthing(self.topology, self.reduction, factorised.circuit, at_bus[2].imag)
        system = self.system._replace(circuit=factorised.circuit)
        return replace(self, factorised=factorised, system=system, earthing=earthing).seen_by(self.customers)

    def seen_by(self, customers: pd.DataFrame) -> "Model":
        """The same model with other rows as its ``customers``: fewer, or with other tolerances or costs."""
        monitors, point = _monitors(
            self.network, self.study, self.factorised, self.grid, customers, self.resolution
        )
        customers = customers.assign(point=point).reset_index(drop=True)
        tariff, damage = _tariff(self.study, self.zones, customers, self.tariff.lengths_h)
        return replace(self, customers=customers, monitors=monitors, tariff=tariff, damage=damage)


def in_id_order(network: Network) -> Network:
    """The network with every table but the customers sorted by id."""
    names = ("buses", "sources", "lines", "transformers", "generators", "devices")
    return replace(
        network,
        tables={
            **network.tables,
            **{name: network[name].sort_values("id", ignore_index=True) for name in names},
        },
    )


def system_of(
    topology: Topology, study: Study, reduction: Reduction, factorised: Factorised, zones: Zones
) -> System:
    """The circuit and its protection, joined as the kernel needs them."""
    terminal_zone = zones.terminal_zone
    return System(
        circuit=factorised.circuit,
        scheme=scheme_of(topology.network, zones, study.counting.sustained_after_s),
        site_zone=np.r_[zones.branch_zone, terminal_zone[: len(topology.bus_ids)]],
        node_zone=terminal_zone[reduction.node_terminal],
        device_section=reduction.branch_section[topology.ct_branch],
        device_end=topology.ct_end ^ reduction.branch_reversed[topology.ct_branch],
    )


def _lengths_h(study: Study, switching: Switching, repair_h: Floats, customers: pd.DataFrame) -> Floats:
    """The lengths at which outages are priced: all that occur, if few, and each curve's corners."""
    times = np.unique(
        np.r_[switching.stage_h, switching.closing_h, study.restoration.remote_switching_h, repair_h]
    )
    times = times[np.isfinite(times)]
    corners = [hours for each in customers["damage"].dropna().unique() for hours in each.hours]
    return np.unique([0, *times[:: -(-len(times) // _MOST_LENGTHS)], times[-1], *corners, _LONGEST_H])


def _tariff(study: Study, zones: Zones, customers: pd.DataFrame, lengths_h: Floats) -> tuple[Tariff, Floats]:
    damage, segment_cost = (
        cost_per_outage(customers, lengths_h, study),
        np.zeros((len(zones.segment_zone), len(lengths_h))),
    )
    np.add.at(segment_cost, customers["segment"].to_numpy(), damage)
    after_s = study.counting.sustained_after_s
    return Tariff(lengths_h, segment_cost, -1.0 if after_s is None else after_s / 3600), damage


def _supplied_customers(
    network: Network, study: Study, topology: Topology, reduction: Reduction, zones: Zones
) -> tuple[pd.DataFrame, list[Assumption]]:
    everyone = network["customers"]
    bus = topology.bus_rows(everyone["bus"])
    supplied = topology.tree.supplied[bus]
    if not supplied.any():
        remedy = "Check the buses of the source and the customers, and the normally open devices"
        raise InputError(Problem(f"No customer of {network.name} is connected to a source", remedy))
    placed = everyone.assign(node=reduction.terminal_node[bus], segment=zones.terminal_segment[bus])
    customers, assumptions = with_categories(network, placed[supplied].reset_index(drop=True), study)
    if not supplied.all():
        left_out = tuple(everyone["id"][~supplied])
        assumptions.append(Assumption(msg("risk.unsupplied"), "", "customers", left_out, "skipped"))
    return customers, assumptions


def _monitors(
    network: Network,
    study: Study,
    factorised: Factorised,
    grid: Grid,
    customers: pd.DataFrame,
    resolution: float,
) -> tuple[Monitors, Ints]:
    circuit, node = factorised.circuit, customers["node"].to_numpy()
    curves = {
        name: tuple(tolerance_rows(network, name))
        for name in sorted(customers["tolerance"].dropna().unique())
    }
    clock, gain, breaks, curve = (
        circuit.clock[node],
        circuit.gain[:, node],
        circuit.breaks[node],
        customers["tolerance"],
    )
    if "guest" in customers:  # see risk.neighbours
        guests, curve = customers["guest"].dropna(), curve.copy()
        rows = np.flatnonzero(customers["guest"].notna())
        ratios = np.array([[each.zero_ratio, each.ratio] for each in guests], complex).reshape(-1, 2).T
        clock[rows] += np.array([each.clock for each in guests], np.int64)
        gain[:, rows] *= np.where(ratios == 0, 1, ratios)
        breaks[rows] += ratios[0] == 0
        curve.iloc[rows] = [f"\x7f{each.curve}" for each in guests]
        curves |= {f"\x7f{each.curve}": each.curve for each in guests}
    label = pd.Index(curves).get_indexer(curve)
    phases, delta = (
        customers["phases"].map(PHASE_BITS).to_numpy(),
        (customers["connection"] == "delta").to_numpy(),
    )
    measurements, point = gather(node, clock, gain, breaks, phases, delta, label, resolution)
    trip_cost = np.bincount(point, cost_per_trip(customers))
    tolerances = tolerances_on(grid, [list(rows) for rows in curves.values()])
    shortest_s = study.counting.shortest_cycles / network["sources"]["frequency_hz"].max()
    counting = Counting(study.count_cleared_sags, study.counting.each_shot, float(shortest_s))
    return Monitors(measurements, tolerances, counting, np.r_[0, np.cumsum(trip_cost)]), point


def _assumed(
    topology: Topology, study: Study, lines: pd.DataFrame, customers: pd.DataFrame
) -> Iterator[Assumption]:
    """The study's values that stood in for blank cells and had an effect, and what it leaves out."""
    network, times = topology.network, study.restoration
    transformers, devices = network["transformers"], network["devices"]
    timed = bool(customers["outage_hours"].isna().any())
    passing = bool((devices["shots"] > 1).any()) or study.self_clearing_share is not None
    yield from assumed_for_lines(
        topology, lines, ["faults_per_km_year", *["temporary_share"] * passing, *["repair_h"] * timed]
    )
    for table, column, rows, value in (
        (
            "transformers",
            "repair_h",
            (transformers["faults_per_year"] > 0) & timed,
            times.transformer_repair_h,
        ),
        ("devices", "switching_h", ~devices["remote"] & timed, times.manual_switching_h),
        ("devices", "switching_h", devices["remote"] & timed, times.remote_switching_h),
    ):
        if ids := tuple(network[table]["id"][rows & network[table][column].isna()]):
            yield Assumption(term(column), figure(value), table, ids)
    if ids := tuple(network["generators"].query("kind == 'inverter'")["id"]):
        yield Assumption(msg("risk.inverters_feed_no_fault"), "", "generators", ids)
