"""Reclosing sequences against a plain simulation and OpenDSS's controls, and protection in meshes."""

import re
from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gridrisk.risk.settings import Study
from gridrisk.risk.single import FaultSolver
from gridrisk.risk.study import run_study
from support.event_by_event import experience, failures, play
from support.small import PERMANENT, build, customer, device, line, source, transformer
from support.twin import Twin

TOLERANCES = {"touchy": [(0.85, 0.2), (0.6, 0.03)], "sturdy": [(0.7, 0.6), (0.2, 0.35)]}


def recloser(shots, fast_shots, dial, pickup_a=200, kind="recloser"):
    slow = {"curve": "iec-vi", "pickup_a": pickup_a, "time_dial": dial, "opening_s": 0.025}
    fast = {"fast_curve": "definite", "fast_time_dial": 0.012, "fast_shots": min(fast_shots, shots)}
    return {"kind": kind, **slow, **fast, "shots": shots, "dead_times_s": "0.3 2"}


def fuse(rating_a, curve="k"):
    return {"kind": "fuse", "curve": curve, "pickup_a": rating_a}


def sectionalizer(counts):
    return {"kind": "sectionalizer", "counts": counts}


def in_series(settings, **tables):
    """A device on each 1 km line, a customer of each tolerance at each bus, and faults at the far end."""
    count = len(settings)
    devices = [
        {"id": f"D{at}", "branch": f"L{at}", "bus": f"B{at}", **row} for at, row in enumerate(settings)
    ]
    lines = [line(f"L{at}", f"B{at}", f"B{at + 1}", faults_per_km_year=0) for at in range(count)]
    lines.append(line("end", f"B{count}", "tip", 1e-4, faults_per_km_year=1e4))
    customers = [
        customer(f"{name}{at}", f"B{at}", tolerance=name) for at in range(count + 1) for name in TOLERANCES
    ]
    rows = [
        {"tolerance": name, "voltage_pu": pu, "time_s": s}
        for name, curve in TOLERANCES.items()
        for pu, s in curve
    ]
    usual = {"sources": [source("B0")], "lines": lines, "customers": customers, "tolerances": rows}
    return devices, build(devices=devices, **usual | tables)


reclosers = st.builds(recloser, st.integers(1, 4), st.integers(0, 2), st.sampled_from([0.05, 0.11, 0.3]))
others = st.builds(fuse, st.sampled_from([15, 40, 65, 100]), st.sampled_from("kt")) | st.builds(
    sectionalizer, st.integers(1, 3)
)


@settings(max_examples=20)
@given(reclosers, st.lists(reclosers | others, max_size=3), st.sampled_from([0.0, 2.0, 9.0]))
@example(recloser(4, 2, 0.3), [fuse(100, "t")], 2.0)  # fuse saving
@example(recloser(4, 0, 0.3), [fuse(40)], 2.0)  # fuse blowing
@example(recloser(4, 2, 0.3), [fuse(65)], 0.0)  # the fuse melts during the fast shot
@example(recloser(4, 1, 0.1), [sectionalizer(3), sectionalizer(2)], 2.0)
@example(recloser(3, 1, 0.3, kind="breaker"), [recloser(3, 1, 0.05, 150)], 2.0)
def test_sequences_and_yearly_events_match_a_plain_simulation(head, below, ohms):
    devices, network = in_series([head, *below])
    fault = FaultSolver(network).solve(line="end", ohms=ohms)
    amps, permanent = fault.fault_current_a, play(devices, fault.fault_current_a)
    shots = fault.sequence.dropna(subset="fault_s")
    assert list(shots["device"]) == [name for name, _ in permanent.openings]
    assert list(shots["fault_s"]) == pytest.approx([seconds for _, seconds in permanent.openings], rel=1e-4)
    assert tuple(fault.sequence.iloc[-1][["device", "outcome"]]) == (
        devices[permanent.locked]["id"],
        "stays open",
    )

    # Between these times nothing depends on when the fault goes out, so one history stands for each interval.
    cuts = np.unique([0, 0.03, 0.2, 0.35, 0.6, permanent.openings[0][1], 5])
    chances = np.diff(np.interp(cuts, [0, 0.1, 5], [0, 0.8, 1]))
    expected = np.zeros((len(fault.customers), 5))
    for out_at_s, chance in zip((cuts[1:] + cuts[:-1]) / 2, chances, strict=True):
        for temporary, share in ((True, 0.8), (False, 0.2)):
            history = play(devices, amps, out_at_s, temporary)
            for row, (name, fault_pu) in enumerate(
                zip(fault.customers["id"], fault.customers["min_pu"], strict=True)
            ):
                expected[row] += (
                    chance
                    * share
                    * np.array(experience(history, int(name[-1]), fault_pu, TOLERANCES[name[:-1]]))
                )
    study = {
        "rate_basis": "faults",
        "fault_mix": {"3ph": 1},
        "fault_ohms": {"3ph": [[ohms, 0], [ohms, 1]]},
        "faults": 24,
    }
    results = run_study(network, Study.load(study))
    names = ("sags", "momentaries", "momentary_events", "trips", "interruptions")
    np.testing.assert_allclose(results.customers[[f"{name}_per_year" for name in names]], expected, atol=1e-4)
    assert [results.summary[name] for name in ("maifi", "maifi_e")] == pytest.approx(
        expected[:, 1:3].mean(axis=0), abs=1e-4
    )


habits = st.fixed_dictionaries(
    {
        "opens": st.sampled_from(["all-phases", "faulted-phases"]),
        "failure_chance": st.sampled_from([0, 0, 0.2]),
    }
)
singly, stuck = {"opens": "faulted-phases"}, {"failure_chance": 0.2}


def with_habits(rows):
    return st.builds(dict.__or__, rows, habits)


@settings(max_examples=8)
@given(with_habits(reclosers), st.lists(with_habits(reclosers | others), max_size=3))
@example(recloser(4, 1, 0.3), [fuse(100, "t") | singly])  # a three-pole fast shot, then one fuse
@example(recloser(4, 1, 0.3) | singly | stuck, [recloser(2, 0, 0.05), fuse(40) | singly | stuck])
def test_single_phases_and_failures_match_a_plain_simulation(head, below):
    customers = [
        customer(f"{phases} {at}", f"B{at}", tolerance="touchy", phases=phases)
        for at in range(len(below) + 2)
        for phases in ("A", "B", "BC", "ABC")
    ]
    devices, network = in_series([head, *below], customers=customers)
    solver, expected = FaultSolver(network), np.zeros((len(customers), 5))
    for phase in "ABC":
        fault = solver.solve(line="end", type="lg", phases=phase, ohms=1)
        for (failed, chance), (temporary, share) in product(failures(devices), ((True, 0.8), (False, 0.2))):
            history = play(devices, fault.fault_current_a, temporary=temporary, failed=failed)
            for row, (id, fault_pu) in enumerate(fault.customers[["id", "min_pu"]].to_numpy()):
                phases, at = id.split()
                events = experience(history, int(at), fault_pu, TOLERANCES["touchy"], phase in phases)
                expected[row] += chance * share / 3 * np.array(events)
    study = {**PERMANENT, "fault_mix": {"lg": 1}, "fault_ohms": {"lg": [[1, 0], [1, 1]]}, "faults": 12_000}
    names = ("sags", "momentaries", "momentary_events", "trips", "interruptions")
    found = run_study(network, Study.load(study)).customers[[f"{name}_per_year" for name in names]]
    np.testing.assert_allclose(found, expected, atol=3e-3)


CURVES = {
    "quick": [(1.1, 0.12), (30, 0.03)],
    "slow": [(1.1, 8), (5, 0.9), (30, 0.25)],
    "wire": [(2, 60), (8, 0.5), (60, 0.012)],
}


@pytest.mark.parametrize(
    ("fault", "devices"),
    [
        ({"line": "L0", "type": "3ph", "phases": "ABC", "ohms": 2}, "D0 D0 D0 D0"),  # to lockout
        (
            {"line": "end", "type": "lg", "phases": "A", "ohms": 6},
            "D0 D0 D1",
        ),  # saved twice, then the fuse blows
        ({"line": "end", "type": "3ph", "phases": "ABC", "ohms": 0.1}, "D1"),  # the fuse beats the fast curve
        ({"line": "L0", "type": "ll", "phases": "BC", "ohms": 15}, "D0 D0 D0 D0"),
    ],
)
def test_sequences_match_opendss_controls(fault, devices):
    curves = [
        {"curve": name, "multiple": m, "time_s": s} for name, points in CURVES.items() for m, s in points
    ]
    head = {
        **recloser(4, 2, 1),
        "curve": "slow",
        "fast_curve": "quick",
        "fast_time_dial": 1,
        "dead_times_s": "0.5 2 3",
    }
    _, network = in_series([head, fuse(100, "wire")], curves=curves)
    twin = Twin(network)
    twin.load(at=0.5, **fault)
    for name, points in CURVES.items():
        multiples, seconds = (" ".join(map(str, each)) for each in zip(*points, strict=True))
        twin.run(f"new tcc_curve.{name} npts={len(points)} c_array=[{multiples}] t_array=[{seconds}]")
    twin.run(
        "new recloser.D0 monitoredobj=line.L0 numfast=2 phasefast=quick phasedelayed=slow phasetrip=200 "
        "shots=4 recloseintervals=[0.5 2 3] delay=0.025",
        "new fuse.D1 monitoredobj=line.L1 fusecurve=wire ratedcurrent=100",
        "set mode=duty stepsize=0.001 number=16000 controlmode=time",
        "solve",
    )
    events = [
        (found[2].upper(), float(found[1]), found[3].upper())
        for entry in twin.dss.Solution.EventLog()
        if (
            found := re.search(
                r"Sec=([\d.]+).*Element=\w+\.(D\d), Action=.*(OPENED|CLOSED|BLOWN)", entry, re.I
            )
        )
    ]
    theirs, closed_s = {}, 0
    for name, seconds, action in events:
        if action == "CLOSED":
            closed_s = seconds
        else:
            theirs[name, closed_s] = seconds - closed_s  # a fuse's phases blow together
    ours = FaultSolver(network).solve(at=0.5, **fault).sequence
    assert " ".join(ours["device"]) == " ".join(name for name, _ in theirs) == devices
    assert list(ours["fault_s"]) == pytest.approx(list(theirs.values()), abs=0.003)
    assert (ours["fault_s"] + ours["dead_s"]).cumsum()[:-1].tolist() == pytest.approx(
        [s for _, s in theirs][1:], abs=0.01
    )


def ring(**changes):
    """A ring S-A-B-S with a breaker at each line end, and a tapped customer on line AB."""
    ends = {"SA": "SA", "AT": "A", "TB": "B", "BS": "BS"}
    devices = [
        device(f"{name}{bus}", "breaker", name, bus, **changes.get(f"{name}{bus}", {"zone_clearing_s": 0.08}))
        for name, buses in ends.items()
        for bus in buses
    ]
    lines = [line(name, *name) for name in ends]
    return build(
        sources=[source("S")], lines=lines, devices=devices, customers=[customer(bus) for bus in "SATB"]
    )


def test_in_a_ring_only_customers_left_with_no_source_are_interrupted():
    results = run_study(ring(), Study.load(PERMANENT))
    assert list(results.customers["interruptions_per_year"]) == pytest.approx([0, 0, 0.2, 0])
    assert list(results.customers["sags_per_year"]) == pytest.approx([0.4, 0.4, 0.2, 0.4])
    assert list(results.customers["zone"]) == ["", "ATA+SAA", "ATA+TBB", "BSB+TBB"]


def test_the_slowest_feeding_device_sets_the_length_of_the_sag():
    network = ring(TBB={"time_s": 0.45})
    assert FaultSolver(network).solve(line="AT").sequence[["device", "fault_s"]].to_numpy().tolist() == [
        ["TBB", 0.45]
    ]
    results = run_study(network, Study.load(PERMANENT))
    by_time = results.histograms.table(results.customers["point"][0], "sags").sum()
    assert (by_time[0.08], by_time[0.45]) == pytest.approx((0.2, 0.2))


def test_a_far_end_that_sees_nothing_at_first_opens_after_the_near_end():
    result = FaultSolver(ring(SAS={"time_s": 0.1}, SAA={"time_s": 0.3})).solve(line="SA", at=0.001)
    assert (result.device, result.clearing_s) == ("SAA", pytest.approx(0.4))


def test_zone_protection_does_not_reach_past_the_next_device():
    network = build(
        sources=[source("S")],
        lines=[line("SA", "S", "A"), line("AB", "A", "B")],
        devices=[
            device("zone", "breaker", "SA", "S", zone_clearing_s=0.06),
            device("next", "breaker", "AB", "A", 0.5),
        ],
        customers=[customer("B")],
    )
    solver = FaultSolver(network)
    assert [solver.solve(line=name).clearing_s for name in ("SA", "AB")] == [0.06, 0.5]


def test_two_sources_and_parallel_transformers():
    pair = [(name, bus) for name in ("T1", "T2") for bus in "HM"]
    network = build(
        kv=dict.fromkeys("GHK", 69),
        sources=[source("G"), source("K", "other")],
        lines=[line("GH", "G", "H"), line("KH", "K", "H"), line("MA", "M", "A", 2)],
        transformers=[transformer(name, "H", "M", faults_per_year=0.05) for name in ("T1", "T2")],
        devices=[
            *(device(name + bus, "breaker", name, bus, 0.6) for name, bus in pair),
            *(
                device(name + bus, "breaker", name, bus, zone_clearing_s=0.1)
                for name in ("GH", "KH")
                for bus in name
            ),
        ],
        customers=[customer("H"), customer("A")],
    )
    causes = run_study(network, Study.load(PERMANENT)).causes.set_index(["cause", "id"])
    assert causes["interruptions_per_year"].to_dict() == pytest.approx(
        {("historical", "H"): 0, ("historical", "A"): 0.2, ("transformer", "H"): 0, ("transformer", "A"): 0}
    )
    assert causes.loc[("transformer", "A"), "sags_per_year"] == pytest.approx(0.1)
