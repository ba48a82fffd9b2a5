"""Topology from geometry. Each drawing is small enough to work out by hand."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gridrisk
from support.cli import cli
from support.gis import VILLAGE, buses, drafted, imported, line, meetings, point, village, write
from support.noted import noted, row


def more(**added):
    layers = village()
    return layers | {name: [*layers.get(name, ()), *rows] for name, rows in added.items()}


def findings(folder):
    (file,) = folder.glob("*-findings.geojson")
    features = json.loads(file.read_text())["features"]
    return [
        (each["properties"]["finding"], set(each["properties"]["ids"].split(", ")), each) for each in features
    ]


def test_levels_that_share_a_route_and_a_point_stay_apart(tmp_path):
    network = imported(write(tmp_path, village()), findings=tmp_path)
    assert meetings(network) == VILLAGE
    assert dict(zip(network["buses"]["id"], network["buses"].kv, strict=True)) == {
        **dict.fromkeys(("grid", "L1.end", "L3.end", "T1.hv"), 20),
        **dict.fromkeys(("T1.lv", "C1.end"), 0.4),
    }
    assert [each.what for each in network.assumptions if each.kind == "warning"] == []
    assert not list(tmp_path.glob("*findings*"))


def test_a_line_that_ends_on_another_cuts_it_and_one_that_crosses_does_not(tmp_path):
    taps = [line("tap", (400, 200), (400, 0.04)), line("over", (400, 200), (600, -100))]
    network = drafted(write(tmp_path, more(lines=taps)))
    assert buses("grid L1~2", "L1~2 L1 tap", "tap over", "over") < meetings(network)
    assert row(network, "lines", "L1~2").length_km == pytest.approx(0.4, abs=1e-5)
    assert row(network, "lines", "L1").length_km == pytest.approx(0.6, abs=1e-5)


def test_a_stated_length_and_a_side_table_hold_for_all_of_a_cut_line(tmp_path):
    layers = more(lines=[line("tap", (250, 0), (250, 90))])
    layers["lines"][0]["length_km"] = 1.2
    (tmp_path / "rates.csv").write_text("id,faults_per_km_year\nL1,0.7\n")
    network = imported(write(tmp_path / "in", layers), side_tables=tmp_path / "rates.csv")
    pieces = network["lines"].set_index("id").loc[["L1", "L1~2"]]
    assert pieces.length_km.tolist() == pytest.approx([0.9, 0.3])
    assert pieces.faults_per_km_year.tolist() == [0.7, 0.7]


def test_the_parts_of_a_feature_are_one_line_if_they_are_in_a_row(tmp_path):
    layers = village()
    layers["lines"][2]["shape"] = shapely.MultiLineString(
        [[(1400, 300), (1000, 300)], [(1000, 0), (1000, 300)]]
    )
    assert meetings(drafted(write(tmp_path, layers))) == VILLAGE
    layers["lines"][2]["shape"] = shapely.MultiLineString(
        [[(1000, 0), (1000, 300)], [(1000, 200), (1400, 300)]]
    )
    network = drafted(write(tmp_path, layers))
    assert network["lines"].length_km.sum() == pytest.approx(2.5 + np.hypot(0.4, 0.1))
    assert buses("L3 mill", "L3 L3~2 L3~3") < meetings(network)


def test_a_small_gap_is_bridged_to_supply_an_island_but_never_to_close_a_loop(tmp_path):
    lines = [line("island", (1400.2, 300), (1500, 300)), line("back", (1500, 300), (1500, 0.2))]
    network = drafted(write(tmp_path, more(lines=lines)))
    assert buses("L3 mill island", "back") < meetings(network)
    assert noted(network, "stop short") == {"L3", "island"}


def test_gaps_islands_loops_and_strays_are_reported_and_drawn(tmp_path):
    layers = more(
        lines=[line("cut", (1403, 300), (1600, 300)), line("ring", (1400, 300), (2000, 0))],
        customers=[point("far", 0, 900, kv=20, peak_kw=5)],
    )
    layers["lines"].append(line("spur", (1000, 0), (1000, -50)))
    layers["lines"].append(line("beyond", (1000, -52), (1000, -90)))
    network = imported(write(tmp_path / "in", layers), findings=tmp_path)
    found = findings(tmp_path)
    assert sorted((kind, sorted(ids)) for kind, ids, _ in found if kind != "gap") == [
        ("island", ["beyond"]),
        ("island", ["cut"]),
        ("loop", ["L2", "L3", "ring"]),
        ("stray", ["far"]),
    ]
    (gap,) = (each for kind, ids, each in found if ids == {"spur", "beyond"})
    assert gap["properties"]["length_m"] == 2
    assert gap["geometry"]["coordinates"][0] == pytest.approx(
        [2.3 + 1000 / 73_460, 48.8 - 51 / 111_200], abs=3e-5
    )
    assert noted(network, "2 islands", "warning") == {"cut", "beyond"}
    assert noted(network, "2 gaps", "warning") and noted(network, "1 loop", "warning")
    assert row(network, "customers", "far").peak_kw == 5


def test_findings_are_written_when_the_import_is_refused_and_replace_nothing(tmp_path, monkeypatch):
    layers = village()
    layers["lines"][0] = line("L1", (0, 0), (990, 0))
    monkeypatch.chdir(write(tmp_path / "north", layers))
    mine = tmp_path / "north" / "mine.json"
    mine.write_text("{}")
    for _ in range(2):
        said = cli("import", ".", status=2).err
        assert "north-findings.geojson" in said and "No customer is connected" in said
    assert [kind for kind, _, _ in findings(mine.parent)] == ["gap", "island"]
    assert "mine-2.json" in cli("check", ".", "--findings", mine, status=2).err
    assert mine.read_text() == "{}"
    assert not (mine.parent / "gridrisk.db").exists() or gridrisk.Project().networks().empty


def test_points_near_lines_attach_to_those_of_their_level(tmp_path):
    layers = more(customers=[point("house", 1900, 20, peak_kw=5), point("pump", 500, 30, kv=20, peak_kw=50)])
    layers["transformers"][0]["shape"] = shapely.Point(2001, 1)
    found = meetings(drafted(write(tmp_path, layers)))
    assert buses("C1 C1~2 house", "L1 L1~2 pump") < found
    assert all(len(each) == 2 for each in found if each & {"T1.hv", "T1.lv"})


def test_a_customer_that_names_its_transformer_is_on_it(tmp_path):
    layers = more(
        transformers=[point("T2", 1400, 300, hv_kv=20, lv_kv=0.4, kva=50)],
        customers=[point("farm", 1800, 10, peak_kw=5, transformer="T2")],
    )
    assert frozenset({"T2.lv", "farm"}) in meetings(drafted(write(tmp_path, layers)))


def test_a_substations_transformer_stands_between_the_source_and_the_lines(tmp_path):
    layers = more(transformers=[point("main", 0, 0, hv_kv=110, lv_kv=21, kva=20_000)])
    layers["sources"][0]["kv"] = 110
    assert buses("grid main.hv", "main.lv L1") < meetings(imported(write(tmp_path, layers)))


@pytest.mark.parametrize(
    ("kind", "x", "y", "branch", "bus"),
    [
        ("breaker", 0, 0, "L1", "grid"),
        ("fuse", 1000, 0, "L3", "L1.end"),
        ("recloser", 1000, 0.02, "L2", "L1.end"),
        ("fuse", 2000, 0, "T1", "T1.hv"),
        ("recloser", 300, 1, "L1", "L1~2.end"),
        ("switch", 1000, 2, "L3", "L3~2.end"),
    ],
)
def test_a_device_opens_what_lies_beyond_it(tmp_path, kind, x, y, branch, bus):
    layers = more(devices=[point("D", x, y, kind=kind)])
    layers["lines"][2] = line("L3", (1400, 300), (1000, 300), (1000, 0))
    device = row(drafted(write(tmp_path, layers)), "devices", "D")
    assert (device.branch, device.bus) == (branch, bus)


@pytest.mark.parametrize("short_m", [0, 1.5])
def test_an_open_device_opens_the_loop_even_where_lines_stop_at_its_symbol(tmp_path, short_m):
    layers = more(
        lines=[
            line("A", (1400, 300), (1700 - short_m, 300)),
            line("B", (2000, 0), (2000, 300), (1700 + short_m, 300)),
        ],
        devices=[point("tie", 1700, 300, kind="switch", normally_open=True)],
    )
    network = imported(write(tmp_path, layers))
    assert frozenset("AB") in meetings(network)
    assert row(network, "devices", "tie").branch in ("A", "B")
    assert [each.what for each in network.assumptions if each.kind == "warning"] == []


def two_feeders():
    """They leave one busbar, share the poles up to a joint, and are tied at their far ends."""
    return {
        "sources": [point("bar", 0, 0, kv=20, mva_3ph=200)],
        "lines": [
            line("N1", (0, 0), (500, 0), feeder="north"),
            line("N2", (500, 0), (500, 400), (900, 0), feeder="north"),
            line("S1", (0, 0), (500, 0), feeder="south"),
            line("S2", (500, 0), (500, -400), (900, 0), feeder="south"),
        ],
        "devices": [point("tie", 900, 0, kind="switch", normally_open=True)],
        "customers": [point("n", 500, 400, kv=20, peak_kw=10), point("s", 500, -400, kv=20, peak_kw=20)],
    }


def test_each_feeder_is_a_network_with_its_neighbour_beyond_the_tie(tmp_path):
    path = write(tmp_path, two_feeders())
    north, south = gridrisk.read_file(path)
    for network, own, other in ((north, "n", "south"), (south, "s", "north")):
        assert network["customers"]["id"].tolist() == [own]
        assert network["lines"].length_km.sum() == pytest.approx(0.9 + 0.4 * 2**0.5)
        assert network["sources"]["id"].tolist() == ["bar", f"{other} (neighbour)"]
        assert row(network, "sources", "bar").busbar == "bar"
        assert row(network, "devices", "tie").normally_open
    assert imported(path, feeders="SOUTH").name == "south"
    with pytest.raises(gridrisk.InputError, match="Did you mean 'south'"):
        imported(path, feeders="sout")


def test_systems_that_do_not_touch_are_named_after_their_sources(tmp_path):
    layers = more(
        sources=[point("other", 0, 5000, kv=20)],
        lines=[line("X", (0, 5000), (90, 5000))],
        customers=[point("x", 90, 5000, kv=20, peak_kw=1)],
    )
    found = {each.name: each for each in gridrisk.read_file(write(tmp_path, layers))}
    assert meetings(found["grid"]) == VILLAGE
    assert meetings(found["other"]) == buses("other X", "X x")
    assert noted(found["other"], "Length") == {"X"}


@settings(max_examples=15)
@given(seed=st.integers(0, 2**31))
def test_any_tree_comes_back_however_it_is_drawn(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    nodes, parents = rng.uniform(0, 5000, (25, 2)), [rng.integers(node) for node in range(1, 25)]

    spans = shapely.linestrings(np.stack([nodes[parents], nodes[1:]], axis=1))
    assume((shapely.distance(shapely.points(nodes)[:, None], spans) < 1).sum() == 2 * 24)  # no chance tap

    def near(node):
        return nodes[node] + rng.uniform(-0.05, 0.05, 2)

    lines = [
        line(f"L{node}", *[near(parent), near(node)][:: rng.choice([1, -1])])
        for node, parent in enumerate(parents, 1)
    ]
    layers = {
        "sources": [point("c0s", *near(0), kv=20)],
        "lines": [lines[each] for each in rng.permutation(24)],
        "customers": [point(f"c{node}", *near(node), kv=20, peak_kw=1) for node in range(25)],
    }
    expected = {
        frozenset(
            {
                f"c{node}",
                f"L{node}" if node else "c0s",
                *(f"L{i}" for i, p in enumerate(parents, 1) if p == node),
            }
        )
        for node in range(25)
    }
    assert meetings(drafted(write(tmp_path_factory.mktemp("tree"), layers))) == expected
