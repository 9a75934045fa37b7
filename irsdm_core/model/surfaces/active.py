"""A surface whose first elements amplify, within one budget, and add noise as they do."""

from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.ideal import Surface


@dataclass(frozen=True, kw_only=True)
class ActiveSurface(Surface):
    """`count` elements are active, and the rest are `passive`. Powers are over Bob's noise."""

    passive: Surface
    count: int
    budget: float
    noise_power: float
    max_amplitude: float

    @property
    def noise(self) -> Array:
        return np.full(self.count, np.sqrt(self.noise_power))

    def coefficients(self, phasors: Array) -> Array:
        """With the amplifiers at unit gain."""
        return np.concatenate(
            [phasors[: self.count], self.passive.coefficients(phasors[self.count :])]
        )

    def choices(self, controls: Array, bits: int) -> tuple[Array, Array]:
        options, thetas = self.passive.choices(controls, bits)
        options[:, : self.count] *= np.abs(controls[: self.count])
        thetas[:, : self.count] = options[:, : self.count]
        return options, thetas

    @property
    def settings(self) -> Array:
        return np.array([self.count, *self.passive.settings[1:]], float)

    has_jumps = property(lambda self: self.passive.has_jumps)
    # The kernel itself adds the gains, since they depend on the beams.
    move = property(lambda self: self.passive.move)
    steer = property(lambda self: self.passive.steer)

    def output(self, theta: Array, incident: Array) -> float:
        loads = incident[: self.count] + self.noise_power
        return float(np.abs(theta[: self.count]) ** 2 @ loads)

    def within_budget(self, theta: Array, incident: Array) -> Array:
        excess = self.output(theta, incident) / self.budget
        return theta if excess <= 1 + FEASIBILITY_TOLERANCE else self._scaled(theta, excess**-0.5)

    def _scaled(self, theta: Array, factors: Array | float) -> Array:
        return np.concatenate([theta[: self.count] * factors, theta[self.count :]])

    def project(self, theta: Array, incident: Array) -> Array:
        gains = np.minimum(np.abs(theta[: self.count]), self.max_amplitude)
        return self.within_budget(self._scaled(super().project(theta, incident), gains), incident)

    def from_ideal(self, theta: Array, incident: Array) -> Array:
        theta = super().project(theta, incident)
        gain = np.sqrt(self.budget / self.output(theta, incident))
        return self._scaled(theta, min(gain, self.max_amplitude))

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        gains = np.abs(theta[: self.count])
        if gains.max() > self.max_amplitude * (1 + FEASIBILITY_TOLERANCE):
            raise InfeasibleDesignError(
                f"theta[{gains.argmax()}] has a gain of {20 * np.log10(gains.max()):.6g} dB, but "
                f"irs_max_gain_db is {20 * np.log10(self.max_amplitude):.6g}."
            )
        with np.errstate(over="ignore"):
            excess = self.output(theta, incident) / self.budget
        if excess > 1 + FEASIBILITY_TOLERANCE:
            raise InfeasibleDesignError(
                f"theta makes the amplifiers put out {excess:.7g} times irs_power_dbm. "
                f"Divide its active elements by {np.sqrt(excess):.9g}."
            )
        if len(theta) > self.count:
            self.passive.check_amplitudes(theta[self.count :], incident, self.count)
