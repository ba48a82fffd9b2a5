"""The equipment, the nodes that its terminals are on, and whether the files hold all that they refer to."""

import re
from collections import defaultdict

from .document import Document, Item

LINES = ("ACLineSegment",)
SERIES = ("SeriesCompensator", "EquivalentBranch")
SWITCHES = {
    "Breaker": "breaker",
    "DisconnectingCircuitBreaker": "breaker",
    "Recloser": "recloser",
    "Fuse": "fuse",
    "Sectionaliser": "sectionalizer",
    **dict.fromkeys(("Switch", "LoadBreakSwitch", "Disconnector", "ProtectedSwitch", "Jumper"), "switch"),
}
TRANSFORMERS = ("PowerTransformer",)
CONSUMERS = ("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply")
INFEEDS = ("ExternalNetworkInjection", "EnergySource", "EquivalentInjection")
MACHINES = ("SynchronousMachine", "AsynchronousMachine", "PowerElectronicsConnection")
SHUNTS = ("LinearShuntCompensator", "NonlinearShuntCompensator", "EquivalentShunt")
EARTHING = ("GroundingImpedance", "PetersenCoil")
JOINTS = ("BusbarSection", "Junction")

_READ = (*LINES, *SERIES, *SWITCHES, *TRANSFORMERS, *CONSUMERS, *INFEEDS, *MACHINES, *SHUNTS)
_CATALOGUE = ("PerLengthImpedance", "WireSpacingInfo", "WireAssembly", "WireInfo", "TransformerTankInfo")
# If more of the equipment than this has a part missing, then so has the model.
_ODD_SHARE = 0.02
_CONDUCTOR = re.compile(r"s12|s1|s2|[ABCN]")
_LEGS = {"s1": "A", "s2": "B", "s12": "AB"}


class Wiring:
    """``terminals`` has each piece of equipment with its terminals in order, and ``node`` their nodes."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.terminals: dict[Item, list[Item]] = {each: [] for each in document.all(*_READ)}
        self.node: dict[Item, Item] = {}
        # Lines whose far end is in a boundary set that was not given.
        self.ties: set[Item] = set()
        # What is open or disconnected at an end that leads nowhere.
        self.loose: set[Item] = set()
        terminals = document.all("Terminal")
        self.orphans = [each for each in terminals if not each.ref("ConductingEquipment")]
        for terminal in terminals:
            if equipment := terminal.ref("ConductingEquipment"):
                self.terminals.setdefault(equipment.ref("PowerTransformer") or equipment, []).append(terminal)
        for own in self.terminals.values():
            own.sort(key=lambda each: each.number("sequenceNumber", 0))
        self._find_nodes(terminals)
        self._check_whole()

    def nodes(self, equipment: Item) -> list[Item]:
        """The nodes that it is on."""
        return [self.node[each] for each in self.terminals[equipment] if each in self.node]

    def ends(self, equipment: Item, count: int) -> list[Item]:
        """The nodes of its first terminals, which must be there."""
        terminals = [each for each in self.terminals[equipment] if not on_neutral(each)]
        if len(terminals) != count:
            raise equipment.flaw(
                None, f"It needs {count} terminal{'s' * (count > 1)} and has {len(terminals)}"
            )
        return [self.node_of(each) for each in terminals]

    def node_of(self, terminal: Item) -> Item:
        """The node of a terminal, which must have one."""
        if terminal not in self.node:
            raise terminal.flaw("ConnectivityNode", "The terminal is on no node that the files hold")
        return self.node[terminal]

    def conducts(self, equipment: Item) -> bool:
        """Whether it is in service, closed and connected."""
        if not in_service(equipment) or (equipment.kind in SWITCHES and is_open(equipment)):
            return False
        return sum(map(connected, self.terminals[equipment])) >= min(len(self.terminals[equipment]), 2)

    def _find_nodes(self, terminals: list[Item]) -> None:
        """A model may be node-breaker, bus-branch, or each in part."""
        standing_for: dict[Item, Item] = {}
        for terminal in terminals:
            if node := terminal.ref("ConnectivityNode"):
                self.node[terminal] = node
        for terminal in terminals:
            if terminal not in self.node and (bus := terminal.ref("TopologicalNode")):
                if bus not in standing_for:
                    standing_for[bus] = next(iter(bus.linked("ConnectivityNode")), bus)
                self.node[terminal] = standing_for[bus]

    def _check_whole(self) -> None:
        document, every_file = self.document, "Give all of the model's files, in one folder or zip"
        if not any(self.terminals.values()):
            message = "There is no equipment with terminals here"
            raise document.refusal(message, f"{every_file}. In CGMES it is in the EQ file")
        if not self.node:
            message = "No terminal is on a node"
            raise document.refusal(message, f"{every_file}. A bus-branch model has its nodes in the TP file")
        lacking: dict[str, list[Item]] = defaultdict(list)
        for equipment in document.all(*_READ):
            own = self.terminals[equipment]
            loose = [each for each in own if each not in self.node]
            if loose and _at_boundary(equipment, own, loose):
                self.ties.add(equipment)
            elif loose and (
                not any(map(connected, loose)) or (equipment.kind in SWITCHES and is_open(equipment))
            ):
                self.loose.add(equipment)
            elif loose or not own:
                lacking["node" if own else "terminals"].append(equipment)
        lacking["equipment"] = self.orphans
        for item in document.all(*LINES, "ACLineSegmentPhase", "TransformerTank"):
            for key in filter(item.lacks, _CATALOGUE):
                lacking[key].append(item)
        if sum(map(len, lacking.values())) > _ODD_SHARE * len(self.terminals):
            what, items = max(lacking.items(), key=lambda each: len(each[1]))
            message = f"A part of the model is missing: no file has the {what} of {items[0].kind:.60}"
            others = f", nor of {len(items) - 1:,} more" * (len(items) > 1)
            raise document.refusal(f"{message} '{items[0].name:.80}'{others}", every_file)


def _at_boundary(equipment: Item, terminals: list[Item], loose: list[Item]) -> bool:
    """Only CGMES, which has a header, keeps the nodes between two operators in files of their own."""
    named = all(each.lacks("ConnectivityNode") or each.lacks("TopologicalNode") for each in loose)
    reaches = equipment.kind == "EquivalentInjection" or (
        equipment.kind in LINES and len(terminals) > len(loose)
    )
    return named and reaches and bool(equipment.document.kinds.get("FullModel"))


def in_service(equipment: Item) -> bool:
    """By its present state, or else its normal one."""
    present = equipment.flag("inService")
    return equipment.flag("normallyInService") is not False if present is None else present


def connected(terminal: Item) -> bool:
    """A bus-branch model opens a branch at its terminal."""
    return terminal.flag("connected") is not False


def is_open(switch: Item) -> bool:
    """Whether all its poles are open."""
    if said_open(switch):
        return True
    poles = switch.linked("SwitchPhase")
    return bool(poles) and all(map(said_open, poles))


def said_open(switch: Item) -> bool:
    """The present state of a switch or of one pole, or else its normal one."""
    present, closed = switch.flag("open"), switch.flag("closed")
    if present is None and closed is not None:
        return not closed
    return bool(switch.flag("normalOpen") if present is None else present)


def conductors(item: Item, key: str) -> str:
    """A phase code as letters in its own order. A split phase's legs are A and B, and N is the neutral."""
    code = item.word(key)
    if code.lower() == "none":
        return ""
    parts = _CONDUCTOR.findall(code)
    letters = "".join(_LEGS.get(part, part) for part in parts)
    if "".join(parts) != code or len(set(letters)) != len(letters):
        raise item.flaw(key, f"'{code:.40}' is not a phase code", "Use A, B, C, N, s1 and s2")
    return letters


def on_neutral(terminal: Item) -> bool:
    """Whether a terminal is that of a neutral alone."""
    return terminal.word("phases") == "N"
