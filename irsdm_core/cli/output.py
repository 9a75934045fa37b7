"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from irsdm_db.status import Status

if TYPE_CHECKING:
    import pandas as pd

    from irsdm_core.studies.results import Experiment

_MAX_ROWS = 60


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
    from irsdm_core.runs.stored import plain_rows

    print(json.dumps(plain_rows(frame), default=lambda time: time.isoformat(), allow_nan=False))


def print_runs(frame: "pd.DataFrame") -> None:
    from irsdm_core.runs.stored import plain_rows

    rows = plain_rows(frame)
    columns = {"Secrecy": "secrecy_rate", "Bob": "bob_rate", "Eve": "eve_rate"}
    if any(row["worst_case_rate"] != row["secrecy_rate"] for row in rows):
        columns["Worst"] = "worst_case_rate"
    if frame["ceiling"].notna().any():
        columns["Ceiling"] = "ceiling"
    print_table(
        ["Run", "Scheme", *columns, "Iter.", "ms", "Ended"],
        (
            [
                row["run_id"],
                row["scheme"],
                *(number(row[name]) for name in columns.values()),
                number(row["iterations"], 0),
                number(row["seconds"] and 1000 * row["seconds"], 0),
                row["stop_reason"] if row["status"] == Status.DONE else row["status"],
            ]
            for row in rows
        ),
        right=[0, *range(2, len(columns) + 4)],
    )
    print("Rates are in bit/s/Hz.")
    for row in rows:
        if row["status"] == Status.DONE and row["used_an_share"] != row["an_share"]:
            shares = " + ".join(f"{share:.3f}" for share in json.loads(row["used_stream_shares"]))
            print(
                f"{row['scheme']} chose stream shares {shares}, and AN {row['used_an_share']:.3f}."
            )


def say_problems(frame: "pd.DataFrame") -> None:
    errors = {row.error: row for row in frame[frame["error"].notna()].itertuples()}
    warnings = (text for listed in frame["warnings"].dropna() for text in json.loads(listed))
    for warning in dict.fromkeys(text for text in warnings if text not in errors):
        say(f"Warning: {warning}")
    for error, row in errors.items():
        say(f"{row.scheme} (run {row.run_id}), {row.status}: {error}")


def print_experiment(experiment: "Experiment") -> None:
    from irsdm_core.report.style import value_text

    recipe, table = experiment.recipe, experiment.summary()
    width = len(recipe.solvers)
    cells = [
        number(row["mean"], 3)
        + (f" ± {row['high'] - row['mean']:.3f}" if row["high"] - row["low"] > 1e-9 else "")
        + (f" (n = {row['n']})" if 0 < row["n"] < recipe.draws else "")
        for row in table.head(_MAX_ROWS * width).to_dict("records")
    ]
    points = table.iloc[::width].head(_MAX_ROWS).to_dict("records")
    rows = [
        [*(value_text(point[name]) for name in recipe.vary), *cells[at * width : (at + 1) * width]]
        for at, point in enumerate(points)
    ]
    headers = [*recipe.vary, *recipe.solvers]
    print_table(headers, rows, right=range(len(headers)))
    if (more := len(table) // width - len(rows)) > 0:
        print(f"... and {more:,} more rows.")
    print("Mean secrecy rate in bit/s/Hz" + ", ± its 95% interval." * (recipe.draws > 1))
