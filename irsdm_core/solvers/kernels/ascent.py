"""The one climb: L-BFGS over the surface's controls and the beams together."""

import math

import numpy as np

from irsdm_core.compiler import borrowed, compiled, inner
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.layout import (
    Aim,
    Beams,
    Decodings,
    Dials,
    Elements,
    Links,
    Plain,
    Stop,
    move,
    steer,
)
from irsdm_core.solvers.kernels.objective import evaluate, new_work
from irsdm_core.solvers.kernels.products import overlap, scale_row, squared

_ARMIJO = 1e-4
_BACKTRACKS = 40
_PACE_STEPS = 10
_LEAST_PULL = 0.1  # of the mean
# The rows of `vectors`, before the steps and the changes of gradient that are remembered.
_STEP, _GRADIENT, _NEW_GRADIENT, _METRIC, _MEMORY = range(5)


@inner
def _dot(vectors: Array, first: int, second: int) -> float:
    total = 0.0
    for at in range(vectors.shape[1]):
        total += vectors[first, at] * vectors[second, at]
    return total


@inner
def _add(vectors: Array, factor: float, source: int) -> None:
    for at in range(vectors.shape[1]):
        vectors[_STEP, at] += factor * vectors[source, at]


@inner
def _propose(vectors: Array, curvatures: Array, stored: int, scale: float, first: float) -> None:
    """The next step, by the two-loop recursion."""
    memory, size = curvatures.shape[1], vectors.shape[1]
    for at in range(size):
        vectors[_STEP, at] = vectors[_GRADIENT, at]
    for age in range(min(stored, memory)):
        slot = (stored - 1 - age) % memory
        curvatures[1, slot] = _dot(vectors, _MEMORY + 2 * slot, _STEP) / curvatures[0, slot]
        _add(vectors, -curvatures[1, slot], _MEMORY + 2 * slot + 1)
    for at in range(size):
        vectors[_STEP, at] *= scale * vectors[_METRIC, at]
    for age in range(min(stored, memory) - 1, -1, -1):
        slot = (stored - 1 - age) % memory
        along = _dot(vectors, _MEMORY + 2 * slot + 1, _STEP) / curvatures[0, slot]
        _add(vectors, curvatures[1, slot] - along, _MEMORY + 2 * slot)
    longest, largest = 1e-300, 1.0 if not memory else 1.5 if stored else first
    for at in range(size):
        longest = max(longest, abs(vectors[_STEP, at]))
    if not stored or longest > largest:
        for at in range(size):
            vectors[_STEP, at] *= largest / longest


@inner
def _remember(vectors: Array, curvatures: Array, stored: int, scale: float) -> tuple[int, float]:
    """Learn from the step just taken. Returns how many steps are stored, and the next scale."""
    memory, curvature, length, change, weighted = curvatures.shape[1], 0.0, 0.0, 0.0, 0.0
    for at in range(vectors.shape[1]):
        fall = vectors[_GRADIENT, at] - vectors[_NEW_GRADIENT, at]
        curvature += vectors[_STEP, at] * fall
        length += vectors[_STEP, at] ** 2
        change += fall * fall
        weighted += fall * fall * vectors[_METRIC, at]
    if not memory:  # the Barzilai-Borwein length
        return (1, length / curvature) if curvature > 0 else (0, 1.0)
    if not curvature > 1e-12 * math.sqrt(length * change):
        return stored, 4 * scale
    slot = stored % memory
    curvatures[0, slot] = curvature
    for at in range(vectors.shape[1]):
        vectors[_MEMORY + 2 * slot, at] = vectors[_STEP, at]
        vectors[_MEMORY + 2 * slot + 1, at] = vectors[_GRADIENT, at] - vectors[_NEW_GRADIENT, at]
    return stored + 1, curvature / weighted


@inner
def _weigh_turns(
    vectors: Array,
    metric: Array,
    pulls: Array,
    theta: Array,
    in_theta: Array,
    turns: int,
    on_beams: float,
) -> None:
    """The objective curves in an element's phase as strongly as its gradient pulls on it."""
    parts, mean = len(pulls), 0.0
    for at in range(parts):
        pulls[at] = squared(in_theta[at]) * (squared(theta[at]) if parts == len(theta) else 1.0)
    for first in range(parts, len(theta), parts):
        for at in range(parts):
            pulls[at] += squared(in_theta[first + at])
    for at in range(parts):
        pulls[at] = math.sqrt(pulls[at])
        mean += pulls[at] / parts
    for first in range(0, turns if mean > 1e-150 and on_beams > 0 else 0, parts):
        for at in range(parts):
            weight = on_beams / (pulls[at] + _LEAST_PULL * mean)
            vectors[_METRIC, first + at] = weight if metric[first + at] else 0.0


@compiled
def climb(
    links: Plain, table: Plain, rule: Plain, elements: Plain, aim: Plain, dials: Plain,
    stop: Plain, memory: int, metric: Array, start: Array, an_share: float, controls: Array,
) -> tuple[Array, float, Array, Array, Array, Array, Array, Array, Array]:  # fmt: skip
    """From beams `start`, the paper's AN's share and the controls, to a top. With no `memory` it
    is plain gradient ascent. `metric` scales each variable's steps, and holds it where it is 0.

    Returns those three at the top and the value after each step. Then come the last point tried,
    which under a cap of 0 is the start: its θ, channel, what was heard, the rows' gains and
    the gradient. With neither steps nor memory, the gradient is not worked out.
    """
    links, table, rule, elements, aim = borrowed(
        (Links(*links), Decodings(*table), Beams(*rule), Elements(*elements), Aim(*aim))
    )
    dials, stop = Dials(*dials), Stop(*stop)
    size, amplifiers = len(metric), len(elements.lit)
    reals = np.zeros((3, 2 * start.size + 2 + amplifiers))  # the trial, its gradient, the best
    angles = size - reals.shape[1]
    owned = new_work(links, table, rule, amplifiers, reals)
    work = borrowed(owned)
    vectors, curvatures = np.empty((_MEMORY + 2 * memory, size)), np.empty((2, memory))
    parts = min(elements.parts, len(controls))
    pulls = np.empty(parts)
    beams, history = start.copy(), np.empty(stop.cap + 1)
    best, moved = controls.copy(), np.empty_like(controls)
    turns, in_turns = vectors[_STEP, :angles], vectors[_NEW_GRADIENT, :angles]

    radiated = an_share
    for column in range(len(start)):
        scale_row(work.beams, column, 1.0, start)
        radiated += overlap(start, column, start, column).real
    if rule.free_power:
        work.extras[0] = math.sqrt(an_share)
        work.extras[1] = math.sqrt(max(math.log(dials.power / radiated), 0.0))
        for at in range(2 * start.size + 1):
            reals[0, at] /= math.sqrt(radiated)
    needs_gradient = stop.cap > 0 or memory > 0
    for at in range(size):
        vectors[_STEP, at] = 0.0
    for at in range(size if needs_gradient else 0):
        vectors[_METRIC, at] = metric[at]

    done, stored, slow_steps, tries, scale, slope = -1, 0, 0, 0, 1.0, 0.0
    while True:
        move(elements.move, (elements.settings, best, turns, moved, work.theta))
        for at in range(reals.shape[1] if done >= 0 else 0):
            reals[0, at] = reals[2, at] + vectors[_STEP, angles + at]
        value, share = evaluate(
            links, table, rule, elements, aim, dials, work, done < 0, needs_gradient
        )
        gain = value - history[done] if done >= 0 else math.inf
        if done < 0 or (gain > 0 and gain >= _ARMIJO * slope):
            for column in range(len(beams)):
                if rule.free_power:
                    scale_row(beams, column, 1.0, work.weights)
                elif work.sizes[1, column]:
                    scale_row(beams, column, 1 / work.sizes[1, column], work.weights)
            best, moved, an_share, done = moved, best, share, done + 1
            history[done] = value
            if not needs_gradient:
                break
            steer(elements.steer, (elements.settings, best, work.theta, work.in_theta, in_turns))
            for at in range(reals.shape[1]):
                reals[2, at], vectors[_NEW_GRADIENT, angles + at] = reals[0, at], reals[1, at]
            for at in range(size):
                vectors[_NEW_GRADIENT, at] = vectors[_NEW_GRADIENT, at] if metric[at] else 0.0
            if memory and parts:
                on_beams = lengths = 0.0
                for column in range(len(beams)):
                    on_beams += abs(overlap(work.in_weights, column, work.weights, column).real)
                    lengths += work.sizes[0, column] ** 2
                _weigh_turns(
                    vectors, metric, pulls, work.theta, work.in_theta, angles, on_beams / lengths
                )
            if done:
                stored, scale = _remember(vectors, curvatures, stored, scale)
            for at in range(size):
                vectors[_GRADIENT, at] = vectors[_NEW_GRADIENT, at]
            slow_steps = slow_steps + 1 if gain <= stop.tolerance * abs(value) else 0
            if done == stop.cap or slow_steps == stop.patience:
                break
            if done >= 2 * _PACE_STEPS:
                # Climbs slow down: on average the rest goes at well under half the pace so far.
                pace = 0.5 * (value - history[done - _PACE_STEPS]) / _PACE_STEPS
                if value + pace * (stop.cap - done) < stop.rival:
                    break
        elif tries < _BACKTRACKS and slope > 1e-15 * (1 + abs(history[done])):
            parabola = 0.5 * slope / (slope - gain)
            shrink = min(parabola, 0.5) if parabola > 0.1 else 0.1
            _add(vectors, shrink - 1, _STEP)
            slope, tries = slope * shrink, tries + 1
            continue
        elif stored and memory:  # what was learnt misleads, so start afresh
            stored = 0
        else:
            break
        _propose(vectors, curvatures, stored, scale, stop.first_step)
        slope, tries = _dot(vectors, _STEP, _GRADIENT), 1
    for at in range(amplifiers):
        best[at] *= math.exp(reals[2, reals.shape[1] - amplifiers + at])
    return (
        beams, an_share, best, history[: done + 1],
        owned.theta, owned.channel, owned.heard, owned.row_gains, vectors[_GRADIENT],
    )  # fmt: skip
