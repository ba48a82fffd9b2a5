"""The two promises to users, against what each release stored and offered.

A release's folder holds a database that it made from the bundled samples, and what it answered about them.
Later releases may add names, keys and columns. They may not lose one, or change a stored value.
"""

import gzip
import inspect
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from support.cli import cli

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/gridrisk.db.gz"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def promised(request, tmp_path, monkeypatch):
    """What a release answered, in a folder with its database and the samples."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GRIDRISK_DB", raising=False)
    Path("gridrisk.db").write_bytes(gzip.decompress((request.param / "gridrisk.db.gz").read_bytes()))
    for sample in ("feeder609", "rbts2", "storm18", "tower500"):
        gridrisk.write_sample(sample, sample)
    return json.loads(gzip.decompress((request.param / "expected.json.gz").read_bytes()))


def assert_kept(then, now, where=""):
    if isinstance(now, pd.DataFrame):
        now = json.loads(now.reset_index(drop=True).to_json(double_precision=12, date_format="iso"))
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key} is gone"
            assert_kept(value, now[key], f"{where}/{key}")
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), where


def assert_keys_kept(then, now, where):
    """``then`` has True for a value, and the key ``[]`` for the rows of a list."""
    for key, inner in then.items() if isinstance(then, dict) else ():
        assert key == "[]" or key in now, f"{where}/{key} is gone"
        assert_keys_kept(inner, now[0 if key == "[]" else key], f"{where}/{key}")


def test_all_that_was_stored_reads_back(promised):
    project, stored = gridrisk.Project(), promised["stored"]
    now = {
        "first study": project.customers("north", 1),
        "histogram": project.customer("north", "C14").tables["sags"].to_numpy().tolist(),
    }
    for name in project.networks()["network"].unique():
        parts = ("summary", "customers", "causes", "coordination", "assumptions")
        now[name] = {"tables": project.network(name).tables} | {
            part: getattr(project, part)(name) for part in parts
        }
    with closing(sqlite3.connect("gridrisk.db")) as connection:
        now["view"] = pd.read_sql("SELECT * FROM feeder_summary ORDER BY network", connection)
        now["rows"] = pd.read_sql("SELECT * FROM customer_risk ORDER BY network, id LIMIT 30", connection)
    assert_kept(stored, now)


def test_functions_flags_and_output_names_are_still_there(promised):
    for name, then in promised["offered"].items():
        if name.split()[0] == "gridrisk":
            shown = cli(*name.split()[1:], "--help").out.replace(",", " ").split()
            assert set(then) <= set(shown), name
        elif name.split(".")[0] in gridrisk.__all__:
            owner, _, attribute = name.rpartition(".")
            parameters = inspect.signature(
                getattr(gridrisk.Project if owner else gridrisk, attribute)
            ).parameters
            for argument, place in then.items():
                assert argument in parameters, name
                assert place is True or list(parameters)[place] == argument, name
        else:
            assert_keys_kept(then, cli(*name.split(), "--format", "json").json, name)


def test_stored_studies_run_again_to_their_own_totals(promised):
    project = gridrisk.Project()
    for name, total_cost in promised["repeated"].items():
        first = int(project.studies(name)["study_id"].min())
        assert project.run(name, repeat=first).summary["total_cost"] == pytest.approx(total_cost, rel=0.01)


def test_an_unchanged_network_is_still_the_same_after_an_upgrade(promised):
    project = gridrisk.Project()
    project.import_file("storm18", name="storm")
    with closing(sqlite3.connect("gridrisk.db")) as connection:
        then, now = connection.execute("SELECT digest FROM networks WHERE name = 'storm'").fetchall()
    assert now == then
