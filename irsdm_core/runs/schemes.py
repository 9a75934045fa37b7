"""A scheme is a solver, its options, scenario fields of its own and a label.

It is written `gai`, `gai:start=random,tolerance=1e-6` or `joint:phase_bits=1,label=1 bit`.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from irsdm_core.errors import InputError, shown, unknown_name
from irsdm_core.model.channel.channel_models import get_channel_model
from irsdm_core.model.scenario.scenario import FIELDS, INPUT_FIELDS, Scenario, checked_value
from irsdm_core.plugins.options import label_of, read_label
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.registry import PAPER_SOLVERS, get_solver

_EXAMPLE = 'a scheme as gai:start=random or joint:phase_bits=1,label="Joint, 1 bit"'
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Scheme:
    """`fields` are laid over the scenario for this scheme alone. `title` is its author's label."""

    solver: Solver
    options: Mapping[str, Any] = field(default_factory=dict)
    fields: Mapping[str, Any] = field(default_factory=dict)
    title: str = ""

    @property
    def method(self) -> str:
        """The solver and its options. A run stores this, and holds the fields in its scenario."""
        return label_of(self.solver.name, self.options)

    @property
    def label(self) -> str:
        """The whole scheme, as the one text that `parse_scheme` reads back as it."""
        fields = {name: _typed(value) for name, value in self.fields.items()}
        text = label_of(self.solver.name, {**self.options, **fields})
        if not self.title:
            return text
        title = self.title
        if "," in title or title.startswith(('"', "[")):
            title = json.dumps(title, ensure_ascii=False)
        return f"{text}{',' if ':' in text else ':'}label={title}"

    def with_options(self, options: Mapping[str, Any]) -> "Scheme":
        """Apply those of the options that this solver has."""
        own = {name: value for name, value in options.items() if name in self.solver.options}
        return replace(self, options=self.solver.checked_options({**self.options, **own}))

    def scenario(self, shared: Scenario, has_imported_channels: bool = False) -> Scenario:
        """The scenario that this scheme solves, where the others solve `shared`."""
        if not self.fields:
            return shared
        try:
            for name in self.fields if has_imported_channels else ():
                if name not in FIELDS or FIELDS[name].geometric:
                    raise InputError(f"imported channels replace the geometry, and so {name}.")
            return shared.replace(**self.fields)
        except InputError as error:
            raise InputError(f"In the scheme {shown(self.label)}: {error}") from None


class SchemeText(NamedTuple):
    """A stored scheme's parts, for showing it where its solver may not be installed."""

    solver: str
    options: dict[str, Any]
    fields: dict[str, Any]
    title: str

    @classmethod
    def of(cls, text: str) -> "SchemeText":
        solver, options = read_label(text, _EXAMPLE)
        fields = {name: options.pop(name) for name in list(options) if name in INPUT_FIELDS}
        title = options.pop("label", "")
        return cls(solver, options, fields, title)


def short_name(text: str) -> str:
    """A scheme's label if it has one, and otherwise its text."""
    return SchemeText.of(text).title or text


def scheme_named(name: str, texts: Sequence[str], kind: str = "scheme") -> str:
    """The one of `texts` that is meant: by its label, or by its text with or without the label."""
    spellings = [name]
    with suppress(InputError):
        spellings.append(parse_scheme(name).label)
    for spelling in spellings:
        if spelling in texts:
            return spelling
        unlabelled = re.compile(rf"{re.escape(str(spelling))}[:,]label=")
        meant = [text for text in texts if short_name(text) == spelling or unlabelled.match(text)]
        if len(meant) == 1:
            return meant[0]
    raise unknown_name(kind, name, list(map(short_name, texts)))


def _typed(value: Any) -> Any:
    """A field's value as people write it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return "unset" if value is None else value


def _solver(name: str) -> Solver:
    try:
        return get_solver(name)
    except InputError as error:
        raise InputError(
            f"{error} If it is a plug-in, give its file with --plugin FILE, import that file in "
            "Python, or install its package. An exported study has the file under plugins/."
        ) from None


def parse_scheme(text: str, shared: Mapping[str, Any] | None = None) -> Scheme:
    """`shared` options apply where the solver has them and the text does not set them.

    A name that is both an option of the solver and a scenario field means the option.
    """
    if not isinstance(text, str):
        raise InputError(f"Name each solver as text, such as 'gai'; got {shown(text)}.")
    name, given = read_label(text, _EXAMPLE)
    solver = _solver(name)
    options = {key: value for key, value in (shared or {}).items() if key in solver.options}
    fields, title = {}, ""
    for key, value in given.items():
        if key in solver.options:
            options[key] = value
        elif key in INPUT_FIELDS:
            fields[key] = checked_value(key, value)
        elif key == "label":
            title = _checked_title(value)
        else:
            known = [*solver.options, "label", *INPUT_FIELDS]
            raise unknown_name(f"{solver.name} option or scenario field", key, known)
    if fields.get("channel_model"):
        fields["channel_model"] = get_channel_model(fields["channel_model"]).label()
    return Scheme(solver, solver.checked_options(options), fields, title)


def _checked_title(text: str) -> str:
    title = " ".join(text.split())
    if not (0 < len(title) <= _LONGEST_LABEL and title.isprintable()):
        raise InputError(
            f"A label must be printable text of 1 to {_LONGEST_LABEL} letters; got {shown(text)}."
        )
    return title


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
    _refuse_namesakes(schemes)
    return list(schemes.values())


def _refuse_namesakes(schemes: Mapping[str, Scheme]) -> None:
    """`No IRS` as one scheme's label could not be told from `no-irs` in a legend."""

    def plain(text: str) -> str:
        return re.sub(r"(?<=[a-z])[- ]", "", (schemes[text].title or text).lower())

    for text in (text for text, scheme in schemes.items() if scheme.title):
        for other in (other for other in schemes if other != text and plain(other) == plain(text)):
            raise InputError(
                f"The schemes {shown(text)} and {shown(other)} would have the same name in a "
                "legend. Give one another label."
            )


def option_names(schemes: Iterable[Scheme]) -> set[str]:
    return {name for scheme in schemes for name in scheme.solver.options}
