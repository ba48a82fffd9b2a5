"""Lines and cables: by sequence values, by a matrix, or by conductors and a spacing."""

import math
from itertools import permutations

import numpy as np

from gridrisk.messages import msg

from .. import line_constants as constants
from ..line_constants import Conductor, GeometryError, Matrices, Placed
from ..windings import phase_name
from .draft import Draft, Row
from .loads import Outlet
from .rates import line_rates
from .records import Record
from .sections import Section

# The order of the phases on a spacing's positions, by CYME's number for it.
_ORDERS = ["".join(each) for count in (1, 2, 3) for each in permutations("ABC", count)]
_POSITIONS = {
    key: order
    for number, order in enumerate(_ORDERS)
    for key in (str(number), order.lower(), f"position{order.lower()}")
}
_NO_CONDUCTOR = ("", "NONE")
_NEGLIGIBLE_OHM_KM = 1e-6
_LUMPED_KM = 0.001


def add_line(draft: Draft, section: Section, line: Record, start: Outlet, end: str) -> str:
    """Add a section's line under the section's id."""
    km, phases = line.number("Length", None) * line.origin.units.length_m / 1000, phase_name(start.phases)
    if not km:
        return draft.add_link(section.id, start.bus, end, phases)
    is_cable = line.kind == "UndergroundLine" or (
        line.kind == "LineConfiguration" and not line.flag("Overhead")
    )
    if line.kind == "OverheadByPhase":
        build = line
    elif line.kind == "OverheadLineUnbalanced" or _names_only_a_matrix(draft, line, is_cable):
        build = draft.model.equipment(line, "LineUnbalanced")
    else:
        build = draft.model.equipment(line, "Cable" if is_cable else "Line")
    conductor = _first_conductor(draft, build) if not is_cable else None
    wired = section.phases if not start.legs or len(section.phases) > 1 else section.phases * 2
    cells = _constants(draft, section.id, build, wired, start)
    count = max(line.number("NumberOfCableInParallel"), 1)
    cells = {name: _in_parallel(name, value, count) for name, value in cells.items()}
    amperes = line.number("Amps") or build.number("Amps") or (conductor.number("Amps") if conductor else 0)
    # A matrix does not say how its line is built, but its capacitance does.
    kind = "cable" if is_cable else None if line.kind == "OverheadLineUnbalanced" else "overhead"
    if kind is None:
        kind = "cable" if 3 * cells["c0_nf_km"] / len(phases) >= 40 else "overhead"
        draft.notes.assume(msg("cyme.kind", column="kind"), kind, "lines", [section.id] * (kind == "cable"))
    cells |= line_rates(draft, section.id, [line, build, conductor], kind, len(phases))
    ends = {"from_bus": start.bus, "to_bus": end, "phases": phases, "length_km": km, "kind": kind}
    return draft.add("lines", section.id, **ends, **cells, rating_a=amperes * count or None)


def add_series_impedance(draft: Draft, device: Record, name: str, start: Outlet, end: str) -> str:
    """A reactor is a short line that never fails. A capacitor is a link, since a fault bypasses it."""
    phases = phase_name(start.phases)
    if device.kind == "SeriesCapacitor":
        draft.notes.warn(msg("cyme.series_capacitor"), ids=device.name)
        return draft.add_link(name, start.bus, end, phases)
    ohm_km = max(draft.model.equipment(device).number("Reactance", None) / _LUMPED_KM, _NEGLIGIBLE_OHM_KM)
    ends = {"from_bus": start.bus, "to_bus": end, "phases": phases, "length_km": _LUMPED_KM}
    return draft.add("lines", name, **ends, **_per_km(1j * ohm_km, 1j * ohm_km), faults_per_km_year=0)


def _names_only_a_matrix(draft: Draft, line: Record, is_cable: bool) -> bool:
    """Converters list lines with matrices among the plain ones."""
    own, name = "CableDB" if is_cable else "LineDB", line.text("EqID")
    return not draft.model.find(own, name) and bool(draft.model.find("LineUnbalancedDB", name))


def _in_parallel(name: str, value: float, count: float) -> float:
    return value / count if name.endswith("_ohm_km") else value * count if name.endswith("_nf_km") else value


def _per_km(z1: complex, z0: complex) -> Row:
    zero = {"r0_ohm_km": z0.real, "x0_ohm_km": z0.imag} if z0 else {}
    return {"r1_ohm_km": z1.real, "x1_ohm_km": z1.imag, **zero}


def _constants(draft: Draft, name: str, build: Record, wired: str, start: Outlet) -> Row:
    """The line's impedances and capacitances. ``wired`` are the model's phases for its conductors."""
    if build.kind in ("LineDB", "CableDB"):
        stated = build.ohms("R1", "X1")
        if (
            stated
            or build.text("PhaseCondID").upper() in (*_NO_CONDUCTOR, "DEFAULT")
            or build.kind == "CableDB"
        ):
            return _by_sequence(draft, name, build)
    by_matrix = build.kind == "LineUnbalancedDB" and any(build.ohms(f"R{p}", f"X{p}") for p in "abc")
    geometry = [build.text(column) for column in (*_CONDUCTOR_COLUMNS, "SpacingID", "ConductorPosition")]
    same = build if build.kind != "OverheadByPhase" else (*geometry, build.text("EarthResistivity"))
    if (key := ("constants", same, wired, start.phases, start.legs)) not in draft.known:
        build.check()
        z, c = _by_matrix(draft, build, wired) if by_matrix else _by_geometry(draft, build, wired)
        # Behind a centre tap the model's phases are the two legs. Elsewhere, some may be dead.
        as_legs = start.legs and len(wired) == len(start.phases)
        kept = np.ix_(*[range(len(wired)) if as_legs else [wired.index(p) for p in start.phases]] * 2)
        label = build.text("EqID") or f"{build.text(f'CondID_{wired[0]}')} on {build.text('SpacingID')}"
        draft.known[key] = draft.codes.cells(label[:200], start.phases, z[kept], c[kept])
    return draft.known[key]


def _nf_km(draft: Draft, record: Record, column: str) -> float:
    """From a susceptance in µS for each km or mile."""
    return record.signed(column) * record.origin.units.per_km * 1000 / (2 * math.pi * draft.frequency_hz)


def _by_sequence(draft: Draft, name: str, build: Record) -> Row:
    z1, z0 = (build.ohms(f"R{sequence}", f"X{sequence}") * build.origin.units.per_km for sequence in "10")
    c1, c0 = _nf_km(draft, build, "B1"), _nf_km(draft, build, "B0")
    if not z1:
        z1 = z0 = 1j * _NEGLIGIBLE_OHM_KM
        draft.notes.warn(msg("cyme.no_impedance"), "lines", name)
    if build.kind == "CableDB" and c1 and not c0:
        c0 = c1
        draft.notes.assume(msg("cyme.c0", column="c0_nf_km"), "c1_nf_km", "lines", name)
    return {**_per_km(z1, z0), "c1_nf_km": c1, "c0_nf_km": c0}


def _by_matrix(draft: Draft, build: Record, wired: str) -> Matrices:
    """A matrix that is written for other phases serves if it has as many."""
    given = "".join(phase for phase in "ABC" if build.ohms(f"R{phase.lower()}", f"X{phase.lower()}"))
    if not set(wired) <= set(given):
        if len(given) != len(set(wired)):
            message = f"The matrix has phases {given}, but a section that uses it has {wired}"
            build.refuse("Ra", message, "Give the section the equipment for its phases")
        wired = wired.translate(str.maketrans("".join(dict.fromkeys(wired)), given))
    z, c = np.zeros((len(wired), len(wired)), complex), np.zeros((len(wired), len(wired)))
    for i, j in np.ndindex(z.shape):
        own, pair = wired[i].lower(), phase_name(wired[i] + wired[j])
        if i == j:
            z[i, j], c[i, j] = build.ohms(f"R{own}", f"X{own}"), _nf_km(draft, build, f"B{own}")
        elif len(pair) == 2:
            z[i, j] = complex(build.signed(f"MutualResistance{pair}"), build.signed(f"MutualReactance{pair}"))
            c[i, j] = _nf_km(draft, build, f"MutualShuntSusceptance{pair}")
    return Matrices(z * complex(build.origin.units.per_km), c)


_CONDUCTOR_COLUMNS = ("PhaseCondID", "CondID_A", "CondID_B", "CondID_C", "CondID_N1", "CondID_N2")


def _first_conductor(draft: Draft, build: Record) -> Record | None:
    """The phase conductor, which has an overhead line's rating and failure rate."""
    names = (
        name for column in _CONDUCTOR_COLUMNS[:4] if (name := build.text(column)).upper() not in _NO_CONDUCTOR
    )
    return draft.model.find("ConductorDB", next(names, ""))


def _by_geometry(draft: Draft, build: Record, wired: str) -> Matrices:
    spacing = draft.model.equipment(build, "Spacing", "SpacingID")
    metres = spacing.origin.units.length_m
    settings = {
        "frequency_hz": draft.frequency_hz,
        "earth_ohm_m": build.number("EarthResistivity") or constants.EARTH_OHM_M,
    }
    try:
        count, apart_m = (
            round(spacing.number("NBConductorsPerPhase")) or 1,
            spacing.number("BundleDistance") * metres,
        )
        columns = ["PhaseCondID" if build.kind == "LineDB" else f"CondID_{phase}" for phase in wired]
        phases = [constants.bundle(_wire(draft, build, column), count, apart_m) for column in columns]
        neutrals = {
            place: _wire(draft, build, column)
            for place, column in (("PosOfNeutralCond", "CondID_N1"), ("PosOfNeutralCond_N2", "CondID_N2"))
            if build.text(column).upper() not in _NO_CONDUCTOR
        }
        if spacing.number("GMDPh-Ph") + spacing.number("GMDPh-N") and not spacing.signed("PosOfCond1_Y"):
            return constants.line_constants_by_gmd(
                phases,
                next(iter(neutrals.values()), None),
                between_phases_m=spacing.number("GMDPh-Ph") * metres,
                to_neutral_m=spacing.number("GMDPh-N") * metres,
                height_m=spacing.number("AvgPhCondHeight") * metres or 10,
                **settings,
            )
        order = build.code("ConductorPosition", _POSITIONS, "")
        by_order = set(wired) <= set(order) and len(set(wired)) == len(wired)
        places = [
            f"PosOfCond{1 + (order.index(phase) if by_order else at)}" for at, phase in enumerate(wired)
        ]
        return constants.line_constants(
            [_placed(spacing, place, each) for place, each in zip(places, phases, strict=True)],
            [_placed(spacing, place, each) for place, each in neutrals.items()],
            **settings,
        )
    except GeometryError as error:
        build.refuse("SpacingID", str(error), "Correct the spacing or the conductors")


def _wire(draft: Draft, build: Record, column: str) -> Conductor:
    if build.text(column).upper() in _NO_CONDUCTOR:
        build.refuse(column, "A phase of the section has no conductor", "Name one, or correct the phases")
    record = draft.model.equipment(build, "Conductor", column)
    units = record.origin.units
    gmr_m, radius_m = (
        record.number("GMR") * units.diameter_m,
        record.number("Diameter") * units.diameter_m / 2,
    )
    return constants.wire(record.number("R25", None) * units.per_km, gmr_m, radius_m)


def _placed(spacing: Record, place: str, conductor: Conductor) -> Placed:
    x, y = (spacing.signed(f"{place}_{axis}", None) * spacing.origin.units.length_m for axis in "XY")
    return Placed(conductor, x, y)
