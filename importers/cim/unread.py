"""Putting on record what a model holds that is not read."""

from gridrisk.messages import msg

from .document import Document
from .model import Model
from .wiring import JOINTS

# They hold, name or draw other objects, or head a file.
_NO_MATTER = {
    *JOINTS,
    *("FullModel", "IEC61970CIMVersion", "Manifest", "Assembly", "AssemblySpec", "InstanceSet", "Model"),
    *("ModelSpec", "Frame", "Boundary", "GeographicalRegion", "SubGeographicalRegion", "Substation", "Bay"),
    *("VoltageLevel", "Line", "Feeder", "TopologicalNode", "TopologicalIsland", "OperationalLimitType"),
    *("ConnectivityNode", "TransformerTankInfo", "PowerTransformerInfo", "Name", "NameType"),
}
_PHASE_SHIFTERS = ("Linear", "Symmetrical", "Asymmetrical", "Tabular")


def note_unread(model: Model) -> None:
    """Warn of the equipment that has had no turn, and list the other classes and attributes."""
    document, placed = model.grid.document, model.grid.neutral_impedances
    for kind, items in model.waiting.items():
        names = [model.grid.label(each) for each in items if each not in placed]
        if kind not in JOINTS:
            model.notes.warn(msg("cim.unread_equipment", kind=kind[:60]), ids=names)
        for each in filter(placed.__contains__, items):
            what = msg("cim.neutral_impedance", name=model.grid.label(each))
            model.notes.assume(what, model.grid.label(placed[each]))
    model.notes.warn(msg("cim.orphan_terminals"), ids=map(model.grid.label, model.wiring.orphans))
    shifters = document.all(*(f"PhaseTapChanger{each}" for each in _PHASE_SHIFTERS))
    model.notes.warn(msg("cim.phase_shifter"), ids=[each.name[:200] for each in shifters])
    classes, attributes = _unasked(document, set(model.waiting))
    model.notes.skip(msg("cim.unread_classes"), ids=classes)
    model.notes.skip(msg("cim.unread_attributes"), ids=attributes)
    model.notes.skip(msg("cim.other_files"), ids=document.other_files)


def _unasked(document: Document, equipment: set[str]) -> tuple[list[str], list[str]]:
    classes, attributes = [], []
    for kind in sorted(document.kinds.keys() - _NO_MATTER):
        if asked := document.asked.get(kind):
            attributes += sorted(f"{kind}.{key}"[:200] for key in document.stated(kind) - asked - {"name"})
        elif kind not in equipment:
            classes.append(kind[:200])
    return classes, attributes
