"""Formats, coordinate systems, and files that are damaged or would do harm."""

import json
import shutil
import socket
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridrisk
from gridrisk.inputs import limits
from support.cli import cli
from support.gis import PARIS, SANTIAGO, VILLAGE, drafted, imported, meetings, village, write

LENGTHS_KM = [1, 1, 0.7, 0.2]


def refused(path, words, **options):
    with pytest.raises(gridrisk.InputError, match=words) as error:
        imported(path, **options)
    (problem,) = error.value.problems
    assert problem.file and "gridrisk-" not in str(problem)
    return problem


@pytest.mark.parametrize(
    ("form", "crs", "origin"),
    [
        ("geojson", "EPSG:4326", PARIS),
        ("geojson", "EPSG:2154", PARIS),
        ("gpkg", "EPSG:3857", (18, 65)),
        ("gpkg", "EPSG:4326", (179.99, -17)),
        ("shp", "EPSG:2263", (-74, 40.7)),
        ("shp", "EPSG:32619", SANTIAGO),
    ],
)
def test_lengths_are_those_on_the_ground_in_any_system(tmp_path, form, crs, origin):
    network = drafted(write(tmp_path, village(), form, crs, origin))
    assert meetings(network) == VILLAGE
    assert network["lines"].length_km.tolist() == pytest.approx(LENGTHS_KM, rel=1e-5)
    assert network["buses"].set_index("id").loc["grid", ["longitude", "latitude"]].tolist() == pytest.approx(
        origin
    )
    assert network["sources"].frequency_hz[0] == (60 if origin[0] < 0 else 50)


def test_layers_in_different_systems_and_formats_meet_in_a_zip(tmp_path):
    forms = [("shp", "EPSG:2154"), ("gpkg", "EPSG:3857"), ("geojson", "EPSG:4326"), ("shp", "EPSG:32631")]
    for (name, rows), (form, crs) in zip(village().items(), forms, strict=True):
        write(tmp_path / "in" / "sub", {name: rows}, form, crs)
    network = imported(shutil.make_archive(tmp_path / "north", "zip", tmp_path / "in"))
    assert (network.name, meetings(network)) == ("north", VILLAGE)


def test_one_geojson_file_may_hold_every_table(tmp_path):
    rows = [row | {"element": name[:-1]} for name, rows in village().items() for row in rows]
    assert meetings(imported(write(tmp_path, {"all": rows}) / "all.geojson")) == VILLAGE


@pytest.mark.parametrize(
    ("form", "words"), [("shp", "lacks its .prj"), ("gpkg", "lacks a coordinate"), ("geojson", "not degrees")]
)
def test_a_layer_with_no_system_is_refused_until_one_is_named(tmp_path, form, words):
    path = write(tmp_path / "in", village(), form, None)
    refused(path, words)
    (mapping,) = gridrisk.write_template(tmp_path / "m.toml", layers=path)
    refused(path, "'[?]' is unknown", mapping=mapping)
    mapping.write_text(mapping.read_text().replace('crs = "?"', 'crs = "ft"'))
    lengths = drafted(path, mapping=mapping)["lines"].length_km / 0.3048
    assert lengths.tolist() == pytest.approx(LENGTHS_KM)


@pytest.mark.parametrize("part", ["shp", "shx", "dbf"])
def test_a_shapefile_needs_each_part_whole(tmp_path, part):
    file = write(tmp_path, village(), "shp") / f"customers.{part}"
    file.write_bytes(file.read_bytes()[:-9])
    refused(tmp_path, "cut off")
    file.unlink()
    refused(tmp_path, f"lacks its .{part}")


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
@pytest.mark.parametrize("name", ["network.gpkg", "lines.geojson", "all.zip"])
def test_a_cut_off_file_gets_one_message_and_stores_nothing(tmp_path, name, share):
    path = write(tmp_path / "in", village(), "gpkg" if "gpkg" in name else "geojson")
    if name == "all.zip":
        path = tmp_path / shutil.make_archive(tmp_path / "all", "zip", path)
    file = path / name if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])
    said = cli("import", path, "--db", tmp_path / "x.db", status=2).err
    assert name in said and "cut off" in said and "problems" not in said
    assert not (tmp_path / "x.db").exists() or gridrisk.Project(tmp_path / "x.db").networks().empty


def test_depth_size_and_count_are_limited(tmp_path, monkeypatch):
    path = write(tmp_path, village())
    with monkeypatch.context() as patch:
        patch.setattr(limits, "ELEMENTS", 3)
        refused(path, "features is over the limit")
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MODEL_MB", 0.001)
        refused(path, "over the limit")
    (path / "lines.geojson").write_text('{"type": "FeatureCollection", "features": ' + "[" * 100_000)
    refused(path, "nested too deeply")


@pytest.fixture
def listener():
    """The address of a socket of the test's own, which nothing may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/x"
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("where", ["top", "geometry"])
def test_a_linked_system_is_not_fetched(tmp_path, listener, where):
    file = write(tmp_path, village()) / "lines.geojson"
    layer = json.loads(file.read_text())
    owner = layer if where == "top" else layer["features"][0]["geometry"]
    owner["CRS"] = {"type": "link", "properties": {"href": listener}}
    file.write_text(json.dumps(layer).replace('"CRS"', '"\\u0043RS"'))
    refused(tmp_path, "link")


@pytest.mark.parametrize("name", ["lines.geojson", "lines.shp", "network.gpkg"])
def test_another_drivers_file_is_not_opened_under_our_names(tmp_path, listener, name):
    write(tmp_path, village(), name.rpartition(".")[2])
    source = f"<SrcDataSource>/vsicurl/{listener}</SrcDataSource>"
    (tmp_path / name).write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="lines">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    refused(tmp_path, "damaged")


def test_a_geopackages_views_are_not_run_and_its_folder_is_untouched(tmp_path):
    path = write(tmp_path, village(), "gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE customers; CREATE VIEW customers AS SELECT * FROM sources")
    before = path.read_bytes()
    refused(path, "view")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_edits_that_a_gis_has_not_yet_merged_are_read(tmp_path):
    path = write(tmp_path, village(), "gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM customers WHERE id = 'shop'")
        assert drafted(path)["customers"]["id"].tolist() == ["mill"]


def test_a_map_beside_tables_does_not_hide_them_and_a_copy_of_layers_is_refused(tmp_path):
    path = write(tmp_path / "in", village())
    network = imported(path)
    shutil.move(shutil.make_archive(tmp_path / "copy", "zip", path), path)
    refused(path, "seems to be a copy")
    gridrisk.export_network(network, path)
    assert not any("ends are joined" in each.what for each in imported(path).assumptions)
    refused(path, "takes no mapping", mapping=tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("form", "encoding"), [("shp", "utf-8"), ("geojson", "utf-16"), ("geojson", "cp1252")]
)
def test_text_is_read_in_the_encoding_that_it_has(tmp_path, form, encoding):
    layers = village()
    layers["customers"][0]["id"] = "Moinho São João"
    write(tmp_path, layers, form)
    if form == "shp":
        (tmp_path / "customers.cpg").unlink()
    else:
        file = tmp_path / "customers.geojson"
        file.write_bytes(file.read_text("utf-8").encode(encoding))
    network = drafted(tmp_path)
    assert network["customers"]["id"][0] == "Moinho São João"
    assert any("cp1252" in each.value for each in network.assumptions) == (encoding == "cp1252")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folders = {form: tmp_path_factory.mktemp(form) for form in ("shp", "gpkg", "geojson")}
    return [
        file
        for form, folder in folders.items()
        if write(folder, village(), form)
        for file in sorted(folder.iterdir())
    ]


@settings(max_examples=25)
@given(data=st.data())
def test_a_damaged_file_is_refused_or_read_and_a_cut_one_never_differs(written, data):
    file = data.draw(st.sampled_from(written))
    whole = file.read_bytes()
    at, cut = data.draw(st.integers(0, len(whole) - 1)), data.draw(st.booleans())
    file.write_bytes(
        whole[:at] if cut else whole[:at] + data.draw(st.binary(min_size=2, max_size=2)) + whole[at + 2 :]
    )
    try:
        network = drafted(file.parent)
    except gridrisk.InputError as error:
        assert error.problems[0].file
    else:
        assert not cut or meetings(network) == VILLAGE
    finally:
        file.write_bytes(whole)
