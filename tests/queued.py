"""Runs and sweeps that wait in the queue: nobody computes them unless told to."""

from irsdm_core import Scenario
from irsdm_core.execution.runner import submit
from irsdm_core.runs.schemes import parse_schemes
from irsdm_core.studies.recipe import make_recipe
from irsdm_core.studies.sweeps import plan_sweep, store_plan
from irsdm_db.engine import open_database
from irsdm_db.requests import Terms


def queue_sweep(db, name, draws, seed=0, solver="no-irs", **terms):
    database, recipe = open_database(db), make_recipe(Scenario(), [solver], {}, draws, seed, [])
    return store_plan(database, plan_sweep(database, recipe, name), Terms("ann", **terms))


def queue_run(db, seed, solver="no-irs", **terms):
    schemes = parse_schemes(solver)
    return submit(open_database(db), Scenario(), schemes, seed, None, Terms("bo", **terms))[0]
