"""Data versions: undoing one, and what differs between two."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.audit import broken_in
from warehouse.database import Database, resolve_version
from warehouse.engines import fetch
from warehouse.errors import DataError, listed
from warehouse.loading.kinds import find_kind
from warehouse.loading.pipeline import record_version
from warehouse.loading.request import LoadResult
from warehouse.schema import FACTS
from warehouse.schema.base import content, current_at, stored
from warehouse.schema.loads import data_versions
from warehouse.snapshot import concerns

if TYPE_CHECKING:
    import pandas as pd


def revert(database: Database, version: int, note: str | None = None) -> LoadResult:
    """Make a new version that retires what `version` added and brings back what it retired."""
    with database.bench("load") as bench:
        connection = bench.warehouse
        resolve_version(connection, version)
        undone = connection.execute(sa.select(data_versions).where(data_versions.c.version == version)).one()
        view = find_kind(undone.kind).view
        views = {view, "drag_catches"} if view == "drags" else {view}
        new = resolve_version(connection) + 1
        for table in (stored(FACTS[name]) for name in sorted(views)):
            _require_untouched(connection, table, version)
            _undo(connection, table, version, new)
        if problems := broken_in(bench, views):
            raise DataError(
                f"Version {version} cannot be reverted, as later loads rest on it: {problems[0]} "
                "Revert those first; `chokka loads` lists them."
            )
        result = LoadResult(undone.kind, new, True, simulated=undone.simulated)
        result.added, result.retired = undone.retired, undone.added
        result.note(f"Reverted version {version}.")
        record_version(bench, result, stock=undone.stock, fleet=undone.fleet, options="{}", note=note, reverts=version)
    return result


def _require_untouched(connection: sa.Connection, table: sa.Table, version: int) -> None:
    row = table.c
    current = sa.select(row.row_id).where(row.retired_in.is_(None))
    added = sa.select(row.row_id).where(row.added_in == version)
    retired = sa.select(row.row_id).where(row.retired_in == version)
    since_retired = sa.select(sa.func.max(row.retired_in)).where(row.row_id.in_(added.except_(current)))
    since_restored = sa.select(sa.func.max(row.added_in)).where(row.row_id.in_(retired.intersect(current)))
    later = max(connection.scalar(query) or 0 for query in (since_retired, since_restored))
    if later:
        undoes = connection.scalar(sa.select(data_versions.c.reverts).where(data_versions.c.version == later))
        raise DataError(
            f"Version {version} was already reverted by version {later}."
            if undoes == version
            else f"Version {later} has since changed rows of version {version}. Revert version {later} first."
        )


def _undo(connection: sa.Connection, table: sa.Table, version: int, new: int) -> None:
    row = table.c
    added = sa.select(row.row_id).where(row.added_in == version)
    connection.execute(table.update().where(row.retired_in.is_(None), row.row_id.in_(added)).values(retired_in=new))
    columns = [*content(table), row.row_id]
    restored = sa.select(*columns, sa.literal(new)).where(row.retired_in == version)
    connection.execute(table.insert().from_select([*columns, row.added_in], restored))


@dataclass(frozen=True)
class RowChanges:
    """How one stock's rows of one view differ between two versions."""

    view: str
    added: int
    retired: int
    versions: list[int]  # the loads that made the difference


def _only_at(view: str, stock: str, version: int, other: int) -> sa.CompoundSelect[Any]:
    """The rows current at one version that have no equal at the other."""
    table = FACTS[view]
    columns = [column for column in content(table) if column.name != "drag" or view == "drag_catches"]
    here, there = (
        sa.select(*columns).where(concerns(view, stock), current_at(table, a), ~current_at(table, b))
        for a, b in ((version, other), (other, version))
    )
    return here.except_all(there)


def touching_versions(connection: sa.Connection, view: str, stock: str, after: int, upto: int) -> list[int]:
    """The versions in (after, upto] that added or retired any of a stock's rows of a view."""
    row = FACTS[view].c
    found = (
        sa.select(column).where(column > after, column <= upto, concerns(view, stock))
        for column in (row.added_in, row.retired_in)
    )
    return sorted(connection.scalars(sa.union(*found)))


def row_changes(connection: sa.Connection, view: str, stock: str, old: int, new: int) -> RowChanges | None:
    """None if the rows are the same at both versions, as they are after a load and its revert."""
    versions = touching_versions(connection, view, stock, min(old, new), max(old, new))
    if not versions:
        return None
    added, retired = (
        connection.scalar(sa.select(sa.func.count()).select_from(_only_at(view, stock, a, b).subquery())) or 0
        for a, b in ((new, old), (old, new))
    )
    return RowChanges(view, added, retired, versions) if added or retired else None


def rows_only_at(connection: sa.Connection, view: str, stock: str, version: int, other: int, most: int) -> pd.DataFrame:
    rows = _only_at(view, stock, version, other).subquery()
    query = sa.select(rows)
    if view == "drag_catches":
        drags = FACTS["drags"]
        described = drags.c["fleet", "drag_id", "vessel", "date", "year"]
        query = sa.select(*described, rows).join_from(
            rows, drags, (drags.c.drag == rows.c.drag) & current_at(drags, version)
        )
    return fetch(connection, query.order_by(*rows.c).limit(most))


def describe_versions(connection: sa.Connection) -> dict[int, str]:
    """A few words on each version, such as "version 3 (catches from fix.csv)"."""
    rows = connection.execute(sa.select(*data_versions.c["version", "kind", "file", "reverts"]))
    return {
        version: f"version {version} "
        + (f"(revert of version {reverts})" if reverts else f"({kind} from {listed(file.split(', '), 3)})")
        for version, kind, file, reverts in rows
    }


def sources_of(connection: sa.Connection, view: str, stock: str, version: int) -> list[dict[str, Any]]:
    """The loads that a stock's rows of a view came from, as they stood at a version."""
    table, load = FACTS[view], data_versions.c
    current = sa.select(table.c.row_id).where(concerns(view, stock), current_at(table, version))
    # A revert brings rows back, but they came from the load that first added them.
    adding = sa.select(table.c.added_in).distinct().where(table.c.added_in <= version, table.c.row_id.in_(current))
    columns = load["version", "kind", "file", "loaded_at", "loaded_by", "note", "simulated", "sha256"]
    rows = connection.execute(sa.select(*columns).where(load.version.in_(adding), load.reverts.is_(None)))
    return [dict(row) for row in rows.mappings()]
