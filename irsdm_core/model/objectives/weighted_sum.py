"""The highest weighted sum of the Bobs' secrecy rates. Other objectives override what differs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.declarations import Declarations


@dataclass(frozen=True)
class Objective:
    """It is a function of the *figures*: each Bob's R_B - R_E in bit/s/Hz, and last the power that
    Alice and any amplifiers put out, as a share of P_s."""

    scenario: Declarations
    weights: tuple[float, ...] = (1.0,)

    label: ClassVar[str] = "Weighted secrecy rate"
    unit: ClassVar[str] = "bit/s/Hz"
    is_lower_better: ClassVar[bool] = False
    has_kinks: ClassVar[bool] = False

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
