"""A scheme is a solver with its options, written `gai` or `gai:start=random,tolerance=1e-6`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from irsdm_core.errors import InputError, shown, unknown_name
from irsdm_core.plugins.options import label_of, read_label
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.registry import PAPER_SOLVERS, get_solver


@dataclass(frozen=True)
class Scheme:
    solver: Solver
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Text that `parse_scheme` reads back."""
        return label_of(self.solver.name, self.options)

    def with_options(self, options: Mapping[str, Any]) -> "Scheme":
        """Apply those of the options that this solver has."""
        own = {name: value for name, value in options.items() if name in self.solver.options}
        return Scheme(self.solver, self.solver.checked_options({**self.options, **own}))


def _solver(name: str) -> Solver:
    try:
        return get_solver(name)
    except InputError as error:
        raise InputError(
            f"{error} If it is a plug-in, give its file with --plugin FILE, import that file in "
            "Python, or install its package. An exported study has the file under plugins/."
        ) from None


def parse_scheme(text: str, shared: Mapping[str, Any] | None = None) -> Scheme:
    """`shared` options apply where the solver has them and the text does not set them."""
    if not isinstance(text, str):
        raise InputError(f"Name each solver as text, such as 'gai'; got {shown(text)}.")
    name, own = read_label(text, "a solver's options as gai:start=random")
    solver = _solver(name)
    options = {key: value for key, value in (shared or {}).items() if key in solver.options}
    return Scheme(solver, solver.checked_options(options | own))


def scheme_texts(solvers: str | Iterable[str] | None) -> list[str]:
    if solvers is None:
        return list(PAPER_SOLVERS)
    return [solvers] if isinstance(solvers, str) else list(solvers)


def solvers_named(solvers: str | Iterable[str] | None) -> list[Solver]:
    return [_solver(str(text).partition(":")[0].strip()) for text in scheme_texts(solvers)]


def parse_schemes(
    solvers: str | Iterable[str] | None, options: Mapping[str, Any] | None = None
) -> list[Scheme]:
    """The named schemes, or the paper's five. Each option must suit at least one of them."""
    names = scheme_texts(solvers)
    schemes = {scheme.label: scheme for scheme in (parse_scheme(name, options) for name in names)}
    if not schemes:
        raise InputError("Choose at least one solver.")
    known = option_names(schemes.values())
    for name in options or {}:
        if name not in known:
            raise unknown_name("solver option", name, known)
    return list(schemes.values())


def option_names(schemes: Iterable[Scheme]) -> set[str]:
    return {name for scheme in schemes for name in scheme.solver.options}
