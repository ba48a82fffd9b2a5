"""The elements that a script defines: what it said of each, and the part of that which the engine gets."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from gridrisk.errors import Problem
from gridrisk.messages import msg

from . import limits
from .arrays import SHAPE_POINTS, array_in_file, shape_points
from .engine import Engine
from .files import Reader
from .model import Log
from .script import Statement
from .syntax import Parameter, has_decimal_comma, has_empty_place, is_yes, items, spelled_out
from .vocabulary import (
    ADDED,
    CATALOGUES,
    CLASSES,
    ENGINE_PROPERTIES,
    GENERATING,
    NUMBER_ARRAYS,
    REFERENCES,
    RENAMED,
    STEPPING,
)

# The engine crashes on a node that is negative.
_BUS = re.compile(r"[^.]+(\.\s*[0-9]{0,4})*")


@dataclass
class Definition:
    """One element. ``given`` holds each property's last value, in the order in which they were last set.

    ``opened`` has the open conductors of each terminal, and ``points_at`` is where a shape got its points.
    """

    kind: str
    name: str
    statement: Statement
    given: dict[str, str] = field(default_factory=dict)
    opened: dict[int, frozenset[int]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    points_at: Statement | None = None

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def enabled(self) -> bool:
        return is_yes(self.given.get("enabled", "yes"))

    def last_of(self, *names: str) -> str | None:
        """Which of these properties was set last."""
        return next((name for name in reversed(self.given) if name in names), None)


class Definitions:
    """Every element of one circuit, by class and name."""

    def __init__(self, engine: Engine, reader: Reader, log: Log) -> None:
        self._engine = engine
        self._reader = reader
        self._log = log
        self.of: dict[str, dict[str, Definition]] = {kind: {} for kind in CLASSES}
        self._peaks: dict[str, complex | None] = {}
        self.property_named = cache(self._property_named)

    def _property_named(self, kind: str, word: str) -> str | None:
        if word in ADDED.get(kind, ()):
            return word
        return RENAMED.get(kind, {}).get(word) or spelled_out(word, self._engine.properties[kind])

    def named(self, key: str) -> Definition | None:
        kind, _, name = key.partition(".")
        return self.of.get(kind, {}).get(name)

    def add(self, kind: str, name: str, statement: Statement) -> Definition:
        """Record a new element, which ``edit`` then creates in the engine."""
        self.of[kind][name] = Definition(kind, name, statement)
        return self.of[kind][name]

    def edit(
        self, element: Definition, values: list[Parameter], statement: Statement, verb: str = "edit"
    ) -> list[Parameter]:
        """Set properties, written in any way that the engine allows. Gives them with their full names."""
        if has_decimal_comma(statement.text):
            self._fail(element, statement, "A number has a decimal comma", "Write it with a point")
        if has_empty_place(statement.text) or not all(value for _, value in values[:-1]):
            self._log.warn(msg("opendss.empty_value"), element.key)
        taken, passed = [], []
        for name, written in self._named(element, values):
            value = self._checked(element, name, written, statement)
            if value is None:
                continue
            self._record(element, name, value, statement)
            taken.append((name, value))
            if name == "like" or name in ENGINE_PROPERTIES.get(element.kind, ()):
                passed.append((name, value))
            elif element.kind == "load" and name in ("yearly", "daily", "duty"):
                passed += self._demand_of_shape(element, value)
        if element.kind in ENGINE_PROPERTIES and (passed or verb == "new"):
            self._pass_on(element, passed, statement, verb)
        return taken

    def _demand_of_shape(self, load: Definition, name: str) -> list[Parameter]:
        """A shape in kW sets the load to its peak, at the moment when the load names it."""
        shape = self.of["loadshape"].get(name.lower())
        if shape is None or not is_yes(shape.given.get("useactual", "no")):
            return []
        if shape.name not in self._peaks:
            self._peaks[shape.name] = self._peak_kva(shape)
        if (peak := self._peaks[shape.name]) is None:
            self._log.warn(msg("opendss.unread_shape"), load.key)
            return []
        return [("kw", repr(peak.real)), *([] if "pf" in load.given else [("kvar", repr(peak.imag))])]

    def _peak_kva(self, shape: Definition) -> complex | None:
        """The greatest kW, with the kvar of the same moment."""
        given, source = shape.given, shape.last_of(*SHAPE_POINTS)
        if source is None or shape.points_at is None:
            return None
        timed = given.get("interval", "1").strip("0.") == ""
        points = shape_points(source, given[source], timed, shape.points_at, self._reader)
        peak_kw = max(points[: self.count(given.get("npts", "0")) or None], key=abs, default=math.nan)
        if not math.isfinite(peak_kw):
            return None
        reactive = shape_points("mult", given.get("qmult", ""), timed, shape.points_at, self._reader)
        kvar = next(iter(reactive[points.index(peak_kw) :]), 0)
        return complex(peak_kw, kvar) if math.isfinite(kvar) else None

    def _named(self, element: Definition, values: list[Parameter]) -> Iterator[Parameter]:
        """Full names for the values. One without a name belongs to the property after the last."""
        known = self._engine.properties[element.kind]
        following = 0
        for word, value in values:
            name = self.property_named(element.kind, word) if word else next(iter(known[following:]), None)
            following = known.index(name) + 1 if name in known else len(known)
            if name is None:
                what = (
                    msg("opendss.unknown_property", name=word[:40]) if word else msg("opendss.stray_values")
                )
                self._log.warn(what, element.key)
            elif value:
                yield name, value

    def _checked(self, element: Definition, name: str, value: str, statement: Statement) -> str | None:
        """The value, unless it would make the engine open a file, crash or ask for too much memory."""
        most = limits.CURVE_POINTS if (element.kind, name) == ("xycurve", "npts") else limits.COUNTS.get(name)
        if most and not 1 <= self.count(value) <= most:
            remedy = f"Give a number from 1 to the limit of {most}"
            self._fail(element, statement, f"Property {name} is out of range", remedy)
            return None
        buses = items(value) if name == "buses" else [value] if name in ("bus", "bus1", "bus2") else []
        if element.kind in ENGINE_PROPERTIES and not all(map(_BUS.fullmatch, buses)):
            remedy = "Write the bus's name, then a dot before each node number: main.1.2"
            self._fail(element, statement, f"Property {name} is not a bus with its nodes", remedy)
            return None
        if "=" not in value or element.kind == "loadshape":
            return value
        if name in NUMBER_ARRAYS and (numbers := array_in_file(value, statement, self._reader)):
            return " ".join(map(repr, numbers))
        if name in NUMBER_ARRAYS or name == "like" or name in ENGINE_PROPERTIES.get(element.kind, ()):
            message = f"Property {name} holds '=', but names no text file of numbers"
            self._fail(element, statement, message, "Write the values in the script, and close each bracket")
        return None

    def count(self, value: str) -> int:
        """A whole number, or 0 if the value is no number."""
        try:
            return round(self._engine.number(value))
        except ValueError:
            return 0

    def _record(self, element: Definition, name: str, value: str, statement: Statement) -> None:
        if name == "like" and (model := self.of[element.kind].get(value.lower())):
            element.given.update({key: text for key, text in model.given.items() if key != "enabled"})
            element.points_at = model.points_at
        element.given.pop(name, None)
        element.given[name] = value
        if element.kind == "loadshape":
            self._peaks.pop(element.name, None)
            if name in SHAPE_POINTS:
                element.points_at = statement
            elif name == "action" and value.lower().startswith("n"):
                element.given["useactual"] = "no"

    def _pass_on(self, element: Definition, values: list[Parameter], statement: Statement, verb: str) -> None:
        if (element.problems and verb != "new") or self._engine.run(verb, element.key, values):
            return
        name, value = self._engine.rejected(element.kind, element.name, values) or ("", "")
        if name in REFERENCES:
            message, remedy = f"Its {name} '{value:.80}' cannot be used", "Define it before this line"
        elif name:
            message, remedy = f"OpenDSS rejects its property {name}", "Correct the value"
        else:
            message, remedy = "OpenDSS rejects this definition", "Correct its values"
        self._fail(element, statement, message, remedy)

    def _fail(self, element: Definition, statement: Statement, message: str, remedy: str) -> None:
        element.problems.append(statement.problem(message, remedy, element.key))

    def problems(self) -> list[Problem]:
        """The errors in parts that the study uses. Other elements with errors are dropped, with a warning."""
        failed = [each for elements in self.of.values() for each in elements.values() if each.problems]
        named = self._referenced() if failed else set()
        problems = []
        for element in failed:
            unused = element.kind in (*CATALOGUES, "tcc_curve") and element.name not in named
            if unused or element.kind in (*GENERATING[1:], *STEPPING, "loadshape", "energymeter", "xycurve"):
                self._log.warn(msg("opendss.unused_errors"), element.key)
                del self.of[element.kind][element.name]
                self._engine.switch(element.key, False, {})
            else:
                problems += element.problems
        return problems

    def _referenced(self) -> set[str]:
        values = {
            value
            for elements in self.of.values()
            for element in elements.values()
            for name, value in element.given.items()
            if name in REFERENCES or name.endswith(("curve", "fast", "delayed"))
        }
        return {word.lower() for value in values for word in (value, *items(value))}
