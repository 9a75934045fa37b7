"""A chart as plain data, which the dashboard, matplotlib and pgfplots all draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from irsdm_core.model.arrays import Array
from irsdm_core.report.caveat_notes import Caveats
from irsdm_core.report.choices import Finish
from irsdm_core.report.curve_styles import distinct_styles, factored_styles, layers
from irsdm_core.report.label_math import as_typed
from irsdm_core.report.shapes import Shape
from irsdm_core.report.style import MARKERS, Style, split_title, style_of

FIRST_EVE_ONLY = "first Eve only"
NO_VALUE = "without this metric"
CEILING = "Ceiling"
_ABOUT = ("scheme", "setting", "held")
KNEE_NOTE = "The axis is logarithmic, so that short histories show beside long ones."


def plain_name(name: str) -> str:
    """A curve's name without case or spaces, which people and files do not keep."""
    return "".join(name.lower().split())


@dataclass(frozen=True)
class Series:
    """`rows` has the columns x and y, and may have low, high, n, missed and run_id."""

    scheme: str
    rows: pd.DataFrame
    detail: str = ""  # what sets it apart from the scheme's other series
    variant: int = 0
    look: Style | None = None  # the chart sets these two, since they depend on its other series
    layer: int = 0  # how many curves lie under it
    source: str = ""  # its experiment, on a chart of several
    label: str = ""  # the author's name for its scheme
    title: str = ""  # the author's name for this one curve
    held: str = ""  # the varied fields that are fixed for it
    caveats: Caveats = field(default_factory=dict)  # those of its scheme, on the whole chart

    @property
    def scheme_title(self) -> str:
        return self.label or style_of(self.scheme).title

    @property
    def setting(self) -> str:
        return ", ".join(filter(None, [self.detail, self.source]))

    @property
    def style(self) -> Style:
        title = self.title or ", ".join(filter(None, [self.scheme_title, self.setting]))
        return (self.look or style_of(self.scheme))._replace(title=title)

    @property
    def marker_scale(self) -> float:
        """A curve that lies on others rings their markers."""
        return 1 + 0.45 * min(self.layer, 3)

    @property
    def has_interval(self) -> bool:
        return "low" in self.rows and bool((self.rows["high"] - self.rows["low"] > 1e-9).any())


@dataclass(frozen=True)
class Chart:
    """What a figure shows, in the data's own units. `notes` belong on the chart.

    A heat map, a field over the ground and a set of places have one series, with x, y and z.
    `curves` are dense lines that bring their own looks.
    """

    kind: Literal["lines", "steps", "points", "curves", "heatmap", "places", "field"]
    x_title: str
    y_title: str
    series: list[Series]
    notes: list[str] = field(default_factory=list)
    z_title: str = ""
    ceiling: pd.DataFrame | None = None  # x and y
    knee: float | None = None  # x is linear below it and logarithmic above, so that it can hold 0
    bounds: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # x and y, by title
    x_field: str = ""  # the swept fields along the axes, if any
    y_field: str = ""
    y_span: tuple[float, float] | None = None  # limits, unless the author gives others
    z_span: tuple[float, float] | None = None
    is_log_y: bool = False
    bearings: Mapping[str, float] = field(default_factory=dict)  # nodes to mark along x
    overlay: Sequence[Shape] = ()  # nodes and outlines on a map
    places: list[str] | None = None  # the author's order of the categories
    finish: Finish = field(default_factory=Finish)
    is_lower_better: bool = False

    def __post_init__(self) -> None:
        if self.is_coloured or self.kind == "curves":
            return
        schemes = [series.scheme for series in self.series]
        axes = ("y", "x") if self.kind == "steps" else ("x", "y")
        piled = layers([series.rows for series in self.series], *axes)
        if self.is_factored:
            looks = factored_styles(schemes, [series.setting for series in self.series])
        else:  # a solid line would cover the one beneath
            looks = [
                look._replace(dash="dot") if layer and look.dash == "solid" else look
                for look, layer in zip(distinct_styles(schemes), piled, strict=True)
            ]
        styled = zip(self.series, looks, piled, strict=True)
        object.__setattr__(self, "series", [replace(s, look=k, layer=n) for s, k, n in styled])

    @property
    def is_coloured(self) -> bool:
        return self.kind in ("heatmap", "places", "field")

    @property
    def is_factored(self) -> bool:
        """Whether naming the schemes and the settings apart makes the legend shorter."""
        pairs = {(series.scheme, series.setting) for series in self.series}
        schemes, settings = {pair[0] for pair in pairs}, {pair[1] for pair in pairs}
        return (
            self.kind in ("lines", "steps")
            and len(schemes) + len(settings) < len(pairs) == len(self.series)
            and len(settings) <= len(MARKERS)
            and all(series.setting and not series.title for series in self.series)
        )

    @property
    def is_bars(self) -> bool:
        """Whether each x has one value."""
        count = sum(len(series.rows) for series in self.series)
        return self.kind == "points" and count == len(self.categories or ()) > 0

    @property
    def limits(self) -> dict[str, pd.DataFrame]:
        """The ceiling and the proved bounds, by title."""
        return ({} if self.ceiling is None else {CEILING: self.ceiling}) | dict(self.bounds)

    @property
    def own_curves(self) -> dict[str, pd.DataFrame]:
        """The author's, by label."""
        return {
            label: pd.DataFrame(sorted(points), columns=["x", "y"])
            for label, points in self.finish.curves.items()
        }

    def limit_title(self, title: str) -> str:
        return self.finish.rename.get(title) or title

    @cached_property
    def categories(self) -> list[str] | None:
        """The x values in order, unless they are numbers."""
        if self.places is not None:
            return self.places
        values = [value for series in self.series for value in series.rows["x"]]
        return list(dict.fromkeys(values)) if any(isinstance(v, str) for v in values) else None

    @property
    def is_log_x(self) -> bool:
        if self.kind != "lines" or self.knee or self.categories or not self.series:
            return False
        x = np.unique(np.concatenate([series.rows["x"].to_numpy(float) for series in self.series]))
        return bool(len(x) > 2 and x[0] > 0 and x[-1] >= 30 * x[0] and np.median(x) < 0.2 * x[-1])

    def positions(self, x: Any) -> Array:
        """Numbers for x values, for the renderers that place categories themselves."""
        names = self.categories
        places = np.array([names.index(value) for value in x] if names else x, float)
        return np.log10(1 + places / self.knee) if self.knee else places

    def knee_ticks(self) -> dict[float, str]:
        """Round values of x, by their positions."""
        knee, last = (
            self.knee or 1.0,
            max(series.rows["x"].to_numpy(float).max(initial=0) for series in self.series),
        )
        steps = (1, 2, 5) if last < 300 * knee else (1,)
        values = [0.0, *(knee * step * 10**power for power in range(12) for step in steps)]
        values = [value for value in values if value <= last]
        return dict(zip(self.positions(values).tolist(), map("{:g}".format, values), strict=True))

    def grid(self) -> pd.DataFrame:
        """A heat map's z, with a row for each y and a column for each x."""
        rows = self.series[0].rows
        grid = rows.pivot(index="y", columns="x", values="z")
        return grid.reindex(index=rows["y"].unique(), columns=rows["x"].unique())

    @property
    def typed_titles(self) -> dict[str, str]:
        """By axis. That of a gain may hold an author's mathematics."""
        return {axis: as_typed(getattr(self, f"{axis}_title")) for axis in "xyz"}

    def table(self) -> pd.DataFrame:
        """The plotted numbers, then what they mean: each axis's quantity and unit, and each curve's
        scheme, setting and held values."""
        parts = [
            s.rows.assign(series=s.style.title, scheme=s.scheme, setting=s.setting, held=s.held)
            for s in self.series
        ]
        parts += [
            rows.assign(
                series=self.limit_title(title), scheme="", setting="", held=self.series[0].held
            )
            for title, rows in (self.limits | self.own_curves).items()
        ]
        empty = pd.DataFrame(columns=["series", "x", "y", *_ABOUT])
        table = pd.concat(parts, ignore_index=True) if parts else empty
        for name in ("series", "setting", "x"):
            table[name] = table[name].map(lambda v: as_typed(v) if isinstance(v, str) else v)
        numbers = table.columns.drop(["series", "run_id", *_ABOUT], errors="ignore")
        titles = self.typed_titles
        meaning = {
            f"{axis}_{part}": text
            for axis in ("xyz" if self.is_coloured else "xy")
            for part, text in zip(("quantity", "unit"), split_title(titles[axis]), strict=True)
        }
        return table.assign(**meaning)[["series", *numbers, *meaning, *_ABOUT]]

    def titled_table(self) -> pd.DataFrame:
        """The plotted numbers, under the axes' titles."""
        table = self.table()
        numbers = table.iloc[:, : table.columns.get_loc("x_quantity")]
        return numbers.rename(columns=self.typed_titles)


def left_out_notes(
    counts: Mapping[str, Mapping[str, int]], lead: str = "Runs left out"
) -> list[str]:
    """A sentence on the runs that a chart does not show, given for each reason by scheme."""
    parts = [
        f"{count:,} {reason.replace('_', ' ').replace('-', ' ')} ({style_of(scheme).title})"
        for reason, by_scheme in counts.items()
        for scheme, count in by_scheme.items()
        if count
    ]
    return [f"{lead}: {', '.join(parts)}."] if parts else []


def out_of_reach_note(is_ranked: bool = False, is_common: bool = False) -> str:
    """What becomes of a run that has no least power. Its caveat gives their number."""
    fate = "counts as P_s, all of Alice's power"
    if is_ranked or is_common:
        fate = "is left out for every scheme" if is_common else "needs more than any power shown"
    return f"A draw that misses the target {fate}."


def outdated_notes(metric: str, missing: int) -> list[str]:
    """Why finished runs have no worst case to chart."""
    if metric != "worst_case_rate" or not missing:
        return []
    return [
        "Worst cases that an earlier release stored may be too high, and are left out. "
        "`irsdm doctor --recompute` corrects them, unless a channel model gave the channels."
    ]


def first_eve_notes(count: int) -> list[str]:
    """A sentence on the runs whose rates leave out the further eavesdroppers that they list."""
    runs = (
        "1 run of an earlier release counts"
        if count == 1
        else f"{count:,} runs of an earlier release count"
    )
    note = f"{runs} the first Eve only. Running again counts every eavesdropper."
    return [note] if count > 0 else []
