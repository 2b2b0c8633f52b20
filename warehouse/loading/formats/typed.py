"""DataFrames and Parquet files, whose typed columns become text so that they are checked like any other."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from warehouse.engine.scratch import Duck
from warehouse.errors import DataError
from warehouse.loading.formats.grid import Grid, clean_headers, no_rows

if TYPE_CHECKING:
    import pandas as pd

_READ_AS_NUMBERS = re.compile(r"u?int\d+|float(32|64)|bool(ean)?", re.IGNORECASE)
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def plain_frame(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Named indexes become columns, and whatever is not an ordinary number becomes text."""
    levels = [level for level in frame.index.names if level and level not in frame]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    for place, dtype in enumerate(frame.dtypes):
        if not _READ_AS_NUMBERS.fullmatch(str(dtype)):
            frame.isetitem(place, _as_text(frame.iloc[:, place], name))
    return frame


def _as_text(column: pd.Series, name: str) -> pd.Series:
    try:
        text = column.astype("str")
    except UnicodeError:
        text = column.map(
            lambda cell: cell.decode(errors="surrogateescape") if isinstance(cell, bytes) else cell
        )
        text = text.astype(object)
    if broken := next(
        (cell for cell in text.dropna().unique() if _NOT_TEXT.search(str(cell))), None
    ):
        raise DataError(
            f'{name}, row {text.eq(broken).idxmax() + 1}, column "{column.name}": {broken!a} is not valid text. '
            "Read its source again with the right encoding."
        )
    return text


def read_typed(database: Duck, name: str, table: str, headers: list[str] | None = None) -> Grid:
    columns = [row[:2] for row in database.execute(f"DESCRIBE FROM {table}").fetchall()]
    cells, notes = [], []
    for place, (column, kind) in enumerate(columns):
        cell = '"' + column.replace('"', '""') + '"'
        if kind in ("FLOAT", "DOUBLE"):
            # A code such as vessel 7 is a float once its column has a gap, and must not become "7.0".
            whole = f"{cell} = trunc({cell}) AND abs({cell}) < 1e15"
            cell = f"CASE WHEN {whole} THEN {cell}::BIGINT::VARCHAR ELSE {cell}::VARCHAR END"
        elif kind == "TIMESTAMP WITH TIME ZONE":
            # As text, it would be in this machine's zone, and the same file would give other dates elsewhere.
            cell = f"make_timestamp(epoch_us({cell}))"
            notes.append(
                f'{name}: "{column}" was read in UTC. For local dates and times, save it without a time zone.'
            )
        cells.append(f"nullif(({cell})::VARCHAR, '') AS c{place}")
    relation = f"(SELECT {', '.join(cells)} FROM {table})"
    [(rows,)] = database.execute(f"SELECT count(*) FROM {table}").fetchall()
    if not rows:
        raise no_rows(name)
    last = database.execute(f"FROM {relation} OFFSET {max(0, rows - 10)}").fetchall()
    return Grid(
        name,
        clean_headers(name, headers or [column for column, _ in columns]) or [""],
        relation,
        lambda count: range(1, count + 1),
        [[cell or "" for cell in row] for row in last],
        points="typed",
        place="row",
        notes=notes,
    )
