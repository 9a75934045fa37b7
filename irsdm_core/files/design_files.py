"""Designs as .npz and .mat files."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from irsdm_core.analysis.design_view import DesignView
from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files.array_files import FileSource, array_file_bytes
from irsdm_core.files.channel_files import CONVENTIONS, variables_in
from irsdm_core.files.mapping import parse_pick
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario import Scenario

PARTS = ("beams", "theta", "stream_shares", "an_share")


def read_design(
    path: FileSource | Sequence[FileSource],
    scenario: Scenario,
    mapping: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """The keywords that `score_design` takes. Only `beams` and `theta` must be in the file."""
    mapping, variables = mapping or {}, variables_in(path)
    for part in mapping:
        if part not in PARTS:
            raise unknown_name("part of a design", part, PARTS)
    names = {variable.name.lower() for variable in variables}
    found: dict[str, Array] = {}
    for part in PARTS:
        if part in PARTS[:2] or part in mapping or part in names:
            pick = parse_pick(mapping.get(part, part), variables)
            if pick.draws is not None:
                raise InputError(f"{part}: a design is for one draw. Pick it by its number.")
            value = pick.take(pick.variable.load())
            found[part] = value.ravel() if pick.is_bare_vector else value
    theta = found["theta"]
    is_square = theta.ndim == 2 and theta.shape[0] == theta.shape[1]
    if is_square and np.count_nonzero(theta) == np.count_nonzero(np.diagonal(theta)):
        found["theta"] = np.diagonal(theta)  # the paper's Θ
    # The scenario's own share keeps the scenario's AN rule.
    if "an_share" in found and np.allclose(found["an_share"], scenario.an_share, 0, 1e-12):
        del found["an_share"]
    return found


def design_bytes(view: DesignView, suffix: str) -> bytes:
    sent, rates = view.sent, view.rates()
    variables = {
        "theta": sent.theta,
        "beams": sent.beams,
        "stream_shares": np.array(sent.stream_shares),
        "an_share": sent.an_share,
        "an_power": sent.an_power,
        "secrecy_rate": rates.secrecy_rate,
        "bob_rate": rates.bob_rate,
        "eve_rate": rates.eve_rate,
        "scenario": json.dumps(view.scenario.model_dump()),
        "seed": view.link.seed,
        "conventions": CONVENTIONS,
    }
    return array_file_bytes(variables, suffix)
