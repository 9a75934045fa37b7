"""irsdm's database: stored runs as DataFrames and arrays.

Names load on first use, so that a worker does not pay for SQLAlchemy.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irsdm_db.curation import annotate as annotate
    from irsdm_db.errors import DatabaseError as DatabaseError
    from irsdm_db.loaders import load_arrays as load_arrays
    from irsdm_db.loaders import load_bobs as load_bobs
    from irsdm_db.loaders import load_experiments as load_experiments
    from irsdm_db.loaders import load_histories as load_histories
    from irsdm_db.loaders import load_iterations as load_iterations
    from irsdm_db.loaders import load_places as load_places
    from irsdm_db.loaders import load_runs as load_runs
    from irsdm_db.status import Status as Status

_MODULES = {
    "curation": ("annotate",),
    "errors": ("DatabaseError",),
    "loaders": (
        "load_arrays",
        "load_bobs",
        "load_experiments",
        "load_histories",
        "load_iterations",
        "load_places",
        "load_runs",
    ),
    "status": ("Status",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
