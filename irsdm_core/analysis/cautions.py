"""Warnings: where a run asks more of the model than physics, or arithmetic, allows."""

import math

import numpy as np

from irsdm_core.analysis.link_budget import decibels, radiated_an, radiated_power, total_power
from irsdm_core.analysis.slips import unit_slips
from irsdm_core.model import geometry
from irsdm_core.model.design import Transmission
from irsdm_core.model.draw import Draw
from irsdm_core.model.propagation import amplitude, hop_length
from irsdm_core.model.scenario import LINKS, NODES, Scenario, link_label

_PRECISION_LIMIT_DB = 220


def scenario_warnings(scenario: Scenario, has_geometry: bool = True) -> list[str]:
    """What can be said before any channel is built."""
    if not has_geometry:
        return unit_slips(scenario)
    gains = {link: _far_field_gain(scenario, link) for link in LINKS}
    return unit_slips(scenario) + _far_field(scenario) + _amplification(scenario, gains)


def link_warnings(link: Draw) -> list[str]:
    """The same from the real matrices, which may fade, curve or be imported."""
    gains = {
        name: (factors.singular_values.max(initial=0) / (link.scale if "alice" in name else 1)) ** 2
        for name, factors in link.factors.items()
    }
    far_field = _far_field(link.scenario) if link.has_geometry else []
    return unit_slips(link.scenario) + far_field + _amplification(link.scenario, gains)


def design_warnings(link: Draw, sent: Transmission) -> list[str]:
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
    at_receivers = max(total_power(signals) for signals in link.received(sent.weights, sent.theta))
    if decibels(max(strongest**2, at_receivers)) > _PRECISION_LIMIT_DB:
        found.append(
            f"An SNR is above {_PRECISION_LIMIT_DB} dB, where double precision cannot hold a null. "
            "The rates are unreliable."
        )
    return found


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


def _far_field_gain(scenario: Scenario, link: str) -> float:
    pairs = math.prod(math.prod(geometry.array_shape(scenario, node)) for node in link.split("_"))
    return pairs * float(amplitude(scenario, link, np.array(hop_length(scenario, link)))) ** 2


def _amplification(scenario: Scenario, gains: dict[str, float]) -> list[str]:
    """`gains` holds the most power that each hop can deliver, over the power that enters it."""
    from_alice, from_irs = (max(links, key=gains.__getitem__) for links in (LINKS[:3], LINKS[3:]))
    found = []
    if gains[from_irs] > 1:
        found.append(
            f"The model has the IRS reflect more power than reaches it: up to "
            f"{gains[from_irs]:,.3g} times as much on the {link_label(from_irs)} hop."
        )
    elif scenario.irs_gain_db > 0:
        found.append(
            f"irs_gain_db is +{scenario.irs_gain_db:g}: unless it stands for the elements' antenna "
            "gain, the IRS reflects more power than reaches it."
        )
    if gains[from_alice] > 1:
        found.append(
            f"The model has the {link_label(from_alice)} hop deliver up to "
            f"{gains[from_alice]:,.3g} times the power that Alice sends."
        )
    return found
