"""Runs' warnings in words: all of them for the user, and the caveats for a figure's reader."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from irsdm_core.report.style import style_of

# For each label: how many runs carry it, and of how many.
Caveats = Mapping[str, tuple[int, int]]


def warning_lines(warned: pd.DataFrame) -> list[str]:
    """From `Experiment.warnings`. The caveats come first."""
    who = defaultdict(list)
    for row in warned.sort_values("caveat", key=lambda c: c == "", kind="stable").itertuples():
        runs = "1 run" if row.runs == 1 else f"{row.runs:,} runs"
        who[row.warning].append(f"{style_of(row.scheme).title}: {runs}")
    return [f"{warning} ({'; '.join(schemes)})" for warning, schemes in who.items()]


def caveats_by_scheme(warned: pd.DataFrame, finished: Mapping[str, int]) -> dict[str, Caveats]:
    found: defaultdict[str, dict[str, tuple[int, int]]] = defaultdict(dict)
    counts = warned[warned["caveat"] != ""].groupby(["scheme", "caveat"], sort=False)["runs"].sum()
    for (scheme, label), count in counts.items():
        found[scheme][label] = min(count, finished[scheme]), finished[scheme]
    return dict(found)


def caveat_notes(by_title: Mapping[str, Caveats]) -> list[str]:
    """Such as `Mismatched: GAI (250 of 300 runs), NSP.`"""
    who = defaultdict(list)
    for title, caveats in by_title.items():
        for label, (count, total) in caveats.items():
            who[label].append(title if count == total else f"{title} ({count:,} of {total:,} runs)")
    between = "; " if any("," in title for title in by_title) else ", "
    return [f"{label[0].upper()}{label[1:]}: {between.join(of)}." for label, of in who.items()]
