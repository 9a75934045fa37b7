"""A chart as plain data, which the dashboard, matplotlib and pgfplots all draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from irsdm_core.model.arrays import Array
from irsdm_core.report.looks import distinct_styles, layers
from irsdm_core.report.style import Style, style_of

FIRST_EVE_ONLY = "first Eve only"
NO_VALUE = "without this metric"


@dataclass(frozen=True)
class Series:
    """`rows` has the columns x and y, and may have low, high, n and run_id."""

    scheme: str
    rows: pd.DataFrame
    detail: str = ""  # what sets it apart from the scheme's other series
    variant: int = 0
    look: Style | None = None  # the chart sets these two, since they depend on its other series
    layer: int = 0  # how many curves lie under it

    @property
    def style(self) -> Style:
        style = style_of(self.scheme)
        title = f"{style.title}, {self.detail}" if self.detail else style.title
        look = self.look or style
        dash = "dot" if self.layer and look.dash == "solid" else look.dash
        return look._replace(title=title, dash=dash)

    @property
    def is_hollow(self) -> bool:
        return bool(self.layer or self.variant % 2)

    @property
    def marker_scale(self) -> float:
        """A curve that lies on others rings their markers."""
        return 1 + 0.55 * min(self.layer, 3)

    @property
    def has_interval(self) -> bool:
        return "low" in self.rows and bool((self.rows["high"] - self.rows["low"] > 1e-9).any())


@dataclass(frozen=True)
class Chart:
    """A heat map has one series, whose rows are x, y and z. `notes` belong on the chart."""

    kind: Literal["lines", "steps", "points", "heatmap"]
    x_title: str
    y_title: str
    series: list[Series]
    notes: list[str] = field(default_factory=list)
    z_title: str = ""
    ceiling: pd.DataFrame | None = None  # x and y
    knee: float | None = None  # x is linear below it and logarithmic above, so that it can hold 0
    bounds: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # x and y, by title

    def __post_init__(self) -> None:
        if self.kind == "heatmap":
            return
        looks = distinct_styles([series.scheme for series in self.series])
        axes = ("y", "x") if self.kind == "steps" else ("x", "y")
        piled = layers([series.rows for series in self.series], *axes)
        styled = zip(self.series, looks, piled, strict=True)
        object.__setattr__(self, "series", [replace(s, look=k, layer=n) for s, k, n in styled])

    @property
    def limits(self) -> dict[str, pd.DataFrame]:
        """The ceiling and the proved bounds, by title."""
        return ({} if self.ceiling is None else {"Ceiling": self.ceiling}) | dict(self.bounds)

    @property
    def categories(self) -> list[str] | None:
        """The x values in order, unless they are numbers."""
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

    def table(self) -> pd.DataFrame:
        """The plotted numbers."""
        parts = [series.rows.assign(series=series.style.title) for series in self.series]
        parts += [rows.assign(series=title) for title, rows in self.limits.items()]
        if not parts:
            return pd.DataFrame(columns=["series", "x", "y"])
        table = pd.concat(parts, ignore_index=True)
        return table[["series", *table.columns.drop(["series", "run_id"], errors="ignore")]]

    def titled_table(self) -> pd.DataFrame:
        """The plotted numbers, under the axes' titles."""
        titles = {"x": self.x_title, "y": self.y_title, "z": self.z_title}
        return self.table().rename(columns=titles)


def left_out_notes(counts: Mapping[str, Mapping[str, int]]) -> list[str]:
    """A sentence on the runs that a chart does not show, given for each reason by scheme."""
    parts = [
        f"{count:,} {reason.replace('_', ' ').replace('-', ' ')} ({style_of(scheme).title})"
        for reason, by_scheme in counts.items()
        for scheme, count in by_scheme.items()
        if count
    ]
    return [f"Runs left out: {', '.join(parts)}."] if parts else []


def first_eve_notes(count: int) -> list[str]:
    """A sentence on the runs whose rates leave out the further eavesdroppers that they list."""
    runs = (
        "1 run of an earlier release counts"
        if count == 1
        else f"{count:,} runs of an earlier release count"
    )
    return [f"{runs} the first Eve only. Running again counts every eavesdropper."] * (count > 0)
