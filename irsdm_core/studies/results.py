"""A stored experiment, and the statistics of its runs."""

import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.model.scenario.scenario import checked_value
from irsdm_core.runs.own_metrics import update_metrics
from irsdm_core.runs.schemes import SchemeText, scheme_named, short_name
from irsdm_core.studies import run_warnings
from irsdm_core.studies.recipe import COUNTS, Axis, Recipe
from irsdm_core.studies.statistics import mean_interval, wilson_interval
from irsdm_db import experiments, load_runs, metrics, queue
from irsdm_db.engine import Database, DatabaseSource, open_existing
from irsdm_db.result_figures import FIGURES, Figure
from irsdm_db.status import Status

if TYPE_CHECKING:
    import pandas as pd

METRICS = {name: figure.title for name, figure in FIGURES.items() if figure.is_charted}
LEFT_OUT = ("failed", "not_applicable", "unfinished")
_COLUMNS = [
    "mean", "low", "high", "n", "failed", "not_applicable", "unpaired", "unfinished", "run_id",
    "first_eve_only", "target_missed",
]  # fmt: skip
NoDesign = Literal["leave-out", "zero", "common"]
_ROUNDING = 1e-9  # bit/s/Hz


def figure_of(metric: str, values_of: Callable[[str], Iterable[Any]]) -> Figure:
    """A metric's label, unit and direction. `values_of` gives a scenario field's values among the
    runs, for a figure that depends on one."""
    if metric not in FIGURES:
        words = metrics.key_of(metric).replace("_", " ")
        whose = " (the solver's)" if metric.startswith(metrics.PREFIX) else ""
        return Figure(words[:1].upper() + words[1:] + whose, "", None, "")
    field = FIGURES[metric].depends_on
    if (figure := FIGURES[metric].among(values_of(field) if field else ())) is None:
        raise InputError(
            f"These runs differ in {field}, so their {metric} is in different units. "
            f"Keep to one {field}, or choose another metric."
        )
    return figure


def default_metric(values_of: Callable[[str], Iterable[Any]]) -> str:
    """The figure that the runs seek, if they all seek one. `values_of` is as in `figure_of`."""
    objectives = set(values_of("objective"))
    is_plain = objectives == {"sum"} and not any(values_of("bob_weights"))
    return "objective_value" if len(objectives) == 1 and not is_plain else "secrecy_rate"


class Experiment:
    """A sweep's results. Each table has a row for each point and scheme, with `n` runs behind its
    figure, and counts of the runs without a result: `failed`, `not_applicable` and `unfinished`.

    `first_eve_only` counts the runs behind it whose rates leave out the further eavesdroppers, and
    `warnings` has a line for each distinct warning of its runs, with their count.
    `target_missed` counts those that leave some Bob below `target_rate`. They have no least power,
    and a mean of it counts each as P_s, unless all of a row's runs missed.
    """

    def __init__(self, database: Database, experiment: int | str) -> None:
        self.database = database
        stored = experiments.get(database, experiment)
        self.id, self.name, self.author = stored.id, stored.name, stored.author
        self.notes, self.archived = stored.notes, stored.archived
        self.recipe = Recipe.from_json(stored.recipe)

    def __repr__(self) -> str:
        return f"<Experiment {self.name!r}: {dict(self.counts())}>"

    def counts(self) -> Counter[str]:
        """How many of its distinct runs have each status."""
        return Counter(queue.counts(self.database, queue.Scope(experiment_id=self.id)))

    def runs(self) -> "pd.DataFrame":
        """Its rows of v_runs."""
        return load_runs(self.database, experiment=self.id)

    def _stored_cells(self, names: list[str]) -> "pd.DataFrame":
        return experiments.load_cells(self.database, self.id, names)

    @cached_property
    def cells(self) -> "pd.DataFrame":
        """One row for each point, scheme and draw: the varied values, the run and its metrics."""
        import pandas as pd

        names = ["run_id", "status", "bound_power", *FIGURES, "eve_count", "metrics"]
        frame = self._stored_cells(names).sort_values("run_id")
        codes, points = pd.factorize(frame.pop("point"))
        decoded = [json.loads(point) for point in points]
        for position, name in enumerate(self.recipe.vary):
            values = pd.Series([self.axis_value(name, point[name]) for point in decoded])
            frame.insert(position, name, values.to_numpy()[codes])
        return frame.reset_index(drop=True)

    @cached_property
    def _own_metrics(self) -> list[dict[str, float]]:
        return [json.loads(text) if isinstance(text, str) else {} for text in self.cells["metrics"]]

    @cached_property
    def metric_names(self) -> list[str]:
        """What can be summarised: every run's numbers, then the solvers' own."""
        return [*METRICS, *metrics.chart_names({key for own in self._own_metrics for key in own})]

    @cached_property
    def default_metric(self) -> str:
        """What its tables and charts show unless another is named: the figure that it seeks."""
        recipe = self.recipe

        def values_of(name: str) -> Iterator[Any]:
            shared = recipe.vary.get(name, [getattr(recipe.base, name)])
            for fields in (SchemeText.of(text).fields for text in recipe.solvers):
                yield from [checked_value(name, fields[name])] if name in fields else shared

        return default_metric(values_of)

    @cached_property
    def eve_counts(self) -> dict[str, int]:
        """The number of eavesdroppers listed at each value of other_eves, if that varies."""
        return self.crowd_sizes("other_eves")

    def crowd_sizes(self, name: str) -> dict[str, int]:
        """The number of receivers at each value of other_eves or other_bobs, if that varies.

        Parameters
        ----------
        name : str

        Returns
        -------
        dict
        """
        crowds = self.recipe.vary.get(name, []) if name in COUNTS else []
        return {self.axis_value(name, crowd): len(crowd) + 1 for crowd in crowds}

    def axis_column(self, name: str) -> str:
        """The column that stands for a varied field: a count, if that tells its crowds apart."""
        sizes = self.crowd_sizes(name)
        return COUNTS.get(name, name) if len(set(sizes.values())) == len(sizes) else name

    @cached_property
    def _numeric(self) -> set[str]:
        vary = self.recipe.vary
        return {n for n in vary if all(type(value) in (int, float) for value in vary[n])}

    def axis_value(self, name: str, value: Any) -> Any:
        """A varied value as the tables hold it: a number, or text if any of its kind is not one."""
        if name in self._numeric or isinstance(value, str):
            return value
        return "unset" if value is None else json.dumps(value).strip("[]")

    def axis_values(self, name: str) -> list[Any]:
        return list(dict.fromkeys(step[0] for step in self.axis_steps((name,))))

    def axis_steps(self, axis: Axis) -> list[tuple[Any, ...]]:
        """The values that were asked for together, in the order of the first if it is a number."""
        steps = [tuple(map(self.axis_value, axis, step)) for step in self.recipe.steps(axis)]
        return sorted(steps, key=lambda step: step[0]) if axis[0] in self._numeric else steps

    def figure_of(self, metric: str, at: dict[str, Any] | None = None) -> Figure:
        """The metric's label, unit and direction.

        Parameters
        ----------
        metric : str
        at : dict, optional
            Varied fields that are held at one value.
        """
        held = at or {}
        figure = figure_of(metric, lambda f: [held[f]] if f in held else self._stored_cells([f])[f])
        is_sum = metric == "secrecy_rate" and self.has_several_bobs
        return replace(figure, label="Sum secrecy rate") if is_sum else figure

    @cached_property
    def has_several_bobs(self) -> bool:
        """Whether any of its runs has more than one Bob."""
        return bool((self.cells["bob_count"] > 1).any())

    @cached_property
    def lacks_design(self) -> "pd.Series":
        """For each cell, whether its run failed or was not applicable."""
        return self.cells["status"].isin([Status.FAILED, Status.NOT_APPLICABLE])

    @cached_property
    def misses_target(self) -> "pd.Series":
        """For each cell, whether its design leaves some Bob below `target_rate`."""
        return self.cells["target_met"].astype(float) == 0

    def is_out_of_reach(self, metric: str) -> "pd.Series":
        """For each cell, whether it has no value because it missed the target.

        Parameters
        ----------
        metric : str

        Returns
        -------
        Series
        """
        has_none = self.cells["objective_value"].isna()
        return self.misses_target & has_none & (metric == "objective_value")

    def ranked_values(self, metric: str) -> "pd.Series":
        """As `values`, where a draw that gave nothing ranks last and is not left out.

        Parameters
        ----------
        metric : str

        Returns
        -------
        Series
            Infinite where no power reaches the target, and otherwise -inf without a design.
        """
        values = self.values(metric).mask(self.is_out_of_reach(metric), np.inf)
        return values.mask(self.lacks_design, -np.inf * self._sign(metric))

    def _sign(self, metric: str) -> "pd.Series | int":
        """For each cell, -1 if the metric is the least power, and otherwise 1."""
        return 1 - 2 * (metric == "objective_value" and self._by_cell("objective") == "power")

    def _with_missed_at_budget(self, values: "pd.Series", missed: "pd.Series") -> "pd.Series":
        """Leaving them out would flatter the scheme that misses most."""
        row = [self.cells[name] for name in (*self.recipe.vary, "scheme")]
        has_mean = values.groupby(row).transform("count") > 0
        return values.mask(missed & has_mean, self._by_cell("power_dbm"))

    def _by_cell(self, name: str) -> "pd.Series":
        stored = self._stored_cells(["run_id", name]).drop_duplicates("run_id")
        return self.cells["run_id"].map(stored.set_index("run_id")[name])

    def _is_common(self, metric: str) -> "pd.Series":
        """Whether the draw has a design of every scheme that has any at the point. For the least
        power, that is a design that reaches the target."""
        cells = self.cells
        point = [np.zeros(len(cells)), *(cells[name] for name in self.recipe.vary)]
        designers = cells["scheme"].where(cells["status"] == Status.DONE)
        designers = designers.mask(self.is_out_of_reach(metric))
        on_draw = designers.groupby([*point, cells["draw"]]).transform("count")
        return on_draw == designers.groupby(point).transform("nunique")

    def values(self, metric: str, no_design: NoDesign = "leave-out") -> "pd.Series":
        """The metric for each cell, or NaN where it does not count. `no_design` is `summary`'s."""
        import pandas as pd

        if metric in (*FIGURES, "bound_power"):
            values = self.cells[metric]
        elif metric in self.metric_names:
            values = pd.Series([own.get(metrics.key_of(metric)) for own in self._own_metrics])
        else:
            raise unknown_name("metric", metric, self.metric_names)
        values = values.astype(float).where(self.cells["status"] == Status.DONE)
        if (missed := self.is_out_of_reach(metric)).any():
            values = self._with_missed_at_budget(values, missed)
        if no_design not in get_args(NoDesign):
            raise unknown_name("value of no_design", no_design, get_args(NoDesign))
        if no_design == "zero":
            if not self.figure_of(metric).unit.startswith("bit/"):
                raise InputError(f"Only a rate can count as zero without a design, not {metric}.")
            return values.mask(self.lacks_design, 0.0)
        return values.where(self._is_common(metric)) if no_design == "common" else values

    def _warned(self, by: list[str], at: dict[str, Any]) -> "pd.DataFrame":
        done = self.cells[self.cells["status"] == Status.DONE]
        for name, value in at.items():
            done = done[done[name] == value]
        return run_warnings.counted(done.assign(warnings=self._warnings[done.index]), by)

    @cached_property
    def _warnings(self) -> "pd.Series":
        return self._by_cell("warnings")

    @cached_property
    def _warnings_by_row(self) -> dict[tuple[Any, ...], str]:
        keys, lines = [*itertools.chain(*self.recipe.axes), "scheme"], defaultdict(list)
        for *row, warning, _, count in self._warned(keys, {}).itertuples(index=False):
            lines[tuple(row)].append(f"{count:,} × {warning}")
        return {row: "\n".join(own) for row, own in lines.items()}

    def warnings(self, at: dict[str, Any] | None = None) -> "pd.DataFrame":
        """Each distinct warning of each scheme's finished runs.

        Parameters
        ----------
        at : dict, optional
            Only the runs with these values of varied fields, as the tables hold them.

        Returns
        -------
        DataFrame
            `scheme`, `warning`, the count of `runs`, and for a warning that changes what a curve
            means, its label in `caveat`. Numbers that differ between the runs are given as a range.
        """
        for name in (name for name in at or () if name not in self.recipe.vary):
            raise unknown_name("varied field", name, self.recipe.vary)
        return self._warned(["scheme"], at or {})

    def summary(
        self, metric: str | None = None, no_design: NoDesign = "leave-out"
    ) -> "pd.DataFrame":
        """The `mean` over draws, with a 95% Student-t interval from `low` to `high`.

        Parameters
        ----------
        metric : str, optional
            One of `metric_names`; by default `default_metric`. The table is in its unit, which for
            rates is bit/s/Hz.
        no_design : "leave-out", "zero" or "common"
            A draw on which a scheme failed or was not applicable is left out of that scheme's mean,
            counts as a rate of zero, or is left out of every scheme's mean at that point. A draw
            whose target is out of reach counts as P_s in the least power; "common" leaves it out.

        Returns
        -------
        DataFrame
            For each point and scheme: the varied values, `scheme`, `mean`, `low`, `high`, `n`,
            and `label`, which is the scheme's label or else its text.
        """
        return self._table(self.values(metric or self.default_metric, no_design), mean_interval)

    def outage(self, rate: float | Iterable[float], metric: str = "secrecy_rate") -> "pd.DataFrame":
        """The share of draws whose rate is below `rate`, with a 95% Wilson interval.

        A draw on which the scheme has no design is an outage. For the least power, `rate` is a
        budget in dBm, and an outage is a draw that needs more.

        Parameters
        ----------
        rate : float, or several
            In bit/s/Hz. With several, the table has a column `rate`.
        metric : str
            The rate that is compared with it.

        Returns
        -------
        DataFrame
            As `summary`, with shares from 0 to 1.
        """
        import pandas as pd

        if isinstance(rate, Iterable):
            tables = [self.outage(float(one), metric).assign(rate=one) for one in rate]
            return pd.concat(tables, ignore_index=True)
        if not np.isfinite(rate):
            raise InputError(f"The outage rate must be a finite number; got {rate}.")
        values = self.ranked_values(metric)
        is_outage = (values - rate) * self._sign(metric) < 0
        return self._table(is_outage.astype(float).where(values.notna()), wilson_interval)

    def positive(self, metric: str = "secrecy_rate") -> "pd.DataFrame":
        """The probability of a positive rate: the share of draws whose rate is above 0.

        Parameters
        ----------
        metric : str

        Returns
        -------
        DataFrame
            As `outage`.
        """
        values = self.values(metric).mask(self.lacks_design, 0.0)
        is_positive = (values > _ROUNDING).astype(float).where(values.notna())
        return self._table(is_positive, wilson_interval)

    def gain(
        self, baseline: str, metric: str | None = None, no_design: NoDesign = "leave-out"
    ) -> "pd.DataFrame":
        """The mean of each draw's difference from the baseline scheme on that same draw.

        `unpaired` counts finished runs whose baseline run did not finish.

        Parameters
        ----------
        baseline : str
            One of the experiment's schemes, by its text or its label.
        metric : str, optional
            As in `summary`. For the least power, the gain is the dB that are saved.
        no_design : str
            As in `summary`.

        Returns
        -------
        DataFrame
            As `summary`, without the baseline's rows.
        """
        baseline = scheme_named(baseline, self.recipe.solvers, "baseline")
        metric, cells = metric or self.default_metric, self.cells
        values = self.values(metric, no_design) * self._sign(metric)
        keys = [cells[name] for name in (*self.recipe.vary, "draw")]
        partner = values.where(cells["scheme"] == baseline).groupby(keys).transform("max")
        table = self._table(values - partner, mean_interval)
        return table[table["scheme"] != baseline].reset_index(drop=True)

    def _table(self, values: "pd.Series", interval: Callable[..., Any]) -> "pd.DataFrame":
        import pandas as pd

        axes, status = self.recipe.axes, self.cells["status"]
        keys = [*itertools.chain(*axes), "scheme"]
        is_done, has_value = status == Status.DONE, values.notna()
        counted = {
            "n": has_value,
            "failed": status == Status.FAILED,
            "not_applicable": status == Status.NOT_APPLICABLE,
            "unpaired": is_done & ~has_value & ~self.is_out_of_reach("objective_value"),
            "ended": is_done | self.lacks_design,
            "first_eve_only": self.cells["first_eve_only"] & has_value,
            "target_missed": self.misses_target,
        }
        parts = self.cells[["run_id"]].assign(value=values, **counted)
        # Summed in the order of draws, since ids differ between databases and rounding with them.
        groups = parts.loc[self.cells.sort_values("draw").index].groupby(
            [self.cells[k] for k in keys]
        )
        table = groups[list(counted)].sum().assign(run_id=groups["run_id"].min())
        table["mean"], table["deviation"] = groups["value"].mean(), groups["value"].std()
        # Cells whose runs were deleted, or never queued, are unfinished too.
        levels = [*map(self.axis_steps, axes), [(scheme,) for scheme in self.recipe.solvers]]
        rows = [sum(steps, ()) for steps in itertools.product(*levels)]
        every = pd.MultiIndex.from_tuples(rows, names=keys)
        table = table.reindex(every if len(keys) > 1 else every.get_level_values(0))
        table[list(counted)] = table[list(counted)].fillna(0).astype(int)
        table["unfinished"] = self.recipe.draws - table["ended"]
        table["low"], table["high"] = interval(table["mean"], table["deviation"], table["n"])
        table["run_id"] = table["run_id"].astype("Int64")
        table = table[_COLUMNS].reset_index()
        table["warnings"] = [self._warnings_by_row.get(row, "") for row in rows]
        if "label" not in table:  # a plug-in may have an option of that name
            table["label"] = table["scheme"].map({s: short_name(s) for s in self.recipe.solvers})
        for crowd in (crowd for crowd in COUNTS if crowd in self.recipe.vary):
            table[COUNTS[crowd]] = table[crowd].map(self.crowd_sizes(crowd))
        return table


def load_experiment(experiment: int | str, db: DatabaseSource = None) -> Experiment:
    """A stored sweep, by its name or id. Registered metrics are brought up to date on its runs.

    Parameters
    ----------
    experiment : str or int
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.

    Returns
    -------
    Experiment
    """
    stored = Experiment(open_existing(db), experiment)
    update_metrics(stored.database, queue.Scope(experiment_id=stored.id))
    return stored
