"""The commands, and the exit codes: 0 for success, 1 if runs or storage failed, 2 for bad input."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from irsdm_core.cli import (
    arguments,
    certify_command,
    dashboard_command,
    database_commands,
    figure_commands,
    inspect_command,
    output,
    report_commands,
    solve_commands,
)
from irsdm_core.errors import ClusterError, IgnoredInputWarning, InputError
from irsdm_core.execution.interruptible import is_still_solving
from irsdm_core.files import DoubtfulInputWarning
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.style import value_text
from irsdm_core.runs.provenance import package_version
from irsdm_core.solvers.registry import get_solver, solver_names
from irsdm_db.errors import DatabaseError

_INTERRUPTED = 130
# Windows never delivers SIGTERM. Its request to stop is Ctrl-Break.
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"irsdm {package_version('irsdm')}")
        raise typer.Exit


@app.callback()
def overview(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Find, store and compare the beams and IRS phases with the highest secrecy rate."""


def fields() -> None:
    """List the scenario's fields."""
    rows = ((s.name, value_text(s.default), s.unit, s.help) for s in FIELDS.values())
    output.print_table(["Field", "Default", "Unit", "Meaning"], rows)


def solvers(plugins: arguments.Plugins = None) -> None:
    """List the solvers and their options."""
    arguments.load_plugins(plugins)
    rows = [
        (
            solver.name,
            solver.summary,
            " ".join(
                f"{n}={'unset' if s.default is None else s.default}"
                for n, s in solver.options.items()
            ),
        )
        for solver in map(get_solver, solver_names())
    ]
    output.print_table(["Solver", "Method", "Options"], rows)


for command in (
    solve_commands.run,
    solve_commands.sweep,
    dashboard_command.dashboard,
    report_commands.reproduce,
    report_commands.study,
    figure_commands.figure,
    figure_commands.table,
    solve_commands.score,
    inspect_command.inspect,
    certify_command.certify,
    database_commands.experiments,
    database_commands.metrics,
    database_commands.cancel,
    fields,
    solvers,
    database_commands.doctor,
):
    app.command()(command)
app.add_typer(report_commands.export, name="export")
app.add_typer(database_commands.database_app, name="db")


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Ours are said like any other warning of a command, without a line of source."""
    others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category in (IgnoredInputWarning, DoubtfulInputWarning):
            output.say(f"Warning: {message}")
        else:
            others(message, category, *place, **more)

    with warnings.catch_warnings(action="always", category=IgnoredInputWarning):
        warnings.simplefilter("always", DoubtfulInputWarning)
        warnings.showwarning = show
        yield


def main(args: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may not have × or ±
    previous = {stop: signal.signal(stop, signal.default_int_handler) for stop in _STOPS}
    try:
        with _plain_warnings():
            app(args, prog_name="irsdm")
    except (InputError, DatabaseError, ClusterError) as error:
        output.say(f"Error: {error}")
        sys.exit(2 if isinstance(error, ValueError) else 1)
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            output.say("Stopped. Finished runs are stored, and the same command resumes.")
            if is_still_solving():  # an orderly exit would unload the libraries under it
                sys.stderr.flush()
                os._exit(_INTERRUPTED)
        raise
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)
