"""What makes two runs answers to the same problem, so that one bound serves both."""

import hashlib
import json

from irsdm_core.model.signal.version import oldest_model
from irsdm_core.runs.split import Split, covered_power
from irsdm_core.runs.stored_scenarios import scenario_from

# Raise it whenever stored bounds should be computed afresh.
BOUND_VERSION = 1


def problem_key(
    changes: str,
    channels_key: str | None,
    seed: int,
    model_version: int,
    draw_digest: float | None,
    used: Split,
) -> str:
    """The seed counts only if the draw is random, and the model only if it changes the rates."""
    scenario = scenario_from(changes)
    # Runs of the first release have no digest, even under fading.
    is_random = draw_digest is not None or (channels_key is None and '_rician_k"' in changes)
    draw = [seed, draw_digest and round(draw_digest, 4)] if is_random else None
    first_eve_only = model_version < 2 and bool(scenario.other_eves)
    power = covered_power(scenario, used)
    parts = [changes, channels_key, draw, first_eve_only, power, BOUND_VERSION]
    if min(model_version, oldest_model(scenario)) == 3:
        parts.append(3)
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]
