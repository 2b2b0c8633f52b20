"""Remembers what each load in a recipe last read."""

import sqlalchemy as sa

from warehouse.schema.loads import recipe_loads
from warehouse.store.database import Database


def last_read(database: Database, step: str) -> str | None:
    """The hash of what a recipe's `step` last loaded into the `database`; None if it never has."""
    if not database.engine.exists():
        return None
    query = sa.select(recipe_loads.c.sha256).where(recipe_loads.c.step == step)
    with database.reading() as connection:
        return connection.scalar(query)


def record_read(database: Database, step: str, sha256: str) -> None:
    """Note in the `database` that a recipe's `step` has loaded files with the hash `sha256`."""
    with database.workspace("load") as workspace:
        workspace.warehouse.execute(recipe_loads.delete().where(recipe_loads.c.step == step))
        workspace.warehouse.execute(recipe_loads.insert().values(step=step, sha256=sha256))
