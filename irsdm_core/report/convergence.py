"""Solvers' histories, against iterations or time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from irsdm_core.analysis.cautions import DOUBTFUL_HISTORY
from irsdm_core.errors import InputError
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report import differences
from irsdm_core.report.chart import FIRST_EVE_ONLY, KNEE_NOTE, Chart, Series
from irsdm_core.report.choices import Against as Against
from irsdm_core.report.style import axis_title, shortlist, style_of
from irsdm_core.runs.record import RunRecord, load_records
from irsdm_core.solvers.registry import BUILT_IN, get_solver
from irsdm_core.studies.statistics import mean_interval
from irsdm_db import load_histories
from irsdm_db.requests import chunks
from irsdm_db.result_figures import FIGURES

AGAINST: dict[Against, str] = {"iterations": "Iterations", "time": "Time"}
_MOST_TIMES = 120
# Words of a run's stored warnings, and what its history then is.
_OTHER_HISTORIES = {
    "history is for that": "for an ideal surface",
    "history is against her": "against the first Eve only",
    DOUBTFUL_HISTORY: "the solver's own figures, which disagree with its score",
}
MISSED_NOTE = "Where the target is missed, the curve is the power of a design that falls short."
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
    records = load_records([run[-1] for run in runs], db)
    steps = _histories(db, {run.run_id: run.seconds or 0 for run in records}, against)
    series = [Series(s, steps[steps["run_id"] == run_id], d, v) for s, d, v, run_id in runs]
    return _chart(series, notes, records, against)


def mean_convergence_chart(
    db: Any, curves: list[tuple[str, str, int, pd.DataFrame]], notes: list[str], against: Against
) -> Chart:
    """`curves` holds (scheme, detail, variant, runs); `runs` has a run_id and seconds a draw."""
    series = []
    for scheme, detail, variant, runs in curves:
        seconds = dict(zip(runs["run_id"].tolist(), runs["seconds"], strict=True))
        steps = _histories(db, seconds, against)
        x = np.unique(steps["x"])
        if against == "time":
            # Before its first point, a run has no rate to average.
            x = x[x >= steps.groupby("run_id")["x"].min().max()]
            x = x[np.unique(np.linspace(0, len(x) - 1, _MOST_TIMES).astype(int))]
        rates = pd.DataFrame(
            own["y"].to_numpy()[np.searchsorted(own["x"].to_numpy(), x, "right") - 1]
            for _, own in steps.groupby("run_id")
        )
        low, high = mean_interval(rates.mean(), rates.std(), rates.count())
        rows = {"x": x, "y": rates.mean(), "low": low, "high": high, "n": len(rates)}
        series.append(
            Series(scheme, pd.DataFrame(rows).assign(run_id=min(seconds)), detail, variant)
        )
    firsts = load_records([int(runs["run_id"].min()) for *_, runs in curves], db)
    method = "Means over draws, with 95% intervals. A run that has stopped keeps its last value."
    notes = [method, *notes] if curves else notes
    return _chart(series, notes, firsts, against)


def _histories(db: Any, seconds: dict[int, float], against: Against) -> pd.DataFrame:
    parts = [load_histories(ids, db) for ids in chunks(seconds)] or [load_histories([], db)]
    steps = pd.concat(parts).rename(columns={"iteration": "x", "objective_value": "y"})
    if against == "time":
        last = steps.groupby("run_id")["x"].transform("max")
        steps["x"] = (steps["x"] / last).where(last > 0, 1.0) * 1000 * steps["run_id"].map(seconds)
    return steps


def _y_title(runs: Sequence[RunRecord]) -> str:
    """A history is of its run's objective."""
    scenarios = [run.scenario for run in runs]
    if all(one.objective == "sum" and not one.bob_weights for one in scenarios):
        return axis_title("secrecy_rate")
    figure = FIGURES["objective_value"].among(one.objective for one in scenarios)
    if figure is None:
        raise InputError(
            "These runs differ in objective, so their histories are in different units. "
            "Keep to one objective."
        )
    return figure.title


def _chart(
    series: list[Series], notes: list[str], runs: Sequence[RunRecord], against: Against
) -> Chart:
    notes = notes + _history_notes(runs) + _start_notes(runs)
    if against == "time":
        notes.append(_TIME_NOTE)
    if any(map(misses_its_target, runs)):
        notes.append(MISSED_NOTE)
    ends, knee = [end for one in series if (end := one.rows["x"].max()) > 0], None
    if ends and max(ends) > max(5 * min(ends), 12 * (against == "iterations")):
        knee = 1.0 if against == "iterations" else float(10 ** np.floor(np.log10(min(ends) / 2)))
        notes.append(KNEE_NOTE)
    x_title = "Time (ms)" if against == "time" else "Iteration"
    return Chart("lines", x_title, _y_title(runs), series, notes, knee=knee)


def runs_convergence(
    db: Any, runs: Sequence[RunRecord], notes: list[str], against: Against = "iterations"
) -> Chart:
    """The histories of any runs, each labelled with what sets its scenario apart."""
    names = ["channels_name", *FIELDS]
    table = pd.DataFrame([{n: run.value(n) for n in names} for run in runs], None, names, object)
    differing = differences.differing(table, names)
    labels, unsaid = differences.naming(table, differences.telling(table, differing), differing)
    titles = list(zip((run.scheme for run in runs), labels, strict=True))
    curves = []
    for run, title in zip(runs, titles, strict=True):
        old = run.counts_first_eve_only
        missed = "target missed" if misses_its_target(run) else ""
        number = f"run {run.run_id}" if titles.count(title) > 1 else ""
        parts = title[1], missed, FIRST_EVE_ONLY if old else "", number
        curves.append((run.scheme, ", ".join(filter(None, parts)), int(old), run.run_id))
    return convergence_chart(db, curves, notes + unsaid, against)


def convergence_name(runs: Sequence[RunRecord], against: Against) -> str:
    """For the files of `runs_convergence`."""
    numbers = " ".join(str(run.run_id) for run in runs)
    return f"convergence{' by time' if against == 'time' else ''} of runs {numbers}"


def misses_its_target(run: RunRecord) -> bool:
    """Its history is then the power of a design that falls short, and no least power."""
    return run.scenario.objective == "power" and run.value("target_met") == 0


def _history_notes(runs: Sequence[RunRecord]) -> list[str]:
    """A history's last point is always the true rate. The others may be for another problem."""
    users: dict[str, dict[str, None]] = {}
    for run in (run for run in runs if run.iterations):
        kinds = [kind for words, kind in _OTHER_HISTORIES.items() if words in "".join(run.warnings)]
        if run.planned_rate not in (None, run.secrecy_rate):
            kinds.append("for the channels as the solver knew them")
        for kind in kinds:
            users.setdefault(kind, {})[style_of(run.scheme).title] = None
    return [
        f"{shortlist(list(names))}: only the last point is the true rate. The others are {kind}."
        for kind, names in users.items()
    ]


def _start(run: RunRecord) -> str | None:
    if "start" in run.options:
        return f"a {run.options['start']} start"
    if run.solver not in BUILT_IN:
        return None
    options = get_solver(run.solver).options
    if "start" in options:
        return f"a {options['start'].default} start"
    if run.options.get("quick"):
        return "one chosen start"
    return "the best of several starts" if "random_starts" in options else None


def _start_notes(runs: Sequence[RunRecord]) -> list[str]:
    users: dict[str | None, dict[str, None]] = {}
    for run in runs:
        users.setdefault(_start(run), {})[style_of(run.scheme).title] = None
    return [f"From {start}: {shortlist(list(names))}." for start, names in users.items() if start]
