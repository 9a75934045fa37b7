"""From a solver and a problem to a design for that problem."""

from collections.abc import Mapping
from typing import Any

from irsdm_core.errors import InfeasibleDesignError, NotApplicableError
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import eve_count
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.features import (
    OF_THE_SURFACE,
    carried_over,
    later_features,
    require_handled,
    simplified,
)
from irsdm_core.solvers.restrictions import Posed, restricted


def call(solver: Solver, whole: Posed, options: Mapping[str, Any]) -> Design:
    """The solver is handed as much of the problem as it handles, and as `irs` leaves to it."""
    own = dict(options)
    irs = own.pop("irs", "designed") if solver.takes_restrictions else "designed"

    def method(problem: Posed) -> Design:
        draw = problem.draw
        features = later_features(draw.scenario, draw.bob_count, draw.eve_count)
        require_handled(features, solver.name, solver.handles, solver.is_built_in)
        seen = simplified(problem.draw, solver.ignores)
        design = _as_design(solver.function(problem.on(seen), **own))
        return carried_over(design, seen, problem.draw)

    moves_eve = solver.name == "robust" and whole.draw.scenario.has_eve_region
    return restricted(whole, irs, method, moves_eve)


def refusal(
    solver: Solver, options: Mapping[str, Any], scenario: Scenario, channels: Channels | None = None
) -> str | None:
    """Why the solver does not apply, as far as that is known without solving."""
    bobs = 1 + len((channels or scenario).other_bobs)
    features = later_features(scenario, bobs, eve_count(scenario, channels))
    if solver.takes_restrictions and options.get("irs", "designed") != "designed":
        features = {
            feature: words
            for feature, words in features.items()
            if not feature.startswith(OF_THE_SURFACE)
        }
    try:
        require_handled(features, solver.name, solver.handles, solver.is_built_in)
    except NotApplicableError as error:
        return str(error)
    return None


def _as_design(returned: object) -> Design:
    if isinstance(returned, tuple) and len(returned) == 2:
        return Design(*returned)
    if not isinstance(returned, Design):
        raise InfeasibleDesignError(
            f"the solver must return Design(beams, theta), not {type(returned).__name__}."
        )
    return returned
