"""A surface whose elements are connected in groups, so that a wave may leave by any of its group.

θ is groups × g × g, and each block is symmetric and unitary. Its control is a unitary U, with
the block Uᵀ U.
"""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array, adjoint, complex_normal
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.ideal import Surface, Wiring


@dataclass(frozen=True, kw_only=True)
class BeyondDiagonal(Surface):
    size: int

    is_diagonal = False

    def _blocks(self, flat: Array) -> Array:
        return flat.reshape(-1, self.size, self.size)

    def shape(self, elements: int) -> tuple[int, ...]:
        return elements // self.size, self.size, self.size

    def wiring(self, elements: int) -> Wiring | None:
        groups = np.arange(elements).reshape(-1, 1, self.size)
        return Wiring(np.repeat(groups, self.size, 1).ravel(), np.repeat(groups, self.size))

    def coefficients(self, phasors: Array) -> Array:
        return np.asarray(self._blocks(phasors).swapaxes(1, 2) @ self._blocks(phasors)).ravel()

    def controls_for(self, theta: Array) -> Array:
        """Takagi's factorisation of each block's symmetric part, from a real eigenproblem."""
        blocks = self._blocks(theta + 0j) + self._blocks(theta).swapaxes(1, 2)
        vectors = np.linalg.eigh(
            np.block([[blocks.real, blocks.imag], [blocks.imag, -blocks.real]])
        )[1]
        vectors = vectors[:, :, : -self.size - 1 : -1]
        # Where a block has low rank, the last vectors are arbitrary and need not be orthogonal.
        unitary, triangle = np.linalg.qr(vectors[:, : self.size] + 1j * vectors[:, self.size :])
        phases = np.exp(1j * np.angle(np.diagonal(triangle, axis1=1, axis2=2)))
        return np.asarray(unitary * phases[:, None, :]).swapaxes(1, 2).ravel()

    def random_controls(self, rng: np.random.Generator, coefficients: int) -> Array:
        return self.controls_for(complex_normal(rng, coefficients))

    def turns(self, coefficients: int) -> int:
        return coefficients // self.size * (self.size + 1) // 2

    @property
    def settings(self) -> Array:
        return np.array([self.size], float)

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        """A step is a real symmetric S for each block, and U becomes (2 (I - jS/4)⁻¹ - I) U."""
        size, used = int(settings[0]), 0
        # I - jS/4 beside U, with real parts above imaginary ones so that the loops vectorise.
        real, imag = np.empty((size, 2 * size)), np.empty((size, 2 * size))
        for first in range(0, len(controls), size * size):
            for row in range(size):
                for column in range(row):
                    real[row, column] = real[column, row] = 0.0
                    imag[row, column] = imag[column, row] = step[used + column] * -math.sqrt(1 / 32)
                real[row, row], imag[row, row] = 1.0, -0.25 * step[used + row]
                used += row + 1
                for column in range(size):
                    entry = controls[first + row * size + column]
                    real[row, size + column], imag[row, size + column] = entry.real, entry.imag
            for pivot in range(size):  # this matrix needs no exchange of rows
                inverse = 1 / complex(real[pivot, pivot], imag[pivot, pivot])
                for column in range(2 * size):
                    entry = inverse * complex(real[pivot, column], imag[pivot, column])
                    real[pivot, column], imag[pivot, column] = entry.real, entry.imag
                for row in range(size):
                    factor = complex(real[row, pivot], imag[row, pivot])
                    for column in range(2 * size if row != pivot else 0):
                        entry = factor * complex(real[pivot, column], imag[pivot, column])
                        real[row, column] -= entry.real
                        imag[row, column] -= entry.imag
            for row in range(size):
                for column in range(size):
                    at = first + row * size + column
                    moved[at] = (
                        2 * complex(real[row, size + column], imag[row, size + column])
                        - controls[at]
                    )
                    real[column, row], imag[column, row] = moved[at].real, moved[at].imag
            for row in range(size):
                for column in range(row + 1):
                    entry = 0j
                    for at in range(size):
                        entry += complex(real[row, at], imag[row, at]) * complex(
                            real[column, at], imag[column, at]
                        )
                    theta[first + row * size + column] = theta[first + column * size + row] = entry

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        """The slope in S is -Im(U conj(G + Gᵀ) Uᵀ) / 2, for the gradient G in the block."""
        size, used = int(settings[0]), 0
        pull, half = np.empty((size, size), np.complex128), np.empty(size, np.complex128)
        for first in range(0, len(controls), size * size):
            unitary = controls[first : first + size * size].reshape(size, size)
            for row in range(size):
                for column in range(size):
                    both = (
                        in_theta[first + row * size + column]
                        + in_theta[first + column * size + row]
                    )
                    pull[row, column] = both.conjugate()
            for row in range(size):
                for column in range(size):
                    entry = 0j
                    for at in range(size):
                        entry += unitary[row, at] * pull[column, at]
                    half[column] = entry
                for column in range(row + 1):
                    total = 0.0
                    for at in range(size):
                        total -= (half[at] * unitary[column, at]).imag
                    slopes[used + column] = total * (0.5 if column == row else math.sqrt(0.5))
                used += row + 1

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        blocks = self._blocks(theta)
        for rule, errors in (
            ("symmetric", blocks - blocks.swapaxes(1, 2)),
            ("unitary", adjoint(blocks) @ blocks - np.eye(self.size)),
        ):
            worst = np.abs(errors).max(axis=(1, 2))
            if worst.max() > FEASIBILITY_TOLERANCE:
                raise InfeasibleDesignError(
                    f"Each block of theta must be {rule}, but block {worst.argmax()} is off by "
                    f"{worst.max():.7g}."
                )
