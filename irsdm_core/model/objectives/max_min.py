"""The highest weighted secrecy rate of the worst-served Bob."""

import math

from irsdm_core.model.arrays import Array
from irsdm_core.model.objectives.weighted_sum import Objective


class MaxMin(Objective):
    has_kinks = serves_everyone = True

    @staticmethod
    def smoothed(settings: Array, figures: Array, sharpness: float, slopes: Array) -> float:
        bobs, least, total, mean_weight = len(figures) - 1, math.inf, 0.0, 0.0
        for bob in range(bobs):
            slopes[bob] = settings[bob] * figures[bob]
            least = min(least, slopes[bob])
            mean_weight += settings[bob] / bobs
        sharpness /= mean_weight
        for bob in range(bobs):
            ahead = slopes[bob] - least
            slopes[bob] = math.exp(-sharpness * ahead) if ahead > 0 else 1.0
            total += slopes[bob]
        for bob in range(bobs):
            slopes[bob] *= settings[bob] / total
        slopes[bobs] = 0.0
        return least - math.log(total) / sharpness
