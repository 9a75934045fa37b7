"""`robust` for Eve's region: an exchange method.

A soft minimum over a set of places is climbed. Then the region is searched for the places where Eve
now does best, and they join the set. It ends when that search finds nothing much worse than the set
already shows. A *sample* is a place's two coordinates in the region, and Eve's slip there.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel import region
from irsdm_core.model.channel.eavesdroppers import entries_per_place, eve_hops, slips_at
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design, StopReason, plan_design
from irsdm_core.model.signal.evaluator import score
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.grid import coordinate_search
from irsdm_core.solvers.search.landscape import Landscape, Point, Power, best_of
from irsdm_core.solvers.search.many_starts import Round, race
from irsdm_core.solvers.search.packing import Listeners, audience_of
from irsdm_core.solvers.search.power_split import point_of, stirred

_TOLERANCE = 1e-8
_SCOUTING = (Round(1.0, _TOLERANCE, 100, 1.0), Round(4.0, _TOLERANCE, 100, 0.0))
_FINAL_SHARPNESS = 160.0
_SAMPLE_ENTRIES = 4e6
_MAX_SAMPLES = 1500
_NEW_PLACES = 48
_SLIPS = 5
_MOST_ROUNDINGS, _ROUNDED_ELEMENTS = 16, 1024  # on a larger surface the errors average out


class _Judged(NamedTuple):
    design: Design
    nominal: float
    worst: float
    sampled: float


class _Exchange:
    """The samples so far, and the landscape that has an Eve at each."""

    def __init__(self, problem: Problem, power: Power, nominal: Design) -> None:
        self.problem, self.power, self.nominal = problem, power, nominal
        # Continuous phases are judged too, on the way to a grid.
        self.draw = problem.draw.variant(surface=replace(problem.surface, bits=None))
        self.samples = _first_samples(problem)
        self._lay_out()

    def _lay_out(self) -> None:
        draw, listed = self.draw, audience_of(self.draw)
        hops = eve_hops(draw, region.region_places(draw.scenario, self.samples), self.samples[:, 2])
        moved = Listeners(*(part for hop in hops for part in hop.factors()))
        audience = listed._replace(eves=[moved, *listed.eves[1:]])
        landscape = Landscape(self.problem, power=self.power, audience=audience)
        self.landscape = landscape.with_steady_bends(point_of(landscape, self.nominal))

    def judge(self, point: Point) -> _Judged:
        """Search the region. The places where Eve does about as well as anywhere become samples."""
        design = self.landscape.design(point)
        sent = plan_design(self.draw, design)
        rates = score(self.draw, sent)
        sampled = self.landscape.scored(point).value
        spots = region.best_spots(self.draw, sent, 1.0, _NEW_PLACES, 7)
        margins = rates.bob_rate - spots.eve_rates
        near = margins < sampled + 0.1
        threats = _samples(self.draw.scenario, spots.coordinates[near], spots.slips[near])
        self.samples = np.vstack([self.samples, threats])
        self._lay_out()
        worst = min(sampled, float(margins[0]))
        return _Judged(design, rates.bob_rate - rates.eve_rate, worst, sampled)

    def climb(self, point: Point, sharpness: float, steps: int, held: Array | None = None) -> Point:
        landscape = self.landscape if held is None else self.landscape.holding(held)
        return landscape.climb_softly(point, sharpness, _TOLERANCE, steps)


def design_for_region(
    problem: Problem, nominal: Design, choose_power: bool, gap: float, max_iterations: int
) -> Design:
    exchange = _Exchange(problem, "split" if choose_power else "fixed", nominal)
    starts = [point_of(exchange.landscape, one) for one in (nominal, *_aimed_designs(problem))]
    stirred_starts = [stirred(exchange.landscape, start, 0.002) for start in starts]
    point = race(exchange.landscape, stirred_starts, _SCOUTING, 100, eases_in=False).points[0]
    records = [exchange.judge(starts[0])._replace(design=nominal)]

    def record(judged: _Judged) -> None:
        records.append(max(records[-1], judged, key=lambda entry: entry.worst))
        problem.report(len(records) - 1, records[-1].worst)

    reason: StopReason = "iteration-cap"
    sharpness = _SCOUTING[-1].sharpness
    for _ in range(max_iterations):
        sharpness = min(2.5 * sharpness, _FINAL_SHARPNESS)
        point = exchange.climb(point, sharpness, 300)
        judged = exchange.judge(point)
        if problem.phase_bits is None:
            record(judged)
        if sharpness == _FINAL_SHARPNESS and judged.sampled - judged.worst <= gap:
            reason = "converged"
            break
    if problem.phase_bits is not None:
        point = _best_rounding(exchange, point, problem.phase_bits)
        record(exchange.judge(point))
        for _ in range(2):  # against the places that judging has added
            point = _settled(exchange, point, problem.phase_bits)
            record(exchange.judge(point))
    history = [entry.nominal for entry in records]
    return replace(records[-1].design, history=history, stop_reason=reason)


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


def _aimed_designs(problem: Problem) -> list[Design]:
    """Phases in step at Bob, with one stream, the others, or all on the IRS."""
    factors, draw = problem.draw.wired_factors, problem.draw
    if not all(factors[name].rank for name in ("alice_irs", "alice_bob", "irs_bob")):
        return []
    at_irs, at_bob = (factors[name].right[0].conj() for name in ("alice_irs", "alice_bob"))
    paths = factors["irs_bob"].right[0] * (draw.wired.alice_irs @ at_irs)
    theta = draw.surface.coefficients(draw.surface.controls_for(paths.conj()))
    streams = np.arange(problem.scenario.streams)
    return [
        Design(np.where(on_irs, at_irs[:, None], at_bob[:, None]), theta.reshape(draw.theta_shape))
        for on_irs in (streams == 0, streams != 0, streams >= 0)
    ]


def _best_rounding(exchange: _Exchange, point: Point, bits: int) -> Point:
    """After each of several common turns. How a few phases happen to round is worth whole bits."""
    count = int(np.clip(_ROUNDED_ELEMENTS // len(point.controls), 1, _MOST_ROUNDINGS))
    turns = np.exp(2j * np.pi * np.arange(count) / count / 2**bits)
    starts = (point.with_controls(turn * point.controls) for turn in turns)
    found = (_settled(exchange, _rounded_gradually(exchange, one, bits), bits) for one in starts)
    return best_of([exchange.landscape.scored(one) for one in found])


def _settled(exchange: _Exchange, point: Point, bits: int) -> Point:
    point = coordinate_search(exchange.landscape.with_dials(sharpness=16.0), point, bits)
    for sharpness in (16.0, _FINAL_SHARPNESS):
        point = exchange.climb(point, sharpness, 60, np.arange(len(point.controls)))
    return point


def _rounded_gradually(exchange: _Exchange, point: Point, bits: int) -> Point:
    """Fix the phases nearest the grid first, and let the rest make up for them."""
    count = len(point.controls)
    fixed, movable = np.arange(0), np.arange(count)
    while len(movable):
        controls, rounded = point.controls.copy(), quantise(point.controls, bits)
        movable = movable[np.argsort(np.abs(np.angle(controls / rounded))[movable])]
        nearest, movable = np.split(movable, [max(1 + len(movable) // 4, count // 32)])
        controls[nearest], fixed = rounded[nearest], np.append(fixed, nearest)
        point = exchange.climb(replace(point, controls=controls), 4.0, 40, fixed)
    return point
