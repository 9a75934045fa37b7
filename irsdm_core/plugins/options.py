"""A function's keywords as options, and their text: `gai:start=random,tolerance=1e-6`.

`fixed` counts the function's leading arguments, which are not options.
"""

import functools
import inspect
import json
import re
import typing
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from irsdm_core.errors import InputError, shown
from irsdm_core.model.scenario.fields import FieldSpec, describe_fields, first_problem, plain_values

_OPTION = re.compile(r'\s*(\w+)\s*=\s*("(?:[^"\\]|\\.)*"|\[[^=]*\]|[^,]*)\s*(?:,|$)')


def option_specs(function: Callable[..., Any], fixed: int) -> dict[str, FieldSpec]:
    return _options_model(function, fixed)[1]


def changed_options(
    name: str, function: Callable[..., Any], fixed: int, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The options that differ from their defaults, validated."""
    model, specs = _options_model(function, fixed)
    try:
        options = model(**plain_values(given, specs))
    except ValidationError as error:
        raise first_problem(error, specs, f"{name} option") from None
    changed = {name: value for name, value in options if value != specs[name].default}
    try:
        json.dumps(changed, allow_nan=False)
    except (TypeError, ValueError):
        raise InputError(
            f"The options of {name} must be finite numbers, text or lists of them."
        ) from None
    return changed


def label_of(name: str, options: Mapping[str, Any]) -> str:
    written = ",".join(f"{option}={_written(options[option])}" for option in sorted(options))
    return f"{name}:{written}" if written else name


def read_label(text: str, example: str) -> tuple[str, dict[str, Any]]:
    """The inverse of `label_of`. An option named `label` is text, whatever it looks like."""
    name, _, rest = text.partition(":")
    options = {}
    while rest.strip():
        if not (match := _OPTION.match(rest)):
            raise InputError(f"Write {example}, not {shown(text)}.")
        option, written, rest = match[1], match[2].strip(), rest[match.end() :]
        is_bare_text = option == "label" and not isinstance(_read(written), str)
        if option in options:
            raise InputError(f"{shown(text)} sets {option} twice. Keep one.")
        options[option] = written if is_bare_text else _read(written)
    return name.strip(), options


def _written(value: Any) -> str:
    is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w.-]*", value)
    return value if is_word and _read(value) == value else json.dumps(value)


def _read(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text.strip()


@functools.lru_cache(maxsize=128)
def _options_model(
    function: Callable[..., Any], fixed: int
) -> tuple[type[BaseModel], dict[str, FieldSpec]]:
    try:
        hints = typing.get_type_hints(function, include_extras=True)
    except (NameError, TypeError):  # names imported only for type checking
        hints = {}
    fields: dict[str, Any] = {}
    for parameter in list(inspect.signature(function).parameters.values())[fixed:]:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        default = ... if parameter.default is parameter.empty else parameter.default
        guessed = type(default) if isinstance(default, int | float | str) else Any
        fields[parameter.name] = (hints.get(parameter.name, guessed), default)
    config = ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)
    model = create_model("Options", __config__=config, **fields)
    return model, describe_fields(model)
