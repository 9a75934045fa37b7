"""The first format: runs, their outcomes, experiments and workers."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

V_RUNS = """
CREATE VIEW v_runs AS SELECT
    r.id AS run_id, r.solver, r.scheme, r.status, r.seed, r.secrecy_rate, r.bob_rate,
    r.eve_rate, r.ceiling, r.worst_case_rate, r.worst_eve_distance_m, r.worst_eve_angle_deg,
    r.iterations, r.seconds, r.stop_reason, r.error, r.used_streams, r.used_stream_shares,
    r.used_an_share, r.used_an_power, r.effective_streams, r.radiated_power, r.options,
    r.solver_version, r.channels_key, r.author, r.name, r.tags, r.notes, r.archived,
    r.created_at, r.finished_at, s.alice_antennas, s.irs_elements, s.bob_antennas,
    s.eve_antennas, s.irs_rows, s.streams, s.phase_bits, s.irs_distance_m, s.bob_distance_m,
    s.eve_distance_m, s.irs_angle_deg, s.bob_angle_deg, s.eve_angle_deg, s.power_dbm,
    s.noise_dbm, s.carrier_hz, s.an_share, s.noise_figure_db, s.irs_gain_db, s.alice_axis_deg,
    s.irs_axis_deg, s.bob_axis_deg, s.eve_axis_deg, s.alice_height_m, s.irs_height_m,
    s.bob_height_m, s.eve_height_m, s.alice_irs_exponent, s.alice_bob_exponent,
    s.alice_eve_exponent, s.irs_bob_exponent, s.irs_eve_exponent, s.alice_irs_extra_loss_db,
    s.alice_bob_extra_loss_db, s.alice_eve_extra_loss_db, s.irs_bob_extra_loss_db,
    s.irs_eve_extra_loss_db, s.eve_angle_spread_deg, s.eve_distance_spread_m, s.bandwidth_hz,
    s.loss_at_1m_db, s.alice_irs_rician_k, s.alice_bob_rician_k, s.alice_eve_rician_k,
    s.irs_bob_rician_k, s.irs_eve_rician_k, s.an_power, s.wavefront, s."cascade",
    s.stream_shares, s.other_eves, o.warnings, o.versions
FROM runs r
JOIN scenarios s ON s.id = r.scenario_id
LEFT JOIN outcomes o ON o.run_id = r.id
"""
V_ITERATIONS = "CREATE VIEW v_iterations AS SELECT run_id, iteration, secrecy_rate FROM iterations"
V_EXPERIMENT_RUNS = """
CREATE VIEW v_experiment_runs AS SELECT
    e.id AS experiment_id, e.name AS experiment, c.point, c.scheme, c.draw, c.run_id
FROM cells c
JOIN experiments e ON e.id = c.experiment_id
"""


def upgrade() -> None:
    op.create_table(
        "channel_sets",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "experiments",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("archived", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("requested_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("notes", sa.Text()),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "scenarios",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("alice_antennas", sa.Integer(), nullable=False),
        sa.Column("irs_elements", sa.Integer(), nullable=False),
        sa.Column("bob_antennas", sa.Integer(), nullable=False),
        sa.Column("eve_antennas", sa.Integer(), nullable=False),
        sa.Column("irs_rows", sa.Integer(), nullable=False),
        sa.Column("streams", sa.Integer(), nullable=False),
        sa.Column("phase_bits", sa.Integer()),
        sa.Column("irs_distance_m", sa.Double(), nullable=False),
        sa.Column("bob_distance_m", sa.Double(), nullable=False),
        sa.Column("eve_distance_m", sa.Double(), nullable=False),
        sa.Column("irs_angle_deg", sa.Double(), nullable=False),
        sa.Column("bob_angle_deg", sa.Double(), nullable=False),
        sa.Column("eve_angle_deg", sa.Double(), nullable=False),
        sa.Column("power_dbm", sa.Double(), nullable=False),
        sa.Column("noise_dbm", sa.Double(), nullable=False),
        sa.Column("carrier_hz", sa.Double(), nullable=False),
        sa.Column("an_share", sa.Double(), nullable=False),
        sa.Column("noise_figure_db", sa.Double(), nullable=False),
        sa.Column("irs_gain_db", sa.Double(), nullable=False),
        sa.Column("alice_axis_deg", sa.Double(), nullable=False),
        sa.Column("irs_axis_deg", sa.Double(), nullable=False),
        sa.Column("bob_axis_deg", sa.Double(), nullable=False),
        sa.Column("eve_axis_deg", sa.Double(), nullable=False),
        sa.Column("alice_height_m", sa.Double(), nullable=False),
        sa.Column("irs_height_m", sa.Double(), nullable=False),
        sa.Column("bob_height_m", sa.Double(), nullable=False),
        sa.Column("eve_height_m", sa.Double(), nullable=False),
        sa.Column("alice_irs_exponent", sa.Double(), nullable=False),
        sa.Column("alice_bob_exponent", sa.Double(), nullable=False),
        sa.Column("alice_eve_exponent", sa.Double(), nullable=False),
        sa.Column("irs_bob_exponent", sa.Double(), nullable=False),
        sa.Column("irs_eve_exponent", sa.Double(), nullable=False),
        sa.Column("alice_irs_extra_loss_db", sa.Double(), nullable=False),
        sa.Column("alice_bob_extra_loss_db", sa.Double(), nullable=False),
        sa.Column("alice_eve_extra_loss_db", sa.Double(), nullable=False),
        sa.Column("irs_bob_extra_loss_db", sa.Double(), nullable=False),
        sa.Column("irs_eve_extra_loss_db", sa.Double(), nullable=False),
        sa.Column("eve_angle_spread_deg", sa.Double(), nullable=False),
        sa.Column("eve_distance_spread_m", sa.Double(), nullable=False),
        sa.Column("bandwidth_hz", sa.Double()),
        sa.Column("loss_at_1m_db", sa.Double()),
        sa.Column("alice_irs_rician_k", sa.Double()),
        sa.Column("alice_bob_rician_k", sa.Double()),
        sa.Column("alice_eve_rician_k", sa.Double()),
        sa.Column("irs_bob_rician_k", sa.Double()),
        sa.Column("irs_eve_rician_k", sa.Double()),
        sa.Column("an_power", sa.Text(), nullable=False),
        sa.Column("wavefront", sa.Text(), nullable=False),
        sa.Column("cascade", sa.Text(), nullable=False),
        sa.Column("stream_shares", sa.Text()),
        sa.Column("other_eves", sa.Text()),
        sa.Column("changes", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("key"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.Column("process_age_key", sa.Double(), nullable=False),
        sa.Column("heartbeat_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("scenario_id", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("solver", sa.Text(), nullable=False),
        sa.Column("scheme", sa.Text(), nullable=False),
        sa.Column("archived", sa.Boolean(), nullable=False),
        sa.Column("seed", sa.BigInteger(), nullable=False),
        sa.Column("secrecy_rate", sa.Double()),
        sa.Column("bob_rate", sa.Double()),
        sa.Column("eve_rate", sa.Double()),
        sa.Column("worst_case_rate", sa.Double()),
        sa.Column("worst_eve_distance_m", sa.Double()),
        sa.Column("worst_eve_angle_deg", sa.Double()),
        sa.Column("ceiling", sa.Double()),
        sa.Column("seconds", sa.Double()),
        sa.Column("radiated_power", sa.Double()),
        sa.Column("used_an_share", sa.Double()),
        sa.Column("iterations", sa.Integer()),
        sa.Column("used_streams", sa.Integer()),
        sa.Column("effective_streams", sa.Integer()),
        sa.Column("used_stream_shares", sa.Text()),
        sa.Column("used_an_power", sa.Text()),
        sa.Column("stop_reason", sa.Text()),
        sa.Column("solver_version", sa.Text(), nullable=False),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("channels_key", sa.Text()),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("tags", sa.Text()),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("requested_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("sweep_only", sa.Boolean(), nullable=False),
        sa.Column("background", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("worker_id", sa.Text()),
        sa.Column("time_limit_s", sa.Double()),
        sa.Column("progress_rate", sa.Double()),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("notes", sa.Text()),
        sa.ForeignKeyConstraint(
            ["channels_key"],
            ["channel_sets.key"],
        ),
        sa.ForeignKeyConstraint(
            ["scenario_id"],
            ["scenarios.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_runs_queue", "runs", ["status", "sweep_only", "id"], unique=False)
    op.create_index(op.f("ix_runs_requested_at"), "runs", ["requested_at"], unique=False)
    op.create_index(op.f("ix_runs_scenario_id"), "runs", ["scenario_id"], unique=False)
    op.create_table(
        "cells",
        sa.Column("experiment_id", sa.Integer(), nullable=False),
        sa.Column("point", sa.Text(), nullable=False),
        sa.Column("scheme", sa.Text(), nullable=False),
        sa.Column("draw", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["experiment_id"], ["experiments.id"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("experiment_id", "point", "scheme", "draw"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_cells_run", "cells", ["run_id", "experiment_id"], unique=False)
    op.create_table(
        "iterations",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("iteration", sa.Integer(), nullable=False),
        sa.Column("secrecy_rate", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "iteration"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "outcomes",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("warnings", sa.Text(), nullable=False),
        sa.Column("versions", sa.Text(), nullable=False),
        sa.Column("theta", sa.LargeBinary()),
        sa.Column("beams", sa.LargeBinary()),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id"),
    )
    for view in (V_RUNS, V_ITERATIONS, V_EXPERIMENT_RUNS):
        op.execute(view)
