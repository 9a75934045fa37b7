"""Small complex products, without the overhead that BLAS has at these sizes."""

from irsdm_core.compiler import inner
from irsdm_core.model.arrays import Array


@inner
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inner
def scaled(factor: float, value: complex) -> complex:
    """Numba would make the factor complex first."""
    return complex(factor * value.real, factor * value.imag)


@inner
def overlap(left: Array, first: int, right: Array, second: int) -> complex:
    """left[first]ᴴ right[second]."""
    total = 0j
    for at in range(left.shape[1]):
        total += left[first, at].conjugate() * right[second, at]
    return total


@inner
def add_row(target: Array, row: int, factor: complex, source: Array, other: int) -> None:
    """target[row] += factor · source[other]."""
    for at in range(target.shape[1]):
        target[row, at] += factor * source[other, at]


@inner
def scale_row(target: Array, row: int, factor: float, source: Array) -> None:
    """target[row] = factor · source[row]."""
    for at in range(target.shape[1]):
        target[row, at] = scaled(factor, source[row, at])


@inner
def apply(channel: Array, weights: Array, heard: Array) -> None:
    """heard[column, row] = channel[row] · weights[column]."""
    for column in range(len(weights)):
        for row in range(len(channel)):
            total = 0j
            for at in range(weights.shape[1]):
                total += channel[row, at] * weights[column, at]
            heard[column, row] = total


@inner
def add_back(channel: Array, in_heard: Array, in_weights: Array) -> None:
    """Add the gradient of `apply` in the weights."""
    for column in range(len(in_weights)):
        for row in range(len(channel)):
            factor = in_heard[column, row]
            for at in range(in_weights.shape[1]):
                in_weights[column, at] += factor * channel[row, at].conjugate()
