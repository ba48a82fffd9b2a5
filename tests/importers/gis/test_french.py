"""Two public French feeders, whose layers were made from a model that is known."""

import json

import numpy as np
import pytest

import gridrisk
from gridrisk.risk.single import FaultSolver
from support import french
from support.gis import drafted, imported, meetings

NAMES = ["11_MVFeeder0725", "93_MVFeeder1111"]


@pytest.fixture(params=NAMES)
def folder(feeders, request):
    return feeders / "gis" / request.param


def redrawn(folder, target, change):
    for file in folder.glob("*.geojson"):
        layer = json.loads(file.read_text())
        if "lines" in file.name:
            change(layer["features"])
        (target / file.name).write_text(json.dumps(layer))
    return target


def test_topology_length_and_load_come_back_with_no_mapping(folder):
    network, model = drafted(folder), french.truth(folder)
    assert meetings(network) == set(french.true_meetings(model).values())
    assert network["lines"].length_km.sum() == pytest.approx(
        sum(each["length"] for each in model["lines"]), rel=0.01
    )
    assert network["customers"].peak_kw.sum() == pytest.approx(sum(french.loads_kw(model).values()), rel=1e-4)
    assert set(network["buses"].kv) == {20, 0.4}
    assert [each.what for each in network.assumptions if each.kind == "warning"] == []


@pytest.mark.parametrize("seed", range(2))
def test_so_does_topology_with_lines_reversed_and_each_end_up_to_5_cm_off(folder, tmp_path, seed):
    rng = np.random.default_rng(seed)

    def shake(features):
        for each in features:
            points = each["geometry"]["coordinates"] = each["geometry"]["coordinates"][:: rng.choice([1, -1])]
            for end in (0, -1):
                points[end] = (points[end] + rng.uniform(-0.035, 0.035, 2) / (80_000, 111_200)).tolist()

    found = meetings(drafted(redrawn(folder, tmp_path, shake)))
    assert found == set(french.true_meetings(french.truth(folder)).values())


def test_and_with_lines_drawn_through_their_taps(folder, tmp_path):
    model, renamed = french.truth(folder), {}
    at = french.true_meetings(model)

    def merge(features):
        """At every junction that can have it, two lines become one."""
        by_id = {each["properties"]["id"]: each for each in features}
        for before in model["lines"]:
            after = [each for each in model["lines"] if each["bus1"] == before["bus2"]]
            if len(after) > 1 and {before["id"], after[0]["id"]} <= by_id.keys() - renamed.keys():
                by_id[before["id"]]["geometry"]["coordinates"] += by_id[after[0]["id"]]["geometry"][
                    "coordinates"
                ]
                features.remove(by_id[after[0]["id"]])
                renamed.update({before["id"]: before["id"], after[0]["id"]: before["id"]})

    network = drafted(redrawn(folder, tmp_path, merge))
    assert len(renamed) > 50
    assert sorted(sorted(name.partition("~")[0] for name in each) for each in meetings(network)) == sorted(
        sorted(renamed.get(name, name) for name in each) for each in at.values()
    )


def test_fault_currents_are_those_of_the_model_once_its_impedances_are_given(feeders, tmp_path):
    folder = feeders / "gis" / NAMES[0]
    model, (mapping,) = french.truth(folder), gridrisk.write_template(tmp_path / "m.toml", layers=folder)
    sides = french.known_data(model, mapping, tmp_path)
    network = imported(folder, mapping=mapping, side_tables=sides, defaults=french.ASSUMED)
    solver, bus = FaultSolver(network), network["customers"].set_index("id").bus
    for name, (_, *expected) in list(french.fault_currents_a(model, drawn=True).items())[::8]:
        found = [solver.solve(bus=bus[name], type=kind).fault_current_a for kind in ("3ph", "lg")]
        assert found == pytest.approx(expected, rel=0.02), name
