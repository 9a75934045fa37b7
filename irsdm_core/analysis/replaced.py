"""Saying which of a scenario's fields imported channels leave without effect."""

import warnings
from collections.abc import Mapping
from typing import Any

from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.places import derived_places
from irsdm_core.model.scenario.scenario import FIELDS, Scenario


def replaced_notes(changes: Mapping[str, Any], channels: Channels | None) -> list[str]:
    """`changes` are the fields that were set. A size that the channels have too is not lost."""
    if channels is None:
        return []
    sizes = channels.sizes()
    lost = [
        name + (f" (they have {sizes[name]:,})" if name in sizes else "")
        for name, value in changes.items()
        if FIELDS[name].geometric and (name not in sizes or sizes[name] != value)
    ]
    verb = "is" if len(lost) == 1 else "are"
    note = f"Imported channels have no geometry, so {', '.join(lost)} {verb} ignored."
    return [note] if lost else []


def side_notes(scenario: Scenario, channels: Channels | None) -> list[str]:
    if channels is None or channels.behind or scenario.channel_model:
        return []
    note = (
        f"irs_mode={scenario.irs_mode} tells the surface's sides apart, but the imported channels "
        "put nobody behind it. Name those who are in `behind`."
    )
    return [note] if scenario.irs_mode not in ("any-side", "reflect") else []


def warn_of_replaced(scenario: Scenario, channels: Channels | None) -> None:
    """For runs that are stored. They hold only what counted, so they cannot carry the note."""
    given = {n: v for n, v in scenario.changes().items() if n not in derived_places(scenario)}
    for note in replaced_notes(given, channels):
        warnings.warn(note, IgnoredInputWarning, stacklevel=4)
