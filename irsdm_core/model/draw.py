"""A scenario and one channel draw, in the units that the numerics work in."""

from functools import cached_property

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, Factors, adjoint, factorise, row_space
from irsdm_core.model.channels import Channels, build_channels
from irsdm_core.model.randomness import checked_seed
from irsdm_core.model.scenario import Scenario


class Draw:
    """Channels leaving Alice are multiplied by √P_s / σ, so power and noise are both 1."""

    def __init__(self, scenario: Scenario, seed: int = 0, channels: Channels | None = None) -> None:
        check_inputs(scenario, channels)
        self.seed = checked_seed(seed)
        self.has_geometry = channels is None
        self.scenario = scenario if channels is None else channels.fit(scenario)
        self.scale = 10 ** ((scenario.power_dbm - scenario.noise_dbm) / 20)
        self.physical = channels or build_channels(scenario, self.seed)
        self.channels = Channels.trusted(
            {
                link: matrix * self.scale if link.startswith("alice") else matrix
                for link, matrix in self.physical.matrices().items()
            }
        )

    @cached_property
    def factors(self) -> dict[str, Factors]:
        return {link: factorise(matrix) for link, matrix in self.channels.matrices().items()}

    @cached_property
    def protected(self) -> Array:
        """N × (N - r) orthonormal columns: the directions that AN keeps out of."""
        return row_space([self.factors["alice_irs"], self.factors["alice_bob"]])

    @property
    def an_dimensions(self) -> int:
        return int(self.protected.shape[0] - self.protected.shape[1])

    def an_level(self, an_share: float, an_power: str) -> float:
        """AN's power in each null-space dimension, as a share of P_s."""
        if self.an_dimensions == 0:
            return 0.0
        return an_share if an_power == "paper" else an_share / self.an_dimensions

    def jamming(self, alice_eve: Array) -> Array:
        """J such that J Jᴴ is AN's covariance at Eve for an AN level of 1."""
        return np.asarray(alice_eve - (alice_eve @ self.protected) @ adjoint(self.protected))

    def reradiated(self, weights: Array, theta: Array) -> Array:
        """What each element re-radiates, M × streams."""
        return np.asarray(theta[:, None] * (self.channels.alice_irs @ weights))

    def received(self, weights: Array, theta: Array) -> tuple[Array, Array]:
        """H_B W and H_E W."""
        reflected, channels = self.reradiated(weights, theta), self.channels
        return (
            channels.alice_bob @ weights + channels.irs_bob @ reflected,
            channels.alice_eve @ weights + channels.irs_eve @ reflected,
        )


def check_inputs(scenario: object, channels: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, not {type(scenario).__name__}.")
    if channels is not None and not isinstance(channels, Channels):
        raise InputError(
            f"channels must be one Channels, not {type(channels).__name__}. "
            "Pick one draw, or give the whole sequence to sweep()."
        )
