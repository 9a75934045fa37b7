"""The highest weighted sum of the Bobs' secrecy rates. Other objectives override what differs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE


@dataclass(frozen=True)
class Objective:
    """It is a function of the *figures*: each Bob's R_B - R_E in bit/s/Hz, and last the power that
    Alice and any amplifiers put out, as a share of P_s."""

    scenario: Declarations
    weights: tuple[float, ...] = (1.0,)
    elements: int = 0  # that consume power

    is_lower_better: ClassVar[bool] = False
    has_kinks: ClassVar[bool] = False
    serves_everyone: ClassVar[bool] = False  # if not, a search also tries leaving Bobs out
    saves_power: ClassVar[bool] = False  # so a solver must be free to radiate less than P_s

    @property
    def settings(self) -> Array:
        """The numbers that `smoothed` is handed."""
        return np.array(self.weights)

    @staticmethod
    def smoothed(settings: Array, figures: Array, sharpness: float, slopes: Array) -> float:
        """What a search climbs, with any kink rounded off over 1 / `sharpness` bit. `slopes`
        receives its slope in each figure. Numba compiles it, so it can call nothing of ours."""
        total = slopes[-1] = 0.0
        for bob in range(len(figures) - 1):
            total += settings[bob] * figures[bob]
            slopes[bob] = settings[bob]
        return total

    def value(self, secrecy_rates: Sequence[float], radiated: float, amplified: float) -> float:
        """What a run reports. The powers are Alice's and the amplifiers', as shares of P_s."""
        figures = np.array([*secrecy_rates, radiated + amplified])
        return float(self.smoothed(self.settings, figures, math.inf, np.empty_like(figures)))

    @property
    def consumption(self) -> tuple[float, float]:
        """The watts consumed: for each P_s that is put out, and whatever is put out."""
        scenario = self.scenario
        fixed = _watts(scenario.circuit_power_dbm) + self.elements * _watts(
            scenario.element_power_dbm
        )
        return _watts(scenario.power_dbm) / scenario.amplifier_efficiency, fixed

    def meets_target(self, secrecy_rates: Sequence[float]) -> bool | None:
        target = self.scenario.target_rate
        return None if target is None else min(secrecy_rates) >= target - FEASIBILITY_TOLERANCE


def _watts(dbm: float | None) -> float:
    return 0.0 if dbm is None else float(10 ** (dbm / 10 - 3))
