"""What a solver knows of the channels: an estimate of each, and how far off it may be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, complex_normal, total_power
from irsdm_core.model.channel import fading, randomness
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.links import LINKS, links_to
from irsdm_core.model.channel.network import Hop, Law, network_of
from irsdm_core.model.channel.propagation import build_hop
from irsdm_core.model.scenario.scenario import Scenario


class Doubt(NamedTuple):
    """Given its estimate, a link is `trust` × that, plus random entries of this `spread`.

    `error` is the amplitude of the error in each entry of the estimate. The entries are
    independent, unless they follow the laws of `hops`, side by side.
    """

    trust: float
    spread: Array | float
    error: float = 0.0
    hops: Sequence[Hop] = ()

    def sample(self, estimate: Array, rng: np.random.Generator, count: int) -> Array:
        if any(hop.law != Law() for hop in self.hops):
            parts = np.concatenate([fading.unknown_parts(hop, rng, count) for hop in self.hops], -1)
        else:
            parts = complex_normal(rng, count, *estimate.shape)
        return np.asarray(self.trust * estimate + self.spread * parts)


class Knowledge(NamedTuple):
    """`doubts` holds only the links that are not known exactly."""

    estimate: Channels
    doubts: dict[str, Doubt]


def csi_errors(scenario: Scenario) -> dict[str, float]:
    return {link: getattr(scenario, f"{link}_csi_error") for link in LINKS}


def is_exact(scenario: Scenario) -> bool:
    return scenario.eve_knowledge == "exact" and not any(csi_errors(scenario).values())


def check_knowledge(scenario: Scenario, has_geometry: bool) -> None:
    if scenario.eve_knowledge == "statistical" and not has_geometry:
        raise InputError(
            "eve_knowledge=statistical needs Eve's fading law, and given channels have none. "
            "Use alice_eve_csi_error and irs_eve_csi_error instead."
        )


def knowledge_of(scenario: Scenario, truth: Channels, seed: int) -> Knowledge:
    errors, matrices, doubts = csi_errors(scenario), truth.all_matrices(), {}
    named = [("alice_irs", "alice_irs", 0)]
    for receiver in ("bob", "eve"):
        for at, links in enumerate(truth.links_of(receiver)):
            named += [(*pair, at) for pair in zip(links, links_to(receiver), strict=True)]
    for link, kind, number in named:
        if error := errors[kind]:
            matrix, stream = matrices[link], (LINKS.index(kind), number)
            off = randomness.estimation_error(seed, stream, matrix.shape, kind == "alice_irs")
            matrices[link] = matrix + math.sqrt(error * total_power(matrix) / matrix.size) * off
            doubts[link] = _after_estimating(matrices[link], error)
    if scenario.eve_knowledge == "statistical":
        network = network_of(scenario)
        for number, eve in enumerate(network.eves):
            reflected = [one.eves[number].reflected for one in network.by_surface]
            for hops in ([eve.direct], reflected):
                if (name := hops[0].name) in matrices and hops[0].rician_k is not None:
                    matrices[name], doubts[name] = _fading_law(hops, hops[0].rician_k, seed)
    return Knowledge(Channels.trusted(matrices, truth.behind), doubts)


def _after_estimating(estimate: Array, error: float) -> Doubt:
    """The law of H given Ĥ = H + Δ, for Gaussian H whose power is inferred from Ĥ alone."""
    trust = 1 / (1 + error)
    amplitude = math.sqrt(error * total_power(estimate) / estimate.size)
    return Doubt(trust, trust * amplitude, math.sqrt(trust) * amplitude)


def _fading_law(hops: list[Hop], k_factor: float, seed: int) -> tuple[Array, Doubt]:
    """Of a link that is these hops side by side."""
    sight = np.hstack([build_hop(hop._replace(rician_k=None), 0).matrices()[0] for hop in hops])
    gains = np.repeat(
        [hop.loss.amplitude(np.array(hop.length)) for hop in hops], hops[0].source.array.size
    )
    mean, spread = math.sqrt(k_factor / (k_factor + 1)) * sight, gains / math.sqrt(k_factor + 1)
    if hops[0].law.twin:
        mean = mean + spread * np.hstack([fading.known_part(hop, seed) for hop in hops])
    return mean, Doubt(1.0, spread, hops=hops)
