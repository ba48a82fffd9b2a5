"""Loads and generators in a load flow: the current that each draws or gives at a voltage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.faults.phases import TO_SEQUENCES, Legs
from gridrisk.faults.plant import Plant
from gridrisk.network.notation import ALL_PHASES
from gridrisk.network.topology import phase_bits

_IMPEDANCE_UNDER_PU = 0.5
_LEAST_PU = 1e-9


@dataclass(frozen=True, eq=False)
class Loads:
    """Each leg draws P·u^p + jQ·u^q, where u is its voltage over ``rated_pu``."""

    legs: Legs
    node: Ints
    power: Complexes  # P + jQ, in per unit of one phase
    rated_pu: Floats
    exponents: Floats  # [(p, q), leg]
    limits: Floats  # [(from, to), leg]: the u between which the exponents hold

    @classmethod
    def of(cls, plant: Plant, demand: pd.DataFrame) -> "Loads":
        """The loads of supplied customers' rows, which have the ``kw`` and ``kvar`` that they draw."""
        legs = Legs.of(phase_bits(demand["phases"]), (demand["connection"] == "delta").to_numpy())

        def column(name: str, blank: float) -> np.ndarray:
            return demand[name].fillna(blank).to_numpy()[legs.owner]

        node = plant.nodes(demand)[legs.owner]
        return cls(
            legs=legs,
            node=node,
            power=(column("kw", 0) + 1j * column("kvar", 0)) / 1000 * legs.share,
            rated_pu=column("rated_pu", 1) * plant.nominal_pu(node, legs.across),
            exponents=np.array([column("kw_exponent", 0), column("kvar_exponent", 0)]),
            limits=np.array([column("exponents_from_pu", 0), column("exponents_to_pu", np.inf)]),
        )

    @property
    def rated_y(self) -> Complexes:
        """Each leg's admittance at its rated voltage."""
        return self.power.conj() / self.rated_pu**2

    def across(self, voltages: Complexes) -> Complexes:
        """Each leg's voltage."""
        return np.einsum("ij,ij->i", self.legs.across, voltages[self.node])

    def admittances(self, voltages: Complexes) -> Complexes:
        """y = S*/|V|² at these voltages. Past its limits a load turns into an impedance."""
        u = np.maximum(abs(self.across(voltages)) / self.rated_pu, _LEAST_PU)
        within = np.clip(u, *self.limits)
        p, q = within ** (self.exponents - 2)
        y = (self.power.real * p - 1j * self.power.imag * q) / self.rated_pu**2
        low = np.flatnonzero(u < within)
        u, limit, floor = u[low], within[low], _IMPEDANCE_UNDER_PU
        along = (u - floor) / np.maximum(limit - floor, _LEAST_PU)
        current = (1 - along) * self.rated_y[low] * floor + along * y[low] * limit
        y[low] = np.where(u > floor, current / u, self.rated_y[low])
        return y


@dataclass(frozen=True, eq=False)
class Generators:
    """Each works on one voltage, v = sense · V: the positive sequence, or that across its one or two phases.

    It gives the current i = (S/v)*, which is 3·sense*·i in the phases.
    """

    rows: pd.DataFrame
    node: Ints
    sense: Complexes  # [generator, phase]
    power: Complexes  # in MVA

    @classmethod
    def of(cls, plant: Plant, rows: pd.DataFrame) -> "Generators":
        """The supplied ones among these rows."""
        rows = rows[plant.nodes(rows) >= 0]
        node = plant.nodes(rows)
        bits = phase_bits(rows["phases"]) & plant.node_phases[node]
        sense, part = np.tile(TO_SEQUENCES[1], (len(rows), 1)), np.flatnonzero(bits != ALL_PHASES)
        legs = Legs.of(bits[part], np.ones(len(part), bool))
        sense[part[legs.owner]] = legs.across / plant.nominal_pu(node[part[legs.owner]], legs.across)[:, None]
        return cls(rows, node, sense, (rows["kw"].fillna(0) + 1j * rows["kvar"].fillna(0)).to_numpy() / 1000)

    def across(self, voltages: Complexes) -> Complexes:
        """Each one's voltage."""
        return np.einsum("ij,ij->i", self.sense, voltages[self.node])
