"""A stored run, brought back as objects."""

import warnings

import numpy as np

from irsdm_core.analysis.design_view import DesignView
from irsdm_core.errors import InputError, shown
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.digest import is_same_draw
from irsdm_core.model.channel.draw import Draw, check_inputs
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design, check_design
from irsdm_core.runs.record import RunRecord, load_record
from irsdm_core.runs.solving import Result
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_db import load_arrays
from irsdm_db.engine import Database, DatabaseSource, open_existing
from irsdm_db.selection import Selection
from irsdm_db.status import Status
from irsdm_db.summaries import first_of_each_installation


def draw_of(run: RunRecord, database: Database) -> Draw:
    """Raises InputError if the run's seed no longer gives the channels that it was solved on."""
    channels = fetch_channels(database, run.channels_key) if run.channels_key else None
    draw = Draw(run.scenario, run.seed, channels, model_version=run.model_version)
    if not is_same_draw(run.draw_digest, draw):
        raise InputError(
            f"Seed {run.seed} no longer gives the channels that run {run.run_id} was solved on. It "
            f"used NumPy {run.versions.get('numpy')}, and this is {np.__version__}. Its stored "
            "numbers stand, but it is not paired with runs made here. Install that NumPy to "
            "see its pictures."
        )
    return draw


def warn_of_other_draws(database: Database, selection: Selection) -> None:
    """Check the oldest of the selected runs that each installation made."""
    for run_id in first_of_each_installation(database, selection):
        try:
            draw_of(load_record(run_id, database), database)
        except InputError as error:
            warnings.warn(str(error), stacklevel=3)


def design_of(run: RunRecord, db: DatabaseSource) -> DesignView:
    """Under the model that made the run, so that it scores what was stored."""
    database = open_existing(db)
    arrays = load_arrays(run.run_id, database)
    draw = draw_of(run, database)
    design = Design(
        arrays["beams"],
        arrays["theta"],
        stream_shares=run.used_stream_shares,
        an_share=run.used_an_share,
        an_power=run.used_an_power,
        an_beams=arrays.get("an_beams"),
        stream_bobs=arrays["stream_bobs"].tolist() if "stream_bobs" in arrays else None,
    )
    return DesignView(draw, check_design(draw, design))


def load_design(run_id: int, db: DatabaseSource = None) -> DesignView:
    """A stored run's design with its channels, ready for patterns, maps and error rates.

    Parameters
    ----------
    run_id : int
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    DesignView
    """
    return design_of(load_record(run_id, db), db)


def view_design(
    scenario: Scenario, result: Result, *, seed: int | None = None, channels: Channels | None = None
) -> DesignView:
    """A result of `solve` with its channels, ready for patterns, maps and error rates.

    Parameters
    ----------
    scenario : Scenario
    result : Result
    seed : int, optional
        The result knows its own, and any other is refused.
    channels : Channels, optional
        Those that the result was solved on.

    Returns
    -------
    DesignView
    """
    check_inputs(scenario, channels)
    if result.status != Status.DONE:
        raise InputError(f"The result has no design: {result.error}")
    if seed is not None and seed != result.seed:
        raise InputError(
            f"The result is for seed {result.seed}, not {shown(seed)}. Leave the seed out."
        )
    if result.channel_model and scenario.channel_model:  # solve may have been given its options
        scenario = scenario.replace(channel_model=result.channel_model)
    draw = Draw(scenario, result.seed, channels, model_version=result.model_version)
    return DesignView(draw, check_design(draw, result.design))
