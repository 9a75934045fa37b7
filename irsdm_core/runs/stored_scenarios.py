"""A scenario as the database holds it: a column a field, and the JSON of its changes."""

import functools
import json
from typing import Any

from irsdm_core.model.scenario.scenario import FIELDS, Scenario

_COLUMN_TYPES: dict[type, str] = {int: "integer", float: "real", bool: "boolean", str: "text"}
_ENCODER = json.JSONEncoder(sort_keys=True, allow_nan=False)


def canonical(value: Any) -> str:
    return _ENCODER.encode(value)


@functools.lru_cache(maxsize=64)
def scenario_from(changes: str) -> Scenario:
    """The one decoder. `changes` is the JSON of the fields that are not at their defaults."""
    return Scenario(**json.loads(changes))


def column_value(name: str, value: Any) -> Any:
    """A list or mapping is JSON text, or NULL if it is empty."""
    if FIELDS[name].kind in _COLUMN_TYPES:
        return value
    return canonical(value) if value else None


def column_declarations() -> dict[str, dict[str, Any]]:
    """What irsdm_db/scenario_fields.json must hold, since the database cannot import the core."""
    return {
        name: {
            "type": _COLUMN_TYPES.get(spec.kind, "json"),
            "nullable": spec.optional or spec.kind not in _COLUMN_TYPES,
            "default": column_value(name, spec.default),
        }
        for name, spec in FIELDS.items()
    }
