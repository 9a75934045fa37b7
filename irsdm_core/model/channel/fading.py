"""A hop's scattered part under its fading law. Every entry has a mean power of 1.

Each law is a function of the same Gaussian numbers, and no entry depends on a later antenna's. So
draws stay paired when a law's parameter, or an array's size, is swept.
"""

import functools
import math

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal
from irsdm_core.model.channel import geometry, randomness
from irsdm_core.model.channel.network import Hop, Role
from irsdm_core.model.threads import single_threaded

# The sinc law's matrix is singular for close elements. This share of the power stays independent.
_INDEPENDENT_SHARE = 1e-6
_CENTRES, _OF_A_RAY = 4, 5  # the Gaussian numbers that a cluster takes, and each of its rays


def scattered(hop: Hop, seed: int) -> Array:
    """Receiver × transmitter."""
    if hop.law.paths:
        return _clustered(hop, randomness.scatter(seed, hop.stream, _cluster_shape(hop), False))
    white = randomness.scatter(seed, hop.stream, _shape(hop), hop.target.role is Role.SURFACE)
    if hop.law.twin is not None:
        white = _own_share(hop) * white + _from_bob(hop, seed)
    return _shaped(hop, white)


def known_part(hop: Hop, seed: int) -> Array:
    """The mean of an eavesdropper's Gaussian scattered part, for one who knows Bob's."""
    return _shaped(hop, _from_bob(hop, seed))


def unknown_parts(hop: Hop, rng: np.random.Generator, count: int) -> Array:
    """`count` stacked samples of the scattered part, less `known_part`."""
    if hop.law.paths:
        numbers = complex_normal(rng, count, *_cluster_shape(hop))
        return np.array([_clustered(hop, one) for one in numbers])
    return _shaped(hop, _own_share(hop) * complex_normal(rng, count, *_shape(hop)))


def _shape(hop: Hop) -> tuple[int, int]:
    return hop.target.array.size, hop.source.array.size


def _own_share(hop: Hop) -> Array:
    """For each of an eavesdropper's antennas, the amplitude that she does not share with Bob."""
    share = np.ones((hop.target.array.size, 1))
    if twin := hop.law.twin:
        share[: twin.antennas] = math.sqrt(1 - twin.correlation**2)
    return share


def _from_bob(hop: Hop, seed: int) -> Array:
    part = np.zeros(_shape(hop), complex)
    if twin := hop.law.twin:
        shared = part[: twin.antennas]
        shared += twin.correlation * randomness.scatter(seed, twin.stream, shared.shape, False)
    return part


def _shaped(hop: Hop, white: Array) -> Array:
    """L_rx W L_txᵀ, where L Lᵀ is an end's correlation, and then any Nakagami amplitudes."""
    ends = (hop.source, hop.law.at_source, -1), (hop.target, hop.law.at_target, -2)
    for node, correlation, axis in ends:
        if correlation:
            with single_threaded():
                root = _root(node.array._replace(axis_deg=0, wavelength=1), correlation)
                # As pairs of real numbers, or the root would be copied as a complex matrix.
                lined = np.ascontiguousarray(np.moveaxis(white, axis, 0))
                mixed = (root @ lined.reshape(len(root), -1).view(float)).view(complex)
            white = np.moveaxis(mixed.reshape(lined.shape), 0, axis)
    if (m := hop.law.nakagami_m) is None:
        return np.ascontiguousarray(white)
    from scipy.special import gammainccinv

    # Each power keeps its rank, as the exponential law becomes the gamma law.
    power = gammainccinv(m, np.exp(-(np.abs(white) ** 2))) / m
    return np.ascontiguousarray(np.sqrt(power) * np.exp(1j * np.angle(white)))


@functools.lru_cache(maxsize=4)
def _root(array: geometry.AntennaArray, correlation: float | str) -> Array:
    """The lower triangular root: a larger array's has a smaller one's in its corner."""
    row, column = np.divmod(np.arange(array.size), array.columns)
    if isinstance(correlation, str):
        steps = np.hypot(*np.ogrid[: array.rows, : array.columns])
        by_offset = (1 - _INDEPENDENT_SHARE) * np.sinc(2 * array.spacing * steps)
        by_offset[0, 0] = 1
        rows_apart, columns_apart = (
            np.abs(n[:, None] - n) for n in np.array([row, column], np.int16)
        )
        return np.linalg.cholesky(by_offset[rows_apart, columns_apart])
    root = np.tril(correlation ** np.abs(column[:, None] - column))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return np.asarray(root)


def _cluster_shape(hop: Hop) -> tuple[int, int]:
    return hop.law.paths or 0, _CENTRES + _OF_A_RAY * hop.law.rays


def _clustered(hop: Hop, numbers: Array) -> Array:
    """Σ gain · a_rx a_txᵀ over all rays, from one row of Gaussian `numbers` for each cluster."""
    rays = numbers[:, _CENTRES:].reshape(len(numbers), -1, _OF_A_RAY)
    gains, offsets = rays[..., 0].ravel(), rays[..., 1:]
    # A Gaussian number's phase is uniform, and its power, with a sign, is Laplacian.
    laplacian = np.sign(offsets.real) * np.abs(offsets) ** 2 / math.sqrt(2)
    angles = np.angle(numbers[:, None, :_CENTRES]) + math.radians(hop.law.spread_deg) * laplacian
    departures, arrivals = np.split(angles.reshape(-1, _CENTRES).T, 2)

    def steering(array: geometry.AntennaArray, from_axis: Array, about_axis: Array) -> Array:
        directions = np.outer(np.cos(from_axis), array.axis)
        directions[:, 2] = np.sin(from_axis) * np.cos(about_axis)
        return geometry.steering(array, directions)

    with single_threaded():
        received = steering(hop.target.array, *arrivals).T * (gains / math.sqrt(len(gains)))
        return np.asarray(received @ steering(hop.source.array, *departures))
