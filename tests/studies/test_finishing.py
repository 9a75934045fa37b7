"""An author's choices reach the screen and every file, and change no run."""

import io
import time
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from irsdm_core import Scenario, export_figure, load_experiment, preset, register_solver, sweep
from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.report import fonts
from irsdm_core.report.drawing import draw
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.exports import chart_files, export_all
from irsdm_core.report.legends import legend_rows
from irsdm_core.report.saved_figures import figure_stem
from irsdm_core.report.shapes import Line
from irsdm_core.report.tables import file_stem
from irsdm_dashboard.charts.results import chart_figure
from irsdm_db import load_iterations, load_runs
from irsdm_db.engine import close_all
from tests.support import guess

SCHEMES = ["gai", "mrt", "no-irs"]
VARY = {"irs_elements": [16, 32, 64], "power_dbm": [0, 10, 20, 25, 30]}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("finishing") / "irsdm.db"
    shared, fading = {"db": path, "workers": 1, "draws": 3}, preset("fading")
    sweep(fading, SCHEMES, VARY, name="grid", **shared)
    sweep(fading.replace(an_share=0.1), "gai", {"irs_elements": [16, 48]}, name="weak", **shared)
    vary = {"carrier_hz": [1e8, 1e9, 2e9], "phase_bits": [None, 1], "streams": [1, 2]}
    sweep(Scenario(irs_elements=4), "mrt", vary, name="ticks", db=path, workers=1)
    close_all()
    return path.read_bytes()


@pytest.fixture
def grid(stored):
    Path("irsdm.db").write_bytes(stored)
    return load_experiment("grid")


def words(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter() if node.tag.endswith("text")]


def test_choices_reach_the_screen_and_every_file(grid):
    view = View(
        at={"power_dbm": 30}, rename={"gai": "Proposed"}, order=["MRT"], hide=["no-irs"],
        y_label="Rate", y_min=5, y_max=40, y_scale="log", columns=2, bands=False, notes=False,
    )  # fmt: skip
    chart = experiment_chart(grid, view)
    files, screen = chart_files(chart), chart_figure(chart)
    numbers, tex = pd.read_csv(io.BytesIO(files["csv"]())), files["tex"]().decode()
    legend = [trace.name for trace in screen.data if trace.meta == "legend"]
    assert legend == list(numbers["series"].unique()) == ["MRT", "Proposed"]
    assert set(words(files["svg"]())) == {
        *legend, "Rate", "IRS elements", "16", "32", "64", "5", "10", "20"
    }  # fmt: skip
    assert screen.layout.yaxis.range == pytest.approx(np.log10([5, 40]))
    assert "ymin=5, ymax=40, ymode=log" in tex
    assert not any(word in tex for word in ("No IRS", "GAI", "fill opacity", "Means"))
    assert b"/MediaBox [ 0 0 515.52 " in files["pdf"]()
    about = numbers[["y_quantity", "y_unit", "held", "scheme"]].iloc[-1]
    assert list(about) == ["Secrecy rate", "bit/s/Hz", "Transmit power = 30 dBm", "gai"]


@pytest.mark.slow
def test_kept_choices_last_and_change_no_run(grid, cli):
    before = load_runs()
    assert cli("figure grid --at power_dbm=30 --rename gai=Proposed --y-min 0 --keep").code == 0
    again = sweep(preset("fading"), SCHEMES, VARY, draws=3, name="grid", workers=1)
    assert (again.recipe, again.recipe.default_name) == (grid.recipe, grid.recipe.default_name)
    assert load_runs().equals(before)
    assert "Proposed" in cli("table grid --at power_dbm=30.0").out
    assert "Proposed" not in cli("table grid --at power_dbm=30 --plain").out
    written = {path.name: path for path in export_all(again, "all")}
    assert {"grid.pdf", "grid-table.md", "grid-power-dbm-30-table.tex"} < set(written)
    cli(["sweep", written["grid-power-dbm-30.toml"], "--out", "again"])
    for name in ("grid-power-dbm-30.pdf", "grid-power-dbm-30.tex"):
        assert Path("again", name).read_bytes() == Path("figures", name).read_bytes()
        assert Path("all", name).read_bytes() == Path("figures", name).read_bytes()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--hide gia", "no curve 'gia'"),
        ("--hide gai --hide mrt --hide no-irs", "Every curve"),
        ("--rename gai=MRT", "both be called"),
        ("--rename gai", "NAME=LABEL"),
        ("--y-min 3 --y-max 1", "below y_max"),
        ("--y-min 1000", "nothing to see"),
        ("--y-min 0 --y-scale log", "above 0"),
        ("--kind heatmap --x-min 1", "takes no limits"),
        ("--z-max 1", "colour scale"),
        ("--columns 3", "columns"),
        ("--legend middle", "lower-right"),
        ("--also nothing", "no experiment"),
        ("--also ticks", "In 'ticks'"),
        ("--run 1", "not both"),
    ],
)
def test_a_bad_choice_is_named_and_nothing_is_written(grid, cli, flags, said):
    outcome = cli(f"figure grid --keep {flags}")
    assert (outcome.code, said in outcome.err) == (2, True), outcome.err
    assert not Path("figures").exists()
    assert not load_experiment("grid").recipe.figures


def test_no_two_charts_or_names_share_a_file(grid):
    names = ["SNR +10 dB", "SNR -10 dB", "SNR 10 dB", "α sweep", "β sweep", "实验一", "实验二"]
    names += ["x" * 70 + "a", "x" * 70 + "b"]
    assert len(set(map(file_stem, names))) == len(names)
    assert file_stem("Paper: rate against M, Bob at 50 m") == "paper-rate-against-m-bob-at-50-m"
    views = [View(), View(kind="gain"), View(kind="gain", baseline="mrt"), View(metric="eve_rate")]
    views += [View(kind="outage", rate=rate) for rate in (1, 1.5, 15)]
    views += [View(x="power_dbm"), View(at={"power_dbm": 10}), View(also=["weak"])]
    views += [View(kind="heatmap", scheme=scheme) for scheme in SCHEMES]
    stems = [figure_stem(grid, view) for view in views]
    twin = sweep(Scenario(), "no-irs", draws=1, name="Grid", workers=1)
    assert len({*stems, figure_stem(twin, View())}) == len(views) + 1
    assert stems[:2] == ["grid", "grid-gain"]
    assert figure_stem(grid, View(x="irs_elements")) == "grid"


def test_ticks_are_the_swept_values_in_words_and_handy_units(grid):
    def ticks(experiment, **view):
        axis = draw(experiment_chart(experiment, View(**view))).x
        return axis.title, list(axis.ticks.values())

    other = load_experiment("ticks")
    assert ticks(grid, kind="heatmap") == ("IRS elements", ["16", "32", "64"])
    assert ticks(other) == ("Carrier (GHz)", ["0.1", "1", "2"])
    assert ticks(other, x_label="f (MHz)")[1] == ["100", "1000", "2000"]
    assert ticks(other, x="phase_bits")[1] == ["continuous", "1"]
    assert ticks(other, x="streams")[1] == ["1", "2"]
    gain = experiment_chart(grid, View(kind="gain", metric="eve_rate", rename={"no-irs": "none"}))
    assert gain.y_title == "Gain in Eve's rate over none (bit/s/Hz)"


def test_fifteen_curves_take_three_rows_of_legend(grid):
    drawing = draw(experiment_chart(grid))
    pens = {shape.pen[:3] for shape in drawing.shapes if isinstance(shape, Line)}
    assert (len(pens), len(legend_rows(drawing))) == (15, 3)


def test_experiments_share_a_figure_and_keep_their_numbers(grid):
    view = View(at={"power_dbm": 30}, also=["weak"], hide=["mrt", "no-irs"], rename={"grid": "A"})
    chart = experiment_chart(grid, view)
    assert [series.style.title for series in chart.series] == ["GAI, A", "GAI, weak"]
    means = load_runs(experiment="weak").groupby("irs_elements")["secrecy_rate"].mean()
    assert dict(chart.series[1].rows[["x", "y"]].to_numpy()) == pytest.approx(means.to_dict())
    assert "differ in: AN share" in chart.notes[-1]


@pytest.mark.parametrize("against", ["iterations", "time"])
def test_mean_convergence_holds_a_stopped_run_at_its_last_rate(grid, against):
    view = View(kind="mean-convergence", at={"irs_elements": 16}, against=against)
    rows = experiment_chart(load_experiment("weak"), view).series[0].rows
    runs = load_runs(experiment="weak", irs_elements=16)
    steps = load_iterations(runs["run_id"]).pivot(index="iteration", columns="run_id")
    expected = steps.ffill().mean(axis=1).to_numpy()
    shown = slice(None) if against == "iterations" else [0, -1]
    assert rows["y"].to_numpy()[shown] == pytest.approx(expected[shown])


def test_the_users_matplotlibrc_stays_out(grid):
    files = chart_files(experiment_chart(load_experiment("weak")))
    with mpl.rc_context({"axes.facecolor": "red", "xtick.labelsize": 30, "savefig.bbox": "tight"}):
        restyled = files["svg"]()
    assert restyled == files["svg"]()
    assert b"font-size: 9px" in restyled or b"font: 9px" in restyled


@pytest.mark.slow
def test_letters_are_embedded_or_their_lack_is_said(grid, monkeypatch):
    weak = load_experiment("weak")
    with monkeypatch.context() as patch, pytest.warns(IgnoredInputWarning, match="本") as said:
        patch.setattr(fonts, "_installed", list)
        export_figure(weak, "out", rename={"gai": "本文"})
    assert any("pdfLaTeX" not in str(one.message) for one in said)
    used, missing = fonts.fonts_for("本文")
    if missing:
        pytest.skip("no Chinese font is installed")
    with pytest.warns(IgnoredInputWarning, match="pdfLaTeX"):
        pdf, svg = export_figure(weak, "out", rename={"gai": "本文"})[:2]
    assert used[-1].family.replace(" ", "").encode() in pdf.read_bytes()
    assert svg.read_text(encoding="utf-8").count("@font-face") == 2


def test_cpu_time_leaves_out_waiting():
    register_solver("sleepy")(lambda problem: time.sleep(0.2) or guess(problem))
    study = sweep(Scenario(), "sleepy", workers=1)
    cpu = experiment_chart(study, View(metric="cpu_seconds")).table()["y"].item()
    assert 0 < cpu < study.runs()["seconds"].item() - 0.15
