"""What every forked worker starts with."""

import gc
from multiprocessing import spawn

from irsdm_core.execution import jobs  # noqa: F401
from irsdm_core.solvers.warm_up import load

# A worker needs no main script, and Streamlit's tests leave the app in its place.
spawn._fixup_main_from_path = lambda path: None
load("search")
gc.freeze()
