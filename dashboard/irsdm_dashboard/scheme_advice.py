"""Which schemes the launch form offers for a scenario, and which of those chosen do not apply."""

from collections.abc import Sequence
from itertools import islice

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import eve_count
from irsdm_core.model.channel.knowledge import is_exact
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.report.style import style_of
from irsdm_core.runs.schemes import parse_schemes
from irsdm_core.solvers.calling import refusal
from irsdm_core.solvers.features import later_features
from irsdm_core.solvers.registry import PAPER_SOLVERS
from irsdm_core.studies.recipe import Recipe

FAIR_SCHEMES = ("joint-an", "zf", "wmmse", "mrt-an", "joint-an:irs=random", "joint-an:irs=none")
_MOST_POINTS = 100


def offered_schemes(scenario: Scenario, channels: Channels | None = None) -> tuple[str, ...]:
    """The paper's five are weak baselines for whatever their model leaves out."""
    bobs, eves = 1 + len((channels or scenario).other_bobs), eve_count(scenario, channels)
    is_real = scenario.irs_power_dbm is not None or scenario.irs_min_amplitude < 1
    if later_features(scenario, bobs, eves) or eves > 1 or is_real or not is_exact(scenario):
        return FAIR_SCHEMES
    return PAPER_SOLVERS


def refusals(recipe: Recipe, draws: Sequence[Channels]) -> dict[str, str]:
    """A sentence for each scheme that does not apply at one of a sweep's first points."""
    channels, found = draws[0] if draws else None, {}
    scenarios = [scenario for _, scenario in islice(recipe.points(), _MOST_POINTS)]
    for scheme in parse_schemes(recipe.solvers):
        reasons = [
            refusal(scheme.solver, scheme.options, scheme.scenario(scenario), channels)
            for scenario in scenarios
        ]
        if reason := next(filter(None, reasons), None):
            where = "" if all(reasons) else " at some of the sweep's points"
            found[scheme.label] = f"{style_of(scheme.label).title} will not apply{where}. {reason}"
    return found
