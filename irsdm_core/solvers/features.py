"""The parts of the model that a solver says it handles.

Without one of the first two, it is handed a simpler problem, its design is scored on the real one,
and the run says so. Without any other that a problem has, it is not applicable.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from enum import StrEnum

from irsdm_core.caveats import caveat
from irsdm_core.errors import NotApplicableError, unknown_name
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.objectives.choice import OBJECTIVES
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design, plan_design
from irsdm_core.model.surfaces.active import ActiveSurface
from irsdm_core.model.surfaces.choice import MODES
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.model.surfaces.lossy import LossySurface


class Feature(StrEnum):
    FURTHER_EVES = "other_eves"
    REAL_SURFACE = "real_surface"  # lossy or active


# What a plug-in handles without saying so. It never grows, so no plug-in claims a later feature.
ASSUMED = PAPER_IGNORES = frozenset(Feature)
IDEAL_SURFACE_ONLY = frozenset({Feature.REAL_SURFACE})
# A later feature is named by the field that brings it in: `objective=min`, or `objective` for all.
LATER = ("other_bobs", "eves_collude", "objective", "irs_mode", "irs_group_size", "other_surfaces")
EVERYTHING = frozenset({*ASSUMED, *LATER})
OF_THE_SURFACE = ("irs_mode", "irs_group_size", "other_surfaces")


def checked_features(names: str | Iterable[str]) -> frozenset[str]:
    known = [
        *EVERYTHING,
        *(f"objective={n}" for n in OBJECTIVES),
        *(f"irs_mode={n}" for n in MODES),
    ]
    given = frozenset([names] if isinstance(names, str) else names)
    for name in given.difference(known):
        raise unknown_name("feature", name, sorted(known))
    return given


def later_features(scenario: Scenario, bobs: int, eves: int) -> dict[str, str]:
    """Those that a problem has, each with its name in words."""
    found = {}
    if bobs > 1:
        found["other_bobs"] = "several Bobs: it is for one Bob"
    if scenario.eves_collude and eves > 1:
        found["eves_collude"] = "colluding eavesdroppers"
    if scenario.objective != "sum":
        found[f"objective={scenario.objective}"] = f"the objective {scenario.objective}"
    if not MODES[scenario.irs_mode].is_diagonal:
        found[f"irs_mode={scenario.irs_mode}"] = f"a {scenario.irs_mode} surface"
    if scenario.irs_group_size > 1:
        found["irs_group_size"] = "a beyond-diagonal surface"
    if scenario.other_surfaces:
        found["other_surfaces"] = "several surfaces"
    return found


def require_handled(
    features: Mapping[str, str], solver: str, handles: Collection[str], is_built_in: bool
) -> None:
    for feature, words in features.items():
        if feature not in handles and feature.partition("=")[0] not in handles:
            advice = (
                f'If it can, register it with handles=["{feature}"], or in a .m file add the '
                f'comment "% irsdm handles: {feature}".'
            )
            advice = "joint-an does." if is_built_in else advice
            raise NotApplicableError(f"{solver} does not handle {words}. {advice}")


def simplified(draw: Draw, ignored: Collection[str]) -> Draw:
    """The draw itself, if it has none of those features."""
    if Feature.FURTHER_EVES in ignored and draw.eve_count > 1:
        draw = draw.with_first_eve_only()
    if Feature.REAL_SURFACE in ignored and isinstance(draw.surface, ActiveSurface | LossySurface):
        draw = draw.variant(surface=Surface(draw.surface.bits))
    return draw


def carried_over(design: Design, simple: Draw, real: Draw) -> Design:
    """A design for the simpler draw as one for the real one, with a warning for each difference."""
    notes = []
    if simple.eve_count < real.eve_count:
        text = (
            "This solver designs against the first Eve only, and its history is against her. "
            f"The rates count all {real.eve_count} eavesdroppers."
        )
        notes.append(caveat("first Eve only", text))
    if simple.surface != real.surface and (sent := plan_design(simple, design)).theta.any():
        design = replace(
            design, theta=real.surface.from_ideal(sent.theta, real.incident(sent.waveform))
        )
        mapped = "each element keeps its phase and takes the amplitude that goes with it"
        if isinstance(real.surface, ActiveSurface):
            mapped = "the phases are kept, and the amplifiers share the highest gain allowed"
        text = (
            "This is a mismatched baseline: the solver designs for an ideal surface, and its "
            f"history is for that. On the real one {mapped}."
        )
        notes.append(caveat("mismatched", text))
    return replace(design, warnings=[*notes, *design.warnings]) if notes else design
