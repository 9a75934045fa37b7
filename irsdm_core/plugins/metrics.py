"""A user's own figures of merit, by name."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, overload

from irsdm_core.plugins.registration import (
    Registered,
    check_name,
    checked_version,
    load_entry_points,
)

Function = TypeVar("Function", bound=Callable[[Any], float | None])

registered: dict[str, Registered] = {}


@overload
def register_metric(
    name: str | None = None, *, version: str | int | None = None
) -> Callable[[Function], Function]: ...
@overload
def register_metric(name: Function, *, version: str | int | None = None) -> Function: ...
def register_metric(name: object = None, *, version: str | int | None = None) -> object:
    """Decorator for a function from a stored design to a number, or to None where it has none.

    The design is what `load_design` returns. `run`, `sweep` and `load_experiment` compute the
    metric for their runs and store it, and `compute_metrics` does so for a whole database.

    Parameters
    ----------
    name : str, optional
        By default the function's.
    version : str or int, optional
        Stored values of this version stand, whatever the code now says. By default an edit
        has them computed again.
    """
    stated = checked_version(version)

    def register(function: Function) -> Function:
        check_name(chosen := name if isinstance(name, str) else function.__name__, "metric")
        registered[chosen] = function, stated
        return function

    return register(name) if callable(name) else register


@functools.cache
def _load_entry_points() -> None:
    load_entry_points("irsdm.metrics", "metric", registered, register_metric)


def own_metrics() -> dict[str, Registered]:
    _load_entry_points()
    return dict(registered)
