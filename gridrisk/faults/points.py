"""Gathering customers into the points, groups and measurements of ``faults.voltages``."""

from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.compiled import kernel
from gridrisk.faults.factorise import Factorised
from gridrisk.faults.phases import Legs, each_times
from gridrisk.faults.voltages import Measurements


class Voltmeters(NamedTuple):
    """Each customer's three voltages, in pu of nominal: ``weights`` times those of its node."""

    node: Ints
    weights: Complexes  # [customer, voltage, phase]
    before: Complexes  # [customer, voltage]

    @classmethod
    def of(cls, factorised: Factorised, node: Ints, phases: Ints, delta: Bools) -> "Voltmeters":
        """A wye customer sees its phases to earth, and a delta one the voltages between them."""
        legs = Legs.of(phases, delta)
        count = np.bincount(legs.owner, minlength=len(node))[:, None]
        leg = np.cumsum(count)[:, None] - count + np.minimum(np.arange(3), count - 1)  # the last one repeats
        weights = (legs.across / factorised.plant.nominal_pu(node[legs.owner], legs.across)[:, None])[
            leg
        ] + 0j
        return cls(node, weights, each_times(weights, factorised.circuit.voltage[node]))


def gather(
    factorised: Factorised, meters: Voltmeters, label: Ints, apart: Ints, resolution: float
) -> tuple[Measurements, Ints]:
    """The measurements of these customers, and each customer's point.

    Customers who differ in ``label`` or ``apart`` never share a measurement. The points of a group differ
    from its first one by at most ``resolution``: in pu before the fault, and as a share of any change.
    """
    node, circuit = meters.node, factorised.circuit
    # Turned so that each voltage is real before the fault, all phases and phase shifts look alike.
    own = meters.weights * np.exp(-1j * np.angle(meters.before))[:, :, None]
    weights, before = _referred(factorised, node, own), abs(meters.before)
    shape = np.round(3 * abs(weights[:, 0])).astype(np.int64).clip(max=7) @ [1, 8, 64]
    rows = np.arange(len(node))[:, None], np.argsort(shape, axis=1, kind="stable")
    own, before, shape, weights = (
        own[rows],
        before[rows],
        shape[rows],
        weights.swapaxes(1, 2)[rows].swapaxes(1, 2),
    )

    exact = np.round(np.column_stack([own.reshape(-1, 9).view(float), before]) * 1e9).astype(np.int64)
    exact = np.unique(exact, axis=0, return_inverse=True)[1].ravel()
    keys = np.column_stack([label, apart, circuit.level[node], shape @ [1, 512, 512**2], node, exact])
    points, example, point = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    begins = np.r_[True, (points[1:, :-2] != points[:-1, :-2]).any(axis=1)]
    first = np.flatnonzero(begins)

    inverters = circuit.inverters
    raised = np.einsum("pvj,ipj->piv", own[example], inverters.raised[:, node[example]])
    weights, before = weights[example], before[example]
    parts = (before + 0j, weights, raised * inverters.limit[:, None])
    _split(np.hstack([each.reshape(len(example), -1) for each in parts]).view(float), resolution, begins)
    bounds = np.append(np.flatnonzero(begins), len(points))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((np.add.reduceat(values, bounds[:-1]).T / np.diff(bounds)).T)

    measurements = Measurements(
        first_point=np.append(first, len(points)),
        label=points[first, 0],
        apart=points[first, 1],
        point_node=node[example],
        point_group=np.cumsum(begins) - 1,
        group_end=bounds[1:],
        before=mean(before),
        levels=weights.shape[1],
        weights=mean(weights).reshape(-1, 3, 3),
        raised=np.ascontiguousarray(mean(raised).swapaxes(0, 1)),
    )
    return measurements, point.ravel()


def _referred(factorised: Factorised, node: Ints, own: Complexes) -> Complexes:
    """``[customer, level]``: the weights on the voltages at the top of its level, and of each above it."""
    circuit, outward = factorised.circuit, factorised.ladder.outward
    weights = np.zeros((len(node), outward.level[node].max() + 1, 3, 3), complex)
    rows = np.arange(len(node))
    while len(rows):
        own = own @ outward.voltage_ratio[node]
        weights[rows, outward.level[node]] = own
        going, top = outward.level[node] > 0, outward.top[node]
        rows, own, node = rows[going], own[going] @ circuit.down[top[going]], circuit.parent[top[going]]
    return weights


@kernel
def _split(values: Floats, resolution: float, begins: Bools) -> None:
    """Mark in ``begins`` each point that differs too much from the first of the group before it."""
    first = 0
    for point in range(len(begins)):
        for column in range(values.shape[1]):
            begins[point] |= abs(values[point, column] - values[first, column]) > resolution
        if begins[point]:
            first = point
