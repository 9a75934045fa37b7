"""The source of a user's function, as files that `--plugin` can load on another machine."""

import ast
import importlib.util
import inspect
import sys
import tokenize
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from irsdm_core.plugins.excerpt import excerpt
from irsdm_core.plugins.fingerprint import is_installed, nested_codes

_NEVER = ("__main__", "irsdm_core", "irsdm_db", "irsdm_dashboard")
_MOST_BYTES = 4 * 2**20


def source_of(function: Any, registration: str) -> tuple[dict[str, str], list[str]]:
    """Text by relative path, and the ways in which it may not be what ran.

    The first file registers the function. The others are the user's modules that it imports.
    `registration` is the decorator that would register it, such as `register_solver("mine")`.
    """
    function = inspect.unwrap(function)
    if not inspect.isfunction(function):
        return {}, [f"It is a {type(function).__name__}, not a function, so it has no source."]
    namespace, caveats = function.__globals__, list[str]()
    package = str(namespace.get("__name__")).partition(".")[0]
    if package == "__main__" or not namespace.get("__file__"):
        path = "plugin.py"
        text: str | None = excerpt(function, registration, caveats)
        if Path(script := function.__code__.co_filename).is_file():
            _read(script, Path(script).name, namespace, caveats, check_data=False)
    else:
        path = _path_of(namespace)
        text = _read(namespace["__file__"], path, namespace, caveats)
    if text is None:
        return {}, caveats
    files, waiting = {path: text}, [(text, namespace)]
    while waiting:
        for module in _imported(*waiting.pop()):
            top, place = module.__name__.partition(".")[0], getattr(module, "__file__", None)
            is_own = top not in _NEVER and (top == package or not is_installed(module))
            if not (is_own and place) or (inner := _path_of(vars(module))) in files:
                continue
            if (found := _read(str(place), inner, vars(module), caveats)) is not None:
                files[inner] = found
                waiting.append((found, vars(module)))
    if "/" in path or registration.partition("(")[0] not in text:
        module_name = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        if namespace.get(function.__name__) is None:
            caveats.append(f"{function.__qualname__} is made by a call, so register it yourself.")
        else:
            loader = (
                f"from irsdm_core import {registration.partition('(')[0]}\n"
                f"from {module_name} import {function.__name__}\n\n"
                f"{registration}({function.__name__})\n"
            )
            files = {"register_plugin.py": loader, **files}
    return files, caveats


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
        tree = ast.parse(text)
        is_current = _has_loaded_code(tree, place, namespace)
    except (OSError, SyntaxError, ValueError):
        caveats.append(f"{name} could not be read as Python of at most {_MOST_BYTES >> 20} MiB.")
        return None
    if not is_current or (check_data and not _has_loaded_constants(tree, namespace)):
        caveats.append(f"{name} differs from what was loaded: one of the two had been changed.")
    return text


def _imported(text: str, namespace: Mapping[str, Any]) -> Iterator[types.ModuleType]:
    """The loaded modules that the text's import statements name, with their packages."""
    names = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                written = "." * node.level + (node.module or "")
                base = importlib.util.resolve_name(written, namespace.get("__package__"))
                names += [f"{base}.{alias.name}" for alias in node.names]
    for name in [*names, namespace.get("__package__") or ""]:
        while name:
            if (module := sys.modules.get(name)) is not None:
                yield module
            name = name.rpartition(".")[0]


def _has_loaded_code(tree: ast.Module, place: str, namespace: Mapping[str, Any]) -> bool:
    """Compiling runs nothing."""
    written = set(nested_codes(compile(tree, place, "exec", dont_inherit=True)))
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
