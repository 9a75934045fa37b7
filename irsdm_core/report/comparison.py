"""A chart of any selection of stored runs, aggregated in SQL."""

from dataclasses import dataclass

import pandas as pd

from irsdm_core.report.chart import (
    FIRST_EVE_ONLY,
    NO_VALUE,
    Chart,
    Series,
    first_eve_notes,
    left_out_notes,
)
from irsdm_core.report.style import (
    axis_title,
    scheme_order,
    setting_text,
    shortlist,
    style_of,
    value_text,
)
from irsdm_core.studies.statistics import interval_from_moments
from irsdm_db import summaries
from irsdm_db.engine import Database
from irsdm_db.selection import Selection
from irsdm_db.status import Status

_MAX_GROUPS = 3000
_MAX_SERIES = 24
_IDENTITIES = {"scheme": "solver or its options", "solver_version": "solver version"}


@dataclass(frozen=True)
class Comparison:
    """`pooled` names what differs between runs that share a point of the chart."""

    chart: Chart
    runs: int
    pooled: list[str]


def compare(
    database: Database,
    selection: Selection,
    x: str = "scheme",
    group: str = "scheme",
    metric: str = "secrecy_rate",
) -> Comparison:
    """The mean of the metric against `x`, with a series for each value of `group`."""
    by = list(dict.fromkeys((group, x)))
    table = summaries.aggregate(database, selection, by, metric, _MAX_GROUPS + 1)
    total, notes = int(table["runs"].sum()), []
    if len(table) > _MAX_GROUPS or table[group].nunique() > _MAX_SERIES:
        table = table[table[group].isin(table[group].unique()[:_MAX_SERIES])].head(_MAX_GROUPS)
        total = summaries.count_runs(database, selection)
        notes.append(f"Too many points: only {table['runs'].sum():,} of the runs are drawn.")
    count = table["count"]
    table["low"], table["high"] = interval_from_moments(table["mean"], table["mean_square"], count)
    table["unfinished"] = table["runs"] - table[
        [Status.DONE, Status.FAILED, Status.NOT_APPLICABLE]
    ].sum(axis=1)
    if "scheme" in by:
        table = table.iloc[
            sorted(range(len(table)), key=lambda at: scheme_order(table["scheme"].iloc[at]))
        ]
    is_numeric = table[x].dtype.kind in "if" and table[x].notna().all()
    titled = (lambda scheme: style_of(scheme).title) if x == "scheme" else _text
    table["x"] = table[x] if is_numeric else table[x].astype(object).map(titled)
    table["series"] = [
        value if group == "scheme" else _setting(group, value) for value in table[group]
    ]
    rows = table.rename(columns={"mean": "y", "count": "n", "newest_run": "run_id"})
    series = [
        Series(
            name,
            part[["x", "y", "low", "high", "n", "run_id"]],
            FIRST_EVE_ONLY * int(old),
            int(old),
        )
        for (name, old), part in rows.groupby(["series", "first_eve_only"], sort=False)
    ]
    table[NO_VALUE] = table[Status.DONE] - table["count"]
    reasons = [Status.FAILED, Status.NOT_APPLICABLE, "unfinished", NO_VALUE]
    notes += left_out_notes(table.groupby("series", sort=False)[reasons].sum().to_dict())
    notes += first_eve_notes(int(table.loc[table["first_eve_only"], "count"].sum()))
    if pooled := _pooled(database, selection, table, by):
        notes.append(f"Each point pools runs that differ in {shortlist(pooled)}.")
    if (count > 1).any():
        notes.insert(0, "Means, with 95% intervals.")
    ceiling = _ceiling(table) if metric == "secrecy_rate" else None
    chart = Chart(
        "lines" if is_numeric else "points",
        axis_title(x),
        axis_title(metric),
        series,
        notes,
        ceiling=ceiling,
    )
    return Comparison(chart, total, pooled)


def _text(value: object) -> str:
    return value_text(None if pd.isna(value) else value)


def _setting(name: str, value: object) -> str:
    # A colon would be read as the start of a scheme's options.
    return setting_text(name, _text(value) if pd.isna(value) else value).replace(":", "\N{RATIO}")


def _ceiling(table: pd.DataFrame) -> pd.DataFrame | None:
    points = table.assign(missing=table[Status.DONE] - table["ceilings"]).groupby("x", sort=False)
    points = points.agg(y=("mean_ceiling", "max"), missing=("missing", "sum"))
    bound = points["y"].where(points["missing"] == 0).reset_index()
    bound = bound.sort_values("x") if bound["x"].dtype.kind in "if" else bound
    return bound if bound["y"].notna().any() else None


def _pooled(
    database: Database, selection: Selection, table: pd.DataFrame, by: list[str]
) -> list[str]:
    def mixed(name: str) -> pd.DataFrame:
        return table[table[f"min_{name}"] != table[f"max_{name}"]]

    names = []
    if len(groups := mixed("scenario_id").head(100)):
        ids = [*groups["min_scenario_id"].tolist(), *groups["max_scenario_id"].tolist()]
        ids += summaries.newest_scenarios(database, selection, 500)
        names += [name for name in summaries.differing_fields(database, ids) if name not in by]
    if len(mixed("channels_key")):
        names.append("imported channels")
    return names + [text for name, text in _IDENTITIES.items() if len(mixed(name))][:1]
