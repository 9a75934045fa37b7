"""Jobs on a Dask cluster. Its workers need the same irsdm installed, and no database."""

import functools
import logging
import threading
import time
from collections.abc import Sequence
from typing import Any

from distributed import Client, KilledWorker

from irsdm_core.errors import ClusterError, InputError
from irsdm_core.execution.executors import Executor
from irsdm_core.execution.jobs import Event, Finished, Job, failure
from irsdm_core.execution.parcel import BUILD, require_build
from irsdm_core.execution.sandbox import Sandbox

_CONNECT_TIMEOUT_S = 10
_RECOUNT_EVERY_S = 5.0
_NO_WORKERS = (
    "The Dask scheduler at %s has no workers, so the runs wait until one joins. "
    "Ctrl-C stops, and the same command resumes."
)
_on_this_thread = threading.local()


def run_batch(batch: Sequence[Job], build: str) -> list[Event]:
    """Runs on a Dask worker, in a sandbox, so that a bad run cannot take the worker with it."""
    require_build(build)
    if not hasattr(_on_this_thread, "sandbox"):
        _on_this_thread.sandbox = Sandbox()
    events: list[Event] = []
    _on_this_thread.sandbox.run(batch, events.append)
    return [event for event in events if isinstance(event, Finished)]


class DaskExecutor(Executor):
    in_process = False

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
        self._futures: set[Any] = set()
        self._threads, self._counted_at = 1, -_RECOUNT_EVERY_S

    @property
    def slots(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_EVERY_S:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise _lost(error) from None
            # No error, since a cluster may start its workers only once there are tasks.
            if self._threads and not threads:
                logging.getLogger("irsdm").warning(_NO_WORKERS, self._client.scheduler.address)
            self._threads, self._counted_at = threads, time.monotonic()
        return max(1, self._threads)

    def submit(self, batch: Sequence[Job]) -> None:
        try:
            future = self._client.submit(run_batch, batch, BUILD, pure=False)
        except Exception as error:
            self.events.put(_lost(error))
            return
        self._futures.add(future)
        future.add_done_callback(functools.partial(self._collect, batch))

    def _collect(self, batch: Sequence[Job], future: Any) -> None:
        try:
            for event in future.result():
                self.events.put(event)
        except KilledWorker:
            if len(batch) == 1:
                self.events.put(
                    failure(batch[0], "crashed", "Every Dask worker that took it died.")
                )
            else:
                for job in batch:
                    self.submit([job])
        except BaseException as error:  # a cancelled future's error is not an Exception
            self.events.put(_lost(error))
        finally:
            self._futures.discard(future)

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_TIMEOUT_S)


def _lost(error: BaseException) -> ClusterError:
    is_about_code = "serializ" in str(error) or "irsdm_" in str(error)
    hint = " Do its workers have this irsdm?" if is_about_code else ""
    return ClusterError(
        f"The Dask cluster could not go on ({type(error).__name__}: {error}).{hint} "
        "Finished runs are safe, and the same command resumes."
    )
