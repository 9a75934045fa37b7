"""Proved bounds as curves. A fixed and a free power split are different problems."""

import pandas as pd

FIXED, FREE = "Bound", "Bound (free split)"


def bound_curves(groups: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """From groups of runs: their `x`, mean bound `y`, and how many are `done`, `bounded`, `free`.

    A curve has a point only where every finished run has a bound, and no mean mixes the splits.
    """
    groups = groups[groups["done"] > 0]
    is_free = groups["free"] > 0
    is_unfit = (groups["bounded"] < groups["done"]) | (is_free & (groups["free"] < groups["done"]))
    places, curves = groups["x"], {}
    is_fit = ~is_unfit.groupby(places).transform("any").astype(bool)
    for title, members in ((FIXED, ~is_free), (FREE, is_free)):
        highest = groups["y"].where(members & is_fit).groupby(places, sort=False).max()
        if highest.notna().any():
            curves[title] = (
                highest.sort_index() if places.dtype.kind in "if" else highest
            ).reset_index()
    if len(curves) > 1:
        return {"Bound (fixed split)": curves[FIXED], FREE: curves[FREE]}
    return curves
