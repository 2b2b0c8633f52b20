"""What differs between two data versions, and which loads made the difference."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.statements import fetch
from warehouse.errors import listed
from warehouse.schema import FACTS
from warehouse.schema.base import content, current_at
from warehouse.schema.loads import data_versions
from warehouse.schema.logbooks import drags
from warehouse.store.snapshot import concerns, read_at

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RowChanges:
    """How one stock's rows of one view differ between two versions."""

    view: str
    added: int
    retired: int
    versions: list[int]  # the loads that made the difference


def touching_versions(
    connection: sa.Connection, view: str, stock: str, after: int, upto: int
) -> list[int]:
    """The versions that added or retired any of a stock's rows of a view, oldest first.

    Args:
        connection: To the warehouse.
        view: Such as "catches".
        stock: Whose rows count.
        after: The last version to leave out.
        upto: The last version to include.
    """
    table = FACTS[view]
    queries = []
    for version in (table.c.added_in, table.c.retired_in):
        in_range = sa.select(version).where(version > after, version <= upto)
        queries.append(in_range.where(concerns(view, stock)))
    return sorted(connection.scalars(sa.union(*queries)))


def row_changes(
    connection: sa.Connection, view: str, stock: str, old: int, new: int
) -> RowChanges | None:
    """How a stock's rows differ between two versions. None if not at all, as after a revert.

    Args:
        connection: To the warehouse.
        view: Such as "catches".
        stock: Whose rows count.
        old: The version to compare from, which may be the later of the two.
        new: The version to compare to.
    """
    versions = touching_versions(connection, view, stock, min(old, new), max(old, new))
    if not versions:
        return None
    added = _count(connection, _only_at(view, stock, new, other=old))
    retired = _count(connection, _only_at(view, stock, old, other=new))
    if added == 0 and retired == 0:
        return None
    undone = {version for pair in undone_pairs(connection, versions) for version in pair}
    standing = [version for version in versions if version not in undone]
    return RowChanges(view, added, retired, standing or versions)


def undone_pairs(connection: sa.Connection, versions: Collection[int]) -> list[tuple[int, int]]:
    """Each of `versions` that another of them has reverted, with that other, on a `connection`.

    A revert that was itself reverted has undone nothing.
    """
    load = data_versions.c
    query = sa.select(load.reverts, load.version).where(load.reverts.is_not(None))
    remaining = set(versions)
    pairs = []
    for undone, revert in connection.execute(query.order_by(load.version.desc())).all():
        if {undone, revert} <= remaining:
            remaining -= {undone, revert}
            pairs.append((undone, revert))
    return pairs


def rows_only_at(
    connection: sa.Connection, view: str, stock: str, version: int, other: int, most: int
) -> pd.DataFrame:
    """A stock's rows at one version that have no equal at another, in the order of their columns.

    Args:
        connection: To the warehouse.
        view: Such as "catches". A row of `drag_catches` comes with its drag's vessel and date.
        stock: Whose rows count.
        version: The version that has the rows.
        other: The version that lacks them.
        most: How many rows to give at most.
    """
    rows = _only_at(view, stock, version, other)
    if view == "drag_catches":
        about_the_drag = drags.c["fleet", "drag_id", "vessel", "date", "year"]
        its_drag = (drags.c.drag == rows.c.drag) & current_at(drags, version)
        query = sa.select(*about_the_drag, rows).join_from(rows, drags, its_drag)
    else:
        query = sa.select(rows)
    return fetch(connection, query.order_by(*rows.c).limit(most))


def _only_at(view: str, stock: str, version: int, other: int) -> sa.Subquery:
    """The rows that are read at one version, and have no equal at the other."""
    table = FACTS[view]
    columns = content(table)
    if view == "drags":  # equal drags are the same data, whatever numbers we gave them
        columns = [column for column in columns if column.name != "drag"]
    rows = sa.select(*columns)
    here = rows.where(read_at(view, stock, version), ~current_at(table, other))
    there = rows.where(read_at(view, stock, other), ~current_at(table, version))
    return here.except_all(there).subquery()


def _count(connection: sa.Connection, rows: sa.Subquery) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(rows)) or 0


def describe_versions(connection: sa.Connection) -> dict[int, str]:
    """Words for each version on a `connection`, such as "version 3 (catches from fix.csv)"."""
    query = sa.select(*data_versions.c["version", "kind", "file", "reverts"])
    descriptions = {}
    for load in connection.execute(query):
        if load.reverts:
            what = f"revert of version {load.reverts}"
        else:
            files = load.file.split(", ")
            what = f"{load.kind} from {listed(files, 3)}"
        descriptions[load.version] = f"version {load.version} ({what})"
    return descriptions


def sources_of(
    connection: sa.Connection, view: str, stock: str, version: int
) -> list[dict[str, Any]]:
    """The loads that a stock's rows came from, as rows of `data_versions`.

    Args:
        connection: To the warehouse.
        view: Such as "catches".
        stock: Whose rows count.
        version: The data version at which they were current.
    """
    table = FACTS[view]
    current = sa.select(table.c.row_id).where(concerns(view, stock), current_at(table, version))
    ever_added_in = (
        sa.select(table.c.added_in)
        .distinct()
        .where(table.c.added_in <= version, table.c.row_id.in_(current))
    )
    load = data_versions.c
    columns = ("version", "kind", "file", "loaded_at", "loaded_by", "note", "simulated", "sha256")
    query = sa.select(*load[columns]).where(
        load.version.in_(ever_added_in),
        load.reverts.is_(None),  # a revert brings rows back, but they came from an earlier load
    )
    return [row._asdict() for row in connection.execute(query)]
