"""`joint`: the paper's problem, with beams and phases climbed together from many starts."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from irsdm_core.errors import NotApplicableError
from irsdm_core.model.objectives.least_power import LeastPower
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.features import PAPER_IGNORES, carried_over, simplified
from irsdm_core.solvers.methods.gai import run_gai
from irsdm_core.solvers.methods.nsp import run_nsp
from irsdm_core.solvers.options import MaxIterations, RandomStarts, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.grid import search_grid
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of
from irsdm_core.solvers.search.least_power import least_power
from irsdm_core.solvers.search.many_starts import from_one_start, is_gentle, polish, search
from irsdm_core.solvers.search.power_split import point_of, tidied
from irsdm_core.solvers.search.serving import best_served

TOLERANCE = 1e-11
MAX_ITERATIONS = 1000
RANDOM_STARTS = 6

# On a larger faded surface the paper's solvers take ten times as long as the search.
_FEW_ELEMENTS = 16

Safeguard = Annotated[
    bool | None,
    Field(
        title="Safeguard",
        description="Also start from the answers of gai, nsp and single-cbs, so that the result "
        "cannot be below them. Unset, it is on only where the search has been seen to need it.",
    ),
]
Quick = Annotated[
    bool,
    Field(
        title="Quick",
        description="Climb from one start, to about 0.01 bit from its top, which may not be the "
        "highest. It takes no other option but the iteration cap.",
    ),
]


def joint(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    safeguard: Safeguard = None,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
    quick: Quick = False,
) -> Design:
    """Beams and phases together, from many starts, with the scenario's shares and AN."""
    if problem.draw.objective.saves_power:
        raise NotApplicableError(
            f"joint radiates all of P_s, so it cannot seek the objective "
            f"{problem.scenario.objective}. joint-power and joint-an do."
        )
    landscape = Landscape(problem)
    if not quick:
        best = run_joint(landscape, random_starts, safeguard, tolerance, max_iterations)
    elif safeguard or (random_starts, tolerance) != (RANDOM_STARTS, TOLERANCE):
        raise NotApplicableError("quick cannot go with random_starts, safeguard or tolerance.")
    else:
        best = from_one_start(landscape, max_iterations)
        if problem.phase_bits is not None:
            best = search_grid(landscape, problem.phase_bits, [best], [])
    return landscape.design(best)


def run_joint(
    landscape: Landscape, random_starts: int, safeguard: bool | None, tolerance: float, cap: int
) -> Point:
    found, is_settled = search(landscape, random_starts, tolerance, cap)
    if safeguard is None:
        safeguard = _is_worth_guarding(landscape, best_of(found), is_settled)
    return _beyond(landscape, found, _paper_designs(landscape) if safeguard else [], tolerance, cap)


def _is_worth_guarding(landscape: Landscape, best: Point, is_settled: bool) -> bool:
    if landscape.problem.phase_bits is not None or not landscape.surface.is_ideal:
        return True
    if landscape.bobs > 1 or is_gentle(landscape):
        return False
    if landscape.eves == 1:
        is_small = landscape.coefficient_count <= _FEW_ELEMENTS
        return not is_settled or is_small or landscape.is_line_of_sight
    # The paper's solvers see only the first Eve. A soft maximum shows if another is near her rate.
    first = landscape.variant(sizes=landscape.sizes[:2]).with_columns(
        [list(landscape.amplitudes**2)]
    )
    crowd = landscape.with_dials(sharpness=30.0)
    return crowd.value(best.beams, best.controls) > first.value(best.beams, best.controls) - 1e-3


def free_design(
    landscape: Landscape, rivals: list[Point], random_starts: int, tolerance: float, cap: int
) -> Design:
    """The best design found with a free power split. It is never below one of the `rivals`."""

    def finished(one: Landscape, found: list[Point], rivals: list[Point]) -> Point:
        return tidied(one, _beyond(one, found, rivals, tolerance, cap), tolerance, cap)

    def seek(one: Landscape) -> Point:
        return finished(one, search(one, random_starts, tolerance, cap).points, [])

    if isinstance(landscape.objective, LeastPower):
        is_continuous = landscape.problem.phase_bits is None
        return least_power(
            landscape, seek, from_one_start(landscape, 200) if is_continuous else None
        )
    found = search(landscape, random_starts, tolerance, cap).points
    fewer, tops = best_served(landscape, found, random_starts, tolerance, cap)
    if fewer is not landscape:
        best = finished(fewer, tops, [])
        if all(best.value >= rival.value for rival in rivals):
            return fewer.design(best)
    return landscape.design(finished(landscape, found, rivals))


def _beyond(
    landscape: Landscape, found: list[Point], rivals: list[Point], tolerance: float, cap: int
) -> Point:
    if landscape.problem.phase_bits is not None:
        return search_grid(landscape, landscape.problem.phase_bits, found, rivals)
    # Scouts on a grouped surface tell its optima apart well; on a faded one they are many.
    margin = 0.0 if landscape.is_line_of_sight else 0.02 * abs(best_of(found).value)
    for rival in rivals:
        if rival.value >= best_of(found).value - margin:
            found.append(
                polish(landscape, replace(rival, history=rival.history[-1:]), tolerance, cap)
            )
    return best_of(found)


def _paper_designs(landscape: Landscape) -> list[Point]:
    """The paper's solvers' answers, each to the simpler problem that it is handed."""
    problem = landscape.problem
    if landscape.bobs > 1 or not problem.surface.is_diagonal:
        return []
    simpler = simplified(problem.draw, PAPER_IGNORES)
    own = landscape if simpler is problem.draw else Landscape(Problem(simpler))
    designs = [run_gai(own)]
    with suppress(NotApplicableError):
        designs.append(run_nsp(own))
    if own.streams > 1:
        # Streams that all take one beam are a single stream with their total power.
        single = run_gai(own.with_columns([[1 - problem.an_share]]))
        designs.append(own.point(np.repeat(single.beams, own.streams, 0), single.controls))
    if own is landscape:
        return designs
    real = [carried_over(own.design(one), simpler, problem.draw) for one in designs]
    return [landscape.scored(point_of(landscape, design)) for design in real]
