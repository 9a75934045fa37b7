"""Which problem a design is an answer to: the scenario's power split, or a free one."""

import math
from collections.abc import Sequence
from typing import Protocol

from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.transmission import Transmission

CHOOSE_THE_SPLIT = (
    "joint-power",
    "joint-an",
    "no-irs-an",
    "random-phase-an",
    "mrt-an",
    "zf",
    "wmmse",
)


class Split(Protocol):
    @property
    def solver(self) -> str: ...
    @property
    def stream_shares(self) -> Sequence[float]: ...
    @property
    def an_share(self) -> float | None: ...
    @property
    def an_power(self) -> str | None: ...
    @property
    def radiated_power(self) -> float | None: ...


def is_scenarios_split(scenario: Scenario, used: Split | Transmission) -> bool:
    shares = sorted(used.stream_shares)
    # Streams that all take one beam are a single stream with their total power.
    allowed = sorted(scenario.shares) if len(shares) > 1 else [sum(scenario.shares)]
    return (
        len(shares) == len(allowed)
        and math.dist([*shares, used.an_share or 0], [*allowed, scenario.an_share]) <= 2e-9
        and (used.an_power == scenario.an_power or not used.an_share)
    )


def covered_power(scenario: Scenario, used: Split) -> float | None:
    """None for the scenario's split; else the share of P_s that a bound lets Alice use freely."""
    if used.solver not in CHOOSE_THE_SPLIT and is_scenarios_split(scenario, used):
        return None
    radiated = used.radiated_power or 0.0
    return 1.0 if radiated <= 1 + FEASIBILITY_TOLERANCE else round(radiated + 1e-9, 9)
