"""Which database is meant, and how to name it without giving away a password."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from irsdm_db.errors import BadRequestError

ENVIRONMENT_VARIABLE = "IRSDM_DB"
DEFAULT_FILE = "irsdm.db"

Place = str | os.PathLike[str] | URL | None


def is_url(text: str) -> bool:
    """C://runs.db is a path on Windows."""
    return "://" in text and not re.match(r"[A-Za-z]:", text)


def resolve(place: Place) -> URL:
    """`place` as a URL; if it is None, IRSDM_DB, or irsdm.db in the working directory."""
    if place is None:
        place = os.environ.get(ENVIRONMENT_VARIABLE) or DEFAULT_FILE
    if not isinstance(place, URL) and not is_url(os.fspath(place)):
        place = URL.create("sqlite", database=os.fspath(place))
    try:
        url = place if isinstance(place, URL) else make_url(os.fspath(place))
    except (ArgumentError, ValueError):
        raise BadRequestError("The database URL is malformed.") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        if "@" in (url.host or "") or "@" in (url.database or ""):
            raise BadRequestError("The database URL is malformed. Write @ in a password as %40.")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise BadRequestError(f"Use SQLite or PostgreSQL, not {url.get_backend_name()}.")
    if url.database in (None, "", ":memory:") or "\0" in (url.database or ""):
        raise BadRequestError("The database must be a file, so that workers can share it.")
    try:
        path = Path(url.database or "").expanduser().resolve()
    except (RuntimeError, OSError) as error:  # an unknown user's ~, or a loop of links
        raise BadRequestError(f"Could not find {url.database}: {error}") from None
    return URL.create("sqlite", database=str(path))


def file_of(url: URL) -> Path | None:
    return Path(url.database or "") if url.get_backend_name() == "sqlite" else None


def display(url: URL) -> str:
    """A name that is safe to show."""
    if (path := file_of(url)) is not None:
        return str(path)
    shown = {key: value for key, value in url.query.items() if key in ("host", "port")}
    return url.set(drivername="postgresql", query=shown).render_as_string(hide_password=True)


def with_password(url: URL) -> str:
    """Text that `resolve` turns back into the URL, for a worker's environment."""
    return str(file_of(url) or url.render_as_string(hide_password=False))
