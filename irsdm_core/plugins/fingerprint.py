"""A hash of a user's function that changes whenever its code or its data does.

The function is pickled into the hash. Pickle states any object by its content, but code only by its
name, so the user's own functions, classes and modules are spelt out here.
"""

import dis
import functools
import hashlib
import pickle
import re
import site
import sys
import sysconfig
import types
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
)
_CLASS_BOOKKEEPING = (
    *("__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__dataclass_fields__", "__dataclass_params__", "__annotations__", "__doc__"),
)
# Through these, code can reach what it never names.
_OPAQUE = {"globals", "eval", "exec", "__import__"}
_DATA_LOADERS = re.compile(r"load(|txt|mat|_npz)|read_\w+|genfromtxt|fromfile|memmap")
# These are as often for a flag or a log, which has no bearing on the result.
_PLAIN_READS = {"read", "readline", "readlines", "read_text", "read_bytes"}


class UnhashableError(Exception):
    """The function reaches something whose content cannot be told."""


def fingerprint(function: Any, may_read_files: bool = False) -> str:
    """Covers the function, and the user's helpers, data and modules that it reaches.

    Libraries count by name only. No hash covers a file that is read at run time, so a function that
    names a usual way to read one is refused or warned of, unless it `may_read_files`.
    """
    hasher = _Hasher(function)
    try:
        hasher.dump(function)
    except Exception as error:  # an object's own pickling may raise anything
        raise UnhashableError(str(error)[:200] or type(error).__name__) from None
    if reasons := hasher.opaque_calls + hasher.data_loads * (not may_read_files):
        raise UnhashableError(reasons[0])
    if hasher.plain_reads and not may_read_files:
        warnings.warn(
            f"{hasher.plain_reads[0]}. Stored runs are reused even if that file changes. "
            "Read it outside the function, or register with version=... and change that.",
            stacklevel=1,
        )
    return f"code-{hasher.hash.hexdigest()[:16]}"


class OwnModules(NamedTuple):
    """The user's modules that a function reaches, and those that it uses as a whole."""

    reached: dict[str, types.ModuleType]
    whole: dict[str, types.ModuleType]


def own_modules(function: Any) -> OwnModules:
    """As far as the function can be followed."""
    hasher = _Hasher(function)
    with suppress(Exception):
        hasher.dump(function)
    return hasher.modules


def is_installed(module: types.ModuleType) -> bool:
    """Whether it is a library's, or built into Python."""
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return module.__name__ != "__main__" and (place is None or place.startswith(_LIBRARY_FOLDERS))


class _Hasher(pickle.Pickler):
    def __init__(self, function: Any) -> None:
        self.hash = hashlib.sha256()
        super().__init__(types.SimpleNamespace(write=self.hash.update), protocol=4)
        self.fast = True  # no memo: equal data hashes alike, whichever objects hold it
        # A solver that came from an entry point is installed, yet is still the user's code.
        self.own_package = str(getattr(function, "__module__", "")).partition(".")[0]
        self.seen: dict[int, tuple[int, Any]] = {}
        self.modules = OwnModules({}, {})
        self.opaque_calls, self.data_loads, self.plain_reads = list[str](), list[str](), list[str]()

    def is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or module.__name__ == "__main__":
            return True
        if is_installed(module) and module.__name__.partition(".")[0] != self.own_package:
            return False
        self.modules.reached[module.__name__] = module
        return True

    def reducer_override(self, value: Any) -> Any:
        """Our own account of what pickle would only name."""
        if value is list:
            return NotImplemented
        if id(value) in self.seen:
            return list, (["seen", self.seen[id(value)][0]],)
        if (parts := self.spelt_out(value)) is None:
            return NotImplemented
        self.seen[id(value)] = len(self.seen), value  # held, so that nothing else takes its id
        return list, ([type(value).__name__, *parts],)

    def persistent_id(self, value: Any) -> Any:
        """A set's order differs between processes."""
        if type(value) in (set, frozenset):
            return ["set", *sorted(value, key=repr)]
        return None

    def note_doubts(self, function: types.FunctionType) -> None:
        for step in _instructions(function.__code__):
            name, is_global = step.argval, step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
            if is_global and name in function.__globals__:
                named = function.__globals__[name]
                if not callable(named) or self.is_own(getattr(named, "__module__", None)):
                    continue  # it is followed, and judged by what it does
            elif is_global and name in _OPAQUE:
                self.opaque_calls.append(f"it calls {name}")
            if step.opcode in dis.hasname and (
                name in _PLAIN_READS or _DATA_LOADERS.fullmatch(name)
            ):
                doubts = self.plain_reads if name in _PLAIN_READS else self.data_loads
                doubts.append(f"{function.__name__} may read a file, with {name}")

    def spelt_out(self, value: Any) -> list[Any] | None:
        if isinstance(value, types.ModuleType):
            if not self.is_own(value.__name__):
                return [value.__name__]
            self.modules.whole[value.__name__] = value
            # What was loaded counts, not the file, which may have been edited since.
            return [item for item in sorted(vars(value).items()) if not item[0].startswith("__")]
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts, value.co_exceptiontable]
        if isinstance(value, types.FunctionType):
            # A library's decorator lends its wrapper the name of what it wraps.
            if self.is_own(value.__globals__.get("__name__")):
                self.note_doubts(value)
                return _function_parts(value)
            made_by_a_call = "<locals>" in value.__code__.co_qualname
            own_state = made_by_a_call and self.is_own(value.__module__)
            return [value.__qualname__, value.__code__.co_qualname, *_closure(value) * own_state]
        if isinstance(value, type):
            if not self.is_own(value.__module__):
                return [value.__module__, value.__qualname__]
            members = (item for item in vars(value).items() if item[0] not in _CLASS_BOOKKEEPING)
            return [value.__name__, *value.__bases__, *members]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, types.MappingProxyType):
            return list(value.items())
        # Cached, compiled and static functions, which pickle by name or with a random id.
        if not self.is_own(type(value).__module__) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        return None


def _closure(function: types.FunctionType) -> list[Any]:
    found = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that is not assigned yet
            found.append(cell.cell_contents)
    return found


def _function_parts(function: types.FunctionType) -> list[Any]:
    known, parts = function.__globals__, [function.__code__, *_closure(function)]
    parts += [function.__defaults__, function.__kwdefaults__, vars(function)]
    steps = list(_instructions(function.__code__))
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = steps[at - 2].argval, steps[at - 1].argval
            with suppress(ImportError):
                parts.append(__import__(step.argval, known, None, names, level))
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
            parts += [known[step.argval]] if step.argval in known else []
    return parts


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, then that of each function and class defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_codes(constant)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    for nested in nested_codes(code):
        yield from (step for step in dis.get_instructions(nested) if step.opname != "EXTENDED_ARG")
