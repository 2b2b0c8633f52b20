"""Copies a whole warehouse, history included, between any two engines."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.scratch import LOAD_MEMORY, scratch_file
from warehouse.engine.statements import take_turn
from warehouse.engine.workspace import Workspace
from warehouse.errors import NotFoundError, WarehouseError
from warehouse.progress import Progress, silent
from warehouse.schema import metadata
from warehouse.store.database import Database


@dataclass(frozen=True)
class _Checksum:
    rows: int
    sum_of_hashes: int | None


def copy_warehouse(
    source: Database, target: Database, progress: Progress = silent
) -> dict[str, int]:
    """Copy everything or, if any checksum differs, nothing. Returns the rows copied, by table.

    Args:
        source: The warehouse to copy.
        target: An empty warehouse, or a place where one can be created.
        progress: Told of each table.
    """
    # Look before opening the source, or a copy on to itself would wait for its own lock.
    with suppress(NotFoundError), target.reading() as connection:
        _require_empty(target, connection)

    tables = metadata.sorted_tables
    counts = {}
    with source.workspace(None) as original:
        target.create()
        with target.workspace("load") as copy:
            take_turn(copy.warehouse, "run")
            _require_empty(target, copy.warehouse)
            for workspace in (original, copy):
                workspace.duck.execute(f"SET memory_limit = '{LOAD_MEMORY}'")
            for number, table in enumerate(tables):
                progress(f"Copying {table.name}", number / len(tables))
                counts[table.name] = _copy_table(table, original, copy, target.label)
        source.stored.append(f"the whole copy in {target.label}")
    return counts


def _copy_table(table: sa.Table, original: Workspace, copy: Workspace, copy_label: str) -> int:
    """Copy one table through a Parquet file, read it back, and return its number of rows."""
    original.pull("original_rows", table)
    expected = _checksum(original, "original_rows", table)
    if expected.rows == 0:
        return 0

    file = text_literal(scratch_file(original.scratch, "table.parquet"))
    original.duck.execute(f"COPY original_rows TO {file} (FORMAT parquet)")
    copy.push(table.name, table.c.keys(), f"FROM read_parquet({file})")

    copy.pull("copied_rows", table)
    if _checksum(copy, "copied_rows", table) != expected:
        raise WarehouseError(
            f"The copy of {table.name} differs from the original, so {copy_label} was left empty. "
            "Run `chokka check` on the original, and try again."
        )
    return expected.rows


def _checksum(workspace: Workspace, relation: str, table: sa.Table) -> _Checksum:
    """Of a scratch relation that has the table's columns, whatever the order of its rows."""
    query = f"SELECT count(*), sum(hash({column_list(table.c.keys())})) FROM {relation}"
    [(rows, sum_of_hashes)] = workspace.duck.execute(query).fetchall()
    return _Checksum(rows, sum_of_hashes)


def _require_empty(target: Database, connection: sa.Connection) -> None:
    for table in metadata.sorted_tables:
        if connection.execute(sa.select(table).limit(1)).first():
            raise WarehouseError(
                f"{target.label} already holds data, and was left as it is. "
                "Copy to a new file or an empty database."
            )
