"""Array types, and the linear algebra that the model and the solvers share."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from irsdm_core.errors import InputError

Array = NDArray[Any]

NULL_TOLERANCE = 1e-9
_ROUNDING = 1e-13


class Factors(NamedTuple):
    """A matrix as `left @ right`, where `right` has orthonormal rows, strongest first."""

    left: Array
    right: Array
    singular_values: Array

    @property
    def rank(self) -> int:
        return len(self.singular_values)


def adjoint(matrix: Array) -> Array:
    """The conjugate transpose of a matrix, or of each matrix in a stack."""
    return matrix.conj().swapaxes(-1, -2)


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Circular Gaussian entries of unit variance."""
    return np.asarray(rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5))


def total_power(matrix: Array) -> float:
    """The sum of the entries' squared moduli."""
    return float(np.vdot(matrix, matrix).real)


def norm(matrix: Array) -> float:
    """As `np.linalg.norm`, in a fraction of its time on small arrays."""
    return math.sqrt(total_power(matrix))


def factorise(matrix: Array) -> Factors:
    """A thin factorisation that drops only rounding noise. Rank one takes no SVD."""
    direction = matrix[0] if matrix[0].any() else matrix[np.abs(matrix).sum(axis=1).argmax()]
    length = norm(direction)
    if length == 0:
        return Factors(matrix[:, :0], matrix[:0], np.zeros(0))
    right = direction / length
    left = matrix @ right.conj()
    size = norm(left)
    # In slices, so that a large surface's residual stays in the processor's cache.
    rows = max(1, 16_384 // matrix.shape[1])
    if all(
        norm(matrix[at : at + rows] - left[at : at + rows, None] * right) <= _ROUNDING * size
        for at in range(0, len(matrix), rows)
    ):
        return Factors(left[:, None], right[None], np.array([size]))
    columns, values, rows_h = np.linalg.svd(matrix, full_matrices=False)
    rank = int(np.sum(values > _ROUNDING * values[0]))
    return Factors(columns[:, :rank] * values[:rank], rows_h[:rank], values[:rank])


def row_space(blocks: list[Factors], tolerance: float = NULL_TOLERANCE) -> Array:
    """Orthonormal columns that span the stacked blocks' rows, each block scaled to unit norm."""
    stack = np.concatenate(
        [
            (block.singular_values / (norm(block.singular_values) or 1))[:, None] * block.right
            for block in blocks
        ]
    )
    if len(stack) == 0:
        return stack.T
    _, values, rows = np.linalg.svd(stack, full_matrices=False)
    return adjoint(rows[values >= tolerance * values[0]])


def log2_det(signals: Array) -> Array:
    """log2 det(I + Y Yᴴ) of a matrix or a stack. Y Yᴴ is never formed, so it holds at any SNR."""
    if 1 in signals.shape[-2:]:
        return np.asarray(np.log1p((np.abs(signals) ** 2).sum(axis=(-2, -1))) / np.log(2))
    if 2 in signals.shape[-2:] and signals.size > 200:  # many small SVDs are slow
        first, second = np.moveaxis(signals, -1 if signals.shape[-1] == 2 else -2, 0)
        power = np.vecdot(first, first).real + 1e-300
        along = np.vecdot(first, second) / power
        across = second - along[..., None] * first
        whitened = np.vecdot(across, across).real + np.abs(along) ** 2 * power / (1 + power)
        return np.asarray((np.log1p(power) + np.log1p(whitened)) / np.log(2))
    values = np.linalg.svd(signals, compute_uv=False)
    return np.asarray(np.log1p(values**2).sum(axis=-1) / np.log(2))


def principal_powers(signals: Array) -> tuple[Array, Array]:
    """(Qᴴ, p) with Y Yᴴ = Q diag(p) Qᴴ and Q unitary, for a matrix or a stack."""
    rows, columns = signals.shape[-2:]
    vectors, values, _ = np.linalg.svd(signals, full_matrices=rows > columns)
    powers = np.zeros(signals.shape[:-1])
    powers[..., : values.shape[-1]] = values**2
    return adjoint(vectors), powers


def whitener(interference: Array) -> Array:
    """T with T (I + J Jᴴ) Tᴴ = I, for a matrix J or a stack."""
    rotation, powers = principal_powers(interference)
    return np.asarray(rotation / np.sqrt(1 + powers)[..., None])


def whiten(signals: Array, interference: Array) -> Array:
    """T @ signals for some such T. On a tall stack it is several times quicker than `whitener`."""
    *stack, rows, _ = interference.shape
    noise = np.broadcast_to(np.eye(rows), (*stack, rows, rows))
    factor = np.concatenate([adjoint(interference), noise], axis=-2)
    root = np.asarray(np.linalg.qr(factor, mode="r"))
    return np.asarray(np.linalg.solve(adjoint(root), signals))


def water_fill(gains: Array, power: float) -> Array:
    """The powers, summing to `power`, that maximise Σ log(1 + p·gain). Gains fall in order."""
    powers = np.zeros(len(gains))
    for active in range(int(np.sum(gains > 0)), 0, -1):
        floors = 1 / gains[:active]
        filled = power / active + (floors.mean() - floors)
        if filled[-1] >= 0:
            powers[:active] = filled
            break
    return powers


def finite_complex(name: str, value: object, error: type[InputError] = InputError) -> Array:
    """`value` as a complex array, or an error that names it."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as cause:
        raise error(f"{name} is not a rectangular array of numbers.") from cause
    if array.dtype.kind not in "iufc":
        raise error(f"{name} must hold numbers, not {array.dtype.name} values.")
    finite = np.isfinite(array)
    if not finite.all():
        place = tuple(int(index) for index in np.argwhere(~np.atleast_1d(finite))[0])
        raise error(f"{name} holds NaN or infinity, first at index {place}.")
    return array.astype(complex, copy=False)
