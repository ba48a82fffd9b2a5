"""Line codes, windings, regulators and shunts in users' tables: checked, completed and corrected."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk import InputError, export_network, read_file
from gridrisk.network.topology import Topology
from gridrisk.prepare.defaults import CustomerDefaults, Defaults
from gridrisk.prepare.loads import carried_a_kv
from gridrisk.prepare.oddities import prepare_model
from gridrisk.prepare.steps import prepare
from gridrisk.risk.single import solve_fault
from support.tables import (
    add,
    assert_same_tables,
    bare,
    line,
    on_record,
    places,
    problems,
    put,
    read,
    row_of,
    save_csv,
    transformer,
)

UNPROTECTED = {"protection": {"add": "never"}}
TABLES = {
    "buses": "id,kv S,13.8 R,13.8 M,13.8 P,13.8 H,0.208 W,0.4",
    "sources": "id,bus,mva_3ph grid,S,200",
    "linecodes": "id,raa_ohm_km,rbb_ohm_km,rcc_ohm_km,rab_ohm_km,rac_ohm_km,rbc_ohm_km,"
    "xaa_ohm_km,xbb_ohm_km,xcc_ohm_km,xab_ohm_km,xac_ohm_km,xbc_ohm_km,caa_nf_km,cbb_nf_km,ccc_nf_km "
    "trunk,0.3,0.3,0.3,0.1,0.1,0.1,0.7,0.7,0.7,0.35,0.25,0.3,9,9,9 tap,,,0.8,,,,,,0.9,,,,,,",
    "lines": "id,from_bus,to_bus,length_km,phases,linecode link,S,R,0,, L1,R,M,2,,trunk L2,M,P,1,C,tap",
    "transformers": "id,hv_bus,lv_bus,kva,z_percent,r_percent pole,P,H,25,2.5,1.5 bank,M,W,300,4,0",
    "windings": "transformer,core,start,end,kv,kva,r_percent,x_percent "
    "pole,1,hv.C,earth,7.967,25,0.75,1.6 pole,1,lv.A,earth,0.12,25,1.5,0.8 pole,1,earth,lv.B,0.12,25,1.5,0.8 "
    "bank,1,hv.A,hv.B,13.8,100,0,2 bank,1,lv.A,neutral,0.231,100,0,2 "
    "bank,2,hv.B,hv.C,13.8,100,0,2 bank,2,lv.B,neutral,0.231,100,0,2 "
    "bank,3,hv.C,hv.A,13.8,100,0,2 bank,3,lv.C,neutral,0.231,100,0,2",
    "regulators": "id,branch,bus,phases,target_pu ra,link,R,A,1.02 rb,link,R,B,",
    "capacitors": "id,bus,kvar c3,M,600 c1,P,50",
    "earthing": "id,bus,x0_ohm zig,M,30",
    "generators": "id,bus,kind,kva,phases roof,H,inverter,5,AB",
    "customers": "id,bus,peak_kw house,H,10 works,W,200",
}


def plant():
    return {name: [row.split(",") for row in text.split()] for name, text in TABLES.items()}


def imported(tables, folder, **side):
    sides = [
        save_csv({name: [row.split(",") for row in text.split()]}, folder / name)
        for name, text in side.items()
    ]
    return read(save_csv(tables, folder / "plant"), defaults=UNPROTECTED, side_tables=sides)


def warned(network):
    return {each.what.id: each.ids for each in network.assumptions if each.kind == "warning"}


def test_blanks_are_worked_out_or_assumed(tmp_path):
    network = imported(plant(), tmp_path)
    sequence = ["r1_ohm_km", "x1_ohm_km", "r0_ohm_km", "x0_ohm_km", "c0_nf_km"]
    assert list(row_of(network, "lines", "L1")[sequence]) == pytest.approx([0.2, 0.4, 0.5, 1.3, 9])
    assert list(row_of(network, "lines", "L2")[sequence]) == pytest.approx([0.8, 0.9, 0.8, 0.9, 0])
    # V_AB leads V_A by 30°, which is eleven o'clock.
    assert network["transformers"][["phases", "vector_group"]].values.tolist() == [
        ["C", "YNyn0"],
        ["ABC", "Dyn11"],
    ]
    assert network["capacitors"][["phases", "connection"]].values.tolist() == [["ABC", "delta"], ["C", "wye"]]
    assert list(network["customers"].phases) == ["AB", "ABC"]
    assert network["customers"][["peak_kvar", "coincidence"]].isna().all(axis=None)
    taps = row_of(network, "regulators", "ra")[["band_pu", "step_pu", "min_ratio", "max_ratio"]]
    assert list(taps) == pytest.approx([2 / 120, 0.00625, 0.9, 1.1], rel=1e-4)
    assert on_record(network, "lowest tap") == {"0.9": ("ra",)}
    assert warned(network).keys() == {"prepare.unprotected_lines"}


@pytest.mark.parametrize("name", ["tables", "book.xlsx"])
def test_they_are_exported_and_come_back(tmp_path, name):
    network = imported(plant(), tmp_path)
    export_network(network, tmp_path / name)
    again = read(tmp_path / name, defaults=UNPROTECTED)
    assert_same_tables(network, again)
    assert warned(again) == warned(network)


MISTAKES = [
    ("lines", 3, {"linecode": "trunc"}, "linecode", "Did you mean 'trunk'"),
    ("lines", 3, {"linecode": "tap"}, "linecode", "no self impedance for phase AB"),
    ("linecodes", 2, {"rbc_ohm_km": "0.5"}, "rbc_ohm_km", "give out power"),
    ("linecodes", 2, {"cac_nf_km": "-12"}, "cac_nf_km", "negative energy"),
    (
        "linecodes",
        2,
        {"rab_ohm_km": "0.3", "xab_ohm_km": "0.7", "xac_ohm_km": "0.3"},
        "xab_ohm_km",
        "singular",
    ),
    ("windings", 10, {"core": "4"}, None, "has only this coil"),
    ("windings", 3, {"end": "LV-a"}, "end", "from 'lv.A' to itself"),
    ("windings", 2, {"end": "ground"}, "end", "Did you mean 'earth'"),
    ("windings", 6, {"end": "nuetral"}, "end", "Did you mean 'neutral'"),
    ("windings", 2, {"start": "hv.3"}, "start", "Did you mean 'hv.C'"),
    ("windings", 6, {"end": "star"}, "end", "this one is open"),
    ("windings", 2, {"start": "lv.C"}, "start", "ends on its hv_bus"),
    ("windings", 6, {"x_percent": "-2"}, "x_percent", "no leakage impedance"),
    ("windings", 6, {"r_percent": "-1"}, "r_percent", "is negative"),
    ("windings", 6, {"transformer": "bnak"}, "transformer", "Did you mean 'bank'"),
    ("windings", 6, {"kv": ""}, "kv", "required"),
    ("transformers", 2, {"phases": "A"}, "phases", "take C on the high side"),
    ("regulators", 2, {"branch": "lnk"}, "branch", "not in lines or transformers"),
    ("regulators", 2, {"bus": "M"}, "bus", "Use 'S' or 'R'"),
    ("regulators", 2, {"branch": "L2", "bus": "P"}, "phases", "has only C"),
    (
        "regulators",
        2,
        {"branch": "L2", "bus": "P", "phases": "C", "common_phase": "A"},
        "common_phase",
        "only C",
    ),
    ("regulators", 2, {"common_phase": "A"}, "common_phase", "against itself"),
    ("regulators", 3, {"phases": ""}, "phases", "'ra' already moves phase A"),
    ("regulators", 2, {"min_ratio": "1.1", "max_ratio": "1"}, "min_ratio", "more than the max_ratio"),
    ("regulators", 2, {"ratio": "1.15", "max_ratio": "1.1"}, "ratio", "over the max_ratio"),
    ("capacitors", 3, {"phases": "A"}, "phases", "lacks phase A"),
    ("capacitors", 3, {"connection": "delta"}, "connection", "this capacitor has one"),
    ("earthing", 2, {"x0_ohm": "0"}, "x0_ohm", "no impedance"),
    ("earthing", 2, {"bus": "P"}, "bus", "all three phases"),
    ("generators", 2, {"phases": "C"}, "phases", "lacks phase C"),
    ("sources", 2, {"r2_ohm": "0.1"}, "x2_ohm", "r2_ohm but no x2_ohm"),
    ("customers", 2, {"exponents_from_pu": "1.1", "exponents_to_pu": "0.9"}, "exponents_from_pu", "Swap"),
]


@pytest.mark.parametrize(("table", "row", "cells", "column", "words"), MISTAKES)
def test_each_mistake_is_one_problem_at_its_cell(tmp_path, table, row, cells, column, words):
    found = problems(save_csv(put(plant(), table, row, **cells), tmp_path), defaults=UNPROTECTED)
    assert places(found) == [(f"{table}.csv", row if column else row - 1, column or "core")]
    assert words in f"{found[0].message} {found[0].remedy}"


def test_a_line_with_no_code_still_needs_its_impedance(tmp_path):
    found = problems(save_csv(put(plant(), "lines", 3, linecode=""), tmp_path))
    assert places(found) == [("lines.csv", 3, "r1_ohm_km"), ("lines.csv", 3, "x1_ohm_km")]


def test_a_series_capacitor_is_a_code_with_negative_reactance(tmp_path):
    network = imported(put(plant(), "linecodes", 3, xcc_ohm_km="-5"), tmp_path)
    assert row_of(network, "linecodes", "tap").xcc_ohm_km == -5


@pytest.mark.parametrize(
    ("table", "row", "cells", "warning", "name"),
    [
        ("windings", 2, {"kv": "13.8"}, "windings_off_nominal", "pole"),
        ("windings", 4, {"start": "lv.A", "end": "earth", "kv": "0.24"}, "windings_clash", "pole"),
        ("transformers", 3, {"vector_group": "Dyn1"}, "wound_group", "bank"),
        ("transformers", 3, {"z_percent": "6"}, "windings_overrule", "bank"),
        ("lines", 3, {"r1_ohm_km": "0.5"}, "linecode_overrules", "L1"),
        ("regulators", 2, {"bus": "S"}, "regulates_supply", "ra"),
    ],
)
def test_what_is_probably_a_slip_is_warned_of(tmp_path, table, row, cells, warning, name):
    tables = put(put(plant(), table, row, **cells), "generators", 2, phases="A")
    assert warned(imported(tables, tmp_path))[f"prepare.{warning}"] == (name,)


def test_an_imports_own_power_factor_and_coincidence_are_kept():
    own = Defaults.load({"customer": {"power_factor": 0.8, "coincidence": 0.5}, **UNPROTECTED})
    customer = prepare(bare([line("l", "S", "a")], loads={"a": 100}), own)["customers"].iloc[0]
    assert (customer.peak_kvar, customer.coincidence) == pytest.approx((75, 0.5))


def test_a_side_tables_sequence_value_replaces_the_code(tmp_path):
    network = imported(plant(), tmp_path, lines="id,r1_ohm_km L1,0.9")
    changed = row_of(network, "lines", "L1")
    assert (changed.linecode, changed.r1_ohm_km) == (None, 0.9)
    assert (changed.x0_ohm_km, changed.c1_nf_km) == pytest.approx((1.3, 9))
    assert warned(network)["files.linecode_dropped"] == ("L1",)


def test_sequence_values_follow_a_side_tables_code(tmp_path):
    tables = put(plant(), "lines", 4, r1_ohm_km="0.8")
    network = imported(tables, tmp_path, linecodes="id,rcc_ohm_km tap,1.2 tpa,1")
    assert row_of(network, "lines", "L2").r1_ohm_km == 1.2
    assert warned(network)["files.idle_linecodes"] == ("tpa",)


def test_windings_follow_a_side_table(tmp_path):
    network = imported(plant(), tmp_path, transformers="id,kva,z_percent,r_percent pole,50,5,3")
    coils = network["windings"][["kva", "r_percent", "x_percent"]]
    np.testing.assert_allclose(coils[:4], [[50, 1.5, 3.2], [50, 3, 1.6], [50, 3, 1.6], [100, 0, 2]])


def test_a_side_tables_group_replaces_windings_where_it_can(tmp_path):
    network = imported(plant(), tmp_path, transformers="id,vector_group bank,YNyn0 pole,Dyn1")
    assert set(network["windings"]["transformer"]) == {"pole"}
    assert row_of(network, "transformers", "bank").vector_group == "YNyn0"
    assert warned(network)["files.windings_stand"] == ("pole",)


def test_windings_go_to_the_feeder_that_has_their_transformer(tmp_path):
    other = {name: rows for name, rows in plant().items() if name != "windings"}
    other = put(
        put(put(other, "transformers", 2, id="x", phases="C"), "generators", 2, phases="C"), "buses", 2
    )
    (tmp_path / "all").mkdir()
    for name, tables in (("one", plant()), ("two", other)):
        save_csv(tables, tmp_path / "all" / name)
    coils = plant()["windings"][:4]
    side = save_csv(put({"windings": coils}, "windings", 2, kv="8"), tmp_path / "side")
    one, two = read_file(tmp_path / "all", side_tables=side, defaults=UNPROTECTED)
    assert list(one["windings"].kv[one["windings"]["transformer"] == "pole"]) == [8, 0.12, 0.12]
    assert two["windings"].empty


def test_a_models_odd_windings_and_codes_take_their_dependants(tmp_path):
    tables = add(plant(), "regulators", id="tap", branch="pole", bus="H")
    sound = imported(put(tables, "customers", 2, peak_kw="1"), tmp_path)
    model = sound.with_tables(
        windings=sound["windings"].assign(core=[*"911", *"112233"]),
        linecodes=sound["linecodes"].assign(rcc_ohm_km=[0.3, -1]),
        generators=[],
    )
    mended = prepare_model(model, model, Defaults.load(UNPROTECTED))
    assert list(mended["transformers"]["id"]) == list(mended["windings"]["transformer"].unique()) == ["bank"]
    assert list(mended["regulators"]["id"]) == ["ra", "rb"]
    assert list(mended["lines"].linecode) == [None, "trunk", None]


def amperes(network):
    """The current that each branch must carry at its near and far ends."""
    topology = Topology(network)
    kv = topology.kv[np.column_stack([topology.near, topology.far])]
    return dict(
        zip(topology.branch_ids, carried_a_kv(network, topology, CustomerDefaults()) / kv, strict=True)
    )


@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_both_legs_of_a_centre_tap_load_one_phase(tmp_path, connection):
    tables = put(
        plant(), "customers", 2, peak_kw="40", peak_kvar="30", coincidence="1", connection=connection
    )
    carried = amperes(imported(put(tables, "customers", 3, peak_kw="0"), tmp_path))
    assert carried["pole"] == pytest.approx([50 / 7.967, 50 / 0.24], rel=1e-3)
    assert carried["L1"][0] == carried["L2"][0] == pytest.approx(50 / 7.967, rel=1e-3)


def test_a_centre_tapped_unit_is_rated_on_each_side(tmp_path):
    assert amperes(imported(plant(), tmp_path))["pole"] == pytest.approx([25 / 7.967, 25 / 0.24], rel=1e-3)


def test_phases_that_meet_load_their_own_routes():
    routes = [line("a1", "S", "p"), line("a2", "p", "m", phases="A")]
    routes += [line("b1", "S", "q"), line("b2", "q", "r"), line("b3", "r", "m", phases="BC")]
    loads = [
        {"id": phase, "bus": "m", "phases": phase, "peak_kw": kw, "peak_kvar": 0, "coincidence": 1}
        for phase, kw in (("A", 100), ("B", 300))
    ]
    carried = amperes(bare(routes, customers=loads))
    assert [carried[each["id"]][0] * 7.967 for each in routes] == pytest.approx(
        [100, 100, 300, 300, 300], rel=1e-3
    )


def test_a_bank_of_three_rows_is_protected_as_three_units_on_a_radial_lateral():
    lines = [line("trunk", "S", "a"), line("on", "a", "b", 3), line("tap", "a", "c", 2)]
    units = [transformer(phase, "c", "lv", 100, phases=phase) for phase in "ABC"]
    rules = Defaults.load({"protection": {"lateral_fuse_km": 0.5}})
    devices = prepare(bare(lines, units, {"lv": 0.4}, {"lv": 200, "b": 900}), rules)["devices"].set_index(
        "branch"
    )
    assert set(devices.index[devices.kind == "fuse"]) == {"A", "B", "C", "tap"}
    # 100 kVA at 7.97 kV is 12.6 A, and the link carries 1.5 times that.
    assert list(devices.pickup_a[["A", "B", "C"]]) == [20] * 3


def test_three_single_phase_rows_give_the_current_of_one_unit():
    lines = [line("l", "S", "A", r0_ohm_km=0.5, x0_ohm_km=1.6)]
    units = [transformer(phase, "A", "B", 100, z_percent=4, r_percent=1, phases=phase) for phase in "ABC"]
    network = prepare(bare(lines, units, {"B": 0.48}, {"B": 100}), Defaults.load(UNPROTECTED))
    # 300 kVA at 4%, behind 200 MVA and the line.
    assert solve_fault(network, bus="B", type="3ph").fault_current_a == pytest.approx(8548, rel=1e-3)


@pytest.mark.parametrize(
    ("primary", "kv", "supply_ohm"), [("earth", "7.967", 1.0 + 3.05j), ("hv.A", "13.8", 1.4 + 4.59j)]
)
def test_a_centre_tapped_unit_gets_a_fuse_that_clears_its_secondary(tmp_path, primary, kv, supply_ohm):
    tables = put(put(plant(), "windings", 2, end=primary, kv=kv), "lines", 4, phases="CA", linecode="trunk")
    del tables["regulators"], tables["capacitors"], tables["earthing"]
    network = read(
        save_csv(tables, tmp_path), profile="north-america", defaults={"protection": {"h_links": False}}
    )
    fuse = row_of(network, "devices", "pole.fuse")
    assert (fuse.curve, fuse.pickup_a) == ("k", 6)
    assert not {"prepare.no_reach", "prepare.not_graded", "prepare.overloaded"} & warned(network).keys()
    # Across both legs: 25 kVA at 1.5 + j2%, behind the source and 3 km of the trunk's code.
    ohms = (0.015 + 0.02j) * float(kv) ** 2 / 0.025 + supply_ohm
    across_a = 1000 * float(kv) / abs(ohms) * float(kv) / 0.24
    assert solve_fault(network, bus="H", type="ll").fault_current_a == pytest.approx(across_a, rel=1e-3)


CELLS = [
    (table, row, column)
    for table in ("linecodes", "lines", "transformers", "windings", "regulators", "capacitors", "earthing")
    for row in range(2, len(plant()[table]) + 1)
    for column in plant()[table][0]
]
JUNK = ["", "0", "-1", "1e-12", "1e999", "999", "{x}", "earth", "lv.A", "hv.B", "AB", "M", "pole", "tap"]


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.sampled_from(CELLS), st.sampled_from(JUNK)), min_size=1, max_size=3), st.booleans()
)
def test_any_damage_ends_in_a_network_or_a_message(changes, as_side_tables):
    damaged = plant()
    for (table, row, column), junk in changes:
        put(damaged, table, row, **{column: junk})
    with tempfile.TemporaryDirectory() as folder, suppress(InputError):
        paths = [save_csv(tables, Path(folder) / name) for name, tables in (("a", damaged), ("b", plant()))]
        path, sides = (paths[1], paths[0]) if as_side_tables else (paths[0], ())
        network = read(path, side_tables=sides, defaults=UNPROTECTED)
        assert network["lines"][["r1_ohm_km", "x0_ohm_km"]].notna().all(axis=None)
        assert_same_tables(prepare(network, Defaults.load(UNPROTECTED)), network)
