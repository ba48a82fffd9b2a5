"""Untransposed, unbalanced and loaded networks, against OpenDSS and hand calculations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.errors import InputError
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.flow import load_flow
from gridrisk.risk.model import Model
from gridrisk.risk.settings import Study
from gridrisk.risk.single import FaultSolver
from gridrisk.risk.study import run_study
from support.small import PERMANENT, build, customer, device, line, random_feeder, source, transformer
from support.twin import Twin

# Configuration 601 of the IEEE 13-node test feeder, in ohms and nanofarads a kilometre.
CODE = {
    "id": "601",
    **dict(
        zip(
            (f"r{each}_ohm_km" for each in ("aa", "ab", "ac", "bb", "bc", "cc")),
            (0.2153, 0.0969, 0.0982, 0.2097, 0.0954, 0.2121),
            strict=True,
        )
    ),
    **dict(
        zip(
            (f"x{each}_ohm_km" for each in ("aa", "ab", "ac", "bb", "bc", "cc")),
            (0.6325, 0.3117, 0.2632, 0.6511, 0.2392, 0.6430),
            strict=True,
        )
    ),
    **dict(
        zip(
            (f"c{each}_nf_km" for each in ("aa", "ab", "ac", "bb", "bc", "cc")),
            (10.38, -3.29, -2.08, 9.82, -1.22, 9.29),
            strict=True,
        )
    ),
}
BEHIND = {"voltage_at": "behind-impedance"}
RELAY = {"curve": "iec-vi", "pickup_a": 400}


def load(id, bus, kw, **more):
    return customer(
        id, bus, **{"peak_kw": kw, "peak_kvar": kw / 2, "average_kw": kw / 2, "coincidence": 1, **more}
    )


def unbalanced(*more_lines, **more):
    """A substation, a trunk of unlike lines, laterals of one and two phases, and a service transformer."""
    tables = {
        "sources": [source("G", mva_3ph=900, mva_1ph=700, voltage_pu=1.03, **BEHIND)],
        "linecodes": [CODE],
        "lines": [
            line("MJ", "M", "J", 1.5, linecode="601"),
            line("AJ", "A", "J", 1, c1_nf_km=250, c0_nf_km=250),
            line("AB", "A", "B", 2, linecode="601"),
            line("AC", "A", "C", 2, linecode="601", phases="CA"),
            line("CD", "C", "D", 1, phases="C"),
            line("ME", "M", "E", 3, linecode="601"),
            line("VW", "V", "W", 0.05),
            *more_lines,
        ],
        "transformers": [
            transformer("T", "G", "M", ratio=1.0125),
            transformer("service", "B", "V", "Dyn11", kva=400, z_percent=4),
        ],
        "capacitors": [{"id": "bank", "bus": "B", "kvar": 600, "connection": "wye"}],
        "devices": [device("head", "breaker", "MJ", "M", **RELAY)],
        "customers": [
            load("mill", "B", 1800, connection="delta"),
            load("town", "A", 900, phases="B", kw_exponent=1, kvar_exponent=1),
            load("pump", "C", 400, phases="CA", connection="delta", kw_exponent=2, kvar_exponent=2),
            load("farm", "D", 300, phases="C"),
            load("school", "E", 1000),
            load("shop", "W", 60, phases="A"),
        ],
    }
    return build(kv={"G": 69, "V": 0.4, "W": 0.4}, **tables | more)


FAULTS = [
    {
        "line": name,
        "at": at,
        "type": type,
        "phases": phases,
        "ohms": ohms,
        "earth_ohms": 2 * ohms * (type == "llg"),
    }
    for name, at, type, phases, ohms in (
        ("MJ", 0.3, "3ph", "ABC", 0.5),
        ("AJ", 0.8, "lg", "B", 3),
        ("AJ", 0.2, "llg", "CA", 1),
        ("AB", 0.6, "ll", "BC", 0),
        ("AC", 0.5, "llg", "CA", 2),
        ("CD", 0.9, "lg", "C", 10),
        ("ME", 0.4, "ll", "AB", 4),
        ("VW", 0.5, "lg", "A", 0.01),
    )
]
LOOPS = {
    "radial": [],
    "ring": [line("BE", "B", "E", 2, linecode="601")],
    "ring of one phase": [line("DE", "D", "E", 2, phases="C")],
    "no loop of conductors": [line("DE", "D", "E", 2, phases="B")],
}


@pytest.mark.parametrize("loading", ["none", "peak"])
@pytest.mark.parametrize("loop", LOOPS)
def test_faults_agree_with_opendss(loop, loading):
    network = unbalanced(*LOOPS[loop])
    solver, twin = FaultSolver(network, loading), Twin(network, loading == "peak")
    for fault in FAULTS:
        result, (current_a, voltages) = solver.solve(**fault), twin.solve(**fault)
        assert result.fault_current_a == pytest.approx(current_a, rel=3e-4), fault
        np.testing.assert_allclose(
            result.customers[["min_pu", "max_pu"]], voltages, atol=2e-4, err_msg=str(fault)
        )


@pytest.mark.parametrize("loop", LOOPS)
def test_the_flow_agrees_with_opendss(loop):
    network = unbalanced(*LOOPS[loop])
    result, twin = load_flow(network), Twin(network, loaded=True)
    twin.flow()
    expected = [twin.bus_pu(bus) for bus in result.buses["id"]]
    np.testing.assert_allclose(result.buses[["min_pu", "max_pu"]], expected, atol=1e-5)
    current_a = result.branches.set_index("id")["current_a"]
    for name in ("MJ", "AB", "ME", "VW"):
        assert current_a[name] == pytest.approx(
            max(twin.currents(f"line.{name}", end)[0] for end in (0, 1)), rel=1e-4
        )


@pytest.mark.parametrize("loop", ["radial", "ring"])
def test_a_relay_sees_load_and_fault_current_together(loop):
    devices = [device("head", "breaker", "MJ", "M", **RELAY), device("other", "breaker", "ME", "M", 0.01)]
    network = unbalanced(*LOOPS[loop], devices=devices)
    fault, twin = (
        {"line": "AB", "at": 0.5, "type": "lg", "phases": "B", "ohms": 8},
        Twin(network, loaded=True),
    )
    twin.solve(**fault)
    expected_s = 13.5 / (twin.currents("line.MJ")[0] / 400 - 1)
    assert FaultSolver(network, "peak").solve(**fault).clearing_s == pytest.approx(expected_s, rel=1e-3)
    assert FaultSolver(network).solve(**fault).clearing_s > 1.1 * expected_s


def one_line(kw, km=10, **more):
    """A line of 0.3 + j0.4 Ω/km from a bus that is held at 13.8 kV."""
    tables = {
        "sources": [source("S")],
        "lines": [line("L", "S", "B", km, rating_a=200)],
        "devices": [device("head", "breaker", "L", "S", 0.1, pickup_a=400)],
        "customers": [load("far", "B", kw)],
    }
    return build(**tables | more)


def far_end_pu(mw, mvar, sent_pu=1.0):
    """The root of V⁴ - (E² - 2·(R·P + X·Q))·V² + Z²·S² = 0."""
    r, x = 3 / 13.8**2, 4 / 13.8**2
    half = sent_pu**2 / 2 - (r * mw + x * mvar)
    return np.sqrt(half + np.sqrt(half**2 - (r**2 + x**2) * (mw**2 + mvar**2)))


@pytest.mark.parametrize(("loading", "mw"), [("none", 0), ("average", 1), ("peak", 2)])
def test_each_loading_by_hand(loading, mw):
    result, pu = load_flow(one_line(2000), loading), far_end_pu(mw, mw / 2)
    np.testing.assert_allclose(result.buses["min_pu"], [1, pu], atol=1e-6)
    current_a = np.hypot(mw, mw / 2) * 1000 / (np.sqrt(3) * 13.8 * pu)
    np.testing.assert_allclose(
        result.branches[["current_a", "loading_percent"]], [[current_a, current_a / 2]], atol=1e-3
    )


def test_blank_cells_take_the_assumed_power_factor_and_coincidence_and_say_so():
    result = load_flow(one_line(0, customers=[customer("far", "B", peak_kw=2000)]))
    assert result.buses["min_pu"].iloc[1] == pytest.approx(
        far_end_pu(1.6, 1.6 * np.tan(np.arccos(0.92))), abs=1e-6
    )
    assert [(each.value, each.ids) for each in result.assumptions] == [
        ("power factor 0.92", ("far",)),
        ("0.8", ("far",)),
    ]


REGULATOR = {
    "id": "R",
    "branch": "L",
    "bus": "B",
    "band_pu": 0.01,
    "step_pu": 0.00625,
    "min_ratio": 0.9,
    "max_ratio": 1.1,
}


@pytest.mark.parametrize(("target_pu", "taps"), [(1.0, 9), (1.2, 16), (None, 0)])
def test_a_regulator_moves_into_its_band_as_far_as_its_taps_go(target_pu, taps):
    """Before it the voltage is 0.9441 pu; nine taps give 0.9972, and eight would be outside the band."""
    result = load_flow(one_line(2000, regulators=[{**REGULATOR, "target_pu": target_pu}]))
    assert result.regulators["ratio"].item() == pytest.approx(1 + 0.00625 * taps)
    assert result.buses["min_pu"].iloc[1] == pytest.approx(far_end_pu(2, 1) * (1 + 0.00625 * taps), abs=1e-6)


def test_a_compensator_holds_the_far_end():
    lines = [line("link", "S", "R", 0), line("L", "R", "B", 10)]
    regulator = {
        **REGULATOR,
        "branch": "link",
        "bus": "R",
        "target_pu": 1,
        "compensator_r_ohm": 3,
        "compensator_x_ohm": 4,
    }
    devices = [device("head", "breaker", "link", "S", 0.1, pickup_a=400)]
    result = load_flow(one_line(2000, lines=lines, regulators=[regulator], devices=devices))
    far_pu = result.buses.set_index("id")["min_pu"]["B"]
    assert far_pu == pytest.approx(far_end_pu(2, 1, result.regulators["ratio"].item()), abs=1e-6)
    assert abs(far_pu - 1) <= 0.005


def test_a_fault_behind_a_regulator_by_hand():
    """V and Z grow with the ratio and its square, and a fault before it is not changed."""
    plain, raised = (FaultSolver(one_line(1, regulators=[{**REGULATOR, "ratio": n}])) for n in (1, 1.08))
    assert raised.solve(bus="B").fault_current_a == pytest.approx(
        plain.solve(bus="B").fault_current_a / 1.08, rel=1e-5
    )
    before, after = (each.solve(line="L", at=0.7, ohms=4) for each in (plain, raised))
    assert after.fault_current_a == pytest.approx(before.fault_current_a)
    assert after.customers["min_pu"].item() == pytest.approx(1.08 * before.customers["min_pu"].item())


def test_two_regulators_in_open_delta_raise_all_three_voltages_between_phases():
    regulators = [
        {**REGULATOR, "id": each, "phases": each, "common_phase": "B", "ratio": 1.05} for each in "AC"
    ]
    network = one_line(1, regulators=regulators, customers=[load("far", "B", 1, connection="delta")])
    seen = FaultSolver(network).solve(bus="S", ohms=1e9).customers
    np.testing.assert_allclose(seen[["min_pu", "max_pu"]], 1.05, atol=1e-6)


def test_a_regulator_that_hunts_is_named():
    with pytest.raises(InputError, match="'R'"):
        load_flow(one_line(2000, regulators=[{**REGULATOR, "target_pu": 1, "band_pu": 0.001}]))


def test_a_generator_holds_its_voltage():
    machine = {"id": "G", "bus": "B", "kva": 5000, "x_percent": 20, "kw": 1000, "voltage_pu": 1.01}
    result = load_flow(one_line(2000, generators=[machine]))
    assert result.buses["min_pu"].iloc[1] == pytest.approx(1.01)
    mvar = np.sqrt((result.branches["current_a"].item() * np.sqrt(3) * 13.8 * 1.01 / 1000) ** 2 - 1)
    assert far_end_pu(1, -mvar) == pytest.approx(1.01, abs=1e-5)


def test_a_flow_past_the_nose_names_its_bus_and_a_study_goes_on_unloaded():
    network = one_line(10_000)
    for solve in (load_flow, lambda each: FaultSolver(each, "peak")):
        with pytest.raises(InputError, match="does not converge, worst at bus 'B'"):
            solve(network)
    loaded, unloaded = (
        run_study(network, Study.load({**PERMANENT, "loading": each})) for each in ("peak", "none")
    )
    assert loaded.summary == unloaded.summary
    assert [each.ids for each in loaded.assumptions if "does not converge" in each.what] == [("B",)]


def test_a_flow_converges_down_to_two_thirds_of_the_voltage():
    assert load_flow(one_line(8000)).buses["min_pu"].min() == pytest.approx(far_end_pu(8, 4), abs=1e-6)


def test_a_customer_who_is_low_before_any_fault_is_reported_and_counts_no_distant_fault():
    lines = [line("L", "S", "B", 10, faults_per_km_year=0), line("other", "S", "C", 1, faults_per_km_year=1)]
    devices = [
        device("head", "breaker", "L", "S", 0.1, pickup_a=400),
        device("next", "breaker", "other", "S", 0.1),
    ]
    network = one_line(4000, lines=lines, devices=devices)
    far, near = (
        run_study(network, Study.load({**PERMANENT, "loading": "peak", "fault_ohms": {"3ph": ohms}}))
        for ohms in ([[100, 0], [100, 1]], 0)
    )
    (warning,) = (each for each in far.assumptions if "under 0.9 pu" in each.what)
    assert (warning.kind, warning.ids, warning.value) == ("warning", ("far",), f"{far_end_pu(4, 2):.3f}")
    assert (far.summary["sags_per_year"], near.summary["sags_per_year"]) == (0, pytest.approx(1))


def test_a_star_connected_load_does_not_earth_an_isolated_network():
    network = one_line(2000, sources=[source("S", mva_1ph=0)])
    assert FaultSolver(network, "peak").solve(bus="B", type="lg").fault_current_a == 0


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(0, 2))
def test_grouped_customers_fare_as_if_each_were_solved(seed, loops):
    network = random_feeder(seed, buses=30, loops=loops)
    network = network.with_tables(customers=network["customers"].assign(peak_kw=60))
    study = Study(faults=4000, loading="peak", rate_basis="faults")
    experiments = (Experiment.of(Model.of(network, study, resolution=each)) for each in (None, 1e-12))
    grouped, exact = (
        each.totals(each.samples(4000))[0].yearly["sags_per_year"].mean(axis=0) for each in experiments
    )
    np.testing.assert_allclose(grouped, exact, rtol=0.02, atol=0.005 * exact.max())


@pytest.mark.parametrize(
    ("loading", "columns"),
    [("none", []), ("average", ["load_factor", "peak_kvar"]), ("peak", ["peak_kvar", "coincidence"])],
)
def test_a_fault_and_a_flow_say_what_they_assumed_of_the_load(loading, columns):
    network = one_line(0, customers=[customer("far", "B", average_kw=None)])
    for result in (load_flow(network, loading), FaultSolver(network, loading).solve(bus="B")):
        assert len(result.assumptions) == len(columns)
        assert all(each.concerns(column) for each, column in zip(result.assumptions, columns, strict=True))
