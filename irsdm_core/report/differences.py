"""Short labels that tell runs apart by what they differ in."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from irsdm_core.model.scenario.places import POLAR, XY
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.style import axis_title, setting_text, shortlist, value_text

_LONGEST = 50  # letters in a label

Settings = tuple[str, ...]


class Naming(NamedTuple):
    labels: list[str]  # one for each row
    notes: list[str]  # what they leave unsaid


def differing(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Without the distance and angle of a node that every row places by x and y."""
    placed = [node for node in POLAR if XY[node][0] in table and table[XY[node][0]].notna().all()]
    derived = {name for node in placed for name in POLAR[node]}
    return [n for n in names if n not in derived and table[n].nunique(dropna=False) > 1]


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


def naming(table: pd.DataFrame, shown: list[str], names: Iterable[str]) -> Naming:
    """Each row's settings of `shown`, which tell the rows apart as well as all `names` do.

    If those are long, each row is named only by how it differs from the commonest settings.
    """
    rest, rows = [name for name in names if name not in shown], _settings(table, shown)
    if len(shown) < 3 or all(len(_joined(row)) <= _LONGEST for row in set(rows)):
        return Naming([_joined(row) for row in rows], unlabelled_notes(rest, shown))
    rows = _settings(table, [*shown, *rest])
    kinds = list(dict.fromkeys(rows))
    base = tuple(Counter(column).most_common(1)[0][0] for column in zip(*kinds, strict=True))
    short = {row: _departure(row, base, kinds) for row in kinds}
    usual = _joined(base[: len(shown)])
    note = f"Each is named by how it differs from the base, which has {usual}."
    return Naming([short[row] for row in rows], [note])


def unlabelled_notes(names: list[str], labelled: list[str]) -> list[str]:
    rest = [FIELDS[n].label if n in FIELDS else axis_title(n) for n in names if n not in labelled]
    return [f"They also differ in: {shortlist(rest)}."] if rest else []


def _settings(table: pd.DataFrame, names: list[str]) -> list[Settings]:
    columns = [_texts(name, table[name]) for name in names]
    return [tuple(column[at] for column in columns) for at in range(len(table))]


def _texts(name: str, column: pd.Series) -> list[str]:
    """In brief, unless two values would then read the same."""
    values = column.astype(object).where(column.notna(), None).tolist()
    rounded = [float(f"{value:.6g}") if isinstance(value, float) else value for value in values]
    for shown in (rounded, values):
        texts = [setting_text(name, value) for value in shown]
        if len(set(texts)) == len(set(values)):
            return texts
    return [f"{axis_title(name)} = {value_text(value)}" for value in values]


def _joined(settings: Iterable[str]) -> str:
    return ", ".join(filter(None, settings))


def _departure(row: Settings, base: Settings, kinds: list[Settings]) -> str:
    changed = [at for at, setting in enumerate(row) if setting != base[at]]
    if len(whole := _joined(row[at] for at in changed)) <= _LONGEST:
        return whole or "base"

    def alike(places: list[int]) -> int:
        return sum(all(other[at] == row[at] for at in places) for other in kinds)

    chosen: list[int] = []
    while not chosen or alike(chosen) > alike(changed):
        chosen.append(min(changed, key=lambda at: alike([*chosen, at])))
    text = _joined(row[at] for at in sorted(chosen))
    return text if len(chosen) == len(changed) else f"{text} and {len(changed) - len(chosen)} more"
