"""The model written out directly, with dense matrices, to check the product against."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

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


def watts(dbm):
    return 10 ** (dbm / 10 - 3)


@dataclass(frozen=True)
class Surface:
    """Ideal by default, lossy if `min_amplitude` < 1, and active or hybrid with `power_dbm`."""

    min_amplitude: float = 1.0
    steepness: float = 1.6
    offset_deg: float = 77.4
    power_dbm: float | None = None
    noise_dbm: float | None = None
    max_gain_db: float | None = None
    active_elements: int | None = None

    def amplitude(self, phases):
        """A passive element's β(φ), and its derivative."""
        if self.min_amplitude == 1:
            return np.ones(len(phases)), np.zeros(len(phases))
        angle, depth = phases - np.radians(self.offset_deg), 1 - self.min_amplitude
        base = np.maximum((np.sin(angle) + 1) / 2, 1e-300)
        slope = depth * self.steepness * base ** (self.steepness - 1) * np.cos(angle) / 2
        return depth * base**self.steepness + self.min_amplitude, slope


IDEAL = Surface()


def surface_in(scenario):
    names = "min_amplitude amplitude_steepness amplitude_offset_deg power_dbm noise_dbm max_gain_db"
    return Surface(*(getattr(scenario, f"irs_{n}") for n in [*names.split(), "active_elements"]))


class Oracle:
    """Rates of a draw. `an_beams=None` is the scenario's null-space AN; a matrix is free AN."""

    def __init__(
        self, scenario, channels=None, shares=None, seed=0, surface=None, eve_noise_dbm=None
    ):
        surface = surface or surface_in(scenario)
        eve_noise_dbm = scenario.eve_noise_dbm if eve_noise_dbm is None else eve_noise_dbm
        self.h = h = channels or build_channels(scenario, seed)
        self.surface, self.shares = surface, np.array(shares or scenario.shares)
        self.receivers = [
            (h.alice_bob, h.irs_bob),
            (h.alice_eve, h.irs_eve),
            *h.other_eves,
        ]

        def over_noise(dbm):
            return 1.0 if dbm is None else watts(dbm) / watts(scenario.noise_dbm)

        # Every power is in units of Bob's noise.
        self.snr, self.irs_noise = over_noise(scenario.power_dbm), over_noise(surface.noise_dbm)
        self.budget = over_noise(surface.power_dbm)
        self.floors = [1.0] + [over_noise(eve_noise_dbm)] * (len(self.receivers) - 1)
        self.amplitudes = np.sqrt(self.snr * self.shares)
        self.active = 0
        if surface.power_dbm is not None:
            count = surface.active_elements
            self.active = len(h.alice_irs) if count is None else count
        blocks = [block / (np.linalg.norm(block) or 1) for block in (h.alice_irs, h.alice_bob)]
        unheard = null_space(np.linalg.qr(np.vstack(blocks), "r"), rcond=1e-9)
        spread = max(unheard.shape[1], 1) if scenario.an_power == "budget" else 1
        self.null_space_an = np.sqrt(scenario.an_share / spread) * unheard
        self.eve_noise = self.noises(np.zeros(len(h.alice_irs)))[1]

    def channels(self, theta):
        """H_k of Bob, and then of each eavesdropper."""
        through = theta[:, None] * self.h.alice_irs
        return [direct + from_irs @ through for direct, from_irs in self.receivers]

    def effective(self, theta):
        return tuple(self.channels(theta)[:2])

    def noises(self, theta, an_beams=None):
        """C_k of Bob, and then of each eavesdropper."""
        an_beams = self.null_space_an if an_beams is None else an_beams
        gains = np.abs(theta) ** 2 * (np.arange(len(theta)) < self.active)
        parts = zip(self.floors, self.channels(theta), self.receivers, strict=True)
        return [
            floor * np.eye(len(channel))
            + self.snr * (channel @ an_beams) @ (channel @ an_beams).conj().T
            + self.irs_noise * (from_irs * gains) @ from_irs.conj().T
            for floor, channel, (_, from_irs) in parts
        ]

    def every_rate(self, beams, theta, an_beams=None, shares=None):
        """R_k of Bob, and then of each eavesdropper."""
        weights = beams * np.sqrt(self.snr * np.array(self.shares if shares is None else shares))
        rates = []
        for channel, noise in zip(self.channels(theta), self.noises(theta, an_beams), strict=True):
            heard = channel @ weights
            matrix = np.eye(len(heard)) + np.linalg.solve(noise, heard @ heard.conj().T)
            rates.append(np.linalg.slogdet(matrix)[1] / np.log(2))
        return rates

    def rates(self, beams, theta, an_beams=None, shares=None):
        """Bob's rate, and the strongest eavesdropper's."""
        bob, *eves = self.every_rate(beams, theta, an_beams, shares)
        return bob, max(eves)

    def budget_used(self, sent, theta):
        """The amplifiers' output over P_I, where `sent` is [W F] in shares of P_s."""
        incident = self.snr * np.linalg.norm(self.h.alice_irs @ sent, axis=1) ** 2
        return (
            np.sum((np.abs(theta) ** 2 * (incident + self.irs_noise))[: self.active]) / self.budget
        )


def margin_with_eve_moved(scenario, result, distance, angle, slips=None, seed=None):
    """R_B - R_E once Eve has walked there, each of her hops having turned by exp(-2πj Δd / λ).

    With `slips`, the lowest over those phases between her two hops instead.
    """
    moved = scenario.replace(
        eve_distance_m=distance, eve_angle_deg=angle, eve_distance_spread_m=0, other_eves=()
    )
    matrices = build_channels(moved, result.seed if seed is None else seed).matrices()
    factors = []
    for node in ("alice", "irs"):
        before, after = (math.dist(s.position(node), s.position("eve")) for s in (scenario, moved))
        factors.append(np.exp(-2j * np.pi * (after - before) * scenario.carrier_hz / 299_792_458))
    margins = []
    for direct, reflected in [factors] if slips is None else [(1, np.exp(1j * s)) for s in slips]:
        turned = {
            "alice_eve": direct * matrices["alice_eve"],
            "irs_eve": reflected * matrices["irs_eve"],
        }
        oracle = Oracle(moved, Channels(**matrices | turned))
        bob, eve = oracle.rates(result.beams, result.theta, result.an_beams, result.stream_shares)
        margins.append(bob - eve)
    return min(margins)
