"""Fault currents to choose settings by: the study's own solution, at a fault or at a relay that sees it."""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import kernel
from gridrisk.faults import solve
from gridrisk.faults.blocks import largest
from gridrisk.faults.earthing import bus_earthing
from gridrisk.faults.factorise import Factorised
from gridrisk.faults.flow import solve_flow
from gridrisk.faults.mesh import Columns
from gridrisk.faults.phases import AMPS_PER_PU_KV
from gridrisk.faults.plant import Plant
from gridrisk.faults.solve import LG, LL, Circuit, Place
from gridrisk.network.model import Network
from gridrisk.network.plant import has_phase
from gridrisk.network.reduction import reduce
from gridrisk.network.topology import Topology

_LIVE_PU = 0.1


class Trials(NamedTuple):
    """Faults to try. A site is a branch, or a bus numbered after the branches."""

    site: Ints
    at: Floats
    kind: Ints
    phase: Ints  # the faulted one in lg, else the healthy one
    r_pu: Floats


class FaultLevels:
    """The currents of faults in a network whose impedances are complete, with no load and a flat start.

    ``between_phases`` and ``to_earth`` are those of a bolted fault at each bus, in amperes times its kV,
    which a transformer keeps. They are infinite where there is no supply.
    """

    def __init__(self, network: Network) -> None:
        self._topology = topology = Topology(network)
        self._reduction = reduce(network, topology)
        plant = Plant(topology, self._reduction, flat=True)
        self._factorised = Factorised(solve_flow(plant))
        self._place, self.earthing = solve.new_place(self._factorised.circuit), bus_earthing(plant)
        self.between_phases, self.to_earth = self._at_buses(LL), self._at_buses(LG)

    def seen_a(self, trials: Trials, branch: int, bus: int) -> Floats:
        """``[(largest phase, 3·I0), trial]`` in amperes at one end of a branch, for faults beyond it."""
        topology, reduction = self._topology, self._reduction
        if not (topology.is_transformer[branch] or topology.looped[branch]):
            bus = topology.near[branch]  # a line inside a section carries what enters that section
        end = int(bus != topology.from_bus[branch]) ^ int(reduction.branch_reversed[branch])
        return self._solved(trials, 2 * int(reduction.branch_section[branch]) + end) / topology.kv[bus]

    def _at_buses(self, kind: int) -> Floats:
        buses = np.flatnonzero(self._topology.tree.supplied)
        sites, none = len(self._topology.branch_ids) + buses, np.zeros(len(buses))
        present = has_phase(self._topology.bus_phases[buses])
        phase = present.argmax(axis=1) if kind == LG else present.argmin(axis=1)
        trials = Trials(sites, none, np.full_like(buses, kind), phase, none)
        level = np.full(len(self._topology.kv), np.inf)
        level[buses] = self._solved(trials, -1)[0]
        return level

    def _solved(self, trials: Trials, meter: int) -> Floats:
        circuit, currents = self._factorised.circuit, np.empty((2, len(trials.site)))
        # Where a site has one live phase, as on a single wire with earth return, any fault is to earth.
        live = abs(circuit.voltage[circuit.section_nodes[circuit.site_section[trials.site], 0]]) > _LIVE_PU
        single = live.sum(axis=1) == 1
        kind, phase = np.where(single, LG, trials.kind), np.where(single, live.argmax(axis=1), trials.phase)
        trials = trials._replace(kind=kind, phase=phase)
        for rows, columns in self._factorised.runs(trials.site):
            _measure(
                circuit, columns, trials, rows, meter, self._place, np.empty((2, 3, 3), complex), currents
            )
        return currents * AMPS_PER_PU_KV


@kernel
def _measure(
    circuit: Circuit,
    columns: Columns,
    trials: Trials,
    rows: Ints,
    meter: int,
    place: Place,
    factors: Complexes,
    out_pu: Floats,
) -> None:
    """The currents into one end of a section; into the fault itself if ``meter`` is -1."""
    section, first = -len(rows), len(factors) - 2  # for constants, numba would compile all twice
    for row in rows:
        site = trials.site[row]
        if circuit.site_section[site] != section:
            section = circuit.site_section[site]
            solve.enter_section(circuit, columns, section, place)
            if meter >= 0:
                solve.meter_factors(circuit, columns, place, section, meter, factors, first)
        solve.enter_site(circuit, site, place)
        ohms = trials.r_pu[row] * circuit.site_kv[site] ** 2
        found = solve.solve(
            circuit, place, site, trials.at[row], trials.kind[row], trials.phase[row], ohms, 0.0
        )
        current = found.current if meter < 0 else solve.metered(circuit, place, found, meter, factors, first)
        out_pu[0, row], out_pu[1, row] = largest(current), abs(current[0] + current[1] + current[2])
