"""irsdm's database: stored runs as DataFrames and arrays."""

from irsdm_db.curation import annotate
from irsdm_db.errors import DatabaseError
from irsdm_db.loaders import load_arrays, load_experiments, load_iterations, load_runs

__all__ = [
    "DatabaseError",
    "annotate",
    "load_arrays",
    "load_experiments",
    "load_iterations",
    "load_runs",
]
