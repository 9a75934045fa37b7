"""The secrecy rate against the best-placed eavesdropper."""

from dataclasses import dataclass

from irsdm_core.model import region
from irsdm_core.model.design import Transmission
from irsdm_core.model.draw import Draw
from irsdm_core.model.eavesdroppers import eve_rates
from irsdm_core.model.evaluator import Rates

# Denser, with more peaks and deeper zooms, than the search that `robust` optimises against.
_DENSITY, _PEAKS, _ZOOMS = 2.0, 96, 14


@dataclass(frozen=True)
class WorstCase:
    """The lowest secrecy rate found, and where. Unless `resolved`, lobes may have been missed."""

    rate: float
    distance_m: float | None
    angle_deg: float | None
    resolved: bool = True


def worst_case(link: Draw, sent: Transmission, nominal: Rates) -> WorstCase:
    scenario = link.scenario
    if not link.has_geometry:
        return WorstCase(nominal.secrecy_rate, None, None)
    threats = [(nominal.eve_rate, scenario.eve_distance_m, scenario.eve_angle_deg)]
    resolved = True
    if scenario.eve_angle_spread_deg or scenario.eve_distance_spread_m:
        spots = region.best_spots(link, sent, _DENSITY, _PEAKS, _ZOOMS)
        distances, angles = region.polar(scenario, spots.coordinates)
        threats.append((float(spots.eve_rates[0]), float(distances[0]), float(angles[0])))
        resolved = spots.resolved
    for index, place in enumerate(scenario.other_eves):
        at = region.other_places(scenario)[index : index + 1]
        threats.append((float(eve_rates(link, sent, at, index + 1)[0]), *place))
    eve_rate, distance, angle = max(threats, key=lambda threat: threat[0])
    return WorstCase(max(0.0, nominal.bob_rate - eve_rate), distance, angle, resolved)
