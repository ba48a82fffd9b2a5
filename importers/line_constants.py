"""A line's phase matrices from its conductors and their places, for overhead lines and cables alike.

The method is Kersting's: the modified Carson equations, then Kron reduction of neutrals and screens, which
are taken to be earthed at both ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats

EARTH_OHM_M = 100.0
PERMITTIVITY = 2.3  # of cross-linked polyethylene
_COPPER_OHM_M = 2.3715e-8  # at 50 °C
_SOLID_GMR = math.exp(-0.25)  # of a round wire, as a share of its radius
_MU_0_H_KM = 4e-4 * math.pi
_TWO_PI_EPSILON_0_NF_KM = 2 * math.pi * 8.8541878


class GeometryError(ValueError):
    """Dimensions that no line can have. The importer adds the file and the element to the message."""


@dataclass(frozen=True)
class Screen:
    """A cable's concentric neutral or tape as one tube, and the capacitance from the core to it."""

    r_ohm_km: float
    gmr_m: float
    radius_m: float
    c_nf_km: float


@dataclass(frozen=True)
class Conductor:
    """A bare wire, or with a ``screen`` a single-core cable. Make one with the functions below."""

    r_ohm_km: float
    gmr_m: float
    radius_m: float
    screen: Screen | None = None


class Placed(NamedTuple):
    """A conductor in the line's cross-section. A buried one has a height of zero or less."""

    conductor: Conductor
    x_m: float
    height_m: float


class Matrices(NamedTuple):
    """Series impedance and nodal capacitance, with a row for each phase in the order given."""

    z_ohm_km: Complexes
    c_nf_km: Floats


def wire(r_ohm_km: float, gmr_m: float | None = None, radius_m: float | None = None) -> Conductor:
    """A bare wire. If its GMR or its radius is missing or zero, it follows from the other as if solid."""
    gmr_m = gmr_m or (radius_m or 0) * _SOLID_GMR
    radius_m = radius_m or gmr_m / _SOLID_GMR
    _require(0 <= r_ohm_km < math.inf, "A conductor's resistance must be zero or more")
    _require(0 < gmr_m < math.inf and 0 < radius_m < math.inf, "A conductor needs a GMR or a diameter")
    return Conductor(r_ohm_km, gmr_m, radius_m)


def bundle(one: Conductor, count: int, spacing_m: float) -> Conductor:
    """``count`` bare wires of one phase on a circle, each ``spacing_m`` from the next."""
    if count == 1:
        return one
    _require(count > 1 and spacing_m > 0, "A bundle needs a number of wires and their spacing")
    circle_m = spacing_m / (2 * math.sin(math.pi / count))
    return Conductor(
        one.r_ohm_km / count, _ring_m(one.gmr_m, count, circle_m), _ring_m(one.radius_m, count, circle_m)
    )


def concentric_neutral(
    core: Conductor,
    strand: Conductor,
    strands: int,
    diameter_over_neutral_m: float,
    *,
    insulation_diameters_m: tuple[float, float] | None = None,
    permittivity: float = PERMITTIVITY,
) -> Conductor:
    """A cable whose neutral is ``strands`` wires. Without its inner and outer diameters, the insulation
    fills the space from the core to the strands.
    """
    radius_m = diameter_over_neutral_m / 2 - strand.radius_m
    _require(strands >= 1, "A concentric neutral needs at least one strand")
    _require(core.radius_m < radius_m < math.inf, "A cable's neutral must lie outside its core")
    gaps = max(-math.log(strands * strand.radius_m / radius_m) / strands, 0)
    c_nf_km = _coaxial_nf_km(insulation_diameters_m, math.log(radius_m / core.radius_m) + gaps, permittivity)
    gmr_m = _ring_m(strand.gmr_m, strands, radius_m)
    return replace(core, screen=Screen(strand.r_ohm_km / strands, gmr_m, radius_m, c_nf_km))


def tape_shielded(
    core: Conductor,
    diameter_over_tape_m: float,
    thickness_m: float,
    *,
    lap_percent: float = 50,
    tape_ohm_m: float = _COPPER_OHM_M,
    insulation_diameters_m: tuple[float, float] | None = None,
    permittivity: float = PERMITTIVITY,
) -> Conductor:
    """A cable with a tape or a sheath. A tape lapped by half conducts as a tube of its own thickness."""
    radius_m = (diameter_over_tape_m - thickness_m) / 2
    _require(thickness_m > 0 and 0 <= lap_percent < 100, "A tape needs a thickness, and a lap under 100%")
    _require(core.radius_m < radius_m < math.inf, "A cable's tape must lie outside its core")
    area_m2 = math.pi * diameter_over_tape_m * thickness_m * math.sqrt(50 / (100 - lap_percent))
    c_nf_km = _coaxial_nf_km(insulation_diameters_m, math.log(radius_m / core.radius_m), permittivity)
    return replace(core, screen=Screen(1000 * tape_ohm_m / area_m2, radius_m, radius_m, c_nf_km))


def line_constants(
    phases: Sequence[Placed],
    neutrals: Sequence[Placed] = (),
    *,
    frequency_hz: float,
    earth_ohm_m: float = EARTH_OHM_M,
) -> Matrices:
    """The matrices of conductors at known places. Bare wires that are not above ground get no capacitance."""
    placed = [*phases, *neutrals]
    points = np.array([complex(each.x_m, each.height_m) for each in placed])
    apart_m, to_image_m = abs(points[:, None] - points), abs(points[:, None] - points.conj())
    conductors = [each.conductor for each in placed]
    return Matrices(
        _impedance(conductors, len(phases), apart_m, frequency_hz, earth_ohm_m),
        _capacitance(conductors, len(phases), apart_m, to_image_m, points.imag),
    )


def line_constants_by_gmd(
    phases: Sequence[Conductor],
    neutral: Conductor | None = None,
    *,
    between_phases_m: float,
    to_neutral_m: float = 0,
    height_m: float = 10,
    frequency_hz: float,
    earth_ohm_m: float = EARTH_OHM_M,
) -> Matrices:
    """The matrices of a line of which only the geometric mean distances and the mean height are known."""
    conductors = [*phases, neutral] if neutral else list(phases)
    count = len(phases)
    apart_m = np.full((len(conductors), len(conductors)), float(to_neutral_m))
    apart_m[:count, :count] = between_phases_m
    np.fill_diagonal(apart_m, 0)
    to_image_m, heights_m = np.hypot(apart_m, 2 * height_m), np.full(len(conductors), float(height_m))
    return Matrices(
        _impedance(conductors, count, apart_m, frequency_hz, earth_ohm_m),
        _capacitance(conductors, count, apart_m, to_image_m, heights_m),
    )


def sequence_matrices(
    count: int, z1_ohm_km: complex, z0_ohm_km: complex, c1_nf_km: float = 0, c0_nf_km: float = 0
) -> Matrices:
    """The matrices of ``count`` of the phases of a transposed three-phase line."""
    own, every = np.eye(count), np.ones((count, count))
    return Matrices(
        own * complex(z1_ohm_km) + every * (z0_ohm_km - z1_ohm_km) / 3,
        own * c1_nf_km + every * (c0_nf_km - c1_nf_km) / 3,
    )


def _impedance(
    conductors: Sequence[Conductor], phases: int, apart_m: Floats, frequency_hz: float, earth_ohm_m: float
) -> Complexes:
    _require(phases > 0, "A line needs a phase conductor")
    _require(0 < frequency_hz < math.inf, "The frequency must be above zero")
    _require(0 < earth_ohm_m < math.inf, "The earth's resistivity must be above zero")
    reach_m = np.array([each.screen.radius_m if each.screen else each.gmr_m for each in conductors])
    clear = np.eye(len(conductors), dtype=bool) | (apart_m > np.maximum.outer(reach_m, reach_m))
    _require(bool(clear.all() and np.isfinite(apart_m).all()), "Two conductors are in the same place")
    screens = {core: each.screen for core, each in enumerate(conductors) if each.screen}
    metals: list[Conductor | Screen] = [*conductors, *screens.values()]
    axes = [*range(len(conductors)), *screens]
    distance_m = apart_m[np.ix_(axes, axes)]
    np.fill_diagonal(distance_m, [each.gmr_m for each in metals])
    for row, (core, screen) in enumerate(screens.items(), len(conductors)):
        distance_m[row, core] = distance_m[core, row] = screen.radius_m
    return_depth_m = 658.87 * math.sqrt(earth_ohm_m / frequency_hz)
    z = frequency_hz * _MU_0_H_KM * (math.pi / 4 + 1j * np.log(return_depth_m / distance_m))
    z += np.diag([each.r_ohm_km for each in metals])
    kept, earthed = slice(phases), slice(phases, None)
    return z[kept, kept] - z[kept, earthed] @ np.linalg.solve(z[earthed, earthed], z[earthed, kept])


def _capacitance(
    conductors: Sequence[Conductor], phases: int, apart_m: Floats, to_image_m: Floats, heights_m: Floats
) -> Floats:
    """A screen holds its core's whole field. Bare wires see each other and their images in the earth."""
    c = np.diag([each.screen.c_nf_km if each.screen else 0.0 for each in conductors])
    bare = [i for i, each in enumerate(conductors) if not each.screen and heights_m[i] > each.radius_m]
    among = np.ix_(bare, bare)
    distance_m = apart_m[among] + np.diag([conductors[i].radius_m for i in bare])
    potential = np.log(to_image_m[among] / distance_m)
    _require(bool((np.linalg.eigvalsh(potential) > 0).all()), "Two conductors overlap")
    c[among] = _TWO_PI_EPSILON_0_NF_KM * np.linalg.inv(potential)
    return c[:phases, :phases]


def _ring_m(own_m: float, count: int, circle_m: float) -> float:
    """The mean radius of ``count`` wires spread round a circle."""
    return circle_m * (count * own_m / circle_m) ** (1 / count)


def _coaxial_nf_km(diameters_m: tuple[float, float] | None, log_ratio: float, permittivity: float) -> float:
    if diameters_m is not None:
        _require(0 < diameters_m[0] < diameters_m[1], "A cable's insulation needs a thickness")
        log_ratio = math.log(diameters_m[1] / diameters_m[0])
    _require(1 <= permittivity < math.inf, "An insulation's relative permittivity must be 1 or more")
    return _TWO_PI_EPSILON_0_NF_KM * permittivity / log_ratio


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise GeometryError(message)
