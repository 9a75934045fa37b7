"""Workers that are forked from one clean process. Starting each afresh costs more than most tests.

Tests that run irsdm as a program of its own still start theirs the usual way.
"""

import multiprocessing
import os
import subprocess
from contextlib import chdir
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from unittest import mock

from irsdm_core.execution import sandbox_child
from irsdm_core.model.threads import THREAD_LIMITS
from tests.support import ROOT

_CONTEXT = multiprocessing.get_context("forkserver")


def start_forkserver():
    _CONTEXT.set_forkserver_preload([__name__, "tests.preloaded"])
    with chdir(ROOT), mock.patch.dict(os.environ, dict.fromkeys(THREAD_LIMITS, "1")):
        forkserver.ensure_running()


def _work(source, sink, errors, environment):
    os.setsid()
    for number, end in enumerate((source, sink, errors)):
        os.dup2(end.fileno(), number)
        end.close()
    os.environ.clear()
    os.environ.update(environment | dict.fromkeys(THREAD_LIMITS, "1"))
    sandbox_child.main()


class ForkedWorker:
    """As much of Popen as a Sandbox uses."""

    def __init__(self, _module, _pipes):
        (source, to_child), (from_child, sink) = os.pipe(), os.pipe()
        ends = [Connection(number) for number in (source, sink, os.dup(2))]
        self._process = _CONTEXT.Process(target=_work, args=(*ends, dict(os.environ)), daemon=True)
        self._process.start()
        for end in ends:
            end.close()
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self.kill = self._process.kill

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.exitcode is None:
            raise subprocess.TimeoutExpired("worker", timeout)
        return self._process.exitcode
