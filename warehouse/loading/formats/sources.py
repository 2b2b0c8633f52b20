"""Opens whatever is to be loaded, by what it holds rather than by what it is called."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from uuid import uuid4

import duckdb
import sqlalchemy as sa

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import duck, expose, scratch_file
from warehouse.errors import DataError, NotFoundError, UsageError
from warehouse.loading.formats.delimited import TextFile, read_text
from warehouse.loading.formats.grid import Grid, Recognise, no_rows
from warehouse.loading.formats.typed import plain_frame, read_typed
from warehouse.loading.formats.workbooks import read_workbook
from warehouse.loading.request import LoadOptions

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def each_source(given: Iterable[Any]) -> list[Source]:
    """The paths and DataFrames that were given, singly or in lists, tuples or generators."""
    sources = [
        one
        for item in given
        for one in (item if isinstance(item, list | tuple | Generator | map) else [item])
    ]
    for source in (one for one in sources if not is_path(one)):
        import pandas as pd

        if not isinstance(source, pd.DataFrame):
            raise UsageError(
                f"A load takes paths of files, or pandas DataFrames, but got {type(source).__name__}."
            )
    return sources


def source_name(source: Source) -> str:
    name = Path(source).name if is_path(source) else source.attrs.get("name", "DataFrame")  # type: ignore[union-attr]
    return name.encode(errors="replace").decode()


def fingerprint(source: Source) -> str:
    """SHA-256 of a file's bytes, or of a frame's headers and values."""
    if isinstance(source, str | os.PathLike):
        with readable(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    import pandas as pd

    rows = pd.util.hash_pandas_object(
        plain_frame(source, source_name(source)), index=False
    ).to_numpy()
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
    scratch: sa.Connection,
    source: Source,
    options: LoadOptions,
    recognise: Recognise,
    careful: bool,
) -> Grid:
    name, own = source_name(source), f"source_{uuid4().hex}"
    if not isinstance(source, str | os.PathLike):
        frame = plain_frame(source, name)
        if frame.empty:
            raise no_rows(name)
        expose(duck(scratch), own, frame.set_axis([f"c{n}" for n in range(frame.shape[1])], axis=1))
        return read_typed(duck(scratch), name, own, [str(header) for header in frame.columns])
    path, spare = readable(source), scratch_file(scratch, own)
    with path.open("rb") as file:
        start = file.read(4)
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return read_workbook(path, name, options.sheet, recognise, spare)
    if start == b"PAR1":
        shutil.copyfile(path, spare)  # DuckDB would take * or [ in the name as a pattern
        try:
            return read_typed(duck(scratch), name, f"read_parquet({text_literal(spare)})")
        except duckdb.Error:
            raise DataError(f"{name} is a damaged Parquet file. Export it again.") from None
    return read_text(
        TextFile(path, name, start[:2] == b"\x1f\x8b"), options.encoding, recognise, spare, careful
    )
