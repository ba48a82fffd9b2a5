import random
import re
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridrisk
from gridrisk.errors import InputError
from gridrisk.files.importing import ImportOptions
from gridrisk.inputs import limits
from gridrisk_importers import cim
from support.cim import HEAD, TAIL, cgmes, feeder

STATE = {"p", "q", "open"}


def drafted(path):
    (network,) = cim.read(path, ImportOptions())
    return network


def assert_same(one, other):
    for name, table in one.tables.items():
        if len(table) or len(other[name]):
            left, right = (
                each.sort_values(each.columns[0], ignore_index=True) for each in (table, other[name])
            )
            pd.testing.assert_frame_equal(left, right)


def refusal(path):
    with pytest.raises(InputError) as raised:
        list(gridrisk.read_file(path))
    (problem,) = raised.value.problems
    assert path.name in problem.file
    return str(problem)


def profiles(folder, bus_branch=False):
    """The CGMES model as EQ, SSH and TP files, with ids as CGMES writes them."""
    model = cgmes()
    texts = {
        "EQ": model.text(lambda key: key not in STATE and not (bus_branch and key == "ConnectivityNode")),
        "SSH": model.text(STATE.__contains__).replace("ConformLoad", "EnergyConsumer"),
        "TP": model.text(lambda key: bus_branch and key == "ConnectivityNode"),
    }
    folder.mkdir()
    for name, text in texts.items():
        text = text.replace('rdf:about="urn:uuid:', 'rdf:ID="_' if name == "EQ" else 'rdf:about="#_')
        text = text.replace("urn:uuid:", "#_")
        (folder / f"{name}.xml").write_text(
            text.replace("ConnectivityNode", "TopologicalNode") if bus_branch else text
        )
    return folder


@pytest.mark.parametrize("bus_branch", [False, True])
def test_profiles_in_a_folder_or_in_nested_zips_are_one_model(tmp_path, bus_branch):
    folder, whole = profiles(tmp_path / "set", bus_branch), drafted(cgmes().write(tmp_path / "whole.xml"))
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as outer:
        for file in sorted(folder.iterdir(), reverse=True):
            with outer.open(f"{file.stem}.zip", "w") as member, zipfile.ZipFile(member, "w") as inner:
                inner.write(file, file.name)
    for path in (folder, tmp_path / "set.zip"):
        assert cim.detect(path)
        assert_same(drafted(path), whole)


def test_a_folders_own_model_goes_before_one_below_it(tmp_path):
    (tmp_path / "twin").mkdir()
    (tmp_path / "twin/master.dss").write_text("new circuit.twin")
    feeder().write(tmp_path / "model.xml")
    assert len(next(gridrisk.read_file(tmp_path))["customers"]) == 2


@pytest.mark.parametrize(
    ("lost", "said"), [("EQ", "in the EQ file"), ("SSH", "in the SSH file"), ("TP", "TP file")]
)
def test_a_missing_profile_is_named(tmp_path, lost, said):
    folder = profiles(tmp_path / "set", bus_branch=True)
    (folder / f"{lost}.xml").unlink()
    assert said in refusal(folder)


def test_two_scenarios_in_one_folder_are_refused(tmp_path):
    folder = profiles(tmp_path / "set")
    (folder / "SSH2.xml").write_text((folder / "SSH.xml").read_text().replace(">3<", ">4<"))
    assert "column p: It is given twice" in refusal(folder)


def test_a_tie_line_without_its_boundary_is_left_out(imported):
    model = cgmes().equipment("ACLineSegment", "abroad", "H", "X", length=50, r=5, x=20).drop("X")
    network = imported(model)
    assert [each.kind for each in network.assumptions if "abroad" in each.ids] == ["warning"]


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: text.replace("<rdf:RDF", '<!DOCTYPE rdf:RDF [<!ENTITY a "b">]><rdf:RDF'), "DOCTYPE"),
        (lambda text: text.replace(TAIL, "<a>" * 200), "nested deeper"),
        (lambda _: HEAD + TAIL, "no equipment"),
        (lambda _: HEAD + "<dm:DifferenceModel/>" + TAIL, "changes to a model"),
        (
            lambda _: feeder().drop("code").text(),
            "no file has the PerLengthImpedance of ACLineSegment 'trunk'",
        ),
        (lambda _: feeder().drop("B").text(), "no file has the node"),
        (lambda _: feeder().drop("grid", "grid.1").text(), "no EnergySource"),
        (
            lambda _: feeder().add("BaseVoltage", "LV", nominalVoltage=0.4).text(),
            "unit of the voltages is unknown",
        ),
        (lambda text: re.sub(r"(\.p>\d+)\.0", r"\1e8", text), "unit of the powers is unknown"),
        (lambda text: text.replace(">12470<", ">12.47 kV<"), "not a usable number"),
        (lambda text: text.replace(">2000<", ">2,000<"), "'trunk', column length"),
    ],
)
def test_a_damaged_model_gets_one_message(tmp_path, damage, said):
    (tmp_path / "model.xml").write_text(damage(feeder().text()))
    assert said in refusal(tmp_path / "model.xml")


def test_a_cut_off_zip_is_said_to_be_so(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("EQ.xml", feeder().text())
    (tmp_path / "model.zip").write_bytes((tmp_path / "model.zip").read_bytes()[:3000])
    assert "cut off" in refusal(tmp_path / "model.zip")


@pytest.mark.parametrize(("limit", "value"), [("MODEL_MB", 0.001), ("CIM_OBJECTS", 5)])
def test_a_model_past_a_limit_is_refused(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "over the limit" in refusal(feeder().write(tmp_path / "model.xml"))


@settings(max_examples=4)
@given(st.integers(), st.sampled_from([feeder, cgmes]))
def test_order_prefixes_and_the_case_of_uuids_have_no_say(tmp_path, seed, make):
    model, expected = make(), drafted(make().write(tmp_path / "plain.xml"))
    model.objects = dict(random.Random(seed).sample(list(model.objects.items()), len(model.objects)))
    text = re.sub(r'(?<=resource="urn:uuid:)[^"]+', lambda found: found[0].upper(), model.text())
    (tmp_path / "other.xml").write_text(re.sub(r"\brdf(?=[:=])", "r", text.replace("cim:", "")))
    assert_same(drafted(tmp_path / "other.xml"), expected)


@settings(max_examples=12)
@given(st.data(), st.sampled_from([feeder, cgmes]))
def test_no_load_or_line_is_lost_in_silence(tmp_path, data, make):
    model = make()
    id = data.draw(st.sampled_from(sorted(model.objects)))
    key = data.draw(st.sampled_from([None, *sorted(model[id].keys() - {"name", "length", "p"})]))
    if key is None:
        model.drop(id)
    else:
        model[id][key] = data.draw(st.sampled_from([None, 0, -1, "x", "INF", 1e14, 1e-20, "#nothing", "#MV"]))
    try:
        (network,) = gridrisk.read_file(model.write(tmp_path / "model.xml"))
    except InputError as error:
        assert all(each.file for each in error.problems)
        return
    told = {name for each in network.assumptions if each.kind != "assumed" for name in each.ids}
    kept = {*network["lines"].id, *network["customers"].id}
    wanted = {id for id, (kind, _) in make().objects.items() if re.search("Segment$|Consumer$|Load$", kind)}
    assert wanted <= kept | told
