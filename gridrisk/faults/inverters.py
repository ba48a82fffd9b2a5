"""Inverters in a fault: each holds its power and supports its voltage, as far as its current limit allows.

At a voltage u, an inverter of rated current I_n gives

    i_q = Q/u + gain·I_n·(0.9 - u)⁺     up to the limit
    i_p = P/u                           up to what that leaves of the limit

at the angle of its voltage. In a deep sag it cannot follow that angle, and keeps the one it had. Those too
small to matter keep the current they had.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.compiled import part
from gridrisk.faults.flow import OperatingPoint
from gridrisk.faults.ladder import Ladder

CURRENT_LIMIT_PU, REACTIVE_GAIN = 1.2, 2.0
MOST_ITERATED = 12

_SUPPORT_UNDER_PU = 0.9
_KEEPS_ANGLE_PU, _FOLLOWS_PU = 0.3, 0.7
_LEAST_KVA = 30
_LEAST_RISE_PU = 0.001  # of its own voltage, at its greatest current


class Inverters(NamedTuple):
    """The ones that are iterated. A *change* is that of an inverter's one current: see ``Generators``."""

    row: Ints  # among the flow's generators
    voltage: Complexes  # before the fault
    power: Complexes
    limit: Floats  # this and the next are in per unit of 1 MVA
    gain: Floats
    mutual: Complexes  # [inverter, inverter]: the first one's voltage for each change of the second
    raised: Complexes  # [inverter, node, phase]: the voltages for each change
    lowered: Complexes  # [inverter, node, phase]: its voltage falls by this times the currents drawn there
    through: Complexes  # [inverter, 2·section + end, phase]: the currents into sections for each change


def iterated(point: OperatingPoint, ladder: Ladder) -> Inverters:
    """The largest inverters among those that move their own voltage."""
    plant, generators, rows = point.plant, point.generators, point.generators.rows
    rated, sense = rows["kva"].to_numpy() / 1000, generators.sense
    limit = rated * rows["current_limit_pu"].fillna(CURRENT_LIMIT_PU).to_numpy()
    z_own = 3 * np.einsum("gi,gij,gj->g", sense, ladder.outward.z_self[generators.node], sense.conj())
    matters = (
        (rows["kind"] == "inverter") & (rows["kva"] >= _LEAST_KVA) & (limit * abs(z_own) >= _LEAST_RISE_PU)
    )
    chosen = np.flatnonzero(matters)
    chosen = chosen[np.argsort(-rated[chosen], kind="stable")][:MOST_ITERATED]

    raised, lowered = np.empty((2, len(chosen), len(plant.kv), 3), complex)
    through = np.empty((len(chosen), 2 * len(plant.section_z), 3), complex)
    for number, row in enumerate(chosen):
        sensed = plant.at_nodes(generators.node[[row]], sense[[row]])
        raised[number], lowered[number] = ladder.voltages(3 * sensed.conj()), ladder.voltages(sensed, True)
        through[number] = ladder.currents(raised[number], 3 * sensed.conj()).reshape(-1, 3)
    return Inverters(
        row=chosen,
        voltage=generators.across(point.voltages)[chosen],
        power=point.generated[chosen],
        limit=limit[chosen],
        gain=(rated * rows["reactive_gain"].fillna(REACTIVE_GAIN).to_numpy())[chosen],
        mutual=np.ascontiguousarray(
            np.einsum("ip,jip->ij", sense[chosen], raised[:, generators.node[chosen]])
        ),
        raised=raised,
        lowered=lowered,
        through=through,
    )


@part
def change_at(inverters: Inverters, number: int, voltage: complex) -> complex:
    """How an inverter's current differs, at this voltage, from what it was before the fault."""
    u, before_pu = max(abs(voltage), 1e-6), abs(inverters.voltage[number])
    follows = min(max((u - _KEEPS_ANGLE_PU) / (_FOLLOWS_PU - _KEEPS_ANGLE_PU), 0.0), 1.0)
    before = inverters.voltage[number] * (1 / before_pu)
    angle = voltage * (follows / u) + (1 - follows) * before
    now = _current(inverters, number, u) * angle * (1 / abs(angle))
    return now - _current(inverters, number, before_pu) * before


@part
def _current(inverters: Inverters, number: int, u: float) -> complex:
    limit, power = inverters.limit[number], inverters.power[number]
    support = inverters.gain[number] * max(_SUPPORT_UNDER_PU - u, 0.0)
    # Held power alone keeps its own angle within the limit; the support then goes first.
    scale = min(1 / u, limit / max(abs(power), 1e-12))
    reactive = min(power.imag * scale + support, limit)
    room = np.sqrt(max(limit * limit - reactive * reactive, 0.0))
    return complex(min(max(power.real * scale, -room), room), -reactive)
