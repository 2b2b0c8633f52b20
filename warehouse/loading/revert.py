"""Undoes a data version by making a new one."""

import json

import sqlalchemy as sa

from warehouse.engine.relations import Scratch
from warehouse.errors import DataError
from warehouse.loading.places import day_sql, has_key_sql, kind_of, year_sql
from warehouse.loading.request import LoadResult
from warehouse.loading.storing import record_version
from warehouse.schema import FACTS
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
        DataError: A later version has changed the same rows, has taken their place, or rests on
            them.
    """
    with database.workspace("load") as workspace:
        connection = workspace.warehouse
        resolve_version(connection, version)
        query = sa.select(data_versions).where(data_versions.c.version == version)
        undone = connection.execute(query).one()
        new_version = resolve_version(connection) + 1

        scratch = Scratch(workspace)
        tables = [table for table in FACTS.values() if _changed_by(connection, table, version)]
        for table in tables:
            _require_untouched(connection, stored(table), version)
        for table in tables:
            _require_places_free(scratch, table, version)
            _undo(connection, stored(table), version, new_version)
        if problems := current_problems(scratch, tables):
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


def _changed_by(connection: sa.Connection, table: sa.Table, version: int) -> bool:
    row = stored(table).c
    query = sa.select(row.row_id).where((row.added_in == version) | (row.retired_in == version))
    return connection.execute(query.limit(1)).first() is not None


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


def _require_places_free(scratch: Scratch, table: sa.Table, version: int) -> None:
    """Without a key, a later row may be a retired one over again, and both must not be held.

    That is so if it has the same date, or if it came with --replace and has the same year.
    """
    if has_key_sql(table) == "true":
        return
    workspace = scratch.workspace
    workspace.pull("retired_then", table, f"retired_in = {version}")
    workspace.pull("held_then", stored(table), f"added_in <= {version} AND retired_in > {version}")
    added_since = scratch.current_rows(table, f"added_in > {version}")

    terms = f"{has_key_sql(table)} AS keyed, {day_sql(table)} AS day, {year_sql(table)} AS year"
    later_versions = scratch.rows(f"""
        WITH old AS (
            SELECT DISTINCT {terms} FROM retired_then
        ), new AS (
            SELECT DISTINCT added_in, {terms} FROM {added_since} ANTI JOIN held_then USING (row_id)
        )
        SELECT added_in, bool_or(new.day = old.day)
        FROM new
        JOIN old USING (year)
        WHERE NOT (new.keyed AND old.keyed)
        GROUP BY added_in
        ORDER BY added_in DESC
    """)
    for later, has_same_date in later_versions:
        if has_same_date or _stands_for_whole_years(workspace.warehouse, later):
            raise DataError(
                f"Version {later} has since loaded {kind_of(table).name} in the place of those "
                f"that version {version} retired, so bringing those back could count them twice. "
                f"Revert version {later} first."
            )


def _stands_for_whole_years(connection: sa.Connection, version: int) -> bool:
    """Whether a version was made with --replace, or may have brought back one that was."""
    query = sa.select(data_versions).where(data_versions.c.version == version)
    load = connection.execute(query).one()
    return load.reverts is not None or "replace" in json.loads(load.options)


def _undo(connection: sa.Connection, table: sa.Table, version: int, new_version: int) -> None:
    row = table.c
    added = sa.select(row.row_id).where(row.added_in == version)
    still_current = table.update().where(row.retired_in.is_(None), row.row_id.in_(added))
    connection.execute(still_current.values(retired_in=new_version))

    columns = [*content(table), row.row_id]
    restored = sa.select(*columns, sa.literal(new_version)).where(row.retired_in == version)
    connection.execute(table.insert().from_select([*columns, row.added_in], restored))
