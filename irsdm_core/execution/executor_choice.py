"""Which executor a request for workers, or for a scheduler, means."""

import os

from irsdm_core.errors import InputError, shown
from irsdm_core.execution.executors import Executor, LocalPool

MAX_WORKERS = 1024


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def make_executor(workers: int | None, scheduler: str | None = None) -> Executor:
    if scheduler is not None:
        try:
            from irsdm_core.execution.dask_executor import DaskExecutor
        except ImportError:
            raise InputError('A scheduler needs the Dask extra: pip install ".[dask]"') from None
        return DaskExecutor(scheduler)
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers must be from 1 to {MAX_WORKERS:,}; got {shown(workers)}.")
    return LocalPool(workers or available_cores())
