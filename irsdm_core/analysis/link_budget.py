"""Where the power goes, and where the model stops being physical."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model import geometry
from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Transmission
from irsdm_core.model.link import Link
from irsdm_core.model.propagation import amplitude, hop_length
from irsdm_core.model.scenario import LINKS, NODES, Scenario, link_label

_PRECISION_LIMIT_DB = 220


@dataclass(frozen=True)
class PathBudget:
    """`loss_db` is from one antenna to one antenna, by one element if reflected. `snr_db` is the
    design's, summed over streams and the receiver's antennas, before AN."""

    path: str
    length_m: float | None
    loss_db: float
    snr_db: float


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def _power(matrix: Array) -> float:
    return float(np.vdot(matrix, matrix).real)


def path_budgets(link: Link, sent: Transmission) -> list[PathBudget]:
    """The direct and the reflected path, to Bob and to Eve."""
    gains = {name: _power(h) / h.size for name, h in link.physical.matrices().items()}
    from_irs, budgets = link.incident(sent.weights, sent.theta), []
    for node in ("bob", "eve"):
        for name, hops, source in (
            (f"Alice → {NODES[node]}", [f"alice_{node}"], sent.weights),
            (f"Alice → IRS → {NODES[node]}", ["alice_irs", f"irs_{node}"], from_irs),
        ):
            length = sum(hop_length(link.scenario, hop) for hop in hops)
            loss = -_decibels(math.prod(gains[hop] for hop in hops))
            snr = _decibels(_power(getattr(link.channels, hops[-1]) @ source))
            budgets.append(PathBudget(name, length if link.has_geometry else None, loss, snr))
    return budgets


def radiated_an(link: Link, sent: Transmission) -> float:
    """AN's total power, as a share of P_s."""
    return link.an_level(sent.an_share, sent.an_power) * link.an_dimensions


def radiated_power(link: Link, sent: Transmission) -> float:
    """All that Alice radiates, as a share of P_s."""
    return sum(sent.stream_shares) + radiated_an(link, sent)


def effective_streams(link: Link, sent: Transmission) -> int:
    """How many of Bob's independent channels carry at least 1% of his rate."""
    values = np.linalg.svd(link.received(sent.weights, sent.theta)[0], compute_uv=False)
    rates = np.log1p(values**2)
    return int(np.sum(rates > max(0.01 * rates.sum(), 1e-20)))


def design_warnings(link: Link, sent: Transmission) -> list[str]:
    """Warnings that depend on the channels or the design."""
    found = []
    if sent.an_share > 0 and link.an_dimensions == 0:
        found.append(
            "No AN is sent: the Alice–IRS and Alice–Bob channels leave it no null space, "
            "so its share of the power goes unused."
        )
    elif radiated_an(link, sent) > sent.an_share * (1 + 1e-9):
        found.append(
            f"AN exceeds its share: the paper's rule radiates {link.an_dimensions} times it, so "
            f"Alice sends {radiated_power(link, sent):.3g} × P_s in all. "
            "Set an_power to budget to keep within P_s."
        )
    strongest = max(link.factors[name].singular_values.sum() for name in ("alice_bob", "alice_eve"))
    at_receivers = max(_power(signals) for signals in link.received(sent.weights, sent.theta))
    if _decibels(max(strongest**2, at_receivers)) > _PRECISION_LIMIT_DB:
        found.append(
            f"An SNR is above {_PRECISION_LIMIT_DB} dB, where double precision cannot hold a null. "
            "The rates are unreliable."
        )
    return found


def physics_warnings(scenario: Scenario) -> list[str]:
    """Where the geometry asks more of the model than physics allows."""
    return _far_field(scenario) + _amplification(scenario)


def _far_field(scenario: Scenario) -> list[str]:
    if scenario.wavefront == "spherical":
        return []
    cases = []
    for link in LINKS:
        node = max(link.split("_"), key=lambda end: geometry.aperture(scenario, end))
        size = geometry.aperture(scenario, node)
        needed = 2 * size**2 / geometry.wavelength(scenario)
        if (length := hop_length(scenario, link)) < needed:
            cases.append((needed / length, link, node, size, needed, length))
    if not cases:
        return []
    _, link, node, size, needed, length = max(cases)
    return [
        f"The far-field assumption fails on {len(cases)} of the 5 hops. The {NODES[node]} array is "
        f"{size:,.3g} m across, so its far field begins at {needed:,.0f} m, but the "
        f"{link_label(link)} hop is {length:,.3g} m. A spherical wavefront does not assume it."
    ]


def _amplification(scenario: Scenario) -> list[str]:
    """With phases and beams matched, does a hop deliver more power than enters it?"""
    found = []
    for link in LINKS:
        sizes = [math.prod(geometry.array_shape(scenario, node)) for node in link.split("_")]
        gain = float(amplitude(scenario, link, np.array(hop_length(scenario, link)))) ** 2
        if (delivered := gain * sizes[0] * sizes[1]) > 1:
            found.append((delivered, link))
    messages = [
        f"The model has the IRS reflect more power than reaches it: up to {delivered:,.3g} times "
        f"as much on the {link_label(link)} hop. A passive surface cannot."
        if link.startswith("irs")
        else f"The model has the {link_label(link)} hop deliver up to {delivered:,.3g} times the "
        "power that Alice sends. The arrays are too large for the distance."
        for delivered, link in sorted(found, reverse=True)
    ]
    # One of each kind is enough.
    messages = list({message[:20]: message for message in reversed(messages)}.values())
    if scenario.irs_gain_db > 0 and not any(link.startswith("irs") for _, link in found):
        messages.append(
            f"irs_gain_db is +{scenario.irs_gain_db:g}: unless it stands for the elements' antenna "
            "gain, the IRS reflects more power than reaches it."
        )
    return messages
