"""Synthetic CIM files, and fault currents from OpenDSS to hold imports against."""

import re
import shutil
import uuid
from xml.sax.saxutils import escape

import numpy as np

import gridrisk
from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.topology import Topology

NAMESPACE = "http://iec.ch/TC57/CIM100#"
HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    f'<rdf:RDF xmlns:cim="{NAMESPACE}" xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n'
)
TAIL = "</rdf:RDF>\n"

# Each public model's folder under cim100, and its twin's script.
PUBLIC_TWINS = {
    "ieee13": "IEEE13_CDPSM.dss",
    "ieee13_assets": "IEEE13_Assets.dss",
    "ieee13_cim16": "master.dss",
    "ieee123x": "Master.dss",
    "gmdm": "testing_base.dss",
    **{
        f"ieee4_{each}": f"{each}.dss"
        for each in ["AutoHLT", "DYBal", "GYDBal", "OYODBal", "OnePh", "SCTBal", "YDBal", "YYD"]
    },
}

# Where a twin is not the model that was exported, the commands that make it so.
_AS_EXPORTED = {
    "ieee13": (
        "disable transformer.sub",
        "new transformer.sub3 windings=3 buses=[sourcebus 650.1.2.3.4 650z] conns=[delta wye wye]"
        " kvs=[115 4.16 13.2] kvas=[5000 5000 1000] xhl=0.01 xht=0.025 xlt=0.025 %rs=[0.0005 0.0005 0.0005]",
        "new reactor.neutral phases=1 bus1=650.4 x=0.4",
    ),
    "ieee13_assets": ("disable capacitor.cap1", "edit line.645646 units=mi"),
    # The phases have other places on the pole.
    "ieee13_cim16": (
        "edit linecode.mtx601 rmatrix=[.3465|.1535 .3375|.158 .156 .3414]"
        " xmatrix=[1.0179|.3849 1.0478|.4236 .5017 1.0348]",
        "edit linecode.mtx602 rmatrix=[.7526|.1535 .7475|.156 .158 .7436]"
        " xmatrix=[1.1814|.3849 1.1983|.5017 .4236 1.2112]",
        *(f"edit line.{each} linecode=mtx601" for each in (650632, 632670, 670671, 671680)),
        "edit line.632633 linecode=mtx602",
    ),
}
_NOT_THE_CIRCUIT = re.compile(r"(?im)^\s*(uuids|buscoords|giscoords|export|show|plot)\b.*$")
_ENUMERATIONS = {
    "phase": "SinglePhaseKind",
    "phaseSide1": "SinglePhaseKind",
    "phaseSide2": "SinglePhaseKind",
    "phases": "PhaseCode",
    "orderedPhases": "OrderedPhaseCodeKind",
    "connectionKind": "WindingConnection",
    "phaseConnection": "PhaseShuntConnectionKind",
    "mode": "RegulatingControlModeKind",
    "targetValueUnitMultiplier": "UnitMultiplier",
}


class Cim:
    """A model as ``objects``: each id with its class and attributes. A value ``#x`` points to x."""

    def __init__(self):
        self.objects = {}

    def __getitem__(self, id):
        return self.objects[id][1]

    def add(self, kind, id, **values):
        self.objects[id] = kind, {"name": id, **values}
        return self

    def drop(self, *ids):
        for id in ids:
            del self.objects[id]
        return self

    def equipment(self, kind, id, *nodes, **values):
        """With its terminals ``id.1``, ``id.2``, and its nodes if they are new."""
        self.add(kind, id, **values)
        for number, node in enumerate(nodes, 1):
            if node not in self.objects:
                self.add("ConnectivityNode", node)
            links = {"ConductingEquipment": f"#{id}", "ConnectivityNode": f"#{node}"}
            self.add("Terminal", f"{id}.{number}", sequenceNumber=number, **links)
        return self

    def phases(self, id, *phases, kind="ACLineSegment", **values):
        for number, phase in enumerate(phases, 1):
            self.add(
                f"{kind}Phase",
                f"{id}.{phase}",
                phase=phase,
                sequenceNumber=number,
                **{kind: f"#{id}"},
                **values,
            )
        return self

    def transformer(self, id, ends, **values):
        """``ends`` has each winding's node and attributes. They get the ids ``id.end1`` and so on."""
        self.equipment("PowerTransformer", id, *ends, **values)
        for number, end in enumerate(ends.values(), 1):
            links = {"PowerTransformer": f"#{id}", "Terminal": f"#{id}.{number}"}
            self.add("PowerTransformerEnd", f"{id}.end{number}", endNumber=number, **links, **end)
        return self

    def body(self, only=None):
        """The objects' XML, with only the attributes that ``only`` accepts."""
        return "".join(
            f'<cim:{kind} rdf:about="urn:uuid:{_uuid(id)}">\n{lines}</cim:{kind}>\n'
            for id, (kind, values) in self.objects.items()
            if (lines := "".join(_line(kind, *each) for each in values.items() if not only or only(each[0])))
        )

    def text(self, only=None):
        return HEAD + self.body(only) + TAIL

    def write(self, path, only=None):
        path.write_text(self.text(only), "utf-8")
        return path


def _uuid(id):
    return uuid.uuid5(uuid.NAMESPACE_OID, id)


def _line(kind, key, value):
    tag = f"cim:{'IdentifiedObject' if key == 'name' else kind}.{key}"
    if value is None:
        return ""
    if key in _ENUMERATIONS:
        return f'  <{tag} rdf:resource="{NAMESPACE}{_ENUMERATIONS[key]}.{value}"/>\n'
    if str(value).startswith("#"):
        return f'  <{tag} rdf:resource="urn:uuid:{_uuid(value[1:])}"/>\n'
    return f"  <{tag}>{str(value).lower() if isinstance(value, bool) else escape(str(value))}</{tag}>\n"


def feeder():
    """In V, W and m: 12.47 kV behind 1 + j2 Ω, a breaker, 2 km of line, a fuse and 1 km on phase B."""
    base = {"BaseVoltage": "#MV"}
    return (
        Cim()
        .add("BaseVoltage", "MV", nominalVoltage=12470)
        .add("PerLengthSequenceImpedance", "code", r=3e-4, x=4e-4, r0=6e-4, x0=13e-4)
        .equipment("EnergySource", "grid", "S", r=1, x=2, r0=1, x0=5, voltageMagnitude=12470, **base)
        .equipment("Breaker", "CB", "S", "A", normalOpen=False, ratedCurrent=600, **base)
        .equipment("ACLineSegment", "trunk", "A", "B", length=2000, PerLengthImpedance="#code", **base)
        .equipment("Fuse", "F", "B", "C", ratedCurrent=40, **base)
        .equipment("ACLineSegment", "tap", "C", "D", length=1000, r=0.5, x=0.4, r0=0.8, x0=1.3, **base)
        .phases("tap", "B", "N")
        .equipment("EnergyConsumer", "mill", "B", p=500e3, q=200e3, phaseConnection="D", **base)
        .equipment("EnergyConsumer", "farms", "D", p=60e3, q=20e3, customerCount=12, phaseConnection="Y")
        .phases("farms", "B", kind="EnergyConsumer")
    )


def cgmes():
    """In kV, MW and km: 110 kV at 10 kA, a Dyn5 of 40 MVA and 12%, a breaker and 5 km of 20 kV cable."""
    high, low = {"BaseVoltage": "#HV"}, {"BaseVoltage": "#MV"}
    ratios = {"maxR1ToX1Ratio": 0.1, "maxZ0ToZ1Ratio": 2, "maxR0ToX0Ratio": 0.2}
    ends = {
        "H": {"ratedU": 110, "ratedS": 40, "r": 1.21, "x": 36.28, "connectionKind": "D", **high},
        "M": {
            "ratedU": 20,
            "ratedS": 40,
            "connectionKind": "Yn",
            "grounded": True,
            "phaseAngleClock": 5,
            **low,
        },
    }
    return (
        Cim()
        .add("FullModel", "header", profile="http://entsoe.eu/CIM/EquipmentCore/3/1")
        .add("BaseVoltage", "HV", nominalVoltage=110)
        .add("BaseVoltage", "MV", nominalVoltage=20)
        .equipment("ExternalNetworkInjection", "grid", "H", maxInitialSymShCCurrent=10e3, **ratios)
        .transformer("T", ends)
        .equipment("Breaker", "CB", "M", "A", open=False)
        .equipment("ACLineSegment", "cable", "A", "B", length=5, r=0.8, x=0.6, r0=3, x0=2, bch=4e-4, **low)
        .equipment("ConformLoad", "town", "B", p=3, q=1)
    )


class Engine:
    """An OpenDSS circuit with its loads and generation off, and its controls settled without them."""

    def __init__(self, *commands):
        from dss import DSS

        self._dss = DSS.NewContext()
        self._dss.AllowChangeDir = self._dss.AllowEditor = False
        self.circuit = self._dss.ActiveCircuit
        self.run("clear", "set defaultbasefrequency=60", *commands)

    def run(self, *commands):
        for command in commands:
            self._dss.Text.Command = command

    def totals(self):
        """Its km of line and kW of load."""
        km = {0: 0, 1: 1.609344, 2: 0.3048, 3: 1, 4: 1e-3, 5: 3.048e-4}
        lines = (each.Length * km[int(each.Units)] for each in self.circuit.Lines if not each.IsSwitch)
        return sum(lines), sum(each.kW for each in self.circuit.Loads)

    def unload(self):
        idle = "load generator pvsystem storage capcontrol relay recloser fuse"
        self.run(*(f"disable {kind}.*" for kind in idle.split()), "set controlmode=static maxcontroliter=100")
        self.run("solve mode=snap", "set controlmode=off")
        self.run(*(f"new fault.f{number} phases=1 enabled=no" for number in range(3)))

    def amperes(self, bus, kind, phases, ohms):
        """The largest current in a fault, with ``ohms`` in each phase."""
        nodes = ["ABC".index(phase) + 1 for phase in phases]
        self.run("batchedit fault.^f[0-2]$ enabled=no")
        for number, node in enumerate(nodes):
            ends = f"bus1={bus}.{node} bus2={bus}.{0 if kind == 'lg' else 99}"
            self.run(f"edit fault.f{number} {ends} r={ohms / 2 if kind == 'll' else ohms} enabled=yes")
        self.run("solve mode=direct")
        currents = []
        for number in range(len(nodes)):
            self.circuit.SetActiveElement(f"fault.f{number}")
            currents.append(self.circuit.ActiveCktElement.CurrentsMagAng[0])
        return max(currents)


def current_errors(network, engine, most_buses=30):
    """By bus and kind of fault, the import's current over OpenDSS's, less 1."""
    from gridrisk.risk.single import FaultSolver

    topology, solver, errors = Topology(network), FaultSolver(network), {}
    engine.unload()
    names = set(engine.circuit.AllBusNames)
    buses = [row for row, id in enumerate(topology.bus_ids) if id.lower().replace(" ", "_") in names]
    buses = [row for row in buses if topology.tree.supplied[row]]
    for row in buses[:: int(np.ceil(len(buses) / most_buses))]:
        bus, phases = topology.bus_ids[row], PHASE_NAMES[topology.bus_phases[row]]
        # A little resistance keeps the current finite at a source that has next to no impedance.
        ohms = 1e-4 * topology.kv[row] ** 2
        for kind, count in (("lg", 1), ("ll", 2), ("3ph", 3)):
            if count <= len(phases):
                expected = engine.amperes(bus.replace(" ", "_"), kind, phases[:count], ohms)
                found = solver.solve(bus=bus, type=kind, phases=phases[:count], ohms=ohms).fault_current_a
                # An earth fault on an unearthed system draws next to nothing.
                errors[bus, kind] = (found - expected) / max(expected, 100)
    return errors


def twin_errors(feeders, name, scratch, most_buses=30):
    """A public model's relative errors in length, load and fault currents. OpenDSS compiles a copy."""
    (network,) = gridrisk.read_file(feeders / "cim100" / name)
    shutil.copytree(feeders / "cim100" / name / "opendss", scratch / name)
    script = scratch / name / PUBLIC_TWINS[name]
    script.write_text(_NOT_THE_CIRCUIT.sub("", script.read_text("latin-1")), "latin-1")
    engine = Engine(f'redirect "{script}"', *_AS_EXPORTED.get(name, ()))
    km, kw = engine.totals()
    return (
        (network["lines"].length_km.sum() - km) / max(km, 1),
        network["customers"].peak_kw.sum() / kw - 1,
        current_errors(network, engine, most_buses),
    )


def cgmes_errors(feeders):
    """The same for the CGMES model, against pandapower's three-phase currents in its original."""
    import pandapower
    from pandapower.shortcircuit import calc_sc

    from gridrisk.risk.single import FaultSolver

    folder = feeders / "cgmes/example_multivoltage"
    (network,) = gridrisk.read_file(folder / "example_multivoltage.zip")
    net = pandapower.from_json(str(folder / "twin_pandapower.json"))
    km, mw = (net.line.length_km * net.line.parallel).sum(), net.load.p_mw.sum()
    # Neither file has the machine's data, and inverters feed no fault with no load.
    net.gen["in_service"] = net.sgen["in_service"] = net.xward["in_service"] = False
    # The least currents have no correction for transformers, and a voltage factor of 1 from 1 kV up.
    net.ext_grid["s_sc_min_mva"], net.line["endtemp_degree"] = net.ext_grid.s_sc_max_mva, 20.0
    calc_sc(net, case="min", lv_tol_percent=6)
    expected = 1000 * net.res_bus_sc.ikss_ka / np.where(net.bus.vn_kv < 1, 0.95, 1)
    solver, buses = FaultSolver(network.with_tables(generators=[])), set(network["buses"].id)
    currents = {
        (name, "3ph"): solver.solve(bus=name).fault_current_a / expected[index] - 1
        for index, name in net.bus.name.items()
        if name in buses
    }
    return (
        network["lines"].length_km.sum() / km - 1,
        network["customers"].peak_kw.sum() / 1000 / mw - 1,
        currents,
    )
