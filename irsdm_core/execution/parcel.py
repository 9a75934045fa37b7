"""A solver on its way to another process, which must run the very code that the run's key names."""

import functools
import hashlib
import importlib
import pickle
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import cloudpickle

from irsdm_core.errors import InputError
from irsdm_core.plugins.source import Source, is_installed
from irsdm_core.solvers.contract import Solver

_NUMERICS = ("model", "solvers", "analysis", "runs")
_packing = threading.Lock()  # cloudpickle's list of modules to send whole is global


class OtherCodeError(Exception):
    """This process would compute with other code than the one that asked."""


class Parcel(NamedTuple):
    build: str
    by_name: dict[str, str]  # the digest of each of the user's modules that the worker imports
    pickled: bytes


def _digest(*paths: Path) -> str:
    sources = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(sources).hexdigest()[:12]


def _source_digest(module: ModuleType) -> str:
    file = getattr(module, "__file__", None)
    return _digest(Path(file)) if file else ""


# Taken as irsdm is loaded, since an upgrade may replace the files under a running notebook.
BUILD = _digest(
    *(
        path
        for folder in _NUMERICS
        for path in sorted(Path(__file__).parents[1].glob(f"{folder}/**/*.py"), key=Path.as_posix)
    )
)


def require_build(build: str) -> None:
    if build != BUILD:
        raise OtherCodeError(
            f"A worker has another irsdm (build {BUILD}) than the process that asked for the run "
            f"({build}). Install the same on both, and restart them."
        )


def portable(solver: Solver) -> bytes:
    """The solver with the user's code that it needs, even a notebook's."""
    if solver.is_built_in:
        return pickle.dumps(Parcel(BUILD, {}, pickle.dumps((solver, {}))))
    source = Source(solver.source)
    # Of these, cloudpickle sends only what the solver reaches.
    loaded = list(sys.modules)
    own_packages = {name for name in loaded if "." not in name and not is_installed(name)}
    loose = {name for name in loaded if name.partition(".")[0] in own_packages}
    with suppress(Exception):
        return _packed(solver, source, loose)
    try:  # a module may hold what cannot be sent; a worker can then still import it
        return _packed(solver, source, set())
    except Exception as error:
        raise InputError(
            f"The solver {solver.name} cannot be sent to a worker process: {error}"
        ) from None


def _packed(solver: Solver, source: Source, sent: set[str]) -> bytes:
    by_name = {n: _source_digest(m) for n, m in source.modules.items() if n not in sent}
    whole = {name: sys.modules[name] for name in source.imported_late & sent}
    with _packing, ExitStack() as undo:
        for module in map(sys.modules.__getitem__, sent):
            with suppress(ValueError, AttributeError):  # not everything in sys.modules is a module
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return pickle.dumps(Parcel(BUILD, by_name, cloudpickle.dumps((solver, whole))))


@functools.lru_cache(maxsize=32)
def _opened(data: bytes) -> tuple[Solver, dict[str, ModuleType]]:
    parcel: Parcel = pickle.loads(data)  # from our own coordinator, never from a file
    require_build(parcel.build)
    solver, modules = pickle.loads(parcel.pickled)
    for name, digest in parcel.by_name.items():
        if _source_digest(importlib.import_module(name)) != digest:
            raise OtherCodeError(
                f"A worker has another version of {name}. Install the same on both."
            )
    return solver, modules


def unpack(data: bytes) -> Solver:
    solver, modules = _opened(data)
    sys.modules.update(modules)  # for imports inside its functions
    return solver
