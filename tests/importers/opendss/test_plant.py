"""Plant that only a circuit in phases can state, against OpenDSS solving the same script."""

import pytest
from pytest import approx

from gridrisk.risk.single import FaultSolver
from support.opendss import Fault, assert_agrees, faults_at
from support.scripts import FEEDER, noted, row

HEAD = """\
New Circuit.c bus1=s basekv=12.47 mvasc3=200 mvasc1=180
New Linecode.oh nphases=3 r1=0.3 x1=0.4 r0=0.6 x0=1.3 units=km
"""
MILL = "New Line.trunk s a oh 3\nNew Load.mill bus1=a kv=12.47 kw=400\n"
BOOSTER = """\
New Reactor.in{0} phases=1 bus1=a.{0} bus2=j{0}.2 r=0.0001 x=0.0001
New Transformer.reg{0} phases=1 buses=[j{0}.1.0 j{0}.1.2] kvs=[7.2 0.72] kvas=[250 250] xhl=1
~ wdg=2 maxtap=1 mintap=-1 numtaps=32 tap={1}
New Reactor.out{0} phases=1 bus1=j{0}.1 bus2=b.{0} r=0.0001 x=0.0001
"""
FAR = "New Line.l2 b d oh 2\nNew Load.far bus1=d kv=12.47 kw=100\n"
OPEN_WYE = f"""{HEAD}{MILL}\
New Transformer.t1 phases=1 buses=[a.1.0 b.1.2] kvs=[7.2 4.16] kvas=[500 500] xhl=4 %loadloss=1
New Transformer.t2 phases=1 buses=[a.2.0 b.2.3] kvs=[7.2 4.16] kvas=[500 500] xhl=4 %loadloss=1
New Line.spur b d oh 1
New Load.pump bus1=d conn=delta kv=4.16 kw=300"""

# The script and a fault, with OpenDSS's current and one customer's lowest voltage under no load.
CASES = {
    "single wire earth return": (
        f"""Set DefaultBaseFrequency=50\n{HEAD.replace("12.47", "22")}New Line.trunk s a oh 3
        New Transformer.iso phases=1 buses=[a.1.2 b.1.0] conns=[delta wye] kvs=[22 12.7] kvas=[200 200] xhl=4
        New Line.swer phases=1 bus1=b.1 bus2=d.1 rmatrix=[5] xmatrix=[1] length=20 units=km
        New Transformer.farm phases=1 windings=3 buses=[d.1.0 f.1.0 f.0.2] kvs=[12.7 0.25 0.25]
        ~ kvas=[25 25 25] xhl=3 xht=3 xlt=2
        New Load.farm phases=1 bus1=f.1 kv=0.25 kw=5""",
        *(Fault("d", "lg", "A", 1), 107, "farm", 0.008),
    ),
    "open wye to open delta, to earth": (OPEN_WYE, Fault("d", "lg", "A", 1), 0, "pump", 1),
    "open wye to open delta, between phases": (OPEN_WYE, Fault("d", "ll", "AC", 1), 587, None, None),
    "regulators wired from units and jumpers": (
        HEAD + MILL + "".join(BOOSTER.format(n, 0.0625) for n in "123") + FAR,
        *(Fault("d", "lg", "A", 1), 1330, None, None),
    ),
    "two circuits on one bus": (
        f"""{HEAD}New Linecode.two nphases=6 r1=0.3 x1=0.4 r0=0.3 x0=0.4 units=km
        New Line.pair phases=6 bus1=s.1.2.3.1.2.3 bus2=p.1.2.3.4.5.6 linecode=two length=4 units=km
        New Line.east p.1.2.3 e oh 0.5
        New Line.west p.4.5.6 w oh 0.5
        New Load.west bus1=w kv=12.47 kw=100""",
        *(Fault("e", "lg", "A", 1), 1879, "west", 0.807),
    ),
    "phases that meet by two routes": (
        f"""{HEAD}New Linecode.one nphases=1 rmatrix=[0.9] xmatrix=[0.8] units=km
        New Line.north s a oh 8
        New Line.south s b oh 1
        New Line.from_a a.1 m.1 one 1
        New Line.from_b b.2 m.2 one 1
        New Load.left phases=1 bus1=m.1 kv=7.2 kw=20""",
        *(Fault("m", "lg", "A", 1), 801, None, None),
    ),
    "a source's own Z2": (
        HEAD.replace("mvasc3=200 mvasc1=180", "z1=[0.1 3] z2=[0.1 0.8] z0=[0.1 0.4]") + MILL,
        *(Fault("a", "ll", "AB", 1), 1810, "mill", 0.273),
    ),
    "earthing reactor": (
        f"""{HEAD.replace("s basekv=12.47 mvasc3=200 mvasc1=180", "hv basekv=66 mvasc3=1000 mvasc1=900")}
        New Transformer.main buses=[hv s] conns=[wye delta] kvs=[66 11] kvas=[10000 10000] xhl=8
        New Line.trunk s a oh 3
        New Load.mill bus1=a conn=delta kv=11 kw=400
        New Reactor.earthing bus1=s phases=3 z1=[1e6 1e6] z0=[1 20]""",
        *(Fault("a", "lg", "A", 1), 633, "mill", 0.87),
    ),
}


@pytest.mark.parametrize(("script", "fault", "amps", "customer", "pu"), CASES.values(), ids=CASES)
def test_a_fault_has_the_engines_current_and_voltage(imported, script, fault, amps, customer, pu):
    network = imported(script)
    found = FaultSolver(network).solve(**vars(fault))
    assert found.fault_current_a == approx(amps, rel=1e-3, abs=0.6)
    assert not customer or found.customers.set_index("id").min_pu[customer] == approx(pu, abs=0.005)
    assert not noted(network, "OpenDSS's")


DELTA = """New Transformer.t buses=[a b] conns=[delta delta] kvs=[12.47 4.16] kvas=[3000 3000] xhl=6
New Line.low b c oh 1
New Load.far bus1=c conn=delta kv=4.16 kw=300
"""
BEHIND = "\nNew Line.low b c oh 1\nNew Load.far bus1=c kv={} kw=300"
FOUR_WIRE = """New Linecode.four nphases=4 rmatrix=[.4|.06 .4|.06 .06 .4|.06 .06 .06 .7] units=km
~ xmatrix=[.8|.6 .8|.55 .6 .8|.5 .55 .6 .85]
New Transformer.t buses=[a b.1.2.3.4] conns=[delta wye] kvs=[12.47 .4] kvas=[300 300] xhl=4
New Reactor.electrode phases=1 bus1=b.4 r=15 x=0
New Line.low b.1.2.3.4 c.1.2.3.4 four 0.2
New Load.far phases=1 bus1=c.2.4 kv=.23 kw=15
"""
PLANT = {
    "zigzag earthing transformer": DELTA
    + "".join(
        f"New Transformer.z{n} phases=1 buses=[b.{n}.{n + 4} b.0.{n % 3 + 5}] kvs=[1.39 1.39] xhl=5\n"
        for n in (1, 2, 3)
    ),
    "zigzag secondary": "".join(
        f"New Transformer.z{n} phases=1 windings=3 buses=[a.{n}.{n % 3 + 1} b.{n}.{n + 4} b.0.{n % 3 + 5}]"
        " kvs=[12.47 1.387 1.387] xhl=5 xht=5 xlt=2\n"
        for n in (1, 2, 3)
    )
    + BEHIND.format(4.16),
    "autotransformer wired from units": "".join(
        f"New Transformer.u{n} phases=1 buses=[a.{n}.{n + 3} a.{n + 3}.0] kvs=[4.8 2.4] xhl=5\n"
        for n in (1, 2, 3)
    )
    + "New Line.out a.4.5.6 b oh 0.1"
    + BEHIND.format(4.16),
    "boosters at unequal taps": "".join(BOOSTER.format(n, tap) for n, tap in ((1, -0.5), (2, 0), (3, 0.75)))
    + BEHIND.format(12.47),
    "unequal units with taps": "".join(
        f"New Transformer.u{n} phases=1 buses=[a.{n} b.{n}] kvs=[7.2 2.4] kvas=[{n}00 {n}00] xhl={n + 2}"
        f" taps=[1.0{n} 1] %imag=1 %noloadloss=.3\n"
        for n in (1, 2, 3)
    )
    + BEHIND.format(4.16),
    "off-nominal ratings and taps": "New Transformer.t buses=[a b] kvs=[13.2 4.3] taps=[.95 1.025] xhl=6\n"
    "Set voltagebases=[12.47 4.16]" + BEHIND.format(4.16),
    "series capacitor": "New Capacitor.c a b kv=1 kvar=2000" + BEHIND.format(12.47),
    "earthed capacitor on a delta system": f"{DELTA}New Capacitor.c c kv=4.16 kvar=600",
    "capacitors and a reactor": """New Line.x a c oh 4
        New Capacitor.floats c c.4.4.4 kv=12.47 kvar=900
        New Capacitor.across phases=1 bus1=c.1.3 conn=delta kv=13.8 kvar=400
        New Capacitor.steps c kv=12.47 numsteps=2 kvar=[300 900] states=[1 0]
        New Reactor.shunt phases=1 bus1=c.2 kv=7.2 kvar=500 rp=9000""",
    "neutral earthed only at its source": FOUR_WIRE,
}


@pytest.mark.parametrize("plant", PLANT.values(), ids=PLANT)
def test_it_is_solved_as_in_opendss_with_no_warning(imported, master, plant):
    network = imported(FEEDER + plant)
    assert_agrees(master, network, faults_at("a", "c"), "peak")
    assert not noted(network, "OpenDSS's")


def test_regulators_wired_on_buses_of_their_own_are_one_route(imported):
    network = imported(HEAD + MILL + "".join(BOOSTER.format(n, 0.5) for n in "123") + FAR)
    assert list(network["lines"].phases) == ["ABC"] * 5 and network["transformers"].empty
    assert list(network["regulators"].ratio) == approx([1 / 0.95] * 3)


def test_a_second_circuit_gets_a_bus_named_after_its_node(imported):
    network = imported(CASES["two circuits on one bus"][0])
    assert row(network, "lines", "west").from_bus == "p.4" and noted(network, "repeat a phase") == ["p.4"]


APPROXIMATED = {
    "between two circuits of one line": (
        "New Line.x phases=6 bus1=a.1.2.3.1.2.3 bus2=p.1.2.3.4.5.6 r1=.3 x1=.4 length=4 units=km",
        "x",
    ),
    "several electrodes": (f"{FOUR_WIRE}New Reactor.house phases=1 bus1=c.4 r=25 x=0", "low"),
    "four windings": (
        "New Transformer.t windings=4 buses=[a b c d] kvs=[12.47 4.16 2.4 .48] xscarray=[6 7 8 5 12 4]",
        "t",
    ),
    "join a phase to another": ("New Line.x a.1.2.3 a.2.3.1 oh 1", "line.x"),
    "no whole wye or delta": ("New Load.open phases=2 bus1=a.1.2.3 conn=delta kv=12.47", "open"),
    "draw nothing": ("New Load.loose phases=1 bus1=a.1.4 kv=7.2", "loose"),
    "taken as earthed there": ("New Transformer.t phases=1 buses=[a.1.4 b.1] kvs=[7.2 .24]", "transformer.t"),
    "negative reactances": ("Vsource.source.mvasc3=65", "vsource.source"),
    "reactor's Z2": ("New Reactor.x a b z1=[1 3] z2=[1 1] z0=[1 6]", "reactor.x"),
}


@pytest.mark.parametrize("words", APPROXIMATED)
def test_what_is_still_approximated_is_warned_of(imported, words):
    plant, name = APPROXIMATED[words]
    found = [each for each in imported(FEEDER + plant).assumptions if words in each.what]
    assert [(each.kind, each.ids) for each in found] == [("warning", (name,))]
