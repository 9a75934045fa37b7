"""A many-start search by SciPy's L-BFGS, which shares no code with the solvers."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from tests.oracle import Oracle


class Found(NamedTuple):
    """A design, and its R_B - R_E by the oracle's dense formula."""

    rate: float
    beams: np.ndarray
    theta: np.ndarray
    an_beams: np.ndarray | None
    shares: np.ndarray


def _log_det(columns):
    """ln det(I + Z Zᴴ) for a stack of Z, and its slope in Z."""
    total = columns @ columns.conj().swapaxes(1, 2) + np.eye(columns.shape[1])
    return np.linalg.slogdet(total)[1], 2 * np.linalg.solve(total, columns)


class Landscape:
    """R_B - R_E over one real vector: [W F], the power left unused, phases, and log gains.

    `power` is "fixed" (the oracle's shares and null-space AN), "free" (any split of P_s, and no
    AN) or "free-an". A given `theta` is held fixed.
    """

    def __init__(self, oracle, power="fixed", theta=None):
        self.oracle, self.power, self.theta = oracle, power, theta
        h, root = oracle.h, np.sqrt(oracle.snr)
        rows = [h.alice_irs, *(direct for direct, _ in oracle.receivers)]
        heard = np.vstack([block / (np.linalg.norm(block) or 1) for block in rows])
        heard = np.linalg.qr(heard, "r")  # the same row space, without an M × M factor
        # One unheard direction stays, so that a stream with a fixed share can be thrown away.
        self.basis = np.hstack([orth(heard.conj().T, 1e-10), null_space(heard, 1e-10)[:, :1]])
        size, elements = self.basis.shape[1], len(h.alice_irs)
        self.streams = len(oracle.shares) if power == "fixed" else min(size, len(h.alice_bob))
        self.shape = (size, self.streams + size * (power == "free-an"))
        self.feed = root * h.alice_irs @ self.basis
        # Receivers are whitened against their steady noise, and padded to one size.
        steady = oracle.noises(np.zeros(elements), None if power == "fixed" else self.basis[:, :0])
        links = np.zeros((len(steady), max(map(len, steady)), size + elements), complex)
        for link, noise, (direct, from_irs) in zip(links, steady, oracle.receivers, strict=True):
            both = np.hstack([root * direct @ self.basis, from_irs])
            link[: len(noise)] = np.linalg.solve(np.linalg.cholesky(noise), both)
        self.links = links
        self.slack = 2 * size * self.shape[1]
        self.phases = slice(self.slack + 1, self.slack + 1 + elements * (theta is None))
        self.gains = slice(self.phases.stop, self.phases.stop + oracle.active * (theta is None))
        cap_db = oracle.surface.max_gain_db
        self.log_cap = 30.0 if cap_db is None else cap_db * np.log(10) / 20

    def random_point(self, rng):
        x = rng.standard_normal(self.gains.stop)
        x[self.slack] *= 0.1
        x[: self.slack + 1] /= np.sqrt(self.shape[0])
        x[self.phases] = rng.uniform(0, 2 * np.pi, len(x[self.phases]))
        overdrawn = np.log(self.oracle.budget / self.oracle.irs_noise) / 2
        x[self.gains] = min(self.log_cap, overdrawn) - 0.1 * np.abs(x[self.gains])
        return x

    def _sent(self, x):
        """[W F] in the basis, and the function that takes its slope back to x."""
        raw = x[: self.slack].copy().view(complex).reshape(self.shape)
        if self.power == "fixed":
            lengths, sizes = np.linalg.norm(raw, axis=0), np.sqrt(self.oracle.shares)
            unit = raw / lengths

            def back(slope):
                along = unit * (unit.conj() * slope).real.sum(0)
                return np.append(((slope - along) * (sizes / lengths)).view(float), 0.0)

            return unit * sizes, back
        length = np.linalg.norm(x[: self.slack + 1])
        unit = x[: self.slack + 1] / length

        def back(slope):
            flat = np.append(slope.view(float), 0.0)
            return (flat - unit * (unit @ flat)) / length

        return raw / length, back

    def _surface(self, x, incident):
        """θ, and the function that takes its slope back to x and to the incident wave."""
        if self.theta is not None:
            return self.theta, lambda slope: ([], 0.0)
        oracle, active = self.oracle, self.oracle.active
        turn = np.exp(1j * x[self.phases])
        sizes, size_slopes = oracle.surface.amplitude(x[self.phases])
        overdrawn = False
        if active:
            load = np.linalg.norm(incident[:active], axis=1) ** 2 + oracle.irs_noise
            gains = np.exp(x[self.gains])
            used = gains**2 @ load / oracle.budget
            overdrawn = used > 1
            sizes[:active], size_slopes[:active] = gains / np.sqrt(max(used, 1)), 0

        def back(slope):
            turned = slope * turn.conj()
            in_phases = turned.imag * sizes + turned.real * size_slopes
            in_gains, in_incident = (turned.real * sizes)[:active], 0.0
            if overdrawn:
                pull = in_gains.sum() * sizes[:active] ** 2 / oracle.budget
                in_gains = in_gains - pull * load
                in_incident = -np.pad(pull, (0, len(turn) - active))[:, None] * incident
            return np.concatenate([in_phases, in_gains]), in_incident

        return sizes * turn, back

    def loss(self, x, sharpness=400.0, eve_gain=1.0, eve_weight=1.0):
        """Minus the rate and its gradient, with a soft maximum over weakened eavesdroppers."""
        sent, back_to_beams = self._sent(x)
        incident = self.feed @ sent
        theta, back_to_surface = self._surface(x, incident)
        size, columns, active = *self.shape, self.oracle.active
        waves = np.concatenate([sent, theta[:, None] * incident])
        heard = self.links @ waves
        if active:
            hiss = np.sqrt(self.oracle.irs_noise) * self.links[:, :, size : size + active]
            heard = np.concatenate([heard, hiss * theta[:active]], axis=2)
        heard[1:] *= eve_gain
        rates, slopes = _log_det(heard)
        if heard.shape[2] > self.streams:
            noise_rates, noise_slopes = _log_det(heard[:, :, self.streams :])
            rates -= noise_rates
            slopes[:, :, self.streams :] -= noise_slopes
        rates /= np.log(2)
        top = rates[1:].max()
        shares = np.exp(sharpness * (rates[1:] - top))
        total = shares.sum()
        value = rates[0] - eve_weight * (top + np.log(total) / sharpness)
        slopes[1:] *= (-eve_weight * eve_gain / total * shares)[:, None, None]
        in_waves = (self.links.conj().swapaxes(1, 2) @ slopes[:, :, :columns]).sum(0)
        in_theta = (in_waves[size:] * incident.conj()).sum(1)
        if active:
            in_theta[:active] += (hiss.conj() * slopes[:, :, columns:]).sum((0, 1))
        in_surface, in_incident = back_to_surface(in_theta)
        in_incident = in_incident + theta.conj()[:, None] * in_waves[size:]
        in_beams = back_to_beams(in_waves[:size] + self.feed.conj().T @ in_incident)
        return -value, np.concatenate([in_beams, in_surface]) / -np.log(2)

    def climb(self, x, steps, *settings):
        bounds = None
        if gains := len(x[self.gains]):
            bounds = [(None, None)] * (len(x) - gains) + [(None, self.log_cap)] * gains
        options = {"maxiter": steps, "ftol": 1e-8 if steps < 1000 else 1e-13, "gtol": 1e-8}
        return minimize(self.loss, x, settings, "L-BFGS-B", True, bounds=bounds, options=options).x

    def design(self, x):
        sent = self._sent(x)[0]
        theta = self._surface(x, self.feed @ sent)[0]
        weights, an_beams = np.hsplit(self.basis @ sent, [self.streams])
        sizes = np.linalg.norm(weights, axis=0)
        beams = weights / np.where(sizes > 0, sizes, 1)
        parts = beams, theta, None if self.power == "fixed" else an_beams, sizes**2
        return Found(np.subtract(*self.oracle.rates(*parts)), *parts)

    def eve_gains(self):
        """Factors that hold the eavesdroppers' SNR to 10 dB, then 30 dB, and so on."""
        direct, from_irs = np.split(self.links[1:], [self.shape[0]], axis=2)
        reach = np.linalg.norm(direct) + np.linalg.norm(from_irs) * np.linalg.norm(self.feed)
        return [level / reach for level in 10 ** np.arange(0.5, 9) if 3 * level < reach]


def search(oracle, starts, power="fixed", theta=None):
    """The best design from `starts` random points. See Landscape for `power` and `theta`."""
    land, rng = Landscape(oracle, power, theta), np.random.default_rng(7)
    is_crowd = len(oracle.receivers) > 2
    # A strong Eve confines a climb to a narrow valley, so most climbs meet a weaker one first.
    openings = [[(3.0, gain) for gain in land.eve_gains()], [(3.0, 1.0, 0.5)], []]
    points = []
    with threadpool_limits(1):
        for start in range(starts):
            x = land.random_point(rng)
            for settings in openings[start % 3]:
                x = land.climb(x, 60, *settings)
            for sharpness in (3.0, 30.0) if is_crowd else (3.0,):
                x = land.climb(x, 250, sharpness)
            points.append(x)
        points.sort(key=lambda x: -land.design(x).rate)
        for x in points[: 1 + starts // 8]:
            for sharpness in (400.0, 5000.0) if is_crowd else (400.0,):
                x = land.climb(x, 1500, sharpness)
                points.append(x)
    return max(map(land.design, points), key=lambda found: found.rate)


def many_start_rate(scenario, starts, shares=None, theta=None, *, power="fixed", **draw):
    """The best secrecy rate found. `draw` holds the oracle's `channels` or `seed`."""
    return max(0.0, search(Oracle(scenario, shares=shares, **draw), starts, power, theta).rate)
