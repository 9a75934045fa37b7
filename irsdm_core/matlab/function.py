"""A .m file as a solver: its helpers, its options, and calling it."""

import inspect
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from irsdm_core.errors import InputError, SolverError
from irsdm_core.matlab.interpreter import interpreter
from irsdm_core.matlab.structs import DESIGN_FIELDS, design_from, matlab_value, problem_struct
from irsdm_core.model.signal.design import Design
from irsdm_core.plugins.source import ForeignFunction, fingerprint
from irsdm_core.solvers.problem import Problem

_COMMENT_LINE = re.compile(r"^\s*[%#]+(.*)", re.MULTILINE)


def _as_value(given: Any) -> Any:
    """Nothing says what kind an option is, so typed text that reads as a number or list is one."""
    with suppress(TypeError, ValueError):
        given = json.loads(given)
    return int(given) if isinstance(given, float) and given.is_integer() else given


class MatlabFunction(ForeignFunction):
    """The files as they were when it was made. It runs those, whatever is edited meanwhile."""

    def __init__(self, path: Path) -> None:
        self.name, self.folder = path.stem, path.parent
        if not re.fullmatch(r"[A-Za-z]\w{0,62}", self.name, re.ASCII):
            raise InputError(
                f"MATLAB cannot call {path.name}. A function's file is named with letters, digits "
                "and underscores, and starts with a letter."
            )
        try:
            self.files = _with_helpers(path)
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
        self.text = "\n".join(self.texts().values())
        first_comment = _COMMENT_LINE.search(self.texts()[path.name])
        self.__doc__ = first_comment[1].strip() if first_comment else ""
        self._declare_options()

    def _declare_options(self) -> None:
        """One for each field of `problem.options` that the files name, as a Python solver's are."""
        holders = ["options", "opts?", *re.findall(r"(\w+)\s*=\s*\w+\.options\b(?!\.)", self.text)]
        field = rf"""\b(?:{"|".join(holders)})(?:\.|\s*,\s*['"])([A-Za-z]\w*)"""
        names = re.findall(field, self.text, re.ASCII) if ".options" in self.text else []
        self.__annotations__ = dict.fromkeys(names, Annotated[Any, BeforeValidator(_as_value)])
        kind = inspect.Parameter.POSITIONAL_ONLY  # the only kind that may be named lambda
        options = [inspect.Parameter(name, kind, default=None) for name in self.__annotations__]
        self.__signature__ = inspect.Signature([inspect.Parameter("_problem", kind), *options])

    def prepare(self) -> None:
        with suppress(SolverError), interpreter():  # the run meets it again, and fails with it
            pass

    def __call__(self, problem: Problem, /, **options: Any) -> Design:
        version = fingerprint(self)
        with interpreter() as running:
            request = {
                "name": self.name,
                "folder": matlab_value(str(self._folder_to_run(running.folder / version))),
                "version": version,
                "functions": matlab_value([Path(path).stem for path in self.files]),
                "design_fields": matlab_value(DESIGN_FIELDS),
                "random_seed": float(problem.rng.integers(2**32)),
                "problem": problem_struct(problem, options),
            }
            return design_from(running.call(request))

    def _folder_to_run(self, copy: Path) -> Path:
        """Its own, with any data files, unless the code there has changed or is on another host."""
        paths = {self.folder / path: content for path, content in self.files.items()}
        if all(path.is_file() and path.read_bytes() == paths[path] for path in paths):
            return self.folder
        for path, content in self.files.items():
            (copy / path).parent.mkdir(parents=True, exist_ok=True)
            (copy / path).write_bytes(content)
        return copy


def _with_helpers(entry: Path) -> dict[str, bytes]:
    """The file, then each .m file that a file so far names, beside it or in a folder so named."""
    files = {entry: entry.read_bytes()}
    words, unnamed = {"private", *_words(files[entry])}, _entries(entry.parent) - {entry}
    while named := sorted(path for path in unnamed if path.stem.lstrip("+@") in words):
        for path in named:
            unnamed.remove(path)
            if path.is_dir():
                unnamed |= set() if path.is_symlink() else _entries(path)
            else:
                files[path] = path.read_bytes()
                words.update(_words(files[path]))
    return {path.relative_to(entry.parent).as_posix(): content for path, content in files.items()}


def _entries(folder: Path) -> set[Path]:
    with os.scandir(folder) as entries:
        return {Path(one.path) for one in entries if one.name.endswith(".m") or one.is_dir()}


def _words(content: bytes) -> Iterable[str]:
    return re.findall(r"\w+", _COMMENT_LINE.sub("", content.decode(errors="replace")))
