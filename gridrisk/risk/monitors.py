"""Customers as the kernel watches them: their voltages, their tolerances and the cost of their trips."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Ints
from gridrisk.faults.factorise import Factorised
from gridrisk.faults.phases import TO_SEQUENCES
from gridrisk.faults.points import Voltmeters, gather
from gridrisk.messages import figure, msg
from gridrisk.network.model import Assumption
from gridrisk.network.topology import phase_bits
from gridrisk.risk.customers import cost_per_trip, tolerance_rows, tolerances_on
from gridrisk.risk.events import Counting
from gridrisk.risk.histograms import SAG_PU, SWELL_PU, Grid
from gridrisk.risk.kernel import Monitors
from gridrisk.risk.settings import Study

_LEAST_PU = 1e-6


class Guest(NamedTuple):
    """Customers of another feeder, seen from the busbar that it shares."""

    weights: tuple[
        float, ...
    ]  # as in Voltmeters, with the busbar's phase A at 0°; real and imaginary by turns
    before: tuple[float, ...]
    curve: tuple[tuple[float, float], ...]


def voltmeters(factorised: Factorised, customers: pd.DataFrame) -> Voltmeters:
    """What each customer sees. A row with a ``guest`` sees what that says."""
    node, delta = customers["node"].to_numpy(), (customers["connection"] == "delta").to_numpy()
    meters = Voltmeters.of(factorised, node, phase_bits(customers["phases"]), delta)
    if "guest" in customers:
        rows, guests = np.flatnonzero(customers["guest"].notna()), customers["guest"].dropna()
        angle = np.angle(factorised.circuit.voltage[node[rows]] @ TO_SEQUENCES[1])
        weights = np.array([each.weights for each in guests]).view(complex).reshape(-1, 3, 3)
        meters.weights[rows] = weights * np.exp(-1j * angle)[:, None, None]
        meters.before[rows] = np.reshape([each.before for each in guests], (-1, 3))
    return meters


def monitors_of(
    study: Study,
    factorised: Factorised,
    grid: Grid,
    customers: pd.DataFrame,
    resolution: float,
    sliding: bool,
) -> tuple[Monitors, Ints]:
    """The customers as points, and each one's point.

    With ``sliding``, a voltage that is a sag or a swell before any fault is taken in pu of what it was then.
    """
    network, curve = factorised.plant.topology.network, customers["tolerance"].copy()
    curves = {name: tuple(tolerance_rows(network, name)) for name in sorted(curve.dropna().unique())}
    if "guest" in customers:
        guests = customers["guest"].dropna()
        curve[customers["guest"].notna()] = [f"\x7f{each.curve}" for each in guests]
        curves |= {f"\x7f{each.curve}": each.curve for each in guests}
    meters = voltmeters(factorised, customers)
    if sliding:
        size = abs(meters.before)
        scale = np.where((size < SAG_PU) | (size >= SWELL_PU), 1 / np.maximum(size, _LEAST_PU), 1)
        meters = Voltmeters(meters.node, meters.weights * scale[:, :, None], meters.before * scale)
    label = pd.Index(curves).get_indexer(curve)
    measurements, point = gather(factorised, meters, label, customers["supply"].to_numpy(), resolution)
    trip_cost = np.bincount(point, cost_per_trip(customers))
    tolerances = tolerances_on(grid, [list(rows) for rows in curves.values()])
    shortest_s = study.counting.shortest_cycles / network["sources"]["frequency_hz"].max()
    counting = Counting(study.count_cleared_sags, study.counting.each_shot, float(shortest_s))
    return Monitors(measurements, tolerances, counting, np.r_[0, np.cumsum(trip_cost)]), point


def out_of_limits(factorised: Factorised, customers: pd.DataFrame) -> Iterator[Assumption]:
    """Warnings of the customers whose voltage is a sag or a swell before any fault."""
    size = abs(voltmeters(factorised, customers).before)
    for what, rows, worst in (
        (msg("flow.under_voltage"), size.min(axis=1) < SAG_PU, size.min()),
        (msg("flow.over_voltage"), size.max(axis=1) >= SWELL_PU, size.max()),
    ):
        if rows.any():
            yield Assumption(what, figure(worst, ".3f"), "customers", tuple(customers["id"][rows]), "warning")
