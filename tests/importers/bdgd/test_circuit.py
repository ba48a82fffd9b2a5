"""What the load flow and the solver in phases take from a BDGD."""

import pytest

from gridrisk.risk.flow import load_flow
from gridrisk.risk.single import solve_fault
from support.bdgd import customer, monthly, segment, switch, transformer, utility
from support.noted import noted, row

REGULATOR = {"COD_ID": "R", "CTMT": "F1", "PAC_1": "c", "PAC_2": "b", "FAS_CON": "ABC"}


def voltages(network, loading="peak"):
    return load_flow(network, loading).buses.set_index("id")


def test_operating_voltage_taps_and_ratings(read):
    layers = utility()
    layers["CTMT"][0]["TEN_OPE"], layers["SEGCON"][0]["CNOM"] = 1.03, 250.0
    layers["UNTRMT"][0] |= {"TAP": 1.045, "PER_FER": 300.0}
    networks = read(layers)
    network = networks["F1"]
    assert voltages(network).max_pu["T1.lv"] == pytest.approx(1.03 * 1.045, abs=5e-4)
    assert row(network, "lines", "S1").rating_a == 250
    assert row(network, "transformers", "T1").no_load_loss_percent == pytest.approx(0.4)
    assert noted(network, "TEN_OPE times TAP", "warning") == {"T1"}
    assert voltages(network, "none").max_pu["T1.lv"] == pytest.approx(1)
    assert noted(networks["F2"], "Operating voltage") == {"F2"}


@pytest.mark.parametrize(
    ("units", "connections"),
    [
        (["AN", "BN", "CN"], {"A": None, "B": None, "C": None}),
        (["AB", "BC", "CA"], {"A": "B", "B": "C", "C": "A"}),
        (["AB", "CB"], {"A": "B", "C": "B"}),
    ],
)
def test_a_regulator_holds_its_far_side(imported, units, connections):
    network = imported(
        UNREMT=[REGULATOR],
        EQRE=[{"UN_RE": "R", "TEN_REG": 1.04, "LIG_FAS_P": each} for each in units],
        SSDMT=[segment("S3", "c", "d")],
        UNTRMT=[transformer("T2", "d")],
    )
    regulators = network["regulators"]
    assert dict(zip(regulators.phases, regulators.common_phase, strict=True)) == connections
    assert list(voltages(network).loc["T2.lv"]) == pytest.approx([1.04, 1.04], abs=0.0084)


def test_a_regulator_with_a_closed_way_round_it_is_idle(imported):
    network = imported(
        UNREMT=[REGULATOR], UNSEMT=[switch("by", "b", "x")], SSDMT=[segment("S3", "x", "c", COMP=5.0)]
    )
    assert network["regulators"].empty
    assert noted(network, "bypassed", "warning") == {"R"}


def test_capacitors(imported):
    bank = {"CTMT": "F1", "PAC_1": "own", "PAC_2": "b", "FAS_CON": "ABC", "POT_NOM": "10", "SIT_ATIV": "AT"}
    changes = {"K": {}, "off": {"SIT_ATIV": "DS"}, "odd": {"POT_NOM": "99"}}
    network = imported(UNCRMT=[bank | {"COD_ID": name} | cells for name, cells in changes.items()])
    assert network["capacitors"][["id", "bus", "kvar", "connection"]].values.tolist() == [
        ["K", "b", 600, "delta"]
    ]
    assert noted(network, "no known code", "warning") == {"odd"}
    # The rise is Q·X/V², over 1 km of 0.4 Ω/km.
    assert voltages(network).max_pu["b"] == pytest.approx(1 + 0.6 * 0.4 / 13.8**2, abs=2e-5)


@pytest.mark.parametrize(("secondary", "volts"), [("ABN", 120), ("AN", 240)])
def test_a_unit_between_phases_passes_no_earth_on(imported, secondary, volts):
    network = imported(
        UNTRMT=[transformer("U", "b", FAS_CON_P="BC", FAS_CON_S=secondary, TEN_LIN_SE=0.24, POT_NOM=10.0)],
        UCBT_tab=[customer("low", UNI_TR_MT="U")],
        UCMT_tab=[customer("medium", PAC="b", FAS_CON="BC")],
    )
    assert row(network, "buses", "U.lv").kv == pytest.approx(volts * 3**0.5 / 1000)
    on_primary = solve_fault(network, bus="a", type="lg", phases="B").customers.set_index("id").min_pu
    assert on_primary["low"] == pytest.approx(on_primary["medium"], abs=1e-5)
    # The whole secondary of 10 kVA at 3.5% gives 1,190 A.
    across = solve_fault(network, bus="U.lv", type="ll" if volts == 120 else "lg")
    assert across.fault_current_a == pytest.approx(10_000 / 240 / 0.035, rel=0.01)


def test_an_isolator_feeds_a_single_wire_from_two_phases(imported):
    network = imported(
        UNTRMT=[
            transformer("I", "b", PAC_2="w", FAS_CON_P="BC", TEN_LIN_SE=19.919, POT_NOM=200.0, CAP_ELO="15K"),
            transformer("U", "far", FAS_CON_P="A"),
        ],
        SSDMT=[segment("wire", "w", "far", FAS_CON="A", COMP=1.0)],
        UCBT_tab=[customer("farm", UNI_TR_MT="U")],
    )
    assert voltages(network).min_pu["U.lv"] == pytest.approx(1, abs=0.002)
    # 3.5% on 200 kVA, and twice the supply's 0.7 + j1.39 Ω, all referred to 19.9 kV.
    ohms = 0.035 * 19.919**2 / 0.2 * (1 + 4j) / 17**0.5 + 2 * (0.704 + 1.39j) * (19.919 / 13.8) ** 2
    assert solve_fault(network, bus="w", type="lg").fault_current_a == pytest.approx(
        19919 / abs(ohms), rel=0.005
    )


def test_generation(imported):
    hydro = {
        "COD_ID": "H",
        "CTMT": "F1",
        "PAC": "loose",
        "PN_CON": "pole a",
        "CEG_GD": "PCH.1",
        "POT_INST": 1.5,
    }
    roof = {"CTMT": "F1", "UNI_TR_MT": "T1", "POT_INST": 5.0, **monthly("ENE", 365)}
    network = imported(UGMT_tab=[hydro | monthly("ENE", 438_000)], UGBT_tab=[roof, roof])
    assert network["generators"][["id", "bus", "kva", "kw"]].values.tolist() == [
        ["H", "a", 1500, 600],
        ["T1.generation", "T1.lv", 10, 1],
    ]
    assert noted(network, "read as MW", "warning") == {"H"}


def test_coincidence_is_that_of_the_feeders_peak(imported):
    def curve(name, by_day, by_night):
        steps = {f"POT_{step:02}": by_day if step <= 48 else by_night for step in range(1, 97)}
        return {"COD_ID": name, "TIP_DIA": "DU", **steps}

    network = imported(
        CRVCRG=[curve("RES", 1.0, 4.0), curve("COM", 5.0, 1.0)],
        UCBT_tab=[customer("shop", UNI_TR_MT="T1", TIP_CC="COM", **monthly("ENE", 900))],
    )
    assert list(network["customers"].coincidence) == [0.25, 1]
