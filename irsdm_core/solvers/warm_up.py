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

from irsdm_core.compiler import CACHE_FOLDER, FIRST_PARTS, is_cached
from irsdm_core.model.draw import Draw
from irsdm_core.model.reception import Reception
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.solvers.kernels.ascent import compile_climb, compile_phase_ascent
from irsdm_core.solvers.kernels.batched import rates_and_slopes
from irsdm_core.solvers.kernels.elements import Elements
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.discrete import coordinate_search
from irsdm_core.solvers.search.landscape import Landscape, Point
from irsdm_core.solvers.search.starts import random_start


def warm_up(scenario: Scenario) -> None:
    is_ideal = type(surface_of(scenario)) is Surface
    wanted = {
        "discrete phases": scenario.phase_bits is not None or not is_ideal,
        "real surfaces": not is_ideal,
        "climb on real surfaces": not is_ideal,
        "spherical waves": scenario.wavefront == "spherical",
    }
    load(*FIRST_PARTS, *(part for part, is_wanted in wanted.items() if is_wanted))


@functools.cache
def load(*parts: str) -> None:
    if not is_cached(*parts):
        with suppress(OSError):  # with nowhere to keep them, they are compiled here instead
            CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
            with FileLock(CACHE_FOLDER / "lock"):
                _compile_apart([part for part in parts if not is_cached(part)])
    for part in parts:
        _PARTS[part]()


def _compile_apart(parts: list[str]) -> None:
    if not parts:
        return
    started, finished = time.monotonic(), list[str]()
    print("Compiling the solvers, which happens once.", file=sys.stderr)

    def tell(line: str) -> None:
        if (part := line.strip()) in _PARTS:
            finished.append(part)
            progress = f"{len(finished)} of {len(parts)}"
            print(f"  {progress}: {part}, {time.monotonic() - started:.0f} s", file=sys.stderr)

    groups = [group for lane in _LANES if (group := [part for part in lane if part in parts])]
    with ThreadPoolExecutor() as pool, ExitStack() as children:
        outputs = [children.enter_context(_compiler(group)) for group in groups]
        wait([pool.submit(list, map(tell, lines)) for lines in outputs])


@contextmanager
def _compiler(parts: list[str]) -> Iterator[IO[str]]:
    """A process that compiles these parts, and names each when it is done."""
    command = [sys.executable, "-P", "-m", __name__, *parts]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=settings, text=True
    ) as child:
        assert child.stdout is not None
        try:
            yield child.stdout
        finally:
            child.kill()


def _sample(**fields: object) -> tuple[Landscape, Point]:
    landscape = Landscape(Problem(Draw(Scenario(irs_elements=2).replace(**fields))))
    return landscape, random_start(landscape)


def _objective() -> None:
    _sample()
    rates_and_slopes(Reception(*np.ones((2, 1, 1, 1), complex)))


def _real_surfaces() -> None:
    landscape, start = _sample(irs_power_dbm=0)
    landscape.design(start)


def _discrete_phases() -> None:
    landscape, start = _sample()
    coordinate_search(landscape, start.beams, np.ones(2, complex), 1)


def _spherical_waves() -> None:
    Draw(Scenario(irs_elements=2, wavefront="spherical")).channels.matrices()


def _prover() -> None:
    from irsdm_core.solvers.kernels.box_tuning import compile_prover  # few processes need it

    compile_prover()


# One process compiles each lane. They share no kernel, as only one may write its cache at a time.
_LANES: tuple[dict[str, Callable[[], object]], ...] = (
    {
        "objective": _objective,
        "discrete phases": _discrete_phases,
        "real surfaces": _real_surfaces,
        "spherical waves": _spherical_waves,
    },
    {
        "climb": functools.partial(compile_climb, None),
        "phase ascent": compile_phase_ascent,
        "climb on real surfaces": functools.partial(compile_climb, Elements()),
        "prover": _prover,
    },
)
_PARTS = {name: part for lane in _LANES for name, part in lane.items()}

if __name__ == "__main__":
    gc.set_threshold(200_000)  # compiling makes many objects, and they live on
    for name in sys.argv[1:]:
        _PARTS[name]()
        (CACHE_FOLDER / f"{name}.done").touch()
        print(name, flush=True)
    os._exit(0)  # the parent is waiting, and there is nothing to tidy
