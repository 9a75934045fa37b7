"""Computing the registered metrics of stored runs."""

import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any

from irsdm_core.errors import InputError, shown
from irsdm_core.model.threads import single_threaded
from irsdm_core.plugins.metrics import own_metrics
from irsdm_core.plugins.source import fingerprint
from irsdm_core.runs.stored import load_design
from irsdm_core.runs.stored_plugins import evenly_spaced
from irsdm_db import metrics
from irsdm_db.engine import Database, DatabaseSource, open_existing
from irsdm_db.errors import ReadOnlyError
from irsdm_db.queue import Scope
from irsdm_db.requests import chunks
from irsdm_db.schema import RUN_COLUMNS

_RECHECKED = 3
_STORED_AT_ONCE = 200


def compute_metrics(db: DatabaseSource = None) -> dict[str, int]:
    """Bring every registered metric up to date on every finished run.

    Parameters
    ----------
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    dict
        For each metric, how many runs were computed.
    """
    return update_metrics(open_existing(db), Scope())


def update_metrics(database: Database, scope: Scope) -> dict[str, int]:
    """An edited metric is computed again beyond the scope too, so that no chart mixes versions."""
    counts = {}
    for name, (function, stated) in own_metrics().items():
        if name in RUN_COLUMNS:
            raise InputError(f"{name} is a column of v_runs. Give the metric another name.")
        metric, version = _Metric(database, function), stated or fingerprint(function)
        stored = metrics.stored_values(database, name, scope, version)
        due = [run for run, held in stored.items() if held.version != version]
        current = [run for run, held in stored.items() if held.version == version]
        # The same source can read other data.
        tried = [] if stated else evenly_spaced(current, _RECHECKED)
        if not all(_agree(metric.of(run), stored[run].value) for run in tried):
            due = list(stored)
        try:
            for some in chunks(due, _STORED_AT_ONCE):
                values = {run: metric.of(run) for run in some}
                metrics.store_values(database, name, version, values, metric.failures)
        except ReadOnlyError:
            warnings.warn(f"{name} is not up to date: the database is read-only.", stacklevel=1)
        for run, reason in list(metric.failures.items())[:1]:
            warnings.warn(
                f"The metric {name} has no value for {len(metric.failures):,} run(s). "
                f"On run {run}: {reason}",
                stacklevel=1,
            )
        counts[name] = len(due)
    return counts


class _Metric:
    def __init__(self, database: Database, function: Callable[..., Any]) -> None:
        self.database, self.function = database, function
        self.failures: dict[int, str] = {}

    @single_threaded()
    def of(self, run_id: int) -> float | None:
        try:
            value = self.function(load_design(run_id, self.database))
        except Exception as error:  # a user's code may raise anything, and the other runs matter
            self.failures[run_id] = f"{type(error).__name__}: {error}"
            return None
        if value is None or (isinstance(value, numbers.Real) and math.isfinite(value)):
            return None if value is None else float(value)
        self.failures[run_id] = f"it must give one finite real number; got {shown(value)}."
        return None


def _agree(new: float | None, old: float | None) -> bool:
    if new is None or old is None:
        return new is old
    return math.isclose(new, old, rel_tol=1e-9, abs_tol=1e-12)
