"""What is compared when no solver is named."""

from collections.abc import Mapping, Sequence
from typing import Any

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario, checked_value
from irsdm_core.model.surfaces.choice import MODES
from irsdm_core.solvers.registry import PAPER_SOLVERS

FAIR_SCHEMES = ("joint-an", "zf", "mrt-an", "joint-an:irs=random", "joint-an:irs=none")


def default_schemes(
    scenario: Scenario,
    channels: Channels | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
) -> list[str]:
    """The paper's five; or the fair ones, if the five could not run at some point."""

    def values_of(name: str) -> list[Any]:
        return [checked_value(name, v) for v in (vary or {}).get(name, [getattr(scenario, name)])]

    is_beyond = (
        (channels.other_bobs if channels else any(values_of("other_bobs")))
        or not {"sum", "min"}.issuperset(values_of("objective"))
        or not all(mode in MODES and MODES[mode].is_diagonal for mode in values_of("irs_mode"))
        or max(values_of("irs_group_size")) > 1
    )
    return list(FAIR_SCHEMES if is_beyond else PAPER_SOLVERS)


def are_mismatched(scenario: Scenario) -> bool:
    """Whether the paper's five would design for a simpler problem than this."""
    is_real = scenario.irs_power_dbm is not None or scenario.irs_min_amplitude < 1
    return is_real or bool(scenario.other_eves)
