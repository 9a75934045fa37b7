"""Parts of the model that a solver may leave out. It is then handed a simpler problem, its design
is scored on the real one, and the run says so."""

from collections.abc import Collection
from dataclasses import replace
from enum import Enum, auto

from irsdm_core.model.design import Design, plan_design
from irsdm_core.model.draw import Draw
from irsdm_core.model.surfaces.active import ActiveSurface
from irsdm_core.model.surfaces.ideal import Surface


class Feature(Enum):
    FURTHER_EVES = auto()
    REAL_SURFACE = auto()  # lossy or active


PAPER_IGNORES = frozenset(Feature)
IDEAL_SURFACE_ONLY = frozenset({Feature.REAL_SURFACE})


def simplified(draw: Draw, ignored: Collection[Feature]) -> Draw:
    """The draw itself, if it has none of those features."""
    if Feature.FURTHER_EVES in ignored and draw.eve_count > 1:
        draw = draw.with_first_eve_only()
    if Feature.REAL_SURFACE in ignored and type(draw.surface) is not Surface:
        draw = draw.variant(surface=Surface(draw.surface.bits))
    return draw


def carried_over(design: Design, simple: Draw, real: Draw) -> Design:
    """A design for the simpler draw as one for the real one, with a warning for each difference."""
    notes = []
    if simple.eve_count < real.eve_count:
        notes.append(
            "This solver designs against the first Eve only, and its history is against her. "
            f"The rates count all {real.eve_count} eavesdroppers."
        )
    if simple.surface != real.surface and (sent := plan_design(simple, design)).theta.any():
        design = replace(
            design, theta=real.surface.from_ideal(sent.theta, real.incident(sent.waveform))
        )
        mapped = "each element keeps its phase and takes the amplitude that goes with it"
        if isinstance(real.surface, ActiveSurface):
            mapped = "the phases are kept, and the amplifiers share the highest gain allowed"
        notes.append(
            "This is a mismatched baseline: the solver designs for an ideal surface, and its "
            f"history is for that. On the real one {mapped}."
        )
    return replace(design, warnings=[*notes, *design.warnings]) if notes else design
