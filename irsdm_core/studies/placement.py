"""A placement study: the IRS tried all over the map, as an ordinary sweep."""

from typing import TYPE_CHECKING

import numpy as np

from irsdm_core.model.channel import geometry
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.studies.recipe import Recipe, make_recipe

if TYPE_CHECKING:
    import pandas as pd

AXES = ("irs_distance_m", "irs_angle_deg")
COORDINATES = ("map_x_m", "map_y_m")


def with_coordinates(
    table: "pd.DataFrame", origin: tuple[float, float] = (0.0, 0.0)
) -> "pd.DataFrame":
    """The table, with the place on the map of each row's distance and angle."""
    distance, angle = (table[name].to_numpy(float) for name in AXES)
    x, y, _ = geometry.places(distance, angle, 0.0, origin).T
    return table.assign(**dict(zip(COORDINATES, (x, y), strict=True)))


def best_place_notes(table: "pd.DataFrame", is_lower_better: bool = False) -> list[str]:
    ranked = table.dropna(subset="z").sort_values("z", ascending=is_lower_better, kind="stable")
    return [
        f"The {'lowest' if is_lower_better else 'highest'}, {z:.4g}, is with the IRS "
        f"{distance:g} m from Alice at {angle:g}°: at x = {x:.1f} m, y = {y:.1f} m."
        for z, distance, angle, x, y in ranked[["z", *AXES, *COORDINATES]].to_numpy()[:1]
    ]


def placement_recipe(
    scenario: Scenario, solver: str = "joint", size: int = 15, seed: int = 0
) -> Recipe:
    """A size × size polar grid about Alice that takes in Eve and every Bob, and stands on nobody.

    Any further surfaces stay where they are.
    """
    bob = scenario.bob_angle_deg
    wanted = [(scenario.bob_distance_m, bob), *scenario.other_bobs]
    if scenario.eve_antennas:
        wanted.append((scenario.eve_distance_m, scenario.eve_angle_deg))
    # Angles that follow from x and y jump at 180°, so each is taken on the turn nearest Bob's.
    angles = [angle - 360 * round((angle - bob) / 360) for _, angle in wanted]
    reach = 1.3 * max(distance for distance, _ in wanted)
    middles = (np.arange(size) + 0.5) / size
    low, high = max(min(angles) - 45, -360), min(max(angles) + 45, 360)
    distances = np.array([float(f"{value:.3g}") for value in reach * middles])
    others = (*scenario.other_eves, *scenario.other_bobs, *scenario.other_surfaces)
    listeners = [scenario.bob_distance_m, scenario.eve_distance_m, *(place[0] for place in others)]
    distances[np.isin(distances, listeners)] *= 1.01
    grid = distances.tolist(), np.round(low + (high - low) * middles, 1).tolist()
    return make_recipe(scenario, [solver], dict(zip(AXES, grid, strict=True)), seed=seed)
