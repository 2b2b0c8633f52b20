"""The scratch database: a DuckDB in memory, where bulk work is done for either engine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import sqlalchemy as sa

from warehouse.engine.folders import scratch_folder
from warehouse.engine.quoting import text_literal

if TYPE_CHECKING:
    import pandas as pd

Duck = duckdb.DuckDBPyConnection

# DuckDB's memory limits while a load is planned and while it is stored. Joins overrun their limit,
# where writing keeps within it.
LOAD_MEMORY = "800MB"
STORE_MEMORY = "1050MB"

_NO_EXTENSIONS = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_IN_MEMORY = sa.create_engine(
    "duckdb:///:memory:", poolclass=sa.NullPool, connect_args={"config": _NO_EXTENSIONS}
)


def _has_table(connection: sa.Connection, table_name: str, *_: Any, **__: Any) -> bool:
    query = f"""
        SELECT count(*) FROM duckdb_tables()
        WHERE database_name = current_database() AND table_name = {text_literal(table_name)}
    """
    return bool(connection.exec_driver_sql(query).scalar())


def _has_tables(connection: sa.Connection, table_names: list[str], *_: Any, **__: Any) -> Any:
    return [((None, name), _has_table(connection, name)) for name in table_names]


# For speed: Alembic asks these of a new warehouse. The dialect's own answers bind parameters, for
# which DuckDB imports pandas.
vars(_IN_MEMORY.dialect).update(has_table=_has_table, has_multi_table=_has_tables)


def duck(connection: sa.Connection) -> Duck:
    """DuckDB's own connection, beneath SQLAlchemy's `connection`."""
    driver: Any = connection.connection.driver_connection
    return driver


def expose(database: Duck, name: str, frame: pd.DataFrame) -> None:
    """Let SQL in the `database` read a `frame` by this `name`."""
    # A copy, as DuckDB misplaces the gaps in a slice such as frame[::2].
    database.register(name, frame.copy())


@contextmanager
def scratch() -> Iterator[sa.Connection]:
    """An empty DuckDB in memory, which spills to a temporary folder."""
    with scratch_folder() as folder, _IN_MEMORY.connect() as connection:
        database = duck(connection)
        database.execute(f"SET temp_directory = {text_literal(Path(folder, 'spill'))}")
        database.execute("SET enable_progress_bar = false")
        yield connection


def scratch_file(connection: sa.Connection, name: str) -> Path:
    """A path for a file of this `name`, which is removed along with the scratch `connection`."""
    [(spill,)] = duck(connection).execute("SELECT current_setting('temp_directory')").fetchall()
    return Path(spill).with_name(name)
