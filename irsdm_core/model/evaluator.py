"""The one evaluator: every rate that is reported or stored comes from here."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.model import reception
from irsdm_core.model.arrays import Array
from irsdm_core.model.channels import Channels
from irsdm_core.model.design import given_design
from irsdm_core.model.design_form import DesignForm, settle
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
    theta_form: str = "coefficients",
    panel_order: str | None = None,
    state_offset_deg: float = 0.0,
    beam_power: str = "unit",
) -> Rates:
    """Score a design. An infeasible one raises ValueError with the reason.

    Parameters
    ----------
    scenario : Scenario
    beams : N × streams, with unit columns
    theta : M, a diagonal M × M, or a map of the panel
        The surface's coefficients, or all zeros for no IRS, which warns.
    channels : Channels, optional
        In place of the scenario's geometry.
    seed : int
        Picks the fading draw.
    stream_shares, an_share, an_power : optional
        In place of the scenario's. The streams take what AN leaves, unless their shares are given.
    an_beams : N × r, optional
        Free AN in place of the paper's, with covariance P_s F Fᴴ.
    theta_form : "coefficients", "phasors", "degrees", "radians", "states" or "states-from-1"
        What `theta` holds. All but the first give phases, and the surface adds its amplitude.
    panel_order : "rows", "rows-from-top" or "columns"
        The order in which a map of the panel lists the elements.
    state_offset_deg : float
        The phase of the first state that `phase_bits` allows: 90 for states of ±j.
    beam_power : "unit", "shares", "watts" or "milliwatts"
        The unit of the power inside `beams` and `an_beams`, if they carry it.

    Returns
    -------
    Rates
    """
    with single_threaded():
        draw = Draw(scenario, seed, channels)
        design = given_design(scenario, beams, theta, stream_shares, an_share, an_power, an_beams)
        form = DesignForm(theta_form, panel_order, state_offset_deg, beam_power)
        draw, design, sent = settle(draw, design, form)
        for note in design.warnings:
            warnings.warn(note, IgnoredInputWarning, stacklevel=2)
        return score(draw, sent)
