"""Computing in this process, in a way that a signal can cut short."""

import threading
from collections.abc import Sequence

from irsdm_core.execution.executors import Executor
from irsdm_core.execution.jobs import Job

_THREAD_NAME = "irsdm-solve"
_GLANCE_S = 0.1


class Interruptible(Executor):
    """Python handles signals in its main thread, and not while that is in a compiled kernel. So
    the main thread only waits. An interrupted solve runs on, which suits a process about to end."""

    def submit(self, batch: Sequence[Job]) -> None:
        done = threading.Event()

        def compute() -> None:
            try:
                Executor.submit(self, batch)
            except Exception as error:
                self.events.put(error)
            finally:
                done.set()

        threading.Thread(target=compute, name=_THREAD_NAME, daemon=True).start()
        while not done.wait(_GLANCE_S):
            pass


def is_still_solving() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
