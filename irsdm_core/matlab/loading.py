"""Registering .m files. Only a caller who may run code comes here, never a visitor's input."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from irsdm_core.errors import InputError
from irsdm_core.matlab.function import MatlabFunction
from irsdm_core.matlab.interpreter import find_program
from irsdm_core.solvers.registry import get_solver, register_solver, solver_names

_SERVED = "IRSDM_SERVED_FILES"
_FILE_SCHEME = re.compile(r"((?:[A-Za-z]:[\\/])?[^:]+\.m)(:.*)?", re.DOTALL)
_HANDLES = re.compile(r"^\s*%\s*irsdm handles:(.*)", re.MULTILINE)

_paths: dict[str, str] = {}


def load_function(path: Path) -> str:
    """Register the file as it is now. Returns the solver's name."""
    function = MatlabFunction(path := path.resolve())
    find_program()
    handles = " ".join(_HANDLES.findall(function.text)).replace(",", " ").split()
    if "stream_bobs" in function.text:  # which only a design for several Bobs has
        handles.append("other_bobs")
    register_solver(function.name, handles=handles)(function)
    _paths[function.name] = str(path)
    return function.name


def with_files_loaded(solvers: Any, folder: Path = Path()) -> Any:
    """One scheme or several, with each file such as `methods/mine.m:steps=3` replaced by its
    solver's name. A path starts from `folder`. The files of known solvers are read afresh."""
    if isinstance(solvers, str | Path):
        return with_files_loaded([solvers], folder)[0]
    if not isinstance(solvers, Iterable):
        return solvers
    schemes = []
    files: dict[str, Path] = {}
    for scheme in solvers:
        if parts := _named_file(scheme) or _known_file(scheme):
            file = (folder / Path(parts[0]).expanduser()).resolve()
            if files.setdefault(name := load_function(file), file) != file:
                raise InputError(f"{files[name]} and {file} would both be {name}. Rename one.")
            scheme = name + parts[1]
        schemes.append(scheme)
    return schemes


def _named_file(scheme: object) -> tuple[str, str] | None:
    match = _FILE_SCHEME.fullmatch(str(scheme).strip())
    return (match[1], match[2] or "") if match and match[1] not in solver_names() else None


def _known_file(scheme: object) -> tuple[str, str] | None:
    name, colon, rest = str(scheme).partition(":")
    is_known = name in _paths and name in solver_names()
    if is_known and isinstance(get_solver(name).source, MatlabFunction):  # not replaced since
        return _paths[name], colon + rest
    return None


def serve_files(paths: Sequence[Path]) -> dict[str, str]:
    """The environment in which the dashboard's server and worker offer these solvers."""
    for path in (path for path in paths if path.suffix != ".m"):
        raise InputError(
            f"The dashboard takes .m files here, not {path.name}. It offers a Python solver once "
            "that is installed as a package."
        )
    with_files_loaded(map(str, paths))
    return {_SERVED: json.dumps([str(path.resolve()) for path in paths])}


def load_served_files() -> None:
    """As they are now. One that is being edited, or has gone, stays as it was last read."""
    for path in json.loads(os.environ.get(_SERVED, "[]")):
        with suppress(InputError):
            load_function(Path(path))
