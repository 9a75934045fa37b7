"""Reading a study file into a database. Only its own database is unpacked, and nothing is run."""

import json
import os
import shutil
import zipfile
import zlib
from pathlib import Path

from irsdm_core.bundle import layout
from irsdm_core.errors import InputError
from irsdm_core.report.saved_figures import stored_view
from irsdm_core.studies.recipe import Recipe
from irsdm_db import location, study_copies, transfer
from irsdm_db.engine import DatabaseSource, open_database
from irsdm_db.errors import DatabaseError
from irsdm_db.scratch import scratch_folder
from irsdm_db.transfer import MergeReport


def is_study_file(place: str) -> bool:
    """By its name or its first bytes, since a journal's upload form may rename it."""
    if location.is_url(place):
        return False
    try:
        with Path(place).expanduser().open("rb") as file:
            return file.read(2) == b"PK" or place.lower().endswith(".zip")
    except (OSError, ValueError, RuntimeError):
        return place.lower().endswith(".zip")


def merge_study(path: str | os.PathLike[str], db: DatabaseSource = None) -> MergeReport:
    """Read a file of `export_study` into a database. No code of it is run; repeating is safe.

    Parameters
    ----------
    path : str or Path
        The zip. One that is damaged or unsafe raises ValueError before anything is stored.
    db : path or URL, optional
        The database, which is created if need be.

    Returns
    -------
    MergeReport
        `names` holds the study's name in that database. `added`, `completed` and `already_here`
        count its runs.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    with scratch_folder() as folder:
        copy = folder / layout.DATABASE
        try:
            _unpack_database(path, copy)
            _check_recipe(study_copies.checked_recipe(copy))
        except (InputError, DatabaseError) as error:
            reason = str(error).replace(str(copy), f"its {layout.DATABASE}")
            raise InputError(f"Nothing was read from {path.name}: {reason}") from None
        database = open_database(db)
        report = transfer.merge(database, copy, _theirs_if_it_covers)
    database.checkpoint()
    return report


def _unpack_database(path: Path, target: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            layout.check_members(archive.infolist())
            for name in (layout.MANIFEST, layout.DATABASE):
                if name not in archive.namelist():
                    raise InputError(f"it has no {name}, so `irsdm export study` did not write it.")
            with archive.open(layout.MANIFEST) as manifest:
                _check_format(manifest.read(layout.MOST_MANIFEST_BYTES))
            with archive.open(layout.DATABASE) as packed, target.open("wb") as file:
                shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"it is damaged, or is no zip file ({error}).") from None
    except OSError as error:
        raise InputError(f"it could not be unpacked ({error.strerror}).") from None


def _check_format(manifest: bytes) -> None:
    try:
        is_newer = json.loads(manifest)["format"] > layout.FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"its {layout.MANIFEST} is damaged.") from None
    if is_newer:
        raise InputError("a newer release of irsdm wrote it. Upgrade irsdm.")


def _check_recipe(text: str) -> None:
    try:
        recipe = Recipe.from_json(text)
        is_sound = bool(recipe.run_count > 0 and recipe.base and recipe.joined(recipe))
        for entry in recipe.figures.values():
            stored_view(entry)
            is_sound = is_sound and all(map(str.strip, entry.get("identities", {}).values()))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        is_sound = False
    if not is_sound:
        raise InputError("its recipe is damaged.")


def _theirs_if_it_covers(mine: str, theirs: str) -> str | None:
    """Joining a namesake with other draws, values or solvers would change the study's tables."""
    ours, study = Recipe.from_json(mine), Recipe.from_json(theirs)
    both = study.joined(ours)  # it may gain the reader's kept figures
    is_covered = both == study and list(ours.vary) == list(study.vary)
    return both.to_json() if both and is_covered else None
