"""Checks on where regulators sit and on their taps."""

from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Ints
from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.topology import Topology, phase_bits
from gridrisk.prepare.checks.devices import check_places
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.gaps.plant import regulated_phases

_ROUNDING = 1e-6


def check_regulators(found: Findings, topology: Topology) -> None:
    """Report regulators that are misplaced, on phases that are not there, or outside their range."""
    table = found["regulators"]
    if table.empty:
        return
    check_places(found, topology, "regulators")
    _check_phases(found, topology)
    remedy = "Give both as voltage out over voltage in, such as 0.9 and 1.1"
    message = "{value:g} is more than the max_ratio of {max_ratio:g}"
    found.add("regulators", table.min_ratio > table.max_ratio, "min_ratio", message, remedy)
    for outside, message in (
        (table.ratio < table.min_ratio - _ROUNDING, "{value:g} is under the min_ratio of {min_ratio:g}"),
        (table.ratio > table.max_ratio + _ROUNDING, "{value:g} is over the max_ratio of {max_ratio:g}"),
    ):
        found.add("regulators", outside, "ratio", message, "Give a tap within the range, or widen the range")


def _check_phases(found: Findings, topology: Topology) -> None:
    table = found["regulators"]
    there, moved = regulated_phases(table, topology)
    common = np.where(table.common_phase.isna(), 0, phase_bits(table.common_phase))
    sound = (there > 0) & ~found.doubtful("regulators", "branch", "bus", "phases", "common_phase")

    def lacks(row: dict[str, Any]) -> str:
        return f"Branch '{row['branch']}' has only {PHASE_NAMES[there[row['index']]]} at bus '{row['bus']}'"

    for column, bits in (("phases", moved), ("common_phase", common)):
        found.add(
            "regulators", sound & (bits & ~there > 0), column, lacks, "Correct it here or on the branch"
        )
    message = "It cannot regulate phase {value} against itself"
    remedy = "Give the phases that it moves under phases, and the one that it leaves alone here"
    found.add("regulators", sound & ((moved & common > 0) | (moved == 0)), "common_phase", message, remedy)
    _check_one_each(found, moved * (sound & ~found.doubtful("regulators", "phases", "common_phase")))


def _check_one_each(found: Findings, moved: Ints) -> None:
    table = found["regulators"]
    for bit in (1, 2, 4):
        on = table[moved & bit > 0]
        first = pd.Series(on.index, on.index).groupby([on.branch, on.bus]).transform("first")
        found.add(
            "regulators",
            table.index.isin(first.index[first != first.index]),
            "phases",
            lambda row, first=first, bit=bit: (  # type: ignore[misc]
                f"Regulator '{table['id'][first[row['index']]]}' already moves phase {PHASE_NAMES[bit]} there"
            ),
            "Give each unit its own phases. Put units in series on links of their own",
        )
