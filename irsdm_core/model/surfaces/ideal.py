"""Elements that reflect all that reaches them. Other surfaces override what differs."""

from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array
from irsdm_core.model.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.phases import quantise


@dataclass(frozen=True)
class Surface:
    """θ is the coefficient that multiplies the wave. A phasor is its phase alone, exp(jφ).

    `incident` is the power that reaches each amplifier, over the noise at Bob.
    """

    bits: int | None = None

    @property
    def noise(self) -> Array:
        """The amplitude of the noise that each of the first few elements adds before θ."""
        return np.zeros(0)

    def coefficients(self, phasors: Array) -> Array:
        """θ for these phases."""
        return phasors

    def pull_back(self, phasors: Array, slope: Array) -> Array:
        """The slope in each phase angle, given P with d(rate) = Re Σ P · dθ."""
        return np.asarray(-(slope * phasors).imag)

    def project(self, theta: Array, incident: Array) -> Array:
        """An allowed θ with the nearest allowed phases."""
        return self.coefficients(quantise(theta, self.bits))

    def from_ideal(self, theta: Array, incident: Array) -> Array:
        """What becomes of phases that were chosen for an ideal surface."""
        return self.project(theta, incident)

    def output(self, theta: Array, incident: Array) -> float:
        """The power that the surface's amplifiers put out."""
        return 0.0

    def within_budget(self, theta: Array, incident: Array) -> Array:
        """θ with any amplifiers scaled down together, until their budget holds."""
        return theta

    def check(self, theta: Array, incident: Array) -> None:
        """Raise InfeasibleDesignError unless the surface can do this."""
        self.check_amplitudes(theta, incident)
        if self.bits is not None:
            errors = np.abs(theta - np.abs(theta) * quantise(theta, self.bits))
            if (errors > FEASIBILITY_TOLERANCE * np.maximum(np.abs(theta), 1)).any():
                raise InfeasibleDesignError(
                    f"theta[{errors.argmax()}] is off the grid that phase_bits={self.bits} allows."
                )

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        """`theta` begins at element `first`."""
        moduli = np.abs(theta)
        worst = int(np.abs(moduli - 1).argmax())
        if abs(moduli[worst] - 1) > FEASIBILITY_TOLERANCE:
            raise InfeasibleDesignError(
                f"theta must have unit modulus, but |theta[{first + worst}]| is "
                f"{moduli[worst]:.7g}. If it holds angles, use exp(1j * radians), "
                "after turning any degrees into radians."
            )
