"""What can go wrong with a database, in one sentence each."""

from sqlalchemy import URL


class DatabaseError(Exception):
    """The database could not be used. What was already stored is untouched."""


class BadRequestError(DatabaseError, ValueError):
    """The path, URL, run or name that was asked for is wrong."""


class ReadOnlyError(DatabaseError, PermissionError):
    """A write through a handle that may only read."""


class DamagedArrayError(DatabaseError, ValueError):
    """Stored bytes that are not the array that was stored."""


_RESUME = "Finished runs are safe, and the same command resumes."


def explain(error: BaseException, url: URL, place: str) -> DatabaseError:
    """A driver's error in the user's terms, without the SQL or any password."""
    cause = getattr(error, "orig", None) or error
    name = getattr(cause, "sqlite_errorname", "")
    state = getattr(cause, "sqlstate", None) or ""
    detail = (str(cause).strip().splitlines() or [type(cause).__name__])[0]
    for secret in filter(None, (url.password, url.query.get("password"))):
        detail = detail.replace(str(secret), "***")
    if name == "SQLITE_NOTADB":
        return BadRequestError(f"{place} is not a database. It was left as it is.")
    if name.startswith("SQLITE_CORRUPT"):
        return DatabaseError(f"{place} is damaged ({detail}). Restore it from a backup.")
    if name == "SQLITE_FULL" or state == "53100" or name.startswith("SQLITE_IOERR"):
        return DatabaseError(
            f"Could not write {place}: the disk is full or failing ({detail}). "
            f"Free some space. {_RESUME}"
        )
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
        return BadRequestError(
            f"Could not write {place}: the file or its folder is read-only. Change the permissions "
            "(of any -wal and -shm file too), or choose another database."
        )
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")) or state == "55P03":
        return DatabaseError(f"Another program is holding a write open on {place}. {_RESUME}")
    if state == "25P03":
        return DatabaseError(f"{place} dropped a write that had stalled. {_RESUME}")
    if state == "42501":
        return DatabaseError(
            f"Your login lacks a right in {place} ({detail}). The database's owner can grant it: "
            "see the manual's page on sharing."
        )
    if state == "22P05":
        return BadRequestError(
            f"{place} is not in UTF-8, and cannot hold this text. Merge it into one that is."
        )
    if url.get_backend_name() == "postgresql" and (not state or state[:2] in ("08", "57")):
        return DatabaseError(f"No connection to PostgreSQL at {place} ({detail}). {_RESUME}")
    return DatabaseError(f"The database {place} refused the request: {detail}")
