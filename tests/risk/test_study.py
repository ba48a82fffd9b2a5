"""Whole studies: the worked feeder, hand calculations and invariants."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.errors import InputError
from gridrisk.faults import mesh
from gridrisk.network.causes import FaultMix
from gridrisk.network.model import Network
from gridrisk.prepare.steps import prepare
from gridrisk.risk import attribution, simulation
from gridrisk.risk.costs import all_causes
from gridrisk.risk.experiment import Experiment
from gridrisk.risk.model import Model
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from support.small import (
    PERMANENT,
    ROOT,
    WORKED,
    build,
    customer,
    device,
    line,
    random_feeder,
    read,
    source,
    transformer,
)

EVENTS = [f"{name}_per_year" for name in ("sags", "swells", "trips", "interruptions")]
QUICK = Study(faults=3000)
seeds = st.integers(0, 10_000)
few = settings(max_examples=6)


@pytest.mark.parametrize("name", ["all_faults", "as_published"])
def test_worked_feeder(name):
    network = read(WORKED / "network")
    ours = run_study(network, Study.load(WORKED / f"{name}.toml")).customers.set_index("id")
    expected = pd.read_csv(WORKED / f"{name}.csv", index_col="id")
    for column in EVENTS:
        assert list(ours[column]) == pytest.approx(list(expected[column]), rel=0.015, abs=0.003)
    np.testing.assert_allclose(
        ours[["trip_cost", "interruption_cost"]], expected[["trip_cost", "interruption_cost"]], rtol=0.015
    )


def two_feeders(time_s=0.3, **more):
    """Bolted faults on the 1 km feeder leave the busbar under 0.4 pu; the other feeder has none."""
    return build(
        sources=[source("S")],
        lines=[line("SA", "S", "A", faults_per_km_year=2), line("SB", "S", "B", faults_per_km_year=0)],
        devices=[
            device("DA", "breaker", "SA", "S", time_s, **more),
            device("DB", "breaker", "SB", "S", time_s),
        ],
        customers=[customer("A", count=3, outage_hours=2), customer("B")],
    )


def gone_by(time_s):
    return np.interp(time_s, [0, 0.1, 5], [0, 0.8, 1])


BOLTED = {**PERMANENT, "extinction": Study().extinction}


def test_events_and_costs_by_hand():
    results = run_study(two_feeders(), Study.load(BOLTED))
    gone, borne = gone_by(0.3), gone_by(0.02)
    below, beside = results.customers.to_dict("records")
    assert [below[name] for name in EVENTS] == pytest.approx(
        [2 * gone, 0, 2 * (gone - borne), 2 * (1 - gone)]
    )
    assert [beside[name] for name in EVENTS] == pytest.approx([2, 0, 2 * (1 - borne), 0])
    assert below["trip_cost"] == pytest.approx(2 * 10 * 2 * (gone - borne))
    assert below["interruption_cost"] == pytest.approx(4 * 5 * 2 * 2 * (1 - gone))
    assert (beside["sarfi_50"], beside["sarfi_itic"]) == pytest.approx((2, 2 * (1 - borne)))
    dips = results.histograms.table(beside["point"], "en50160_dips").sum()
    assert list(dips) == pytest.approx([2 * (gone_by(0.2) - gone_by(0.01)), 2 * (1 - gone_by(0.2)), 0, 0, 0])
    rate = 2 * (1 - gone)
    over_three = 1 - np.exp(-rate) * (1 + rate + rate**2 / 2 + rate**3 / 6)
    expected = {
        "saifi": 0.75 * rate,
        "saidi_h": 1.5 * rate,
        "caidi_h": 2,
        "ens_kwh": 10 * rate,
        "cemi": 0.75 * over_three,
    }
    assert {name: results.summary[name] for name in expected} == pytest.approx(expected)


def test_cleared_sags_can_be_left_out():
    results = run_study(two_feeders(), Study.load({**BOLTED, "count_cleared_sags": False}))
    assert results.customers["sags_per_year"][1] == pytest.approx(2 * gone_by(0.3))


def test_rates_of_outages_are_scaled_to_rates_of_faults():
    results = run_study(two_feeders(), Study.load({**BOLTED, "rate_basis": "outages"}))
    assert results.summary["rate_factor"] == pytest.approx(1 / (1 - gone_by(0.3)))
    assert results.customers["interruptions_per_year"][0] == pytest.approx(2)
    assert not [each for each in results.assumptions if each.kind == "warning"]


def test_a_large_outage_factor_is_a_warning_and_no_opening_an_error():
    results = run_study(two_feeders(4.0), Study.load({**BOLTED, "rate_basis": "outages"}))
    assert [each.value for each in results.assumptions if "outage factor" in each.what] == ["24.5"]
    with pytest.raises(InputError, match="No fault ever opens a device"):
        run_study(two_feeders(6.0), Study.load({**BOLTED, "rate_basis": "outages"}))


def test_faults_that_nothing_sees_and_that_never_go_out_are_reported():
    results = run_study(
        two_feeders(pickup_a=90_000), Study.load({**BOLTED, "extinction": [[0, 0], [1, 0.75]]})
    )
    assert (
        results.summary["unseen_faults_per_year"],
        results.summary["uncleared_faults_per_year"],
    ) == pytest.approx((2, 0.5))
    assert results.histograms.table(0, "sags").sum().iloc[-1] == pytest.approx(0.5)
    assert results.coordination[["finding", "nearest", "worst_branch"]].to_numpy().tolist() == [
        ["unseen", "DA", "SA"]
    ]
    assert any("never go out" in each.what for each in results.assumptions)


def test_coordination_names_the_device_that_opens_too_soon():
    network = build(
        sources=[source("S")],
        lines=[line("SA", "S", "A"), line("AB", "A", "B", 3)],
        devices=[device("head", "breaker", "SA", "S", 0.1), device("slow", "fuse", "AB", "A", 0.4)],
        customers=[customer("A"), customer("B")],
    )
    (finding,) = run_study(network, Study.load(PERMANENT)).coordination.to_dict("records")
    # A is back after the hour's switching, B after the three hours' repair; an hour costs each 20.
    assert finding == {
        "finding": "overreach",
        "nearest": "slow",
        "opened": "head",
        "worst_branch": "AB",
        "faults_per_year": pytest.approx(0.3),
        "cost": pytest.approx(0.3 * 80),
        "avoidable_cost": pytest.approx(0.3 * 20),
    }


def test_blanks_take_the_studys_values_and_are_recorded():
    network = two_feeders()
    blank = [
        {"id": name, "bus": "A", "connection": "wye", "phases": "ABC", "peak_kw": 100, "category": kind}
        for name, kind in (("mill", "Industrial"), ("farm", "rural"))
    ]
    own = {"industrial": {"outage_cost_per_kwh": 10, "tolerance": "SEMI-F47"}, "typo": {}}
    results = run_study(
        network.with_tables(customers=blank), Study.load({**PERMANENT, "categories": own, "currency": "BRL"})
    )
    assert list(results.customers["interruption_cost"]) == pytest.approx([2 * 3 * 60 * 10, 2 * 3 * 40 * 1.27])
    noted = {(each.what, each.value, each.ids) for each in results.assumptions}
    assert {
        ("tolerance of category industrial", "semi-f47", ("mill",)),
        ("repair_h", "3", ("SA", "SB")),
    } <= noted
    assert {each.value for each in results.assumptions if each.kind == "warning"} == {"typo", "BRL"}
    with pytest.raises(InputError, match="Did you mean 'itic'"):
        run_study(
            network.with_tables(customers=blank), Study.load({"categories": {"rural": {"tolerance": "itc"}}})
        )


def test_unsupplied_customers_are_left_out_and_a_network_without_faults_is_refused():
    network = two_feeders()
    opened = network.with_tables(devices=network["devices"].assign(normally_open=[False, True]))
    results = run_study(opened, QUICK)
    assert list(results.customers["id"]) == ["A"]
    assert [each.ids for each in results.assumptions if each.kind == "skipped"] == [("B",)]
    with pytest.raises(InputError, match="ever has a fault"):
        run_study(network.with_tables(lines=network["lines"].assign(faults_per_km_year=0)), QUICK)


def test_a_default_study_reaches_its_precision_and_can_be_repeated():
    network = read(WORKED / "network")
    results = run_study(network, Study(precision=0.00005))
    assert results.summary["faults_simulated"] > 200_000
    assert results.summary["total_cost_stderr"] <= 0.00005 * results.summary["total_cost"]
    pd.testing.assert_frame_equal(
        run_study(network, results.study).customers, results.customers, check_exact=True
    )
    stopped = run_study(network, Study(precision=1e-6, max_faults=5000))
    assert any("max_faults" in each.what for each in stopped.assumptions)


def test_the_thread_count_and_the_blocks_of_columns_change_no_number(monkeypatch):
    network, study = random_feeder(3, loops=2), Study(faults=140_000)
    results = []
    for count in (1, 3):
        monkeypatch.setattr(simulation, "threads", lambda count=count: count)
        results.append(run_study(network, study))
    assert results[0].summary == results[1].summary
    np.testing.assert_array_equal(results[0].histograms.cells, results[1].histograms.cells)
    pd.testing.assert_frame_equal(results[0].customers, results[1].customers, check_exact=True)
    monkeypatch.setattr(mesh, "_MOST_COLUMN_BLOCKS", 40)
    assert run_study(network, study).summary == pytest.approx(results[0].summary, rel=1e-9)


@few
@given(seeds, st.integers(0, 2))
def test_row_order_and_line_direction_change_no_number(seed, loops):
    network = random_feeder(seed, loops=loops)
    lines = network["lines"].copy()
    turned = np.random.default_rng(seed).random(len(lines)) < 0.5
    lines.loc[turned, ["from_bus", "to_bus"]] = lines.loc[turned, ["to_bus", "from_bus"]].to_numpy()
    tables = {**network.tables, "lines": lines}
    shuffled = network.with_tables(
        **{name: rows.sample(frac=1, random_state=seed) for name, rows in tables.items()}
    )
    first, second = (
        run_study(each, QUICK).customers.set_index("id").sort_index() for each in (network, shuffled)
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-6)


@few
@given(seeds, st.integers(0, 2), st.sampled_from([0, 250]))
def test_reduction_changes_no_result(seed, loops, c0_nf_km):
    """The same faults on the reduced network, and on one that keeps every bus and every voltage apart."""
    network = random_feeder(seed, buses=30, loops=loops, c0_nf_km=c0_nf_km)
    network = network.with_tables(
        customers=network["customers"][:5], devices=network["devices"].iloc[[0, 1, -2, -1]]
    )
    reduced = Experiment.of(Model.of(network, QUICK))
    whole = Experiment.of(Model.of(network, QUICK, keep_buses=list(network["buses"]["id"]), resolution=1e-9))
    assert len(reduced.model.reduction.parent) < len(whole.model.reduction.parent)
    samples = reduced.samples(6000)
    costs = [all_causes(each.totals(samples))["total_cost"].mean(axis=0) for each in (reduced, whole)]
    np.testing.assert_allclose(*costs, rtol=2e-3 if c0_nf_km else 1e-6)


@few
@given(seeds, st.integers(0, 2), st.booleans())
def test_the_parts_add_up_to_the_totals(seed, loops, cleared):
    network = random_feeder(seed, loops=loops)
    results = run_study(
        network, Study(faults=3000, count_cleared_sags=cleared, fault_mix=FaultMix.of(0.2, 0.1, 0.2, 0.5))
    )
    customers, histograms = results.customers, results.histograms
    for name in ("sags", "swells", "trips"):
        assert (histograms.stack(name) >= 0).all()
        np.testing.assert_allclose(
            histograms.stack(name).sum(axis=(1, 2))[customers["point"]],
            customers[f"{name}_per_year"],
            atol=1e-12,
        )
    np.testing.assert_allclose(
        customers["sarfi_90"], customers["sags_per_year"] + customers["momentaries_per_year"]
    )
    assert (
        customers["trips_per_year"] + customers["interruptions_per_year"]
        <= results.summary["faults_per_year"] * (1 + 1e-9)
    ).all()
    for name in ("trip_cost", "interruption_cost", "total_cost"):
        totals = [table[name].sum() for table in (customers, results.branches, results.causes)]
        assert totals == pytest.approx([results.summary[name]] * 3)
    assert results.branches["outages_per_year"].sum() == pytest.approx(0.1 * results.summary["line_km"])

    own = attribution.vulnerability(network, results.study, "C1")
    columns = list(own.select_dtypes(float))
    np.testing.assert_allclose(own[columns].sum(), customers.loc[1, columns].astype(float), rtol=1e-6)
    areas = attribution.areas(network, results.study, most_cells=30)
    assert areas.trips_per_year.size <= 30
    for name in ("trips_per_year", "interruptions_per_year"):
        np.testing.assert_allclose(
            getattr(areas, name).sum(axis=1)[areas.customer_row], customers[name], rtol=1e-5
        )


def test_a_customer_is_vulnerable_only_to_the_lines_that_can_hurt_it():
    table = attribution.vulnerability(sample := read(WORKED / "network"), QUICK, "C2").set_index("id")
    assert table.loc["L3", "interruptions_per_year"] > 0  # on its way to the source
    assert table.loc["L23", "interruptions_per_year"] == 0  # behind another's fuse
    with pytest.raises(InputError, match="No supplied customer"):
        attribution.vulnerability(sample, QUICK, "nobody")


def test_the_manual_shows_the_real_defaults():
    defaults, example = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs" / "study.md").read_text("utf-8"), re.S
    )
    assert Study.load(tomllib.loads(defaults)) == Study()
    assert set(Study.model_fields) - set(tomllib.loads(defaults)) == {
        "faults",
        "lightning",
        "towers",
        "categories",
        *("profile", "self_clearing_share", "unseen_s", "lines", "earthing", "costs", "outside", "plausible"),
    }
    assert Study.load(tomllib.loads(example)).categories["industrial"].trip_cost_per_kw == 12


@pytest.mark.parametrize(
    "above", [[], [device("deaf", "breaker", "T", "H", 0.1, pickup_a=90_000)]], ids=["bare", "deaf"]
)
def test_a_failed_transformer_interrupts_its_customers_whatever_its_protection(above):
    network = build(
        kv={"H": 69},
        sources=[source("H")],
        transformers=[transformer("T", "H", "M", faults_per_year=0.02, repair_h=48)],
        lines=[line("MA", "M", "A")],
        devices=[*above, device("head", "breaker", "MA", "M", 0.3)],
        customers=[customer("A")],
    )
    causes = run_study(network, QUICK).causes.set_index("cause")
    assert causes["interruptions_per_year"].to_dict() == pytest.approx(
        {"historical": 0.1, "transformer": 0.02}
    )
    assert causes.loc["transformer", "interruption_hours_per_year"] == pytest.approx(0.96)


def test_a_network_of_one_bus_is_refused():
    tables = {"buses": [{"id": "S", "kv": 11}], "sources": [source("S")], "customers": [customer("S")]}
    with pytest.raises(InputError):
        run_study(prepare(Network.build("dot", tables)), QUICK)


def test_the_outage_factor_takes_the_sampling_error_out_of_the_outages():
    """The breaker misses the more resistive faults, so replicates differ in their openings. Each one's
    factor must make up for that: all give the logged 2 outages a year, and the cost has no error."""
    network = build(
        sources=[source("S")],
        lines=[line("SA", "S", "A", faults_per_km_year=2)],
        devices=[device("DA", "breaker", "SA", "S", 0.3, pickup_a=600)],
        customers=[customer("A", tolerance="immune")],
    )
    summary = run_study(network, Study(faults=600, method="monte-carlo", extinction=())).summary
    assert summary["rate_factor"] > 1.2
    assert summary["saifi"] == pytest.approx(2)
    assert summary["total_cost_stderr"] == pytest.approx(0, abs=1e-9)
