"""Alembic's entry point: uses chokka's open connection, or else opens the default warehouse."""

import duckdb_sqlalchemy.alembic_impl  # noqa: F401  (teaches Alembic the dialect)
import sqlalchemy as sa
from alembic import context

from warehouse.engine.address import engine_for
from warehouse.schema import metadata


def migrate(connection: sa.Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=metadata,
        # Indexes exist on PostgreSQL alone, which autogenerate cannot know.
        include_object=lambda _, name, kind, *rest: kind != "index",
    )
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    migrate(context.config.attributes["connection"])
else:
    with engine_for(None).connect(write=True) as opened:
        migrate(opened)
