"""Warnings: where a run asks more of the model than physics, or arithmetic, allows."""

import functools
import math

import numpy as np

from irsdm_core import old_paths
from irsdm_core.analysis.link_budget import decibels
from irsdm_core.analysis.unit_mistakes import unit_slips
from irsdm_core.caveats import caveat
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import SIZE_FIELDS, Channels, who_is_behind
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.links import LINKS, NODES, ends_of, link_label, node_label
from irsdm_core.model.channel.network import Hop, is_shared, network_of, takes_correlation
from irsdm_core.model.channel.scenes import EMPTY
from irsdm_core.model.scenario.declarations import LAW_FIELDS
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.transmission import Transmission

_PRECISION_LIMIT_DB = 220
_OF_A_SCENE = ("scene_bounces", "scene_diffraction")
_HISTORY_SLACK = 0.01  # bit/s/Hz

DOUBTFUL_HISTORY = "The solver's own history"


def scenario_warnings(scenario: Scenario, has_geometry: bool = True) -> list[str]:
    """What can be said before any channel is built."""
    if not has_geometry:
        return unit_slips(scenario)
    gains = {hop.name: _far_field_gain(hop) for hop in network_of(scenario).hops}
    if scenario.scene:
        return unit_slips(scenario) + scene_warnings(scenario)
    return (
        unit_slips(scenario)
        + _far_field(scenario)
        + _sides(scenario)
        + _idle_laws(scenario)
        + _amplification(scenario, gains)
    )


def draw_warnings(draw: Draw) -> list[str]:
    """The same from the real matrices, which may fade, curve or be imported."""
    gains = {
        name: (factors.singular_values.max(initial=0) / draw.scale_of(name)) ** 2
        for name, factors in draw.factors.items()
    }
    found = list(_of_every_draw(draw.scenario, draw.has_geometry))
    if draw.traced:
        found += scene_warnings(draw.traced, draw.physical)
    return found + _amplification(draw.scenario, gains)


@functools.lru_cache(maxsize=256)
def _of_every_draw(scenario: Scenario, has_geometry: bool) -> tuple[str, ...]:
    checks = [unit_slips, _far_field, _sides, _idle_laws] if has_geometry else [unit_slips]
    return tuple(warning for check in checks for warning in check(scenario))


def scene_warnings(scenario: Scenario, channels: Channels | None = None) -> list[str]:
    """Of a scenario with a scene, and of any `channels` that were traced in it."""
    found = _far_field(scenario) + _sides(scenario)
    low = [node.label for node in network_of(scenario).nodes.values() if not node.position[2]]
    if low and scenario.scene != EMPTY:
        found.append(
            f"At height 0, which in most scenes is in the ground: {', '.join(low)}. "
            "Give each node its height."
        )
    links = channels.all_matrices() if channels else {}
    dark = [n for n in links if not links[n].any() and (scenario.eve_antennas or "eve" not in n)]
    if dark:
        text = (
            f"No ray was found for {', '.join(map(link_label, dark))}, so nothing passes there. A "
            "real wave would: raise scene_bounces, set scene_diffraction, or check the places."
        )
        found.append(caveat("a link has no ray", text))
    return found


def delivery_warnings(planned: Transmission, sent: Transmission) -> list[str]:
    if np.array_equal(planned.theta, sent.theta):
        return []
    at = int(np.abs(planned.theta - sent.theta).argmax())
    return [
        "The true incident power would overdraw the amplifiers, so their gains are all "
        f"{-decibels(abs(sent.theta[at] / planned.theta[at]) ** 2):.3g} dB below the design's."
    ]


def history_warnings(history: Array, score: float, ceiling: float | None) -> list[str]:
    """For a plug-in's history, which nothing else checks. `score` is that on what it knew."""
    if len(history) and abs(history[-1] - score) > _HISTORY_SLACK:
        in_nats = math.isclose(history[-1], score * math.log(2), rel_tol=0.02)
        cause = "It looks like nats, not bits" if in_nats else "It may be of another quantity"
        return [
            f"{DOUBTFUL_HISTORY} ends at {history[-1]:.4g}, but its design scores {score:.4g} "
            f"bit/s/Hz. {cause}. Its last point is replaced by the score."
        ]
    if ceiling is not None and history.max(initial=0) > ceiling + _HISTORY_SLACK:
        return [
            f"{DOUBTFUL_HISTORY} reaches {history.max():.4g}, above the ceiling of {ceiling:.4g} "
            "bit/s/Hz, so not all of it is the secrecy rate of a feasible design."
        ]
    return []


def design_warnings(draw: Draw, sent: Transmission) -> list[str]:
    """Warnings that depend on the channels or the design."""
    found = []
    if sent.an_share > 0 and sent.an_power != "free" and draw.an_dimensions == 0:
        text = (
            "No AN is sent: the Alice–IRS and Alice–Bob channels leave it no null space, "
            "so its share of the power goes unused."
        )
        found.append(caveat("no AN sent", text))
    elif sent.radiated_an > sent.an_share * (1 + 1e-9) or sent.radiated_power > 1 + 1e-4:
        found.append(
            f"AN exceeds its share: the paper's rule radiates {draw.an_dimensions} times it, "
            f"so Alice sends {sent.radiated_power:.3g} × P_s in all. "
            "Set an_power to budget to keep within P_s."
        )
    strongest = max(draw.factors[name].singular_values.sum() for name in ("alice_bob", "alice_eve"))
    at_receivers = max(
        (np.abs(heard.signal) ** 2).sum(axis=(1, 2)).max() for heard in sent.heard(draw)
    )
    if decibels(max(strongest**2, at_receivers)) > _PRECISION_LIMIT_DB:
        text = (
            f"An SNR is above {_PRECISION_LIMIT_DB} dB, where double precision cannot hold a null. "
            "The rates are unreliable."
        )
        found.append(caveat("unreliable", text))
    return found


def _sides(scenario: Scenario) -> list[str]:
    if scenario.irs_mode != "any-side" or not (behind := who_is_behind(scenario)):
        return []
    names = ", ".join(dict.fromkeys(node_label(name.partition("[")[0]) for name in behind))
    return [
        f"Behind the surface, as Alice sees it: {names}. The model serves that side like the "
        "front, which a real reflector cannot. irs_mode=reflect or star tells the sides apart."
    ]


def _idle_laws(scenario: Scenario) -> list[str]:
    """No error, since a sweep of K-factors, sizes or spacings may pass through such a point."""
    laws = [name for name in scenario.changes() if name in (*LAW_FIELDS, *_OF_A_SCENE)]
    if not laws:
        return []
    links = [link for link in LINKS if scenario.eve_antennas or "eve" not in link]
    fades = {end for link in links if takes_correlation(scenario, link) for end in ends_of(link)}
    needs = "It needs {} with a K-factor or a Nakagami m, and without a number of paths."
    idle = {
        f"{node}_correlation": needs.format(f"a link at {label}")
        for node, label in NODES.items()
        if node not in fades
    }
    if not (scenario.eve_antennas and (is_shared(scenario, "alice") or is_shared(scenario, "irs"))):
        idle["bob_eve_correlation"] = needs.format("links to both, from Alice or from the IRS,")
    if not any(getattr(scenario, f"{link}_paths") for link in links):
        idle |= dict.fromkeys(("path_rays", "path_spread_deg"), "No link has a number of paths.")
    idle |= dict.fromkeys(_OF_A_SCENE, "There is no scene.")
    if not scenario.eve_antennas:
        idle |= {name: "There is no Eve." for name in laws if "eve" in name}
    found = [caveat(f"{n} unused", f"{n} has no effect. {idle[n]}") for n in laws if n in idle]
    is_line = 1 in (scenario.irs_rows, scenario.irs_columns)
    for node in (node for node in NODES if node in fades and f"{node}_correlation" in laws):
        if getattr(scenario, SIZE_FIELDS[node]) == 1:
            found.append(f"{node}_correlation has no effect: {SIZE_FIELDS[node]} is 1.")
        elif node == "irs" and is_line and scenario.irs_spacing % 0.5 == 0:
            found.append(
                "irs_correlation has no effect: in one line, the sinc law is zero at whole "
                "half-wavelengths. Lower irs_spacing, or give irs_rows."
            )
    return found


def _far_field(scenario: Scenario) -> list[str]:
    if scenario.wavefront == "spherical":
        return []
    hops, cases = network_of(scenario).hops, []
    for hop in hops:
        node = max(hop.source, hop.target, key=lambda end: end.array.aperture)
        needed = 2 * node.array.aperture**2 / node.array.wavelength
        if hop.length < needed:
            cases.append((needed / hop.length, hop.name, node, needed, hop.length))
    if not cases:
        return []
    _, link, node, needed, length = max(cases)
    cure = "A spherical wavefront does not assume it."
    if scenario.scene:
        cure = "In a scene, only a smaller array or a longer hop mends that."
    return [
        f"The far-field assumption fails on {len(cases)} of the {len(hops)} hops. The {node.label} "
        f"array is {node.array.aperture:,.3g} m across, so its far field begins at "
        f"{needed:,.0f} m, but the {link_label(link)} hop is {length:,.3g} m. {cure}"
    ]


def _far_field_gain(hop: Hop) -> float:
    pairs = hop.source.array.size * hop.target.array.size
    return pairs * float(hop.loss.amplitude(np.array(hop.length))) ** 2


def _amplification(scenario: Scenario, gains: dict[str, float]) -> list[str]:
    """`gains` holds the most power that each hop can deliver, over the power that enters it."""
    from_alice, from_irs = (
        max((link for link in gains if ends_of(link).source == source), key=gains.__getitem__)
        for source in ("alice", "irs")
    )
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


old_paths.serve(__name__)
