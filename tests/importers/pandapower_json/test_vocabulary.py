"""Every table and column of the installed pandapower has an end, and the end is true."""

import ast
import inspect
from collections import defaultdict
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest

from gridrisk_importers.pandapower_json.document import Element
from gridrisk_importers.pandapower_json.vocabulary import CONTROLLERS, NO_MATTER, READ, SETTINGS, WARNED
from support.noted import noted, row
from support.pandapower_files import LINE, document, rich, small

CREATORS = {
    "line": ("create_line", "create_line_from_parameters"),
    "trafo": ("create_transformer", "create_transformer_from_parameters"),
    "trafo3w": ("create_transformer3w", "create_transformer3w_from_parameters"),
}
# Arguments that make no column, and the schema's shorthand for one column for each winding.
NO_COLUMNS = {"net", "index", "kwargs", "geodata", "vk0_x", "vkr0_x"}


@pytest.fixture(scope="module")
def empty():
    return pp.create_empty_network()


def in_schema(table):
    """The columns that pandapower documents. Importing its schemas would need pandera."""
    tree = ast.parse((Path(pp.__file__).parent / "network_schema" / f"{table}.py").read_text())
    inputs = [each for each in tree.body if not ast.unparse(each).startswith("res_")]
    return {
        key.value
        for statement in inputs
        for node in ast.walk(statement)
        if isinstance(node, ast.Dict)
        for key, value in zip(node.keys, node.values, strict=True)
        if isinstance(value, ast.Call) and ast.unparse(value.func).endswith("Column")
    }


def test_every_table_has_one_end(empty):
    ends = [*READ, CONTROLLERS, *WARNED, *NO_MATTER, *SETTINGS]
    assert len(ends) == len(set(ends))
    assert {name for name in empty if not name.startswith(("res_", "_"))} - set(ends) == set()
    assert not any(isinstance(empty.get(name), pd.DataFrame) for name in SETTINGS)


@pytest.mark.parametrize("table", sorted(set(READ) - {"bus_geodata"}))
def test_every_column_has_an_end(empty, table):
    documented = in_schema(table)
    assert "name" in documented
    creators = (getattr(pp, name) for name in CREATORS.get(table, [f"create_{table}"]))
    arguments = {name for each in creators for name in inspect.signature(each).parameters}
    assert {*empty[table].columns, *documented, *arguments} - NO_COLUMNS - READ[table].known == set()


def test_every_column_that_is_called_used_is_read(imported, monkeypatch):
    asked, value = defaultdict(set), Element.value
    monkeypatch.setattr(Element, "value", lambda row, name: asked[row.table].add(name) or value(row, name))
    tables = rich() | {
        kind: {0: {"bus": 7, "p_a_mw": 0.1} if "asym" in kind else {"bus": 7, "p_mw": 0.1}}
        for kind in ("sgen", "asymmetric_sgen", "storage", "asymmetric_load", "shunt", "ward", "xward")
    }
    tables |= {"bus_geodata": {7: {"x": 1, "y": 2}}, "tcsc": {0: {"from_bus": 7, "to_bus": 10}}}
    tables["asymmetric_load"][1] = {"bus": 7, "p_b_mw": 0.1}
    tables["trafo3w"][0]["vector_group"] = None
    tables["xward"][0]["vm_pu"] = 1
    tables["gen"][1] = {"bus": 7, "p_mw": 1}
    tables["ext_grid"][1] = {"bus": 3}
    tables["bus"][20] = {"vn_kv": 20}
    tables["trafo"][5] = tables["trafo"][4] | {
        "name": "Z",
        "lv_bus": 20,
        "vector_group": None,
        "std_type": "ZNd0",
    }
    imported(document(tables))
    assert {
        (kind, name) for kind, each in READ.items() for name in set(each.used.split()) - asked[kind]
    } == set()


def warnings(network):
    return [each for each in network.assumptions if each.kind == "warning"]


@pytest.mark.parametrize(
    ("table", "column", "harmless", "harmful"),
    [
        ("line", "g0_us_per_km", 0, 3),
        ("line", "temperature_degree_celsius", 20, 80),
        ("trafo", "tap_dependency_table", False, True),
        ("sgen", "generator_type", "current_source", "async"),
        ("sgen", "current_source", True, False),
        ("motor", "lrc_pu", None, 6),
        ("impedance", "bt0_pu", 0, -2),
    ],
)
def test_a_column_that_would_change_a_fault_is_warned_of(imported, table, column, harmless, harmful):
    tables = rich() | {"sgen": {0: {"bus": 7, "p_mw": 1}}}
    first, *_ = tables[table].values()
    tables[table][50] = first | {"name": "odd", column: harmful}
    first[column] = harmless
    assert noted(imported(document(tables)), f"{column} is not used", "warning") == {"odd"}


def test_tables_that_are_not_read(imported):
    others = {kind: {0: {"name": kind}, 1: {"in_service": False}} for kind in (CONTROLLERS, *WARNED)}
    quiet = {kind: {0: {"value": 1}} for kind in ("res_bus", "poly_cost")}
    network = imported(
        document(small() | others | quiet | {"earthing": {0: {"bus": 7}}, "blank": {}}, note="x")
    )
    assert {name for each in warnings(network) for name in each.ids} == {CONTROLLERS, *WARNED, "earthing"}


def test_columns_of_the_users_own(imported):
    tables = small()
    tables["line"][9] |= {"r0_ohm_km": 1, "owner": "us", "unfilled": None}
    network = imported(document(tables))
    assert noted(network, "Columns of line", "skipped") == {"owner"}
    assert [each.what for each in warnings(network)] == [
        "Column r0_ohm_km of line is not read. Did you mean r0_ohm_per_km?"
    ]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"tap2_pos": 2, "tap2_side": "hv", "tap2_changer_type": "Ideal"}, "Phase shift"),
        ({"tap_pos": 60, "tap_side": "hv", "tap_step_percent": 2}, "past its limits"),
        ({"parallel": 2}, "Parallel transformers"),
        ({"vector_group": "YNy", "vk0_percent": 12, "mag0_percent": 500}, "mag0_percent is not used"),
        ({"vk0_percent": 12, "vkr0_percent": 9}, "angle of the positive"),
    ],
)
def test_what_a_transformer_loses_is_on_record(imported, cells, words):
    tables = small()
    tables["trafo"][4] |= cells
    assert noted(imported(document(tables)), words) == {"T"}


def test_a_series_capacitor_joins_its_buses(imported):
    tables = small() | {"line": {}, "tcsc": {0: {"name": "C", "from_bus": 10, "to_bus": 7}}}
    network = imported(document(tables))
    assert row(network, "lines", "C").length_km == 0
    assert noted(network, "bypassed", "warning") == {"C"}


def test_lengths_that_are_placeholders(imported):
    lines = {i: {"from_bus": 10, "to_bus": 7, **LINE, "length_km": 1} for i in range(5)}
    assert len(noted(imported(document(small() | {"line": lines})), "1 km long", "warning")) == 5
