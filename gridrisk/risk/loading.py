"""The load on a network before a fault, and the flow that it makes."""

from collections.abc import Iterable, Iterator

import pandas as pd

from gridrisk.faults.earthing import EARTHED, bus_earthing
from gridrisk.faults.factorise import Factorised
from gridrisk.faults.flow import NoConvergence, OperatingPoint, solve_flow
from gridrisk.faults.inverters import CURRENT_LIMIT_PU, REACTIVE_GAIN
from gridrisk.faults.plant import Plant
from gridrisk.messages import figure, id_of, msg
from gridrisk.network.model import Assumption, Network
from gridrisk.network.reduction import Reduction
from gridrisk.network.topology import Topology
from gridrisk.prepare.profiles import Profile

_OF_THE_FLOW = ("flow.blank", "flow.small_inverters", "risk.inverters_feed_no_fault")


def operating_point(
    topology: Topology, reduction: Reduction, customers: pd.DataFrame, loading: str
) -> tuple[OperatingPoint, list[Assumption]]:
    """The flow of the supplied customers, whose ``average_kw`` is filled, and what was assumed for it.

    Raises ``NoConvergence``.
    """
    network = topology.network
    if loading == "none":
        return solve_flow(
            Plant(topology, reduction, bool((network["sources"]["unloaded"] == "flat").any()))
        ), []
    plant, (demand, notes) = Plant(topology, reduction, flat=False), demand_of(network, customers, loading)
    # Where the neutral is isolated or tuned, no customer's star point earths the network.
    unearthed = bus_earthing(plant)[topology.bus_rows(demand["bus"])] != EARTHED
    demand["connection"] = demand["connection"].mask(unearthed & (demand["phases"].str.len() > 1), "delta")
    notes.append(_blank(network["generators"], "generators", "kw", figure(0)))
    return solve_flow(plant, demand), [each for each in notes if each.ids]


def demand_of(
    network: Network, customers: pd.DataFrame, loading: str
) -> tuple[pd.DataFrame, list[Assumption]]:
    """The customers with their ``kw`` and ``kvar`` under average or peak load, and what was assumed."""
    usual, peak_kw = Profile.of(network).defaults().customer, customers["peak_kw"]
    peak_kvar = customers["peak_kvar"].fillna(peak_kw * usual.kvar_per_kw)
    share = customers["coincidence"].fillna(usual.coincidence)
    if loading == "average":
        share = (customers["average_kw"] / peak_kw).where(peak_kw > 0, 0)
    drawing = customers[peak_kw > 0]
    notes = [
        _blank(drawing, "customers", "peak_kvar", msg("flow.power_factor", factor=usual.power_factor)),
        _blank(
            drawing if loading == "peak" else drawing[:0],
            "customers",
            "coincidence",
            figure(usual.coincidence),
        ),
    ]
    return customers.assign(kw=peak_kw * share, kvar=peak_kvar * share), [each for each in notes if each.ids]


def _blank(rows: pd.DataFrame, table: str, column: str, value: str) -> Assumption:
    return Assumption(msg("flow.blank", column=column), value, table, tuple(rows["id"][rows[column].isna()]))


def behind_the_flow(assumptions: Iterable[Assumption], loading: str) -> tuple[Assumption, ...]:
    """Those of a model's assumptions that change its load flow and its faults' currents."""
    return tuple(
        each
        for each in assumptions
        if id_of(each.what) in _OF_THE_FLOW or (loading == "average" and each.concerns("load_factor"))
    )


def unloaded_instead(failure: NoConvergence) -> Assumption:
    """The warning of a study that goes on with no load."""
    return Assumption(msg("flow.unloaded_instead"), "", failure.table, (failure.element,), "warning")


def inverter_notes(factorised: Factorised) -> Iterator[Assumption]:
    """Which inverters feed no fault, and the values that stood in for the others' blank cells."""
    inverters = factorised.plant.topology.network["generators"].query("kind == 'inverter'")
    running = factorised.point.generators.rows
    iterated = running.iloc[factorised.circuit.inverters.row]
    if ids := tuple(inverters["id"][~inverters["id"].isin(iterated["id"])]):
        what = msg("flow.small_inverters") if len(running) else msg("risk.inverters_feed_no_fault")
        yield Assumption(what, "", "generators", ids)
    for column, value in (("current_limit_pu", CURRENT_LIMIT_PU), ("reactive_gain", REACTIVE_GAIN)):
        if (note := _blank(iterated, "generators", column, figure(value))).ids:
            yield note
