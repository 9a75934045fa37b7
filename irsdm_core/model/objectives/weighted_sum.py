"""The highest sum of the Bobs' secrecy rates. Other objectives override what differs."""

from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array


@dataclass(frozen=True)
class Objective:
    """It is a function of the *figures*: each Bob's R_B - R_E in bit/s/Hz, and last the power that
    Alice and any amplifiers put out, as a share of P_s."""

    weights: tuple[float, ...] = (1.0,)

    has_kinks = False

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
