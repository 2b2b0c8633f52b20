"""Runs a user's query so that it can read the warehouse and do nothing else."""

from __future__ import annotations

import re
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

_COMMENTS = r"(?:\s|--[^\n]*\n|/\*.*?\*/)*+"
_EXPLAIN = re.compile(
    rf"""{_COMMENTS} EXPLAIN \b
    (?: \s* \( \s* (?! SELECT\b | WITH\b | FROM\b | VALUES\b ) \w [\w\s,]* \) )?  # its options
    (?: \s+ ANALY[SZ]E \b )?
    (?: \s+ VERBOSE \b )?""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_WRITES = re.compile(
    rf"{_COMMENTS}(INSERT|UPDATE|DELETE|MERGE|CREATE|ALTER|DROP|TRUNCATE|COPY|GRANT|REVOKE|SET"
    r"|BEGIN|COMMIT|CALL|DO|VACUUM|ATTACH)\b",
    re.IGNORECASE | re.DOTALL,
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


def _without_explain(query: str) -> str:
    """The statement that a query explains, or else the query itself."""
    explain = _EXPLAIN.match(query)
    return query[explain.end() :] if explain else query


def _has_second_statement(query: str) -> bool:
    """Whether anything follows a semicolon that is not in a text or a comment."""
    encoded = query.encode()
    first_bytes = bytes(encoded[start] for start, _ in duckdb.tokenize(query))
    return b";" in first_bytes.strip(b";")


@contextmanager
def _duckdb_cursor(connection: sa.Connection, query: str) -> Iterator[Any]:
    database = duck(connection)
    # The file is attached read-only. This also keeps a query from writing over it, or any other.
    database.execute("SET enable_external_access = false")
    database.execute("SET lock_configuration = true")
    try:
        # DuckDB makes several statements of one PIVOT, to find its columns before it selects.
        statements = database.extract_statements(_without_explain(query))
        selects = any(statement.type == duckdb.StatementType.SELECT for statement in statements)
        if not selects or _has_second_statement(query):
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
    statement = _without_explain(query)
    try:
        # A named cursor takes one query and nothing else, so no COMMIT can end the transaction.
        with driver.cursor(name="answer") as cursor:
            cursor.execute(statement)
            if statement == query:
                yield cursor
            else:  # no named cursor takes EXPLAIN, but this one has shown that it explains a query
                yield driver.execute(query, binary=True)
    except faults_of_the_query as error:
        raise QueryError(_postgres_message(error, statement)) from error


def _postgres_message(error: Any, statement: str) -> str:
    import psycopg

    if _WRITES.match(statement) or _has_second_statement(statement):
        return _READ_ONLY
    sentences = [f"The query failed: {error.diag.message_primary or error}."]
    if error.diag.message_hint:
        sentences.append(error.diag.message_hint)
    if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
        sentences.append(_READ_ONLY)
    return " ".join(sentences)
