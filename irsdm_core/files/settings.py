"""Scenario and sweep files."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files import DoubtfulInputWarning
from irsdm_core.files.array_files import FileSource
from irsdm_core.files.text import Document
from irsdm_core.model.scenario.presets import preset
from irsdm_core.model.scenario.scenario import INPUT_FIELDS, Scenario, checked_value, merge_fields

_KINDS: dict[str, tuple[type | tuple[type, ...], str]] = {
    "preset": (str, "text"),
    "name": (str, "text"),
    "solvers": ((str, list), "a list of solvers"),
    **dict.fromkeys(("draws", "seed"), ((int, float), "a whole number, without quotes")),
    "stored_channels": (list, "a list of keys"),
    "points": ((list, dict), "a list of tables, one a point"),
    **dict.fromkeys(("scenario", "vary", "options", "figure"), (dict, "a table")),
}


@dataclass
class Settings:
    """What a file asks for. Scenario fields stand at its top level, or under [scenario]."""

    scenario: dict[str, Any] = field(default_factory=dict)
    preset: str = "default"
    name: str | None = None
    solvers: list[str] | str | None = None
    draws: float | None = None
    seed: float | None = None
    vary: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    figure: dict[str, Any] = field(default_factory=dict)
    stored_channels: list[str] = field(default_factory=list)
    points: list[dict[str, Any]] | dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list, compare=False)  # on how the file was read

    @property
    def is_sweep(self) -> bool:
        has_axes = bool(self.vary) or self.points is not None
        return has_axes or bool(self.stored_channels) or self.draws not in (None, 1)

    def build(
        self, preset_name: str | None = None, changes: dict[str, Any] | None = None
    ) -> Scenario:
        """The preset, then the file's fields, then `changes`."""
        base = preset(preset_name or self.preset).changes()
        return Scenario(**merge_fields(merge_fields(base, self.scenario), changes or {}))


def load_settings(path: FileSource) -> Settings:
    document = Document(path)

    def located(key: str, error: InputError) -> InputError:
        return document.error(str(error), min(document.lines_of(key), default=None))

    given = {key: value for key, value in document.values.items() if key in _KINDS}
    for key, value in given.items():
        if not isinstance(value, _KINDS[key][0]):
            raise located(key, InputError(f"{key} must be {_KINDS[key][1]}."))
    fields = dict(given.get("scenario", {}))
    for key in (key for key in document.values if key not in _KINDS):
        if key in fields:
            raise document.error(
                f"the key {key} is repeated. Keep one", max(document.lines_of(key), default=None)
            )
        fields[key] = document.values[key]
    for key in fields:
        try:
            if key not in INPUT_FIELDS:
                raise unknown_name("field", key, [*INPUT_FIELDS, *_KINDS])
            fields[key] = checked_value(key, fields[key])
        except InputError as error:
            raise located(key, error) from None
    for note in document.notes:
        warnings.warn(note, DoubtfulInputWarning, stacklevel=3)
    return Settings(**{**given, "scenario": fields, "notes": document.notes})


def load_scenario(path: str | Path) -> Scenario:
    """The scenario in a TOML or JSON file.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    Scenario
    """
    return load_settings(path).build()
