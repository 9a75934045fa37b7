"""`irsdm figure` and `irsdm table`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from irsdm_core.cli import arguments as flags
from irsdm_core.cli import output
from irsdm_core.errors import InputError, shown
from irsdm_core.files.ranges import assignments
from irsdm_core.runs.record import load_record
from irsdm_core.studies.results import METRICS, Experiment, load_experiment
from irsdm_db.selection import Selection
from irsdm_db.summaries import count_first_eve_only

if TYPE_CHECKING:
    from irsdm_core.report.choices import View

# fmt: off
Metric = Annotated[str | None, typer.Option(
    help=f"{', '.join(METRICS)}, or a solver's own. Default: the first.")]
Baseline = Annotated[str | None, typer.Option(help="The scheme that a gain is over.")]
Rate = Annotated[float | None, typer.Option(help="The outage rate, in bit/s/Hz.")]
At = Annotated[list[str] | None, typer.Option(metavar="FIELD=VALUE", help="Hold a varied field.")]
Also = Annotated[list[str] | None, typer.Option(
    metavar="EXPERIMENT", help="Show this experiment too.")]
Rename = Annotated[list[str] | None, typer.Option(
    metavar="NAME=LABEL", help="Such as gai=Proposed. The label follows the last =, or else =>.")]
Order = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Put these first.")]
Hide = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Leave this out.")]
Columns = Annotated[int | None, typer.Option(metavar="1|2", help="Its width, in IEEE columns.")]
Bands = Annotated[bool | None, typer.Option(
    "--bands/--no-bands", help="Show the 95% intervals.", show_default=False)]
Notes = Annotated[bool | None, typer.Option(
    "--notes/--no-notes", help="Show the notes.", show_default=False)]
Plain = Annotated[bool, typer.Option("--plain", help="Ignore the choices that are kept.")]
Label = Annotated[str | None, typer.Option(metavar="TEXT", help="The axis's label.")]
Limit = Annotated[float | None, typer.Option(metavar="NUMBER", help="In the data's own unit.")]
Scale = Annotated[str | None, typer.Option(metavar="SCALE", help="auto, linear or log.")]
# fmt: on


def _choices(given: dict[str, Any], *others: str) -> dict[str, Any]:
    """A command's arguments as figure settings, without those that were left out."""
    choices = {n: v for n, v in given.items() if n not in others and v not in (None, [], ())}
    if "at" in choices:
        choices["at"] = assignments(choices["at"], "--at")
    if "rename" in choices:
        pairs = [text.rpartition("=>" if "=>" in text else "=") for text in choices["rename"]]
        for name, _, label in pairs:
            if not name.strip():
                raise InputError(f"--rename takes NAME=LABEL; got {shown(label)}.")
        choices["rename"] = {name.strip(): label.strip() for name, _, label in pairs}
    return choices


def _view(stored: Experiment, choices: dict[str, Any], plain: bool) -> "View":
    from irsdm_core.report.choices import make_view
    from irsdm_core.report.saved_figures import chosen_view

    return make_view(choices) if plain else chosen_view(stored, choices)


def _say_if_old(stored: Experiment) -> None:
    selection = Selection(experiment=stored.id)
    output.say_first_eve_only(count_first_eve_only(stored.database, selection))


def figure(
    experiment: Annotated[str | None, typer.Argument(help="A stored experiment's name.")] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the files go.")] = Path(
        "figures"
    ),
    kind: Annotated[
        str | None,
        typer.Option(
            help="mean (the default), heatmap, distribution, outage, gain, convergence or "
            "mean-convergence. With --run: secrecy-map (the default), alice-pattern or irs-pattern."
        ),
    ] = None,
    metric: Metric = None,
    x: Annotated[str | None, typer.Option(help="The varied field along x.")] = None,
    y: Annotated[str | None, typer.Option(help="A heat map's second field.")] = None,
    scheme: Annotated[str | None, typer.Option(help="A heat map's scheme.")] = None,
    baseline: Baseline = None,
    rate: Rate = None,
    at: At = None,
    db: flags.Db = None,
    against: Annotated[str | None, typer.Option(help="Convergence: iterations or time.")] = None,
    run: Annotated[
        int | None, typer.Option(metavar="RUN_ID", help="Draw one run's design instead.")
    ] = None,
    also: Also = None,
    rename: Rename = None,
    order: Order = None,
    hide: Hide = None,
    x_label: Label = None,
    y_label: Label = None,
    z_label: Label = None,
    x_min: Limit = None,
    x_max: Limit = None,
    y_min: Limit = None,
    y_max: Limit = None,
    z_min: Limit = None,
    z_max: Limit = None,
    x_scale: Scale = None,
    y_scale: Scale = None,
    legend: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="above, below, none, or a corner such as lower-right."),
    ] = None,
    columns: Columns = None,
    bands: Bands = None,
    notes: Notes = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The files' name.")] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep these choices with the experiment.")
    ] = False,
    plain: Plain = False,
) -> None:
    """Write a figure for publication, with its numbers and its recipe."""
    choices = _choices(dict(locals()), "experiment", "out", "db", "run", "keep", "plain")
    from irsdm_core.report.design_charts import design_chart
    from irsdm_core.report.exports import export_chart, export_figure
    from irsdm_core.runs.stored import design_of

    if experiment is not None and run is None:
        stored = load_experiment(experiment, db)
        print(*export_figure(stored, out, _view(stored, choices, plain), keep=keep), sep="\n")
        _say_if_old(stored)
        return
    if experiment is not None or run is None:
        raise InputError("Name an experiment, or give --run, but not both.")
    if keep:
        raise InputError("--keep needs an experiment: a single run has no recipe.")
    record, picture = load_record(run, db), choices.pop("kind", "secrecy-map")
    chart = design_chart(record, design_of(record, db), picture)
    title = choices.pop("name", f"run-{run}-{picture}")
    print(*export_chart(chart, out, title, **choices), sep="\n")


def table(
    experiment: Annotated[str, typer.Argument(help="A stored experiment's name.")],
    form: Annotated[str, typer.Option("--format", help="latex, markdown or csv.")] = "latex",
    kind: Annotated[str | None, typer.Option(help="mean (the default), gain or outage.")] = None,
    metric: Metric = None,
    baseline: Baseline = None,
    rate: Rate = None,
    at: At = None,
    also: Also = None,
    rename: Rename = None,
    order: Order = None,
    hide: Hide = None,
    digits: Annotated[int | None, typer.Option(metavar="N", help="Decimal places.")] = None,
    columns: Columns = None,
    bands: Bands = None,
    notes: Notes = None,
    plain: Plain = False,
    db: flags.Db = None,
) -> None:
    """Print an experiment's results as a table for a paper."""
    choices = _choices(dict(locals()), "experiment", "form", "digits", "plain", "db")
    from irsdm_core.report.result_tables import result_table

    stored = load_experiment(experiment, db)
    text = result_table(stored, _view(stored, choices, plain), form.lower(), digits)
    print(text.replace("\r\n", "\n"), end="")
    _say_if_old(stored)
