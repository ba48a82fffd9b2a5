"""Each way to connect a transformer, against OpenDSS solving the same faults on both its sides."""

import pytest
from pytest import approx

from gridrisk.errors import InputError
from support.opendss import Fault, assert_agrees, faults_at
from support.scripts import FEEDER, noted, row

BEHIND = """
New Line.low b c oh 0.5
New Load.wye bus1=c kv=4.16 kw=10
New Load.one phases=1 bus1=c.2 kv=2.4 kw=10
New Load.across phases=1 bus1=c.3.1 conn=delta kv=4.16 kw=10
"""
UNEARTHED = BEHIND.replace("bus1=c kv", "bus1=c conn=delta kv").replace("bus1=c.2 ", "bus1=c.2.3 ")
RATING = "kvs=[12.47 4.16] kvas=[3000 3000] xhl=6 %rs=[.4 .4]"


def bank(pairs, kvs):
    return "".join(
        f"New Transformer.t{n} phases=1 buses=[a.{high} b.{low}] kvs=[{kvs}] kvas=[1000 1000] xhl=6\n"
        for n, (high, low) in enumerate(pairs)
    )


@pytest.mark.parametrize(
    ("connection", "group"),
    [
        ("buses=[a b] conns=[delta wye]", "Dyn1"),
        ("buses=[a b] conns=[delta wye] leadlag=lead", "Dyn11"),
        ("buses=[a b] conns=[wye wye]", "YNyn0"),
        ("buses=[a b.2.3.1] conns=[delta wye]", "Dyn9"),
        ("buses=[a.1.3.2 b.1.3.2] conns=[delta wye]", "Dyn11"),
        ("buses=[a b] conns=[wye delta]", "YNd1"),
        ("buses=[a b] conns=[wye delta] leadlag=euro", "YNd11"),
        ("buses=[a.1.2.3.4 b] conns=[wye delta]", "Yd1"),
        ("buses=[a b] conns=[delta delta]", "Dd0"),
        ("buses=[a b.1.2.3.4] conns=[delta wye]", "Dy1"),
        ("buses=[a b.1.2.3.4] conns=[delta wye] wdg=2 rneut=2 xneut=1", "Dyn1"),
        ("buses=[a b.1.2.3.4] conns=[delta wye]\nNew Reactor.n phases=1 bus1=b.4 r=3 x=0", "Dyn1"),
        ("buses=[a.1.2.3.4 b.1.2.3.4] wdg=1 rneut=9 wdg=2 rneut=0 xneut=2", "YNyn0"),
        ("buses=[a.1.2.3.4 b] conns=[wye delta] wdg=1 rneut=9", "YNd1"),
        (
            "buses=[a b.1.2.3.4] conns=[delta wye]\nNew Reactor.n b.4 g.1 1 r=1 x=1"
            "\nNew Reactor.g phases=1 bus1=g.1 bus2=g.0 r=2 x=0",
            "Dyn1",
        ),
    ],
)
def test_three_phase_units(imported, master, connection, group):
    behind = BEHIND if "yn" in group else UNEARTHED
    network = imported(f"{FEEDER}New Transformer.t {RATING} {connection}{behind}")
    assert list(network["transformers"].vector_group) == [group]
    assert_agrees(master, network, faults_at("a", "c"))


def test_rneut_does_nothing_on_node_0_and_a_neutral_that_load_returns_by_is_solid(imported):
    unit = f"{FEEDER}New Transformer.t {RATING} conns=[delta wye] wdg=2 rneut=15 "
    assert row(imported(f"{unit} buses=[a b]"), "transformers", "t").neutral_r_ohm == 0
    carried = f"{unit} buses=[a b.1.2.3.4]\nNew Line.x b.1.2.3.4 c.1.2.3.4 phases=4 units=km"
    assert row(imported(carried), "transformers", "t").neutral_r_ohm == 15
    network = imported(f"{carried}\nNew Load.far phases=1 bus1=c.1.4 kv=2.4 kw=9")
    assert row(network, "transformers", "t")[["vector_group", "neutral_r_ohm"]].tolist() == ["Dyn1", 0]
    assert noted(network, "neutral the lines carry") == ["transformer.t"]


@pytest.mark.parametrize(
    "order", ["buses=[a h] kvs=[12.47 34.5] conns=[d y]", "buses=[h a] kvs=[34.5 12.47] conns=[y d]"]
)
def test_a_step_up_unit_in_either_order(imported, master, order):
    network = imported(f"{FEEDER}New Transformer.t {order} xhl=6\nNew Load.high bus1=h kv=34.5 kw=1")
    assert row(network, "transformers", "t")[["hv_bus", "lv_bus", "vector_group"]].tolist() == [
        "h",
        "a",
        "YNd1",
    ]
    assert_agrees(master, network, faults_at("a", "h"))


@pytest.mark.parametrize(
    ("pairs", "kvs", "group"),
    [
        ([("1", "1"), ("2", "2"), ("3", "3")], "7.2 2.402", "YNyn0"),
        ([("1.2", "1"), ("2.3", "2"), ("3.1", "3")], "12.47 2.402", "Dyn11"),
        ([("1.4", "1.2"), ("2.4", "2.3"), ("3.4", "3.1")], "7.2 4.16", "Yd1"),
        ([("1.2", "1.2"), ("2.3", "2.3"), ("3.1", "3.1")], "12.47 4.16", "Dd0"),
    ],
)
def test_a_bank_of_single_phase_units_is_one_transformer(imported, master, pairs, kvs, group):
    network = imported(FEEDER + bank(pairs, kvs) + (BEHIND if "yn" in group else UNEARTHED))
    assert network["transformers"][["id", "kva", "vector_group"]].values.tolist() == [["t0", 3000, group]]
    assert_agrees(master, network, faults_at("a", "c"))


def test_an_open_delta_passes_on_all_three_line_voltages(imported, master):
    network = imported(FEEDER + bank([("1.2", "1.2"), ("3.2", "3.2")], "12.47 4.16") + UNEARTHED)
    assert row(network, "transformers", "t0").vector_group == "Dd0"
    assert_agrees(master, network, faults_at("a", "c"))


def test_an_open_wye_open_delta_bank_makes_three_phases_from_two(imported, master):
    loads = "New Load.light phases=1 bus1=b.1.2 kv=.24 kw=5\nNew Load.motor bus1=b conn=delta kv=.24 kw=9"
    network = imported(FEEDER + bank([("1", "1.2"), ("3", "2.3")], "7.2 0.24") + loads)
    assert row(network, "transformers", "t0").phases == "CA"
    assert row(network, "customers", "motor")[["phases", "connection"]].tolist() == ["ABC", "delta"]
    assert_agrees(master, network, faults_at("a"))


@pytest.mark.parametrize(("primary", "phases"), [("a.2 ] kv=7.2", "B"), ("a.3.1] kv=12.47", "CA")])
def test_a_centre_tap_has_two_legs_and_a_service_drop_with_no_faults(imported, master, primary, phases):
    network = imported(
        f"""{FEEDER}New Transformer.t phases=1 windings=3 kvas=[25 25 25]
        ~ %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
        ~ wdg=1 bus=[{primary} wdg=2 bus=x.1.0 kv=.12 wdg=3 bus=x.0.2 kv=.12 faultrate=0.02 repair=6
        New Fuse.cutout Transformer.t 1 RatedCurrent=6
        New Line.drop x.1.2 house.1.2 phases=2 length=30 units=m
        New Load.lamp phases=1 bus1=house.2 kv=.12 kw=1
        New Load.stove phases=1 bus1=house.1.2 kv=.24 kw=3
        New Load.both phases=2 bus1=house.1.2 kv=.208 kw=3"""
    )
    unit = row(network, "transformers", "t")
    assert unit[["phases", "kva", "faults_per_year", "repair_h"]].tolist() == [phases, 25, 0.02, 6]
    # The full-winding impedance from which these half-winding values are commonly derived.
    assert (unit.r_percent, unit.z_percent) == approx((1.2, abs(1.2 + 1.7j)))
    behind = network["customers"][["bus", "phases", "connection"]].values.tolist()[1:]
    assert behind == [["house", "B", "wye"], ["house", "AB", "delta"], ["house", "AB", "wye"]]
    assert list(network["customers"].rated_pu) == approx([1] * 4, abs=1e-3)
    assert row(network, "devices", "cutout")[["branch", "bus"]].tolist() == ["t", "a"]
    assert noted(network, "Fault rate of the secondary") == ["drop"]
    assert row(network, "lines", "drop").faults_per_km_year == 0
    low = [Fault("house", "lg", "A", 0.01), Fault("house", "ll", "AB", 0.01)]
    assert_agrees(master, network, faults_at("a") + low, "peak")


def test_a_four_wire_delta_serves_its_lighting_from_one_leg(imported, master):
    network = imported(
        f"""{FEEDER}New Transformer.ab phases=1 windings=3 buses=[a.1.4 b.1.0 b.0.2]
        ~ kvs=[7.2 .12 .12] xlt=1 xht=2 xhl=2
        New Transformer.bc phases=1 buses=[a.2.4 b.2.3] kvs=[7.2 .24] xhl=2
        New Transformer.ca phases=1 buses=[a.3.4 b.3.1] kvs=[7.2 .24] xhl=2
        New Load.lamp phases=1 bus1=b.2 kv=.12 kw=1
        New Load.motor bus1=b conn=delta kv=.24 kw=9"""
    )
    assert row(network, "customers", "lamp")[["phases", "rated_pu"]].tolist() == ["B", approx(1)]
    assert_agrees(master, network, faults_at("a"), "peak")


def test_a_single_phase_step_down_keeps_its_medium_voltage_lines(imported, master):
    network = imported(
        f"""{FEEDER}New Transformer.t phases=1 buses=[a.3 b.1] kvs=[7.2 2.4] kvas=[167 167] xhl=3
        New Line.far b.1 c.1 phases=1 r1=1 x1=1 length=2 units=km
        New Transformer.u phases=1 buses=[c.1 d.1] kvs=[2.4 .24] kvas=[15 15] xhl=2
        New Load.farm phases=1 bus1=d.1 kv=.24 kw=5"""
    )
    assert row(network, "lines", "far").phases == row(network, "customers", "farm").phases == "C"
    assert_agrees(master, network, faults_at("a"))
    # The model's node 1 behind the unit is the source's phase C.
    master.write_text(master.read_text().replace("b.1", "b.3").replace("c.1", "c.3"))
    assert_agrees(master, network, [Fault("c", "lg", "C", 1)])


@pytest.mark.parametrize(
    ("windings", "groups"),
    [
        ("conns=[wye wye delta]", ["YNyn0", "YNyn0", "YNd1"]),
        ("conns=[delta wye wye]", ["Dyn1", "YNyn0", "YNyn0"]),
        ("conns=[delta wye delta] leadlag=lead", ["Dyn11", "YNyn0", "YNd1"]),
        ("conns=[wye wye delta] wdg=1 bus=a.1.2.3.4", ["Yy0", "YNyn0", "YNd1"]),
    ],
)
def test_three_windings_are_a_star(imported, master, windings, groups):
    network = imported(
        f"""{FEEDER}New Transformer.t windings=3 buses=[a b t] kvs=[12.47 4.16 2.4] kvas=[3000 2000 1000]
        ~ xhl=7 xht=9 xlt=6 %rs=[.3 .4 .5] {windings}
        New Load.third bus1=t conn=delta kv=2.4 kw=1{BEHIND}"""
    )
    assert list(network["transformers"].vector_group) == groups
    assert_agrees(master, network, faults_at("a", "c", "t"))


@pytest.mark.parametrize("reactances", ["xhl=7.5 xht=36 xlt=28", "xhl=7 xht=9 xlt=17"])
def test_a_negative_leg_is_kept(imported, master, reactances):
    network = imported(
        f"""{FEEDER}New Transformer.t windings=3 buses=[a b t] kvs=[12.47 4.16 2.4] conns=[wye wye delta]
        ~ kvas=[3000 3000 1000] {reactances}{BEHIND}"""
    )
    assert network["windings"].x_percent.min() < 0
    assert_agrees(master, network, [*faults_at("a", "b", "c"), Fault("t", "3ph", "ABC")])


def test_an_autotransformer(imported, master):
    network = imported(
        f"{FEEDER}New AutoTrans.t buses=[a b] conns=[s w] kvs=[12.47 4.16] kvas=[3000 3000] xhx=5{BEHIND}"
    )
    assert_agrees(master, network, faults_at("a", "c"))


def test_units_in_parallel_stay_apart_and_a_disabled_one_is_left_out(imported, master):
    units = "".join(f"New Transformer.t{n} {RATING} buses=[a b] conns=[d y]\n" for n in range(3))
    network = imported(f"{FEEDER}{units}Disable Transformer.t1{BEHIND}")
    assert list(network["transformers"]["id"]) == ["t0", "t2"]
    assert_agrees(master, network, faults_at("c"))


def test_regulators_are_one_link(imported):
    units = "".join(
        f"New Transformer.r{n} phases=1 buses=[a.{n} b.{n}] kvs=[7.2 7.2] kvas=[2000 2000] xhl=.001"
        f" %loadloss=.001 taps=[1 1.05]\nNew RegControl.r{n} transformer=r{n} winding=2\n"
        for n in (1, 2, 3)
    )
    network = imported(FEEDER + units)
    assert network["transformers"].empty
    assert row(network, "lines", "r1")[["phases", "length_km"]].tolist() == ["ABC", 0]


@pytest.mark.parametrize("jumper", ["", "New Line.j a.2 b.2 phases=1 r1=.001 x1=0"])
def test_an_open_delta_regulator_carries_three_phases(imported, jumper):
    network = imported(
        f"""{FEEDER}New Transformer.r phases=1 buses=[a.1.2 b.1.2] kvs=[12.47 12.47]
        ~ kvas=[2000 2000] xhl=1 %rs=[0 0]
        New Transformer.q like=r buses=[a.3.2 b.3.2]
        {jumper}"""
    )
    assert list(network["lines"]["id"]) == ["trunk", "r"]
    assert noted(network, "no jumper") == ([] if jumper else ["transformer.r"])
    link = row(network, "lines", "r")
    assert link.phases == "ABC" and link.x1_ohm_km * link.length_km == approx(2 / 3 * 0.01 * 12.47**2 / 2)


def test_a_tap_changer_or_an_isolating_unit_is_no_regulator(imported):
    network = imported(
        f"""{FEEDER}New Transformer.ltc {RATING} buses=[a b]
        New RegControl.ltc transformer=ltc winding=2
        New Transformer.iso buses=[a c] kvs=[12.47 12.47] conns=[d y] xhl=1"""
    )
    assert list(network["transformers"]["id"]) == ["ltc", "iso"]


def test_a_winding_near_a_voltage_base_keeps_its_ohms_there(imported):
    network = imported(
        f"{FEEDER}New Transformer.t buses=[a b] kvs=[12.47 .416] xhl=4 %rs=[0 0]\nSet voltagebases=[12.47 .4]"
    )
    assert row(network, "buses", "b").kv == 0.4
    assert row(network, "transformers", "t")[["z_percent", "ratio"]].tolist() == approx([4 * 1.04**2, 1.04])


def test_a_winding_far_from_its_bus_is_refused(read):
    with pytest.raises(InputError, match=r"row 5, .*transformer.t.*: Its winding is for 34.5 kV .* 12.47 kV"):
        read(f"{FEEDER}New Transformer.t buses=[a b] kvs=[34.5 .48]\nNew Load.far bus1=b kw=50")


def test_names_get_a_class_only_on_a_clash(imported):
    network = imported(
        f"""{FEEDER}New Transformer.trunk {RATING} buses=[a b]
        New Relay.x Line.trunk PhaseCurve=d PhaseTrip=300
        New Fuse.x Transformer.trunk RatedCurrent=200"""
    )
    assert network["devices"][["id", "branch"]].values.tolist() == [
        ["x", "trunk"],
        ["fuse.x", "transformer.trunk"],
    ]


def test_a_failure_rate_is_the_models_or_on_record(imported):
    units = "".join(
        f"New Transformer.t{n} {RATING} buses=[a b{n}] {rate}\n"
        for n, rate in enumerate(["faultrate=.04 pctperm=50", "faultrate=0", "faultrate=.007"])
    )
    network = imported(FEEDER + units, transformer={"faults_per_year": 0.03})
    assert list(network["transformers"].faults_per_year) == [0.02, 0, 0.03]
    assert noted(network, "Transformer failure rate") == ["t2"]
