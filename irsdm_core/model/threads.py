"""One BLAS thread around the numerics: more are slower here, and change the last bits."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

# Apple's Accelerate can be limited in no other way.
THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
_lock = threading.Lock()
_state: dict[str, Any] = {"users": 0, "limiter": None}


@functools.cache
def _controller() -> ThreadpoolController:
    if any(os.environ.get(name) != "1" for name in THREAD_LIMITS):
        import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found
    return ThreadpoolController()


@contextmanager
def single_threaded() -> Iterator[None]:
    # The limit is process-wide, so the last thread to leave restores it.
    with _lock:
        if _state["users"] == 0:
            _state["limiter"] = _controller().limit(limits=1, user_api="blas")
        _state["users"] += 1
    try:
        yield
    finally:
        with _lock:
            _state["users"] -= 1
            if _state["users"] == 0:
                _state["limiter"].restore_original_limits()
