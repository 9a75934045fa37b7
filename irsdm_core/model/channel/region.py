"""The region where Eve may be, and the search for her best place in it."""

from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel import geometry
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.eavesdroppers import (
    entries_per_place,
    eve_rates,
    slips_at,
    spans_many_turns,
)
from irsdm_core.model.channel.network import network_of
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.transmission import Transmission

_EDGE_WORK = 4e7  # channel entries that one edge, or the inner grid, may cost
_INNER_PLACES = 6000
_STENCIL = np.array([(across, out) for across in (-1, 0, 1) for out in (-1, 0, 1)], float)


@dataclass(frozen=True)
class Spots:
    """Places as (u, v) in [-1, 1]², across Eve's angles and out along her distances."""

    coordinates: Array
    eve_rates: Array
    slips: Array
    resolved: bool


def polar(scenario: Scenario, coordinates: Array) -> tuple[Array, Array]:
    """The distances and angles of P × 2 region coordinates."""
    return (
        scenario.eve_distance_m + coordinates[:, 1] * scenario.eve_distance_spread_m,
        scenario.eve_angle_deg + coordinates[:, 0] * scenario.eve_angle_spread_deg,
    )


def region_places(scenario: Scenario, coordinates: Array) -> Array:
    return geometry.places(*polar(scenario, coordinates), scenario.eve_height_m, scenario.origin)


def other_places(scenario: Scenario) -> Array:
    return np.array(scenario.other_eve_positions()).reshape(-1, 3)


def outline(scenario: Scenario, per_edge: int = 40) -> Array:
    """The region's closed boundary, as places."""
    side, one = np.linspace(-1, 1, per_edge), np.ones(per_edge)
    edges = [(side, -one), (one, side), (-side, one), (-one, -side)]
    return region_places(scenario, np.vstack([np.column_stack(edge) for edge in edges]))


def grid(across: Array, out: Array) -> Array:
    return np.stack(np.meshgrid(across, out, indexing="ij"), axis=-1).reshape(-1, 2)


def takes_any_slip(scenario: Scenario) -> bool:
    """Whether the phase between Eve's two paths turns so often that no grid need follow it."""
    return spans_many_turns(network_of(scenario), outline(scenario))


def _lobes(scenario: Scenario, path: Array) -> Array:
    """How many of the arrays' lobes, and turns of her slip, Eve has crossed at each step along a
    path of coordinates."""
    places, crossed = region_places(scenario, path), np.zeros(len(path) - 1)
    network = network_of(scenario)
    if not takes_any_slip(scenario):
        crossed += np.abs(np.diff(slips_at(network, places))) / (2 * np.pi)
    for node in (network.alice, network.irs):
        offsets = places - node.position
        directions = offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-9)
        size = (
            max(node.array.rows, node.array.columns) * 2 * node.array.spacing
            + scenario.eve_antennas
        )
        crossed += np.linalg.norm(np.diff(directions, axis=0), axis=1) * size / 2
    return np.concatenate([[0], np.cumsum(crossed)])


def axis_samples(
    scenario: Scenario, axis: int, others: tuple[float, ...], per_lobe: float, least: int, most: int
) -> tuple[Array, bool]:
    """Values of one coordinate, closer where lobes are, and whether `most` of them was enough."""
    if not (scenario.eve_angle_spread_deg, scenario.eve_distance_spread_m)[axis]:
        return np.zeros(1), True
    fine = np.linspace(-1, 1, 513)
    paths = [grid(fine, np.array([at]))[:, :: 1 - 2 * axis] for at in others]
    steps = np.max([np.diff(_lobes(scenario, path)) for path in paths], axis=0)
    needed = per_lobe * np.concatenate([[0], np.cumsum(steps)]) + (fine + 1) / 2 * (least - 1)
    count = int(np.ceil(needed[-1])) + 1
    return np.interp(np.linspace(0, needed[-1], min(count, most)), needed, fine), count <= most


def _sample_grids(draw: Draw, density: float) -> tuple[list[tuple[Array, Array]], bool]:
    """A grid over the region, and finer lines along its edges.

    Every ray from Alice or the IRS that meets the region crosses an edge, so the edges show each
    lobe even where the grid is too coarse to.
    """
    scenario = draw.scenario
    affordable = max(int(density * _EDGE_WORK / entries_per_place(draw)), int(50 * density))
    across, out = (
        axis_samples(scenario, axis, (-1, 0, 1), 3 * density, int(least * density) + 1, affordable)
        for axis, least in enumerate((20, 4))
    )
    if len(across[0]) == 1 or len(out[0]) == 1:
        return [(across[0], out[0])], across[1] and out[1]
    excess = len(across[0]) * len(out[0]) / min(affordable, density * _INNER_PLACES)
    thinned = [_thinned(values, np.sqrt(excess)) for values in (across[0], out[0])]
    grids, resolved = [(thinned[0], thinned[1])], True
    for axis in (0, 1):
        for at in (-1.0, 1.0):
            values, enough = axis_samples(scenario, axis, (at,), 4 * density, 9, affordable)
            grids.append((values, np.array([at])) if axis == 0 else (np.array([at]), values))
            resolved &= enough
    # AN vanishes towards Bob and the IRS, in a notch that may be narrower than any spacing.
    grids += [(np.array([notch]), thinned[1]) for notch in _notches(scenario)]
    return grids, resolved


def _thinned(values: Array, factor: float) -> Array:
    count = min(len(values), max(5, int(len(values) / factor)))
    return np.asarray(values[np.linspace(0, len(values) - 1, count).astype(int)])


def _notches(scenario: Scenario) -> list[float]:
    angles = np.array([scenario.bob_angle_deg, scenario.irs_angle_deg])
    angles = np.concatenate([angles, 2 * scenario.alice_axis_deg - angles])
    offsets = (angles - scenario.eve_angle_deg + 180) % 360 - 180
    spread = scenario.eve_angle_spread_deg
    return [float(offset / spread) for offset in offsets if spread and abs(offset) <= spread]


def _peaks(rates: Array) -> Array:
    """Flat indices of the entries that no neighbour on the grid exceeds."""
    padded = np.pad(rates, 1, constant_values=-np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3))
    return np.flatnonzero(rates >= windows.max(axis=(2, 3)))


def best_spots(draw: Draw, sent: Transmission, density: float, count: int, zooms: int) -> Spots:
    """Eve's `count` best local peaks in the region, best first, each refined by zooming in."""
    scenario, any_slip = draw.scenario, takes_any_slip(draw.scenario)

    def rates_at(coordinates: Array) -> Array:
        return eve_rates(draw, sent, region_places(scenario, coordinates), any_slip)[0]

    grids, resolved = _sample_grids(draw, density)
    grids += [(np.array([at]), np.zeros(1)) for at in (0.0, *_notches(scenario))]
    found = []
    for across, out in grids:
        coordinates = grid(across, out)
        rates = rates_at(coordinates)
        gaps = grid(*(np.gradient(v) if len(v) > 1 else np.full(1, 0.01) for v in (across, out)))
        found.append(
            np.column_stack([coordinates, gaps, rates])[_peaks(rates.reshape(len(across), -1))]
        )
    peaks = np.vstack(found)
    peaks = peaks[np.unique(peaks[:, :2].round(9), axis=0, return_index=True)[1]]
    peaks = peaks[np.argsort(-peaks[:, 4], kind="stable")[:count]]
    centres, reach, rates = peaks[:, :2], peaks[:, 2:4] / 2, peaks[:, 4]
    rows = np.arange(len(peaks))
    for _ in range(zooms):
        trials = np.clip(centres[:, None] + reach[:, None] * _STENCIL, -1, 1)
        values = rates_at(trials.reshape(-1, 2)).reshape(len(peaks), -1)
        choice = values.argmax(axis=1)
        moved = values[rows, choice] > rates
        centres = np.where(moved[:, None], trials[rows, choice], centres)
        rates = np.maximum(rates, values[rows, choice])
        reach = reach * np.where(moved, 0.8, 0.45)[:, None]
    best = centres[np.argsort(-rates, kind="stable")]
    return Spots(best, *eve_rates(draw, sent, region_places(scenario, best), any_slip), resolved)
