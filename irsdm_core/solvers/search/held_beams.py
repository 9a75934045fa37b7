"""The best powers for beams whose directions a baseline's rule has settled."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.objectives.least_power import LeastPower
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of
from irsdm_core.solvers.search.least_power import least_power
from irsdm_core.solvers.search.packing import dense
from irsdm_core.solvers.search.power_split import scaled

_FAVOURED = 8
_FAINT = (1e-2, 1e-4)  # where Eve leads at full power, the nearest top is silence
_NEARLY_ALL = 0.99  # no slope leads away from all of the power


def best_powers(landscape: Landscape, start: Point, holds_split: bool = False) -> Design:
    """The surface stays as it is. If it `holds_split`, only the total power is chosen."""
    held, start = _along_its_beams(landscape, start, holds_split)
    starts = [start]
    if held.bobs > 1 and not (holds_split or held.objective.serves_everyone):
        owners = np.array([*held.owners, *[-1] * held.noise_beams])[:, None]
        for bob in range(min(held.bobs, _FAVOURED)):  # nearly alone, and nearly left out
            for faint in (owners != bob, owners == bob):
                beams = start.beams * np.where(faint, 0.01, 1)
                starts.append(Point(beams, start.controls, an_share=start.an_share))

    def seek(one: Landscape) -> Point:
        power = _NEARLY_ALL * one.dials.power
        points = [scaled(point, power) for point in starts]
        points += [scaled(start, power * share) for share in _FAINT]
        rough = best_of([one.climb(point, 1e-6, 100) for point in points])
        return one.climb(rough, 1e-12, 300)

    return (
        least_power(held, seek)
        if isinstance(held.objective, LeastPower)
        else held.design(seek(held))
    )


def _along_its_beams(
    landscape: Landscape, start: Point, holds_split: bool
) -> tuple[Landscape, Point]:
    """The same problem with each beam as an axis, so that not even rounding can turn one."""
    lengths = np.linalg.norm(start.beams, axis=1)
    axes = start.beams.T / np.where(lengths > 0, lengths, 1)
    links, elements = landscape.links, landscape.elements
    held = landscape.variant(
        basis=landscape.basis @ axes,
        links=links._replace(direct=dense(links.direct @ axes), feed=dense(links.feed @ axes)),
        elements=elements._replace(lit=dense(elements.lit @ axes)),
    )
    split = [*dense(np.eye(len(lengths))).view(float).ravel(), 1]  # each beam's length, and the AN
    metric, end = np.zeros_like(held.metric), len(held.metric) - held.amplifiers
    metric[end - 1 - len(split) : end] = [*np.multiply(split, not holds_split), 1]
    held = held.variant(metric=metric).with_dials(bend=0.0)
    return held, replace(start, beams=dense(np.diag(lengths)))
