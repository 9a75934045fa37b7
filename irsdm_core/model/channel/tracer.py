"""Asking Sionna RT, in a child process: with the wrong LLVM, it aborts whoever loads it."""

import atexit
import importlib.util
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from irsdm_core.errors import InputError

_CURE = (
    "The usual cause is an LLVM that is missing or too old. Install LLVM 19 (apt install "
    "libllvm19, or libllvm19 from conda-forge), and set DRJIT_LIBLLVM_PATH to its library, such "
    "as /usr/lib/x86_64-linux-gnu/libLLVM-19.so."
)
_QUOTED = 250  # characters of Sionna's own message


class NoTracerError(InputError):
    """Sionna, or the scene, is not on this computer."""


def sionna_folder() -> Path:
    """Found without importing it."""
    spec = importlib.util.find_spec("sionna")
    for folder in (spec and spec.submodule_search_locations) or ():
        if Path(folder, "rt").is_dir():
            return Path(folder, "rt")
    raise NoTracerError(
        'Tracing a scene needs Sionna RT. Install the extra: pip install ".[scenes]"'
    )


class _Child:
    def __init__(self) -> None:
        self.log = tempfile.TemporaryFile()  # noqa: SIM115  it lasts as long as the process
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("sionna_child.py"))],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self.log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )  # fmt: skip

    def ask(self, request: object) -> Any:
        """None if it left for want of work, just as it was asked."""
        start = self.log.seek(0, os.SEEK_END)
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        if code := self.process.wait():
            self.log.seek(start)
            words = " ".join(self.log.read().decode(errors="replace").split())[:_QUOTED]
            advice = "It may have run out of memory." if code == -9 else _CURE
            raise InputError(
                f"Sionna RT aborted, with exit code {code}. {advice} It said: {words or 'nothing'}"
            )
        return None

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.log, self.process:
            pass


_lock = threading.Lock()
_children: list[_Child] = []  # at most one, which keeps its scene loaded


@atexit.register
def stop() -> None:
    while _children:
        _children.pop().close()


def ask(scene: str, function: str, *arguments: object) -> Any:
    """What a function of `sionna_child.py` returns. `scene` names it in messages."""
    sionna_folder()
    with _lock:
        reply = None
        try:
            if _children:
                reply = _children[0].ask((function, arguments))
            if reply is None:
                stop()
                print(f"Starting Sionna RT for {scene}.", file=sys.stderr)
                _children.append(_Child())
                reply = _children[0].ask((function, arguments))
        finally:
            if reply is None or (reply[0] and reply[0][0]):  # aborted, interrupted or not loaded
                stop()
    failure, result = reply or ((False, "nothing"), None)
    if failure is None:
        return result
    is_at_import, words = failure
    if is_at_import:
        problem = f"did not load. {_CURE}"
    elif "frequency" in words:
        problem = f"has no data for a material of {scene} at this carrier. Change carrier_hz."
    else:
        problem = f"cannot use the scene {scene}."
    raise InputError(f"Sionna RT {problem} It said: {words[:_QUOTED]}")
