"""`robust`: a design for what is not known, be it the channels or Eve's place."""

from typing import Annotated

from pydantic import Field

from irsdm_core.errors import NotApplicableError
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.methods.joint import joint
from irsdm_core.solvers.methods.joint_an import trusting
from irsdm_core.solvers.methods.joint_power import joint_power
from irsdm_core.solvers.methods.robust_errors import SAMPLES, design_for_errors
from irsdm_core.solvers.methods.robust_region import design_for_region
from irsdm_core.solvers.options import MaxIterations
from irsdm_core.solvers.problem import Problem

ChoosePower = Annotated[
    bool,
    Field(title="Choose the power split", description="Also split P_s between streams and AN."),
]
Gap = Annotated[
    float,
    Field(
        title="Gap (bit)",
        description="Stop when Eve gains less than this by standing between the sampled places.",
        ge=0,
        le=100,
    ),
]
Outage = Annotated[
    float | None,
    Field(
        title="Outage probability",
        description="Under channel errors, raise the rate that fails this often. Unset, the mean.",
        ge=1e-3,
        le=0.9,
    ),
]
Samples = Annotated[
    int,
    Field(title="Samples", description="Random channels to average over.", ge=16, le=100_000),
]


def robust(
    problem: Problem,
    *,
    choose_power: ChoosePower = False,
    gap: Gap = 0.01,
    max_iterations: MaxIterations = 12,
    outage: Outage = None,
    samples: Samples = SAMPLES,
) -> Design:
    """The best worst case over Eve's region; or the best mean or outage rate under errors."""
    has_region, has_errors = problem.scenario.has_eve_region, bool(problem.draw.doubts)
    if has_region and has_errors:
        raise NotApplicableError("robust designs for Eve's region or for channel errors, not both.")
    if has_region and outage is not None:
        raise NotApplicableError("outage is for channel errors. Eve's region has a worst case.")
    if (has_region or has_errors) and problem.scenario.objective == "power":
        raise NotApplicableError("robust does not seek the least power.")
    if problem.draw.objective.saves_power and not (choose_power or has_region):
        raise NotApplicableError(
            f"robust seeks the objective {problem.scenario.objective} only with choose_power=true."
        )
    if has_region:
        _require_simple(problem)
        nominal = joint_power(problem) if choose_power else joint(problem)
        return design_for_region(problem, nominal, choose_power, gap, max_iterations)
    nominal = trusting(problem) if choose_power else joint(problem)
    if not has_errors:
        return nominal
    return design_for_errors(problem, nominal, choose_power, outage, samples)


def _require_simple(problem: Problem) -> None:
    scenario = problem.scenario
    for is_there, what in (
        (len(problem.surface.noise), "an active surface"),
        (problem.draw.bob_count > 1, "several Bobs"),
        (scenario.eves_collude and scenario.other_eves, "colluding eavesdroppers"),
        (scenario.objective == "efficiency", "the objective efficiency"),
        (not problem.surface.is_diagonal and problem.phase_bits, "phase_bits on a STAR surface"),
    ):
        if is_there:
            raise NotApplicableError(f"robust does not design for Eve's region with {what}.")
