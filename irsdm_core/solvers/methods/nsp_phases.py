"""NSP's phase step: Dinkelbach's method, with the closed-form majorisation update."""

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, factorise

_MAX_CYCLES = 400


class _Ratio:
    """(1 + |to_bob·θ|²) / (1 + |to_eve·θ|²), and the update that never lowers it."""

    def __init__(self, to_bob: Array, to_eve: Array) -> None:
        bob, eve = factorise(to_bob), factorise(to_eve)
        self.rows = np.vstack([f.singular_values[:, None] * f.right for f in (bob, eve)])
        self.columns = adjoint(self.rows)
        self.is_bob = np.arange(len(self.rows)) < bob.rank
        # With rowsᴴ = QR, Ψ's low-rank part has the eigenvalues of the small R·diag(signs)·Rᴴ.
        self.triangle = np.asarray(np.linalg.qr(self.columns, mode="r"))

    def __call__(self, theta: Array) -> float:
        powers = np.abs(self.rows @ theta) ** 2
        return float((1 + powers[self.is_bob].sum()) / (1 + powers[~self.is_bob].sum()))

    def update(self, theta: Array, ratio: float) -> Array:
        """θ ← exp(j arg((λ_max(Ψ) I - Ψ) θ)), with Dinkelbach's μ = 1 / ratio in Ψ."""
        signs = np.where(self.is_bob, -1 / ratio, 1.0)
        largest = np.linalg.eigvalsh((self.triangle * signs) @ adjoint(self.triangle))[-1]
        pull = max(largest, 0.0) * theta - self.columns @ (signs * (self.rows @ theta))
        length = np.abs(pull)
        return np.asarray(np.divide(pull, length, out=theta.copy(), where=length > 1e-300))


def maximise_ratio(to_bob: Array, to_eve: Array, theta: Array, tolerance: float) -> Array:
    """Raise the ratio over unit-modulus θ.

    Majorisation crawls once Eve is nulled, so each pair of updates is extrapolated (SQUAREM),
    and the leap is kept only if it gains.
    """
    ratio = _Ratio(to_bob, to_eve)
    if len(ratio.rows) == 0:
        return theta
    value, slow_cycles = ratio(theta), 0
    for _ in range(_MAX_CYCLES):
        once = ratio.update(theta, value)
        twice = ratio.update(once, value)
        first, second = np.angle(once * theta.conj()), np.angle(twice * once.conj())
        bend = second - first
        reach = np.linalg.norm(first) / max(float(np.linalg.norm(bend)), 1e-300)
        reach = min(reach, 0.25 / max(np.abs(first).max(), 1e-12))
        best, best_value = twice, ratio(twice)
        while reach > 1.5:
            leap = theta * np.exp(1j * (2 * reach * first + reach**2 * bend))
            leap = ratio.update(ratio.update(leap, value), value)
            if (leap_value := ratio(leap)) > best_value:
                best, best_value = leap, leap_value
                break
            reach /= 4
        if not best_value > value:
            break
        slow = np.log(best_value / value) <= tolerance * abs(np.log(best_value))
        theta, value, slow_cycles = best, best_value, slow_cycles + 1 if slow else 0
        if slow_cycles == 3:
            break
    return theta
