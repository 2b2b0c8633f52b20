"""DataFrames and Parquet files, whose typed columns become text, to be checked like any other."""

from __future__ import annotations

import json
import re
import shutil
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck, expose
from warehouse.errors import DataError
from warehouse.loading.formats.archives import check_ratio
from warehouse.loading.formats.grid import TAIL_ROWS, Grid, cell_column, clock_text, no_rows
from warehouse.loading.formats.header_row import are_years, clean_headers

if TYPE_CHECKING:
    import pandas as pd

_ORDINARY_NUMBER = re.compile(r"u?int\d+|float(32|64)|bool(ean)?", re.IGNORECASE)
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_ZONED_TIME = "TIMESTAMP WITH TIME ZONE"
_LEAST_ROW_BYTES = 4  # that a row of a table takes as text
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_frame(database: Duck, frame: pd.DataFrame, name: str, view: str) -> Grid:
    """The grid of a frame called `name`, which is shown to the database under the name `view`."""
    has_row_names = frame.index.name is None and frame.index.inferred_type == "string"
    if has_row_names and are_years([str(header) for header in frame.columns]):
        frame = frame.rename_axis("row")  # a cross-table, whose rows are told apart by their names
    frame = plain_frame(frame, name)
    if frame.empty:
        raise no_rows(name)
    levels = [header if isinstance(header, tuple) else (header,) for header in frame.columns]
    headers = [" ".join(map(str, parts)) for parts in levels]
    columns = [cell_column(place) for place in range(len(headers))]
    expose(database, view, frame.set_axis(columns, axis=1))
    return _read_table(database, view, name, headers)


def read_parquet(database: Duck, path: Path, name: str, spare: Path) -> Grid:
    """The grid of the Parquet file at `path`, called `name`, read from a copy made at `spare`."""
    shutil.copyfile(path, spare)  # DuckDB would take * or [ in the file's own name as a pattern
    try:
        table = _parquet_table(database, spare)
        [(rows,)] = database.execute(f"SELECT count(*) FROM {table}").fetchall()
        check_ratio(name, spare.stat().st_size, rows * _LEAST_ROW_BYTES)
        return _read_table(database, table, name)
    except duckdb.Error:
        raise DataError(f"{name} is a damaged Parquet file. Export it again.") from None


def _parquet_table(database: Duck, path: Path) -> str:
    """SQL for a Parquet file. pandas writes a duration as a bare count, with its unit aside."""
    table = f"read_parquet({text_literal(path)})"
    described = database.execute(f"""
        SELECT value FROM parquet_kv_metadata({text_literal(path)}) WHERE key = 'pandas'
    """).fetchall()
    try:
        columns = json.loads(described[0][0])["columns"] if described else []
        types = {column["field_name"]: column["numpy_type"] for column in columns}
    except (ValueError, KeyError, TypeError):
        return table

    durations = []
    for column, sql_type, *_ in database.execute(f"DESCRIBE FROM {table}").fetchall():
        unit = re.match(r"(?:timedelta64|duration)\[([mun]?s)\]", str(types.get(column)))
        if unit and sql_type == "BIGINT":
            cell = _quoted(column)
            durations.append(f"to_seconds({cell} / {_PER_SECOND[unit[1]]}) AS {cell}")
    return f"(SELECT * REPLACE ({', '.join(durations)}) FROM {table})" if durations else table


def plain_frame(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The frame called `name`, with its named indexes as columns, and all but numbers as text."""
    levels = [level for level in frame.index.names if level and level not in frame]
    if levels:
        frame = frame.reset_index(levels)
    frame = frame.reset_index(drop=True)
    for place, dtype in enumerate(frame.dtypes):
        if not _ORDINARY_NUMBER.fullmatch(str(dtype)):
            frame.isetitem(place, _as_text(frame.iloc[:, place], name))
    return frame


def _as_text(column: pd.Series, name: str) -> pd.Series:
    first = column.first_valid_index()
    if first is not None and isinstance(column[first], timedelta):
        column = column.astype(object).map(_duration_text, na_action="ignore")
    try:
        text = column.astype("str")
    except UnicodeError:
        text = column.map(_decoded).astype(object)
    for cell in text.dropna().unique():
        if _NOT_TEXT.search(str(cell)):
            row = text.eq(cell).idxmax() + 1
            raise DataError(
                f'{name}, row {row}, column "{column.name}": {cell!a} is not valid text. '
                "Read its source again with the right encoding."
            )
    return text


def _duration_text(cell: object) -> object:
    return clock_text(cell.total_seconds()) if isinstance(cell, timedelta) else cell


def _decoded(cell: object) -> object:
    return cell.decode(errors="surrogateescape") if isinstance(cell, bytes) else cell


def _read_table(database: Duck, table: str, name: str, headers: list[str] | None = None) -> Grid:
    described = database.execute(f"DESCRIBE FROM {table}").fetchall()
    types = {column: sql_type for column, sql_type, *_ in described}
    [(rows,)] = database.execute(f"SELECT count(*) FROM {table}").fetchall()
    if not rows:
        raise no_rows(name)

    cells = []
    notes = []
    for place, (column, sql_type) in enumerate(types.items()):
        cells.append(f"nullif({_text_sql(column, sql_type)}, '') AS {cell_column(place)}")
        if sql_type == _ZONED_TIME:
            notes.append(
                f'{name}: "{column}" was read in UTC. '
                "For local dates and times, save it without a time zone."
            )
    relation = f"(SELECT {', '.join(cells)} FROM {table})"

    last_rows = database.execute(f"FROM {relation} OFFSET {max(0, rows - TAIL_ROWS)}").fetchall()
    return Grid(
        name,
        headers=clean_headers(name, headers or list(types)) or [""],
        relation=relation,
        lines=lambda count: range(1, count + 1),
        tail=[[cell or "" for cell in row] for row in last_rows],
        points="typed",
        line_noun="row",
        notes=notes,
    )


def _quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def _text_sql(column: str, sql_type: str) -> str:
    cell = _quoted(column)
    if sql_type == "INTERVAL":
        return f"to_seconds(round(epoch({cell})))::VARCHAR"  # 26:30:00, and not 1 day 02:30:00
    if sql_type in ("FLOAT", "DOUBLE"):
        # A code such as vessel 7 is a float once its column has a gap, and must not become "7.0".
        return f"""
            CASE WHEN {cell} = trunc({cell}) AND abs({cell}) < 1e15 THEN {cell}::BIGINT::VARCHAR
                 ELSE {cell}::VARCHAR
            END
        """
    if sql_type == _ZONED_TIME:
        # A plain cast uses this machine's zone, so the same file would give other dates elsewhere.
        return f"make_timestamp(epoch_us({cell}))::VARCHAR"
    return f"{cell}::VARCHAR"
