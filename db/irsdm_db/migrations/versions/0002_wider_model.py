"""The model's version, the number of eavesdroppers, a solver's metrics, free AN and bounds.

Also what a team needs: who asked for a run, identities for merging, workers that died, and the
source of plug-ins.

Columns and tables are only added, so no table is rebuilt. The views are remade afterwards.
"""

import json
import math
from datetime import UTC

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Every earlier run is of model 1, whose rates count the first Eve only.
    for name in ("model_version", "eve_count"):
        op.add_column("runs", sa.Column(name, sa.Integer(), nullable=False, server_default="1"))
    op.add_column("runs", sa.Column("metrics", sa.Text()))
    for name in ("draw_digest", "planned_rate", "surface_power_dbm", "total_power_dbm"):
        op.add_column("runs", sa.Column(name, sa.Double()))
    op.add_column("runs", sa.Column("cpu_seconds", sa.Double()))
    _fill_in_earlier_runs()
    op.add_column("outcomes", sa.Column("an_beams", sa.LargeBinary()))
    _add_teamwork()
    _identify_experiments()
    _add_certificates()
    op.create_table(
        "plugins",
        *(sa.Column(name, sa.Text(), primary_key=True) for name in ("kind", "name", "version")),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("files", "caveats")),
    )


def _add_certificates() -> None:
    op.add_column("runs", sa.Column("problem_key", sa.Text()))
    for name in ("bound", "bound_power"):
        op.add_column("runs", sa.Column(name, sa.Double()))
    op.create_index("ix_runs_problem_key", "runs", ["problem_key"])
    numbers = ("draw_digest", "power", "value", "tolerance", "best_rate", "seconds")
    op.create_table(
        "certificates",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("key", sa.Text(), nullable=False, unique=True),
        sa.Column("status", sa.Text(), nullable=False, index=True),
        sa.Column("wanted_tolerance", sa.Double(), nullable=False),
        sa.Column("background", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("worker_id", sa.Text()),
        sa.Column("error", sa.Text()),
        sa.Column("scenario", sa.Text(), nullable=False),
        sa.Column("channels_key", sa.Text(), sa.ForeignKey("channel_sets.key")),
        sa.Column("seed", sa.BigInteger(), nullable=False),
        sa.Column("model_version", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Double()) for name in numbers),
        sa.Column("method", sa.Text()),
        sa.Column("notes", sa.Text()),
        sa.Column("proof", sa.LargeBinary()),
    )


def _fill_in_earlier_runs() -> None:
    """They knew their channels exactly, and had passive surfaces."""
    connection = op.get_bind()
    op.execute("UPDATE runs SET planned_rate = secrecy_rate")
    powers = connection.exec_driver_sql(
        "SELECT r.id, power_dbm, radiated_power FROM runs r "
        "JOIN scenarios s ON s.id = scenario_id WHERE radiated_power > 0"
    )
    # Not in SQL, since SQLite may be built without logarithms.
    if totals := [{"id": run, "dbm": dbm + 10 * math.log10(share)} for run, dbm, share in powers]:
        connection.execute(sa.text("UPDATE runs SET total_power_dbm = :dbm WHERE id = :id"), totals)


def _add_teamwork() -> None:
    for table, name in (("runs", "archived_with_experiment"), ("experiments", "cancelled")):
        op.add_column(
            table, sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        )
        op.add_column(table, sa.Column("edits", sa.Text()))
    op.add_column("experiments", sa.Column("identities", sa.Text()))
    op.execute(
        "UPDATE runs SET archived_with_experiment = TRUE WHERE archived AND sweep_only AND id IN "
        "(SELECT run_id FROM cells JOIN experiments e ON e.id = experiment_id WHERE e.archived)"
    )
    op.create_table(
        "askers",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "author"),
        sqlite_with_rowid=False,
    )
    op.execute(
        "INSERT INTO askers SELECT DISTINCT r.id, e.author FROM cells JOIN runs r ON r.id = run_id "
        "JOIN experiments e ON e.id = experiment_id WHERE e.author <> r.author"
    )
    op.create_table(
        "lost_workers",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.Column("lost_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("held_runs", sa.Integer(), nullable=False),
    )


def _identify_experiments() -> None:
    """From what the row holds, so that copies which are migrated apart get the same identities."""
    names = ("id", "name", "author", "identities")
    table = sa.table("experiments", *map(sa.column, names), sa.column("created_at", sa.DateTime))
    for row in op.get_bind().execute(table.select()).all():
        time = row.created_at.astimezone(UTC) if row.created_at.tzinfo else row.created_at
        own = [f"made {time:%Y-%m-%d %H:%M:%S.%f} by {row.author}", f"named {row.name}"]
        op.execute(table.update().where(table.c.id == row.id).values(identities=json.dumps(own)))
