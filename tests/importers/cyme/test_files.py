"""The forms that a model comes in, and damaged ones."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.errors import InputError
from gridrisk.files.importing import ImportOptions
from gridrisk_importers import cyme
from gridrisk_importers.cyme import vocabulary
from support.cli import cli
from support.cyme import Export, imported

STUDY = Path(__file__).with_name("small.sxst")


def assert_same(first, second, tables=("buses", "sources", "lines", "transformers", "customers")):
    for table in tables:
        pd.testing.assert_frame_equal(first[table], second[table])


def test_every_form_of_an_export_gives_the_same(model, tmp_path):
    folder = model.write(tmp_path / "export")
    (folder / "converted").mkdir()
    (folder / "converted" / "master.dss").write_text("new circuit.c")
    combined = tmp_path / "all.dat"
    combined.write_text("\n".join(model.texts().values()).lower().replace("\n", ",,\r\n"), "utf-16")
    (expected,) = imported(folder)
    for path in (
        folder / "load.txt",
        folder / "equipment.txt",
        shutil.make_archive(tmp_path / "z", "zip", folder),
    ):
        assert_same(*imported(path), expected)
    assert_same(*imported(combined), expected, ["buses", "sources", "lines", "customers"])


def test_a_file_finds_its_own_export_among_several(model, tmp_path):
    for name, kw in (("north", 10), ("south", 20)):
        for part, text in model.edit("CUSTOMER LOADS", f"Value1={kw}").texts().items():
            (tmp_path / f"{name}_{part}.txt").write_text(text)
    assert imported(tmp_path / "south_network.txt")[0]["customers"].peak_kw[0] == 20
    with pytest.raises(InputError, match=r"also in .*north_network"):
        imported(tmp_path)


def test_a_study_gives_what_its_export_does(model, tmp_path):
    model.transformer("D_YNG", setting="PhaseShiftType=11").add("NODE", "NodeID=a CoordX=5 CoordY=-7")
    (study,) = imported(STUDY)
    assert_same(study, *imported(model.write(tmp_path)))
    assert study["transformers"].vector_group[0] == "Dy11"
    columns = [
        "pickup_a",
        "curve",
        "time_dial",
        "fast_curve",
        "fast_shots",
        "ground_curve",
        "ground_pickup_a",
    ]
    assert list(study["devices"].loc[0, columns]) == [
        400,
        "iec-vi",
        0.2,
        "Recloser 101",
        2,
        "Recloser 140",
        150,
    ]
    assert [each.ids for each in study.assumptions if "InductionMotor" in each.what] == [("M1",)]


@pytest.mark.parametrize(
    ("rate", "use", "expected"), [("0.05", "auto", 0), ("0.05", "always", 0.1), ("0.2", "auto", 0.25)]
)
def test_rates_by_class_count_once_they_are_changed(tmp_path, rate, use, expected):
    (tmp_path / "s.sxst").write_text(STUDY.read_text().replace("<FailRate>0.05", f"<FailRate>{rate}"))
    (network,) = imported(tmp_path, defaults={"cyme": {"class_rates": use}})
    assert network["lines"].faults_per_km_year.sum() == expected


def test_no_spelling_names_two_columns():
    assert len(vocabulary.COLUMNS) == len(re.split(r"[\s=]+", vocabulary._COLUMNS.strip()))


def test_commas_in_a_comment_are_not_decimal_commas(model, read):
    assert read(model.edit("LINE", "Comments=bare,old")).lines.r1_ohm_km["main"] == 0.3
    with pytest.raises(InputError, match="has 10 cells, but its FORMAT line names 9"):
        read(model.edit("LINE", "Comments=old R1=0,3"))


@pytest.mark.parametrize(
    ("part", "damage", "message"),
    [
        ("network", lambda text: text[:-12], "cut off"),
        ("network", lambda text: text[: text.index("[SECTION]") + 5], "cut off"),
        ("network", lambda text: text.replace("main,head", "mane,head"), "lacks the section"),
        ("network", lambda text: text.replace("Length", "Lenght"), "has no column Length"),
        ("network", lambda text: text.replace("[SI]", "[CUBITS]"), "does not say what units"),
        ("network", lambda text: text.replace("1.5,0", "1.5,7"), "column ImpedanceUnit"),
        ("network", lambda text: text.replace(",", ";"), "not separated by commas"),
        ("equipment", lambda text: "", "has no equipment"),
        ("load", lambda text: "", "has no loads"),
    ],
)
def test_a_damaged_export_gets_one_message_and_nothing_is_stored(model, tmp_path, part, damage, message):
    folder, database = model.write(tmp_path / "export"), tmp_path / "db.sqlite"
    (folder / f"{part}.txt").write_text(damage(model.texts()[part]))
    error = cli("import", folder, "--db", database, status=2).err
    assert message in " ".join(error.split()) and "problems" not in error and not database.exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.sxst", STUDY.read_text()[:2000], "cut off"),
        ("s.sxst", '<!DOCTYPE Cyme [<!ENTITY a "b">]><Cyme>&a;</Cyme>', "DOCTYPE"),
        ("s.sxst", "<Cyme>" + "<a>" * 5000, "nested deeper"),
        ("s.sxst", re.sub("(?s)<Equipments>.*</Equipments>", "", STUDY.read_text()), "has no equipment"),
        ("s.mdb", "Standard Jet DB", r"Access database is not read.*\.sxst"),
    ],
    ids=range(5),
)
def test_other_files_that_cannot_be_read(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message) as raised:
        imported(tmp_path / name)
    assert len(raised.value.problems) == 1


def _busy_export():
    model = (
        Export()
        .transformer("15", "C", "Type=1 KVLLsec=0.24")
        .line("drop", "b", "c", "C")
        .load("drop", "C", 5)
    )
    model.device("REGULATOR", "main", "PT=60 CT=100 VsetA=122 TapA=2 Taps=32 SettingOption=R RsetA=1")
    model.device("RECLOSER", "main", "PhPickup=200 SeqOpLockoutPhase=3").device(
        "SHUNT CAPACITOR", "main", "KVAR=50 KV=7.2"
    )
    return "\n".join(model.device("PHOTOVOLTAIC", "drop", "ActiveGeneration=4 PF=95").texts().values())


BUSY = _busy_export()
ODD = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-300",
    "nan",
    "NONE",
    "a",
    "head",
    "AB",
    "3",
    "٣",
    "²",
    "D_D",
    '"',
    "[",
    "=",
    "9" * 400,
]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 999), st.sampled_from(ODD)), min_size=1, max_size=3))
def test_any_cells_give_a_draft_or_a_message(tmp_path_factory, is_study, changes):
    pieces = re.split(
        r"(?<=>)([^<>\n]+)(?=<)" if is_study else r"(?<=[,\n])([^,\n\[]+)",
        STUDY.read_text() if is_study else BUSY,
    )
    for at, cell in changes:
        pieces[1 + 2 * (at % (len(pieces) // 2))] = cell
    path = tmp_path_factory.getbasetemp() / f"changed.{'sxst' if is_study else 'cyme'}"
    path.write_text("".join(pieces), "utf-8")
    with suppress(InputError):
        assert all(len(each["sources"]) for each in cyme.read(path, ImportOptions()))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, len(BUSY) - 1))
def test_a_row_that_is_cut_short_is_never_read(tmp_path_factory, length):
    path = tmp_path_factory.getbasetemp() / "cut.cyme"
    path.write_text(BUSY[:length])
    if "," in BUSY[length:].partition("\n")[0] and BUSY[length - 1] != "\n":
        with pytest.raises(InputError):
            imported(path)
