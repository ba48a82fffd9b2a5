"""The unbalanced load flow, which gives the voltages and currents before a fault.

The matrix holds each load's rated admittance. What a load draws beyond that is a current injection, and
V = Z·I is repeated until the voltages stand still. Synchronous machines are in the matrix in the zero and
negative sequences only. Then the regulators move, and the flow is solved again.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats
from gridrisk.errors import InputError, Problem
from gridrisk.faults.ladder import Ladder
from gridrisk.faults.loads import Generators, Loads
from gridrisk.faults.phases import BALANCED, TO_SEQUENCES, from_sequences
from gridrisk.faults.plant import Plant
from gridrisk.faults.sections import Sections
from gridrisk.network.plant import has_phase

_TOLERANCE_PU = 1e-9
_MOST_ITERATIONS = 300
_MOST_TAP_ROUNDS = 50
_RUNAWAY_PU = 10.0
_REMEMBERED_STEPS = 30


class NoConvergence(InputError):
    """The load flow has no solution. ``element`` is the id of a row of ``table`` where it fails."""

    def __init__(self, problem: Problem, table: str = "", element: str = "") -> None:
        super().__init__(problem)
        self.table, self.element = table, element


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """A solved flow. ``load_shunt`` has each load as the admittance that it had, by node."""

    plant: Plant
    sections: Sections
    ratio: Floats  # of each regulator
    voltages: Complexes  # [node, phase]
    currents: Complexes  # [section, end, phase], into the section
    load_shunt: Complexes
    generators: Generators
    generated: Complexes  # by each generator, in MVA


def solve_flow(plant: Plant, demand: pd.DataFrame | None = None) -> OperatingPoint:
    """The flow with these customers' ``kw`` and ``kvar``; with none, generators give nothing either."""
    plant.check_windings()
    network, regulators = plant.topology.network, plant.regulators
    loads = Loads.of(
        plant, network["customers"].iloc[:0].assign(kw=0.0, kvar=0.0) if demand is None else demand
    )
    generators = Generators.of(plant, network["generators"].iloc[: 0 if demand is None else None])
    y0, _, y2 = plant.machines.y
    shunt = plant.shunt + plant.at_nodes(plant.machines.node, from_sequences(y0, 0 * y2, y2))
    shunt += loads.legs.matrices(loads.rated_y, loads.node, len(shunt))
    flow, ratio = _Flow(plant, loads, generators), regulators.rows["ratio"].to_numpy()
    for _ in range(_MOST_TAP_ROUNDS):
        ladder = Ladder(plant.reduction, regulators.in_circuit(plant.sections, ratio), shunt)
        voltages, injected = flow.solve(ladder)
        currents = ladder.currents(voltages, injected)
        ratio, before = regulators.moved(ratio, voltages, currents), ratio
        if np.array_equal(ratio, before):
            held = loads.legs.matrices(loads.admittances(voltages), loads.node, len(shunt))
            return OperatingPoint(
                plant, ladder.sections, ratio, voltages, currents, held, generators, flow.power
            )
    name = regulators.rows["id"].iloc[np.argmax(ratio != before)]
    problem = Problem(f"Regulator '{name}' never comes to rest", "Make its band_pu wider than its step_pu")
    raise NoConvergence(problem, "regulators", name)


class _Anderson:
    """Anderson's acceleration of x = g(x): the mix of the last results whose errors g(x) - x add up to least.

    Plain repetition is enough for a feeder, but not for a grid whose generators hold their voltages.
    """

    def __init__(self) -> None:
        self._results: deque[Floats] = deque(maxlen=_REMEMBERED_STEPS)
        self._errors: deque[Floats] = deque(maxlen=_REMEMBERED_STEPS)

    def next(self, tried: Complexes, result: Complexes) -> Complexes:
        """What to try after ``tried`` gave ``result``."""
        self._results.append(result.view(float))
        self._errors.append((result - tried).view(float))
        errors, results = (np.diff(np.array(each), axis=0).T for each in (self._errors, self._results))
        return (self._results[-1] - results @ np.linalg.lstsq(errors, self._errors[-1])[0]).view(complex)


class _Flow:
    """Each solution starts from the last one."""

    def __init__(self, plant: Plant, loads: Loads, generators: Generators) -> None:
        self._plant, self._loads, self._generators, self.power = (
            plant,
            loads,
            generators,
            generators.power.copy(),
        )
        rows, node = plant.topology.network["sources"], plant.sources.node
        emf = plant.in_step(node)
        if not plant.flat:
            angle = np.exp(1j * np.radians(rows["voltage_angle_deg"].to_numpy()))
            stated = np.flatnonzero(np.isfinite(angle))
            lead = angle[stated[0]] / emf[stated[0]] if len(stated) else 1
            emf = np.where(np.isfinite(angle), angle, emf * lead) * rows["voltage_pu"].fillna(1).to_numpy()
        self._supply = plant.at_nodes(node, (plant.sources.y[1] * emf)[:, None] * BALANCED)

        # One source holds each bus that is held, and one generator each other bus whose voltage is given.
        held = np.flatnonzero(rows["voltage_at"] != "behind-impedance")
        held = held[np.unique(node[held], return_index=True)[1]]
        target = generators.rows["voltage_pu"].to_numpy()
        holding = np.flatnonzero(np.isfinite(target) & ~np.isin(generators.node, node[held]))
        self._holding = holding[np.unique(generators.node[holding], return_index=True)[1]]
        self._emf, self._target = emf[held], target[self._holding]
        self._node = np.r_[node[held], generators.node[self._holding]]
        self._sense = np.vstack([np.tile(TO_SEQUENCES[1], (len(held), 1)), generators.sense[self._holding]])
        self._mva = generators.rows["kva"].to_numpy()[self._holding] / 1000
        self._nonlinear = bool(len(loads.node) or len(generators.node))
        self._voltages = plant.nominal_voltages * emf[0] / plant.in_step(node[0])

    def solve(self, ladder: Ladder) -> tuple[Complexes, Complexes]:
        """The voltages, and the injected currents that give them."""
        plant, units = self._plant, np.eye(len(self._node))
        self._transfer = (
            np.array([self._sensed(ladder.voltages(self._injecting(each))) for each in units])
            .reshape(units.shape)
            .T
        )
        live, holding, steps = has_phase(plant.node_phases), self._holding, _Anderson()
        voltages, first_change = self._voltages, np.zeros(len(live))
        with np.errstate(all="ignore"):
            for iteration in range(_MOST_ITERATIONS):
                tried = np.r_[voltages.ravel(), self.power[holding] / self._mva]
                solved, injected = self._held(ladder, self._supply + self._beyond_rated(voltages))
                change = np.where(live, abs(solved - voltages), 0).max(axis=1)
                first_change = first_change if iteration else change
                if change.max() < _TOLERANCE_PU or not self._nonlinear:
                    self._voltages = solved
                    return solved, injected
                if not change.max() < _RUNAWAY_PU:
                    break
                state = np.r_[solved.ravel(), self.power[holding] / self._mva]
                if len(holding):
                    state = steps.next(tried, state)
                voltages, self.power[holding] = (
                    state[: solved.size].reshape(-1, 3),
                    state[solved.size :] * self._mva,
                )
        bus = plant.topology.bus_ids[plant.node_bus[np.nan_to_num(first_change, nan=np.inf).argmax()]]
        remedy = "Check the loads, generators and impedances on the way to it, and their units"
        raise NoConvergence(
            Problem(f"The load flow does not converge, worst at bus '{bus}'", remedy), "buses", bus
        )

    def _beyond_rated(self, voltages: Complexes) -> Complexes:
        """The generators' currents, less what the loads draw beyond their rated admittances."""
        loads, generators = self._loads, self._generators
        spared = (loads.rated_y - loads.admittances(voltages)) * loads.across(voltages)
        given = (self.power / generators.across(voltages)).conj()
        return self._plant.at_nodes(
            np.r_[loads.node, generators.node],
            np.vstack([spared[:, None] * loads.legs.across, 3 * given[:, None] * generators.sense.conj()]),
        )

    def _held(self, ladder: Ladder, injected: Complexes) -> tuple[Complexes, Complexes]:
        """Solve, with the further currents that bring the held voltages to their values.

        A source adds any current. A generator adds a reactive one, -j·q·v/|v|, which its power then keeps.
        """
        voltages, sources = ladder.voltages(injected), len(self._emf)
        if not len(self._node):
            return voltages, injected
        z, v = self._transfer, self._sensed(voltages)
        current = np.zeros(len(v), complex)
        current[:sources] = np.linalg.solve(z[:sources, :sources], self._emf - v[:sources])
        if len(self._holding):
            by_sources = np.linalg.solve(z[:sources, :sources], z[:sources, sources:])
            stiff = z[sources:, sources:] - z[sources:, :sources] @ by_sources
            own = (v + z @ current)[sources:]
            unit = own / abs(own)
            rise = (unit.conj()[:, None] * stiff * -1j * unit).real
            q = np.linalg.solve(rise, self._target - abs(own))
            current[sources:] = -1j * q * unit
            current[:sources] -= by_sources @ current[sources:]
            self.power[self._holding] += 1j * q * self._target
        injected = injected + self._injecting(current)
        return ladder.voltages(injected), injected

    def _injecting(self, current: np.ndarray) -> Complexes:
        return self._plant.at_nodes(self._node, 3 * current[:, None] * self._sense.conj())

    def _sensed(self, voltages: Complexes) -> Complexes:
        return np.einsum("ij,ij->i", self._sense, voltages[self._node])
