"""A finished job as the database stores it."""

import json
import math
from typing import Any

from irsdm_core.execution.jobs import Finished
from irsdm_db.blobs import pack_array
from irsdm_db.queue import MODEL_COLUMNS, Outcome
from irsdm_db.result_figures import SOLVED_FIGURES
from irsdm_db.status import Status


def outcome_of(finished: Finished) -> Outcome:
    run_id, result, versions = finished[:3]
    names = ("status", "stop_reason", "error", "seconds")
    columns: dict[str, Any] = {name: getattr(result, name) for name in names}
    warnings = json.dumps(result.warnings)
    if result.status != Status.DONE:
        return Outcome(run_id, columns, versions, warnings)
    for name in (*SOLVED_FIGURES, *MODEL_COLUMNS, "draw_digest"):
        value = getattr(result, name)
        columns[name] = value if value is not None and math.isfinite(value) else None
    columns |= {
        "problem_key": finished.problem_key,
        "used_streams": len(result.stream_shares),
        "used_stream_shares": json.dumps(result.stream_shares),
        "used_an_power": result.an_power,
        "metrics": json.dumps(dict(result.metrics)) if result.metrics else None,
    }
    arrays = result.theta, result.beams, result.free_an_beams
    theta, beams, an_beams = (None if array is None else pack_array(array) for array in arrays)
    return Outcome(run_id, columns, versions, warnings, result.history, theta, beams, an_beams)
