"""The scenario: everything about a link except its channel draw."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import ConfigDict, TypeAdapter, ValidationError, model_validator

from irsdm_core.errors import InputError
from irsdm_core.model.channel.links import LINKS as LINKS
from irsdm_core.model.channel.links import NODES as NODES
from irsdm_core.model.channel.network import network_of
from irsdm_core.model.channel.randomness import in_unit_disc
from irsdm_core.model.objectives.choice import OBJECTIVES
from irsdm_core.model.scenario.consistency import AMPLIFIER_FIELDS, check_consistency
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.scenario.fields import describe_fields, first_problem, plain_values
from irsdm_core.model.scenario.places import CROWDS, merge_places, with_places
from irsdm_core.model.surfaces.choice import MODES

THERMAL_NOISE_DBM_PER_HZ = -174.0


class Scenario(Declarations):
    """A frozen, validated description of the link. A bad value raises ValueError.

    Parameters
    ----------
    **values
        Any of the fields in docs/fields.md, which gives their units, ranges and defaults.

    Examples
    --------
    >>> Scenario(irs_elements=64).replace(an_share=0.5).shares
    (0.25, 0.25)
    """

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**_with_derived(plain_values(values, FIELDS)))
        except ValidationError as error:
            raise first_problem(error, FIELDS, "scenario field") from None

    def replace(self, /, **changes: Any) -> "Scenario":
        """A validated copy with some fields changed. Derived fields follow the change."""
        return Scenario(**merge_fields(self.changes(), changes))

    def without(self, *names: str) -> "Scenario":
        """A copy with these fields at their defaults."""
        return self.replace(**{name: _DEFAULTS[name] for name in names})

    def changes(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value != _DEFAULTS[name]}

    @property
    def shares(self) -> tuple[float, ...]:
        """Each stream's share of P_s. Several Bobs divide each share equally among them."""
        return self.stream_shares or ((1 - self.an_share) / self.streams,) * self.streams

    @property
    def irs_columns(self) -> int:
        """The number of elements in a row of the surface."""
        return self.irs_elements // self.irs_rows

    @property
    def channel_source(self) -> str | None:
        """The channel model or the scene, if either makes the channels. These are then stored."""
        return self.channel_model or self.scene

    @property
    def has_eve_region(self) -> bool:
        return bool(self.eve_angle_spread_deg or self.eve_distance_spread_m)

    @property
    def has_uncertain_eve(self) -> bool:
        """Whether the worst place for an eavesdropper may be other than Eve's stated one."""
        return self.has_eve_region or bool(self.other_eves)

    def position(self, node: str) -> tuple[float, float, float]:
        """(x, y, height) of a node's first element, in metres."""
        if node == "eve" and not self.eve_antennas:
            raise InputError("There is no Eve: eve_antennas is 0.")
        return network_of(self).nodes[node].position

    @property
    def origin(self) -> tuple[float, float]:
        """Alice's x and y, from which distances and angles are measured."""
        return self.alice_x_m, self.alice_y_m

    def other_eve_positions(self) -> list[tuple[float, float, float]]:
        return [eve.node.position for eve in network_of(self).eves[1:]]

    def placed(self, seed: int) -> "Scenario":
        """With any scattered receivers where this draw puts them."""
        network, changes = network_of(self), dict[str, Any]()
        for stream, (kind, listeners) in enumerate((("bob", network.bobs), ("eve", network.eves))):
            if radius := getattr(self, f"{kind}_scatter_m"):
                places = [
                    complex(*one.node.position[:2]) + radius * in_unit_disc(seed, (stream, number))
                    for number, one in enumerate(listeners)
                ]
                (x, y), *others = ((place.real, place.imag) for place in places)
                changes |= {f"{kind}_x_m": x, f"{kind}_y_m": y, f"other_{kind}s_xy_m": others}
                changes[f"{kind}_scatter_m"] = 0.0
        return self.replace(**changes) if changes else self

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, kinds in _KINDS.items():
            if getattr(self, name) not in kinds:
                raise FIELDS[name].rejection(getattr(self, name))
        check_consistency(self)
        return self

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(self.changes().items())


_KINDS: dict[str, Mapping[str, object]] = {"irs_mode": MODES, "objective": OBJECTIVES}
FIELDS = describe_fields(Scenario)
FIELDS |= {n: dataclasses.replace(FIELDS[n], choices=tuple(kinds)) for n, kinds in _KINDS.items()}
_DEFAULTS = {name: spec.default for name, spec in FIELDS.items()}
SCALAR_FIELDS = tuple(name for name, spec in FIELDS.items() if spec.kind is not tuple)
# Accepted as input in place of irs_elements, and never stored.
INPUT_FIELDS = (*FIELDS, "irs_columns")

_PLACE_LISTS = dict.fromkeys([*CROWDS, *CROWDS.values()], 2) | {"other_surfaces": 3}
# Fields that follow from another once that one is set.
DERIVED_FROM = {"streams": "stream_shares", "noise_dbm": "bandwidth_hz"}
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
    if "irs_power_dbm" in changes and "irs_power_dbm" not in given:
        stale.update(AMPLIFIER_FIELDS)
    if "noise_figure_db" in given and base.get("bandwidth_hz"):
        stale.add("noise_dbm")
    kept = {name: value for name, value in base.items() if name not in stale}
    return merge_places(kept, changes, checked_value)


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


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _as_lists(values: dict[str, Any]) -> dict[str, Any]:
    """Accept a lone share or weight, and places as one flat list or as None."""
    for name in ("stream_shares", "bob_weights"):
        if _is_number(values.get(name)):
            values[name] = [values[name]]
    for name, size in _PLACE_LISTS.items():
        flat = () if values.get(name, "") is None else values.get(name)
        if isinstance(flat, list | tuple) and all(map(_is_number, flat)):
            values[name] = [flat[at : at + size] for at in range(0, len(flat), size)]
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
    return with_places(values, checked_value)


def _derive(values: dict[str, Any], name: str, value: float, source: str) -> None:
    given = values.setdefault(name, value)
    if _is_number(given) and abs(given - value) > 1e-9:
        raise InputError(f"{name} is {given:g}, but {source} gives {value:g}. Set only one.")
