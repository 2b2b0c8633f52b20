"""Remembers what each load in a recipe last read."""

import sqlalchemy as sa

from warehouse.schema.loads import recipe_loads
from warehouse.store.database import Database


def last_read(database: Database, step: str) -> str | None:
    if not database.engine.exists():
        return None
    with database.reading() as connection:
        return connection.scalar(
            sa.select(recipe_loads.c.sha256).where(recipe_loads.c.step == step)
        )


def record_read(database: Database, step: str, sha256: str) -> None:
    with database.workspace("load") as workspace:
        workspace.warehouse.execute(recipe_loads.delete().where(recipe_loads.c.step == step))
        workspace.warehouse.execute(recipe_loads.insert().values(step=step, sha256=sha256))
