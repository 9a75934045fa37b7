"""The scenario: everything about a link except its channel draw."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator

from irsdm_core.errors import InputError
from irsdm_core.model import limits
from irsdm_core.model.consistency import check_consistency
from irsdm_core.model.fields import describe_fields, field, first_problem, plain_values
from irsdm_core.model.limits import MAX_DISTANCE_M, MIN_DISTANCE_M

NODES = {"alice": "Alice", "irs": "IRS", "bob": "Bob", "eve": "Eve"}
LINKS = ("alice_irs", "alice_bob", "alice_eve", "irs_bob", "irs_eve")
THERMAL_NOISE_DBM_PER_HZ = -174.0


def link_label(link: str) -> str:
    return "–".join(NODES[node] for node in link.split("_"))


def _antennas(node: str, default: int) -> Any:
    text = f"Antennas in {node}'s half-wavelength line array."
    return field(default, "Arrays", f"{node} antennas", "", text, ge=1, le=limits.MAX_ANTENNAS)


def _distance(node: str, default: float) -> Any:
    text = "Along the ground from Alice, who is at the origin."
    bounds = {"ge": MIN_DISTANCE_M, "le": MAX_DISTANCE_M}
    return field(default, "Places", f"{node} distance", "m", text, **bounds)


def _angle(node: str, default: float) -> Any:
    text = "Bearing from Alice, anticlockwise from the x axis."
    return field(default, "Places", f"{node} angle", "°", text, ge=-360, le=360)


def _axis(node: str) -> Any:
    text = "The direction along which the array is laid."
    return field(0.0, "Orientation and height", f"{node} axis", "°", text, ge=-360, le=360)


def _height(node: str) -> Any:
    text = "Height of the array's first element."
    return field(0.0, "Orientation and height", f"{node} height", "m", text, ge=0, le=10**8)


def _rician_k(link: str) -> Any:
    text = "Line-of-sight over scattered power, not in dB. 0 is Rayleigh; unset is no fading."
    return field(None, "Fading", f"{link_label(link)} K-factor", "ratio", text, ge=0, le=1e12)


def _exponent(link: str) -> Any:
    text = "Power falls as distance to this exponent. Free space is 2."
    return field(2.0, "Path loss", f"{link_label(link)} exponent", "", text, ge=0, le=10)


def _extra_loss(link: str) -> Any:
    text = "Loss on top of the path loss, such as a wall's. 200 dB blocks the link."
    return field(0.0, "Path loss", f"{link_label(link)} extra loss", "dB", text, ge=0, le=400)


class Scenario(BaseModel):
    """A frozen, validated description of the link. A bad value raises ValueError.

    >>> Scenario(irs_elements=64).replace(an_share=0.5).shares
    (0.25, 0.25)
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # fmt: off
    alice_antennas: int = _antennas("Alice", 16)
    irs_elements: int = field(
        30, "Arrays", "IRS elements", "", "Reflecting elements, M, half a wavelength apart.",
        ge=1, le=limits.MAX_ELEMENTS)
    bob_antennas: int = _antennas("Bob", 4)
    eve_antennas: int = _antennas("Eve", 4)
    irs_rows: int = field(
        1, "Arrays", "IRS rows", "", "Rows of an upright panel; they must divide the elements.",
        ge=1, le=limits.MAX_ELEMENTS)
    phase_bits: int | None = field(
        None, "Arrays", "Phase resolution", "bit",
        "b bits allow the phases 2πk/2ᵇ. Unset is continuous.", ge=1, le=4)

    irs_distance_m: float = _distance("IRS", 10.0)
    bob_distance_m: float = _distance("Bob", 100.0)
    eve_distance_m: float = _distance("Eve", 50.0)
    irs_angle_deg: float = _angle("IRS", 30.0)
    bob_angle_deg: float = _angle("Bob", 55.0)
    eve_angle_deg: float = _angle("Eve", 60.0)

    power_dbm: float = field(
        30.0, "Power", "Transmit power", "dBm", "Alice's nominal power, P_s.", ge=-150, le=200)
    noise_dbm: float = field(
        -40.0, "Power", "Noise power", "dBm", "Noise at each of Bob's and Eve's antennas.",
        ge=-250, le=150)
    carrier_hz: float = field(
        1e8, "Power", "Carrier", "Hz",
        "The paper gives none; the default is fitted to its figures.", ge=0.1, le=1e15)
    an_share: float = field(
        0.2, "Power", "AN share", "of P_s", "The share of artificial noise (AN), below 1.",
        ge=0, le=1)
    an_power: Literal["paper", "budget"] = field(
        "paper", "Power", "AN rule", "",
        "paper gives the share to every null-space dimension; budget spreads it over them.")
    streams: int = field(
        2, "Power", "Streams", "", "Secret streams sent at once.", ge=1, le=limits.MAX_ANTENNAS)
    stream_shares: tuple[float, ...] | None = field(
        None, "Power", "Stream shares", "of P_s",
        "One share a stream, such as 0.6, 0.2, summing with an_share to 1. Unset splits equally.")
    bandwidth_hz: float | None = field(
        None, "Power", "Bandwidth", "Hz",
        "If set, the noise is -174 dBm/Hz over this band plus the noise figure.", ge=1, le=1e12)
    noise_figure_db: float = field(
        0.0, "Power", "Noise figure", "dB", "Needs a bandwidth.", ge=0, le=100)

    alice_axis_deg: float = _axis("Alice")
    irs_axis_deg: float = _axis("IRS")
    bob_axis_deg: float = _axis("Bob")
    eve_axis_deg: float = _axis("Eve")
    alice_height_m: float = _height("Alice")
    irs_height_m: float = _height("IRS")
    bob_height_m: float = _height("Bob")
    eve_height_m: float = _height("Eve")

    wavefront: Literal["planar", "spherical"] = field(
        "planar", "Path loss", "Wavefront", "",
        "planar is the far-field model; spherical uses each pair of elements' own distance.")
    cascade: Literal["product", "sum"] = field(
        "product", "Path loss", "Cascade law", "",
        "The reflected path loses the product of its hops, or as one hop of their summed length.")
    irs_gain_db: float = field(
        0.0, "Path loss", "IRS gain", "dB", "Power gain on the reflected paths.", ge=-200, le=200)
    loss_at_1m_db: float | None = field(
        None, "Path loss", "Loss at 1 m", "dB",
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

    eve_angle_spread_deg: float = field(
        0.0, "Uncertain Eve", "Eve angle spread", "± °",
        "Eve may be this far either side of her angle.", ge=0, le=180)
    eve_distance_spread_m: float = field(
        0.0, "Uncertain Eve", "Eve distance spread", "± m",
        "Eve may be this much nearer or farther.", ge=0, le=MAX_DISTANCE_M)
    other_eves: tuple[tuple[float, float], ...] = field(
        (), "Uncertain Eve", "Further eavesdroppers", "m, °",
        "Pairs of distance and angle, such as [[80, 40], [30, 100]]. They do not collude.")
    # fmt: on

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**_with_derived(plain_values(values, FIELDS)))
        except ValidationError as error:
            raise first_problem(error, FIELDS, "scenario field") from None

    def replace(self, /, **changes: Any) -> "Scenario":
        """A validated copy with some fields changed. Derived fields follow the change."""
        return Scenario(**merge_fields(self.changes(), changes))

    def changes(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {name: value for name, value in self if value != FIELDS[name].default}

    @property
    def shares(self) -> tuple[float, ...]:
        """Each stream's share of P_s."""
        return self.stream_shares or ((1 - self.an_share) / self.streams,) * self.streams

    @property
    def irs_columns(self) -> int:
        return self.irs_elements // self.irs_rows

    @property
    def has_uncertain_eve(self) -> bool:
        return bool(self.eve_angle_spread_deg or self.eve_distance_spread_m or self.other_eves)

    def position(self, node: str) -> tuple[float, float, float]:
        """(x, y, height) of a node's first element, in metres."""
        if node == "alice":
            return 0.0, 0.0, self.alice_height_m
        distance, angle = getattr(self, f"{node}_distance_m"), getattr(self, f"{node}_angle_deg")
        return _cartesian(distance, angle, getattr(self, f"{node}_height_m"))

    def other_eve_positions(self) -> list[tuple[float, float, float]]:
        return [_cartesian(*place, self.eve_height_m) for place in self.other_eves]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_consistency(self)
        return self

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(self.changes().items())


FIELDS = describe_fields(Scenario)
SCALAR_FIELDS = tuple(name for name, spec in FIELDS.items() if spec.kind is not tuple)
# Accepted as input in place of irs_elements, and never stored.
INPUT_FIELDS = (*FIELDS, "irs_columns")

# Setting the key replaces earlier values of these fields.
_SUPERSEDES = {
    "stream_shares": ("streams",),
    "irs_columns": ("irs_elements",),
    "irs_elements": ("irs_columns",),
    "noise_dbm": ("bandwidth_hz", "noise_figure_db"),
    "bandwidth_hz": ("noise_dbm",),
}


def merge_fields(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Layer `changes` over `base`, dropping what the changes supersede."""
    changes = plain_values(changes, FIELDS)
    given = [name for name, value in changes.items() if value is not None]
    stale = {old for name in given for old in _SUPERSEDES.get(name, ())}
    if "bandwidth_hz" in changes and "bandwidth_hz" not in given:
        stale.add("noise_figure_db")
    if "noise_figure_db" in given and base.get("bandwidth_hz"):
        stale.add("noise_dbm")
    return {**{name: value for name, value in base.items() if name not in stale}, **changes}


@functools.cache
def _adapter(name: str) -> TypeAdapter[Any]:
    info = Scenario.model_fields[name]
    kind: Any = Annotated[info.annotation, None, *info.metadata]
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))


def checked_value(name: str, value: Any) -> Any:
    """One field's value as a scenario would hold it, checked against that field's range alone."""
    field_name = "irs_elements" if name == "irs_columns" else name
    spec = dataclasses.replace(FIELDS[field_name], name=name)
    try:
        plain = _as_lists(plain_values({name: value}, {name: spec}))
        return _adapter(field_name).validate_python(plain[name])
    except ValidationError:
        raise spec.rejection(value) from None


def _cartesian(distance: float, angle_deg: float, height: float) -> tuple[float, float, float]:
    angle = math.radians(angle_deg)
    return distance * math.cos(angle), distance * math.sin(angle), height


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _as_lists(values: dict[str, Any]) -> dict[str, Any]:
    """Accept a lone share, and eavesdroppers' places as one flat list."""
    if _is_number(values.get("stream_shares")):
        values["stream_shares"] = [values["stream_shares"]]
    eves = values.get("other_eves")
    if isinstance(eves, list | tuple) and all(map(_is_number, eves)):
        values["other_eves"] = [eves[at : at + 2] for at in range(0, len(eves), 2)]
    return values


def _with_derived(values: dict[str, Any]) -> dict[str, Any]:
    """Fill in the fields that follow from others. Validation reports any wrong types."""
    shares = _as_lists(values).get("stream_shares")
    if isinstance(shares, list | tuple) and shares:
        _derive(values, "streams", len(shares), "stream_shares")
    if "irs_columns" in values:
        columns = checked_value("irs_columns", values.pop("irs_columns"))
        if _is_number(rows := values.get("irs_rows", 1)) and rows >= 1:
            _derive(values, "irs_elements", int(rows) * columns, "irs_rows × irs_columns")
    bandwidth, figure = values.get("bandwidth_hz"), values.get("noise_figure_db", 0.0)
    if _is_number(bandwidth) and _is_number(figure) and bandwidth and 1 <= bandwidth <= 1e12:
        noise = THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(bandwidth) + min(abs(figure), 100)
        _derive(values, "noise_dbm", round(noise, 10), "bandwidth_hz with noise_figure_db")
    return values


def _derive(values: dict[str, Any], name: str, value: float, source: str) -> None:
    given = values.setdefault(name, value)
    if _is_number(given) and abs(given - value) > 1e-9:
        raise InputError(f"{name} is {given:g}, but {source} gives {value:g}. Set only one.")
