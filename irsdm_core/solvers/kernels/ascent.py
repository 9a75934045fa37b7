"""Gradient ascent on the phases, and quasi-Newton ascent on phases and beams together."""

import math

import numpy as np

from irsdm_core.compiler import compiled, inner_in_place, pasted
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.elements import Elements
from irsdm_core.solvers.kernels.linking import Callee, compile_for
from irsdm_core.solvers.kernels.objective import SAMPLE, Packed, objective
from irsdm_core.solvers.kernels.shaped import shaped_objective

_ARMIJO = 1e-4
_BACKTRACKS = 40
_PACE_STEPS = 10

_POINT = np.zeros((0, 0), complex), np.zeros(0, complex)
IDEAL = Callee(objective, SAMPLE, *_POINT, np.zeros(0))
SHAPED = Callee(shaped_objective, SAMPLE, Elements(), *_POINT, np.zeros(0))
_call_ideal, _call_shaped = IDEAL.call, SHAPED.call


@inner_in_place
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for at in range(len(left)):
        total += left[at] * right[at]
    return total


@inner_in_place
def _add(target: Array, factor: float, source: Array) -> None:
    for at in range(len(source)):
        target[at] += factor * source[at]


@pasted
def _evaluate(
    address: int,
    packed: Packed,
    surface: Elements | None,
    beams: Array,
    theta: Array,
    gradient: Array,
) -> float:
    if surface is None:
        return _call_ideal(address, (packed, beams, theta, gradient))
    return _call_shaped(address, (packed, surface, beams, theta, gradient))


@pasted
def _line_search(
    address: int,
    packed: Packed,
    surface: Elements | None,
    beams: Array,
    theta: Array,
    value: float,
    gradient: Array,
    step: Array,
) -> tuple[float, Array, Array, Array]:
    """Shorten `step` in place until it gains enough. Returns value, beams, θ and gradient."""
    elements, size = len(theta), beams.shape[1]
    controls = len(gradient) - 2 * beams.size
    new_beams, new_theta, new_gradient = beams.copy(), theta.copy(), gradient.copy()
    slope = _dot(step, gradient)
    for _ in range(_BACKTRACKS):
        for element in range(elements):
            # A Cayley rotation: unit modulus, with no sine or cosine.
            half = 0.5 * step[element]
            shrink = 1 / (1 + half * half)
            turn = complex((1 - half * half) * shrink, 2 * half * shrink)
            new_theta[element] = theta[element] * turn
        for element in range(controls - elements):
            new_theta[element] *= math.exp(step[elements + element])
        for entry in range((len(step) - controls) // 2):
            stream, at = entry // size, entry % size
            move = complex(step[controls + 2 * entry], step[controls + 2 * entry + 1])
            new_beams[stream, at] = beams[stream, at] + move
        new_value = _evaluate(address, packed, surface, new_beams, new_theta, new_gradient)
        if new_value > value and new_value >= value + _ARMIJO * slope:
            return new_value, new_beams, new_theta, new_gradient
        if not slope > 1e-15 * (1 + abs(value)):
            break
        parabola = 0.5 * slope / (slope - (new_value - value))
        shrink = min(parabola, 0.5) if parabola > 0.1 else 0.1
        slope *= shrink
        _add(step, shrink - 1, step)
    return value, beams, theta, gradient


@inner_in_place
def _limit(step: Array, largest: float, exactly: bool) -> None:
    longest = 1e-300
    for at in range(len(step)):
        longest = max(longest, abs(step[at]))
    if exactly or longest > largest:
        for at in range(len(step)):
            step[at] *= largest / longest


def ascend_phases(
    packed: Packed, beams: Array, theta: Array, tolerance: float, patience: int, cap: int
) -> Array:
    """Gradient ascent with backtracking on θ. Each search starts at the Barzilai-Borwein step.

    It stops after `patience` steps in a row that gain less than `tolerance` of the rate.
    """
    return _ascend_phases(IDEAL.address, packed, beams, theta, tolerance, patience, cap)


def compile_phase_ascent() -> None:
    compile_for(_ascend_phases, 0, SAMPLE, *_POINT, 0.0, 0, 0)


@compiled
def _ascend_phases(
    address: int,
    packed: Packed,
    beams: Array,
    theta: Array,
    tolerance: float,
    patience: int,
    cap: int,
) -> Array:
    elements = len(theta)
    gradient = np.empty(elements + 2 * beams.size)
    value = _call_ideal(address, (packed, beams, theta, gradient))
    length, slow_steps = 0.0, 0
    for _ in range(cap):
        step = np.zeros(elements)
        _add(step, length if length > 0 else 1.0, gradient[:elements])
        _limit(step, 1.0, length <= 0)
        new_value, _, theta, new_gradient = _line_search(
            address, packed, None, beams, theta, value, gradient, step
        )
        if new_value <= value:
            break
        curvature = _dot(step, gradient) - _dot(step, new_gradient)
        length = _dot(step, step) / curvature if curvature > 0 else 0.0
        slow_steps = slow_steps + 1 if new_value - value <= tolerance * abs(new_value) else 0
        value, gradient = new_value, new_gradient
        if slow_steps == patience:
            break
    return theta


def climb(
    packed: Packed,
    surface: Elements | None,
    beams: Array,
    theta: Array,
    tolerance: float,
    cap: int,
    memory: int,
    rival: float,
) -> tuple[Array, Array, Array]:
    """L-BFGS over beams and controls. Returns both, and the value after each step.

    It gives up once its recent pace would not bring it to `rival` within the cap.
    """
    address = (IDEAL if surface is None else SHAPED).address
    return _climb(address, packed, surface, beams, theta, tolerance, cap, memory, rival)


def compile_climb(surface: Elements | None) -> None:
    compile_for(_climb, 0, SAMPLE, surface, *_POINT, 0.0, 0, 0, 0.0)


@compiled
def _climb(
    address: int,
    packed: Packed,
    surface: Elements | None,
    beams: Array,
    theta: Array,
    tolerance: float,
    cap: int,
    memory: int,
    rival: float,
) -> tuple[Array, Array, Array]:
    elements = len(theta)
    if surface is not None:
        elements += surface.active
    size = elements + 2 * beams.size
    history = np.empty(cap + 1)
    steps, changes = np.empty((memory, size)), np.empty((memory, size))
    curvatures, alphas = np.empty(memory), np.empty(memory)
    gradient = np.empty(size)
    history[0] = _evaluate(address, packed, surface, beams, theta, gradient)
    # One element in M moves the rate about 1/M as much as a beam entry does.
    phase_scale = max(1.0, 0.5 * len(theta))
    stored, done, slow_steps, scale = 0, 0, 0, 1.0
    while done < cap and slow_steps < 4:
        step = gradient.copy()
        for age in range(min(stored, memory)):
            slot = (stored - 1 - age) % memory
            alphas[slot] = _dot(steps[slot], step) / curvatures[slot]
            _add(step, -alphas[slot], changes[slot])
        for at in range(size):
            step[at] *= scale * phase_scale if at < elements else scale
        for age in range(min(stored, memory) - 1, -1, -1):
            slot = (stored - 1 - age) % memory
            _add(step, alphas[slot] - _dot(changes[slot], step) / curvatures[slot], steps[slot])
        _limit(step, 1.5 if stored else 0.2, stored == 0)
        value, beams, theta, new_gradient = _line_search(
            address, packed, surface, beams, theta, history[done], gradient, step
        )
        if value <= history[done]:
            if stored == 0:
                break
            stored = 0
            continue
        _add(gradient, -1.0, new_gradient)
        curvature = _dot(step, gradient)
        if curvature > 1e-12 * math.sqrt(_dot(step, step) * _dot(gradient, gradient)):
            slot = stored % memory
            for at in range(size):
                steps[slot, at], changes[slot, at] = step[at], gradient[at]
            curvatures[slot] = curvature
            in_phases = _dot(gradient[:elements], gradient)
            scale = curvature / (_dot(gradient, gradient) + (phase_scale - 1) * in_phases)
            stored += 1
        else:
            scale *= 4
        slow_steps = slow_steps + 1 if value - history[done] <= tolerance * abs(value) else 0
        done += 1
        history[done], gradient = value, new_gradient
        if done >= 2 * _PACE_STEPS:
            # Climbs slow down: on average the rest goes at well under half the pace so far.
            pace = 0.5 * (value - history[done - _PACE_STEPS]) / _PACE_STEPS
            if value + pace * (cap - done) < rival:
                break
    return beams, theta, history[: done + 1]
