"""The impedances and ratings of the lines that measures build or rebuild."""

from typing import Any

import numpy as np
import pandas as pd

from gridrisk.network.topology import Topology
from gridrisk.planning.scenario import CONDUCTOR, Measure

_FAULT_RATES = ("faults_per_km_year", "fault_ohms_factor", "repair_h", "kind", "rate_basis")


def new_conductor(lines: pd.DataFrame, measure: Measure) -> dict[str, Any]:
    """The cells that a measure changes in these lines. A line code would overrule new impedances, so it goes.

    The earth return stays: a zero-sequence value that is not given changes as much as the positive one.
    """
    cells: dict[str, Any] = dict(measure.conductor)
    if cells.keys() - {"rating_a"}:
        cells["linecode"] = None
    for positive, zero in (("r1_ohm_km", "r0_ohm_km"), ("x1_ohm_km", "x0_ohm_km")):
        if positive in cells and zero not in cells:
            cells[zero] = (lines[zero] - lines[positive] + cells[positive]).clip(lower=0)
    return cells


def tie_cells(topology: Topology, bus: int, measure: Measure) -> dict[str, Any]:
    """A tie's conductor and fault rate: the measure's, or else those of a line of its phases at this bus.

    If only links meet there, the nearest such line toward the source stands in, or else any of its voltage.
    """
    tree, phases = topology.tree, topology.bus_phases[bus]
    level = (topology.kv[topology.from_bus] == topology.kv[bus]) & (topology.branch_km > 0)
    fits = level & (topology.branch_phases == phases)
    at_bus = (topology.branch_buses == bus).any(axis=1)
    above = np.arange(len(fits)) == tree.feed[tree.nearest(np.append(fits, False)[tree.feed])[bus]]
    like = int(np.argmax((topology.branch_km > 0) * 1 + level + fits * (1 + np.maximum(2 * at_bus, above))))
    lines = topology.network["lines"].iloc[[like]]
    lines = lines.assign(linecode=lines["linecode"].where(fits[[like]], None))
    return (
        lines.assign(**new_conductor(lines, measure))[[*CONDUCTOR, "linecode", *_FAULT_RATES]]
        .iloc[0]
        .to_dict()
    )
