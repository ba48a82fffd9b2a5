"""How each part of a network is earthed, judged by the current of an earth fault there."""

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.faults.ladder import Ladder
from gridrisk.faults.phases import AMPS_PER_PU_KV, on_phases
from gridrisk.faults.plant import Plant
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV, VectorGroup
from gridrisk.network.topology import Topology

EARTHED, ISOLATED, RESONANT = "earthed", "isolated", "resonant"

_ISOLATED_UNDER_A = 2.0  # or a tenth of the charging current
_TUNING = (0.5, 2.0)  # a coil's current over the charging current
_COIL_LEAVES_AT_MOST_A = 150.0


def bus_earthing(plant: Plant, beside: Complexes | None = None, beyond: Floats | float = 0.0) -> np.ndarray:
    """For each bus: ``EARTHED`` (solidly or through a low impedance), ``ISOLATED`` or ``RESONANT``.

    In each system that zero sequence flows through, the neutrals' admittance is Y_n = 1/Z0 - jωC0. A bolted
    earth fault drives 3·V·Y_n through the neutrals and 3·V·ωC0 through the lines' capacitance. A coil is
    tuned if the two nearly cancel at the node where Z0 is least. The lines' series impedance looks like a
    neutral from afar, so a system is isolated if Y_n is negligible at any node. Loads are left out.
    ``beside`` is the admittance of other networks at each node, and ``beyond`` their ωC0 at each bus.
    """
    topology, ladder = plant.topology, plant.idle
    if beside is not None:
        ladder = Ladder(plant.reduction, plant.sections, plant.shunt + plant.machine_shunt + beside)
    z0 = common_mode(ladder.outward.z_self, plant.node_phases)
    system, size = zero_sequence_systems(topology), len(topology.kv)
    charging = np.bincount(system, charging_pu(topology) + beyond, size)
    node_system = system[plant.node_bus]
    nodes = np.argsort(abs(z0), kind="stable")
    systems, amps = node_system[nodes], 3 * AMPS_PER_PU_KV / plant.kv[nodes]
    fault_a, charging_a = amps / z0[nodes], amps * charging[systems]
    neutral_a = fault_a - 1j * charging_a
    tuned = (_TUNING[0] * charging_a < -neutral_a.imag) & (-neutral_a.imag < _TUNING[1] * charging_a)
    tuned &= abs(fault_a) < np.maximum(_COIL_LEAVES_AT_MOST_A, 0.3 * charging_a)
    least = np.unique(systems, return_index=True)[1]
    earthing = np.full(size, EARTHED, object)
    earthing[systems[least[tuned[least]]]] = RESONANT
    earthing[systems[abs(neutral_a) < np.maximum(_ISOLATED_UNDER_A, 0.1 * charging_a)]] = ISOLATED
    # A low-voltage neutral that a model leaves unearthed is not operated as an isolated network.
    return np.where(topology.kv < LOW_VOLTAGE_UNDER_KV, EARTHED, earthing[system])


def common_mode(z: Complexes, phases: Ints) -> Complexes:
    """Z0, or with fewer phases three times the impedance of all of them together to earth."""
    return 3 * on_phases(z, phases).sum(axis=(1, 2)) / np.maximum(np.bitwise_count(phases), 1) ** 2


def zero_sequence_systems(topology: Topology) -> Ints:
    """A label for each bus, shared by those between which zero-sequence current can flow."""
    groups = topology.network["transformers"]["vector_group"]
    through = {
        name: group.zero_path == "through" for name in set(groups) if (group := VectorGroup.parse(name))
    }
    passes = np.r_[np.ones(topology.line_count, bool), groups.map(through).to_numpy(bool)]
    return topology.parts(passes & ~topology.is_wound)


def charging_pu(topology: Topology) -> Floats:
    """The ωC0 of the energised lines, each at one of its buses, per unit of 1 MVA."""
    network, lines = topology.network, np.flatnonzero(topology.energised[: topology.line_count])
    bus = topology.terminal_bus[topology.branch_terminals[lines].min(axis=1)]
    farads = 1e-9 * network["lines"]["c0_nf_km"].to_numpy()[lines] * topology.branch_km[lines]
    omega = 2 * np.pi * network["sources"]["frequency_hz"].max()
    return np.bincount(bus, omega * farads * topology.kv[bus] ** 2, len(topology.kv)).astype(float)
