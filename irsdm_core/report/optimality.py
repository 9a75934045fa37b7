"""How far the paper's methods are from the optimum, which the paper could not say."""

import math
from collections.abc import Mapping

from irsdm_core.report.style import style_of
from irsdm_core.runs.stored_bounds import gap_text, stored_bounds
from irsdm_core.studies.results import Experiment
from irsdm_db.queue import Scope

_REGIMES = {"low-snr": "Bob at 300 m", "high-snr": "Bob at 50 m"}


def paper_scope(studies: Mapping[str, Experiment]) -> Scope:
    """The runs of the two figures that compare GAI and NSP."""
    return Scope([run for key in _REGIMES for run in studies[key].cells["run_id"].tolist()])


def optimality_lines(studies: Mapping[str, Experiment]) -> list[str]:
    """A sentence for each method and figure whose runs are all there, and all certified."""
    lines = []
    for key, where in _REGIMES.items():
        study = studies[key]
        for scheme in ("gai", "nsp"):
            cells = study.cells[study.cells["scheme"] == scheme]
            bounds = stored_bounds(study.database, Scope(cells["run_id"].tolist()))
            if len(bounds) < study.recipe.run_count // len(study.recipe.solvers):
                continue
            line = (
                f"{style_of(scheme).title}, {where}: within "
                f"{gap_text(max(one.gap for one in bounds))} bit/s/Hz of the optimum at every M."
            )
            behind = {one.run_id: (one.best_rate or 0) - one.rate for one in bounds}
            worst = max(behind, key=behind.__getitem__)
            if (least := math.floor(100 * behind[worst]) / 100) > 0:
                size = cells.set_index("run_id")["irs_elements"][worst]
                line += f" At M = {size}, a design was found that is {least:.2f} better."
            lines.append(line)
    return lines
