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
        list[Path],
        typer.Argument(metavar="FILE...", help="MATLAB, NumPy, HDF5, Touchstone or text."),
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
        draws = reading.load()
        _show(*survey.preview(reading.describe(), draws))
        _show(*(f"Warning: {note}" for note in reading.notes(draws)))
        return
    suggestions = survey.suggest(variables)
    if not suggestions:
        _show("No way to read these as channels was found.")
        try:
            understand(variables)
        except InputError as error:
            _show(f"By their names: {str(error).partition(' Found:')[0]}")
    elif suggestions[0].doubts:
        _show("The files do not settle how they are to be read, so no command is advised.")
        _show("These readings fit. Check them against the code that wrote the files.", "")
    for number, fit in enumerate(suggestions, 1):
        words = [word for pair in fit.mapping.items() for word in ("--map", "=".join(pair))]
        if fit.complex_parts:
            words += ["--complex-parts", fit.complex_parts]
        if fit.doubts:
            _show(f"{number}. As {fit.summary}", f"   {shlex.join(words) or 'By their names.'}")
            _show(*(f"   - {doubt}" for doubt in fit.doubts), "")
        else:
            given = [word for file in files for word in ("--channels", file.as_posix())]
            _show(f"Names, shapes and values agree on {fit.summary}")
            _show(f"  irsdm run {shlex.join(given + words)}", "", *fit.remarks)


def _show(*lines: str) -> None:
    for line in lines:  # names come from the file, and may hold a terminal's control codes
        print("".join(letter if letter.isprintable() else "?" for letter in line))
