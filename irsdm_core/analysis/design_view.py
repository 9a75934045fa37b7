"""One design on its channels, with everything that can be shown about it."""

from dataclasses import dataclass

from irsdm_core.analysis import coverage, link_budget, modulation, patterns
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.evaluator import Rates, score
from irsdm_core.model.signal.transmission import Transmission
from irsdm_core.model.threads import single_threaded


@dataclass(frozen=True)
class DesignView:
    """The pictures that need a geometry raise ValueError for imported channels."""

    draw: Draw
    sent: Transmission

    @property
    def link(self) -> Draw:
        """Another name for `draw`."""
        return self.draw

    @property
    def beams(self) -> Array:
        """N × streams, with unit columns."""
        return self.sent.beams

    @property
    def theta(self) -> Array:
        """The surface's coefficients, as they act on the true channels."""
        return self.sent.theta

    @property
    def stream_shares(self) -> tuple[float, ...]:
        """Each stream's share of P_s."""
        return self.sent.stream_shares

    @property
    def channels(self) -> Channels:
        """The true ones, path loss included."""
        return self.draw.physical

    @property
    def an_beams(self) -> Array:
        """F, N × r: AN's covariance is P_s F Fᴴ."""
        return self.sent.an_beams

    @property
    def scenario(self) -> Scenario:
        return self.draw.scenario

    @single_threaded()
    def rates(self) -> Rates:
        """Bob's and the eavesdroppers' rates, in bit/s/Hz."""
        return score(self.draw, self.sent)

    @single_threaded()
    def link_budget(self) -> list[link_budget.PathBudget]:
        """The power that each path delivers."""
        return link_budget.path_budgets(self.draw, self.sent)

    @single_threaded()
    def alice_pattern(self, bearings_deg: Array | None = None) -> patterns.Pattern:
        """Each stream's and AN's power by bearing, over that of one antenna sending P_s.

        Parameters
        ----------
        bearings_deg : array, optional
            The directions to look in, in degrees.
        """
        return patterns.alice_pattern(self.draw, self.sent, bearings_deg)

    @single_threaded()
    def irs_pattern(
        self,
        bearings_deg: Array | None = None,
        surface: int = 0,
        side: str | None = None,
        bob: int = 0,
    ) -> patterns.Pattern:
        """Each stream's and AN's reflected power by bearing, over what one element receives.

        Parameters
        ----------
        bearings_deg : array, optional
            The directions to look in, in degrees.
        surface : int
            Which of several, from 0.
        side : "front" or "behind", optional
            Only the directions on that side. Each direction gets what is sent to its own side.
        bob : int
            The Bob, from 0, at whose elevation to look.
        """
        return patterns.irs_pattern(self.draw, self.sent, bearings_deg, surface, side, bob)

    @single_threaded()
    def secrecy_map(self, size: int = 150, bob: int | None = None) -> coverage.SecrecyMap:
        """The secrecy rate, in bit/s/Hz, with Eve moved to each place on a grid.

        Parameters
        ----------
        size : int
            The number of grid points along a side.
        bob : int, optional
            One Bob, from 0. By default, the sum over them all.
        """
        return coverage.secrecy_map(self.draw, self.sent, size, bob)

    @single_threaded()
    def constellation(
        self, receiver: str = "bob", order: int = 4, symbols: int = 600, bob: int = 0
    ) -> modulation.Constellation:
        """The symbols as one receiver hears them.

        Parameters
        ----------
        receiver : "bob" or "eve"
        order : 4 or 16
            QPSK or 16-QAM.
        symbols : int
            How many to simulate.
        bob : int
            Whose streams, from 0. "eve" is the strongest on them, or all who collude.
        """
        return modulation.constellation(self.draw, self.sent, receiver, order, symbols, bob)

    @single_threaded()
    def error_rates(
        self,
        order: int = 4,
        distance_m: float | None = None,
        bearings_deg: Array | None = None,
        bob: int = 0,
    ) -> modulation.ErrorRates:
        """The bit error rates of a listener in each direction.

        Parameters
        ----------
        order : 4 or 16
            QPSK or 16-QAM.
        distance_m : float, optional
            The listener's distance from Alice, in metres.
        bearings_deg : array, optional
            The directions to look in, in degrees.
        bob : int
            Whose streams, from 0. The others' are noise, or cancelled, as `eve_interference` says.
        """
        return modulation.error_rates(self.draw, self.sent, order, distance_m, bearings_deg, bob)
