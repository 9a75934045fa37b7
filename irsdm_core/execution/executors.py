"""Where jobs are computed: in this process, or in a pool of local ones."""

import queue
import threading
from collections.abc import Sequence
from contextlib import suppress

from irsdm_core.execution.jobs import Event, Job, perform
from irsdm_core.execution.sandbox import Sandbox


class Executor:
    """Takes batches of jobs, and puts what becomes of them on `events`. This one computes in the
    calling thread, which suits a debugger but has no time limit and no guard against crashes."""

    in_process = True

    def __init__(self) -> None:
        self.events: queue.SimpleQueue[Event | Exception] = queue.SimpleQueue()
        self.cancelled: set[int] = set()

    @property
    def slots(self) -> int:
        """How many batches can be computed at once."""
        return 1

    def submit(self, batch: Sequence[Job]) -> None:
        for job in batch:
            perform(job, self.events.put)

    def close(self) -> None:
        """Stop at once, dropping whatever has not finished."""


class LocalPool(Executor):
    in_process = False

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = workers
        self._batches: queue.SimpleQueue[Sequence[Job] | None] = queue.SimpleQueue()
        self._sandboxes: list[Sandbox] = []

    @property
    def slots(self) -> int:
        return self._workers

    def start(self, count: int = 1) -> None:
        """Add processes, up to the pool's size. Starting early hides their loading time."""
        for _ in range(min(count, self._workers - len(self._sandboxes))):
            self._sandboxes.append(sandbox := Sandbox(self.cancelled))
            threading.Thread(target=self._serve, args=(sandbox,), daemon=True).start()

    def submit(self, batch: Sequence[Job]) -> None:
        self.start()
        self._batches.put(batch)

    def _serve(self, sandbox: Sandbox) -> None:
        with suppress(OSError, EOFError):  # `run` tries again, and reports it
            sandbox.start()
        try:
            while (batch := self._batches.get()) is not None:
                sandbox.run(batch, self.events.put)
        except Exception as error:
            self.events.put(error)

    def close(self) -> None:
        for sandbox in self._sandboxes:
            self._batches.put(None)
            sandbox.close()
