"""A registered metric is computed for every scheme, and follows its code."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import (
    Design,
    InputError,
    Scenario,
    compute_metrics,
    load_experiment,
    register_metric,
    register_solver,
    run,
    sweep,
)
from irsdm_db import load_arrays, load_runs
from irsdm_db.errors import BadRequestError

SMALL = Scenario(irs_elements=4)
PLUGIN = """
from irsdm_core import register_metric

@register_metric("size")
def size(design):
    return {} * len(design.theta)
"""


def test_stored_runs_get_it_and_it_is_queried_like_a_rate(db, quick):
    sweep(SMALL, [quick, "no-irs"], {"irs_elements": [2, 4]}, name="s", db=db, workers=1)
    run(SMALL, quick, db, seed=9)

    @register_metric
    def first(design):
        return design.theta[0].real if design.theta.any() else None

    table = load_experiment("s", db).summary("first")
    assert table.groupby("scheme")["n"].sum().to_dict() == {"guess": 2, "no-irs": 0}
    assert compute_metrics(db) == {"first": 1}
    assert compute_metrics(db) == {"first": 0}
    runs = load_runs(db, solver=quick)
    assert list(runs["first"]) == [load_arrays(i, db)["theta"][0].real for i in runs["run_id"]]
    assert len(load_runs(db, first=slice(runs["first"].max(), None))) == 1
    again = run(SMALL, quick, db, seed=9)  # the metric is no sign that the solver has changed
    assert (again["run_id"][0], again["first"][0]) == (5, runs["first"].iloc[-1])


def test_an_edit_recomputes_it_wherever_it_was_stored(cli):
    Path("m.py").write_text(PLUGIN.format(1))
    assert cli("run --solver no-irs --plugin m.py").code == 0
    assert cli("sweep --solver no-irs --vary irs_elements=2,3 --name s --workers 1").code == 0
    assert list(load_runs()["size"]) == [30, 2, 3]
    Path("m.py").write_text(PLUGIN.format(100))
    assert "300" in cli("table s --metric size --format csv --plugin m.py").out
    with closing(sqlite3.connect("irsdm.db")) as plain:
        stored = plain.execute("SELECT json_extract(metrics, '$.size') FROM v_runs ORDER BY run_id")
        assert stored.fetchall() == [(3000,), (200,), (300,)]
    assert cli("figure s --metric size").code == 0


def test_a_change_in_what_it_reads_recomputes_it():
    register_metric("read")(lambda design: float(Path("value").read_text()))
    for value in (1, 2):
        Path("value").write_text(str(value))
        assert run(SMALL, "no-irs")["read"][0] == value


@pytest.mark.parametrize(("bad", "words"), [(lambda: 1 / 0, "ZeroDiv"), (lambda: np.inf, "finite")])
def test_a_failure_costs_one_value_and_is_told(bad, words, quick):
    register_metric("m")(lambda design: 1 if design.theta.any() else bad())
    for _ in range(2):
        with pytest.warns(UserWarning, match=f"no value for 1 run.*On run 2: .*{words}"):
            assert run(SMALL, [quick, "no-irs"])["m"].fillna(-1).tolist() == [1, -1]


def test_it_takes_no_name_that_is_in_use():
    register_solver("own")(lambda problem: Design(*problem.random_start(), metrics={"m": 2}))
    run(SMALL, "own")
    register_metric("m")(lambda design: 1)
    with pytest.raises(BadRequestError, match="a metric of its own called m"):
        compute_metrics()
    register_metric("m")(lambda design: 1)
    register_metric("bob_rate")(lambda design: 1)
    with pytest.raises(InputError, match="column of v_runs"):
        run(SMALL, "no-irs")


def test_a_merge_brings_values_to_runs_that_are_already_here(cli):
    for db in ("irsdm.db", "theirs.db"):
        run(SMALL, "no-irs", db)
    Path("m.py").write_text(PLUGIN.format(1))
    assert "size: computed for 1 run" in cli("metrics --plugin m.py --db theirs.db").out
    assert cli("db merge theirs.db").code == 0
    assert list(load_runs()["size"]) == [4]
