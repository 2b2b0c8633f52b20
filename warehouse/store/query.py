"""Users' own SQL, which can read the warehouse and nothing else."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import duckdb
import sqlalchemy as sa

from warehouse.engine.scratch import duck
from warehouse.engine.statements import is_postgres
from warehouse.errors import ChokkaError
from warehouse.schema.views import data_views
from warehouse.store.database import Database, resolve_version

if TYPE_CHECKING:
    import pandas as pd

_READ_ONLY = (
    "`sql` is read-only, and runs one SELECT at a time. Change data with `load` or `revert`."
)


class QueryError(ChokkaError):
    """A query is not valid SQL, or does more than read."""


@dataclass(frozen=True)
class Rows:
    columns: list[str]
    rows: list[tuple[Any, ...]]


def query_rows(database: Database, query: str, as_of: int | None = None) -> Rows:
    """The answer as Python values, so that whole numbers and dates stay what they are."""
    with _answer(database, query, as_of) as cursor:
        return Rows([column[0] for column in cursor.description], cursor.fetchall())


def query_frame(database: Database, query: str, as_of: int | None = None) -> pd.DataFrame:
    import pandas as pd

    with _answer(database, query, as_of) as cursor:
        if hasattr(cursor, "df"):
            return cursor.df()
        columns = [column[0] for column in cursor.description]
        return pd.DataFrame.from_records(cursor.fetchall(), columns=columns, coerce_float=True)


@contextmanager
def _answer(database: Database, query: str, as_of: int | None) -> Iterator[Any]:
    with database.reading() as connection:
        if as_of is not None:
            _shadow_views(connection, resolve_version(connection, as_of))
        ask = _ask_postgres if is_postgres(connection) else _ask_duckdb
        with ask(connection, query) as cursor:
            yield cursor
        connection.rollback()


def _shadow_views(connection: sa.Connection, version: int) -> None:
    """Temporary views hide the stored ones of the same name, on both engines."""
    for name, view in data_views(version).items():
        text = view.compile(connection, compile_kwargs={"literal_binds": True})
        connection.exec_driver_sql(f"CREATE TEMP VIEW {name} AS {text}")


@contextmanager
def _ask_duckdb(connection: sa.Connection, query: str) -> Iterator[Any]:
    database = duck(connection)
    # The file is attached read-only. This also keeps a query from writing over it, or over anything else.
    database.execute("SET enable_external_access = false; SET lock_configuration = true")
    try:
        statements = database.extract_statements(query)
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise QueryError(_READ_ONLY)
        yield database.execute(query)
    except duckdb.Error as error:
        raise QueryError(f"The query failed: {error}") from error


@contextmanager
def _ask_postgres(connection: sa.Connection, query: str) -> Iterator[Any]:
    import psycopg
    from psycopg.types.string import TextLoader

    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
    driver: Any = connection.connection.driver_connection
    driver.adapters.register_loader("jsonb", TextLoader)
    try:
        # A named cursor takes a single query and nothing else, so no COMMIT can end the transaction.
        with driver.cursor(name="answer") as cursor:
            yield cursor.execute(query)
    except (
        psycopg.ProgrammingError,
        psycopg.DataError,
        psycopg.InternalError,
        psycopg.NotSupportedError,
    ) as error:
        raise QueryError(f"The query failed: {error.diag.message_primary}. {_READ_ONLY}") from error
