"""Synthetic CYME models, and the comparison of the public ones with their OpenDSS twins."""

import copy
import re

import numpy as np

from gridrisk.files.importing import read_file
from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.topology import Topology
from gridrisk.risk.single import FaultSolver
from support.opendss import PHASE_COUNTS, Fault, Reference

_LOAD_BLOCKS = ("LOADS", "CUSTOMER LOADS", "CUSTOMER CLASS", "LOAD MODEL INFORMATION")


def cells(text):
    """``A=1 B=2`` as a row."""
    return dict(each.split("=") for each in text.split())


class Export:
    """A 12.47 kV source at node ``head``, and 2 km of line with a load at node ``a``."""

    def __init__(self):
        self.blocks, self.units = {}, "SI"
        self.source("head")
        self.add("LINE", "ID=ACSR R1=0.3 X1=0.4 R0=0.7 X0=1.3 B1=4 B0=2 Amps=400")
        self.line("main", "head", "a", length=2000)
        self.load("main", "ABC", 300)

    def add(self, block, *rows):
        self.blocks.setdefault(block, []).extend(map(cells, rows))
        return self

    def edit(self, block, changes, row=-1):
        self.blocks[block][row] |= cells(changes)
        return self

    def source(self, node):
        ohms = "PositiveSequenceResistance=0.2 PositiveSequenceReactance=1.2"
        zero = "ZeroSequenceResistance=0.3 ZeroSequenceReactance=1.5"
        return self.add("SOURCE EQUIVALENT", f"NodeID={node} Voltage=12.47 {ohms} {zero} ImpedanceUnit=0")

    def section(self, name, start, end, phases="ABC", feeder="F1"):
        return self.add(
            "SECTION", f"SectionID={name} FromNodeID={start} ToNodeID={end} Phase={phases} Of={feeder}"
        )

    def line(self, name, start, end, phases="ABC", feeder="F1", length=1000):
        self.section(name, start, end, phases, feeder)
        return self.add("OVERHEADLINE SETTING", f"SectionID={name} LineCableID=ACSR Length={length}")

    def load(self, section, phases, kw, more=""):
        """A spot load at the To end, with a row of ``kw`` and half as many kvar."""
        ids = f"SectionID={section} DeviceNumber={section}-load LoadType=SPOT"
        if cells(ids)["DeviceNumber"] not in [row["DeviceNumber"] for row in self.blocks.get("LOADS", [])]:
            self.add("LOADS", f"{ids} Connection=0 Location=2")
        values = f"LoadModelID=1 ValueType=0 LoadPhase={phases} Value1={kw} Value2={kw / 2}"
        return self.add("CUSTOMER LOADS", f"{ids} {values} {more}")

    def device(self, kind, section, more=""):
        """A setting at the From end, named after its kind."""
        ids = f"SectionID={section} DeviceNumber={kind.lower().replace(' ', '-')} Location=S"
        closed = "ClosedPhase=ABC" * (kind in ("SWITCH", "FUSE", "RECLOSER", "BREAKER", "SECTIONALIZER"))
        return self.add(f"{kind} SETTING", f"{ids} {closed} {more}")

    def transformer(self, connection, phases="ABC", equipment="", setting=""):
        """From node ``a`` to node ``b``."""
        self.add("TRANSFORMER", f"ID=T Type=2 KVA=900 KVLLprim=12.47 KVLLsec=4.16 Z1=5 Z0=5 XR=4 {equipment}")
        return self.section("step", "a", "b", phases).device(
            "TRANSFORMER", "step", f"EqID=T Conn={connection} {setting}"
        )

    def copy(self):
        return copy.deepcopy(self)

    def texts(self):
        """The text of each of the three files."""
        parts = {
            part: [f"[GENERAL]\nCYME_VERSION=8.00\n\n[{self.units}]\n"]
            for part in ("network", "equipment", "load")
        }
        for block, rows in self.blocks.items():
            part = "load" if block in _LOAD_BLOCKS else "equipment" if "ID" in rows[0] else "network"
            columns = list(dict.fromkeys(name for row in rows for name in row if name != "Of"))
            lines, feeder = [f"[{block}]", f"FORMAT_{block.replace(' ', '')}={','.join(columns)}"], None
            lines += ["FORMAT_FEEDER=NetworkID,HeadNodeID"] * (block == "SECTION")
            for row in sorted(rows, key=lambda row: row.get("Of", "")):
                if row.get("Of") != feeder:
                    feeder = row["Of"]
                    lines.append(f"FEEDER={feeder},{row['FromNodeID']}")
                lines.append(",".join(row.get(name, "") for name in columns))
            parts[part].append("\n".join([*lines, ""]))
        return {part: "\n".join(blocks) for part, blocks in parts.items()}

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        for part, text in self.texts().items():
            (folder / f"{part}.txt").write_text(text, "utf-8")
        return folder


def imported(path, **options):
    """The networks at a path, with no protection added."""
    defaults = {"protection": {"add": "never"}, **options.pop("defaults", {})}
    return list(read_file(path, defaults=defaults, **options))


def current_errors(network, master, buses):
    """Relative errors against OpenDSS of the current in each type of fault at these buses."""
    reference, solver, topology = Reference(master), FaultSolver(network), Topology(network)
    errors = {}
    for bus, twin in buses.items():
        present = PHASE_NAMES[topology.bus_phases[topology.bus_rows([bus])[0]]]
        for kind, count in PHASE_COUNTS.items():
            for phases in {"".join(sorted((present * 2)[at : at + count])) for at in range(len(present))}:
                if count <= len(present):
                    amperes = reference.solve(Fault(twin, kind, phases))[0]
                    found = solver.solve(bus=bus, type=kind, phases=phases).fault_current_a
                    errors[bus, kind, phases] = (found - amperes) / max(amperes, 20)
    return errors


def twin_errors(feeders, name, file, scratch):
    """A public model's errors of length, load and fault current, once its twin has the model's own source,
    cable and load, and both have their taps at neutral and no capacitors.
    """
    folder = feeders / "cyme" / name
    (network,) = imported(folder / file)
    for each in (folder / "opendss").iterdir():
        (scratch / each.name).write_bytes(each.read_bytes())
    if name == "ieee4":
        master, buses = scratch / "GYDBal.dss", {"2": "n2", "3": "n3", "4": "n4"}
        script = (
            master.read_text() + "\nedit vsource.source z1=[0.1 0.6] z0=[0.5 0.5]\nedit load.load1 kw=5450\n"
        )
    else:
        master, buses = scratch / "master.dss", {bus: bus for bus in _IEEE_13_BUSES}
        script = re.sub(
            r"(?im)^(new (energymeter|transformer.sub)|~ wdg=\d bus=(sourcebus|650)).*",
            "",
            master.read_text(),
        )
        mutual = complex(0.191258, 0.010625) if file.endswith("sxst") else complex(0.010625, 0.010625)
        script = script.replace("\ncalcv", _IEEE_13_EDITS.format(r=mutual.real, x=mutual.imag) + "\ncalcv")
    master.write_text(script)
    (twin,) = imported(master)
    network = network.with_tables(regulators=[], capacitors=[])
    currents = np.array(list(current_errors(network, master, buses).values()))
    return {
        "length": network["lines"].length_km.sum() / twin["lines"].length_km.sum() - 1,
        "load": network["customers"].peak_kw.sum() / twin["customers"].peak_kw.sum() - 1,
        "faults": len(currents),
        "worst_current": abs(currents).max(),
    }


_IEEE_13_BUSES = ("632", "633", "634", "645", "646", "671", "675", "680", "684", "611", "652")
_IEEE_13_EDITS = """
edit vsource.source bus1=650 basekv=4.16 angle=0 z1=[0.001731 0.013844] z0=[0.001731 0.013844]
edit line.692675 rmatrix=[0.495978 | {r} 0.490324 | {r} {r} 0.495978]
~ xmatrix=[0.277318 | {x} 0.251096 | {x} {x} 0.277318] units=km length=0.1524
"""
