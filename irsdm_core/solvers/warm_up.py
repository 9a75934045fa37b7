"""Load the compiled kernels, compiling them if this is the first use."""

import functools
import sys

import numpy as np

from irsdm_core.model.compiler import is_cached
from irsdm_core.model.draw import Draw
from irsdm_core.model.reception import Reception
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.solvers.kernels.ascent import ascend_phases
from irsdm_core.solvers.kernels.batched import rates_and_slopes
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.steps.discrete import coordinate_search
from irsdm_core.solvers.steps.reduced import Reduced
from irsdm_core.solvers.steps.starts import random_start


def warm_up(scenario: Scenario) -> None:
    _load_common()
    if type(surface_of(scenario)) is not Surface:
        _load_real_surfaces()


@functools.cache
def _load_common() -> None:
    if not is_cached():
        print("Compiling the solvers. This happens once, and takes about 15 s.", file=sys.stderr)
    reduced = Reduced(Problem(Draw(Scenario(irs_elements=2, wavefront="spherical"))))
    start = random_start(reduced)
    reduced.climb(start.beams, start.theta, 1.0, 1)
    ascend_phases(reduced.packed, start.beams, start.theta, 1.0, 1, 1)
    coordinate_search(reduced, start.beams, np.ones(2, complex), 1)
    rates_and_slopes(Reception(*np.ones((2, 1, 1, 1), complex)))


@functools.cache
def _load_real_surfaces() -> None:
    reduced = Reduced(Problem(Draw(Scenario(irs_elements=2, irs_power_dbm=0))))
    start = random_start(reduced)
    reduced.design(reduced.climb(start.beams, start.theta, 1.0, 1))
