"""A network's twin in OpenDSS, which solves one fault at a time in the phase domain."""

import numpy as np
import pytest

from gridrisk.network.notation import VectorGroup

_NODES = {"A": 1, "B": 2, "C": 3}
_BOLTED_OHM = 1e-7


class Twin:
    """Takes transformers with star and delta windings at clock 0, 1 or 11, and sources behind impedance.

    If ``loaded``, customers draw their peak, and are held at the admittance that they had before the fault.
    """

    def __init__(self, network, loaded=False):
        self.dss = pytest.importorskip("opendssdirect").NewContext()
        self.network = network
        self.kv = network["buses"].set_index("id")["kv"]
        self.loaded = loaded

    def flow(self, line=None, at=None):
        """Build the circuit and solve its load flow. Line L is L, then L_far from ``at`` on."""
        frequency_hz = self.network["sources"]["frequency_hz"].max()
        self.run("clear", f"set defaultbasefrequency={frequency_hz}", *self._sources(), *self._transformers())
        self.run(*self._lines(line, at), *self._shunts())
        if self.loaded:
            self.run("set tolerance=1e-9 maxiterations=200", "solve")
            assert self.dss.Solution.Converged()

    def load(self, line, at, type, phases, ohms, earth_ohms=0.0):
        """Build the circuit with this fault."""
        self.flow(line, at)
        held = []
        for name in self.dss.Loads.AllNames() if self.loaded else ():
            self.dss.Circuit.SetActiveElement(f"load.{name}")
            ends, power = (
                np.array(each()).view(complex)
                for each in (self.dss.CktElement.Voltages, self.dss.CktElement.Powers)
            )
            drawn = f"kw={power.sum().real} kvar={power.sum().imag}"
            held.append(f"edit load.{name} model=2 kv={abs(ends[0] - ends[1]) / 1000} {drawn}")
        self.run(*held, *_fault(type, [_NODES[each] for each in phases], ohms, earth_ohms))

    def bus_pu(self, bus):
        """A bus's lowest and highest voltage to earth."""
        self.dss.Circuit.SetActiveBus(bus)
        volts = dict(zip(self.dss.Bus.Nodes(), self.dss.Bus.VMagAngle()[::2], strict=True))
        pu = [volts[node] * np.sqrt(3) / (1000 * self.kv[bus]) for node in volts if node < 4]
        return min(pu), max(pu)

    def solve(self, **fault):
        """The largest phase current, and each customer's lowest and highest voltage."""
        self.load(**fault)
        self.run("solve mode=direct")
        currents = []
        for name in self.dss.Circuit.AllElementNames():
            if name.startswith("Fault.arm"):
                self.dss.Circuit.SetActiveElement(name)
                currents.append(self.dss.CktElement.CurrentsMagAng()[0])
        return max(currents), np.array(
            [self._extremes(row) for row in self.network["customers"].itertuples()]
        )

    def currents(self, element, terminal=0):
        """The largest phase current and |3·I0| at one end of an element."""
        self.dss.Circuit.SetActiveElement(element)
        phases = np.array(self.dss.CktElement.Currents()).view(complex).reshape(2, -1)[terminal, :3]
        return abs(phases).max(), abs(phases.sum())

    def run(self, *commands):
        for command in commands:
            self.dss.Text.Command(command)

    def _extremes(self, customer):
        self.dss.Circuit.SetActiveBus(customer.bus)
        volts = dict(zip(self.dss.Bus.Nodes(), np.array(self.dss.Bus.Voltages()).view(complex), strict=True))
        own = np.array([volts[_NODES[phase]] for phase in customer.phases])
        seen = abs(own - np.roll(own, 1)) if customer.connection == "delta" else abs(own) * np.sqrt(3)
        return np.array([seen.min(), seen.max()]) / (1000 * self.kv[customer.bus])

    def _sources(self):
        infeeds = []
        for row in self.network["sources"].itertuples():
            z1 = np.exp(1j * np.radians(row.angle_3ph_deg)) / row.mva_3ph
            z0 = (
                3 * np.exp(1j * np.radians(row.angle_1ph_deg)) / row.mva_1ph - 2 * z1 if row.mva_1ph else 1e6j
            )
            infeeds.append((row.bus, z1, z0))
        for row in self.network["generators"].query("kind == 'synchronous'").itertuples():
            z1, z0 = (complex(row.r_percent, x) * 10 / row.kva for x in (row.x_percent, row.x0_percent))
            infeeds.append((row.bus, z1, 1e6j if np.isnan(z0) else z0))
        for number, (bus, z1, z0) in enumerate(infeeds):
            kv = self.kv[bus]
            ohms = f"z1=[{z1.real * kv**2} {z1.imag * kv**2}] z0=[{z0.real * kv**2} {z0.imag * kv**2}]"
            yield f"new {'vsource' if number else 'circuit'}.s{number} bus1={bus} basekv={kv} {ohms}"
        for number, row in enumerate(self.network["sources"].itertuples()):
            name = f"s{number}" if number else "source"
            yield f"edit vsource.{name} pu={np.nan_to_num(row.voltage_pu, nan=1)}"

    def _shunts(self):
        for row in self.network["customers"].itertuples() if self.loaded else ():
            legs, model = _legs(row), {1: 5, 2: 2}.get(row.kw_exponent, 1)
            kv = self.kv[row.bus] / (1 if row.connection == "delta" else np.sqrt(3))
            drawn = f"kw={row.peak_kw / len(legs)} kvar={row.peak_kvar / len(legs)}"
            for number, nodes in enumerate(legs):
                place = f"phases=1 bus1={row.bus}.{nodes} kv={kv}"
                yield f"new load.{row.id}_{number} {place} {drawn} model={model} vminpu=0 vlowpu=0 vmaxpu=9"
        for row in self.network["capacitors"].itertuples():
            place = f"bus1={row.bus} kv={self.kv[row.bus]}"
            yield f"new capacitor.{row.id} {place} kvar={row.kvar} conn={row.connection}"

    def _transformers(self):
        for row in self.network["transformers"].itertuples():
            group = VectorGroup.parse(row.vector_group)
            earthed = 1 if group.lv == "YN" else 0
            buses = []
            for side, (bus, winding) in enumerate(((row.hv_bus, group.hv), (row.lv_bus, group.lv))):
                through = winding == "YN" and side == earthed and row.neutral_r_ohm + row.neutral_x_ohm > 0
                buses.append(f"{bus}.1.2.3.{7 + side}" if winding == "Y" or through else bus)
                if through:
                    ohms = f"r={row.neutral_r_ohm} x={row.neutral_x_ohm}"
                    yield f"new reactor.n{row.id} phases=1 bus1={bus}.{7 + side} {ohms}"
            connections = " ".join("delta" if each == "D" else "wye" for each in (group.hv, group.lv))
            yield (
                f"new transformer.{row.id} buses=[{' '.join(buses)}] conns=[{connections}] "
                f"kvs=[{self.kv[row.hv_bus]} {self.kv[row.lv_bus]}] kvas=[{row.kva} {row.kva}] "
                f"taps=[{1 / np.nan_to_num(row.ratio, nan=1)} 1] "
                f"xhl={np.sqrt(row.z_percent**2 - row.r_percent**2)} %loadloss={row.r_percent} "
                f"leadlag={'lead' if group.clock == 11 else 'lag'} ppm_antifloat=0.01"
            )

    def _lines(self, faulted, at):
        ties = self.network["devices"].query("normally_open")
        open_ends = set(zip(ties["branch"], ties["bus"], strict=True))
        for row in self.network["lines"].itertuples():
            near, far = (
                f"open{row.id}" if (row.id, bus) in open_ends else bus for bus in (row.from_bus, row.to_bus)
            )
            parts = (
                [("", near, "fault", at), ("_far", "fault", far, 1 - at)]
                if row.id == faulted
                else [("", near, far, 1)]
            )
            for suffix, first, second, share in parts:
                nodes = "".join(f".{_NODES[phase]}" for phase in row.phases)
                yield (
                    f"new line.{row.id}{suffix} phases={len(row.phases)} "
                    f"bus1={first}{nodes} bus2={second}{nodes} "
                    f"length={max(row.length_km * share, 1e-6)} {self._matrices(row)}"
                )

    def _matrices(self, line):
        code = self.network["linecodes"].set_index("id").loc[line.linecode] if line.linecode else None

        def entry(part, unit, first, second):
            if code is not None:
                return np.nan_to_num(code[f"{part}{''.join(sorted(first + second)).lower()}_{unit}"])
            zero, positive = (np.nan_to_num(getattr(line, f"{part}{each}_{unit}")) for each in "01")
            return (zero + (2 if first == second else -1) * positive) / 3

        def matrix(part, unit):
            rows = (
                [entry(part, unit, a, b) for b in line.phases[: i + 1]] for i, a in enumerate(line.phases)
            )
            return f"{part}matrix=[{' | '.join(' '.join(map(str, each)) for each in rows)}]"

        return " ".join([matrix("r", "ohm_km"), matrix("x", "ohm_km"), matrix("c", "nf_km")])


def _legs(customer):
    nodes = [_NODES[phase] for phase in customer.phases]
    if customer.connection == "wye":
        return [f"{node}.0" for node in nodes]
    return [f"{a}.{b}" for a, b in zip(nodes, nodes[1:] + nodes[:1], strict=True)][
        : 3 if len(nodes) == 3 else 1
    ]


def _fault(type, nodes, ohms, earth_ohms):
    """An arm from each phase to a star point, which in lg is earth."""
    arm_ohm = max(ohms / 2 if type in ("ll", "llg") else ohms, _BOLTED_OHM)
    star = 0 if type == "lg" else 9
    for node in nodes:
        yield f"new fault.arm{node} phases=1 bus1=fault.{node} bus2=fault.{star} r={arm_ohm}"
    if type == "llg":
        yield f"new fault.earth phases=1 bus1=fault.9 r={max(earth_ohms, _BOLTED_OHM)}"


def random_faults(network, count, seed):
    """Faults of every type on the network's lines, as arguments for both ``Twin`` and ``FaultSolver``."""
    random = np.random.default_rng(seed)
    lines = network["lines"].query("length_km > 0").merge(network["buses"], left_on="from_bus", right_on="id")
    choices = {"3ph": ["ABC"], "ll": ["AB", "BC", "CA"], "llg": ["AB", "BC", "CA"], "lg": ["A", "B", "C"]}
    for number in range(count):
        row, type = lines.iloc[random.integers(len(lines))], list(choices)[number % 4]
        ohms, earth_ohms = random.uniform(0.01, 8, 2) * (1 if row["kv"] > 1 else 0.01)
        place = {"line": row["id_x"], "at": random.uniform(0.05, 0.95)}
        yield {
            **place,
            "type": type,
            "phases": random.choice(choices[type]),
            "ohms": ohms,
            "earth_ohms": earth_ohms,
        }
