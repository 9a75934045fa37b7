"""A hash of a user's solver that changes when its code does, and not otherwise."""

import dis
import functools
import hashlib
import importlib.util
import inspect
import re
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
)
_LEAVES = (str, bytes, int, float, complex, type(None), np.generic)


def fingerprint(function: Any) -> str:
    """Covers the function, and the user's helpers, constants and modules that it reaches.

    Data that it reads from files while it runs is not covered.
    """
    digest = hashlib.sha256()
    walker = _Walker(str(getattr(function, "__module__", "")).partition(".")[0])
    for part in walker.parts(function):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        digest.update(b"\0")
    return f"code-{digest.hexdigest()[:16]}"


class _Walker:
    def __init__(self, own_package: str) -> None:
        # A solver that came from an entry point is installed, yet is still the user's code.
        self.own_package = own_package
        self.seen: dict[int, Any] = {}

    def is_own(self, module_name: str | None, path: str | None = None) -> bool:
        if (module_name or "").partition(".")[0] == self.own_package:
            return True
        module = sys.modules.get(module_name or "")
        if path is None and module is None:
            return True
        path = path or getattr(module, "__file__", None)
        return module_name == "__main__" or not (path is None or path.startswith(_LIBRARY_FOLDERS))

    def parts(self, value: Any) -> Iterator[str | bytes]:
        if isinstance(value, _LEAVES):
            yield repr(value)
            return
        if id(value) in self.seen:
            return
        self.seen[id(value)] = value  # held, so that no other object takes its id
        for child in self.children(value):
            yield from self.parts(child)

    def children(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray):
            return [value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()]
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, list | tuple):
            return [len(value), *value]
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts, *self.imports(value)]
        if isinstance(value, types.ModuleType):
            return self.module_parts(value)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        wrapped = [value.__wrapped__] if hasattr(value, "__wrapped__") else []
        if inspect.isroutine(value) or isinstance(value, type):
            if not self.is_own(getattr(value, "__module__", None)):
                return [getattr(value, "__qualname__", ""), *wrapped]
            if isinstance(value, types.FunctionType):
                return _function_parts(value)
            members = vars(value) if isinstance(value, type) else {}
            own = [item for item in members.items() if item[0] not in _CLASS_BOOKKEEPING]
            return [*getattr(value, "__bases__", ()), *own, *wrapped]
        if self.is_own(type(value).__module__):
            slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
            return [type(value), getattr(value, "__dict__", None), *slots]
        return wrapped or [re.sub(r"0x[0-9a-fA-F]+", "", repr(value))]

    def module_parts(self, module: types.ModuleType) -> list[Any]:
        if not self.is_own(module.__name__):
            return [module.__name__]
        # What was loaded counts, not the file, which may have been edited since.
        return [item for item in vars(module).items() if not item[0].startswith("__")]

    def imports(self, code: types.CodeType) -> Iterator[bytes]:
        """The source of the user's modules that are imported inside a function."""
        for instruction in dis.get_instructions(code):
            if instruction.opname != "IMPORT_NAME":
                continue
            try:
                spec = importlib.util.find_spec(instruction.argval)
            except (ImportError, ValueError):
                continue
            if spec and spec.has_location and spec.origin and self.is_own(spec.name, spec.origin):
                yield Path(spec.origin).read_bytes()


_CLASS_BOOKKEEPING = ("__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__")


def _function_parts(function: types.FunctionType) -> list[Any]:
    names = sorted(set(_global_names(function.__code__)) & function.__globals__.keys())
    cells = []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # a variable that is not assigned yet
            continue
    used = [function.__globals__[name] for name in names if not name.startswith("__")]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *cells, *used]


def _global_names(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)
