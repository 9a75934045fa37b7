"""A function of a notebook or script as a file of its own, with only what it uses.

The rest of the script is left out: it would run on loading, and may hold other work or passwords.
"""

import ast
import inspect
import symtable
import sys
import textwrap
import types
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

_MOST_CHARACTERS = 2**20


def excerpt(function: types.FunctionType, registration: str, caveats: list[str]) -> str | None:
    """None if the function has no text. What had to be left out is added to `caveats`."""
    namespace, decorator = function.__globals__, registration.partition("(")[0]
    if (text := _text_of(function)) is None:
        caveats.append("Python kept no text of it, as for a lambda or a line typed at a prompt.")
        return None
    imports, parts, seen = set[str](), list[str](), {function.__name__}

    def add(definition: str, known: dict[str, Any]) -> None:
        for name in _globals_in(definition):
            if name in seen or name not in known or name.startswith("__"):
                continue
            seen.add(name)
            value = known[name]
            if line := _import_of(name, value):
                imports.add(line)
            elif getattr(value, "__name__", None) == name and (own := _text_of(value)):
                add(own, namespace)
            elif literal := _literal(value):
                parts.append(f"{name} = {literal}\n")
                imports.update(["import numpy"] * literal.startswith("numpy."))
            else:
                caveats.append(f"It uses {name}, a {type(value).__name__}, which is left out.")
        parts.append(definition)

    cells = {}
    with suppress(ValueError):  # a variable that is not assigned yet
        cells = dict(inspect.getclosurevars(function).nonlocals)
    add(text, namespace | cells)
    if decorator not in text:
        imports.add(f"from irsdm_core import {decorator}")
        parts.append(f"{registration}({function.__name__})\n")
    return "\n\n".join(["".join(f"{line}\n" for line in sorted(imports)), *parts])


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
        return f"import {value.__name__}" + f" as {name}" * (name != value.__name__)
    home, own = getattr(value, "__module__", None), getattr(value, "__name__", None)
    if not (isinstance(home, str) and isinstance(own, str)) or home == "__main__":
        return None
    parts = home.split(".")
    for module in (".".join(parts[: end + 1]) for end in range(len(parts))):  # the public one first
        if getattr(sys.modules.get(module), own, None) is value:
            return f"from {module} import {own}" + f" as {name}" * (name != own)
    return None


def _literal(value: Any) -> str | None:
    """Text that gives the value back exactly, if there is any."""
    is_array = isinstance(value, np.ndarray | np.generic)
    if is_array and value.nbytes > _MOST_CHARACTERS:
        return None
    with suppress(ValueError, SyntaxError, TypeError, RecursionError):
        plain = value.tolist() if is_array else value
        if len(text := repr(plain)) <= _MOST_CHARACTERS and ast.literal_eval(text) == plain:
            return f"numpy.array({text}, {value.dtype.str!r})[()]" if is_array else text
    return None
