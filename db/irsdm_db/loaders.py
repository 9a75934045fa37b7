"""The public loaders."""

import json
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from irsdm_db import frames, metrics
from irsdm_db.blobs import unpack_array
from irsdm_db.engine import DatabaseSource, is_missing, missing_text, open_existing
from irsdm_db.errors import BadRequestError
from irsdm_db.experiments import get as get_experiment
from irsdm_db.schema import RUN_COLUMNS, experiments, outcomes, runs
from irsdm_db.selection import Selection
from irsdm_db.views import VIEWS

if TYPE_CHECKING:
    import pandas as pd


_ARRAYS = ("theta", "beams", "an_beams")


def load_runs(
    db: DatabaseSource = None,
    *,
    experiment: int | str | None = None,
    scenario_id: int | None = None,
    tag: str | Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    **filters: Any,
) -> "pd.DataFrame":
    """The rows of v_runs, one a run, oldest first.

    Any column can filter, by a value, a list of values or an inclusive `slice(low, high)`:
    `load_runs(solver=["gai", "nsp"], irs_elements=slice(32, 256))`. A list of tags finds the runs
    with any of them. A missing database or experiment gives no rows, and a warning.

    Parameters
    ----------
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.
    experiment : str or int, optional
        Its name or id.
    scenario_id : int, optional
    tag : str or list of str, optional
    since, until : date or str, optional
        The first and last day of `created_at`, in UTC.
    **filters
        Columns of v_runs, or registered metrics, each of which has a column here too.

    Returns
    -------
    DataFrame
        Rates are in bit/s/Hz. docs/database.md describes the columns.
    """
    if any(isinstance(value, slice) and value.step is not None for value in filters.values()):
        raise BadRequestError(
            "A slice is a range, and takes no step. Give a list of values instead."
        )
    between = {name: (v.start, v.stop) for name, v in filters.items() if isinstance(v, slice)}
    equal = {
        name: list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        for name, value in filters.items()
        if name not in between
    }
    registered = [] if is_missing(db) else metrics.registered_names(open_existing(db))
    asked = filters.keys() & registered
    wanted = {name: between.pop(name) if name in between else equal.pop(name) for name in asked}
    selection = Selection(equal, between, experiment, scenario_id, tag, since, until)
    frame = _with_metrics(selected_runs(db, selection), registered, wanted)
    if frame.empty and experiment is not None and not is_missing(db):
        try:
            get_experiment(open_existing(db), experiment)
        except BadRequestError as error:
            warnings.warn(str(error), stacklevel=2)
    return frame


def _with_metrics(
    frame: "pd.DataFrame", names: list[str], wanted: Mapping[str, Any]
) -> "pd.DataFrame":
    """A column for each registered metric. `wanted` filters by a list of values, or two ends."""
    if not names:
        return frame
    held = [json.loads(text) for text in frame["metrics"].fillna("{}")]
    columns = {name: np.array([own.get(name) for own in held], float) for name in names}
    frame = frame.assign(**columns)
    for name, choice in wanted.items():
        if isinstance(choice, list):
            frame = frame[frame[name].isin(choice)]
        else:
            low, high = choice
            ends = -np.inf if low is None else low, np.inf if high is None else high
            frame = frame[frame[name].between(*ends)]
    return frame.reset_index(drop=True)


def _frame(db: DatabaseSource, columns: frames.Columns, query: sa.Select[Any]) -> "pd.DataFrame":
    if is_missing(db):
        warnings.warn(missing_text(db), stacklevel=3)
        return frames.typed_frame(columns, [])
    with open_existing(db).read() as connection:
        return frames.typed_frame(columns, frames.fetch(connection, query))


def selected_runs(
    db: DatabaseSource,
    selection: Selection,
    newest: int | None = None,
    skip: int = 0,
    columns: frames.Columns = RUN_COLUMNS,
) -> "pd.DataFrame":
    """The selection, oldest first; or one page of it, `newest` rows long, newest first."""
    return _frame(db, columns, _page(selection, newest, skip, columns))


def selected_rows(
    db: DatabaseSource, selection: Selection, newest: int | None, skip: int, columns: frames.Columns
) -> list[dict[str, Any]]:
    """As `selected_runs`, in plain values."""
    if is_missing(db):
        warnings.warn(missing_text(db), stacklevel=3)
        return []
    with open_existing(db).read() as connection:
        rows = frames.fetch(connection, _page(selection, newest, skip, columns))
    return frames.typed_rows(columns, rows)


def _page(
    selection: Selection, newest: int | None, skip: int, columns: frames.Columns
) -> sa.Select[Any]:
    query = sa.select(*columns.values())  # read by place, so they need no labels
    if newest is None:
        return selection.apply(query, RUN_COLUMNS).order_by(runs.c.id)
    page = selection.apply(sa.select(runs.c.id)).order_by(runs.c.id.desc())
    query = query.where(runs.c.id.in_(page.limit(newest).offset(skip).correlate(None)))
    return Selection().apply(query, RUN_COLUMNS).order_by(runs.c.id.desc())


def load_iterations(
    run_ids: Iterable[int] | int | None = None, db: DatabaseSource = None
) -> "pd.DataFrame":
    """The rows of v_iterations for these runs, or for all. Iteration 0 is the start.

    Parameters
    ----------
    run_ids : int or list of int, optional
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    DataFrame
        `run_id`, `iteration`, and `secrecy_rate` in bit/s/Hz. That is NaN for a run that sought
        something else: see `load_histories`.
    """
    return _rows_of("v_iterations", ["iteration"], run_ids, db)


def load_histories(
    run_ids: Iterable[int] | int | None = None, db: DatabaseSource = None
) -> "pd.DataFrame":
    """The rows of v_histories: as `load_iterations`, under any objective.

    Parameters
    ----------
    run_ids : int or list of int, optional
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    DataFrame
        `run_id`, `iteration`, and `objective_value` in the unit of the run's objective.
    """
    return _rows_of("v_histories", ["iteration"], run_ids, db)


def load_bobs(
    run_ids: Iterable[int] | int | None = None, db: DatabaseSource = None
) -> "pd.DataFrame":
    """The rows of v_bobs for these runs, or for all: one for each Bob of a finished run.

    Parameters
    ----------
    run_ids : int or list of int, optional
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    DataFrame
        `run_id`, `bob` from 1, and his `secrecy_rate`, `bob_rate` and `eve_rate` in bit/s/Hz.
    """
    return _rows_of("v_bobs", ["bob"], run_ids, db)


def load_places(
    run_ids: Iterable[int] | int | None = None, db: DatabaseSource = None
) -> "pd.DataFrame":
    """The rows of v_places: where the receivers stood, in runs that placed any at random.

    Parameters
    ----------
    run_ids : int or list of int, optional
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    DataFrame
        `run_id`, `kind` ("bob" or "eve"), `number` from 1, and `x_m` and `y_m` in metres.
    """
    return _rows_of("v_places", ["kind", "number"], run_ids, db)


def _rows_of(
    view: str, order: list[str], run_ids: Iterable[int] | int | None, db: DatabaseSource
) -> "pd.DataFrame":
    columns = dict(VIEWS[view].selected_columns.items())
    query = VIEWS[view].order_by(*(columns[name] for name in ("run_id", *order)))
    if run_ids is not None:
        ids = list(run_ids) if isinstance(run_ids, Iterable) else [run_ids]
        chosen = _only(ids).apply(sa.select(runs.c.id)).correlate(None)
        query = query.where(columns["run_id"].in_(chosen))
    return _frame(db, columns, query)


def load_arrays(run_id: int, db: DatabaseSource = None) -> dict[str, NDArray[Any]]:
    """A run's `theta` and `beams`; `an_beams` if its AN is free; `stream_bobs` for several Bobs.

    Parameters
    ----------
    run_id : int
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    dict of str to array
        Bit for bit as they were stored, and shaped as in a `Design`.
    """
    if not isinstance(run_id, numbers.Real):
        raise BadRequestError(f"run_id must be one whole number, not {type(run_id).__name__}.")
    database = open_existing(db)
    query = sa.select(runs.c.status, outcomes.c.stream_bobs, *outcomes.c[_ARRAYS])
    with database.read() as connection:
        row = connection.execute(_only([run_id]).apply(query, ["warnings"])).first()
    if row is None:
        raise BadRequestError(f"There is no run {run_id} in {database.name}.")
    if row.theta is None:
        raise BadRequestError(f"Run {run_id} has no design: its status is {row.status}.")
    arrays = {
        name: unpack_array(data, f"The array {name} of run {run_id}")
        for name, data in zip(_ARRAYS, row[2:], strict=True)
        if data is not None
    }
    if row.stream_bobs is not None:
        arrays["stream_bobs"] = np.array(json.loads(row.stream_bobs))
    return arrays


def load_experiments(db: DatabaseSource = None) -> "pd.DataFrame":
    """One row a stored sweep, with its recipe as JSON, the latest asked for first.

    Parameters
    ----------
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    DataFrame
    """
    columns = {"experiment_id" if name == "id" else name: c for name, c in experiments.c.items()}
    query = frames.select(columns).order_by(experiments.c.requested_at.desc())
    return _frame(db, columns, query)


def _only(run_ids: list[Any]) -> Selection:
    return Selection(equal={"run_id": run_ids})
