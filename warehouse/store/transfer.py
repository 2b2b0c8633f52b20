"""Copies a whole warehouse, history included, between any two engines."""

from __future__ import annotations

from contextlib import suppress

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.scratch import LOAD_MEMORY, scratch_file
from warehouse.engine.statements import take_turn
from warehouse.engine.workspace import Workspace
from warehouse.errors import NotFoundError, WarehouseError
from warehouse.progress import Progress, silent
from warehouse.schema import metadata
from warehouse.store.database import Database


def copy_warehouse(
    source: Database, target: Database, progress: Progress = silent
) -> dict[str, int]:
    """The rows copied, by table. The target gets everything or, if any checksum differs, nothing."""
    with suppress(NotFoundError), target.reading() as connection:
        _require_empty(target, connection)
    tables = metadata.sorted_tables
    with source.workspace(None) as origin:
        target.create()
        with target.workspace("load") as copy:
            take_turn(copy.warehouse, "run")
            _require_empty(target, copy.warehouse)
            counts = {}
            for workspace in (origin, copy):
                workspace.duck.execute(f"SET memory_limit = '{LOAD_MEMORY}'")
            parcel = text_literal(scratch_file(origin.scratch, "table.parquet"))
            for number, table in enumerate(tables):
                progress(f"Copying {table.name}", number / len(tables))
                expected = _checksum(origin, table)
                counts[table.name] = expected[0]
                if not expected[0]:
                    continue
                origin.duck.execute(f"COPY every_row TO {parcel} (FORMAT parquet)")
                copy.push(table.name, table.c.keys(), f"FROM read_parquet({parcel})")
                if _checksum(copy, table) != expected:
                    raise WarehouseError(
                        f"The copy of {table.name} differs from the original, so {target.label} was left "
                        "empty. Run `chokka check` on the original, and try again."
                    )
    return counts


def _checksum(workspace: Workspace, table: sa.Table) -> tuple[int, int]:
    """The count of a table's rows and a sum of their hashes, as read back from its own engine."""
    workspace.pull("every_row", table)
    return workspace.duck.execute(
        f"SELECT count(*), sum(hash({column_list(table.c.keys())})) FROM every_row"
    ).fetchall()[0]


def _require_empty(target: Database, connection: sa.Connection) -> None:
    if any(
        connection.execute(sa.select(table).limit(1)).first() for table in metadata.sorted_tables
    ):
        raise WarehouseError(
            f"{target.label} already holds data, and was left as it is. Copy to a new file or an empty database."
        )
