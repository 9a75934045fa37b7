"""Every solver by name: the built-in ones, and the user's own."""

import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar, overload

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.model.channel import channel_models
from irsdm_core.plugins import metrics
from irsdm_core.plugins.registration import (
    Registered,
    check_name,
    checked_version,
    load_entry_points,
)
from irsdm_core.plugins.source import fingerprint
from irsdm_core.solvers.contract import Solver, SolverFunction
from irsdm_core.solvers.features import ASSUMED, EVERYTHING, Feature, checked_features

Function = TypeVar("Function", bound=SolverFunction)

ENTRY_POINT_GROUP = "irsdm.solvers"
PAPER_SOLVERS = ("gai", "nsp", "single-cbs", "random-phase", "no-irs")
# For one Bob the minimum is the sum. Against the first Eve alone, collusion changes nothing.
_PAPER = frozenset({"objective=min", "eves_collude", "other_surfaces"})
_SDR = frozenset({"objective=min", "other_surfaces", Feature.FURTHER_EVES})
_JOINT = EVERYTHING - {"objective"} | {"objective=min"}  # it radiates all of P_s
_MRT = EVERYTHING - {Feature.REAL_SURFACE}
BUILT_IN = {
    solver.name: solver
    for solver in (
        Solver("gai", "methods.gai:gai", "1", _PAPER),
        Solver("nsp", "methods.nsp:nsp", "1", _PAPER),
        Solver("single-cbs", "methods.single_cbs:single_cbs", "1", _PAPER),
        Solver("random-phase", "methods.fixed_phases:random_phase", "1", _PAPER),
        Solver("no-irs", "methods.fixed_phases:no_irs", "1", _PAPER),
        Solver("joint", "methods.joint:joint", "3", _JOINT),
        Solver("joint-power", "methods.joint_power:joint_power", "3", EVERYTHING),
        Solver("joint-an", "methods.joint_an:joint_an", "2", EVERYTHING),
        Solver("no-irs-an", "methods.joint_an:no_irs_an", "2", EVERYTHING),
        Solver("random-phase-an", "methods.joint_an:random_phase_an", "2", EVERYTHING),
        Solver("robust", "methods.robust:robust", "4", EVERYTHING),
        Solver("sdr", "methods.sdr:sdr", "2", _SDR),
        Solver("mrt", "methods.mrt:mrt", "1", _MRT),
        Solver("mrt-an", "methods.mrt:mrt_an", "1", EVERYTHING),
        Solver("zf", "methods.zero_forcing:zf", "1", EVERYTHING),
        Solver("wmmse", "methods.wmmse:wmmse", "1", EVERYTHING),
    )
}

_own: dict[str, Registered] = {}
_handled: dict[str, frozenset[str]] = {}


def checked_name(name: str) -> str:
    """A name that a user's solver or design may take."""
    check_name(name, "solver")
    if name.lower() in BUILT_IN:
        raise InputError(f"{name} is a built-in solver. Choose another name.")
    return name


@overload
def register_solver(
    name: str | None = None, *, version: str | int | None = None, handles: Iterable[str] = ()
) -> Callable[[Function], Function]: ...
@overload
def register_solver(
    name: Function, *, version: str | int | None = None, handles: Iterable[str] = ()
) -> Function: ...
def register_solver(
    name: object = None, *, version: str | int | None = None, handles: Iterable[str] = ()
) -> object:
    """Decorator that makes a function usable wherever a solver's name is.

    Registering a name again replaces it, as re-running a notebook cell would.

    Parameters
    ----------
    name : str, optional
        By default the function's, with hyphens for underscores.
    version : str or int, optional
        Stored runs of this version are reused, whatever the code now says. By default the version
        is a hash of its source, and a few stored runs are computed again before any is reused.
    handles : list of str, optional
        The later parts of the model that it can solve for, such as "objective=min". Where a
        problem has any other, the run is "not-applicable". docs/own-solvers.md lists them.
    """
    stated, features = checked_version(version), checked_features(handles)

    def register(function: Function) -> Function:
        chosen = name if isinstance(name, str) else function.__name__.replace("_", "-")
        checked_name(chosen)
        if not inspect.signature(function).parameters:
            raise InputError(f"The solver {chosen} must take the problem as its first argument.")
        _own[chosen] = function, stated
        _handled[chosen] = features
        return function

    return register(name) if callable(name) else register


def load_plugin(path: str | Path) -> list[str]:
    """Run a Python file, which registers plug-ins of any kind. Returns the solvers' names."""
    path = Path(path).resolve()
    if not path.is_file():
        raise InputError(f"The plugin {path} does not exist.")
    # Not left in sys.modules, so its solvers reach worker processes by value.
    module = types.ModuleType(f"irsdm_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    tables = _own, channel_models.registered, metrics.registered
    before = list(map(dict, tables))
    sys.modules[module.__name__] = module
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except Exception as error:
        raise InputError(
            f"The plugin {path.name} failed: {type(error).__name__}: {error}"
        ) from error
    finally:
        del sys.modules[module.__name__]
    added = [
        [name for name, entry in table.items() if earlier.get(name) is not entry]
        for table, earlier in zip(tables, before, strict=True)
    ]
    if not any(added):
        raise InputError(
            f"The plugin {path.name} has no function marked @register_solver, @register_channels "
            "or @register_metric."
        )
    return added[0]


@functools.cache
def _load_entry_points() -> None:
    load_entry_points(ENTRY_POINT_GROUP, "solver", _own, register_solver)


def solver_names() -> list[str]:
    _load_entry_points()
    return [*BUILT_IN, *_own]


def get_solver(name: str) -> Solver:
    if isinstance(name, str) and name.lower() in BUILT_IN:
        return BUILT_IN[name.lower()]
    if name not in solver_names():
        raise unknown_name("solver", name, solver_names())
    function, stated = _own[name]
    # Hashed at each use, since a notebook may have redefined a helper since the last.
    return Solver(name, function, stated or fingerprint(function), ASSUMED | _handled[name])
