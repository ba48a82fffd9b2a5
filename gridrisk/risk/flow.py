"""A load flow that the user asks for: each bus's voltages and each branch's current."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats
from gridrisk.errors import spelled
from gridrisk.faults.flow import OperatingPoint
from gridrisk.faults.phases import AMPS_PER_PU_KV, Legs
from gridrisk.network.model import Assumption, Network
from gridrisk.network.notation import LOADINGS
from gridrisk.network.reduction import reduce
from gridrisk.network.topology import Topology
from gridrisk.prepare.loads import rated_a
from gridrisk.risk.customers import with_categories
from gridrisk.risk.loading import behind_the_flow, operating_point
from gridrisk.risk.settings import Study

_FLOATS_FROM_PU = 1e5  # an impedance to earth


@dataclass(frozen=True, eq=False)
class FlowResult:
    """``buses`` has ``min_pu`` and ``max_pu``, ``branches`` has ``current_a`` and ``loading_percent``, and
    ``regulators`` has the ``ratio`` at which each came to rest. ``assumptions`` are those of the flow alone.
    """

    buses: pd.DataFrame
    branches: pd.DataFrame
    regulators: pd.DataFrame
    assumptions: tuple[Assumption, ...]


def load_flow(network: Network, loading: str = "peak") -> FlowResult:
    """The flow in a prepared network. Raises ``InputError`` if it does not converge."""
    topology, loading = Topology(network), spelled(loading, LOADINGS, "loading")
    reduction = reduce(network, topology, list(topology.bus_ids))
    customers = network["customers"][topology.tree.supplied[topology.bus_rows(network["customers"]["bus"])]]
    customers, filled = with_categories(network, customers.reset_index(drop=True), Study().completed(network))
    point, notes = operating_point(topology, reduction, customers, loading)
    regulators = pd.DataFrame(
        {"id": point.plant.regulators.rows["id"].to_numpy(), "ratio": point.ratio.round(6)}
    )
    return FlowResult(
        _buses(point), _branches(point), regulators, behind_the_flow([*filled, *notes], loading)
    )


def _buses(point: OperatingPoint) -> pd.DataFrame:
    """The voltages to earth; between the two wires of a secondary that has no earth. 0 with no supply."""
    plant, topology = point.plant, point.plant.topology
    floats = abs(plant.idle.outward.z_self).sum(axis=2).min(axis=1) > _FLOATS_FROM_PU
    legs = Legs.of(plant.node_phases, floats & (np.bitwise_count(plant.node_phases) == 2))
    pu = abs((legs.across * point.voltages[legs.owner]).sum(axis=1)) / plant.nominal_pu(
        legs.owner, legs.across
    )
    by_node = pd.Series(pu).groupby(legs.owner).agg(["min", "max"])
    found = by_node.reindex(plant.reduction.terminal_node[: len(topology.kv)], fill_value=0.0).round(6)
    return pd.DataFrame(
        {"id": topology.bus_ids, "min_pu": found["min"].to_numpy(), "max_pu": found["max"].to_numpy()}
    )


def _branches(point: OperatingPoint) -> pd.DataFrame:
    """The largest phase current: at either end of a line, and on a transformer's high side."""
    reduction, topology = point.plant.reduction, point.plant.topology
    network, every = topology.network, np.arange(len(topology.branch_ids))
    ends = np.vstack([abs(point.currents).max(axis=2), [0, 0]])[reduction.branch_section]
    first = ends[every, reduction.branch_reversed.astype(int)]
    current_a = (
        np.where(topology.is_transformer, first, ends.max(axis=1))
        * AMPS_PER_PU_KV
        / topology.kv[topology.from_bus]
    )
    rating_a: Floats = rated_a(network, topology, every, topology.from_bus)
    rating_a[: topology.line_count] = network["lines"]["rating_a"]
    return topology.named(every).assign(
        current_a=current_a.round(4), loading_percent=(100 * current_a / rating_a).round(3)
    )
