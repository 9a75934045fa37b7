"""Numba compilation, cached on disk so that only the first use pays for it."""

import functools
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.extending import intrinsic
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
Held = TypeVar("Held", bound=tuple[Any, ...])

# Reordering lets sums use vector instructions; NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp"}, "error_model": "numpy"}
# What reading a cache file raises if a crash or a full disk cut it short.
CUT_SHORT = (EOFError, ValueError, pickle.UnpicklingError)
_choosing_folder = threading.Lock()


def _cache_folder() -> Path:
    # Numba misses a change to a function that is called from another file, so name the folder
    # after all the kernels together.
    here = Path(__file__)
    kernels = [
        here,
        here.parent / "model/channel/spherical.py",
        *here.parent.glob("solvers/kernels/*.py"),
    ]
    sources = b"".join(path.read_bytes() for path in sorted(kernels))
    # Computers that share a home folder would otherwise write each other's index files.
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    setting = here, sys.version, numba.__version__, binding.get_process_triple(), processor
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("irsdm"))
    return root / f"kernels-{hashlib.sha256(sources + repr(setting).encode()).hexdigest()[:16]}"


CACHE_FOLDER = _cache_folder()


def is_cached(part: str = "search") -> bool:
    """Whether this part of solvers/warm_up.py is compiled; by default, what every run needs."""
    return (CACHE_FOLDER / f"{part}.done").exists()


def _cached(decorator: Any, function: Callable[..., Any]) -> Any:
    # If another thread restored the setting meanwhile, the files would go to the working folder.
    with _choosing_folder:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            return decorator(cache=True, **_OPTIONS)(function)
        except (RuntimeError, *CUT_SHORT):  # nowhere to write a cache, or a damaged one
            return decorator(**_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = previous


def compiled(function: Function) -> Function:
    entry = functools.partial(numba.njit, nogil=True, no_cfunc_wrapper=True)
    return cast(Function, _cached(entry, function))


def inner(function: Function) -> Function:
    """For a function that only kernels call. An entry from Python costs more to compile than
    most of them do."""
    options = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
        **_OPTIONS,
    }
    return cast(Function, numba.njit(**options)(function))


def pasted(function: Function) -> Function:
    """For a long step of a kernel. Compiled apart, all that it calls would be optimised twice."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def compile_for(kernel: Any, *samples: object) -> None:
    """Load or compile the kernel for arguments of these types, without running it."""
    kernel.compile(tuple(map(numba.typeof, samples)))


def _borrow(_typing: Any, given: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def disowned(kind: Any, value: Any) -> Any:
            if isinstance(kind, numba.types.Array):
                model = context.data_model_manager[kind]
                nobody = model.get(builder, value, "meminfo").type(None)
                return model.set(builder, value, nobody, "meminfo")
            for at, part in enumerate(kind if isinstance(kind, numba.types.BaseTuple) else ()):
                entry = disowned(part, builder.extract_value(value, at))
                value = builder.insert_value(value, entry, at)
            return value

        return disowned(given, values[0])

    return given(given), emit


# In a kernel, borrowed(arrays) is the same tuple without reference counts, whose upkeep takes a
# quarter of a small climb's time. Something else must keep the arrays alive: the kernel's caller,
# or a later use of the original tuple.
borrowed: Callable[[Held], Held] = intrinsic(_borrow)


class Callback:
    """A kind of plain function that kernels call by its address, so that a new surface or
    objective needs no new kernel. Numba's own function arguments cost more than a short climb.

    In a kernel, `call(address, arguments)` runs it. Arguments of other types do not compile.
    """

    def __init__(self, signature: Any) -> None:
        self._compiled = functools.cache(
            functools.partial(_cached, functools.partial(numba.cfunc, signature))
        )

        def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            given = [builder.extract_value(values[1], at) for at in range(len(signature.args))]
            kind = ir.FunctionType(
                context.get_value_type(signature.return_type), [value.type for value in given]
            )
            return builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

        def call(_typing: Any, address: Any, arguments: Any) -> Any:
            fits = tuple(arguments) == signature.args
            return (signature.return_type(address, arguments), emit) if fits else None

        self.call: Callable[[int, tuple[Any, ...]], float] = intrinsic(call)

    def address_of(self, function: Callable[..., Any]) -> int:
        return int(self._compiled(function).address)
