"""Reading each element back from the engine, once the script has run."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from dss import DSSException

from gridrisk.errors import InputError, Problem
from gridrisk.messages import msg

from .definitions import Definition
from .model import (
    EARTH,
    UNITS_KM,
    Build,
    Conductors,
    Control,
    Generator,
    Load,
    Model,
    Source,
    Terminal,
    Transformer,
    Winding,
)
from .readings import changer_of, demand_of, output_of
from .session import Session
from .snapshot import Readings
from .syntax import items
from .vocabulary import CONTROLS, GENERATING, STATED

T = TypeVar("T")

_DEFAULT_NORMAMPS = 400
_WITH_REACTANCE = ("vsource", "transformer", "autotrans", "reactor")
_SOURCE_STRENGTH = ("mvasc3", "isc3", "r1", "x1", "z1", "puz1")
_SOURCE_EARTH_STRENGTH = ("mvasc1", "isc1", "r0", "x0", "z0", "puz0")


class Extraction:
    """Turns a finished session into a ``Model``."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._engine = session.engine
        self._of = session.definitions.of
        self._problems = session.definitions.problems()
        self._readings = Readings()
        self._changers: dict[str, list[Definition]] = {}
        for each in self._of["regcontrol"].values():
            self._changers.setdefault(each.given.get("transformer", "").lower(), []).append(each)
        self._frequency_hz = self._frequency()

    def _frequency(self) -> float:
        """The source's, if the script gives it. Otherwise the last base frequency, however late it is set."""
        self._engine.select("vsource", "source")
        bases_hz = self._session.base_frequencies_hz
        stated = "frequency" in self._of["vsource"]["source"].given
        frequency_hz = float(self._engine.text("frequency")) if stated else bases_hz[-1]
        if set(bases_hz) != {frequency_hz}:
            self._session.log.warn(msg("opendss.mixed_frequencies", hz=frequency_hz), "vsource.source")
        return frequency_hz

    def model(self) -> Model:
        if not 16 <= self._frequency_hz <= 400:
            statement = self._of["vsource"]["source"].statement
            self._problems.append(statement.problem("The frequency is not from 16 to 400 Hz", "Correct it"))
            raise InputError(self._problems)
        self._engine.build_matrices(self._frequency_hz)
        if not self._problems:
            session = self._session
            self._readings = session.snapshots.finish(session.bases_kv, session.switching.controls_act)
            self._engine.build_matrices(self._frequency_hz)
        model = Model(
            name=self._session.circuit or "",
            frequency_hz=self._frequency_hz,
            bases_kv=self._session.bases_kv,
            sources=self._each(["vsource"], self._source),
            conductors=self._each(["line"], self._line) + self._each(["reactor", "capacitor"], self._reactor),
            transformers=self._each(["transformer", "autotrans"], self._transformer),
            loads=self._each(["load"], self._load),
            generators=self._each(GENERATING, self._generator),
            controls=self._each(CONTROLS, self._control),
            curves=self._curves(),
            places=self._session.places,
            log=self._session.log,
        )
        if self._problems:
            raise InputError(self._problems)
        return model

    def _each(self, kinds: Iterable[str], read: Callable[[Definition], T]) -> list[T]:
        found = []
        for element in (each for kind in kinds for each in self._of[kind].values() if not each.problems):
            try:
                if element.kind not in CONTROLS:
                    self._engine.select(element.kind, element.name)
                found.append(read(element))
            except (ValueError, ArithmeticError, DSSException, np.linalg.LinAlgError):
                message = "A value is missing, out of range or not a number"
                self._problems.append(element.statement.problem(message, "Correct it", element.key))
        return found

    def _common(self, element: Definition, phases: int = 0) -> dict[str, Any]:
        base = element.given.get("basefreq") if element.kind in _WITH_REACTANCE else None
        if base and self._engine.number(base) != self._frequency_hz:
            self._session.log.warn(msg("opendss.unread_property", name="basefreq"), element.key)
        return {
            "kind": element.kind,
            "name": element.name,
            "file": str(element.statement.file),
            "row": element.statement.row,
            "enabled": element.enabled,
            "opened": _opened(element, phases),
            "stated": self._stated(element),
        }

    def _stated(self, element: Definition) -> dict[str, float]:
        names = STATED & element.given.keys()
        if element.kind != "generator":
            names -= {"model"}
        return {name: self._engine.number(element.given[name]) for name in sorted(names)}

    def _number(self, name: str) -> float:
        return _finite([float(self._engine.text(name))])[0]

    def _terminals(self, phases: int, conductors: int) -> list[Terminal]:
        return [
            _terminal(name, phases, conductors) for name in self._engine.circuit.ActiveCktElement.BusNames
        ]

    def _source(self, element: Definition) -> Source:
        phases = int(self._number("phases"))
        terminal, star = self._terminals(phases, phases)
        common = self._common(element, phases)
        if phases not in (1, 3):
            self._session.log.warn(msg("opendss.unread_property", name="phases"), element.key)
        if star.bus != terminal.bus and len(set(star.nodes)) > 1:
            self._session.log.warn(msg("opendss.unread_property", name="bus2"), element.key)
        for names in (_SOURCE_STRENGTH, _SOURCE_EARTH_STRENGTH):
            if element.last_of(*names):
                common["stated"][names[0]] = self._number(names[0])
        ohms = [self._number(name) for name in ("r1", "x1", "r0", "x0")]
        ohms += _finite(self._engine.numbers("z2")) if element.last_of("z2", "puz2") else ohms[:2]
        kv, pu, angle_deg = _positive(self._number("basekv")), self._number("pu"), self._number("angle")
        return Source(**common, terminal=terminal, star=star, kv=kv, pu=pu, angle_deg=angle_deg, ohms=ohms)

    def _line(self, element: Definition) -> Conductors:
        line = self._engine.circuit.Lines
        line.Name = element.name
        length, phases = line.Length, line.Phases
        code = self._of["linecode"].get(element.given.get("linecode", "").lower())
        said = {**(code.given if code else {}), **element.given}
        by_geometry = element.last_of("geometry", "spacing") is not None
        scale = self._frequency_hz / self._number("basefreq") if "basefreq" in said and not by_geometry else 1
        unit_km = list(UNITS_KM.values())[line.Units] or _unit_km(said) or (1e-3 if by_geometry else 0)
        common = self._common(element, phases)
        if length < 0:
            common["flaws"], length = [_flaw(element, "length", "Its length is negative")], -length
        if code:
            inherited = self._stated(code)
            if "faultrate" in inherited and inherited["faultrate"] != 0.1 and _unit_km(code.given):
                inherited["faultrate"] *= unit_km / _unit_km(code.given)
            common["stated"] = inherited | common["stated"]
        r_ohm, x_ohm, c_nf = (
            _finite(matrix * length) if length else [0.0] * phases**2
            for matrix in (line.Rmatrix, line.Xmatrix * scale, line.Cmatrix)
        )
        if len(r_ohm) != phases**2:
            raise ValueError("no such line")
        return Conductors(
            **common,
            ends=self._terminals(phases, phases),
            r_ohm=r_ohm,
            x_ohm=x_ohm,
            c_nf=c_nf,
            length=length,
            unit_km=unit_km,
            switch=line.IsSwitch,
            rating_a=_rating_a(line.NormAmps, said),
            defaulted=_defaulted(said, by_geometry),
            build=self._build(element),
        )

    def _build(self, line: Definition) -> Build:
        named = line.last_of("linecode", "geometry", "spacing")
        name = line.given[named].lower() if named else ""
        code = self._of[named if named == "linecode" else f"line{named}"].get(name) if named else None
        said = {**(code.given if code else {}), **line.given}
        conductors = ""
        if named in ("geometry", "spacing"):
            screened = said.keys() & {"cncable", "cncables", "tscable", "tscables"}
            conductors = "cable" if screened or said.get("h", "").startswith("-") else "wire"
        has_capacitance = bool(said.keys() & {"c1", "b1", "cmatrix"})
        return Build(name, said.get("linetype", "").lower(), conductors, has_capacitance)

    def _reactor(self, element: Definition) -> Conductors:
        """A reactor or capacitor from its admittance, however it was given and with the steps that are in."""
        active = self._engine.circuit.ActiveCktElement
        size = active.NumConductors
        ends = self._terminals(active.NumPhases, size)
        siemens = np.asarray(active.Yprim).view(complex).reshape(size * len(ends), -1)[:size, :size]
        siemens = siemens if np.isfinite(siemens).all() else np.zeros((size, size), complex)
        if not np.allclose(siemens, siemens.T, atol=1e-3 * abs(siemens).max()):
            self._session.log.warn(msg("opendss.negative_sequence"), element.key)
        siemens = (siemens + siemens.T) / 2
        ohms = np.linalg.pinv(siemens)
        # The engine takes a reactance as given at its base frequency, which a model may have left at 60 Hz.
        scale = (self._number("basefreq") / self._frequency_hz) ** (1 if element.kind == "reactor" else -1)
        return Conductors(
            **self._common(element, size),
            ends=ends,
            r_ohm=_finite(ohms.real.ravel()),
            x_ohm=_finite(ohms.imag.ravel() * scale),
            g_siemens=_finite(siemens.real.ravel()),
            b_siemens=_finite(siemens.imag.ravel() / scale),
        )

    def _transformer(self, element: Definition) -> Transformer:
        engine = self._engine
        phases = int(self._number("phases"))
        terminals = self._terminals(phases, phases + 1)
        deltas = [word.lower().startswith(("d", "ll")) for word in engine.words("conns")]
        ratings = {name: engine.numbers(f"{name}s") for name in ("kv", "kva")}
        odd = [name for name, values in ratings.items() if not all(map(_is_rating, values))]
        # A stand-in keeps the unit in the network, until it is known how many customers it touches.
        kvs, kvas = ([value if _is_rating(value) else 1 for value in values] for values in ratings.values())
        r_percent, taps, x_percent = (_finite(engine.numbers(name)) for name in ("%rs", "taps", "xscarray"))
        leads = engine.text("leadlag").lower() in ("lead", "euro")
        no_load = self._number("%noloadloss"), self._number("%imag")
        if element.kind == "autotrans" and len(taps) > 1:
            # Its first tap is that of the series coil alone.
            taps[0] = ((kvs[0] - kvs[1]) * taps[0] + kvs[1] * taps[1]) / kvs[0]
        neutrals = [self._neutral(element, number) for number in range(len(terminals))]
        rows = zip(terminals, deltas, kvs, kvas, r_percent, taps, *zip(*neutrals, strict=True), strict=True)
        windings = [Winding(*row) for row in rows]
        if len(windings) < 2 or len(x_percent) != math.comb(len(windings), 2):
            raise ValueError("no such transformer")
        acts = self._session.switching.controls_act
        return Transformer(
            **self._common(element, phases),
            flaws=[_flaw(element, name, "A winding's rating is not over 0") for name in odd],
            phases=phases,
            windings=windings,
            x_percent=x_percent,
            leads=leads,
            no_load_loss_percent=no_load[0],
            magnetising_percent=no_load[1],
            changers=[
                changer_of(engine, control, element, windings, self._readings, acts and control.enabled)
                for control in self._changers.get(element.name, [])
            ],
        )

    def _neutral(self, element: Definition, winding: int) -> tuple[float, float]:
        if element.kind == "autotrans":
            return 0, 0
        unit = self._engine.circuit.Transformers
        unit.Name, unit.Wdg = element.name, winding + 1
        r_ohm, x_ohm = _finite([unit.Rneut, unit.Xneut])
        return r_ohm, x_ohm

    def _shunt(self, element: Definition) -> dict[str, Any]:
        active, plain = self._engine.circuit.ActiveCktElement, element.kind != "vccs"
        return self._common(element, active.NumPhases) | {
            "terminal": self._terminals(active.NumPhases, active.NumConductors + (not plain))[0],
            "phases": active.NumPhases,
            "delta": plain and self._engine.text("conn").lower().startswith(("d", "ll")),
            "kv": self._number("kv") if plain else self._number("vrated") / 1e3,
            "shape": element.given.get("yearly", element.given.get("daily", "")).lower(),
        }

    def _load(self, element: Definition) -> Load:
        load = demand_of(self._engine, self._shunt(element), self._readings)
        _finite([load.kw, load.kvar, load.share, *load.exponents, *load.band_pu])
        return load

    def _generator(self, element: Definition) -> Generator:
        unit = output_of(self._engine, self._shunt(element), self._readings)
        _finite([unit.kw, unit.kvar, unit.kva, unit.limit_pu])
        return unit

    def _control(self, element: Definition) -> Control:
        common = self._common(element)
        words = {name: value.lower() for name, value in element.given.items() if name not in STATED}
        # Naming what is monitored also resets what is switched.
        if element.last_of("monitoredobj", "switchedobj") == "monitoredobj":
            words["switchedobj"] = words["monitoredobj"]
        if terminal := element.last_of("monitoredterm", "switchedterm"):
            common["stated"]["switchedterm"] = common["stated"][terminal]
        intervals_s = None
        if "recloseintervals" in words:
            listed = items(words["recloseintervals"])
            intervals_s = [self._engine.number(item) for item in listed if item != "none"]
            if element.last_of("shots", "recloseintervals") != "shots":
                common["stated"]["shots"] = len(intervals_s) + 1
        holds_open = self._session.switching.holds_open(element)
        return Control(**common, words=words, intervals_s=intervals_s, holds_open=holds_open)

    def _curves(self) -> dict[str, list[list[float]]]:
        """The engine's own curves and the script's. One that cannot be read has no points."""
        curves = dict(self._engine.curves)
        for name, element in self._of["tcc_curve"].items():
            like = curves.get(element.given.get("like", "").lower(), [])
            try:
                multiples, times_s = (
                    [self._engine.number(item) for item in items(element.given[array])]
                    if array in element.given
                    else [point[axis] for point in like]
                    for axis, array in enumerate(("c_array", "t_array"))
                )
                count = int(self._engine.number(element.given.get("npts", str(len(multiples)))))
                curves[name] = [list(point) for point in zip(multiples, times_s, strict=False)][:count]
            except ValueError:
                curves[name] = []
        return curves


def _opened(element: Definition, phases: int) -> list[list[int]]:
    pairs = []
    for terminal, state in sorted(element.opened.items()):
        conductors = [number for number in range(1, phases + 1) if number in state]
        pairs += [[terminal, each] for each in ([0] if len(conductors) == phases > 0 else conductors)]
    return pairs


def _flaw(element: Definition, name: str, message: str) -> Problem:
    return replace(element.statement.problem(message, "Correct it", element.key), column=name)


def _terminal(text: str, phases: int, conductors: int) -> Terminal:
    """``bus.1.2``. Conductors with no node given take their own number, or earth after the phases."""
    bus, *given = text.lower().split(".")
    nodes = [int(node) for node in given if node.strip()][:conductors]
    nodes += [number if number <= phases else EARTH for number in range(len(nodes) + 1, conductors + 1)]
    if not bus.strip():
        raise ValueError("no bus")
    return Terminal(bus.strip(), nodes)


def _unit_km(given: dict[str, str]) -> float:
    """The unit that the script wrote, which the engine forgets if an impedance follows it."""
    word = given.get("units", "").lower()
    word = {"meter": "m", "meters": "m", "feet": "ft"}.get(word, word)
    return UNITS_KM.get(word) or next((km for name, km in UNITS_KM.items() if name[:2] == word[:2]), 0)


def _rating_a(amps: float, said: dict[str, str]) -> float:
    """A line's NormAmps, or 0 for the engine's default, which saved models spell out beside EmergAmps."""
    chosen = "normamps" in said and said.get("emergamps", "").rstrip("0").rstrip(".") not in ("6", "600")
    return amps if 0 < amps <= 1e6 and (amps != _DEFAULT_NORMAMPS or chosen) else 0


def _defaulted(said: dict[str, str], by_geometry: bool) -> list[str]:
    names = [] if "length" in said else ["length"]
    if by_geometry or said.keys() & {"rmatrix", "xmatrix"}:
        return names
    if not said.keys() & {"r1", "x1"}:
        return [*names, "impedance"]
    return names if said.keys() & {"r0", "x0"} else [*names, "zero"]


def _finite(values: Any) -> list[float]:
    numbers = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if not all(abs(number) < 1e150 for number in numbers):
        raise ValueError("not a finite number")
    return numbers


def _is_rating(value: float) -> bool:
    return 1e-6 < value < 1e12


def _positive(value: float) -> float:
    if not _is_rating(value):
        raise ValueError("not a rating")
    return value
