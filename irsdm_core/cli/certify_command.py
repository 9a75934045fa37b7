"""`irsdm certify`."""

from collections import Counter
from typing import Annotated

import typer

from irsdm_core.cli import arguments as flags
from irsdm_core.cli import output
from irsdm_core.errors import InputError
from irsdm_db import certificates, experiments
from irsdm_db.engine import Database, open_existing
from irsdm_db.queue import Scope
from irsdm_db.status import Status

_MOST_ROWS = 60


def _target(database: Database, words: list[str]) -> str | list[int]:
    if all(word.isdecimal() for word in words):
        with database.read() as connection:
            if len(words) > 1 or experiments.find(connection, words[0]) is None:
                return [int(word) for word in words]
        output.say(f"{words[0]} is an experiment's name. For run {words[0]}, write 0{words[0]}.")
    if len(words) > 1:
        raise InputError("Give run ids, or the name of one experiment, in quotes if it has spaces.")
    return words[0]


def certify(
    targets: Annotated[list[str], typer.Argument(metavar="RUN_ID... | EXPERIMENT")],
    tolerance: Annotated[
        float, typer.Option(help="How near the best known design to aim, in bit/s/Hz.")
    ] = 0.01,
    workers: flags.Workers = None,
    db: flags.Db = None,
    as_json: flags.Json = False,
) -> None:
    """Prove how far stored runs are from the best possible, and store the bounds."""
    from irsdm_core.execution.certifying import certify_scope, runs_in, scope_of
    from irsdm_core.execution.progress import progress_bar

    database = open_existing(db)
    scope = scope_of(database, _target(database, targets))
    with progress_bar("Proving", "proofs") as watcher:
        certify_scope(database, scope, tolerance, workers, watcher)
    if as_json:
        output.print_json(runs_in(database, scope))
    else:
        _print_bounds(database, scope)
    for status, reason in certificates.errors(database, scope):
        output.say(f"A proof failed: {reason}" if status == Status.FAILED else reason)
    counts = Counter(certificates.counts(database, scope))
    if stopped := counts[Status.FAILED] + counts[Status.CANCELLED]:
        output.say(f"{stopped:,} proof(s) failed or were cancelled. The same command tries again.")
        raise typer.Exit(1)


def _print_bounds(database: Database, scope: Scope) -> None:
    from irsdm_core.runs.stored_bounds import gap_text, stored_bounds

    if not (bounds := stored_bounds(database, scope)):
        return
    rows = (
        (
            *(one.run_id, one.scheme, output.number(one.rate), output.number(one.bound)),
            *(gap_text(one.gap), "free" if one.free_power else "fixed", one.method),
            " ".join(one.notes),
        )
        for one in bounds[:_MOST_ROWS]
    )
    headers = ["Run", "Scheme", "Secrecy", "Bound", "Within", "Split", "Method", "Notes"]
    output.print_table(headers, rows, right=[0, 2, 3, 4])
    if len(bounds) > _MOST_ROWS:
        widest = gap_text(max(one.gap for one in bounds))
        print(f"... and {len(bounds) - _MOST_ROWS:,} more runs. All are within {widest}.")
    print("Rates are in bit/s/Hz. No design with that power split can exceed the bound.")
