"""Solve one scenario with several schemes, and store the runs."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from irsdm_core.analysis.replaced import warn_of_replaced
from irsdm_core.errors import InputError, shown
from irsdm_core.execution.coordinator import Coordinator
from irsdm_core.execution.executors import Executor, LocalPool
from irsdm_core.execution.recheck import rechecked
from irsdm_core.matlab.loading import with_files_loaded
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channel_models import with_model_options
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw, check_inputs
from irsdm_core.model.channel.randomness import checked_seed
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.scenario.solvable import check_request
from irsdm_core.model.signal.design import given_design
from irsdm_core.model.signal.design_form import DesignForm, settle
from irsdm_core.runs import identity
from irsdm_core.runs.default_schemes import default_schemes
from irsdm_core.runs.model_options import share_options
from irsdm_core.runs.modelled_draws import Batch, ModelledDraws, check_model
from irsdm_core.runs.own_metrics import update_metrics
from irsdm_core.runs.provenance import default_author
from irsdm_core.runs.record import load_record
from irsdm_core.runs.schemes import Scheme, parse_schemes, scheme_texts
from irsdm_core.runs.stored import warn_of_other_draws
from irsdm_core.runs.stored_channels import CHANNELS_NAME, store_channels
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.features import EVERYTHING
from irsdm_core.solvers.registry import checked_name
from irsdm_db import annotate, load_runs
from irsdm_db.engine import Database, DatabaseSource, open_database
from irsdm_db.queue import Scope
from irsdm_db.requests import RunRequest, Terms, enqueue
from irsdm_db.selection import Selection

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_TIME_LIMIT_S = 3600.0


def checked_time_limit(seconds: Any) -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < 1e9:
        raise InputError(
            f"time_limit_s must be a positive number of seconds; got {shown(seconds)}."
        )
    return float(seconds)


def submit(
    database: Database,
    scenario: Scenario,
    schemes: Sequence[Scheme],
    seed: int,
    channels: Channels | None,
    terms: Terms,
    channels_name: str = CHANNELS_NAME,
    executor: Executor | None = None,
) -> list[int]:
    """Queue a run for each scheme, unless it is stored already. Returns their ids.

    A scheme's label names its run, unless that has a name. An `executor` first rechecks the
    plug-ins' stored runs.
    """
    has_file = channels is not None
    shared = with_model_options(scenario) if channels is None else channels.fit(scenario)
    owns = [scheme.scenario(shared, has_file) for scheme in schemes]
    batches: dict[Scenario, Batch] = {}
    for own in dict.fromkeys(owns):
        if channels is not None:
            batches[own] = [(seed, channels.content_key)], {channels.content_key: channels}
        elif own.channel_source:
            check_model(own, seed)
            batches[own] = next(ModelledDraws(database).batches(own, [seed]))
        else:
            batches[own] = [(seed, None)], {}
    store_channels(database, [channels] if channels else [], channels_name)

    def wanted() -> list[RunRequest]:
        return [
            next(identity.run_requests(identity.scenario_row(own), scheme, *batches[own]))
            for scheme, own in zip(schemes, owns, strict=True)
        ]

    if executor is not None:
        schemes = rechecked(database, schemes, wanted, executor, terms.time_limit_s)
    with database.write() as connection:
        run_ids = enqueue(connection, wanted(), terms)
    for scheme, run_id in zip(schemes, run_ids, strict=True):
        if scheme.title and not load_record(run_id, database).name:
            annotate(run_id, database, name=scheme.title)
    return run_ids


def compute_schemes(
    scenario: Scenario,
    schemes: Sequence[Scheme],
    db: DatabaseSource = None,
    seed: int = 0,
    channels: Channels | None = None,
    author: str | None = None,
    time_limit_s: float | None = None,
    channels_name: str = CHANNELS_NAME,
    in_process: type[Executor] = Executor,
) -> list[int]:
    """The ids of the runs, once all have ended."""
    shared = scenario if channels is None else channels.fit(scenario)
    for own in {scheme.scenario(shared, channels is not None) for scheme in schemes}:
        check_request(own, channels)
    warn_of_replaced(scenario, channels)
    seed = checked_seed(seed)
    limit = None if time_limit_s is None else checked_time_limit(time_limit_s)
    database = open_database(db)
    terms = Terms(author or default_author(), time_limit_s=limit)
    with closing(in_process() if limit is None else LocalPool(1)) as executor:
        run_ids = submit(
            database, scenario, schemes, seed, channels, terms, channels_name, executor
        )
        warn_of_other_draws(database, Selection({"run_id": run_ids}))
        solvers = [scheme.solver for scheme in schemes]
        Coordinator(database, executor, Scope(run_ids), solvers).drain()
    update_metrics(database, Scope(run_ids))
    return run_ids


def run_schemes(
    scenario: Scenario,
    schemes: Sequence[Scheme],
    db: DatabaseSource = None,
    *args: Any,
    **more: Any,
) -> "pd.DataFrame":
    """As `compute_schemes`, with the runs' rows."""
    return rows_of(compute_schemes(scenario, schemes, db, *args, **more), db)


def rows_of(run_ids: list[int], db: DatabaseSource) -> "pd.DataFrame":
    frame = load_runs(db, run_id=run_ids)
    return frame.sort_values("run_id", key=lambda ids: ids.map(run_ids.index), ignore_index=True)


def run(
    scenario: Scenario,
    solvers: str | Iterable[str] | None = None,
    db: DatabaseSource = None,
    *,
    seed: int = 0,
    channels: Channels | None = None,
    author: str | None = None,
    time_limit_s: float | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Solve with each solver, store, and return the v_runs rows.

    A run that is already stored is reused, and one that failed is tried again. Further keywords
    are options, given to the solvers or the channel model that have them. With a time limit, the
    solvers run in a separate process.

    Parameters
    ----------
    scenario : Scenario
    solvers : str or list of str, optional
        Names, each with any options, fields of its own and a label, as in
        "joint:phase_bits=1,label=1 bit". By default the paper's five, or where they cannot
        run, `joint-an` and its fair baselines.
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.
    seed : int
        Fixes the channel draw and, separately, the solver's randomness.
    channels : Channels, optional
        In place of the scenario's geometry and sizes.
    author : str, optional
        By default IRSDM_AUTHOR, else the login name.
    time_limit_s : float, optional
        A run that takes longer, in seconds, fails.

    Returns
    -------
    DataFrame
        Rows of v_runs. Rates are in bit/s/Hz.
    """
    check_inputs(scenario, channels)
    solvers = default_schemes(scenario, channels) if solvers is None else solvers
    solvers = scheme_texts(with_files_loaded(solvers))
    if channels is None:
        scenario, options = share_options(scenario, solvers, options)
    schemes = parse_schemes(solvers, options)
    return run_schemes(scenario, schemes, db, seed, channels, author, time_limit_s)


def score_design(
    scenario: Scenario,
    beams: Array,
    theta: Array,
    db: DatabaseSource = None,
    *,
    name: str = "imported",
    seed: int = 0,
    channels: Channels | None = None,
    stream_shares: Sequence[float] | None = None,
    an_share: float | None = None,
    an_power: str | None = None,
    an_beams: Array | None = None,
    theta_form: str = "coefficients",
    panel_order: str | None = None,
    state_offset_deg: float = 0.0,
    beam_power: str = "unit",
    author: str | None = None,
    stream_bobs: Sequence[int] | None = None,
) -> "pd.DataFrame":
    """Store a design that was computed elsewhere as a run, under the solver name `name`.

    It scores as in `evaluate`. An infeasible design raises ValueError, and nothing is stored.

    Parameters
    ----------
    scenario : Scenario
    beams : N × streams, with unit columns
    theta : M; 2 × M for STAR; groups × g × g for beyond-diagonal
        The surface's coefficients.
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.
    name : str
    seed, channels, stream_shares, an_share, an_power, an_beams, stream_bobs
        As in `evaluate`.
    theta_form, panel_order, state_offset_deg, beam_power
        The form that the design is in, as in `evaluate`.
    author : str, optional
        By default IRSDM_AUTHOR, else the login name.

    Returns
    -------
    DataFrame
        Rows of v_runs. Rates are in bit/s/Hz.
    """
    check_inputs(scenario, channels)
    draw = Draw(scenario, seed, channels)
    design = given_design(
        draw.scenario, beams, theta, stream_shares, an_share, an_power, an_beams, stream_bobs
    )
    form = DesignForm(theta_form, panel_order, state_offset_deg, beam_power)
    draw, design, sent = settle(draw, design, form)
    if draw.scenario.phase_bits != scenario.phase_bits:
        scenario = scenario.replace(phase_bits=None)
    free = sent.noise_beams.ravel()
    shares = np.array([*sent.stream_shares, sent.an_share])
    parts = [sent.beams.ravel(), sent.theta.ravel(), shares, free]
    if draw.bob_count > 1:
        parts.append(np.array(sent.stream_bobs))
    content = np.concatenate(parts).tobytes() + "".join([sent.an_power, *design.warnings]).encode()
    version = hashlib.sha256(content).hexdigest()[:16]
    solver = Solver(checked_name(name), lambda _problem: design, f"design-{version}", EVERYTHING)
    return run_schemes(scenario, [Scheme(solver)], db, seed, channels, author)
