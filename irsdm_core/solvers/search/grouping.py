"""A small stand-in for a large line-of-sight surface.

With rank-one IRS links, θ acts through two sums: Σ b_m θ_m to Bob and Σ e_m θ_m to Eve. Elements
with nearly the same arg(e_m / b_m) want nearly the same phase relative to b_m, so they can be
tied together. Every design of the tied surface is a design of the real one, with the same rate.
"""

from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.packing import from_planar

GROUPS = 24


@dataclass(frozen=True)
class Grouping:
    """`coarse` has one element for each group; `expand` turns its phases into the real ones."""

    coarse: Landscape
    group: Array | None = None
    offsets: Array | None = None

    def expand(self, theta: Array) -> Array:
        if self.group is None:
            return theta
        return np.asarray(theta[self.group] * self.offsets)


def group_elements(landscape: Landscape, groups: int = GROUPS) -> Grouping:
    """Tie the elements into so many groups, where that is valid and would save work."""
    elements = landscape.coefficient_count
    if elements <= 1.5 * groups or not landscape.is_line_of_sight:
        return Grouping(landscape)
    reflect = from_planar(landscape.links.reflect) * landscape.incident
    to_bob, to_eve = reflect[0], reflect[1 + np.abs(reflect[1:, 0]).argmax()]
    relative = to_eve * to_bob.conj()
    order = np.argsort(np.angle(relative * relative.sum().conj()))
    group = np.empty(elements, int)
    group[order] = np.arange(elements) * groups // elements
    offsets = quantise(to_bob.conj(), None)
    firsts = np.searchsorted(group[order], np.arange(groups))
    sums = np.add.reduceat((reflect * offsets).take(order, axis=1), firsts, axis=1)
    coarse = landscape.with_paths(sums, np.ones((1, groups)))
    return Grouping(coarse, group, offsets)
