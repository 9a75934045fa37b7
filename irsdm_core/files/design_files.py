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
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.surfaces.choice import surface_of

PARTS = ("beams", "theta", "stream_shares", "an_share", "an_beams", "an_power", "stream_bobs")


def read_design(
    path: FileSource | Sequence[FileSource],
    scenario: Scenario | None = None,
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
        and (scenario is None or surface_of(scenario).is_diagonal)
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
    if moduli.ndim == 2:
        return (
            "theta is 2 x M, for a STAR surface. In H, a receiver in front of it takes the first "
            "row, and one behind it the second."
        )
    if moduli.ndim == 3:
        return (
            "theta is groups x g x g, for a beyond-diagonal surface. In H, the block-diagonal "
            "matrix of these symmetric unitary blocks stands in the place of diag(theta)."
        )
    if np.allclose(moduli, 1, rtol=0, atol=FEASIBILITY_TOLERANCE):
        return "theta has unit modulus."
    return (
        "theta holds each element's amplitude as well as its phase: its moduli run from "
        f"{moduli.min():.4g} to {moduli.max():.4g}. Do not normalise it."
    )


def _conventions(view: DesignView) -> str:
    scenario, sentences = view.scenario, [CONVENTIONS, _theta_convention(view)]
    if scenario.irs_mode == "reflect":
        sentences.append("A receiver behind the surface hears nothing from it.")
    if scenario.other_surfaces:
        sentences.append("The surfaces' elements stand end to end.")
    if view.link.bob_count > 1:
        sentences.append(
            "Stream i is for Bob stream_bobs(i), counted from 0. secrecy_rates, bob_rates and "
            "eve_rates have an entry for each Bob, and the single rates are their sums."
        )
    return " ".join(sentences)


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
        "conventions": _conventions(view),
    }
    if sent.noise_beams.size:  # the paper's AN stays a rule, since its matrix may be 1,024 × 1,023
        variables["an_beams"] = sent.noise_beams
    if view.link.bob_count > 1:
        variables |= {
            "stream_bobs": np.array(sent.stream_bobs),
            "secrecy_rates": np.array(rates.secrecy_rates),
            "bob_rates": np.array(rates.bob_rates),
            "eve_rates": np.array(rates.leakages),
        }
    return array_file_bytes(variables, suffix)
