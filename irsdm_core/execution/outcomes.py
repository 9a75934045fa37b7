"""A finished job as the database stores it."""

import json
import math
from dataclasses import replace
from typing import Any

from irsdm_core.execution.jobs import Finished
from irsdm_core.model.channel.network import network_of
from irsdm_core.runs.stored_scenarios import scenario_from
from irsdm_db.blobs import pack_array
from irsdm_db.queue import MODEL_COLUMNS, Claim, Outcome
from irsdm_db.result_figures import SOLVED_FIGURES
from irsdm_db.status import Status


def outcome_of(finished: Finished, claim: Claim | None = None) -> Outcome:
    run_id, result, versions = finished[:3]
    names = ("status", "stop_reason", "error", "seconds")
    columns: dict[str, Any] = {name: getattr(result, name) for name in names}
    warnings = json.dumps(result.warnings)
    if result.status != Status.DONE:
        return Outcome(run_id, columns, versions, warnings)
    for name in (*SOLVED_FIGURES, *MODEL_COLUMNS, "draw_digest"):
        value = getattr(result, name)
        # PostgreSQL takes no True for a 1.
        value = int(value) if isinstance(value, bool) else value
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
    outcome = Outcome(run_id, columns, versions, warnings, result.history, theta, beams, an_beams)
    if len(result.bob_rates) > 1:
        rates = zip(result.secrecy_rates, result.bob_rates, result.eve_rates, strict=True)
        bobs = [(bob, *own) for bob, own in enumerate(rates, 1)]
        outcome = replace(outcome, stream_bobs=json.dumps(result.stream_bobs), bobs=bobs)
    places = _random_places(claim) if claim else ()
    return replace(outcome, places=places) if places else outcome


def _random_places(claim: Claim) -> list[tuple[str, int, float, float]]:
    scenario = scenario_from(claim.scenario)
    if not (scenario.bob_scatter_m or scenario.eve_scatter_m):
        return []
    network = network_of(scenario.placed(claim.seed))
    return [
        (kind, number, *listener.node.position[:2])
        for kind, listeners in (("bob", network.bobs), ("eve", network.eves))
        for number, listener in enumerate(listeners, 1)
    ]
