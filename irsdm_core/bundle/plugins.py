"""The plug-ins behind a study's runs, and where their source goes in its file."""

import re
import warnings
from typing import NamedTuple

from irsdm_core.bundle.layout import is_safe_path
from irsdm_core.errors import IgnoredInputWarning, shown
from irsdm_core.report.tables import WINDOWS_DEVICE
from irsdm_core.solvers.registry import BUILT_IN
from irsdm_core.studies.results import Experiment
from irsdm_db import plugin_sources
from irsdm_db.plugin_sources import SCENE, SOLVER, Maker, StoredSource

_NOT_STORED = StoredSource({}, ["No source was stored. Repeat the sweep, with it, to store that."])


class Plugin(NamedTuple):
    maker: Maker
    files: dict[str, str]  # text by its path in the zip
    caveats: list[str]

    @property
    def entry(self) -> str | None:
        """The file to give to --plugin."""
        return next(iter(self.files), None)


def plugins_of(experiment: Experiment) -> list[Plugin]:
    with experiment.database.read() as connection:
        sources = {
            maker: plugin_sources.find(connection, maker) or _NOT_STORED
            for maker in plugin_sources.makers_of(connection, experiment.id)
            if maker.kind != SCENE and not (maker.kind == SOLVER and maker.name in BUILT_IN)
        }
    plugins: list[Plugin] = []
    folders: dict[str, object] = {}
    for maker, (files, caveats) in sources.items():
        # Plug-ins of the same files share a folder. A merged database's names may be anything.
        folder = next((name for name, held in folders.items() if held == files), None)
        if folder is None:
            folder = re.sub(r"[^\w+-]", "_", maker.name)[:64] or "_"
            while folder.lower() in map(str.lower, folders) or WINDOWS_DEVICE.fullmatch(folder):
                folder += "_"
            folders[folder] = files
        safe = {f"plugins/{folder}/{path}": files[path] for path in files if is_safe_path(path)}
        unsafe = [
            f"{shown(p)} is left out: its path is unsafe." for p in files if not is_safe_path(p)
        ]
        plugins.append(Plugin(maker, safe, [*caveats, *unsafe]))
    return plugins


def caveat_lines(plugins: list[Plugin]) -> list[str]:
    return [
        f"The source of the {plugin.maker.kind} {plugin.maker.name}: {caveat}"
        for plugin in plugins
        for caveat in plugin.caveats
    ]


def warn_of_caveats(plugins: list[Plugin]) -> None:
    for line in caveat_lines(plugins):
        warnings.warn(line, IgnoredInputWarning, stacklevel=1)
