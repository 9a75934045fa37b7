"""Solvers' histories, against iterations or time."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from irsdm_core.model.scenario import FIELDS
from irsdm_core.report import differences
from irsdm_core.report.chart import FIRST_EVE_ONLY, Chart, Series
from irsdm_core.report.style import axis_title, shortlist, style_of
from irsdm_core.runs.record import RunRecord, load_records
from irsdm_core.solvers.registry import BUILT_IN, get_solver
from irsdm_db import load_iterations

Against = Literal["iterations", "time"]
AGAINST: dict[Against, str] = {"iterations": "Iterations", "time": "Time"}
_TIME_NOTE = (
    "Only a run's whole time is measured, channels included. It is spread evenly over the "
    "iterations, so only each curve's end is exact."
)


def convergence_chart(
    db: Any,
    runs: list[tuple[str, str, int, int]],
    notes: list[str],
    against: Against = "iterations",
) -> Chart:
    """`runs` holds (scheme, detail, variant, run id)."""
    run_ids = [run[-1] for run in runs]
    records = load_records(run_ids, db)
    steps = load_iterations(run_ids, db).rename(columns={"iteration": "x", "secrecy_rate": "y"})
    notes = notes + _start_notes(records)
    if against == "time":
        last = steps.groupby("run_id")["x"].transform("max")
        whole = steps["run_id"].map({run.run_id: 1000 * (run.seconds or 0) for run in records})
        steps["x"] = (steps["x"] / last).where(last > 0, 1.0) * whole
        notes.append(_TIME_NOTE)
    ends = steps.groupby("run_id")["x"].max()
    ends = ends[ends > 0]
    knee = None
    if len(ends) and ends.max() > max(5 * ends.min(), 12 * (against == "iterations")):
        knee = 1.0 if against == "iterations" else float(10 ** np.floor(np.log10(ends.min() / 2)))
        notes.append("The axis is logarithmic, so that short histories show beside long ones.")
    series = [Series(s, steps[steps["run_id"] == run_id], d, v) for s, d, v, run_id in runs]
    x_title = "Time (ms)" if against == "time" else "Iteration"
    return Chart("lines", x_title, axis_title("secrecy_rate"), series, notes, knee=knee)


def runs_convergence(
    db: Any, runs: Sequence[RunRecord], notes: list[str], against: Against = "iterations"
) -> Chart:
    """The histories of any runs, each labelled with what sets its scenario apart."""
    names = ["channels_name", *FIELDS]
    table = pd.DataFrame([{n: run.value(n) for n in names} for run in runs], None, names, object)
    differing = differences.differing(table, names)
    shown = differences.telling(table, differing)
    titles = list(zip((r.scheme for r in runs), differences.labels(table, shown), strict=True))
    curves = []
    for run, title in zip(runs, titles, strict=True):
        old, is_twin = run.counts_first_eve_only, titles.count(title) > 1
        parts = title[1], FIRST_EVE_ONLY * old, f"run {run.run_id}" * is_twin
        curves.append((run.scheme, ", ".join(filter(None, parts)), int(old), run.run_id))
    notes = notes + differences.unlabelled_notes(differing, shown)
    return convergence_chart(db, curves, notes, against)


def _start(run: RunRecord) -> str | None:
    if "start" in run.options:
        return f"a {run.options['start']} start"
    if run.solver not in BUILT_IN:
        return None
    options = get_solver(run.solver).options
    if "start" in options:
        return f"a {options['start'].default} start"
    return "the best of several starts" if "random_starts" in options else None


def _start_notes(runs: Sequence[RunRecord]) -> list[str]:
    users: dict[str | None, dict[str, None]] = {}
    for run in runs:
        users.setdefault(_start(run), {})[style_of(run.scheme).title] = None
    return [f"From {start}: {shortlist(list(names))}." for start, names in users.items() if start]
