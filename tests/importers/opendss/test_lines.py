import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from gridrisk_importers.opendss.impedance import phase_matrix
from support.opendss import Fault, differences
from support.scripts import FEEDER, SOURCE, noted, ohms, row

GEOMETRY = """
New Wiredata.w rac=0.3 runits=km gmrac=0.4 gmrunits=cm radius=0.6 radunits=cm
New Linegeometry.g nconds=4 nphases=3 units=m
~ cond=1 wire=w x=-1 h=10
~ cond=2 wire=w x=0 h=10.5
~ cond=3 wire=w x=1 h=10
~ cond=4 wire=w x=0 h=8
"""


@pytest.mark.parametrize("length", ["1609.344 units=m", "1.609344 units=km", "1 units=mi", "5.28 units=kft"])
def test_any_unit_gives_the_same_ohms(imported, length):
    network = imported(f"{FEEDER}New Line.x a b linecode=oh length={length}")
    assert row(network, "lines", "x").length_km == approx(1.609344)
    assert ohms(network, "x") == approx((0.3 + 0.4j) * 1.609344, rel=1e-5)
    assert ohms(network, "x", 0) == approx((0.6 + 1.3j) * 1.609344, rel=1e-5)


def test_a_unit_counts_when_it_comes_before_the_impedance_or_from_the_code(imported):
    network = imported(f"{FEEDER}New Line.x a b units=mi length=2 r1=1 x1=2\nNew Line.y a c oh 3")
    assert list(network["lines"].length_km) == approx([2, 3.218688, 3])
    assert ohms(network, "x") == approx(2 + 4j)
    assert noted(network, "default one (r0_ohm_km") == ["x"]


def test_a_matrix_gives_its_own_sequences_not_the_factory_default(imported):
    network = imported(
        f"""{FEEDER}New Line.x a b length=2 rmatrix=[.5|.1 .6|.2 .3 .7] xmatrix=[1|.4 1|.4 .4 1]
        ~ cmatrix=[10|-2 10|-2 -2 10] units=km"""
    )
    assert ohms(network, "x") == approx(2 * (0.4 + 0.6j))
    assert ohms(network, "x", 0) == approx(2 * (1 + 1.8j))
    assert row(network, "lines", "x").c0_nf_km == approx(6)


def test_laterals_keep_their_self_and_mutual_impedance(imported, master):
    network = imported(
        f"""{FEEDER}New Line.two a.3.2 b.3.2 phases=2 rmatrix=[1|.2 1] xmatrix=[1.2|.5 1.2] length=2 units=km
        New Line.one b.3 c.3 phases=1 rmatrix=[1.3] xmatrix=[.9] length=3 units=km
        New Load.one phases=1 bus1=c.3 kv=7.2 kw=5
        New Load.two phases=1 bus1=b.2.3 conn=delta kv=12.47 kw=5"""
    )
    assert list(network["lines"].phases) == ["ABC", "BC", "C"]
    faults = [Fault("c", "lg", "C", 1), Fault("b", "ll", "BC"), Fault("b", "llg", "BC", 1, 2)]
    currents, voltages = differences(master, network, faults)
    assert abs(currents).max() < 1e-3 and voltages.max() < 1e-3


def test_an_explicit_neutral_is_reduced_out_as_the_engine_would(imported):
    line = "New Line.x bus1=a.1.2.3.{0} bus2=b.1.2.3.{0} geometry=g length=500 units=m"
    reduced = imported(f"{FEEDER}{GEOMETRY}~ reduce=yes\n{line.format(0)}")
    explicit = imported(f"{FEEDER}{GEOMETRY}{line.format(0)}")
    assert row(explicit, "lines", "x").phases == "ABC"
    assert [ohms(explicit, "x", n) for n in (0, 1)] == approx([ohms(reduced, "x", n) for n in (0, 1)])
    assert noted(explicit, "Neutral conductor") == ["x"]
    # Carson: X1 = 4π·f·1e-4·ln(GMD/GMR) per km.
    assert ohms(reduced, "x").imag == approx(0.5 * 0.0754 * np.log(2.5 ** (1 / 3) / 0.004), rel=0.01)


def test_a_switch_is_a_link_unless_its_ohms_move_a_fault_current(imported):
    network = imported(
        f"{FEEDER}New Line.sw a b switch=yes r1=.001 x1=0 r0=.001 x0=0\nNew Line.near s c switch=y"
    )
    assert row(network, "lines", "sw").length_km == 0
    assert (
        ohms(network, "near") == approx(0.001 + 0.001j)
        and row(network, "lines", "near").faults_per_km_year == 0
    )
    assert row(network, "devices", "sw")[["kind", "branch", "normally_open"]].tolist() == [
        "switch",
        "sw",
        False,
    ]


@pytest.mark.parametrize(
    ("opening", "bus"),
    [
        ("Line.tie.enabled=no", "b"),
        ("Disable Line.tie", "b"),
        ("Open Line.tie term=2", "s"),
        ("Open Line.tie 1 1\nOpen Line.tie 1 2\nOpen Line.tie 1 3", "b"),
        ("New SwtControl.tie Line.tie 2 Action=open", "s"),
        ("New SwtControl.tie Line.tie Normal=closed State=open", "b"),
        ("New Recloser.tie Line.tie State=open PhaseTrip=200", "b"),
        ("New Fuse.tie Line.tie RatedCurrent=20 State=[open open open]", "b"),
        ("Edit Line.tie r1=1e12 r0=1e12", "b"),
    ],
)
def test_every_way_to_open_a_tie(imported, opening, bus):
    network = imported(f"{FEEDER}New Line.x a b oh 1\nNew Line.tie b s switch=y\n{opening}")
    assert network["devices"][["id", "branch", "bus", "normally_open"]].values.tolist() == [
        ["tie", "tie", bus, True]
    ]


def test_a_tie_that_is_closed_again_is_closed(imported):
    network = imported(
        f"{FEEDER}New Line.sw a b switch=y enabled=no\nOpen Line.sw 2\nClose Line.sw 2\nEnable Line.sw"
    )
    assert not network["devices"].normally_open.any()


def test_a_disabled_geometry_line_keeps_its_impedance_and_its_far_side(imported):
    script = f"{FEEDER}{GEOMETRY}New Line.x a b geometry=g length=1 units=km\nNew Load.far bus1=b kw=1\n"
    closed, tie = imported(script), imported(f"{script}Disable Line.x")
    assert ohms(tie, "x") == approx(ohms(closed, "x"))
    assert row(tie, "buses", "b").kv == 12.47
    assert noted(tie, "No source reaches these customers") == ["far"]


def test_phases_that_the_supply_lacks_are_trimmed(imported):
    network = imported(
        f"""{FEEDER}New Line.x a b oh 1
        Open Line.x 1 3
        New Line.y b c oh 1
        New Load.whole bus1=c kw=9
        New Load.dead phases=1 bus1=c.3 kw=9"""
    )
    assert list(network["lines"].phases) == ["ABC", "AB", "AB"]
    assert row(network, "customers", "whole").phases == "AB"
    assert noted(network, "Loads on a phase") == ["dead"]


def test_phases_follow_the_conductor_where_nodes_cross(imported):
    network = imported(f"{FEEDER}New Line.x a.1.2.3 b.2.3.1 oh 1\nNew Load.far phases=1 bus1=b.1 kw=1")
    assert row(network, "customers", "far").phases == "C"
    assert noted(network, "not in the source's order") == ["b"]


def test_one_line_for_each_phase_becomes_one_line_with_one_fuse(imported, master):
    lines = "".join(
        f"New Line.p{n} a.{n} b.{n} phases=1 r1=1 x1=2 length=1 units=km\n"
        f"New Fuse.f{n} Line.p{n} RatedCurrent=65\n"
        for n in (1, 2, 3)
    )
    network = imported(FEEDER + lines)
    assert list(network["lines"]["id"]) == ["trunk", "p1"] and list(network["devices"]["id"]) == ["f1"]
    currents, _ = differences(master, network, [Fault("b", "3ph", "ABC"), Fault("b", "lg", "B")])
    assert abs(currents).max() < 1e-3


@pytest.mark.parametrize("size", ["r=0.5 x=3", "kvar=3000 kv=3", "z1=[.5 3] z0=[1 6]", "lmh=8"])
def test_a_series_reactor_keeps_its_ohms_and_has_no_faults(imported, master, size):
    network = imported(f"{FEEDER}New Reactor.trunk a b {size}\nNew Load.far bus1=b kw=1")
    assert row(network, "lines", "reactor.trunk").faults_per_km_year == 0
    currents, voltages = differences(master, network, [Fault("b", "3ph", "ABC"), Fault("b", "lg", "A")])
    assert abs(currents).max() < 1e-3 and voltages.max() < 1e-3


def test_lines_with_no_impedance_still_connect(imported):
    network = imported(
        f"""{FEEDER}New Line.w a b oh 1
        New Line.x b c r1=0 x1=0 r0=0 x0=0 length=1 units=km
        New Line.y c d oh 2
        New Load.far bus1=d kw=1"""
    )
    assert not noted(network, "No source") and ohms(network, "y") == approx(0.6 + 0.8j)


def test_a_rating_is_the_models_and_never_the_engines_default(imported):
    network = imported(
        f"""{FEEDER}{GEOMETRY.replace("rac=", "normamps=530 rac=")}New Linecode.thin r1=1 x1=1 normamps=140
        New Line.code a b thin
        New Line.wire a c geometry=g
        New Line.own a d thin normamps=400
        New Line.saved a e oh normamps=400 emergamps=600"""
    )
    ratings = network["lines"].set_index("id").rating_a.dropna()
    assert ratings.to_dict() == {"code": 140, "wire": 530, "own": 400}


def test_a_missing_unit_is_judged_by_the_reactance_unless_the_user_gives_it(imported):
    script = f"{SOURCE}New Line.x s a r1=.06 x1=.12 length=5\nNew Load.near bus1=a kw=1"
    for defaults, km in (({}, 1.524), ({"opendss": {"length_unit": "mi"}}, 8.04672)):
        network = imported(script, **defaults)
        assert row(network, "lines", "x").length_km == approx(km)
        assert ohms(network, "x") == approx(0.3 + 0.6j)
        assert noted(network, "Unit of the lengths") == ["x"]


def test_a_line_given_as_ohms_gets_a_length_from_them(imported):
    network = imported(f"{FEEDER}New Line.x a b r1=1 x1=2 r0=2 x0=6")
    assert row(network, "lines", "x").length_km == approx(5)
    assert noted(network, "given only as ohms") == ["x"]


def test_a_failure_rate_is_per_unit_of_the_lines_own_length(imported):
    network = imported(
        f"""{FEEDER}New Line.x a b oh 5280 units=ft faultrate=0.0001 pctperm=30 repair=5
        New Linecode.ug r1=.2 x1=.1 units=mi faultrate=0.04 pctperm=100
        New Line.y a c ug 100 units=m"""
    )
    cells = ["faults_per_km_year", "temporary_share", "repair_h"]
    assert row(network, "lines", "x")[cells].tolist() == approx([0.0001 / 0.0003048, 0.7, 5])
    assert row(network, "lines", "y")[cells[:2]].tolist() == approx([0.04 / 1.609344, 0])
    assert row(network, "lines", "trunk")[cells].isna().all()


def test_the_default_failure_rate_is_not_data_even_when_spelled_out(imported):
    network = imported(f"{FEEDER}Edit Line.trunk faultrate=0.1 pctperm=20 repair=3")
    assert row(network, "lines", "trunk")[["faults_per_km_year", "temporary_share", "repair_h"]].isna().all()


def test_the_frequency_of_one_model_does_not_reach_the_next(imported):
    assert imported(f"Set DefaultBaseFrequency=50\n{FEEDER}")["sources"].frequency_hz[0] == 50
    assert imported(f"Clear\n{FEEDER}")["sources"].frequency_hz[0] == 60


def test_a_code_for_another_frequency_is_scaled(imported):
    network = imported(f"Set DefaultBaseFrequency=50\n{FEEDER.replace('c0=0', 'c0=0 basefreq=60')}")
    assert ohms(network, "trunk") == approx(0.6 + 0.8j * 50 / 60)


@given(st.integers(1, 3), st.floats(0.1, 9), st.floats(0, 0.45), st.floats(0.1, 9))
def test_a_neutral_is_reduced_out_as_earthed_or_as_the_return(phases, own, share, neutral):
    matrix = np.full((phases + 1, phases + 1), own * share, complex)
    np.fill_diagonal(matrix, [own] * phases + [own + neutral])
    groups, kept = [[n] for n in range(phases)], matrix[:-1, :-1]
    assert phase_matrix(matrix, groups, [phases]) == approx(
        kept - (own * share) ** 2 / (own + neutral), abs=1e-9
    )
    assert phase_matrix(matrix, groups, [], [phases]) == approx(kept + own + neutral - 2 * own * share)


@pytest.mark.parametrize("direct", ["", "3"])
def test_phases_that_part_and_meet_again_are_one_route(imported, master, direct):
    script = f"{FEEDER}New Linecode.one 1 r1=1 x1=1 units=km\nNew Load.far bus1=b kw=1\n"
    for n in "123":
        if n == direct:
            script += f"New Line.in{n} a.{n} b.{n} one 2\n"
        else:
            script += f"New Line.in{n} a.{n} p{n}.{n} one 1\nNew Line.out{n} b.{n} p{n}.{n} one 1\n"
        script += f"New Fuse.f{n} Line.in{n} RatedCurrent=65\n"
    network = imported(script)
    assert network["lines"][["id", "phases"]].values.tolist()[1:] == [["in1", "ABC"], ["out1", "ABC"]]
    assert list(network["devices"]["id"]) == ["f1"]
    currents, voltages = differences(master, network, [Fault("b", "3ph", "ABC"), Fault("b", "lg", "B")])
    assert abs(currents).max() < 1e-3 and voltages.max() < 1e-3
