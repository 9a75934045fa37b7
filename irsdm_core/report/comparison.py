"""A chart of any selection of stored runs, aggregated in SQL."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from irsdm_core.model.scenario.places import CROWDS, POLAR, XY
from irsdm_core.report import differences
from irsdm_core.report.bound_curves import limit_curves
from irsdm_core.report.caveat_notes import caveat_notes, caveats_by_scheme
from irsdm_core.report.chart import (
    FIRST_EVE_ONLY,
    NO_VALUE,
    Chart,
    Series,
    first_eve_notes,
    left_out_notes,
    out_of_reach_note,
    outdated_notes,
)
from irsdm_core.report.slices import moving_note
from irsdm_core.report.style import (
    axis_title,
    scheme_order,
    setting_text,
    shortlist,
    style_of,
    value_text,
)
from irsdm_core.studies import run_warnings
from irsdm_core.studies.recipe import COUNTS, Recipe
from irsdm_core.studies.results import figure_of
from irsdm_core.studies.statistics import interval_from_moments
from irsdm_db import experiments, summaries
from irsdm_db.engine import Database
from irsdm_db.loaders import selected_runs
from irsdm_db.schema import RUN_COLUMNS, SCENARIO_COLUMNS
from irsdm_db.selection import Selection
from irsdm_db.status import Status

_MAX_GROUPS = 3000
_MAX_SERIES = 24
_MOST_CHECKED = 5000
_IDENTITIES = {"scheme": "solver or its options", "solver_version": "solver version"}

# Columns that may only be following an axis.
_FOLLOWERS: dict[str, Sequence[str]] = {
    "eve_count": ["other_eves", CROWDS["other_eves"]],
    "bob_count": ["other_bobs", CROWDS["other_bobs"], "bob_weights"],
    "channels_name": ["channels_key"],
    **{xy: [polar] for polar, xy in CROWDS.items()},
    **{name: POLAR[node] for node in POLAR for name in XY[node]},
    **{name: [*CROWDS, *sum(POLAR.values(), ())] for name in XY["alice"]},
    **{name: XY[node] for node in POLAR for name in POLAR[node]},
}


@dataclass(frozen=True)
class Comparison:
    """`pooled` names what differs between runs that share a point of the chart, and `apart` the
    columns that split a group into several series."""

    chart: Chart
    runs: int
    pooled: list[str]
    apart: list[str] = field(default_factory=list)


def compare(
    database: Database,
    selection: Selection,
    x: str = "scheme",
    group: str = "scheme",
    metric: str = "secrecy_rate",
    pool: bool = False,
) -> Comparison:
    """The mean of the metric against `x`, with a series for each value of `group`.

    A point averages the draws of one scenario and scheme. Whatever else differs gets a series of
    its own, unless `pool` asks for one mean over it all. Even that keeps objectives apart.
    """
    figure = figure_of(metric, lambda name: summaries.distinct(database, selection, name))
    by = list(dict.fromkeys((group, x)))
    mixes_objectives = pool and len(summaries.distinct(database, selection, "objective")) > 1
    unpooled = ["objective"] if mixes_objectives and "objective" not in by else []
    by += unpooled
    table = summaries.aggregate(database, selection, by, metric, _MAX_GROUPS, apart=not pool)
    is_whole = len(table) < _MAX_GROUPS
    total = int(table["runs"].sum()) if is_whole else summaries.count_runs(database, selection)
    partners = [] if pool else _partners(database, selection, x)
    has_versions = not pool and _tell_versions_apart(table)
    differing = unpooled if pool else _differing(table, by, partners)
    # With one variable on both the axis and the legend, the legend is free for the scenarios.
    keys = differing if differing and group == x else [group, *differing]
    curve = table.groupby(keys, dropna=False, sort=False).ngroup()  # the newest is 0
    longest = curve.groupby(curve).size().nlargest(_MAX_SERIES).index
    table, notes = table[curve.isin(longest)], []
    if (drawn := table["runs"].sum()) < total:
        notes.append(f"Too many curves: only {drawn:,} of the runs are drawn.")
        if differing:
            notes.append("Filter the runs, or pool them.")
    among_drawn = differences.differing(table, differing)
    apart = differences.telling(table, among_drawn, [group] if group != x else []) or differing[:1]
    table, unsaid = _named(table, x, group, apart, among_drawn)
    notes += unsaid
    for name in (name for name in partners if name not in (*by, *differing)):
        notes.append(moving_note(name, table.drop_duplicates([x, name])[name]))
    missed = ["missed"] if table["missed"].any() else []
    notes += [out_of_reach_note() for _ in missed]
    table["mean"] = table["mean"].mask(table["missed"] == table["count"])
    table["low"], table["high"] = interval_from_moments(
        table["mean"], table["mean_square"], table["count"]
    )
    rows = table.rename(columns={"mean": "y", "count": "n", "newest_run": "run_id"})
    series = [
        Series(
            name,
            part[["x", "y", "low", "high", "n", *missed, "run_id"]],
            ", ".join(filter(None, [detail, FIRST_EVE_ONLY * int(old)])),
            int(old),
        )
        for (name, detail, old), part in rows.groupby(
            ["series", "detail", "first_eve_only"], sort=False
        )
    ]
    notes += _left_out(table)
    notes += _caveats(database, selection, total)
    notes += outdated_notes(metric, int((table[Status.DONE] - table["count"]).sum()))
    if pooled := _pooled(database, selection, table, by) if pool else []:
        notes.append(f"Each point pools runs that differ in {shortlist(pooled)}.")
    if (table["count"] > 1).any():
        notes.insert(0, "Means, with 95% intervals.")
    ceiling, bounds = None, dict[str, pd.DataFrame]()
    if metric == "secrecy_rate" and not apart:
        problem = (
            ["min_scenario_id", "max_scenario_id"] if pool else ["scenario_id", "channels_name"]
        )
        ceiling, bounds, limit_notes = limit_curves(table, problem)
        notes += limit_notes
    chart = Chart(
        "lines" if table["x"].dtype.kind in "if" else "points",
        axis_title(x),
        figure.title,
        series,
        notes,
        ceiling=ceiling,
        bounds=bounds,
        x_field=x,
        is_lower_better=figure.better == "lower",
    )
    return Comparison(chart, total, pooled, [*apart, "solver_version"] if has_versions else apart)


def _partners(database: Database, selection: Selection, x: str) -> list[str]:
    """The fields that the selected experiment pairs with `x`."""
    with database.read() as connection:
        stored = experiments.find(connection, selection.experiment or 0)
    paired = Recipe.from_json(stored.recipe).paired if stored else ()
    swept = next((crowd for crowd, count in COUNTS.items() if count == x), x)
    return [n for n in paired if n != swept and n in SCENARIO_COLUMNS] if swept in paired else []


def _tell_versions_apart(table: pd.DataFrame) -> bool:
    """Write a scheme's version into its name, where it has several. True if any has.

    Each scored design is a version of its own, so those of one name clash only in one scenario.
    """
    is_design = table["solver_version"].str.startswith("design-")
    problem = ["scenario_id", "channels_name", "channels_key"]
    of_scheme, of_problem = (
        table.groupby(["scheme", *more], dropna=False)["solver_version"].transform("nunique") > 1
        for more in ([], problem)
    )
    for at, row in table[of_problem | (of_scheme & ~is_design)].iterrows():
        version = setting_text("solver_version", row["solver_version"])
        name = f"run {row['newest_run']}" if is_design[at] else version
        table.loc[at, "scheme"] += f",{name}" if ":" in row["scheme"] else f":{name}"
    return bool((of_problem | (of_scheme & ~is_design)).any())


def _differing(table: pd.DataFrame, by: list[str], partners: list[str]) -> list[str]:
    """What sets the groups apart besides `by`, and whatever only moves with that."""
    names = ["scheme", "channels_name", "channels_key", *SCENARIO_COLUMNS]
    names = differences.differing(table, (name for name in names if name not in by))
    moving = {*partners, *(name for one in (*by, *partners) for name in _FOLLOWERS.get(one, ()))}
    rest = [name for name in names if name not in moving]
    return names if table.duplicated([*by, *rest, "first_eve_only"]).any() else rest


def _named(
    table: pd.DataFrame, x: str, group: str, apart: list[str], differing: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The groups in the chart's order, each with its `x`, `series` and `detail`, and any notes."""
    order = list(dict.fromkeys([*apart, group, x] if group == x else [group, *apart, x]))
    ranks = {s: at for at, s in enumerate(sorted(set(table.get("scheme", ())), key=scheme_order))}
    table = table.sort_values(
        [*order, "first_eve_only"], key=lambda c: c.map(ranks) if c.name == "scheme" else c
    )
    legend = apart if apart and group == x else [group, *apart]
    details = [name for name in legend if name != "scheme"]
    texts, notes = differences.naming(table, details, (n for n in differing if n != "scheme"))
    if "scheme" in legend:
        series, detail = list(table["scheme"]), texts
    else:  # a colon would be read as the start of a scheme's options
        series, detail = [text.replace(":", "\N{RATIO}") for text in texts], [""] * len(table)
    is_numeric = table[x].dtype.kind in "if" and table[x].notna().all()
    titled = (lambda scheme: style_of(scheme).title) if x == "scheme" else _text
    places = table[x] if is_numeric else table[x].astype(object).map(titled)
    return table.assign(x=places, series=series, detail=detail), notes


def _text(value: object) -> str:
    return value_text(None if pd.isna(value) else value)


def _left_out(table: pd.DataFrame) -> list[str]:
    ended = table[[Status.DONE, Status.FAILED, Status.NOT_APPLICABLE]].sum(axis=1)
    counts = table[[Status.FAILED, Status.NOT_APPLICABLE]].assign(
        unfinished=table["runs"] - ended, **{NO_VALUE: table[Status.DONE] - table["count"]}
    )
    notes = left_out_notes(counts.groupby(table["series"], sort=False).sum().to_dict())
    return notes + first_eve_notes(int(table.loc[table["first_eve_only"], "count"].sum()))


def _caveats(database: Database, selection: Selection, total: int) -> list[str]:
    columns = {
        name: RUN_COLUMNS[name] for name in ("scheme", "status", "warnings", "used_an_share")
    }
    runs = selected_runs(database, selection, _MOST_CHECKED, columns=columns)
    done = runs[runs["status"] == Status.DONE]
    warned = run_warnings.counted(done, ["scheme"])
    found = caveats_by_scheme(warned, done["scheme"].value_counts().to_dict())
    notes = caveat_notes({style_of(scheme).title: own for scheme, own in found.items()})
    if total > _MOST_CHECKED:
        notes.append(f"Only the newest {_MOST_CHECKED:,} runs were checked for caveats.")
    return notes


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
