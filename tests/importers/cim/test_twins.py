"""Imports against the models that the files were exported from."""

import pytest
from pytest import approx

import gridrisk
from support.cim import PUBLIC_TWINS, Engine, cgmes_errors, current_errors, twin_errors

pytest.importorskip("dss")

SCRIPT = """
set defaultbasefrequency=50
new circuit.t basekv=33 pu=1.02 mvasc3=500 mvasc1=400 bus1=s
set earthmodel=carson
new reactor.series bus1=s bus2=s2 r=0.1 x=2
new transformer.main windings=3 buses=[s2 a t] conns=[wye wye delta] kvs=[33 11 3.3] kvas=[1e4 1e4 3e3]
~ xhl=8 xht=20 xlt=11
new linecode.three r1=0.2 x1=0.4 r0=0.5 x0=1.2 c1=300 c0=200 units=km
new linecode.two nphases=2 rmatrix=[.5|.1 .9] xmatrix=[.7|.3 .6] units=km
new wiredata.wire gmrac=0.7 diam=1.8 rac=0.19 runits=km gmrunits=cm radunits=cm
new linespacing.arm nconds=4 nphases=3 x=[-1 0.2 1 0] h=[9 10 9 7] units=m
new line.coded bus1=a bus2=b linecode=three length=2 units=km
new line.wired bus1=b bus2=c spacing=arm wires=[wire wire wire wire] length=1 units=km
new line.pair bus1=c.3.1 bus2=e.3.1 phases=2 linecode=two length=2 units=km
new line.turned bus1=c.2.3.1 bus2=g.2.3.1
~ rmatrix=[.3|.1 .6|.1 .1 .9] xmatrix=[.9|.3 .9|.2 .4 .9] length=1 units=mi
new capacitor.delta bus1=c conn=delta kv=11 kvar=600
new capacitor.pair bus1=e.3.1 phases=2 kv=11 kvar=900
new reactor.shunt bus1=g kv=11 kvar=200
new transformer.split phases=1 windings=3 buses=[e.3.1 x.1.0 x.0.2] conns=[delta wye wye]
~ kvs=[11 .12 .12] kvas=[25 25 25] xhl=2 xht=2 xlt=1.3
new transformer.single phases=1 buses=[c.2 z.2] kvs=[6.35 .23] kvas=[25 25]
new transformer.dy buses=[b lv] conns=[delta wye] kvs=[11 .415] kvas=[500 500] xhl=4
new transformer.r1 phases=1 buses=[g.1.2 r.1.2] conns=[delta delta] kvs=[11 11] kvas=[2e3 2e3] xhl=1
new transformer.r2 phases=1 buses=[g.3.2 r.3.2] conns=[delta delta] kvs=[11 11] kvas=[2e3 2e3] xhl=1
new regcontrol.r1 transformer=r1 winding=2 vreg=126 band=1 ptratio=92
new regcontrol.r2 transformer=r2 winding=2 vreg=126 band=1 ptratio=92
new line.jumper phases=1 bus1=g.2 bus2=r.2 r1=1e-3 r0=1e-3 x1=0 x0=0
new load.house bus1=x.1.2 phases=1 conn=delta kv=.24 kw=5
new load.hut bus1=z.2 phases=1 kv=.23 kw=5
new load.mill bus1=r conn=delta kv=11 kw=300
set voltagebases=[33 11 3.3 .4 .208]
calcvoltagebases
solve
"""


def test_a_model_that_opendss_exports_keeps_its_fault_currents(tmp_path):
    engine = Engine(*SCRIPT.splitlines(), f'export cim100 file="{tmp_path / "model.xml"}"')
    (network,) = gridrisk.read_file(tmp_path / "model.xml")
    assert (network["lines"].length_km.sum(), network["customers"].peak_kw.sum()) == approx(
        engine.totals(), 0.01
    )
    errors = current_errors(network, engine)
    assert len(errors) > 30
    assert {each: error for each, error in errors.items() if abs(error) > 0.02} == {}


@pytest.mark.parametrize(
    "name", sorted(PUBLIC_TWINS.keys() - {"ieee4_DYBal", "ieee4_GYDBal", "ieee4_SCTBal"})
)
def test_public_models_match_their_twins(feeders, tmp_path, name):
    km, kw, currents = twin_errors(feeders, name, tmp_path, most_buses=5)
    assert (km, kw) == approx((0, 0), abs=0.01)
    assert {each: error for each, error in currents.items() if abs(error) > 0.02} == {}


def test_the_public_cgmes_model_matches_pandapower(feeders):
    km, kw, currents = cgmes_errors(feeders)
    assert (km, kw, len(currents)) == approx((0, 0, 57), abs=0.01)
    assert {each: error for each, error in currents.items() if not abs(error) < 0.02} == {}
