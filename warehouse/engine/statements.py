"""Statements that are written or run differently on each engine."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.waiting import SERVER_WAIT_SECONDS, Wait

if TYPE_CHECKING:
    import pandas as pd

# DuckDB joins by position, twice as fast as by hash, on whole numbers that span no more than this.
JOIN_SPAN = 1_000_000

# By PostgreSQL's number for each of its types.
_PANDAS_TYPES = {
    20: "Int64",  # bigint
    21: "Int64",  # smallint
    23: "Int64",  # integer
    700: "float64",  # real
    701: "float64",  # double precision
    1700: "float64",  # numeric
    1082: "datetime64[us]",  # date
    1114: "datetime64[us]",  # timestamp
}

_TURN_HOLDER = sa.text("""
    SELECT 'user ' || session.usename || ' (server process ' || session.pid || ')'
    FROM pg_locks AS held
    JOIN pg_stat_activity AS session USING (pid)
    WHERE held.locktype = 'advisory'
      AND held.granted
      AND session.datname = current_database()
      AND CAST(held.objid AS bigint) = CAST(hashtext(:name) AS bigint) & 4294967295
""")


def is_postgres(connection: sa.Connection) -> bool:
    """Whether a `connection` is to PostgreSQL rather than to DuckDB."""
    return connection.dialect.name == "postgresql"


def table_names(connection: sa.Connection) -> set[str]:
    """The names of the tables, but not the views, that a `connection` sees."""
    if is_postgres(connection):
        query = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    else:
        query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    return set(connection.exec_driver_sql(query).scalars())


def warehouse_elsewhere(connection: sa.Connection) -> str | None:
    """How to reach a warehouse in another schema of a `connection`'s database, if there is one."""
    if not is_postgres(connection):
        return None
    found = connection.exec_driver_sql("""
        SELECT schemaname, has_schema_privilege(schemaname, 'USAGE')
        FROM pg_tables
        WHERE tablename = 'data_versions' AND schemaname IS DISTINCT FROM current_schema()
        ORDER BY schemaname
    """).first()
    if found is None:
        return None
    schema, may_use = found
    remedy = f"end the address with ?options=-csearch_path={schema}"
    if not may_use:
        remedy = f"ask its owner for the grants in docs/teams.md on that schema, and {remedy}"
    return f'The database has a warehouse in the schema "{schema}". To use that one, {remedy}'


def take_turn(connection: sa.Connection, activity: str, patient: bool = False) -> None:
    """Wait until no other `connection` is doing this `activity`, and hold it until the commit.

    On DuckDB the file's lock has seen to that. Unless `patient`, the wait has a limit.
    """
    if not is_postgres(connection):
        return
    name = f"chokka {activity}"
    wait = Wait(SERVER_WAIT_SECONDS, patient)
    while not connection.scalar(
        sa.select(sa.func.pg_try_advisory_xact_lock(sa.func.hashtext(name)))
    ):
        connection.exec_driver_sql("SELECT pg_stat_clear_snapshot()")
        holder = connection.scalar(_TURN_HOLDER, {"name": name}) or "another session"
        wait.pause(f"The warehouse is locked by {holder}, for another {activity}", "Let it finish")


def may_add_rows(connection: sa.Connection, tables: Iterable[sa.Table]) -> bool:
    """Whether a `connection` that was opened to write may add rows to all of these `tables`."""
    if not is_postgres(connection):
        return True
    tests = [sa.func.has_table_privilege(table.name, "INSERT") for table in tables]
    tests_pass = sa.and_(sa.func.current_setting("transaction_read_only") == "off", *tests)
    return bool(connection.scalar(sa.select(tests_pass)))


def make_repeatable(connection: sa.Connection) -> None:
    """Have a `connection` add up on one thread, as parallel sums differ in their last bits."""
    if is_postgres(connection):
        connection.exec_driver_sql("SET LOCAL max_parallel_workers_per_gather = 0")
    else:
        connection.exec_driver_sql("SET threads = 1")


def as_sql(connection: sa.Connection, statement: sa.ClauseElement) -> str:
    """A `statement` as text for this `connection`, with its values quoted into it."""
    return str(statement.compile(connection, compile_kwargs={"literal_binds": True}))


def execute_without_pandas(
    connection: sa.Connection, statement: sa.Select[Any] | sa.Insert
) -> sa.CursorResult[Any]:
    """Run a `statement` on a `connection`, for a command that has no other use for pandas.

    DuckDB imports pandas as soon as a parameter is bound, which takes longer than the whole of a
    small load or of `chokka runs`. So there the values are quoted into the SQL.
    """
    if is_postgres(connection):
        return connection.execute(statement)
    return connection.exec_driver_sql(as_sql(connection, statement))


def joined_in_spans(
    connection: sa.Connection, join: sa.Select[Any], key: sa.Column[int], stored_key: sa.Column[int]
) -> sa.Subquery:
    """The rows of a large join, which DuckDB is given one JOIN_SPAN of its key at a time.

    Args:
        connection: Where the join will run.
        join: The query.
        key: The column that it joins on, whose values are numbered upwards from 1.
        stored_key: The same column in the stored table, where its greatest value is quick to find.
    """
    if is_postgres(connection):
        return join.subquery()
    greatest = connection.scalar(sa.select(sa.func.max(stored_key))) or 0
    spans = []
    for first in range(0, greatest + 1, JOIN_SPAN):
        last = first + JOIN_SPAN - 1
        spans.append(join.where(key.between(first, last)))
    return sa.union_all(*spans).subquery()


def fetch(connection: sa.Connection, query: sa.Executable) -> pd.DataFrame:
    """The rows of a `query`, in the same types whichever engine the `connection` is to.

    A column of integers that has gaps becomes one of floats.
    """
    result: Any = connection.execute(query)
    frame = _postgres_frame(result) if is_postgres(connection) else result.cursor.df()
    result.close()
    for name, dtype in frame.dtypes.items():
        if dtype.kind in "iu":
            column = frame[name]
            frame[name] = column.astype("float64" if column.hasnans else "int64")
    return frame


def _postgres_frame(result: Any) -> pd.DataFrame:
    import pandas as pd

    type_numbers = [column.type_code for column in result.cursor.description]
    frame = pd.DataFrame.from_records(result.cursor.fetchall(), columns=list(result.keys()))
    for name, number in zip(frame.columns, type_numbers, strict=True):
        if number in _PANDAS_TYPES:
            frame[name] = frame[name].astype(_PANDAS_TYPES[number])
    return frame
