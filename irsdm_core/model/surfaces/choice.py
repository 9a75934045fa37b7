"""The surface that a scenario describes."""

import cmath
import math

from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.surfaces.active import ActiveSurface
from irsdm_core.model.surfaces.beyond_diagonal import BeyondDiagonal
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.model.surfaces.lossy import LossySurface
from irsdm_core.model.surfaces.star import BackToBack, CoupledStar, Star, SwitchedStar

# Every kind, under the name that the field `irs_mode` takes.
MODES: dict[str, type[Surface]] = {
    "any-side": Surface,
    "reflect": Surface,  # the draw cuts the links to those who are behind
    "star": Star,
    "star-coupled": CoupledStar,
    "star-switched": SwitchedStar,
    "back-to-back": BackToBack,
}


def surface_of(scenario: Declarations) -> Surface:
    if scenario.irs_group_size > 1:
        return BeyondDiagonal(size=scenario.irs_group_size)
    passive = MODES[scenario.irs_mode].of(scenario)
    if scenario.irs_min_amplitude < 1:
        passive = LossySurface(
            scenario.phase_bits,
            min_amplitude=scenario.irs_min_amplitude,
            steepness=scenario.irs_amplitude_steepness,
            offset=cmath.exp(1j * math.radians(scenario.irs_amplitude_offset_deg)),
        )
    count, cap_db = scenario.irs_active_elements, scenario.irs_max_gain_db
    if scenario.irs_power_dbm is None or count == 0:
        return passive

    def over_noise(dbm: float | None) -> float:
        return 1.0 if dbm is None else 10 ** ((dbm - scenario.noise_dbm) / 10)

    return ActiveSurface(
        scenario.phase_bits,
        passive=passive,
        count=count or scenario.irs_elements,
        budget=over_noise(scenario.irs_power_dbm),
        noise_power=over_noise(scenario.irs_noise_dbm),
        max_amplitude=math.inf if cap_db is None else 10 ** (cap_db / 20),
    )
