"""Public CYME models, and their OpenDSS twins."""

import pytest

from gridrisk.files.importing import read_file
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from support.cyme import twin_errors


@pytest.mark.parametrize(
    ("name", "file"), [("ieee4", ""), ("ieee13", ""), ("ieee13", "IEEE_13_node_test_feeder.sxst")]
)
def test_a_model_agrees_with_its_twin(feeders, tmp_path, name, file):
    errors = twin_errors(feeders, name, file, tmp_path)
    assert abs(errors["length"]) < 0.01 and abs(errors["load"]) < 0.01
    assert errors["faults"] >= 30 and errors["worst_current"] < 0.02


def test_two_feeders_with_their_protection(feeders):
    networks = list(read_file(feeders / "cyme/feeder1_2"))
    assert sum(each["lines"].length_km.sum() for each in networks) == pytest.approx(81.3, abs=0.05)
    assert sum(each["customers"].peak_kw.sum() for each in networks) == pytest.approx(22034, abs=1)
    devices = {row for each in networks for row in each["devices"][["id", "kind"]].itertuples(index=False)}
    kinds = [kind for name, kind in devices if not name.endswith(".fuse")]
    assert (kinds.count("fuse"), kinds.count("recloser")) == (96, 13)
    customers = run_study(networks[1], Study(faults=2000)).customers
    assert 0.3 < customers.interruptions_per_year.mean() < 5
