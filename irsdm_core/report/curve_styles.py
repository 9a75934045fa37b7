"""Styles for the curves of one chart, so that no two look alike and none hides another."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from irsdm_core.report.style import COLOURS, DASHES, MARKERS, Style, style_of

Item = TypeVar("Item")
_MOST_COLOURS = 8
_NEAR = 0.02  # of the axis


def _unused(wanted: Item, taken: Sequence[Item], choices: Sequence[Item]) -> Item:
    """`wanted`, unless another choice was taken less often."""
    return min((wanted, *choices), key=taken.count)


def distinct_styles(schemes: Sequence[str]) -> list[Style]:
    """A solver's first curve has its own style. Its others differ in marker and dash, and in colour
    too, unless the chart is so full that colour must say which solver a curve belongs to."""
    solvers = [scheme.partition(":")[0] for scheme in schemes]
    by_solver = len(schemes) > _MOST_COLOURS and len(set(solvers)) > 1
    styles: dict[int, Style] = {}
    for at in sorted(range(len(schemes)), key=lambda at: solvers.index(solvers[at]) != at):
        own, everyone = style_of(schemes[at]), list(styles.values())
        kin = [style for other, style in styles.items() if solvers[other] == solvers[at]]
        colour = _unused(own.colour, [style.colour for style in everyone], COLOURS)
        colour = kin[0].colour if kin and by_solver else colour
        alike = [style for style in everyone if not by_solver or style.colour == colour]
        marker = _unused(own.marker, [style.marker for style in alike], MARKERS)
        twins = [style for style in everyone if (style.colour, style.marker) == (colour, marker)]
        dash = _unused(own.dash, [style.dash for style in twins or kin], DASHES)
        styles[at] = Style(own.title, colour, marker, dash)
    return [styles[at] for at in range(len(schemes))]


def factored_styles(schemes: Sequence[str], settings: Sequence[str]) -> list[Style]:
    """Colour and dash say which scheme a curve is of, and the marker says at which setting."""
    own: dict[str, Style] = {}
    for scheme in dict.fromkeys(schemes):
        style = style_of(scheme)
        colour = _unused(style.colour, [other.colour for other in own.values()], COLOURS)
        dash = _unused(style.dash, [other.dash for other in own.values()], DASHES)
        own[scheme] = style._replace(colour=colour, dash=dash)
    markers = dict(zip(dict.fromkeys(settings), MARKERS, strict=False))
    return [own[s]._replace(marker=markers[at]) for s, at in zip(schemes, settings, strict=True)]


def layers(curves: Sequence[pd.DataFrame], along: str, across: str) -> list[int]:
    """For each curve, 0 if it is clear of the earlier ones, or else its place in the pile."""
    points = [dict(zip(rows[along], rows[across].to_numpy(float), strict=True)) for rows in curves]
    values = [value for curve in points for value in curve.values() if np.isfinite(value)]
    near = _NEAR * np.ptp(values) + 1e-9 if values else 0.0
    found: list[int] = []
    for curve in points:
        under = [0]
        for layer, earlier in zip(found, points, strict=False):
            close = Counter(abs(curve[x] - earlier[x]) <= near for x in curve.keys() & earlier)
            if close[True] >= max(close[False] / 2, 1):
                under.append(layer + 1)
        found.append(max(under))
    return found
