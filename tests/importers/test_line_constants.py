"""Line constants against the IEEE 13-node feeder's published matrices, and against OpenDSS."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk_importers.line_constants import (
    GeometryError,
    Placed,
    bundle,
    concentric_neutral,
    line_constants,
    line_constants_by_gmd,
    sequence_matrices,
    tape_shielded,
    wire,
)

MILE, FOOT, INCH = 1.609344, 0.3048, 0.0254


def listed(ohm_mile, gmr_ft, diameter_in):
    return wire(ohm_mile / MILE, gmr_ft * FOOT, diameter_in * INCH / 2)


def at(conductor, x_ft, height_ft):
    return Placed(conductor, x_ft * FOOT, height_ft * FOOT)


ACSR_556, ACSR_4_0 = listed(0.1859, 0.0313, 0.927), listed(0.592, 0.00814, 0.563)
CN_250 = concentric_neutral(listed(0.41, 0.0171, 0.567), listed(14.8722, 0.00208, 0.0641), 13, 1.29 * INCH)
TAPE_1_0 = tape_shielded(listed(0.97, 0.0111, 0.368), 0.88 * INCH, 0.005 * INCH)
# The lower triangles, in Ω/mile and µS/mile. The susceptance of 607 is by Kersting's formula, by hand; the
# feeder lists 0.4% less. His permittivity of air is 0.35% under the true one.
PUBLISHED = {
    "601": (
        [at(ACSR_556, 2.5, 28), at(ACSR_556, 0, 28), at(ACSR_556, 7, 28)],
        [at(ACSR_4_0, 4, 24)],
        [
            0.3465 + 1.0179j,
            0.156 + 0.5017j,
            0.3375 + 1.0478j,
            0.158 + 0.4236j,
            0.1535 + 0.3849j,
            0.3414 + 1.0348j,
        ],
        [6.2998, -1.9958, 5.9597, -1.2595, -0.7417, 5.6386],
    ),
    "606": (
        [at(CN_250, x, -4) for x in (0, 0.5, 1)],
        [],
        [
            0.7982 + 0.4463j,
            0.3192 + 0.0328j,
            0.7891 + 0.4041j,
            0.2849 - 0.0143j,
            0.3192 + 0.0328j,
            0.7982 + 0.4463j,
        ],
        [96.8897, 0, 96.8897, 0, 0, 96.8897],
    ),
    "607": (
        [at(TAPE_1_0, 0, -4)],
        [at(listed(0.607, 0.01113, 0.368), 1 / 12, -4)],
        [1.3425 + 0.5124j],
        [89.3179],
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_ieee_13_node_configurations(name):
    phases, neutrals, z_ohm_mile, b_us_mile = PUBLISHED[name]
    z, c = line_constants(phases, neutrals, frequency_hz=60)
    lower = np.tril_indices(len(phases))
    assert z[lower] * MILE == pytest.approx(z_ohm_mile, abs=5e-4)
    assert c[lower] * 0.12 * math.pi * MILE == pytest.approx(b_us_mile, rel=5e-3)


WIRE = "runits=km rac=0.3 gmrunits=m gmrac=0.005 radunits=m radius=0.007"
INSULATION = "epsr=2.5 inslayer=0.005 diains=0.026 diacable=0.033"
CORE, LAYER = wire(0.3, 0.005, 0.007), {"insulation_diameters_m": (0.016, 0.026), "permittivity": 2.5}
IN_OPENDSS = {
    "wire": ("wiredata", "", CORE, [(-1, 9), (0.2, 10), (1, 9), (0, 7)]),
    "cncable": (
        "cndata",
        f"{INSULATION} k=12 diastrand=0.002 gmrstrand=0.00078 rstrand=6",
        concentric_neutral(CORE, wire(6, 0.00078, 0.001), 12, 0.033, **LAYER),
        [(0, -1), (0.1, -1), (0.25, -1)],
    ),
    "tscable": (
        "tsdata",
        f"{INSULATION} diashield=0.029 tapelayer=0.0002 tapelap=20",
        tape_shielded(CORE, 0.029, 0.0002, lap_percent=20, **LAYER),
        [(0, -1), (0.1, -1), (0.25, -1)],
    ),
}


@pytest.mark.parametrize(("frequency_hz", "earth_ohm_m"), [(60, 100), (50, 2000)])
@pytest.mark.parametrize("kind", IN_OPENDSS)
def test_against_opendss(kind, frequency_hz, earth_ohm_m):
    dss = pytest.importorskip("opendssdirect").NewContext()
    data, more, conductor, places = IN_OPENDSS[kind]
    conds = " ".join(f"cond={i} {kind}=w x={x} h={h} units=m" for i, (x, h) in enumerate(places, 1))
    dss.Commands(f"""set defaultbasefrequency={frequency_hz}
        new circuit.c
        set earthmodel=carson
        new {data}.w {WIRE} {more}
        new linegeometry.g nconds={len(places)} nphases=3 {conds} reduce=yes
        new line.l bus1=sourcebus bus2=b rho={earth_ohm_m} geometry=g length=1 units=km
        solve""")
    dss.Lines.Name("l")
    placed = [Placed(conductor, *each) for each in places]
    z, c = line_constants(placed[:3], placed[3:], frequency_hz=frequency_hz, earth_ohm_m=earth_ohm_m)
    expected = np.array(dss.Lines.RMatrix()) + 1j * np.array(dss.Lines.XMatrix())
    assert z.ravel() == pytest.approx(expected, rel=1e-3)
    assert c.ravel() == pytest.approx(dss.Lines.CMatrix(), rel=1e-3)


def test_mean_distances_give_the_textbook_positive_sequence():
    z, c = line_constants_by_gmd([CORE] * 3, CORE, between_phases_m=1.2, to_neutral_m=1.5, frequency_hz=50)
    assert z[0, 0] - z[0, 1] == pytest.approx(0.3 + 0.02j * math.pi * math.log(1.2 / 0.005))
    assert c[0, 0] - c[0, 1] == pytest.approx(55.63 / math.log(1.2 / 0.007), rel=1e-3)


def test_a_bundle_of_two():
    two = bundle(CORE, 2, 0.4)
    assert (two.r_ohm_km, two.gmr_m) == pytest.approx((0.15, math.sqrt(0.005 * 0.4)))


def test_sequence_values_come_back_from_their_matrices():
    z, c = sequence_matrices(3, 1 + 2j, 4 + 8j, 10, 4)
    assert (z[0, 0] - z[0, 1], z[0].sum(), c[0, 0] - c[0, 1], c[0].sum()) == (1 + 2j, 4 + 8j, 10, 4)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(20, 40)), min_size=4, max_size=6, unique=True))
def test_any_line_is_passive_and_follows_the_order_of_its_phases(places):
    placed = [Placed(CORE, x / 4, height / 4) for x, height in places]
    z, c = line_constants(placed[:3], placed[3:], frequency_hz=50)
    assert all(np.linalg.eigvalsh(each).min() > 0 for each in (z.real, z.imag, c))
    assert line_constants(placed[2::-1], placed[3:], frequency_hz=50).z_ohm_km == pytest.approx(z[::-1, ::-1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wire(0.3), "GMR or a diameter"),
        (lambda: wire(math.nan, 0.01), "resistance"),
        (lambda: tape_shielded(CORE, 0.01, 0.001), "outside its core"),
        (lambda: line_constants([Placed(CORE, 0, 9)] * 2, frequency_hz=50), "same place"),
        (lambda: line_constants([Placed(CORE, 0, 9)], frequency_hz=50, earth_ohm_m=0), "resistivity"),
    ],
)
def test_impossible_dimensions_are_refused(make, message):
    with pytest.raises(GeometryError, match=message):
        make()
