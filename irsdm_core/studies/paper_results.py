"""The paper's own runs, found by what they are and not by an experiment's name."""

from collections import Counter
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from irsdm_core.errors import InputError
from irsdm_core.runs import identity
from irsdm_core.runs.schemes import parse_schemes
from irsdm_core.studies.paper import Study
from irsdm_core.studies.results import Experiment
from irsdm_core.studies.sweeps import Plan, plan_sweep, planned_cells
from irsdm_db import experiments, load_runs
from irsdm_db.engine import Database
from irsdm_db.loaders import selected_runs
from irsdm_db.requests import ids_by_key
from irsdm_db.schema import FIRST_EVE_ONLY, RUN_COLUMNS, runs
from irsdm_db.selection import Selection
from irsdm_db.status import Status

if TYPE_CHECKING:
    import pandas as pd


def plan_study(database: Database, study: Study) -> Plan:
    """The study alone: under its own name, unless that experiment has become something else."""
    with suppress(InputError):
        if (plan := plan_sweep(database, study.recipe, study.name)).recipe == study.recipe:
            return plan
    suffix = identity.digest(study.recipe.to_json())[:6]
    return plan_sweep(database, study.recipe, f"{study.name} ({suffix})")


class StudyResults(Experiment):
    """What is stored of a study, whoever asked for it. Extending, renaming or deleting the
    experiment that did changes nothing here."""

    def __init__(self, database: Database, study: Study) -> None:
        self.database, self.name, self.recipe = database, study.name, study.recipe
        self.id, self.author, self.notes, self.archived = 0, "", None, False

    def _stored_cells(self, names: list[str]) -> "pd.DataFrame":
        import pandas as pd

        plan = Plan(self.name, self.recipe, parse_schemes(self.recipe.solvers))
        wanted = {request.key: cell for cell, request in planned_cells(self.database, plan)}
        with self.database.read() as connection:
            ids = ids_by_key(connection, runs, wanted)
        cells = pd.DataFrame(
            [(*wanted[key], run_id) for key, run_id in ids.items()],
            columns=[*experiments.Cell._fields, "run_id"],
        ).astype({"run_id": int})
        columns = {name: RUN_COLUMNS[name] for name in names} | {"first_eve_only": FIRST_EVE_ONLY}
        found = Selection({"run_id": list(ids.values())})
        return cells.merge(selected_runs(self.database, found, columns=columns), on="run_id")

    def counts(self) -> Counter[str]:
        return Counter(self.cells["status"])

    def runs(self) -> "pd.DataFrame":
        return load_runs(self.database, run_id=self.cells["run_id"])

    @cached_property
    def missing(self) -> int:
        return self.recipe.run_count - self.counts()[Status.DONE]

    def experiment_id(self) -> int | None:
        """A stored experiment with this study in it, if there is one."""
        for run_id in self.cells["run_id"].tail(1):
            holders = experiments.containing(self.database, int(run_id))
            for number, _ in sorted(holders, key=lambda holder: holder[1] != self.name):
                recipe = Experiment(self.database, number).recipe
                if recipe.joined(self.recipe) is not None:
                    return number
        return None
