"""The soft minimum of R_B - R_E over a set of Eve's places, with its gradient."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from irsdm_core.model import region
from irsdm_core.model.arrays import Array, log2_det, principal_powers
from irsdm_core.model.design import Design, check_design
from irsdm_core.model.eavesdroppers import Listeners, listeners
from irsdm_core.model.propagation import HopChannel
from irsdm_core.solvers.kernels.batched import rates_and_slopes
from irsdm_core.solvers.problem import Problem, rate_slope
from irsdm_core.solvers.steps.soft_min_coordinates import Coordinates


class _Group:
    """Listeners, with each one's antennas rotated so that AN is independent between them."""

    def __init__(self, problem: Problem, places: Array, eavesdropper: int = 0) -> None:
        self.listeners: Listeners = listeners(problem.link, places, eavesdropper)
        rotation, self.jamming = principal_powers(problem.link.jamming(self.listeners.direct))
        self.rotation = np.ascontiguousarray(rotation)
        self.direct = (rotation @ self.listeners.direct).reshape(-1, self.listeners.direct.shape[2])
        hop = self.listeners.reflected
        self.is_faded = hop.scatter is not None
        self.reflected = (
            hop
            if self.is_faded
            else HopChannel(rotation @ hop.left, np.ascontiguousarray(hop.right))
        )

    def hear(self, weights: Array, from_irs: Array) -> Array:
        reflected = self.reflected.apply(from_irs)
        reflected = self.rotation @ reflected if self.is_faded else reflected
        return np.asarray(reflected + (self.direct @ weights).reshape(reflected.shape))

    def pull_back(self, slopes: Array) -> tuple[Array, Array]:
        """The slopes in the weights by the direct path, and in what the IRS re-radiates."""
        direct = self.direct.T @ slopes.reshape(len(self.direct), -1)
        slopes = self.rotation.swapaxes(1, 2) @ slopes if self.is_faded else slopes
        return direct, self.reflected.apply_transposed(slopes)


class SoftMin:
    """R_B - (1/s) log Σ exp(s R_E), which tends to the worst case as the sharpness s grows."""

    def __init__(self, problem: Problem, samples: Array, free_power: bool) -> None:
        self.problem, self.free_power, self.samples = problem, free_power, samples[:0]
        scenario = problem.scenario
        self.scenario = scenario.replace(phase_bits=None)
        self.streams = scenario.streams
        if free_power:
            ranks = sum(problem.link.factors[name].rank for name in ("alice_bob", "irs_bob"))
            self.streams = max(1, min(ranks, scenario.bob_antennas, scenario.alice_antennas))
        self.others = [
            _Group(problem, place[None], index + 1)
            for index, place in enumerate(region.other_places(scenario))
        ]
        self.add(samples)

    def add(self, samples: Array) -> None:
        self.samples = np.vstack([self.samples, samples])
        places = region.region_places(self.scenario, self.samples)
        self.groups = [_Group(self.problem, places), *self.others]

    def value(self, design: Design, sharpness: float) -> float:
        sent = check_design(self.scenario, design)
        level = self.problem.link.an_level(sent.an_share, sent.an_power)
        return self.evaluate(sent.weights, sent.theta, level, sharpness)[0]

    def _signals(self, weights: Array, theta: Array, level: float) -> tuple[Array, Array, Array]:
        """What Bob hears, what each Eve hears after whitening, and the whitening factors."""
        link = self.problem.link
        from_irs = link.reradiated(weights, theta)
        at_bob = link.channels.alice_bob @ weights + link.channels.irs_bob @ from_irs
        factors = (1 + level * np.vstack([group.jamming for group in self.groups])) ** -0.5
        heard = np.concatenate([group.hear(weights, from_irs) for group in self.groups])
        return at_bob, heard * factors[:, :, None], factors

    def evaluate(
        self, weights: Array, theta: Array, level: float, sharpness: float
    ) -> tuple[float, Array, Array, float]:
        """The value, and its slopes in the weights, the phase angles and the AN level."""
        channels = self.problem.channels
        at_bob, at_eves, factors = self._signals(weights, theta, level)
        rates, slopes = rates_and_slopes(at_eves)
        value, blame = _soft_max(rates, sharpness)
        slopes *= -blame[:, None, None]
        jamming = np.vstack([group.jamming for group in self.groups])
        level_slope = -0.5 * np.sum((slopes * at_eves).real.sum(axis=2) * jamming * factors**2)
        slopes *= factors[:, :, None]
        bob_slope = rate_slope(at_bob)
        direct, at_irs = channels.alice_bob.T @ bob_slope, channels.irs_bob.T @ bob_slope
        ends = np.cumsum([len(group.jamming) for group in self.groups])
        for group, part in zip(self.groups, np.split(slopes, ends[:-1]), strict=True):
            more_direct, more_at_irs = group.pull_back(part)
            direct, at_irs = direct + more_direct, at_irs + more_at_irs
        at_irs *= theta[:, None]
        phase_slope = -(at_irs * (channels.alice_irs @ weights)).imag.sum(axis=1)
        weight_slope = (direct + channels.alice_irs.T @ at_irs).conj()
        return float(log2_det(at_bob)) - float(value), weight_slope, phase_slope, float(level_slope)

    def climb(
        self, start: Design, sharpnesses: Sequence[float], steps: int, movable: Array | None = None
    ) -> Design:
        """L-BFGS at each sharpness in turn, over the beams and the `movable` phases, or all."""
        coordinates = Coordinates(self, start, movable)

        def descent(x: Array, sharpness: float) -> tuple[float, Array]:
            found = self.evaluate(*coordinates.unpack(x), sharpness)
            return -found[0], -coordinates.gradient(x, *found[1:])

        x = coordinates.origin
        for sharpness in sharpnesses:
            options = {"maxiter": steps, "maxcor": 30, "ftol": 1e-9}
            x = minimize(descent, x, (sharpness,), "L-BFGS-B", jac=True, options=options).x
        return coordinates.design(x)

    def sweep_phases(self, design: Design, grid: Array, sharpness: float) -> Array:
        """One pass of coordinate search over the allowed phases."""
        link, sent = self.problem.link, check_design(self.scenario, design)
        level, theta = link.an_level(sent.an_share, sent.an_power), sent.theta.copy()
        at_bob, at_eves, factors = self._signals(sent.weights, theta, level)
        lit = link.channels.alice_irs @ sent.weights
        for element in range(len(theta)):
            column = np.concatenate([_column(group, element) for group in self.groups]) * factors
            near = theta[element] * grid[[0, 1, -1][: len(grid)]]
            moves = (near - theta[element])[:, None, None] * lit[element]
            bobs = at_bob + link.channels.irs_bob[:, element, None] * moves
            eves = at_eves + column[:, :, None] * moves[:, None]
            rates = rates_and_slopes(eves.reshape(-1, *at_eves.shape[1:]))[0].reshape(len(near), -1)
            best = int(np.argmax(log2_det(bobs) - _soft_max(rates, sharpness)[0]))
            theta[element], at_bob, at_eves = near[best], bobs[best], eves[best]
        return theta


def _column(group: _Group, element: int) -> Array:
    """The rotated channel from one element to each listener, P × antennas."""
    hop = group.listeners.reflected
    scatter = None if hop.scatter is None else hop.scatter[:, element, None]
    single = HopChannel(hop.left, hop.right[:, :, element, None], hop.scatter_gain, scatter)
    return np.asarray((group.rotation @ single.matrices())[:, :, 0])


def _soft_max(rates: Array, sharpness: float) -> tuple[Array, Array]:
    """Along the last axis: the soft maximum, and each entry's weight in it."""
    top = rates.max(axis=-1, keepdims=True)
    if np.isinf(sharpness):
        return top[..., 0], np.zeros_like(rates)
    weights = np.exp(sharpness * (rates - top))
    total = weights.sum(axis=-1, keepdims=True)
    return (top + np.log(total) / sharpness)[..., 0], weights / total
