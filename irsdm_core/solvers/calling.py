"""From a solver and a draw to a design for that draw."""

from collections.abc import Mapping
from typing import Any

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.design import Design
from irsdm_core.model.draw import Draw
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.features import carried_over, require_handled, simplified
from irsdm_core.solvers.problem import Problem, Progress


def call(
    solver: Solver, known: Draw, options: Mapping[str, Any], progress: Progress | None = None
) -> Design:
    """The solver is handed as much of what is `known` as it handles."""
    require_handled(known, solver.name, solver.handles, solver.is_built_in)
    seen = simplified(known, solver.ignores)
    return carried_over(
        _as_design(solver.function(Problem(seen, progress), **options)), seen, known
    )


def _as_design(returned: object) -> Design:
    if isinstance(returned, tuple) and len(returned) == 2:
        return Design(*returned)
    if not isinstance(returned, Design):
        raise InfeasibleDesignError(
            f"the solver must return Design(beams, theta), not {type(returned).__name__}."
        )
    return returned
