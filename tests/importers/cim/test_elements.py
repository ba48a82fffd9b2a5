import math

import pytest
from pytest import approx

from gridrisk.errors import InputError
from gridrisk.messages import id_of
from gridrisk.risk.single import FaultSolver
from support.cim import cgmes, feeder


def noted(network, id):
    return [each for each in network.assumptions if id_of(each.what) == f"cim.{id}"]


def ids(network, id):
    return [name for each in noted(network, id) for name in each.ids]


def test_a_distribution_model_is_in_volts_watts_and_metres(imported):
    network = imported(feeder())
    lines, devices, customers = (network[each].set_index("id") for each in ("lines", "devices", "customers"))
    assert noted(network, "units")[0].value == "V, W, m"
    assert lines.length_km.to_dict() == {"trunk": 2, "tap": 1, "CB": 0, "F": 0}
    assert lines.loc["trunk", ["r1_ohm_km", "x0_ohm_km"]].tolist() == approx([0.3, 1.3])
    assert (lines.phases["tap"], lines.rating_a["CB"]) == ("B", 600)
    assert devices.loc["F", ["kind", "pickup_a", "curve"]].tolist() == ["fuse", 40, "k"]
    assert devices.pickup_a["CB"] != 600
    assert customers.loc["farms", ["phases", "count", "peak_kw", "peak_kvar"]].tolist() == ["B", 12, 60, 20]
    source = network["sources"].iloc[0]
    assert (source.mva_3ph, source.mva_1ph) == approx(
        (12.47**2 / math.sqrt(5), 3 * 12.47**2 / math.hypot(3, 9))
    )
    assert source.frequency_hz == 60


def test_cgmes_is_in_kilovolts_megawatts_and_kilometres(imported):
    network = imported(cgmes().equipment("EnergySource", "roof", "B", activePower=-0.5))
    unit, line, source = (network[each].iloc[0] for each in ("transformers", "lines", "sources"))
    assert noted(network, "units")[0].value == "kV, MW, km"
    assert (unit.vector_group, unit.kva, unit.z_percent) == ("Dyn5", 40e3, approx(12, 1e-3))
    assert (line.length_km, line.kind, line.c1_nf_km) == (5, "cable", approx(254.6, 1e-3))
    assert (len(network["sources"]), source.mva_3ph, source.frequency_hz) == (1, approx(1905.3, 1e-4), 50)
    assert source.mva_1ph == approx(1905.3 * 3 / 4, 2e-3)
    assert network["generators"].iloc[0][["kind", "kw"]].tolist() == ["inverter", 500]


def test_units_follow_the_values_not_the_dialect(read):
    model = cgmes()
    model["cable"]["length"], model["town"]["p"] = 5000, 3e6
    (network,) = read(model)
    assert noted(network, "units")[0].value == "kV, W, m"
    assert noted(network, "odd_power_unit")
    assert (network["lines"].length_km[0], network["customers"].peak_kw[0]) == (5, 3000)


@pytest.mark.parametrize("length", [None, 0, 1])
def test_a_line_with_no_believable_length_keeps_its_ohms(read, length):
    model = feeder().add("CoordinateSystem", "local", crsUrn="OpenDSSLocal")
    model["tap"]["length"] = length
    (network,) = read(model)
    line = network["lines"].set_index("id").loc["tap"]
    assert (line.length_km, line.r1_ohm_km) == approx((1, 0.5))
    assert ids(network, "length_from_ohms") == ["tap"]


def matrix_line(size, phases, entries):
    model = feeder().drop("tap.B", "tap.N").phases("tap", *phases)
    model["tap"]["PerLengthImpedance"] = "#matrix"
    model.add("PerLengthPhaseImpedance", "matrix", conductorCount=size)
    for number, (place, x) in enumerate(entries):
        model.add("PhaseImpedanceData", f"z{number}", PhaseImpedance="#matrix", r=0, x=x * 1e-4, **place)
    return model


def test_a_matrix_follows_the_order_of_the_phases_and_is_numbered_by_columns(row):
    entries = [({"sequenceNumber": number}, x) for number, x in enumerate((7, 1, 2, 8, 3, 9), 1)]
    code = row(matrix_line(3, "CAB", entries), "linecodes", "matrix")
    pairs = ("cc", "ac", "bc", "aa", "ab", "bb")
    assert [code[f"x{pair}_ohm_km"] for pair in pairs] == approx([0.7, 0.1, 0.2, 0.8, 0.3, 0.9])


def test_a_neutral_in_a_matrix_is_reduced_out(row):
    entries = [({"row": r, "column": c}, x) for r, c, x in ((1, 1, 9), (2, 1, 4), (2, 2, 8))]
    assert row(matrix_line(2, "BN", entries), "linecodes", "matrix").xbb_ohm_km == approx(0.9 - 0.4**2 / 0.8)
    assert row(matrix_line(2, "NB", entries), "linecodes", "matrix").xbb_ohm_km == approx(0.8 - 0.4**2 / 0.9)


def test_open_points_come_from_the_state_the_poles_or_a_terminal(read):
    model = feeder()
    for name, state in {"normal": {"normalOpen": True}, "now": {"normalOpen": False, "open": True}}.items():
        model.equipment("LoadBreakSwitch", name, "A", "B", **state)
    for name, closed in (("poles", False), ("part", True)):
        model.equipment("Switch", name, "B", f"{name} end")
        model.add("SwitchPhase", f"{name}A", Switch=f"#{name}", phaseSide1="A", closed=closed)
        model.add("SwitchPhase", f"{name}C", Switch=f"#{name}", phaseSide1="C", closed=False)
    model.equipment("ACLineSegment", "spare", "A", "B", length=9, PerLengthImpedance="#code")
    model["spare.2"]["connected"] = False
    (network,) = read(model)
    devices = network["devices"]
    assert set(devices.id[devices.normally_open]) == {"normal", "now", "poles", "spare.open"}
    assert network["lines"].set_index("id").phases["part"] == "A"
    assert (ids(network, "not_normal_state"), ids(network, "open_poles")) == (["now"], ["part"])


def test_a_switch_that_names_no_phases_has_those_of_its_supply(imported):
    model = (
        feeder().equipment("Disconnector", "blade", "D", "E").equipment("EnergyConsumer", "hut", "E", p=1e3)
    )
    network = imported(model)
    assert network["lines"].set_index("id").phases["blade"] == "B"
    assert network["customers"].set_index("id").phases["hut"] == "B"


def test_loads_have_their_pair_of_phases_and_their_exponents(row):
    shares = {"pConstantImpedance": 30, "pConstantCurrent": 20, "pConstantPower": 50, "qConstantImpedance": 1}
    model = (
        feeder().add("LoadResponseCharacteristic", "zip", **shares).phases("mill", "C", kind="EnergyConsumer")
    )
    model["mill"].update(LoadResponse="#zip", p=None, q=None, pfixed=7e3)
    found = row(model, "customers", "mill")[
        ["phases", "connection", "kw_exponent", "kvar_exponent", "peak_kw"]
    ]
    assert found.tolist() == ["CA", "delta", approx(0.8), 2, 7]


def test_a_name_is_put_on_one_line_and_a_repeated_one_gets_part_of_its_id(read):
    model = feeder()
    model["mill"]["name"] = "Saw\u00a0mill\n 2"
    model["tap"]["name"] = "trunk"
    (network,) = read(model)
    assert network["customers"].id[0] == "Saw mill 2"
    assert [len(each) for each in ids(network, "repeated_name")] == [len("trunk ") + 8] * 2


def test_a_source_with_a_vast_zero_sequence_is_unearthed(row):
    model = feeder()
    model["grid"]["x0"] = 1e14
    assert row(model, "sources", "grid").mva_1ph == 0


def test_a_negative_leg_of_three_windings_is_kept(imported):
    """On 100 MVA the grid has 5.25% and the legs 12%, -1% and 8%: 16.25% to the second winding."""
    model = cgmes().drop("T", "T.1", "T.2", "T.end1", "T.end2")
    legs = (("H", 110, 0.12, "Yn", 0), ("M", 20, -0.01, "Yn", 0), ("tertiary", 10, 0.08, "D", 5))
    ends = {
        node: {
            "ratedU": kv,
            "ratedS": 100,
            "x": pu * kv**2 / 100,
            "connectionKind": kind,
            "phaseAngleClock": clock,
        }
        for node, kv, pu, kind, clock in legs
    }
    amperes = FaultSolver(imported(model.transformer("T", ends))).solve(bus="M").fault_current_a
    assert amperes == approx(100 / 0.1625 / math.sqrt(3) / 20 * 1000, 2e-3)


def test_shunts_count_their_sections(read):
    model = cgmes().equipment(
        "LinearShuntCompensator", "bank", "B", bPerSection=1e-3, sections=2, normalSections=3
    )
    model.equipment("LinearShuntCompensator", "off", "B", bPerSection=1e-3, sections=0, normalSections=1)
    model.equipment("NonlinearShuntCompensator", "steps", "B", sections=2)
    for number, b in enumerate((-1e-3, -2e-3, -4e-3), 1):
        model.add("NonlinearShuntCompensatorPoint", f"p{number}", sectionNumber=number, b=b, Of="#steps")
    assert read(model)[0]["capacitors"].set_index("id").kvar.to_dict() == approx(
        {"bank": 800, "steps": -1200}
    )


def test_a_machine_has_its_reactances_at_its_buss_voltage(row):
    data = {"ratedS": 5, "ratedU": 21, "satDirectSubtransX": 0.2, "x0": 0.1, "earthing": True, "p": -4}
    found = row(
        cgmes().equipment("SynchronousMachine", "G", "B", earthingStarPointX=8, **data), "generators", "G"
    )
    assert found[["kva", "kw", "x_percent", "x0_percent"]].tolist() == approx([5e3, 4e3, 22.05, 11.025 + 30])


def test_a_slack_machine_is_the_source_where_there_is_no_grid(row):
    model = cgmes().drop("grid", "grid.1")
    model.equipment("SynchronousMachine", "G", "H", ratedS=100, satDirectSubtransX=0.2, referencePriority=1)
    assert row(model, "sources", "G")[["mva_3ph", "mva_1ph"]].tolist() == approx([500, 0])


def tapped(end, **control):
    steps = {"lowStep": -8, "highStep": 8, "neutralStep": 0, "step": 4, "stepVoltageIncrement": 1.25}
    model = cgmes().add("RatioTapChanger", "taps", TransformerEnd=f"#T.end{end}", **steps)
    if control:
        model.add("TapChangerControl", "relay", mode="voltage", Terminal="#T.2", **control)
        model["taps"]["TapChangerControl"] = "#relay"
    return model


def test_a_fixed_tap_is_a_ratio(row):
    high, low = (row(tapped(end), "transformers", "T") for end in (1, 2))
    assert (high.ratio, low.ratio, low.z_percent / high.z_percent) == approx((1 / 1.05, 1.05, 1.05**2))


def test_a_tap_changer_on_the_high_side_holds_the_low_side(read):
    (network,) = read(tapped(1, targetValue=20.6, targetDeadband=0.4, targetValueUnitMultiplier="k"))
    found = network["regulators"].iloc[0]
    assert (found.bus, network["transformers"].ratio[0]) == ("M", approx(1 / 1.05))
    expected = {
        "ratio": 1,
        "target_pu": 1.03,
        "band_pu": 0.02,
        "min_ratio": 1.05 / 1.1,
        "max_ratio": 1.05 / 0.9,
    }
    assert found[list(expected)].to_dict() == approx(expected)


@pytest.mark.parametrize(
    ("changes", "group"),
    [
        ({"grounded": False}, "Dy5"),
        ({"grounded": None}, "Dyn5"),
        ({"connectionKind": "Y"}, "Dyn5"),
        ({"connectionKind": None, "grounded": False}, "Dyn5"),
        ({"phaseAngleClock": None}, "Dyn1"),
        ({"connectionKind": "Zn", "phaseAngleClock": 0}, "Dzn0"),
    ],
)
def test_vector_groups(row, changes, group):
    model = cgmes()
    model["T.end2"].update(changes)
    assert row(model, "transformers", "T").vector_group == group


def test_a_petersen_coil_lies_in_its_star_point(row):
    model = cgmes().equipment("PetersenCoil", "coil", "M", xGroundNominal=300, r=9)
    model["T.end2"]["grounded"], model["coil.1"]["phases"] = False, "N"
    found = row(model, "transformers", "T")
    assert (found.vector_group, found.neutral_r_ohm, found.neutral_x_ohm) == ("Dyn5", approx(9), approx(300))


def pole_unit(*phases):
    """25 kVA on phase B, with a house behind it. The legs are given as in older dialects."""
    model = feeder().add("BaseVoltage", "LV", nominalVoltage=240).add("TransformerTankInfo", "type")
    model.equipment("PowerTransformer", "pole", "D", "house").equipment(
        "EnergyConsumer", "home", "house", p=5e3
    )
    model.add("TransformerTank", "tank", PowerTransformer="#pole", TransformerTankInfo="#type")
    for number, code in enumerate(("BN", *phases), 1):
        links = {"TransformerTank": "#tank", "Terminal": f"#pole.{min(number, 2)}"}
        model.add("TransformerTankEnd", f"end{number}", endNumber=number, phases=code, **links)
        volts = 7200 if number == 1 else 240 / len(phases)
        rating = {"ratedU": volts, "ratedS": 25e3, "connectionKind": "I"}
        model.add("TransformerEndInfo", f"w{number}", endNumber=number, TransformerTankInfo="#type", **rating)
    model["end2"]["BaseVoltage"] = "#LV"
    for one, other, ohm in ((1, 2, 51.84), (1, 3, 51.84), (2, 3, 0.0144))[: 2 * len(phases) - 1]:
        ends = {"EnergisedEnd": f"#w{one}", "GroundedEnds": f"#w{other}"}
        model.add(
            "ShortCircuitTest", f"t{one}{other}", leakageImpedance=ohm, loss=0.375, basePower=25e3, **ends
        )
    return model


@pytest.mark.parametrize("phases", [("s1N", "s2N"), ("s1", "s2"), ("s12N",)])
def test_a_split_phase_has_two_legs_in_series(imported, phases):
    network = imported(pole_unit(*phases))
    coils = network["windings"]
    assert list(zip(coils.start, coils.end, coils.kv, strict=True)) == [
        ("hv.B", "earth", approx(7.2)),
        ("lv.A", "earth", 0.12),
        ("earth", "lv.B", 0.12),
    ]
    assert network["buses"].set_index("id").kv["house"] == 0.208
    # 51.84 Ω is 2.5%, and a loss of 0.375 kW is 1.5%.
    halves = 4 if len(phases) == 1 else 2
    assert coils.r_percent[0] + coils.r_percent[1:].sum() / halves == approx(1.5)
    assert coils.x_percent[0] + coils.x_percent[1:].sum() / halves == approx(2)


def test_a_winding_far_from_its_buss_voltage_is_refused(imported):
    model = cgmes()
    model["T.end2"]["ratedU"] = 10
    with pytest.raises(InputError, match=r"line \d+, PowerTransformerEnd 'T.end2', column ratedU: .*10 kV"):
        imported(model)


def test_one_odd_element_is_left_out_with_a_warning(imported):
    model = feeder().equipment("ACLineSegment", "stub", "B", "Z", length="3 ft", PerLengthImpedance="#code")
    network = imported(model)
    assert "stub" not in set(network["lines"].id)
    assert [each.ids for each in network.assumptions if "'3 ft' is not" in each.value] == [("stub",)]


def test_what_is_not_read_is_listed(read):
    model = feeder().equipment("StaticVarCompensator", "svc", "B").add("CurrentRelay", "relay")
    model.equipment("EnergyConsumer", "shut", "B", p=1e3, inService=False)
    model["trunk"]["lenght"] = 5
    (network,) = read(model)
    assert (ids(network, "unread_equipment"), ids(network, "out_of_service")) == (["svc"], ["shut"])
    assert ids(network, "unread_classes") == ["CurrentRelay"]
    assert ids(network, "unread_attributes") == ["ACLineSegment.lenght", "EnergyConsumerPhase.sequenceNumber"]


@pytest.mark.parametrize(("system", "columns"), [("EPSG::4326", ["longitude", "latitude"]), ("", ["x", "y"])])
def test_a_lines_ends_place_its_buses(read, system, columns):
    model = feeder().add("CoordinateSystem", "crs", crsUrn=f"urn:ogc:def:crs:{system}")
    model.add("Location", "route", CoordinateSystem="#crs", PowerSystemResources="#trunk")
    for number in (3, 1, 2):
        place = {"xPosition": number, "yPosition": 50 + number}
        model.add("PositionPoint", f"p{number}", Location="#route", sequenceNumber=number, **place)
    assert read(model)[0]["buses"].set_index("id").loc[["A", "B"], columns].to_numpy().tolist() == [
        [1, 51],
        [3, 53],
    ]


def two_feeders(shared):
    model = feeder().add("Feeder", "north").add("Feeder", "south")
    if not shared:
        model.equipment("EnergySource", "other", "S2", r=1, x=3)
    model.equipment("Breaker", "CB2", "S" if shared else "S2", "P", EquipmentContainer="#south")
    model.equipment(
        "ACLineSegment", "road", "P", "Q", length=700, PerLengthImpedance="#code", BaseVoltage="#MV"
    )
    model.equipment("EnergyConsumer", "shop", "Q", p=9e3)
    model.equipment("Switch", "tie", "B", "Q", normalOpen=True, EquipmentContainer="#south")
    model["CB"]["EquipmentContainer"] = "#north"
    return model


def test_feeders_with_their_own_sources_are_networks_that_can_feed_each_other(read):
    north, south = read(two_feeders(shared=False))
    assert (north.name, list(north["customers"].id), south.name) == ("north", ["mill", "farms"], "south")
    assert north["sources"].set_index("id").bus.to_dict() == {"grid": "S", "beyond Q": "Q"}
    assert set(south["lines"].id) == {"CB2", "road", "tie"}


def test_feeders_on_one_supply_stay_together_unless_one_is_chosen(read, imported):
    (whole,) = read(two_feeders(shared=True))
    south = imported(two_feeders(shared=True), feeders="South")
    assert (len(whole["customers"]), south.name, list(south["customers"].id)) == (3, "south", ["shop"])
    assert ("grid" in set(south["sources"].id), ids(south, "other_feeders")) == (True, ["north"])
    with pytest.raises(InputError, match=r"no feeder 'suoth'.*south"):
        read(two_feeders(shared=True), "suoth")


def test_a_feeders_head_stands_for_a_source_that_was_not_exported(read):
    model = feeder().drop("grid", "grid.1").add("Feeder", "north", NormalHeadTerminal="#CB.1")
    (network,) = read(model)
    assert (network["sources"].bus[0], ids(network, "mva_3ph")) == ("S", ["north"])


def test_a_side_table_replaces_an_assumption(imported, tmp_path):
    (tmp_path / "devices.csv").write_text("id,curve\nF,t\n")
    network = imported(feeder(), side_tables=tmp_path / "devices.csv")
    assert network["devices"].set_index("id").loc["F", ["curve", "pickup_a"]].tolist() == ["t", 40]
    assert ids(network, "fuse_curve") == []
