"""Checks on how elements join: voltages, phases and the shifts around loops."""

from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Ints
from gridrisk.network.clocks import Clocks, written_group
from gridrisk.network.notation import ALL_PHASES, PHASE_NAMES
from gridrisk.network.schema import schema
from gridrisk.network.topology import Topology, phase_bits
from gridrisk.prepare.checks.columns import respelled
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.coils import wound_groups

_SAME_VOLTAGE = 1e-3


def check_connections(found: Findings, topology: Topology) -> None:
    """Report elements that do not fit what they are connected to."""
    _check_voltages(found, topology)
    if found.doubtful("lines", "to_bus").any():
        topology = Topology(found.network)
    # Which phases lie beyond windings is not known until they are sound.
    if not found.doubtful("windings", *schema("windings").columns).any() and "windings" not in found.lost:
        _check_branch_phases(found, topology)
        _check_shunt_phases(found, topology)
    _check_clocks(found, topology)
    buses = topology.bus_rows(found["customers"].bus)
    if not found.problems and not topology.tree.supplied[buses].any():
        remedy = "Check the source's bus, the lines that leave it and the normally open devices"
        found.add_general("sources", "No customer is connected to a source", remedy)


def _check_voltages(found: Findings, topology: Topology) -> None:
    kv, count = np.append(topology.kv, np.nan), topology.line_count
    differs = ~topology.is_transformer & (
        abs(kv[topology.from_bus] / kv[topology.to_bus] - 1) > _SAME_VOLTAGE
    )
    ends = np.concatenate([topology.from_bus[differs], topology.to_bus[differs]])
    # A bus that disagrees with several neighbours is one mistake, not one for each of its lines.
    odd = np.bincount(ends, minlength=len(kv)) >= 2
    odd[ends[(np.concatenate([odd[topology.from_bus[differs]] & odd[topology.to_bus[differs]]] * 2))]] = False
    other = dict(zip(ends.tolist(), np.roll(kv[ends], len(ends) // 2).tolist(), strict=True))
    found.add(
        "buses",
        odd[:-1],
        "kv",
        lambda row: (
            f"The bus is at {row['kv']:g} kV but its lines lead to buses at {other[row['index']]:g} kV"
        ),
        "Give the nominal voltage, line to line, also on a single-phase line",
    )

    def voltages(branch: int) -> tuple[float, float]:
        return kv[topology.from_bus[branch]], kv[topology.to_bus[branch]]

    found.add(
        "lines",
        (differs & ~odd[topology.from_bus] & ~odd[topology.to_bus])[:count],
        "to_bus",
        lambda row: (
            "The line joins different voltages: '{from_bus}' at {:g} kV and '{to_bus}' at {:g} kV".format(
                *voltages(row["index"]), **row
            )
        ),
        "Correct the bus or its kv, or put a transformer between them",
    )
    mistaken = np.isin(np.arange(len(kv)), ends)
    swapped = kv[topology.from_bus] < kv[topology.to_bus] * (1 - _SAME_VOLTAGE)
    found.add(
        "transformers",
        (swapped & ~mistaken[topology.from_bus] & ~mistaken[topology.to_bus])[count:],
        "hv_bus",
        lambda row: "hv_bus '{hv_bus}' at {:g} kV is below lv_bus '{lv_bus}' at {:g} kV".format(
            *voltages(count + row["index"]), **row
        ),
        "Swap the two buses, or correct their kv",
    )


def _check_branch_phases(found: Findings, topology: Topology) -> None:
    """Of each stretch of conductor that no source feeds, report the branch nearest to the supply."""
    lacking = np.zeros(len(topology.branch_ids), dtype=np.int64)
    taken = np.where(topology.near == topology.from_bus, topology.end_phases[:, 0], topology.end_phases[:, 1])
    for bit, part in topology.phase_parts.items():
        dead = np.flatnonzero(topology.in_service & (taken & bit > 0))
        dead = dead[topology.bus_phases[topology.near[dead]] & bit == 0]
        dead = dead[np.argsort(topology.tree.rank[topology.near[dead]], kind="stable")]
        lacking[dead[np.unique(part[topology.near[dead]], return_index=True)[1]]] |= bit
    count = topology.line_count
    for table, rows in (("lines", slice(None, count)), ("transformers", slice(count, None))):
        _report_phases(found, topology, table, lacking[rows], topology.near[rows])


def _check_shunt_phases(found: Findings, topology: Topology) -> None:
    wired = np.append(topology.bus_phases, 0)
    np.bitwise_or.at(wired, topology.branch_buses[topology.closed], topology.end_phases[topology.closed])
    for table in ("customers", "capacitors", "generators", "earthing"):
        rows, column = found[table], "bus" if table == "earthing" else "phases"
        buses = topology.bus_rows(rows.bus)
        supplied = np.append(topology.tree.supplied, False)[buses]
        taken = np.full(len(rows), ALL_PHASES)
        if column == "phases":
            taken = np.where(rows.phases.isna(), wired[buses], phase_bits(rows.phases))
        single = np.isin(taken, (1, 2, 4)) & ~found.doubtful(table, column)
        _report_phases(found, topology, table, np.where(supplied, taken & ~wired[buses], 0), buses, column)
        if "connection" in rows:
            message = f"A delta connection needs two phases or three, and this {table[:-1]} has one"
            remedy = "Make it wye, or give both phases that it lies between"
            found.add(table, single & (rows.connection == "delta"), "connection", message, remedy)


def _report_phases(
    found: Findings, topology: Topology, table: str, lacking: Ints, supply: Ints, column: str = "phases"
) -> None:
    def message(row: dict[str, Any]) -> str:
        bus = supply[row["index"]]
        has = PHASE_NAMES.get(int(topology.bus_phases[bus]))
        return (
            f"Its supply lacks phase {PHASE_NAMES[int(lacking[row['index']])]}: "
            f"bus '{found['buses']['id'][bus]}' has {f'only {has}' if has else 'no live phase'}"
        )

    remedy = f"Correct the {column} here or on the branch that feeds that bus"
    if column == "bus":
        remedy = "It needs a bus with all three phases"
    found.add(table, lacking > 0, column, message, remedy)


def _check_clocks(found: Findings, topology: Topology) -> None:
    table = found["transformers"]
    written = table.vector_group.where(table.phases == "ABC", "YNyn0")
    groups = respelled(written.where(table.phases.notna(), None), written_group)
    clocks = {row: each[0].clock for row, each in enumerate(groups) if each and each[1]}
    for row, group in wound_groups(found.network).items():
        clocks.pop(row, None)
        clocks |= {row: group.clock} if group else {}
    wrong = Clocks(topology).join(sorted(clocks.items()))
    found.add(
        "transformers",
        pd.RangeIndex(len(table)).isin(wrong),
        "vector_group",
        lambda row: f"It closes a loop whose other path has clock number {wrong[row['index']]}",
        "Give parallel paths the same phase shift, or open the loop with a normally open switch",
    )
