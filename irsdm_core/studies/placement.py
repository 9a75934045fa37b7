"""A placement study: the IRS tried all over the map, as an ordinary sweep."""

import numpy as np

from irsdm_core.model.scenario import Scenario
from irsdm_core.studies.recipe import Recipe, make_recipe

AXES = ("irs_distance_m", "irs_angle_deg")


def placement_recipe(
    scenario: Scenario, solver: str = "joint", size: int = 15, seed: int = 0
) -> Recipe:
    """A size × size polar grid about Alice that takes in Bob and Eve, and stands on neither."""
    angles = scenario.bob_angle_deg, scenario.eve_angle_deg
    reach = 1.3 * max(scenario.bob_distance_m, scenario.eve_distance_m)
    middles = (np.arange(size) + 0.5) / size
    low, high = max(min(angles) - 45, -360), min(max(angles) + 45, 360)
    distances = np.array([float(f"{value:.3g}") for value in reach * middles])
    listeners = [scenario.bob_distance_m, scenario.eve_distance_m, *dict(scenario.other_eves)]
    distances[np.isin(distances, listeners)] *= 1.01
    grid = distances.tolist(), np.round(low + (high - low) * middles, 1).tolist()
    return make_recipe(scenario, [solver], dict(zip(AXES, grid, strict=True)), seed=seed)
