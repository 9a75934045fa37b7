"""Runs as plain rows of v_runs, for programs written before RunRecord. irsdm does not use it."""

import json
from collections.abc import Mapping
from typing import Any

from irsdm_core.model.scenario.scenario import FIELDS, Scenario
from irsdm_core.runs.record import load_record, plain_rows
from irsdm_db import load_runs
from irsdm_db.engine import DatabaseSource


def run_row(run_id: int, db: DatabaseSource = None) -> dict[str, Any]:
    return plain_rows(load_runs(db, run_id=load_record(run_id, db).run_id))[0]


def scenario_of(row: Mapping[str, Any]) -> Scenario:
    present = {n: row[n] for n in FIELDS if row.get(n) is not None and row[n] == row[n]}
    return Scenario(
        **{n: json.loads(v) if FIELDS[n].kind is tuple else v for n, v in present.items()}
    )
