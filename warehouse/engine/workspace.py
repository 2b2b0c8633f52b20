"""Bulk work on a warehouse of either engine, planned in a scratch DuckDB.

A DuckDB warehouse is attached to the scratch database, so nothing is copied. PostgreSQL's rows come and go
by COPY.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.scratch import Duck, duck, expose, scratch_file
from warehouse.engine.statements import is_postgres

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Workspace:
    scratch: sa.Connection
    warehouse: sa.Connection

    @property
    def duck(self) -> Duck:
        return duck(self.scratch)

    def execute(self, statement: sa.Select[Any] | sa.Insert) -> sa.CursorResult[Any]:
        """On DuckDB the values are quoted into the SQL, as binding one would make a load wait for pandas to import."""
        if is_postgres(self.warehouse):
            return self.warehouse.execute(statement)
        text = statement.compile(self.warehouse, compile_kwargs={"literal_binds": True})
        return self.warehouse.exec_driver_sql(str(text))

    def pull(self, name: str, table: sa.Table, where: str = "true", needed: str = "true") -> None:
        """Make a table's rows readable in the scratch database as `name`.

        `needed` only spares copying: rows that fail it may be there too.
        """
        query = f"SELECT {column_list(table.c.keys())} FROM {table.name} WHERE ({where})"
        if not is_postgres(self.warehouse):
            self.duck.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {query}")
            return
        types = {column.name: column.type.compile(self.scratch.dialect) for column in table.c}
        columns = ", ".join(f'"{column}" {kind}' for column, kind in types.items())
        self.duck.execute(f"CREATE OR REPLACE TEMP TABLE {name} ({columns})")
        path = scratch_file(self.scratch, "pulled.csv")
        with (
            path.open("wb") as file,
            self._copy(f"COPY ({query} AND {needed}) TO STDOUT (FORMAT csv)") as copy,
        ):
            file.writelines(copy)
        if path.stat().st_size:
            self.duck.execute(
                f"COPY {name} FROM {text_literal(path)} (FORMAT csv, AUTO_DETECT false, HEADER false, "
                "QUOTE '\"', ESCAPE '\"', NEW_LINE '\\n', ALLOW_QUOTED_NULLS false, MAX_LINE_SIZE 8000000)"
            )

    def push(self, table: str, columns: Sequence[str], query: str) -> None:
        """Add the rows of a scratch query to a warehouse table."""
        target = f"{table} ({column_list(columns)})"
        if not is_postgres(self.warehouse):
            self.duck.execute(f"INSERT INTO {target} {query}")
            return
        path = scratch_file(self.scratch, "pushed.csv")
        self.duck.execute(f"COPY ({query}) TO {text_literal(path)} (FORMAT csv, HEADER false)")
        with path.open("rb") as file, self._copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
            while block := file.read(1 << 20):
                copy.write(block)

    def push_frame(self, table: sa.Table, frame: pd.DataFrame) -> None:
        if len(frame):
            expose(self.duck, "pushed_frame", frame)
            casts = (
                f'CAST("{c}" AS {table.c[c].type.compile(self.scratch.dialect)})'
                for c in frame.columns
            )
            self.push(
                table.name, list(frame.columns), f"SELECT {', '.join(casts)} FROM pushed_frame"
            )
            self.duck.unregister("pushed_frame")

    def retire(self, table: sa.Table, row_ids: str, version: int) -> None:
        """End the currency of the rows whose ids a scratch query gives."""
        if is_postgres(self.warehouse):
            self.warehouse.exec_driver_sql(
                "CREATE TEMP TABLE IF NOT EXISTS retiring (row_id bigint)"
            )
            self.warehouse.exec_driver_sql("TRUNCATE retiring")
            self.push("retiring", ["row_id"], row_ids)
            self.warehouse.exec_driver_sql("ANALYZE retiring")
            row_ids = "SELECT row_id FROM retiring"
        self.warehouse.exec_driver_sql(
            f"UPDATE {table.name} SET retired_in = {version} WHERE retired_in IS NULL AND row_id IN ({row_ids})"
        )

    def _copy(self, statement: str) -> Any:
        driver: Any = self.warehouse.connection.driver_connection
        return driver.cursor().copy(statement)
