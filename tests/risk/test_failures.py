"""Devices that fail to open, and faults in busbars and switchgear, against hand calculations."""

import numpy as np
import pytest

from gridrisk.planning.candidates import Catalogue
from gridrisk.planning.estimate import Estimator
from gridrisk.risk.attribution import areas, vulnerability
from gridrisk.risk.pairing import Baseline
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from gridrisk.uncertainty.analysis import analyse
from support.planning import PRICES, compared
from support.small import PERMANENT, build, customer, device, line, source

STUDY = Study.load({**PERMANENT, "temporary_share": 0, "transformer_fault_ohms": {"3ph": 0}, "faults": 1200})
QUIET = {"faults_per_km_year": 0}
SLOW_TRIP = [{"tolerance": "slow", "voltage_pu": 0.9, "time_s": 0.3}]


def with_cells(network, **tables):
    """The network with cells given as ``table={id: {column: value}}``."""
    changed = {name: network[name].set_index("id") for name in tables}
    for name, rows in tables.items():
        for id, cells in rows.items():
            changed[name].loc[id, list(cells)] = list(cells.values())
    return network.with_tables(**{name: each.reset_index() for name, each in changed.items()})


def feeder(**cells):
    """S -breaker- A -switch- B, and a fused lateral from A to L with one fault a year, mended in 5 h."""
    network = build(
        sources=[source("S")],
        lines=[
            line("SA", "S", "A", **QUIET),
            line("AB", "A", "B", **QUIET),
            line("AL", "A", "L", faults_per_km_year=1, repair_h=5),
        ],
        devices=[
            device("CB", "breaker", "SA", "S", 0.5),
            device("SW", "switch", "AB", "A"),
            device("F", "fuse", "AL", "A", 0.1),
        ],
        customers=[customer(bus, tolerance="slow") for bus in "SABL"],
        tolerances=SLOW_TRIP,
    )
    return with_cells(network, **cells)


def ring(closed=True, scheme=True, **cells):
    """S - A - B - C - S, with a breaker at each end of each line. Line AB has one fault a year."""
    pairs, timed = ("SA", "AB", "BC", "CS"), {"zone_clearing_s": 0.1} if scheme else {}
    network = build(
        sources=[source("S")],
        lines=[line(a + b, a, b, faults_per_km_year=1 * (a == "A"), repair_h=5) for a, b in pairs],
        devices=[
            device(
                f"{each}{bus}",
                "breaker",
                each,
                bus,
                0.5 if "S" in each else 0.2,
                **timed,
                normally_open=not closed and each + bus == "BCB",
            )
            for each in pairs
            for bus in each
        ],
        customers=[customer(bus, tolerance="slow") for bus in "SABC"],
        tolerances=SLOW_TRIP,
    )
    return with_cells(network, **cells)


def figures(results, column="interruptions_per_year"):
    return pytest.approx(results.customers.set_index("id")[column].to_dict(), abs=1e-9)


def test_a_failing_fuse_makes_the_sag_longer_and_the_outage_wider():
    results = run_study(feeder(devices={"F": {"failure_chance": 0.1}}), STUDY)
    assert figures(results) == {"S": 0, "A": 0.1, "B": 0.1, "L": 1}
    # The crew opens the fuse by hand within the hour, and closes the breaker.
    assert figures(results, "interruption_hours_per_year") == {"S": 0, "A": 0.1, "B": 0.1, "L": 5}
    # Only the breaker's half second is too long, and only the customer above it is left to trip.
    assert figures(results, "trips_per_year") == {"S": 0.1, "A": 0, "B": 0, "L": 0}
    assert figures(results, "sags_per_year") == {"S": 1, "A": 0.9, "B": 0.9, "L": 0}
    (finding,) = results.coordination.itertuples()
    assert (finding.finding, finding.nearest, finding.opened) == ("backup", "F", "CB")
    assert (finding.faults_per_year, finding.avoidable_cost) == pytest.approx((0.1, 0.1 * 2 * 20))


def test_if_the_last_device_fails_too_the_source_is_cut_off():
    chances = {"F": {"failure_chance": 0.1}, "CB": {"failure_chance": 0.02}}
    results = run_study(feeder(devices=chances), STUDY)
    assert figures(results) == {"S": 0.002, "A": 0.1, "B": 0.1, "L": 1}
    assert results.summary["unseen_faults_per_year"] == 0


def test_the_bad_year_knows_of_failures():
    """With Poisson faults at 0.01 a year that cost 100 and 1.99 that cost 160, three or fewer are 86%."""
    network = feeder(devices={"F": {"failure_chance": 0.995}}, lines={"AL": {"faults_per_km_year": 2}})
    assert run_study(network, STUDY).summary["total_cost_p90"] == pytest.approx(4 * 160, rel=0.01)


@pytest.mark.parametrize("scheme", [True, False])
def test_a_breaker_that_fails_in_a_ring_takes_out_the_bus_behind_it(scheme):
    results = run_study(ring(scheme=scheme, devices={"ABB": {"failure_chance": 0.25}}), STUDY)
    assert figures(results) == {"S": 0, "A": 0, "B": 0.25, "C": 0}
    assert figures(results, "interruption_hours_per_year") == {"S": 0, "A": 0, "B": 0.25, "C": 0}
    assert results.branches["outages_per_year"].sum() == pytest.approx(1)


def test_a_busbar_fault_opens_the_device_above_it():
    rates = {"B": {"faults_per_year": 0.02, "repair_h": 8}, "S": {"faults_per_year": 0.001}}
    results = run_study(feeder(buses=rates, lines={"AL": QUIET}), STUDY)
    assert figures(results) == {"S": 0.001, "A": 0.021, "B": 0.021, "L": 0.021}
    hours = {"S": 0.002, "A": 0.02 + 0.002, "B": 0.02 * 8 + 0.002, "L": 0.02 + 0.002}
    assert figures(results, "interruption_hours_per_year") == hours
    rows = results.branches[["id", "kind", "cause", "faults_per_year"]].to_numpy().tolist()
    assert rows == [["B", "busbar", "busbar", 0.02], ["S", "busbar", "busbar", 0.001]]


def test_a_fault_in_a_device_is_cleared_above_it_and_spoils_both_its_sides():
    results = run_study(feeder(devices={"F": {"faults_per_year": 0.1, "repair_h": 3}}), STUDY)
    assert figures(results) == {"S": 0, "A": 0.1, "B": 0.1, "L": 1.1}
    assert figures(results, "interruption_hours_per_year") == {"S": 0, "A": 0.3, "B": 0.3, "L": 5.3}
    assert results.coordination.empty
    row = results.branches.set_index("id").loc["F"]
    assert (row["kind"], row["faults_per_year"]) == ("switchgear", pytest.approx(0.1))
    assert row["total_cost"] == pytest.approx(0.1 * (3 * 3 * 20 + 20))


@pytest.mark.parametrize("closed", [True, False])
def test_a_fault_in_a_tie_or_a_ring_breaker_opens_both_sides_and_counts_once(closed):
    network = ring(closed, lines={"AB": QUIET}, devices={"BCB": {"faults_per_year": 0.1}})
    both = network.with_tables(devices=network["devices"].query("id != 'BCC'").reset_index(drop=True))
    results = run_study(both, STUDY)
    assert figures(results) == {"S": 0, "A": 0, "B": 0.1, "C": 0.1}
    assert figures(results, "interruption_hours_per_year") == {"S": 0, "A": 0, "B": 0.4, "C": 0.4}
    assert list(results.customers["sags_per_year"][:2]) == pytest.approx([0.1, 0.1])
    assert results.summary["faults_per_year"] == pytest.approx(0.1)


def everything():
    cells = {"faults_per_year": 0.1, "failure_chance": 0.1, "opens": "faulted-phases"}
    return feeder(
        devices={"F": cells}, buses={"B": {"faults_per_year": 0.2}}, customers={"L": {"phases": "A"}}
    )


MIXED = STUDY.changed({"fault_mix": {"3ph": 0.5, "lg": 0.5}, "fault_ohms": {"3ph": 0, "lg": 0}})


def test_attribution_adds_up_to_the_study():
    network = everything()
    rows, parts = run_study(network, MIXED).customers.set_index("id"), vulnerability(network, MIXED, "L")
    assert set(zip(parts["id"], parts["kind"], strict=True)) == {
        ("AL", "line"),
        ("B", "busbar"),
        ("F", "switchgear"),
    }
    assert parts["total_cost"].sum() == pytest.approx(rows["total_cost"]["L"])
    found = areas(network, MIXED)
    by_group = found.interruptions_per_year[found.customer_row[rows.index]]
    np.testing.assert_allclose(by_group.sum(axis=1), rows["interruptions_per_year"], rtol=1e-5)


def test_a_comparison_follows_the_devices_that_it_takes_away():
    network = everything()
    without = network.with_tables(devices=network["devices"].query("id != 'F'").reset_index(drop=True))
    comparison = compared(Baseline(network, MIXED), {"kind": "remove", "device": "F"})
    costs = [run_study(each, MIXED).summary["total_cost"] for each in (network, without)]
    assert [comparison.yearly_cost_before, comparison.yearly_cost_after] == pytest.approx(costs, rel=0.01)


def test_a_plans_estimate_agrees_with_the_comparison():
    base = Baseline(everything(), MIXED)
    catalogue = Catalogue(base, PRICES, 1e9)
    estimator = Estimator(base, catalogue.topology, catalogue.candidates, PRICES)
    before, kinds = estimator.cost(frozenset()), {each.kind: n for n, each in enumerate(catalogue.candidates)}
    assert before == pytest.approx(base.totals.yearly["total_cost"].mean(axis=0).sum(), rel=1e-3)
    for number in (kinds[each] for each in ("recloser", "remote")):
        saving = compared(base, catalogue.candidates[number].work.measure.given).saving
        assert before - estimator.cost(frozenset([number])) == pytest.approx(saving, abs=0.01 * before)


def test_a_neighbours_failing_fuse_gives_long_sags():
    """Of the three like feeders' faults, a tenth last half a second, and so do all those in their fuses."""
    cells = {
        "devices": {"F": {"failure_chance": 0.1, "faults_per_year": 0.02}},
        "sources": {"grid": {"other_feeders": 3}},
    }
    causes = run_study(feeder(**cells), STUDY).causes.set_index(["id", "cause"])
    assert causes["trips_per_year"]["B", "neighbours"] == pytest.approx(3 * 0.12)


def test_ranges_vary_the_repair_of_busbars_and_devices():
    network = everything()
    results = run_study(network, MIXED)
    found = analyse(network, results, (), {}, solutions=2)
    assert {"restoration.busbar_repair_h", "restoration.switchgear_repair_h"} <= set(found.inputs["name"])
