"""Users' own SQL, on the data as they are or as they were."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.readonly import column_names, cursor_frame, read_only_cursor
from warehouse.engine.statements import as_sql
from warehouse.schema.views import data_views
from warehouse.store.database import Database, resolve_version

if TYPE_CHECKING:
    import pandas as pd

_BATCH_ROWS = 2000


@dataclass(frozen=True)
class Rows:
    """An answer as Python values, in which whole numbers and dates stay what they are."""

    columns: list[str]
    rows: list[tuple[Any, ...]]


def query_rows(database: Database, query: str, as_of: int | None = None) -> Rows:
    """The answer of a `database` to one read-only `query`, at data version `as_of` or now."""
    with _answer(database, query, as_of) as cursor:
        return Rows(column_names(cursor), cursor.fetchall())


def query_batches(
    database: Database, query: str, as_of: int | None = None
) -> Generator[Rows, None, None]:
    """`query_rows` of the same `database`, `query` and `as_of`, a few rows at a time.

    There is always a first batch. The warehouse is held until the last, or until this is closed.
    """
    with _answer(database, query, as_of) as cursor:
        columns = column_names(cursor)
        yield Rows(columns, cursor.fetchmany(_BATCH_ROWS))
        while rows := cursor.fetchmany(_BATCH_ROWS):
            yield Rows(columns, rows)


def query_frame(database: Database, query: str, as_of: int | None = None) -> pd.DataFrame:
    """`query_rows` of the same `database`, `query` and `as_of`, as a DataFrame."""
    with _answer(database, query, as_of) as cursor:
        return cursor_frame(cursor)


@contextmanager
def _answer(database: Database, query: str, as_of: int | None) -> Iterator[Any]:
    with database.reading() as connection:
        if as_of is not None:
            _create_views_at(connection, resolve_version(connection, as_of))
        with read_only_cursor(connection, query) as cursor:
            yield cursor
        connection.rollback()


def _create_views_at(connection: sa.Connection, version: int) -> None:
    """Temporary views hide the stored ones of the same name, on both engines."""
    for name, view in data_views(version).items():
        connection.exec_driver_sql(f"CREATE TEMP VIEW {name} AS {as_sql(connection, view)}")
