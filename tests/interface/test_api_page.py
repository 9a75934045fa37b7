"""The API reference is made from the docstrings, and their examples run.

After changing a public docstring, rewrite the page: make generated
"""

import doctest
import functools
import importlib
import inspect
import re
import textwrap

import pytest

import irsdm_core
import irsdm_db
from irsdm_core.analysis.design_view import DesignView
from tests.generate import STALE
from tests.support import ROOT

PAGE = ROOT / "docs" / "api.md"
INTRODUCTION = """# API reference

`make generated` writes this page from the docstrings. N is the number of Alice's antennas, M that
of the surface's elements, and P_s Alice's power. Arrays are complex unless stated otherwise.
"""
PACKAGES = (irsdm_core, irsdm_db)
PROPERTIES = (property, functools.cached_property)
SECTION = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__")
    for folder in (ROOT / "irsdm_core", ROOT / "db/irsdm_db", ROOT / "dashboard/irsdm_dashboard")
    for path in folder.rglob("*.py")
    if re.search(r"^\s*>>> ", path.read_text(encoding="utf-8"), re.MULTILINE)
)


def public(package):
    return {name: getattr(package, name) for name in package.__all__}


def parameters(function):
    return [one for one in inspect.signature(function).parameters.values() if one.name != "self"]


def signature(name, function):
    plain = [one.replace(annotation=one.empty) for one in parameters(function)]
    return f"{name}{inspect.Signature(plain)}"


def entries(body):
    for entry in re.split(r"\n(?=\S)", body.strip()):
        head, _, text = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        is_sentence = head.endswith(".")
        label = head if is_sentence else f"`{names}`" + f" ({kind})" * bool(kind)
        yield "- " + label + f": {' '.join(text.split())}" * bool(text)


def markdown(docstring):
    prose, *sections = SECTION.split(inspect.cleandoc(docstring))
    parts = [prose]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts += [f"**{title}**", body if title == "Examples" else "\n".join(entries(body))]
    text = "\n\n".join(part.strip() for part in parts)
    text = re.sub(r"^>>>.*(\n.+)*", r"```pycon\n\g<0>\n```", text, flags=re.MULTILINE)
    return re.sub(r"\bdocs/([\w-]+\.md)", r"[\1](\1)", text)


def described(name, value):
    yield f"### {name}"
    if not inspect.isclass(value):
        call = textwrap.fill(signature(name, value), 96, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield markdown(value.__doc__)
    for own, member in vars(value).items() if inspect.isclass(value) else ():
        is_property = isinstance(member, PROPERTIES)
        is_shown = is_property or inspect.isfunction(member) or isinstance(member, classmethod)
        if is_shown and member.__doc__ and not own.startswith("_"):
            yield f"#### `{name}.{own if is_property else signature(own, getattr(value, own))}`"
            yield markdown(member.__doc__)


def api_page():
    parts = [INTRODUCTION.strip()]
    for package in PACKAGES:
        names = {n: v for n, v in public(package).items() if (package, n) != (irsdm_db, "Status")}
        parts += [f"## {package.__name__}", ", ".join(f"[{n}](#{n.lower()})" for n in names)]
        parts += [part for name, value in names.items() for part in described(name, value)]
    parts += ["## What load_design and view_design return", *described("DesignView", DesignView)]
    return "\n\n".join(parts) + "\n"


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == api_page(), STALE


def test_every_parameter_of_a_public_function_is_described():
    missing = [
        f"{name}: {one.name}"
        for package in PACKAGES
        for name, function in public(package).items()
        if inspect.isfunction(function)
        for one in parameters(function)
        if one.kind != one.VAR_KEYWORD and not re.search(rf"\b{one.name}\b", function.__doc__)
    ]
    assert not missing


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


if __name__ == "__main__":
    PAGE.write_text(api_page(), encoding="utf-8")
