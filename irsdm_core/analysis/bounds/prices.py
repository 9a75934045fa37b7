"""Multipliers for any channels: a price on what each element sends, and C and Φ to remove Eve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from irsdm_core.analysis.bounds.wiretap import Wiretap
from irsdm_core.model.arrays import Array, adjoint, water_fill, whitener

_STEPS = 250
_NORM_ORDERS = (20.0, 400.0, 400.0)  # of the smooth stand-in for T's largest eigenvalue


class Removal(NamedTuple):
    """U in nats for one pair of channels, and its gradients."""

    value: float
    in_c: Array
    in_x: Array
    white: Array  # N^(-1/2)
    worth: Array  # K, with dU = tr(Kᴴ K d(D Dᴴ))


def contraction(x: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Φ = X (I + XᴴX)^(-1/2), and the map that takes a gradient in Φ to that in X."""
    squares, axes = np.linalg.eigh(adjoint(x) @ x)
    roots = np.sqrt(1 + np.maximum(squares, 0))
    shrink = axes / roots @ adjoint(axes)

    def back(gradient: Array) -> Array:
        turned = adjoint(axes) @ adjoint(x) @ gradient @ axes
        inner = (
            axes @ (turned / (-np.outer(roots, roots) * np.add.outer(roots, roots))) @ adjoint(axes)
        )
        return np.asarray(gradient @ shrink + x @ (inner + adjoint(inner)))

    return x @ shrink, back


def _remove(link: Wiretap, bob: Array, eve: Array, c: Array, x: Array) -> Removal:
    phi, back = contraction(x)
    inverse = np.eye(len(x)) + x @ adjoint(x)  # of I - ΦΦᴴ
    noise = np.linalg.inv(inverse) + (c - phi) @ adjoint(c - phi)
    white = np.linalg.inv(np.linalg.cholesky(noise))
    left, sizes, right = np.linalg.svd(white @ (bob - c @ eve), full_matrices=False)
    powers = np.zeros(len(sizes))
    powers[: link.modes] = water_fill(sizes[: link.modes] ** 2 + 1e-200, link.power)
    filled = powers / (1 + powers * sizes**2)
    heard = adjoint(white) @ left
    total = adjoint(white) @ white - (heard * (filled * sizes**2)) @ adjoint(
        heard
    )  # (N + D Q Dᴴ)⁻¹
    value = np.log1p(powers * sizes**2).sum() + np.linalg.slogdet(noise @ inverse)[1]
    in_c = total @ (c - phi) - (heard * (filled * sizes)) @ (right @ adjoint(eve))
    in_x = back(inverse @ phi - total @ c)
    return Removal(float(value), 2 * in_c, 2 * in_x, white, adjoint(heard * np.sqrt(filled)))


class _Coordinates:
    """C and X as one real vector, scaled by how much Bob and Eve hear."""

    def __init__(self, link: Wiretap, bob: Array, eve: Array, c: Array, x: Array) -> None:
        amplitude = np.sqrt(link.power / 2)
        self.left = np.linalg.inv(whitener(amplitude * (bob - c @ eve)))
        self.right, self.c = whitener(amplitude * eve), c
        self.origin = np.concatenate([np.zeros(2 * c.size), x.astype(complex).view(float).ravel()])

    def unpack(self, point: Array) -> tuple[Array, Array]:
        step, x = point[: len(self.origin)].copy().view(complex).reshape(2, *self.c.shape)
        return self.c + self.left @ step @ self.right, x

    def gradient(self, found: Removal) -> Array:
        in_step = adjoint(self.left) @ found.in_c @ adjoint(self.right)
        return np.array([in_step, found.in_x]).view(float).ravel()


def _lowest(function: Callable[[Array], tuple[float, Array]], start: Array) -> Array:
    def guarded(point: Array) -> tuple[float, Array]:
        try:
            return function(point)
        except np.linalg.LinAlgError:  # a line search went too far for double precision
            return 1e6, np.zeros(len(point))

    options = {"maxiter": _STEPS, "ftol": 1e-9, "maxcor": 20}
    return np.asarray(minimize(guarded, start, method="L-BFGS-B", jac=True, options=options).x)


def remove_eve(link: Wiretap, theta: Array) -> tuple[Array, Array]:
    """The C and X that give the least U at this θ."""
    blocks = theta.reshape(-1, link.group, link.group)
    lit = (blocks @ link.feed.reshape(len(blocks), link.group, -1)).reshape(link.feed.shape)
    bob, eve = (
        link.bob_direct + link.bob_reflected @ lit,
        link.eve_direct + link.eve_reflected @ lit,
    )
    c = x = np.zeros((len(bob), len(eve)), complex)
    for _ in range(3):
        frame = _Coordinates(link, bob, eve, c, x)

        def value(point: Array, frame: _Coordinates = frame) -> tuple[float, Array]:
            found = _remove(link, bob, eve, *frame.unpack(point))
            return found.value, frame.gradient(found)

        c, x = frame.unpack(_lowest(value, frame.origin))
    return c, x


def pooled(link: Wiretap, values: Array) -> Array:
    """Sums over what shares one price: a group, or the two sides of an element."""
    prices = len(link.feed) // (link.sides * link.group)
    return np.asarray(values.reshape(link.sides, prices, -1).sum(axis=(0, 2)))


class _Priced(NamedTuple):
    prices: Array  # for each row of the feed
    room: Array  # (I - T)⁻¹
    bob: Array
    eve: Array
    shares: Array  # each price's share in the norm of T
    used: float  # that norm


def _priced(link: Wiretap, logs: Array, order: float) -> _Priced:
    """`logs` holds the prices' logarithms up to a common term, then the logit of T's norm."""
    prices, used = (
        np.exp(np.maximum(logs[:-1] - logs[:-1].max(), -60)),
        float(expit(np.clip(logs[-1], -40, 22))),
    )
    prices = np.tile(np.repeat(prices, link.group), link.sides)
    loads, axes = np.linalg.eigh((adjoint(link.feed) * prices) @ link.feed / link.sides)
    top = max(loads[-1], 1e-150)
    weights = np.maximum(loads / top, 1e-300) ** (order - 1)
    total = max(weights @ loads / top, 1.0)
    shares = pooled(link, prices * (np.abs(link.feed @ axes) ** 2 @ weights))
    shares /= total * top * link.sides
    scale = used / (top * total ** (1 / order))
    widen, prices = axes / np.sqrt(1 - scale * loads), scale * prices
    pairs = (link.bob_direct, link.bob_reflected), (link.eve_direct, link.eve_reflected)
    bob, eve = (np.hstack([direct @ widen, by_irs / np.sqrt(prices)]) for direct, by_irs in pairs)
    return _Priced(prices, widen @ adjoint(widen), bob, eve, shares, used)


def search_prices(link: Wiretap, guess: Array, c: Array, x: Array) -> dict[str, Array]:
    """L-BFGS from prices in proportion to `guess`. One step is linear in M."""
    logs = np.append(np.log(guess + 1e-9 * guess.max() + 1e-300), 0.0)
    stride = np.append(np.full(len(guess), np.sqrt(len(guess))), 1.0)

    def at_level(level: float) -> float:
        return _remove(
            link, *_priced(link, np.append(logs[:-1], level), _NORM_ORDERS[0])[2:4], c, x
        ).value

    logs[-1] = min(np.arange(-12.0, 13), key=at_level)
    for order in _NORM_ORDERS:
        frame = _Coordinates(link, *_priced(link, logs, order)[2:4], c, x)

        def value(
            point: Array, frame: _Coordinates = frame, order: float = order
        ) -> tuple[float, Array]:
            priced, (c, x) = (
                _priced(link, stride * point[-len(stride) :], order),
                frame.unpack(point),
            )
            found = _remove(link, priced.bob, priced.eve, c, x)
            direct = found.worth @ (link.bob_direct - c @ link.eve_direct) @ priced.room
            by_irs = found.worth @ (link.bob_reflected - c @ link.eve_reflected)
            in_logs = (np.abs(direct @ adjoint(link.feed)) ** 2).sum(axis=0) * priced.prices
            in_logs = in_logs / link.sides - (np.abs(by_irs) ** 2).sum(axis=0) / priced.prices
            in_logs = pooled(link, in_logs)
            common = in_logs.sum()
            in_logs = np.append(in_logs - common * priced.shares, common * (1 - priced.used))
            return found.value, np.concatenate([frame.gradient(found), stride * in_logs])

        point = _lowest(value, np.concatenate([frame.origin, logs / stride]))
        (c, x), logs = frame.unpack(point), stride * point[-len(stride) :]
    prices = _priced(link, logs, order).prices[:: link.group][: len(guess)]
    return {"prices": prices, "c": c, "phi": contraction(x)[0]}


def without_eve(link: Wiretap, c: Array, x: Array) -> tuple[Wiretap, float]:
    """The link that is left once Eve is removed, and the bits that removing her costs."""
    white = _remove(link, link.bob_direct, link.eve_direct, c, x).white
    cost = np.linalg.slogdet(np.eye(len(x)) + x @ adjoint(x))[1] - 2 * np.linalg.slogdet(white)[1]
    left = link._replace(
        bob_direct=white @ (link.bob_direct - c @ link.eve_direct),
        bob_reflected=white @ (link.bob_reflected - c @ link.eve_reflected),
        eve_direct=0 * link.eve_direct,
        eve_reflected=0 * link.eve_reflected,
    )
    return left, float(cost / np.log(2))
