"""Rows of the table ``windings`` for single-phase units and banks of them, and their row in ``transformers``.

A ``Unit`` is one core with its coils. ``single_phase``, ``centre_tapped`` and ``bank`` make the usual ones; a
format that names its tanks' terminals makes ``Unit`` and ``Coil`` itself.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.network.notation import VectorGroup
from gridrisk.network.plant import EARTH, NEUTRAL, TERMINALS

_ROOT3 = math.sqrt(3)
_BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
_NEXT = {"A": "B", "B": "C", "C": "A"}
_PREVIOUS = {after: before for before, after in _NEXT.items()}


@dataclass(frozen=True)
class Coil:
    """A coil from its polarity mark to its other end, with its voltage at its tap."""

    start: str
    end: str
    kv: float


@dataclass(frozen=True)
class Unit:
    """A core with two or three coils, the high side's first.

    ``z_percent`` is on ``kva``, between the coils 1-2, or 1-2, 1-3 and 2-3.
    """

    coils: tuple[Coil, ...]
    kva: float
    z_percent: tuple[complex, ...]

    @property
    def legs_percent(self) -> tuple[complex, ...]:
        """Each coil's leg of the star of leakage impedances."""
        return leakage_legs(self.z_percent)


def leakage_legs(pairs: Sequence[complex]) -> tuple[complex, ...]:
    """The star that has these impedances between windings 1-2, or 1-2, 1-3 and 2-3. A leg may be negative."""
    if len(pairs) == 1:
        return (pairs[0] / 2,) * 2
    return tuple(sum(pairs) / 2 - opposite for opposite in reversed(pairs))


def phase_name(phases: Sequence[str]) -> str:
    """Phases in any order, as the tables spell them."""
    return "".join(sorted(set(phases))).replace("AC", "CA")


def coil_on(side: str, phases: str, bus_kv: float) -> Coil:
    """A coil at the bus's nominal voltage, from one phase to earth or between two. ``side`` is hv or lv."""
    if len(phases) == 1:
        return Coil(f"{side}.{phases}", EARTH, bus_kv / _ROOT3)
    return Coil(f"{side}.{phases[0]}", f"{side}.{phases[1]}", bus_kv)


def single_phase(high: Coil, low: Coil, kva: float, z_percent: complex) -> Unit:
    """A unit with two coils."""
    return Unit((high, low), kva, (z_percent,))


def centre_tapped(high: Coil, leg_kv: float, kva: float, z_percent: complex, legs: str = "AB") -> Unit:
    """A unit whose low side is earthed at its middle. ``z_percent`` is that of the whole winding.

    The halves are interlaced: the legs are 0.5 R + j0.8 X for the primary, and R + j0.4 X for each half.
    """
    primary = complex(0.5 * z_percent.real, 0.8 * z_percent.imag)
    half = complex(z_percent.real, 0.4 * z_percent.imag)
    halves = Coil(f"lv.{legs[0]}", EARTH, leg_kv), Coil(EARTH, f"lv.{legs[1]}", leg_kv)
    return Unit((high, *halves), kva, (primary + half, primary + half, 2 * half))


def bank(
    connections: tuple[str, str],
    kv: tuple[float, float],
    units: Mapping[str, tuple[float, complex]],
    low_side_leads: bool = False,
) -> list[Unit]:
    """Single-phase units in a bank, which is open if there are two.

    ``connections`` are the high and low side's: ``YN`` (earthed), ``Y`` or ``D``. ``kv`` is line to line.
    ``units`` has each one's kVA and percent impedance, under the phase at which its coils start. Between a
    wye and a delta the low side lags by 30°, unless it leads.
    """
    high, low = connections
    backward = ("D" in connections and high != low) and (high == "D") != low_side_leads
    other = _PREVIOUS if backward else _NEXT

    def coil(side: str, connection: str, line_kv: float, phase: str) -> Coil:
        if connection == "D":
            return coil_on(side, phase + other[phase], line_kv)
        # The neutral's impedance is in the low side's star point if both are earthed.
        earthed = EARTH if side == "hv" and low == "YN" else NEUTRAL
        return Coil(f"{side}.{phase}", earthed if connection == "YN" else f"{side} star", line_kv / _ROOT3)

    return [
        single_phase(coil("hv", high, kv[0], phase), coil("lv", low, kv[1], phase), kva, z_percent)
        for phase, (kva, z_percent) in units.items()
    ]


def three_phase(group: VectorGroup, kv: tuple[float, float], kva: float, z_percent: complex) -> list[Unit]:
    """A vector group of stars and deltas as three units, for an impedance that only ``windings`` can hold."""
    units = bank((group.hv, group.lv), kv, dict.fromkeys("ABC", (kva / 3, z_percent)))
    # Moving the low side on by one phase adds four hours, and turning its coils round adds six.
    turned = (group.clock - group.clock % 2) % 4 == 2
    moved = (group.clock - group.clock % 2 - 6 * turned) % 12 // 4
    names = {f"lv.{phase}": f"lv.{'ABC'[(number - moved) % 3]}" for number, phase in enumerate("ABC")}

    def shifted(coil: Coil) -> Coil:
        start, end = (names.get(each, each) for each in (coil.start, coil.end))
        return Coil(end, start, coil.kv) if turned else Coil(start, end, coil.kv)

    return [Unit((unit.coils[0], shifted(unit.coils[1])), unit.kva, unit.z_percent) for unit in units]


def winding_rows(transformer: str, units: Sequence[Unit]) -> list[dict[str, Any]]:
    """The rows of ``windings``."""
    return [
        {"transformer": transformer, "core": str(core), "start": coil.start, "end": coil.end, "kv": coil.kv}
        | {"kva": unit.kva, "r_percent": leg.real, "x_percent": leg.imag}
        for core, unit in enumerate(units, 1)
        for coil, leg in zip(unit.coils, unit.legs_percent, strict=True)
    ]


def transformer_cells(units: Sequence[Unit]) -> dict[str, Any]:
    """What protection and failures need: ``kva``, the impedance, ``phases`` and ``vector_group``."""
    kva = sum(unit.kva for unit in units)
    z = sum(_through_percent(unit) * unit.kva for unit in units) / kva
    phases = phases_on("hv", units)
    group = "YNyn0"
    if phases == "ABC":
        high, low, clock = _letters("hv", units), _letters("lv", units), _clock(units)
        # A bank that no group describes gets the nearest one that can be wound.
        if clock % 2 != ((high == "D") != (low == "D")):
            low = "YN" if low == "D" else "D"
        group = f"{high}{low.lower()}{clock}"
    z_percent = min(max(abs(z), 1e-4), 100)
    cells = {"kva": kva, "z_percent": z_percent, "r_percent": min(max(z.real, 0), z_percent)}
    return cells | {"phases": phases, "vector_group": group}


def phases_on(side: str, units: Sequence[Unit]) -> str:
    """The phases of one side at which coils end."""
    ends = {end for unit in units for coil in unit.coils for end in (coil.start, coil.end)}
    return phase_name([phase for phase in "ABC" if f"{side}.{phase}" in ends])


def _through_percent(unit: Unit) -> complex:
    """From the high side to the whole of the low side."""
    first, *others = unit.legs_percent
    halves = len(others) == 2 and all(
        coil.start.startswith("lv.") or coil.end.startswith("lv.") for coil in unit.coils[1:]
    )
    return first + sum(others) / 4 if halves else unit.z_percent[0]


def _letters(side: str, units: Sequence[Unit]) -> str:
    own = {f"{side}.{phase}" for phase in "ABC"}
    coils = [{coil.start, coil.end} for unit in units for coil in unit.coils if {coil.start, coil.end} & own]
    if any(ends <= own for ends in coils):
        return "D"
    return "YN" if any(ends & {EARTH, NEUTRAL} for ends in coils) else "Y"


def _clock(units: Sequence[Unit]) -> int:
    """From the low side's voltages with no load: every coil has its core's voltage per turn."""
    coils = [(core, coil) for core, unit in enumerate(units) for coil in unit.coils]
    ends = (end for _, coil in coils for end in (coil.start, coil.end))
    nodes = list(dict.fromkeys([*TERMINALS, EARTH, NEUTRAL, *ends]))
    equations = np.zeros((len(coils), len(nodes) + len(units)))
    for row, (core, coil) in zip(equations, coils, strict=True):
        row[nodes.index(coil.start)] += 1
        row[nodes.index(coil.end)] -= 1
        row[len(nodes) + core] = -coil.kv / units[core].coils[0].kv
    unknown = np.delete(equations, [0, 1, 2, 6, 7], axis=1)
    low = np.linalg.lstsq(unknown, -equations[:, :3] @ _BALANCED, rcond=None)[0][:3]
    return round(-math.degrees(cmath.phase(low @ _BALANCED.conj())) / 30) % 12
