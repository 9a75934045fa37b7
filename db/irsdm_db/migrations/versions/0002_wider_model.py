"""The model's version, the number of eavesdroppers, a solver's metrics and free AN.

Columns are only added, so no table is rebuilt. The views are remade after the last revision.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Every earlier run is of model 1, whose rates count the first Eve only.
    for name in ("model_version", "eve_count"):
        op.add_column("runs", sa.Column(name, sa.Integer(), nullable=False, server_default="1"))
    op.add_column("runs", sa.Column("metrics", sa.Text()))
    op.add_column("outcomes", sa.Column("an_beams", sa.LargeBinary()))
