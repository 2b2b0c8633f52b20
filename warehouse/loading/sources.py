"""Opens whatever is to be loaded, by what it holds rather than by what it is called."""

from __future__ import annotations

import hashlib
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias
from uuid import uuid4

import duckdb
import sqlalchemy as sa

from warehouse.engines import Duck, duck, scratch_file, text_literal
from warehouse.errors import DataError, NotFoundError
from warehouse.loading.delimited import TextFile, read_text
from warehouse.loading.grid import Grid, Recognise, clean_headers, no_rows
from warehouse.loading.request import LoadOptions
from warehouse.loading.workbooks import read_workbook

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def source_name(source: Source) -> str:
    name = Path(source).name if is_path(source) else source.attrs.get("name", "DataFrame")  # type: ignore[union-attr]
    return name.encode(errors="replace").decode()


def fingerprint(source: Source) -> str:
    """SHA-256 of a file's bytes, or of a frame's headers and values."""
    if isinstance(source, str | os.PathLike):
        with readable(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    import pandas as pd

    rows = pd.util.hash_pandas_object(_plain_frame(source), index=False).to_numpy()
    return hashlib.sha256(repr(list(source.columns)).encode() + rows.tobytes()).hexdigest()


def readable(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        raise NotFoundError(f"There is no file {source}. Check the name and the folder.")
    if not path.is_file():
        raise DataError(f"{source} is a folder or a pipe, not a file. Name the files to load.")
    if not os.access(path, os.R_OK):
        raise DataError(f"{source} cannot be read: permission is denied.")
    return path.absolute()


def open_grid(
    scratch: sa.Connection, source: Source, options: LoadOptions, recognise: Recognise, careful: bool
) -> Grid:
    name, own = source_name(source), f"source_{uuid4().hex}"
    if not isinstance(source, str | os.PathLike):
        frame = _plain_frame(source)
        if frame.empty:
            raise no_rows(name)
        duck(scratch).register(own, frame.set_axis([f"c{n}" for n in range(frame.shape[1])], axis=1))
        return _typed(duck(scratch), name, own, [str(header) for header in frame.columns])
    path, spare = readable(source), scratch_file(scratch, own)
    with path.open("rb") as file:
        start = file.read(4)
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return read_workbook(path, name, options.sheet, recognise, spare)
    if start == b"PAR1":
        shutil.copyfile(path, spare)  # DuckDB would take * or [ in the name as a pattern
        try:
            return _typed(duck(scratch), name, f"read_parquet({text_literal(spare)})")
        except duckdb.Error:
            raise DataError(f"{name} is a damaged Parquet file. Export it again.") from None
    return read_text(TextFile(path, name, start[:2] == b"\x1f\x8b"), options.encoding, recognise, spare, careful)


def _plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Named indexes become columns, and whatever is not a number becomes text."""
    frame = frame.reset_index(drop=not any(name and name not in frame for name in frame.index.names))
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "iufb":
            frame.isetitem(place, frame.iloc[:, place].astype("str"))
    return frame


def _typed(database: Duck, name: str, table: str, headers: list[str] | None = None) -> Grid:
    columns = [row[:2] for row in database.execute(f"DESCRIBE FROM {table}").fetchall()]
    cells = []
    for place, (column, kind) in enumerate(columns):
        cell = '"' + column.replace('"', '""') + '"'
        if kind in ("FLOAT", "DOUBLE"):
            # A code such as vessel 7 is a float once its column has a gap, and must not become "7.0".
            whole = f"{cell} = trunc({cell}) AND abs({cell}) < 1e15"
            cell = f"CASE WHEN {whole} THEN {cell}::BIGINT::VARCHAR ELSE {cell}::VARCHAR END"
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
    )
