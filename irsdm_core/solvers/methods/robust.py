"""`robust`: a design for what is not known, be it the channels or Eve's place.

For her place it is an exchange method. A soft minimum over a set of places is climbed; then the
region is searched for the places where Eve now does best, and they join the set. It ends when the
search finds nothing much worse than the set already shows.
"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from irsdm_core.errors import NotApplicableError
from irsdm_core.model import region
from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design, StopReason, check_design
from irsdm_core.model.eavesdroppers import entries_per_place, slips_at
from irsdm_core.model.evaluator import score
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.surfaces.phases import phase_grid, quantise
from irsdm_core.solvers.methods.joint import joint
from irsdm_core.solvers.methods.joint_an import joint_an
from irsdm_core.solvers.methods.joint_power import joint_power
from irsdm_core.solvers.methods.robust_errors import design_for_errors
from irsdm_core.solvers.options import MaxIterations
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.soft_min import SoftMin

ChoosePower = Annotated[
    bool,
    Field(title="Choose the power split", description="Also split P_s between streams and AN."),
]
Gap = Annotated[
    float,
    Field(
        title="Gap (bit)",
        description="Stop when Eve gains less than this by standing between the sampled places.",
        ge=0,
        le=100,
    ),
]
Outage = Annotated[
    float | None,
    Field(
        title="Outage probability",
        description="Under channel errors, raise the rate that fails this often. Unset, the mean.",
        ge=1e-3,
        le=0.9,
    ),
]
Samples = Annotated[
    int,
    Field(title="Samples", description="Random channels to average over.", ge=16, le=100_000),
]

_SCOUT_SHARPNESS = (1.0, 4.0)
_FINAL_SHARPNESS = 160.0
_SAMPLE_ENTRIES = 4e6
_MAX_SAMPLES = 1500
_NEW_PLACES = 48
_SLIPS = 5


@dataclass(frozen=True)
class _Judged:
    design: Design
    worst: float
    sampled: float
    spots: Array


def robust(
    problem: Problem,
    *,
    choose_power: ChoosePower = False,
    gap: Gap = 0.01,
    max_iterations: MaxIterations = 12,
    outage: Outage = None,
    samples: Samples = 256,
) -> Design:
    """The best worst case over Eve's region; or the best mean or outage rate under errors."""
    has_region, has_errors = problem.scenario.has_eve_region, bool(problem.draw.doubts)
    if has_region and has_errors:
        raise NotApplicableError("robust designs for Eve's region or for channel errors, not both.")
    if has_region and outage is not None:
        raise NotApplicableError("outage is for channel errors. Eve's region has a worst case.")
    if (has_region or has_errors) and len(problem.surface.noise):
        raise NotApplicableError("robust does not cover active surfaces.")
    if has_region:
        return _for_region(problem, choose_power, gap, max_iterations)
    nominal = joint_an(problem) if choose_power else joint(problem)
    if not has_errors:
        return nominal
    return design_for_errors(problem, nominal, choose_power, outage, samples)


def _for_region(problem: Problem, choose_power: bool, gap: float, max_iterations: int) -> Design:
    nominal = joint_power(problem) if choose_power else joint(problem)
    soft = SoftMin(problem, _first_samples(problem), choose_power)
    scouts = [soft.climb(start, _SCOUT_SHARPNESS, 100) for start in _starts(problem, nominal, soft)]
    design = max(scouts, key=lambda scout: soft.value(scout, _SCOUT_SHARPNESS[-1]))
    records = [_judge(soft, nominal)]
    reason: StopReason = "iteration-cap"
    sharpness = _SCOUT_SHARPNESS[-1]
    for iteration in range(1, max_iterations + 1):
        sharpness = min(2.5 * sharpness, _FINAL_SHARPNESS)
        design = soft.climb(design, (sharpness,), 200)
        judged = _judge(soft, design)
        soft.add(judged.spots)
        if problem.phase_bits is None:
            records.append(max(records[-1], judged, key=lambda entry: entry.worst))
            problem.report(iteration, records[-1].worst)
        if sharpness == _FINAL_SHARPNESS and judged.sampled - judged.worst <= gap:
            reason = "converged"
            break
    if problem.phase_bits is not None:
        design = _rounded_gradually(soft, design, problem.phase_bits)
        for _ in range(3):
            design = _searched_on_grid(soft, design, problem.phase_bits)
            judged = _judge(soft, design)
            soft.add(judged.spots)
            records.append(max(records[-1], judged, key=lambda entry: entry.worst))
    history = [_nominal_gap(problem, record.design) for record in records]
    return replace(records[-1].design, history=history, stop_reason=reason)


def _nominal_gap(problem: Problem, design: Design) -> float:
    rates = score(problem.draw, check_design(problem.draw, design))
    return rates.bob_rate - rates.eve_rate


def _first_samples(problem: Problem) -> Array:
    """A coarse grid, and lines along the edges with about one place to a lobe."""
    scenario = problem.scenario
    most = int(np.clip(_SAMPLE_ENTRIES / entries_per_place(problem.draw), 16, _MAX_SAMPLES)) // 4
    coarse = [
        region.axis_samples(scenario, axis, (0,), 0, n, n)[0] for axis, n in enumerate((7, 3))
    ]
    samples = [region.grid(*coarse)]
    for at in (-1.0, 1.0):
        across, out = (
            region.axis_samples(scenario, axis, (at,), 1.5, 2, most)[0] for axis in (0, 1)
        )
        samples += [region.grid(across, at * coarse[1][-1:]), region.grid(at * coarse[0][-1:], out)]
    places = np.unique(np.vstack(samples).round(12) + 0.0, axis=0)
    slips = slips_at(problem.draw.network, region.region_places(scenario, places))
    return _samples(scenario, places, slips)


def _samples(scenario: Scenario, coordinates: Array, slips: Array) -> Array:
    """Where any slip counts, a place is sampled at several, or a design would only turn away."""
    turns = np.arange(_SLIPS if region.takes_any_slip(scenario) else 1) / _SLIPS
    return np.vstack([np.column_stack([coordinates, slips + 2 * np.pi * turn]) for turn in turns])


def _starts(problem: Problem, nominal: Design, soft: SoftMin) -> list[Design]:
    """The nominal design, and phases in step at Bob with one stream or all on the IRS."""
    factors, draw = problem.draw.factors, problem.draw
    starts = [nominal]
    if all(factors[name].rank for name in ("alice_irs", "alice_bob", "irs_bob")):
        at_irs, at_bob = (factors[name].right[0].conj() for name in ("alice_irs", "alice_bob"))
        theta = np.exp(
            -1j * np.angle(factors["irs_bob"].right[0] * (draw.channels.alice_irs @ at_irs))
        )
        streams = np.arange(soft.streams)
        for on_irs in (streams == 0, streams != 0, streams >= 0):
            beams = np.where(on_irs, at_irs[:, None], at_bob[:, None])
            starts.append(Design(beams, draw.surface.coefficients(theta)))
    return starts


def _judge(soft: SoftMin, design: Design) -> _Judged:
    problem = soft.problem
    sent = soft.sent(design)
    bob_rate = score(problem.draw, sent).bob_rate
    sampled = soft.value(design, np.inf)
    spots = region.best_spots(problem.draw, sent, 1.0, _NEW_PLACES, 7)
    gaps = bob_rate - spots.eve_rates
    near = gaps < sampled + 0.1
    threats = _samples(problem.scenario, spots.coordinates[near], spots.slips[near])
    return _Judged(design, min(sampled, float(gaps[0])), sampled, threats)


def _rounded_gradually(soft: SoftMin, design: Design, bits: int) -> Design:
    """Fix the phases nearest the grid first, and let the rest make up for them."""
    movable = np.arange(len(design.theta))
    while len(movable):
        theta = design.theta.copy()
        rounded = quantise(theta, bits)
        movable = movable[np.argsort(np.abs(np.angle(theta / rounded))[movable])]
        fixed, movable = np.split(movable, [max(1 + len(movable) // 4, len(theta) // 32)])
        theta[fixed] = soft.draw.surface.coefficients(rounded[fixed])
        design = soft.climb(replace(design, theta=theta), (_SCOUT_SHARPNESS[-1],), 40, movable)
    return design


def _searched_on_grid(soft: SoftMin, design: Design, bits: int) -> Design:
    """Coordinate search on the phases, then a climb of the beams."""
    sharpness = 16.0
    design = replace(design, theta=soft.sweep_phases(design, phase_grid(bits), sharpness))
    return soft.climb(design, (sharpness, _FINAL_SHARPNESS), 60, movable=np.arange(0))
