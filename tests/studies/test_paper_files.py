"""Tables say what the runs gave, and every .tex file compiles in an IEEE paper."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from irsdm_core import Scenario, certify_runs, export_figure, export_table, run, sweep
from irsdm_core.errors import IgnoredInputWarning, InputError
from irsdm_core.studies.placement import placement_recipe
from tests.studies.conftest import AWKWARD_NAME

PAPER = r"""\documentclass[journal]{IEEEtran}
\usepackage{pgfplots,booktabs}\pgfplotsset{compat=1.16}
\begin{document} Text.\par
%s
\end{document}
"""
FORMULAS = [r"$\bar{R}_s^2 \geq \frac{1}{\sqrt{M}}$ for \$5", r"NSP, $|\theta_m| = 1, \text{on}$"]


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


@pytest.mark.parametrize(
    ("choice", "factor"),
    [
        ({}, 1),
        ({"y_label": "Time (ms)"}, 1e3),
        ({"y_label": "Time (s)", "caption": "Time in µs at 2 GHz"}, 1e6),
        ({"y_label": r"$t$ [$\mu$s]", "math": True}, 1e6),
    ],
)
def test_a_table_is_in_the_units_that_its_labels_name(choice, factor):
    study = sweep(Scenario(irs_elements=4), "mrt", {"carrier_hz": [1e9, 2e9]}, workers=1)
    paths = export_table(study, "out", metric="seconds", x_label="f (MHz)", digits=9, **choice)
    head, _, first = (re.split(r" *\| *", row)[1:3] for row in paths[1].read_text().split("\n")[:3])
    assert (head[0], first[0]) == ("f (MHz)", "1000")
    seconds = study.runs().query("carrier_hz == 1e9")["seconds"].item()
    assert float(first[1]) == pytest.approx(seconds * factor, rel=1e-4)


def test_a_limit_in_the_unit_on_the_axis_is_warned_of():
    study = sweep(Scenario(irs_elements=4), "mrt", {"carrier_hz": [1e9, 2e9]}, workers=1)
    with pytest.warns(IgnoredInputWarning, match=r"For 1.5 GHz, give 1.5e\+09"):
        export_figure(study, "out", x_min=1.5)


def test_a_table_has_its_own_caption_label_and_bounds_and_breaks(cli):
    study = sweep(Scenario(irs_elements=4), "gai", {"power_dbm": [10, 20, 30]}, name="a", workers=1)
    bounds = certify_runs("a", workers=1).sort_values("power_dbm")["bound"]
    latex = cli("table a --caption Rates. --label tab:a --rows 2 --digits 1").out
    assert latex.count(r"\begin{table}") == 2
    assert re.findall(r"\\caption.*", latex) == [
        r"\caption{Rates.}\label{tab:a}", r"\caption{Rates, continued.}"
    ]  # fmt: skip
    printed = [float(cell) for cell in re.findall(r"& ([\d.]+) \\\\", latex)]
    assert all(0 <= cell - bound < 0.1 for cell, bound in zip(printed, bounds, strict=True))
    numbers = pd.read_csv(export_table(study, "out")[2]).query("Scheme == 'Bound'")
    assert dict(numbers.iloc[:, [0, 2]].to_numpy()) == dict(zip([10, 20, 30], bounds, strict=True))
    assert "Bound" not in cli("table a --hide bound").out
    assert "label takes" in cli("table a --label a}b").err


def test_mathematics_is_drawn_only_where_it_is_asked_for(study):
    def tex(**choices):
        return export_table(study, "out", **choices)[0].read_text(encoding="utf-8")

    assert r"\$R\_s\$" in tex(y_label="$R_s$")
    typeset = tex(y_label="$R_s$", math=True, note="$5 or $6")
    assert r"$R_{s}$" in typeset
    assert r"\$5 or \$6" in typeset
    for label, said in ((r"$\input{a}$", "input"), ("$x", "not closed"), ("$x_1_2$", "twice")):
        with pytest.raises(InputError, match=said):
            tex(y_label=label, math=True)
    with pytest.warns(IgnoredInputWarning, match="pdfLaTeX cannot set 'ħЖ'"):
        tex(y_label="ą ħ Ж")


@pytest.mark.slow
def test_every_figure_and_table_compiles_inside_ieeetran_and_fits(study, cli):
    found = shutil.which("kpsewhich") and subprocess.run(["kpsewhich", "IEEEtran.cls"])
    if not found or found.returncode:
        pytest.skip("TeX with IEEEtran is not installed")
    labels = {"patchy": AWKWARD_NAME + " α² ≤ 3°, é--` ąđþ«»", "nsp": "[1], ~^#"}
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
    formulas = {"math": True, "y_label": FORMULAS[0], "rename": {"nsp": FORMULAS[1]}}
    drawn = export_figure(study, "out", name="math", **formulas)[2]
    body.append(rf"\noindent\input{{{drawn.as_posix()}}}\par See Table~\ref{{tab:long}}.")
    long = sweep(Scenario(irs_elements=4), "no-irs", {"power_dbm": "1:100:1"}, workers=1)
    tables = [export_table(study, "out", rename=labels), export_table(bars, "out")]
    tables += [export_table(study, "out", name="math", **formulas)]
    for table in (*tables, export_table(long, "out", label="tab:long")):
        body.append(rf"\input{{{table[0].as_posix()}}}")
    Path("paper.tex").write_text(PAPER % "\n".join(body), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = Path("paper.log").read_text(errors="replace")
    assert not re.findall(r".*\n.*(?:Overfull \\hbox|Missing character|Float too large).*", log)
    assert r"\newlabel{tab:long}{{IV}" in Path("paper.aux").read_text()
