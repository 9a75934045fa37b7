"""Every objective, under the name that the field `objective` takes."""

from irsdm_core.model.objectives.efficiency import Efficiency
from irsdm_core.model.objectives.least_power import LeastPower
from irsdm_core.model.objectives.max_min import MaxMin
from irsdm_core.model.objectives.weighted_sum import Objective

OBJECTIVES: dict[str, type[Objective]] = {
    "sum": Objective,
    "min": MaxMin,
    "power": LeastPower,
    "efficiency": Efficiency,
}
