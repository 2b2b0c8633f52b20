"""Runs a user's query so that it can read the warehouse and do nothing else."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

import duckdb
import sqlalchemy as sa

from warehouse.engine.scratch import duck
from warehouse.engine.statements import is_postgres
from warehouse.errors import QueryError

if TYPE_CHECKING:
    import pandas as pd

_READ_ONLY = (
    "`sql` is read-only, and runs one SELECT at a time. Change data with `load` or `revert`."
)


def read_only_cursor(connection: sa.Connection, query: str) -> AbstractContextManager[Any]:
    """The driver's cursor over the answer to a `query`. The `connection` stays restricted after."""
    if is_postgres(connection):
        return _postgres_cursor(connection, query)
    return _duckdb_cursor(connection, query)


def column_names(cursor: Any) -> list[str]:
    """The names of the columns that a `cursor` of either driver gives."""
    return [column[0] for column in cursor.description]


def cursor_frame(cursor: Any) -> pd.DataFrame:
    """All the rows of a `cursor` of either driver."""
    import pandas as pd

    if hasattr(cursor, "df"):  # DuckDB's
        return cursor.df()
    columns = column_names(cursor)
    return pd.DataFrame.from_records(cursor.fetchall(), columns=columns, coerce_float=True)


@contextmanager
def _duckdb_cursor(connection: sa.Connection, query: str) -> Iterator[Any]:
    database = duck(connection)
    # The file is attached read-only. This also keeps a query from writing over it, or any other.
    database.execute("SET enable_external_access = false")
    database.execute("SET lock_configuration = true")
    try:
        kinds = [statement.type for statement in database.extract_statements(query)]
        if kinds != [duckdb.StatementType.SELECT]:
            raise QueryError(_READ_ONLY)
        yield database.execute(query)
    except duckdb.Error as error:
        raise QueryError(f"The query failed: {error}") from error


@contextmanager
def _postgres_cursor(connection: sa.Connection, query: str) -> Iterator[Any]:
    import psycopg
    from psycopg.types.string import TextLoader

    faults_of_the_query = (
        psycopg.ProgrammingError,
        psycopg.DataError,
        psycopg.InternalError,
        psycopg.NotSupportedError,
    )
    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
    driver: Any = connection.connection.driver_connection
    driver.adapters.register_loader("jsonb", TextLoader)  # as DuckDB gives it
    try:
        # A named cursor takes one query and nothing else, so no COMMIT can end the transaction.
        with driver.cursor(name="answer") as cursor:
            yield cursor.execute(query)
    except faults_of_the_query as error:
        raise QueryError(f"The query failed: {error.diag.message_primary}. {_READ_ONLY}") from error
