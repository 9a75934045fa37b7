"""Reading uploads in a process of their own, so that a file cannot crash or hang a server.

Both ways, a message is a .npz archive: JSON under one name, and plain arrays under the rest.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files import survey
from irsdm_core.files.channel_files import understand, variables_in
from irsdm_core.files.design_files import read_design
from irsdm_core.files.lookup import full_name
from irsdm_core.files.variables import Upload, shape_text
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import Channels

TIME_LIMIT_S = 120.0
_COMMAND = ("-P", "-m", "irsdm_core.files.isolated_reader")
_MOST_LISTED = 300


class Contents(NamedTuple):
    outline: list[str]
    arrays: dict[str, str]  # each one's name in a mapping, and its shape
    suggestions: list[survey.Suggestion]


def contents(files: Sequence[Upload], with_suggestions: bool = True) -> Contents:
    told, _ = _ask(files, task="contents", with_suggestions=with_suggestions)
    suggestions = [survey.Suggestion(*entry) for entry in told["suggestions"]]
    return Contents(told["outline"], told["arrays"], suggestions)


def channels(
    files: Sequence[Upload],
    mapping: Mapping[str, str],
    draw_axis: int | None,
    complex_parts: str | None,
) -> tuple[list[str], list[Channels]]:
    """A preview of what was understood, and the draws."""
    told, stacks = _ask(files, task="channels", how=[dict(mapping), draw_axis, complex_parts])
    draws = zip(*stacks.values(), told["behind"], strict=True)
    named = (dict(zip([*stacks, "behind"], draw, strict=True)) for draw in draws)
    return told["preview"], list(map(Channels.from_matrices, named))


def design(files: Sequence[Upload], mapping: Mapping[str, str]) -> dict[str, Any]:
    told, arrays = _ask(files, task="design", mapping=dict(mapping))
    return told | arrays


def _packed(told: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    text = np.frombuffer(json.dumps(told).encode(), np.uint8)
    np.savez(buffer, allow_pickle=False, json=text, **arrays)
    return buffer.getvalue()


def _unpacked(message: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays = dict(np.load(io.BytesIO(message), allow_pickle=False))
    return json.loads(arrays.pop("json").tobytes()), arrays


def _ask(files: Sequence[Upload], **request: Any) -> tuple[dict[str, Any], dict[str, Array]]:
    names = [file.name for file in files]
    data = {f"file{at}": np.frombuffer(file.data, np.uint8) for at, file in enumerate(files)}
    try:
        child = subprocess.run(
            [sys.executable, *_COMMAND],
            input=_packed({**request, "names": names}, data),
            stdout=subprocess.PIPE,
            timeout=TIME_LIMIT_S,
            check=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"Reading {', '.join(names)} took over {TIME_LIMIT_S:g} s. Save only the channels."
        ) from None
    except subprocess.CalledProcessError as error:
        raise InputError(
            f"The process that read {', '.join(names)} ended with code {error.returncode}. "
            "A file may be damaged, or too large for the memory."
        ) from None
    told, arrays = _unpacked(child.stdout)
    if "error" in told:
        raise InputError(told["error"])
    return told, arrays


def _answer(files: list[Upload], request: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    if request["task"] == "design":
        parts = read_design(files, None, request["mapping"])
        return {name: parts.pop(name) for name in ("an_power",) if name in parts}, parts
    variables = variables_in(files)
    if request["task"] == "contents":
        numeric = [variable for variable in variables if not variable.problem][:_MOST_LISTED]
        return {
            "outline": survey.outline(variables)[:_MOST_LISTED],
            "arrays": {full_name(v, variables): shape_text(v.shape) for v in numeric},
            "suggestions": survey.suggest(variables) if request["with_suggestions"] else [],
        }, {}
    reading = understand(variables, *request["how"])
    draws = reading.load()
    warnings = [f"Warning: {note}" for note in reading.notes(draws)]
    named = [draw.all_matrices() for draw in draws]
    stacks = {link: np.stack([one[link] for one in named]) for link in reading.links}
    preview = survey.preview(reading.describe(), draws) + warnings
    return {"preview": preview, "behind": [draw.behind for draw in draws]}, stacks


def main() -> None:
    request, data = _unpacked(sys.stdin.buffer.read())
    files = [Upload(n, d.tobytes()) for n, d in zip(request["names"], data.values(), strict=True)]
    try:
        answer = _answer(files, request)
    except InputError as error:
        answer = {"error": str(error)}, {}
    sys.stdout.buffer.write(_packed(*answer))


if __name__ == "__main__":
    main()
