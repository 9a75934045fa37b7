"""Products of small complex matrices."""

import numpy as np

from irsdm_core.compiler import inner
from irsdm_core.model.arrays import Array


@inner
def times(left: Array, right: Array) -> Array:
    """left @ right, without BLAS's overhead on tiny matrices."""
    product = np.zeros((left.shape[0], right.shape[1]), np.complex128)
    for row in range(left.shape[0]):
        for shared in range(left.shape[1]):
            factor = left[row, shared]
            for column in range(right.shape[1]):
                product[row, column] += factor * right[shared, column]
    return product


@inner
def times_transposed(left: Array, right: Array) -> Array:
    """left @ rightᵀ."""
    product = np.empty((left.shape[0], right.shape[0]), np.complex128)
    for row in range(left.shape[0]):
        for column in range(right.shape[0]):
            total = 0j
            for shared in range(left.shape[1]):
                total += left[row, shared] * right[column, shared]
            product[row, column] = total
    return product


@inner
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
