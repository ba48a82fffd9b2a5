"""The engine's own load flow, which settles taps, capacitor steps and generators' output."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from gridrisk.arrays import Complexes
from gridrisk.messages import msg

from . import limits
from .definitions import Definition, Definitions
from .engine import Engine
from .model import Log
from .vocabulary import CATALOGUES, ENGINE_PROPERTIES, GENERATING, STEPPING

# Outside Vminpu to Vmaxpu, the engine takes these models of load as it does constant power.
_BANDED_MODELS = ("3", "4")
_METERED = ("element", "terminal", "peakcurrent")


class UnsolvedError(Exception):
    """The load flow has no solution, and has left taps and steps anywhere."""


@dataclass
class Readings:
    """What a load flow found at each element's conductors, by key: volts, and amperes flowing in."""

    volts: dict[str, Complexes] = field(default_factory=dict)
    amps: dict[str, Complexes] = field(default_factory=dict)


class Snapshots:
    """Solves where the script does. Without ``solving``, every control stays as the script wrote it."""

    def __init__(self, engine: Engine, definitions: Definitions, log: Log, solving: bool) -> None:
        self.is_snapshot_mode = True
        self._engine = engine
        self._of = definitions.of
        self._log = log
        self._solving = solving
        self._count = 0

    def solve(self, bases_kv: list[float], place: str) -> None:
        """A Solve of the script. A tap rests anywhere in its band, so it matters where it starts."""
        if not any(self._of[kind] for kind in STEPPING):
            return
        self._count += 1
        if not self.is_snapshot_mode or self._count > limits.SOLUTIONS:
            self._log.skip(msg("opendss.unsolved_steps"), place)
        elif self._solving:
            with self._as_switched():
                self._engine.solve(bases_kv, controls=True)

    def allocate_loads(self, bases_kv: list[float]) -> bool:
        """Whether the engine could scale the loads to its meters' peak currents."""
        self._count += 1
        if not self._solving or self._count > limits.SOLUTIONS:
            return False
        for meter in (each for each in self._of["energymeter"].values() if each.enabled):
            values = [(name, value) for name, value in meter.given.items() if name in _METERED]
            if any("=" in value for _, value in values):
                return False
            if not (
                self._engine.run("new", meter.key, values) or self._engine.run("edit", meter.key, values)
            ):
                return False
        with self._as_switched():
            return self._engine.solve(bases_kv, controls=False) and self._engine.run("allocateloads", "", [])

    def finish(self, bases_kv: list[float], controls: bool) -> Readings:
        """Solve once more, if anything depends on it. Raises ``UnsolvedError``."""
        read = [each for kind in GENERATING for each in self._of[kind].values()]
        read += [each for each in self._of["load"].values() if each.given.get("model") in _BANDED_MODELS]
        stepping = [each for kind in STEPPING for each in self._of[kind].values()]
        readings = Readings()
        if not self._solving:
            for each in (each for each in read + stepping if each.kind != "load"):
                self._log.warn(msg("opendss.unsolved"), each.key)
        elif read or stepping:
            regulated = {each.given.get("transformer", "").lower() for each in stepping}
            read += [each for each in self._of["transformer"].values() if each.name in regulated]
            with self._as_switched():
                solved = self._engine.solve(bases_kv, controls)
                if not (solved and np.isfinite(self._engine.terminal_values("vsource.source")).all()):
                    raise UnsolvedError
                for each in (each for each in read if each.enabled and not each.problems):
                    volts, amps = self._engine.terminal_values(each.key)
                    # A part that nothing supplies may have no numbers.
                    readings.volts[each.key], readings.amps[each.key] = np.nan_to_num(
                        [volts, amps], posinf=0, neginf=0
                    )
            for each in stepping if self._engine.controls_hunt else []:
                self._log.warn(msg("opendss.hunting"), each.key)
        return readings

    @contextmanager
    def _as_switched(self) -> Iterator[None]:
        """Disable and open what the script did. At other times all is closed, so that a tie has its ohms."""
        kinds = (kind for kind in ENGINE_PROPERTIES if kind not in CATALOGUES)
        elements = [each for kind in kinds for each in self._of[kind].values()]
        switched = [each for each in elements if each.opened or each.problems or not each.enabled]
        for each in switched:
            self._switch(each, restoring=False)
        yield
        for each in switched:
            # From here on a capacitor's switch is the engine's, since its control may have moved it.
            if each.kind == "capacitor":
                each.opened = {}
            self._switch(each, restoring=True)

    def _switch(self, element: Definition, restoring: bool) -> None:
        opened = {terminal: frozenset() if restoring else state for terminal, state in element.opened.items()}
        self._engine.switch(element.key, not element.problems and (restoring or element.enabled), opened)
