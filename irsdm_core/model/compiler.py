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
    kernels = [here, here.with_name("spherical.py"), *here.parents[1].glob("solvers/kernels/*.py")]
    sources = b"".join(path.read_bytes() for path in sorted(kernels))
    sources += f"{here} {sys.version} {numba.__version__}".encode()
    # Computers that share a home folder would otherwise write each other's index files.
    sources += f"{binding.get_process_triple()} {binding.get_host_cpu_name()}".encode()
    sources += get_host_cpu_features().encode()
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("irsdm"))
    return str(root / f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}")


_CACHE_FOLDER = _cache_folder()


def is_cached() -> bool:
    return any(Path(_CACHE_FOLDER).glob("*/*.nbc"))


def _forgiving(dispatcher: Any) -> Any:
    """A cache file that a crash or a full disk cut short is dropped, and its kernel compiled."""
    if (cache := getattr(dispatcher, "_cache", None)) is None:  # NUMBA_DISABLE_JIT
        return dispatcher
    load = cache.load_overload

    def load_or_drop(*signature: Any) -> Any:
        try:
            return load(*signature)
        except (EOFError, ValueError, pickle.UnpicklingError):
            return cache.flush()

    cache.load_overload = load_or_drop
    return dispatcher


def compiled(function: Function, **options: Any) -> Function:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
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
