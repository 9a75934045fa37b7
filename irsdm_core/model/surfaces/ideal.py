"""Elements that reflect all that reaches them. Other surfaces override what differs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.phases import phase_grid, quantise


class Wiring(NamedTuple):
    """Coefficient c takes the wave at element sources[c], and sends it on from targets[c]. If there
    are `sides`, it goes only to the receivers behind the surface, or only to those in front."""

    sources: Array
    targets: Array
    sides: Array | None = None


@dataclass(frozen=True)
class Surface:
    """θ is the coefficient that multiplies the wave. A search moves the surface's *controls*,
    which for these elements are their phasors, exp(jφ).

    `incident` is the power that reaches each amplifier, over the noise at Bob.
    """

    bits: int | None = None

    # Whether θ is one phase for each element, as every solver assumes unless it says otherwise.
    is_diagonal = True
    # Whether an element may do better at a setting to which no slope leads.
    has_jumps = False

    @classmethod
    def of(cls, scenario: Declarations) -> "Surface":
        return cls(scenario.phase_bits)

    @property
    def relaxed(self) -> "Surface | None":
        """A freer surface with the same wiring, whose best design is a good start."""
        return None

    def wiring(self, elements: int) -> Wiring | None:
        """None if coefficient m is element m's own."""
        return None

    @property
    def noise(self) -> Array:
        """The amplitude of the noise that each of the first few elements adds before θ."""
        return np.zeros(0)

    @property
    def is_ideal(self) -> bool:
        return type(self) is Surface

    def shape(self, elements: int) -> tuple[int, ...]:
        """That of a design's θ. The methods here take it flat."""
        return (elements,)

    def coefficients(self, phasors: Array) -> Array:
        """θ for these controls."""
        return phasors

    def controls_for(self, theta: Array) -> Array:
        """The controls of the allowed θ that is nearest, with any phase allowed."""
        return quantise(theta, None)

    def rounded(self, controls: Array) -> Array:
        """The nearest controls on the grid. An amplifier's keeps its gain."""
        return np.asarray(
            np.maximum(np.abs(controls).round(9), 1e-9) * quantise(controls, self.bits)
        )

    def random_controls(self, rng: np.random.Generator, coefficients: int) -> Array:
        phases = np.exp(2j * np.pi * rng.random(coefficients))
        return phases if self.is_diagonal else self.controls_for(phases)

    def turns(self, coefficients: int) -> int:
        """How many real numbers a step of the controls has."""
        return coefficients

    def choices(self, controls: Array, bits: int) -> tuple[Array, Array]:
        """What each element can switch to on the grid: options × controls, and options × θ."""
        grid, count = phase_grid(bits), len(controls)
        return grid[:, None].repeat(count, 1), self.coefficients(grid)[:, None].repeat(count, 1)

    @property
    def settings(self) -> Array:
        """The numbers that `move` and `steer` are handed."""
        return np.zeros(0)

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        """Fill in the controls after a step, and their θ. Numba compiles this and `steer`, so they
        can call nothing of ours."""
        for at in range(len(controls)):
            half = step[at] / 2  # a Cayley rotation: unit modulus, with no sine or cosine
            shrink = 1 / (1 + half * half)
            moved[at] = theta[at] = controls[at] * complex(2 * shrink - 1, 2 * half * shrink)

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        """Fill in the slope in each number of a step, given the gradient in θ."""
        for at in range(len(controls)):
            slopes[at] = (in_theta[at] * controls[at].conjugate()).imag

    def pull_back(self, phasors: Array, slope: Array) -> Array:
        """The slope in each phase angle, given P with d(rate) = Re Σ P · dθ."""
        return np.asarray(-(slope * phasors).imag)

    def nearest(self, theta: Array) -> Array:
        """The θ with the nearest allowed phases. Any amplifiers are at unit gain."""
        controls = self.controls_for(theta)
        return self.coefficients(controls if self.bits is None else self.rounded(controls))

    def project(self, theta: Array, incident: Array) -> Array:
        """An allowed θ with the nearest allowed phases."""
        return self.nearest(theta)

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
                elements = len(theta) // len(self.shape(1))
                at = np.unravel_index(errors.argmax(), self.shape(elements))
                raise InfeasibleDesignError(
                    f"theta[{', '.join(map(str, at))}] is off the grid that phase_bits={self.bits} "
                    f"allows, by {errors.max():.3g}."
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
