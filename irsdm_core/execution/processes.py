"""Starting irsdm's own child processes, on any system."""

import os
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

from irsdm_core.model.threads import THREAD_LIMITS

_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW = 0x200, 0x08000000


def detachment(platform: str = sys.platform) -> dict[str, Any]:
    """Popen's options for a child that neither Ctrl-C nor a closed terminal reaches."""
    if platform == "win32":  # it ignores start_new_session
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW}
    return {"start_new_session": True}


def start_detached(
    module: str, pipes: int, environment: Mapping[str, str] | None = None
) -> "subprocess.Popen[bytes]":
    """Run a module with one BLAS thread. `pipes` is for its standard input and output."""
    return subprocess.Popen(
        # -P: a file in the working directory must not shadow a library.
        [sys.executable, "-P", "-m", module],
        stdin=pipes,
        stdout=pipes,
        env={**os.environ, **dict.fromkeys(THREAD_LIMITS, "1"), **(environment or {})},
        **detachment(),
    )
