"""How a field is declared, and how a bad value is put into words."""

import math
import re
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, ValidationError
from pydantic.fields import FieldInfo

from irsdm_core.errors import InputError, shown, unknown_name
from irsdm_core.model.scenario.units import in_unit, split_unit

UNSET_WORDS = ("", "none", "null", "unset")


class Group(NamedTuple):
    """Fields that stand together. Imported channels replace those that are `geometric`."""

    title: str
    tab: str
    geometric: bool = True


def field(
    default: Any,
    group: Group,
    label: str,
    unit: str,
    help_text: str,
    geometric: bool | None = None,
    **bounds: Any,
) -> Any:
    """Declare a field. It is as `geometric` as its group, unless it says otherwise."""
    extra: dict[str, Any] = {"group": group.title, "tab": group.tab, "unit": unit}
    extra["geometric"] = group.geometric if geometric is None else geometric
    return Field(default, title=label, description=help_text, json_schema_extra=extra, **bounds)


@dataclass(frozen=True)
class FieldSpec:
    """What a form or a reference page needs to know about a field."""

    name: str
    kind: type
    default: Any
    optional: bool
    choices: tuple[str, ...]
    minimum: float | None
    maximum: float | None
    label: str
    group: str
    unit: str
    help: str
    tab: str
    geometric: bool

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def allowed(self) -> str:
        if self.choices:
            return " or ".join(self.choices)
        if self.kind is tuple:
            return "a list"
        kinds = {int: "a whole number", float: "a finite number", bool: "true or false"}
        kind = kinds.get(self.kind, "text")
        if self.minimum is None or self.maximum is None:
            return kind
        return f"{kind} from {_bound(self.minimum)} to {_bound(self.maximum)}"

    def rejection(self, value: object) -> InputError:
        hint = f" {self.help}" if self.kind is tuple or self.name == "loss_at_1m_db" else ""
        unit = f" ({self.unit})" if self.unit else ""
        return InputError(f"{self.name} must be {self.allowed}{unit}; got {shown(value)}.{hint}")


def _bound(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:g}"


def describe_fields(model: type[BaseModel]) -> dict[str, FieldSpec]:
    return {name: _describe(name, info) for name, info in model.model_fields.items()}


def _describe(name: str, info: FieldInfo) -> FieldSpec:
    annotation: Any = info.annotation
    members = typing.get_args(annotation)
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    optional = is_union and type(None) in members
    if optional:
        annotation = members[0]
    origin = typing.get_origin(annotation)
    choices = typing.get_args(annotation) if origin is Literal else ()
    bounds = {
        key: getattr(rule, key) for rule in info.metadata for key in ("ge", "le")
        if hasattr(rule, key)
    }  # fmt: skip
    extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
    return FieldSpec(
        name=name,
        kind=str if choices else origin or annotation,
        default=info.default,
        optional=optional,
        choices=tuple(map(str, choices)),
        minimum=bounds.get("ge"),
        maximum=bounds.get("le"),
        label=info.title or name,
        group=str(extra.get("group", "")),
        unit=str(extra.get("unit", "")),
        help=info.description or "",
        tab=str(extra.get("tab", "")),
        geometric=bool(extra.get("geometric")),
    )


def plain_values(values: Mapping[str, Any], specs: Mapping[str, FieldSpec]) -> dict[str, Any]:
    """NumPy values and typed text as the plain values that validation expects."""
    return {
        name: _unless_infinite(_plain(value, specs[name]), specs[name]) if name in specs else value
        for name, value in values.items()
    }


def _unless_infinite(value: Any, spec: FieldSpec) -> Any:
    """An infinite K-factor is no fading, which a scenario holds as unset."""
    is_infinite = isinstance(value, float) and value == math.inf
    return None if is_infinite and spec.name.endswith("rician_k") else value


def _plain(value: Any, spec: FieldSpec) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, bool) and spec.kind in (int, float):
        raise spec.rejection(value)
    if isinstance(value, float):
        return value + 0.0  # -0.0 and 0.0 are one value
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if spec.optional and text.lower() in UNSET_WORDS:
        return None
    if spec.choices:
        return {choice.lower(): choice for choice in spec.choices}.get(text.lower(), text)
    if spec.kind is tuple:
        return _numbers(text, spec)
    if spec.kind not in (int, float):
        return value
    number = typed_number(spec.name, text, spec.unit)
    return value if number is None else number


def typed_number(name: str, text: str, unit: str = "") -> float | None:
    """The number that text stands for, in `unit`, or None. Digits alone give an exact int."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?\d+(,\d+)+(\.\d*)?[^,]*", text):
        raise InputError(
            f"{name} has a comma in {shown(text)}. Write decimals with a point, "
            "and no separator between thousands."
        )
    try:
        return int(text) if re.fullmatch(r"[+-]?\d{1,19}", text) else float(text) + 0.0
    except ValueError:
        quantity = split_unit(text) if unit else None
    return None if quantity is None else in_unit(name, unit, *quantity)


def _numbers(text: str, spec: FieldSpec) -> list[float]:
    try:
        return [float(word) for word in re.findall(r"[^\s,;/\[\]()]+", text)]
    except ValueError:
        raise spec.rejection(text) from None


def first_problem(error: ValidationError, specs: Mapping[str, FieldSpec], kind: str) -> InputError:
    """One message, naming the field and the fix."""
    problem = error.errors()[0]
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause
    name = str(problem["loc"][0]) if problem["loc"] else ""
    if name not in specs:
        return unknown_name(kind, name, specs)
    spec = specs[name]
    if problem["type"] == "missing" and len(problem["loc"]) == 1:
        return InputError(f"The {kind} {name} has no default, so give it a value.")
    return spec.rejection(problem["input"])
