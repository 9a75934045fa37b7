"""What a drawing is made of. Plotly, matplotlib and pgfplots only draw these."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.report.label_math import FORMULA, as_letters

INK = "ink"  # black on paper; on screen, a grey that shows in either theme
FONT_PT = 9
PRINT_FONT = "STIXGeneral.ttf"  # it ships with matplotlib, and matches Times
WIDTH_IN = {1: 3.5, 2: 7.16}  # one and two IEEE columns
BAND_OPACITY = 0.18
VIRIDIS = (
    "#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30",
    "#fde725",
)  # fmt: skip
YELLOW_TO_BLUE = (
    "#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494",
    "#081d58",
)  # fmt: skip
_MOST_VECTOR_CELLS = 1600


class Pen(NamedTuple):
    """`width` and `size` are relative to an ordinary curve's line and marker."""

    colour: str
    dash: str | None = "solid"
    marker: str | None = None
    is_hollow: bool = True
    width: float = 1.0
    size: float = 1.0


@dataclass(frozen=True)
class Line:
    """A curve, or loose markers. NaN breaks it. `hover` and `run_ids` are for the screen."""

    name: str
    x: Array
    y: Array
    pen: Pen
    is_steps: bool = False
    marker_every: int = 1
    first_marker: int = 0
    whiskers: tuple[Array, Array] | None = None
    hover: Sequence[str] = ()
    run_ids: Sequence[Any] = ()


@dataclass(frozen=True)
class Area:
    """A filled polygon, such as an interval's band."""

    x: Array
    y: Array
    colour: str


@dataclass(frozen=True)
class Bars:
    name: str
    x: Array
    base: Array
    top: Array
    colour: str
    opacity: float
    hover: Sequence[str] = ()
    run_ids: Sequence[Any] = ()
    width = 0.6


@dataclass(frozen=True)
class Cells:
    """z[row, column] on the colour scale, about the evenly spaced centres x[column] and y[row]."""

    x: Array
    y: Array
    z: Array

    @property
    def is_image(self) -> bool:
        return self.z.size > _MOST_VECTOR_CELLS

    def edges(self) -> list[Array]:
        halves = [(at[1] - at[0]) / 2 if len(at) > 1 else 0.5 for at in (self.x, self.y)]
        pairs = zip((self.x, self.y), halves, strict=True)
        return [np.append(at - half, at[-1] + half) for at, half in pairs]


@dataclass(frozen=True)
class Dots:
    """Discs on the colour scale. Those of size 0 only take the pointer's clicks."""

    x: Array
    y: Array
    z: Array
    sizes: Array
    hover: Sequence[str] = ()
    run_ids: Sequence[Any] = ()


@dataclass(frozen=True)
class Label:
    """Text beside a point. A boxed one stays readable on any colour."""

    text: str
    x: float
    y: float
    side: Literal["above", "left", "right", "above-left", "above-right"] = "above"
    colour: str = INK
    is_boxed: bool = False


Shape = Line | Area | Bars | Cells | Dots | Label


@dataclass(frozen=True)
class Axis:
    """`is_plain` says that the ticks are just round numbers, so a zoomed screen may add its own.

    The ticks' labels are in `unit`, which is `factor` times the data's own.
    """

    title: str
    low: float
    high: float
    ticks: dict[float, str]
    is_log: bool = False
    is_plain: bool = False
    is_slanted: bool = False
    unit: str = ""
    factor: float = 1.0


class Entry(NamedTuple):
    """A line of the legend. Without a pen it is a heading, or fills out a row."""

    text: str
    pen: Pen | None = None


@dataclass(frozen=True)
class Drawing:
    """`z` and `colours` are the colour scale. A plan has the same scale along x and y."""

    x: Axis
    y: Axis
    shapes: list[Shape]
    legend: list[list[Entry]]
    legend_place: str
    notes: str
    columns: int
    z: Axis | None = None
    colours: Sequence[str] = VIRIDIS
    is_plan: bool = False

    @property
    def text(self) -> str:
        """Every word on it."""
        axes = [axis for axis in (self.x, self.y, self.z) if axis]
        words = [word for axis in axes for word in (axis.title, *axis.ticks.values())]
        words += [shape.text for shape in self.shapes if isinstance(shape, Label)]
        words += [entry.text for group in self.legend for entry in group]
        return " ".join([*words, self.notes])


@functools.cache
def _letter_widths() -> dict[int, float]:
    """In ems, in the font that figures are printed in."""
    import matplotlib as mpl  # slow to import
    from fontTools.ttLib import TTFont

    with TTFont(Path(mpl.get_data_path(), "fonts", "ttf", PRINT_FONT), lazy=True) as font:
        widths, em = font["hmtx"], font["head"].unitsPerEm
        return {code: widths[glyph][0] / em for code, glyph in font.getBestCmap().items()}


def text_width(text: str) -> float:
    """In points. A letter that the font lacks, such as a Chinese one, is taken as square."""
    return FONT_PT * sum(_letter_widths().get(ord(letter), 1.0) for letter in as_letters(text))


def wrapped(text: str, width_pt: float) -> list[str]:
    lines = [""]
    for word in text.split():
        # A word that is wider than a line, or Chinese, breaks anywhere but in a formula.
        letters = [found[0] for found in re.finditer(f"{FORMULA.pattern}|.", word)]
        for at, piece in enumerate([word] if text_width(word) <= width_pt else letters):
            longer = lines[-1] + (" " if lines[-1] and not at else "") + piece
            lines[-1:] = [longer] if text_width(longer) <= width_pt else [lines[-1], piece]
    return list(filter(None, lines))
