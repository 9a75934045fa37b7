"""A design as a solver returns it, and the feasibility check that every design passes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.scenario import Scenario

StopReason = Literal["converged", "iteration-cap", "exhausted", "finished"]
FEASIBILITY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Design:
    """Unit-norm `beams` (N × streams) and unit-modulus `theta` (M), or all zeros for no IRS.

    `history` is R_B - R_E at the start and after each iteration. A solver that chooses the power
    split sets `stream_shares`, and perhaps `an_share`, which is then all that AN radiates.
    """

    beams: Array
    theta: Array
    history: Sequence[float] = ()
    stop_reason: StopReason = "finished"
    stream_shares: Sequence[float] | None = None
    an_share: float | None = None
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Transmission:
    """A design that has passed the feasibility check, with its power split settled."""

    beams: Array
    theta: Array
    stream_shares: tuple[float, ...]
    an_share: float
    an_power: str

    @property
    def weights(self) -> Array:
        return np.asarray(self.beams * np.sqrt(self.stream_shares))


def check_design(scenario: Scenario, design: Design, an_power: str | None = None) -> Transmission:
    """The design as it would be sent, or an InfeasibleDesignError with the reason."""
    beams = _checked_beams(scenario, design.beams)
    theta = _checked_theta(scenario, design.theta)
    an_share = scenario.an_share
    if design.an_share is not None:
        an_share = _real_shares("an_share", design.an_share, 1)[0]
    if design.stream_shares is not None:
        shares = _real_shares("stream_shares", design.stream_shares, beams.shape[1])
    elif beams.shape[1] == 1:
        shares = (max(1 - an_share, 0.0),)
    elif beams.shape[1] == scenario.streams:
        scale = max(1 - an_share, 0.0) / (1 - scenario.an_share)
        shares = tuple(share * scale for share in scenario.shares)
    else:
        raise InfeasibleDesignError(
            f"beams has {beams.shape[1]} columns, but the scenario has {scenario.streams} "
            "streams. Change streams, or give stream_shares."
        )
    if sum(shares) + an_share > 1 + FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(
            f"stream_shares and an_share sum to {sum(shares) + an_share:.7g}, more than 1."
        )
    if an_power not in (None, "paper", "budget"):
        raise InfeasibleDesignError(f"an_power must be paper or budget; got {an_power!r}.")
    rule = an_power or (scenario.an_power if design.an_share is None else "budget")
    return Transmission(beams, theta, shares, an_share, rule)


def _real_shares(name: str, value: object, count: int) -> tuple[float, ...]:
    shares = finite_complex(name, value, InfeasibleDesignError).ravel()
    if len(shares) != count or shares.imag.any() or (shares.real < 0).any():
        raise InfeasibleDesignError(f"{name} must be {count} real number(s), none negative.")
    return tuple(shares.real.tolist())


def _checked_beams(scenario: Scenario, value: object) -> Array:
    beams = finite_complex("beams", value, InfeasibleDesignError)
    beams = beams[:, None] if beams.ndim == 1 else beams
    if beams.ndim != 2 or len(beams) != scenario.alice_antennas or beams.size == 0:
        raise InfeasibleDesignError(
            f"beams must be {scenario.alice_antennas} (Alice's antennas) × streams, "
            f"not shape {beams.shape}."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.linalg.norm(beams, axis=0)
    worst = int(np.abs(norms - 1).argmax())
    if not abs(norms[worst] - 1) <= FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(
            f"beams must have columns of unit norm, but column {worst} has {norms[worst]:.7g}."
        )
    return np.array(beams, order="C")


def _checked_theta(scenario: Scenario, value: object) -> Array:
    theta = finite_complex("theta", value, InfeasibleDesignError)
    if theta.size != scenario.irs_elements or theta.size not in (theta.shape or (1,)):
        raise InfeasibleDesignError(
            f"theta must be a vector of {scenario.irs_elements} elements, not shape {theta.shape}."
        )
    theta = theta.flatten()
    if not theta.any():
        return theta
    moduli = np.abs(theta)
    worst = int(np.abs(moduli - 1).argmax())
    if abs(moduli[worst] - 1) > FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(
            f"theta must have unit modulus, but |theta[{worst}]| is {moduli[worst]:.7g}. "
            "If it holds angles, use exp(1j * angles)."
        )
    if scenario.phase_bits is not None:
        errors = np.abs(theta - quantise(theta, scenario.phase_bits))
        if errors.max() > FEASIBILITY_TOLERANCE:
            raise InfeasibleDesignError(
                f"theta[{errors.argmax()}] is off the grid that "
                f"phase_bits={scenario.phase_bits} allows."
            )
    return theta


def phase_grid(bits: int) -> Array:
    return np.asarray(np.exp(2j * np.pi * np.arange(2**bits) / 2**bits))


def quantise(theta: Array, bits: int | None) -> Array:
    """The nearest allowed unit-modulus values."""
    if bits is None:
        return np.asarray(np.exp(1j * np.angle(theta)))
    steps = np.rint(np.angle(theta) * 2**bits / (2 * np.pi)).astype(int)
    return np.asarray(phase_grid(bits)[steps % 2**bits])
