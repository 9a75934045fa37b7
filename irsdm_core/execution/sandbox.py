"""A child process that runs jobs, so that one that hangs or crashes fails alone.

The standard pools do not serve: one dead process breaks the whole pool, a task cannot be timed
out, they re-run the user's script, and Dask's workers may not start them.
"""

import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Container, Sequence
from contextlib import suppress
from typing import Any

from irsdm_core.execution.jobs import Emit, Finished, Job, failure
from irsdm_core.execution.processes import start_detached

_WATCH_EVERY_S = 0.05
_CHILD = "irsdm_core.execution.sandbox_child"


class Sandbox:
    """Used by one thread at a time. A job whose id appears in `cancelled` is dropped."""

    def __init__(self, cancelled: Container[int] = ()) -> None:
        self._cancelled = cancelled
        self._process: subprocess.Popen[bytes] | None = None
        self._current: tuple[Job, float] | None = None
        self._stopped: tuple[Job, str] | None = None
        self._closed = threading.Event()
        self._lock = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def start(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed.is_set():
                raise EOFError
            if self._process is None:
                self._process = start_detached(_CHILD, subprocess.PIPE)
                _send(self._process, sys.path)
            return self._process

    def run(self, batch: Sequence[Job], emit: Emit) -> None:
        waiting, failed_starts = deque(batch), 0
        while not self._closed.is_set():
            waiting = deque(job for job in waiting if job.run_id not in self._cancelled)
            if not waiting:
                return
            try:
                self._exchange(waiting, emit)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                current, stopped = self._current, self._stopped
                ending = self._discard()
                if self._closed.is_set() or not waiting:
                    return
                if current is None:  # it died between jobs, so no job is to blame the first time
                    failed_starts += 1
                    if failed_starts > 1:
                        emit(failure(waiting.popleft(), "crashed", f"No worker started: {ending}."))
                elif stopped is None:
                    error = f"The run ended its process ({ending})."
                    emit(
                        failure(waiting.popleft(), "crashed", error, time.monotonic() - current[1])
                    )
                elif stopped == (waiting[0], "time-limit"):
                    limit = waiting[0].time_limit_s or 0.0
                    error = f"The run passed its time limit of {limit:g} s."
                    emit(failure(waiting.popleft(), "time-limit", error, limit))

    def _exchange(self, waiting: deque[Job], emit: Emit) -> None:
        process = self.start()
        assert process.stdout is not None
        _send(process, pickle.dumps(list(waiting), pickle.HIGHEST_PROTOCOL))
        pickle.load(process.stdout)  # ready: loading and compiling are not on the clock
        while waiting:
            self._current = (waiting[0], time.monotonic())
            while not isinstance(event := pickle.load(process.stdout), Finished):
                emit(event)
            self._current = None
            waiting.popleft()
            emit(event)

    def _watch(self) -> None:
        while not self._closed.wait(_WATCH_EVERY_S):
            with self._lock:
                if (current := self._current) is None or self._process is None:
                    continue
                job, started = current
                late = job.time_limit_s and time.monotonic() - started > job.time_limit_s
                if late or job.run_id in self._cancelled:
                    self._stopped = (job, "time-limit" if late else "cancelled")
                    self._process.kill()

    def _discard(self) -> str:
        """End the process, and say how it ended."""
        with self._lock:
            process, self._process, self._current, self._stopped = self._process, None, None, None
        if process is None:
            return "it could not be launched"
        with suppress(subprocess.TimeoutExpired):
            process.wait(0 if self._closed.is_set() else 1)
        process.kill()
        code = process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"

    def close(self) -> None:
        self._closed.set()
        self._discard()


def _send(process: "subprocess.Popen[bytes]", message: Any) -> None:
    assert process.stdin is not None
    pickle.dump(message, process.stdin, pickle.HIGHEST_PROTOCOL)
    process.stdin.flush()
