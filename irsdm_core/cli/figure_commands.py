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

if TYPE_CHECKING:
    from irsdm_core.report.choices import View

_MANAGING = ("listing", "every", "forget")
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
Limit = Annotated[float | None, typer.Option(metavar="NUMBER", help="In Hz, s or the like.")]
Scale = Annotated[str | None, typer.Option(metavar="SCALE", help="auto, linear or log.")]
X = Annotated[str | None, typer.Option(help="The varied field along x.")]
Math = Annotated[bool | None, typer.Option(
    "--math/--no-math", help="Read $...$ in labels as mathematics.", show_default=False)]
Name = Annotated[str | None, typer.Option(metavar="TEXT", help="Names the figure and its files.")]
Keep = Annotated[bool, typer.Option("--keep", help="Keep this figure with the experiment.")]
Beside = Annotated[list[str] | None, typer.Option(
    metavar="METRIC", help="Show this metric too, such as eve_rate beside bob_rate.")]
NoDesign = Annotated[str | None, typer.Option(
    metavar="RULE", help="For draws on which a scheme has no design: leave-out, zero or common.")]
Curves = Annotated[list[str] | None, typer.Option(
    "--curve", metavar="LABEL=FILE", help="Lay your own curve over it, from a CSV of x and y.")]
Kept = Annotated[str | None, typer.Option(metavar="NAME", help="Start from this kept figure.")]
# fmt: on


def _choices(given: dict[str, Any], *others: str) -> dict[str, Any]:
    """A command's arguments as figure settings, without those that were left out."""
    choices = {n: v for n, v in given.items() if n not in others and v not in (None, [], ())}
    if "at" in choices:
        choices["at"] = assignments(choices["at"], "--at")
    for key, flag in (
        ("rename", "--rename takes NAME=LABEL"),
        ("curves", "--curve takes LABEL=FILE"),
    ):
        if key in choices:
            pairs = [text.rpartition("=>" if "=>" in text else "=") for text in choices[key]]
            for name, _, value in pairs:
                if not name.strip():
                    raise InputError(f"{flag}; got {shown(value)}.")
            choices[key] = {name.strip(): value.strip() for name, _, value in pairs}
    return choices


def _view(stored: Experiment, choices: dict[str, Any], plain: bool) -> "View":
    from irsdm_core.report.choices import make_view
    from irsdm_core.report.saved_figures import chosen_view

    if plain and "kept" in choices:
        raise InputError("Give --plain or --kept, but not both.")
    return make_view(choices) if plain else chosen_view(stored, choices)


def _say_kept(stored: Experiment) -> None:
    if names := ", ".join(map(repr, stored.recipe.figures)):
        output.say(f"Kept figures: {names}. See --list, and ask for one with --kept NAME.")


def _manage(stored: Experiment, folder: Path | None, forget: str | None) -> None:
    """Write every figure to `folder`, or drop one, or else list them."""
    from irsdm_core.report import exports, saved_figures

    if folder is not None:
        print(*exports.export_all(stored, folder), sep="\n")
        output.say_if_old(stored.database, stored.id)
    elif forget is not None:
        saved_figures.forget_figure(stored, forget)
        print(f"Forgot {forget!r}.")
    elif figures := saved_figures.kept_figures(stored):
        rows = ((one.name, saved_figures.description(stored, one)) for one in figures)
        output.print_table(["Kept figure", "Shows"], rows)
    else:
        print("It has no kept figures. Keep one with --keep.")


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
    x: X = None,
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
    math: Math = None,
    name: Name = None,
    keep: Keep = False,
    kept: Kept = None,
    beside: Beside = None,
    no_design: NoDesign = None,
    curves: Curves = None,
    plain: Plain = False,
    listing: Annotated[bool, typer.Option("--list", help="List the kept figures.")] = False,
    every: Annotated[
        bool, typer.Option("--all", help="Write the default figure and every kept one.")
    ] = False,
    forget: Annotated[str | None, typer.Option(metavar="NAME", help="Drop a kept figure.")] = None,
    plugins: flags.Plugins = None,
) -> None:
    """Write a figure for publication, with its numbers and its recipe."""
    flags.load_plugins(plugins)
    choices = _choices(
        dict(locals()), "experiment", "out", "db", "run", "keep", "plain", "plugins", *_MANAGING
    )
    from irsdm_core.report.design_charts import design_chart
    from irsdm_core.report.exports import export_chart, export_figure
    from irsdm_core.runs.stored import design_of

    if managing := listing + every + (forget is not None):
        if experiment is None or managing > 1 or choices or keep or plain or run is not None:
            raise InputError("--list, --all and --forget each take an experiment and no choices.")
        _manage(load_experiment(experiment, db), out if every else None, forget)
        return
    if experiment is not None and run is None:
        stored = load_experiment(experiment, db)
        own = choices.pop("curves", None)
        view = _view(stored, choices, plain)
        print(*export_figure(stored, out, view, keep=keep, curves=own), sep="\n")
        if kept is None:
            _say_kept(stored)
        output.say_if_old(stored.database, stored.id)
        return
    if experiment is not None or run is None:
        raise InputError("Name an experiment, or give --run, but not both.")
    if keep or kept is not None:
        raise InputError("A kept figure needs an experiment: a single run has no recipe.")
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
    x: X = None,
    x_label: Label = None,
    y_label: Label = None,
    caption: Annotated[str | None, typer.Option(metavar="TEXT", help="Your own caption.")] = None,
    label: Annotated[str | None, typer.Option(metavar="KEY", help="For LaTeX's \\label.")] = None,
    rows: Annotated[
        int | None, typer.Option(metavar="N", help="LaTeX breaks it after so many. Default: 45.")
    ] = None,
    math: Math = None,
    name: Name = None,
    keep: Keep = False,
    kept: Kept = None,
    beside: Beside = None,
    no_design: NoDesign = None,
    plugins: flags.Plugins = None,
) -> None:
    """Print an experiment's results as a table for a paper."""
    flags.load_plugins(plugins)
    choices = _choices(dict(locals()), "experiment", "form", "keep", "plain", "db", "plugins")
    from irsdm_core.report.result_tables import result_table
    from irsdm_core.report.saved_figures import keep_view

    stored = load_experiment(experiment, db)
    view = _view(stored, choices, plain)
    text = result_table(stored, view, form.lower())
    if keep:
        keep_view(stored, view)
        _say_kept(stored)
    print(text.replace("\r\n", "\n"), end="")
    output.say_if_old(stored.database, stored.id)
