"""Complex 2 × 2 matrices as tuples, row by row, which stay in the processor's registers."""

import math

from irsdm_core.compiler import inner
from irsdm_core.model.arrays import Array

Square = tuple[complex, complex, complex, complex]
IDENTITY: Square = (1 + 0j, 0j, 0j, 1 + 0j)
ZERO: Square = (0j, 0j, 0j, 0j)


@inner
def read(values: Array, at: int) -> Square:
    """From eight real numbers."""
    return (
        complex(values[at], values[at + 1]),
        complex(values[at + 2], values[at + 3]),
        complex(values[at + 4], values[at + 5]),
        complex(values[at + 6], values[at + 7]),
    )


@inner
def write(values: Array, at: int, matrix: Square) -> None:
    for entry in range(4):
        values[at + 2 * entry], values[at + 2 * entry + 1] = matrix[entry].real, matrix[entry].imag


@inner
def mul(a: Square, b: Square) -> Square:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inner
def add(a: Square, factor: float, b: Square) -> Square:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@inner
def adj(a: Square) -> Square:
    return a[0].conjugate(), a[2].conjugate(), a[1].conjugate(), a[3].conjugate()


@inner
def gram(a: Square) -> Square:
    return mul(a, adj(a))


@inner
def root(a: Square) -> Square:
    """The lower Cholesky factor; it holds NaN unless the matrix is positive definite."""
    first = math.sqrt(a[0].real) if a[0].real > 0 else math.nan
    below = a[2] * (1 / first)
    rest = a[3].real - (below.real**2 + below.imag**2)
    return complex(first), 0j, below, complex(math.sqrt(rest) if rest > 0 else math.nan)


@inner
def invert_root(a: Square) -> Square:
    first, last = 1 / a[0].real, 1 / a[3].real
    return complex(first), 0j, -a[2] * (first * last), complex(last)
