"""A channel model's draws, made by whoever asks and stored, so that nobody else needs the model."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from irsdm_core.errors import InputError
from irsdm_core.model.channel_models import get_channel_model
from irsdm_core.model.channels import Channels, build_channels
from irsdm_core.model.draw import Draw
from irsdm_core.model.scenario import Scenario
from irsdm_core.runs.stored_plugins import keep_source
from irsdm_db import requests
from irsdm_db.blobs import pack_arrays
from irsdm_db.engine import Database
from irsdm_db.plugin_sources import CHANNEL_MODEL, Maker

_DRAWS_A_TRANSACTION = 20

# Each draw's seed and key, and each key's matrices.
Batch = tuple[list[tuple[int, str]], dict[str, Channels]]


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
    """Without a database, it only works out the keys. Each model's version is found once."""

    database: Database | None
    _titles: dict[str, str] = field(default_factory=dict)

    def batches(self, scenario: Scenario, seeds: Iterable[int]) -> Iterator[Batch]:
        model = get_channel_model(scenario.channel_model or "")
        if model.name not in self._titles:
            maker = Maker(CHANNEL_MODEL, model.name, model.version())
            self._titles[model.name] = f"{model.name} (version {maker.version})"
            if self.database is not None:
                keep_source(self.database, maker, model.function)
        title = self._titles[model.name]
        for chunk in requests.chunks(seeds, _DRAWS_A_TRANSACTION):
            made = [build_channels(scenario, seed) for seed in chunk]
            keys = [hashlib.sha256(f"{title} {d.content_key}".encode()).hexdigest() for d in made]
            channels = dict(zip(keys, made, strict=True))
            self._store(title, channels)
            yield list(zip(chunk, keys, strict=True)), channels

    def _store(self, title: str, channels: dict[str, Channels]) -> None:
        if self.database is None:
            return
        with self.database.write() as connection:
            for key, draw in channels.items():
                # Named as one file's draws, which are pooled. A number that came twice, as a seed
                # does in a sweep, would mark two files of one name.
                name = f"{title}, draw {int(key[:15], 16)}"
                requests.store_channels(connection, key, name, pack_arrays(draw.all_matrices()))
