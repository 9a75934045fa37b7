"""Every field of a scenario. One declaration here gives its validation, its place in the form, its
line in the manual and its column in v_runs; `make generated` writes the last two."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from irsdm_core.model.channel.links import LINKS, link_label
from irsdm_core.model.scenario import limits
from irsdm_core.model.scenario.fields import Group, describe_fields, field
from irsdm_core.model.scenario.limits import MAX_DISTANCE_M, MIN_DISTANCE_M

_ARRAYS = Group("Arrays", tab="Basics")
_PLACES = Group("Places", tab="Basics")
_COORDINATES = Group("Places as x and y", tab="x and y")
_POWER = Group("Power", tab="Power", geometric=False)
_ORIENTATION = Group("Orientation and height", tab="Orientation")
_PATH_LOSS = Group("Path loss", tab="Path loss")
_FADING = Group("Fading", tab="Fading")
_LAWS = Group("Fading laws", tab="Laws")
_SCENE = Group("Ray-traced scene", tab="Scene")
_SURFACE = Group("Surface", tab="Surface", geometric=False)
_OBJECTIVE = Group("Objective", tab="Objective", geometric=False)
_KNOWLEDGE = Group("Knowledge", tab="Knowledge", geometric=False)
_BOBS = Group("Several Bobs", tab="Bobs")
_EAVESDROPPERS = Group("Eavesdroppers", tab="Eavesdroppers")


def _antennas(node: str, default: int) -> Any:
    text = f"Antennas in {node}'s half-wavelength line array."
    return field(default, _ARRAYS, f"{node} antennas", "", text, ge=1, le=limits.MAX_ANTENNAS)


def _distance(node: str, default: float) -> Any:
    text = "Along the ground from Alice."
    return field(
        default, _PLACES, f"{node} distance", "m", text, ge=MIN_DISTANCE_M, le=MAX_DISTANCE_M
    )


def _angle(node: str, default: float) -> Any:
    text = "Bearing from Alice, anticlockwise from the x axis."
    return field(default, _PLACES, f"{node} angle", "°", text, ge=-360, le=360)


def _coordinate(node: str, axis: str) -> Any:
    text = "Sets the distance and angle. Given alone, it keeps the other coordinate."
    default: float | None = None
    if node == "Alice":
        text, default = "Nodes placed by distance and angle move with her; the others stay.", 0.0
    reach = MAX_DISTANCE_M
    return field(default, _COORDINATES, f"{node} {axis}", "m", text, ge=-reach, le=reach)


def _axis(node: str) -> Any:
    text = "The direction along which the array is laid."
    return field(0.0, _ORIENTATION, f"{node} axis", "°", text, ge=-360, le=360)


def _height(node: str) -> Any:
    text = "Height of the array's first element."
    return field(0.0, _ORIENTATION, f"{node} height", "m", text, ge=0, le=10**8)


def _rician_k(link: str) -> Any:
    text = "Line-of-sight over scattered power, not in dB. 0 is Rayleigh; unset is no fading."
    return field(None, _FADING, f"{link_label(link)} K-factor", "ratio", text, ge=0, le=1e12)


def _correlation(node: str) -> Any:
    text = f"The fading at two of {node}'s antennas, n apart, has this correlation to the power n."
    return field(0.0, _LAWS, f"{node} correlation", "", text, ge=0, le=0.9999)


def _nakagami_m(link: str) -> Any:
    text = "Nakagami fading, with no line of sight. 1 is Rayleigh, and more is milder."
    return field(None, _LAWS, f"{link_label(link)} Nakagami m", "", text, ge=0.5, le=1e4)


def _paths(link: str) -> Any:
    text = "The scattered power comes by this many paths, as at millimetre waves. Needs a K-factor."
    return field(None, _LAWS, f"{link_label(link)} paths", "", text, ge=1, le=256)


def _exponent(link: str) -> Any:
    text = "Power falls as distance to this exponent. Free space is 2."
    return field(2.0, _PATH_LOSS, f"{link_label(link)} exponent", "", text, ge=0, le=10)


def _extra_loss(link: str) -> Any:
    text = "Loss on top of the path loss, such as a wall's. 200 dB blocks the link."
    return field(0.0, _PATH_LOSS, f"{link_label(link)} extra loss", "dB", text, ge=0, le=400)


def _csi_error(link: str) -> Any:
    text = "The power of the error in the solver's estimate, over the channel's. 0.01 is -20 dB."
    return field(0.0, _KNOWLEDGE, f"{link_label(link)} CSI error", "ratio", text, ge=0, le=100)


def _scatter(each: str, node: str, group: Group) -> Any:
    text = f"Each draw puts each {each} anywhere in a disc of this radius about the stated place."
    return field(0.0, group, f"{node} scatter", "m", text, ge=0, le=MAX_DISTANCE_M)


class Declarations(BaseModel):
    """The values of a scenario, each checked alone."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # fmt: off
    alice_antennas: int = _antennas("Alice", 16)
    irs_elements: int = field(
        30, _ARRAYS, "IRS elements", "", "Reflecting elements, M, of each surface.",
        ge=1, le=limits.MAX_ELEMENTS)
    bob_antennas: int = _antennas("Bob", 4)
    eve_antennas: int = field(
        4, _ARRAYS, "Eve antennas", "",
        "Antennas in Eve's half-wavelength line array. With 0, nobody listens in.",
        ge=0, le=limits.MAX_ANTENNAS)
    irs_rows: int = field(
        1, _ARRAYS, "IRS rows", "", "Rows of an upright panel; they must divide the elements.",
        ge=1, le=limits.MAX_ELEMENTS)
    phase_bits: int | None = field(
        None, _ARRAYS, "Phase resolution", "bit",
        "b bits allow the phases 2πk/2ᵇ. Unset is continuous.", geometric=False, ge=1, le=4)

    irs_distance_m: float = _distance("IRS", 10.0)
    bob_distance_m: float = _distance("Bob", 100.0)
    eve_distance_m: float = _distance("Eve", 50.0)
    irs_angle_deg: float = _angle("IRS", 30.0)
    bob_angle_deg: float = _angle("Bob", 55.0)
    eve_angle_deg: float = _angle("Eve", 60.0)

    alice_x_m: float = _coordinate("Alice", "x")
    irs_x_m: float | None = _coordinate("IRS", "x")
    bob_x_m: float | None = _coordinate("Bob", "x")
    eve_x_m: float | None = _coordinate("Eve", "x")
    alice_y_m: float = _coordinate("Alice", "y")
    irs_y_m: float | None = _coordinate("IRS", "y")
    bob_y_m: float | None = _coordinate("Bob", "y")
    eve_y_m: float | None = _coordinate("Eve", "y")

    power_dbm: float = field(
        30.0, _POWER, "Transmit power", "dBm", "Alice's nominal power, P_s.", ge=-150, le=200)
    noise_dbm: float = field(
        -40.0, _POWER, "Noise power", "dBm", "At each antenna of Bob, and by default of Eve.",
        ge=-250, le=150)
    carrier_hz: float = field(
        1e8, _POWER, "Carrier", "Hz",
        "The paper gives none; the default is fitted to its figures.",
        geometric=True, ge=0.1, le=1e15)
    an_share: float = field(
        0.2, _POWER, "AN share", "of P_s", "The share of artificial noise (AN), below 1.",
        ge=0, le=1)
    an_power: Literal["paper", "budget"] = field(
        "paper", _POWER, "AN rule", "",
        "paper gives the share to every null-space dimension; budget spreads it over them.")
    streams: int = field(
        2, _POWER, "Streams", "", "Secret streams sent at once to each Bob.",
        ge=1, le=limits.MAX_ANTENNAS)
    stream_shares: tuple[float, ...] | None = field(
        None, _POWER, "Stream shares", "of P_s",
        "One share a stream, such as 0.6, 0.2, summing with an_share to 1. Unset splits equally.")
    bandwidth_hz: float | None = field(
        None, _POWER, "Bandwidth", "Hz",
        "If set, the noise is -174 dBm/Hz over this band plus the noise figure.", ge=1, le=1e12)
    noise_figure_db: float = field(
        0.0, _POWER, "Noise figure", "dB", "Needs a bandwidth.", ge=0, le=100)
    eve_noise_dbm: float | None = field(
        None, _POWER, "Eve's noise power", "dBm",
        "Noise at each antenna of every eavesdropper. Unset is Bob's.", ge=-250, le=150)

    alice_axis_deg: float = _axis("Alice")
    irs_axis_deg: float = _axis("IRS")
    bob_axis_deg: float = _axis("Bob")
    eve_axis_deg: float = _axis("Eve")
    alice_height_m: float = _height("Alice")
    irs_height_m: float = _height("IRS")
    bob_height_m: float = _height("Bob")
    eve_height_m: float = _height("Eve")

    wavefront: Literal["planar", "spherical"] = field(
        "planar", _PATH_LOSS, "Wavefront", "",
        "planar is the far-field model; spherical uses each pair of elements' own distance.")
    cascade: Literal["product", "sum"] = field(
        "product", _PATH_LOSS, "Cascade law", "",
        "The reflected path loses the product of its hops, or as one hop of their summed length.")
    irs_gain_db: float = field(
        0.0, _PATH_LOSS, "IRS gain", "dB", "Power gain on the reflected paths.", ge=-200, le=200)
    loss_at_1m_db: float | None = field(
        None, _PATH_LOSS, "Loss at 1 m", "dB",
        "A positive number: 30 is a gain of -30 dB. Unset is free space at the carrier.",
        ge=0, le=200)
    alice_irs_exponent: float = _exponent("alice_irs")
    alice_bob_exponent: float = _exponent("alice_bob")
    alice_eve_exponent: float = _exponent("alice_eve")
    irs_bob_exponent: float = _exponent("irs_bob")
    irs_eve_exponent: float = _exponent("irs_eve")
    alice_irs_extra_loss_db: float = _extra_loss("alice_irs")
    alice_bob_extra_loss_db: float = _extra_loss("alice_bob")
    alice_eve_extra_loss_db: float = _extra_loss("alice_eve")
    irs_bob_extra_loss_db: float = _extra_loss("irs_bob")
    irs_eve_extra_loss_db: float = _extra_loss("irs_eve")

    alice_irs_rician_k: float | None = _rician_k("alice_irs")
    alice_bob_rician_k: float | None = _rician_k("alice_bob")
    alice_eve_rician_k: float | None = _rician_k("alice_eve")
    irs_bob_rician_k: float | None = _rician_k("irs_bob")
    irs_eve_rician_k: float | None = _rician_k("irs_eve")
    channel_model: str | None = field(
        None, _FADING, "Channel model", "",
        "Your own propagation, with options, such as correlated:rho=0.5. Unset is the built-in.")

    alice_correlation: float = _correlation("Alice")
    bob_correlation: float = _correlation("Bob")
    eve_correlation: float = _correlation("Eve")
    irs_correlation: Literal["sinc"] | None = field(
        None, _LAWS, "IRS correlation", "",
        "With sinc, the fading at two elements d apart has the correlation sinc(2d/λ).")
    bob_eve_correlation: float = field(
        0.0, _LAWS, "Bob–Eve correlation", "",
        "Between the fading at Bob's and at Eve's antennas of the same number.", ge=0, le=1)
    alice_irs_nakagami_m: float | None = _nakagami_m("alice_irs")
    alice_bob_nakagami_m: float | None = _nakagami_m("alice_bob")
    alice_eve_nakagami_m: float | None = _nakagami_m("alice_eve")
    irs_bob_nakagami_m: float | None = _nakagami_m("irs_bob")
    irs_eve_nakagami_m: float | None = _nakagami_m("irs_eve")
    alice_irs_paths: int | None = _paths("alice_irs")
    alice_bob_paths: int | None = _paths("alice_bob")
    alice_eve_paths: int | None = _paths("alice_eve")
    irs_bob_paths: int | None = _paths("irs_bob")
    irs_eve_paths: int | None = _paths("irs_eve")
    path_rays: int = field(
        1, _LAWS, "Rays in a path", "", "Each path is a cluster of this many rays.", ge=1, le=100)
    path_spread_deg: float = field(
        7.5, _LAWS, "Spread of a path", "°",
        "The standard deviation of a ray's angles about its cluster's.", ge=0, le=180)

    scene: str | None = field(
        None, _SCENE, "Scene", "",
        "A Sionna RT scene to trace every link in: a name, such as simple_street_canyon, or an "
        ".xml file.")
    scene_bounces: int = field(
        3, _SCENE, "Most bounces", "", "How many walls a ray may bounce off or pass through.",
        ge=0, le=8)
    scene_diffraction: bool = field(
        False, _SCENE, "Diffraction", "", "Whether a ray may also bend round one edge.")

    eve_angle_spread_deg: float = field(
        0.0, _EAVESDROPPERS, "Eve angle spread", "± °",
        "Eve may be this far either side of her angle.", ge=0, le=180)
    eve_distance_spread_m: float = field(
        0.0, _EAVESDROPPERS, "Eve distance spread", "± m",
        "Eve may be this much nearer or farther.", ge=0, le=MAX_DISTANCE_M)
    other_eves: tuple[tuple[float, float], ...] = field(
        (), _EAVESDROPPERS, "Further eavesdroppers", "m, °",
        "Pairs of distance and angle, such as [[80, 40], [30, 100]]. "
        "Unless they collude, the rates count the strongest.")
    other_eves_xy_m: tuple[tuple[float, float], ...] = field(
        (), _EAVESDROPPERS, "Further Eves' x, y", "m",
        "The further eavesdroppers as pairs of x and y, such as [[60, 50], [-5, 30]].")
    eves_collude: bool = field(
        False, _EAVESDROPPERS, "Eves collude", "",
        "Whether the eavesdroppers pool their antennas, as one listener.", geometric=False)
    eve_scatter_m: float = _scatter("eavesdropper", "Eve", _EAVESDROPPERS)

    other_bobs: tuple[tuple[float, float], ...] = field(
        (), _BOBS, "Further Bobs", "m, °",
        "Pairs of distance and angle, such as [[80, 20], [60, 110]]. Each has Bob's settings.")
    other_bobs_xy_m: tuple[tuple[float, float], ...] = field(
        (), _BOBS, "Further Bobs' x, y", "m",
        "The further Bobs as pairs of x and y, such as [[60, 50], [-5, 30]].")
    bob_scatter_m: float = _scatter("Bob", "Bob", _BOBS)
    bob_weights: tuple[float, ...] | None = field(
        None, _BOBS, "Bobs' weights", "",
        "One positive weight for each Bob, such as 2, 1, 1. Unset is 1 for all.", geometric=False)
    eve_interference: Literal["cancelled", "noise"] = field(
        "cancelled", _BOBS, "Other streams at Eve", "",
        "Whether Eve removes the other Bobs' streams, which is the safe assumption, or hears them "
        "as noise.", geometric=False)

    irs_mode: str = field(
        "any-side", _SURFACE, "Surface mode", "",
        "any-side serves both sides alike, as in the paper; reflect serves Alice's side only. "
        "The star modes split the wave between the sides. back-to-back is two half-sized surfaces.")
    irs_group_size: int = field(
        1, _SURFACE, "Group size", "",
        "Above 1, elements are connected in groups of this many: a beyond-diagonal surface.",
        ge=1, le=limits.MAX_GROUP_SIZE)
    irs_spacing: float = field(
        0.5, _SURFACE, "Element spacing", "wavelengths", "From one element to the next.",
        geometric=True, ge=1e-3, le=100)
    other_surfaces: tuple[tuple[float, float, float], ...] = field(
        (), _SURFACE, "Further surfaces", "m, °, °",
        "Triples of distance, angle and axis, such as [[12, 100, 0]]. Each is like the first.",
        geometric=True)
    irs_power_dbm: float | None = field(
        None, _SURFACE, "IRS amplifier power", "dBm",
        "The total output of an active surface, P_I. Unset is a passive one.", ge=-150, le=200)
    irs_noise_dbm: float | None = field(
        None, _SURFACE, "IRS amplifier noise", "dBm",
        "Noise at each amplifier's input. Unset is the same as Bob's.", ge=-250, le=150)
    irs_max_gain_db: float | None = field(
        None, _SURFACE, "IRS largest gain", "dB",
        "The most power gain of one amplifier. Unset is no cap.", ge=-100, le=200)
    irs_active_elements: int | None = field(
        None, _SURFACE, "Active elements", "",
        "Only this many, from the first, amplify. Unset is all.", ge=0, le=limits.MAX_ELEMENTS)
    irs_min_amplitude: float = field(
        1.0, _SURFACE, "Least amplitude", "",
        "A passive element's amplitude at its worst phase, β_min. 1 is an ideal element.",
        ge=0, le=1)
    irs_amplitude_steepness: float = field(
        1.6, _SURFACE, "Amplitude steepness", "",
        "The exponent α in a lossy element's amplitude law.", ge=0, le=100)
    irs_amplitude_offset_deg: float = field(
        77.4, _SURFACE, "Amplitude offset", "°",
        "φ₀ in that law. The amplitude is least at φ₀ - 90°.", ge=-360, le=360)

    objective: str = field(
        "sum", _OBJECTIVE, "Objective", "",
        "The highest weighted sum or minimum of the secrecy rates, the least power that reaches "
        "the target rate, or the highest energy efficiency.")
    target_rate: float | None = field(
        None, _OBJECTIVE, "Target rate", "bit/s/Hz",
        "The secrecy rate that every Bob should reach.", ge=1e-3, le=1000)
    amplifier_efficiency: float = field(
        1.0, _OBJECTIVE, "Amplifier efficiency", "ratio",
        "The power that amplifiers put out, over what they consume.", ge=1e-3, le=1)
    circuit_power_dbm: float | None = field(
        None, _OBJECTIVE, "Circuit power", "dBm",
        "What the transmitter and receivers consume whatever is sent. Unset is none.",
        ge=-150, le=200)
    element_power_dbm: float | None = field(
        None, _OBJECTIVE, "Element power", "dBm",
        "What each element of the surface consumes. Unset is none.", ge=-150, le=200)

    alice_irs_csi_error: float = _csi_error("alice_irs")
    alice_bob_csi_error: float = _csi_error("alice_bob")
    alice_eve_csi_error: float = _csi_error("alice_eve")
    irs_bob_csi_error: float = _csi_error("irs_bob")
    irs_eve_csi_error: float = _csi_error("irs_eve")
    eve_knowledge: Literal["exact", "statistical"] = field(
        "exact", _KNOWLEDGE, "Knowledge of Eve", "",
        "With statistical, a solver knows her line of sight and fading law, but not her draw.")
    # fmt: on


LAW_FIELDS = tuple(
    name for name, spec in describe_fields(Declarations).items() if spec.group == _LAWS.title
)
FADING_FIELDS = (*(f"{link}_rician_k" for link in LINKS), *LAW_FIELDS)
