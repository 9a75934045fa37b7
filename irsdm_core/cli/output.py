"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from irsdm_db.engine import Database
from irsdm_db.result_figures import FIGURES
from irsdm_db.selection import Selection
from irsdm_db.summaries import count_first_eve_only

if TYPE_CHECKING:
    import pandas as pd

    from irsdm_core.runs.record import RunRecord
    from irsdm_core.studies.results import Experiment

_MAX_ROWS = 60
_INTERFERENCE = {
    "cancelled": "Eve is taken to remove the other Bobs' streams",
    "noise": "Eve is taken to hear the other Bobs' streams as noise",
}


def _printable(value: object) -> str:
    """Users' text cannot carry terminal escapes."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(value))


def say(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def number(value: Any, digits: int = 4) -> str:
    return "–" if value is None or value != value else f"{value:.{digits}f}"


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for at, header in enumerate(headers):
        table.add_column(Text(header), justify="right" if at in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    console = Console() if sys.stdout.isatty() else Console(width=200)
    console.print(table)


def print_json(frame: "pd.DataFrame") -> None:
    from irsdm_core.runs.record import plain_rows

    print(json.dumps(plain_rows(frame), default=lambda time: time.isoformat(), allow_nan=False))


def print_runs(runs: Sequence["RunRecord"]) -> None:
    from irsdm_core.runs.record import shown_figures

    figures = {"secrecy_rate": FIGURES["secrecy_rate"]} | shown_figures(runs)
    if not any(run.eve_count for run in runs):
        figures.pop("eve_rate", None)
    if "surface_power_dbm" in figures:
        figures["total_power_dbm"] = replace(FIGURES["total_power_dbm"], heading="Total dBm")
    print_table(
        ["Run", "Scheme", *(figure.heading for figure in figures.values()), "Iter.", "ms", "Ended"],
        (
            [
                run.run_id,
                run.scheme,
                *(number(run.value(name), figure.decimals) for name, figure in figures.items()),
                number(run.iterations, 0),
                number(run.seconds and 1000 * run.seconds, 0),
                run.stop_reason if run.is_done else run.status,
            ]
            for run in runs
        ),
        right=[0, *range(2, len(figures) + 4)],
    )
    crowd = max((run.eve_count for run in runs), default=1)
    of_eve = f" Eve's is that of the strongest of {crowd} eavesdroppers."
    if crowd < 2:
        of_eve = "" if crowd else " There is no Eve."
    elif all(run.scenario.eves_collude for run in runs):
        of_eve = f" Eve's is that of {crowd} eavesdroppers who collude."
    print(f"Rates are in bit/s/Hz.{of_eve}")
    for name, figure in figures.items():
        if name not in ("secrecy_rate", "bob_rate", "eve_rate"):
            print(f"{figure.heading}: {figure.about}{f' ({figure.unit})' if figure.unit else ''}.")
    for run in (run for run in runs if run.is_done):
        is_free = run.used_an_power == "free"
        if is_free or run.used_an_share != run.scenario.an_share:
            shares = " + ".join(f"{share:.3f}" for share in run.used_stream_shares)
            noise = f"{'free AN' if is_free else 'AN'} {run.used_an_share:.3f}"
            print(_printable(f"{run.scheme} chose stream shares {shares}, and {noise}."))
        if run.metrics:
            own = ", ".join(f"{name} = {value:.6g}" for name, value in run.metrics.items())
            print(_printable(f"{run.scheme} reports {own}."))


def print_bobs(runs: Sequence["RunRecord"], db: str | None) -> None:
    """Each Bob's secrecy rate, in the runs that have several."""
    from irsdm_db import load_bobs

    if not (shared := [run for run in runs if run.is_done and run.bob_count > 1]):
        return
    rates = load_bobs([run.run_id for run in shared], db)
    rates = rates.pivot(index="bob", columns="run_id", values="secrecy_rate")
    print("\nThe rates above are sums over the Bobs. Each Bob's own secrecy rate:")
    print_table(
        ["Bob", *(run.scheme for run in shared)],
        ([bob, *(number(row[run.run_id]) for run in shared)] for bob, row in rates.iterrows()),
        right=range(len(shared) + 1),
    )
    for rule in dict.fromkeys(run.scenario.eve_interference for run in shared if run.eve_count):
        print(f"{_INTERFERENCE[rule]} (eve_interference={rule}).")


def say_warnings(runs: Sequence["RunRecord"]) -> None:
    errors = {run.error for run in runs}
    for warning in dict.fromkeys(text for run in runs for text in run.warnings):
        if warning not in errors:
            say(f"Warning: {warning}")


def say_sweep_warnings(experiment: "Experiment") -> None:
    from irsdm_core.report.caveat_notes import warning_lines

    for line in warning_lines(experiment.warnings()):
        say(f"Warning: {line}")


def say_errors(runs: Sequence["RunRecord"]) -> None:
    for error, run in {run.error: run for run in runs if run.error is not None}.items():
        say(f"{run.scheme} (run {run.run_id}), {run.status}: {error}")


def say_first_eve_only(count: int) -> None:
    from irsdm_core.report.chart import first_eve_notes

    for note in first_eve_notes(count):
        say(f"Warning: {note}")


def say_if_old(database: Database, experiment_id: int | None = None) -> None:
    say_first_eve_only(count_first_eve_only(database, Selection(experiment=experiment_id)))


def print_experiment(experiment: "Experiment") -> None:
    from irsdm_core.report.style import level_text
    from irsdm_core.runs.schemes import short_name

    recipe, table = experiment.recipe, experiment.summary()
    width, axes = len(recipe.solvers), list(map(experiment.axis_column, recipe.vary))
    cells = [
        number(row["mean"], 3)
        + (f" ± {row['high'] - row['mean']:.3f}" if row["high"] - row["low"] > 1e-9 else "")
        + (f" (n = {row['n']})" if 0 < row["n"] < recipe.draws else "")
        + (f" ({row['target_missed']} missed)" if row["target_missed"] else "")
        for row in table.head(_MAX_ROWS * width).to_dict("records")
    ]
    points = table.iloc[::width].head(_MAX_ROWS).to_dict("records")
    rows = [
        [*(level_text(name, point[name]) for name in axes), *cells[at * width : (at + 1) * width]]
        for at, point in enumerate(points)
    ]
    headers = [*axes, *map(short_name, recipe.solvers)]
    print_table(headers, rows, right=range(len(headers)))
    if (more := len(table) // width - len(rows)) > 0:
        print(f"... and {more:,} more rows.")
    figure = experiment.figure_of(experiment.default_metric)
    interval = ", ± its 95% interval." if recipe.draws > 1 else ""
    print(f"Mean {figure.label.lower()} in {figure.unit}{interval}")
    if experiment.is_out_of_reach(experiment.default_metric).any():
        print("A draw that missed the target counts as P_s, so such a mean is too low.")
    elif table["target_missed"].any():
        print("A draw missed if some Bob stayed below target_rate.")
