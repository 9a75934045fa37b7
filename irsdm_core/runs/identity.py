"""What makes two runs the same run."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

from irsdm_core.model.scenario import Scenario
from irsdm_core.runs.schemes import Scheme
from irsdm_core.runs.stored_scenarios import canonical, column_value
from irsdm_db.requests import RunRequest


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]


def scenario_row(scenario: Scenario) -> dict[str, Any]:
    """Fields at their defaults stay out of the key, so that a new field keeps the old keys."""
    changes = canonical(scenario.changes())
    row = {name: column_value(name, value) for name, value in scenario}
    return {**row, "changes": changes, "key": digest(changes)}


def run_requests(
    scenario: dict[str, Any], scheme: Scheme, draws: Iterable[tuple[int, str | None]]
) -> Iterator[RunRequest]:
    """A request for each (seed, channels key) of one scenario row and scheme."""
    solver, label, options = scheme.solver, scheme.label, canonical(dict(scheme.options))
    stem = canonical([scenario["key"], solver.name, solver.version, options])
    for seed, channels_key in draws:
        key = digest(f"{stem} {seed} {channels_key or ''}")
        yield RunRequest(
            key, scenario, channels_key, solver.name, solver.version, label, options, seed
        )
