"""Search over discrete phases, with the beams fixed."""

import numpy as np

from irsdm_core.compiler import compiled
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.objective import Packed, an_attenuation, scaled_beams
from irsdm_core.solvers.kernels.products import times, times_transposed
from irsdm_core.solvers.kernels.rates import fill_rates, margin, workspace


@compiled
def sweep_grid(
    packed: Packed, beams: Array, theta: Array, grids: Array, first_few: int, slack: Array
) -> Array:
    """Coordinate search: move each element to its best other phase, until no move gains.

    The `first_few` elements choose from the first row of `grids`, and the rest from the second.
    `slack` is passes × M. In those first passes a move may lose that many bits, which makes the
    search an annealing. Returns the best θ seen.
    """
    streams, rows, elements = beams.shape[0], packed.direct.shape[0], len(theta)
    weights, _ = scaled_beams(packed, beams)
    attenuation = an_attenuation(packed, weights)
    lit = times(times_transposed(weights, packed.feed), packed.incident)
    heard = times(packed.mix, packed.reflect)
    signals = times_transposed(weights, packed.direct)
    for stream in range(streams):
        for row in range(rows):
            for element in range(elements):
                signals[stream, row] += heard[row, element] * theta[element] * lit[stream, element]
    theta, best_theta, trial = theta.copy(), theta.copy(), signals.copy()
    work, rates = workspace(signals), np.empty(len(packed.bounds) - 1)
    no_slope = np.empty((0, 0), np.complex128)
    value = best = -np.inf
    for sweep in range(len(slack) + 50):
        moved = False
        for element in range(elements):
            loss = slack[sweep, element] if sweep < len(slack) else -1e-12
            chosen, chosen_value = theta[element], -np.inf
            for phase in grids[0 if element < first_few else 1]:
                change = phase - theta[element]
                stays = abs(change.real) + abs(change.imag) < 1e-9
                if stays and value > -np.inf:
                    continue
                for stream in range(streams):
                    for row in range(rows):
                        move = heard[row, element] * change * lit[stream, element]
                        trial[stream, row] = attenuation[row] * (signals[stream, row] + move)
                fill_rates(trial, len(packed.amplitudes), packed.bounds, work, rates, no_slope)
                rate = margin(rates, packed.sharpness)
                if stays:
                    value = best = rate
                elif rate > chosen_value:
                    chosen, chosen_value = phase, rate
            if chosen_value > value - loss:
                change = chosen - theta[element]
                for stream in range(streams):
                    for row in range(rows):
                        signals[stream, row] += heard[row, element] * change * lit[stream, element]
                theta[element], value, moved = chosen, chosen_value, True
        if value > best:
            best, best_theta = value, theta.copy()
        if not moved and sweep >= len(slack):
            break
    return best_theta
