"""Bulk work on a warehouse of either engine, planned in a scratch DuckDB.

A DuckDB warehouse is attached to the scratch database, so nothing is copied. PostgreSQL's rows come
and go by COPY, through a temporary CSV file.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.scratch import Duck, duck, expose, scratch_file
from warehouse.engine.statements import execute_without_pandas, is_postgres

if TYPE_CHECKING:
    import pandas as pd

# How DuckDB is to read the CSV that PostgreSQL writes, in which "" is empty text and not NULL.
_POSTGRES_CSV = r"""
    FORMAT csv, AUTO_DETECT false, HEADER false, QUOTE '"', ESCAPE '"', NEW_LINE '\n',
    ALLOW_QUOTED_NULLS false, MAX_LINE_SIZE 8000000
"""
_BLOCK_BYTES = 1024 * 1024


@dataclass(frozen=True)
class Workspace:
    """A `scratch` database and a transaction on the `warehouse`. For a file the two are one."""

    scratch: sa.Connection
    warehouse: sa.Connection

    @property
    def duck(self) -> Duck:
        """The scratch database, for SQL as text."""
        return duck(self.scratch)

    def execute(self, statement: sa.Select[Any] | sa.Insert) -> sa.CursorResult[Any]:
        """Run a small `statement` on the warehouse."""
        return execute_without_pandas(self.warehouse, statement)

    def pull(self, name: str, table: sa.Table, where: str = "true", needed: str = "true") -> None:
        """Make a warehouse table's rows readable in the scratch database.

        Args:
            name: What to call them there.
            table: The warehouse's table.
            where: SQL that picks the rows.
            needed: SQL that only spares copying. Rows that fail it may be there too.
        """
        query = f"SELECT {column_list(table.c.keys())} FROM {table.name} WHERE ({where})"
        if not is_postgres(self.warehouse):
            self.duck.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {query}")
            return

        columns = ", ".join(f'"{column.name}" {self._duckdb_type(column)}' for column in table.c)
        self.duck.execute(f"CREATE OR REPLACE TEMP TABLE {name} ({columns})")
        path = scratch_file(self.scratch, "pulled.csv")
        copy_out = f"COPY ({query} AND {needed}) TO STDOUT (FORMAT csv)"
        with path.open("wb") as file, self._postgres_copy(copy_out) as copy:
            file.writelines(copy)
        if path.stat().st_size:
            self.duck.execute(f"COPY {name} FROM {text_literal(path)} ({_POSTGRES_CSV})")

    def push(self, table: str, columns: Sequence[str], query: str) -> None:
        """Add the rows of a scratch `query` to these `columns` of a warehouse `table`."""
        target = f"{table} ({column_list(columns)})"
        if not is_postgres(self.warehouse):
            self.duck.execute(f"INSERT INTO {target} {query}")
            return

        path = scratch_file(self.scratch, "pushed.csv")
        self.duck.execute(f"COPY ({query}) TO {text_literal(path)} (FORMAT csv, HEADER false)")
        copy_in = f"COPY {target} FROM STDIN (FORMAT csv)"
        with path.open("rb") as file, self._postgres_copy(copy_in) as copy:
            while block := file.read(_BLOCK_BYTES):
                copy.write(block)

    def push_frame(self, table: sa.Table, frame: pd.DataFrame) -> None:
        """Add the rows of a `frame` to the columns of the same names in a warehouse `table`."""
        if len(frame) == 0:
            return
        names = list(frame.columns)
        casts = [f'CAST("{name}" AS {self._duckdb_type(table.c[name])})' for name in names]
        expose(self.duck, "pushed_frame", frame)
        self.push(table.name, names, f"SELECT {', '.join(casts)} FROM pushed_frame")
        self.duck.unregister("pushed_frame")

    def retire(self, table: sa.Table, row_ids: str, version: int) -> None:
        """Mark rows as no longer current.

        Args:
            table: The stored table that holds them.
            row_ids: A scratch query that gives their ids.
            version: The first data version that is without them.
        """
        run = self.warehouse.exec_driver_sql
        if is_postgres(self.warehouse):
            run("CREATE TEMP TABLE IF NOT EXISTS retiring (row_id bigint)")
            run("TRUNCATE retiring")
            self.push("retiring", ["row_id"], row_ids)
            run("ANALYZE retiring")
            row_ids = "SELECT row_id FROM retiring"
        run(f"""
            UPDATE {table.name}
            SET retired_in = {version}
            WHERE retired_in IS NULL
              AND row_id IN ({row_ids})
        """)

    def _duckdb_type(self, column: sa.Column[Any]) -> str:
        return column.type.compile(self.scratch.dialect)

    def _postgres_copy(self, statement: str) -> Any:
        driver: Any = self.warehouse.connection.driver_connection
        return driver.cursor().copy(statement)
