"""Parts of the model that a solver may leave out. It is then handed a simpler problem, its design
is scored on the real one, and the run says so."""

from collections.abc import Collection
from enum import Enum, auto

from irsdm_core.model.draw import Draw


class Feature(Enum):
    FURTHER_EVES = auto()


PAPER_IGNORES = frozenset(Feature)


def simplified(draw: Draw, ignored: Collection[Feature]) -> tuple[Draw, list[str]]:
    """The draw without those features, and a warning for each that it had."""
    notes = []
    if Feature.FURTHER_EVES in ignored and draw.eve_count > 1:
        notes.append(
            f"This solver designs against the first Eve only, and its history is against her. "
            f"The rates count all {draw.eve_count} eavesdroppers."
        )
        draw = draw.with_first_eve_only()
    return draw, notes
