"""A stored run as one typed record."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any

from irsdm_core.model.scenario.scenario import FIELDS, Scenario
from irsdm_core.runs.result import WithFigures
from irsdm_core.runs.stored_scenarios import scenario_from
from irsdm_db.engine import DatabaseSource, open_existing
from irsdm_db.errors import BadRequestError
from irsdm_db.loaders import selected_rows
from irsdm_db.result_figures import FIGURES, Figure, worth_showing
from irsdm_db.schema import RUN_COLUMNS, scenarios
from irsdm_db.selection import Selection
from irsdm_db.status import Status

FIRST_EVE_NOTE = (
    "The secrecy rate and Eve's rate count the first Eve only: an earlier release left the further "
    "eavesdroppers out of them. Run it again to count them all."
)
UNSEARCHED_REGION_NOTE = (
    "Eve's region was ignored, since a channel model gives her channels at one place. The rates "
    "are for that place, and there is no worst case."
)
OUTDATED_WORST_CASE_NOTE = (
    "The worst case may be too high: an earlier release froze the phase between Eve's direct and "
    "reflected paths as she moved. `irsdm doctor --recompute` corrects it."
)


@dataclass(frozen=True)
class RunRecord(WithFigures):
    """A row of v_runs, with its JSON decoded. What a run does not have is None, or empty.

    Attributes
    ----------
    secrecy_rate, bob_rate, eve_rate, planned_rate, worst_case_rate, ceiling, bound : float
        In bit/s/Hz.
    seconds : float
    used_stream_shares, used_an_share, radiated_power
        As shares of P_s. docs/database.md describes the other columns.
    """

    run_id: int
    solver: str
    scheme: str
    solver_version: str
    options: Mapping[str, Any]
    changes: str  # JSON, which `scenario` decodes
    seed: int
    channels_key: str | None
    channels_name: str | None
    model_version: int
    eve_count: int
    bob_count: int
    draw_digest: float | None

    status: Status
    stop_reason: str | None
    error: str | None
    warnings: tuple[str, ...]
    iterations: int | None
    seconds: float | None
    cpu_seconds: float | None

    secrecy_rate: float | None
    bob_rate: float | None
    eve_rate: float | None
    planned_rate: float | None
    ceiling: float | None
    worst_case_rate: float | None
    worst_eve_distance_m: float | None
    worst_eve_angle_deg: float | None
    metrics: Mapping[str, float]

    used_streams: int | None
    used_stream_shares: tuple[float, ...]
    used_an_share: float | None
    used_an_power: str | None
    effective_streams: int | None
    radiated_power: float | None
    surface_power_dbm: float | None
    total_power_dbm: float | None

    author: str
    versions: Mapping[str, str]
    created_at: datetime
    finished_at: datetime | None
    name: str | None
    tags: str | None
    notes: str | None
    archived: bool

    bound: float | None = None
    bound_power: float | None = None  # None if the bound is for the scenario's split
    worst_case_outdated: bool = False
    _further: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def scenario(self) -> Scenario:
        """The scenario that it solved."""
        return scenario_from(self.changes)

    @property
    def is_done(self) -> bool:
        return self.status == Status.DONE

    @property
    def has_geometry(self) -> bool:
        return self.channels_key is None

    @property
    def counts_first_eve_only(self) -> bool:
        """Whether it lists further eavesdroppers that its rates leave out."""
        return self.is_done and self.model_version == 1 and bool(self.scenario.other_eves)

    def value(self, name: str) -> Any:
        """A scenario field or an attribute, for tables whose columns are chosen by name."""
        return getattr(self.scenario if name in FIELDS else self, name)


_FIELDS = [part.name for part in fields(RunRecord) if part.name != "_further"]
_COLUMNS = {
    name: scenarios.c.changes if name == "changes" else RUN_COLUMNS[name]
    for name in (*_FIELDS, *FIGURES)
}


def shown_figures(runs: Iterable[RunRecord]) -> dict[str, Figure]:
    """The figures that get a column in a table of these runs."""
    names = [*FIGURES, *(one.depends_on for one in FIGURES.values() if one.depends_on)]
    return worth_showing([{name: run.value(name) for name in names} for run in runs])


def plain_rows(frame: Any) -> list[dict[str, Any]]:
    """A frame's rows as plain values, with None for whatever is missing."""
    rows: list[dict[str, Any]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return rows


def _decoded(values: dict[str, Any]) -> RunRecord:
    for name in ("options", "metrics", "versions"):
        values[name] = json.loads(values[name] or "{}")
    for name in ("warnings", "used_stream_shares"):
        values[name] = tuple(json.loads(values[name] or "[]"))
    if values["worst_case_outdated"]:
        values["warnings"] += (OUTDATED_WORST_CASE_NOTE,)
    values["status"] = Status(values["status"])
    run = RunRecord(**{name: values.pop(name) for name in _FIELDS}, _further=values)
    if run.is_done and run.worst_case_rate is None and run.scenario.channel_model:
        return replace(run, warnings=(*run.warnings, UNSEARCHED_REGION_NOTE))
    return run


def selected_records(
    db: DatabaseSource, selection: Selection, newest: int | None = None, skip: int = 0
) -> list[RunRecord]:
    """The selection, oldest first; or one page of it, newest first."""
    return list(map(_decoded, selected_rows(db, selection, newest, skip, _COLUMNS)))


def load_records(run_ids: Iterable[int], db: DatabaseSource = None) -> list[RunRecord]:
    """Those of the runs that exist, in the order asked for."""
    wanted = list(dict.fromkeys(run_ids))
    found = {run.run_id: run for run in selected_records(db, Selection({"run_id": wanted}))}
    return [found[run_id] for run_id in wanted if run_id in found]


def load_record(run_id: int, db: DatabaseSource = None) -> RunRecord:
    """One stored run, with its scenario and its solver's metrics as objects.

    Parameters
    ----------
    run_id : int
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    RunRecord
    """
    database = open_existing(db)
    if not (found := load_records([run_id], database)):
        raise BadRequestError(f"There is no run {run_id} in {database.name}.")
    return found[0]
