"""NSP's beam subproblem as the paper solves it: Dinkelbach, linearised, through cvxpy."""

import warnings

import cvxpy as cp
import numpy as np

from irsdm_core.model.arrays import Array, adjoint, whitener

_MAX_ROUNDS = 50
_TOLERANCE = 1e-9


def convex_direction(gain: Array, leak: Array, current: Array) -> Array:
    """Raise wᴴAw / wᴴBw, with A = I + gainᴴ·gain and B = I + leakᴴ·leak, over unit w.

    Each round maximises 2 Re(w̃ᴴAw) - ν wᴴBw over |w| ≤ 1, where ν is the ratio at w̃, and then
    rescales w to unit norm.
    """

    def quadratic(matrix: Array, w: Array) -> float:
        return float(1 + np.linalg.norm(matrix @ w) ** 2)

    def ratio(w: Array) -> float:
        return quadratic(gain, w) / quadratic(leak, w)

    # With w = size · shrink · u, B becomes I and the data stay near 1 at any SNR.
    shrink = adjoint(whitener(adjoint(leak)))
    scaled = cp.Variable(len(current), complex=True)
    slope = cp.Parameter(len(current), complex=True)
    radius = cp.Parameter(nonneg=True)
    program = cp.Problem(
        cp.Maximize(2 * cp.real(slope @ scaled) - cp.sum_squares(scaled)),
        [cp.norm(shrink @ scaled) <= radius],
    )
    for _ in range(_MAX_ROUNDS):
        size = np.sqrt(quadratic(leak, current))
        tangent = current + adjoint(gain) @ (gain @ current)
        slope.value = tangent.conj() @ shrink / (ratio(current) * size)
        radius.value = 1 / size
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an inaccurate answer is judged by its ratio below
            try:
                program.solve(solver=cp.CLARABEL)
            except cp.SolverError:
                break
        if scaled.value is None or not scaled.value.any():
            break
        trial = shrink @ scaled.value
        trial /= np.linalg.norm(trial)
        gained = ratio(trial) / ratio(current) - 1
        if gained > 0:
            current = trial
        if gained <= _TOLERANCE:
            break
    return current
