"""Lines, transformers and shunts of synthetic exports, against hand calculations and OpenDSS."""

import math

import pytest

from support.cyme import current_errors

MILE, FOOT, INCH = 1.609344, 0.3048, 2.54
SCRIPT = """
new circuit.twin bus1=head basekv=12.47 z1=[0.2 1.2] z0=[0.3 1.5]
new line.main bus1=head bus2=a r1=0.3 x1=0.4 r0=0.7 x0=1.3 c1=10.61 c0=5.305 length=2 units=km
new load.l bus1=a kv=12.47
"""
R, X = 5 / math.hypot(1, 4), 20 / math.hypot(1, 4)
PERCENT = f"xhl={X} %loadloss={R} ppm=0.01"


def three_phase(high, low, more=""):
    return f"new transformer.t kvas=[900 900] buses=[{high} {low}] {PERCENT} kvs=[12.47 4.16] {more}\n"


def unit(high, low, high_kv, low_kv, kva=900):
    ends = f"buses=[a.{high} b.{low}] kvs=[{high_kv} {low_kv}] kvas=[{kva} {kva}]"
    return f"new transformer.t{high[0]} phases=1 {ends} {PERCENT}\n"


LN, LOW_LN = 12.47 / math.sqrt(3), 4.16 / math.sqrt(3)
TRANSFORMERS = {
    "the older Y is earthed": (("Y_Y",), three_phase("a", "b")),
    "by number": (("1",), three_phase("a", "b", "conns=[delta wye]")),
    "not earthed": (("D_YNG",), three_phase("a", "b.1.2.3.4", "conns=[delta wye]")),
    "an earthing bank": (("Yg_D",), three_phase("a", "b", "conns=[wye delta]")),
    "a neutral resistor": (
        ("D_Yg", "ABC", "", "RgSec=2 XgSec=1"),
        three_phase("a", "b.1.2.3.4", "conns=[delta wye] wdg=2 rneut=2 xneut=1"),
    ),
    "taps and an odd rating": (
        ("Yg_Yg", "ABC", "KVLLprim=13.2", "PrimTap=95 SecondaryTap=102.5"),
        three_phase("a", "b", f"kvs=[{13.2 * 0.95} {4.16 * 1.025}]"),
    ),
    "fed from its secondary": (
        ("Yg_D", "ABC", "KVLLprim=4.16 KVLLsec=12.47"),
        three_phase("a", "b", "conns=[delta wye]"),
    ),
    "stepping up": (
        ("D_Yg", "ABC", "KVLLsec=34.5"),
        three_phase("a", "b", "conns=[delta wye] kvs=[12.47 34.5]"),
    ),
    "three single-phase units": (("Yg_Yg", "ABC", "Type=1 KVA=300"), three_phase("a", "b")),
    "one unit": (("Yg_Yg", "B", "Type=1"), unit("2", "2", LN, LOW_LN)),
    "rated to neutral": (
        ("Yg_Yg", "B", f"Type=1 KVLLprim={LN} KVLLsec={LOW_LN}"),
        unit("2", "2", LN, LOW_LN),
    ),
    "two units": (("Yg_Yg", "AC", "Type=1"), unit("1", "1", LN, LOW_LN) + unit("3", "3", LN, LOW_LN)),
    "between phases": (("D_D", "BC", "Type=1"), unit("2.3", "2.3", 12.47, 4.16)),
    "open wye": (("YO_DO", "AB", "Type=1"), unit("1", "1.2", LN, 4.16) + unit("2", "2.3", LN, 4.16)),
    "open delta": (
        ("DO_DO", "ABC", "Type=1", "ODPrimPh=BC"),
        unit("2.3", "2.3", 12.47, 4.16) + unit("3.1", "3.1", 12.47, 4.16),
    ),
    "centre-tapped": (
        ("Yg_CT", "C", "Type=1 KVA=50 KVLLsec=0.24"),
        f"new transformer.t phases=1 windings=3 buses=[a.3 b.1.0 b.0.2] kvs=[{LN} 0.12 0.12] kvas=[50 50 50] "
        f"%rs=[{R / 2} {R} {R}] xhl={1.2 * X} xht={1.2 * X} xlt={0.8 * X}\n",
    ),
}


@pytest.fixture
def agrees(read, tmp_path):
    def check(model, script, buses):
        master = tmp_path / "twin.dss"
        master.write_text(SCRIPT + script)
        errors = current_errors(read(model).network, master, {bus: bus for bus in buses})
        assert errors == pytest.approx(dict.fromkeys(errors, 0), abs=5e-3)

    return check


@pytest.mark.parametrize("case", TRANSFORMERS)
def test_a_transformer_passes_the_fault_currents_of_opendss(model, agrees, case):
    arguments, script = TRANSFORMERS[case]
    agrees(model.transformer(*arguments), script, "ab")


def test_a_bank_of_unlike_units(model, agrees):
    model.add(
        "TRANSFORMER",
        *(f"ID={kva} Type=1 KVA={kva} KVLLprim=12.47 KVLLsec=4.16 Z1=5 XR=4" for kva in (100, 250)),
    )
    units = "PhaseTransformerID1=100 PhaseTransformerID2=250 PhaseTransformerID3=100 Conn=Yg_Yg"
    model.section("step", "a", "b").device("TRANSFORMER BYPHASE", "step", units)
    script = "".join(unit(p, p, LN, LOW_LN, kva) for p, kva in zip("123", (100, 250, 100), strict=True))
    agrees(model, script, "b")


@pytest.mark.parametrize("primary", ["wye", "delta"])
def test_three_windings_with_a_negative_leg(model, agrees, primary):
    pairs = {"PrimaryToSecondary": 5.8, "PrimaryToTertiary": 10.1, "SecondaryToTertiary": 3.5}
    impedances = " ".join(f"{pair}Z1={z} {pair}XR1=1000" for pair, z in pairs.items())
    voltages = "PrimaryVoltage=12.47 SecondaryVoltage=4.16 TertiaryVoltage=2.4 PrimaryRatedCapacity=3000"
    connections = f"PrimaryConnection={2 * (primary == 'delta')} SecondaryConnection=0 TertiaryConnection=2"
    model.add("THREE WINDING TRANSFORMER", f"ID=T {impedances} {voltages} {connections}")
    model.section("step", "a", "b").device("THREE WINDING TRANSFORMER", "step", "EqID=T TertiaryNodeID=c")
    script = (
        f"new transformer.t windings=3 buses=[a b c] conns=[{primary} wye delta] kvs=[12.47 4.16 2.4] "
        "kvas=[3000 3000 3000] xhl=5.8 xht=10.1 xlt=3.5 %rs=[0 0 0] ppm=0.01"
    )
    agrees(model, script, "abc")


def test_reactors_earthing_and_parallel_cables(model, agrees):
    model.add("SERIE REACTOR", "ID=X Reactance=0.8").section("coil", "a", "b").device(
        "SERIES REACTOR", "coil", "EqID=X"
    )
    model.add("CABLE", "ID=XLPE R1=0.2 X1=0.12 R0=0.6 X0=0.3 B1=0 B0=0").section("cable", "b", "c")
    model.add(
        "UNDERGROUNDLINE SETTING", "SectionID=cable LineCableID=xlpe Length=3000 NumberOfCableInParallel=2"
    )
    model.add("GROUNDING TRANSFORMER", "ID=G Z0=6 X0_R0=1000 RatedCapacity=1000")
    model.add("GROUNDINGTRANSFORMER SETTINGS", "SectionID=cable EquipmentID=G Location=L")
    script = """new reactor.x bus1=a bus2=b x=0.8
        new line.c bus1=b bus2=c r1=0.1 x1=0.06 r0=0.3 x0=0.15 c1=0 c0=0 length=3 units=km
        new transformer.g buses=[c d] conns=[wye delta] kvs=[12.47 1] kvas=[1000 1000] xhl=6 %loadloss=0"""
    agrees(model, script, "bc")


@pytest.mark.parametrize(
    ("units", "per_km", "metres", "cm"), [("SI", MILE, FOOT, INCH), ("IMPERIAL", 1, 1, 1)]
)
def test_configuration_601_in_both_units(model, read, units, per_km, metres, cm):
    """Phases B, A and C across the arm give the IEEE 13-node feeder's published matrix."""
    model.units = units
    for name, ohms, gmr, diameter in (("556", 0.1859, 0.3756, 0.927), ("4/0", 0.592, 0.09768, 0.563)):
        rates = f"FailRate={0.2 / per_km} Amps=730"
        model.add(
            "CONDUCTOR", f"ID={name} R25={ohms / per_km} GMR={gmr * cm} Diameter={diameter * cm} {rates}"
        )
    places = {"Cond1": (0, 28), "Cond2": (2.5, 28), "Cond3": (7, 28), "NeutralCond": (4, 24)}
    positions = " ".join(
        f"PosOf{at}_X={x * metres} PosOf{at}_Y={y * metres}" for at, (x, y) in places.items()
    )
    model.add("SPACING TABLE FOR LINE", f"ID=500 {positions}").section("s", "a", "b")
    wires = "CondID_A=556 CondID_B=556 CondID_C=556 CondID_N1=4/0 CondID_N2=NONE ConductorPosition=11"
    found = read(
        model.add("OVERHEAD BYPHASE SETTING", f"SectionID=s {wires} SpacingID=500 Length={5280 * metres}")
    )
    line = found.lines.loc["s"]
    code = found.linecodes.loc[line.linecode, ["raa_ohm_km", "xbb_ohm_km", "xab_ohm_km", "xbc_ohm_km"]]
    assert list(code * MILE) == pytest.approx([0.3465, 1.0478, 0.5017, 0.3849], abs=3e-4)
    assert (line.length_km, line.faults_per_km_year, line.rating_a) == pytest.approx((MILE, 0.2 / MILE, 730))
    assert found.lines.loc["main"].r1_ohm_km == pytest.approx(0.3 * per_km / MILE)


def test_a_spacing_of_mean_distances_serves_a_line_with_no_impedance(model, read):
    model.add("CONDUCTOR", "ID=W R25=0.3 GMR=0.5").add(
        "SPACING TABLE FOR LINE", "ID=S GMDPh-Ph=1.2 GMDPh-N=1.5"
    )
    model.edit("LINE", "R1=0 X1=0 PhaseCondID=W NeutralCondID=W SpacingID=S")
    assert read(model).lines.loc["main"].x1_ohm_km == pytest.approx(0.0754 * math.log(1.2 / 0.005), rel=1e-3)


def test_a_matrix_keeps_its_phases_and_shows_a_cable(model, read):
    matrix = "Ra=0.5 Xa=0.3 Rc=0.6 Xc=0.35 MutualResistanceCA=0.2 MutualReactanceCA=-0.01 Ba=60 Bc=60"
    model.add("LINE UNBALANCED", f"ID=M {matrix}").section("s", "a", "b", "AC")
    found = read(model.add("OVERHEADLINEUNBALANCED SETTING", "SectionID=s LineCableID=M Length=100"))
    code = found.linecodes.loc["M", ["raa_ohm_km", "rcc_ohm_km", "xac_ohm_km", "caa_nf_km"]]
    assert list(code) == pytest.approx([0.5, 0.6, -0.01, 60e3 / (120 * math.pi)])
    assert list(found.lines.loc["s", ["phases", "kind"]]) == ["CA", "cable"]


def test_what_lies_behind_a_centre_tap_is_on_its_two_legs(model, read):
    model.transformer("15", "C", "Type=1 KVA=50 KVLLsec=0.24").line("drop", "b", "house", "C", length=30)
    found = read(model.load("drop", "C", 8))
    assert (found.lines.phases["drop"], found.customers.phases["drop-load"]) == ("AB", "AB")
    assert (found.buses.kv["house"], found.transformers.phases["transformer"]) == (0.208, "C")


def test_a_regulator_by_its_relay_or_its_fixed_taps(model, read):
    model.add("REGULATOR", "ID=R Type=0 MaxBuck=10 MaxBoost=10 Taps=32 ForwardBandwidth=2").line(
        "s", "a", "b"
    )
    relay = "EqID=R PhaseON=AC PT=60 CT=300 VsetA=123 VsetC=120 RsetA=3 XsetA=9 TapA=4 TapC=-2"
    units = read(model.device("REGULATOR", "s", f"{relay} SettingOption=R")).regulators
    columns = ["ratio", "target_pu", "band_pu", "compensator_r_ohm", "compensator_x_ohm"]
    assert list(units.loc["regulator.A", columns]) == pytest.approx(
        [1.025, 1.025, 2 / 120, 0.6, 1.8], rel=1e-3
    )
    assert list(units.phases) == ["A", "C"] and set(units.bus) == {"s.1"}
    fixed = read(model.edit("REGULATOR SETTING", "SettingOption=F").edit("REGULATOR", "Type=1")).regulators
    assert list(fixed.phases) == ["ABC"] and fixed.target_pu.isna().all()


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("Phase=ABC KVAR=200 KV=7.2", {"ABC": 600}),
        ("FixedKVARA=100 SwitchedKVARA=50 SwitchedKVARB=50 CurrentClosedPhase=A KV=7.2", {"A": 150}),
        ("FixedKVARA=100 FixedKVARB=50 KV=7.62", {"A": 89.27, "B": 44.63}),
        ("FixedKVARB=100 Connection=D KV=12.47", {"BC": 100}),
        ("FixedKVARB=100 ConnectionStatus=1", {}),
    ],
)
def test_capacitors(model, read, setting, expected):
    rows = read(model.device("SHUNT CAPACITOR", "main", setting)).capacitors
    assert dict(zip(rows.phases, rows.kvar, strict=True)) == pytest.approx(expected, rel=1e-3)


def test_generators(model, read):
    ohms = "SubtransientReactance=15.55 X0=7.775 ImpedanceUnit=0"
    model.add("SYNCHRONOUS GENERATOR", f"ID=G KVA=2000 KVLL=12.47 {ohms}")
    model.device("SYNCHRONOUS GENERATOR", "main", "EqID=G").device("PHOTOVOLTAIC", "main", "Phase=B")
    model.add("DGGENERATIONMODEL", "DeviceNumber=synchronous-generator ActiveGeneration=800 PowerFactor=80")
    rows = read(model.add("CONVERTER", "DeviceNumber=photovoltaic ConverterRating=12")).generators
    machine = rows.loc["synchronous-generator", ["x_percent", "x0_percent", "kw", "kvar"]]
    assert list(machine) == pytest.approx([20, 10, 800, 600], rel=1e-3)
    assert list(rows.loc["photovoltaic", ["kind", "phases", "kva"]]) == ["inverter", "B", 12]


def test_a_source_of_version_9_in_per_unit_at_its_second_level(model, read):
    del model.blocks["SOURCE EQUIVALENT"]
    levels = "FirstLevelX1=0.1 FirstLevelX0=0.1 SecondLevelX1=0.5 SecondLevelX0=1"
    model.add("SUBSTATION", f"ID=S KVLL=12.47 BaseMVA=100 ImpedanceUnit=1 {levels}")
    model.add("SOURCE", "SourceID=S NodeID=head OperatingVoltageA=7.56 UseSecondLevelImpedance=1")
    source = read(model).sources.iloc[0]
    assert (source.mva_3ph, source.mva_1ph, source.voltage_pu) == pytest.approx((200, 150, 1.05), rel=1e-3)


def test_what_is_zero_is_assumed_and_listed(model, read):
    model.edit("SOURCE EQUIVALENT", "PositiveSequenceResistance=0 PositiveSequenceReactance=0")
    found = read(model.transformer("6", equipment="Z1=0 XR=0"))
    assert found.noted("(mva_3ph)") == ["head"] and found.noted("(frequency_hz)") == ["60"]
    assert found.noted("(z_percent)") == found.noted("X/R") == found.noted("Conn = 6") == ["transformer"]


def test_the_frequency_is_the_users_or_else_the_equipments(model, read):
    model.edit("LINE", "Frequency=50.000000")
    assert list(read(model).sources[["frequency_hz", "profile"]].iloc[0]) == [50, "europe"]
    assert read(model, defaults={"source": {"frequency_hz": 60}}).sources.frequency_hz.iloc[0] == 60
