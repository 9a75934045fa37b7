"""A surface that cannot be changed: what is left to a solver under `irs=random`."""

from dataclasses import dataclass, field

from irsdm_core.model.arrays import Array
from irsdm_core.model.surfaces.ideal import Surface, Wiring


@dataclass(frozen=True, kw_only=True)
class FixedSurface(Surface):
    real: Surface
    theta: Array = field(compare=False)

    is_diagonal = False

    def shape(self, elements: int) -> tuple[int, ...]:
        return self.real.shape(elements)

    def wiring(self, elements: int) -> Wiring | None:
        return self.real.wiring(elements)

    def controls_for(self, theta: Array) -> Array:
        return self.theta.copy()

    def turns(self, coefficients: int) -> int:
        return 0

    @staticmethod
    def move(settings: Array, controls: Array, step: Array, moved: Array, theta: Array) -> None:
        for at in range(len(controls)):
            moved[at] = theta[at] = controls[at]

    @staticmethod
    def steer(
        settings: Array, controls: Array, theta: Array, in_theta: Array, slopes: Array
    ) -> None:
        """There is nothing to steer."""

    def check(self, theta: Array, incident: Array) -> None:
        self.real.check(theta, incident)
