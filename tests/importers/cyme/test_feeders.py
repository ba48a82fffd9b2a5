"""Sections, customers, protection and feeders of synthetic exports."""

import pytest

from gridrisk.errors import InputError
from gridrisk.network.topology import Topology
from gridrisk.risk.single import solve_fault
from support.cyme import imported


def supplied(network):
    topology, customers = Topology(network), network["customers"]
    return set(customers["id"][topology.tree.supplied[topology.bus_rows(customers.bus)]])


@pytest.mark.parametrize("reversed_section", [False, True])
def test_one_section_with_a_fuse_a_line_a_load_and_a_transformer(model, read, reversed_section):
    near, far = "LS" if reversed_section else "SL"
    model.transformer("Yg_Yg", setting=f"Location={far}").device(
        "FUSE", "step", f"PhPickup=40 Location={near}"
    )
    model.add("OVERHEADLINE SETTING", "SectionID=step LineCableID=ACSR Length=500").load("step", "A", 20)
    model.edit("LOADS", "LoadType=DISTRIBUTED")
    found = read(model.edit("SECTION", "FromNodeID=b ToNodeID=a" * reversed_section))
    assert list(found.devices.loc["fuse", ["branch", "bus"]]) == ["step", "a"]
    assert found.customers.bus["step-load"] == found.lines.to_bus["step"] == found.transformers.hv_bus.iloc[0]
    assert (found.buses.kv["step.1"], found.buses.kv["b"]) == (12.47, 4.16)


def test_a_sections_loads_are_inside_its_switches(model, read):
    model.line("fused", "a", "b").device("FUSE", "fused", "PhPickup=20").load("fused", "A", 5).edit(
        "LOADS", "Location=1"
    )
    model.line("tie", "a", "c").device("SWITCH", "tie", "Location=L ClosedPhase=NONE").load("tie", "A", 5)
    network = read(model.line("dead", "c", "d").load("dead", "A", 5)).network
    assert supplied(network) == {"main-load", "fused-load", "tie-load"}
    topology = Topology(network)
    fused = topology.branch_rows(network["devices"].branch[:1])[0]
    assert (
        network["buses"]["id"][topology.far[fused]] == network["customers"].set_index("id").bus["fused-load"]
    )


@pytest.mark.parametrize(
    "state", ["ClosedPhase=NONE NStatus=0", "ClosedPhase=0", "ClosedPhase= NStatus=1", "ConnectionStatus=1"]
)
def test_open_points(model, read, state):
    found = read(model.section("s", "a", "b").device("SWITCH", "s", state))
    assert found.devices.normally_open["switch"]


def test_a_switch_that_is_open_in_one_phase(model, read):
    found = read(model.section("s", "a", "b").device("SWITCH", "s", "ClosedPhase=AC").line("on", "b", "c"))
    assert list(found.lines.phases[["s", "on"]]) == ["CA", "CA"] and not found.devices.normally_open["switch"]
    assert (found.noted("open in some phases"), found.noted("nothing supplies")) == (["s"], ["on"])


def test_phases_that_arrive_by_separate_sections(model, read):
    for phase in "ABC":
        model.line(phase, "a", "b", phase)
    assert read(model.line("on", "b", "c")).lines.phases["on"] == "ABC"


@pytest.mark.parametrize(
    ("values", "kw", "kvar"),
    [
        ("ValueType=1 Value1=100 Value2=80", 80, 60),
        ("ValueType=2 Value1=80 Value2=-80", 80, -60),
        ("ValueType=2 Value1=80 Value2=0.8", 80, 60),
        ("ValueType=3 Value1=10 Value2=100 LoadPhase=A", 72, 0),
    ],
)
def test_value_types(model, read, values, kw, kvar):
    customer = read(model.edit("CUSTOMER LOADS", values)).customers.iloc[0]
    assert (customer.peak_kw, customer.peak_kvar) == pytest.approx((kw, kvar), rel=1e-3)


def test_customers_by_phase_or_as_one(model, read):
    model.add(
        "CUSTOMER CLASS", "ID=Industrial ConstantPowerPP=50 ConstantImpedanceZP=50 ConstantCurrentIQ=100"
    )
    model.line("street", "a", "b").line("plant", "a", "c").line("pump", "a", "d")
    for phase, kw in zip("ABC", (10, 20, 0), strict=True):
        model.load("street", phase, kw, f"NumberOfCustomer={kw / 2} CustomerType=Residential")
        model.load("plant", phase, 50, "CustomerType=Industrial")
    rows = read(model.load("pump", "C", 9).edit("LOADS", "Connection=2")).customers
    assert rows[["phases", "connection", "count", "peak_kw", "category"]][1:].to_numpy().tolist() == [
        ["A", "wye", 5, 10, "residential"],
        ["B", "wye", 10, 20, "residential"],
        ["ABC", "wye", 1, 150, "industrial"],
        ["CA", "delta", 1, 9, None],
    ]
    assert list(rows.loc["plant-load", ["kw_exponent", "kvar_exponent"]]) == [1, 1]


def test_one_load_model_is_read(model, read):
    model.add("LOAD MODEL INFORMATION", "ID=1 Name=DEFAULT", "ID=2 Name=Summer").load(
        "main", "ABC", 450, "LoadModelID=2"
    )
    found = read(model)
    assert (list(found.customers.peak_kw), found.noted("Load model")) == ([450], ["Summer"])
    assert list(read(model, defaults={"cyme": {"load_model": "default"}}).customers.peak_kw) == [300]
    with pytest.raises(InputError, match="Did you mean 'summer'"):
        read(model, defaults={"cyme": {"load_model": "Sumer"}})


@pytest.mark.parametrize(
    ("equipment", "curve", "rating_a", "stands_in"),
    [("ID=F Amps=200 TCCRating=65T", "t", 65, False), ("ID=F Amps=40 Model=SM-4", "k", 40, True)],
)
def test_fuses(model, read, equipment, curve, rating_a, stands_in):
    found = read(model.add("FUSE", equipment).device("FUSE", "main", "EqID=F PhPickup=0"))
    assert list(found.devices.loc["fuse", ["curve", "pickup_a"]]) == [curve, rating_a]
    assert found.noted("Stand-in") == ["fuse"] * stands_in


def test_a_breakers_settings_and_reliability(model, read):
    rates = (
        "FailRate=0.01 MajorRepairTime=10 MinorRepairTime=2 MajorFailureProportion=25 StuckProbability=0.005"
    )
    model.add("BREAKER", f"ID=B Amps=600 SinglePhaseTripping=1 InterruptingTime=50 SwitchTime=0.5 {rates}")
    sequence = "SeqOpFirstPhase=1 SeqOpLockoutPhase=3 SeqReclosingTime1=0.5 SeqReclosingTime2=15"
    model.device("BREAKER", "main", f"EqID=B PhPickup=480 GrdPickup=120 RC=1 EnableFuseSaving=1 {sequence}")
    expected = {
        "pickup_a": 480,
        "ground_pickup_a": 120,
        "shots": 3,
        "fast_shots": 1,
        "dead_times_s": "0.5 15",
    }
    expected |= {"opens": "faulted-phases", "opening_s": 0.05, "remote": True, "switching_h": 0.5}
    expected |= {"faults_per_year": 0.01, "repair_h": 4, "failure_chance": 0.005}
    assert read(model).devices.loc["breaker", list(expected)].to_dict() == expected
    assert read(model.edit("BREAKER SETTING", "EnableReclosing=0")).devices.shots["breaker"] == 1


def test_a_side_table_replaces_a_makers_curve(model, read, tmp_path):
    model.add("RECLOSER", "ID=R Amps=100 Model=V4H ControlType=Hydraulic").device(
        "RECLOSER", "main", "EqID=R"
    )
    found = read(model)
    assert found.devices.pickup_a["recloser"] == 100 and found.network["curves"].multiple.min() == 2
    assert found.noted("'V4H coil slow'") == ["recloser"]
    (tmp_path / "curves.csv").write_text("curve,multiple,time_s\nV4H coil slow,2,0.7\nV4H coil slow,90,0.7\n")
    replaced = read(model, side_tables=tmp_path / "curves.csv").network
    assert solve_fault(replaced, bus="a").clearing_s == pytest.approx(0.7)


def test_a_lines_rates_come_from_its_conductor(model, read):
    model.add("CONDUCTOR", "ID=W FailRate=0.05 TmpFailRate=0.15 MajorRepairTime=3").edit(
        "LINE", "PhaseCondID=W"
    )
    columns = ["faults_per_km_year", "temporary_share", "repair_h"]
    line = read(model).lines.loc["main"]
    assert (list(line[columns]), line.rate_basis) == (pytest.approx([0.2, 0.75, 3]), "faults")
    assert read(model.edit("CONDUCTOR", "TmpFailRate=0")).lines.rate_basis["main"] == "outages"


@pytest.fixture
def two_feeders(model):
    model.line("other", "head2", "x", feeder="F2").load("other", "ABC", 70).source("head2")
    model.line("tie", "a", "x").device("SWITCH", "tie", "Location=L ClosedPhase=NONE")
    return model.add("SOURCE", "SourceID=Mill NodeID=head", "SourceID=Mill NodeID=head2")


def test_feeders_share_a_busbar_and_a_tie(two_feeders, tmp_path):
    first, second = imported(two_feeders.write(tmp_path))
    assert [(each.name, each["lines"].length_km.sum()) for each in (first, second)] == [("F1", 3), ("F2", 1)]
    for network, neighbour in ((first, "F2"), (second, "F1")):
        assert list(network["sources"].busbar) == ["CYME Mill", None]
        assert (
            network["sources"].bus[1] == f"{neighbour} (neighbour)" and network["devices"].normally_open.all()
        )
    assert [each.name for each in imported(tmp_path, feeders="f2")] == ["F2"]
    with pytest.raises(InputError, match="no feeder 'f3'"):
        imported(tmp_path, feeders="F3")


def test_a_closed_tie_makes_one_network(two_feeders, read):
    found = read(two_feeders.edit("SWITCH SETTING", "ClosedPhase=ABC"))
    assert len(found.sources) == 2 and found.noted("closed sections join") == ["F1", "F2"]


def test_feeders_from_one_node_stay_apart(model, tmp_path):
    networks = imported(model.line("other", "head", "x", feeder="F2").load("other", "A", 7).write(tmp_path))
    assert [(each.name, each["sources"].busbar[0]) for each in networks] == [
        ("F1", "CYME head"),
        ("F2", "CYME head"),
    ]


def test_a_substation_feeds_its_feeder_in_place_of_the_equivalent(model, read):
    model.source("grid").edit("SOURCE EQUIVALENT", "Voltage=69").transformer(
        "D_Yg", equipment="KVLLprim=69 KVLLsec=12.47"
    )
    found = read(model.edit("SECTION", "FromNodeID=grid ToNodeID=head Of=Station"), feeders="F1")
    assert (found.network.name, list(found.sources.bus), found.buses.kv["a"]) == ("Station", ["grid"], 12.47)


def test_what_is_not_read_is_listed(model, read):
    model.section("s", "a", "b").device("ARC FURNACE", "s").add("FAILURE EVENTS", "Event=1").section(
        "bare", "a", "c"
    )
    model.line("off", "a", "d").edit("OVERHEADLINE SETTING", "ConnectionStatus=1").load("elsewhere", "A", 5)
    found = read(model.line("island", "y", "z").load("island", "A", 1))
    assert found.noted("'ARC FURNACE SETTING'") == ["arc-furnace"] and found.noted("Blocks") == [
        "FAILURE EVENTS"
    ]
    assert (found.noted("no line or device"), found.noted("Disconnected")) == (["bare"], ["off"])
    assert found.noted("does not have") == ["elsewhere-load"] and supplied(found.network) == {"main-load"}


@pytest.mark.parametrize(
    ("block", "change", "message"),
    [
        ("OVERHEADLINE SETTING", "LineCableID=Gone", "column LineCableID: The equipment has no Line 'Gone'"),
        (
            "OVERHEADLINE SETTING",
            "Length=1O0",
            r"network.txt, line \d+, id spur, column Length: '1O0' is not a number",
        ),
        ("SECTION", "Phase=AX", "not a set of phases"),
    ],
)
def test_a_small_odd_element_is_left_out_and_a_large_one_refused(model, read, block, change, message):
    model.line("spur", "a", "b").load("spur", "A", 3).edit(block, change)
    assert supplied(read(model).network) == {"main-load"}
    with pytest.raises(InputError, match=message):
        read(model.edit("CUSTOMER LOADS", "Value1=3000").edit("CUSTOMER LOADS", "Value1=30", 0))


def test_a_winding_far_from_its_supply_is_refused(model, read):
    with pytest.raises(InputError, match=r"rated 34\.5 and 4\.16 kV, but is fed at 12\.47"):
        read(model.transformer("0", equipment="KVLLprim=34.5").load("step", "ABC", 500))


def test_habits_of_converters(model, read):
    model.add("LINE UNBALANCED", "ID=M Ra=0.5 Xa=0.3 Rc=0.5 Xc=0.3").edit(
        "SOURCE EQUIVALENT", "OperatingVoltage1=13"
    )
    model.line("s", "a", "b", "A").section("s", "a", "b", "C").edit("OVERHEADLINE SETTING", "LineCableID=M")
    found = read(model)
    assert list(found.lines.loc["s", ["phases", "linecode"]]) == ["CA", "M"]
    assert found.sources.voltage_pu["head"] == pytest.approx(13 / 12.47)


def test_one_cause_gets_one_message(model, read):
    model.line("s", "a", "b").load("s", "A", 50).edit("LINE", "ID=Other")
    with pytest.raises(InputError, match="has no Line 'ACSR'") as raised:
        read(model)
    assert len(raised.value.problems) == 1
