"""`zf`: each Bob's beams keep to the null space of the eavesdroppers and the other Bobs served."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from irsdm_core.errors import NotApplicableError
from irsdm_core.model.arrays import Array, Factors, adjoint, row_space
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.folded import Folded
from irsdm_core.model.signal.design import Design
from irsdm_core.model.surfaces.active import ActiveSurface
from irsdm_core.solvers.options import RandomStarts
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.restrictions import with_phases
from irsdm_core.solvers.search.held_beams import best_powers
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of
from irsdm_core.solvers.search.power_split import scaled
from irsdm_core.solvers.search.starts import chosen_controls

_FULL_BEND = 1e4  # a beam that is bent this far stays in the null space as θ moves
# An amplitude, against the noise, that needs no null. It must be above what the bend lets through.
_UNHEARD = 10 / _FULL_BEND


def zf(problem: Problem, *, random_starts: RandomStarts = 2) -> Design:
    """Zero-forcing on Eve and the other Bobs, with the best θ and powers found for such beams."""
    draw = problem.draw
    if isinstance(draw.surface, ActiveSurface):  # its phases are found for a common gain
        draw = _at_common_gain(draw, draw.surface)
    passive, found = problem.on(draw), []
    everyone = Landscape(passive, power="split")
    starts = list(chosen_controls(everyone))
    starts += [
        draw.surface.random_controls(problem.rng, len(starts[0])) for _ in range(random_starts)
    ]
    for controls in starts if draw.wired.alice_irs.any() else starts[:1]:
        folded = Folded(draw, draw.surface.coefficients(controls))
        landscape, start = _start(passive, folded, _chosen(folded), controls)
        found.append((landscape, landscape.with_dials(bend=_FULL_BEND).climb(start, 1e-7, 150)))
    best = best_of([top for _, top in found])
    served = next(landscape.served for landscape, top in found if top is best)
    theta = draw.surface.coefficients(best.controls)
    return with_phases(problem, theta, partial(_nulling, served=served))


def _at_common_gain(draw: Draw, surface: ActiveSurface) -> Draw:
    feed = draw.channels.alice_irs
    gains = np.abs(surface.from_ideal(np.ones(len(feed)), np.mean(np.abs(feed) ** 2, axis=1)))
    louder = draw.physical.all_matrices() | {"alice_irs": gains[:, None] * draw.physical.alice_irs}
    return draw.variant(
        surface=surface.passive, physical=draw.physical.trusted(louder, draw.physical.behind)
    )


def _nulling(problem: Problem, served: Sequence[int]) -> Design:
    if not all(len(modes) for _, modes in _modes(problem.draw, served)):
        served = _chosen(problem.draw)
    design = best_powers(*_start(problem, problem.draw, served, np.ones(1, complex)))
    return replace(design, stop_reason="finished")


def _start(
    problem: Problem, folded: Draw, served: Sequence[int], controls: Array
) -> tuple[Landscape, Point]:
    modes = [rows for _, rows in _modes(folded, served)]
    landscape = Landscape(problem, power="split", served=served)
    landscape = landscape.with_columns([[1.0] * len(rows) for rows in modes])
    return landscape, scaled(Point(landscape.coordinates(np.vstack(modes).T), controls), 0.99)


def _modes(folded: Draw, served: Sequence[int]) -> list[tuple[Array, Array]]:
    """For each Bob served, the gains and unit beams, as rows, that reach nobody else."""

    def heard(link: str) -> Factors:
        left, right, values = folded.significant(link)
        rank = np.sum(values > _UNHEARD)
        return Factors(left[:, :rank], right[:rank], values[:rank])

    eves = [heard(direct) for direct, _ in folded.channels.links_of("eve")]
    bobs = {bob: heard(folded.channels.links_of("bob")[bob][0]) for bob in served}
    found = []
    for bob, own in bobs.items():
        avoided = row_space([*eves, *(one for other, one in bobs.items() if other != bob)])
        rows = own.left @ own.right
        _, values, modes = np.linalg.svd(rows - rows @ avoided @ adjoint(avoided), False)
        rank = np.sum(values > 1e-9 * own.singular_values.max(initial=0))
        found.append((values[:rank] ** 2, modes[:rank].conj()))
    return found


def _chosen(folded: Draw) -> list[int]:
    """Whom to serve: one more Bob at a time, while that raises the sum at equal powers."""
    everyone, objective = list(range(folded.bob_count)), folded.objective

    def worth(served: list[int]) -> float:
        gains = [own for own, _ in _modes(folded, served)]
        if not all(map(len, gains)):
            return -np.inf
        rates = [np.log1p(own / len(served) / len(own)).sum() for own in gains]
        return float(np.take(objective.weights, served) @ rates)

    served, best = everyone, worth(everyone)
    chosen: list[int] = []
    while not objective.serves_everyone and len(chosen) < len(everyone) - 1:
        trials = [sorted([*chosen, bob]) for bob in everyone if bob not in chosen]
        value, chosen = max((worth(trial), trial) for trial in trials)
        if value == -np.inf:
            break
        if value > best:
            served, best = chosen, value
    if best == -np.inf:
        whom = " and the other Bobs" if objective.serves_everyone and everyone[1:] else ""
        raise NotApplicableError(
            f"Zero-forcing has no room: nulls on the eavesdroppers{whom} take every direction "
            f"that Alice's {folded.scenario.alice_antennas} antennas can reach a Bob in."
        )
    return served
