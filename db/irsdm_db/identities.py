"""What makes experiments of two databases the same one, whatever they are called by now.

An experiment's identities are given when it is made, and a merge pools them. One is its first name,
which databases that never met can share. The other it shares only with its copies.
"""

import json
import uuid

import sqlalchemy as sa

from irsdm_db.schema import experiments


def for_new_experiment(connection: sa.Connection, name: str) -> str:
    """A name that one of ours began under is that one's, even if it has been renamed since."""
    stored = connection.scalars(sa.select(experiments.c.identities))
    is_taken = any(f"named {name}" in parsed(text) for text in stored)
    made = f"made {uuid.uuid4().hex}"
    return written({made} if is_taken else {made, f"named {name}"})


def by_name(connection: sa.Connection) -> dict[str, set[str]]:
    """Each experiment's identities, the oldest experiment first."""
    query = sa.select(experiments.c.name, experiments.c.identities).order_by(experiments.c.id)
    return {name: parsed(text) for name, text in connection.execute(query)}


def parsed(text: str | None) -> set[str]:
    return set(json.loads(text or "[]"))


def written(identities: set[str]) -> str:
    return json.dumps(sorted(identities))
