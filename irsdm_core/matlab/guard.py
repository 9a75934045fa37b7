"""A process between irsdm and the interpreter: `python guard.py FOLDER COMMAND...`.

However irsdm ends, this process's input closes. It then ends the interpreter, even one in an
endless loop, and removes the folder.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil


def main(folder: str, *command: str) -> int:
    interpreter = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)

    def end() -> None:
        with suppress(psutil.Error):
            for process in [*interpreter.children(recursive=True), interpreter]:
                with suppress(psutil.Error):
                    process.kill()

    def end_with_the_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        end()

    threading.Thread(target=end_with_the_input, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: end())
    code = int(interpreter.wait() or 0)
    shutil.rmtree(folder, ignore_errors=True)
    return code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
