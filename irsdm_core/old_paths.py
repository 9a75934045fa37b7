"""Import paths and names of earlier releases, which work with a DeprecationWarning."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def _moved(old: str, new: str, names: str) -> dict[str, tuple[str, ...]]:
    return {f"irsdm_core.{old}.{name}": (f"irsdm_core.{new}.{name}",) for name in names.split()}


def _core(*modules: str) -> tuple[str, ...]:
    return tuple(f"irsdm_core.{module}" for module in modules)


# A module's old path, and the modules that hold its names today. The old one may still exist.
MODULES: dict[str, tuple[str, ...]] = {
    "irsdm_core.experiments": (),
    **_moved("experiments", "execution", "background coordinator dask_executor progress runner"),
    **_moved("experiments", "execution", "jobs sandbox sandbox_child"),
    **_moved("experiments", "runs", "health identity provenance schemes solving"),
    **_moved("experiments", "studies", "paper placement recipe results statistics sweeps"),
    **_moved("solvers", "solvers.methods", "fixed_phases gai joint joint_power nsp robust"),
    **_moved("solvers", "solvers.methods", "single_cbs"),
    **_moved("solvers", "solvers.steps", "alternation beams discrete grid_search grouping"),
    **_moved("solvers", "solvers.steps", "nsp_cvxpy nsp_phases reduced search soft_min starts"),
    **_moved("solvers", "model.plugins", "fingerprint"),
    "irsdm_core.experiments.executors": _core("execution.executors", "execution.executor_choice"),
    "irsdm_core.experiments.records": _core("execution.outcomes", "runs.stored_channels"),
    "irsdm_core.experiments.stored": _core("runs.stored", "runs.record", "runs.rows"),
    "irsdm_core.model.design": _core("model.surfaces.phases"),
    "irsdm_core.model.scenario": _core("model.links"),
    "irsdm_core.model.link": _core("model.draw"),
    "irsdm_core.solvers.soft_min_chart": _core("solvers.steps.soft_min_coordinates"),
}
# For a module's old path, the names that changed.
NAMES: dict[str, dict[str, str]] = {
    "irsdm_core.model.link": {"Link": "Draw"},
    "irsdm_core.analysis.cautions": {"link_warnings": "draw_warnings"},
    "irsdm_core.cli.arguments": {"Draw": "DrawNumber"},
    "irsdm_core.solvers.search": {"Seed": "Guess"},
    "irsdm_core.solvers.soft_min_chart": {"Chart": "Coordinates"},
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


class _OldPaths(MetaPathFinder, Loader):
    """Stands in for a module that has gone, and adds the old names to one that has not."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MODULES and name not in NAMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, self, is_package=not MODULES[name])
        spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        spec = module.__spec__
        assert spec is not None
        if own_loader := spec.loader_state:
            module.__loader__ = spec.loader = own_loader
            own_loader.exec_module(module)
        elif homes := MODULES[spec.name]:
            _warn(f"{spec.name} has moved. Import from {' or '.join(homes)}.")
        _add_old_names(module)


def _add_old_names(module: ModuleType) -> None:
    old, has_gone = module.__name__, not hasattr(module, "__file__")
    renamed = NAMES.get(old, {})

    def homes() -> list[ModuleType]:
        return [module, *map(importlib.import_module, MODULES.get(old, ()))]

    def old_name(name: str) -> Any:
        if name == "__all__" and has_gone:
            return [*renamed, *(n for home in homes() for n in vars(home) if n[0] != "_")]
        if f"{old}.{name}" in MODULES:
            return importlib.import_module(f"{old}.{name}")
        today = renamed.get(name, name)
        for home in () if name.startswith("__") else homes():
            if today in vars(home):
                if today != name or not has_gone:
                    _warn(f"{old}.{name} has become {home.__name__}.{today}.")
                return vars(home)[today]
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = old_name


def install() -> None:
    sys.meta_path.insert(0, _OldPaths())
