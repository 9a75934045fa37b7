"""`wmmse`: the design for the highest weighted sum of the Bobs' rates, as if nobody listened in.

It is what the weighted minimum mean square error (WMMSE) method converges to. Here the one search
finds it, from many starts.
"""

from dataclasses import replace

import numpy as np

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.methods.joint import MAX_ITERATIONS, RANDOM_STARTS, TOLERANCE, free_design
from irsdm_core.solvers.options import RandomStarts
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.held_beams import best_powers
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.power_split import point_of


def wmmse(problem: Problem, *, random_starts: RandomStarts = RANDOM_STARTS) -> Design:
    """The sum-rate design, which ignores Eve. Under another objective, the powers allow for her."""
    draw = problem.draw.with_first_eve_only()
    matrices = draw.physical.all_matrices()
    matrices |= {link: np.zeros_like(matrices[link][:1]) for link in ("alice_eve", "irs_eve")}
    unheard = draw.variant(physical=Channels.trusted(matrices, draw.physical.behind))
    landscape = Landscape(problem.on(unheard), power="split")
    design = free_design(landscape, [], random_starts, TOLERANCE, MAX_ITERATIONS)
    if problem.scenario.objective == "sum":
        return replace(design, history=())  # it is of the Bobs' rates
    real = Landscape(problem, power="split")
    return best_powers(real, point_of(real, design))
