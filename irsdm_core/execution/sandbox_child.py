"""The process inside a Sandbox: batches of jobs in on stdin, events out on stdout."""

import gc
import os
import pickle
import queue
import sys
import threading
from contextlib import suppress
from typing import Any, BinaryIO

READY = "ready"


def _listen(source: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    with suppress(Exception):
        while True:
            inbox.put(pickle.load(source))
    os._exit(0)  # the parent has gone, however it ended


def main() -> None:
    # Keep the pipes to ourselves, so that a solver may print.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.path[:] = pickle.load(source)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, inbox), daemon=True).start()

    gc.disable()  # loading makes many objects and no garbage
    from irsdm_core.execution import jobs
    from irsdm_core.model.threads import single_threaded

    def send(message: Any) -> None:
        try:
            sink.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            sink.flush()
        except BrokenPipeError:
            os._exit(0)

    with single_threaded():
        while True:
            batch = pickle.loads(inbox.get())
            for job in batch:
                with suppress(Exception):  # `perform` meets the same error, and reports it
                    jobs.solver_of(job).prepare(jobs.scenario_from(job.scenario))
            if not gc.isenabled():
                gc.freeze()
                gc.enable()
            send(READY)
            for job in batch:
                jobs.perform(job, send)


if __name__ == "__main__":
    main()
