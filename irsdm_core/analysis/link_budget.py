"""Where the power goes."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array, total_power
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.links import ends_of, node_label, numbered
from irsdm_core.model.signal.transmission import Transmission


@dataclass(frozen=True)
class PathBudget:
    """`loss_db` is from one antenna to one antenna, by one element if reflected. `snr_db` is the
    streams' power over the receiver's noise, summed over its antennas; `an_db` is AN's, and
    `amplifier_noise_db` that of an active surface's noise. A Bob's SNR counts his own streams, and
    `interference_db` the other Bobs'. An eavesdropper's counts them all."""

    path: str
    length_m: float | None
    loss_db: float
    snr_db: float
    an_db: float = -math.inf
    amplifier_noise_db: float = -math.inf
    interference_db: float = -math.inf


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def path_budgets(draw: Draw, sent: Transmission) -> list[PathBudget]:
    """The direct path and the one by each surface, to each Bob and to each eavesdropper."""
    wave, physical = sent.waveform, draw.physical.all_matrices()
    matrices, owners = draw.channels.all_matrices(), np.array(sent.stream_bobs)
    sides = draw.by_side(draw.medium.reradiated(wave))
    amplified = draw.surface.noise * wave.theta[: len(draw.surface.noise)]
    surfaces = len(draw.network.by_surface) if draw.has_geometry else 1
    listeners = draw.channels.links_of("bob") + draw.channels.links_of("eve")[: draw.eve_count]
    budgets: list[PathBudget] = []

    def add(stops: list[str], gain: float, heard: Array, jamming: float, hiss: float) -> None:
        """`heard` has a column for each stream, then those of free AN."""
        streams, noise = np.split(heard, [len(owners)], axis=1)
        length = None
        if draw.has_geometry:
            places = [draw.network.nodes[name].position for name in stops]
            length = sum(map(math.dist, places, places[1:]))
        powers = (
            total_power(streams[:, is_wanted]),
            total_power(noise) + jamming,
            hiss,
            total_power(streams[:, ~is_wanted]),
        )
        path = " → ".join(map(node_label, stops))
        budgets.append(PathBudget(path, length, -decibels(gain), *map(decibels, powers)))

    for at, (direct, reflected) in enumerate(listeners):
        target, is_eve = ends_of(direct).target, at >= draw.bob_count
        is_wanted = (owners == at) | is_eve
        jamming = wave.null_amplitude**2 * total_power(draw.jamming(matrices[direct])) * is_eve
        heard = matrices[direct] @ wave.columns
        add(["alice", target], _mean_power(physical[direct]), heard, jamming, 0.0)
        behind = draw.physical.elements_behind(target)
        reradiated = np.where(behind[:, None], sides[1], sides[0])
        hiss = total_power(matrices[reflected][:, : len(amplified)] * amplified)
        for number, own in enumerate(np.split(np.arange(len(behind)), surfaces), 1):
            gain = _mean_power(physical["alice_irs"][own]) * _mean_power(
                physical[reflected][:, own]
            )
            if draw.scenario.irs_mode == "reflect" and behind[own].all():
                gain = 0.0
            heard = matrices[reflected][:, own] @ reradiated[own]
            add(["alice", numbered("irs", number), target], gain, heard, 0.0, hiss)
    return budgets


def _mean_power(matrix: Array) -> float:
    return total_power(matrix) / matrix.size


def powers_dbm(draw: Draw, sent: Transmission) -> tuple[float | None, float | None]:
    """What the surface's amplifiers put out, and that with all that Alice radiates. None is 0 W."""
    scenario, output = (
        draw.scenario,
        draw.surface.output(sent.waveform.theta, draw.incident(sent.waveform)),
    )
    surface = output / draw.scale**2
    surface_dbm, total_dbm = (
        scenario.power_dbm + decibels(share) if share else None
        for share in (surface, surface + sent.radiated_power)
    )
    return surface_dbm, total_dbm


def effective_streams(draw: Draw, sent: Transmission) -> int:
    """How many of the Bobs' independent channels carry at least 1% of their rate."""
    heard = sent.heard(draw)
    own = [
        one.of(heard).whitened()[0] for one in draw.decodings(sent.stream_bobs)[: draw.bob_count]
    ]
    rates = np.log1p(np.concatenate([np.linalg.svd(one, compute_uv=False) for one in own]) ** 2)
    return int(np.sum(rates > max(0.01 * rates.sum(), 1e-20)))
