"""The flags that several commands share, and what they add up to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from irsdm_core import old_paths
from irsdm_core.cli.output import say
from irsdm_core.errors import InputError
from irsdm_core.files.channel_files import understand, variables_in
from irsdm_core.files.complex_parts import LAYOUTS
from irsdm_core.files.ranges import assignments
from irsdm_core.files.settings import Settings, load_settings
from irsdm_core.matlab.loading import load_function, with_files_loaded
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.randomness import checked_seed
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.solvers.registry import BUILT_IN, load_plugin

# fmt: off
File = Annotated[Path | None, typer.Argument(
    metavar="[SCENARIO_FILE]", help="A TOML or JSON file.", show_default=False)]
Preset = Annotated[str | None, typer.Option(
    "--preset", metavar="NAME", help=f"Start from: {', '.join(PRESETS)}.")]
Sets = Annotated[list[str] | None, typer.Option(
    "--set", metavar="FIELD=VALUE", help="Set a scenario field; `irsdm fields` lists them.")]
Solvers = Annotated[list[str] | None, typer.Option(
    "--solver", metavar="NAME",
    help=f"{', '.join(BUILT_IN)}, your own, or FILE.m; with options, fields and a label, "
    "'joint:phase_bits=1,label=1 bit'. Default: the paper's five.")]
Options = Annotated[list[str] | None, typer.Option(
    "--option", metavar="NAME=VALUE", help="An option of the solvers, or the channel model.")]
Seed = Annotated[int | None, typer.Option(
    "--seed", metavar="N", help="Fixes the channel draw and the solvers' randomness. Default: 0.")]
Db = Annotated[str | None, typer.Option(
    "--db", metavar="PATH_OR_URL", help="Default: IRSDM_DB, else irsdm.db here.")]
Json = Annotated[bool, typer.Option("--json", help="Print only a JSON list of v_runs rows.")]
Plugins = Annotated[list[Path] | None, typer.Option(
    "--plugin", metavar="FILE",
    help="A Python file that registers solvers, channel models or metrics; or a .m solver.")]
ChannelFiles = Annotated[list[Path] | None, typer.Option(
    "--channels", metavar="FILE", help="Channels from a file, in place of the geometry.")]
Maps = Annotated[list[str] | None, typer.Option(
    "--map", metavar="LINK=VARIABLE", help="Where a link is, such as irs_bob=H[:,0,draw].H.")]
DrawAxis = Annotated[int | None, typer.Option(
    "--draw-axis", metavar="AXIS", help="The axis of the channels' draws: 0, 1, 2 or -1.")]
ComplexParts = Annotated[str | None, typer.Option(
    "--complex-parts", metavar="LAYOUT",
    help=f"How real arrays hold complex channels: {', '.join(LAYOUTS)}.")]
DrawNumber = Annotated[int | None, typer.Option(
    "--draw", metavar="N", help="Use only this draw of the channels, counting from 0.")]
Draws = Annotated[int | None, typer.Option(
    "--draws", metavar="N", help="Use the seeds seed ... seed + N - 1.")]
Author = Annotated[str | None, typer.Option(
    "--author", metavar="TEXT", help="Default: IRSDM_AUTHOR, else your login name.")]
TimeLimit = Annotated[float | None, typer.Option(
    "--time-limit", metavar="SECONDS", help="A longer run fails. A sweep's default: 3600.")]
Workers = Annotated[int | None, typer.Option(
    "--workers", metavar="N", help="Local processes. Default: one a core.")]
Scheduler = Annotated[str | None, typer.Option(
    "--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")]
# fmt: on


@dataclass(frozen=True)
class Request:
    """A file with the flags laid over it."""

    settings: Settings
    scenario: Scenario
    solvers: list[str] | str | None
    options: dict[str, object]
    seed: int


def load_plugins(plugins: list[Path] | None) -> None:
    for plugin in plugins or ():
        (load_function if plugin.suffix == ".m" else load_plugin)(plugin)


def read_request(
    file: Path | None,
    preset: str | None,
    sets: list[str] | None,
    seed: int | None = None,
    solvers: list[str] | None = None,
    options: list[str] | None = None,
    plugins: list[Path] | None = None,
) -> Request:
    load_plugins(plugins)
    settings = load_settings(file) if file else Settings()
    folder = file.parent if file and not solvers else Path()
    return Request(
        settings,
        settings.build(preset, assignments(sets or (), "--set")),
        with_files_loaded(solvers or settings.solvers, folder),
        {**settings.options, **assignments(options or (), "--option")},
        checked_seed(seed if seed is not None else settings.seed or 0),
    )


def read_channels(
    files: list[Path] | None,
    maps: list[str] | None,
    draw_axis: int | None,
    draw: int | None = None,
    complex_parts: str | None = None,
) -> list[Channels]:
    """Load the channels, after saying how they were understood."""
    if not files:
        if maps or draw_axis is not None or draw is not None or complex_parts:
            raise InputError(
                "--map, --draw, --draw-axis and --complex-parts describe --channels, "
                "which is missing."
            )
        return []
    reading = understand(
        variables_in(files), assignments(maps or (), "--map"), draw_axis, complex_parts
    )
    say("Channels, " + "\n  ".join(reading.describe()))
    if draw is not None and not 0 <= draw < reading.draws:
        raise InputError(f"--draw must be from 0 to {reading.draws - 1}; got {draw}.")
    for note in reading.notes(draws := reading.load(draw), draw or 0):
        say(f"Warning: {note}")
    return draws


def channels_name(files: list[Path] | None) -> str:
    return ", ".join(file.name for file in files or ())


old_paths.serve(__name__)
