"""Telling a channel model's options from the solvers', where both go by their bare names."""

from collections.abc import Iterable, Mapping
from typing import Any

from irsdm_core.errors import InputError
from irsdm_core.model.channel.channel_models import get_channel_model, with_model_options
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.runs.schemes import solvers_named


def model_option_names(
    labels: Iterable[str | None], solvers: str | Iterable[str] | None, used: Iterable[str]
) -> set[str]:
    """The options of these models. One that is `used` by its bare name must be no solver's too."""
    names = {name for label in labels if label for name in get_channel_model(label).specs}
    for name in sorted(names.intersection(used)):
        for solver in solvers_named(solvers):
            if name in solver.options:
                raise InputError(
                    f"{name} is an option of both the channel model and {solver.name}. Rename it, "
                    f"or write it after its owner's name, as in {solver.name}:{name}=..."
                )
    return names


def share_options(
    scenario: Scenario, solvers: str | Iterable[str] | None, options: Mapping[str, Any]
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with its channel model's options written in, and the rest, for the solvers."""
    taken = model_option_names([scenario.channel_model], solvers, options)
    rest = {name: value for name, value in options.items() if name not in taken}
    return with_model_options(scenario, options), rest
