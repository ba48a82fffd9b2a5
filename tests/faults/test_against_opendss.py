"""Earthing, phase shifts, meshes and generators, against OpenDSS in the phase domain."""

import numpy as np
import pytest

from gridrisk.faults import mesh
from gridrisk.risk.single import FaultSolver
from support.small import build, customer, device, line, random_feeder, source, transformer
from support.twin import Twin, random_faults


def assert_agrees(network, count=16, seed=0, atol_pu=0.0005):
    solver, twin = FaultSolver(network), Twin(network)
    for fault in random_faults(network, count, seed):
        result, (current_a, voltages) = solver.solve(**fault), twin.solve(**fault)
        assert result.fault_current_a == pytest.approx(current_a, rel=0.001, abs=0.05), fault
        np.testing.assert_allclose(
            result.customers[["min_pu", "max_pu"]], voltages, atol=atol_pu, err_msg=str(fault)
        )


def everyone_at(*buses):
    views = [("ABC", "wye"), ("ABC", "delta"), ("A", "wye"), ("C", "wye"), ("BC", "delta"), ("CA", "wye")]
    return [
        customer(f"{bus}{phases}{how}", bus, phases=phases, connection=how)
        for bus in buses
        for phases, how in views
    ]


def substation(*transformers, c0_nf_km=0, **more):
    """69 kV line, substation, two 13.8 kV feeders and a service transformer with its 400 V line."""
    return build(
        kv={"G": 69, "H": 69, "V": 0.4, "W": 0.4},
        sources=[source("G", mva_3ph=900, mva_1ph=700)],
        lines=[
            line("GH", "G", "H", 12),
            line("MA", "M", "A", 2, c0_nf_km=c0_nf_km),
            line("BA", "B", "A", 1.5, r1_ohm_km=0.9, c0_nf_km=c0_nf_km),
            line("MC", "M", "C", 3, c0_nf_km=c0_nf_km),
            line("VW", "V", "W", 0.1),
        ],
        transformers=[*transformers, transformer("service", "B", "V", "Dyn11", kva=400, z_percent=4)],
        customers=everyone_at("H", "M", "B", "C", "W"),
        **{"devices": [device("head", "breaker", "GH", "G", 1)], **more},
    )


@pytest.mark.parametrize(
    ("group", "more"),
    [
        ("Dyn1", {}),
        ("Dyn11", {"neutral_r_ohm": 12}),
        ("Dyn1", {"neutral_x_ohm": 6}),
        ("YNyn0", {}),
        ("YNyn0", {"neutral_r_ohm": 5}),
        ("YNd1", {}),
        ("YNd11", {"neutral_r_ohm": 30}),
        ("Dd0", {}),
    ],
)
def test_vector_groups_and_earthing(group, more):
    assert_agrees(substation(transformer("T", "H", "M", group, **more)), count=24)


@pytest.mark.parametrize("group", ["Dd0", "Dyn1"])
def test_cable_capacitance(group):
    earthing = {"neutral_x_ohm": 300, "neutral_r_ohm": 20} if group == "Dyn1" else {}
    assert_agrees(substation(transformer("T", "H", "M", group, **earthing), c0_nf_km=300), count=24)


def test_parallel_transformers():
    assert_agrees(substation(transformer("T1", "H", "M"), transformer("T2", "H", "M", kva=5000, z_percent=6)))


def test_an_unearthed_system_has_no_earth_current_and_healthy_phases_at_root_three():
    result = FaultSolver(substation(transformer("T", "H", "M", "Dd0"))).solve(
        line="MC", type="lg", phases="A", ohms=5
    )
    seen = result.customers.set_index("id")
    assert (result.fault_current_a, result.device) == (0, None)
    np.testing.assert_allclose(seen.loc["BABCwye"], [0, np.sqrt(3)], atol=1e-4)
    np.testing.assert_allclose(seen.loc[["BABCdelta", "WABCwye", "HABCwye"]], 1, atol=1e-4)


def test_relays_see_the_current_at_their_own_place():
    """An earth fault behind a Dyn transformer is a phase current on the high side, with no 3·I0."""
    relay = {
        "curve": "iec-vi",
        "pickup_a": 20,
        "ground_curve": "definite",
        "ground_pickup_a": 1,
        "ground_time_dial": 0.001,
    }
    network = substation(transformer("T", "H", "M"), devices=[device("high", "breaker", "GH", "H", **relay)])
    fault, twin = {"line": "MC", "at": 0.4, "type": "lg", "phases": "B", "ohms": 2}, Twin(network)
    twin.solve(**fault)
    phase_a, _ = twin.currents("line.GH")
    assert FaultSolver(network).solve(**fault).clearing_s == pytest.approx(
        13.5 / (phase_a / 20 - 1), rel=0.001
    )


def meshed(seed):
    """Three loops, a second source, an earthed and an unearthed generator, and an inverter."""
    network = random_feeder(seed, loops=3, c0_nf_km=10)
    machines = [
        {"id": "G1", "bus": "B5", "kva": 4000, "x_percent": 15, "r_percent": 1, "x0_percent": 40},
        {"id": "G2", "bus": "B13", "kva": 2500, "x_percent": 20},
        {"id": "PV", "bus": "B7", "kva": 9000, "kind": "inverter"},
    ]
    sources = [source("B0"), source("B9", "second", mva_3ph=60, mva_1ph=70 * (seed % 2))]
    return network.with_tables(sources=sources, generators=machines)


@pytest.mark.parametrize("seed", range(4))
def test_meshes_with_several_sources_and_generators(seed):
    assert_agrees(meshed(seed), seed=seed)


def test_generators_on_a_radial_feeder():
    assert_agrees(random_feeder(7).with_tables(generators=meshed(0)["generators"]))


def test_a_meshed_part_too_large_for_one_block_of_columns(monkeypatch):
    monkeypatch.setattr(mesh, "_MOST_COLUMN_BLOCKS", 1)
    assert_agrees(meshed(1))


def test_a_link_in_a_loop():
    network = meshed(2)
    lines = network["lines"].copy()
    lines.loc[lines["id"].isin(["L3", "L13", "L14"]), "length_km"] = 0
    assert_agrees(network.with_tables(lines=lines))


@pytest.mark.parametrize("group", ["YNyn4", "YNyn6", "YNyn10"])
def test_turning_a_star_star_transformer_only_renames_its_phases(group):
    fault = {"line": "GH", "type": "llg", "phases": "AB", "ohms": 3, "earth_ohms": 2}
    plain, turned = (
        FaultSolver(substation(transformer("T", "H", "M", each))).solve(**fault).customers.set_index("id")
        for each in ("YNyn0", group)
    )
    np.testing.assert_allclose(turned.loc["CABCwye"], plain.loc["CABCwye"], atol=1e-6)
    # Delayed by 120°, or by 300° and reversed, the low side's phase C is what phase A was.
    np.testing.assert_allclose(
        turned.loc["CAwye" if group == "YNyn6" else "CCwye"], plain.loc["CAwye"], atol=1e-6
    )


def test_a_single_phase_unit_passes_its_phase_on_and_limits_the_current():
    unit = transformer("T", "A", "V", "YNyn0", phases="B", kva=25, z_percent=2, r_percent=0)
    network = build(
        kv={"V": 0.22},
        sources=[source("S", mva_3ph=1e5, mva_1ph=1e5)],
        lines=[line("SA", "S", "A", 0.001)],
        transformers=[unit],
        customers=[customer("high", "A", phases="B"), customer("low", "V")],
    )
    solver = FaultSolver(network)
    high, low = solver.solve(line="SA", type="lg", phases="B", ohms=0.001).customers["min_pu"]
    assert 0.1 < high < 0.9
    assert low == pytest.approx(high)
    assert solver.solve(bus="V", type="lg").fault_current_a == pytest.approx(
        25e3 / (220 / np.sqrt(3)) / 0.02, rel=0.001
    )
