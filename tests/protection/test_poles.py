"""Devices that open single phases, and phases that reach a bus by different routes, by hand calculation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.network.topology import Topology
from gridrisk.risk.model import Model
from gridrisk.risk.settings import Study
from gridrisk.risk.single import FaultSolver
from gridrisk.risk.study import run_study
from support.small import PERMANENT, build, customer, device, line, random_feeder, source, transformer

TO_EARTH = {"fault_mix": {"lg": 1}, "fault_ohms": {"lg": 0}}
SINGLY = {"fuses_open": "faulted-phases"}
HEAD = device("head", "breaker", "trunk", "S", 0.5)
TRUNK = line("trunk", "S", "T", faults_per_km_year=0)


def run(network, **keys):
    return run_study(network, Study.load({**PERMANENT, "temporary_share": 0, **TO_EARTH, **SINGLY, **keys}))


def interruptions(network, **keys):
    return run(network, **keys).customers.set_index("id")["interruptions_per_year"].to_dict()


def near(expected):
    return pytest.approx(expected, rel=0.006, abs=1e-9)


def takers(bus, *kinds):
    """A customer for each of texts such as "AB delta", named so."""
    return [
        customer(each, bus, phases=each.split()[0], connection="delta" if "delta" in each else "wye")
        for each in kinds
    ]


def fused(*customers, kv=None, fuse=None, lines=(), **tables):
    """One fault a year on a lateral that ends at bus E, behind a fuse."""
    return build(
        kv,
        sources=[source("S")],
        lines=[TRUNK, line("lateral", "T", "E", faults_per_km_year=1, repair_h=4), *lines],
        devices=[HEAD, device("F", "fuse", "lateral", "T", 0.1, **fuse or {})],
        customers=list(customers),
        **tables,
    )


def opened(network, **fault):
    return list(FaultSolver(network).solve(**fault).sequence[["device", "phases"]].itertuples(index=False))


def test_a_fuse_interrupts_those_who_take_a_faulted_phase():
    network = fused(*takers("E", "A", "BC delta", "ABC"))
    mix = {"3ph": 0.1, "ll": 0.2, "llg": 0.1, "lg": 0.6}
    results = run(network, fault_mix=mix, fault_ohms=dict.fromkeys([*mix, "llg_earth"], 0))
    rows = results.customers.set_index("id")
    # One phase: a third of lg, and two thirds of ll and llg. Two phases: two thirds of lg, and all others.
    per_year = np.array([0.1 + 0.3 * 2 / 3 + 0.6 / 3, 0.1 + 0.3 + 0.6 * 2 / 3, 1])
    assert list(rows["interruptions_per_year"]) == near(per_year)
    assert list(rows["interruption_hours_per_year"] / 4) == near(per_year)
    assert list(rows["interruption_cost"] / (4 * 5 * 4)) == near(per_year)
    assert results.branches["interruption_cost"].sum() == pytest.approx(rows["interruption_cost"].sum())
    assert results.branches["outages_per_year"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("profile", "opens", "expected"),
    [
        ("paper", None, 1),
        ("europe", None, 1 / 3),
        ("paper", "faulted-phases", 1 / 3),
        ("europe", "all-phases", 1),
    ],
)
def test_the_cell_goes_before_the_profile(profile, opens, expected):
    keys = {**PERMANENT, **TO_EARTH, "temporary_share": 0, "profile": profile, "upstream": False}
    results = run_study(fused(*takers("E", "A"), fuse={"opens": opens}), Study.load(keys))
    assert results.summary["saifi"] == near(expected)


@pytest.mark.parametrize(
    ("unit", "taken", "needs"),
    [
        ({"vector_group": "Dyn1"}, "A", "CA"),
        ({"vector_group": "Dyn11"}, "A", "AB"),
        ({"vector_group": "Dyn5"}, "B", "BC"),
        ({"vector_group": "Dyn11"}, "AB delta", "ABC"),
        ({"vector_group": "YNyn0"}, "B", "B"),
        ({"vector_group": "YNyn4"}, "A", "B"),
        ({"vector_group": "Dd0"}, "AB delta", "AB"),
        ({"vector_group": "Yyn0"}, "A", "ABC"),
        ({"vector_group": "Yzn11"}, "A", "ABC"),
        ({"vector_group": None, "phases": "BC"}, "B", "BC"),
        ({"vector_group": None, "phases": "C"}, "C", "C"),
    ],
)
def test_phases_are_traced_through_transformers(unit, taken, needs):
    units = [transformer("X", "E", "LV", kva=100, z_percent=4, faults_per_year=0, **unit)]
    assert lost_with(fused(*takers("LV", taken), kv={"LV": 0.4}, transformers=units)) == set(needs)


def lost_with(network):
    """The phases of the lateral whose loss interrupts the only customer."""
    model = Model.of(network, Study.load(SINGLY))
    poles = model.poles.of_phase[list(model.network["devices"]["id"]).index("F")]
    return {phase for phase, bit in zip("ABC", poles, strict=True) if bit & model.customers["supply"][0]}


@pytest.mark.parametrize(("taken", "needs"), [("A", "B"), ("AB delta", "B"), ("BC delta", "BC")])
def test_an_open_bank_passes_on_the_phases_of_its_coils(taken, needs):
    """A centre-tapped unit on phase B, and a second unit on phase C that makes the high leg."""
    coils = [
        ("light", "hv.B", "earth", 7.97),
        ("light", "lv.A", "earth", 0.12),
        ("light", "earth", "lv.B", 0.12),
        ("power", "hv.C", "earth", 7.97),
        ("power", "lv.B", "lv.C", 0.24),
    ]
    windings = [
        {"transformer": "X", "core": core, "start": start, "end": end, "kv": kv, "kva": 50, "x_percent": 1}
        for core, start, end, kv in coils
    ]
    units = [transformer("X", "E", "LV", None, kva=100, z_percent=2, phases="BC", faults_per_year=0)]
    network = fused(*takers("LV", taken), kv={"LV": 0.24}, transformers=units, windings=windings)
    assert lost_with(network) == set(needs)


def test_a_fault_behind_a_delta_winding_opens_the_two_phases_that_feed_it():
    network = fused(
        *takers("E", "A"),
        kv={"LV": 4.16, "far": 4.16},
        fuse={"opens": "faulted-phases"},
        transformers=[transformer("X", "E", "LV", "Dyn11", faults_per_year=0)],
        lines=[line("low", "LV", "far", faults_per_km_year=3)],
    )
    assert opened(network, line="low", type="lg", phases="B") == [("F", "BC")]
    assert opened(network, line="lateral", type="ll", phases="CA") == [("F", "CA")]
    assert opened(network, line="trunk", type="lg", phases="A") == [("head", "ABC")]
    assert interruptions(network) == near({"A": 1 / 3 + 3 * 2 / 3})


def side_by_side(*unfused):
    """A fused line for each phase from T to M, with 1, 2 and 3 faults a year, and 0.6 beyond M."""
    routes = [line(each, "T", "M", phases=each, faults_per_km_year=1 + at) for at, each in enumerate("ABC")]
    return build(
        sources=[source("S")],
        lines=[TRUNK, *routes, line("beyond", "M", "E", faults_per_km_year=0.6)],
        devices=[
            HEAD,
            *(device(f"F{each}", "fuse", each, "T", 0.1) for each in "ABC" if each not in unfused),
        ],
        customers=[*takers("E", "A", "B", "C", "ABC"), customer("T")],
    )


@pytest.mark.parametrize("fuses_open", ["all-phases", "faulted-phases"])
def test_single_phase_lines_side_by_side_are_no_mesh(fuses_open):
    network = side_by_side()
    assert not Topology(network).meshed.any()
    results = run(network, fuses_open=fuses_open)
    rows = results.customers.set_index("id")
    assert rows["interruptions_per_year"].to_dict() == near(
        {"A": 1.2, "B": 2.2, "C": 3.2, "ABC": 6.6, "T": 0}
    )
    assert list(rows["interruption_hours_per_year"]) == pytest.approx(
        list(3 * rows["interruptions_per_year"])
    )
    assert list(rows["zone"][["A", "B", "C", "T"]]) == ["FA", "FB", "FC", "head"]
    assert results.coordination.empty


def test_each_faulted_route_opens_its_own_device():
    assert opened(side_by_side(), line="B", type="lg") == [("FB", "B")]
    assert sorted(opened(side_by_side(), line="beyond", type="ll", phases="CA")) == [("FA", "A"), ("FC", "C")]
    expected = {"A": 1.2 + 3.2, "B": 2.2 + 3.2, "C": 3.2, "ABC": 6.6, "T": 3.2}
    assert interruptions(side_by_side("C")) == near(expected)


def test_phases_that_meet_from_two_feeders_follow_their_own():
    """Phase A comes to M from the north, and phase B from the south."""
    network = build(
        sources=[source("S")],
        lines=[
            line("north", "S", "N", 8, faults_per_km_year=0.125, repair_h=5),
            line("south", "S", "Z", faults_per_km_year=2, repair_h=5),
            line("from_a", "N", "M", phases="A", faults_per_km_year=0.1, repair_h=5),
            line("from_b", "Z", "M", phases="B", faults_per_km_year=0.3, repair_h=5),
        ],
        devices=[
            device("RN", "breaker", "north", "S", 0.5),
            device("RS", "breaker", "south", "S", 0.5),
            device("FA", "fuse", "from_a", "N", 0.1, failure_chance=0.5),
        ],
        customers=[*takers("M", "A", "B"), customer("N"), customer("Z")],
    )
    rows = run(network).customers.set_index("id")
    assert rows["interruptions_per_year"].to_dict() == near({"A": 1.1, "B": 2.3, "N": 1.05, "Z": 2.3})
    assert rows["interruption_hours_per_year"]["A"] == near(5 * 1.1)


def test_single_phase_units_side_by_side_each_have_their_fuse():
    units = [
        transformer(each, "T", "LV", None, phases=each, kva=50, z_percent=2, faults_per_year=1 + at)
        for at, each in enumerate("ABC")
    ]
    network = build(
        {"LV": 0.4},
        sources=[source("S")],
        lines=[TRUNK],
        transformers=units,
        devices=[HEAD, *(device(f"F{each}", "fuse", each, "T", 0.1) for each in "ABC")],
        customers=takers("LV", "A", "BC delta"),
    )
    assert interruptions(network) == near({"A": 1, "BC delta": 5})


@settings(max_examples=4)
@given(st.integers(0, 10_000))
def test_single_phases_change_nothing_for_three_phase_customers_and_spare_the_others(seed):
    network = random_feeder(seed)
    each = network.with_tables(devices=network["devices"].assign(opens="faulted-phases"))
    ganged, singly = (run_study(one, Study.load({"faults": 2000})).customers for one in (network, each))
    whole = (network["customers"]["phases"] == "ABC").to_numpy()
    columns = [
        "sags_per_year",
        "trips_per_year",
        "momentaries_per_year",
        "interruptions_per_year",
        "total_cost",
    ]
    np.testing.assert_allclose(singly[columns][whole], ganged[columns][whole], atol=1e-9)
    assert (singly["interruptions_per_year"] <= ganged["interruptions_per_year"] + 1e-9).all()
