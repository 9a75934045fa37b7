"""Every objective, under the name that the field `objective` takes."""

from irsdm_core.model.objectives.weighted_sum import Objective

OBJECTIVES: dict[str, type[Objective]] = {"sum": Objective}
