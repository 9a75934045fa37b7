"""Import paths and names of earlier releases, which work with a DeprecationWarning.

A module that has lost names, or a package that has lost modules, calls `serve(__name__)`.
"""

import importlib
import sys
import warnings
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def _moved(old: str, new: str, names: str) -> dict[str, tuple[str, ...]]:
    return {f"irsdm_core.{old}.{name}": (f"irsdm_core.{new}.{name}",) for name in names.split()}


def _core(*modules: str) -> tuple[str, ...]:
    return tuple(f"irsdm_core.{module}" for module in modules)


# The solvers' steps stood beside them, and then in solvers/steps.
_STEPS = {
    **{name: f"methods.{name}" for name in ("alternation", "nsp_cvxpy", "nsp_phases")},
    **{
        name: f"search.{name}" for name in ("beams", "grouping", "packing", "power_split", "starts")
    },
    **dict.fromkeys(
        ["soft_min", "soft_min_chart", "soft_min_coordinates"], "methods.robust_region"
    ),
    "discrete": "search.grid",
    "elements": "search.packing",
    "race": "search.many_starts",
    "sample_average": "methods.robust_errors",
    "grid_search": "search.grid",
    "reduced": "search.landscape",
    "relaxation": "methods.sdr_relaxation",
    "search": "search.many_starts",
    "uncertain_channels": "methods.robust_errors",
}
_DASHBOARD_ROOMS = {
    "access": "passwords server sign_in tokens",
    "views.compare": "filter_panel",
    "views.experiment": "experiment_actions study_download",
    "widgets": "experiment_figure figure_panel finish_form notes_form pictures proof_widgets "
    "queue_widgets run_table url_widgets",
}
# A module's old path, and the modules that hold its names today. The old one may still exist.
# A package that has gone has none.
MODULES: dict[str, tuple[str, ...]] = {
    "irsdm_core.experiments": (),
    **_moved("experiments", "execution", "background coordinator dask_executor progress runner"),
    **_moved("experiments", "execution", "jobs sandbox sandbox_child"),
    **_moved("experiments", "runs", "health identity provenance schemes solving"),
    **_moved("experiments", "studies", "paper placement recipe results statistics sweeps"),
    **_moved("solvers", "solvers.methods", "fixed_phases gai joint joint_power nsp robust"),
    **_moved("solvers", "solvers.methods", "single_cbs"),
    "irsdm_core.solvers.steps": (),
    **{
        f"irsdm_core.solvers.{folder}{old}": _core(f"solvers.{new}")
        for old, new in _STEPS.items()
        for folder in ("", "steps.")
    },
    "irsdm_core.analysis.slips": _core("analysis.unit_mistakes"),
    "irsdm_core.files.apart": _core("files.isolated_reader"),
    "irsdm_core.model.compiler": _core("compiler"),
    "irsdm_core.report.kept": _core("report.saved_figures"),
    "irsdm_core.report.looks": _core("report.curve_styles"),
    "irsdm_core.report.several": _core("report.joined_experiments"),
    "irsdm_core.solvers.fingerprint": _core("plugins.source"),
    "irsdm_core.model.plugins": (),
    **_moved("model.plugins", "plugins", "excerpt options source"),
    "irsdm_core.model.plugins.finding": _core("plugins.registration"),
    "irsdm_core.model.plugins.fingerprint": _core("plugins.source"),
    "irsdm_core.model.plugins.versions": _core("plugins.registration"),
    "irsdm_core.experiments.executors": _core("execution.executors", "execution.executor_choice"),
    "irsdm_core.experiments.records": _core("execution.outcomes", "runs.stored_channels"),
    "irsdm_core.experiments.stored": _core("runs.stored", "runs.record", "runs.rows"),
    **_moved("model", "model.scenario", "consistency declarations fields limits places presets"),
    **_moved("model", "model.scenario", "scenario units"),
    **_moved("model", "model.channel", "channel_models channels draw eavesdroppers geometry"),
    **_moved("model", "model.channel", "knowledge links network propagation randomness region"),
    **_moved("model", "model.channel", "spherical"),
    **_moved("model", "model.signal", "design_form evaluator margin reception transmission"),
    **_moved("model", "model.signal", "version"),
    "irsdm_core.model.design": _core("model.signal.design", "model.surfaces.phases"),
    "irsdm_core.model.link": _core("model.channel.draw"),
    "irsdm_core.model.signature": _core("model.channel.digest"),
    **{
        f"irsdm_dashboard.{name}": (f"irsdm_dashboard.{room}.{name}",)
        for room, names in _DASHBOARD_ROOMS.items()
        for name in names.split()
    },
    "irsdm_dashboard.access": ("irsdm_dashboard.access.gate",),
    "irsdm_dashboard.ticks": ("irsdm_dashboard.widgets.ticked_runs",),
    "irsdm_dashboard.widgets": ("irsdm_dashboard.widgets.queue_widgets",),
    "irsdm_core.solvers.kernels.batched": _core("solvers.kernels.rates"),
    "irsdm_core.solvers.kernels.elements": _core("solvers.kernels.amplifiers"),
    "irsdm_core.solvers.kernels.linking": _core("compiler"),
    "irsdm_core.solvers.kernels.shaped": _core("solvers.kernels.objective"),
}
# For a module's old path, the names that changed.
NAMES: dict[str, dict[str, str]] = {
    "irsdm_core.model.link": {"Link": "Draw"},
    "irsdm_core.solvers.reduced": {"Reduced": "Landscape"},
    "irsdm_core.solvers.steps.reduced": {"Reduced": "Landscape"},
    "irsdm_core.analysis.cautions": {"link_warnings": "draw_warnings"},
    "irsdm_core.cli.arguments": {"Draw": "DrawNumber"},
    "irsdm_core.solvers.search": {"Seed": "Point"},
    "irsdm_core.files.array_files": {"Source": "FileSource"},
}


def _warn(message: str) -> None:
    """Blame the user's line, since Python shows the warning only then."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
        # `warnings` does not count the import system's own frames.
        level += "_bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    warnings.warn(message, DeprecationWarning, stacklevel=level)


class _StandIns:
    """The last place on a package's `__path__`: Python looks here for a module that has no file."""

    def find_spec(self, name: str, target: ModuleType | None = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not MODULES[name]) if name in MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        """A plain module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if homes := MODULES[module.__name__]:
            _warn(f"{module.__name__} has moved. Import from {' or '.join(homes)}.")
        serve(module.__name__)


def serve(old: str) -> None:
    """Give this module its old names and, if it is a package, its old modules."""
    module, renamed = sys.modules[old], NAMES.get(old, {})
    has_gone = not hasattr(module, "__file__")
    if hasattr(module, "__path__"):
        sys.path_importer_cache[__file__] = _StandIns()
        module.__path__.append(__file__)

    def homes() -> list[ModuleType]:
        return [module, *map(importlib.import_module, MODULES.get(old, ()))]

    def old_name(name: str) -> Any:
        if name == "__all__" and (has_gone or (old in MODULES and "__path__" in vars(module))):
            return [*renamed, *(n for home in homes() for n in vars(home) if n[0] != "_")]
        # A submodule comes first: a name's new home may be waiting to import it.
        if "__path__" in vars(module) and name[:1] != "_" and find_spec(f"{old}.{name}"):
            return importlib.import_module(f"{old}.{name}")
        today = renamed.get(name, name)
        for home in () if name.startswith("__") else homes():
            if today in vars(home):
                if today != name or not has_gone:
                    _warn(f"{old}.{name} has become {home.__name__}.{today}.")
                return vars(home)[today]
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    vars(module).setdefault("__getattr__", old_name)
