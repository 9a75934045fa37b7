"""STAR surfaces, whose elements split the wave between the front and the back.

θ is 2 × M: row 0 serves the front and row 1 the back, with |θ_0|² + |θ_1|² = 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.ideal import Surface, Wiring
from irsdm_core.model.surfaces.phases import phase_grid, quantise

# The changes of an element's split, as angles, that a search over discrete phases tries.
_TILTS = np.outer([1, -1], [np.pi / 4, np.pi / 16, np.pi / 64]).ravel()


def _sides(theta: Array) -> Array:
    return theta.reshape(2, -1)


def _require(errors: Array, rule: str, amount: str) -> None:
    if errors[worst := int(errors.argmax())] > FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(f"{rule}, but at element {worst} {amount} {errors[worst]:.7g}.")


@dataclass(frozen=True)
class Star(Surface):
    """The two sides' phases are independent."""

    is_diagonal = False

    def shape(self, elements: int) -> tuple[int, ...]:
        return 2, elements

    def wiring(self, elements: int) -> Wiring | None:
        own = np.tile(np.arange(elements), 2)
        return Wiring(own, own, np.repeat([False, True], elements))

    def controls_for(self, theta: Array) -> Array:
        sides = np.where(_sides(theta).any(axis=0), _sides(theta), 1 + 0j)
        sides = sides / np.abs(sides).max(axis=0)
        return np.asarray(sides / np.linalg.norm(sides, axis=0)).ravel()

    def rounded(self, controls: Array) -> Array:
        return np.asarray(np.abs(controls) * quantise(controls, self.bits))

    def turns(self, coefficients: int) -> int:
        return 3 * coefficients // 2

    def choices(self, controls: Array, bits: int) -> tuple[Array, Array]:
        sides, phases = _sides(controls), _sides(quantise(controls, bits))
        tilts = np.arctan2(*np.abs(sides[::-1])) + _TILTS[:, None]
        options = [np.array([np.cos(tilt), np.sin(tilt)]) * phases for tilt in tilts]
        for turn in phase_grid(bits)[1:]:
            options += [sides * [[turn], [1]], sides * [[1], [turn]], sides * turn]
        flat = np.reshape(options, (len(options), -1))
        return flat, flat.copy()

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        count = len(controls) // 2
        for at in range(count):
            front, back = controls[at], controls[count + at]
            along, across = complex(1, step[at]), complex(step[count + at], step[2 * count + at])
            shrink = 1 / math.sqrt(1 + step[at] ** 2 + across.real**2 + across.imag**2)
            moved[at] = theta[at] = shrink * (along * front - across * back.conjugate())
            moved[count + at] = theta[count + at] = shrink * (
                along * back + across * front.conjugate()
            )

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        count = len(controls) // 2
        for at in range(count):
            front, back = controls[at], controls[count + at]
            in_front, in_back = in_theta[at], in_theta[count + at]
            slopes[at] = (in_front * front.conjugate() + in_back * back.conjugate()).imag
            across = in_back * front - in_front * back
            slopes[count + at], slopes[2 * count + at] = across.real, across.imag

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        errors = np.abs(np.sum(np.abs(_sides(theta)) ** 2, axis=0) - 1)
        _require(errors, "A STAR element's theta must have |θ_0|² + |θ_1|² = 1", "that is off by")


@dataclass(frozen=True)
class CoupledStar(Star):
    """The sides' phases differ by 90°. Then θ_0 + θ_1 and θ_0 - θ_1 are two free phasors."""

    def controls_for(self, theta: Array) -> Array:
        front, back = _sides(theta)
        plus, minus = quantise(front + back, None), quantise(front - back, None)
        return np.asarray(np.concatenate([plus + minus, plus - minus]) / 2)

    def rounded(self, controls: Array) -> Array:
        if self.bits == 1:  # a quarter turn is off the grid, so one side must be dark
            return SwitchedStar(self.bits).rounded(controls)
        front, back = _sides(controls)
        phases = quantise(np.sqrt(front**2 - back**2), self.bits)
        tilts = np.arctan2((back / phases).imag, (front / phases).real)
        return np.concatenate([np.cos(tilts) * phases, 1j * np.sin(tilts) * phases])

    def turns(self, coefficients: int) -> int:
        return coefficients

    def choices(self, controls: Array, bits: int) -> tuple[Array, Array]:
        if bits == 1:
            return SwitchedStar(bits).choices(controls, bits)
        sides = _sides(controls)
        options = [np.cos(tilt) * sides + 1j * np.sin(tilt) * sides[::-1] for tilt in _TILTS]
        options += [
            sides * [[turn], [sign * turn]] for turn in phase_grid(bits) for sign in (1, -1)
        ]
        flat = np.reshape(options, (len(options), -1))
        return flat, flat.copy()

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        count = len(controls) // 2
        for at in range(count):
            plus = (controls[at] + controls[count + at]) * complex(1, step[at])
            minus = (controls[at] - controls[count + at]) * complex(1, step[count + at])
            plus *= 0.5 / math.sqrt(1 + step[at] ** 2)
            minus *= 0.5 / math.sqrt(1 + step[count + at] ** 2)
            moved[at] = theta[at] = plus + minus
            moved[count + at] = theta[count + at] = plus - minus

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        count = len(controls) // 2
        for at in range(count):
            front, back = controls[at], controls[count + at]
            in_front, in_back = in_theta[at], in_theta[count + at]
            slopes[at] = 0.5 * ((in_front + in_back) * (front + back).conjugate()).imag
            slopes[count + at] = 0.5 * ((in_front - in_back) * (front - back).conjugate()).imag

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        super().check_amplitudes(theta, incident)
        front, back = _sides(theta)
        rule = "A coupled element's phases must differ by 90°, so that Re(θ_0 conj θ_1) = 0"
        _require(np.abs((front * back.conj()).real), rule, "that is off by")


@dataclass(frozen=True)
class SwitchedStar(Star):
    """Each element serves one side."""

    has_jumps = True
    _rule = "A switched element serves one side only"

    @property
    def relaxed(self) -> Surface | None:
        return Star(self.bits)

    def _faces_back(self, theta: Array) -> Array:
        front, back = np.abs(_sides(theta))
        # A tie goes to each side in turn.
        return np.asarray(back > front * (1 + 1e-9 * (-1) ** np.arange(len(front))))

    def controls_for(self, theta: Array) -> Array:
        back = self._faces_back(theta)
        return np.asarray(quantise(theta, None) * np.concatenate([~back, back]))

    def random_controls(self, rng: np.random.Generator, coefficients: int) -> Array:
        phases = np.exp(2j * np.pi * rng.random(coefficients))
        return self.controls_for(phases * rng.random(coefficients))

    def rounded(self, controls: Array) -> Array:
        return np.asarray(quantise(controls, self.bits) * (self.controls_for(controls) != 0))

    def turns(self, coefficients: int) -> int:
        return coefficients // 2

    def choices(self, controls: Array, bits: int) -> tuple[Array, Array]:
        sides = np.repeat(np.eye(2), len(controls) // 2, axis=1)
        options = np.vstack([turn * sides for turn in phase_grid(bits)])
        return options, options.copy()

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        for at in range(len(step)):
            turn = complex(1, step[at]) * (1 / math.sqrt(1 + step[at] ** 2))
            for side in (at, len(step) + at):
                moved[side] = theta[side] = controls[side] * turn

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        for at in range(len(slopes)):
            back = len(slopes) + at
            pull = (
                in_theta[at] * controls[at].conjugate()
                + in_theta[back] * controls[back].conjugate()
            )
            slopes[at] = pull.imag

    def check_amplitudes(self, theta: Array, incident: Array, first: int = 0) -> None:
        super().check_amplitudes(theta, incident)
        dark = np.abs(_sides(theta * (self.controls_for(theta) == 0))).max(axis=0)
        _require(dark, self._rule, "the other side has an amplitude of")


@dataclass(frozen=True)
class BackToBack(SwitchedStar):
    """Two ordinary surfaces: half of the elements face the front, and the rest the back."""

    elements: int = 0  # of each surface, if there are several

    has_jumps = False
    _rule = (
        "Back to back, the first half of the elements serve the front only, and the rest the back"
    )

    @classmethod
    def of(cls, scenario: Declarations) -> Surface:
        return cls(scenario.phase_bits, scenario.irs_elements)

    @property
    def relaxed(self) -> Surface | None:
        return None

    def _faces_back(self, theta: Array) -> Array:
        return np.asarray(2 * (np.arange(len(theta) // 2) % self.elements) >= self.elements)

    def choices(self, controls: Array, bits: int) -> tuple[Array, Array]:
        options = np.outer(phase_grid(bits), self.controls_for(np.ones(len(controls))))
        return options, options.copy()
