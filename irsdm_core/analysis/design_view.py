"""One design on its link, with everything that can be shown about it."""

from dataclasses import dataclass

from irsdm_core.analysis import coverage, link_budget, modulation, patterns
from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Transmission
from irsdm_core.model.draw import Draw
from irsdm_core.model.evaluator import Rates, score
from irsdm_core.model.scenario import Scenario
from irsdm_core.model.threads import single_threaded


@dataclass(frozen=True)
class DesignView:
    """The pictures that need a geometry raise ValueError for imported channels."""

    link: Draw
    sent: Transmission

    @property
    def scenario(self) -> Scenario:
        return self.link.scenario

    @single_threaded()
    def rates(self) -> Rates:
        return score(self.link, self.sent)

    @single_threaded()
    def link_budget(self) -> list[link_budget.PathBudget]:
        return link_budget.path_budgets(self.link, self.sent)

    @single_threaded()
    def alice_pattern(self, bearings_deg: Array | None = None) -> patterns.Pattern:
        return patterns.alice_pattern(self.link, self.sent, bearings_deg)

    @single_threaded()
    def irs_pattern(self, bearings_deg: Array | None = None) -> patterns.Pattern:
        return patterns.irs_pattern(self.link, self.sent, bearings_deg)

    @single_threaded()
    def secrecy_map(self, size: int = 150) -> coverage.SecrecyMap:
        return coverage.secrecy_map(self.link, self.sent, size)

    @single_threaded()
    def constellation(
        self, receiver: str = "bob", order: int = 4, symbols: int = 600
    ) -> modulation.Constellation:
        return modulation.constellation(self.link, self.sent, receiver, order, symbols)

    @single_threaded()
    def error_rates(
        self, order: int = 4, distance_m: float | None = None, bearings_deg: Array | None = None
    ) -> modulation.ErrorRates:
        return modulation.error_rates(self.link, self.sent, order, distance_m, bearings_deg)
