"""The highest weighted secrecy rate for each watt that is consumed."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.objectives.weighted_sum import Objective


class Efficiency(Objective):
    saves_power = True

    @property
    def settings(self) -> Array:
        return np.array([*self.weights, *self.consumption])

    @staticmethod
    def smoothed(settings: Array, figures: Array, sharpness: float, slopes: Array) -> float:
        consumed, value = settings[-2] * figures[-1] + settings[-1] + 1e-300, 0.0
        for bob in range(len(figures) - 1):
            slopes[bob] = settings[bob] / consumed
            value += slopes[bob] * figures[bob]
        slopes[-1] = -value * settings[-2] / consumed
        return value
