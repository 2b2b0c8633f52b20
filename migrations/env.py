"""Alembic's entry point: uses chokka's open connection, or else opens the default warehouse."""

import duckdb_sqlalchemy.alembic_impl  # noqa: F401  (teaches Alembic the dialect)
import sqlalchemy as sa
from alembic import context

from warehouse.engine.address import engine_for
from warehouse.schema import metadata
from warehouse.schema.stored_views import create_views


def _is_compared(item: object, name: str | None, kind: str, *_: object) -> bool:
    """Indexes exist on PostgreSQL alone, which Alembic's autogenerate cannot know."""
    return kind != "index"


def migrate(connection: sa.Connection) -> None:
    """Run the migrations that Alembic was asked for, on this `connection`."""
    context.configure(connection=connection, target_metadata=metadata, include_object=_is_compared)
    with context.begin_transaction():
        started = context.get_context().get_current_revision()
        context.run_migrations()
        reached = context.get_context().get_current_revision()
        if reached != started and reached == context.get_head_revision():
            create_views(connection)


if "connection" in context.config.attributes:
    migrate(context.config.attributes["connection"])
else:
    with engine_for(None).connect(write=True) as opened:
        migrate(opened)
