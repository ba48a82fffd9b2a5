"""The public feeder models, as published."""

import hashlib
from functools import cache

import numpy as np
import pytest

from gridrisk.files.importing import read_file
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from support.opendss import PUBLIC_MODELS, compared, copied

# The number of loads is OpenDSS's own.
MODELS = {
    "ieee13": 15,
    "ieee13_cdpsm/IEEE13_CDPSM.dss": 16,
    "ieee34/entry.dss": 68,
    "ieee37/37Bus/ieee37.dss": 30,
    "ieee123/entry.dss": 91,
    "ieee123/123Bus/IEEE123Switches.dss": 91,
    "ieee8500/entry_protection.dss": 1177,
    "ieee8500/Master-unbal.dss": 2354,
    "epri_ckt5/Master_ckt5.dss": 1379,
    "epri_j1_reduced/Master.dss": 97,
    "european_lv/Master.dss": 55,
    "br_ulas628/Master_ULAS628_DU.dss": 1912,
}
UNCONNECTED = {"br_ulas628/Master_ULAS628_DU.dss": 6}


def fingerprint(folder):
    return {path: path.is_file() and hashlib.sha1(path.read_bytes()).digest() for path in folder.rglob("*")}


@cache
def network_of(feeders, script):
    folder = feeders / script.split("/")[0]
    before = fingerprint(folder)
    (network,) = read_file(feeders / script, profile="paper")
    assert fingerprint(folder) == before
    return network


@pytest.mark.parametrize(("script", "loads"), MODELS.items())
def test_it_imports_untouched_and_gives_a_plausible_study(feeders, script, loads):
    network = network_of(feeders, script)
    results = run_study(network, Study(faults=2000))
    customers = results.customers
    assert len(network["customers"]) == loads and len(customers) == loads - UNCONNECTED.get(script, 0)
    assert np.isfinite(customers.total_cost).all() and customers.total_cost.sum() > 0
    # The paper's rate counts outages, and no customer can suffer more of them than the feeder has.
    outages = 0.0533 * network["lines"].length_km.sum() + network["transformers"].faults_per_year.sum()
    assert 0.01 * outages < results.summary["saifi"] <= 1.01 * outages
    assert customers.sags_per_year.median() > 0


def test_the_published_underground_lines_are_cables(feeders):
    (network,) = read_file(feeders / "ieee13")
    assert set(network["lines"].query("kind == 'cable'")["id"]) == {"692675", "684652"}


def test_ties_and_overloaded_fuses_are_found(feeders):
    devices = network_of(feeders, "ieee123/123Bus/IEEE123Switches.dss")["devices"]
    assert list(devices["id"][devices.normally_open]) == ["sw7", "sw8"]
    network = network_of(feeders, "ieee8500/entry_protection.dss")
    assert (network["devices"].curve == "tlink").sum() == 30
    assert any("load is above" in each.what for each in network.assumptions)


@pytest.mark.parametrize("script", PUBLIC_MODELS.values())
@pytest.mark.parametrize(
    ("loading", "limits"), [("peak", (0.005, 0.01, 0.02)), ("none", (0.001, 0.001, 0.002))]
)
def test_flows_and_faults_agree_with_opendss(feeders, script, loading, limits, tmp_path):
    figures = compared(copied(feeders, script, tmp_path), network_of(feeders, script), 8, loading)
    assert all(np.array([figures["before_pu"], figures["p95_pu"], figures["worst_current"]]) <= limits), (
        figures
    )
