"""Sources, generators, loads and coordinates."""

import pytest
from pytest import approx

from support.opendss import Fault, differences
from support.scripts import FEEDER, noted, row

FAULTS = [Fault("a", "3ph", "ABC"), Fault("a", "lg", "A", 1), Fault("a", "llg", "BC")]
SINGLE_PHASE = "".join(
    f"{verb} phases=1 bus1=s.{node} basekv=7.2 angle={120 - 120 * node} r1=.1 x1=1 r0=.1 x0=1\n"
    for node, verb in enumerate(["Edit Vsource.source", "New Vsource.b", "New Vsource.c"], 1)
)


@pytest.mark.parametrize(
    "sources",
    [
        "Vsource.source.x1r1=10 x0r0=2",
        "Edit Vsource.source isc3=8000 isc1=500",
        "Edit Vsource.source z1=[.1 1] z0=[.5 2]",
        "Edit Vsource.source r1=0 x1=1e-6 r0=0 x0=1e-6",
        "Edit Vsource.source r1=.1 x1=1 r0=0 x0=1e7",
        "Edit Vsource.source bus2=s.4.4.4\nNew Reactor.n phases=1 bus1=s.4 r=8 x=0",
        "New Line.x a b oh 3\nNew Vsource.other bus1=b basekv=12.47 mvasc3=80 mvasc1=60",
        "Edit Vsource.source pu=1.04 angle=40 bus1=s.2.3.1",
        "New Line.x a b oh 3\nNew Vsource.other bus1=b basekv=12.47 pu=1.03 angle=-4 mvasc3=80 mvasc1=60",
        SINGLE_PHASE,
    ],
)
def test_sources_agree_with_opendss(imported, master, sources):
    network = imported(f"{FEEDER}Load.near.conn=delta\n{sources}")
    currents, voltages = differences(master, network, FAULTS)
    assert abs(currents).max() < 2e-3 and voltages.max() < 2e-3


def test_the_engines_default_source_is_on_record(imported):
    network = imported(FEEDER.replace("mvasc3=200 mvasc1=180", "pu=1.05"))
    assert network["sources"].mva_3ph[0] == approx(2000)
    assert noted(network, "no source strength (mva_3ph)") == ["source"]


def test_generators_are_machines_or_inverters(imported):
    network = imported(
        f"""{FEEDER}New Generator.hydro bus1=a kw=900 kva=1100 xdpp=.15
        New Generator.limited bus1=a kw=500 model=7
        New Generator.pv_roof bus1=a kw=500
        New PVSystem.farm bus1=a kva=750
        New Storage.off bus1=a enabled=no"""
    )
    assert network["generators"].set_index("id").kind.to_dict() == {
        "hydro": "synchronous",
        **dict.fromkeys(["limited", "pv_roof", "farm"], "inverter"),
    }
    assert row(network, "generators", "hydro")[["kva", "x_percent"]].tolist() == approx([1100, 15])


@pytest.mark.parametrize(
    ("load", "phases", "connection", "peak_kw"),
    [
        ("bus1=a conn=delta kva=100 pf=.9", "ABC", "delta", 90),
        ("phases=1 bus1=a.2 pf=1 xfkva=50 allocationfactor=.5", "B", "wye", 25),
        ("phases=1 bus=a.3.1 kw=4", "CA", "delta", 4),
        ("phases=1 bus1=a.2.3.4 conn=delta kw=4", "BC", "delta", 4),
        ("phases=1 bus1=a.3.4 conn=delta kw=4", "C", "wye", 4),
        ("2 a.1.2 12.47 7", "AB", "wye", 7),
    ],
)
def test_a_load_sees_the_nodes_it_lies_between(imported, load, phases, connection, peak_kw):
    found = row(imported(f"{FEEDER}New Load.Café {load}"), "customers", "café")
    assert found[["phases", "connection", "peak_kw"]].tolist() == [phases, connection, approx(peak_kw)]


def test_a_load_gives_its_count_energy_and_class(imported):
    network = imported(
        f"{FEEDER}New Load.x bus1=a kwh=7200 numcust=12 yearly=Commercial_SM\nLoad.near.daily=common"
    )
    assert row(network, "customers", "x")[["count", "average_kw", "category"]].tolist() == [
        12,
        10,
        "commercial",
    ]
    assert row(network, "customers", "near").category is None


def test_an_island_stays_in_the_network_and_is_reported(imported):
    network = imported(
        f"""{FEEDER}New Load.alone phases=1 bus1=nowhere.1 kv=.127 kw=1
        New Transformer.t buses=[p q] kvs=[4.16 .48]
        New Load.cut bus1=q kv=.48 kw=1"""
    )
    assert network["buses"].set_index("id").kv[["nowhere", "p", "q"]].tolist() == [0.22, 4.16, 0.48]
    assert noted(network, "No source reaches these customers") == ["alone", "cut"]


@pytest.mark.parametrize(
    ("command", "text", "columns", "expected"),
    [
        ("BusCoords", "! places\nS, 100, 200\nA 300\t400\nother 1 2\nbad line", ["x", "y"], [300, 400]),
        (
            "BusCoords",
            "s -48.2637 -18.9305\na -48.2601 -18.9168",
            ["longitude", "latitude"],
            [-48.2601, -18.9168],
        ),
        (
            "LatLongCoords",
            "s 51.5012 -0.1234\na 51.5034 -0.1211",
            ["longitude", "latitude"],
            [-0.1211, 51.5034],
        ),
    ],
)
def test_coordinates(imported, tmp_path, command, text, columns, expected):
    (tmp_path / "xy.csv").write_text(text)
    assert row(imported(f"{FEEDER}{command} XY.csv"), "buses", "a")[columns].tolist() == expected
