import pytest

from irsdm_core import preset, register_solver, sweep
from tests.support import guess

AWKWARD_NAME = r"=50% <b>&</b> $x_1$ \input{a} ../b"


@pytest.fixture
def study():
    """Two axes, with runs that fail and runs that do not apply."""
    register_solver("patchy")(lambda problem: guess(problem) if problem.link.seed % 3 else None)
    vary = {"irs_elements": [4, 8], "streams": [1, 2]}
    return sweep(
        preset("fading"), ["nsp", "patchy", "no-irs"], vary, draws=6, name=AWKWARD_NAME, workers=1
    )
