"""The sample substation, and how its pages and tables show the cost that comes from outside a feeder."""

import json
import re

import pandas as pd
import pytest

import gridrisk
from gridrisk.api.samples import sample_folder
from gridrisk.reports import origins
from support import alder
from support.cli import cli
from support.reports import NAME, opened

FOLDER, MILL = sample_folder("alder"), "alder-mill"
SCENARIO = FOLDER / MILL / "scenario.toml"
ORIGINS = {
    "own": "This feeder",
    "alder-farms": "Neighbour alder-farms",
    "alder-town": "Neighbour alder-town",
    "grid": "The grid above",
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("alder") / "alder.db"
    gridrisk.Project(path).import_file(FOLDER)
    gridrisk.Project(path).run_all(faults=12_000)
    return path


@pytest.fixture(scope="module")
def station(path):
    return gridrisk.Project(path)


def by_origin(rows):
    """The costs of `causes` under the names that a reader sees."""
    origin = rows["id"].where(rows["kind"].isin(["feeder", "source"]), "own")
    return rows.groupby(origin.map(ORIGINS))["total_cost"].sum()[list(ORIGINS.values())].to_dict()


@pytest.fixture(scope="module")
def of_feeder(station):
    return by_origin(station.causes(MILL))


@pytest.fixture(scope="module")
def of_plastics(station):
    return by_origin(station.causes(MILL, customer="plastics"))


def number(text):
    return float(re.search(r"-?[\d,.]*\d", text)[0].replace(",", ""))


def test_the_sample_is_what_its_generator_writes(tmp_path):
    alder.write(tmp_path)
    written, bundled = (
        {file.relative_to(each): file.read_text() for file in each.rglob("*.csv")}
        for each in (tmp_path, FOLDER)
    )
    assert written == bundled


@pytest.mark.parametrize("name", ["alder-town", MILL, "alder-farms"])
def test_the_sample_has_no_warning_and_agrees_with_its_records(station, name):
    assumed = station.assumptions(name)
    assert set(assumed["kind"]) == {"assumed"}
    assert "devices" not in set(assumed["table"][assumed["stage"] == "import"])
    network = station.network(name)
    counts = network["records"]["customer"].map(network["customers"].set_index("id")["count"])
    recorded = network["records"]["interruptions"] @ counts / counts.sum()
    assert station.summary(name)["saifi"] == pytest.approx(recorded, rel=0.3)
    assert station.coordination(name).empty


def test_causes_shows_every_origin_whatever_the_limit(path, of_feeder):
    out = cli("causes", MILL, "--limit", 1, "--db", path).out
    for name, cost in of_feeder.items():
        assert re.search(rf"{name} .* {cost:,.0f} ", out)
    assert out.count("historical") == 1
    assert len(cli("causes", MILL, "--limit", 2, "--format", "json", "--db", path).json) == 2


def test_only_a_customer_above_1_kv_is_shown_an_impact_factor(path):
    plastics, bakery = (cli("customer", MILL, id, "--db", path) for id in ("plastics", "bakery"))
    assert "Impact factor" in plastics.out and "Impact factor" not in bakery.out
    assert "gridrisk causes alder-mill --customer bakery" in bakery.err


def test_the_parts_of_a_saving_add_up_in_the_terminal(path):
    shown = cli("compare", MILL, SCENARIO, "--db", path)
    saving, *parts = map(
        number, re.findall(r"(?m)^ (?:Yearly saving|  in (?:trips|interruptions)).*", shown.out)
    )
    assert len(parts) == 3 and min(parts) > 0
    assert sum(parts) == pytest.approx(saving, abs=2)
    assert "Warning" not in shown.err


def test_the_page(browser, station, of_feeder, of_plastics, tmp_path):
    total = sum(of_feeder.values())
    with opened(browser, station.report(MILL, tmp_path / "page.html", scenarios=[SCENARIO])) as page:
        findings, basis = page.inner_text("#findings"), page.inner_text("#assumptions")
        assert f"Faults on this feeder cause {of_feeder['This feeder'] / total:.1%} of the cost" in findings
        assert f"The grid above causes {of_feeder['The grid above'] / total:.1%}" in findings
        for words in ("“north-america”", "alder-farms, alder-town", "grows with its length", "repair 3–5"):
            assert words in basis
        assert "logged outages" not in basis
        assert "the load flow at average load" in basis
        assert page.inner_text("#customer h2") == "Customer plastics"
        shown = {
            each.evaluate("node => node.previousSibling.textContent"): number(each.inner_text())
            for each in page.locator("[data-origin]").all()
        }
        assert shown == pytest.approx(of_plastics, abs=1)
        table = page.locator(".option table", has_text="In all")
        *parts, saving = map(number, table.locator("td.money").all_inner_texts())
        assert len(parts) == 3 and sum(parts) == pytest.approx(saving, abs=2)
        before = page.locator(".option table", has_text="Before").locator("tbody tr").first.inner_text()
        share = sum(parts[:2]) / number(before)
        assert re.search(rf"this feeder's customers USD\s[\d,]+ a year, or {share:.0%}", findings)


def test_the_workbook(station, of_feeder, of_plastics, tmp_path):
    sheets = pd.read_excel(station.report(MILL, tmp_path / "book.xlsx"), None, header=2)
    assert sheets["Origins"].set_index("Origin")["Total cost (USD/year)"].to_dict() == pytest.approx(
        of_feeder
    )
    customers = sheets["Customers by origin"].set_index("Customer").rename(columns=lambda c: c.split(" (")[0])
    assert customers.loc["plastics", list(of_plastics)].to_dict() == pytest.approx(of_plastics)
    assert customers[list(of_feeder)].sum().to_dict() == pytest.approx(of_feeder)
    own = of_feeder["This feeder"] / sum(of_feeder.values())
    assert [sheets[name]["Share of cost"].sum() for name in ("Branches", "Zones")] == pytest.approx(
        [own, own]
    )


def test_geojson(station, of_feeder, tmp_path):
    collection = json.loads(station.report(MILL, tmp_path / "map.geojson").read_text("utf-8"))
    assert sorted(each["total_cost"] for each in collection["origins"]) == pytest.approx(
        sorted(of_feeder.values())
    )
    sums = pd.DataFrame(each["properties"] for each in collection["features"]).groupby("layer")
    upstream = sums["cost_upstream"].sum()[["customer", "source"]]
    assert list(upstream) == pytest.approx([of_feeder["The grid above"]] * 2)


def test_assumed_neighbours_are_named_as_such_in_portuguese(tmp_path):
    alone = gridrisk.Project(tmp_path / "alone.db")
    alone.import_file(FOLDER, feeders=MILL)
    alone.run(MILL, faults=2000, upstream=False)
    text = alone.report(MILL, tmp_path / "page.html", language="pt-BR").read_text("utf-8")
    assert "Outros alimentadores (supostos)" in text and "(assumed)" not in text
    assert "rede a montante não são contados" in text


def test_a_report_says_when_nothing_from_outside_is_counted(project, tmp_path):
    text = project.report(NAME, tmp_path / "page.html").read_text("utf-8")
    assert "“paper”" in text and "Sags from the grid above are not counted" in text
    assert "next door" not in text


def test_a_recorded_loss_of_supply_is_the_grids_and_planned_work_the_feeders():
    costs = dict.fromkeys(["trip_cost", "interruption_cost", "total_cost"], (1, 2, 4, 8))
    rows = pd.DataFrame({"id": "S", "cause": ["historical", "planned", "supply", "upstream"], **costs})
    assert origins.by_origin(rows).set_index("origin")["total_cost"].to_dict() == {"own": 3, "upstream": 12}
