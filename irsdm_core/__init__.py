"""irsdm: the beams and IRS phases with the highest secrecy rate.

Names load on first use, so that a worker does not pay for pandas or the database.
"""

import importlib
from typing import TYPE_CHECKING, Any

from irsdm_core import old_paths

if TYPE_CHECKING:
    from irsdm_core.bundle.reading import merge_study as merge_study
    from irsdm_core.bundle.writing import export_study as export_study
    from irsdm_core.caveats import caveat as caveat
    from irsdm_core.errors import InputError as InputError
    from irsdm_core.errors import NotApplicableError as NotApplicableError
    from irsdm_core.execution.certifying import certify_runs as certify_runs
    from irsdm_core.execution.runner import run as run
    from irsdm_core.execution.runner import score_design as score_design
    from irsdm_core.files.channel_files import load_channels as load_channels
    from irsdm_core.files.channel_files import save_channels as save_channels
    from irsdm_core.files.settings import load_scenario as load_scenario
    from irsdm_core.model.channel.channel_models import register_channels as register_channels
    from irsdm_core.model.channel.channels import Channels as Channels
    from irsdm_core.model.channel.channels import build_channels as build_channels
    from irsdm_core.model.channel.channels import line_of_sight as line_of_sight
    from irsdm_core.model.channel.channels import path_gains as path_gains
    from irsdm_core.model.scenario.presets import preset as preset
    from irsdm_core.model.scenario.scenario import Scenario as Scenario
    from irsdm_core.model.signal.design import Design as Design
    from irsdm_core.model.signal.evaluator import Rates as Rates
    from irsdm_core.model.signal.evaluator import evaluate as evaluate
    from irsdm_core.plugins.metrics import register_metric as register_metric
    from irsdm_core.report.exports import export_figure as export_figure
    from irsdm_core.report.exports import export_table as export_table
    from irsdm_core.runs.certificates import Certificate as Certificate
    from irsdm_core.runs.certificates import certify as certify
    from irsdm_core.runs.own_metrics import compute_metrics as compute_metrics
    from irsdm_core.runs.record import RunRecord as RunRecord
    from irsdm_core.runs.record import load_record as load_record
    from irsdm_core.runs.solving import Result as Result
    from irsdm_core.runs.solving import solve as solve
    from irsdm_core.runs.stored import load_design as load_design
    from irsdm_core.runs.stored import view_design as view_design
    from irsdm_core.solvers.problem import Problem as Problem
    from irsdm_core.solvers.registry import register_solver as register_solver
    from irsdm_core.studies.results import Experiment as Experiment
    from irsdm_core.studies.results import load_experiment as load_experiment
    from irsdm_core.studies.sweeps import sweep as sweep
    from irsdm_db.status import Status as Status

old_paths.serve(__name__)

_MODULES = {
    "bundle.reading": ("merge_study",),
    "bundle.writing": ("export_study",),
    "caveats": ("caveat",),
    "errors": ("InputError", "NotApplicableError"),
    "studies.results": ("Experiment", "load_experiment"),
    "execution.runner": ("run", "score_design"),
    "execution.certifying": ("certify_runs",),
    "runs.solving": ("Result", "solve"),
    "runs.record": ("RunRecord", "load_record"),
    "runs.certificates": ("Certificate", "certify"),
    "runs.own_metrics": ("compute_metrics",),
    "plugins.metrics": ("register_metric",),
    "runs.stored": ("load_design", "view_design"),
    "studies.sweeps": ("sweep",),
    "report.exports": ("export_figure", "export_table"),
    "files.channel_files": ("load_channels", "save_channels"),
    "files.settings": ("load_scenario",),
    "model.channel.channel_models": ("register_channels",),
    "model.channel.channels": ("Channels", "build_channels", "line_of_sight", "path_gains"),
    "model.signal.design": ("Design",),
    "model.signal.evaluator": ("Rates", "evaluate"),
    "model.scenario.presets": ("preset",),
    "model.scenario.scenario": ("Scenario",),
    "solvers.problem": ("Problem",),
    "solvers.registry": ("register_solver",),
}
_HOMES = {name: f"{__name__}.{module}" for module, names in _MODULES.items() for name in names}
_HOMES["Status"] = "irsdm_db.status"

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
