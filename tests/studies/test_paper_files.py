"""Tables say what the runs gave, and every .tex file compiles in an IEEE paper."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from irsdm_core import Scenario, export_figure, export_table, run, sweep
from irsdm_core.studies.placement import placement_recipe
from tests.studies.conftest import AWKWARD_NAME

PAPER = r"""\documentclass[journal]{IEEEtran}
\usepackage{pgfplots,booktabs}\pgfplotsset{compat=1.16}
\begin{document} Text.\par
%s
\end{document}
"""


def test_a_table_gives_means_and_intervals_under_real_labels(study, cli):
    runs = study.runs().query("solver == 'no-irs' and irs_elements == 8 and streams == 2")
    rates = runs["secrecy_rate"]
    low, high = stats.t.interval(0.95, len(rates) - 1, rates.mean(), stats.sem(rates))
    ask = ["table", study.name, "--rename", f"patchy=>{AWKWARD_NAME}|", "--format"]
    latex, markdown, csv = (cli([*ask, form]).out for form in ("latex", "markdown", "csv"))
    assert rf"{rates.mean():.2f} $\pm$ {(high - low) / 2:.2f} \\" in latex
    assert r"\caption{Secrecy rate (bit/s/Hz). Means of 4 to 6 draws" in latex
    assert r"\input" not in latex
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in markdown.splitlines()[:6]]
    assert {len(row) for row in rows} == {5}
    assert r"\<b\>" in rows[0][3]
    assert rows[-1][3].endswith("(n = 4) ")
    numbers = pd.read_csv(io.StringIO(csv))
    wanted = ["Secrecy rate (bit/s/Hz)", "95% interval, low", "95% interval, high", "Draws"]
    assert list(numbers[wanted].iloc[-1]) == pytest.approx([rates.mean(), low, high, 6])
    assert f"'{AWKWARD_NAME}|" in set(numbers["Scheme"])
    for flags in (["--format", "html"], ["--kind", "heatmap"], ["--hide", "nobody"]):
        assert cli(["table", study.name, *flags]).code == 2


@pytest.mark.slow
def test_every_figure_and_table_compiles_inside_ieeetran_and_fits(study, cli):
    found = shutil.which("kpsewhich") and subprocess.run(["kpsewhich", "IEEEtran.cls"])
    if not found or found.returncode:
        pytest.skip("TeX with IEEEtran is not installed")
    labels = {"patchy": AWKWARD_NAME + " α² ≤ 3°, é--`", "nsp": "[1], ~^#"}
    places = sweep(Scenario(irs_elements=4), "mrt", placement_recipe(Scenario(), size=3).vary)
    bars = sweep(Scenario(irs_elements=4), ["mrt", "no-irs"], draws=2, workers=1)
    figures = [
        export_figure(study, "out", rename=labels, x_label=AWKWARD_NAME, legend="below"),
        export_figure(study, "out", kind="outage", rate=17, y_scale="log", legend="lower-left"),
        *(export_figure(study, "out", kind=k) for k in ("heatmap", "distribution", "gain")),
        export_figure(study, "out", kind="mean-convergence", y_min=17, y_max=17.001),
        export_figure(places, "out", kind="heatmap"),
        export_figure(bars, "out"),
    ]
    sources = [paths[2] for paths in figures]
    run_id = run(Scenario(other_eves=[(70, 55.5)]), "gai")["run_id"][0]
    for kind in ("secrecy-map", "irs-pattern"):
        sources.append(Path(cli(f"figure --run {run_id} --kind {kind}").out.split()[2]))
    body = [rf"\noindent\input{{{path.as_posix()}}}\par" for path in sources]
    wide = export_figure(study, "out", metric="seconds", columns=2)[2]
    body.append(rf"\begin{{figure*}}\input{{{wide.as_posix()}}}\end{{figure*}}")
    for table in (export_table(study, "out", rename=labels), export_table(bars, "out")):
        body.append(rf"\input{{{table[0].as_posix()}}}")
    Path("paper.tex").write_text(PAPER % "\n".join(body), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = Path("paper.log").read_text(errors="replace")
    assert not re.findall(r".*\n.*(?:Overfull \\hbox|Missing character).*", log)
