"""Loads, generation, taps and capacitor steps, against OpenDSS's load flow of the same script."""

import pytest
from pytest import approx

from gridrisk_importers.opendss import containment
from support.opendss import Reference, flow_differences
from support.scripts import FEEDER, noted, row

LONG = f"{FEEDER}New Line.long b c oh 9\nNew Load.far bus1=c kv=12.47 kw=2500 pf=.9\n"
PLAIN = f"{LONG}New Line.x a b oh 1\n"
WYE = "".join(
    f"New Transformer.r{n} phases=1 buses=[a.{n} b.{n}] kvs=[7.2 7.2] kvas=[2000 2000] xhl=1\n"
    f"New RegControl.r{n} transformer=r{n} winding=2 vreg=12{n} band=2 ptratio=60 ctprim=200 r=3 x=4\n"
    for n in "123"
)
GANGED = (
    "New Transformer.t buses=[a b] kvs=[12.47 12.47] kvas=[5000 5000] xhl=5 conns=[{} wye]\n"
    "New RegControl.t transformer=t winding=2 vreg=124 band=2 ptratio=60 {}\n"
)
SWITCHED = (
    "New Capacitor.c c kv=12.47 kvar=900 states=[{}]\n"
    "New CapControl.c element=line.long terminal=2 capacitor=c type=voltage ptratio=60 on={} off={}\n"
)
SCRIPTS = {
    **{f"load model {n}": f"{PLAIN}Load.far.model={n} vminpu=.8 cvrwatts=.7 cvrvars=3" for n in range(1, 8)},
    "zip load": f"{PLAIN}Load.far.model=8 vminpu=.8 zipv=[.3 .5 .2 .8 .3 -.1 .5]",
    "load under its least voltage": f"{PLAIN}Load.far.vminpu=.97",
    "cvr load over its band": f"{PLAIN}Load.far.model=4 kv=10.5",
    "load multiplier": f"{PLAIN}Set loadmult=.6\nNew Load.fixed bus1=c kw=500 status=fixed",
    "load that generates": f"{PLAIN}New Load.sun bus1=c kw=-900 pf=1 vminpu=.8",
    "allocated loads": f"""{PLAIN}Load.far.xfkva=3000 vminpu=.8
        New EnergyMeter.m Line.trunk 1 peakcurrent=[110 110 110]\nSolve\nAllocateLoads""",
    "generation": f"""{PLAIN}New XYCurve.efficiency npts=2 xarray=[0 1] yarray=[.8 .9]
        New PVSystem.pv bus1=c kva=900 pmpp=900 irradiance=.8 effcurve=efficiency pf=.95
        New Storage.s bus1=c kwrated=100 kva=100 %stored=50 state=charging
        New Generator.g bus1=c kw=600 kvar=200""",
    "volt-var control": f"""{PLAIN}New PVSystem.pv bus1=c kva=1500 pmpp=900
        New XYCurve.vv npts=4 xarray=[.5 .92 1.08 1.5] yarray=[1 1 -1 -1]
        New InvControl.i mode=voltvar vvc_curve1=vv\nSet voltagebases=[12.47]\nCalcv""",
    "regulators with compensators": LONG + WYE,
    "taps that an earlier solution left": f"{LONG}{WYE}Solve\nSet controlmode=off\nSet loadmult=.3",
    "open delta": f"""{LONG}Load.far.conn=delta
        New Transformer.r phases=1 buses=[a.1.2 b.1.2] kvs=[12.47 12.47] kvas=[2000 2000] xhl=1
        New Transformer.q like=r buses=[a.3.2 b.3.2]
        New RegControl.r transformer=r winding=2 vreg=125 band=2 ptratio=103.9 ctprim=200 r=1 x=4
        New RegControl.q like=r transformer=q r=4 x=2
        New Line.j a.2 b.2 phases=1 r1=.001 x1=0""",
    "tap changer": LONG + GANGED.format("delta", "r=2 x=3"),
    "taps on the high side": LONG + GANGED.format("delta", "tapwinding=1"),
    "regulator of a remote bus": LONG + GANGED.format("wye", "bus=c"),
    "capacitor that switches in": PLAIN + SWITCHED.format(0, 118, 126),
    "capacitor that switches out": PLAIN + SWITCHED.format(1, 100, 105),
    "a tie that is open": f"{LONG}{WYE}New Line.tie s c oh 1\nOpen Line.tie 1",
}


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_the_flow_at_the_peak_is_the_engines(imported, master, script):
    network = imported(script)
    assert flow_differences(Reference(master, "peak"), network, "peak").max() < 3e-4


def test_a_regulator_has_its_settings_in_per_unit_and_ohms(imported, master):
    network = imported(LONG + WYE)
    cells = row(network, "regulators", "r2")
    assert cells[["branch", "bus", "phases"]].tolist() == ["r1", "b", "B"]
    names = ["target_pu", "band_pu", "step_pu", "max_ratio", "compensator_r_ohm", "compensator_x_ohm"]
    assert cells[names].tolist() == approx([122 / 120, 2 / 120, 0.00625, 1.1, 0.9, 1.2], rel=1e-3)
    assert flow_differences(Reference(master), network, "none").max() < 3e-4


def test_a_control_that_is_off_or_cannot_be_stated_keeps_its_tap(imported):
    off = imported(f"{LONG}{WYE}Transformer.r1.taps=[1 1.05]\nSet controlmode=off")["regulators"]
    assert off[["id", "ratio"]].values.tolist() == [["r1", 1.05]] and off.target_pu.isna().all()
    remote = imported(SCRIPTS["regulator of a remote bus"])
    assert noted(remote, "keep OpenDSS's tap") == ["regcontrol.t"]
    assert remote["regulators"].target_pu.isna().all() and remote["regulators"].ratio[0] > 1.08


def test_the_load_multiplier_leaves_the_customers_peak(imported):
    far = row(imported(SCRIPTS["load multiplier"]), "customers", "far")
    assert far[["peak_kw", "coincidence"]].tolist() == [2500, 0.6]


def test_a_load_on_a_star_that_floats_is_a_delta(imported):
    far = row(imported(f"{PLAIN}Load.far.bus1=c.1.2.3.4"), "customers", "far")
    assert far[["connection", "rated_pu", "coincidence"]].tolist() == ["delta", approx(1), 1]


def test_a_flow_with_no_solution_leaves_the_scripts_taps(imported):
    network = imported(f"{LONG}{WYE}Transformer.r1.taps=[1 1.05]\nLoad.far.kw=90000 vminpu=0 vlowpu=0")
    assert noted(network, "finds no solution") == [f"regcontrol.r{n}" for n in "123"]
    assert list(network["regulators"].ratio) == [1.05, 1, 1]


def test_a_flow_that_kills_the_engine_is_done_without(master, monkeypatch):
    master.write_text(LONG + WYE)
    run = containment._run_child
    monkeypatch.setattr(containment, "_run_child", lambda *given: given[2] == "solved" or run(*given))
    model = containment.load_contained(master)
    assert [unit.windings[1].tap for unit in model.transformers] == [1, 1, 1] and model.log.warnings
