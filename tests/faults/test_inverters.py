"""Current-limited inverters, against a plain iteration on the dense positive-sequence matrix."""

import numpy as np
import pytest

from gridrisk.risk.settings import Study
from gridrisk.risk.single import FaultSolver
from gridrisk.risk.study import run_study
from support.small import PERMANENT, build, customer, device, line, source

KV, BUSES = 13.8, "SABC"
LINES = {"SA": 4, "AB": 3, "AC": 2}  # km
PLANTS = {"B": (4.0, 3.0, 1.2, 2.0), "C": (2.0, 2.0, 1.1, 0.0)}  # MVA, MW, limit and gain
LOAD = {"A": 2 + 1j, "B": 0.5, "C": 1 + 0.2j}  # MVA, at 1 pu
Z_SOURCE = np.exp(1j * np.radians(84)) / 200


def network(*more):
    plants = [
        {
            "id": bus,
            "bus": bus,
            "kind": "inverter",
            "kva": 1e3 * mva,
            "kw": 1e3 * mw,
            "current_limit_pu": limit,
            "reactive_gain": gain,
        }
        for bus, (mva, mw, limit, gain) in PLANTS.items()
    ]
    impedance = {"coincidence": 1, "kw_exponent": 2, "kvar_exponent": 2}
    return build(
        sources=[source("S", voltage_at="behind-impedance")],
        lines=[line(name, *name, km) for name, km in LINES.items()],
        generators=[*plants, *more],
        devices=[device("head", "breaker", "SA", "S", curve="iec-vi", pickup_a=100)],
        customers=[
            customer(bus, peak_kw=1e3 * s.real, peak_kvar=1e3 * s.imag, **impedance)
            for bus, s in LOAD.items()
        ],
    )


def current(voltage, before, mva, mw, limit, gain):
    u, most = abs(voltage), limit * mva
    reactive = min(gain * mva * max(0.9 - u, 0), most)
    follows = np.clip((u - 0.3) / 0.4, 0, 1)
    angle = np.angle(follows * voltage / u + (1 - follows) * before / abs(before))
    return complex(min(mw / u, np.sqrt(most**2 - reactive**2)), -reactive) * np.exp(1j * angle)


def dense(fault_bus=None, ohms=0, before=None):
    y = np.diag([1 / Z_SOURCE, *np.conj(list(LOAD.values()))])
    for (near, far), km in LINES.items():
        ends = np.array([(bus == near) - (bus == far) for bus in BUSES])
        y += np.outer(ends, ends) * KV**2 / ((0.3 + 0.4j) * km)
    y += np.diag([KV**2 / ohms if bus == fault_bus else 0 for bus in BUSES])
    voltages = np.ones(4, complex)
    for _ in range(300):
        earlier = voltages if before is None else before
        given = [current(voltages[at], earlier[at], *PLANTS[bus]) for at, bus in ((2, "B"), (3, "C"))]
        voltages = (voltages + np.linalg.solve(y, [1 / Z_SOURCE, 0, *given])) / 2
    return voltages


@pytest.mark.parametrize(("bus", "ohms"), [("A", 0.01), ("A", 2), ("B", 1), ("C", 6), ("C", 40), ("S", 0.3)])
def test_a_fault_agrees_with_the_dense_iteration(bus, ohms):
    voltages = dense(bus, ohms, dense())
    result = FaultSolver(network(), "peak").solve(bus=bus, ohms=ohms)
    np.testing.assert_allclose(result.customers["min_pu"], abs(voltages[1:]), atol=1e-6)
    amperes = 1000 / (np.sqrt(3) * KV)
    assert result.fault_current_a == pytest.approx(
        abs(voltages[BUSES.index(bus)]) * KV**2 / ohms * amperes, rel=1e-4
    )
    if bus != "S":
        relay_a = abs((1 - voltages[0]) / Z_SOURCE) * amperes
        assert result.clearing_s == pytest.approx(13.5 / (relay_a / 100 - 1), rel=1e-4)


def test_a_study_lists_the_inverters_that_it_does_not_iterate():
    roof = {"id": "roof", "bus": "A", "kind": "inverter", "kva": 5, "kw": 4}
    for loading, left in (("peak", ("roof",)), ("none", ("B", "C", "roof"))):
        results = run_study(network(roof), Study.load({**PERMANENT, "faults": 200, "loading": loading}))
        assert [each.ids for each in results.assumptions if each.table == "generators"] == [left]
