"""A function of a notebook or script as a file of its own, with only what it uses.

The rest of the script is left out: it would run on loading, and may hold other work or passwords.
"""

import ast
import dis
import hashlib
import inspect
import pickle
import symtable
import sys
import textwrap
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

_MOST_CHARACTERS = 2**20


class Excerpt:
    """`unwritten` stands for what `text` lacks: code with no text, and data with no literal."""

    def __init__(self, function: types.FunctionType) -> None:
        self.parts: list[str] = []
        self.imports: set[str] = set()
        self.caveats: list[str] = []
        self.unwritten: list[str] = []
        self.lazy_imports: set[str] = set()
        self._known, self._seen = dict(function.__globals__), {function.__name__}
        with suppress(ValueError):  # a variable that is not assigned yet
            self._known |= inspect.getclosurevars(function).nonlocals
        self.is_written = self._add_definition(function)

    @property
    def text(self) -> str:
        return "\n\n".join(["".join(f"{line}\n" for line in sorted(self.imports)), *self.parts])

    def _add_definition(self, value: Any) -> bool:
        if (text := _text_of(value)) is not None:
            self._add_names(_globals_in(text))
            self.parts.append(text)
            return True
        members = vars(value).values() if isinstance(value, type) else [value]
        for member in map(inspect.unwrap, members):
            if inspect.isfunction(member):
                self._add_bytecode(member)
        return False

    def _add_bytecode(self, function: types.FunctionType) -> None:
        self.unwritten.append(_digest((function.__defaults__, function.__kwdefaults__)))
        for code in nested_codes(function.__code__):
            self._add_names(code.co_freevars)
            for step in dis.get_instructions(code):
                self.unwritten.append(f"{step.opname} {_literal(step.argval)}")
                if step.opname == "LOAD_GLOBAL":
                    self._add_names([step.argval])
                elif step.opname == "IMPORT_NAME":
                    self.lazy_imports.add(step.argval)

    def _add_names(self, names: Iterable[str]) -> None:
        for name in names:
            is_pythons_own = name.startswith("__") and name.endswith("__")
            if name in self._known and name not in self._seen and not is_pythons_own:
                self._seen.add(name)
                if not self._add_value(name, value := self._known[name]):
                    self.caveats.append(
                        f"It uses {name}, a {type(value).__name__}, which is left out."
                    )

    def _add_value(self, name: str, value: Any) -> bool:
        """Whether it could be written out."""
        if line := _import_of(name, value):
            self.imports.add(line)
            return True
        if inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value)):
            return self._add_definition(value) and value.__name__ == name
        if literal := _literal(value):
            self.parts.append(f"{name} = {literal}\n")
            if literal.startswith("numpy."):
                self.imports.add("import numpy")
            return True
        self.unwritten.append(_digest(value))
        return False


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, then that of each function and class defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_codes(constant)


def _digest(data: Any) -> str:
    with suppress(Exception):  # an object's own pickling may raise anything
        return hashlib.sha256(pickle.dumps(data, protocol=4)).hexdigest()
    return ""


def _text_of(value: Any) -> str | None:
    with suppress(OSError, TypeError, SyntaxError, IndexError):
        text = textwrap.dedent(inspect.getsource(value))
        if getattr(ast.parse(text).body[0], "name", None) == value.__name__:
            return text
    return None


def _globals_in(text: str) -> Iterator[str]:
    tables = [symtable.symtable(text, "excerpt", "exec")]
    for table in tables:
        yield from (
            s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()
        )
        tables += table.get_children()


def _import_of(name: str, value: Any) -> str | None:
    if isinstance(value, types.ModuleType):
        return f"import {value.__name__}" + ("" if name == value.__name__ else f" as {name}")
    home, own = getattr(value, "__module__", None), getattr(value, "__name__", None)
    if not (isinstance(home, str) and isinstance(own, str)) or home == "__main__":
        return None
    parts = home.split(".")
    for module in (".".join(parts[: end + 1]) for end in range(len(parts))):  # the public one first
        if getattr(sys.modules.get(module), own, None) is value:
            return f"from {module} import {own}" + ("" if name == own else f" as {name}")
    return None


def _literal(value: Any) -> str | None:
    """Text that gives the value back exactly, if there is any."""
    if isinstance(value, set | frozenset) and value:  # its order differs between processes
        members = list(map(_literal, value))
        return "{" + ", ".join(sorted(map(str, members))) + "}" if all(members) else None
    is_array = isinstance(value, np.ndarray | np.generic)
    if is_array and value.nbytes > _MOST_CHARACTERS:
        return None
    with suppress(ValueError, SyntaxError, TypeError, RecursionError):
        plain = value.tolist() if is_array else value
        if len(text := repr(plain)) <= _MOST_CHARACTERS and ast.literal_eval(text) == plain:
            return f"numpy.array({text}, {value.dtype.str!r})[()]" if is_array else text
    return None
