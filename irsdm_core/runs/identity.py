"""What makes two runs the same run."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import eve_count
from irsdm_core.model.scenario.scenario import FIELDS, Scenario
from irsdm_core.model.signal.version import MODEL_VERSION, oldest_model
from irsdm_core.runs.schemes import Scheme
from irsdm_core.runs.stored_scenarios import canonical, column_value, scenario_from
from irsdm_db.requests import RunRequest

_DEFAULT_ROW = {name: column_value(name, spec.default) for name, spec in FIELDS.items()}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]


class ScenarioRow(dict[str, Any]):
    """A row of `scenarios` that keeps its scenario, which is dear to decode and check again."""

    scenario: Scenario


def scenario_row(scenario: Scenario) -> ScenarioRow:
    """Fields at their defaults stay out of the key, so that a new field keeps the old keys."""
    changed = scenario.changes()
    changes = canonical(changed)
    row = ScenarioRow(_DEFAULT_ROW, changes=changes, key=digest(changes))
    row.update((name, column_value(name, value)) for name, value in changed.items())
    row.scenario = scenario
    return row


def run_requests(
    row: dict[str, Any],
    scheme: Scheme,
    draws: Iterable[tuple[int, str | None]],
    channels: Mapping[str, Channels] | None = None,
) -> Iterator[RunRequest]:
    """A request for each (seed, channels key) of one scenario row and scheme.

    `channels` gives each key's matrices, which may hold further eavesdroppers.
    """
    solver, label, options = scheme.solver, scheme.method, canonical(dict(scheme.options))
    stem = canonical([row["key"], solver.name, solver.version, options])
    scenario = row.scenario if isinstance(row, ScenarioRow) else scenario_from(row["changes"])
    for seed, channels_key in draws:
        imported = channels[channels_key] if channels and channels_key else None
        # A run whose rates are the same under every model keeps its first key.
        model = oldest_model(scenario, imported)
        later_model = f" model {model}" if model > 1 else ""
        key = digest(f"{stem} {seed} {channels_key or ''}{later_model}")
        yield RunRequest(
            key, row, channels_key, solver.name, solver.version, label, options, seed,
            MODEL_VERSION, eve_count(scenario, imported),
            1 + len((imported or scenario).other_bobs),
        )  # fmt: skip
