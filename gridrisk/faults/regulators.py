"""Regulators and tap changers: their ratios as matrices, and the taps that their controls choose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.faults.phases import ROOT_3
from gridrisk.faults.sections import Sections
from gridrisk.network.plant import has_phase
from gridrisk.network.reduction import Reduction
from gridrisk.network.topology import Topology, phase_bits

# Each move goes part of the way, so that regulators in series do not overshoot. These are OpenDSS's figures.
_MOVE, _MOST_TAPS = 0.7, 16


@dataclass(frozen=True, eq=False)
class Regulators:
    """The supplied ones. Each stands at one ``end`` of a section."""

    rows: pd.DataFrame
    section: Ints
    end: Ints
    node: Ints
    raised: Floats  # [regulator, phase, phase]: the voltages that it multiplies, as raised · V
    first_phase: Ints
    compensator_pu: Complexes

    @classmethod
    def of(cls, rows: pd.DataFrame, topology: Topology, reduction: Reduction) -> "Regulators":
        """The regulators of a table."""
        rows = rows[topology.energised[topology.branch_rows(rows["branch"])]]
        branch, bus = topology.branch_rows(rows["branch"]), topology.bus_rows(rows["bus"])
        side = (bus != topology.from_bus[branch]).astype(np.int64)
        section, end = reduction.branch_section[branch], side ^ reduction.branch_reversed[branch]
        moved = has_phase(phase_bits(rows["phases"]) & topology.end_phases[branch, side])
        common = has_phase(phase_bits(rows["common_phase"]) * rows["common_phase"].notna().to_numpy())
        raised = moved[:, :, None] * (np.eye(3) - common[:, None])
        ohms = (rows["compensator_r_ohm"] + 1j * rows["compensator_x_ohm"]).to_numpy()
        first = np.where(rows["phases"] == "CA", 2, moved.argmax(axis=1))
        node = reduction.section_nodes[section, end]
        return cls(rows, section, end, node, raised, first, ohms / topology.kv[bus] ** 2)

    def in_circuit(self, sections: Sections, ratio: Floats) -> Sections:
        """The sections with the regulators at these ratios n: V_out = V_in + (n - 1)·(V_in - V_common)."""
        rows, place = np.unique(self.section, return_inverse=True)
        turns = np.tile(np.eye(3), (len(rows), 2, 1, 1))
        np.add.at(turns, (place, self.end), (ratio - 1)[:, None, None] * self.raised)
        return sections.regulated(rows, turns)

    def moved(self, ratio: Floats, voltages: Complexes, currents: Complexes) -> Floats:
        """The ratios once each control that is outside its band has acted on V - Z_compensator·I."""
        across = self.raised[np.arange(len(ratio)), self.first_phase]
        delivered = -currents[self.section, self.end, self.first_phase]
        seen = abs((across * voltages[self.node]).sum(axis=1) - self.compensator_pu * delivered)
        target, band, step, least, most = (
            self.rows[name].to_numpy()
            for name in ("target_pu", "band_pu", "step_pu", "min_ratio", "max_ratio")
        )
        error = target - seen / np.where(across.min(axis=1) < 0, ROOT_3, 1)
        needed_pu = np.round(abs(error) / step) * step
        taps = np.sign(error) * np.clip(np.floor(_MOVE * needed_pu / step), 1, _MOST_TAPS)
        return np.where(abs(error) > band / 2, np.clip(ratio + taps * step, least, most), ratio)
