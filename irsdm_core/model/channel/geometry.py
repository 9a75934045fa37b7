"""Arrays of elements, and the steering vectors that follow from them."""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array

SPEED_OF_LIGHT = 299_792_458.0


class AntennaArray(NamedTuple):
    """Elements `spacing` wavelengths apart, numbered along each row from the lowest row up."""

    rows: int
    columns: int
    axis_deg: float
    wavelength: float
    spacing: float = 0.5

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def width(self) -> float:
        """Of one row, in metres."""
        return (self.columns - 1) * self.wavelength * self.spacing

    @property
    def aperture(self) -> float:
        """The diagonal, in metres."""
        return math.hypot(self.rows - 1, self.columns - 1) * self.wavelength * self.spacing

    @property
    def axis(self) -> Array:
        angle = math.radians(self.axis_deg)
        return np.array([math.cos(angle), math.sin(angle), 0.0])

    def offsets(self) -> Array:
        """Each element's place relative to the first, elements × 3, in metres."""
        row, column = np.divmod(np.arange(self.size), self.columns)
        offsets = column[:, None] * self.axis
        offsets[:, 2] = row
        return np.asarray(offsets * self.wavelength * self.spacing)


def places(
    distances_m: Array, angles_deg: Array, height_m: float, origin: tuple[float, float] = (0.0, 0.0)
) -> Array:
    """Polar places about the origin as P × 3 coordinates."""
    distance, angle = np.broadcast_arrays(distances_m, np.radians(angles_deg))
    points = [distance * np.cos(angle), distance * np.sin(angle), np.full(angle.shape, height_m)]
    return np.asarray(np.stack(points, axis=-1).reshape(-1, 3) + np.array([*origin, 0.0]))


def steering(array: AntennaArray, directions: Array) -> Array:
    """a[p, n] = exp(-2πj n · spacing · cos(bearing_p - axis)) for P × 3 unit vectors, and so up
    the rows."""
    rows, columns = array.rows, array.columns
    directions = directions * (2 * array.spacing)
    along = _phase_ramp(directions @ array.axis, columns)
    return along if rows == 1 else _row_products(_phase_ramp(directions[:, 2], rows), along)


def _phase_ramp(cosines: Array, count: int) -> Array:
    if count <= 32:
        return np.asarray(np.exp(-1j * np.pi * cosines[:, None] * np.arange(count)))
    # Two short tables and a product cost far less than `count` exponentials.
    block = math.isqrt(count) + 1
    return _row_products(_phase_ramp(cosines * block, block), _phase_ramp(cosines, block))[
        :, :count
    ]


def _row_products(coarse: Array, fine: Array) -> Array:
    return np.asarray((coarse[:, :, None] * fine[:, None, :]).reshape(len(coarse), -1))
