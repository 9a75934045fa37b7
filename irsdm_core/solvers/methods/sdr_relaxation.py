"""Semidefinite relaxation, through cvxpy, of the ratio that one-antenna receivers give.

The ratio is (1 + |gain·v|²) / (1 + max_k |leak_k·v|²). With X in place of v vᴴ, the Charnes-Cooper
substitution makes it a semidefinite program: the denominator is fixed, and the size of X varies.
"""

import signal
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.linalg import eigh

from irsdm_core.model.arrays import Array, adjoint, complex_normal, whitener

_SETTINGS = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iters": 500}
_INTERRUPTED = -5  # SCS's status
_LOUD = 100.0


@dataclass(frozen=True)
class Relaxed:
    """X = root · rootᴴ, strongest column first. No feasible v has a ratio above `bound`."""

    root: Array
    bound: float
    is_accurate: bool

    def candidates(self, rng: np.random.Generator, count: int) -> Array:
        """As columns: the leading direction, and Gaussian draws with covariance X."""
        draws = self.root @ complex_normal(rng, self.root.shape[1], count)
        return np.hstack([self.root[:, :1], draws])


def ratios(gain: Array, leaks: Array, columns: Array) -> Array:
    return np.asarray(
        (1 + abs(gain @ columns) ** 2) / (1 + (abs(leaks @ columns) ** 2).max(axis=0))
    )


def relax(gain: Array, leaks: Array, current: Array, equal_moduli: bool) -> Relaxed | None:
    """Over unit vectors v, or those whose entries have equal moduli. None if SCS gives up."""
    now = 1 + (abs(leaks @ current) ** 2).max()
    found = []
    # The best denominator is near the current one, unless a loud Eve can be nulled.
    for level in (now, 1.0, np.sqrt(now)) if now > _LOUD else (now,):
        if (relaxed := _solve(gain, leaks, level, equal_moduli)) is not None:
            found.append(relaxed)
            if relaxed.is_accurate:
                break
    return min(found, key=lambda relaxed: relaxed.bound, default=None)


def _solve(gain: Array, leaks: Array, level: float, equal_moduli: bool) -> Relaxed | None:
    size = len(gain)
    # X = shrink · Z · shrinkᴴ, which makes a denominator near `level` of order 1 at any SNR.
    shrink = adjoint(whitener(adjoint(leaks) / np.sqrt(level)))
    power = adjoint(shrink) @ shrink
    wanted = power + _outer(gain @ shrink)
    heard = np.array([(power + _outer(leak @ shrink)) / level for leak in leaks])
    scale = np.linalg.norm(wanted, 2)
    moduli = np.array([_outer(row) for row in shrink]) if equal_moduli else power[None]

    # A real symmetric matrix of twice the size stands for Z, whose trace is then near `size`.
    lifted, modulus = cp.Variable((2 * size, 2 * size), PSD=True), cp.Variable()
    entries = cp.vec(lifted, order="C")
    limits = _real_rows(heard) @ entries <= size
    equal = _real_rows(moduli) @ entries == modulus
    goal = cp.Maximize(_real_rows(wanted[None] / scale)[0] @ entries)
    program = cp.Problem(goal, [limits, equal])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a rough answer is judged by its candidates' ratios
        try:
            _run_scs(program)
        except cp.SolverError:
            return None
    if lifted.value is None:
        return None
    values, vectors = np.linalg.eigh(lifted.value)
    if not values[-1] > 0:
        return None
    halves = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    root = shrink @ (halves[:size] + 1j * halves[size:])

    # Weak duality holds for any multipliers, so the bound does not rest on the solver's accuracy.
    mix = np.maximum(np.ravel(limits.dual_value), 1e-12)
    prices = np.ravel(equal.dual_value) - np.mean(equal.dual_value)
    above = wanted / scale - np.tensordot(prices, moduli, 1)
    try:
        top = eigh(above, np.tensordot(mix / mix.sum(), heard, 1), eigvals_only=True)[-1]
    except np.linalg.LinAlgError:
        top = np.inf
    return Relaxed(root, float(top * scale / level), program.status == cp.OPTIMAL)


def _run_scs(program: cp.Problem) -> None:
    """SCS keeps Ctrl-C to itself, and cvxpy would call that a failure. So hand the signal back to
    the process, and solve again if that carries on."""
    data, chain, inverse = program.get_problem_data(cp.SCS)
    while True:
        answer = chain.solve_via_data(program, data, solver_opts=dict(_SETTINGS))
        if answer["info"]["status_val"] != _INTERRUPTED:
            break
        signal.raise_signal(signal.SIGINT)
    program.unpack_results(answer, chain, inverse)


def _outer(row: Array) -> Array:
    return np.outer(row.conj(), row)


def _real_rows(forms: Array) -> Array:
    """Each Hermitian form vᴴ A v as a row that acts on the entries of [Re v; Im v] squared."""
    real = np.block([[forms.real, -forms.imag], [forms.imag, forms.real]])
    return real.reshape(len(forms), -1)
