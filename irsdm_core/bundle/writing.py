"""Writing a study file. Everything in it is made from its own database, so the parts agree."""

import json
import os
import re
import shutil
import stat
import time
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from irsdm_core.bundle import layout
from irsdm_core.bundle.plugins import Plugin, plugins_of, warn_of_caveats
from irsdm_core.bundle.readme import readme
from irsdm_core.errors import IgnoredInputWarning, InputError, shown
from irsdm_core.files.channel_files import save_channels
from irsdm_core.report.exports import export_all, recipe_toml
from irsdm_core.report.saved_figures import chosen_view, opening_view
from irsdm_core.report.tables import csv_bytes
from irsdm_core.runs.provenance import package_version, software_versions
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.studies.recipe import Recipe
from irsdm_core.studies.results import Experiment
from irsdm_db import load_bobs, study_copies
from irsdm_db.scratch import scratch_folder


def export_study(
    experiment: Experiment, path: str | os.PathLike[str], anonymous: bool = False
) -> Path:
    """Write one experiment, and nothing of any other, as a zip for a reviewer.

    It holds the runs, designs, channels, certificates, recipe, plug-in source, figures, tables,
    versions and a README. `merge_study` reads it. A plug-in whose source is missing, or may not be
    what ran, gives a warning.

    Parameters
    ----------
    experiment : Experiment
        From `sweep` or `load_experiment`.
    path : str or Path
        Ends in .zip. The file appears whole or not at all, and replaces any of that name.
    anonymous : bool
        For blind review: leave out the authors, names, tags, notes, error messages and the names
        of imported files. An author's name in what stays, such as source code, gives a warning.

    Returns
    -------
    Path
    """
    if not isinstance(experiment, Experiment):
        raise InputError(f"Give an Experiment, from load_experiment(); got {shown(experiment)}.")
    path = Path(path).expanduser()
    if path.suffix.lower() != ".zip":
        raise InputError(f"The file's name must end in .zip, not {path.suffix!r}.")
    try:
        with _built(experiment, path.parent, anonymous) as archive:
            archive.replace(path)
    except OSError as error:
        raise InputError(f"Could not write {path}: {error.strerror}.") from None
    return path


def study_bytes(experiment: Experiment, anonymous: bool = False) -> bytes:
    with _built(experiment, None, anonymous) as archive:
        return archive.read_bytes()


@contextmanager
def _built(experiment: Experiment, beside: Path | None, anonymous: bool) -> Iterator[Path]:
    # The database is built on a local drive, and the zip where it can be moved into place whole.
    with scratch_folder(beside) as outer, scratch_folder() as folder:
        path = outer / "study.zip"
        texts = _fill(folder, experiment, anonymous)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in texts.items():
                archive.writestr(_member(name), text.encode(errors="replace"))
            for file in sorted(file for file in folder.rglob("*") if file.is_file()):
                member = _member(file.relative_to(folder).as_posix())
                member.file_size = file.stat().st_size  # tells zipfile whether it needs ZIP64
                with file.open("rb") as source, archive.open(member, "w") as target:
                    shutil.copyfileobj(source, target)
            try:
                layout.check_members(archive.infolist())
            except InputError as error:
                raise InputError(
                    f"No study file was written, since it could not be read back: {error} "
                    "`irsdm db backup` copies a database of any size."
                ) from None
        yield path


def _member(name: str) -> zipfile.ZipInfo:
    """Not from a file, which would give it the system's separator and the writer's rights."""
    member = zipfile.ZipInfo(name, time.gmtime()[:6])
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = (stat.S_IFREG | 0o644) << 16
    return member


def _alone(stored: str) -> str:
    """The recipe without the kept figures that name other experiments."""
    recipe = Recipe.from_json(stored)
    own = {key: kept for key, kept in recipe.figures.items() if not kept.get("also")}
    if left_out := len(recipe.figures) - len(own):
        message = f"{left_out} kept figure(s) also draw other experiments, and are left out."
        warnings.warn(message, IgnoredInputWarning, stacklevel=1)
    return replace(recipe, figures=own).to_json()


def _fill(folder: Path, original: Experiment, anonymous: bool) -> dict[str, str]:
    """Writes what has a name of ours. Returns the other members, which never touch the disk."""
    path = folder / layout.DATABASE
    with study_copies.extracted(original.database, original.id, path, _alone, anonymous) as copy:
        experiment = Experiment(copy, study_copies.only_experiment(copy))
        plugins, runs = plugins_of(experiment), experiment.runs()
        (folder / "runs.csv").write_bytes(csv_bytes(runs))
        if experiment.has_several_bobs:
            (folder / "bobs.csv").write_bytes(csv_bytes(load_bobs(db=copy)))
        if keys := experiment.recipe.channels:
            with suppress(InputError):  # too many for one file of arrays; the database has them
                save_channels(folder / "channels.npz", [fetch_channels(copy, key) for key in keys])
        export_all(experiment, folder / "figures")
        used = [json.loads(text) for text in sorted(set(runs["versions"].dropna()))]
        opening = opening_view(experiment).subject()
        warn_of_caveats(plugins)
        for line in name_lines(original) if anonymous else []:
            warnings.warn(line, IgnoredInputWarning, stacklevel=1)
        return {
            "README.md": readme(experiment, plugins, {file.name for file in folder.iterdir()}),
            layout.MANIFEST: _manifest(experiment, plugins, used),
            "recipe.toml": recipe_toml(experiment, chosen_view(experiment, opening)),
            **{path: text for plugin in plugins for path, text in plugin.files.items()},
        }


def name_lines(experiment: Experiment) -> list[str]:
    """Where a study file for blind review would still name an author."""
    runs = experiment.runs()
    figures = [kept for kept in experiment.recipe.figures.values() if not kept.get("also")]
    texts = {
        "experiment's name": experiment.name,
        "recipe": f"{replace(experiment.recipe, figures={})} {figures}",
        "runs' warnings": " ".join(set(runs["warnings"].dropna())),
    }
    for plugin in plugins_of(experiment):
        texts[f"source of {plugin.maker.name}"] = " ".join(
            [*plugin.files, *plugin.files.values(), *plugin.caveats]
        )
    return [
        f"The name {shown(author)} stays in the {place}."
        for author in sorted({experiment.author, *runs["author"]} - {"anonymous"})
        for place, text in texts.items()
        if re.search(rf"(?<!\w){re.escape(author)}(?!\w)", text, re.IGNORECASE)
    ]


def _manifest(experiment: Experiment, plugins: list[Plugin], used: list[dict[str, str]]) -> str:
    drawing = {name: package_version(name) for name in ("pandas", "matplotlib")}
    manifest = {
        "format": layout.FORMAT,
        "study": experiment.name,
        "runs": dict(sorted(experiment.counts().items())),
        "kept_figures": list(experiment.recipe.figures),
        "computed_with": used,
        "exported_with": json.loads(software_versions()) | drawing,
        "plugins": [
            {**plugin.maker._asdict(), "file": plugin.entry, "caveats": plugin.caveats}
            for plugin in plugins
        ],
    }
    return json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
