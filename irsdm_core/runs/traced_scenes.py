"""What the database holds of a scene, so that nothing is traced twice and a colleague needs no
tracer: the buildings, and which stored channels belong to which places."""

import json
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from irsdm_core.files import DoubtfulInputWarning
from irsdm_core.model.channel.scenes import Buildings, buildings_in, find_scene
from irsdm_core.model.channel.tracer import NoTracerError
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.runs.stored_scenarios import canonical
from irsdm_db import plugin_sources
from irsdm_db.engine import Database
from irsdm_db.plugin_sources import SCENE, Maker, StoredSource
from irsdm_db.reuse import draws_of_model

_PLAN = "buildings.json"


def trace_inputs(changes: dict[str, Any], seed: int) -> str:
    """All that a scene's channels depend on, from a scenario's changes."""
    kept = {name: value for name, value in changes.items() if FIELDS[name].geometric}
    is_scattered = "bob_scatter_m" in changes or "eve_scatter_m" in changes
    return canonical([kept, changes.get("irs_mode"), seed if is_scattered else None])


def stored_traces(database: Database, name: str) -> tuple[str, dict[str, str]]:
    """The scene's version, and the key of its stored channels for each of their `trace_inputs`.

    Without the scene itself, the version is the one that was last used.
    """
    stored = draws_of_model(database, name, "")
    try:
        version = find_scene(name).version
    except NoTracerError:
        if not stored:
            raise
        version = next(iter(stored))
        warnings.warn(
            f"The scene {name} is not on this computer, so the channels that are stored for its "
            f"version {version} are used.",
            DoubtfulInputWarning,
            stacklevel=1,
        )
    return version, {
        trace_inputs(json.loads(one.scenario), one.seed): one.channels_key or ""
        for one in dict.fromkeys(one._replace(options="") for one in stored.get(version, ()))
    }


def keep_buildings(database: Database, name: str, version: str) -> None:
    if stored_buildings(database, name, version) is None:
        plan = json.dumps([part.tolist() for part in buildings_in(find_scene(name))])
        with database.write() as connection:
            source = StoredSource({_PLAN: plan}, [])
            plugin_sources.store(connection, Maker(SCENE, name, version), source)


def stored_buildings(database: Database, name: str, version: str) -> Buildings | None:
    with database.read() as connection:
        source = plugin_sources.find(connection, Maker(SCENE, name, version))
    if source is not None:
        with suppress(LookupError, TypeError, ValueError):  # a merged file may hold anything
            walls, roofs = (np.array(part, float) for part in json.loads(source.files[_PLAN]))
            return Buildings(walls.reshape(-1, 2, 2), roofs.reshape(-1, 3, 2))
    return None
