"""The problem as a solver sees it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal, whitener
from irsdm_core.model.channels import Channels
from irsdm_core.model.draw import Draw
from irsdm_core.model.margin import margin, margin_and_slopes
from irsdm_core.model.randomness import solver_rng
from irsdm_core.model.reception import Waveform
from irsdm_core.model.scenario import Scenario

Progress = Callable[[int, float], None]


class Problem:
    """Maximise `objective(beams, theta)` over unit-norm beams and the θ that the surface allows.

    Attributes
    ----------
    scenario : Scenario
    channels : Channels
        Read-only, and scaled so that P_s and the noise are 1. `channels.eves` lists the matrices
        of every eavesdropper.
    stream_shares, an_share, phase_bits
        The scenario's.
    """

    def __init__(self, link: Draw, progress: Progress | None = None) -> None:
        self.draw = self.link = link
        self.scenario: Scenario = link.scenario
        self.channels: Channels = link.channels
        self.stream_shares: tuple[float, ...] = link.scenario.shares
        self.an_share: float = link.scenario.an_share
        self.phase_bits: int | None = link.scenario.phase_bits
        self._progress = progress

    @cached_property
    def rng(self) -> np.random.Generator:
        """Seeded by the run, apart from the channel draw."""
        return solver_rng(self.draw.seed)

    @cached_property
    def _null_amplitude(self) -> float:
        return float(np.sqrt(self.draw.an_level(self.an_share, self.scenario.an_power)))

    @cached_property
    def eve_whiteners(self) -> list[Array]:
        """For each eavesdropper, the matrix that turns her noise plus the scenario's AN into unit
        white noise."""
        jamming = (self.draw.jamming(direct) for direct, _ in self.channels.eves)
        return [whitener(self._null_amplitude * heard) for heard in jamming]

    @property
    def eve_whitener(self) -> Array:
        """The first of `eve_whiteners`."""
        return self.eve_whiteners[0]

    def _waveform(
        self, beams: Array, theta: Array, an_beams: Array | None, shares: Sequence[float] | None
    ) -> tuple[Waveform, Array]:
        amplitudes = np.sqrt(self.stream_shares if shares is None else shares)
        if an_beams is None:
            return Waveform(
                beams * amplitudes, beams[:, :0], theta, self._null_amplitude
            ), amplitudes
        return Waveform(beams * amplitudes, an_beams.reshape(len(beams), -1), theta), amplitudes

    def objective(
        self,
        beams: Array,
        theta: Array,
        *,
        an_beams: Array | None = None,
        stream_shares: Sequence[float] | None = None,
    ) -> float:
        """R_B less the strongest eavesdropper's rate, in bit/s/Hz, not clipped at zero.

        Nothing is checked or rescaled.

        Parameters
        ----------
        beams : N × streams
        theta : M
        an_beams : N × r, optional
            Free AN, in place of the scenario's.
        stream_shares : list of float, optional
            In place of the scenario's.
        """
        return margin(self.draw.medium, self._waveform(beams, theta, an_beams, stream_shares)[0])

    def gradient(
        self,
        beams: Array,
        theta: Array,
        *,
        an_beams: Array | None = None,
        stream_shares: Sequence[float] | None = None,
    ) -> tuple[Array, ...]:
        """The gradient of `objective`, which takes the same arguments.

        Returns
        -------
        (G, g), shaped like (beams, θ), with d(objective) = Re⟨G, d beams⟩ + Re⟨g, dθ⟩. With
        `an_beams`, the gradient in them comes third.
        """
        wave, amplitudes = self._waveform(beams, theta, an_beams, stream_shares)
        slopes = margin_and_slopes(self.draw.medium, wave)[1]
        found = (slopes.weights * amplitudes).conj(), slopes.theta.conj()
        if an_beams is None:
            return found
        return *found, slopes.noise_beams.conj().reshape(an_beams.shape)

    def project(self, beams: Array, theta: Array) -> tuple[Array, Array]:
        """The nearest feasible point: unit columns, and a θ that the surface allows."""
        return beams / np.linalg.norm(beams, axis=0), self.draw.surface.project(theta, np.zeros(0))

    def random_start(self) -> tuple[Array, Array]:
        """Uniformly random feasible beams and θ."""
        theta = np.exp(2j * np.pi * self.rng.random(self.scenario.irs_elements))
        beams = complex_normal(self.rng, self.scenario.alice_antennas, len(self.stream_shares))
        return self.project(beams, theta)

    def report(self, iteration: int, value: float) -> None:
        """Tell whoever is watching how far the solver has come."""
        if self._progress is not None:
            self._progress(iteration, max(0.0, float(value)))
