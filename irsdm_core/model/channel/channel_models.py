"""Your own propagation, by name. The field channel_model chooses it: `correlated:rho=0.5`."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, overload

from irsdm_core.errors import InputError, shown
from irsdm_core.model.scenario.fields import UNSET_WORDS, FieldSpec
from irsdm_core.model.scenario.scenario import INPUT_FIELDS, Scenario
from irsdm_core.plugins.options import changed_options, label_of, option_specs, read_label
from irsdm_core.plugins.registration import (
    Registered,
    check_name,
    checked_version,
    load_entry_points,
)
from irsdm_core.plugins.source import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

ENTRY_POINT_GROUP = "irsdm.channels"
_FIXED = 2  # the scenario and the generator

registered: dict[str, Registered] = {}


@dataclass(frozen=True)
class ChannelModel:
    """`given` holds its options as they were written; `options` checks them."""

    name: str
    function: Callable[..., Any]
    stated_version: str | None
    given: Mapping[str, Any]

    @property
    def specs(self) -> dict[str, FieldSpec]:
        return option_specs(self.function, _FIXED)

    def options(self, more: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Those that differ from their defaults, after any of `more` that this model has."""
        own = {name: value for name, value in (more or {}).items() if name in self.specs}
        return changed_options(self.name, self.function, _FIXED, {**self.given, **own})

    def label(self, more: Mapping[str, Any] | None = None, varied: Collection[str] = ()) -> str:
        """The one way to write this choice. A sweep writes in the `varied` options later."""
        return label_of(self.name, {n: v for n, v in self.options(more).items() if n not in varied})

    def version(self) -> str:
        return self.stated_version or fingerprint(self.function)


@overload
def register_channels(
    name: str | None = None, *, version: str | int | None = None
) -> Callable[[Function], Function]: ...
@overload
def register_channels(name: Function, *, version: str | int | None = None) -> Function: ...
def register_channels(name: object = None, *, version: str | int | None = None) -> object:
    """Decorator for a function `(scenario, rng, *, options...) -> Channels`.

    The field `channel_model` then chooses it by name. Registering a name again replaces it.

    Parameters
    ----------
    name : str, optional
        By default the function's, with hyphens for underscores.
    version : str or int, optional
        Stored runs are reused while this and their matrices stay the same. By default the version
        is a hash of its source, with a suffix if it no longer gives the draws that are stored.
    """
    stated = checked_version(version)

    def register(function: Function) -> Function:
        chosen = name if isinstance(name, str) else function.__name__.replace("_", "-")
        check_name(chosen, "channel model")
        if chosen.lower() in UNSET_WORDS:
            raise InputError(f"{chosen} means the built-in geometry. Choose another name.")
        try:
            inspect.signature(function).bind_partial(None, None)
        except TypeError:
            raise InputError(
                f"The channel model {chosen} must take the scenario and a random generator first."
            ) from None
        for option in option_specs(function, _FIXED):
            if option in (*INPUT_FIELDS, "eve_count", "bob_count"):
                raise InputError(
                    f"The option {option} of {chosen} is also a scenario field. Rename it."
                )
        registered[chosen] = function, stated
        return function

    return register(name) if callable(name) else register


@functools.cache
def _load_entry_points() -> None:
    load_entry_points(ENTRY_POINT_GROUP, "channel model", registered, register_channels)


def channel_model_names() -> list[str]:
    _load_entry_points()
    return list(registered)


def get_channel_model(label: str) -> ChannelModel:
    name, given = read_label(label, "a channel model's options as correlated:rho=0.5")
    if name not in (names := channel_model_names()):
        raise InputError(
            f"No channel model {shown(name)} is registered (known: {', '.join(names) or 'none'}). "
            "Mark it with @register_channels, and give its file with --plugin or install it. "
            "An exported study has the file under plugins/."
        )
    return ChannelModel(name, *registered[name], given)


def with_model_options(scenario: Scenario, options: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario with its model written canonically, after any of `options` that it has."""
    if scenario.channel_model is None:
        return scenario
    return scenario.replace(channel_model=get_channel_model(scenario.channel_model).label(options))


def refuse_region(scenario: Scenario) -> None:
    if scenario.channel_model is not None and scenario.has_eve_region:
        spreads = ("eve_angle_spread_deg", "eve_distance_spread_m")
        given = " and ".join(name for name in spreads if getattr(scenario, name))
        raise InputError(
            f"The channel model {scenario.channel_model} gives Eve's channels at one place, so her "
            f"region cannot be searched. Set {given} to 0, and list her places in other_eves."
        )
