"""From a solver and a problem to a design for that problem."""

from collections.abc import Mapping
from typing import Any

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.design import Design
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.features import carried_over, require_handled, simplified
from irsdm_core.solvers.restrictions import Posed, restricted


def call(solver: Solver, whole: Posed, options: Mapping[str, Any]) -> Design:
    """The solver is handed as much of the problem as it handles, and as `irs` leaves to it."""
    own = dict(options)
    irs = own.pop("irs", "designed") if solver.takes_restrictions else "designed"

    def method(problem: Posed) -> Design:
        require_handled(problem.draw, solver.name, solver.handles, solver.is_built_in)
        seen = simplified(problem.draw, solver.ignores)
        design = _as_design(solver.function(problem.on(seen), **own))
        return carried_over(design, seen, problem.draw)

    moves_eve = solver.name == "robust" and whole.draw.scenario.has_eve_region
    return restricted(whole, irs, method, moves_eve)


def _as_design(returned: object) -> Design:
    if isinstance(returned, tuple) and len(returned) == 2:
        return Design(*returned)
    if not isinstance(returned, Design):
        raise InfeasibleDesignError(
            f"the solver must return Design(beams, theta), not {type(returned).__name__}."
        )
    return returned
