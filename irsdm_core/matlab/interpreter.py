"""The one MATLAB or Octave that a process keeps alive. irsdm_serve.m is the other end."""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from irsdm_core.errors import InputError, NotApplicableError, SolverError, shown
from irsdm_core.model.threads import THREAD_LIMITS

PROGRAM_VARIABLE = "IRSDM_MATLAB"
_NOT_APPLICABLE = "irsdm:notApplicable"
_LONGEST_START_S = 300.0
_HERE = Path(__file__).parent


def find_program() -> str:
    chosen = os.environ.get(PROGRAM_VARIABLE)
    for name in [chosen] if chosen else ["matlab", "octave-cli", "octave"]:
        if found := shutil.which(name):
            return str(Path(found).absolute())
    if chosen:
        raise InputError(f"{PROGRAM_VARIABLE} is {shown(chosen)}, but there is no such program.")
    raise InputError(
        "A .m solver needs MATLAB or Octave, and neither is on the PATH. Octave is free: "
        "`apt install octave`, `brew install octave`, or see octave.org. If one is installed "
        f"elsewhere, set {PROGRAM_VARIABLE} to its program."
    )


def _command(program: str, folder: Path) -> list[str]:
    here, there = (str(path).replace("'", "''") for path in (_HERE, folder))
    code = f"addpath('{here}'); irsdm_serve('{there}')"
    if "octave" in Path(program).name.lower():
        code = f"warning('off', 'Octave:shadowed-function'); addpath('{here}/octave'); {code}"
        return [program, "--no-window-system", "--no-history", "--quiet", "--eval", code]
    return [program, "-singleCompThread", "-batch", code]


class Interpreter:
    def __init__(self) -> None:
        program = find_program()
        self.name, self._count = Path(program).name, 0
        self.folder = Path(tempfile.mkdtemp(prefix="irsdm-matlab-"))
        guard = [sys.executable, "-P", str(_HERE / "guard.py"), str(self.folder)]
        self._guard = subprocess.Popen(
            [*guard, *_command(program, self.folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={**os.environ, **dict.fromkeys(THREAD_LIMITS, "1")},
            start_new_session=True,  # to outlive a kill of our process group, and clean up
        )
        self._await_answer(_LONGEST_START_S)

    @property
    def is_alive(self) -> bool:
        return self._guard.poll() is None

    def call(self, request: Mapping[str, Any]) -> Any:
        """What the function returned, as `loadmat` reads it."""
        from scipy.io import loadmat, savemat

        savemat(packed := io.BytesIO(), request, long_field_names=True)  # quicker than to a file
        (self.folder / "request.mat").write_bytes(packed.getbuffer())
        self._count += 1
        (asked := self.folder / f"asked-{self._count}").touch()
        self._await_answer()
        asked.unlink()
        if (fault := self.folder / "fault.txt").exists():
            identifier, _, message = fault.read_text("utf-8", "replace").partition("\n")
            fault.unlink()
            if identifier == _NOT_APPLICABLE:
                raise NotApplicableError(message.partition(" (in ")[0])
            raise SolverError(message)
        return loadmat(self.folder / "answer.mat")["design"]

    def _await_answer(self, limit_s: float = float("inf")) -> None:
        answered, started = self.folder / f"answered-{self._count}", time.monotonic()
        try:
            while not answered.exists():
                if (code := self._guard.poll()) is not None:
                    when = "during this run" if self._count else "as it started"
                    raise SolverError(f"{self.name} ended {when} (exit code {code}).")
                if (waited := time.monotonic() - started) > limit_s:
                    raise SolverError(f"{self.name} did not start within {limit_s:g} s.")
                time.sleep(min(0.05, 0.001 + waited / 50))
        except BaseException:  # Ctrl-C too: it would go on computing
            self.close()
            raise
        answered.unlink()

    def close(self) -> None:
        assert self._guard.stdin is not None
        with suppress(OSError, ValueError), self._guard.stdin as pipe:
            pipe.write(b"\n")  # closing alone would not do while a fork holds the pipe too
        self._guard.wait()


_running: dict[int, Interpreter] = {}  # by process, so that a fork starts its own
_in_use = threading.Lock()


@contextmanager
def interpreter() -> Iterator[Interpreter]:
    """This process's, for the caller alone. One that has ended is replaced."""
    with _in_use:
        if (known := _running.get(os.getpid())) is None or not known.is_alive:
            stop()
            _running[os.getpid()] = Interpreter()
        yield _running[os.getpid()]


@atexit.register
def stop() -> None:
    if known := _running.pop(os.getpid(), None):
        known.close()
