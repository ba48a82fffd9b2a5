"""The matrices of a line that is given per unit of length, or by its wires and their places."""

import math
from dataclasses import dataclass

import numpy as np

from .. import line_constants as constants
from ..line_constants import Conductor, GeometryError, Matrices, Placed
from .document import Item
from .wiring import conductors

PER_LENGTH = ("PerLengthPhaseImpedance", "PerLengthSequenceImpedance")
SPACINGS = ("WireSpacingInfo", "WireSpacing", "WireAssembly", "WireAssemblyInfo")
_CABLES = ("ConcentricNeutralCableInfo", "TapeShieldCableInfo", "CableInfo")
WIRES = ("OverheadWireInfo", "WireInfo", *_CABLES)
_MOST_CONDUCTORS = 24


@dataclass(frozen=True)
class Strand:
    """One conductor of a line: its phase or N, and its wire if the line names one."""

    phase: str
    wire: Item | None


def strands_of(line: Item, terminal: Item) -> tuple[Strand, ...]:
    """The line's conductors in the order of its matrix or spacing. Three phases need no listing."""
    wire = next(iter(line.described_by(*WIRES)), None)
    parts = sorted(line.linked("ACLineSegmentPhase"), key=lambda each: each.number("sequenceNumber", 0))
    strands = [
        Strand(phase, next(iter(part.described_by(*WIRES)), wire))
        for part in parts
        for phase in conductors(part, "phase")
    ]
    phases = [each.phase for each in strands if each.phase != "N"]
    if len(set(phases)) < len(phases):
        raise line.flaw(None, "It has the same phase twice", "Give each circuit as a line of its own")
    unlisted = "" if phases else conductors(terminal, "phases").replace("N", "") or "ABC"
    return (*(Strand(phase, wire) for phase in unlisted), *strands)


def phase_matrices(code: Item, strands: tuple[Strand, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Ohms and siemens for each unit of length, with the neutrals reduced out."""
    entries = code.linked("PhaseImpedanceData")
    size = round(code.positive("conductorCount", default=(math.sqrt(8 * len(entries) + 1) - 1) / 2))
    if not 0 < size <= _MOST_CONDUCTORS:
        raise code.flaw("conductorCount", f"A matrix of {size} conductors cannot be read")
    z, b = np.full((size, size), np.nan, complex), np.zeros((size, size))
    by_columns = [(row, column) for column in range(size) for row in range(column, size)]
    for entry in entries:
        row, column = round(entry.number("row", 0)) - 1, round(entry.number("column", 0)) - 1
        if row < 0 and 0 < (number := round(entry.number("sequenceNumber", 0))) <= len(by_columns):
            row, column = by_columns[number - 1]
        if not (0 <= row < size and 0 <= column < size):
            raise entry.flaw("row", f"The entry lies outside a matrix of {size} conductors")
        z[row, column] = z[column, row] = complex(entry.needed("r"), entry.needed("x"))
        b[row, column] = b[column, row] = entry.number("b", 0)
    if np.isnan(z).any():
        raise code.flaw(None, f"Some entries of its matrix of {size} conductors are missing")
    kept = _rows(code, size, strands)
    earthed = [row for row in range(size) if row not in kept] if size != 3 or len(strands) == 3 else []
    reduced = z[np.ix_(kept, kept)]
    if earthed:
        reduced -= (
            z[np.ix_(kept, earthed)] @ np.linalg.pinv(z[np.ix_(earthed, earthed)]) @ z[np.ix_(earthed, kept)]
        )
    return reduced, b[np.ix_(kept, kept)]


def _rows(code: Item, size: int, strands: tuple[Strand, ...]) -> list[int]:
    """The matrix's row for each phase. It may leave the neutral out, or be a three-phase line's."""
    phases = [each.phase for each in strands if each.phase != "N"]
    if size == len(strands):
        return [row for row, each in enumerate(strands) if each.phase != "N"]
    if size < len(phases):
        raise code.flaw("conductorCount", f"A line with {len(phases)} phases uses this matrix of {size}")
    return ["ABC".index(each) for each in phases] if size == 3 > len(phases) else list(range(len(phases)))


def geometry(spacing: Item, strands: tuple[Strand, ...], hertz: float) -> tuple[Matrices, str, float]:
    """The matrices, the line's kind and the rating of its weakest phase wire."""
    places = sorted(spacing.linked("WirePosition"), key=lambda each: each.number("sequenceNumber", 0))
    if len(places) > _MOST_CONDUCTORS:
        raise spacing.flaw(None, f"A spacing of {len(places)} conductors cannot be read")
    phases = [each.phase for each in strands if each.phase != "N"]
    named = [conductors(each, "phase") for each in places]
    if not set(phases) <= set(named):
        named = [each.phase for each in strands] + ["N"] * len(places)
    wires = {each.phase: each.wire for each in strands}
    neutral_wires = iter([each.wire for each in strands if each.phase == "N"])
    placed: dict[str, tuple[Item, Placed]] = {}
    neutrals = []
    for phase, place in zip(named, places, strict=False):
        listed = next(neutral_wires, None) if phase == "N" else wires.get(phase)
        if wire := next(iter(place.described_by(*WIRES)), listed):
            at = Placed(_conductor(wire, spacing), place.needed("xCoord"), place.needed("yCoord"))
            if phase == "N":
                neutrals.append(at)
            else:
                placed[phase] = wire, at
    if lacking := [each for each in phases if each not in placed]:
        raise spacing.flaw(None, f"A line that uses it has no wire or no place for phase {lacking[0]}")
    try:
        matrices = constants.line_constants(
            [placed[each][1] for each in phases], neutrals, frequency_hz=hertz
        )
    except GeometryError as error:
        raise spacing.flaw(None, str(error)) from None
    wire, at = placed[phases[0]]
    buried = wire.kind in _CABLES or spacing.flag("isCable") or at.height_m < 0
    kind = "cable" if buried else "covered" if wire.flag("insulated") else "overhead"
    return matrices, kind, min(placed[each][0].positive("ratedCurrent") for each in phases)


def _conductor(wire: Item, spacing: Item) -> Conductor:
    """Dimensions are in metres and resistances in Ω/m, in every dialect."""
    if math.isnan(r_ohm_m := wire.positive("rAC25", "rAC50", "rAC75", "rDC20")):
        raise wire.flaw("rAC25", "The wire has no resistance")
    inner, outer = wire.positive("diameterOverCore"), wire.positive("diameterOverInsulation")
    diameters = (inner, outer) if inner < outer else None
    permittivity = wire.positive("relativePermittivity", default=constants.PERMITTIVITY)
    try:
        core = constants.wire(1000 * r_ohm_m, wire.number("gmr", 0), wire.number("radius", 0))
        if wire.kind == "ConcentricNeutralCableInfo":
            sizes = wire.number("neutralStrandGmr", 0), wire.number("neutralStrandRadius", 0)
            return constants.concentric_neutral(
                core,
                constants.wire(1000 * wire.needed("neutralStrandRDC20"), *sizes),
                round(min(wire.needed("neutralStrandCount"), 1000)),
                wire.needed("diameterOverNeutral"),
                insulation_diameters_m=diameters,
                permittivity=permittivity,
            )
        if wire.kind == "TapeShieldCableInfo":
            return constants.tape_shielded(
                core,
                wire.needed("diameterOverScreen") + 2 * wire.needed("tapeThickness"),
                wire.needed("tapeThickness"),
                lap_percent=wire.number("tapeLap", 50),
                insulation_diameters_m=diameters,
                permittivity=permittivity,
            )
        count = round(min(spacing.positive("phaseWireCount", default=1), _MOST_CONDUCTORS))
        return constants.bundle(core, count, spacing.number("phaseWireSpacing", 0))
    except GeometryError as error:
        raise wire.flaw(None, str(error)) from None
