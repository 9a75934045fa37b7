"""Numba compilation, cached on disk so that only the first use pays for it."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums use vector instructions; NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "arcp"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def _cache_folder() -> str:
    # Numba misses a change to a function that is called from another file, so name the folder
    # after all the kernels together.
    here = Path(__file__)
    kernels = [here, here.parent / "model/spherical.py", *here.parent.glob("solvers/kernels/*.py")]
    sources = b"".join(path.read_bytes() for path in sorted(kernels))
    sources += f"{here} {sys.version} {numba.__version__}".encode()
    # Computers that share a home folder would otherwise write each other's index files.
    sources += f"{binding.get_process_triple()} {binding.get_host_cpu_name()}".encode()
    sources += get_host_cpu_features().encode()
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("irsdm"))
    return str(root / f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}")


CACHE_FOLDER = Path(_cache_folder())
FIRST_PARTS = ("objective", "climb", "phase ascent")


def is_cached(*parts: str) -> bool:
    """Whether these parts of solvers/warm_up.py are compiled; by default, those every run needs."""
    return all((CACHE_FOLDER / f"{part}.done").exists() for part in parts or FIRST_PARTS)


def _forgiving(dispatcher: Any) -> Any:
    """A cache file that a crash or a full disk cut short is dropped, and its kernel compiled."""
    if (cache := getattr(dispatcher, "_cache", None)) is None:  # NUMBA_DISABLE_JIT
        return dispatcher
    # Numba's own entry first imports all that it would need to compile, which takes half a second.
    load = getattr(cache, "_load_overload", cache.load_overload)

    def load_or_drop(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        try:
            return load(signature, context)
        except (EOFError, ValueError, pickle.UnpicklingError):
            return cache.flush()
        except PermissionError:  # on Windows, while another process writes the file
            return None

    cache.load_overload = load_or_drop
    return dispatcher


def compiled(function: Function, **options: Any) -> Function:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return cast(Function, _forgiving(numba.njit(cache=True, **_OPTIONS, **options)(function)))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def compiled_in_place(function: Function) -> Function:
    """For a function that makes no array. It then counts no references, which on tiny matrices
    would cost more than the arithmetic."""
    return compiled(function, _nrt=False)


def inner(function: Function) -> Function:
    """For a function that only kernels call. An entry from Python costs more to compile than
    most of them do."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inner_in_place(function: Function) -> Function:
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """For a long step of a kernel. Compiled apart, it and all that it calls would be compiled
    once more."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
