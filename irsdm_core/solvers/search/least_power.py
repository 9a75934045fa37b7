"""The least power at which the lowest secrecy rate meets the target."""

import math
from collections.abc import Callable
from dataclasses import replace

from irsdm_core.model.arrays import total_power
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.search.landscape import Landscape, Point
from irsdm_core.solvers.search.power_split import scaled

_SPARE = 1e-7  # of the target: the aim is this far above it, so that rounding cannot miss it
_LONGEST_STEP = math.log(30)  # in ln(power). After a longer one, the old design is a poor start


def least_power(
    landscape: Landscape, seek: Callable[[Landscape], Point], first: Point | None = None
) -> Design:
    """`seek` is a whole search at one power. `first` is a cheap design to come down from.

    If the target is out of reach, it gives the design that comes nearest, with all of P_s.
    """
    target = landscape.objective.scenario.target_rate or 0.0
    is_searched = first is None or first.value < target
    best = seek(landscape) if first is None or is_searched else first
    powers = [_power(best)]
    for _ in range(3 if best.value >= target else 0):
        best = _lowered(landscape, best, target, True)
        powers.append(_power(best))
        rival = seek(landscape.with_dials(power=powers[-1]))
        if rival.value > best.value:
            best = rival
        if best.value < target * (1 + 1e-3):
            break
    if best.value >= target:
        best = _lowered(landscape, best, target, False)
    dbm = landscape.problem.scenario.power_dbm
    history = tuple(dbm + 10 * math.log10(power) for power in (*powers, _power(best)))
    return landscape.design(replace(best, history=history, stop_reason="converged"))


def _power(point: Point) -> float:
    return total_power(point.beams) + point.an_share


def _lowered(landscape: Landscape, best: Point, target: float, climbs: bool) -> Point:
    """The secant method on ln(SNR) against ln(power), which is nearly a straight line.

    `best` always meets the target. Unless it `climbs` at each power, the design is only scaled.
    """

    def log_snr(rate: float) -> float:
        return rate * math.log(2) + math.log(-math.expm1(-max(rate, 1e-300) * math.log(2)))

    spare = target * (1e-4 if climbs else _SPARE)
    slope, missed = 1.0, -math.inf
    for _ in range(40):
        level = math.log(_power(best))
        if best.value < target + 2 * spare or level - missed < 1e-9:
            break
        trial = level - min((log_snr(best.value) - log_snr(target + spare)) / slope, _LONGEST_STEP)
        trial = trial if trial > missed else (missed + level) / 2
        lower, start = landscape.with_dials(power=math.exp(trial)), scaled(best, math.exp(trial))
        climb = lower.climb if landscape.problem.phase_bits is None else lower.climb_beams
        top = climb(start, 1e-8, 200) if climbs else lower.scored(start)
        if top.value > 0:
            slope = max((log_snr(best.value) - log_snr(top.value)) / (level - trial), 1e-3)
        if top.value >= target:
            best = top
        else:
            missed = trial
    return best
