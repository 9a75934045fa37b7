"""Between the core's objects and the database's rows."""

import json
import math
from collections.abc import Sequence
from typing import Any

from irsdm_core.experiments.jobs import Finished
from irsdm_core.model.channels import Channels
from irsdm_db import requests
from irsdm_db.blobs import pack_array, pack_arrays, unpack_arrays
from irsdm_db.engine import Database
from irsdm_db.queue import Outcome

CHANNELS_NAME = "Imported channels"
_SAME_NAME = (
    *("secrecy_rate", "bob_rate", "eve_rate", "ceiling", "worst_case_rate", "iterations"),
    *("worst_eve_distance_m", "worst_eve_angle_deg", "effective_streams", "radiated_power"),
)


def outcome_of(finished: Finished) -> Outcome:
    run_id, result, versions = finished
    names = ("status", "stop_reason", "error", "seconds")
    columns: dict[str, Any] = {name: getattr(result, name) for name in names}
    warnings = json.dumps(result.warnings)
    if result.status != "done":
        return Outcome(run_id, columns, versions, warnings)
    for name in _SAME_NAME:
        value = getattr(result, name)
        columns[name] = value if value is not None and math.isfinite(value) else None
    columns |= {
        "used_streams": len(result.stream_shares),
        "used_stream_shares": json.dumps(result.stream_shares),
        "used_an_share": result.an_share,
        "used_an_power": result.an_power,
    }
    arrays = pack_array(result.theta), pack_array(result.beams)
    return Outcome(run_id, columns, versions, warnings, result.history, *arrays)


def store_channels(database: Database, draws: Sequence[Channels], name: str) -> None:
    """Keep each draw once, by its content."""
    for chunk in requests.chunks(enumerate(draws), 20):
        with database.write() as connection:
            for index, draw in chunk:
                label = name if len(draws) == 1 else f"{name}, draw {index + 1}"
                data = pack_arrays(draw.matrices())
                requests.store_channels(connection, draw.content_key, label, data)


def fetch_channels(database: Database, key: str) -> Channels:
    return Channels(**unpack_arrays(requests.stored_channels(database, key)[1]))
