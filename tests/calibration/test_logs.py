"""Outage logs, sag monitors' logs and outages that are no faults, all synthetic."""

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.calibration.calibrate import beside_study, calibrate, compare
from gridrisk.calibration.monitors import poisson_interval
from gridrisk.calibration.outage_log import major_event_threshold
from gridrisk.errors import InputError
from gridrisk.files.side import SideTables
from gridrisk.inputs.dialect import TableDefaults
from gridrisk.prepare.steps import prepare
from gridrisk.risk.attribution import vulnerability
from gridrisk.risk.pairing import Baseline
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from support.noted import noted
from support.small import PERMANENT, build, customer, device, line, source, transformer

STUDY = Study.load(PERMANENT)
YEAR = {"log_start": "2023-01-01", "log_end": "2023-12-31"}


@pytest.fixture(scope="module")
def feeder():
    """The trunk and each lateral have one fault a year, and the transformer 0.1."""
    return build(
        kv={"lv": 0.4},
        sources=[source("s")],
        lines=[line("trunk", "s", "hub", 10), line("A", "hub", "a", 10), line("B", "hub", "b", 10)],
        transformers=[transformer("T", "b", "lv", faults_per_year=0.1)],
        devices=[
            device("head", "breaker", "trunk", "s", 1.0),
            *(device(f"F{name}", "fuse", name, "hub", 0.3) for name in "AB"),
            device("FT", "fuse", "T", "b", 0.1),
        ],
        customers=[customer("a", count=10), customer("b", count=6), customer("lv", count=4)],
    )


def logged(feeder, *rows):
    """An outage of two hours on each day from 1 March."""
    days = pd.date_range("2023-03-01 10:00", periods=len(rows))
    usual = ({"start": day.isoformat(), "duration_min": 120, **YEAR} for day in days)
    return prepare(feeder.with_tables(outages=[each | row for each, row in zip(usual, rows, strict=True)]))


def with_files(feeder, folder, dates="auto", **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    sides = SideTables([folder / f"{name}.csv" for name in texts], TableDefaults(dates=dates))
    return prepare(sides.over(feeder, alone=True))


def test_outages_that_are_no_faults_by_hand(feeder):
    rows = [("s", "supply", 2, 0.5), ("b", "planned", 1, 3), ("lv", "low-voltage", 0.5, 4)]
    more = feeder.with_tables(nonfaults=pd.DataFrame(rows, columns=list(feeder["nonfaults"])[:4]))
    before, after = run_study(feeder, STUDY), run_study(more, STUDY)
    added = after.customers.select_dtypes(float) - before.customers.select_dtypes(float)
    assert list(added.interruptions_per_year) == pytest.approx([2, 3, 3.5])
    assert list(added.interruption_hours_per_year) == pytest.approx([1, 4, 6])
    assert list(added.total_cost) == pytest.approx([20, 80, 120])  # 5 kW at 4 a kWh
    assert not added[["sags_per_year", "trips_per_year", "sarfi_90"]].any(axis=None)
    assert after.branches.total_cost.sum() == pytest.approx(after.summary["total_cost"])
    assert after.summary["total_cost_p90"] > before.summary["total_cost_p90"]
    of_b = vulnerability(more, STUDY, "b").query("kind == 'bus'")
    assert dict(zip(of_b.cause, of_b.total_cost, strict=True)) == pytest.approx({"planned": 60, "supply": 20})

    base = Baseline(more, STUDY)
    sound = more.with_tables(lines=more["lines"].assign(faults_per_km_year=0.0))
    left = base.totals_on(base.model_of(sound)).yearly["interruptions_per_year"].mean(axis=0)
    assert list(left) == pytest.approx([2, 3, 3.6], rel=0.01)


def test_a_log_by_hand(feeder):
    step = {"device": "FA", "start": "2023-08-01T10:00:00"}
    network = logged(
        feeder,
        {"device": "head"},
        {"transformer": "T"},
        step | {"customers": 4, "duration_min": 60},
        step | {"customers": 1, "end": "2023-08-01T16:00:00"},
        {"device": "FB", "duration_min": 3},
        {"device": "gone"},
    )
    found = compare(network, STUDY)
    zones = found.zones.set_index("zone").loc[["FA", "FB", "FT"]]
    assert list(zones.recorded_interruptions_per_year) == pytest.approx([1.5, 1, 2], rel=0.001)
    assert list(zones.recorded_hours_per_year) == pytest.approx([3, 2, 4], rel=0.001)
    assert noted(network, "which the network lacks", "warning") == {"gone"}
    assert noted(found, "too short", "skipped") == {"FB"}
    assert noted(found, "steps of one outage") == {"FA"}
    pd.testing.assert_frame_equal(beside_study(network, run_study(network, STUDY)), found.zones, rtol=0.01)


def test_causes_decide_what_adds_sags(feeder):
    faults = [{"device": name, "cause": "Tree, not planned"} for name in ("head", "FA", "FB") * 5]
    faults += [{"transformer": "T", "cause": "lightning"}] * 2
    others = [{"device": "head", "cause": "Falha na transmissão"}, {"device": "FA", "planned": True}] * 4
    others += [{"transformer": "T", "cause": "LV fuse"}] * 3
    few, many = (calibrate(logged(feeder, *rows), STUDY) for rows in (faults, faults + others))
    for found in (few, many):
        assert list(found.network["lines"].faults_per_km_year) == pytest.approx([0.5] * 3, rel=0.1)
        assert found.network["transformers"].faults_per_year[0] == pytest.approx(2, rel=0.25)
        assert found.summary["fitted_saifi"] == pytest.approx(found.summary["recorded_saifi"], rel=0.01)
    assert few.network["lines"].faults_per_km_year.to_numpy() == pytest.approx(
        many.network["lines"].faults_per_km_year.to_numpy()
    )
    added = many.network["nonfaults"].groupby("cause").outages_per_year.sum()
    assert dict(added) == pytest.approx({"supply": 4, "planned": 4, "low-voltage": 3}, rel=0.02)


def test_without_causes_only_three_times_the_study_s_outages_are_faults(feeder):
    found = calibrate(
        logged(feeder, *[{"device": "FA"}, {"device": "FB"}] * 10, *[{"device": "head"}] * 3),
        STUDY,
        keep_major_days=True,
    )
    lines = found.network["lines"]
    assert list(lines.faults_per_km_year) == pytest.approx([0.3] * 3, rel=0.1)
    assert found.summary["fitted_saifi"] == pytest.approx(13, rel=0.01)
    assert any("only that many count" in each.what for each in found.assumptions)
    assert "low-voltage" not in set(found.network["nonfaults"].cause)
    assert list(lines.rate_group) == ["head", "FA", "FB"]
    assert lines.rate_shared_cv.min() > 0.4


def test_major_event_days(feeder):
    # The logarithms 0, 1 and 2 have a mean of 1 and a standard deviation of 1.
    assert major_event_threshold(pd.Series([0, *np.exp([0, 1, 2])])) == pytest.approx(np.exp(3.5))
    network = logged(feeder, {"device": "head", "duration_min": 3000}, *[{"device": "FA"}] * 20)
    apart, kept = (compare(network, STUDY, keep_major_days=keep) for keep in (False, True))
    assert noted(apart, "Major event days", "skipped") == {"2023-03-01"}
    assert [each.summary["recorded_saifi"] for each in (apart, kept)] == pytest.approx([10, 11], rel=0.001)


def test_logs_of_several_years_add_up_and_keep_their_spans(feeder, tmp_path):
    network = with_files(
        feeder,
        tmp_path,
        outages_2021="Start;End;Device\n13/01/2021 23:30;14/01/2021 01:30;FA\n"
        "02/06/2021 10:00;02/06/2021 11:00;FA",
        outages_2023="start,end,device\n2023-10-29T01:00+02:00,2023-10-29T03:00+01:00,FA",
    )
    summary = compare(network, STUDY).summary
    assert summary["periods"] == ["2021-H1", "2023-H2"]
    assert summary["years"] == pytest.approx((181 + 31) / 365.25)
    assert summary["recorded_saidi_h"] * summary["years"] == pytest.approx((2 + 1 + 3) / 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,device\n03/04/2023 10:00,FA", "row 2, column start.*two ways.*dates = "),
        ("start,end,device\n2023-04-03 23:00,2023-04-03 01:00,FA", "row 2, column end.*before its start"),
        ("start,log_end,device\n2023-04-03,2023-04-02,FA", "is before"),
        ("start,place,duration_s\n2023-04-03,a,1", "voltage_pu or voltage_percent"),
    ],
)
def test_bad_logs_are_refused(feeder, tmp_path, text, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        with_files(feeder, tmp_path, **{"sags" if "place" in text else "outages": text})


def test_the_setting_settles_a_date(feeder, tmp_path):
    network = with_files(feeder, tmp_path, "month-first", outages="start,device\n03/04/2023 10:00,FA")
    assert network["outages"].start[0] == "2023-03-04T10:00:00"


def test_a_log_of_unknown_devices_alone_is_not_fitted(feeder):
    with pytest.raises(InputError, match="No row of the outage log"):
        calibrate(logged(feeder, {"device": "gone"}), STUDY)


def test_the_poisson_interval_is_that_of_the_chi_squared_table():
    low, high = poisson_interval(np.array([0, 10]))
    assert [*low, *high] == pytest.approx([0, 10.851 / 2, 5.991 / 2, 33.924 / 2], abs=0.001)


def test_a_monitor_scales_the_sags_from_outside(feeder):
    days = pd.date_range("2023-01-02", periods=200)
    seen = [{"start": day.isoformat(), "place": "hub", "voltage_percent": 60, **YEAR} for day in days]
    odd = [seen[0], seen[1] | {"start": "2023-12-01", "voltage_percent": 115}, seen[2] | {"place": "?"}]
    grid = [{"voltage_pu": 0.6, "duration_s": 0.1, "events_per_year": 50, "type": "A"}]
    network = prepare(feeder.with_tables(sags=seen + odd, upstream=grid))
    found = calibrate(network, STUDY)
    assert list(found.monitors.events) == [200, 200, 0]
    assert 52 < found.monitors.predicted_per_year[0] < 53.2  # the grid's, and two or three faults of its own
    assert found.summary["outside_factor"] == pytest.approx((2 + 197.5) / (2 + 50), rel=0.01)
    assert found.network["sources"].outside_cv[0] == pytest.approx(200**-0.5, rel=0.05)
    upstream = run_study(found.network, STUDY).causes.query("cause == 'upstream'")
    assert list(upstream.sags_per_year) == pytest.approx([50 * found.summary["outside_factor"]] * 3)
    assert noted(found, "no supplied customer or bus", "warning") == {"?"}


def test_imports_add_up_also_where_customers_have_new_ids(feeder, tmp_path):
    project = gridrisk.Project(tmp_path / "g.db")
    for year, count in (("2021", 2), ("2022", 9), ("2022", 6)):
        customers = feeder["customers"].assign(id=feeder["customers"].bus + year)
        records = {"customer": customers.id, "period": year, "interruptions": count}
        project.add(feeder.with_tables(customers=customers, records=records))
    found = project.calibrate("small", PERMANENT)
    assert (found.summary["years"], found.summary["recorded_saifi"]) == (2, 4)
    assert noted(found, "earlier versions") == {"2021"}
    assert project.calibrate("small", PERMANENT, fit=False).summary["predicted_saifi"] == pytest.approx(
        4, rel=0.01
    )


@pytest.mark.parametrize("customers", [None, 10])
def test_a_log_of_single_phase_openings_gives_back_their_rate(customers):
    """Four faults a year each blow one of three fuses, for ten of the thirty customers."""
    network = build(
        sources=[source("s")],
        lines=[line("trunk", "s", "hub", faults_per_km_year=0), line("A", "hub", "a", 40)],
        devices=[
            device("head", "breaker", "trunk", "s", 1.0),
            device("F", "fuse", "A", "hub", 0.3, opens="faulted-phases"),
        ],
        customers=[customer("hub"), *(customer(each, "a", phases=each, count=10) for each in "ABC")],
    )
    study = STUDY.changed({"fault_mix": {"lg": 1}, "fault_ohms": {"lg": 0}})
    network = logged(network, *[{"device": "F", "customers": customers}] * 4)
    zone = compare(network, study).zones.set_index("zone").loc["F"]
    assert zone.recorded_interruptions_per_year == pytest.approx(4 / 3, rel=0.01)
    assert zone.predicted_interruptions_per_year == pytest.approx(4 / 3, rel=0.01)
    fitted = calibrate(network, study).network["lines"].set_index("id")
    assert fitted["faults_per_km_year"]["A"] == pytest.approx(0.1, rel=0.03)
