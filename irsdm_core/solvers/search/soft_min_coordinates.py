"""The coordinates in which a soft minimum is climbed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.design import Design
from irsdm_core.model.draw import Draw
from irsdm_core.model.reception import Waveform
from irsdm_core.model.transmission import Transmission
from irsdm_core.solvers.search.power_split import split_design

# The value at a sharpness, and its slopes.
Objective = Callable[[Waveform, float], tuple[float, Waveform]]


class Coordinates:
    """Unconstrained real coordinates about a design, scaled so that L-BFGS sees even curvature.

    `exposure` (N × N) is how much of each beam direction the eavesdroppers hear. Given a number of
    `free_streams`, the power split moves too: with the paper's AN, or with `free_noise`.
    """

    def __init__(
        self,
        draw: Draw,
        start: Transmission,
        exposure: Array,
        free_streams: int | None = None,
        movable: Array | None = None,
        free_noise: bool = False,
    ) -> None:
        self.surface, self.free_power = draw.surface, free_streams is not None
        self.phasors = np.exp(1j * np.angle(start.theta))
        self.movable = np.arange(len(start.theta)) if movable is None else movable
        self.phases, self.phase_scale = len(self.movable), np.sqrt(len(start.theta))
        self.amplitudes = np.sqrt(draw.scenario.shares)
        self.null_amplitude = np.sqrt(draw.an_level(draw.scenario.an_share, draw.scenario.an_power))
        beams, an_amplitude = start.beams, 0.0
        if free_streams is not None:
            self.null_amplitude = np.sqrt(draw.an_level(1.0, "budget"))
            beams = np.zeros((len(beams), free_streams), complex)
            beams[:, : start.weights.shape[1]] = start.weights[:, :free_streams]
            # A stream, or AN, that starts at exactly zero has no slope.
            an_amplitude = np.sqrt(max(start.an_share, 0.01)) if self.null_amplitude else 0.0
        self.streams = beams.shape[1]
        if free_noise:  # the last coordinate is then power that goes unused
            self.null_amplitude, an_amplitude = 0.0, 0.03
            beams = np.hstack([beams, start.noise_beams])
        beams = beams + 1e-3 * np.exp(1j * np.arange(beams.size) ** 2).reshape(beams.shape)
        # Beam directions that the Eves hear well are stiff: shrink them.
        powers, axes = np.linalg.eigh(exposure)
        shrink = (1 + np.maximum(powers, 0)) ** -0.25
        self.basis, self.shape = axes * shrink, beams.shape
        inside = np.ascontiguousarray(adjoint(axes) @ beams / shrink[:, None])
        self.origin = np.concatenate(
            [np.zeros(self.phases), inside.view(float).ravel(), [an_amplitude]]
        )

    def _raw(self, x: Array) -> tuple[Array, Array]:
        """The beams before normalising, and the lengths that they are divided by."""
        raw = self.basis @ x[self.phases : -1].copy().view(complex).reshape(self.shape)
        if self.free_power:
            return raw, np.hypot(np.linalg.norm(raw), x[-1])
        return raw, np.linalg.norm(raw, axis=0)

    def _phasors(self, x: Array) -> Array:
        phasors = self.phasors.copy()
        phasors[self.movable] *= np.exp(1j * self.phase_scale * x[: self.phases])
        return phasors

    def waveform(self, x: Array) -> Waveform:
        (raw, length), theta = self._raw(x), self.surface.coefficients(self._phasors(x))
        if self.free_power:
            null_amplitude = float(self.null_amplitude * x[-1] / length)
            weights, noise_beams = np.hsplit(raw / length, [self.streams])
            return Waveform(weights, noise_beams, theta, null_amplitude)
        return Waveform(raw / length * self.amplitudes, raw[:, :0], theta, self.null_amplitude)

    def gradient(self, x: Array, slopes: Waveform) -> Array:
        raw, length = self._raw(x)
        unit, in_weights, an_gradient = raw / length, slopes.weights.conj(), 0.0
        if self.free_power:
            in_weights = slopes.columns.conj()
            an_amplitude, in_an = float(x[-1] / length), self.null_amplitude * slopes.null_amplitude
            radial = np.vdot(unit, in_weights).real + an_amplitude * in_an
            an_gradient = (in_an - radial * an_amplitude) / length
        else:
            in_weights = in_weights * self.amplitudes
            radial = (unit.conj() * in_weights).real.sum(axis=0)
        inside = adjoint(self.basis) @ ((in_weights - radial * unit) / length)
        in_phases = self.surface.pull_back(self._phasors(x), slopes.theta)[self.movable]
        return np.concatenate(
            [self.phase_scale * in_phases, inside.view(float).ravel(), [an_gradient]]
        )

    def design(self, x: Array) -> Design:
        wave, (raw, length) = self.waveform(x), self._raw(x)
        if not self.free_power:
            return Design(raw / length, wave.theta)
        design = split_design(wave.weights, wave.theta, float(x[-1] / length) ** 2)
        if wave.noise_beams.size:
            return replace(design, an_share=None, an_beams=wave.noise_beams)
        return design

    def climb(self, objective: Objective, sharpnesses: Sequence[float], steps: int) -> Design:
        """L-BFGS at each sharpness in turn."""
        from scipy.optimize import minimize  # slow to import

        def descent(x: Array, sharpness: float) -> tuple[float, Array]:
            value, slopes = objective(self.waveform(x), sharpness)
            return -value, -self.gradient(x, slopes)

        x, options = self.origin, {"maxiter": steps, "maxcor": 30, "ftol": 1e-9}
        for sharpness in sharpnesses:
            x = minimize(descent, x, (sharpness,), "L-BFGS-B", jac=True, options=options).x
        return self.design(x)
