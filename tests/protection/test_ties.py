"""Ties within ratings, phases and voltage, against hand calculations and the search with no limits.

The feeder of most tests has a faulty first line, 0.1 times a year, that takes 5 h to repair. Switching takes
1 h. Every bus is at 10 kV, and has 1000 kW at unity power factor: 57.7 A.

    S -breaker- HEAD - F -/- A -/- B -/- C -/ /- TIE - N - BACK - T
"""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.faults.lines import line_matrices
from gridrisk.network.topology import Topology
from gridrisk.protection.conductors import Conductors
from gridrisk.protection.loading import Loading
from gridrisk.protection.restoration import HOURS, Outages, Tariff, restore
from gridrisk.protection.tie_circuit import traced_nodes
from gridrisk.protection.zones import Zones
from gridrisk.risk.flow import load_flow
from gridrisk.risk.loading import demand_of
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from gridrisk.risk.switching import switching_in
from support.small import (
    PERMANENT,
    ROOT,
    build,
    customer,
    device,
    line,
    random_feeder,
    sample,
    source,
    transformer,
)


class Everywhere(dict):
    def get(self, name, otherwise):
        return super().get(name, 10)


def wire(id, from_bus, to_bus, **more):
    """1 + j0 Ω, with no coupling: 1000 kW lose 0.01 pu along it."""
    z = {"r1_ohm_km": 1, "x1_ohm_km": 0, "r0_ohm_km": 1, "x0_ohm_km": 0}
    return line(id, from_bus, to_bus, **{**z, "faults_per_km_year": 0, **more})


def load(id, bus=None, kw=1000, **more):
    return customer(
        id, bus, **{"peak_kw": kw, "average_kw": kw / 2, "peak_kvar": 0, "coincidence": 1, **more}
    )


def switch(branch, bus, **more):
    return device(f"{branch}.switch", "switch", branch, bus, **more)


def tie(branch, bus, **more):
    return switch(branch, bus, normally_open=True, **more)


def feeder(changes=None, without=(), kv=None, **more):
    """The feeder above, with cells changed by id, and more rows."""
    tables = {
        "sources": [source("S"), source("T", "other")],
        "lines": [
            wire("HEAD", "S", "F", faults_per_km_year=0.1, repair_h=5),
            *(wire(a + b, a, b) for a, b in ("FA", "AB", "BC")),
            wire("TIE", "N", "C"),
            wire("BACK", "T", "N"),
        ],
        "devices": [
            device("breaker", "breaker", "HEAD", "S", 0.1),
            device("back", "breaker", "BACK", "T", 0.1),
            *(switch(a + b, a) for a, b in ("FA", "AB", "BC")),
            tie("TIE", "C"),
        ],
        "customers": [load(name) for name in "ABC"],
    }
    rows = {
        name: [
            row | (changes or {}).get(row.get("id"), {})
            for row in (*tables.get(name, ()), *more.get(name, ()))
            if row.get("id") not in without
        ]
        for name in {*tables, *more}
    }
    return build(Everywhere(kv or {"S": 10}), **rows)


class Restoring:
    """A network's switching, with no fault solver."""

    def __init__(self, network, study=None, **restoration):
        self.topology = topology = Topology(network)
        self.zones, customers = Zones.of(network, topology), network["customers"]
        study = Study.load({**(study or {}), "restoration": restoration}).completed(network)
        self._switching = switching_in(topology, study, self.zones, customers)
        self._segments = self.zones.terminal_segment[topology.bus_rows(customers["bus"])]

    def hours(self, zone, segment):
        """``[customer, outage]``, for faults that take 5 h to repair."""
        rows, each = np.arange(len(self.zones.segment_zone)), np.arange(len(zone))[:, None]
        outages = Outages(zone, segment, np.full(len(zone), 5.0), segment)
        tariff = Tariff(np.array([0.0, 10]), np.zeros((len(rows), 2)), -1.0)
        restored = restore(self._switching, tariff, outages, np.ones(each.shape), each, rows)
        return restored.totals[self._segments, :, HOURS]


def hours(network, study=None, **restoration):
    """Each customer's hours off after a fault on HEAD."""
    restoring = Restoring(network, study, **restoration)
    segment = restoring.zones.branch_segment[restoring.topology.branch_rows(["HEAD"])]
    found = restoring.hours(restoring.zones.segment_zone[segment], segment)[:, 0]
    return dict(zip(network["customers"]["id"], found.round(9).tolist(), strict=True))


def on(network, study=None, **restoration):
    """Those who are back after the switching."""
    return "".join(name for name, each in hours(network, study, **restoration).items() if 0 < each < 5)


@pytest.mark.parametrize(("rating_a", "back"), [(174, "ABC"), (173, "BC"), (116, "BC"), (115, "C"), (57, "")])
def test_a_tie_takes_whole_segments_nearest_first_within_its_rating(rating_a, back):
    assert on(feeder({"TIE": {"rating_a": rating_a}})) == back


def test_a_study_counts_the_wait_and_names_the_limit():
    results = run_study(feeder({"TIE": {"rating_a": 120}}), Study.load(PERMANENT))
    assert list(results.customers["interruption_hours_per_year"]) == pytest.approx([0.5, 0.1, 0.1])
    (warning,) = (each for each in results.assumptions if getattr(each.what, "id", "") == "ties.limited")
    assert "'TIE.switch'" in warning.what and "line 'TIE'" in warning.what and warning.kind == "warning"
    assert warning.value.startswith("0.1 outages a year leave up to 1,000 kVA")


def test_the_path_that_feeds_the_tie_has_its_own_load_already():
    assert on(feeder({"BACK": {"rating_a": 180}})) == "ABC"
    assert on(feeder({"BACK": {"rating_a": 180}}, customers=[load("N")])) == "BC"
    assert on(feeder({"BACK": {"rating_a": 30}}, customers=[load("N")])) == ""


def test_a_thin_line_inside_the_area_stops_only_what_lies_beyond_it():
    more = {"lines": [wire("CD", "C", "D", length_km=9), wire("DE", "D", "E")], "customers": [load("E")]}
    network = feeder({"BC": {"rating_a": 60}}, devices=[switch("DE", "D")], **more)
    assert on(network) == "BCE"


def test_a_lateral_that_is_overloaded_in_normal_service_may_stay_so():
    assert on(feeder(lines=[wire("CD", "C", "D", rating_a=10)], customers=[load("D")])) == "ABCD"


def test_spare_kva_is_beyond_a_sources_own_load():
    assert on(feeder({"other": {"spare_kva": 2000}}, customers=[load("N")])) == "BC"
    assert on(feeder({"other": {"spare_kva": 0}})) == ""
    one_source = {"grid": {"spare_kva": 0}, "BACK": {"from_bus": "S"}, "back": {"bus": "S"}}
    assert on(feeder(one_source, without=["other"])) == "ABC"


@pytest.mark.parametrize(("units", "back"), [(1, "C"), (2, "BC")])
def test_transformers_limit_a_tie_and_share_when_in_parallel(units, back):
    station = [transformer(f"T{each}", "HV", "T", kva=1100) for each in range(units)]
    network = feeder({"other": {"bus": "HV"}}, kv={"HV": 69}, transformers=station)
    assert on(network) == "ABC"  # paper, and no rating is given
    assert on(network, transformers_limit=True) == back
    assert on(network, {"profile": "europe"}, least_voltage_pu=0) == back
    assert on(network, transformers_limit=True, emergency_factor=3 / units) == "ABC"


def test_which_load_is_carried():
    network = feeder({"TIE": {"rating_a": 90}})
    assert on(network) == on(network, {"loading": "average"}, carried_load="peak") == "C"
    assert on(network, carried_load="average") == on(network, {"loading": "average"}) == "ABC"
    # With blanks, 1000 kW are 0.8 × 1000 / 0.92 = 870 kVA, or 50.2 A.
    blank = {name: {"peak_kvar": None, "coincidence": None} for name in "ABC"}
    assert [on(feeder(blank | {"TIE": {"rating_a": each}})) for each in (100, 101)] == ["C", "BC"]


def test_a_segment_is_left_off_only_where_a_device_can_be_opened_by_then():
    remote = {"remote": True}
    quick = {"TIE": {"rating_a": 120}, "TIE.switch": remote, "FA.switch": remote}
    assert hours(feeder(quick)) == {"A": 5, "B": 1, "C": 1}
    assert hours(feeder(quick | {"BC.switch": remote})) == {"A": 5, "B": 1, "C": 0.1}
    assert hours(feeder(quick, without=["AB.switch", "BC.switch"])) == {"A": 5, "B": 5, "C": 5}


def test_those_who_are_back_stay_on():
    """D is further from the tie than B, but came back with C."""
    quick = {name: {"remote": True} for name in ("TIE.switch", "FA.switch", "BC.switch")}
    more = {"lines": [wire("CX", "C", "X", length_km=9), wire("XD", "X", "D")], "customers": [load("D")]}
    network = feeder(quick | {"TIE": {"rating_a": 120}}, devices=[switch("XD", "X")], **more)
    assert hours(network) == {"A": 5, "B": 5, "C": 0.1, "D": 0.1}


def test_a_single_phase_tie_restores_only_those_on_its_phase():
    laterals = {
        "lines": [wire(f"to{name}", "C", name, phases=phase) for name, phase in ("XA", "YB")],
        "devices": [switch("toX", "C"), switch("toY", "C")],
        "customers": [load("X", kw=100), load("Y", kw=100)],
    }
    single = {"TIE": {"phases": "A"}}
    assert on(feeder(single, **laterals)) == ""
    assert on(feeder(single, without=["C"], **laterals)) == "X"
    assert on(feeder(single | {"C": {"phases": "A"}, "B": {"phases": "A"}}, **laterals)) == "BCX"
    # 100 kW on one phase are 17.3 A.
    rated = (
        feeder({"TIE": {"phases": "A", "rating_a": each}}, without=["C"], **laterals) for each in (17, 18)
    )
    assert list(map(on, rated)) == ["", "X"]


def test_three_single_phase_ties_side_by_side_are_one():
    lines = [wire(f"tie{phase}", "N", "C", phases=phase, rating_a=120) for phase in "ABC"]
    ties = [tie(row["id"], "C") for row in lines]
    assert on(feeder(without=["TIE", "TIE.switch"], lines=lines, devices=ties)) == "BC"
    assert on(feeder(without=["TIE", "TIE.switch"], lines=lines[:2], devices=ties[:2])) == ""


def test_single_phase_lines_side_by_side_are_no_way_around_each_other():
    lines = [wire(phase, "S", "F", phases=phase) for phase in "BC"]
    devices = [device(f"open{phase}", "breaker", phase, "S", 0.1) for phase in "BC"]
    devices += [switch(name, "F") for name in ("HEAD", "B", "C")]
    network = feeder({"HEAD": {"phases": "A"}}, ["TIE.switch", "TIE"], lines=lines, devices=devices)
    restoring = Restoring(network)
    segment = restoring.zones.branch_segment[restoring.topology.branch_rows(["HEAD"])]
    assert list(restoring.hours(np.zeros(1, np.int64), segment)[:, 0]) == [5, 5, 5]


@pytest.mark.parametrize(
    ("least_pu", "back"),
    [(0.909, "ABC"), (0.911, "BC"), (0.949, "BC"), (0.951, "C"), (0.979, "C"), (0.981, "")],
)
def test_a_tie_stops_at_the_least_voltage(least_pu, back):
    """In hundredths, C alone falls by 1 + 1. With B, B falls by 2 + 2 + 1; with A, A by 3 + 3 + 2 + 1."""
    network = feeder({"grid": {"voltage_pu": 1.08}})  # so that all are over 0.99 in normal service
    assert on(network, least_voltage_pu=least_pu) == back


def test_the_other_feeders_customers_keep_their_voltage_too():
    """Z is 7 km beyond N, at 0.92 pu, and loses 0.01 pu for each segment."""
    network = feeder(lines=[wire("NZ", "N", "Z", length_km=7)], customers=[load("Z")])
    assert on(network, least_voltage_pu=0.905) == "C"


def test_a_customer_who_is_always_too_low_does_not_block_the_tie():
    network = feeder(lines=[wire("NZ", "N", "Z", length_km=14)], customers=[load("Z")])
    assert on(network, least_voltage_pu=0.89) == "ABC"


def test_source_voltage_regulators_and_capacitors_count():
    """With everyone on, A is at 0.91 pu; N is 0.03 pu under its source."""
    regulator = {"id": "R", "branch": "BACK", "bus": "N", "target_pu": 1.0}
    regulator |= {"min_ratio": 0.9, "max_ratio": 1.1, "band_pu": 0.01, "step_pu": 0.00625}
    high = {"grid": {"voltage_pu": 1.05}}

    def fits(least_pu, changes=None, **more):
        network = feeder(high | (changes or {}), **more)
        return [on(network, least_voltage_pu=least_pu + each) for each in (-0.002, 0.002)] == ["ABC", "BC"]

    assert fits(0.94, {"other": {"voltage_pu": 1.03}})
    assert fits(0.94, regulators=[regulator])
    assert fits(0.92, regulators=[regulator | {"max_ratio": 1.01}])
    # 1000 kvar through 2 Ω of reactance raise it by 0.02 pu.
    reactive = {"TIE": {"x1_ohm_km": 2, "x0_ohm_km": 2}}
    assert fits(0.93, reactive, capacitors=[{"id": "K", "bus": "C", "kvar": 1000}])


def second_tie(bus, **cells):
    return {"lines": [wire("SECOND", "T", bus, **cells)], "devices": [tie("SECOND", bus)]}


def test_two_ties_share_an_area():
    assert on(feeder({"TIE": {"rating_a": 60}}, **second_tie("A", rating_a=60))) == "AC"
    assert on(feeder({"TIE": {"rating_a": 120}}, **second_tie("B", rating_a=120))) == "ABC"
    assert on(feeder({"TIE": {"rating_a": 400}}, **second_tie("B", rating_a=60))) == "ABC"
    assert on(feeder({"other": {"spare_kva": 2000}}, **second_tie("A"))) in ("AB", "BC", "AC")


def test_a_tie_may_be_unavailable():
    fails = {"TIE.switch": {"failure_chance": 0.2}}
    assert hours(feeder(fails)) == pytest.approx(dict.fromkeys("ABC", 0.8 * 1 + 0.2 * 5))
    both = fails | {"SECOND.switch": {"failure_chance": 0.1}}
    assert hours(feeder(both, **second_tie("A"))) == pytest.approx(dict.fromkeys("ABC", 0.98 + 0.02 * 5))
    weak = hours(feeder(both, **second_tie("A", rating_a=60)))
    assert weak == pytest.approx({"A": 0.98 + 0.02 * 5, "B": 1.8, "C": 1.8})
    assert on(feeder({"TIE.switch": {"failure_chance": 1}})) == ""


def every_outage(network, **restoration):
    """Hours as ``[customer, outage]``, for a fault in each segment that opens each zone above it."""
    restoring = Restoring(network, **restoration)
    zones = restoring.zones
    zone, segment = np.nonzero(
        (zones.segment_zone >= np.arange(len(zones.end))[:, None]) & (zones.segment_zone < zones.end[:, None])
    )
    return restoring.hours(zone, segment)


def with_cells(network, table, column, rows, values):
    frame = network[table].copy()
    frame.loc[rows, column] = values
    return network.with_tables(**{table: frame})


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.integers(0, 1))
def test_unavailable_ties_give_the_mean_of_the_searches_without_them(seed, loops):
    network = random_feeder(seed, loops=loops)
    ties, chance = np.flatnonzero(network["devices"]["normally_open"]), np.array([0.3, 0.15])
    expected = sum(
        np.where(failed, chance, 1 - chance).prod()
        * every_outage(with_cells(network, "devices", "switching_h", ties[list(failed)], 100))
        for failed in product([False, True], repeat=2)
    )
    found = every_outage(with_cells(network, "devices", "failure_chance", ties, chance))
    np.testing.assert_allclose(found, expected)


@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_a_tighter_limit_never_shortens_an_outage(seed):
    network = random_feeder(seed, buses=20)
    first, second = np.flatnonzero(network["devices"]["normally_open"])
    network = with_cells(network, "devices", "switching_h", [second], 100)
    own = network["lines"]["id"] == network["devices"]["branch"][first]
    found = [
        every_outage(with_cells(network, "lines", "rating_a", own, each)) for each in (1e3, 3, 1.5, 0.6, 0.01)
    ]
    np.testing.assert_allclose(found[0], every_outage(network))
    assert (np.diff(found, axis=0) >= 0).all()


def test_a_tight_limit_on_rbts_bus_2():
    """Ties that carry nothing are no ties; case A's other figures are in ``test_restoration``."""
    network, study = sample("rbts2"), Study.load(ROOT / "sample_networks" / "rbts2" / "study.toml")
    ties = network["lines"]["length_km"] == 0
    without = network.with_tables(
        lines=network["lines"][~ties], devices=network["devices"].query("not normally_open")
    )
    limited = (with_cells(network, "lines", "rating_a", ties, each) for each in (400, 100, 1))
    free, loose, tight, none, absent = (
        run_study(each, study.changed({"faults": 5000})).summary["ens_kwh"]
        for each in (network, *limited, without)
    )
    assert free == pytest.approx(loose) and none == pytest.approx(absent)
    assert loose + 500 < tight < none - 500


def estimated_pu(network):
    """The lowest voltage of each customer's bus at the peak, by the estimate that limits ties."""
    topology = Topology(network)
    conductors = Conductors.of(
        topology, Zones.of(network, topology), line_matrices(topology, True)[0], 1, True
    )
    demand = demand_of(network, network["customers"], "peak")[0]
    loading = Loading.of(conductors, demand, traced_nodes(conductors))
    lowest = np.where(conductors.tree.supplied, loading.voltage_pu, np.inf).reshape(-1, 3).min(axis=1)
    return lowest[topology.bus_rows(demand["bus"])]


@pytest.mark.parametrize(("kw", "error_pu"), [(200, 0.0005), (900, 0.008)])
def test_the_estimate_of_voltage_errs_only_by_the_square_of_the_drop(kw, error_pu):
    """Against the load flow: unbalanced load on coupled lines, behind a transformer and a regulator."""
    loads = zip("ABCD", np.array([1, 1, 0.7, 0.4]) * kw, strict=True)
    network = build(
        {"HV": 69},
        sources=[source("HV", voltage_pu=1.02, voltage_at="behind-impedance")],
        transformers=[transformer("T", "HV", "S", ratio=1.01)],
        lines=[line(a + b, a, b, 2) for a, b in ("SA", "AB", "BC")] + [line("CD", "C", "D", 3, phases="B")],
        regulators=[{"id": "R", "branch": "BC", "bus": "C", "ratio": 1.02}],
        capacitors=[{"id": "K", "bus": "B", "kvar": kw / 3}],
        customers=[load(name, kw=each, peak_kvar=each / 3) for name, each in loads],
    )
    found = load_flow(network).buses.set_index("id").loc[list("ABCD"), "min_pu"]
    assert 1.02 * 1.01 * 1.02 - found["D"] > 8 * error_pu
    np.testing.assert_allclose(estimated_pu(network), found, atol=error_pu)
