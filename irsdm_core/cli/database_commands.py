"""`irsdm doctor`, `experiments`, `cancel` and `db`."""

import platform
import sqlite3
from pathlib import Path
from typing import Annotated

import typer

from irsdm_core.cli import arguments as flags
from irsdm_core.cli import output
from irsdm_core.errors import InputError
from irsdm_core.runs import health
from irsdm_core.runs.provenance import PACKAGES, package_version
from irsdm_core.studies.recipe import join_stored
from irsdm_core.studies.results import load_experiment
from irsdm_db import (
    certificates,
    hazards,
    integrity,
    load_experiments,
    location,
    migrate,
    queue,
    transfer,
    workers,
)
from irsdm_db.engine import is_missing, open_database, open_existing
from irsdm_db.summaries import count_runs

database_app = typer.Typer(help="Back up and merge databases.", no_args_is_help=True)
_RACE_NOTES = {
    True: "this version can corrupt a file if a write meets a checkpoint. irsdm checkpoints under "
    "the write lock, which prevents that. Let no other program write the file while irsdm does.",
    False: "this version has the fix for a write that meets a checkpoint",
}


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items())) or "none"


def doctor(
    rescore: Annotated[
        bool, typer.Option("--rescore", help="Score every stored design, and check every proof.")
    ] = False,
    db: flags.Db = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Correct worst cases of an earlier release.")
    ] = False,
) -> None:
    """Report versions, the database's place, format and integrity, and the workers."""
    names = (*PACKAGES, "sqlalchemy", "pandas", "streamlit", "plotly", "distributed", "psycopg")
    print(f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}")
    print(", ".join(f"{name} {package_version(name)}" for name in names))
    print(f"Database:  {location.display(location.resolve(db))}")
    if is_missing(db):
        print("It does not exist yet. The first run creates it.")
        return
    database = open_database(db)
    if database.path:
        print(
            f"Drive:     {hazards.network_warning(database.path) or 'not seen to be on a network'}"
        )
        print(f"SQLite:    {_RACE_NOTES[hazards.has_checkpoint_race()]}")
    print(f"Format:    {migrate.revision_of(database)}")
    problems = integrity.problems(database)
    print(f"Integrity: {'; '.join(problems) or 'ok'}")
    print(f"Runs:      {_counted(queue.counts(database, queue.Scope()))}")
    output.say_if_old(database)
    listed = [
        f"{worker.kind} on {worker.host.partition('/')[0]}, pid {worker.pid}, "
        + ("alive" if worker.is_alive else "gone; its runs are requeued when work resumes")
        for worker in workers.list_workers(database)
    ]
    print(f"Workers:   {'; '.join(listed) or 'none'}")
    if recompute:
        for line in health.recompute_worst_cases(database):
            print(line)
    if outdated := count_runs(database, health.OUTDATED):
        print(f"Outdated:  {outdated:,} worst cases may be too high. --recompute corrects them.")
    if rescore:
        from irsdm_core.runs import stored_bounds

        checked, wrong = 0, 0
        for run_id, problem in health.rescore(database):
            checked, wrong = checked + 1, wrong + (problem is not None)
            if problem is not None:
                problems.append(problem)
                print(f"Run {run_id}: {problem}")
        print(f"Re-scored: {checked:,} designs; {wrong:,} differ by over {health.TOLERANCE:g} bit")
        verdicts = dict(stored_bounds.confirm_bounds(database))
        refused = [f"Certificate {number}: {why}" for number, why in verdicts.items() if why]
        unbacked = [
            f"Run {n}: its bound has no proof" for n in stored_bounds.unbacked_runs(database)
        ]
        print(
            *refused,
            *unbacked,
            f"Checked:   {len(verdicts):,} certificates; {len(refused):,} refused",
            sep="\n",
        )
        problems += refused + unbacked
    if problems:
        raise typer.Exit(1)


def experiments(db: flags.Db = None) -> None:
    """List the stored experiments."""
    database = open_existing(db)
    rows = [
        (
            row.name,
            row.author,
            f"{row.created_at:%Y-%m-%d}",
            _counted(queue.counts(database, scope)),
        )
        for row in load_experiments(database).itertuples()
        for scope in [queue.Scope(experiment_id=row.experiment_id)]
    ]
    output.print_table(["Name", "Author", "Created", "Runs"], rows)


def metrics(plugins: flags.Plugins = None, db: flags.Db = None) -> None:
    """Compute your own metrics for every finished run."""
    from irsdm_core.runs.own_metrics import compute_metrics

    flags.load_plugins(plugins)
    if not (counts := compute_metrics(db)):
        raise InputError("No metric is registered. Give the file that has yours with --plugin.")
    for name, count in counts.items():
        print(f"{name}: computed for {count:,} run(s).")


def cancel(experiment: str, db: flags.Db = None) -> None:
    """Cancel an experiment's unfinished runs and proofs, whoever is computing them."""
    database = open_existing(db)
    scope = queue.Scope(experiment_id=load_experiment(experiment, database).id)
    print(f"Cancelled {queue.cancel(database, scope):,} runs.")
    if proofs := certificates.cancel(database, scope):
        print(f"Cancelled {proofs:,} proofs.")
    if spared := sum(queue.counts(database, scope, pending_only=True).values()):
        print(f"{spared:,} go on, since another experiment or a person still wants them.")


@database_app.command()
def backup(
    target: Annotated[Path, typer.Argument(help="The SQLite file to create.")], db: flags.Db = None
) -> None:
    """Make a consistent copy, even while work runs."""
    transfer.backup(open_existing(db), target)
    print(f"Backed up to {target}.")


@database_app.command()
def merge(
    other: Annotated[str, typer.Argument(help="A database's path or URL, or a study's .zip.")],
    db: flags.Db = None,
) -> None:
    """Bring in another database's runs and experiments, or a study, without duplicates."""
    from irsdm_core.bundle.reading import is_study_file, merge_study

    if is_study := is_study_file(other):
        report = merge_study(other, db)
    else:
        database = open_database(db)
        report = transfer.merge(database, other, join_stored)
        database.checkpoint()
    print(
        f"Added {report.added:,} runs and {report.experiments:,} experiments. {report.completed:,} "
        f"unfinished runs got their results, and {report.already_here:,} were here already."
    )
    for own, here in report.numbered:
        print(
            f"Their {own!r} is stored as {here!r}: ours of that name is another study, or was "
            "computed with another version of a solver."
        )
    if is_study:
        print(
            f"The study is {report.names[0]!r}. None of its code was run. "
            "`irsdm doctor --rescore` checks its rates and proofs."
        )
