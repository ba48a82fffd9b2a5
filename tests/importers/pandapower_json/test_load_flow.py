"""The load flow of imported networks, against pandapower's own."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks as examples
import pytest
from pandapower.control import ContinuousTapControl, DiscreteTapControl

from gridrisk import element_ids, read_file
from gridrisk.risk.flow import load_flow
from gridrisk.risk.single import FaultSolver
from support.noted import noted, row
from support.pandapower_files import document, small

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

TAP = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}


def flow_of(net):
    (network,) = read_file(net, defaults={"protection": {"add": "never"}})
    return load_flow(network)


def differences(net, **options):
    """The greatest in a bus's voltage in pu, and in a line's current as a share of the largest."""
    flow = flow_of(net)
    pp.runpp(net, numba=False, calculate_voltage_angles=True, init="dc", **options)
    buses = flow.buses.set_index("id").reindex(element_ids(net, "bus"))
    lines = flow.branches.set_index("id").reindex(element_ids(net, "line"))
    volts = abs(buses[["min_pu", "max_pu"]].to_numpy().T - net.res_bus.vm_pu.to_numpy())
    assert np.array_equal(np.isnan(volts[0]), net.res_bus.vm_pu.isna())
    amperes = 1000 * net.res_line.i_ka.fillna(0).to_numpy()
    return np.nanmax(volts), abs(lines.current_a.fillna(0).to_numpy() - amperes).max() / amperes.max()


def oberrhein():
    return pp.from_json(str(Path(examples.__file__).with_name("mv_oberrhein.json")))


def multivoltage():
    with pytest.MonkeyPatch.context() as patch:  # it ends with a power flow that is slow to compile
        patch.setitem(examples.example_multivoltage.__globals__, "runpp", lambda *net, **options: None)
        return examples.example_multivoltage()


EXAMPLES = {
    "cigre_mv": lambda: examples.create_cigre_network_mv(with_der="all"),
    "cigre_lv": examples.create_cigre_network_lv,
    "mv_oberrhein": oberrhein,
    "case33bw": examples.case33bw,
    "case14": examples.case14,
    "case30": examples.case30,
    "case118": examples.case118,
    "multivoltage": multivoltage,
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(name):
    volts, amperes = differences(EXAMPLES[name]())
    # The star of that network's three-winding transformer has a leg of negative resistance.
    most = {"multivoltage": 5e-4, "case118": 1e-4}.get(name, 1e-5)
    assert volts < most and amperes < most


def two_levels(**tap):
    net = pp.create_empty_network()
    pp.create_buses(net, 4, [110, 20, 20, 10])
    pp.create_ext_grid(net, 0, vm_pu=1.02, va_degree=7)
    pp.create_transformer_from_parameters(net, 0, 1, 25, 115, 21, 0.4, 12, 20, 0.3, 150, **TAP, **tap)
    pp.create_line_from_parameters(net, 1, 2, 4, 0.2, 0.35, 250, 0.4, parallel=2, df=0.8)
    pp.create_load(net, 2, 12, 5, scaling=0.9)
    return net


def test_every_kind_of_power_and_tap():
    net = two_levels(tap_side="lv", tap_pos=3)
    pp.create_transformer_from_parameters(
        net, 3, 2, 5, 10.5, 20, 1, 6, 5, 0.4, tap_side="lv", tap_pos=-2, **TAP
    )
    pp.create_load(net, 3, 2, 1, const_z_p_percent=100, const_i_q_percent=100)
    pp.create_load(net, 1, -1, 0.5)
    pp.create_motor(net, 2, 0.5, 0.8, efficiency_percent=90)
    pp.create_sgen(net, 2, 2, -0.4, scaling=0.5)
    pp.create_storage(net, 2, 0.7, 1, q_mvar=0.1)
    pp.create_shunt(net, 2, -1.5, 0.01, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 1, 1, 0.3, 0.4, -0.2)
    pp.create_xward(net, 2, 0.2, 0.1, 0.1, 0.1, 1, 30, 1.03)
    pp.create_line_from_parameters(net, 2, far := pp.create_bus(net, 20), 1, 0.01, -3, 0, 1)
    pp.create_load(net, far, 2, 2)
    pp.create_impedance(net, far, pp.create_bus(net, 20), 0.01, 0.02, 10, bf_pu=0.03, bt_pu=0.05)
    pp.create_ext_grid(net, other := pp.create_bus(net, 110), va_degree=9)
    pp.create_line_from_parameters(net, 0, other, 30, 0.1, 0.4, 9, 0.6)
    volts, amperes = differences(net)
    assert volts < 1e-4 and amperes < 1e-3


@pytest.mark.parametrize(("side", "at_star"), [("mv", False), ("hv", True)])
def test_three_windings_with_a_tap(side, at_star):
    net = two_levels()
    net.trafo = net.trafo[:0]
    rated = (112, 21, 10.4, 40, 30, 20, 10, 8, 9, 0.3, 0.3, 0.3, 30, 0.2)
    tap = TAP | {"tap_side": side, "tap_pos": 4, "tap_at_star_point": at_star, "tap_step_degree": 0}
    pp.create_transformer3w_from_parameters(net, 0, 1, 3, *rated, **tap)
    pp.create_load(net, 3, 8, 3)
    assert differences(net)[0] < 1e-4


@pytest.mark.parametrize("saved", [False, True])
def test_tap_controllers_hold_their_band(tmp_path, saved):
    for control, low, high in (
        (lambda net: DiscreteTapControl(net, 0, 1.03, 1.05), 1.03, 1.05),
        (lambda net: ContinuousTapControl(net, [0], 1.04), 1.039, 1.041),
    ):
        control(net := two_levels(tap_side="hv", tap_pos=2))
        pp.to_json(net, str(tmp_path / "net.json"))
        assert low <= flow_of(tmp_path / "net.json" if saved else net).buses.min_pu[1] <= high


def test_ratings_and_limits():
    net = two_levels()
    pp.create_sgen(net, 2, 1, sn_mva=2, k=1.5)
    (network,) = read_file(net)
    assert network["lines"].rating_a[0] == pytest.approx(400 * 2 * 0.8)
    assert network["generators"].current_limit_pu[0] == 1.5


def test_taps_and_shunts_change_no_fault_without_load():
    nets = two_levels(), two_levels(tap_side="lv", tap_pos=5)
    pp.create_shunt(nets[1], 2, -5)
    plain, tapped = (FaultSolver(*read_file(net)).solve(bus="bus 2", type="3ph") for net in nets)
    assert tapped.fault_current_a == pytest.approx(plain.fault_current_a, rel=1e-6)


def test_what_the_flow_approximates_is_on_record(imported):
    tables = small()
    tables["load"][2] |= {"const_z_percent": 30, "const_i_percent": 20}
    tables["asymmetric_load"] = {0: {"name": "uneven", "bus": 7, "p_a_mw": 0.1, "p_b_mw": 0.3}}
    network = imported(document(tables))
    assert row(network, "customers", "works").kw_exponent == pytest.approx(0.8)
    assert noted(network, "mix of constant") == {"works"}
    assert noted(network, "spread evenly", "warning") == {"uneven"}
