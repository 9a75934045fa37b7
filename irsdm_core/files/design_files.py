"""Designs as .npz and .mat files."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from irsdm_core.analysis.design_view import DesignView
from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files.array_files import FileSource, Variable, array_file_bytes
from irsdm_core.files.channel_files import CONVENTIONS, variables_in
from irsdm_core.files.mapping import find_variable, parse_pick
from irsdm_core.model.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.scenario import Scenario

PARTS = ("beams", "theta", "stream_shares", "an_share", "an_beams", "an_power")


def read_design(
    path: FileSource | Sequence[FileSource],
    scenario: Scenario | None = None,  # accepted, but a file reads the same for any scenario
    mapping: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """The keywords that `score_design` takes. Only `beams` and `theta` must be in the file."""
    mapping, variables = mapping or {}, variables_in(path)
    for part in mapping:
        if part not in PARTS:
            raise unknown_name("part of a design", part, PARTS)
    names = {variable.leaf.lower() for variable in variables}
    found = {
        part: _read_part(part, mapping.get(part, part), variables)
        for part in PARTS
        if part in PARTS[:2] or part in mapping or part in names
    }
    theta = found["theta"]
    is_square = theta.ndim == 2 and theta.shape[0] == theta.shape[1]
    if (
        is_square
        and theta.any()
        and np.count_nonzero(theta) == np.count_nonzero(np.diagonal(theta))
    ):
        found["theta"] = np.diagonal(theta)  # the paper's Θ
    return found


def _read_part(part: str, text: str, variables: Sequence[Variable]) -> Any:
    if part == "an_power":
        file, _, name = text.strip().rpartition(":")
        return find_variable(variables, name, file or None).load_word()
    pick = parse_pick(text, variables)
    if pick.draws is not None:
        raise InputError(f"{part}: a design is for one draw. Pick it by its number.")
    value = pick.value(Variable.load)
    return value.ravel() if pick.is_bare_vector else value


def _theta_convention(view: DesignView) -> str:
    moduli = np.abs(view.sent.theta)
    if not moduli.any():
        return "theta is all zeros, which means no IRS."
    if np.allclose(moduli, 1, rtol=0, atol=FEASIBILITY_TOLERANCE):
        return "theta has unit modulus."
    return (
        "theta holds each element's amplitude as well as its phase: its moduli run from "
        f"{moduli.min():.4g} to {moduli.max():.4g}. Do not normalise it."
    )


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
        "conventions": f"{CONVENTIONS} {_theta_convention(view)}",
    }
    if sent.noise_beams.size:  # the paper's AN stays a rule, since its matrix may be 1,024 × 1,023
        variables["an_beams"] = sent.noise_beams
    return array_file_bytes(variables, suffix)
