"""Values that are valid, but were probably meant in other units."""

import math

from irsdm_core.model.scenario.places import derived_places
from irsdm_core.model.scenario.scenario import FIELDS, THERMAL_NOISE_DBM_PER_HZ, Scenario

_ANGLES = [name for name in FIELDS if name.endswith("_angle_deg")]
_AXES = [name for name in FIELDS if name.endswith("_axis_deg")]
_FINEST_DEG = (15, 5, 1)


def unit_slips(scenario: Scenario) -> list[str]:
    """A warning for each likely slip, saying what was probably meant."""
    found = []
    for name in ("carrier_hz", "bandwidth_hz"):
        value = getattr(scenario, name)
        if value is not None and value < (1e5 if name == "carrier_hz" else 1e3):
            unit, power = ("GHz", 9) if name == "carrier_hz" and value < 400 else ("MHz", 6)
            found.append(
                f"{name} is {value:g} Hz. If you meant {value:g} {unit}, write {value:g}e{power}."
            )
    if angles := _in_radians(scenario):
        meant = ", ".join(f"{name}={math.degrees(getattr(scenario, name)):.4g}" for name in angles)
        found.append(f"Angles are in degrees, but these look like radians. You may mean {meant}.")
    if scenario.bandwidth_hz is None and scenario.noise_dbm <= THERMAL_NOISE_DBM_PER_HZ + 10:
        found.append(
            f"noise_dbm is {scenario.noise_dbm:g}, which looks like a density in dBm/Hz. It is the "
            f"total power: over 10 MHz that would be {scenario.noise_dbm + 70:g}. "
            "Or set bandwidth_hz."
        )
    elif 0 < scenario.noise_dbm < 1e-3:
        watts = scenario.noise_dbm
        found.append(
            f"noise_dbm is {watts:g}, which looks like watts. That is "
            f"{10 * math.log10(watts) + 30:.4g} dBm."
        )
    return found


def _in_radians(scenario: Scenario) -> list[str]:
    changes = scenario.changes()
    changes = {n: value for n, value in changes.items() if n not in derived_places(scenario)}
    small = [name for name in _ANGLES + _AXES if 0 < abs(changes.get(name, 0)) <= 2 * math.pi]
    exact = [name for name in small if _is_rounded_radians(changes[name], _FINEST_DEG)]
    # Two decimals are weak evidence, unless every angle agrees.
    angles = [name for name in _ANGLES + _AXES if changes.get(name)]
    all_agree = all(_is_rounded_radians(changes[name], (5, 5, 1)) for name in angles)
    if small == angles and (exact or (all_agree and len(small) > 1)):
        return small
    return exact


def _is_rounded_radians(value: float, finest_deg: tuple[int, int, int]) -> bool:
    """Whether it is a round number of degrees, in radians, to as many decimals as it has.

    `finest_deg` is how round, for two, three, and four or more decimals.
    """
    decimals = next((count for count in range(4) if round(value, count) == value), 4)
    if decimals < 2:
        return False
    grid = math.radians(finest_deg[decimals - 2])
    return round(value / grid) != 0 and abs(math.remainder(value, grid)) <= 0.51 * 10.0**-decimals
