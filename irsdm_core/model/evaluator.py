"""The one evaluator: every rate that is reported or stored comes from here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array, log2_det, whitener
from irsdm_core.model.channels import Channels
from irsdm_core.model.design import Design, Transmission, check_design
from irsdm_core.model.draw import Draw
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.threads import single_threaded


@dataclass(frozen=True)
class Rates:
    """Rates in bit/s/Hz."""

    bob_rate: float
    eve_rate: float

    @property
    def secrecy_rate(self) -> float:
        return max(0.0, self.bob_rate - self.eve_rate)


def eve_whitener(link: Draw, alice_eve: Array, an_share: float, an_power: str) -> Array:
    """Whitens Eve's noise plus AN, for one direct channel or a stack."""
    return whitener(np.sqrt(link.an_level(an_share, an_power)) * link.jamming(alice_eve))


def score(link: Draw, sent: Transmission) -> Rates:
    """R_B = log2 det(I + H_B W Wᴴ H_Bᴴ), and R_E the same after whitening Eve's AN."""
    at_bob, at_eve = link.received(sent.weights, sent.theta)
    at_eve = eve_whitener(link, link.channels.alice_eve, sent.an_share, sent.an_power) @ at_eve
    return Rates(float(log2_det(at_bob)), float(log2_det(at_eve)))


def evaluate(
    scenario: Scenario,
    beams: Array,
    theta: Array,
    *,
    channels: Channels | None = None,
    seed: int = 0,
    stream_shares: Sequence[float] | None = None,
    an_share: float | None = None,
    an_power: str | None = None,
) -> Rates:
    """Score a design. An infeasible one raises ValueError with the reason.

    `seed` picks the fading draw. The last three arguments replace the scenario's power split,
    for a design that chose its own. A lone beam takes all of the streams' power.
    """
    with single_threaded():
        link = Draw(scenario, seed, channels)
        design = Design(beams, theta, stream_shares=stream_shares, an_share=an_share)
        return score(link, check_design(link.scenario, design, an_power or scenario.an_power))
