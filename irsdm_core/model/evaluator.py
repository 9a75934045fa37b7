"""The one evaluator: every rate that is reported or stored comes from here."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from irsdm_core.model import reception
from irsdm_core.model.arrays import Array
from irsdm_core.model.channels import Channels
from irsdm_core.model.design import check_design, given_design
from irsdm_core.model.draw import Draw
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.threads import single_threaded
from irsdm_core.model.transmission import Transmission


@dataclass(frozen=True)
class Rates:
    """Rates in bit/s/Hz. `eve_rate` is the largest of `eve_rates`, one for each eavesdropper."""

    bob_rate: float
    eve_rate: float
    eve_rates: tuple[float, ...] = field(default=(), compare=False, repr=False)

    @property
    def secrecy_rate(self) -> float:
        """max(0, bob_rate - eve_rate)."""
        return max(0.0, self.bob_rate - self.eve_rate)

    @property
    def strongest_eve(self) -> int:
        """Her place in `eve_rates`."""
        return self.eve_rates.index(self.eve_rate)


def score(draw: Draw, sent: Transmission) -> Rates:
    bob, eves = (reception.rates(heard).tolist() for heard in draw.medium.receive(sent.waveform))
    return Rates(bob[0], max(eves), tuple(eves))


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
    an_beams: Array | None = None,
) -> Rates:
    """Score a design. An infeasible one raises ValueError with the reason.

    Parameters
    ----------
    scenario : Scenario
    beams : N × streams, with unit columns
    theta : M
        The surface's coefficients, or all zeros for no IRS.
    channels : Channels, optional
        In place of the scenario's geometry.
    seed : int
        Picks the fading draw.
    stream_shares, an_share, an_power : optional
        In place of the scenario's. The streams take what AN leaves, unless their shares are given.
    an_beams : N × r, optional
        Free AN in place of the paper's, with covariance P_s F Fᴴ.

    Returns
    -------
    Rates
    """
    with single_threaded():
        draw = Draw(scenario, seed, channels)
        design = given_design(scenario, beams, theta, stream_shares, an_share, an_power, an_beams)
        return score(draw, check_design(draw, design))
