"""The self-contained study, ``.sxst``: its elements become the records that the ASCII export would hold."""

from functools import lru_cache

from gridrisk.inputs.text import squeezed

from ..containers import ModelFile
from ..xml_files import Node, read_tree
from .records import Model, Origin, Record
from .vocabulary import CATALOGUE_KINDS, COLUMNS, DEVICE_KINDS, NO_MATTER

# Elements whose children count as their parent's own.
_WRAPPERS = {
    *("Reliability", "TCCSettings", "ForwardSettings", "LTCSettings", "SourceSettings", "Connectors"),
    *("GeometricalArrangement", "AverageGeometricalArrangement", "EquivalentSource", "Converter"),
    *("EquivalentSourceModels", "EquivalentSourceModel", "GenerationModels", "DGGenerationModel"),
    "CapacitorControl",
}
_LOAD_TYPES = {"SpotLoad": "SPOT", "DistributedLoad": "DISTRIBUTED"}
_RELIABILITY = "Studies/Study/CalculationParameters/RAMParameters"


def read_study(file: ModelFile, model: Model) -> None:
    """Add the study's records to the model."""
    root, reader = read_tree(file), _Reader(Origin(file.place, is_study=True), model)
    for topo in root.all("Networks/*/Topos/Topo"):
        network = reader.add("Topo", topo)
        for source in topo.all("Sources/Source"):
            reader.add_source(source, network)
    for node in root.all("Networks/*/Nodes/Node"):
        reader.add("Node", node)
    for section in root.all("Networks/*/Sections/Section"):
        reader.add_section(section)
    for equipment in root.all("Equipments/*/EquipmentDBs/*"):
        if kind := CATALOGUE_KINDS.get(squeezed(equipment.tag).removesuffix("db")):
            reader.add(kind, equipment)
    for node in root.all("ConsumerClasses/ConsumerClass"):
        customer_class = reader.add("CustomerClass", node)
        customer_class.cells["EqID"] = customer_class.text("Name")
    for node in root.all("LoadModelInformations/*"):
        reader.add("LoadModelInformation", node)
    for node in _class_rates(root):
        reader.add("ClassRates", node)


def _class_rates(root: Node) -> list[Node]:
    """The reliability analysis' values for each class of device, in the configuration that is active."""
    active = {node.text for node in root.all(f"{_RELIABILITY}/RAMActiveDeviceID")}
    configurations = root.all(f"{_RELIABILITY}/DeviceParameterConfigs/*")
    chosen = [each for each in configurations if active & {node.text for node in each.all("ConfigID")}]
    return [node for each in (chosen or configurations)[:1] for node in each.all("RAMDeviceParameterList/*")]


@lru_cache(4096)
def _column(parent: str, tag: str) -> str | None:
    own = COLUMNS.get(squeezed(tag)) if not parent or parent in _WRAPPERS else None
    return own or (COLUMNS.get(squeezed(parent + tag)) if parent else None)


class _Reader:
    def __init__(self, origin: Origin, model: Model) -> None:
        self._origin, self._model = origin, model

    def add(self, kind: str, node: Node, *above: Record, **cells: str) -> Record:
        """Keep an element as a record, with the cells of those that it lies in."""
        record = self._record(kind, node, *above, **cells)
        self._model.add(record)
        return record

    def add_source(self, node: Node, network: Record) -> None:
        source = self.add("SourceEquivalent", node, NetworkID=network.text("NetworkID"))
        if source.text("EqID"):
            self.add("Source", node, NetworkID=network.text("NetworkID"))

    def add_section(self, node: Node) -> None:
        section = self.add("Section", node)
        owner = {"SectionID": section.text("SectionID")}
        for device in node.all("Devices/*"):
            if device.tag in _LOAD_TYPES:
                self._add_customers(
                    device, self.add("Load", device, **owner, LoadType=_LOAD_TYPES[device.tag])
                )
            elif kind := DEVICE_KINDS.get(squeezed(device.tag)):
                self.add(kind, device, **owner, TertiaryNodeID=section.text("TertiaryNodeID"))
            elif not any(word in squeezed(device.tag) for word in NO_MATTER):
                self._model.unread.append(self._record(device.tag, device, **owner))

    def _add_customers(self, node: Node, load: Record) -> None:
        for each in node.all("CustomerLoads/*"):
            customer = self._record("", each, load)
            for load_model in each.all("CustomerLoadModels/*"):
                shared = self._record("", load_model, customer)
                for value in load_model.all("CustomerLoadValues/*"):
                    record = self.add("CustomerLoads", value, shared)
                    if (given := value.first("LoadValue")) and "Type" in given.attributes:
                        record.cells["ValueType"] = given.attributes["Type"].removeprefix("LoadValue")

    def _record(self, kind: str, node: Node, *above: Record, **cells: str) -> Record:
        headers: dict[str, str] = {}
        level = [("", node)]
        while level:
            children = [(parent, child) for parent, each in level for child in each.children]
            for parent, child in children:
                if child.text and (column := _column(parent, child.tag)) and column not in cells:
                    cells[column], headers[column] = child.text, child.tag
            level = [(each.tag, each) for parent, each in children if not parent or parent in _WRAPPERS]
        for record in above:
            cells, headers = record.cells | cells, {**record.headers, **headers}
        return Record(kind, cells, headers, self._origin, node.line)
