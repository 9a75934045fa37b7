"""Imported channels, kept in the database by their content."""

from collections.abc import Sequence

from irsdm_core.model.channel.channels import Channels
from irsdm_db import requests, summaries
from irsdm_db.blobs import pack_arrays, unpack_arrays
from irsdm_db.engine import Database

CHANNELS_NAME = "Imported channels"


def store_channels(database: Database, draws: Sequence[Channels], name: str) -> None:
    """Keep each draw once, by its content."""
    if draws:
        name = summaries.file_name_for(database, name, draws[0].content_key)
    for chunk in requests.chunks(enumerate(draws), 20):
        with database.write() as connection:
            for index, draw in chunk:
                label = name if len(draws) == 1 else f"{name}, draw {index + 1}"
                data = pack_arrays(draw.all_arrays())
                requests.store_channels(connection, draw.content_key, label, data)


def fetch_channels(database: Database, key: str) -> Channels:
    return Channels.from_matrices(unpack_arrays(requests.stored_channels(database, key)[1]))
