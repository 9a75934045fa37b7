"""The third format. The views are remade afterwards, and PostgreSQL's grants are carried over."""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    pass
