"""The secrecy rate against the best-placed eavesdropper."""

import math
from dataclasses import dataclass, replace

from irsdm_core.model.channel import region
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.signal.evaluator import Rates
from irsdm_core.model.signal.transmission import Transmission

# Denser, with more peaks and deeper zooms, than the search that `robust` optimises against.
_DENSITY, _PEAKS, _ZOOMS = 2.0, 96, 14


@dataclass(frozen=True)
class WorstCase:
    """The lowest secrecy rate found, and where. Unless `resolved`, lobes may have been missed."""

    rate: float
    distance_m: float | None
    angle_deg: float | None
    resolved: bool = True


def worst_case(draw: Draw, sent: Transmission, nominal: Rates) -> WorstCase:
    scenario = draw.scenario
    if not (draw.has_geometry and draw.network.eves):
        return WorstCase(nominal.secrecy_rate, None, None)
    places = (scenario.eve_distance_m, scenario.eve_angle_deg), *scenario.other_eves
    is_one = len(places) == 1 or (draw.bob_count == 1 and not scenario.eves_collude)
    listed = WorstCase(
        nominal.secrecy_rate, *(places[nominal.strongest_eve] if is_one else (None, None))
    )
    if not scenario.has_eve_region:
        return listed
    lowest_margin = nominal.bob_rate - nominal.eve_rate if draw.bob_count == 1 else math.inf
    spots = region.best_spots(draw, sent, _DENSITY, _PEAKS, _ZOOMS)
    if nominal.bob_rate - spots.eve_rates[0] >= min(nominal.secrecy_rate, lowest_margin):
        return replace(listed, resolved=spots.resolved)
    distances, angles = region.polar(scenario, spots.coordinates)
    rate = max(0.0, nominal.bob_rate - float(spots.eve_rates[0]))
    return WorstCase(rate, float(distances[0]), float(angles[0]), spots.resolved)
