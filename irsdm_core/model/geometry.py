"""Where the elements are, and the steering vectors that follow."""

import math

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario import Scenario

SPEED_OF_LIGHT = 299_792_458.0


def wavelength(scenario: Scenario) -> float:
    return SPEED_OF_LIGHT / scenario.carrier_hz


def array_shape(scenario: Scenario, node: str) -> tuple[int, int]:
    """(rows, columns). Elements are numbered along each row, from the lowest row up."""
    if node == "irs":
        return scenario.irs_rows, scenario.irs_columns
    return 1, getattr(scenario, f"{node}_antennas")


def aperture(scenario: Scenario, node: str) -> float:
    """The array's diagonal, in metres."""
    rows, columns = array_shape(scenario, node)
    return math.hypot(rows - 1, columns - 1) * wavelength(scenario) / 2


def axis_vector(scenario: Scenario, node: str) -> Array:
    axis = math.radians(getattr(scenario, f"{node}_axis_deg"))
    return np.array([math.cos(axis), math.sin(axis), 0.0])


def element_offsets(scenario: Scenario, node: str) -> Array:
    """Each element's place relative to the first, elements × 3, in metres."""
    rows, columns = array_shape(scenario, node)
    row, column = np.divmod(np.arange(rows * columns), columns)
    offsets = column[:, None] * axis_vector(scenario, node)
    offsets[:, 2] = row
    return np.asarray(offsets * wavelength(scenario) / 2)


def places(distances_m: Array, angles_deg: Array, height_m: float) -> Array:
    """Polar places about Alice as P × 3 coordinates."""
    distance, angle = np.broadcast_arrays(distances_m, np.radians(angles_deg))
    points = [distance * np.cos(angle), distance * np.sin(angle), np.full(angle.shape, height_m)]
    return np.stack(points, axis=-1).reshape(-1, 3)


def steering(scenario: Scenario, node: str, directions: Array) -> Array:
    """a[p, n] = exp(-j π n cos(bearing_p - axis)) for P × 3 unit vectors, and so up the rows."""
    rows, columns = array_shape(scenario, node)
    along = _phase_ramp(directions @ axis_vector(scenario, node), columns)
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
