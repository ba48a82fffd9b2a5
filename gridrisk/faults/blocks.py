"""3 × 3 complex matrices and vectors of three phases, for compiled code.

They are tuples, row after row, since a kernel cannot allocate arrays.
"""

import numpy as np

from gridrisk.arrays import Complexes
from gridrisk.compiled import part, routine

Vector = tuple[complex, complex, complex]
Block = tuple[complex, complex, complex, complex, complex, complex, complex, complex, complex]

NOTHING: Vector = (0j, 0j, 0j)
ZERO: Block = (0j, 0j, 0j, 0j, 0j, 0j, 0j, 0j, 0j)
ONE: Block = (1 + 0j, 0j, 0j, 0j, 1 + 0j, 0j, 0j, 0j, 1 + 0j)


@part
def squared(value: complex) -> float:
    """The square of the magnitude."""
    return value.real * value.real + value.imag * value.imag


@part
def reciprocal(value: complex) -> complex:
    """1 / value, without the checks of a complex division."""
    scale = 1 / squared(value)
    return complex(value.real * scale, -value.imag * scale)


@part
def vector(table: Complexes, row: int) -> Vector:
    """One row of ``[row, phase]``."""
    at = np.uint64(row)  # unsigned indices spare numba its check for negative ones
    return table[at, 0], table[at, 1], table[at, 2]


@part
def put_vector(table: Complexes, row: int, v: Vector) -> None:
    """Write one row of ``[row, phase]``."""
    at = np.uint64(row)
    table[at, 0], table[at, 1], table[at, 2] = v


@part
def block(table: Complexes, row: int) -> Block:
    """One matrix of ``[row, phase, phase]``."""
    m = table[np.uint64(row)]
    return m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2], m[2, 0], m[2, 1], m[2, 2]


@part
def put(table: Complexes, row: int, a: Block) -> None:
    """Write one matrix of ``[row, phase, phase]``."""
    m = table[np.uint64(row)]
    m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2], m[2, 0], m[2, 1], m[2, 2] = a


@part
def dot(u: Vector, v: Vector) -> complex:
    """uᵀ·v, with no conjugate."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@part
def added(u: Vector, k: float, v: Vector) -> Vector:
    """u + k·v for a real k."""
    return (
        complex(u[0].real + k * v[0].real, u[0].imag + k * v[0].imag),
        complex(u[1].real + k * v[1].real, u[1].imag + k * v[1].imag),
        complex(u[2].real + k * v[2].real, u[2].imag + k * v[2].imag),
    )


@part
def plus(a: Block, k: float, b: Block) -> Block:
    """A + k·B for a real k."""
    return added(a[:3], k, b[:3]) + added(a[3:6], k, b[3:6]) + added(a[6:], k, b[6:])


@part
def applied(a: Block, v: Vector) -> Vector:
    """A·v."""
    return dot(a[:3], v), dot(a[3:6], v), dot(a[6:], v)


@part
def transposed(a: Block) -> Block:
    """Aᵀ."""
    return a[0], a[3], a[6], a[1], a[4], a[7], a[2], a[5], a[8]


@part
def times(a: Block, b: Block) -> Block:
    """A·B."""
    columns = transposed(b)
    return applied(columns, a[:3]) + applied(columns, a[3:6]) + applied(columns, a[6:])


@part
def determinant(a: Block) -> complex:
    """det A."""
    return dot(a[:3], (a[4] * a[8] - a[5] * a[7], a[5] * a[6] - a[3] * a[8], a[3] * a[7] - a[4] * a[6]))


@routine
def inverse(a: Block) -> Block:
    """A⁻¹, by Gauss-Jordan elimination with pivoting.

    Cofactors would lose all precision in an unearthed system, where one sequence dwarfs the others.
    """
    rows, other = a, ONE
    for column in range(3):
        # The rows still to be used stand first. Bring the largest to the top, use it, and put it last.
        if column < 2 and squared(rows[3 + column]) > squared(rows[column]):
            rows, other = _second_first(rows), _second_first(other)
        if column < 1 and squared(rows[6]) > squared(rows[0]):
            rows, other = _third_first(rows), _third_first(other)
        scale = reciprocal(rows[column])
        second, third = rows[3 + column] * scale, rows[6 + column] * scale
        rows, other = _reduced(rows, scale, second, third), _reduced(other, scale, second, third)
    return other


@part
def _second_first(a: Block) -> Block:
    return a[3:6] + a[:3] + a[6:]


@part
def _third_first(a: Block) -> Block:
    return a[6:] + a[:6]


@part
def _reduced(a: Block, scale: complex, second: complex, third: complex) -> Block:
    """The second and third rows less these multiples of the first, then the first times ``scale``."""
    upper = a[3] - second * a[0], a[4] - second * a[1], a[5] - second * a[2]
    lower = a[6] - third * a[0], a[7] - third * a[1], a[8] - third * a[2]
    first = scale * a[0], scale * a[1], scale * a[2]
    return upper + lower + first


@part
def largest(v: Vector) -> float:
    """The largest of the three magnitudes."""
    return np.sqrt(max(squared(v[0]), squared(v[1]), squared(v[2])))
