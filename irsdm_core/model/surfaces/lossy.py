"""Elements whose amplitude depends on their phase, after Abeywickrama, Zhang, Wu and Yuen."""

from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.ideal import Surface

# An element is never quite dark, so that θ always tells its phase.
DARKEST = 1e-12


@dataclass(frozen=True, kw_only=True)
class LossySurface(Surface):
    """|θ| = β(φ) = (1 - β_min) · ((sin(φ - φ₀) + 1) / 2)^α + β_min."""

    min_amplitude: float
    steepness: float
    offset: complex  # exp(jφ₀)

    has_jumps = True  # across its darkest phase

    def _law(self, phasors: Array) -> tuple[Array, Array]:
        """β and dβ/dφ."""
        turned, depth = phasors * np.conj(self.offset), 1 - self.min_amplitude
        level = np.maximum((turned.imag + 1) / 2, DARKEST)
        raised = depth * level**self.steepness
        slope = self.steepness * raised / level * turned.real / 2
        return raised + max(self.min_amplitude, DARKEST), slope

    def coefficients(self, phasors: Array) -> Array:
        return np.asarray(self._law(phasors)[0] * phasors)

    @property
    def settings(self) -> Array:
        """The first is how many elements, being amplifiers, the law leaves out."""
        floor = max(self.min_amplitude, DARKEST)
        return np.array([0, floor, self.steepness, self.offset.real, self.offset.imag])

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        floor, steepness, back = settings[1], settings[2], complex(settings[3], -settings[4])
        for at in range(len(controls)):
            half = step[at] / 2
            shrink = 1 / (1 + half * half)
            moved[at] = theta[at] = controls[at] * complex(2 * shrink - 1, 2 * half * shrink)
            if at >= settings[0]:
                level = max(((moved[at] * back).imag + 1) / 2, DARKEST)
                theta[at] *= floor + (1 - floor) * level**steepness

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        floor, steepness, back = settings[1], settings[2], complex(settings[3], -settings[4])
        for at in range(len(controls)):
            pull, turned = in_theta[at] * controls[at].conjugate(), controls[at] * back
            slopes[at] = pull.imag
            if at >= settings[0]:
                amplitude = (theta[at] * controls[at].conjugate()).real
                level = max((turned.imag + 1) / 2, DARKEST)
                change = steepness * (amplitude - floor) / level * turned.real / 2
                slopes[at] = amplitude * pull.imag + change * pull.real

    def pull_back(self, phasors: Array, slope: Array) -> Array:
        amplitudes, change = self._law(phasors)
        return np.asarray((slope * phasors * (change + 1j * amplitudes)).real)

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        moduli, allowed = np.abs(theta), self._law(np.exp(1j * np.angle(theta)))[0]
        errors = np.minimum(np.abs(moduli - allowed), moduli + self.min_amplitude)
        if errors[worst := int(errors.argmax())] > FEASIBILITY_TOLERANCE:
            raise InfeasibleDesignError(
                f"|theta[{first + worst}]| is {moduli[worst]:.7g}, but at its phase a lossy "
                f"element has {allowed[worst]:.7g}. theta holds the amplitude too: β(φ) exp(jφ)."
            )
