"""The model written out directly, with dense matrices, to check the product against."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from irsdm_core import Channels, build_channels


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_channels(seed, alice=4, elements=6, bob=2, eve=2, irs=1.0, eve_gain=1.0):
    """Rayleigh links that give an SNR near 10 dB at the default power and noise."""
    rng = np.random.default_rng(seed)
    return Channels(
        alice_irs=1e-3 * irs * gaussian(rng, elements, alice),
        alice_bob=1e-3 * gaussian(rng, bob, alice),
        alice_eve=1e-3 * eve_gain * gaussian(rng, eve, alice),
        irs_bob=0.3 * irs * gaussian(rng, bob, elements),
        irs_eve=0.3 * irs * eve_gain * gaussian(rng, eve, elements),
    )


class Oracle:
    def __init__(self, scenario, channels=None, shares=None, seed=0):
        self.h = h = channels or build_channels(scenario, seed)
        self.snr = 10 ** ((scenario.power_dbm - scenario.noise_dbm) / 10)
        self.amplitudes = np.sqrt(self.snr * np.array(shares or scenario.shares))
        blocks = [block / (np.linalg.norm(block) or 1) for block in (h.alice_irs, h.alice_bob)]
        unheard = null_space(np.vstack(blocks), rcond=1e-9)
        spread = max(unheard.shape[1], 1) if scenario.an_power == "budget" else 1
        jam = h.alice_eve @ unheard
        self.eve_noise = (
            np.eye(len(jam)) + self.snr * scenario.an_share / spread * jam @ jam.conj().T
        )

    def effective(self, theta):
        h, through = self.h, theta[:, None] * self.h.alice_irs
        return h.alice_bob + h.irs_bob @ through, h.alice_eve + h.irs_eve @ through

    def rates(self, beams, theta):
        bob, eve = (channel @ (beams * self.amplitudes) for channel in self.effective(theta))
        at_bob = np.eye(len(bob)) + bob @ bob.conj().T
        at_eve = np.eye(len(eve)) + np.linalg.solve(self.eve_noise, eve @ eve.conj().T)
        return tuple(np.linalg.slogdet(matrix)[1] / np.log(2) for matrix in (at_bob, at_eve))

    def _descent(self, x, fixed_theta):
        h, size = self.h, 2 * self.h.alice_irs.shape[1] * len(self.amplitudes)
        raw = x[:size].copy().view(complex).reshape(-1, len(self.amplitudes))
        lengths = np.linalg.norm(raw, axis=0)
        beams = raw / lengths
        theta = np.exp(1j * x[size:]) if fixed_theta is None else fixed_theta
        weights, value, in_beams, in_phases = beams * self.amplitudes, 0.0, 0.0, 0.0
        noises = (np.eye(len(h.alice_bob)), self.eve_noise)
        parts = zip((1, -1), self.effective(theta), (h.irs_bob, h.irs_eve), noises, strict=True)
        for sign, channel, from_irs, noise in parts:
            heard = channel @ weights
            total = noise + heard @ heard.conj().T
            value += sign * (np.linalg.slogdet(total)[1] - np.linalg.slogdet(noise)[1])
            pull = 2 * sign * np.linalg.solve(total, heard)
            in_beams += channel.conj().T @ pull * self.amplitudes
            in_phases -= (
                theta * ((from_irs.T @ pull.conj()) * (h.alice_irs @ weights)).sum(1)
            ).imag
        in_beams = (in_beams - beams * (beams.conj() * in_beams).real.sum(0)) / lengths
        gradient = np.concatenate([in_beams.view(float).ravel(), in_phases[: len(x) - size]])
        return -value / np.log(2), -gradient / np.log(2)

    def search(self, starts, theta=None, steps=400):
        """The best R_B - R_E that SciPy's L-BFGS reaches from random starts."""
        rng, (elements, antennas) = np.random.default_rng(7), self.h.alice_irs.shape
        best = -np.inf
        for _ in range(starts):
            beams = rng.standard_normal(2 * antennas * len(self.amplitudes))
            x = np.concatenate([beams, rng.uniform(0, 2 * np.pi, elements * (theta is None))])
            options = {"maxiter": steps, "ftol": 1e-12, "maxcor": 25}
            found = minimize(self._descent, x, (theta,), "L-BFGS-B", jac=True, options=options)
            best = max(best, -found.fun)
        return best
