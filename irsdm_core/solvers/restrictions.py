"""Any solver as a baseline: without the surface, or with phases that are chosen for it.

It is handed the problem that is left, so it knows and optimises all else.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.folded import Folded
from irsdm_core.model.channel.randomness import solver_rng
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.model.signal.evaluator import objective_value, score
from irsdm_core.model.surfaces.fixed import FixedSurface

Method = Callable[[Any], Design]  # of a Problem
_GAIN_STEP = 0.5  # of the amplifiers' common amplitude


class Posed(Protocol):
    """What is needed here of a Problem, which itself comes here to call other solvers."""

    draw: Draw

    def on(self, draw: Draw) -> "Posed": ...


def restricted(problem: Posed, irs: str, method: Method, moves_eve: bool = False) -> Design:
    """A method that `moves_eve` needs her two paths apart, and is handed a fixed surface."""
    draw, count = problem.draw, math.prod(problem.draw.theta_shape)
    if irs == "designed":
        return method(problem)
    if irs == "none":
        return _on(problem, np.zeros(count, complex), method, False)
    # The same phases as random-phase draws.
    phases = draw.surface.coefficients(draw.surface.random_controls(solver_rng(draw.seed), count))
    if not moves_eve or len(draw.surface.noise):
        return with_phases(problem, phases, method, keeps_null_space=True)
    fixed = FixedSurface(real=draw.surface, theta=draw.surface.nearest(phases))
    scenario = draw.scenario.replace(phase_bits=None)
    return method(problem.on(draw.variant(surface=fixed, scenario=scenario)))


def with_phases(
    problem: Posed, phases: Array, method: Method, keeps_null_space: bool = False
) -> Design:
    """The method's design for these phases. Any amplifiers share the best gain found."""
    draw, surface, count = problem.draw, problem.draw.surface, len(problem.draw.surface.noise)
    if not count:
        return _on(problem, surface.nearest(phases), method, keeps_null_space)
    found: list[tuple[tuple[float, ...], Design]] = []

    def attempt(theta: Array, factor: float) -> Array:
        """Keep the design if the budget holds. Returns the power that it sends each amplifier."""
        theta = np.concatenate([factor * theta[:count], theta[count:]])
        design = _on(problem, theta, method, keeps_null_space)
        incident = draw.incident(plan_design(draw, replace(design, theta=0 * theta)).waveform)
        if surface.within_budget(theta, incident) is theta:
            found.append((_merit(draw, design), design))
        return incident

    # This gain is within the budget for any beams. Try lower ones, then what the beams allow.
    feed = draw.channels.alice_irs[:count]
    safe = surface.from_ideal(phases, np.abs(feed @ np.linalg.svd(feed, False)[2][0].conj()) ** 2)
    incident = attempt(safe, 1.0)
    for step in range(1, 16):
        attempt(safe, _GAIN_STEP**step)
        if len(found) > 1 and found[-1][0] <= found[-2][0]:
            break
    for _ in range(3):
        if abs((highest := surface.from_ideal(phases, incident))[0]) > 1.02 * abs(safe[0]):
            incident = attempt(highest, 0.99)
    return max(found, key=lambda entry: entry[0])[1]


def _on(problem: Posed, theta: Array, method: Method, keeps_null_space: bool) -> Design:
    folded = Folded(problem.draw, theta, keeps_null_space)
    return folded.unfolded(method(problem.on(folded)))


def _merit(draw: Draw, design: Design) -> tuple[float, ...]:
    sent = plan_design(draw, design)
    rates = score(draw, sent)
    value = objective_value(draw, sent, rates) * (-1 if draw.objective.is_lower_better else 1)
    if draw.doubts:  # a solver that allows for the doubt knows better than the estimate does
        value = design.metrics.get("expected_rate", value)
    return (-math.inf if math.isnan(value) else value), min(rates.secrecy_rates)
