"""Into and out of a landscape whose climb splits the power."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, norm, total_power
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.model.signal.transmission import Transmission
from irsdm_core.solvers.search.landscape import Landscape, Point, chirp, rising

# Shares of what is radiated below which beams are tried without, in turn.
_FAINT = (1e-3, 1e-6, 1e-9)
_HARMLESS_LOSS = 1e-8


def planned(landscape: Landscape, design: Design) -> Transmission:
    """Continuous phases pass too, on the way to a grid."""
    draw = landscape.problem.draw
    if draw.surface.bits is not None:
        draw = draw.variant(surface=replace(draw.surface, bits=None))
    return plan_design(draw, design)


def point_of(landscape: Landscape, design: Design) -> Point:
    """A design for the same problem as a point, less any streams that there is no room for."""
    sent = planned(landscape, design)
    theta = sent.theta.ravel()
    controls = landscape.controls_for(theta) if theta.any() else theta
    if landscape.power == "fixed":
        return Point(landscape.coordinates(sent.beams), controls)
    beams = np.zeros((len(landscape.rule.amplitudes), landscape.dimensions), complex)
    groups = [sent.weights[:, np.equal(sent.stream_bobs, bob)] for bob in landscape.served]
    groups.append(sent.an_beams if landscape.power == "free" else sent.beams[:, :0])
    for room, columns in zip(np.split(beams, landscape.rule.groups[1:-1]), groups, strict=True):
        rows = _orthogonal(landscape.coordinates(columns))[: len(room)]
        room[: len(rows)] = rows
    an_share = sent.an_share if landscape.power == "split" else 0.0
    return Point(beams, controls, an_share=an_share)


def scaled(point: Point, power: float) -> Point:
    """The same design, radiating this share of P_s."""
    factor = power / (total_power(point.beams) + point.an_share)
    return Point(point.beams * np.sqrt(factor), point.controls, an_share=point.an_share * factor)


def stirred(landscape: Landscape, point: Point, amount: float = 0.02) -> Point:
    """No slope leads away from a beam, or AN, at exactly zero, nor from radiating all of P_s."""
    if landscape.power == "fixed":
        return point
    beams = point.beams + amount * norm(point.beams) * chirp(*point.beams.shape)
    an_share = max(point.an_share, 0.01) if landscape.links.jamming.any() else 0.0
    power = min(total_power(beams) + an_share, (1 - amount) * landscape.dials.power)
    return scaled(Point(beams, point.controls, an_share=an_share), power)


def _orthogonal(rows: Array) -> Array:
    """Orthogonal rows with the same covariance, strongest first."""
    _, amplitudes, directions = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(amplitudes[:, None] * directions)


def tidied(landscape: Landscape, best: Point, tolerance: float, cap: int) -> Point:
    """Orthogonal beams, without the streams and AN that the climb had almost switched off."""
    beams = np.zeros_like(best.beams)
    for first, last in zip(landscape.rule.groups, landscape.rule.groups[1:], strict=False):
        rows = _orthogonal(best.beams[first:last])  # never across Bobs, whose streams differ
        beams[first : first + len(rows)] = rows
    shares = np.append(np.sum(np.abs(beams) ** 2, axis=1), best.an_share)
    shares[-1] *= landscape.links.jamming.any()
    tried = np.zeros(0)
    for floor in _FAINT:
        kept = shares > floor * shares.sum()
        if np.array_equal(kept, tried) or not kept[:-1].any():
            continue
        tried, louder = kept, (total_power(beams) + best.an_share) / shares[kept].sum()
        fewer = np.sqrt(louder) * beams * kept[:-1, None]
        start = Point(fewer, best.controls, an_share=float(louder * shares[-1] * kept[-1]))
        if landscape.problem.phase_bits is None:
            top = landscape.climb(start, tolerance, cap)
        else:
            top = landscape.climb_beams(start)
        if top.value >= best.value - _HARMLESS_LOSS * abs(best.value):
            return replace(
                top, history=rising([*best.history, top.value]), stop_reason=best.stop_reason
            )
    return replace(best, beams=beams)
