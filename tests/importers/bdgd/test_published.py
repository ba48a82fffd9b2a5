"""The BDGDs of Mux Energia for 2024 and EFLUL for 2022, as ANEEL publishes them."""

from collections import defaultdict

import pytest

from gridrisk.files.importing import ImportOptions, read_networks
from gridrisk.risk.flow import load_flow
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from gridrisk_importers import bdgd as importer


@pytest.fixture(scope="module")
def networks(feeders):
    pytest.importorskip("pyogrio")
    return {each.name: each for each in read_networks(next(feeders.glob("bdgd_mux/*.zip")), ImportOptions())}


@pytest.mark.parametrize(
    ("name", "km", "low_voltage", "fic", "dic"),
    [("1_TAP2_1", 31.07, 7643, 3.299, 1.507), ("2_TAP2_1", 56.33, 5297, 1.391, 1.617)],
)
def test_lengths_counts_records_and_a_result_for_everyone(networks, name, km, low_voltage, fic, dic):
    network = networks[name]
    customers = network["customers"]
    low = customers.id[customers.bus.isin(network["transformers"].lv_bus)]
    recorded = network["records"].groupby("customer")[["interruptions", "hours"]].sum().loc[low].mean()
    assert network["lines"].length_km.sum() == pytest.approx(km, abs=0.005)
    assert len(low) == low_voltage
    assert list(recorded) == pytest.approx([fic, dic], abs=0.0005)
    assert network["buses"].longitude.between(-52.3, -51.8).all()
    results = run_study(network, Study(faults=6000)).customers
    assert list(results.id) == list(customers.id)
    assert results.interruptions_per_year.between(0.1, 15).all()
    assert results.sags_per_year.between(1, 150).all()


def test_the_whole_utility(networks):
    assert sum(len(each["transformers"]) for each in networks.values()) == 273
    # Three of the 40 medium-voltage rows are earlier contracts of customers that also have an active row.
    assert sum(len(each["customers"]) for each in networks.values()) == 7643 + 5297 + 37


def test_the_load_flow_is_that_of_a_working_feeder(networks):
    """By CTMT's metered energy, the feeders carry a mean of 4,542 and 4,744 kW."""
    for network, metered_kw in zip(networks.values(), (4542, 4744), strict=True):
        mean, peak = (load_flow(network, loading) for loading in ("average", "peak"))
        mean_a, peak_a = (flow.branches.current_a.max() for flow in (mean, peak))
        assert mean_a == pytest.approx(metered_kw / 0.92 / 3**0.5 / 13.8 / 1.05, rel=0.1)
        assert 0.45 < mean_a / peak_a < 0.75
        assert peak.buses.min_pu[network["buses"].kv > 1].between(0.93, 1.06).all()


def test_a_second_utility_keeps_its_ties_and_names_one_busbar(feeders):
    """The ties are the open switches at whose drawn position two feeders have a node on one pole."""
    pytest.importorskip("pyogrio")
    networks = list(importer.read(next(feeders.glob("bdgd_eflul/*.zip")), ImportOptions()))
    ties = defaultdict(set)
    for network in networks:
        for tie in network["lines"].id[network["lines"].to_bus.str.endswith("(neighbour)")]:
            ties[tie.removeprefix("CH-")].add(int(network.name))
    assert ties == {
        "116": {1, 4}, "130": {1, 4}, "035": {1, 4}, "204": {2, 3}, "232": {2, 3}, "275": {1, 2},
        "227": {1, 3}, "020": {1, 3}, "293": {1, 3},
    }  # fmt: skip
    assert {each["sources"].busbar.iloc[0] for each in networks} == {"BDGD 86 2022 / 01 / BARR 001 / 13.8 kV"}
