"""Networks and results of random values in every column. They test storage, and mean nothing electrically."""

import numpy as np
import pandas as pd

from gridrisk.api import intake, running
from gridrisk.network.model import Assumption, Network
from gridrisk.network.schema import TABLE_NAMES, schema
from gridrisk.prepare.profiles import Entry
from gridrisk.risk.histograms import Grid, Histograms
from gridrisk.risk.results import SUMMARY_COLUMNS, Results
from gridrisk.risk.settings import Study
from gridrisk.store import networks, uncertainty
from gridrisk.store.tables import result_tables
from gridrisk.uncertainty.results import CUSTOMER_COLUMNS, INPUT_COLUMNS, Uncertainty
from support.databases import database

AWKWARD = ("007", "1E5", "São João", "'; DROP TABLE buses; --", "=1+1", "a\tb\nc\\N", "%s :x ?", "NULL", "")


def _values(kind, rows, random):
    if kind in ("string", str):
        return np.array(AWKWARD, object)[random.integers(len(AWKWARD), size=rows)]
    if kind in ("integer", int):
        return random.integers(1, 10**7, rows)
    return random.random(rows) < 0.5 if kind == "boolean" else random.lognormal(0, 9, rows)


def random_network(name="feeder", rows=12, seed=0):
    """Every table has rows, in no sorted order, and every optional column has blanks."""
    random, tables = np.random.default_rng(seed), {}
    ids = np.array([f"{AWKWARD[row % len(AWKWARD)]}{row}" for row in random.permutation(rows)], object)
    for table in TABLE_NAMES:
        spec, tables[table] = schema(table), {}
        for column in spec.columns.values():
            keyed = column.name in spec.key[:1] or column.name in spec.references
            values = pd.Series(random.permutation(ids) if keyed else _values(column.type, rows, random))
            tables[table][column.name] = values.where(column.required | (random.random(rows) < 0.7))
    noted = Assumption("What", "one Ω", "lines", AWKWARD), Assumption("Other", kind="skipped")
    return Network.build(name, tables, noted)


def random_results(customers=10, seed=0, **settings):
    random, study = np.random.default_rng(seed), Study.load({"faults": 100, **settings})
    frames = {
        name: pd.DataFrame({column: _values(kind, customers, random) for column, kind in types.items()})
        for name, (_, types) in result_tables.items()
    }
    frames["customers"]["id"] = frames["causes"]["id"] = [f"C{row}" for row in range(customers)]
    frames["customers"]["point"] = np.arange(customers) % 3
    frames["customers"].loc[0, ["category", "total_cost_p90"]] = None, np.nan
    grid = Grid.of(study.bands)
    cells = random.random((3, *grid.shape))
    return Results(
        study=study,
        summary={name: _values(kind, 1, random).item() for name, kind in SUMMARY_COLUMNS.items()},
        histograms=Histograms(grid, cells * (cells > 0.7)),
        assumptions=(Assumption("Careful", "much", kind="warning"),),
        **frames,
    )


def store_network(db, *incoming):
    """Store networks as they are, with no validation."""
    return intake.store_all(database(db), incoming, "test")


def store_results(db, name, results, version=None):
    """Store results as a study of a network, and return the study's id."""
    with database(db).reading() as connection:
        found = networks.find(connection, name, version)
    return running.save(database(db), found, results.study, results, [found]).id


def store_uncertainty(db, study_id):
    """Give a study keys of its own, and ranges."""
    random = np.random.default_rng(0)
    inputs, customers = (
        pd.DataFrame({column: _values(kind, 3, random) for column, kind in types.items()})
        for types in (INPUT_COLUMNS, CUSTOMER_COLUMNS)
    )
    found = Uncertainty({"saifi": {"p10": 1.0, "p50": 2.0, "p90": 3.0}}, inputs, customers, ("Lightning",))
    with database(db).writing() as connection:
        uncertainty.save_keys(connection, study_id, {("faults",): Entry(100)})
        uncertainty.save(connection, study_id, found)


def assert_same_network(got, expected):
    assert (got.name, got.assumptions) == (expected.name, expected.assumptions)
    for name in TABLE_NAMES:
        pd.testing.assert_frame_equal(got[name], expected[name], check_exact=True, obj=name)


def assert_same_results(got, expected):
    assert (got.study, got.summary, got.assumptions) == (
        expected.study,
        expected.summary,
        expected.assumptions,
    )
    for name in result_tables:
        pd.testing.assert_frame_equal(getattr(got, name), getattr(expected, name), check_exact=True, obj=name)
    np.testing.assert_array_equal(got.histograms.cells, expected.histograms.cells)
