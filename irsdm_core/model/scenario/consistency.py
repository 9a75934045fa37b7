"""The rules that tie a scenario's fields to each other."""

from irsdm_core.errors import InputError
from irsdm_core.model.channel.links import ENDS, LINKS
from irsdm_core.model.channel.network import is_shared, network_of
from irsdm_core.model.scenario.declarations import FADING_FIELDS, Declarations
from irsdm_core.model.scenario.limits import (
    FEASIBILITY_TOLERANCE,
    MAX_CHANNEL_ENTRIES,
    MAX_DISTANCE_M,
    MAX_OTHER_BOBS,
    MAX_OTHER_EVES,
    MAX_OTHER_SURFACES,
    MAX_SINC_ELEMENTS,
    MIN_DISTANCE_M,
    check_entries,
    check_sizes,
)
from irsdm_core.model.scenario.places import CROWD, CROWD_XY, CROWDS, POLAR, XY
from irsdm_core.model.surfaces.combinations import check_combinations

AMPLIFIER_FIELDS = ("irs_noise_dbm", "irs_max_gain_db", "irs_active_elements")
_NOT_IN_A_SCENE = {
    "its rays give the path loss": ("loss_at_1m_db", "cascade", *(f"{n}_exponent" for n in LINKS)),
    "its rays give the channels": (*FADING_FIELDS, "channel_model", "eve_knowledge"),
    "each ray is a plane wave": ("wavefront",),
    "only listed places are traced": ("eve_angle_spread_deg", "eve_distance_spread_m"),
}
SHARE_TOLERANCE = FEASIBILITY_TOLERANCE  # wide enough for shares in single precision
# Streams beyond Alice's antennas add nothing, and are let pass while they cost under a second.
_IDLE_STREAMS = 256


def check_consistency(scenario: Declarations) -> None:
    elements = scenario.irs_elements
    check_sizes(scenario.alice_antennas, elements, scenario.bob_antennas, scenario.eve_antennas)
    if elements % scenario.irs_rows:
        raise InputError(
            f"irs_rows ({scenario.irs_rows}) must divide irs_elements ({elements}). "
            "Change one, or give irs_rows and irs_columns."
        )
    if scenario.noise_figure_db and scenario.bandwidth_hz is None:
        raise InputError("noise_figure_db needs bandwidth_hz. Set both, or noise_dbm alone.")
    _check_shares(scenario)
    _check_places(scenario)
    _check_surface(scenario)
    _check_eavesdroppers(scenario)
    _check_scene(scenario)
    _check_fading(scenario)
    if scenario.objective == "power" and scenario.target_rate is None:
        raise InputError("objective=power needs target_rate, the rate that every Bob must reach.")
    if not all(0 < weight <= 1e9 for weight in scenario.bob_weights or (1,)):
        raise InputError("bob_weights must each be above 0, and at most 1e9.")


def bob_weights(scenario: Declarations, bobs: int) -> tuple[float, ...]:
    """Apart from consistency, since imported channels decide how many Bobs there are."""
    weights = scenario.bob_weights or (1.0,) * bobs
    if len(weights) != bobs:
        raise InputError(
            f"bob_weights lists {len(weights)} weight(s), but there are {bobs} Bob(s)."
        )
    return weights


def _check_surface(scenario: Declarations) -> None:
    check_combinations(scenario)
    is_stored = scenario.scene or scenario.channel_model
    if is_stored and scenario.other_surfaces and scenario.irs_mode == "back-to-back":
        raise InputError(
            "irs_mode=back-to-back does not go with other_surfaces in a scene or a channel_model: "
            "their matrices do not say where one surface ends."
        )
    size, elements = scenario.irs_group_size, scenario.irs_elements
    if elements % size:
        raise InputError(f"irs_group_size ({size}) must divide irs_elements ({elements}).")
    if scenario.irs_power_dbm is None:
        for name in AMPLIFIER_FIELDS:
            if getattr(scenario, name) is not None:
                raise InputError(f"{name} is for an active surface. Set irs_power_dbm too.")
        return
    active = scenario.irs_active_elements
    if active is not None and active > elements:
        raise InputError(f"irs_active_elements is {active}, but irs_elements is only {elements}.")
    if active is None and scenario.irs_min_amplitude < 1:
        raise InputError(
            "irs_min_amplitude is for passive elements, and irs_power_dbm makes them all active. "
            "Unset one, or set irs_active_elements."
        )
    if scenario.cascade == "sum":
        raise InputError(
            "An active surface needs cascade=product: under the sum law, its amplifiers' power and "
            "noise would travel over a hop that does not exist."
        )


def _check_eavesdroppers(scenario: Declarations) -> None:
    if scenario.eve_antennas == 0:
        for name in (
            CROWD_XY,
            CROWD,
            "eve_angle_spread_deg",
            "eve_distance_spread_m",
            "eve_scatter_m",
        ):
            if getattr(scenario, name):
                raise InputError(f"{name} needs an eavesdropper, but eve_antennas is 0.")
    errors = scenario.alice_eve_csi_error or scenario.irs_eve_csi_error
    if errors and scenario.eve_knowledge == "statistical":
        raise InputError(
            "With eve_knowledge=statistical there is no estimate of Eve's links to be in error. "
            "Set alice_eve_csi_error and irs_eve_csi_error to 0, or eve_knowledge to exact."
        )


def _check_scene(scenario: Declarations) -> None:
    if scenario.scene is None:
        return
    fields, clashes = Declarations.model_fields, []
    for reason, names in _NOT_IN_A_SCENE.items():
        if given := [name for name in names if getattr(scenario, name) != fields[name].default]:
            clashes.append(f"{', '.join(given)} ({reason})")
    if clashes:
        raise InputError(
            f"A scene does not go with {'; '.join(clashes)}. Leave these at their defaults."
        )


def _check_fading(scenario: Declarations) -> None:
    if scenario.irs_correlation and scenario.irs_elements > MAX_SINC_ELEMENTS:
        raise InputError(
            f"irs_correlation=sinc needs an M × M matrix, so irs_elements may be at most "
            f"{MAX_SINC_ELEMENTS:,}; got {scenario.irs_elements:,}."
        )
    for link in LINKS:
        k, m, paths = (
            getattr(scenario, f"{link}_{n}") for n in ("rician_k", "nakagami_m", "paths")
        )
        if m is not None and (k or paths):
            raise InputError(
                f"{link}_nakagami_m and {link}_{'paths' if paths else 'rician_k'} are two laws "
                "for one link. Unset one."
            )
        if paths and k is None:
            raise InputError(
                f"{link}_paths needs {link}_rician_k: the line of sight's power over that of the "
                "paths. Set it to 0 for no line of sight."
            )
        size = scenario.irs_elements if "irs" in ENDS[link] else 0
        if paths and paths * scenario.path_rays * size > MAX_CHANNEL_ENTRIES:
            raise InputError(
                f"{link}_paths × path_rays × irs_elements may be at most {MAX_CHANNEL_ENTRIES:,}."
            )
    for source in ("alice", "irs") if scenario.eve_knowledge == "statistical" else ():
        for name in (f"{source}_bob_csi_error", f"{source}_eve_nakagami_m"):
            if is_shared(scenario, source) and getattr(scenario, name):
                raise InputError(
                    "With eve_knowledge=statistical and bob_eve_correlation, Bob's channel tells "
                    f"part of Eve's, and there is no formula for that part under {name}. "
                    "Change one of the three."
                )


def check_solvable(scenario: Declarations) -> None:
    """Apart from consistency, so that a stored scenario with such values still opens."""
    hops = network_of(scenario).hops
    entries = sum(hop.source.array.size * hop.target.array.size for hop in hops)
    check_entries(entries * scenario.irs_group_size)
    idle = _IDLE_STREAMS // (1 + len(scenario.other_bobs))
    if scenario.streams > max(scenario.alice_antennas, idle):
        raise InputError(
            f"streams is {scenario.streams:,}, which would take very long and gain nothing: "
            f"{scenario.alice_antennas:,} antenna(s) at Alice carry no more streams than that."
        )


def _check_shares(scenario: Declarations) -> None:
    if scenario.an_share >= 1:
        raise InputError("an_share must be below 1, so that the streams have some power.")
    shares = scenario.stream_shares
    if shares is None:
        return
    if not shares or min(shares) < 0:
        raise InputError("stream_shares must hold one share for each stream, none negative.")
    if abs(sum(shares) + scenario.an_share - 1) > SHARE_TOLERANCE:
        raise InputError(
            f"stream_shares sum to {sum(shares):.10g} and an_share is {scenario.an_share:.10g}, "
            f"but together they must make 1. Make the shares sum to {1 - scenario.an_share:.10g}, "
            "or change an_share."
        )


def _check_places(scenario: Declarations) -> None:
    for name, most in (
        ("other_eves", MAX_OTHER_EVES),
        ("other_bobs", MAX_OTHER_BOBS),
        ("other_surfaces", MAX_OTHER_SURFACES),
    ):
        if len(places := getattr(scenario, name)) > most:
            raise InputError(f"{name} may list at most {most} places; got {len(places)}.")
        if any(not MIN_DISTANCE_M <= distance <= MAX_DISTANCE_M for distance, *_ in places):
            raise InputError(
                f"{name}: each distance must be from {MIN_DISTANCE_M:g} to {MAX_DISTANCE_M:g} m."
            )
    network = network_of(scenario)

    def given_by(node: str) -> str:
        return ", ".join((POLAR if getattr(scenario, XY[node][0]) is None else XY)[node])

    eves, bobs = (xy if getattr(scenario, xy) else polar for polar, xy in CROWDS.items())
    listeners = [
        ("Bob", given_by("bob"), network.bob),
        *(("Eve", given_by("eve"), eve) for eve in network.eves[:1]),
        *(("an eavesdropper", eves, eve) for eve in network.eves[1:]),
        *(("a Bob", bobs, bob) for bob in network.other_bobs),
    ]
    for who, fields, listener in listeners:
        if listener.reflected.length < MIN_DISTANCE_M:
            raise InputError(
                f"The IRS is in the same place as {who}. To part them, change one of "
                f"{given_by('irs')}, {fields}."
            )
    for hop in (hop for other in network.further for hop in other.hops):
        if hop.length < MIN_DISTANCE_M:
            raise InputError(f"other_surfaces puts {hop.source.label} where {hop.target.label} is.")
    if scenario.eve_distance_spread_m >= scenario.eve_distance_m - (
        scenario.eve_scatter_m if scenario.eve_distance_spread_m else 0
    ):
        raise InputError(
            "eve_distance_spread_m must be below eve_distance_m, less any eve_scatter_m, or Eve's "
            "region reaches Alice."
        )
