"""Undoes a data version by making a new one."""

import sqlalchemy as sa

from warehouse.engine.relations import Scratch
from warehouse.errors import DataError
from warehouse.kinds.catalogue import find_kind
from warehouse.loading.request import LoadResult
from warehouse.loading.storing import record_version
from warehouse.schema.base import content, stored
from warehouse.schema.loads import data_versions
from warehouse.store.audit import current_problems
from warehouse.store.database import Database, resolve_version


def revert(database: Database, version: int, note: str | None = None) -> LoadResult:
    """Make a new version that retires what `version` added, and brings back what it retired.

    Args:
        database: The warehouse.
        version: The data version to undo.
        note: Kept with the new version.

    Raises:
        DataError: A later version has changed the same rows, or rests on them.
    """
    with database.workspace("load") as workspace:
        connection = workspace.warehouse
        resolve_version(connection, version)
        query = sa.select(data_versions).where(data_versions.c.version == version)
        undone = connection.execute(query).one()
        new_version = resolve_version(connection) + 1

        tables = find_kind(undone.kind).tables
        for table in reversed(tables):
            _require_untouched(connection, stored(table), version)
            _undo(connection, stored(table), version, new_version)
        if problems := current_problems(Scratch(workspace), tables):
            raise DataError(
                f"Version {version} cannot be reverted, as later loads rest on it: {problems[0]} "
                "Revert those first; `chokka loads` lists them."
            )

        result = LoadResult(
            undone.kind,
            version=new_version,
            changed=True,
            simulated=undone.simulated,
            added=undone.retired,
            retired=undone.added,
            notes=[f"Reverted version {version}."],
        )
        record_version(
            workspace,
            result,
            stock=undone.stock,
            fleet=undone.fleet,
            options="{}",
            note=note,
            reverts=version,
        )
    return result


def _require_untouched(connection: sa.Connection, table: sa.Table, version: int) -> None:
    """What `version` added must still be current, and what it retired must not have come back."""
    row = table.c
    current = sa.select(row.row_id).where(row.retired_in.is_(None))
    added = sa.select(row.row_id).where(row.added_in == version)
    retired = sa.select(row.row_id).where(row.retired_in == version)

    since_retired = row.row_id.in_(added.except_(current))
    since_restored = row.row_id.in_(retired.intersect(current))
    retired_by = connection.scalar(sa.select(sa.func.max(row.retired_in)).where(since_retired))
    restored_by = connection.scalar(sa.select(sa.func.max(row.added_in)).where(since_restored))
    later = max(retired_by or 0, restored_by or 0)
    if not later:
        return

    query = sa.select(data_versions.c.reverts).where(data_versions.c.version == later)
    if connection.scalar(query) == version:
        raise DataError(f"Version {version} was already reverted by version {later}.")
    raise DataError(
        f"Version {later} has since changed rows of version {version}. "
        f"Revert version {later} first."
    )


def _undo(connection: sa.Connection, table: sa.Table, version: int, new_version: int) -> None:
    row = table.c
    added = sa.select(row.row_id).where(row.added_in == version)
    still_current = table.update().where(row.retired_in.is_(None), row.row_id.in_(added))
    connection.execute(still_current.values(retired_in=new_version))

    columns = [*content(table), row.row_id]
    restored = sa.select(*columns, sa.literal(new_version)).where(row.retired_in == version)
    connection.execute(table.insert().from_select([*columns, row.added_in], restored))
