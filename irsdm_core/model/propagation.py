"""One hop's channel, for one place of its receiver or many."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model import geometry, randomness
from irsdm_core.model.arrays import Array
from irsdm_core.model.limits import MIN_DISTANCE_M
from irsdm_core.model.scenario import Scenario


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

    def apply(self, signals: Array) -> Array:
        """H[p] @ signals, as P × receiver × streams."""
        count, rank, size = self.right.shape
        received = self.left @ (self.right.reshape(-1, size) @ signals).reshape(count, rank, -1)
        if self.scatter is not None and self.scatter_gain is not None:
            received += self.scatter_gain[:, None, None] * (self.scatter @ signals)
        return np.asarray(received)

    def apply_transposed(self, weights: Array) -> Array:
        """Σ_p H[p]ᵀ @ weights[p], as transmitter × streams."""
        inner = (self.left.swapaxes(1, 2) @ weights).reshape(-1, weights.shape[-1])
        total = (inner.T @ self.right.reshape(len(inner), -1)).T
        if self.scatter is not None and self.scatter_gain is not None:
            total += self.scatter.T @ np.tensordot(self.scatter_gain, weights, axes=1)
        return np.asarray(total)


def hop_length(scenario: Scenario, link: str) -> float:
    return math.dist(*(scenario.position(node) for node in link.split("_")))


def _loss_law(scenario: Scenario, link: str) -> tuple[float, float, float]:
    """(gain, detour, exponent), for an amplitude of gain / (length + detour)^(exponent / 2).

    Hops that leave the IRS carry its gain and the cascade law.
    """
    gain_db, detour = -getattr(scenario, f"{link}_extra_loss_db"), 0.0
    if scenario.loss_at_1m_db is None:
        at_one_metre = geometry.wavelength(scenario) / (4 * math.pi)
    else:
        at_one_metre = 10 ** (-scenario.loss_at_1m_db / 20)
    if link.startswith("irs"):
        gain_db += scenario.irs_gain_db
        if scenario.cascade == "sum":
            # Undo the first hop's spreading, and spread over both lengths instead.
            detour = hop_length(scenario, "alice_irs")
            at_one_metre = detour ** (scenario.alice_irs_exponent / 2)
    return at_one_metre * 10 ** (gain_db / 20), detour, getattr(scenario, f"{link}_exponent")


def amplitude(scenario: Scenario, link: str, length_m: Array) -> Array:
    gain, detour, exponent = _loss_law(scenario, link)
    return np.asarray(gain * (length_m + detour) ** (-exponent / 2))


def build_hop(
    scenario: Scenario, link: str, seed: int, places: Array | None = None, eavesdropper: int = 0
) -> HopChannel:
    """The link with its receiver at each of P × 3 `places`, or where the scenario puts it."""
    sender, receiver = link.split("_")
    if places is None:
        places = np.array([scenario.position(receiver)])
    paths = places - scenario.position(sender)
    lengths = np.maximum(np.sqrt((paths**2).sum(axis=1)), MIN_DISTANCE_M)
    gains = amplitude(scenario, link, lengths)
    if scenario.wavefront == "planar":
        directions = paths / lengths[:, None]
        left = (gains[:, None] * geometry.steering(scenario, receiver, directions))[:, :, None]
        right = geometry.steering(scenario, sender, -directions)[:, None, :]
    else:
        left, right = _spherical(scenario, link, paths)
    k_factor = getattr(scenario, f"{link}_rician_k")
    if k_factor is None:
        return HopChannel(left, right)
    scatter = randomness.scatter(seed, link, (left.shape[1], right.shape[2]), eavesdropper)
    sight = math.sqrt(k_factor / (k_factor + 1))
    return HopChannel(left * sight, right, gains / math.sqrt(k_factor + 1), scatter)


def _spherical(scenario: Scenario, link: str, paths: Array) -> tuple[Array, Array]:
    """Exact element-to-element distances. As in the planar model, the first pair has phase 0."""
    from irsdm_core.model.spherical import spherical_matrices  # Numba is slow to import

    senders, receivers = (geometry.element_offsets(scenario, node) for node in link.split("_"))
    offsets = np.ascontiguousarray(receivers.T[:, :, None] - senders.T[:, None]).reshape(3, -1)
    gain, detour, exponent = _loss_law(scenario, link)
    matrices = spherical_matrices(
        paths, offsets, geometry.wavelength(scenario), detour, exponent, MIN_DISTANCE_M
    ).reshape(len(paths), len(receivers), len(senders))
    if link == "alice_irs":  # never an M × M identity
        return matrices, gain * np.eye(len(senders))[None]
    size = len(receivers)
    return np.broadcast_to(gain * np.eye(size), (len(paths), size, size)), matrices
