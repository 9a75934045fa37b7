"""Load the compiled kernels that a scenario needs, compiling them if this is their first use.

Compiling is left to another process. Every run then uses the cached machine code, which can round
differently from code that was compiled in the same process.
"""

import functools
import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from filelock import FileLock

from irsdm_core.compiler import CACHE_FOLDER, CUT_SHORT, is_cached
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.objectives.choice import OBJECTIVES
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.surfaces.beyond_diagonal import BeyondDiagonal
from irsdm_core.model.surfaces.choice import MODES, surface_of
from irsdm_core.model.surfaces.fixed import FixedSurface
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.model.surfaces.lossy import LossySurface
from irsdm_core.solvers.kernels.layout import MOVE, SMOOTHED, STEER
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.grid import coordinate_search
from irsdm_core.solvers.search.landscape import Landscape, Point
from irsdm_core.solvers.search.starts import random_start


def warm_up(scenario: Scenario) -> None:
    load("search")
    if scenario.phase_bits is not None or surface_of(scenario).has_jumps:
        load("discrete phases")
    if scenario.objective != "sum" or not surface_of(scenario).is_ideal:
        load("surfaces and objectives")
    if scenario.wavefront == "spherical":
        load("spherical waves")


@functools.cache
def load(part: str) -> None:
    _compile_apart(part)
    try:
        _PARTS[part]()
    except CUT_SHORT:
        for path in [*CACHE_FOLDER.glob("*.done"), *CACHE_FOLDER.glob("*/*.nb?")]:
            path.unlink(missing_ok=True)
        _compile_apart(part)
        _PARTS[part]()


def _compile_apart(part: str) -> None:
    if is_cached(part):
        return
    with suppress(OSError):  # with nowhere to keep it, it is compiled here instead
        CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
        with FileLock(CACHE_FOLDER / "lock"):
            if is_cached(part):
                return
            started = time.monotonic()
            print(f"Compiling the {part}, which happens once.", file=sys.stderr)
            settings = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            command = [sys.executable, "-P", "-m", __name__, part]
            subprocess.run(command, env=settings, capture_output=True, check=False)
            print(f"  That took {time.monotonic() - started:.0f} s.", file=sys.stderr)


def _search() -> tuple[Landscape, Point]:
    landscape = Landscape(Problem(Draw(Scenario(irs_elements=2))))
    return landscape, random_start(landscape)


def _callbacks() -> None:
    others: list[type[Surface]] = [BeyondDiagonal, LossySurface, FixedSurface]
    for surface in (*MODES.values(), *others):
        MOVE.address_of(surface.move)
        STEER.address_of(surface.steer)
    for objective in OBJECTIVES.values():
        SMOOTHED.address_of(objective.smoothed)


def _prover() -> None:
    from irsdm_core.solvers.kernels.box_tuning import compile_prover  # few processes need it

    compile_prover()


_PARTS: dict[str, Callable[[], object]] = {
    "search": _search,
    "discrete phases": lambda: coordinate_search(*_search(), 1),
    "surfaces and objectives": _callbacks,
    "spherical waves": lambda: Draw(Scenario(irs_elements=2, wavefront="spherical")),
    "prover": _prover,
}

if __name__ == "__main__":
    gc.set_threshold(200_000)  # compiling makes many objects, and they live on
    _PARTS[sys.argv[1]]()
    (CACHE_FOLDER / f"{sys.argv[1]}.done").touch()
    os._exit(0)  # the parent is waiting, and there is nothing to tidy
