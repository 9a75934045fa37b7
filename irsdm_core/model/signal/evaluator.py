"""The one evaluator: every rate that is reported or stored comes from here."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw, check_inputs
from irsdm_core.model.objectives.weighted_sum import Objective
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import given_design
from irsdm_core.model.signal.design_form import DesignForm, settle
from irsdm_core.model.signal.margin import every_rate
from irsdm_core.model.signal.transmission import Transmission
from irsdm_core.model.threads import single_threaded


@dataclass(frozen=True)
class Rates:
    """Rates in bit/s/Hz.

    Attributes
    ----------
    bob_rate, eve_rate : float
        The sums of `bob_rates` and of `leakages`.
    bob_rates, leakages : tuple of float
        For each Bob, his rate and the most that an eavesdropper learns of it.
    by_eve : tuple of float
        For each eavesdropper, all that she learns. Colluding ones count as one.
    eve_rates : tuple of float
        With several Bobs, `leakages`. With one Bob, `by_eve`.
    """

    bob_rate: float
    eve_rate: float
    eve_rates: tuple[float, ...] = field(default=(), compare=False, repr=False)
    bob_rates: tuple[float, ...] = field(default=(), compare=False, repr=False)
    leakages: tuple[float, ...] = field(default=(), compare=False, repr=False)
    by_eve: tuple[float, ...] = field(default=(), compare=False, repr=False)

    @property
    def secrecy_rates(self) -> tuple[float, ...]:
        """For each Bob, his rate less his leakage, or 0 if that is negative."""
        pairs = zip(
            self.bob_rates or [self.bob_rate], self.leakages or [self.eve_rate], strict=True
        )
        return tuple(max(0.0, rate - leakage) for rate, leakage in pairs)

    @property
    def secrecy_rate(self) -> float:
        """The sum of `secrecy_rates`."""
        return sum(self.secrecy_rates)

    @property
    def strongest_eve(self) -> int:
        """Her place in `by_eve`."""
        return int(np.argmax(self.by_eve or self.eve_rates))


def score(draw: Draw, sent: Transmission) -> Rates:
    found, learnt = every_rate(sent.heard(draw), draw.decodings(sent.stream_bobs))
    bobs, leakages, by_eve = (
        tuple(part.tolist()) for part in (found, learnt.max(1), learnt.sum(0))
    )
    return Rates(
        sum(bobs), sum(leakages), leakages if len(bobs) > 1 else by_eve, bobs, leakages, by_eve
    )


def objective_value(
    draw: Draw, sent: Transmission, rates: Rates, kind: type[Objective] | None = None
) -> float:
    """Of the draw's own objective, or another `kind`. Without an IRS, no element consumes power."""
    own = draw.objective
    objective = (kind or type(own))(
        own.scenario, own.weights, own.elements if sent.theta.any() else 0
    )
    amplified = (
        draw.surface.output(sent.waveform.theta, draw.incident(sent.waveform)) / draw.scale**2
    )
    return objective.value(rates.secrecy_rates, sent.radiated_power, amplified)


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
    stream_bobs: Sequence[int] | None = None,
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
    stream_bobs : list of int, optional
        Each column's Bob, from 0. By default the Bobs have equally many, one Bob's after another's.

    Returns
    -------
    Rates
    """
    check_inputs(scenario, channels)
    with single_threaded():
        draw = Draw(scenario, seed, channels)
        design = given_design(
            scenario, beams, theta, stream_shares, an_share, an_power, an_beams, stream_bobs
        )
        form = DesignForm(theta_form, panel_order, state_offset_deg, beam_power)
        draw, design, sent = settle(draw, design, form)
        for note in design.warnings:
            warnings.warn(note, IgnoredInputWarning, stacklevel=2)
        return score(draw, sent)
