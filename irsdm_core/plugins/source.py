"""The source of a user's function: its hash, and files that `--plugin` can load elsewhere."""

import ast
import functools
import hashlib
import importlib.util
import inspect
import re
import site
import sys
import sysconfig
import tokenize
import types
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from irsdm_core.plugins.excerpt import Excerpt, nested_codes

_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_NEVER = ("__main__", "irsdm_core", "irsdm_db", "irsdm_dashboard")
_MOST_BYTES = 4 * 2**20


class ForeignFunction:
    """A function in another language. It brings its own files, the first of which defines it."""

    files: dict[str, bytes]  # by relative path

    def prepare(self) -> None:
        """Do what should count towards no run's time."""

    def texts(self) -> dict[str, str]:
        return {path: content.decode(errors="replace") for path, content in self.files.items()}


class Source:
    """The function's file, or its excerpt, and then the user's modules that it imports."""

    def __init__(self, plugin: Any) -> None:
        self.files: dict[str, str] = {}  # text by relative path
        self.caveats: list[str] = []  # how that may differ from what runs
        self.modules: dict[str, types.ModuleType] = {}
        self.imported_late: set[str] = set()  # inside a function, so a worker will look for them
        self.unwritten: list[str] = []
        self.is_written = inspect.isfunction(function := inspect.unwrap(plugin))
        if not self.is_written:
            kind = type(function).__name__
            self.caveats.append(f"It is a {kind}, not a function, so it has no source.")
            inner = getattr(function, "func", None) or getattr(function, "__func__", None)
            function = inspect.unwrap(inner or type(function).__call__)
            if not inspect.isfunction(function):
                return
        self.function, namespace = function, function.__globals__
        self.package = str(namespace.get("__name__")).partition(".")[0]
        self.is_excerpt = self.package == "__main__" or not namespace.get("__file__")
        if self.is_excerpt:
            self._add_excerpt()
        else:
            self._add_file(namespace)
            self.is_written &= _path_of(namespace) in self.files
            self._add_modules([namespace["__name__"]])

    def _add_excerpt(self) -> None:
        excerpt, namespace = Excerpt(self.function), self.function.__globals__
        self.unwritten = excerpt.unwritten
        self.is_written &= excerpt.is_written
        self.caveats += excerpt.caveats
        if not excerpt.is_written:
            self.caveats.append("Python kept no text of it, as for a lambda or a line at a prompt.")
        if (script := Path(self.function.__code__.co_filename)).is_file():
            _read(str(script), script.name, namespace, self.caveats, check_data=False)
        self._add_text("plugin.py", excerpt.text, None)
        self._add_modules(sorted(excerpt.lazy_imports), is_late=True)

    def _add_file(self, namespace: Mapping[str, Any]) -> None:
        if (path := _path_of(namespace)) not in self.files:
            text = _read(namespace["__file__"], path, namespace, self.caveats)
            if text is not None:
                self._add_text(path, text, namespace.get("__package__"))

    def _add_text(self, path: str, text: str, package: str | None) -> None:
        self.files[path] = text
        self._add_modules(_imports_in(_parsed(text), package, is_late=True), is_late=True)
        self._add_modules(_imports_in(_parsed(text), package, is_late=False))

    def _add_modules(self, names: Iterable[str], is_late: bool = False) -> None:
        for name in names:
            parts = name.split(".")
            if parts[0] in _NEVER or (parts[0] != self.package and is_installed(parts[0])):
                continue
            for path in (".".join(parts[: end + 1]) for end in range(len(parts))):
                if is_late:  # or the hash would change when the function first runs
                    with suppress(Exception):
                        importlib.import_module(path)
                        self.imported_late.add(path)
                if path not in self.modules and (module := sys.modules.get(path)):
                    self.modules[path] = module
                    if getattr(module, "__file__", None):
                        self._add_file(vars(module))

    def loadable(self, registration: str) -> tuple[dict[str, str], list[str]]:
        """Files whose first registers the function, and the caveats.

        `registration` is the decorator that would do so, such as `register_solver("mine")`.
        """
        if not self.is_written:
            return {}, self.caveats
        (path, text), name = next(iter(self.files.items())), self.function.__name__
        decorator = registration.partition("(")[0]
        if decorator in text and "/" not in path:
            return self.files, self.caveats
        imports, call = f"from irsdm_core import {decorator}\n", f"{registration}({name})\n"
        if self.is_excerpt:
            return self.files | {path: f"{imports}{text}\n\n{call}"}, self.caveats
        if self.function.__globals__.get(name) is None:
            made = f"{self.function.__qualname__} is made by a call, so register it yourself."
            return self.files, [*self.caveats, made]
        module = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        loader = f"{imports}from {module} import {name}\n\n{call}"
        return {"register_plugin.py": loader, **self.files}, self.caveats


def fingerprint(function: Any) -> str:
    """The version of a function that states none. In Python, comments and layout do not count.

    It covers no file that the function reads, so its stored runs are tried again before reuse.
    """
    if isinstance(function, ForeignFunction):
        texts = sorted(function.texts().items())
        parts = [line for path, text in texts for line in (path, *text.splitlines())]
    else:
        source = Source(function)
        parts = [source.function.__qualname__ if source.files else ""]
        parts += [*sorted(map(_bare, source.files.values())), *source.unwritten, *source.caveats]
    return f"code-{hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]}"


def loadable_files(function: Any, registration: str) -> tuple[dict[str, str], list[str]]:
    """As `Source.loadable`, for a function in any language."""
    if not isinstance(function, ForeignFunction):
        return Source(function).loadable(registration)
    texts = function.texts()
    spoiled = [path for path, text in texts.items() if text.encode() != function.files[path]]
    return texts, [f"{path} is not UTF-8, so some of its letters are lost." for path in spoiled]


def is_fingerprint(version: str) -> bool:
    return bool(re.fullmatch(r"code-[0-9a-f]{16}(~\w+)?", version))


def is_installed(name: str) -> bool:
    """Whether the module is irsdm's, a library's or Python's own. An unknown one counts as that."""
    if name.partition(".")[0] in _NEVER:
        return True
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(name):
            places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
            return all(str(place).startswith(_LIBRARY_FOLDERS) for place in places)
    return True


@functools.lru_cache(maxsize=256)
def _parsed(text: str) -> ast.Module:
    return ast.parse(text)


@functools.lru_cache(maxsize=256)
def _bare(text: str) -> str:
    return ast.unparse(_parsed(text))


@functools.lru_cache(maxsize=256)
def _codes_in(text: str) -> frozenset[types.CodeType]:
    """Compiling runs nothing."""
    return frozenset(nested_codes(compile(_parsed(text), "", "exec", dont_inherit=True)))


def _path_of(namespace: Mapping[str, Any]) -> str:
    parents = str(namespace["__name__"]).split(".")
    name = Path(namespace["__file__"]).name
    return "/".join([*(parents if name == "__init__.py" else parents[:-1]), name])


def _read(
    place: str, name: str, namespace: Mapping[str, Any], caveats: list[str], check_data: bool = True
) -> str | None:
    try:
        if Path(place).stat().st_size > _MOST_BYTES:
            raise ValueError
        with tokenize.open(place) as file:
            text = file.read()
        is_current = _has_loaded_code(text, place, namespace)
    except (OSError, SyntaxError, ValueError):
        caveats.append(f"{name} could not be read as Python of at most {_MOST_BYTES >> 20} MiB.")
        return None
    if not is_current or (check_data and not _has_loaded_constants(_parsed(text), namespace)):
        caveats.append(f"{name} differs from what was loaded: one of the two had been changed.")
    return text


@functools.lru_cache(maxsize=512)
def _imports_in(tree: ast.Module, package: str | None, is_late: bool) -> list[str]:
    """What the import statements name: all of them, or those inside functions."""
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    names = []
    for scope in functions if is_late else [tree]:
        for node in ast.walk(scope):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    written = "." * node.level + (node.module or "")
                    base = importlib.util.resolve_name(written, package)
                    names += [f"{base}.{alias.name}" for alias in node.names]
    return names


def _has_loaded_code(text: str, place: str, namespace: Mapping[str, Any]) -> bool:
    written = _codes_in(text)
    members = list(namespace.values())
    members += [m for owner in members if isinstance(owner, type) for m in vars(owner).values()]
    loaded = [member.__code__ for member in members if isinstance(member, types.FunctionType)]
    return all(code in written for code in loaded if code.co_filename == place)


def _has_loaded_constants(tree: ast.Module, namespace: Mapping[str, Any]) -> bool:
    """Whether plain constants and options' defaults are in memory as they are written."""
    pairs: dict[str, tuple[ast.expr, Any]] = {}
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                if value is not None and name in namespace:
                    pairs[name] = value, namespace[name]
            case ast.FunctionDef(name, arguments):
                loaded = getattr(namespace.get(name), "__kwdefaults__", None) or {}
                for option, value in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
                    if value is not None and option.arg in loaded:
                        pairs[f"{name}.{option.arg}"] = value, loaded[option.arg]
    for written, value in pairs.values():
        with suppress(ValueError, TypeError):
            if isinstance(value, int | float | str) and ast.literal_eval(written) != value:
                return False
    return True
