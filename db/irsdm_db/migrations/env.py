"""Alembic's entry point. The caller supplies a connection that is already in a transaction."""

from alembic import context

from irsdm_db.migrate import VERSION_TABLE
from irsdm_db.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table=VERSION_TABLE,
    render_as_batch=True,
)
context.run_migrations()
