"""The runs whose inputs have changed since they were fitted."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

import sqlalchemy as sa

from warehouse.api import Warehouse, database_of
from warehouse.errors import listed
from warehouse.schema.runs import run_inputs, run_upstream, runs
from warehouse.store.database import resolve_version
from warehouse.store.runs import current_named
from warehouse.store.versions import describe_versions, row_changes, touching_versions


@dataclass(frozen=True)
class Stale:
    id: int
    name: str | None
    model: str
    stock: str
    versions: list[int]  # the loads that did it
    reasons: list[str]


def stale(warehouse: Warehouse, *, every: bool = False) -> list[Stale]:
    """Of the newest run of each name and all unnamed runs, or of `every` run, those that are out of date."""
    with database_of(warehouse).reading() as connection:
        newest = resolve_version(connection)
        changed = _ChangedInputs(connection, newest)
        current = set(current_named(connection))
        inputs, upstream = (
            _by_run(connection, table.c.run_id, column)
            for table, column in (
                (run_inputs, run_inputs.c.view_name),
                (run_upstream, run_upstream.c.upstream_id),
            )
        )
        query = sa.select(*runs.c["id", "name", "model", "stock", "data_version"]).where(
            runs.c.status == "ok"
        )
        facts = {row[0]: row for row in connection.execute(query.order_by(runs.c.id)).all()}

        @cache
        def causes(run_id: int) -> list[tuple[list[int], str]]:
            _, _, _, stock, version = facts[run_id]
            own = [
                cause
                for view in inputs[run_id]
                if version < newest and (cause := changed.since(view, stock, version))
            ]
            for parent in upstream[run_id]:
                label = f"run {parent}" + f" ({facts[parent][1]})" * bool(facts[parent][1])
                own += [
                    (versions, f"through {label}: {reason}") for versions, reason in causes(parent)
                ]
            return own

        return [
            Stale(
                run_id,
                name,
                model,
                stock,
                sorted({v for each, _ in found for v in each}),
                [r for _, r in found],
            )
            for run_id, name, model, stock, _ in facts.values()
            if (every or name is None or run_id in current) and (found := causes(run_id))
        ]


def _by_run(
    connection: sa.Connection, run_id: sa.Column[int], column: sa.Column[str]
) -> dict[int, list[Any]]:
    grouped = defaultdict(list)
    for run, value in connection.execute(sa.select(run_id, column).order_by(run_id, column)).all():
        grouped[run].append(value)
    return grouped


class _ChangedInputs:
    """Asks the database once for each stock's view and each state that it has been in."""

    def __init__(self, connection: sa.Connection, newest: int) -> None:
        loads = describe_versions(connection)

        @cache
        def cause(view: str, stock: str, version: int) -> tuple[list[int], str] | None:
            change = row_changes(connection, view, stock, version, newest)
            if change is None:
                return None
            counts = f"{change.added:,} added, {change.retired:,} retired"
            return (
                change.versions,
                f"{view} changed ({counts}) in {listed((loads[v] for v in change.versions), 5)}",
            )

        self._cause = cause
        self._touching = cache(
            lambda view, stock: [0, *touching_versions(connection, view, stock, 0, newest)]
        )

    def since(self, view: str, stock: str, version: int) -> tuple[list[int], str] | None:
        versions = self._touching(view, stock)
        return (
            self._cause(view, stock, versions[bisect_right(versions, version) - 1])
            if versions[-1] > version
            else None
        )
