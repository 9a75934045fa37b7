"""The sweeps behind the paper's four result figures."""

from typing import NamedTuple

from irsdm_core.model.scenario.presets import preset
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.studies.recipe import Recipe, make_recipe

DRAWS = 20
ABOVE_EVE_M, ABOVE_BOB_M = 49.2, 99.6
RANDOM_GAI = "gai:start=random"
CARRIER_NOTE = (
    "The paper gives no carrier. The 100 MHz used here is fitted to its reported gains; "
    "nothing else is tuned."
)


class Study(NamedTuple):
    title: str
    recipe: Recipe
    chart: str = "mean"

    @property
    def name(self) -> str:
        return f"Paper: {self.title}"

    @property
    def view(self) -> dict[str, str]:
        named = {} if self.chart == "mean" else {"name": self.name}  # its name says the kind
        return {"kind": self.chart, "note": "The 100 MHz carrier is fitted.", **named}


def paper_studies(draws: int = DRAWS) -> dict[str, Study]:
    """The draws average over random phases and random starts; the channels do not fade."""
    sizes = {"irs_elements": "10:100:10,150,200"}
    along_the_line = Scenario(irs_elements=80, irs_angle_deg=50, irs_axis_deg=50)
    distances = {"irs_distance_m": f"5:45:5,{ABOVE_EVE_M},55:95:5,{ABOVE_BOB_M},105:140:5"}
    return {
        "convergence": Study(
            "convergence at M = 10 and 20",
            make_recipe(Scenario(), ["gai", "nsp"], {"irs_elements": [10, 20]}),
            "convergence",
        ),
        "low-snr": Study(
            "rate against M, Bob at 300 m", make_recipe(preset("low-snr"), None, sizes, draws)
        ),
        "high-snr": Study(
            "rate against M, Bob at 50 m", make_recipe(preset("high-snr"), None, sizes, draws)
        ),
        "position": Study(
            "rate against IRS position, M = 80",
            make_recipe(along_the_line, [RANDOM_GAI, "joint"], distances, draws),
        ),
    }
