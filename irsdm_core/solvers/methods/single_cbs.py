"""The baseline with one confidential bit stream (CBS), which takes all of the streams' power."""

from dataclasses import replace

from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.methods.gai import MAX_ITERATIONS, TOLERANCE, run_gai
from irsdm_core.solvers.options import MaxIterations, Start, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.landscape import Landscape


def single_cbs(
    problem: Problem,
    *,
    start: Start = "matched",
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """GAI with a single stream."""
    shares = (1 - problem.an_share,)
    landscape = Landscape(problem, shares)
    design = landscape.design(run_gai(landscape, start, tolerance, max_iterations))
    return replace(design, stream_shares=shares)
