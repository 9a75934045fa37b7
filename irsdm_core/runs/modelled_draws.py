"""A channel model's or a scene's draws, made by whoever asks and stored, so that nobody else needs
the model or the tracer."""

import functools
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from irsdm_core.errors import InputError
from irsdm_core.model.channel.channel_models import ChannelModel, get_channel_model
from irsdm_core.model.channel.channels import Channels, build_channels
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.runs.stored_plugins import evenly_spaced, keep_source, standing_version
from irsdm_core.runs.stored_scenarios import canonical, scenario_from
from irsdm_core.runs.traced_scenes import keep_buildings, stored_traces, trace_inputs
from irsdm_db import requests
from irsdm_db.blobs import pack_arrays
from irsdm_db.engine import Database
from irsdm_db.plugin_sources import CHANNEL_MODEL, Maker
from irsdm_db.reuse import Inputs, draws_of_model

_DRAWS_A_TRANSACTION = 20

# Each draw's seed and any key, and each key's matrices.
Batch = tuple[list[tuple[int, str | None]], dict[str, Channels]]
# The title that its draws are stored under, and each seed's draw.
Source = tuple[str, Callable[[int], Channels]]


def check_model(scenario: Scenario, seed: int) -> None:
    """Find what is wrong with a scenario's model before anything is stored."""
    if scenario.channel_model is None:
        return
    if Draw(scenario, seed).physical.content_key != build_channels(scenario, seed).content_key:
        raise InputError(
            f"The channel model {scenario.channel_model} gave two different draws for seed {seed}, "
            "so its runs would not be paired. Take all randomness from its rng argument."
        )


@dataclass
class ModelledDraws:
    """Unless it `stores`, it only works out the keys. Each model's version is found once."""

    database: Database
    stores: bool = True
    _versions: dict[str, str] = field(default_factory=dict)
    _scenes: dict[str, tuple[str, dict[str, str]]] = field(default_factory=dict)

    def batches(self, scenario: Scenario, seeds: Sequence[int]) -> Iterator[Batch]:
        source = self._traced if scenario.scene else self._modelled
        title, draw_of = source(scenario, seeds)
        for chunk in requests.chunks(seeds, _DRAWS_A_TRANSACTION):
            made = [draw_of(seed) for seed in chunk]
            keys = [_key(title, draw) for draw in made]
            channels = dict(zip(keys, made, strict=True))
            if self.stores:
                self._store(title, channels)
            yield list(zip(chunk, keys, strict=True)), channels

    def _traced(self, scenario: Scenario, seeds: Sequence[int]) -> Source:
        name = scenario.scene or ""
        if name not in self._scenes:
            self._scenes[name] = stored_traces(self.database, name)
            if self.stores:
                keep_buildings(self.database, name, self._scenes[name][0])
        version, stored = self._scenes[name]

        @functools.lru_cache(maxsize=1)
        def draw_of(seed: int) -> Channels:
            key = stored.get(trace_inputs(scenario.changes(), seed))
            return fetch_channels(self.database, key) if key else build_channels(scenario, seed)

        moves = scenario.bob_scatter_m or scenario.eve_scatter_m
        return _title(name, version), lambda seed: draw_of(seed if moves else seeds[0])

    def _modelled(self, scenario: Scenario, seeds: Sequence[int]) -> Source:
        model = get_channel_model(scenario.channel_model or "")
        if model.name not in self._versions:
            self._versions[model.name] = version = self._version(model, scenario, seeds)
            if self.stores:
                keep_source(
                    self.database, Maker(CHANNEL_MODEL, model.name, version), model.function
                )
        title = _title(model.name, self._versions[model.name])
        return title, functools.partial(build_channels, scenario)

    def _version(self, model: ChannelModel, scenario: Scenario, seeds: Sequence[int]) -> str:
        """A run's key holds its matrices, but it is the version that says which runs are pooled."""
        if model.stated_version is not None:
            return model.stated_version
        stored = draws_of_model(self.database, model.name, version := model.version())
        titles = {
            one: _title(model.name, variant) for variant, own in stored.items() for one in own
        }
        changes = canonical(scenario.changes())

        def difference(draws: list[Inputs]) -> str | None:
            asked = [one for one in draws if one.scenario == changes and one.seed in seeds]
            for one in dict.fromkeys(evenly_spaced(asked, 2) + evenly_spaced(draws, 3)):
                with suppress(InputError):
                    made = build_channels(scenario_from(one.scenario), one.seed)
                    if _key(titles[one], made) == one.channels_key:
                        continue
                return f"it no longer gives the stored channels of seed {one.seed}"
            return None

        return standing_version(model.name, version, stored, difference)

    def _store(self, title: str, channels: dict[str, Channels]) -> None:
        with self.database.write() as connection:
            for key, draw in channels.items():
                # Named as one file's draws, which are pooled. A number that came twice, as a seed
                # does in a sweep, would mark two files of one name.
                name = f"{title}, draw {int(key[:15], 16)}"
                requests.store_channels(connection, key, name, pack_arrays(draw.all_arrays()))


def _title(name: str, version: str) -> str:
    return f"{name} (version {version})"


def _key(title: str, draw: Channels) -> str:
    return hashlib.sha256(f"{title} {draw.content_key}".encode()).hexdigest()
