"""`irsdm inspect`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from irsdm_core.cli import arguments as flags
from irsdm_core.errors import InputError
from irsdm_core.files.ranges import assignments


def inspect(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="MATLAB, NumPy, HDF5 or text files.")
    ],
    maps: flags.Maps = None,
    draw_axis: flags.DrawAxis = None,
    complex_parts: flags.ComplexParts = None,
) -> None:
    """List what files hold, and how they could be read as channels. Or preview a mapping."""
    from irsdm_core.files import survey
    from irsdm_core.files.channel_files import understand, variables_in

    variables = variables_in(files)
    _show(*survey.outline(variables), "")
    if maps or draw_axis is not None or complex_parts:
        reading = understand(variables, assignments(maps or (), "--map"), draw_axis, complex_parts)
        _show(*survey.preview(reading.describe(), reading.load()))
        return
    suggestions = survey.suggest(variables)
    for suggestion in suggestions:
        words = [word for file in files for word in ("--channels", file.as_posix())]
        for link, text in suggestion.mapping.items():
            words += ["--map", f"{link}={text}"]
        if suggestion.complex_parts:
            words += ["--complex-parts", suggestion.complex_parts]
        _show(f"This fits, as {suggestion.summary}", f"  irsdm run {shlex.join(words)}", "")
    if any(suggestion.mapping for suggestion in suggestions):
        _show(survey.CAUTION)
    elif not suggestions:
        try:
            understand(variables)
        except InputError as error:
            cause = str(error).partition(" Found:")[0]
            _show(f"No way to read these as channels was found. By their names: {cause}")


def _show(*lines: str) -> None:
    for line in lines:  # names come from the file, and may hold a terminal's control codes
        print("".join(letter if letter.isprintable() else "?" for letter in line))
