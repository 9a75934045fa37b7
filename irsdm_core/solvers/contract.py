"""What a solver is: a typed function from a Problem to a Design, with keyword options."""

import functools
import importlib
import inspect
import json
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from irsdm_core.errors import InputError
from irsdm_core.model.design import Design
from irsdm_core.model.fields import FieldSpec, describe_fields, first_problem, plain_values
from irsdm_core.model.scenario import Scenario
from irsdm_core.solvers.features import Feature

SolverFunction = Callable[..., Design]


@dataclass(frozen=True)
class Solver:
    """`source` is the function, or for a built-in solver its `module:name`, imported on use.

    `version` is part of every run's identity: raise it whenever the results change.
    """

    name: str
    source: SolverFunction | str
    version: str
    ignores: frozenset[Feature] = frozenset()

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.source, str)

    @property
    def function(self) -> SolverFunction:
        return _imported(self.source) if isinstance(self.source, str) else self.source

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def options(self) -> dict[str, FieldSpec]:
        return _options_model(self.function)[1]

    def prepare(self, scenario: Scenario) -> SolverFunction:
        """The function, with any compiling done, so that it counts towards no run's time."""
        if self.is_built_in:
            _imported("warm_up:warm_up")(scenario)
        return self.function

    def checked_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options that differ from their defaults, validated."""
        model, specs = _options_model(self.function)
        try:
            options = model(**plain_values(given, specs))
        except ValidationError as error:
            raise first_problem(error, specs, f"{self.name} option") from None
        changed = {name: value for name, value in options if value != specs[name].default}
        try:
            json.dumps(changed, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(
                f"The options of {self.name} must be finite numbers, text or lists of them."
            ) from None
        return changed


@functools.cache
def _imported(source: str) -> SolverFunction:
    module, name = source.split(":")
    function: SolverFunction = getattr(
        importlib.import_module(f"irsdm_core.solvers.{module}"), name
    )
    return function


@functools.lru_cache(maxsize=128)
def _options_model(function: SolverFunction) -> tuple[type[BaseModel], dict[str, FieldSpec]]:
    try:
        hints = typing.get_type_hints(function, include_extras=True)
    except (NameError, TypeError):  # names imported only for type checking
        hints = {}
    fields: dict[str, Any] = {}
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        default = ... if parameter.default is parameter.empty else parameter.default
        guessed = type(default) if isinstance(default, int | float | str) else Any
        fields[parameter.name] = (hints.get(parameter.name, guessed), default)
    config = ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)
    model = create_model("Options", __config__=config, **fields)
    return model, describe_fields(model)
