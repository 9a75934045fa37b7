import importlib
import os
import platform
import sys

import psutil

SUITES = (
    "solvers", "networks", "scaling", "sweeps", "matlab", "startup", "storage", "dashboard",
    "quality", "bounds",
)  # fmt: skip

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SUITES):
        sys.exit(f"Unknown suite {unknown.pop()}. Choose from: {', '.join(SUITES)}.")
    memory = psutil.virtual_memory().total / 2**30
    print(
        f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.machine()}, "
        f"Python {platform.python_version()}"
    )
    for suite in sys.argv[1:] or SUITES:
        importlib.import_module(f"benchmarks.{suite}").main()
