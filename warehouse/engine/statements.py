"""Statements that are written differently for each engine."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

if TYPE_CHECKING:
    import pandas as pd


def is_postgres(connection: sa.Connection) -> bool:
    return connection.dialect.name == "postgresql"


def table_names(connection: sa.Connection) -> set[str]:
    if is_postgres(connection):
        query = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    else:
        query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    return set(connection.exec_driver_sql(query).scalars())


def take_turn(connection: sa.Connection, activity: str) -> None:
    """Wait until no other transaction is doing this. On DuckDB the file's lock has seen to that."""
    if is_postgres(connection):
        connection.execute(
            sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"chokka {activity}")))
        )


def make_repeatable(connection: sa.Connection) -> None:
    """Add up on one thread, as parallel sums of doubles differ in their last bits."""
    setting = (
        "LOCAL max_parallel_workers_per_gather = 0" if is_postgres(connection) else "threads = 1"
    )
    connection.exec_driver_sql(f"SET {setting}")


def use_every_core(connection: sa.Connection) -> None:
    """Undo `make_repeatable` on DuckDB. A server's cores are shared, so there it stands."""
    if not is_postgres(connection):
        connection.exec_driver_sql("RESET threads")


def fetch(connection: sa.Connection, query: sa.Executable) -> pd.DataFrame:
    """A query's rows, in the same types on both engines: an integer with gaps becomes a float."""
    import pandas as pd

    result: Any = connection.execute(query)
    if not is_postgres(connection):
        frame = result.cursor.df()
    else:
        oids = [column.type_code for column in result.cursor.description]
        frame = pd.DataFrame.from_records(result.cursor.fetchall(), columns=list(result.keys()))
        for name, oid in zip(frame.columns, oids, strict=True):
            if oid in _PANDAS_TYPES:
                frame[name] = frame[name].astype(_PANDAS_TYPES[oid])
    result.close()
    for name, dtype in frame.dtypes.items():
        if dtype.kind in "iu":
            frame[name] = frame[name].astype("float64" if frame[name].hasnans else "int64")
    return frame


# By PostgreSQL's type number: the three integers, the floats and numeric, date and timestamp.
_PANDAS_TYPES = {
    **dict.fromkeys((20, 21, 23), "Int64"),
    **dict.fromkeys((700, 701, 1700), "float64"),
    **dict.fromkeys((1082, 1114), "datetime64[us]"),
}
