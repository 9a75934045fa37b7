"""Today's tables and views. A change here needs a revision in migrations/versions."""

import re
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Column, ForeignKey, Index, Table

from irsdm_db.status import PENDING as PENDING
from irsdm_db.status import STATUSES as STATUSES

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class UserText(sa.TypeDecorator[str]):
    """Text as typed, but for the characters that one of the backends cannot hold."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and _UNSTORABLE.sub("\ufffd", value)


def now() -> datetime:
    """Times are UTC. SQLite drops the zone, so readers put it back."""
    return datetime.now(UTC)


def _required(name: str, kind: Any, *extras: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *extras, nullable=False, **options)


def _owner(name: str, target: str) -> Column[Any]:
    return Column(name, sa.Integer, ForeignKey(target, ondelete="CASCADE"), primary_key=True)


_NODES = ("alice", "irs", "bob", "eve")
_LINKS = ("alice_irs", "alice_bob", "alice_eve", "irs_bob", "irs_eve")
_TIME = sa.DateTime(timezone=True)

metadata = sa.MetaData()

# fmt: off
scenarios = Table(
    "scenarios", metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("key", sa.Text, unique=True),
    *(_required(name, sa.Integer) for name in (
        "alice_antennas", "irs_elements", "bob_antennas", "eve_antennas", "irs_rows", "streams")),
    Column("phase_bits", sa.Integer),
    *(_required(name, sa.Double) for name in (
        *(f"{node}_{part}" for part in ("distance_m", "angle_deg") for node in _NODES[1:]),
        "power_dbm", "noise_dbm", "carrier_hz", "an_share", "noise_figure_db", "irs_gain_db",
        *(f"{node}_{part}" for part in ("axis_deg", "height_m") for node in _NODES),
        *(f"{link}_{part}" for part in ("exponent", "extra_loss_db") for link in _LINKS),
        "eve_angle_spread_deg", "eve_distance_spread_m")),
    *(Column(name, sa.Double) for name in (
        "bandwidth_hz", "loss_at_1m_db", *(f"{link}_rician_k" for link in _LINKS))),
    *(_required(name, sa.Text) for name in ("an_power", "wavefront", "cascade")),
    Column("stream_shares", sa.Text),  # JSON
    Column("other_eves", sa.Text),  # JSON
    _required("changes", sa.Text),  # JSON: the fields that are not at their defaults
)

channel_sets = Table(
    "channel_sets", metadata,
    Column("key", sa.Text, primary_key=True),
    _required("name", UserText),
    _required("data", sa.LargeBinary),  # the five matrices as .npz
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
    *(Column(name, sa.Double) for name in (
        "secrecy_rate", "bob_rate", "eve_rate", "worst_case_rate", "worst_eve_distance_m",
        "worst_eve_angle_deg", "ceiling", "seconds", "radiated_power", "used_an_share")),
    *(Column(name, sa.Integer) for name in ("iterations", "used_streams", "effective_streams")),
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
    Index("ix_runs_queue", "status", "sweep_only", "id"),
    sqlite_autoincrement=True,  # a link to a deleted run must not open another
)

# The bulky parts of a run, apart so that scanning runs stays fast.
outcomes = Table(
    "outcomes", metadata,
    _owner("run_id", "runs.id"),
    _required("warnings", sa.Text),  # JSON
    _required("versions", sa.Text),  # JSON
    Column("theta", sa.LargeBinary),  # .npy
    Column("beams", sa.LargeBinary),  # .npy
)

iterations = Table(
    "iterations", metadata,
    _owner("run_id", "runs.id"),
    Column("iteration", sa.Integer, primary_key=True),
    _required("secrecy_rate", sa.Double),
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

SCENARIO_COLUMNS = {c.name: c for c in scenarios.c if c.name not in ("id", "key", "changes")}
# The columns of v_runs, in order, and where each comes from.
RUN_COLUMNS: dict[str, Column[Any]] = {
    "run_id": runs.c.id,
    **{name: runs.c[name] for name in (
        "solver", "scheme", "status", "seed", "secrecy_rate", "bob_rate", "eve_rate", "ceiling",
        "worst_case_rate", "worst_eve_distance_m", "worst_eve_angle_deg", "iterations", "seconds",
        "stop_reason", "error", "used_streams", "used_stream_shares", "used_an_share",
        "used_an_power", "effective_streams", "radiated_power", "options", "solver_version",
        "channels_key", "author", "name", "tags", "notes", "archived", "created_at",
        "finished_at")},
    **SCENARIO_COLUMNS,
    "warnings": outcomes.c.warnings,
    "versions": outcomes.c.versions,
}
# fmt: on
