"""The objects of a model's RDF files, merged by id. Namespaces are ignored, as is an attribute's class."""

import gc
import math
from collections import defaultdict
from collections.abc import Iterable
from sys import intern
from typing import Any

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits

from ..containers import ModelFile
from ..xml_files import Node, opening, stream

# It starts a reference, and XML cannot hold it.
_REFERENCE = "\0"
_DROPPED = {"mRID", "description", "aliasName", "shortName", "energyIdentCodeEic"}
# Profiles may differ in a name. OpenDSS writes g0ch as a second b0ch.
_FIRST_COUNTS = {"name", "b0ch"}
# A profile that only adds to an object may call it by a parent class.
_PARENTS = {"Description", "IdentifiedObject", "Equipment", "ConductingEquipment", "Switch", "EnergyConsumer"}
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_LARGEST = 1e15
# For a rating or a limit that it does not know, an exporter may write the largest number that it has.
_UNBOUNDED, _RATINGS = 1e30, ("rated", "max", "value", "normalValue")
_UUID_CHARACTERS = 36


class Flaw(InputError):
    """Something wrong with one element, which the rest of the model may do without."""


class Item:
    """One object. ``values`` holds text, another item, or a list of either."""

    __slots__ = ("document", "file", "id", "kind", "line", "values")

    def __init__(self, document: "Document", id: str, kind: str, file: str, line: int) -> None:
        self.document, self.id, self.kind, self.file, self.line = document, id, kind, file, line
        self.values: dict[str, Any] = {}

    @property
    def name(self) -> str:
        """Its name on one line, or else its id."""
        name = self.values.get("name")
        return (isinstance(name, str) and " ".join(name.lstrip(_REFERENCE).split())) or self.id

    def flaw(self, key: str | None, message: str, remedy: str = "Correct it and export again") -> Flaw:
        """The error for one of its attributes."""
        place = f"{self.file}, line {self.line}, {self.kind:.60} '{self.name:.80}'"
        return Flaw(Problem(message, remedy, file=place, column=key))

    def text(self, key: str) -> str:
        """An attribute as written, or nothing."""
        value = self._one(key)
        return "" if value is None else value.id if isinstance(value, Item) else value.lstrip(_REFERENCE)

    def word(self, key: str) -> str:
        """A member of an enumeration: ``Yn`` for ``...#WindingConnection.Yn``."""
        return self.text(key).rpartition(".")[2]

    def number(self, key: str, default: float = math.nan) -> float:
        """A number, or the default if there is none."""
        text = self.text(key)
        if not text or text.lower() == "nan":
            return default
        try:
            value = math.nan if "_" in text else float(text)
        except ValueError:
            value = math.nan
        if abs(value) > _UNBOUNDED and key.startswith(_RATINGS):
            return default
        if not abs(value) < _LARGEST:
            raise self.flaw(key, f"'{text:.40}' is not a usable number", "Write it with a point and no unit")
        return value if abs(value) > limits.NEGLIGIBLE else 0.0

    def positive(self, *keys: str, default: float = math.nan) -> float:
        """The first of these that is over zero. Exporters write 0 for what they do not know."""
        return next((value for key in keys if (value := self.number(key)) > 0), default)

    def needed(self, key: str) -> float:
        """A number that must be there."""
        if math.isnan(value := self.number(key)):
            raise self.flaw(key, "The value is missing")
        return value

    def pair(self, real: str, imaginary: str) -> complex:
        """Two attributes as one complex number, with zero for what is missing."""
        return complex(self.number(real, 0), self.number(imaginary, 0))

    def flag(self, key: str) -> bool | None:
        """True, false or unsaid."""
        text = self.text(key).lower()
        if text and text not in _FLAGS:
            raise self.flaw(key, f"'{text:.40}' is neither true nor false")
        return _FLAGS.get(text)

    def ref(self, key: str) -> "Item | None":
        """The object that an attribute points to, if the files hold it."""
        value = self._one(key)
        return value if isinstance(value, Item) else None

    def refs(self, *keys: str) -> list["Item"]:
        """All the objects that these attributes point to."""
        self.document.asked[self.kind].update(keys)
        return _items(self.values.get(key) for key in keys)

    def lacks(self, key: str) -> bool:
        """Whether an attribute points to an object that is in none of the files."""
        return isinstance(self.values.get(key), str)

    def linked(self, *kinds: str) -> list["Item"]:
        """The objects of these classes that it points to, or that point to it: dialects differ in that."""
        found = [each for each in _items(self.values.values()) if each.kind in kinds]
        for kind in kinds:
            found += self.document.pointing(kind).get(self, ())
        return list(dict.fromkeys(found))

    def described_by(self, *kinds: str) -> list["Item"]:
        """Its catalogue entries of these classes, which older dialects reach through an ``Asset``."""
        direct = [each for each in _items(self.values.values()) if each.kind in kinds]
        through = (info for asset in self.linked("Asset") for info in asset.refs("AssetInfo"))
        return direct or [each for each in through if each.kind in kinds]

    def _one(self, key: str) -> Any:
        self.document.asked[self.kind].add(key)
        value = self.values.get(key)
        if not isinstance(value, list):
            return value
        if len({_plain(each) for each in value}) > 1:
            remedy = "Give the files of one version and one scenario of the model"
            raise InputError(self.flaw(key, "It is given twice, with different values", remedy).problems)
        return value[0]


class Document:
    """All objects by class. ``asked`` has the attributes of each class that have been looked at."""

    def __init__(self, place: str, files: list[ModelFile]) -> None:
        self.place = place
        self.asked: dict[str, set[str]] = defaultdict(set)
        self.kinds: dict[str, list[Item]] = defaultdict(list)
        self.other_files: list[str] = []
        self._items: dict[str, Item] = {}
        self._keys: dict[str, str] = {}
        self._pointing: dict[str, dict[Item, list[Item]]] = {}
        self._stated: dict[str, set[str]] = {}
        collecting = gc.isenabled()
        gc.disable()  # nothing here is garbage, and looking for it would take a third of the time
        try:
            for file in files:
                self._read(file)
            self._link()
        finally:
            if collecting:
                gc.enable()

    def all(self, *kinds: str) -> list[Item]:
        """The objects of these classes."""
        return [item for kind in kinds for item in self.kinds.get(kind, ())]

    def pointing(self, kind: str) -> dict[Item, list[Item]]:
        """The objects of a class, under each object that they point to."""
        if kind not in self._pointing:
            index = self._pointing[kind] = {}
            self.asked[kind].add("")
            for item in self.kinds.get(kind, ()):
                for target in _items(item.values.values()):
                    index.setdefault(target, []).append(item)
        return self._pointing[kind]

    def stated(self, kind: str) -> set[str]:
        """The attributes that objects of a class have, besides those that point to others."""
        if kind not in self._stated:
            pairs = (pair for item in self.kinds[kind] for pair in item.values.items())
            self._stated[kind] = {key for key, value in pairs if isinstance(value, str)}
        return self._stated[kind]

    def refusal(self, message: str, remedy: str) -> InputError:
        """An error in the model as a whole."""
        return InputError(Problem(message, remedy, file=self.place))

    def _read(self, file: ModelFile) -> None:
        # A file that is no XML at all may be a damaged part of the model, so the parser has its say.
        if opening(file)[0] not in ("RDF", ""):
            self.other_files.append(file.place.removeprefix(self.place).lstrip("/\\") or file.place)
            return
        for node in stream(file, 1, limits.CIM_ATTRIBUTES):
            if node.tag == "DifferenceModel":
                message = "The file holds changes to a model, not a model"
                raise InputError(Problem(message, "Export the full model", file=file.place))
            self._add(node, file.place)

    def _add(self, node: Node, file: str) -> str:
        key = _key(_attribute(node, "about") or _attribute(node, "ID") or _attribute(node, "nodeID"))
        key = key or f"{_REFERENCE}unnamed {len(self._items)}"
        item = self._items.get(key)
        if item is None:
            item = self._items[key] = Item(self, key[1:], node.tag, file, node.line)
            if len(self._items) > limits.CIM_OBJECTS:
                limits.check_count(len(self._items), "objects", self.place, limits.CIM_OBJECTS)
        elif item.kind in _PARENTS and node.tag not in ("Description", "IdentifiedObject", "Equipment"):
            item.kind, item.file, item.line = node.tag, file, node.line
        elif node.tag != item.kind and node.tag not in _PARENTS and _attribute(node, "ID"):
            message = f"Its id is also that of a {node.tag:.60}, in {file}, line {node.line}"
            raise InputError(item.flaw(None, message).problems)
        values = item.values
        for child in node.children:
            name = self._keys.get(child.tag) or self._keys.setdefault(child.tag, child.tag.rpartition(".")[2])
            if name in _DROPPED:
                continue
            if child.children:
                value = self._add(child.children[0], file)
            elif not (value := intern(child.text) or _key(_attribute(child, "resource"))):
                continue
            if child.tag == "type" and item.kind == "Description":
                item.kind = value[1:]
            elif (earlier := values.setdefault(name, value)) != value and name not in _FIRST_COUNTS:
                if isinstance(earlier, list):
                    earlier.append(value)
                else:
                    values[name] = [earlier, value]
        return key

    def _link(self) -> None:
        items = self._items
        for item in items.values():
            self.kinds[item.kind].append(item)
            for name, value in item.values.items():
                many = isinstance(value, list)
                item.values[name] = [items.get(v, v) for v in value] if many else items.get(value, value)
        items.clear()


def _attribute(node: Node, name: str) -> str:
    if usual := node.attributes.get(f"rdf:{name}"):
        return usual
    return next((value for key, value in node.attributes.items() if key.rpartition(":")[2] == name), "")


def _key(reference: str) -> str:
    """One spelling for ``_X``, ``#_X`` and ``urn:uuid:X``."""
    id = reference.strip().rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
    is_uuid = len(id) == _UUID_CHARACTERS and id[8] == id[23] == "-"
    return intern(_REFERENCE + (id.lower() if is_uuid else id)) if id else ""


def _items(values: Iterable[Any]) -> list[Item]:
    found = []
    for value in values:
        if isinstance(value, Item):
            found.append(value)
        elif isinstance(value, list):
            found += [each for each in value if isinstance(each, Item)]
    return found


def _plain(value: Any) -> Any:
    try:
        return f"{float(value):.6g}"
    except (ValueError, TypeError):
        return value
