"""`irsdm reproduce`, `study` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from irsdm_core.cli import arguments as flags
from irsdm_core.cli import output
from irsdm_core.cli.solve_commands import compute, report_sweep
from irsdm_core.errors import InputError
from irsdm_core.files.array_files import check_unpacked, write_file
from irsdm_core.files.channel_files import save_channels
from irsdm_core.model.channel.channels import build_channels
from irsdm_core.runs.record import load_record
from irsdm_core.studies import paper
from irsdm_core.studies.paper_results import StudyResults, plan_study
from irsdm_core.studies.results import load_experiment
from irsdm_core.studies.sweeps import Execution
from irsdm_db import certificates, load_runs
from irsdm_db.engine import open_database, open_existing
from irsdm_db.status import PENDING

Out = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the files go.")]
Target = Annotated[Path, typer.Argument(help="The file to write.")]
export = typer.Typer(help="Write channels, a design, runs or a study.", no_args_is_help=True)


def reproduce(
    out: Out = Path("figures"),
    draws: Annotated[int, typer.Option(help="Random phases and starts to average.")] = paper.DRAWS,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    db: flags.Db = None,
) -> None:
    """Compute the paper's four result figures, and check its claims."""
    from irsdm_core.execution.certifying import certify_scope
    from irsdm_core.execution.progress import progress_bar
    from irsdm_core.report import claims, optimality
    from irsdm_core.report.experiment_charts import make_view
    from irsdm_core.report.exports import ensure_folder, export_figure
    from irsdm_core.report.tables import csv_bytes

    studies, database, experiments = paper.paper_studies(draws), open_database(db), {}
    ensure_folder(out)
    for key, study in studies.items():
        plan = plan_study(database, study)
        compute(database, plan, Execution(workers, scheduler, retry_failed=True))
        experiments[key] = StudyResults(database, study)
    if not any(experiment.missing for experiment in experiments.values()):
        with progress_bar("Proving", "proofs") as watcher:
            scope = optimality.paper_scope(experiments)
            certify_scope(database, scope, workers=workers, watcher=watcher, scheduler=scheduler)
        for _, reason in certificates.errors(database, scope):
            output.say(f"A proof failed: {reason}")
    for key, study in studies.items():
        experiments[key] = StudyResults(database, study)
        export_figure(experiments[key], out, make_view(study.view))
    if any(experiment.missing for experiment in experiments.values()):
        output.say("Some runs failed or were cancelled, so the claims were not checked.")
        raise typer.Exit(1)
    table = claims.claims_table(experiments)
    write_file(out / "paper-claims.csv", csv_bytes(table))
    rows = ((*row[:3], "yes" if row[3] else "no") for row in table.itertuples(index=False))
    output.print_table(["Claim", "Paper", "Ours", "Holds"], rows)
    print(*optimality.optimality_lines(experiments), sep="\n")
    print(claims.RULE, paper.CARRIER_NOTE, f"The figures are in {out}.", sep="\n")


def study(
    name: Annotated[str | None, typer.Argument(help="Without it, the studies are listed.")] = None,
    draws: flags.Draws = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the figure and its recipe here.")
    ] = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    author: flags.Author = None,
    db: flags.Db = None,
    as_json: flags.Json = False,
) -> None:
    """Run a worked study as a stored experiment."""
    from irsdm_core.report.experiment_charts import make_view
    from irsdm_core.report.exports import ensure_folder, export_figure
    from irsdm_core.studies.worked import WORKED_STUDIES, worked_study

    if name is None:
        if as_json or draws is not None or out is not None:
            raise InputError(f"Name a study: {', '.join(WORKED_STUDIES)}.")
        rows = ((key, one.question) for key, one in WORKED_STUDIES.items())
        output.print_table(["Study", "Asks"], rows)
        return
    chosen = worked_study(name)
    chosen.recipe(draws)  # bad input must leave no database behind
    database = open_database(db)
    if out is not None:
        ensure_folder(out)
    execution = Execution(workers, scheduler, retry_failed=True, author=author)
    experiment = compute(database, chosen.plan(database, draws), execution)
    if out is not None:
        files = export_figure(experiment, out, make_view({"x": chosen.x}))
        output.say(f"Wrote {', '.join(map(str, files))}")
    report_sweep(experiment, as_json)


@export.command("channels")
def export_channels(
    target: Target,
    file: flags.File = None,
    preset: flags.Preset = None,
    sets: flags.Sets = None,
    seed: flags.Seed = None,
    draws: flags.Draws = None,
    plugins: flags.Plugins = None,
) -> None:
    """A scenario's channels, as .mat or .npz."""
    request = flags.read_request(file, preset, sets, seed, plugins=plugins)
    count = 1 if draws is None else draws
    if count < 1:
        raise InputError(f"--draws must be at least 1; got {count}.")
    first = build_channels(request.scenario, request.seed)
    check_unpacked(
        target.name, count * sum(matrix.size for matrix in first.all_matrices().values())
    )
    rest = [build_channels(request.scenario, request.seed + draw) for draw in range(1, count)]
    save_channels(target, [first, *rest])


@export.command("design")
def export_design(run_id: int, target: Target, db: flags.Db = None) -> None:
    """A stored run's design, as .mat or .npz."""
    from irsdm_core.files.design_files import design_bytes
    from irsdm_core.runs.stored import design_of

    run = load_record(run_id, db)
    write_file(target, design_bytes(design_of(run, db), target.suffix))
    output.say_first_eve_only(int(run.counts_first_eve_only))


@export.command("runs")
def export_runs(
    target: Target,
    experiment: Annotated[str | None, typer.Option(help="Only this experiment's.")] = None,
    db: flags.Db = None,
) -> None:
    """The rows of v_runs, as .csv or .parquet."""
    from irsdm_core.report.tables import csv_bytes, parquet_bytes

    writer = {".csv": csv_bytes, ".parquet": parquet_bytes}.get(target.suffix.lower())
    if writer is None:
        raise InputError(f"The file's name must end in .csv or .parquet, not {target.suffix!r}.")
    database = open_existing(db)
    only = None if experiment is None else load_experiment(experiment, database).id
    write_file(target, writer(load_runs(database, experiment=only)))
    output.say_if_old(database, only)


@export.command("study")
def export_study(
    experiment: Annotated[str, typer.Argument(help="A stored experiment's name.")],
    target: Target,
    anonymous: Annotated[
        bool, typer.Option("--anonymous", help="Leave out authors and notes, for blind review.")
    ] = False,
    db: flags.Db = None,
) -> None:
    """One experiment with all that a reviewer needs, as a .zip that `irsdm db merge` reads."""
    from irsdm_core.bundle import writing

    stored = load_experiment(experiment, db)
    print(writing.export_study(stored, target, anonymous))
    if pending := sum(stored.counts()[status] for status in PENDING):
        output.say(f"Warning: {pending:,} of its runs are not finished.")
    output.say_if_old(stored.database, stored.id)
