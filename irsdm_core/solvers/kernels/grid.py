"""The one sweep over discrete phases, with the beams held."""

import numpy as np

from irsdm_core.compiler import borrowed, compiled
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.layout import Aim, Decodings, Plain
from irsdm_core.solvers.kernels.rates import new_tally, score


@compiled
def sweep(
    table: Plain, aim: Plain, sharpness: float, power: float, heard: Array, lit: Array,
    cascade: Array, theta: Array, choices: Array, elements: int, slack: Array,
) -> Array:  # fmt: skip
    """Coordinate search: move each element to its best other choice, until no move gains.

    `lit` (coefficients × columns) is the wave that meets each coefficient, and `cascade`
    (coefficients × rows) its way on. `choices` is options × coefficients; element m has the
    coefficients m, m + elements, and so on. `slack` is passes × elements: in those first passes a
    move may lose that much, which makes the search an annealing.

    Returns each element's option in the best setting seen, or -1 where it has not moved.
    """
    table, aim = borrowed((Decodings(*table), Aim(*aim)))
    picks, best_picks = np.full(elements, -1), np.full(elements, -1)
    copies = theta.copy(), heard.copy(), heard.copy(), heard.copy()
    owned = copies, new_tally(table, 1), np.empty((0, 0, 0), np.complex128), best_picks
    (theta, heard, trial, kept), tally, no_gradients, best_picks = borrowed(owned)
    value = best = -np.inf
    unmoved = 0  # elements in a row, once there is no slack
    for passes in range(len(slack) + 50):
        for element in range(elements):
            chosen, chosen_value = -1, -np.inf
            # The setting as it stands is scored once, as option -1.
            for option in range(-1 if value == -np.inf else 0, len(choices)):
                distance = 0.0
                for column in range(lit.shape[1]):
                    for row in range(heard.shape[1]):
                        trial[column, row] = heard[column, row]
                for at in range(element, len(theta) if option >= 0 else 0, elements):
                    change = choices[option, at] - theta[at]
                    distance += abs(change.real) + abs(change.imag)
                    for column in range(lit.shape[1]):
                        sent = change * lit[at, column]
                        for row in range(heard.shape[1]):
                            trial[column, row] += sent * cascade[at, row]
                if option >= 0 and distance < 1e-9:
                    continue
                found = score(table, aim, sharpness, trial, power, tally, no_gradients)[0]
                if option < 0:
                    value = best = found
                elif found > chosen_value:
                    chosen, chosen_value, kept, trial = option, found, trial, kept
            if chosen_value > value - (slack[passes, element] if passes < len(slack) else -1e-12):
                for at in range(element, len(theta), elements):
                    theta[at] = choices[chosen, at]
                heard, kept = kept, heard
                picks[element], value, unmoved = chosen, chosen_value, 0
            unmoved += passes >= len(slack)
            if unmoved == elements:
                break
        if value > best:
            best = value
            for element in range(elements):
                best_picks[element] = picks[element]
        if unmoved == elements:
            break
    return owned[-1]
