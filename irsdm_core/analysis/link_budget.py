"""Where the power goes."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import total_power
from irsdm_core.model.draw import Draw
from irsdm_core.model.links import ends_of, kind_of, node_label
from irsdm_core.model.transmission import Transmission


@dataclass(frozen=True)
class PathBudget:
    """`loss_db` is from one antenna to one antenna, by one element if reflected. `snr_db` is the
    streams' power over the receiver's noise, summed over its antennas; `an_db` is AN's, and
    `amplifier_noise_db` that of an active surface's noise."""

    path: str
    length_m: float | None
    loss_db: float
    snr_db: float
    an_db: float = -math.inf
    amplifier_noise_db: float = -math.inf


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def path_budgets(draw: Draw, sent: Transmission) -> list[PathBudget]:
    """The direct and the reflected path, to each Bob and to each eavesdropper."""
    gains = {name: total_power(h) / h.size for name, h in draw.physical.all_matrices().items()}
    lengths = None
    if draw.has_geometry and not draw.network.further:
        lengths = {hop.name: hop.length for hop in draw.network.hops}
    wave, matrices, streams = sent.waveform, draw.channels.all_matrices(), len(sent.stream_shares)
    sides, budgets = draw.by_side(draw.medium.reradiated(wave)), []
    listeners = draw.channels.links_of("bob") + draw.channels.links_of("eve")[: draw.eve_count]
    for direct, reflected in listeners:
        behind = draw.physical.elements_behind(ends_of(direct).target)
        reradiated = np.where(behind[:, None], sides[1], sides[0])
        for hops, source in (([direct], wave.columns), (["alice_irs", reflected], reradiated)):
            heard = matrices[hops[-1]] @ source
            noise = total_power(heard[:, streams:])
            if hops == [direct] and kind_of(ends_of(direct).target) == "eve":
                noise += wave.null_amplitude**2 * total_power(draw.jamming(matrices[direct]))
            amplified = draw.surface.noise * wave.theta[: len(draw.surface.noise)]
            hiss = (
                0.0
                if hops == [direct]
                else total_power(matrices[reflected][:, : len(amplified)] * amplified)
            )
            budgets.append(
                PathBudget(
                    " → ".join(["Alice", *(node_label(ends_of(hop).target) for hop in hops)]),
                    None if lengths is None else sum(lengths[hop] for hop in hops),
                    -decibels(math.prod(gains[hop] for hop in hops)),
                    decibels(total_power(heard[:, :streams])),
                    decibels(noise),
                    decibels(hiss),
                )
            )
    return budgets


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
    heard = list(draw.medium.hear(sent.waveform, [draw.bob]))
    own = [
        one.of(heard).whitened()[0] for one in draw.decodings(sent.stream_bobs)[: draw.bob_count]
    ]
    rates = np.log1p(np.concatenate([np.linalg.svd(one, compute_uv=False) for one in own]) ** 2)
    return int(np.sum(rates > max(0.01 * rates.sum(), 1e-20)))
