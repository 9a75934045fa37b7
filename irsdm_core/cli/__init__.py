"""The `irsdm` command."""

import os
import sys

if sys.platform == "darwin":  # Accelerate's threads can only be limited before NumPy loads it
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
