"""One declaration gives a figure its column, its attribute, its charts and its tables."""

import subprocess
import sys

import pytest

from irsdm_core import Scenario, run, sweep
from irsdm_core.report.drawing import draw
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.studies.placement import placement_recipe
from irsdm_db import result_figures

# The tables are built on import, so the declaration comes before the package, in a new process.
A_LATER_RELEASE = f"""
import importlib.util, sys
from dataclasses import replace

path = {result_figures.__file__!r}
spec = importlib.util.spec_from_file_location("irsdm_db.result_figures", path)
declared = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(declared)
declared.FIGURES["goal"] = declared.Figure(
    "Goal", "bit/s/Hz", "higher", "What was sought", "Goal", "secrecy_rate",
    depends_on="an_power",
    cases={{"budget": {{"label": "Cost", "unit": "dBm", "better": "lower"}}}},
)
declared.SOLVED_FIGURES.append("goal")

import pytest
from irsdm_core import Scenario, load_record, run, solve, sweep
from irsdm_core.cli.output import print_runs
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.result_tables import make_table
from irsdm_core.runs import solving
from irsdm_db import load_runs
from irsdm_db.selection import Selection

scored = solving._scored
solving._scored = lambda *given: replace(scored(*given), _further={{"goal": -7.5}})

earlier = load_record(1)
assert earlier.goal == earlier.secrecy_rate > 0
assert solve(Scenario(), "no-irs").goal == -7.5
for rule in ("paper", "budget"):  # in this process, which a sweep would leave
    run(Scenario(an_power=rule), "mrt")
study = sweep(Scenario(), "mrt", {{"an_power": ["paper", "budget"]}}, workers=1)
assert list(load_runs()["goal"]) == [earlier.secrecy_rate, -7.5, -7.5]
for rule, title in (("paper", "Goal (bit/s/Hz)"), ("budget", "Cost (dBm)")):
    view = View(metric="goal", at={{"an_power": rule}})
    assert make_table(study, view).title == title
    steps = view.model_copy(update={{"kind": "distribution"}})
    assert experiment_chart(study, steps).x_title == title
    chosen = Selection({{"an_power": [rule]}})
    assert compare(study.database, chosen, metric="goal").chart.y_title == title
for view in (View(metric="goal"), View(metric="goal", at={{"an_power": "paper"}})):
    with pytest.raises(ValueError, match="different units"):
        experiment_chart(study, view)
print_runs([earlier])
print("then")
print_runs([load_record(3)])
"""


@pytest.mark.slow
def test_a_declared_figure_reaches_everything():
    run(Scenario(), "no-irs")
    done = subprocess.run([sys.executable, "-c", A_LATER_RELEASE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    usual, unusual = done.stdout.split("then\n")
    assert "Goal" not in usual
    assert "-7.50 " in unusual
    assert "Goal: What was sought (dBm)." in unusual


def test_the_best_place_for_eves_rate_is_where_it_is_lowest():
    small = Scenario(irs_elements=4)
    places = sweep(small, "mrt", placement_recipe(small, size=2).vary, workers=1)
    drawing = draw(experiment_chart(places, View(kind="heatmap", metric="eve_rate")))
    assert f"The lowest, {places.runs()['eve_rate'].min():.4g}," in drawing.notes
    assert "Lowest" in drawing.text
