"""The ASCII export: blocks of comma-separated rows, each under a line that names its columns."""

import csv
import re
from dataclasses import dataclass
from typing import NoReturn

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits
from gridrisk.inputs.text import squeezed
from gridrisk.messages import msg

from .records import IMPERIAL, SI, Model, Origin, Record, Units
from .vocabulary import BLOCK_KINDS, COLUMNS, DEVICES, LINES, NO_MATTER, SWITCHES

BLOCK = re.compile(r'^[ \t"]*\[([^\[\]\r\n]{1,80})\][ \t",;]*\r?$', re.MULTILINE)

_AGAIN = "Export it again"
_UNITS = {"si": SI, "imperial": IMPERIAL}
_MEASURED = (*LINES, "LineDB", "LineUnbalancedDB", "CableDB", "ConductorDB", "SpacingDB")
_KEYED = re.compile(r'("?)\s*(\w{1,60})\s*=')
_FREE_TEXT = ("comments", "description", "tagtext")
_REQUIRED = {
    **dict.fromkeys(DEVICES, ("SectionID",)),
    **dict.fromkeys(LINES, ("SectionID", "Length")),
    **dict.fromkeys(SWITCHES, ("SectionID", "ClosedPhase Phase NStatus Status")),
    "Section": ("SectionID", "FromNodeID", "ToNodeID", "Phase"),
    "Topo": ("NetworkID",),
    "CustomerLoads": ("SectionID", "Phase", "ValueType", "Value1", "Value2"),
    "LineDB": ("EqID", "R1 PhaseCondID", "X1 PhaseCondID"),
    "CableDB": ("EqID", "R1", "X1"),
    **dict.fromkeys(("Node", "Source", "SourceEquivalent", "HeadNodes"), ("NodeID",)),
}


@dataclass(frozen=True)
class _Format:
    """A line ``FORMAT_X=a,b,c``. ``read`` has the position of each column that is kept."""

    width: int
    read: list[tuple[int, str]]
    headers: dict[str, str]
    free_text: int | None


def read_export(text: str, place: str, model: Model) -> None:
    """Add one file's records to the model."""
    _Reader(place, model).read(text)


class _Reader:
    def __init__(self, place: str, model: Model) -> None:
        self._origin, self._model = Origin(place), model
        self._block = self._kind = self._network = self._format_name = ""
        self._formats: dict[str, _Format] = {}
        self._units: Units | None = None
        self._line = self._last_line = 0
        self._is_measured = False

    def read(self, text: str) -> None:
        lines = re.split(r"\r*\n|\r", text)
        self._last_line = len(lines)
        for self._line, line in enumerate(map(str.strip, lines), 1):
            if not line.strip(',;" \t') or line.startswith(("//", "!")):
                continue
            if block := BLOCK.match(line):
                self._open(block[1].strip())
            elif line.startswith("[") and "," not in line:
                self._refuse("The file is cut off, or a block's name is damaged", _AGAIN)
            elif self._block and squeezed(self._block) != "general":
                self._take(line)
        if self._is_measured and self._units is None:
            message = "The file does not say what units it is in"
            raise InputError(Problem(message, "Put [SI] or [IMPERIAL] after [GENERAL]", self._origin.place))
        self._origin.units = self._units or SI

    def _open(self, block: str) -> None:
        self._block, self._kind, self._formats = block, BLOCK_KINDS.get(squeezed(block), ""), {}
        self._format_name = ""
        if units := _UNITS.get(squeezed(block)):
            if self._units not in (None, units):
                self._refuse("The file is in both SI and imperial units", "Keep its parts as separate files")
            self._units = units

    def _take(self, line: str) -> None:
        keyed = _KEYED.match(line)
        key, rest = (squeezed(keyed[2]), keyed[1] + line[keyed.end() :]) if keyed else ("", line)
        if key.startswith("format"):
            self._define(key.removeprefix("format"), rest)
        elif self._kind == "Section" and key in self._formats and key != "section":
            network = self._record("Topo", self._formats[key], rest)
            network.cells["NetworkType"], self._network = key, network.needed("NetworkID")
            self._model.add(network)
        elif self._format_name not in self._formats:
            self._refuse(f"No FORMAT line names the columns of [{self._block}]", _AGAIN)
        else:
            self._keep(self._record(self._kind or self._block, self._formats[self._format_name], line))

    def _define(self, name: str, line: str) -> None:
        if self._line == self._last_line:
            self._refuse("The file is cut off", _AGAIN)
        if "," not in line and re.search(r"[;\t]", line):
            self._refuse("The columns are not separated by commas", "Give the file as CYME wrote it")
        names = self._cells(line.rstrip(", \t"))
        limits.check_count(len(names), "columns", self._origin.place, limits.COLUMNS)
        keys = [squeezed(each) for each in names]
        read = [(at, COLUMNS[key]) for at, key in enumerate(keys) if key in COLUMNS]
        headers = {column: names[at] for at, column in reversed(read)}
        kind = "Topo" if self._kind == "Section" and name != "section" else self._kind
        for either in _REQUIRED.get(kind, ()):
            if headers.keys().isdisjoint(either.split()):
                self._refuse(f"[{self._block}] has no column {either.split()[0]}", _AGAIN)
        free_text = next((keys.index(each) for each in _FREE_TEXT if each in keys), None)
        self._formats[name] = _Format(len(names), read, headers, free_text)
        if kind != "Topo":
            self._format_name = name

    def _record(self, kind: str, format: _Format, line: str) -> Record:
        cells, broken = self._cells(line), ""
        if len(cells) < format.width and self._line == self._last_line:
            self._refuse("The file is cut off", _AGAIN)
        surplus, at = len(cells) - format.width, format.free_text
        if surplus > 0 and at is not None and re.search(r"[^\W\deE]", cells[at]):
            del cells[at + 1 : at + 1 + surplus]
        elif any(cells[format.width :]):
            broken = f"The row has {len(cells)} cells, but its FORMAT line names {format.width}"
        elif surplus < 0 and self._kind:
            self._model.notes.warn(msg("cyme.short_rows", block=self._block), ids=cells[0][:80])
        filled = {column: cells[at] for at, column in reversed(format.read) if at < len(cells) and cells[at]}
        return Record(kind, filled, format.headers, self._origin, self._line, broken)

    def _keep(self, record: Record) -> None:
        if self._kind:
            if self._kind == "Section":
                record.cells.setdefault("NetworkID", self._network)
            self._is_measured |= self._kind in _MEASURED
            self._model.add(record)
        elif any(word in squeezed(self._block) for word in NO_MATTER):
            return
        elif record.text("SectionID"):
            self._model.unread.append(record)
        elif squeezed(record.headers.get("EqID", "")) != "id" and not _is_idle(record):
            self._model.notes.skip(msg("cyme.unread_blocks"), ids=self._block)

    def _cells(self, line: str) -> list[str]:
        try:
            cells = next(csv.reader([line], skipinitialspace=True)) if '"' in line else line.split(",")
        except csv.Error:
            self._refuse("A cell is far too long", _AGAIN)
        return [cell.strip() for cell in cells]

    def _refuse(self, message: str, remedy: str) -> NoReturn:
        raise InputError(Problem(message, remedy, f"{self._origin.place}, line {self._line}"))


def _is_idle(record: Record) -> bool:
    """Every feeder has a [LOAD EQUIVALENT], which stands for it only where it is not loaded itself."""
    return squeezed(record.kind) == "loadequivalent"
