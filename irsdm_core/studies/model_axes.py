"""A sweep's channel models and their options, in the one form that a recipe holds."""

from collections.abc import Mapping
from typing import Any

from irsdm_core.model.channel.channel_models import get_channel_model
from irsdm_core.model.scenario.scenario import Scenario, checked_value
from irsdm_core.runs.model_options import model_option_names


def settle_models(
    scenario: Scenario, axes: dict[str, list[Any]], solvers: list[str], options: Mapping[str, Any]
) -> tuple[Scenario, dict[str, list[Any]], set[str]]:
    """Write fixed options into the models, and type the varied ones. Also returns their names."""
    chosen = axes.get("channel_model", [scenario.channel_model])
    labels = [checked_value("channel_model", label) for label in chosen]
    names = model_option_names(labels, solvers, [*axes, *options])
    first = {**options, **{name: values[0] for name, values in axes.items()}}
    models = [get_channel_model(label) if label else None for label in labels]
    settled = dict(axes)
    for model in filter(None, models):
        for name in model.specs.keys() & axes:
            typed = (model.options(first | {name: value}) for value in axes[name])
            settled[name] = [changed.get(name, model.specs[name].default) for changed in typed]
    written = [model.label(first, axes) if model else None for model in models]
    if "channel_model" in axes:
        settled["channel_model"] = written
    elif written[0]:
        scenario = scenario.replace(channel_model=written[0])
    return scenario, settled, names
