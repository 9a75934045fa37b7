"""Workers that are forked from one clean process. Starting each afresh costs more than most tests.

Tests that run irsdm as a program of its own still start theirs the usual way.
"""

import multiprocessing
import os
import subprocess
from contextlib import chdir
from multiprocessing import forkserver
from multiprocessing.reduction import DupFd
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
        os.dup2(received := end.detach(), number)
        os.close(received)
    os.environ.clear()
    os.environ.update(environment | dict.fromkeys(THREAD_LIMITS, "1"))
    sandbox_child.main()


class _Handed:
    """A file descriptor, for the child."""

    def __init__(self, number):
        self.number = number

    def __reduce__(self):
        return _same, (DupFd(self.number),)


def _same(value):
    return value


class ForkedWorker:
    """As much of Popen as a Sandbox uses."""

    def __init__(self, _module, _pipes):
        (source, to_child), (from_child, sink) = os.pipe(), os.pipe()
        ends = [_Handed(number) for number in (source, sink, 2)]
        self._process = _CONTEXT.Process(target=_work, args=(*ends, dict(os.environ)), daemon=True)
        self._process.start()
        os.close(source)
        os.close(sink)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self.kill = self._process.kill

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.exitcode is None:
            raise subprocess.TimeoutExpired("worker", timeout)
        return self._process.exitcode
