"""One hop's channel, for one place of its receiver or many."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel import fading, geometry
from irsdm_core.model.channel.network import Hop, Role
from irsdm_core.model.scenario.limits import MIN_DISTANCE_M


@dataclass(frozen=True)
class HopChannel:
    """H[p] = left[p] @ right[p] + scatter_gain[p] · scatter, for P places of the receiver.

    `left` is P × receiver × r and `right` is P × r × transmitter; a plane wave has r = 1.
    """

    left: Array
    right: Array
    scatter_gain: Array | None = None
    scatter: Array | None = None

    def matrices(self) -> Array:
        planar = self.right.shape[1] == 1
        sight = self.left * self.right if planar else self.left @ self.right
        if self.scatter is None or self.scatter_gain is None:
            return np.asarray(sight)
        return np.asarray(sight + self.scatter_gain[:, None, None] * self.scatter)

    def factors(self) -> tuple[Array, Array]:
        """Stacks whose product is `matrices`."""
        if self.scatter is None:
            return self.left, self.right
        count, antennas, _ = self.left.shape
        return np.broadcast_to(np.eye(antennas), (count, antennas, antennas)), self.matrices()

    def turned(self, phasors: Array) -> "HopChannel":
        """With each place's matrix multiplied by its phasor."""
        gains = None if self.scatter_gain is None else phasors * self.scatter_gain
        return HopChannel(phasors[:, None, None] * self.left, self.right, gains, self.scatter)

    def apply(self, signals: Array) -> Array:
        """H[p] @ signals, as P × receiver × streams."""
        count, rank, size = self.right.shape
        received = self.left @ (self.right.reshape(-1, size) @ signals).reshape(count, rank, -1)
        if self.scatter is not None and self.scatter_gain is not None:
            received += self.scatter_gain[:, None, None] * (self.scatter @ signals)
        return np.asarray(received)

    def columns(self, which: slice) -> Array:
        """The matrices from some of the transmitter's elements alone."""
        scatter = None if self.scatter is None else self.scatter[:, which]
        return HopChannel(self.left, self.right[:, :, which], self.scatter_gain, scatter).matrices()


def build_hop(hop: Hop, seed: int, places: Array | None = None) -> HopChannel:
    """The hop's channel with its receiver at each of P × 3 `places`, or where it stands."""
    if (
        places is None
        and not hop.is_spherical
        and hop.source.array.size + hop.target.array.size < 5000
    ):
        left, right, gains = _standing_sight(hop)
    else:
        left, right, gains = _sight(hop, places)
    if hop.rician_k is None:
        return HopChannel(left, right)
    scatter = fading.scattered(hop, seed)
    sight = math.sqrt(hop.rician_k / (hop.rician_k + 1))
    return HopChannel(left * sight, right, gains / math.sqrt(hop.rician_k + 1), scatter)


def _sight(hop: Hop, places: Array | None = None) -> tuple[Array, Array, Array]:
    """The line of sight's two factors, and its amplitude at each place."""
    paths = (np.array([hop.target.position]) if places is None else places) - hop.source.position
    lengths = np.maximum(np.sqrt((paths**2).sum(axis=1)), MIN_DISTANCE_M)
    gains = hop.loss.amplitude(lengths)
    if hop.is_spherical:
        left, right = _spherical(hop, paths)
    else:
        directions = paths / lengths[:, None]
        left = (gains[:, None] * geometry.steering(hop.target.array, directions))[:, :, None]
        right = geometry.steering(hop.source.array, -directions)[:, None, :]
    return left, right, gains


_standing_sight = functools.lru_cache(maxsize=128)(_sight)  # every draw has the same one


def _spherical(hop: Hop, paths: Array) -> tuple[Array, Array]:
    """Exact element-to-element distances. As in the planar model, the first pair has phase 0."""
    from irsdm_core.model.channel.spherical import spherical_matrices  # Numba is slow to import

    senders, receivers = hop.source.array.offsets(), hop.target.array.offsets()
    offsets = np.ascontiguousarray(receivers.T[:, :, None] - senders.T[:, None]).reshape(3, -1)
    gain, detour, exponent = hop.loss
    matrices = spherical_matrices(
        paths, offsets, hop.source.array.wavelength, detour, exponent, MIN_DISTANCE_M
    ).reshape(len(paths), len(receivers), len(senders))
    if hop.target.role is Role.SURFACE:  # never an M × M identity
        return matrices, gain * np.eye(len(senders))[None]
    size = len(receivers)
    return np.broadcast_to(gain * np.eye(size), (len(paths), size, size)), matrices
