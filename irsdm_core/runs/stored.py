"""A stored run, brought back as objects."""

import json
import math
from collections.abc import Mapping
from typing import Any

from irsdm_core.analysis.design_view import DesignView
from irsdm_core.errors import InputError
from irsdm_core.model.channels import Channels
from irsdm_core.model.design import Design, check_design
from irsdm_core.model.draw import Draw
from irsdm_core.model.scenario import FIELDS, Scenario
from irsdm_core.runs.solving import Result
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_db import load_arrays, load_runs
from irsdm_db.engine import DatabaseSource, open_database
from irsdm_db.errors import BadRequestError
from irsdm_db.status import Status


def plain_rows(frame: Any) -> list[dict[str, Any]]:
    """A frame's rows as plain values, with None for whatever is missing."""
    rows: list[dict[str, Any]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return rows


def run_row(run_id: int, db: DatabaseSource = None) -> dict[str, Any]:
    rows = plain_rows(load_runs(db, run_id=run_id))
    if not rows:
        raise BadRequestError(f"There is no run {run_id} in {open_database(db).name}.")
    return rows[0]


def scenario_of(row: Mapping[str, Any]) -> Scenario:
    """The scenario of a v_runs row."""
    values = {
        name: json.loads(row[name]) if spec.kind is tuple else row[name]
        for name, spec in FIELDS.items()
        if not (row[name] is None or (isinstance(row[name], float) and math.isnan(row[name])))
    }
    return Scenario(**values)


def design_of(row: Mapping[str, Any], db: DatabaseSource) -> DesignView:
    database = open_database(db)
    arrays = load_arrays(row["run_id"], database)
    key = row["channels_key"]
    link = Draw(scenario_of(row), row["seed"], fetch_channels(database, key) if key else None)
    shares = json.loads(row["used_stream_shares"])
    design = Design(**arrays, stream_shares=shares, an_share=row["used_an_share"])  # type: ignore[arg-type]
    return DesignView(link, check_design(link.scenario, design, row["used_an_power"]))


def load_design(run_id: int, db: DatabaseSource = None) -> DesignView:
    """A stored run's design with its channels, ready for patterns, maps and error rates."""
    return design_of(run_row(run_id, db), db)


def view_design(
    scenario: Scenario, result: Result, *, seed: int = 0, channels: Channels | None = None
) -> DesignView:
    """The same for a result of `solve`, given the scenario, seed and channels that it was for."""
    if result.status != Status.DONE:
        raise InputError(f"The result has no design: {result.error}")
    link = Draw(scenario, seed, channels)
    design = Design(
        result.beams, result.theta, (), "finished", result.stream_shares, result.an_share
    )
    return DesignView(link, check_design(link.scenario, design, result.an_power))
