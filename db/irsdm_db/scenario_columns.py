"""The scenario's columns, which follow from its fields' declarations without a migration.

`make generated` writes scenario_fields.json from those declarations.
"""

import json
from pathlib import Path
from typing import Any

import sqlalchemy as sa

DECLARATIONS = Path(__file__).with_name("scenario_fields.json")
_TYPES: dict[str, Any] = {
    "integer": sa.Integer,
    "real": sa.Double,
    "boolean": sa.Boolean,
    "text": sa.Text,
    "json": sa.Text,
}


def declared_columns() -> list[sa.Column[Any]]:
    """In the order in which they were added. The default fills the rows that came before."""
    return [
        sa.Column(
            name,
            _TYPES[field["type"]],
            nullable=field["nullable"],
            server_default=None if field["default"] is None else sa.literal(field["default"]),
        )
        for name, field in json.loads(DECLARATIONS.read_text(encoding="utf-8")).items()
    ]
