"""The coordinates in which the soft minimum is climbed."""

from typing import TYPE_CHECKING

import numpy as np

from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.design import Design, check_design
from irsdm_core.solvers.methods.joint_power import split_design

if TYPE_CHECKING:
    from irsdm_core.solvers.steps.soft_min import SoftMin


class Coordinates:
    """Unconstrained real coordinates for a design, scaled so that L-BFGS sees even curvature."""

    def __init__(self, soft: "SoftMin", start: Design, movable: Array | None = None) -> None:
        problem = soft.problem
        sent = check_design(soft.scenario, start)
        self.free_power, self.theta = soft.free_power, sent.theta
        self.movable = np.arange(len(sent.theta)) if movable is None else movable
        self.phases = len(self.movable)
        self.phase_scale = np.sqrt(len(sent.theta))
        self.amplitudes = np.sqrt(problem.stream_shares)
        self.level = problem.link.an_level(problem.an_share, soft.scenario.an_power)
        beams, an_amplitude = sent.beams, 0.0
        if soft.free_power:
            self.level = problem.link.an_level(1.0, "budget")
            beams = np.zeros((len(beams), soft.streams), complex)
            beams[:, : sent.weights.shape[1]] = sent.weights[:, : soft.streams]
            # A stream, or AN, that starts at exactly zero has no slope.
            an_amplitude = np.sqrt(max(sent.an_share, 0.01)) if self.level else 0.0
        beams = beams + 1e-3 * np.exp(1j * np.arange(beams.size) ** 2).reshape(beams.shape)
        # Beam directions that the Eves hear well are stiff: shrink them.
        direct = np.vstack([group.direct for group in soft.groups])
        jamming = np.concatenate([group.jamming.ravel() for group in soft.groups])
        heard = direct / np.sqrt(1 + 0.2 * self.level * jamming)[:, None]
        powers, axes = np.linalg.eigh(adjoint(heard) @ heard / len(soft.samples))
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

    def unpack(self, x: Array) -> tuple[Array, Array, float]:
        raw, length = self._raw(x)
        theta = self.theta.copy()
        theta[self.movable] *= np.exp(1j * self.phase_scale * x[: self.phases])
        if self.free_power:
            return raw / length, theta, self.level * float(x[-1] / length) ** 2
        return raw / length * self.amplitudes, theta, self.level

    def gradient(
        self, x: Array, weight_slope: Array, phase_slope: Array, level_slope: float
    ) -> Array:
        raw, length = self._raw(x)
        unit, an_gradient = raw / length, 0.0
        if self.free_power:
            an_amplitude = float(x[-1] / length)
            an_slope = 2 * self.level * an_amplitude * level_slope
            radial = np.vdot(unit, weight_slope).real + an_amplitude * an_slope
            an_gradient = (an_slope - radial * an_amplitude) / length
        else:
            weight_slope = weight_slope * self.amplitudes
            radial = (unit.conj() * weight_slope).real.sum(axis=0)
        inside = adjoint(self.basis) @ ((weight_slope - radial * unit) / length)
        phases = self.phase_scale * phase_slope[self.movable]
        return np.concatenate([phases, inside.view(float).ravel(), [an_gradient]])

    def design(self, x: Array) -> Design:
        weights, theta, _ = self.unpack(x)
        raw, length = self._raw(x)
        if not self.free_power:
            return Design(raw / length, theta)
        return split_design(weights, theta, float(x[-1] / length) ** 2)
