"""A design as a solver returns it, and the feasibility check that every design passes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.transmission import Transmission, deliver, transmit

StopReason = Literal["converged", "iteration-cap", "exhausted", "finished"]


@dataclass(frozen=True)
class Design:
    """What a solver returns.

    Parameters
    ----------
    beams : N × streams, with unit columns
    theta : M; 2 × M for STAR; groups × g × g for beyond-diagonal
        The surface's coefficients, or all zeros for no IRS.
    history : list of float
        The objective, by default R_B - R_E in bit/s/Hz, at the start and after each iteration.
    stop_reason : "converged", "iteration-cap", "exhausted" or "finished"
    stream_shares : list of float, optional
        Each stream's share of P_s. By default the scenario's, scaled to what AN leaves.
    an_share : float, optional
        The share of the paper's AN, which is then all that it radiates.
    warnings : list of str
        Stored with the run.
    an_beams : N × r, optional
        Free AN in place of the paper's, with covariance P_s F Fᴴ.
    metrics : dict of str to float
        The solver's own numbers. They are stored, and can be charted.
    an_power : "paper", "budget" or "free", optional
        The rule for `an_share`, where it is not the one above.
    stream_bobs : list of int, optional
        Each stream's Bob, from 0. By default the Bobs have equally many, one Bob's after another's.
    """

    beams: Array
    theta: Array
    history: Sequence[float] = ()
    stop_reason: StopReason = "finished"
    stream_shares: Sequence[float] | None = None
    an_share: float | None = None
    warnings: Sequence[str] = ()
    an_beams: Array | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    an_power: str | None = None
    stream_bobs: Sequence[int] | None = None

    @property
    def chooses_power(self) -> bool:
        """Whether it sets AN's power itself."""
        return self.an_share is not None or self.an_beams is not None


def given_design(
    scenario: Scenario,
    beams: Array,
    theta: Array,
    stream_shares: Sequence[float] | None = None,
    an_share: float | None = None,
    an_power: str | None = None,
    an_beams: Array | None = None,
    stream_bobs: Sequence[int] | None = None,
) -> Design:
    """A design that a user hands in. It keeps the scenario's AN rule, unless it names another."""
    return Design(
        beams,
        theta,
        stream_shares=stream_shares,
        an_share=an_share,
        an_beams=an_beams,
        stream_bobs=stream_bobs,
        an_power=scenario.an_power if an_power is None else an_power,
    )


def check_design(draw: Draw, design: Design) -> Transmission:
    """What the design puts on the air, or an InfeasibleDesignError with the reason."""
    return deliver(draw, plan_design(draw.estimate, design))


def plan_design(draw: Draw, design: Design) -> Transmission:
    """The design as checked and settled on what its maker knew."""
    beams = _checked_beams(draw, design.beams)
    theta = _checked_theta(draw, design.theta)
    an_beams = (
        None if design.an_beams is None else checked_columns(draw, "an_beams", design.an_beams)
    )
    rule = design.an_power
    if rule is None and design.chooses_power:
        rule = "budget" if an_beams is None else "free"
    sent = transmit(
        draw,
        beams,
        theta,
        design.stream_shares,
        design.an_share,
        rule,
        an_beams,
        design.stream_bobs,
    )
    if theta.any():
        draw.surface.check(theta.ravel(), draw.incident(sent.waveform))
    return sent


def checked_columns(draw: Draw, name: str, value: object) -> Array:
    matrix, antennas = (
        finite_complex(name, value, InfeasibleDesignError),
        draw.scenario.alice_antennas,
    )
    if name == "an_beams" and matrix.size == 0:
        return np.zeros((antennas, 0), complex)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != antennas or matrix.size == 0:
        raise InfeasibleDesignError(
            f"{name} must be {antennas} (Alice's antennas) × streams, not shape {matrix.shape}."
        )
    return np.array(matrix, order="C")


def _checked_beams(draw: Draw, value: object) -> Array:
    beams = checked_columns(draw, "beams", value)
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.linalg.norm(beams, axis=0)
    worst = int(np.abs(norms - 1).argmax())
    if not abs(norms[worst] - 1) <= FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(
            f"beams must have columns of unit norm, but column {worst} has {norms[worst]:.7g}."
        )
    return beams


def _checked_theta(draw: Draw, value: object) -> Array:
    theta, shape = finite_complex("theta", value, InfeasibleDesignError), draw.theta_shape
    elements = len(draw.physical.alice_irs)
    if theta.size == elements and not theta.any():
        return np.zeros(shape, complex)
    if len(shape) > 1:
        # MATLAB drops a lone first axis.
        if theta.shape != shape and (1, *theta.shape) != shape:
            wanted = " × ".join(map(str, shape))
            raise InfeasibleDesignError(
                f"theta must be {wanted} for this surface, not shape {theta.shape}."
            )
    elif theta.size != elements or theta.size not in (theta.shape or (1,)):
        raise InfeasibleDesignError(
            f"theta must be a vector of {elements} elements, not shape {theta.shape}."
        )
    return theta.flatten().reshape(shape)
