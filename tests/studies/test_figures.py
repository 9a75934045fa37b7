import base64
import io
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from fontTools.ttLib import TTFont
from scipy.io import loadmat

from irsdm_core import load_experiment
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.exports import chart_files, export_figure
from irsdm_core.report.style import style_of
from irsdm_core.report.tables import csv_bytes, file_stem
from irsdm_core.solvers.registry import BUILT_IN
from tests.studies.conftest import AWKWARD_NAME


def test_a_figure_comes_with_its_numbers_and_a_recipe_that_regenerates_it(study, cli):
    files = {
        path.suffix: path
        for path in export_figure(study, "first", View(kind="gain", baseline="no-irs"))
    }
    assert {path.parent for path in files.values()} == {Path("first")}
    pdf = files[".pdf"].read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf  # 3.5 inches
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    font = re.search(r"base64,([^)]+)\)", files[".svg"].read_text())[1]
    assert "glyf" in TTFont(io.BytesIO(base64.b64decode(font)))
    numbers = pd.read_csv(files[".csv"])
    assert sorted(numbers["y"].dropna()) == pytest.approx(
        sorted(study.gain("no-irs")["mean"].dropna())
    )
    assert loadmat(files[".mat"])["y"].ravel() == pytest.approx(
        numbers["y"].to_numpy(), nan_ok=True
    )
    assert f"{numbers['y'].dropna().iloc[0]:.10g}" in files[".tex"].read_text()

    cli(["sweep", files[".toml"], "--out", "second", "--db", "fresh.db", "--workers", "1"])
    for suffix in (".pdf", ".svg", ".csv", ".tex", ".toml"):
        assert Path("second", files[suffix].name).read_bytes() == files[suffix].read_bytes()


def test_every_kind_of_chart_is_drawn_as_vectors(study):
    for kind in ("mean", "heatmap", "distribution", "outage", "convergence"):
        files = chart_files(experiment_chart(study, View(kind=kind, rate=10)))
        assert b"/Subtype /Image" not in files["pdf"]()
        assert files["tex"]().count(b"{") == files["tex"]().count(b"}")


def test_users_text_stays_text(study):
    chart = experiment_chart(study, View(at={"streams": 2}))
    chart = replace(chart, series=[replace(chart.series[0], scheme=f"_{AWKWARD_NAME}")])
    files = chart_files(chart)
    assert f"_{AWKWARD_NAME}" in "".join(ElementTree.fromstring(files["svg"]()).itertext())
    assert rb"50\% \textless{}b\textgreater{}\&" in files["tex"]()
    assert rb"\$x\_1\$ \textbackslash{}input\{a\}" in files["tex"]()
    table = pd.DataFrame({"name": [AWKWARD_NAME, "@a", "plain"], "dbm": [-40, 1, 2]})
    assert list(pd.read_csv(io.BytesIO(csv_bytes(table)))["name"].str[:2]) == ["'=", "'@", "pl"]
    assert b",-40" in csv_bytes(table)
    assert [file_stem(name) for name in ("../../x", "CON", "?")] == ["x", "irsdm-con", "irsdm"]


def test_each_built_in_scheme_has_its_own_colour_and_marker():
    styles = [style_of(name) for name in BUILT_IN]
    assert (
        len({style.colour for style in styles})
        == len({style.marker for style in styles})
        == len(styles)
    )
    assert style_of("gai:start=random").colour == style_of("gai").colour


@pytest.mark.slow
def test_reproduce_computes_the_four_figures_and_judges_the_claims(cli):
    outcome = cli("reproduce --draws 3 --workers 2")
    assert (outcome.code, "fitted" in outcome.out) == (0, True)
    assert len(list(Path("figures").glob("*.pdf"))) == 4
    claims = pd.read_csv("figures/paper-claims.csv").set_index("claim")
    gain = claims.loc["GAI's gain over single CBS at M = 30, Bob at 50 m"]
    assert (gain["ours"], gain["holds"]) == (f"{100 * (20.6738 / 14.1913 - 1):.1f}%", False)
    assert claims.loc["The rate dips as the IRS passes Eve (GAI from random starts)", "holds"]
    assert not claims.loc["The rate dips as the IRS passes Eve (joint)", "holds"]
    position = load_experiment("Paper: rate against IRS position, M = 80").summary()
    above_eve = position.query("irs_distance_m == 49.2")["mean"]
    assert list(above_eve) == [pytest.approx(11.2, abs=1), pytest.approx(14.95, abs=0.01)]
