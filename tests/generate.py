"""Rewrite every generated file: `make generated`."""

import json
import subprocess
import sys

from irsdm_core.runs.stored_scenarios import column_declarations
from irsdm_db.scenario_columns import DECLARATIONS

STALE = "A generated file is out of date. Run: make generated"
_WRITERS = (
    "test_docs",
    "test_surfaces_page",
    "test_api_page",
    "test_public_names",
    "test_pinned_results",
)


def scenario_fields_json():
    """Columns keep their order, and a new one goes last."""
    declared = column_declarations()
    names = dict.fromkeys([*json.loads(DECLARATIONS.read_text(encoding="utf-8")), *declared])
    lines = [f'  "{name}": {json.dumps(declared[name])}' for name in names if name in declared]
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    DECLARATIONS.write_text(scenario_fields_json(), encoding="utf-8")
    for writer in _WRITERS:  # each in its own process, which reads the columns just written
        subprocess.run([sys.executable, "-m", f"tests.interface.{writer}"], check=True)
