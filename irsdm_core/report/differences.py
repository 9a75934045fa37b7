"""Short labels that tell runs apart by what they differ in."""

from collections.abc import Iterable

import pandas as pd

from irsdm_core.model.scenario import FIELDS
from irsdm_core.report.style import axis_title, setting_text, shortlist


def differing(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    return [name for name in names if table[name].nunique(dropna=False) > 1]


def telling(table: pd.DataFrame, names: list[str], given: Iterable[str] = ()) -> list[str]:
    """Few of `names` that, with `given`, tell apart all the rows that all of them do."""
    given = list(given)
    rows = table[[*given, *names]].drop_duplicates()

    def kinds(columns: list[str]) -> int:
        return len(rows[[*given, *columns]].drop_duplicates()) if given or columns else 1

    chosen = names[:1]
    while names and kinds(chosen) < len(rows):
        chosen.append(max(names, key=lambda name: kinds([*chosen, name])))
    return chosen


def labels(table: pd.DataFrame, names: list[str]) -> list[str]:
    rows = table[names].astype(object).where(table[names].notna(), None).to_numpy()
    return [", ".join(filter(None, map(setting_text, names, row))) for row in rows]


def unlabelled_notes(names: list[str], labelled: list[str]) -> list[str]:
    rest = [FIELDS[n].label if n in FIELDS else axis_title(n) for n in names if n not in labelled]
    return [f"They also differ in: {shortlist(rest)}."] * bool(rest)
