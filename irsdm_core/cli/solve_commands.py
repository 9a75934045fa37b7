"""`irsdm run`, `sweep` and `score`."""

import sys
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from irsdm_core.analysis.cautions import scenario_warnings
from irsdm_core.cli import arguments as flags
from irsdm_core.cli import output
from irsdm_core.errors import InputError
from irsdm_core.execution import runner
from irsdm_core.execution.interruptible import Interruptible
from irsdm_core.execution.progress import progress_bar
from irsdm_core.files.ranges import assignments
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design_form import BEAM_POWERS, PANEL_ORDERS, THETA_FORMS
from irsdm_core.runs.default_schemes import FAIR_SCHEMES, are_mismatched, default_schemes
from irsdm_core.runs.model_options import share_options
from irsdm_core.runs.record import load_records, selected_records
from irsdm_core.runs.schemes import parse_schemes
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.studies import run_warnings
from irsdm_core.studies.pairing import paired_columns
from irsdm_core.studies.recipe import make_recipe
from irsdm_core.studies.results import Experiment
from irsdm_core.studies.sweeps import Execution, Plan, plan_sweep, run_plan
from irsdm_db.engine import Database, open_database
from irsdm_db.selection import Selection
from irsdm_db.status import Status

_LONG_SWEEP = 100  # runs


def run(
    file: flags.File = None,
    preset: flags.Preset = None,
    sets: flags.Sets = None,
    solvers: flags.Solvers = None,
    options: flags.Options = None,
    seed: flags.Seed = None,
    plugins: flags.Plugins = None,
    channel_files: flags.ChannelFiles = None,
    maps: flags.Maps = None,
    draw_axis: flags.DrawAxis = None,
    draw: flags.DrawNumber = None,
    time_limit: flags.TimeLimit = None,
    author: flags.Author = None,
    db: flags.Db = None,
    as_json: flags.Json = False,
    complex_parts: flags.ComplexParts = None,
) -> None:
    """Solve one scenario, store the runs and compare them."""
    with redirect_stdout(sys.stderr):  # a plugin may print
        request = flags.read_request(file, preset, sets, seed, solvers, options, plugins)
        if request.settings.is_sweep:
            raise InputError(f"{file} describes a sweep. Use: irsdm sweep {file}")
        channels = flags.read_channels(channel_files, maps, draw_axis, draw, complex_parts)
        chosen = None
        if request.solvers is None:
            chosen = default_schemes(request.scenario, next(iter(channels), None))
            request = replace(request, solvers=chosen)
        if not channel_files:
            scenario, rest = share_options(request.scenario, request.solvers, request.options)
            request = replace(request, scenario=scenario, options=rest)
        schemes = parse_schemes(request.solvers, request.options)
        name = flags.channels_name(channel_files)
    if len(channels) > 1:
        labels = [scheme.label for scheme in schemes]
        recipe = make_recipe(request.scenario, labels, seed=request.seed, channels=channels)
        database = open_database(db)
        plan = replace(plan_sweep(database, recipe, None, channels), channels_name=name)
        limit = runner.DEFAULT_TIME_LIMIT_S if time_limit is None else time_limit
        _offer_fair_schemes(request.scenario, chosen)
        report_sweep(compute(database, plan, Execution(None, None, limit, True, author)), as_json)
        return
    if time_limit is None and not all(scheme.solver.is_built_in for scheme in schemes):
        time_limit = runner.DEFAULT_TIME_LIMIT_S  # so that it runs apart, and may crash alone
    one = channels[0] if channels else None
    seed = request.seed + (draw or 0)
    with redirect_stdout(sys.stderr):
        run_ids = runner.compute_schemes(
            request.scenario, schemes, db, seed, one, author, time_limit, name, Interruptible
        )
    _offer_fair_schemes(request.scenario, chosen)
    _report_runs(run_ids, [scheme.title or scheme.label for scheme in schemes], db, as_json)


def _offer_fair_schemes(scenario: Scenario, chosen: list[str] | None) -> None:
    """`chosen` are the schemes that run because the user named none."""
    if chosen is None:
        return
    if chosen[0] == FAIR_SCHEMES[0]:
        output.say("The paper's five cannot solve this, so joint-an and its fair baselines run.")
    elif are_mismatched(scenario):
        fair = " ".join(f"--solver {scheme}" for scheme in FAIR_SCHEMES)
        output.say(f"The paper's five design for a simpler problem. For fair baselines: {fair}")


def _report_runs(run_ids: list[int], names: list[str], db: str | None, as_json: bool) -> None:
    stored = {run.run_id: run for run in load_records(run_ids, db)}
    runs = [replace(stored[n], scheme=name) for n, name in zip(run_ids, names, strict=True)]
    if as_json:
        output.print_json(runner.rows_of(run_ids, db))
    else:
        output.print_runs(runs)
        output.print_bobs(runs, db)
    output.say_warnings(runs)
    output.say_errors(runs)
    if any(run.status in (Status.FAILED, Status.CANCELLED) for run in runs):
        raise typer.Exit(1)


def compute(database: Database, plan: Plan, execution: Execution) -> Experiment:
    recipe = plan.recipe
    points = recipe.run_count // (len(recipe.solvers) * recipe.draws)
    output.say(
        f"{plan.name}: {recipe.run_count:,} runs = {points:,} point(s) × {len(recipe.solvers)} "
        f"solver(s) × {recipe.draws:,} draw(s). Those already stored are reused."
    )
    with redirect_stdout(sys.stderr), progress_bar(plan.name) as watcher:
        return run_plan(database, plan, execution, watcher)


def report_sweep(experiment: Experiment, as_json: bool) -> None:
    if as_json:
        output.print_json(experiment.runs())
    else:
        output.print_experiment(experiment)
    output.say_sweep_warnings(experiment)
    counts = experiment.counts()
    output.say(", ".join(f"{count:,} {status}" for status, count in sorted(counts.items())) + ".")
    for status in (Status.FAILED, Status.NOT_APPLICABLE):
        selection = Selection({"status": [status]}, experiment=experiment.id)
        if counts[status]:
            output.say_errors(selected_records(experiment.database, selection, 5))
    if counts[Status.FAILED]:
        output.say("Add --retry-failed to try the failed runs again.")
    if counts[Status.FAILED] or counts[Status.CANCELLED]:
        raise typer.Exit(1)


def sweep(
    file: flags.File = None,
    preset: flags.Preset = None,
    sets: flags.Sets = None,
    solvers: flags.Solvers = None,
    options: flags.Options = None,
    seed: flags.Seed = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=A,B,C",
            help="A field or option. Or 'FIELD=-20..20 by 5', or FIELD=START:STOP:STEP. "
            "eve_count=1,2,3 takes the first so many of the listed Eves, and bob_count of Bobs.",
        ),
    ] = None,
    points: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=A,B,C",
            help="As --vary, but all such fields move together: first value with first, and so on.",
        ),
    ] = None,
    draws: flags.Draws = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The experiment's name.")] = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    time_limit: flags.TimeLimit = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try failed runs again.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count the runs.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the figure here.")
    ] = None,
    plugins: flags.Plugins = None,
    channel_files: flags.ChannelFiles = None,
    maps: flags.Maps = None,
    draw_axis: flags.DrawAxis = None,
    author: flags.Author = None,
    db: flags.Db = None,
    as_json: flags.Json = False,
    complex_parts: flags.ComplexParts = None,
) -> None:
    """Run a sweep as a stored experiment. The same command resumes or extends it."""
    with redirect_stdout(sys.stderr):
        request = flags.read_request(file, preset, sets, seed, solvers, options, plugins)
    settings = request.settings
    channels = flags.read_channels(channel_files, maps, draw_axis, None, complex_parts)
    if settings.stored_channels and not channels:
        channels = [fetch_channels(open_database(db), str(k)) for k in settings.stored_channels]
    axes = {**settings.vary, **assignments(vary or (), "--vary")}
    count = settings.draws if draws is None else draws
    paired = paired_columns(settings.points) | assignments(points or (), "--points")
    recipe = make_recipe(
        request.scenario, request.solvers, axes, count, request.seed, channels, request.options,
        paired,
    )  # fmt: skip
    if request.solvers is None:
        _offer_fair_schemes(request.scenario, recipe.solvers)
    if out is not None:
        from irsdm_core.report.experiment_charts import make_view
        from irsdm_core.report.exports import export_figure

        view = make_view(settings.figure)
    if dry_run or recipe.run_count >= _LONG_SWEEP:  # its runs say the same, but only at the end
        has_geometry = not (channels or recipe.channel_models)
        said = (text for _, one in recipe.points() for text in scenario_warnings(one, has_geometry))
        for warning in run_warnings.merged(Counter(said)):
            output.say(f"Warning: {warning}")
    if dry_run:
        print(f"{recipe.run_count:,} runs")
        return
    database = open_database(db)
    plan = plan_sweep(database, recipe, name or settings.name, channels)
    plan = replace(plan, channels_name=flags.channels_name(channel_files))
    limit = runner.DEFAULT_TIME_LIMIT_S if time_limit is None else time_limit
    experiment = compute(database, plan, Execution(workers, scheduler, limit, retry_failed, author))
    if out is not None:
        files = export_figure(experiment, out, view if settings.figure else None)
        output.say(f"Wrote {', '.join(map(str, files))}")
    report_sweep(experiment, as_json)


def score(
    design: Annotated[Path, typer.Argument(help="A file with theta, beams and any an_beams.")],
    file: flags.File = None,
    preset: flags.Preset = None,
    sets: flags.Sets = None,
    seed: flags.Seed = None,
    name: Annotated[
        str, typer.Option(help="The solver name that it is stored under.")
    ] = "imported",
    parts: Annotated[
        list[str] | None,
        typer.Option("--part", metavar="PART=VARIABLE", help="Such as theta=phi or beams=W.T."),
    ] = None,
    channel_files: flags.ChannelFiles = None,
    maps: flags.Maps = None,
    draw_axis: flags.DrawAxis = None,
    draw: flags.DrawNumber = None,
    author: flags.Author = None,
    db: flags.Db = None,
    as_json: flags.Json = False,
    plugins: flags.Plugins = None,
    complex_parts: flags.ComplexParts = None,
    more: Annotated[
        list[Path] | None,
        typer.Option(
            "--with", metavar="FILE", help="A further file of the design, such as beams.csv."
        ),
    ] = None,
    theta_form: Annotated[
        str, typer.Option(metavar="FORM", help=f"What theta holds: {', '.join(THETA_FORMS)}.")
    ] = "coefficients",
    panel_order: Annotated[
        str | None,
        typer.Option(
            metavar="ORDER", help=f"How to read a map of the panel: {', '.join(PANEL_ORDERS)}."
        ),
    ] = None,
    state_offset_deg: Annotated[
        float, typer.Option(metavar="DEGREES", help="The first state's phase: 90 for states of ±j.")
    ] = 0.0,
    beam_power: Annotated[
        str,
        typer.Option(metavar="UNIT", help=f"The power inside the beams: {', '.join(BEAM_POWERS)}."),
    ] = "unit",
) -> None:
    """Score a design that was computed elsewhere, and store it as a run."""
    from irsdm_core.files.design_files import read_design

    request = flags.read_request(file, preset, sets, seed, plugins=plugins)
    channels = flags.read_channels(channel_files, maps, draw_axis, draw, complex_parts)
    if len(channels) > 1:
        raise InputError(f"The channels hold {len(channels):,} draws. Choose one with --draw.")
    given = read_design(
        [design, *(more or ())], request.scenario, assignments(parts or (), "--part")
    )
    one = channels[0] if channels else None
    frame = runner.score_design(
        request.scenario,
        db=db,
        name=name,
        seed=request.seed + (draw or 0),
        channels=one,
        author=author,
        theta_form=theta_form,
        panel_order=panel_order,
        state_offset_deg=state_offset_deg,
        beam_power=beam_power,
        **given,
    )
    _report_runs(frame["run_id"].tolist(), [name], db, as_json)
