"""What lines, transformers, generators and customers leave unsaid."""

from dataclasses import replace

import numpy as np

from gridrisk.messages import msg, term
from gridrisk.network.clocks import Clocks, written_group
from gridrisk.network.model import Network
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV, VectorGroup
from gridrisk.network.topology import Topology
from gridrisk.prepare.coils import wound_groups
from gridrisk.prepare.defaults import Defaults, TransformerDefaults
from gridrisk.prepare.gaps.filler import Filler
from gridrisk.prepare.gaps.plant import phase_names
from gridrisk.prepare.profiles import Profile

_SINGLE_PHASE_GROUP = "YNyn0"


def fill_lines(network: Network, topology: Topology, defaults: Defaults) -> Network:
    """Give every line its zero sequence and its factor on fault resistance."""
    table, chosen = Filler(network, "lines"), defaults.line
    lines = table.rows
    low, long = (
        topology.kv[topology.from_bus[: topology.line_count]] < LOW_VOLTAGE_UNDER_KV,
        lines.length_km > 0,
    )
    for part, what, usual in (("r", "prepare.r0", chosen.r0_ratio), ("x", "prepare.x0", chosen.x0_ratio)):
        zero, positive = f"{part}0_ohm_km", f"{part}1_ohm_km"
        for where, ratio in ((~low, usual), (low, chosen.low_voltage_z0_ratio)):
            values = np.minimum(lines[positive] * ratio, 1e6)
            table.fill(zero, values, where & long, what, msg("common.multiple", ratio=ratio, of=positive))
        table.fill(zero, 0.0)
    factor = chosen.low_voltage_fault_ohms_factor
    table.fill("fault_ohms_factor", factor, low & long, "prepare.fault_ohms_factor")
    table.fill("fault_ohms_factor", np.where(low, factor, 1.0))
    return table.done()


def fill_transformers(network: Network, topology: Topology, defaults: Defaults) -> Network:
    """Give every transformer its resistance, zero sequence and a vector group with its clock number."""
    table, chosen = Filler(network, "transformers"), defaults.transformer
    rows = table.rows
    large, plain = rows.kva >= chosen.substation_kva, ~topology.is_wound[topology.line_count :]
    for where, ratio in ((~large, chosen.service_x_over_r), (large, chosen.substation_x_over_r)):
        resistance = rows.z_percent / np.hypot(1, ratio)
        shown = msg("prepare.x_over_r", ratio=ratio)
        table.fill("r_percent", resistance, where & plain, "prepare.r_percent", shown)
        table.fill("r_percent", resistance, where)
    if chosen.fails_when_blank:
        table.fill("faults_per_year", chosen.faults_per_year, what="prepare.transformer_failures")
    table.fill("faults_per_year", 0.0)
    _fill_groups(table, topology, chosen, wound := wound_groups(network))
    ratio = chosen.yyn_z0_ratio
    yyn = [group.startswith("Yyn") and row not in wound for row, group in enumerate(rows.vector_group)]
    what = "prepare.yyn_z0"
    table.fill(
        "z0_percent", rows.z_percent * ratio, yyn, what, msg("common.multiple", ratio=ratio, of="z_percent")
    )
    table.fill("z0_percent", rows.z_percent)
    return table.done()


def _fill_groups(
    table: Filler, topology: Topology, chosen: TransformerDefaults, wound: dict[int, VectorGroup | None]
) -> None:
    _take_wound_groups(table, wound)
    rows, single = table.rows, table.rows.phases != "ABC"
    read = {text: written_group(text) for text in (*rows.vector_group.dropna().unique(), _SINGLE_PHASE_GROUP)}
    other = [text is not None and read[text] != read[_SINGLE_PHASE_GROUP] for text in rows.vector_group]
    table.record(
        single & np.array(other, dtype=bool),
        msg("prepare.single_phase_unit", column="vector_group"),
        _SINGLE_PHASE_GROUP,
    )
    written = [read.get(text) for text in rows.vector_group.where(~single, _SINGLE_PHASE_GROUP)]
    groups = {row: each[0] for row, each in enumerate(written) if each and each[1]}
    clocks = Clocks(topology)
    # Windings with under three phases on a side have no clock number to hold a loop to.
    clocks.join((row, group.clock) for row, group in groups.items() if wound.get(row, True))
    assumed = ~rows.index.isin(groups)
    step_up = (topology.near != topology.from_bus)[topology.line_count :]
    for row in np.flatnonzero(assumed).tolist():
        usual = written_group(chosen.step_up_vector_group if step_up[row] else chosen.vector_group)
        assert usual is not None
        groups[row] = _fitted((written[row] or usual)[0], usual[0].clock, clocks.demanded(row))
        clocks.join([(row, groups[row].clock)])
    rows["vector_group"] = np.array([str(groups[row]) for row in rows.index], dtype=object)
    table.record(assumed, msg("prepare.vector_group", column="vector_group"), rows.vector_group)


def _take_wound_groups(table: Filler, wound: dict[int, VectorGroup | None]) -> None:
    """Windings decide the clock number. A group that agrees with it stays as the user wrote it."""
    texts, overruled = table.rows.vector_group.to_numpy(copy=True), np.zeros(len(table.rows), bool)
    for row, group in wound.items():
        given = written_group(texts[row]) if texts[row] else None
        agrees = bool(group and given and given[1] and given[0].clock == group.clock)
        overruled[row] = bool(group and given and given[1]) and not agrees
        texts[row] = texts[row] if agrees else str(group or _SINGLE_PHASE_GROUP)
    table.rows["vector_group"] = texts
    table.record(overruled, msg("prepare.wound_group", column="vector_group"), texts, "warning")


def _fitted(group: VectorGroup, usual_clock: int, demanded: int | None) -> VectorGroup:
    """The group with the clock number that its loop demands, on other windings if these cannot give it."""
    if demanded is None:
        return replace(group, clock=usual_clock) if (usual_clock - group.clock) % 2 == 0 else group
    if (demanded - group.clock) % 2 == 0:
        return replace(group, clock=demanded)
    return VectorGroup("D" if demanded % 2 else "YN", "YN", demanded)


def fill_generators(network: Network, defaults: Defaults) -> Network:
    """Give every synchronous machine its reactance."""
    table = Filler(network, "generators")
    machines = table.rows.kind == "synchronous"
    table.fill("x_percent", defaults.generator.x_percent, machines, "prepare.x_percent")
    return table.done()


def fill_customers(network: Network, topology: Topology, defaults: Defaults) -> Network:
    """Give every customer its phases and connection."""
    table, chosen = Filler(network, "customers"), defaults.customer
    buses = topology.bus_rows(table.rows.bus)
    table.fill("phases", phase_names(topology.bus_phases[buses]))
    table.fill("connection", "wye", table.rows.phases.isin(("A", "B", "C")))
    usual = np.where(
        topology.kv[buses] < LOW_VOLTAGE_UNDER_KV, chosen.low_voltage_connection, chosen.connection
    )
    table.fill("connection", usual.astype(object), True, "prepare.connection", [*map(term, usual.tolist())])
    # A study takes blanks from the profile, so only an import's own figures need to be kept.
    studied = Profile.of(network).defaults().customer
    if chosen.power_factor != studied.power_factor:
        kvar = table.rows.peak_kw * chosen.kvar_per_kw
        shown = msg("prepare.at_power_factor", value=chosen.power_factor)
        table.fill("peak_kvar", np.minimum(kvar, 1e8), True, "prepare.peak_kvar", shown)
    if chosen.coincidence != studied.coincidence:
        table.fill("coincidence", chosen.coincidence, True, "prepare.coincidence")
    return table.done()
