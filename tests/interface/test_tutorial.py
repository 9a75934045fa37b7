"""The tutorial runs from top to bottom in a real kernel."""

import re
import zipfile

import nbformat
import pytest
from nbclient import NotebookClient

from irsdm_core import load_experiment
from tests.support import ROOT

NOTEBOOK = ROOT / "docs" / "tutorial.ipynb"


@pytest.mark.slow
def test_the_tutorial_ends_with_a_figure_and_a_study_file(cli, tmp_path, monkeypatch):
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # this Python's kernel, not one of the user's
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert (tmp_path / "figures" / "elements.pdf").read_bytes().startswith(b"%PDF")
    assert "Proposed" in (tmp_path / "figures" / "elements-table.tex").read_text(encoding="utf-8")
    means = load_experiment("elements", "review.db").summary().groupby("scheme")["mean"].mean()
    assert means["ascent"] > means["no-irs"]

    drawn = (tmp_path / "figures" / "matlab.csv").read_text(encoding="utf-8")
    assert "for_bob" in drawn and "Bound" in drawn

    # The solver, cut out of its notebook, gives the same runs.
    with zipfile.ZipFile("elements.zip") as archive:
        archive.extractall()
    assert cli("sweep recipe.toml --plugin plugins/ascent/plugin.py --workers 1").code == 0
    again = load_experiment("elements").summary().groupby("scheme")["mean"].mean()
    assert again.equals(means)


def test_its_links_lead_somewhere_and_it_holds_no_output():
    for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
        assert not cell.get("outputs")
        for target in re.findall(r"\]\(([\w./-]+\.md)", cell.source):
            assert (NOTEBOOK.parent / target).exists(), target
