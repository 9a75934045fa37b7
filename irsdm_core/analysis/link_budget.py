"""Where the power goes."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Transmission
from irsdm_core.model.draw import Draw
from irsdm_core.model.propagation import hop_length
from irsdm_core.model.scenario import NODES


@dataclass(frozen=True)
class PathBudget:
    """`loss_db` is from one antenna to one antenna, by one element if reflected. `snr_db` is the
    design's, summed over streams and the receiver's antennas, before AN."""

    path: str
    length_m: float | None
    loss_db: float
    snr_db: float


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def total_power(matrix: Array) -> float:
    return float(np.vdot(matrix, matrix).real)


def path_budgets(link: Draw, sent: Transmission) -> list[PathBudget]:
    """The direct and the reflected path, to Bob and to Eve."""
    gains = {name: total_power(h) / h.size for name, h in link.physical.matrices().items()}
    from_irs, budgets = link.reradiated(sent.weights, sent.theta), []
    for node in ("bob", "eve"):
        for name, hops, source in (
            (f"Alice → {NODES[node]}", [f"alice_{node}"], sent.weights),
            (f"Alice → IRS → {NODES[node]}", ["alice_irs", f"irs_{node}"], from_irs),
        ):
            length = sum(hop_length(link.scenario, hop) for hop in hops)
            loss = -decibels(math.prod(gains[hop] for hop in hops))
            snr = decibels(total_power(getattr(link.channels, hops[-1]) @ source))
            budgets.append(PathBudget(name, length if link.has_geometry else None, loss, snr))
    return budgets


def radiated_an(link: Draw, sent: Transmission) -> float:
    """AN's total power, as a share of P_s."""
    return link.an_level(sent.an_share, sent.an_power) * link.an_dimensions


def radiated_power(link: Draw, sent: Transmission) -> float:
    """All that Alice radiates, as a share of P_s."""
    return sum(sent.stream_shares) + radiated_an(link, sent)


def effective_streams(link: Draw, sent: Transmission) -> int:
    """How many of Bob's independent channels carry at least 1% of his rate."""
    values = np.linalg.svd(link.received(sent.weights, sent.theta)[0], compute_uv=False)
    rates = np.log1p(values**2)
    return int(np.sum(rates > max(0.01 * rates.sum(), 1e-20)))
