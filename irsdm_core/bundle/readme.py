"""The page that a reviewer opens first. Users' text stands in code blocks, so it stays text."""

import shlex
import textwrap
from collections.abc import Container, Iterable

from irsdm_core.bundle.plugins import Plugin, caveat_lines
from irsdm_core.report.saved_figures import description, fault, figure_stem, kept_figures
from irsdm_core.runs.provenance import package_version
from irsdm_core.studies.results import Experiment
from irsdm_db.plugin_sources import SCENE, makers_of

_CONTENTS = {
    "figures": "Figures and tables, each with its numbers",
    "runs.csv": "One row a run. Rates are in bit/s/Hz",
    "bobs.csv": "One row for each Bob of a run",
    "study.db": "SQLite: the runs, designs, channels and certificates. See its view `v_runs`",
    "channels.npz": "The imported channels",
    "recipe.toml": "The scenario, solvers, varied values and seeds",
    "plugins": "The source of the authors' own solvers and channel models",
    "manifest.json": "The versions of the software and of the plug-ins",
}


def _block(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def readme(experiment: Experiment, plugins: list[Plugin], written: Container[str]) -> str:
    """`written` has the names of the files that are there, other than the texts."""
    entries = list(dict.fromkeys(filter(None, (plugin.entry for plugin in plugins))))
    texts = ["recipe.toml", "manifest.json", *(["plugins"] if entries else [])]
    rows = [f"| `{n}` | {what}. |" for n, what in _CONTENTS.items() if n in written or n in texts]
    counts = ", ".join(f"{n:,} {status}" for status, n in sorted(experiment.counts().items()))
    proved = experiment.cells.dropna(subset="bound")["run_id"].nunique()
    name = ("-- " if experiment.name.startswith("-") else "") + shlex.quote(experiment.name)
    again = "irsdm sweep recipe.toml --db again.db --out again"
    again += "".join(f" --plugin {shlex.quote(entry)}" for entry in entries)
    if "channels.npz" in written:
        again += " --channels channels.npz"
    parts = [
        f"# A study made with irsdm {package_version('irsdm')}",
        _block([experiment.name, *filter(None, [experiment.notes])]),
        f"Runs: {counts or 'none'}. With a proved bound: {proved:,}.",
        "\n".join(["| File | Holds |", "|---|---|", *rows]),
        "## Check it",
        "These commands run none of the authors' code. They read the zip, score every design and "
        "check every proof again, and remake the figures and the table.",
        _block(
            [
                "irsdm db merge THIS_FILE.zip --db review.db",
                "irsdm doctor --rescore --db review.db",
                f"irsdm figure --all --db review.db {name}",
                f"irsdm table --db review.db {name}",
                "irsdm dashboard --db review.db",
            ]
        ),
        "## Compute it again",
        "Unpack the zip, and run this in its folder."
        + (" `--plugin` runs the authors' code, so read that first." if entries else ""),
        _block([again]),
    ]
    if figures := kept_figures(experiment):
        lines = (
            f"{figure.name} (figures/{figure_stem(experiment, figure.view)}.pdf): "
            f"{description(experiment, figure)}"
            if fault(experiment, figure) is None
            else f"{figure.name} (not drawn): {description(experiment, figure)}"
            for figure in figures
        )
        parts += ["## Kept figures", _block(lines)]
    if experiment.recipe.channels and "channels.npz" not in written:
        parts.append("That needs the imported channels, which only `study.db` holds.")
    with experiment.database.read() as connection:
        scenes = [one for one in makers_of(connection, experiment.id) if one.kind == SCENE]
    if scenes:
        parts += [
            "That needs Sionna RT and the scenes below, which are not in the zip. Without them, "
            "give `--db review.db`: it holds the traced channels, for your own solvers too.",
            _block(f"{scene.name} (version {scene.version})" for scene in scenes),
        ]
    if caveats := caveat_lines(plugins):
        parts += ["## Limits", _block(caveats)]
    return "\n\n".join(parts) + "\n"
