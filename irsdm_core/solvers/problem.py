"""The problem as a solver sees it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal, whitener
from irsdm_core.model.channels import Channels
from irsdm_core.model.draw import Draw
from irsdm_core.model.margin import margin, margin_and_slopes
from irsdm_core.model.randomness import solver_rng
from irsdm_core.model.reception import Medium, Waveform
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.transmission import NullNoise

Progress = Callable[[int, float], None]


class Problem:
    """Maximise `objective(beams, theta)` over unit-norm beams and the θ that the surface allows.

    Attributes
    ----------
    scenario : Scenario
    channels : Channels
        What is known of the channels: read-only, and scaled so that P_s and each receiver's noise
        are 1. `channels.eves` lists the matrices of every eavesdropper.
    surface : Surface
        `coefficients(phasors)` gives a passive surface's θ, and `pull_back` the way back.
    stream_shares, an_share, phase_bits
        The scenario's.
    """

    def __init__(self, link: Draw, progress: Progress | None = None) -> None:
        self.draw = self.link = known = link.estimate
        self.scenario: Scenario = known.scenario
        self.channels: Channels = known.channels
        self.surface = known.surface
        self.stream_shares: tuple[float, ...] = known.scenario.shares
        self.an_share: float = known.scenario.an_share
        self.phase_bits: int | None = known.scenario.phase_bits
        self._progress = progress

    @cached_property
    def rng(self) -> np.random.Generator:
        """Seeded by the run, apart from the channel draw."""
        return solver_rng(self.draw.seed)

    @cached_property
    def _null_level(self) -> float:
        return self.draw.an_level(self.an_share, self.scenario.an_power)

    @cached_property
    def an_beams(self) -> Array:
        """The scenario's AN as a matrix F, N × r."""
        return NullNoise(self._null_level, self.draw.protected).beams()

    @cached_property
    def eve_whiteners(self) -> list[Array]:
        """For each eavesdropper, the matrix that turns her noise plus the scenario's AN into unit
        white noise."""
        jamming = (self.draw.jamming(direct) for direct, _ in self.channels.eves)
        return [whitener(np.sqrt(self._null_level) * heard) for heard in jamming]

    @property
    def eve_whitener(self) -> Array:
        """The first of `eve_whiteners`."""
        return self.eve_whiteners[0]

    def sample_matrices(self, count: int) -> dict[str, Array]:
        """`count` stacked draws of each link that is not known exactly, scaled as `channels`."""
        known = self.draw.physical.all_matrices()
        return {
            link: self.draw.scale_of(link) * doubt.sample(known[link], self.rng, count)
            for link, doubt in (self.draw.doubts or {}).items()
            if link in known
        }

    def sample_channels(self, count: int) -> list[Channels]:
        """Random channels that fit what is known, scaled as `channels`.

        With exact knowledge, each is `channels` itself.
        """
        known, stacks = self.channels.all_matrices(), self.sample_matrices(count)
        return [
            Channels.trusted(known | {link: stack[at] for link, stack in stacks.items()})
            for at in range(count)
        ]

    def _setting(
        self,
        beams: Array,
        theta: Array,
        an_beams: Array | None,
        shares: Sequence[float] | None,
        channels: Channels | None = None,
    ) -> tuple[Medium, Waveform]:
        weights = beams * np.sqrt(self.stream_shares if shares is None else shares)
        if an_beams is None and channels is None:
            return self.draw.medium, Waveform(weights, beams[:, :0], theta, self._null_level**0.5)
        noise = self.an_beams if an_beams is None else np.column_stack([an_beams])
        draw = self.draw if channels is None else self.draw.variant(channels=channels)
        return draw.medium, Waveform(weights, noise, theta)

    def objective(
        self,
        beams: Array,
        theta: Array,
        *,
        an_beams: Array | None = None,
        stream_shares: Sequence[float] | None = None,
        channels: Channels | None = None,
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
        channels : Channels, optional
            One of `sample_channels`, in place of what is known.
        """
        return margin(*self._setting(beams, theta, an_beams, stream_shares, channels))

    def gradient(
        self,
        beams: Array,
        theta: Array,
        *,
        an_beams: Array | None = None,
        stream_shares: Sequence[float] | None = None,
        channels: Channels | None = None,
    ) -> tuple[Array, ...]:
        """The gradient of `objective`, which takes the same arguments.

        Returns
        -------
        (G, g), shaped like (beams, θ), with d(objective) = Re⟨G, d beams⟩ + Re⟨g, dθ⟩. With
        `an_beams`, the gradient in them comes third.
        """
        slopes = margin_and_slopes(*self._setting(beams, theta, an_beams, stream_shares, channels))[
            1
        ]
        amplitudes = np.sqrt(self.stream_shares if stream_shares is None else stream_shares)
        found = (slopes.weights * amplitudes).conj(), slopes.theta.conj()
        if an_beams is None:
            return found
        return *found, slopes.noise_beams.conj().reshape(an_beams.shape)

    def project(
        self,
        beams: Array,
        theta: Array,
        *,
        an_beams: Array | None = None,
        stream_shares: Sequence[float] | None = None,
    ) -> tuple[Array, Array]:
        """A feasible point nearby: unit columns, and a θ that the surface allows.

        The keywords matter to an active surface, whose budget depends on all that Alice sends.

        Parameters
        ----------
        beams : N × streams
        theta : M
        an_beams, stream_shares : optional
            As in `objective`.

        Returns
        -------
        (beams, theta), in the same shapes
        """
        beams = beams / np.linalg.norm(beams, axis=0)
        return beams, self.surface.project(theta, self._incident(beams, an_beams, stream_shares))

    def _incident(
        self, beams: Array, an_beams: Array | None, shares: Sequence[float] | None
    ) -> Array:
        if not len(self.surface.noise):
            return np.zeros(0)
        return self.draw.incident(self._setting(beams, np.zeros(0), an_beams, shares)[1])

    def random_start(self) -> tuple[Array, Array]:
        """Uniformly random beams and phases, with any amplifiers at the highest common gain.

        Returns
        -------
        (beams, theta), N × streams and M
        """
        theta = np.exp(2j * np.pi * self.rng.random(self.scenario.irs_elements))
        beams = complex_normal(self.rng, self.scenario.alice_antennas, len(self.stream_shares))
        beams = beams / np.linalg.norm(beams, axis=0)
        return beams, self.surface.from_ideal(theta, self._incident(beams, None, None))

    def report(self, iteration: int, value: float) -> None:
        """Tell whoever is watching how far the solver has come.

        Parameters
        ----------
        iteration : int
        value : float
            The secrecy rate so far, in bit/s/Hz.
        """
        if self._progress is not None:
            self._progress(iteration, max(0.0, float(value)))
