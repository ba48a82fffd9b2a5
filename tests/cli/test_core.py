"""The core commands, on the reference feeder whose expected values come from OpenDSS."""

import csv
import hashlib
import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from gridrisk.risk.results import CUSTOMER_COLUMNS
from support.cli import cli
from support.stored import assert_same_results

WORKED = Path(__file__).parents[1] / "reference" / "worked"
AWKWARD = ["[bold]x[/]", "=1+1", "São João", "{total_cost}"]
JSON = ("--format", "json")


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    cli("import", WORKED / "network", "--name", "worked", "--db", folder / "core.db")
    cli("run", "worked", "--study", WORKED / "all_faults.toml", "--db", folder / "core.db")
    return folder / "core.db"


@pytest.fixture(autouse=True)
def project(prepared, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDRISK_DB", shutil.copy(prepared, tmp_path))
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)
    return gridrisk.Project()


def _csv(*arguments):
    return list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv").out)))


def test_customers_match_the_reference_in_json_and_csv():
    rows = cli("customers", "worked", *JSON).json
    assert list(rows[0]) == [name for name in CUSTOMER_COLUMNS if name != "point"]
    expected = pd.read_csv(WORKED / "all_faults.csv", index_col=0)
    got = pd.DataFrame(rows).set_index("id")
    assert got["total_cost"].is_monotonic_decreasing
    for column in ("sags_per_year", "interruptions_per_year", "trips_per_year"):
        assert got[column].to_dict() == pytest.approx(expected[column].to_dict(), rel=0.015, abs=0.003)
    assert [float(row["total_cost"]) for row in _csv("customers", "worked")] == got["total_cost"].tolist()


def test_summary_and_causes_add_up_to_the_customers():
    total = sum(row["total_cost"] for row in cli("customers", "worked", *JSON).json)
    summary = cli("summary", "worked", *JSON).json
    assert {"faults_simulated", "total_cost_stderr", "saifi", "saidi_h", "ens_kwh"} < summary.keys()
    assert summary["total_cost"] == pytest.approx(total)
    causes = cli("causes", "worked", *JSON).json
    assert sum(row["total_cost"] for row in causes) == pytest.approx(total)
    assert cli("causes", "worked", "--limit", 1, *JSON).json[0]["share"] == pytest.approx(
        causes[0]["total_cost"] / total
    )
    assert "CEMI, share with more than 3 interruptions" in cli("summary", "worked").out


def test_customers_are_filtered_sorted_and_limited(project):
    everyone = project.customers("worked")
    least = everyone["peak_kw"].median()
    rows = _csv(
        "customers",
        "worked",
        "--where",
        f"peak_kw >= {least}",
        "--where",
        "id~c",
        "--sort",
        "id",
        "--limit",
        3,
    )
    assert [row["id"] for row in rows] == sorted(everyone.loc[everyone["peak_kw"] >= least, "id"])[:3]
    assert cli("customers", "worked", "--where", "bus=none", "--where", "id~(", *JSON).json == []
    assert "sarfi" in cli("customers", "worked", "--sort", "sarfi_70").out


def test_one_customer_adds_up_in_every_table():
    first = cli("customers", "worked", *JSON).json[0]
    found = cli("customer", "worked", first["id"], *JSON).json
    assert {name: found[name] for name in first} == first
    for table in ("sags", "swells", "trips"):
        events = sum(cell["events_per_year"] for cell in found["tables"][table])
        assert events == pytest.approx(first[f"{table}_per_year"])
    traced = cli("causes", "worked", "--customer", first["id"], *JSON).json
    for split in (found["causes"], traced):
        assert sum(row["total_cost"] for row in split) == pytest.approx(first["total_cost"])
    assert len(_csv("customer", "worked", first["id"], "--table", "en50160_dips")) == 25


def test_faults_match_the_reference():
    for row in pd.read_csv(WORKED / "faults.csv").iloc[::6].itertuples():
        place = "--line", row.line, "--at", row.at, "--type", row.type, "--phases", row.phases
        found = cli("fault", "worked", *place, "--ohms", row.ohms, "--earth-ohms", row.earth_ohms, *JSON).json
        assert found["fault_current_a"] == pytest.approx(row.fault_current_a, rel=0.001)
        assert found["device"] == (None if pd.isna(row.device) else row.device)
        assert list(found["customers"][0]) == ["id", "min_pu", "max_pu"]
    unseen = cli("fault", "worked", "--line", row.line, "--type", "lg", "--ohms", 1e6, *JSON).json
    assert (unseen["device"], unseen["clearing_s"]) == (None, None)


def test_the_flow_is_the_same_in_every_format_and_is_what_a_loaded_fault_starts_from(project):
    found, rows = cli("flow", "worked", *JSON).json, _csv("flow", "worked")
    assert list(found["buses"][0]) == ["id", "min_pu", "max_pu"]
    assert list(found["branches"][0]) == ["id", "kind", "current_a", "loading_percent"]
    lowest = {row["id"]: row["min_pu"] for row in found["buses"]}
    assert {row["id"]: float(row["min_pu"]) for row in rows if row["table"] == "buses"} == lowest
    assert f"{min(filter(None, lowest.values())):.3f} to" in cli("flow", "worked").out
    customer = project.network("worked")["customers"].query("phases == 'ABC' and connection == 'wye'").iloc[0]
    faint = "--bus", customer["bus"], "--ohms", 1e9, "--loading", "peak"
    seen = {row["id"]: row["min_pu"] for row in cli("fault", "worked", *faint, *JSON).json["customers"]}
    assert seen[customer["id"]] == pytest.approx(lowest[customer["bus"]], abs=1e-5)
    assert seen[customer["id"]] < 0.999


def test_a_stored_study_repeats_to_the_same_numbers_on_its_own_version(project):
    network = project.network("worked")
    project.add(network.with_tables(lines=network["lines"].assign(faults_per_km_year=9)))
    assert "is of an older version (1). Version 2 differs" in cli("customers", "worked", *JSON).err
    cli("run", "worked", "--repeat", 1)
    assert_same_results(project.results("worked", 2), project.results("worked", 1))
    cli(
        "run",
        "worked",
        "--repeat",
        1,
        "--version",
        2,
        "--faults",
        900,
        "--seed",
        0,
        "--method",
        "monte-carlo",
    )
    study = project.results("worked").study
    assert (study.rate_basis, study.faults, study.seed, study.method) == ("faults", 900, 0, "monte-carlo")
    assert [row["version"] for row in cli("studies", *JSON).json] == [1, 1, 2]
    assert not cli("summary", "worked").err


def test_assumptions_are_shown_and_kept(tmp_path):
    folder = shutil.copytree(WORKED / "network", tmp_path / "gaps")
    lines = pd.read_csv(folder / "lines.csv")
    lines.drop(columns=["x0_ohm_km", "faults_per_km_year"], errors="ignore").to_csv(
        folder / "lines.csv", index=False
    )
    assert "x0_ohm_km" in cli("import", folder, "--name", "gaps").out
    run = cli("run", "gaps", "--faults", 500, *JSON)
    assert run.json["total_cost"] > 0 and "faults_per_km_year" in run.err
    stages = {row["stage"] for row in cli("assumptions", "gaps", *JSON).json if "_km" in row["what"]}
    assert stages == {"import", "study"}
    assert len(lines["id"]) >= max(len(row["ids"].split("; ")) for row in _csv("assumptions", "gaps")) > 3


def test_hashed_ids_are_shortened_in_tables_and_accepted_so(project):
    network = project.network("worked")
    hashes = [hashlib.sha256(each.encode()).hexdigest() for each in network["customers"]["id"]]
    project.add(network.with_tables(customers=network["customers"].assign(id=hashes)))
    cli("run", "worked", "--faults", 500)
    short = f"{hashes[0][:8]}..."
    assert short in cli("customers", "worked").out
    assert cli("customer", "worked", short, *JSON).json["id"] == hashes[0]
    for mistake in (hashes[0][:12], hashes[0][:30] + hashes[0][31:]):
        assert f"Did you mean '{hashes[0]}'" in cli("customer", "worked", mistake, status=2).err
    cli("customer", "worked", "...", status=2)


def test_users_text_stays_text(project):
    network = project.network("worked")
    ids = [*AWKWARD, *network["customers"]["id"][len(AWKWARD) :]]
    project.add(network.with_tables(customers=network["customers"].assign(id=ids)))
    cli("run", "worked", "--faults", 500)
    for text in AWKWARD:
        assert text in cli("customers", "worked").out
        assert f"Customer {text} of" in cli("customer", "worked", text).out
    assert "'=1+1" in [row["id"] for row in _csv("customers", "worked")]


@pytest.mark.parametrize(
    "command",
    [
        "summary worked",
        "customers worked",
        "customer worked C1",
        "causes worked",
        "coordination worked",
        "fault worked --line L3",
        "feeders",
        "worst-customers",
        "networks",
        "studies",
        "assumptions worked",
    ],
)
def test_every_query_has_three_formats_and_fits_80_columns(command):
    assert 0 < max(map(len, cli(*command.split()).out.splitlines())) <= 80
    assert cli(*command.split(), *JSON).json is not None
    assert all(None not in row for row in _csv(*command.split()))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("summary workde", "Did you mean 'worked'?"),
        ("summary worked --study-id 7", "Its studies are 1"),
        ("customer worked c1", "Did you mean 'C1'?"),
        ("causes worked --customer c1", "Did you mean 'C1'?"),
        ("customers worked --sort totalcost", "Did you mean 'total_cost'?"),
        ("customers worked --where cost", "is not a condition"),
        ("customers worked --where total_cost>1,5", "is a number"),
        ("worst-customers --limit 0", "from 1 up"),
        ("run", "or --all"),
        ("run worked --all", "Leave out NAME"),
        ("run worked --workers 2", "go with --all"),
        ("run --all --workers 0", "from 1 to"),
        ("run --all --workers 2 --scheduler x", "either"),
        ("run worked --faults 0", "faults"),
        ("run worked --seed -1", "seed"),
        ("run worked --version 2", "Its versions are 1"),
        ("run worked --study none.toml", "no such file"),
        ("run worked --study none.toml --repeat 1", "either"),
        ("fault worked", "a line or a bus"),
        ("import nowhere --name x", "no such file"),
        ("delete worked", "Add --yes"),
        ("sample feeder690 x", "Did you mean 'feeder609'?"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(project, command, message):
    outcome = cli(*command.split(), status=2)
    assert message in outcome.err and not outcome.out
    assert len(project.networks()) == len(project.studies()) == 1


def test_delete_asks_on_a_terminal(project, monkeypatch):
    for answer, status, left in (("n", 1, 1), ("y", 0, 0)):
        terminal = io.StringIO(f"{answer}\n")
        terminal.isatty = lambda: True
        monkeypatch.setattr("sys.stdin", terminal)
        cli("delete", "worked", "--study-id", 1, status=status)
        assert len(project.studies()) == left


def test_samples_are_listed_and_written_without_overwriting(tmp_path):
    names = [row["sample"] for row in cli("sample", *JSON).json]
    assert "feeder609" in names
    for name in names:
        cli("sample", name, tmp_path / "deep" / name)
    folder = tmp_path / "deep" / "feeder609"
    assert not list(tmp_path.rglob("about.txt"))
    (folder / "buses.csv").unlink()
    (folder / "lines.csv").write_text("mine")
    assert "lines.csv" in cli("sample", "feeder609", folder, status=2).err
    assert (folder / "lines.csv").read_text() == "mine" and not (folder / "buses.csv").exists()


def test_demo_stores_a_study_and_writes_the_report(project, tmp_path):
    shown = cli("demo")
    assert all(
        each in shown.out for each in ("Total cost", "Neighbour alder-town", "The costliest customers")
    )
    assert "Warning" not in shown.err and len(shown.out.splitlines()) < 40
    assert len(project.feeders().query("network.str.startswith('alder')")) == 3
    assert len(project.customers("feeder609")) == 118
    assert "alder-mill" in (tmp_path / "gridrisk-demo.html").read_text("utf-8")
