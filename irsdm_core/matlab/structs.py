"""A Problem as a MATLAB struct, and a struct as a Design.

Both follow the Python classes' own fields, so whatever those gain reaches MATLAB too.
"""

import dataclasses
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.channel.channels import SIZE_FIELDS, Channels
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.problem import Problem

DESIGN_FIELDS = [field.name for field in dataclasses.fields(Design)]
_PLAIN = (numbers.Number, str, tuple, list, np.ndarray, type(None))


def problem_struct(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    scenario = dict(problem.scenario)
    powers = {name: value for name, value in scenario.items() if name.endswith("_dbm")}
    powers |= {n: powers["noise_dbm"] for n in powers if "noise" in n and powers[n] is None}
    watts = {
        f"{name.removesuffix('_dbm')}_w": None if dbm is None else 10 ** (dbm / 10 - 3)
        for name, dbm in powers.items()
    }
    settings = {
        name: value
        for name, value in vars(problem).items()
        if not name.startswith("_") and isinstance(value, _PLAIN)
    }
    fields = {
        **settings,
        **{name: scenario[name] for name in SIZE_FIELDS.values()},
        **_links(problem.draw.physical),
        **watts,
        "streams": len(problem.stream_shares),
        "an_beams": problem.an_beams,
        "channels": _links(problem.channels),
        "scenario": scenario,
        "seed": problem.draw.seed,
        "options": options,
    }
    return {name: matlab_value(value) for name, value in fields.items()}


def _links(channels: Channels) -> dict[str, Any]:
    whole = {field.name: getattr(channels, field.name) for field in dataclasses.fields(channels)}
    return whole | channels.all_matrices() | {"bobs": channels.bobs, "eves": channels.eves}


def matlab_value(value: Any) -> Any:
    """Numbers are doubles, since MATLAB would round every product with an integer. A list of
    numbers is a row, any other list a cell array, and an unset value []."""
    if isinstance(value, Mapping):
        return {name: matlab_value(item) for name, item in value.items()}
    if isinstance(value, str) and not value.isascii():  # Octave would cut it short
        return np.frombuffer(os.fsencode(value), np.uint8)
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Sequence) and not all(isinstance(item, numbers.Real) for item in value):
        cells = np.empty((1, len(value)), object)
        for at, item in enumerate(value):
            cells[0, at] = matlab_value(item)
        return cells
    array = np.zeros((0, 0)) if value is None else np.asarray(value)
    return array.astype(complex if np.iscomplexobj(array) else float, copy=False)


def design_from(struct: Any) -> Design:
    fields = _python_value(struct)
    if not isinstance(fields, dict) or not {"beams", "theta"} <= fields.keys():
        raise InfeasibleDesignError("the function must return a struct with beams and theta.")
    given = {
        name: _shaped(name, value)
        for name, value in fields.items()
        if name in DESIGN_FIELDS and (name in ("beams", "theta", "an_beams") or len(value))
    }
    if ignored := [f"design.{name}" for name in fields if name not in DESIGN_FIELDS]:
        advice = "Put your own numbers in design.metrics."
        given["warnings"] = [*given.get("warnings", ()), f"Ignored: {', '.join(ignored)}. {advice}"]
    return Design(**given)


def _python_value(value: Any) -> Any:
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)  # sparse or not
    if value.dtype.names and value.size == 1:
        return {name: _python_value(value.flat[0][name]) for name in value.dtype.names}
    if value.dtype.kind == "O":
        return [_python_value(item) for item in value.flat if item is not None]
    return " ".join(value.flat) if value.dtype.kind == "U" else value


def _shaped(name: str, value: Any) -> Any:
    """In MATLAB everything is a matrix. Make vectors and numbers of what Python takes as those."""
    if isinstance(value, dict):
        return {key: one.item() if np.shape(one) == (1, 1) else one for key, one in value.items()}
    if name == "warnings" and isinstance(value, str):
        return [value]
    is_vector = isinstance(value, np.ndarray) and value.ndim == 2 and 1 in value.shape
    if not is_vector or name.endswith("beams"):
        return value
    if name == "theta":
        return value.ravel()
    values = value.ravel().tolist()
    if name == "stream_bobs":
        return [int(bob) if bob == int(bob) else bob for bob in values]
    return values[0] if name == "an_share" and len(values) == 1 else values
