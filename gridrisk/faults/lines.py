"""Lines as matrices of their phases, with the neutrals reduced out."""

import numpy as np

from gridrisk.arrays import Complexes
from gridrisk.faults.phases import on_phases
from gridrisk.network.plant import code_matrices, has_phase
from gridrisk.network.topology import Rows, Topology

_COMMON = np.full((3, 3), 1 / 3)  # picks out the zero sequence


def line_matrices(topology: Topology, flat: bool) -> tuple[Complexes, Complexes]:
    """Each branch's series impedance and charging admittance in pu; zero for a transformer.

    A line with no code is transposed: Z_self = (Z0 + 2·Z1)/3 and Z_mutual = (Z0 - Z1)/3. Its C0 counts three
    times, whatever its phases, so it alone makes no voltage rise and no unbalance.
    Phases that a line lacks get an impedance too: see ``faults.sections``.
    """
    network, count = topology.network, topology.line_count
    lines, codes = network["lines"], network["linecodes"]

    def column(name: str) -> np.ndarray:
        return np.nan_to_num(lines[name].to_numpy())[:, None, None]

    z0, z1 = (column(f"r{sequence}_ohm_km") + 1j * column(f"x{sequence}_ohm_km") for sequence in "01")
    ohm_km = z0 * _COMMON + z1 * (np.eye(3) - _COMMON)
    code = Rows(codes["id"])(lines["linecode"])
    coded, (code_ohm_km, code_nf_km) = np.flatnonzero(code >= 0), code_matrices(codes)
    own = on_phases(code_ohm_km[code[coded]], topology.branch_phases[coded])
    absent = np.eye(3) * ~has_phase(topology.branch_phases[coded])[:, None]
    ohm_km[coded] = own + absent * (2 * z1 + z0)[coded] / 3

    ends = topology.branch_terminals[:count]
    live = topology.branch_phases[:count] & topology.bus_phases[topology.terminal_bus[ends.min(axis=1)]]
    nf_km = column("c0_nf_km") * _COMMON + 0j
    if not flat:
        nf_km += on_phases(column("c1_nf_km") * (np.eye(3) - _COMMON), live)
        nf_km[coded] = on_phases(code_nf_km[code[coded]], live[coded])
    km, base_ohm = column("length_km"), topology.kv[topology.from_bus[:count], None, None] ** 2
    omega = 2 * np.pi * network["sources"]["frequency_hz"].max()
    z = ohm_km * km / base_ohm
    y = 1e-9j * omega * nf_km * km * base_ohm
    transformers = ((0, len(topology.branch_ids) - count), (0, 0), (0, 0))
    return np.pad(z, transformers), np.pad(y, transformers)
