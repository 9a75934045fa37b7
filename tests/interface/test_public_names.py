"""Programs written against a release keep working: public_names.txt may only grow.

After adding a name, append it: make generated
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import irsdm_core
import irsdm_db
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.cli.app import app
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.solvers.registry import BUILT_IN
from irsdm_dashboard.navigation import PAGES
from irsdm_db.schema import RUN_COLUMNS, STATUSES
from tests.generate import STALE

PINNED = Path(__file__).with_name("public_names.txt")


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = position if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "keyword"
        if parameter.name != "self":
            yield f"argument {name} {parameter.name} {place}"


def python_names():
    exported = {
        name: getattr(module, name) for module in (irsdm_core, irsdm_db) for name in module.__all__
    }
    for name, value in {**exported, "DesignView": DesignView}.items():
        yield f"name {name}"
        if inspect.isfunction(value) or name in ("Channels", "Design"):
            yield from arguments(name, value)
        if inspect.isclass(value):
            fields = (
                [field.name for field in dataclasses.fields(value)]
                if dataclasses.is_dataclass(value)
                else []
            )
            members = {*fields, *vars(value)} - {"model_config", "trusted", "axis_value"}
            for member in sorted(member for member in members if not member.startswith("_")):
                yield f"member {name}.{member}"
                if inspect.isfunction(method := getattr(value, member, None)):
                    yield from arguments(f"{name}.{member}", method)


def flags(command, words):
    for parameter in command.params:
        yield from (f"flag {words} {option}" for option in parameter.opts)
    for name, child in getattr(command, "commands", {}).items():
        yield f"command {words} {name}"
        yield from flags(child, f"{words} {name}")


def todays_names():
    return {
        *python_names(),
        *flags(typer.main.get_command(app), "irsdm"),
        *(f"field {name} {spec.default!r}" for name, spec in FIELDS.items()),
        *(f"solver {name}" for name in BUILT_IN),
        *(
            f"option {name} {option}"
            for name, solver in BUILT_IN.items()
            for option in solver.options
        ),
        *(f"preset {name}" for name in PRESETS),
        *(f"column v_runs {name}" for name in RUN_COLUMNS),
        *(f"status {name}" for name in STATUSES),
        *(f"page {name}" for name in PAGES),
    }


def test_nothing_released_has_gone_and_nothing_new_is_unpinned():
    pinned = set(PINNED.read_text().splitlines())
    assert pinned - todays_names() == set()
    assert todays_names() - pinned == set(), STALE


def test_the_other_views_keep_their_columns():
    with irsdm_db.engine.open_database().read() as connection:
        steps, cells = (
            list(connection.exec_driver_sql(f"SELECT * FROM {view}").keys())
            for view in ("v_iterations", "v_experiment_runs")
        )
    assert steps[:3] == ["run_id", "iteration", "secrecy_rate"]
    assert cells[:6] == ["experiment_id", "experiment", "point", "scheme", "draw", "run_id"]


if __name__ == "__main__":
    PINNED.touch()
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *todays_names()})) + "\n")
