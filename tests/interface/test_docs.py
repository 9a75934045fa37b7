"""The manual's examples run, and its reference tables are today's.

A block runs if it is marked python, sh or toml; one marked console is only shown.
After changing a field, rewrite its page: make generated
"""

import re
import shlex
from pathlib import Path

import pytest

from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.style import value_text
from irsdm_db.result_figures import FIGURES
from irsdm_db.schema import RUN_COLUMNS
from tests.generate import STALE
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FIELDS_PAGE = ROOT / "docs" / "fields.md"
DATABASE_PAGE = ROOT / "docs" / "database.md"
BLOCK = re.compile(r"^```(python|sh|toml|matlab)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def fields_page():
    lines = [
        "# Scenario fields\n",
        "The same names serve as Python keywords, in files, after `--set` and as columns of "
        "`v_runs`.\n`irs_columns` may be given in place of `irs_elements`. In text, `unset` clears "
        "an optional field.",
    ]
    for group in dict.fromkeys(spec.group for spec in FIELDS.values()):
        lines += [
            f"\n## {group}\n",
            "| Field | Default | Unit | Allowed | Meaning |",
            "|---" * 5 + "|",
        ]
        lines += [
            f"| `{s.name}` | {value_text(s.default)} | {s.unit} | {s.allowed} | {s.help} |"
            for s in FIELDS.values()
            if s.group == group
        ]
    return "\n".join(lines) + "\n"


def database_page():
    def line(name, figure):
        cases = "".join(
            f". With `{figure.depends_on}` = `{value}`: {case.title}, {case.better} is better"
            for value in figure.cases
            for case in [figure.among([value])]
        )
        return f"| `{name}` | {figure.unit} | {figure.better or ''} | {figure.about}{cases} |\n"

    rows = "".join(line(*pair) for pair in FIGURES.items())
    text = DATABASE_PAGE.read_text(encoding="utf-8")
    return re.sub(r"(\| Figure \|.*\n.*\n)(?:\|.*\n)*", lambda head: head[1] + rows, text)


def test_the_database_page_has_every_column():
    page = DATABASE_PAGE.read_text(encoding="utf-8")
    assert page == database_page(), STALE
    assert [name for name in RUN_COLUMNS if name not in FIELDS and f"`{name}`" not in page] == []


def test_the_fields_page_is_current():
    assert FIELDS_PAGE.read_text(encoding="utf-8") == fields_page(), STALE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, cli):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code in BLOCK.findall(text):
        if named := re.match(r"[#%] (\S+\.(?:py|toml|m))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        if language == "python":
            exec(code, namespace)
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            outcome = cli(words)
            assert (program, outcome.code) == ("irsdm", 0), outcome.err
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


if __name__ == "__main__":
    FIELDS_PAGE.write_text(fields_page(), encoding="utf-8")
    DATABASE_PAGE.write_text(database_page(), encoding="utf-8")
