"""The third format. The views are remade afterwards, and PostgreSQL's grants are carried over."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _mend_bounds()
    _mark_worst_cases()
    _drop_unsearched_worst_cases()


def _mark_worst_cases() -> None:
    """Earlier searches of Eve's region froze the phase between her two paths."""
    flag = sa.Column("worst_case_outdated", sa.Boolean(), nullable=False, server_default=sa.false())
    op.add_column("runs", flag)
    op.execute(
        "UPDATE runs SET worst_case_outdated = TRUE WHERE worst_eve_distance_m IS NOT NULL AND "
        "scenario_id IN (SELECT id FROM scenarios WHERE eve_angle_spread_deg > 0 OR "
        "eve_distance_spread_m > 0)"
    )


def _mend_bounds() -> None:
    """A bound for any power split could be cut down to a ceiling that held for one split only."""
    proved = "(SELECT value FROM certificates WHERE certificates.key = runs.problem_key)"
    op.execute(
        f"UPDATE runs SET bound = {proved} "
        f"WHERE bound_power IS NOT NULL AND bound < {proved} - 1e-9"
    )


def _drop_unsearched_worst_cases() -> None:
    """With a channel model, Eve's region was ignored, and the nominal rate stored as the worst."""
    op.execute(
        "UPDATE runs SET worst_case_rate = NULL WHERE scenario_id IN (SELECT id FROM scenarios "
        """WHERE changes LIKE '%"channel_model":%' AND """  # its column may not be there yet
        "(eve_angle_spread_deg > 0 OR eve_distance_spread_m > 0))"
    )
