"""A network made ready for a study: reduced, factorised, with its protection and its customers' points."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats
from gridrisk.errors import InputError, Problem
from gridrisk.faults.earthing import bus_earthing
from gridrisk.faults.factorise import Factorised
from gridrisk.faults.flow import NoConvergence
from gridrisk.faults.phases import from_sequences
from gridrisk.messages import figure, msg, term
from gridrisk.network.model import Assumption, Network
from gridrisk.network.reduction import Reduction, reduce
from gridrisk.network.topology import Topology, phase_bits
from gridrisk.protection.poles import Poles
from gridrisk.protection.restoration import Switching, Tariff
from gridrisk.protection.sequence import scheme_of
from gridrisk.protection.zones import Zones
from gridrisk.risk.customers import (
    cost_per_outage,
    with_categories,
)
from gridrisk.risk.histograms import Grid
from gridrisk.risk.kernel import Monitors, System
from gridrisk.risk.lines import assumed_for_lines, line_table
from gridrisk.risk.loading import inverter_notes, operating_point, unloaded_instead
from gridrisk.risk.monitors import monitors_of, out_of_limits
from gridrisk.risk.places import Places
from gridrisk.risk.settings import Study
from gridrisk.risk.switching import switching_in

# Points share their voltages if those differ by less than this: see faults.points.gather.
RESOLUTION, LOADED_RESOLUTION = 4e-4, 2e-3
_MOST_LENGTHS = 24
_LONGEST_H = 1e5  # beyond any repair


@dataclass(frozen=True, eq=False)
class Model:
    """``network`` has its rows sorted by id, so that the order of the input changes no number.

    ``customers`` holds the supplied ones in the order of the input, with blanks filled, and their ``node``,
    ``segment``, ``supply`` and ``point``.
    """

    network: Network
    study: Study
    topology: Topology
    reduction: Reduction
    factorised: Factorised
    zones: Zones
    poles: Poles
    places: Places
    system: System
    switching: Switching
    earthing: np.ndarray  # of each bus
    repair_h: Floats  # of each site
    tariff: Tariff
    damage: Floats  # of one interruption, as [customer, length of the tariff]
    grid: Grid
    customers: pd.DataFrame
    monitors: Monitors
    resolution: float
    assumptions: tuple[Assumption, ...]
    segment_costs: dict[int, Floats] = field(default_factory=dict)  # kept by ``tariff_for``

    @classmethod
    def of(
        cls,
        network: Network,
        study: Study,
        keep_buses: Collection[str] = (),
        resolution: float | None = None,
        one_fault: bool = False,
    ) -> "Model":
        """The model of a prepared network. Buses in ``keep_buses`` are not merged away.

        For ``one_fault``, voltages stay in pu of nominal, and a flow that does not converge is an error.
        """
        network, study = in_id_order(network), study.completed(network)
        topology = Topology(network)
        reduction = reduce(network, topology, keep_buses)
        zones, lines, grid = Zones.of(network, topology), line_table(topology, study), Grid.of(study.bands)
        customers, assumptions = _supplied_customers(network, study, topology, reduction, zones)
        poles = Poles.of(topology, zones, study.fuses_open)
        customers["supply"] = poles.taken(
            topology.bus_rows(customers["bus"]), phase_bits(customers["phases"])
        )
        places = Places.of(topology, zones, poles)
        try:
            point, of_load = operating_point(topology, reduction, customers, study.loading)
        except NoConvergence as failure:
            if one_fault or study.loading == "none":
                raise
            point, of_load = (
                operating_point(topology, reduction, customers, "none")[0],
                [unloaded_instead(failure)],
            )
        factorised = Factorised(point)
        resolution = resolution or (LOADED_RESOLUTION if point.load_shunt.any() else RESOLUTION)
        monitors, customers["point"] = monitors_of(
            study, factorised, grid, customers, resolution, not one_fault
        )
        assumptions += [*of_load, *inverter_notes(factorised), *out_of_limits(factorised, customers)]
        of_plant = [network[table]["repair_h"].fillna(hours) for table, hours in _repair_times(study).items()]
        repair_h = np.concatenate([lines["repair_h"], *of_plant[:2], of_plant[2].repeat(2)])[
            : topology.site_count
        ]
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
            poles=poles,
            places=places,
            system=system_of(topology, study, reduction, factorised, zones, poles, places),
            switching=switching,
            earthing=bus_earthing(point.plant),
            repair_h=repair_h,
            tariff=tariff,
            damage=damage,
            grid=grid,
            customers=customers,
            monitors=monitors,
            resolution=resolution,
            assumptions=(
                *_assumed(topology, study, lines, customers),
                *_of_poles(network, poles),
                *assumptions,
            ),
        )

    def beside(self, shunts: Mapping[str, Complexes]) -> "Model":
        """The same model with other networks at some of its buses: see ``neighbours.admittance``."""
        if not shunts:
            return self
        plant, bus = self.factorised.plant, self.topology.bus_rows(list(shunts))
        y0, y1, idle_y0, idle_y1, charging = np.column_stack(list(shunts.values()))
        loaded, idle = (
            plant.at_nodes(self.reduction.terminal_node[bus], from_sequences(zero, positive, positive))
            for zero, positive in ((y0, y1), (idle_y0, idle_y1))
        )
        factorised = Factorised(self.factorised.point, loaded)
        earthing = bus_earthing(
            plant, idle, np.bincount(bus, charging.imag, len(self.topology.kv)).astype(float)
        )
        system = self.system._replace(circuit=factorised.circuit)
        return replace(self, factorised=factorised, system=system, earthing=earthing).seen_by(self.customers)

    def seen_by(self, customers: pd.DataFrame) -> "Model":
        """The same model with other rows as its ``customers``: fewer, or with other tolerances or costs."""
        monitors, point = monitors_of(
            self.study, self.factorised, self.grid, customers, self.resolution, True
        )
        customers = customers.assign(point=point).reset_index(drop=True)
        tariff, damage = _tariff(self.study, self.zones, customers, self.tariff.lengths_h)
        return replace(
            self, customers=customers, monitors=monitors, tariff=tariff, damage=damage, segment_costs={}
        )

    def tariff_for(self, lost: int) -> Tariff:
        """What an outage costs the customers who lose their supply with these phases."""
        if lost not in self.segment_costs:
            cut_off = self.customers["supply"].to_numpy() & lost != 0
            self.segment_costs[lost] = np.zeros_like(self.tariff.segment_cost)
            np.add.at(
                self.segment_costs[lost], self.customers["segment"].to_numpy()[cut_off], self.damage[cut_off]
            )
        return self.tariff._replace(segment_cost=self.segment_costs[lost])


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
    topology: Topology,
    study: Study,
    reduction: Reduction,
    factorised: Factorised,
    zones: Zones,
    poles: Poles,
    places: Places,
) -> System:
    """The circuit and its protection, joined as the kernel needs them."""
    after_s = study.counting.sustained_after_s
    scheme = scheme_of(topology.network, zones, poles, after_s, study.breaker_failure_s)
    return System(
        circuit=factorised.circuit,
        scheme=scheme,
        site_zone=places.zone,
        node_zone=zones.terminal_zone[reduction.node_terminal],
        meter=2 * reduction.branch_section[topology.ct_branch]
        + (topology.ct_end ^ reduction.branch_reversed[topology.ct_branch]),
        has_endings=scheme.can_fail or not poles.are_ganged or bool((places.other_zone >= 0).any()),
        site_supply=places.supply,
        site_other_zone=places.other_zone,
    )


def _repair_times(study: Study) -> dict[str, float]:
    """The study's hours for the tables of plant, in the order of their sites."""
    times = study.restoration
    return {
        "transformers": times.transformer_repair_h,
        "buses": times.busbar_repair_h,
        "devices": times.switchgear_repair_h,
    }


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


def _assumed(
    topology: Topology, study: Study, lines: pd.DataFrame, customers: pd.DataFrame
) -> Iterator[Assumption]:
    """The study's values that stood in for blank cells and had an effect."""
    network, times = topology.network, study.restoration
    devices = network["devices"]
    timed = bool(customers["outage_hours"].isna().any())
    passing = bool((devices["shots"] > 1).any()) or study.self_clearing_share is not None
    yield from assumed_for_lines(
        topology, lines, ["faults_per_km_year", *["temporary_share"] * passing, *["repair_h"] * timed]
    )
    for table, column, rows, value in (
        *(
            (table, "repair_h", (network[table]["faults_per_year"] > 0) & timed, hours)
            for table, hours in _repair_times(study).items()
        ),
        ("devices", "switching_h", ~devices["remote"] & timed, times.manual_switching_h),
        ("devices", "switching_h", devices["remote"] & timed, times.remote_switching_h),
    ):
        if ids := tuple(network[table]["id"][rows & network[table][column].isna()]):
            yield Assumption(term(column), figure(value), table, ids)


def _of_poles(network: Network, poles: Poles) -> Iterator[Assumption]:
    """The fuses that the study lets open single phases, and the devices that cannot as their cells ask."""
    devices = network["devices"]
    singly, asked = np.bitwise_count(poles.of_device) > 1, devices["opens"] == "faulted-phases"
    if ids := tuple(devices["id"][singly & ~asked]):
        yield Assumption(msg("risk.fuses_open", column="opens"), "", "devices", ids)
    if ids := tuple(devices["id"][poles.held_together]):
        yield Assumption(msg("risk.all_phases_open"), "", "devices", ids, "warning")
