"""The problem as a solver sees it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, complex_normal, total_power, whitener
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.randomness import solver_rng
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design
from irsdm_core.model.signal.margin import margin, objective_and_slopes
from irsdm_core.model.signal.reception import Medium, Waveform
from irsdm_core.model.signal.transmission import NullNoise
from irsdm_core.plugins.options import read_label
from irsdm_core.solvers.calling import call
from irsdm_core.solvers.gradient_check import GradientCheck, compare_gradients
from irsdm_core.solvers.registry import get_solver

Progress = Callable[[int, float], None]


class Problem:
    """Maximise `objective(beams, theta)` over unit-norm beams and the θ that the surface allows.

    Attributes
    ----------
    scenario : Scenario
    channels : Channels
        What is known of the channels: read-only, and scaled so that P_s and each receiver's noise
        are 1. `channels.eves` lists the matrices of every eavesdropper, and `channels.bobs`
        those of every Bob.
    surface : Surface
        `coefficients(phasors)` gives a passive surface's θ, and `pull_back` the way back.
    stream_shares, stream_bobs, an_share, phase_bits
        The scenario's. The first two give each stream's share and Bob, for all the Bobs.
    """

    def __init__(self, link: Draw, progress: Progress | None = None) -> None:
        self.draw = self.link = known = link.estimate
        self.scenario: Scenario = known.scenario
        self.channels: Channels = known.channels
        self.surface = known.surface
        self.stream_bobs, self.stream_shares = known.streams
        self.an_share: float = known.scenario.an_share
        self.phase_bits: int | None = known.scenario.phase_bits
        self._progress = progress

    def on(self, draw: Draw) -> "Problem":
        """The problem of another draw, with the same watcher."""
        return Problem(draw, self._progress)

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
        return self.draw.samples(self.rng, count)

    def sample_channels(self, count: int) -> list[Channels]:
        """Random channels that fit what is known, scaled as `channels`.

        With exact knowledge, each is `channels` itself.
        """
        known, stacks = self.channels.all_matrices(), self.sample_matrices(count)
        return [
            Channels.trusted(
                known | {link: stack[at] for link, stack in stacks.items()}, self.channels.behind
            )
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
        theta = np.ravel(theta)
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
        stream_bobs: Sequence[int] | None = None,
    ) -> float:
        """The scenario's objective, with no Bob's R_B - R_E clipped at zero. Higher is better.

        By default that is R_B less the strongest eavesdropper's rate, in bit/s/Hz. Under the
        objective "power" it is the lowest such rate of any Bob, which must reach the target.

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
        stream_bobs : list of int, optional
            Each stream's Bob. By default they have equally many, one Bob's after another's.
        """
        setting = self._setting(beams, theta, an_beams, stream_shares, channels)
        if self.draw.bob_count == 1 and self.scenario.objective == "sum":
            return margin(*setting) * self.draw.objective.weights[0]
        return self._value_and_slopes(*setting, stream_bobs)[0]

    def _value_and_slopes(
        self, medium: Medium, wave: Waveform, stream_bobs: Sequence[int] | None
    ) -> tuple[float, Waveform]:
        draw, streams, count = self.draw, wave.weights.shape[1], len(self.surface.noise)
        owners = (
            np.arange(streams) * draw.bob_count // streams if stream_bobs is None else stream_bobs
        )
        # The power that is put out is Alice's, and the amplifiers'.
        lit, gains = (
            medium.feed[:count] @ wave.columns,
            np.abs(wave.theta[:count]) ** 2 / draw.scale**2,
        )
        loads = np.sum(np.abs(lit) ** 2, axis=1) + self.surface.noise**2
        power = (
            total_power(wave.columns) + wave.null_amplitude**2 * draw.an_dimensions + gains @ loads
        )
        table = draw.decodings(list(map(int, owners)))
        value, slopes, in_power = objective_and_slopes(
            medium, wave, np.inf, table, draw.objective, power
        )
        in_columns = wave.columns + adjoint(medium.feed[:count]) @ (gains[:, None] * lit)
        in_columns = slopes.columns + 2 * in_power * in_columns.conj()
        slopes.theta[:count] += 2 * in_power * loads * wave.theta[:count].conj() / draw.scale**2
        return value, Waveform(in_columns[:, :streams], in_columns[:, streams:], slopes.theta)

    def gradient(
        self,
        beams: Array,
        theta: Array,
        *,
        an_beams: Array | None = None,
        stream_shares: Sequence[float] | None = None,
        channels: Channels | None = None,
        stream_bobs: Sequence[int] | None = None,
    ) -> tuple[Array, ...]:
        """The gradient of `objective`, which takes the same arguments.

        Returns
        -------
        (G, g), shaped like (beams, θ), with d(objective) = Re⟨G, d beams⟩ + Re⟨g, dθ⟩. With
        `an_beams`, the gradient in them comes third.
        """
        setting = self._setting(beams, theta, an_beams, stream_shares, channels)
        slopes = self._value_and_slopes(*setting, stream_bobs)[1]
        amplitudes = np.sqrt(self.stream_shares if stream_shares is None else stream_shares)
        found = (slopes.weights * amplitudes).conj(), slopes.theta.conj().reshape(np.shape(theta))
        if an_beams is None:
            return found
        return *found, slopes.noise_beams.conj().reshape(an_beams.shape)

    def check_gradient(
        self,
        gradient: Callable[..., Any],
        beams: Array | None = None,
        theta: Array | None = None,
        *,
        tolerance: float = 1e-6,
        **setting: Any,
    ) -> GradientCheck:
        """Compare a gradient of your own with `gradient`, at one point.

        Parameters
        ----------
        gradient : function
            Takes and returns what `Problem.gradient` does. It may give None for a part.
        beams, theta : optional
            By default a random point, which takes nothing from `rng`.
        tolerance : float
            The largest relative error that counts as agreement.
        **setting
            Keywords of `objective`, for both gradients.

        Returns
        -------
        GradientCheck
            True if they agree, with `errors` by part. Its text names a wrong factor or conjugate.
        """
        start = Problem(self.draw).random_start()
        point = start[0] if beams is None else beams, start[1] if theta is None else theta
        ours = self.gradient(*point, **setting)
        return compare_gradients(gradient(*map(np.copy, point), **setting), ours, tolerance)

    def solve(self, solver: str = "joint", **options: Any) -> Design:
        """Another solver's design for this very problem, as a warm start or an inner step.

        It knows what this solver knows, and finds what it would in a run of its own on this seed.

        Parameters
        ----------
        solver : str
            A name, with any options, as in "gai:start=random". Keywords are options too.

        Returns
        -------
        Design
            Not yet checked or scored. Return it, or `dataclasses.replace` parts of it.
        """
        name, written = read_label(solver, "a solver's options as gai:start=random")
        chosen = get_solver(name)
        checked = chosen.checked_options(written | options)
        chosen.prepare(self.scenario)
        return call(chosen, Problem(self.draw), checked)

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
        incident = self._incident(beams, an_beams, stream_shares)
        return beams, self.surface.project(np.ravel(theta), incident).reshape(np.shape(theta))

    def _incident(
        self, beams: Array, an_beams: Array | None, shares: Sequence[float] | None
    ) -> Array:
        return self.draw.incident(self._setting(beams, np.zeros(0), an_beams, shares)[1])

    def random_start(self) -> tuple[Array, Array]:
        """Uniformly random beams and phases, with any amplifiers at the highest common gain.

        Returns
        -------
        (beams, theta), N × streams and M
        """
        shape = self.draw.theta_shape
        theta = self.surface.coefficients(self.surface.random_controls(self.rng, math.prod(shape)))
        beams = complex_normal(self.rng, self.scenario.alice_antennas, len(self.stream_shares))
        beams = beams / np.linalg.norm(beams, axis=0)
        return beams, self.surface.from_ideal(theta, self._incident(beams, None, None)).reshape(
            shape
        )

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
