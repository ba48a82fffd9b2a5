"""What each of pandapower's tables becomes."""

import json
import math

import pytest

from gridrisk.errors import InputError
from gridrisk.risk.single import solve_fault
from gridrisk_importers.pandapower_json.three_winding import star_legs
from support.noted import noted, row
from support.pandapower_files import LINE, TRAFO, document, small, substation


@pytest.fixture
def tables():
    return small()


def test_gaps_are_filled_and_recorded(imported, tables):
    network = imported(document(tables))
    assert network.name == "net"
    assert list(row(network, "lines", "L")[["from_bus", "to_bus", "length_km"]]) == ["bar", "end", 2]
    assert row(network, "sources", "ext_grid 0").frequency_hz == 50
    assert row(network, "customers", "works").peak_kw == 500
    assert noted(network, "mva_3ph") == {"ext_grid 0"}
    assert noted(network, "vector_group") == {"T"}
    assert noted(network, "r0_ohm_km") == {"L"}


@pytest.mark.parametrize(
    ("cells", "standard", "group"),
    [
        ({"vector_group": "Dyn5"}, None, "Dyn5"),
        ({"vector_group": "Dyn", "shift_degree": 330}, None, "Dyn11"),
        ({"vector_group": "YNd", "shift_degree": -30}, None, "YNd11"),
        ({"shift_degree": 150}, "YNd5", "YNd5"),
        ({"vector_group": "Yzn", "shift_degree": 150}, "Dyn5", "Yzn5"),
        ({"vector_group": "Dyn5", "shift_degree": 30}, None, "Dyn1"),
        ({"vector_group": "Dyn", "shift_degree": 0}, None, "Dyn1"),
        ({"vector_group": "YNyn"}, None, "YNyn0"),
        ({"shift_degree": 150}, None, "Dyn5"),
        ({"shift_degree": 180}, None, "YNyn6"),
    ],
)
def test_vector_groups(imported, tables, cells, standard, group):
    tables["trafo"][4] |= {"std_type": "mine", **cells}
    network = imported(document(tables, std_types={"trafo": {"mine": {"vector_group": standard}}}))
    assert row(network, "transformers", "T").vector_group == group


def test_a_transformer_fed_from_below_earths_its_high_side(imported, tables):
    tables["ext_grid"][0]["bus"] = 7
    tables["trafo"][4]["shift_degree"] = 330
    assert row(imported(document(tables)), "transformers", "T").vector_group == "YNd11"


def test_a_transformer_entered_upside_down_is_turned_round(imported, tables):
    tables["trafo"][4] |= {
        "hv_bus": 10,
        "lv_bus": 3,
        "vn_hv_kv": 20,
        "vn_lv_kv": 110,
        "vector_group": "YNd11",
    }
    unit = row(imported(document(tables)), "transformers", "T")
    assert (unit.hv_bus, unit.vector_group) == ("grid", "Dyn1")


def test_rated_voltages_near_and_far_from_the_buses(imported, tables):
    tables["trafo"][4]["vn_lv_kv"] = 21
    network = imported(document(tables))
    assert row(network, "transformers", "T").z_percent == pytest.approx(12 * 1.05**2)
    assert row(network, "transformers", "T").ratio == pytest.approx(1.05)
    tables["trafo"][4]["vn_lv_kv"] = 10
    with pytest.raises(
        InputError, match="id 4, column vn_lv_kv: The winding is rated 10 kV but its bus 'bar' is at 20"
    ):
        imported(document(tables))


def test_switches(imported, tables):
    tables["bus"] |= {11: {"vn_kv": 20}, 12: {"vn_kv": 20}}
    tables["line"][1] = {"name": "ring", "from_bus": 11, "to_bus": 7, **LINE}
    tables["switch"] = {
        0: {"bus": 10, "element": 9, "et": "l", "type": "CB", "closed": True},
        1: {"bus": 7, "element": 1, "et": "l", "type": "LBS", "closed": False},
        2: {"bus": 10, "element": 11, "et": "b", "type": "DS", "closed": True},
        3: {"bus": 10, "element": 4, "et": "t", "type": "CB_DTOC"},
        4: {"bus": 7, "element": 12, "et": "b", "type": "fuse"},
    }
    network = imported(document(tables))
    devices = network["devices"].set_index("id").loc[[f"switch {i}" for i in range(5)]]
    assert list(devices.kind) == ["breaker", "switch", "switch", "breaker", "fuse"]
    assert list(devices.branch) == ["L", "ring", "switch 2", "T", "switch 4"]
    assert list(devices.normally_open) == [False, True, False, False, False]
    assert list(row(network, "lines", "switch 2")[["from_bus", "to_bus", "length_km"]]) == [
        "bar",
        "bus 11",
        0,
    ]


def test_what_is_out_of_service_is_listed(imported, tables):
    tables["bus"][11] = {"name": "dead", "vn_kv": 20, "in_service": False}
    tables["line"][1] = {"name": "to dead", "from_bus": 7, "to_bus": 11, **LINE}
    tables["trafo"][5] = {"name": "spare", "hv_bus": 3, "lv_bus": 10, "in_service": False, **TRAFO}
    tables["load"][3] = {"name": "shut", "bus": 7, "p_mw": 1, "in_service": False}
    tables["switch"] = {0: {"bus": 7, "element": 1, "et": "l"}}
    network = imported(document(tables))
    assert noted(network, "Out of service", "skipped") == {"dead", "to dead", "spare", "shut"}
    assert noted(network, "Switch on an element") == {"switch 0"}
    assert (len(network["lines"]), len(network["transformers"]), len(network["customers"])) == (1, 1, 1)


def test_loads(imported, tables):
    tables["load"] |= {
        3: {"name": "twin", "bus": 7, "p_mw": 2, "scaling": 0.25},
        4: {"name": "twin", "bus": 7, "p_mw": -1},
    }
    tables["asymmetric_load"] = {
        0: {"name": "works", "bus": 7, "p_b_mw": 0.004, "type": "wye"},
        1: {"name": 7.0, "bus": 7, "p_c_mw": 0.002, "type": "delta"},
    }
    tables["motor"] = {0: {"bus": 7, "pn_mech_mw": 0.09, "efficiency_percent": 90, "loading_percent": 50}}
    customers = imported(document(tables))["customers"]
    assert list(customers.id) == ["works", "load 3", "load 4", "works~2", "7", "motor 0"]
    assert list(customers.peak_kw) == pytest.approx([500, 500, 0, 4, 2, 50])
    assert list(customers.phases) == ["ABC", "ABC", "ABC", "B", "CA", "ABC"]
    assert list(customers.connection) == ["delta", "delta", "delta", "wye", "delta", "delta"]


def test_generators(imported, tables):
    tables["gen"] = {
        0: {"bus": 7, "sn_mva": 10, "vn_kv": 21, "xdss_pu": 0.2, "rdss_ohm": 0.4},
        1: {"bus": 7, "p_mw": 1.7},
    }
    tables["sgen"] = {0: {"bus": 7, "p_mw": 0.1}, 1: {"bus": 7, "p_mw": 0}}
    network = imported(document(tables))
    machines = network["generators"]
    assert list(machines.kind) == ["synchronous", "synchronous", "inverter"]
    assert list(machines.kva) == pytest.approx([10_000, 2000, 100])
    assert (machines.x_percent[0], machines.r_percent[0]) == pytest.approx((20 * 1.05**2, 1))
    assert noted(network, "no rating and no power") == {"sgen 1"}


def test_a_slack_generator_is_a_source(imported, tables):
    del tables["ext_grid"]
    with pytest.raises(InputError, match="no ext_grid or slack gen"):
        imported(document(tables))
    tables["gen"] = {0: {"bus": 3, "slack": True, "sn_mva": 100, "xdss_pu": 0.2}}
    assert row(imported(document(tables)), "sources", "gen 0").mva_3ph == pytest.approx(500)


@pytest.mark.parametrize("kv", [20, 10, 6])
def test_a_slack_machine_is_not_earthed(imported, kv):
    tables = substation(1, 4) | {"ext_grid": {}, "trafo": {}}
    tables["bus"] = {at: {"vn_kv": kv} for at in (1, 2)}
    tables["gen"] = {0: {"bus": 1, "slack": True, "sn_mva": 10, "xdss_pu": 0.15, "rdss_ohm": 0.1}}
    charging_a = 3**0.5 * 1000 * kv * 100 * math.pi * 4 * 304e-9
    found = solve_fault(imported(document(tables)), bus="bus 1", type="lg").fault_current_a
    assert found == pytest.approx(charging_a, rel=0.01)


def test_a_slack_with_no_reactance_stands_for_a_grid(imported, tables):
    network = imported(document(tables | {"ext_grid": {}, "gen": {0: {"bus": 3, "slack": True}}}))
    assert noted(network, "earthed grid", "warning") == {"gen 0"}


@pytest.mark.parametrize(
    ("name", "shift", "group"),
    [
        ("40 MVA 110/20 kV YNd5", 150, "YNd5"),
        ("T_Yzn5_25MVA", 0, "Yzn5"),
        ("25 MVA (YNyn)", 0, "YNyn0"),
        ("25 MVA DOTE YD", 150, "Dyn5"),
    ],
)
def test_windings_in_the_name_of_the_standard_type(imported, tables, name, shift, group):
    tables["trafo"][4] |= {"std_type": name, "shift_degree": shift}
    assert row(imported(document(tables)), "transformers", "T").vector_group == group


def test_a_system_that_the_types_name_leaves_unearthed(imported):
    tables = substation(4, 10, vector_group=None, std_type="40 MVA 110/20 kV YNd5", shift_degree=150)
    found = solve_fault(imported(document(tables)), bus="mv", type="lg").fault_current_a
    assert found == pytest.approx(134, rel=0.01)


@pytest.mark.parametrize("group", ["ZNyn", "ZNd", "ZD"])
def test_a_zigzag_with_a_resistor_earths_its_system(imported, group):
    tables = substation(1, 4)
    tables["bus"][9] = {"vn_kv": 0.4}
    rated = {"sn_mva": 0.5, "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vk_percent": 4, "vkr_percent": 1}
    zero = {"vk0_percent": 4, "vkr0_percent": 1, "mag0_percent": 100, "si0_hv_partial": 0.5, "rn_ohm": 5}
    tables["trafo"][1] = {"hv_bus": 1, "lv_bus": 9, "vector_group": group, **rated, **zero}
    found = solve_fault(imported(document(tables)), bus="mv", type="lg").fault_current_a
    assert found == pytest.approx(1280, rel=0.005)  # by calc_sc


def test_capacitance_and_zero_sequence_from_the_standard_type(imported, tables):
    tables["line"][9] |= {"std_type": "cable", "parallel": 2}
    cable = {"r0_ohm_per_km": 1.0, "x0_ohm_per_km": 0.6, "c_nf_per_km": 250, "type": "cs", "r_ohm_per_km": 9}
    line = row(imported(document(tables, std_types={"line": {"cable": cable}})), "lines", "L")
    assert list(line[["r1_ohm_km", "r0_ohm_km", "x0_ohm_km", "c0_nf_km"]]) == [0.1, 0.5, 0.3, 500]


@pytest.mark.parametrize(("step", "column"), [(0.02, "longitude"), (1.0, "x")])
def test_positions_are_geographic_only_if_they_fit_the_lengths(imported, tables, step, column):
    for i, bus in enumerate(tables["bus"].values()):
        bus["geo"] = json.dumps({"type": "Point", "coordinates": [7 + i * step, 48]})
    buses = imported(document(tables))["buses"]
    assert list(buses[column]) == [7, 7 + step, 7 + 2 * step]
    assert buses[["x", "longitude"]].notna().sum(axis=1).tolist() == [1, 1, 1]


def test_star_legs():
    assert star_legs([10, 14, 16]) == ([6, 4, 10], False)
    (high, middle, low), moved = star_legs([10, 6, 18])
    assert moved
    assert min(high, middle, low) > 0
    assert (high + middle, high + low) == pytest.approx((10, 18))
    assert all(map(math.isnan, star_legs([math.nan] * 3)[0]))
