"""Load the compiled kernels that a scenario needs, compiling them if this is their first use.

Compiling is left to other processes. They work side by side, and every run then uses the cached
machine code, which can round differently from code that was compiled in the same process.
"""

import functools
import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

import numpy as np
from filelock import FileLock

from irsdm_core.model.compiler import CACHE_FOLDER, is_cached
from irsdm_core.model.draw import Draw
from irsdm_core.model.reception import Reception
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.solvers.kernels.ascent import ascend_phases
from irsdm_core.solvers.kernels.batched import rates_and_slopes
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.steps.discrete import coordinate_search
from irsdm_core.solvers.steps.reduced import Point, Reduced
from irsdm_core.solvers.steps.starts import random_start


def warm_up(scenario: Scenario) -> None:
    is_ideal = type(surface_of(scenario)) is Surface
    wanted = {
        "climb": True,
        "phase ascent": True,
        "discrete phases": scenario.phase_bits is not None or not is_ideal,
        "real surfaces": not is_ideal,
        "spherical waves": scenario.wavefront == "spherical",
    }
    _load(*(part for part, is_wanted in wanted.items() if is_wanted))


@functools.cache
def _load(*parts: str) -> None:
    if not all(map(is_cached, parts)):
        with suppress(OSError):  # with nowhere to keep them, they are compiled here instead
            CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
            with FileLock(CACHE_FOLDER / "lock"):
                _compile_apart([part for part in parts if not is_cached(part)])
    for part in ("objective", *parts):
        _PARTS[part]()


def _compile_apart(parts: list[str]) -> None:
    if not parts:
        return
    started, finished = time.monotonic(), set[str]()
    print("Compiling the solvers, which happens once.", file=sys.stderr)

    def tell(line: str) -> None:
        if (part := line.strip()) in _PARTS and part not in finished:
            finished.add(part)
            progress = f"{len(finished)} of {len(parts) + 1}"
            print(f"  {progress}: {part}, {time.monotonic() - started:.0f} s", file=sys.stderr)

    # Both climbs are versions of one kernel, whose cache only one process may write at a time.
    climbs = [part for part in parts if part in ("climb", "real surfaces")]
    with ThreadPoolExecutor() as pool, ExitStack() as children:
        followed = []
        for group in filter(None, (climbs, [part for part in parts if part not in climbs])):
            lines = children.enter_context(_compiler(group))
            tell(lines.readline())  # the objective, which the next process then finds ready
            followed.append(pool.submit(list, map(tell, lines)))
        wait(followed)


@contextmanager
def _compiler(parts: list[str]) -> Iterator[IO[str]]:
    """A process that compiles the objective and these parts, and names each when it is done."""
    command = [sys.executable, "-P", "-m", __name__, "objective", *parts]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=settings, text=True
    ) as child:
        assert child.stdout is not None
        try:
            yield child.stdout
        finally:
            child.kill()


def _sample(**fields: object) -> tuple[Reduced, Point]:
    reduced = Reduced(Problem(Draw(Scenario(irs_elements=2).replace(**fields))))
    return reduced, random_start(reduced)


def _objective() -> None:
    _sample()
    rates_and_slopes(Reception(*np.ones((2, 1, 1, 1), complex)))


def _climb(**fields: object) -> None:
    reduced, start = _sample(**fields)
    reduced.design(reduced.climb(start.beams, start.theta, 1.0, 1))


def _phase_ascent() -> None:
    reduced, start = _sample()
    ascend_phases(reduced.packed, start.beams, start.theta, 1.0, 1, 1)


def _discrete_phases() -> None:
    reduced, start = _sample()
    coordinate_search(reduced, start.beams, np.ones(2, complex), 1)


_PARTS: dict[str, Callable[[], object]] = {
    "objective": _objective,
    "climb": _climb,
    "phase ascent": _phase_ascent,
    "discrete phases": _discrete_phases,
    "real surfaces": functools.partial(_climb, irs_power_dbm=0),
    "spherical waves": functools.partial(_sample, wavefront="spherical"),
}

if __name__ == "__main__":
    gc.set_threshold(200_000)  # compiling makes many objects, and they live on
    for name in sys.argv[1:]:
        _PARTS[name]()
        (CACHE_FOLDER / f"{name}.done").touch()
        print(name, flush=True)
    os._exit(0)  # the parent is waiting, and there is nothing to tidy
