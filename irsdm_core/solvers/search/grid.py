"""The search over discrete phases, with the beams refitted as the phases change."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, total_power
from irsdm_core.model.surfaces.phases import phase_grid
from irsdm_core.solvers.kernels.grid import sweep
from irsdm_core.solvers.search.beams import beam_layouts, loosened
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of, rising
from irsdm_core.solvers.search.packing import dense
from irsdm_core.solvers.search.power_split import stirred
from irsdm_core.solvers.search.starts import eve_ladder, start_at

EXHAUSTIVE_LIMIT = 4096
_ROUGH = 1e-7
_SHORT_FIT, _FULL_FITS = 20, 96
_UNHEARD = 1e-12  # a reflected amplitude, against the noise, at which all settings tie
# The effort of the iterated search, in single-element trials.
_TRIAL_BUDGET = 3_000_000
_MAX_ROUNDS = 300
_ANNEALING_PASSES = 12
_COOLING = np.geomspace(1, 0.05, _ANNEALING_PASSES)[:, None]
_NO_SLACK = np.zeros((0, 0))
_HOP_BITS = 5


def roundings(landscape: Landscape, controls: Array, count: int) -> list[Array]:
    """Rounded after each of `count` small common turns, each of which errs differently."""
    turns = (np.arange(count) - count // 2) / count * 2 * np.pi / 2 ** (landscape.surface.bits or 0)
    return [landscape.surface.rounded(controls * np.exp(1j * at)) for at in sorted(turns, key=abs)]


def coordinate_search(
    landscape: Landscape, start: Point, bits: int, slack: Array = _NO_SLACK
) -> Point:
    """Move one element at a time to its best phase on the grid. Beams and gains are held."""
    weights, an_share, _, _, theta, _, heard, row_gains, _ = landscape.run_kernel(start)
    if landscape.power == "fixed":
        weights = weights * landscape.rule.amplitudes[:, None]
    options, choices = landscape.surface.choices(start.controls, bits)
    elements = landscape.element_count
    if active := landscape.amplifiers:
        choices[:, :active] *= np.abs(theta[:active] / start.controls[:active])
    picks = sweep(
        tuple(landscape.table), tuple(landscape.aim), landscape.dials.sharpness,
        total_power(weights) + an_share, heard,
        dense(landscape.incident.T @ (landscape.feed @ weights.T)),
        dense(landscape.cascade.T * row_gains), theta, dense(choices), elements, slack,
    )  # fmt: skip
    picks = np.concatenate([picks] * (len(theta) // elements))
    moved = np.where(picks < 0, start.controls, options[picks, np.arange(len(picks))])
    return Point(start.beams, moved, an_share=start.an_share)


def onto_grid(landscape: Landscape, beams: Array, theta: Array, previous: Array) -> Array:
    """The best of a few roundings of θ and of the previous phases, after coordinate search."""
    bits = landscape.problem.phase_bits
    if bits is None:
        return theta
    starts = [Point(beams, one) for one in (previous, *roundings(landscape, theta, 4))]
    found = [coordinate_search(landscape, start, bits).controls for start in starts]
    return max(found, key=lambda candidate: landscape.value(beams, candidate))


def past_jumps(landscape: Landscape, best: Point, tolerance: float, cap: int) -> Point:
    """An element may gain where no slope leads: past its darkest phase, or on its other side."""
    if not (landscape.surface.has_jumps and len(best.controls) and landscape.metric[0]):
        return best
    # Against the full Eve, moving any one element would spoil a null.
    for rung in (*eve_ladder(landscape, 30.0)[:2], landscape, landscape):
        hopped = coordinate_search(rung, best, _HOP_BITS)
        top = landscape.climb(rung.climb_softly(hopped, 30.0, _ROUGH, min(cap, 60)), tolerance, cap)
        if top.value > best.value:
            best = replace(top, history=(*best.history, top.value))
    return best


def search_grid(
    landscape: Landscape, bits: int, continuous: Sequence[Point], feasible: Sequence[Point]
) -> Point:
    """The best grid design found near the `continuous` optima; never below a `feasible` one."""
    few = bits * landscape.coefficient_count <= np.log2(EXHAUSTIVE_LIMIT)
    exhaustive = few and landscape.surface.is_diagonal
    found = list(feasible)
    if exhaustive:
        found += _try_every(landscape, bits, continuous[0])
    else:
        found += [_settle(landscape, bits, point) for point in feasible]
        for point in continuous:
            for controls in roundings(landscape, point.controls, 8):
                found.append(_settle(landscape, bits, point.with_controls(controls)))
        found += _iterate(landscape, bits, best_of(found))
    leaders = sorted(found, key=lambda point: -point.value)[:8]
    best = best_of([landscape.climb_beams(point) for point in leaders])
    history = rising([point.value for point in [*found, best]])
    return replace(best, history=history, stop_reason="exhausted" if exhaustive else "finished")


def _try_every(landscape: Landscape, bits: int, near: Point) -> list[Point]:
    """A short fit of the beams to every setting, and a full one to the best of them."""
    every = map(np.array, itertools.product(phase_grid(bits), repeat=landscape.coefficient_count))
    heard = np.abs(landscape.cascade).sum() * np.linalg.norm(landscape.incident)
    if heard < _UNHEARD and not landscape.amplifiers:
        return [_refit(landscape, next(every))]
    held = landscape.holding(slice(landscape.coefficient_count))
    start = (
        stirred(held, near)
        if held.rule.free_power
        else replace(near, beams=loosened(near.beams, 0.1))
    )
    tried = [
        held.climb_softly(Point(start.beams, one, an_share=start.an_share), 10.0, 1e-4, _SHORT_FIT)
        for one in every
    ]
    leaders = sorted(tried, key=lambda point: -point.value)[:_FULL_FITS]
    return [
        landscape.climb_beams(leaders[0]),
        *(_refit(landscape, one.controls) for one in leaders),
    ]


def _refit(landscape: Landscape, controls: Array) -> Point:
    layouts = beam_layouts(landscape, controls)
    starts = [start_at(landscape, loosened(beams), controls) for beams in layouts]
    return best_of([landscape.climb_beams(start, _ROUGH) for start in starts])


def _settle(landscape: Landscape, bits: int, point: Point) -> Point:
    """Alternate coordinate search and beam fitting until the phases stay put."""
    for round_ in range(20):
        moved = coordinate_search(landscape, point, bits)
        if round_ and np.array_equal(moved.controls, point.controls):
            break
        point = landscape.climb_beams(moved, _ROUGH)
    return point


def _iterate(landscape: Landscape, bits: int, current: Point) -> list[Point]:
    """Iterated local search: disturb the design, let it settle, go on if nearly as good."""
    rng, elements, grid = landscape.problem.rng, landscape.element_count, phase_grid(bits)
    trials = elements * len(grid) * _ANNEALING_PASSES
    records = [current]
    for round_ in range(int(np.clip(_TRIAL_BUDGET // trials, 6, _MAX_ROUNDS))):
        if round_ % 2 or elements > 128:
            heat = 10 ** rng.uniform(-1.5, 0.3) / elements * np.abs(grid[1] - grid[0]) ** 2
            slack = heat * _COOLING * rng.exponential(size=(_ANNEALING_PASSES, elements))
            gentler = landscape.with_dials(eve_gain=10 ** rng.uniform(-1.5, 0))
            moved = coordinate_search(gentler, current, bits, slack)
        else:
            turns = np.full(elements, rng.choice(grid) if rng.random() < 0.25 else 1.0 + 0j)
            kicked = rng.choice(elements, rng.integers(1, max(3, elements // 3)), replace=False)
            turns[kicked] = rng.choice(grid, len(kicked))
            controls = current.controls * np.resize(turns, len(current.controls))
            moved = current.with_controls(landscape.surface.rounded(controls))
        # Beams that null Eve for the old phases would pull the search straight back.
        refitted = (
            landscape.climb_beams(moved, _ROUGH)
            if round_ % 4
            else _refit(landscape, moved.controls)
        )
        trial = _settle(landscape, bits, refitted)
        if trial.value > records[-1].value:
            records.append(trial)
            landscape.problem.report(round_, trial.value)
        if trial.value > records[-1].value - rng.exponential(1 / elements):
            current = trial
    return records
