"""Checking an import against OpenDSS, which solves the script as it is written."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from dss import DSS

from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.topology import Topology
from gridrisk.risk.flow import load_flow
from gridrisk.risk.single import FaultSolver

# The scripts that OpenDSS itself can compile, under the folder of public models.
PUBLIC_MODELS = {
    "IEEE 13": "ieee13/13Bus/IEEE13Nodeckt.dss",
    "IEEE 34": "ieee34/entry.dss",
    "IEEE 123": "ieee123/entry.dss",
    "IEEE 8500": "ieee8500/entry.dss",
    "EPRI ckt5": "epri_ckt5/Master_ckt5.dss",
    "IEEE 37": "ieee37/37Bus/ieee37.dss",
    "IEEE 13, CIM variant": "ieee13_cdpsm/entry.dss",
    "IEEE European LV": "european_lv/Master.dss",
    "EPRI J1, reduced": "epri_j1_reduced/entry.dss",
    "ULAS628": "br_ulas628/entry.dss",
}
PHASE_COUNTS = {"3ph": 3, "ll": 2, "llg": 2, "lg": 1}

_GENERATING = ("generator", "pvsystem", "storage", "vccs")
_BOLTED_OHM = 1e-7
_STAR_NODE, _NEUTRAL_NODE = 99, 4


@dataclass(frozen=True)
class Fault:
    bus: str
    type: str
    phases: str
    ohms: float = 0.0
    earth_ohms: float = 0.0


@dataclass(frozen=True)
class _Leg:
    """One phase of a load: its two nodes and its rated voltage."""

    load: str
    nodes: tuple[str, str]
    rated_v: float


class Reference:
    """The script after one more snapshot, with each phase of each load then held at its admittance.

    With ``loading`` none, loads and generation are then taken off, and the regulators move again. Otherwise
    generation is ``held`` at the currents that it gave, or left to the engine's load flow.
    Protection never acts. ``kw`` is each enabled load's demand.
    """

    def __init__(self, master, loading="none", held=True):
        self._dss = DSS.NewContext()
        self._dss.AllowChangeDir = self._dss.AllowEditor = self._dss.AllowForms = False
        self._circuit = self._dss.ActiveCircuit
        self._run("clear", "set defaultbasefrequency=60", f'redirect "{master}"')
        self._run(*["set mode=snap"] * (self._circuit.Solution.Mode != 0))
        self._run(*(f"disable {kind}.*" for kind in ("relay", "recloser", "fuse")))
        self._run("set maxiterations=200 maxcontroliter=100", "solve")
        self.kw = {load.Name: load.kW for load in self._circuit.Loads}
        self._generating = loading != "none" and not held
        self._legs = [leg for load in self._circuit.Loads for leg in self._legs_of(load)]
        if loading == "none":
            self._run(*(f"disable {kind}.*" for kind in ("capcontrol", "invcontrol", "load", *_GENERATING)))
            self._solve()
        self._run("set controlmode=off tolerance=1e-7")
        self._before = self._solve()
        if loading != "none":
            self._hold_generation(_GENERATING if held else ())
            self._hold_loads()
        self._run(*(f"new fault.f{number} phases=1 enabled=no" for number in range(4)))

    def _run(self, *commands):
        for command in commands:
            self._dss.Text.Command = command

    def _solve(self):
        self._run("solve")
        assert self._circuit.Solution.Converged
        return self._volts()

    def _volts(self):
        volts = np.nan_to_num(self._circuit.AllBusVolts.view(complex))
        return dict(zip(self._circuit.AllNodeNames, volts, strict=True))

    def _legs_of(self, load):
        element = self._circuit.ActiveCktElement
        nodes = [f"{element.BusNames[0].split('.')[0].lower()}.{node}" for node in element.NodeOrder]
        others = nodes[1:] + nodes[:1] if load.IsDelta else nodes[-1:] * len(nodes)
        rated_v = load.kV * 1e3 / (1 if load.IsDelta or load.Phases == 1 else 3**0.5)
        return [_Leg(load.Name, pair, rated_v) for pair in zip(nodes, others, strict=True)][: load.Phases]

    def _hold_generation(self, kinds):
        given = []
        for key in (each for each in self._circuit.AllElementNames if each.lower().startswith(kinds)):
            self._circuit.SetActiveElement(key)
            element = self._circuit.ActiveCktElement
            if element.Enabled:
                nodes = (f"{element.BusNames[0].split('.')[0]}.{node}" for node in element.NodeOrder)
                given += zip(nodes, -element.Currents.view(complex), strict=True)
        self._run(*(f"disable {kind}.*" for kind in kinds))
        for number, (node, amps) in enumerate(given):
            self._run(
                f"new isource.g{number} phases=1 bus1={node} amps={abs(amps)} angle={np.angle(amps, True)}"
            )

    def _hold_loads(self):
        """Part each load into its phases, and make each the impedance that the load flow gave it."""
        loads, parts = self._circuit.Loads, []
        for leg in self._legs:
            loads.Name = leg.load
            kept = ("model", "vminpu", "vmaxpu", "vlowpu", "status", "cvrwatts", "cvrvars")
            values = " ".join(
                f"{name}={self._circuit.ActiveDSSElement.Properties(name).Val}" for name in kept
            )
            values += f" zipv={loads.ZIPV.tolist()}" * (loads.Model == 8)
            bus = f"{leg.nodes[0]}.{leg.nodes[1].rpartition('.')[2]}"
            power = f"kw={loads.kW / loads.Phases} kvar={loads.kvar / loads.Phases}"
            parts.append(f"phases=1 bus1={bus} kv={leg.rated_v / 1e3} {power} {values}")
        self._run("disable load.*", *(f"new load.leg{number} {part}" for number, part in enumerate(parts)))
        volts, edits = self._across(self._solve()), []
        for number, v in enumerate(volts):
            loads.Name = f"leg{number}"
            kva = self._circuit.ActiveCktElement.Powers.view(complex).sum()
            held = f"model=2 status=fixed kv={v / 1e3} kw={kva.real} kvar={kva.imag}"
            edits.append(f"edit load.leg{number} {held if v > 1e-3 else 'enabled=no'}")
        self._run(*edits)
        assert np.allclose(self._across(self._solve()), self._across(self._before), rtol=1e-4, atol=0.01)

    def _across(self, volts):
        return np.array([abs(volts.get(leg.nodes[0], 0) - volts.get(leg.nodes[1], 0)) for leg in self._legs])

    def supplied(self):
        """The phases of each bus that are at their full voltage; a conductor cut off floats lower."""
        highest, phases = max(map(abs, self._before.values())), {}
        for bus, node in (name.split(".") for name, v in self._before.items() if abs(v) > 0.9 * highest):
            phases.setdefault(bus, set()).add("ABC"[int(node) - 1])
        return phases

    def bus_volts(self):
        """Each bus's lowest and highest voltage before a fault, from its live phases to neutral."""
        rows = {}
        for bus in self._circuit.AllBusNames:
            neutral = self._before.get(f"{bus}.{_NEUTRAL_NODE}", 0) * (
                abs(self._before.get(f"{bus}.1", 0)) < 1e3
            )
            volts = [
                abs(self._before[name] - neutral)
                for node in "123"
                if (name := f"{bus}.{node}") in self._before
            ]
            if live := [each for each in volts if each > 0.45 * max(volts) > 1]:
                rows[bus] = min(live), max(live)
        return pd.DataFrame.from_dict(rows, "index", columns=["min_pu", "max_pu"])

    def solve(self, fault, to_neutral=False):
        """The largest phase current, and each live load's lowest and highest share of its rated kV.

        ``None`` if the engine's load flow finds no solution for its generation.
        """
        nodes = ["ABC".index(phase) + 1 for phase in fault.phases]
        earth = _NEUTRAL_NODE if to_neutral and f"{fault.bus}.{_NEUTRAL_NODE}" in self._before else 0
        ohms = fault.ohms / 2 if fault.type in ("ll", "llg") else fault.ohms
        legs = [(node, earth if fault.type == "lg" else _STAR_NODE, ohms) for node in nodes]
        legs += [(_STAR_NODE, earth, fault.earth_ohms)] if fault.type == "llg" else []
        self._run("batchedit fault.^f[0-3]$ enabled=no")
        for number, (one, other, r) in enumerate(legs):
            ends = f"bus1={fault.bus}.{one} bus2={fault.bus}.{other}"
            self._run(f"edit fault.f{number} {ends} r={max(r, _BOLTED_OHM)} enabled=yes")
        self._run("set tolerance=1e-4", "solve")
        volts = self._volts()
        if not self._circuit.Solution.Converged and self._generating:
            return None
        shares = pd.Series(
            self._across(volts) / [leg.rated_v for leg in self._legs], [leg.load for leg in self._legs]
        )
        shares = shares[self._across(self._before) > 10].groupby(level=0).agg(min_pu="min", max_pu="max")
        amps = []
        for number in range(len(nodes)):
            self._circuit.SetActiveElement(f"fault.f{number}")
            amps.append(self._circuit.ActiveCktElement.CurrentsMagAng[0])
        return max(amps), shares


def differences(master, network, faults, loading="none", reference=None):
    """For each fault: the relative error of its current, and every load's voltage error in pu."""
    reference, solver = reference or Reference(master, loading), FaultSolver(network, loading=loading)
    rated_pu, kv = network["customers"].set_index("id").rated_pu, network["buses"].set_index("id").kv
    currents, voltages = [], []
    for fault in faults:
        if (solved := reference.solve(fault, to_neutral=kv[fault.bus] < 1)) is None:
            continue
        amps, expected = solved
        found = solver.solve(**vars(fault))
        # An earth fault on an unearthed system draws next to nothing, and its share is then meaningless.
        currents.append((found.fault_current_a - amps) / max(amps, 10))
        errors = found.customers.set_index("id").loc[expected.index] - expected.mul(
            rated_pu[expected.index], axis=0
        )
        voltages.append(errors.abs().max(axis=1, skipna=False).to_numpy())
    return np.array(currents), np.array(voltages)


def faults_at(*buses):
    kinds = [("3ph", "ABC", 0.5), ("ll", "AB", 0.5), ("lg", "B", 0.5), ("llg", "CA", 0.5, 1)]
    return [Fault(bus, *kind) for bus in buses for kind in kinds]


def assert_agrees(master, network, faults, loading="none"):
    currents, voltages = differences(master, network, faults, loading)
    assert abs(currents).max() < 2e-3 and voltages.max() < 1e-3, (currents, voltages.max(axis=1))


def flow_differences(reference, network, loading):
    """Each bus's error in pu before any fault."""
    kv, expected = network["buses"].set_index("id").kv, reference.bus_volts()
    expected = expected[expected.index.isin(kv.index)]
    found = load_flow(network, loading).buses.set_index("id").loc[expected.index]
    return (found - expected.div(kv[expected.index] * 1e3 / 3**0.5, axis=0)).abs().max(axis=1)


def drawn_faults(network, count, seed=0):
    """Faults of the four types in turn, at random buses of the feeder's main voltage; a third are bolted."""
    topology, random = Topology(network), np.random.default_rng(seed)
    on_lines = np.unique(topology.far[topology.in_service & (topology.branch_km > 0.002)])
    kv = pd.Series(topology.kv[on_lines])
    kv = (kv[kv > 1] if (kv > 1).any() else kv).mode()[0]
    on_lines = on_lines[topology.kv[on_lines] == kv]
    faults = []
    for number in range(count):
        kind, needed = list(PHASE_COUNTS.items())[number % 4]
        bus = random.choice(on_lines[np.bitwise_count(topology.bus_phases[on_lines]) >= needed])
        phases = "".join(random.choice(list(PHASE_NAMES[topology.bus_phases[bus]]), needed, replace=False))
        ohms = random.uniform(0, 5, 2) * (number % 3 > 0) * (1 if kv > 1 else 0.01)
        faults.append(Fault(network["buses"]["id"][bus], kind, phases, ohms[0], ohms[1] * (kind == "llg")))
    return faults


def copied(feeders, script, scratch):
    """A copy of a public model for OpenDSS to compile, since scripts write files."""
    folder = Path(script).parts[0]
    shutil.copytree(feeders / folder, scratch / folder, dirs_exist_ok=True)
    return scratch / script


def compared(master, network, count, loading, held=True):
    """The figures for one model: the worst bus before a fault, and the errors of ``count`` faults."""
    reference = Reference(master, loading, held)
    currents, voltages = differences(master, network, drawn_faults(network, count), loading, reference)
    return {
        "faults": len(currents),
        "loads": voltages.shape[1],
        "before_pu": flow_differences(reference, network, loading).max(),
        "p95_pu": np.percentile(voltages, 95),
        "worst_pu": voltages.max(),
        "worst_current": abs(currents).max(),
    }
