"""Small scripts in any order and spelling, held to the engine's own view of them."""

import random

import pytest
from pytest import approx

from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.topology import Topology
from gridrisk.risk.single import FaultSolver
from support.opendss import Fault, Reference
from support.scripts import SOURCE, noted

# With no capacitance, the engine cannot solve a part that is cut off.
PREAMBLE = f"""{SOURCE}Edit Linecode.oh c1=1 c0=1
var @k=2 @code=oh
New Linecode.thin nphases=3 r1=0.9 x1=0.5 r0=1.3 x0=1.5 c1=1 c0=1 units=mi
New Loadshape.metered npts=3 interval=1 mult=[15 42 30] useactual=yes
New Line.head s b0 oh 1 units=km
New Load.head bus1=b0 kv=12.47 kw=5
"""
SHORT = {
    "length": "len",
    "linecode": "linec",
    "enabled": "enab",
    "switchedobj": "switchedo",
    "normal": "norm",
}
STATES = ("open", "close")


class Writer:
    """Writes a feeder of a few lines, and then changes its mind."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.count = self.random.randint(2, 4)
        self.controls = []

    def script(self):
        parts = [self.line(n, self.random.randrange(n), n) for n in range(1, self.count + 1)]
        parts += [self.load(n) for n in range(1, self.count + 1)]
        if self.random.random() < 0.3:
            parts.append(self.line("tie", 0, self.count))
        self.random.shuffle(parts)
        changes = (self.switch, self.switch, self.control, self.control, self.edit, self.command)
        parts += [self.pick(changes)() for _ in range(self.random.randint(2, 7))]
        return PREAMBLE + "\n".join(self.pick((str, str.upper, str.lower))(part) for part in parts)

    def written(self, verb, target, *properties):
        words = [
            f"{self.pick((name, SHORT.get(name, name)))}{self.pick(('=', ' = '))}{value}"
            for name, value in properties
        ]
        if verb == "Edit" and self.random.random() < 0.3:
            return f"{target}.{' '.join(words)}"
        breaks = (" ", ", ", "\n~ ", " ! note\nmore ")
        rest = "".join(self.pick(breaks) + word for word in words[1:])
        return f"{verb} {self.pick(('', 'object='))}{target} {words[0]}{rest}"

    def length(self):
        return "length", self.pick(("1.5", "(1 2 +)", "@k", "(0.5 @k *)", '"0.7"'))

    def line(self, name, near, far):
        ends = self.random.sample([f"b{near}", f"b{far}"], 2)
        properties = [("bus1", ends[0]), ("bus2", ends[1]), ("linecode", self.pick(("oh", "thin", "@code")))]
        properties += [self.length(), ("units", self.pick(("km", "kft", "mi")))]
        return self.written("New", f"Line.l{name}", *self.random.sample(properties, 5))

    def demand(self):
        return self.pick(
            (("kw", "7"), ("kva", "(@k 9 *)"), ("daily", "metered"), ("xfkva", "25"), ("pf", ".9"))
        )

    def load(self, number):
        place = self.pick(
            ([("bus1", f"b{number}")], [("phases", "1"), ("bus1", f"b{number}.2"), ("kv", "7.2")])
        )
        return self.written("New", f"Load.d{number}", *place, self.demand(), self.demand())

    def some(self, prefix):
        return f"{prefix}{self.random.randint(1, self.count)}"

    def switch(self):
        line, place = self.some("Line.l"), self.pick(("1", "2", "term=2", "1 2", "term=1 cond=3"))
        return self.pick([f"{verb} {line} {place}" for verb in ("Open", "Close")] + [f"Enable {line}"])

    def control(self):
        state = self.pick(("state", "action", "normal")), self.pick(STATES)
        if self.controls and self.random.random() < 0.4:
            return self.written("Edit", self.pick(self.controls), state)
        kind = self.pick(("SwtControl", "SwtControl", "Relay", "Recloser"))
        self.controls.append(f"{kind}.c{len(self.controls)}")
        line = self.some("Line.l")
        if kind == "SwtControl":
            extra = self.pick(([], [], [("lock", "yes")], [("normal", self.pick(STATES))]))
            return self.written("New", self.controls[-1], ("switchedobj", line), state, *extra)
        return self.written("New", self.controls[-1], ("monitoredobj", line), ("phasetrip", "9000"), state)

    def edit(self):
        line, load = self.some("Line.l"), self.some("Load.d")
        return self.pick(
            (
                self.written("Edit", line, self.length()),
                self.written("Edit", line, ("linecode", "thin")),
                self.written("Edit", line, ("r1", "0.5"), ("x1", "0.6")),
                self.written("Edit", line, ("units", "km")),
                self.written("Edit", self.pick((line, load)), ("enabled", self.pick(("no", "true")))),
                self.written("Edit", load, self.demand()),
            )
        )

    def command(self):
        return self.pick(
            (
                *("Solve", "Reset", "Set mode=snap", "Set DefaultBaseFrequency=60", "var @k=3"),
                *("BatchEdit Load.^d kw=3", "Set AllocationFactors=.8", "Linecode.oh.r1=0.2"),
                f"Disable {self.pick([*self.controls, self.some('Line.l')])}",
            )
        )


def check(seed, imported, master):
    network = imported(Writer(seed).script())
    reference, topology = Reference(master), Topology(network)
    supplied = reference.supplied()
    buses = zip(topology.bus_ids, topology.bus_phases, topology.tree.supplied, strict=True)
    assert {bus: set(PHASE_NAMES[phases]) for bus, phases, live in buses if live} == supplied
    customers = network["customers"].set_index("id").peak_kw.to_dict()
    dead = noted(network, "Loads on a phase")
    assert customers == approx({name: kw for name, kw in reference.kw.items() if name not in dead})
    bus = max(supplied.keys() - {"s"})
    fault = Fault(bus, "lg", min(supplied[bus]), 1)
    amps = FaultSolver(network).solve(**vars(fault)).fault_current_a
    assert amps == approx(reference.solve(fault)[0], rel=2e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_import_has_the_engines_conductors_loads_and_fault_currents(seed, imported, master):
    check(seed, imported, master)
