"""The least radiated power at which every Bob reaches the target rate.

That is no smooth function of a design. So a search climbs the lowest secrecy rate, and looks for
the power at which that meets the target.
"""

import math
from collections.abc import Sequence

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.objectives.max_min import MaxMin


class LeastPower(MaxMin):
    is_lower_better = saves_power = True

    @property
    def settings(self) -> Array:
        return np.ones(len(self.weights))

    def value(self, secrecy_rates: Sequence[float], radiated: float, amplified: float) -> float:
        """NaN if the target is missed."""
        if not self.meets_target(secrecy_rates):
            return math.nan
        return self.scenario.power_dbm + 10 * math.log10(radiated)
