"""The ceiling and the proved bounds as curves. A fixed and a free power split are different
problems."""

from typing import NamedTuple

import pandas as pd

from irsdm_core.report.style import shortlist, style_of

FIXED, FREE = "Bound", "Bound (free split)"


class Limits(NamedTuple):
    ceiling: pd.DataFrame | None
    bounds: dict[str, pd.DataFrame]
    notes: list[str]


def limit_curves(groups: pd.DataFrame, problem: list[str]) -> Limits:
    """From groups of runs, each with its `x`, `series`, `mean_ceiling` and `mean_bound`, and the
    counts `done`, `ceilings`, `bounds` and `free_bounds`.

    Groups that agree in `x` and the `problem` columns draw the same channels. Only the fullest of
    them count, since a mean over the few draws that a scheme survived bounds no other scheme.
    """
    groups = groups[groups["done"] > 0]
    done, free = groups["done"], groups["free_bounds"]
    is_full = done == groups.groupby(["x", *problem], dropna=False)["done"].transform("max")

    def curve(values: pd.Series, is_known: pd.Series) -> pd.DataFrame | None:
        """It has a point only where every group's value is known."""
        places = groups["x"]
        values = values.where(is_full & is_known.groupby(places).transform("all").astype(bool))
        highest = values.groupby(places, sort=False).max().rename("y")
        highest = highest.sort_index() if places.dtype.kind in "if" else highest
        return highest.reset_index() if highest.notna().any() else None

    ceiling = curve(groups["mean_ceiling"], groups["ceilings"] == done)
    is_proved = (groups["bounds"] == done) & ((free == 0) | (free == done))
    bounds = {
        title: points
        for title, members in ((FIXED, free == 0), (FREE, free > 0))
        if (points := curve(groups["mean_bound"].where(members), is_proved)) is not None
    }
    if len(bounds) > 1:
        bounds = {"Bound (fixed split)": bounds[FIXED], FREE: bounds[FREE]}
    notes = []
    if (groups.drop_duplicates(["x", *problem])["x"].duplicated()).any():
        notes.append("The curves solve different scenarios, and the upper limits are the highest.")
    if partial := [style_of(name).title for name in groups.loc[~is_full, "series"].unique()]:
        names = shortlist(partial)
        notes.append(f"The upper limits do not cover the means over fewer draws: {names}.")
    return Limits(ceiling, bounds, notes if bounds or ceiling is not None else [])
