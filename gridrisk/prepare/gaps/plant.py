"""What line codes imply, and what regulators and capacitors leave unsaid."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Ints
from gridrisk.messages import term
from gridrisk.network.model import Network
from gridrisk.network.notation import ALL_PHASES, PHASE_NAMES
from gridrisk.network.plant import code_matrices, has_phase, sequence_cells
from gridrisk.network.topology import Rows, Topology, phase_bits
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.gaps.filler import Filler

SEQUENCE_COLUMNS = ("r1_ohm_km", "x1_ohm_km", "r0_ohm_km", "x0_ohm_km", "c0_nf_km", "c1_nf_km")
_NAMES = np.array([PHASE_NAMES[bits or ALL_PHASES] for bits in range(8)], dtype=object)


def phase_names(bits: Ints) -> np.ndarray:
    """Phases as the tables write them; all three for none."""
    return _NAMES[bits]


def coded_sequences(lines: pd.DataFrame, linecodes: pd.DataFrame) -> pd.DataFrame:
    """The sequence values of each line's code on its phases; blank for a line with none."""
    code = Rows(linecodes["id"])(lines.linecode)
    values = np.full((len(lines), len(SEQUENCE_COLUMNS)), np.nan)
    if (coded := code >= 0).any():
        z, c = code_matrices(linecodes)
        kinds, kind = np.unique(8 * code[coded] + phase_bits(lines.phases[coded]), return_inverse=True)
        rows = []
        for row, bits in zip(*np.divmod(kinds, 8), strict=True):
            own = np.ix_(has_phase(bits), has_phase(bits))
            cells, count = sequence_cells(z[row][own], c[row][own]), bits.bit_count()
            mutual = (c[row][own].sum() - c[row][own].trace()) / max(count * (count - 1), 1)
            cells["c1_nf_km"] = c[row][own].trace() / count - mutual
            rows.append([cells[name] for name in SEQUENCE_COLUMNS])
        values[coded] = np.clip(rows, 0, [1e6] * 4 + [1e5] * 2)[kind]
    return pd.DataFrame(values, columns=SEQUENCE_COLUMNS)


def fill_from_linecodes(network: Network) -> Network:
    """Give each line with a code the sequence values that it leaves blank."""
    table = Filler(network, "lines")
    coded = coded_sequences(table.rows, network["linecodes"])
    table.rows.loc[(table.rows.c0_nf_km == 0) & coded.c0_nf_km.notna(), "c0_nf_km"] = np.nan
    for column in SEQUENCE_COLUMNS[:-1]:
        table.fill(column, coded[column].to_numpy(), coded[column].notna())
    return table.done()


def regulated_phases(regulators: pd.DataFrame, topology: Topology) -> tuple[Ints, Ints]:
    """As bits: the phases at each regulator's end of its branch (0 if misplaced), and those that it moves."""
    branch, bus = topology.branch_rows(regulators.branch), topology.bus_rows(regulators.bus)
    ends, phases = (
        np.vstack([each, [0, 0]])[branch] for each in (topology.branch_buses, topology.end_phases)
    )
    there = (phases * (ends == bus[:, None])).max(axis=1)
    common = np.where(regulators.common_phase.isna(), 0, phase_bits(regulators.common_phase))
    return there, np.where(regulators.phases.isna(), there & ~common, phase_bits(regulators.phases))


def fill_regulators(network: Network, topology: Topology, defaults: Defaults) -> Network:
    """Give every regulator its phases, band, step and range. The last three matter only with a target."""
    table, chosen = Filler(network, "regulators"), defaults.regulator
    rows = table.rows
    table.fill("phases", phase_names(regulated_phases(rows, topology)[1]))
    for column, values, what in (
        ("band_pu", chosen.band_pu, "prepare.regulator_band"),
        ("step_pu", chosen.step_pu, "prepare.regulator_step"),
        ("min_ratio", np.minimum(rows.ratio, chosen.min_ratio), "prepare.regulator_lowest"),
        ("max_ratio", np.maximum(rows.ratio, chosen.max_ratio), "prepare.regulator_highest"),
    ):
        table.fill(column, values, rows.target_pu.notna(), what)
        table.fill(column, values)
    return table.done()


def fill_capacitors(network: Network, topology: Topology, defaults: Defaults) -> Network:
    """Give every capacitor its phases and connection."""
    table, usual = Filler(network, "capacitors"), defaults.capacitor.connection
    table.fill("phases", phase_names(topology.bus_phases[topology.bus_rows(table.rows.bus)]))
    table.fill("connection", "wye", table.rows.phases.isin(("A", "B", "C")))
    table.fill("connection", usual, True, "prepare.capacitor_connection", term(usual))
    return table.done()
