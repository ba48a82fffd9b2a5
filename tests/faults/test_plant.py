"""Windings and earthing devices, against hand calculations."""

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.risk.flow import load_flow
from gridrisk.risk.single import FaultSolver
from support.small import build, customer, device, line, source, transformer

STIFF = source("S", mva_3ph=1e6, mva_1ph=1e6)


def wound(coils, kv, customers):
    """A unit of 50 kVA. Each coil is (core, start, end, kV), with 1% of reactance."""
    names = ("core", "start", "end", "kv")
    return build(
        kv={"V": kv},
        sources=[STIFF],
        lines=[line("L", "S", "A", 1e-4)],
        transformers=[transformer("T", "A", "V", None, kva=50, z_percent=2, r_percent=0)],
        windings=[
            {"transformer": "T", "kva": 50, "x_percent": 1, **dict(zip(names, each, strict=True))}
            for each in coils
        ],
        devices=[device("head", "breaker", "L", "S", 0.1)],
        customers=customers,
    )


def test_a_centre_tap_gives_two_legs_and_twice_their_voltage_between_them():
    coils = [
        ("1", "hv.C", "earth", 13.8 / np.sqrt(3)),
        ("1", "lv.A", "earth", 0.12),
        ("1", "earth", "lv.B", 0.12),
    ]
    homes = [customer("lamp", "V", phases="B"), customer("stove", "V", phases="AB", connection="delta")]
    solver = FaultSolver(wound(coils, 0.12 * np.sqrt(3), homes))
    one_leg = solver.solve(bus="V", type="lg", phases="A")
    assert one_leg.fault_current_a == pytest.approx(50e3 / 120 / 0.02, rel=1e-3)
    # Half of the voltage is lost in the primary, and the other leg keeps the rest.
    np.testing.assert_allclose(one_leg.customers["min_pu"], [0.5, 0.25], atol=1e-3)
    assert solver.solve(bus="V", type="ll", phases="AB").fault_current_a == pytest.approx(
        50e3 / 240 / 0.015, rel=1e-3
    )


def test_a_unit_between_two_phases_passes_no_earth_on():
    coils = [("1", "hv.A", "hv.B", 13.8), ("1", "lv.A", "lv.B", 0.48)]
    network = wound(coils, 0.48, [customer("pump", "V", phases="AB", connection="delta")])
    result = FaultSolver(network).solve(bus="V", type="lg", phases="A")
    assert (result.fault_current_a, result.customers["min_pu"].item()) == (0, pytest.approx(1, abs=1e-5))
    np.testing.assert_allclose(load_flow(network, "none").buses[["min_pu", "max_pu"]], 1, atol=1e-5)


def test_coils_of_the_wrong_voltage_name_their_transformer():
    coils = [("1", "hv.A", "earth", 0.277), ("1", "lv.A", "earth", 7.97)]
    with pytest.raises(InputError, match=r"'T'|id T"):
        load_flow(wound(coils, 0.48, [customer("shop", "V", phases="A")]))


@pytest.mark.parametrize("x0_ohm", [0.05, 30])
def test_an_earthing_transformer_behind_a_delta(x0_ohm):
    network = build(
        kv={"S": 69},
        sources=[STIFF],
        lines=[line("L", "M", "B", 1)],
        transformers=[transformer("T", "S", "M", "Dd0", r_percent=0)],
        earthing=[{"id": "zigzag", "bus": "M", "x0_ohm": x0_ohm}],
        devices=[device("head", "breaker", "L", "M", 0.1)],
        customers=[customer("B")],
    )
    np.testing.assert_allclose(load_flow(network, "none").buses[["min_pu", "max_pu"]], 1, atol=1e-6)
    expected_a = np.sqrt(3) * 13_800 / (2 * 0.08 * 13.8**2 / 10 + x0_ohm)
    assert FaultSolver(network).solve(bus="M", type="lg").fault_current_a == pytest.approx(
        expected_a, rel=1e-3
    )


def test_a_source_with_next_to_no_earth_fault_power_is_unearthed():
    network = build(
        sources=[source("S", mva_1ph=1e-13)], lines=[line("L", "S", "B")], customers=[customer("B")]
    )
    result = FaultSolver(network).solve(bus="B", type="lg")
    assert (result.fault_current_a, result.customers["max_pu"].item()) == (
        0,
        pytest.approx(np.sqrt(3), abs=1e-4),
    )
