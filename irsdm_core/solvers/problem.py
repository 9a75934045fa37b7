"""The problem as a solver sees it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal, log2_det
from irsdm_core.model.channels import Channels
from irsdm_core.model.design import quantise
from irsdm_core.model.draw import Draw
from irsdm_core.model.evaluator import eve_whitener
from irsdm_core.model.randomness import solver_rng
from irsdm_core.model.scenario import Scenario

Progress = Callable[[int, float], None]


class Problem:
    """Maximise `objective(beams, theta)` over unit-norm beams and unit-modulus θ.

    `channels` are normalised so that P_s and the noise power are both 1.
    """

    def __init__(self, link: Draw, progress: Progress | None = None) -> None:
        self.link = link
        self.scenario: Scenario = link.scenario
        self.channels: Channels = link.channels
        self.stream_shares: tuple[float, ...] = link.scenario.shares
        self.an_share: float = link.scenario.an_share
        self.phase_bits: int | None = link.scenario.phase_bits
        self._progress = progress

    @cached_property
    def rng(self) -> np.random.Generator:
        """Seeded by the run, apart from the channel draw."""
        return solver_rng(self.link.seed)

    @cached_property
    def eve_whitener(self) -> Array:
        """Multiplying Eve's channel by this turns her noise plus AN into unit white noise."""
        return eve_whitener(
            self.link, self.channels.alice_eve, self.an_share, self.scenario.an_power
        )

    def objective(self, beams: Array, theta: Array) -> float:
        """R_B - R_E in bit/s/Hz, not clipped at zero."""
        at_bob, at_eve = self.link.received(beams * np.sqrt(self.stream_shares), theta)
        return float(log2_det(at_bob) - log2_det(self.eve_whitener @ at_eve))

    def gradient(self, beams: Array, theta: Array) -> tuple[Array, Array]:
        """(G, g), shaped like (beams, θ), with d(objective) = Re⟨G, d beams⟩ + Re⟨g, dθ⟩."""
        amplitudes, channels = np.sqrt(self.stream_shares), self.channels
        at_bob, at_eve = self.link.received(beams * amplitudes, theta)
        bob = rate_slope(at_bob)
        eve = self.eve_whitener.T @ rate_slope(self.eve_whitener @ at_eve)
        at_irs = channels.irs_bob.T @ bob - channels.irs_eve.T @ eve
        beam_slope = channels.alice_bob.T @ bob - channels.alice_eve.T @ eve
        beam_slope += channels.alice_irs.T @ (theta[:, None] * at_irs)
        theta_slope = (at_irs * (channels.alice_irs @ (beams * amplitudes))).sum(axis=1)
        return (beam_slope * amplitudes).conj(), theta_slope.conj()

    def project(self, beams: Array, theta: Array) -> tuple[Array, Array]:
        """The nearest feasible point: unit columns, and phases that `phase_bits` allows."""
        return beams / np.linalg.norm(beams, axis=0), quantise(theta, self.phase_bits)

    def random_start(self) -> tuple[Array, Array]:
        """Uniformly random feasible beams and θ."""
        theta = np.exp(2j * np.pi * self.rng.random(self.scenario.irs_elements))
        beams = complex_normal(self.rng, self.scenario.alice_antennas, len(self.stream_shares))
        return self.project(beams, theta)

    def report(self, iteration: int, value: float) -> None:
        """Tell whoever is watching how far the solver has come."""
        if self._progress is not None:
            self._progress(iteration, max(0.0, float(value)))


def rate_slope(signals: Array) -> Array:
    """P with d log2 det(I + Y Yᴴ) = Re Σ P · dY, for a matrix Y or a stack."""
    left, values, right = np.linalg.svd(signals, full_matrices=False)
    slope = (left * (values / (1 + values**2))[..., None, :]) @ right
    return np.asarray(2 / np.log(2) * slope.conj())
