"""What differs between two data versions, and which loads made the difference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.statements import fetch
from warehouse.errors import listed
from warehouse.schema import FACTS
from warehouse.schema.base import content, current_at
from warehouse.schema.loads import data_versions
from warehouse.store.snapshot import concerns

if TYPE_CHECKING:
    import pandas as pd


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
    columns = [
        column for column in content(table) if column.name != "drag" or view == "drag_catches"
    ]
    here, there = (
        sa.select(*columns).where(
            concerns(view, stock), current_at(table, a), ~current_at(table, b)
        )
        for a, b in ((version, other), (other, version))
    )
    return here.except_all(there)


def touching_versions(
    connection: sa.Connection, view: str, stock: str, after: int, upto: int
) -> list[int]:
    """The versions in (after, upto] that added or retired any of a stock's rows of a view."""
    row = FACTS[view].c
    found = (
        sa.select(column).where(column > after, column <= upto, concerns(view, stock))
        for column in (row.added_in, row.retired_in)
    )
    return sorted(connection.scalars(sa.union(*found)))


def row_changes(
    connection: sa.Connection, view: str, stock: str, old: int, new: int
) -> RowChanges | None:
    """None if the rows are the same at both versions, as they are after a load and its revert."""
    versions = touching_versions(connection, view, stock, min(old, new), max(old, new))
    if not versions:
        return None
    added, retired = (
        connection.scalar(
            sa.select(sa.func.count()).select_from(_only_at(view, stock, a, b).subquery())
        )
        or 0
        for a, b in ((new, old), (old, new))
    )
    return RowChanges(view, added, retired, versions) if added or retired else None


def rows_only_at(
    connection: sa.Connection, view: str, stock: str, version: int, other: int, most: int
) -> pd.DataFrame:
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
        + (
            f"(revert of version {reverts})"
            if reverts
            else f"({kind} from {listed(file.split(', '), 3)})"
        )
        for version, kind, file, reverts in rows
    }


def sources_of(
    connection: sa.Connection, view: str, stock: str, version: int
) -> list[dict[str, Any]]:
    """The loads that a stock's rows of a view came from, as they stood at a version."""
    table, load = FACTS[view], data_versions.c
    current = sa.select(table.c.row_id).where(concerns(view, stock), current_at(table, version))
    # A revert brings rows back, but they came from the load that first added them.
    adding = (
        sa.select(table.c.added_in)
        .distinct()
        .where(table.c.added_in <= version, table.c.row_id.in_(current))
    )
    columns = load[
        "version", "kind", "file", "loaded_at", "loaded_by", "note", "simulated", "sha256"
    ]
    rows = connection.execute(
        sa.select(*columns).where(load.version.in_(adding), load.reverts.is_(None))
    )
    return [dict(row) for row in rows.mappings()]
