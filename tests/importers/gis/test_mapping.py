"""Utilities' own names and codes, the mapping file, and conductors."""

import math

import pandapower
import pytest
import shapely

import gridrisk
from gridrisk_importers.gis.catalogue import metal_named
from support.cli import cli
from support.gis import SANTIAGO, buses, drafted, imported, line, meetings, point, village, write
from support.noted import noted, row


def drawn(*points, **cells):
    return {"shape": shapely.LineString(points) if points[1:] else shapely.Point(points), **cells}


def qgis2opendss():
    wire = {"NOMVOLT": 210, "PHASEMAT": "AAAC", "PHASESIZ": "2/0", "NEUTMAT": "AAAC", "NEUTSIZ": "2"}
    unit = {"PRIMVOLT": 210, "KVAPHASEA": 0, "KVAPHASEB": 0, "KVAPHASEC": 0}
    bank = dict.fromkeys(("KVAPHASEA", "KVAPHASEB", "KVAPHASEC"), 37.5)
    return {
        "Subestacion": [drawn((0, 0), HIGHVOLT=69, MEDVOLT=12.47)],
        "Lineas_MT_aereas": [
            drawn((0, 0), (800, 0), **wire, PHASEDESIG="ABC"),
            drawn((800, 0), (800, 500), **wire, PHASEDESIG="S"),
        ],
        "Lineas_BT": [drawn((800, 500), (860, 500), NOMVOLT=30, PHASEMAT="AAC", PHASESIZ="1/0", TYPE="LVC")],
        "Transformadores": [
            drawn(
                (800, 500),
                **unit | {"KVAPHASEB": 25},
                SECVOLT=30,
                PHASEDESIG="B",
                PRIMCONN="LG",
                SECCONN="SP",
            ),
            drawn((400, 0), **unit | bank, SECVOLT=20, PHASEDESIG="ABC", PRIMCONN="Y", SECCONN="Y"),
        ],
        "Cargas": [
            drawn((860, 505), KWHMONTH=292, CLASS="R", ADDRESS="a street"),
            drawn((405, 5), KWHMONTH=7300, CLASS="C"),
        ],
        "Postes": [drawn((0, 0), HEIGHT=11)],
    }


def esri():
    wire = {"CONDUCTOR": "336.4 ACSR", "LIFECYCLESTATUS": "In Service", "FEEDERID": "F1"}
    return {
        "FeederSource": [drawn((0, 0), FACILITYID="CB", OPERATINGVOLTAGE=12470)],
        "PriOHElectricLineSegment": [
            drawn(
                (0, 0),
                (610, 0),
                **wire,
                FACILITYID="a",
                OPERATINGVOLTAGE=12470,
                PHASEDESIGNATION=7,
                MEASUREDLENGTH=2020,
            ),
            drawn(
                (610, 0),
                (610, 305),
                **wire,
                FACILITYID="b",
                OPERATINGVOLTAGE=7200,
                PHASEDESIGNATION=4,
                MEASUREDLENGTH=1010,
            ),
            drawn((0, 0), (610, 305), **wire | {"LIFECYCLESTATUS": "Proposed"}, FACILITYID="c"),
        ],
        "Fuse": [drawn((610, 0.5), FACILITYID="f", LINKSIZE="40T", NORMALPOSITION_A=1)],
        "Transformer": [
            drawn((610, 305), FACILITYID="t", RATEDKVA=50, OPERATINGVOLTAGE=7200, LOWSIDEVOLTAGE=240)
        ],
        "ServicePoint": [drawn((640, 300), FACILITYID=name) for name in "pq"],
    }


def test_qgis2opendss_layers_need_no_mapping_and_the_draft_gives_the_same(tmp_path):
    path = write(tmp_path / "in", qgis2opendss(), "shp", "EPSG:32619", SANTIAGO)
    network = imported(path)
    assert set(network["buses"].kv) == {12.47, 0.24, 0.208}
    assert network["transformers"][["kva", "phases"]].to_numpy().tolist() == [[25, "B"], [112.5, "ABC"]]
    assert network["transformers"].vector_group[1] == "YNyn0"
    assert row(network, "lines", "Lineas_BT.1").phases == "B"
    assert network["customers"][["average_kw", "peak_kw"]].to_numpy().ravel() == pytest.approx(
        [0.4, 1, 10, 25]
    )
    assert network["customers"].category.tolist() == ["residential", "commercial"]
    assert buses("Lineas_BT.1 Cargas.1", "Transformadores.2.lv Cargas.2") < meetings(network)
    assert noted(network, "NOMVOLT in Lineas_MT_aereas are read as kv 210: 12.47", "warning") == set()
    assert noted(network, "not used: Postes", "warning") == set()
    cli("template", tmp_path / "m.toml", "--layers", path)
    assert "a street" not in (tmp_path / "m.toml").read_text() + str(network.assumptions)
    again = imported(path, mapping=tmp_path / "m.toml")
    assert all(again[table].equals(network[table]) for table in network.tables)
    cli("template", tmp_path / "m.toml", "--layers", path, status=2)


@pytest.mark.parametrize("form", ["gpkg", "shp"])
def test_esri_layers_need_no_mapping(tmp_path, form):
    network = imported(write(tmp_path, esri(), form, "EPSG:2263", (-74, 40.7)))
    assert set(network["buses"].kv) == {12.47, 0.24}
    assert network["lines"].length_km.sum() == pytest.approx(3030 * 0.0003048)
    assert (row(network, "lines", "b").phases, row(network, "transformers", "t").phases) == ("A", "A")
    assert row(network, "devices", "f")[["branch", "curve", "pickup_a", "normally_open"]].tolist() == [
        "b",
        "t",
        40,
        False,
    ]
    assert network["customers"].peak_kw.tolist() == pytest.approx([50 * 0.5 * 0.92 / 2] * 2)


MAPPING = """
source_at = [[2.3, 48.8]]
catalogue = "ours.csv"
[[lines]]
layer = "a"
id = "N"
kv = { column = "U", values = { 1 = 11 } }
conductor = "W"
length_km = { column = "D", unit = "mi" }
[[lines]]
layer = "b"
skip = { N = "gone" }
kv = 11
kind = { value = "cable" }
r1_ohm_km = { column = "R", unit = "ohm/kft" }
x1_ohm_km = 0.1
[[customers]]
layer = "c"
peak_kw = { column = ["P", "Q"], unit = "MW" }
"""


@pytest.fixture
def mapped(tmp_path):
    layers = {
        "a": [drawn((0, 0), (1600, 0), N="007", U=1, W="k7", D="1,0")],
        "b": [drawn((1600, 0), (1700, 0), N="x", R=0.3048), drawn((0, 0), (1700, 0), N="gone")],
        "c": [drawn((1700, 0), P=0.1, Q=0.2)],
    }
    path = write(tmp_path / "in", layers)
    (tmp_path / "ours.csv").write_text("Name;r1_ohm_km;x1_ohm_km;rating_a;Remarks\nK7;0,25;0,35;300;old\n")

    def read(old="", new=""):
        assert old in MAPPING
        (tmp_path / "m.toml").write_text(MAPPING.replace(old, new, 1))
        return imported(path, mapping=tmp_path / "m.toml")

    return read


def test_a_mapping_gives_columns_codes_units_and_constants(mapped):
    network = mapped()
    lines = network["lines"]
    assert lines["id"].tolist() == ["007", "b.1"]
    assert lines[["length_km", "r1_ohm_km", "x1_ohm_km"]].to_numpy().ravel() == pytest.approx(
        [1.609344, 0.25, 0.35, 0.1, 1, 0.1]
    )
    assert (lines.kind[1], lines.rating_a[0], set(network["buses"].kv)) == ("cable", 300, {11})
    assert network["customers"].peak_kw[0] == pytest.approx(300)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"mi"', '"furlong"', "Unknown unit 'furlong'. The units of length_km are km, m"),
        ('"mi"', '"?"', "column D: The unit is unknown"),
        ("1 = 11", '1 = "?"', "which kv is meant by '1'"),
        ("1 = 11", "2 = 11", "a.geojson, row 1, id 007, column U: '1' has no meaning given"),
        ('layer = "b"', 'layer = "bb"', "no layer 'bb'"),
        ("conductor =", "conducter =", "Did you mean 'conductor'"),
        ('{ value = "cable" }', '"cable"', 'write { value = "cable" }'),
        ('"D", unit', '"W", unit', "column W: 'k7' is not a number"),
        ("source_at", "#", "No layer is mapped as sources"),
        ('unit = "MW"', 'units = "MW"', "Unknown key"),
    ],
)
def test_a_mistake_in_a_mapping_gets_one_message(mapped, old, new, words):
    with pytest.raises(gridrisk.InputError) as error:
        mapped(old, new)
    assert len(error.value.problems) == 1 and words in str(error.value)


def test_a_column_in_an_unknown_or_wrong_unit_is_not_passed_over(tmp_path):
    layers = village()
    layers["customers"] = [point("mill", 1400, 300, kv=20, peak_hp=500)]
    with pytest.raises(gridrisk.InputError, match="column peak_hp: The unit is unknown"):
        imported(write(tmp_path, layers))
    layers = village() | {
        "lines": [line(f"L{i}", (400 * i, 0), (400 * i + 400, 0), length_km=400) for i in range(5)]
    }
    with pytest.raises(gridrisk.InputError, match="1000 times those that are drawn"):
        imported(write(tmp_path, layers))


def test_an_odd_feature_is_left_out_and_a_repeated_one_counts_once(tmp_path):
    layers = village()
    layers["customers"] += [point("odd", 1000, 0, kv=20, peak_kw="lots"), layers["customers"][1]]
    layers["customers"] += [point(f"c{i}", 1000, 0, kv=20, peak_kw=10) for i in range(25)]
    layers["lines"].append(line("lost", (0, 0), (1, 1)) | {"shape": None})
    network = imported(write(tmp_path, layers))
    assert network["customers"].peak_kw.sum() == 780
    assert {each.ids for each in network.assumptions if "lots" in each.value} == {("odd",)}
    assert (noted(network, "no shape"), noted(network, "repeat")) == ({"lost"}, {"shop"})


def test_with_no_customers_each_transformer_has_one(tmp_path):
    layers = village()
    del layers["customers"]
    assert imported(write(tmp_path, layers))["customers"][["bus", "peak_kw"]].to_numpy().tolist() == [
        ["T1.lv", 184]
    ]


@pytest.mark.parametrize(
    ("name", "metal", "mm2"),
    [
        ("ACSR 1/0", "ACSR", 53.5),
        ("Raven", "ACSR", 53.5),
        ("3#4/0 CAA", "ACSR", 107.2),
        ("336,4 MCM CA", "Al", 170.5),
        ("#2 Cu", "Cu", 33.6),
        ("3x(1x240) Al XLPE 12/20 kV", "Al", 240),
        ("NA2XS2Y 1x185 RM/25 12/20 kV", "Al", 185),
        ("94-AL1/15-ST1A 20.0", "ACSR", 94),
        ("O_AM_54", "AAAC", 54),
        ("Cu 16mm²", "Cu", 16),
        ("AAAC 1/0", "AAAC", 62.2),
    ],
)
def test_a_name_tells_its_metal_and_size(name, metal, mm2):
    found = metal_named(name)
    assert (found.name, found.area_mm2) == (metal, pytest.approx(mm2, abs=0.1))


@pytest.mark.parametrize("name", ["C1023", "150", "Al", "TYPE 4", ""])
def test_a_code_tells_nothing(name):
    assert metal_named(name) is None


def test_conductors_by_name_are_near_pandapowers_standard_types(tmp_path):
    types = pandapower.std_types.basic_line_std_types()
    names = {
        "NA2XS2Y 1x185 RM/25 12/20 kV": 20,
        "NA2XS2Y 1x95 RM/25 12/20 kV": 20,
        "94-AL1/15-ST1A 20.0": 20,
        "48-AL1/8-ST1A 20.0": 20,
        "NAYY 4x150 SE": 0.4,
        "NAYY 4x50 SE": 0.4,
    }
    layers = village()
    for number, (name, kv) in enumerate({**names, "C1023": 20}.items()):
        layers["lines"].append(drawn((2000, 0), (2100, 10 + number), id=name, conductor=name, kv=kv))
    network = drafted(write(tmp_path, layers))
    for name in names:
        ours, theirs = row(network, "lines", name), types[name]
        # Theirs leaves out the losses in a cable's screens.
        assert ours.r1_ohm_km == pytest.approx(theirs["r_ohm_per_km"], rel=0.05), name
        assert ours.x1_ohm_km == pytest.approx(theirs["x_ohm_per_km"], rel=0.1), name
        assert ours.kind == {"cs": "cable", "ol": "overhead"}[theirs["type"]]
    assert row(network, "lines", next(iter(names))).c0_nf_km == pytest.approx(273, rel=0.1)
    assert noted(network, "'C1023' is not known", "warning") == {"C1023"}


def test_a_users_wire_gives_the_textbook_reactance(tmp_path):
    layers = village()
    layers["lines"][0] = drawn((0, 0), (1000, 0), id="L1", conductor="w", kv=20)
    path = write(tmp_path / "in", layers)
    (mapping,) = gridrisk.write_template(tmp_path / "m.toml", layers=path)
    mapping.write_text(
        mapping.read_text() + "w = { r_ohm_km = 0.2, diameter_mm = 18, gmr_mm = 7, spacing_m = 2 }\n"
    )
    found = row(drafted(path, mapping=mapping), "lines", "L1")
    assert (found.r1_ohm_km, found.x1_ohm_km) == pytest.approx(
        (0.2, 2 * math.pi * 50 * 2e-4 * math.log(2 / 0.007))
    )
