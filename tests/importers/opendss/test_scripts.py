"""The language, includes, containment and limits."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from gridrisk.errors import GridriskError, InputError
from gridrisk.files.importing import read_networks
from gridrisk.prepare.defaults import Defaults
from gridrisk_importers import opendss
from gridrisk_importers.opendss import containment, limits
from gridrisk_importers.opendss.child import load
from gridrisk_importers.opendss.conversion import convert
from gridrisk_importers.opendss.engine import Engine
from gridrisk_importers.opendss.master import find_master
from gridrisk_importers.opendss.syntax import parameters, quoted
from support.cli import cli
from support.scripts import FEEDER, SOURCE, noted, ohms, row

SECRET = "hunter2"
SECRETS = f"root:{SECRET}:0:0\n{SECRET}=1\npassword={SECRET}\nnew {SECRET}.x\n{SECRET} 1 2\nedit {SECRET}\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    "line",
    [
        "New Line.x a b oh 3",
        "new object=LINE.X bus1 = a, bus2 = b, linec=OH len=(1 2 +) // length=9",
        "n 'Line.x' a b\n! between\n~ linecode=oh\nmore length={6 2 /} !length=9",
        "New Line.x a b oh\n/* New Line.y a c\nLine.x.length=9 */\nLine.x.length=3",
        "New Line.x a b oh\nNew Line.y a c\nSelect Line.x\nlength=3",
        "var @km=3 @to=b\nNew Line.x a @to.1.2.3 oh @km",
        "New Line.x a b oh\nBatchEdit Line.^X length=3",
        "New Line.x a b oh 9\nNew Line.x length=3",
        "New Line.x a b oh 3\nSolve\nShow voltages\nClear",
    ],
)
def test_ways_to_write_the_same_line(imported, line):
    network = imported(FEEDER + line)
    assert row(network, "lines", "x").to_bus == "b" and ohms(network, "x") == approx(0.9 + 1.2j)
    assert row(network, "lines", "trunk").length_km == 2


def test_a_model_from_windows(imported, tmp_path):
    write(
        tmp_path,
        {
            "Data/LINES.DSS": "New Line.São a b oh 1 ! ±\r\nRedirect ..\\more loads.txt\r\n\x1a".encode(
                "cp1252"
            ),
            "More Loads.txt": "New Load.wide bus1=b kw=1\r\n".encode("utf-16"),
            "Data/odd.dss": b"! \x81\nNew Load.z\xc3\xa9ro bus1=b kw=1\x00\n",
        },
    )
    network = imported(f'{FEEDER}Redirect data\\lines.dss\nRedirect "C:\\Users\\me\\model\\Data\\Odd"')
    assert list(network["lines"]["id"]) == ["trunk", "são"]
    assert list(network["customers"]["id"]) == ["near", "wide", "zéro"]


def test_compile_changes_the_folder_and_redirect_does_not(imported, tmp_path):
    write(tmp_path, {"sub/a.dss": "", "sub/l.dss": "New Load.sub bus1=a", "l.dss": "New Load.top bus1=a"})
    network = imported(f"{FEEDER}Redirect sub/a.dss\nRedirect l.dss\nCompile (sub/a.dss)\nRedirect l.dss")
    assert list(network["customers"]["id"]) == ["near", "top", "sub"]


def test_errors_in_unused_parts_are_warnings(imported):
    network = imported(
        f"""{FEEDER}New Monitor.m _current element=Line.nope
        New Loadshape.s npts=9 mult=(file=missing.csv)
        New InvControl.i mode=nonsense
        New Linecode.spare r1=abc
        New Generator.g bus1=a kw=500 Rneut=5
        Load.near.yearly=nope
        Redirect Loadshapes.dss
        BusCoords gone.csv
        AllocateLoads"""
    )
    assert list(network["generators"]["id"]) == ["g"]
    assert noted(network, "'rneut' is unknown") == ["generator.g"]
    assert noted(network, "Errors in elements") == ["linecode.spare", "invcontrol.i"]
    assert noted(network, "Missing files") == ["Loadshapes.dss", "master.dss:12"]
    assert noted(network, "allocateloads") == ["master.dss:13"]


def test_errors_in_used_parts_come_together_with_their_rows(imported):
    with pytest.raises(InputError) as caught:
        imported(
            f"""{FEEDER}New Line.x a b linecode=nope
            New Line.y a c length=abc
            New Line.z a d length=1,5
            New Line.big a e phases=2000000
            New Line.node a.1 f.-1"""
        )
    found = [(problem.row, problem.id, problem.message) for problem in caught.value.problems]
    assert found == [
        (5, "line.x", "Its linecode 'nope' cannot be used"),
        (6, "line.y", "OpenDSS rejects its property length"),
        (7, "line.z", "A number has a decimal comma"),
        (8, "line.big", "Property phases is out of range"),
        (9, "line.node", "Property bus2 is not a bus with its nodes"),
    ]


ACTIONS = """
Set DataPath={out} Log=yes Recorder=yes DemandInterval=yes Tracecontrol=yes QueryLog=yes Editor=touch
se data={out} dem=y
New EnergyMeter.m Line.trunk 1 save
New Monitor.m Line.trunk Action=save
New Loadshape.s npts=1 mult=[1] action=dblsave
New Generator.g bus1=a model=6 UserModel=libm.so.6 userd=(a=1) debugt=yes ShaftModel=libm.so.6
New Generator.h bus1=a D=1 libm.so.6 x libm.so.6 x 0 yes
New Storage.s bus1=a DynaDLL=libm.so.6 DebugTrace=yes
New Relay.r Line.trunk DebugTrace=yes
var @x=yes
Generator.g.debugtrace=@x
BatchEdit Generator..* debugtrace=yes
Solve mode=daily
Show voltages
sh currents
Export voltages {out}/v.csv
Save circuit dir={out}/saved
Dump
DOScmd touch {out}/ran
FileEdit {out}/v.csv
AlignFile master.dss
"""


def test_a_script_writes_and_runs_nothing(tmp_path, monkeypatch):
    write(tmp_path, {"model/master.dss": FEEDER + ACTIONS.format(out=tmp_path)})
    monkeypatch.chdir(tmp_path)
    before = contents(tmp_path)
    (network,) = read_networks("model")
    assert network.name == "small" and list(network["generators"]["id"]) == ["g", "h", "s"]
    assert contents(tmp_path) == before


def test_the_engine_is_told_only_what_defines_the_circuit(imported, tmp_path, monkeypatch):
    told, run = [], Engine.run
    monkeypatch.setattr(Engine, "run", lambda self, *words: told.append(words) or run(self, *words))
    imported(FEEDER + ACTIONS.format(out=tmp_path))
    assert {command for command, _, _ in told} == {"new", "edit"}
    given = {name for _, target, values in told if target.startswith(("gen", "sto")) for name, _ in values}
    assert given == {"bus1", "model"} and "libm" not in str(told)


@given(st.text(" \t,=!/|~@()[]{}'\"ab1.", max_size=12))
@settings(max_examples=300)
def test_a_value_cannot_break_out_of_its_quotes(text):
    for _, value in parameters(text):
        assert parameters(f"x={quoted(value)} y=1") == [("x", value), ("y", "1")]


@pytest.mark.parametrize(
    "line",
    [
        "Redirect ../private.txt",
        "BusCoords ../private.txt",
        "New Transformer.t buses=[file=../private.txt]",
        "New Transformer.t buses=[a b] kvs=(file=../private.txt)",
        "New TCC_Curve.c c_array=(file=../private.txt)\nNew Fuse.f Line.trunk FuseCurve=c",
    ],
)
def test_nothing_echoes_another_file(imported, tmp_path, line):
    write(tmp_path, {"private.txt": SECRETS, "model/inner.dss": line})
    try:
        network = imported(f"{FEEDER}Redirect model/inner.dss")
        shown = str(network.assumptions) + "".join(table.to_csv() for table in network.tables.values())
    except InputError as error:
        shown = str(error)
    assert SECRET not in shown and "password" not in shown


@pytest.mark.parametrize(
    ("files", "limit", "message"),
    [
        ({}, {}, "row 5: The included file 'a.dss' is missing"),
        ({"a.dss": "Redirect master.dss"}, {}, "master.dss includes itself"),
        (
            {"a.dss": "Redirect 0", **{f"{n}.dss": f"Redirect {n + 1}" for n in range(30)}},
            {},
            "limit of 20 deep",
        ),
        ({"a.dss": "!" * 2000}, {"FILE_MB": 0.001}, "over the limit of 0.001 MB"),
        ({"a.dss": "Redirect b\n" * 9, "b.dss": "!" * 200}, {"TOTAL_MB": 0.001}, "0.001 MB in all"),
        ({"a.dss": "Redirect b\n" * 9, "b.dss": ""}, {"FILES": 5}, "limit of 5 files"),
        ({"a.dss": "New Load.x\n" * 9}, {"ELEMENTS": 8}, "limit of 8 elements"),
        ({"a.dss": bytes(range(256)) * 9}, {}, "not text"),
    ],
)
def test_limits_and_broken_includes(imported, tmp_path, monkeypatch, files, limit, message):
    write(tmp_path, files)
    for name, value in limit.items():
        monkeypatch.setattr(limits, name, value)
    with pytest.raises(InputError, match=message):
        imported(f"{FEEDER}Redirect a.dss")


def test_a_script_that_never_ends_is_stopped(master, monkeypatch):
    master.write_text(f"{FEEDER}New Load.{'a' * 60}b bus1=a\nBatchEdit 'Load.(a+)+$' kw=1")
    monkeypatch.setattr(limits, "SECONDS", 1)
    with pytest.raises(InputError, match="longer than the limit of 1 s"):
        next(read_networks(master))


def test_an_engine_that_dies_or_is_missing_gives_a_message(master, monkeypatch):
    master.write_text(FEEDER)
    monkeypatch.setattr(containment.subprocess, "run", lambda *_, **__: None)
    with pytest.raises(InputError, match="engine stopped"):
        containment.load_contained(master)
    monkeypatch.setitem(containment.sys.modules, "dss", None)
    with pytest.raises(GridriskError, match=r"\[opendss\]"):
        containment.load_contained(master)


@pytest.mark.parametrize(
    ("files", "found"),
    [
        ({"lines.dss": "", "deep/feeder.txt": SOURCE}, "deep/feeder.txt"),
        ({"source.dss": SOURCE, "all.dss": "redirect SOURCE.dss"}, "all.dss"),
        ({"Master.dss": SOURCE, "Master-unbal.dss": SOURCE, "run.dss": "Compile (master.dss)"}, "Master.dss"),
        ({"Master.dss": SOURCE, "feeder1/Master.dss": SOURCE}, "Master.dss"),
    ],
)
def test_a_folder_gives_its_master(tmp_path, files, found):
    write(tmp_path, files)
    assert opendss.detect(tmp_path) and find_master(tmp_path)[0] == tmp_path / found


def test_an_unclear_folder_or_a_part_names_the_choices(tmp_path):
    write(
        tmp_path, {"north.dss": FEEDER, "south.dss": FEEDER, "lines.dss": "New Line.x a b", "notes.txt": "no"}
    )
    assert not opendss.detect(tmp_path / "notes.txt")
    for path in (tmp_path, tmp_path / "lines.dss"):
        with pytest.raises(InputError, match=r"Import one of: north\.dss, south\.dss"):
            next(read_networks(path))


WHOLE = f"""{FEEDER}New Line.sw a b switch=y
New Recloser.r Line.sw PhaseTrip=200 GroundDelayed=d GroundTrip=90 RecloseIntervals=(1 2)
New Transformer.t windings=3 buses=[b c.1.2.3.4 d] conns=[delta wye wye] kvs=[12.47 4.16 .48] xhl=6
New Reactor.n phases=1 bus1=c.4 r=2 x=1
New Line.one c.2 e.2 phases=1 rmatrix=[1] xmatrix=[1] length=300 units=ft faultrate=.001
New Transformer.u phases=1 windings=3 buses=[e.2 f.1.0 f.0.2] kvs=[2.4 .12 .12] kvas=[25 25 25]
New Transformer.r phases=1 buses=[a.1.2 g.1.2] kvs=[12.47 12.47] xhl=.1
New TCC_Curve.c 2 [2 20] [9 .1]
New Fuse.f Transformer.u 1 FuseCurve=c RatedCurrent=15
New Load.house phases=2 bus1=f.1.2 kv=.208 kw=4 numcust=2
New Generator.g bus1=d kv=.48 kw=200 xdpp=.2
Open Line.one 2 2
Set voltagebases=[12.47 4.16 .48]
"""
PIECES = re.findall(r"[\w%]+|.", WHOLE, re.DOTALL)
JUNK = [
    "",
    "0",
    "-1",
    "1e308",
    "nan",
    "4",
    "1",
    "a",
    "b",
    ".",
    "=",
    "(",
    "]",
    '"',
    "\n",
    "\n~ ",
    "é",
    "delta",
    "like=",
]
DAMAGE = st.lists(st.tuples(st.integers(0, len(PIECES) - 1), st.sampled_from(JUNK)), min_size=1, max_size=3)


def damaged(changes):
    return "".join(dict(changes).get(index, piece) for index, piece in enumerate(PIECES))


@given(changes=DAMAGE)
@settings(max_examples=60)
def test_a_damaged_script_gives_a_network_or_a_placed_message(tmp_path_factory, changes):
    master = tmp_path_factory.getbasetemp() / "damaged.dss"
    master.write_text(damaged(changes), encoding="utf-8")
    try:
        network = convert(load(master), "damaged", Defaults())
    except InputError as error:
        assert all(problem.file and problem.remedy for problem in error.problems)
    else:
        assert set(network["customers"].bus) <= set(network["buses"]["id"])


@given(changes=DAMAGE)
@settings(max_examples=4)
def test_a_damaged_script_is_stored_whole_or_not_at_all(tmp_path_factory, changes):
    folder = tmp_path_factory.mktemp("damaged")
    (folder / "master.dss").write_text(damaged(changes), encoding="utf-8")
    outcome = cli("import", folder / "master.dss", "--name", "x", "--db", folder / "x.db", status=None)
    assert outcome.status in (0, 2) and "engine stopped" not in outcome.err, outcome.err
    if (folder / "x.db").exists():
        stored = cli("networks", "--db", folder / "x.db", "--format", "json").json
        assert len(stored) == (outcome.status == 0)
