"""Today's tables. A change here needs a revision in migrations/versions; a new field or figure
does not."""

import re
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Column, ForeignKey, Index, Table

from irsdm_db.result_figures import FIGURES
from irsdm_db.scenario_columns import declared_columns
from irsdm_db.status import PENDING as PENDING
from irsdm_db.status import STATUSES as STATUSES

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


class UserText(sa.TypeDecorator[str]):
    """Text as typed, but for the characters that one of the backends cannot hold."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and storable(value)


def now() -> datetime:
    """Times are UTC. SQLite drops the zone, so readers put it back."""
    return datetime.now(UTC)


def in_utc(time: datetime) -> datetime:
    """A stored time. SQLite gives it with no zone, and PostgreSQL in the connection's."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _required(name: str, kind: Any, *extras: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *extras, nullable=False, **options)


def _owner(name: str, target: str) -> Column[Any]:
    return Column(name, sa.Integer, ForeignKey(target, ondelete="CASCADE"), primary_key=True)


_TIME = sa.DateTime(timezone=True)

metadata = sa.MetaData()

# fmt: off
scenarios = Table(
    "scenarios", metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("key", sa.Text, unique=True),
    *declared_columns(),
    _required("changes", sa.Text),  # JSON: the fields that are not at their defaults
)

channel_sets = Table(
    "channel_sets", metadata,
    Column("key", sa.Text, primary_key=True),
    _required("name", UserText),
    _required("data", sa.LargeBinary),  # the matrices as .npz
)

runs = Table(
    "runs", metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("scenario_id", sa.Integer, ForeignKey("scenarios.id"), index=True),
    _required("status", sa.Text),
    _required("solver", UserText),
    _required("scheme", UserText),  # the solver with its options, as a legend shows it
    _required("archived", sa.Boolean),
    _required("seed", sa.BigInteger),
    *(Column(name, sa.Integer if one.is_whole else sa.Double) for name, one in FIGURES.items()),
    Column("used_streams", sa.Integer),
    Column("used_stream_shares", sa.Text),  # JSON
    Column("used_an_power", sa.Text),
    Column("stop_reason", UserText),
    _required("solver_version", sa.Text),
    _required("options", sa.Text),  # JSON
    Column("channels_key", sa.Text, ForeignKey("channel_sets.key")),
    _required("author", UserText),
    Column("name", UserText),
    Column("tags", UserText),  # separated by ", "
    _required("created_at", _TIME),
    _required("requested_at", _TIME, index=True),
    Column("finished_at", _TIME),
    _required("sweep_only", sa.Boolean),  # never asked for outside a sweep
    _required("background", sa.Boolean),  # the dashboard's worker may take it
    _required("attempts", sa.Integer),
    Column("worker_id", sa.Text),
    Column("time_limit_s", sa.Double),
    Column("progress_rate", sa.Double),
    _required("key", sa.Text, unique=True),
    Column("error", UserText),
    Column("notes", UserText),
    _required("model_version", sa.Integer, server_default="1"),
    _required("eve_count", sa.Integer, server_default="1"),  # those that the rates count
    Column("metrics", sa.Text),  # JSON: see metrics.py
    Column("metric_versions", sa.Text),  # JSON
    Column("draw_digest", sa.Double),  # tells whether the seed still gives the same channels
    _required("archived_with_experiment", sa.Boolean, server_default=sa.false()),
    Column("edits", sa.Text),  # JSON: see annotations.py
    Column("problem_key", sa.Text, index=True),  # that of its certificate, if there is one
    Column("bound_power", sa.Double),  # see bounds.py
    # An earlier release froze the phase between Eve's paths, so its worst case may be too high.
    _required("worst_case_outdated", sa.Boolean, server_default=sa.false()),
    Index("ix_runs_queue", "status", "sweep_only", "id"),
    sqlite_autoincrement=True,  # a link to a deleted run must not open another
)

# A proved bound for one problem, or the request for one. It outlives the runs that asked.
certificates = Table(
    "certificates", metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("key", sa.Text, unique=True),
    _required("status", sa.Text, index=True),  # of the latest request; an earlier value stands
    _required("wanted_tolerance", sa.Double),
    _required("background", sa.Boolean),
    _required("attempts", sa.Integer),
    Column("worker_id", sa.Text),
    Column("error", UserText),
    _required("scenario", sa.Text),  # JSON: the fields that are not at their defaults
    Column("channels_key", sa.Text, ForeignKey("channel_sets.key")),
    _required("seed", sa.BigInteger),
    _required("model_version", sa.Integer),
    Column("draw_digest", sa.Double),
    Column("power", sa.Double),  # the share of P_s that is free; NULL for the scenario's split
    *(Column(name, sa.Double) for name in ("value", "tolerance", "best_rate", "seconds")),
    Column("method", sa.Text),
    Column("notes", sa.Text),  # JSON
    Column("proof", sa.LargeBinary),  # the multipliers as .npz
)

# The source of users' solvers and channel models: see plugin_sources.py.
plugins = Table(
    "plugins", metadata,
    *(Column(name, sa.Text, primary_key=True) for name in ("kind", "name", "version")),
    _required("files", sa.Text),  # JSON: text by relative path
    _required("caveats", sa.Text),  # JSON: how it may differ from what ran
)

# Who has asked for a run besides its author.
askers = Table(
    "askers", metadata,
    _owner("run_id", "runs.id"),
    Column("author", UserText, primary_key=True),
    sqlite_with_rowid=False,
)

# The bulky parts of a run, apart so that scanning runs stays fast.
outcomes = Table(
    "outcomes", metadata,
    _owner("run_id", "runs.id"),
    _required("warnings", sa.Text),  # JSON
    _required("versions", sa.Text),  # JSON
    Column("theta", sa.LargeBinary),  # .npy
    Column("beams", sa.LargeBinary),  # .npy
    Column("an_beams", sa.LargeBinary),  # .npy; free AN only, since the paper's is a rule
    Column("stream_bobs", sa.Text),  # JSON; with several Bobs only
)

# Each Bob's rates, where there are several. A lone Bob's are the run's own.
bobs = Table(
    "bobs", metadata,
    _owner("run_id", "runs.id"),
    Column("bob", sa.Integer, primary_key=True),
    *(_required(name, sa.Double) for name in ("secrecy_rate", "bob_rate", "eve_rate")),
    sqlite_with_rowid=False,
)

# Where a draw put the receivers, if it placed any at random.
places = Table(
    "places", metadata,
    _owner("run_id", "runs.id"),
    Column("kind", sa.Text, primary_key=True),  # "bob" or "eve"
    Column("number", sa.Integer, primary_key=True),
    *(_required(name, sa.Double) for name in ("x_m", "y_m")),
    sqlite_with_rowid=False,
)

iterations = Table(
    "iterations", metadata,
    _owner("run_id", "runs.id"),
    Column("iteration", sa.Integer, primary_key=True),
    _required("secrecy_rate", sa.Double),  # the objective, whichever it is: see views.py
    sqlite_with_rowid=False,
)

experiments = Table(
    "experiments", metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("name", UserText, unique=True),
    _required("author", UserText),
    _required("archived", sa.Boolean),
    _required("created_at", _TIME),
    _required("requested_at", _TIME),
    Column("notes", UserText),
    _required("recipe", sa.Text),  # JSON
    _required("cancelled", sa.Boolean, server_default=sa.false()),  # it wants no more runs
    Column("identities", sa.Text),  # JSON: see identities.py
    Column("edits", sa.Text),  # JSON: see annotations.py
    sqlite_autoincrement=True,
)

# One run may fill several cells, and cells of several experiments.
cells = Table(
    "cells", metadata,
    _owner("experiment_id", "experiments.id"),
    Column("point", sa.Text, primary_key=True),  # JSON: the varied values
    Column("scheme", UserText, primary_key=True),
    Column("draw", sa.Integer, primary_key=True),
    _required("run_id", sa.Integer, ForeignKey("runs.id", ondelete="CASCADE")),
    Index("ix_cells_run", "run_id", "experiment_id"),
    sqlite_with_rowid=False,
)

workers = Table(
    "workers", metadata,
    Column("id", sa.Text, primary_key=True),
    _required("kind", sa.Text),
    _required("host", sa.Text),
    _required("pid", sa.Integer),
    _required("process_age_key", sa.Double),  # tells the process from a later one with its pid
    _required("heartbeat_at", _TIME),
)

# Workers that died lately, so that the Queue can say so.
lost_workers = Table(
    "lost_workers", metadata,
    Column("id", sa.Text, primary_key=True),
    _required("kind", sa.Text),
    _required("host", sa.Text),
    _required("pid", sa.Integer),
    _required("lost_at", _TIME),
    _required("held_runs", sa.Integer),
)

# A draw of a file of several is stored as "NAME, draw 3". Views cannot hold bound parameters.
_stem = sa.func.rtrim(channel_sets.c.name, sa.literal_column("'0123456789'"))
_cut = sa.func.length(_stem) - sa.literal_column("7")
IS_DRAW = sa.func.substr(_stem, _cut + sa.literal_column("1")) == sa.literal_column("', draw '")
FILE_NAME = sa.type_coerce(sa.case(
    (IS_DRAW, sa.func.substr(_stem, sa.literal_column("1"), _cut)), else_=channel_sets.c.name,
), UserText)


def of_channels(value: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
    """A value of the run's imported channels, or NULL. It needs no join."""
    query = sa.select(value.label("value")).where(channel_sets.c.key == runs.c.channels_key)
    return query.correlate(runs).scalar_subquery()


SCENARIO_COLUMNS = {c.name: c for c in scenarios.c if c.name not in ("id", "key", "changes")}
_FIRST_FORMAT = list(SCENARIO_COLUMNS)[: list(SCENARIO_COLUMNS).index("other_eves") + 1]
# The columns of v_runs, and where each comes from. Released ones keep their places.
RUN_COLUMNS: dict[str, sa.ColumnElement[Any]] = {
    "run_id": runs.c.id,
    **{name: runs.c[name] for name in (
        "solver", "scheme", "status", "seed", "secrecy_rate", "bob_rate", "eve_rate", "ceiling",
        "worst_case_rate", "worst_eve_distance_m", "worst_eve_angle_deg", "iterations", "seconds",
        "stop_reason", "error", "used_streams", "used_stream_shares", "used_an_share",
        "used_an_power", "effective_streams", "radiated_power", "options", "solver_version",
        "channels_key", "author", "name", "tags", "notes", "archived", "created_at",
        "finished_at")},
    **{name: SCENARIO_COLUMNS[name] for name in _FIRST_FORMAT},
    "warnings": outcomes.c.warnings,
    "versions": outcomes.c.versions,
    **{name: runs.c[name] for name in ("model_version", "eve_count", "metrics", "draw_digest")},
    **{name: runs.c[name] for name in ("planned_rate", "surface_power_dbm", "total_power_dbm")},
    "channels_name": of_channels(FILE_NAME),
    **{name: runs.c[name] for name in ("bound", "bound_power", "cpu_seconds")},
    **{name: c for name, c in SCENARIO_COLUMNS.items() if name not in _FIRST_FORMAT},
    "worst_case_outdated": runs.c.worst_case_outdated,
}
# fmt: on
RUN_COLUMNS |= {name: runs.c[name] for name in FIGURES}

# The same, for statistics: an outdated worst case never enters a mean.
POOLED_COLUMNS = RUN_COLUMNS | {
    "worst_case_rate": sa.case((~runs.c.worst_case_outdated, runs.c.worst_case_rate))
}

# Model 1 left further eavesdroppers out of the rates.
FIRST_EVE_ONLY = sa.and_(
    runs.c.model_version == sa.literal_column("1"),
    runs.c.scenario_id.in_(
        sa.select(scenarios.c.id).where(scenarios.c.other_eves.is_not(None)).correlate(None)
    ),
)
