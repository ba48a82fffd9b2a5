"""The OpenDSS engine, with the few calls that reading a circuit needs. Only the child process loads it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from dss import DSS, DSSException

from gridrisk.arrays import Complexes

from . import limits
from .syntax import Parameter, items, quoted
from .vocabulary import CLASSES

_WHOLE_MATRIX = 2
_CONTROLS_OFF, _CONTROLS_STATIC = -1, 0


class Engine:
    """An instance of the engine, and the names that it knows, in the order that settles abbreviations."""

    def __init__(self) -> None:
        self._dss = DSS.NewContext()
        self._dss.AllowDOScmd = self._dss.AllowEditor = self._dss.AllowChangeDir = False
        self._dss.AllowForms = False
        self._spares = count()
        self.controls_hunt = False
        executive = self._dss.Executive
        self.commands = [executive.Command(i + 1).lower() for i in range(executive.NumCommands)]
        self.options = [executive.Option(i + 1).lower() for i in range(executive.NumOptions)]
        self.classes = [name.lower() for name in self._dss.Classes]
        self.start("probe", 60)
        self.curves = {name: self._curve(name) for name in self._names("tcc_curve")}
        self.properties = {kind: self._property_names(kind) for kind in CLASSES}

    @property
    def circuit(self) -> Any:
        return self._dss.ActiveCircuit

    def start(self, name: str, frequency_hz: float) -> None:
        """Begin an empty circuit. The frequency is always set, since it outlives Clear."""
        self._dss.Text.Command = "clear"
        self.set_base_frequency(frequency_hz)
        self._dss.Text.Command = f"new {quoted(f'circuit.{name}')}"

    def run(self, command: str, target: str, values: list[Parameter]) -> bool:
        """Whether the engine took the command. Its own message is dropped, since that repeats the input."""
        try:
            words = [command, quoted(target) if target else "", *(f"{n}={quoted(v)}" for n, v in values)]
            self._dss.Text.Command = " ".join(words)
        except (DSSException, ValueError):
            return False
        return True

    def set_base_frequency(self, frequency_hz: float) -> None:
        """For what is defined from now on. The engine takes this number only with no quotes around it."""
        self._dss.Text.Command = f"set defaultbasefrequency={frequency_hz}"

    def rejected(self, kind: str, like: str, values: list[Parameter]) -> Parameter | None:
        """The first value that the engine refuses, tried on a copy: an element that failed takes no more."""
        spare = f"{kind}.{self._spare_name()}"
        self.run("new", spare, [("like", like)])
        return next((value for value in values if not self.run("edit", spare, [value])), None)

    def _spare_name(self) -> str:
        return f"spare #{next(self._spares)}"

    def number(self, text: str) -> float:
        """A finite number or in-line formula. Raises ``ValueError`` for anything else."""
        try:
            value = float(text)
        except ValueError:
            name = self._spare_name()
            if not self.run("new", f"loadshape.{name}", [("pbase", text)]):
                raise
            self.select("loadshape", name)
            value = float(self.text("pbase"))
        if not math.isfinite(value):
            raise ValueError("not a finite number")
        return value

    def build_matrices(self, frequency_hz: float) -> None:
        """Have the engine work out every impedance. It complains of a zero one, but goes on."""
        self.circuit.Solution.Frequency = frequency_hz
        with suppress(DSSException):
            self.circuit.Solution.BuildYMatrix(_WHOLE_MATRIX, False)

    def solve(self, bases_kv: list[float], controls: bool) -> bool:
        """Whether a snapshot converged. ``controls_hunt`` is set if its controls never came to rest."""
        solution = self.circuit.Solution
        solution.MaxIterations = solution.MaxControlIterations = limits.ITERATIONS
        solution.ControlMode = _CONTROLS_STATIC if controls else _CONTROLS_OFF
        try:
            if bases_kv:
                self.circuit.Settings.VoltageBases = bases_kv
            self._dss.Text.Command = "calcvoltagebases"
            solution.Solve()
        except DSSException:
            self.controls_hunt = solution.ControlIterations >= limits.ITERATIONS
            return bool(self.controls_hunt and solution.Converged)
        self.controls_hunt = False
        return bool(solution.Converged)

    def switch(self, key: str, enabled: bool, opened: Mapping[int, frozenset[int]]) -> None:
        """Enable or disable an element, and leave just these conductors of these terminals open."""
        with suppress(DSSException):
            if self.circuit.SetActiveElement(key) < 0:
                return
            element = self.circuit.ActiveCktElement
            element.Enabled = enabled
            for terminal in (each for each in opened if each <= element.NumTerminals):
                for conductor in range(1, element.NumPhases + 1):
                    (element.Open if conductor in opened[terminal] else element.Close)(terminal, conductor)

    def terminal_values(self, key: str) -> tuple[Complexes, Complexes]:
        """The volts at each conductor of a solved element, and the amperes that flow in there."""
        self.circuit.SetActiveElement(key)
        element = self.circuit.ActiveCktElement
        return np.asarray(element.Voltages).view(complex), np.asarray(element.Currents).view(complex)

    def select(self, kind: str, name: str) -> None:
        """Choose the element that ``text`` and ``numbers`` read."""
        self.circuit.SetActiveClass(kind)
        self.circuit.ActiveClass.Name = name

    def text(self, name: str) -> str:
        return str(self.circuit.ActiveDSSElement.Properties(name).Val)

    def words(self, name: str) -> list[str]:
        return items(self.text(name).strip("[]() "))

    def numbers(self, name: str) -> list[float]:
        return [float(word) for word in self.words(name)]

    def _names(self, kind: str) -> list[str]:
        self.circuit.SetActiveClass(kind)
        return list(self.circuit.ActiveClass.AllNames)

    def _curve(self, name: str) -> list[list[float]]:
        self.select("tcc_curve", name)
        return [list(point) for point in zip(self.numbers("c_array"), self.numbers("t_array"), strict=True)]

    def _property_names(self, kind: str) -> list[str]:
        self.run("new", f"{kind}.probe", [])
        self.select(kind, "probe")
        return [name.lower() for name in self.circuit.ActiveDSSElement.AllPropertyNames]
