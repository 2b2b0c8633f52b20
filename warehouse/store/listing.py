"""The list of stored runs, as `chokka runs` and `Warehouse.runs` give it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.portable import fold, folded
from warehouse.engine.statements import execute_without_pandas, fetch
from warehouse.schema.runs import run_checks, runs
from warehouse.store.database import Database

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class RunFilter:
    """Which runs to list. `Warehouse.runs` describes the fields."""

    model: str | None = None
    stock: str | None = None
    name: str | None = None
    status: str | None = None
    since: date | None = None
    until: date | None = None
    limit: int | None = None


def runs_frame(database: Database, wanted: RunFilter) -> pd.DataFrame:
    """A row for each of the `wanted` runs in a `database`, oldest first."""
    with database.reading() as connection:
        newest_first = fetch(connection, _newest_first(wanted))
    return newest_first.iloc[::-1].reset_index(drop=True)


def runs_records(database: Database, wanted: RunFilter) -> list[dict[str, Any]]:
    """`runs_frame` of the same `database` and `wanted` runs, as plain values without pandas."""
    with database.reading() as connection:
        newest_first = execute_without_pandas(connection, _newest_first(wanted)).all()
    return [row._asdict() for row in reversed(newest_first)]


def _newest_first(wanted: RunFilter) -> sa.Select[Any]:
    failures = (
        sa.select(run_checks.c.run_id, sa.func.count().label("checks"))
        .where(run_checks.c.status == "fail")
        .group_by(run_checks.c.run_id)
        .subquery()
    )
    return (
        sa.select(
            *runs.c["id", "name", "model", "stock", "status"],
            sa.func.coalesce(failures.c.checks, 0).label("failed_checks"),
            *runs.c["data_version", "simulated", "started_at", "note"],
        )
        .outerjoin(failures, failures.c.run_id == runs.c.id)
        .where(*_conditions(wanted))
        .order_by(runs.c.id.desc())
        .limit(wanted.limit)
    )


def _conditions(wanted: RunFilter) -> list[sa.ColumnElement[bool]]:
    conditions = []
    if wanted.model:
        conditions.append(runs.c.model == wanted.model)
    if wanted.stock:
        conditions.append(folded(runs.c.stock) == fold(wanted.stock))
    if wanted.name:
        conditions.append(runs.c.name.like(_like_pattern(wanted.name), escape="/"))
    if wanted.status:
        conditions.append(runs.c.status == wanted.status)
    if wanted.since:
        conditions.append(runs.c.started_at >= wanted.since)
    if wanted.until:
        conditions.append(runs.c.started_at < wanted.until + timedelta(days=1))
    return conditions


def _like_pattern(name: str) -> str:
    """A name with * for any text, as a pattern for LIKE whose escape character is /."""
    for special in "/%_":
        name = name.replace(special, f"/{special}")
    return name.replace("*", "%")
