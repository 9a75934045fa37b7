"""From a solver and a draw to a design for that draw."""

from collections.abc import Mapping
from typing import Any

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.design import Design
from irsdm_core.model.draw import Draw
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.features import carried_over, require_handled, simplified
from irsdm_core.solvers.problem import Problem, Progress
from irsdm_core.solvers.restrictions import restricted


def call(
    solver: Solver, known: Draw, options: Mapping[str, Any], progress: Progress | None = None
) -> Design:
    """The solver is handed as much of what is `known` as it handles, and as `irs` leaves to it."""
    own = dict(options)
    irs = own.pop("irs", "designed") if solver.takes_restrictions else "designed"

    def method(problem: Problem) -> Design:
        require_handled(problem.draw, solver.name, solver.handles, solver.is_built_in)
        seen = simplified(problem.draw, solver.ignores)
        design = _as_design(solver.function(problem.on(seen), **own))
        return carried_over(design, seen, problem.draw)

    moves_eve = solver.name == "robust" and known.scenario.has_eve_region
    return restricted(Problem(known, progress), irs, method, moves_eve)


def _as_design(returned: object) -> Design:
    if isinstance(returned, tuple) and len(returned) == 2:
        return Design(*returned)
    if not isinstance(returned, Design):
        raise InfeasibleDesignError(
            f"the solver must return Design(beams, theta), not {type(returned).__name__}."
        )
    return returned
