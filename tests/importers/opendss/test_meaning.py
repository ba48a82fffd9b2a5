"""What a script means to OpenDSS is used or warned of. The expected states and loads are the engine's."""

import numpy as np
import pytest
from dss import DSS
from pytest import approx

from gridrisk.errors import InputError
from gridrisk_importers.opendss.child import load
from gridrisk_importers.opendss.classing import COMMANDS, KINDS, OPTIONS, PROPERTIES
from gridrisk_importers.opendss.engine import Engine
from gridrisk_importers.opendss.vocabulary import ADDED
from support.opendss import Reference
from support.scripts import FEEDER, noted, ohms, row

FAR = f"{FEEDER}New Line.sw a b switch=y\nNew Load.far bus1=b kv=12.47 kw=9\n"


def test_every_name_of_the_engine_has_exactly_one_end():
    engine = Engine()
    lists = [(COMMANDS, engine.commands), (OPTIONS, engine.options), (KINDS, engine.classes)]
    lists += [(PROPERTIES[kind], [*known, *ADDED.get(kind, ())]) for kind, known in engine.properties.items()]
    assert len(lists) == len(KINDS.used) + 3 and len(engine.classes) == len(DSS.Classes)
    for ends, known in lists:
        assert known and [name for name in known if sum(name in each for each in ends) != 1] == []
        assert ends.warned <= set(known)


def test_what_is_not_applied_is_warned_of(imported):
    network = imported(
        f"""{FEEDER}New Isource.i bus1=a amps=9
        New IndMach012.motor bus1=a kw=500
        New PVSystem.pv bus1=a controlmode=gfm
        New Storage.usual bus1=a controlmode=GFL
        New EnergyMeter.m Line.trunk int_rate=2
        New Transformer.t buses=[a t] kvs=[12.47 .48] basefreq=50
        New Load.cut bus1=a yearly="" kw=3
        Open Transformer.t 1 2
        Set year=9 loadmult=1.00 cktmodel=multiphase
        Set nosuch=1
        Edit Load.* kw=5"""
    )
    assert noted(network, "change the circuit in OpenDSS") == ["i", "motor"]
    assert sorted(noted(network, "changes what OpenDSS")) == ["energymeter.m", "pvsystem.pv", "transformer.t"]
    assert noted(network, "empty value") == ["load.cut"]
    assert noted(network, "only some conductors open") == ["transformer.t"]
    assert noted(network, "Option") == ["master.dss:13", "master.dss:14"]
    assert noted(network, "not defined") == ["master.dss:15"]


@pytest.mark.parametrize(
    ("commands", "is_open", "warning"),
    [
        ("New SwtControl.c Line.sw 1 state=open\nClose Line.sw 1", False, "normal state"),
        ("New SwtControl.c Line.sw 1 Normal=closed State=open", True, "normal state"),
        ("New SwtControl.c Line.sw 1 action=open\nClose Line.sw 1", True, ""),
        ("New SwtControl.c Line.sw 1 lock=yes state=open", False, "locked before"),
        ("New SwtControl.c Line.sw 1 Normal=open State=closed\nSolve mode=snap", True, ""),
        ("New Recloser.c Line.sw 1 PhaseTrip=900 state=open\nDisable Recloser.c", True, ""),
        ("Open Line.sw 1\nNew Fuse.c Line.sw 1 RatedCurrent=65", False, "a control then closed"),
    ],
)
def test_a_switch_ends_as_opendss_solves_it(imported, master, commands, is_open, warning):
    network = imported(FAR + commands)
    assert network["devices"].normally_open.any() == is_open
    assert ("b" not in Reference(master).supplied()) == is_open
    assert noted(network, warning) if warning else not noted(network, "normal state")


@pytest.mark.parametrize(
    "points", ["mult=[150 420 300]", "mult=(file=kw.csv)", "csvfile=kw.csv", "mult=(sngfile=kw.sng)"]
)
def test_a_shape_in_kw_sets_the_load_to_its_peak(master, tmp_path, points):
    (tmp_path / "kw.csv").write_text("150\n420\n300\n")
    np.array([150, 420, 300], "<f4").tofile(tmp_path / "kw.sng")
    master.write_text(
        f"""{FEEDER}New Loadshape.meter npts=3 interval=1 {points} useactual=yes
        Load.near.daily=meter
        New Load.own bus1=a yearly=meter kw=7"""
    )
    assert {each.name: each.kw for each in load(master).loads} == Reference(master).kw
    assert Reference(master).kw == {"near": 420, "own": 7}


def test_a_shape_in_kw_that_cannot_be_read_is_named(imported):
    network = imported(f"{FEEDER}New Loadshape.m mult=(file=gone.csv) useactual=y\nLoad.near.yearly=m")
    assert noted(network, "cannot be read") == ["load.near"]


@pytest.mark.parametrize(
    ("option", "hz"), [("DefaultBaseFrequency=60", 60), ("BaseFrequency=60", 60), ("DefaultBaseFreq=50", 50)]
)
def test_the_frequency_may_be_set_after_the_circuit(imported, option, hz):
    network = imported(FEEDER.replace("\n", f"\nSet {option}\n", 1))
    assert network["sources"].frequency_hz[0] == hz and ohms(network, "trunk") == approx(0.6 + 0.8j)
    assert bool(noted(network, "base frequency is not")) == (hz == 50)


def test_variables_count_in_formulas_arrays_and_names(imported):
    network = imported(
        f"""{FEEDER}var @k=2 @hv=12.47 @lv=.48 @near=a @far=b @line=trunk
        Edit Line.@line length=(1.5 @k *)
        New Transformer.t buses=[@near.1.2.3, @far] kvs=[@hv @lv]"""
    )
    assert row(network, "lines", "trunk").length_km == 3
    assert network["buses"].set_index("id").kv.to_dict() == {"s": 12.47, "a": 12.47, "b": 0.48}


@pytest.mark.parametrize(
    ("device", "pickup_a", "warned"),
    [
        ("Fuse.d Line.trunk curvemultiplier=25 ratedcurrent=100", 25, []),
        ("Fuse.d Line.trunk ratedcurrent=100 curvemultiplier=25 interruptingrating=8000", 25, []),
        ("Recloser.d Line.trunk phfastpickup=200 ratedcurrent=630", 200, []),
        ("Recloser.d Line.trunk phfastpickup=200 phslowpickup=300", 300, ["d"]),
    ],
)
def test_settings_of_later_releases(imported, device, pickup_a, warned):
    network = imported(f"{FEEDER}New {device}")
    assert row(network, "devices", "d").pickup_a == pickup_a and noted(network, "Property") == warned


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("Redirect lines.dss", ["LINES.dss", "Lines.dss"]),
        ("BusCoords data/xy.csv", ["DATA/xy.csv", "Data/xy.csv"]),
        ("New TCC_Curve.c c_array=(file=c.csv)", ["C.CSV", "C.csv"]),
    ],
)
def test_a_name_that_fits_two_files_is_refused(imported, tmp_path, command, files):
    for path in (tmp_path / name for name in files):
        if path.exists():
            pytest.skip("this file system does not tell letter cases apart")
        path.parent.mkdir(exist_ok=True)
        path.touch()
    both = " and ".join(name.split("/")[0] for name in files)
    with pytest.raises(InputError, match=f"row 5: The name .* fits {both}"):
        imported(FEEDER + command)


POLE = "New Transformer.odd phases=1 buses=[a.3 y.1] kvs=[7.2 .24] kvas=[10 10] xhl=2"
HUT = "New Load.hut phases=1 bus1=y.1 kv=.24 kw=1"
SPUR = "New Line.spur a y oh 1"


@pytest.mark.parametrize(
    "odd",
    [
        f"{POLE} kvs=[12.7 .24]",
        f"{POLE} xhl=2000",
        f"{POLE} kvas=[0 0]",
        "New Line.odd a y oh -1",
        f"{SPUR}\nNew Fuse.odd Line.spur fusecurve=nosuch ratedcurrent=9",
    ],
)
def test_one_odd_element_does_not_refuse_the_feeder(read, odd):
    network = read(f"{FEEDER}{odd}\n{HUT}")
    assert list(network["customers"]["id"]) == ["near", "hut"]
    assert "odd" in noted(network, "Left out of the model") + noted(network, "over 100%")


def test_odd_elements_under_many_customers_are_refused_together(read):
    with pytest.raises(InputError) as caught:
        read(
            f"""{FEEDER}{POLE} kvs=[12.7 .24]
            {HUT} kw=90
            New Fuse.f Line.trunk fusecurve=tlnk ratedcurrent=9
            New Transformer.soft buses=[a z] kvs=[12.47 .48] xhl=2000"""
        )
    found = {(problem.id, problem.row) for problem in caught.value.problems}
    assert found == {("transformer.odd", 5), ("fuse.f", 7), ("soft", None)}
