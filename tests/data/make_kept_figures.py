"""How kept-figures-0002.zip was written, by the release of format 0002. It never changes.

It holds that release's database, one of its study files, and the numbers of each kept figure.
"""

import shutil
import tempfile
from pathlib import Path

from irsdm_core import export_figure, export_study, preset, sweep
from irsdm_db import migrate
from irsdm_db.engine import close_all

if __name__ == "__main__":
    assert migrate.HEAD == "0002"
    with tempfile.TemporaryDirectory() as name:
        folder, schemes = Path(name), ["mrt", "gai", "no-irs"]
        shared = {"db": folder / "irsdm.db", "workers": 1, "draws": 2, "author": "fixture"}
        small = preset("fading").replace(alice_antennas=4)
        vary = {"irs_elements": [4, 8], "power_dbm": [30, 10, 15, 20, 25, 35]}
        sizes = sweep(small, schemes, vary, name="sizes", **shared)
        weak = sweep(small, schemes, {"irs_elements": [4, 6]}, name="weak", **shared)
        names = {"weak": "B", "sizes": "A"}
        for experiment, choices in [
            (sizes, {"rename": {"gai": "Proposed"}, "y_min": 0, "columns": 2}),
            (sizes, {"kind": "gain", "y_label": "Gain over No IRS", "at": {"power_dbm": "30"}}),
            (sizes, {"kind": "heatmap", "z_label": "MRT's rate"}),
            (sizes, {"kind": "outage", "rate": 9, "x": "power_dbm", "name": "Fig. 3"}),
            (sizes, {"at": {"power_dbm": 30}, "also": ["weak"], "rename": names, "hide": ["mrt"]}),
            (sizes, {"kind": "distribution", "hide": ["gai"]}),
            (weak, {"kind": "gain", "y_label": "Gain over No IRS"}),
        ]:
            for path in export_figure(experiment, folder, keep=True, **choices):
                if path.suffix != ".csv":
                    path.unlink()
        export_study(weak, folder / "study.zip")
        close_all()
        (folder / "irsdm.db.lock").unlink(missing_ok=True)
        shutil.make_archive(str(Path(__file__).with_name("kept-figures-0002")), "zip", folder)
