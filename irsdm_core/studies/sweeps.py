"""Storing a sweep as an experiment, and computing what it still lacks."""

import json
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from irsdm_core.errors import InputError
from irsdm_core.execution.coordinator import Coordinator, Watcher
from irsdm_core.execution.executor_choice import make_executor
from irsdm_core.execution.executors import Executor, LocalPool
from irsdm_core.execution.parcel import portable
from irsdm_core.execution.recheck import rechecked
from irsdm_core.execution.runner import DEFAULT_TIME_LIMIT_S, checked_time_limit
from irsdm_core.matlab.loading import with_files_loaded
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.runs import identity
from irsdm_core.runs.modelled_draws import ModelledDraws, check_model
from irsdm_core.runs.own_metrics import update_metrics
from irsdm_core.runs.provenance import default_author
from irsdm_core.runs.schemes import Scheme, parse_schemes
from irsdm_core.runs.stored import warn_of_other_draws
from irsdm_core.runs.stored_channels import CHANNELS_NAME, fetch_channels, store_channels
from irsdm_core.runs.stored_plugins import keep_source
from irsdm_core.studies.pairing import Points
from irsdm_core.studies.recipe import Recipe, make_recipe
from irsdm_core.studies.results import Experiment
from irsdm_db import experiments, queue, shrinking
from irsdm_db.engine import Database, DatabaseSource, open_database
from irsdm_db.plugin_sources import SOLVER, Maker
from irsdm_db.queue import Scope
from irsdm_db.requests import RunRequest, Terms, chunks, enqueue
from irsdm_db.selection import Selection

_RUNS_A_TRANSACTION = 2000


@dataclass(frozen=True)
class Plan:
    """A sweep that is ready to store. If it extends a stored one, `recipe` covers both.

    With `shrink`, the experiment loses the cells that `recipe` lacks. No run is deleted.
    """

    name: str
    recipe: Recipe
    schemes: list[Scheme]
    channels: Sequence[Channels] = ()
    channels_name: str = CHANNELS_NAME
    shrink: bool = False


def stored_recipe(database: Database, name: str) -> Recipe | None:
    with database.read() as connection:
        stored = experiments.find(connection, name)
    return None if stored is None else Recipe.from_json(stored.recipe)


def plan_sweep(
    database: Database,
    recipe: Recipe,
    name: str | None = None,
    channels: Sequence[Channels] = (),
    *,
    shrink: bool = False,
) -> Plan:
    name = name if name and name.strip() else recipe.default_name
    if (stored := stored_recipe(database, name)) is not None:
        joined = stored.joined(recipe)
        if joined is None:
            raise InputError(
                f"The experiment {name!r} already exists with another scenario, seed, channels or "
                "varied or paired fields. "
                "Extend it with more values, solvers or draws, or use another name."
            )
        if shrink:  # in the stored order of axes, which names the cells
            vary = {axis: recipe.vary[axis] for axis in stored.vary}
            joined = replace(recipe, vary=vary, paired=stored.paired)
        if joined != recipe:
            joined.check(channels)
        recipe = joined
    return Plan(
        name, recipe, parse_schemes(recipe.solvers), channels[: recipe.draws], shrink=shrink
    )


def planned_cells(
    database: Database, plan: Plan, stores: bool = False
) -> Iterator[tuple[experiments.Cell, RunRequest]]:
    """A channel model's draws are made on the way, and kept if it `stores`."""
    recipe, modelled = plan.recipe, ModelledDraws(database, stores)
    channels = _channels(database, plan)
    seeds, keys = range(recipe.seed, recipe.seed + recipe.draws), recipe.channels
    plain = [([(seed, keys[n] if keys else None) for n, seed in enumerate(seeds)], channels)]
    for point, scenario, schemes in recipe.problems(plan.schemes):
        row, place = identity.scenario_row(scenario), json.dumps(point)
        for draws, given in modelled.batches(scenario, seeds) if scenario.channel_source else plain:
            for label, scheme in schemes.items():
                for request in identity.run_requests(row, scheme, draws, given):
                    yield experiments.Cell(place, label, request.seed - recipe.seed), request


def has_scene(plan: Plan) -> bool:
    """Whether finding the plan's runs may mean tracing."""
    fields = plan.recipe.scenario, plan.recipe.vary, *(one.fields for one in plan.schemes)
    return any("scene" in some for some in fields)


def _channels(database: Database, plan: Plan) -> dict[str, Channels]:
    given = {draw.content_key: draw for draw in plan.channels}
    return {key: given.get(key) or fetch_channels(database, key) for key in plan.recipe.channels}


def run_keys(database: Database, plan: Plan) -> Iterator[str]:
    """The key of each run that the plan asks for."""
    return (request.key for _, request in planned_cells(database, plan))


def rechecked_plan(
    database: Database, plan: Plan, executor: Executor, time_limit_s: float | None
) -> Plan:
    """The plan, asking for no stored run that its plug-ins would no longer give."""

    def requests() -> Iterator[RunRequest]:
        return (request for _, request in planned_cells(database, plan))

    return replace(
        plan, schemes=rechecked(database, plan.schemes, requests, executor, time_limit_s)
    )


def store_plan(database: Database, plan: Plan, terms: Terms) -> int:
    """Store the recipe and queue its missing runs. Returns the experiment's id."""
    terms = replace(terms, sweep_only=True)
    if plan.recipe.channel_models:
        for _, scenario, _ in plan.recipe.problems(plan.schemes):
            check_model(scenario, plan.recipe.seed)
    if has_scene(plan):  # trace first, so that a scene which fails leaves nothing behind
        deque(planned_cells(database, plan), maxlen=0)
    store_channels(database, plan.channels, plan.channels_name)
    for solver in (scheme.solver for scheme in plan.schemes if not scheme.solver.is_built_in):
        keep_source(database, Maker(SOLVER, solver.name, solver.version), solver.function)
    kept = {cell for cell, _ in planned_cells(database, plan)} if plan.shrink else None
    with database.write() as connection:
        recipe = plan.recipe
        if (stored := experiments.find(connection, plan.name)) is not None:
            recipe = replace(recipe, figures=Recipe.from_json(stored.recipe).figures)
        experiment_id = experiments.save(connection, plan.name, recipe.to_json(), terms.author)
        unwanted = [] if kept is None else shrinking.keep_only(connection, experiment_id, kept)
    for dropped in chunks(unwanted):
        queue.cancel(database, Scope(dropped))
    for chunk in chunks(planned_cells(database, plan, stores=True), _RUNS_A_TRANSACTION):
        cells, wanted = zip(*chunk, strict=True)
        with database.write() as connection:
            run_ids = enqueue(connection, wanted, terms)
            experiments.fill_cells(
                connection, experiment_id, list(zip(cells, run_ids, strict=True))
            )
    return experiment_id


@dataclass(frozen=True)
class Execution:
    """How a sweep is to be computed. None of it changes the results."""

    workers: int | None = None
    scheduler: str | None = None
    time_limit_s: float = DEFAULT_TIME_LIMIT_S
    retry_failed: bool = False
    author: str | None = None


def run_plan(
    database: Database, plan: Plan, execution: Execution, watcher: Watcher | None = None
) -> Experiment:
    terms = Terms(
        execution.author or default_author(),
        retry_failed=execution.retry_failed,
        time_limit_s=checked_time_limit(execution.time_limit_s),
    )
    solvers = [scheme.solver for scheme in plan.schemes]
    for solver in solvers:
        portable(solver)
    with closing(make_executor(execution.workers, execution.scheduler)) as executor:
        if isinstance(executor, LocalPool):
            executor.start(plan.recipe.run_count)
        plan = rechecked_plan(database, plan, executor, terms.time_limit_s)
        experiment_id = store_plan(database, plan, terms)
        warn_of_other_draws(database, Selection(experiment=experiment_id))
        Coordinator(database, executor, Scope(experiment_id=experiment_id), solvers).drain(watcher)
    update_metrics(database, Scope(experiment_id=experiment_id))
    return Experiment(database, experiment_id)


def sweep(
    scenario: Scenario,
    solvers: str | Iterable[str] | None = None,
    vary: Mapping[str, Any] | None = None,
    *,
    points: Points | None = None,
    draws: int | None = None,
    seed: int = 0,
    name: str | None = None,
    db: DatabaseSource = None,
    channels: Channels | Sequence[Channels] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    retry_failed: bool = False,
    author: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Experiment:
    """Run every combination of `vary`, for each solver and draw, as a stored experiment.

    `vary` maps fields or options to lists of values, or to "START:STOP:STEP".
    `points` lists values that go together, such as [{"bob_x_m": 40, "eve_x_m": 35}, ...], and
    `vary` multiplies them.
    Only what is not stored yet is computed, so calling again resumes, or extends, the sweep.

    Parameters
    ----------
    scenario : Scenario
    solvers : str or list of str, optional
        Names, each with any options, fields of its own and a label, as in
        "joint:phase_bits=1,label=1 bit". By default the paper's five, or where they cannot
        run, `joint-an` and its fair baselines.
    vary : dict, optional
        Values are in each field's own unit.
    points : list of dict, optional
    draws : int, optional
        By default 1, or all of the imported channels.
    seed : int
        The draws use seed ... seed + draws - 1.
    name : str, optional
        The experiment's. By default it is made from the recipe.
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.
    channels : Channels or list of Channels, optional
        One for each draw, in place of the geometry.
    workers : int, optional
        Local processes. By default one a core.
    scheduler : str, optional
        The address of a Dask cluster to compute on.
    time_limit_s : float
        A run that takes longer, in seconds, fails.
    retry_failed : bool
        Whether to try failed runs again.
    author : str, optional
        By default IRSDM_AUTHOR, else the login name.
    progress : bool
        Whether to show a progress bar.
    **options
        Fixed options of the solvers, or of the channel model.

    Returns
    -------
    Experiment
    """
    imported = [channels] if isinstance(channels, Channels) else list(channels or ())
    solvers = with_files_loaded(solvers)
    recipe = make_recipe(scenario, solvers, vary, draws, seed, imported, options, points)
    database = open_database(db)
    plan = plan_sweep(database, recipe, name, imported)
    execution = Execution(workers, scheduler, time_limit_s, retry_failed, author)
    if not progress:
        return run_plan(database, plan, execution)
    from irsdm_core.execution.progress import progress_bar

    with progress_bar(plan.name) as watcher:
        return run_plan(database, plan, execution, watcher)
