"""Undoes a data version by making a new one."""

from __future__ import annotations

import sqlalchemy as sa

from warehouse.errors import DataError
from warehouse.kinds.catalogue import find_kind
from warehouse.loading.pipeline import record_version
from warehouse.loading.request import LoadResult
from warehouse.schema import FACTS
from warehouse.schema.base import content, stored
from warehouse.schema.loads import data_versions
from warehouse.store.audit import broken_in
from warehouse.store.database import Database, resolve_version


def revert(database: Database, version: int, note: str | None = None) -> LoadResult:
    """Make a new version that retires what `version` added and brings back what it retired."""
    with database.workspace("load") as workspace:
        connection = workspace.warehouse
        resolve_version(connection, version)
        undone = connection.execute(
            sa.select(data_versions).where(data_versions.c.version == version)
        ).one()
        view = find_kind(undone.kind).view
        views = {view, "drag_catches"} if view == "drags" else {view}
        new = resolve_version(connection) + 1
        for table in (stored(FACTS[name]) for name in sorted(views)):
            _require_untouched(connection, table, version)
            _undo(connection, table, version, new)
        if problems := broken_in(workspace, views):
            raise DataError(
                f"Version {version} cannot be reverted, as later loads rest on it: {problems[0]} "
                "Revert those first; `chokka loads` lists them."
            )
        result = LoadResult(undone.kind, new, True, simulated=undone.simulated)
        result.added, result.retired = undone.retired, undone.added
        result.note(f"Reverted version {version}.")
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
    row = table.c
    current = sa.select(row.row_id).where(row.retired_in.is_(None))
    added = sa.select(row.row_id).where(row.added_in == version)
    retired = sa.select(row.row_id).where(row.retired_in == version)
    since_retired = sa.select(sa.func.max(row.retired_in)).where(
        row.row_id.in_(added.except_(current))
    )
    since_restored = sa.select(sa.func.max(row.added_in)).where(
        row.row_id.in_(retired.intersect(current))
    )
    later = max(connection.scalar(query) or 0 for query in (since_retired, since_restored))
    if later:
        undoes = connection.scalar(
            sa.select(data_versions.c.reverts).where(data_versions.c.version == later)
        )
        raise DataError(
            f"Version {version} was already reverted by version {later}."
            if undoes == version
            else f"Version {later} has since changed rows of version {version}. Revert version {later} first."
        )


def _undo(connection: sa.Connection, table: sa.Table, version: int, new: int) -> None:
    row = table.c
    added = sa.select(row.row_id).where(row.added_in == version)
    connection.execute(
        table.update().where(row.retired_in.is_(None), row.row_id.in_(added)).values(retired_in=new)
    )
    columns = [*content(table), row.row_id]
    restored = sa.select(*columns, sa.literal(new)).where(row.retired_in == version)
    connection.execute(table.insert().from_select([*columns, row.added_in], restored))
