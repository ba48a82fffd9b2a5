"""Carrying out a script's statements, as far as they define the circuit."""

import re
from contextlib import suppress

from gridrisk.errors import InputError
from gridrisk.messages import msg

from . import limits
from .arrays import array_in_file
from .classing import COMMANDS, KINDS, OPTIONS, is_harmless
from .definitions import Definition, Definitions
from .engine import Engine
from .files import Reader
from .model import Log
from .script import ASSIGNMENT, Statement, named_file, note_not_a_command
from .snapshot import Snapshots
from .switching import Switching
from .syntax import Parameter, is_yes, items, spelled_out
from .vocabulary import CLASSES, CONTROLS

_ENGINE_OPTIONS = ("earthmodel", "allocationfactors", "cfactors", "genmult", "loadmult")


class Session:
    """The state that a script builds up. ``classing`` says why the other commands do nothing."""

    def __init__(self, engine: Engine, reader: Reader, log: Log, solving: bool) -> None:
        self.engine = engine
        self.log = log
        self._reader = reader
        self._frequency_hz = 60.0
        self._solving = solving
        self._begin(None)

    def _begin(self, circuit: str | None) -> None:
        self.circuit = circuit
        self.definitions = Definitions(self.engine, self._reader, self.log)
        self.switching = Switching(self.definitions, self.log)
        self.snapshots = Snapshots(self.engine, self.definitions, self.log, self._solving)
        self.base_frequencies_hz = [self._frequency_hz]
        self.bases_kv: list[float] = []
        self.places: dict[str, list[float]] = {}
        self._kind = ""
        self._active: Definition | None = None
        self._duplicates = False

    def take(self, statement: Statement) -> None:
        match statement.command:
            case "new":
                self._new(statement)
            case "edit" | "select" | "batchedit" | "enable" | "disable" | "open" | "close":
                self._change(statement)
            case "more" | "m" | "~" if self._active:
                self._edit(self._active, statement.parameters, statement)
            case "set":
                self._set(statement)
            case "solve" | "solveall":
                self._set(statement)
                self.switching.solve()
                if self.switching.controls_act:
                    self.snapshots.solve(self.bases_kv, statement.place)
            case "allocateloads" if self.definitions.of["energymeter"]:
                if not self.snapshots.allocate_loads(self.bases_kv):
                    self.log.warn(msg("opendss.needs_solution", command="allocateloads"), statement.place)
            case "reset" if all(value.lower().startswith("c") for _, value in statement.parameters[:1]):
                self._reset()
            case "buscoords" | "latlongcoords":
                self._read_places(statement)
            case "setbusxy":
                self._place([value for _, value in statement.parameters])
            case command if command == ASSIGNMENT:
                self._assign(statement)
            case command if COMMANDS.warns_of(command):
                self.log.warn(msg("opendss.needs_solution", command=command), statement.place)

    def _reset(self) -> None:
        self.switching.reset()
        if self.definitions.of["capcontrol"]:
            self.engine.run("reset", "controls", [])

    def _edit(
        self, element: Definition, values: list[Parameter], statement: Statement, verb: str = "edit"
    ) -> None:
        taken = self.definitions.edit(element, values, statement, verb)
        if element.kind in CONTROLS:
            self.switching.edited(element, taken)

    def _target(self, text: str, statement: Statement) -> tuple[str, str]:
        """The class and name in ``class.name``. Without a class, the last one is meant."""
        kind, dot, name = text.lower().partition(".")
        self._kind, name = (kind, name) if dot else (self._kind, kind)
        name = statement.variables.get(name, name).lower()
        self._active = None
        return ("vsource", "source") if self._kind == "circuit" else (self._kind, name)

    def _new(self, statement: Statement) -> None:
        (_, target), *values = statement.parameters or [("", "")]
        kind, name = self._target(target, statement)
        if target.lower().startswith("circuit."):
            self._new_circuit(target.lower().partition(".")[2], values, statement)
        elif kind not in self.engine.classes or not name:
            note_not_a_command(statement, self.log)
        elif KINDS.warns_of(kind):
            self.log.warn(msg("opendss.unmodelled_elements", kind=kind), name)
        elif kind not in CLASSES:
            self.log.skip(msg("opendss.unused_elements", kind=kind), name)
        elif self.circuit is None:
            self.log.warn(msg("opendss.before_circuit"), f"{kind}.{name}")
        elif name in self.definitions.of[kind] and not self._duplicates:
            self.log.warn(msg("opendss.defined_twice"), f"{kind}.{name}")
            self._active = self.definitions.of[kind][name]
            self._edit(self._active, values, statement)
        else:
            if name in self.definitions.of[kind]:
                name = f"{name}#{len(self.definitions.of[kind]) + 1}"
            self._active = self.definitions.add(kind, name, statement)
            self._edit(self._active, values, statement, "new")

    def _new_circuit(self, name: str, values: list[Parameter], statement: Statement) -> None:
        if self.circuit is not None:
            self.log.warn(msg("opendss.several_circuits"), statement.place)
        self.engine.start("imported", self._frequency_hz)
        self._begin(name)
        self._kind = "vsource"
        self._active = self.definitions.add("vsource", "source", statement)
        self._edit(self._active, [("bus1", "sourcebus"), *values], statement)

    def _change(self, statement: Statement) -> None:
        (_, target), *values = statement.parameters or [("", "")]
        for element in self._elements(target, statement):
            self._active = element
            if statement.command in ("edit", "batchedit"):
                self._edit(element, values, statement)
            elif statement.command in ("enable", "disable"):
                element.given["enabled"] = "yes" if statement.command == "enable" else "no"
            elif statement.command in ("open", "close"):
                self._operate(element, values, statement)

    def _operate(self, element: Definition, values: list[Parameter], statement: Statement) -> None:
        """The engine takes the terminal and the conductor by their order, whatever they are called."""
        try:
            terminal, conductor = [*(round(self.engine.number(value)) for _, value in values[:2]), 0, 0][:2]
        except ValueError:
            problem = statement.problem("The terminal is not a number", "Write 1 or 2", element.key)
            raise InputError(problem) from None
        self.switching.operate(element, terminal, conductor, statement.command == "open")

    def _elements(self, target: str, statement: Statement) -> list[Definition]:
        kind, name = self._target(target, statement)
        elements = self.definitions.of.get(kind)
        if elements is None:
            if kind not in self.engine.classes and statement.command != ASSIGNMENT:
                self.log.warn(msg("opendss.undefined_elements"), statement.place)
            return []
        if statement.command == "batchedit":
            try:
                pattern = re.compile(target.partition(".")[2], re.IGNORECASE)
            except re.error:
                raise InputError(
                    statement.problem("This is not a regular expression", "Correct it")
                ) from None
            return [element for element in elements.values() if pattern.search(element.name)]
        if name == "*" and statement.command in ("enable", "disable"):
            return list(elements.values())
        if name not in elements and kind == "tcc_curve" and name in self.engine.curves:
            self.definitions.add(kind, name, statement).given["like"] = name
        if name not in elements:
            self.log.warn(msg("opendss.undefined_elements"), statement.place)
        return [elements[name]] if name in elements else []

    def _assign(self, statement: Statement) -> None:
        """``class.name.property=value``, or a bare ``property=value`` for the last element."""
        (path, value), *values = statement.parameters or [("", "")]
        target, _, word = path.rpartition(".")
        if target:
            self._active = next(iter(self._elements(target, statement)), None)
        if self._active and self.definitions.property_named(self._active.kind, word):
            self._edit(self._active, [(word, value), *values], statement)
        elif self._active or self._kind not in self.engine.classes:
            note_not_a_command(statement, self.log)

    def _set(self, statement: Statement) -> None:
        for word, value in statement.parameters:
            option = spelled_out(word, self.engine.options)
            try:
                self._set_option(option, value, statement)
            except ValueError:
                raise InputError(
                    statement.problem(f"Option {option} has a bad value", "Correct it")
                ) from None

    def _set_option(self, option: str | None, value: str, statement: Statement) -> None:
        match option:
            case None:
                self.log.warn(msg("opendss.unknown_option"), statement.place)
            case "defaultbasefrequency" | "basefrequency":
                self._set_frequency(self.engine.number(value))
            case "voltagebases":
                self._set_bases(value, statement)
            case "object" | "element":
                self._active = next(iter(self._elements(value, statement)), None)
            case "class" | "type":
                self._kind = value.lower()
            case "allowduplicates":
                self._duplicates = is_yes(value)
            case "mode":
                self.snapshots.is_snapshot_mode = value.lower().startswith("s")
                self._reset()
            case "controlmode":
                self.switching.controls_act = not value.lower().startswith("o")
            case _ if option in _ENGINE_OPTIONS and self.circuit is not None:
                if "=" in value or not self.engine.run("set", "", [(option, value)]):
                    raise ValueError(option)
            case "numallociterations" if self.circuit is not None:
                self.engine.run(
                    "set", "", [(option, str(min(self.definitions.count(value), limits.SOLUTIONS)))]
                )
            case _ if OPTIONS.warns_of(option) and not is_harmless(option, value):
                self.log.warn(msg("opendss.option", name=option), statement.place)

    def _set_frequency(self, frequency_hz: float) -> None:
        if not 1 <= frequency_hz <= 1000:
            raise ValueError("no such frequency")
        self._frequency_hz = frequency_hz
        if self.circuit is not None:
            self.base_frequencies_hz.append(frequency_hz)
            self.engine.set_base_frequency(frequency_hz)

    def _set_bases(self, value: str, statement: Statement) -> None:
        try:
            if "=" in value:
                self.bases_kv = array_in_file(value, statement, self._reader)
            else:
                self.bases_kv = [self.engine.number(item) for item in items(value)]
        except ValueError:
            self.log.warn(msg("opendss.option", name="voltagebases"), statement.place)

    def _read_places(self, statement: Statement) -> None:
        path = named_file(statement)
        if path is None:
            self.log.warn(msg("opendss.missing_coordinates"), statement.place)
            return
        for line in self._reader.lines(path):
            self._place(items(line.replace(";", " ")), latitude_first=statement.command == "latlongcoords")

    def _place(self, words: list[str], latitude_first: bool = False) -> None:
        with suppress(ValueError):
            bus, first, second = words[:3]
            place = [float(first), float(second)]
            if all(abs(value) < 1e15 for value in place):
                self.places[bus.lower().partition(".")[0]] = place[::-1] if latitude_first else place
