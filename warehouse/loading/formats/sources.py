"""Opens whatever is to be loaded, by what it holds rather than by what it is called."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Generator, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast
from uuid import uuid4

import sqlalchemy as sa

from warehouse.engine.scratch import duck, scratch_file
from warehouse.errors import DataError, NotFoundError, UsageError
from warehouse.loading.formats.archives import check_gzip, is_archive, refuse_r_file, unpack_table
from warehouse.loading.formats.delimited import read_text
from warehouse.loading.formats.grid import Grid
from warehouse.loading.formats.header_row import Clues, Recognise
from warehouse.loading.formats.text_files import TextFile
from warehouse.loading.formats.typed import plain_frame, read_frame, read_parquet
from warehouse.loading.formats.workbooks import read_workbook
from warehouse.loading.request import SECOND_FILES, LoadOptions

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

# The bytes with which each format starts.
_ZIP = b"PK\x03\x04"  # .xlsx and .ods
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_GZIP = b"\x1f\x8b"


def each_source(given: Iterable[Any]) -> list[Source]:
    """The paths and DataFrames that were `given`, singly or in lists, tuples or generators."""
    sources: list[Source] = []
    for item in given:
        if isinstance(item, list | tuple | Generator | map):
            sources.extend(item)
        else:
            sources.append(item)
    for source in sources:
        if not isinstance(source, str | os.PathLike) and not _is_frame(source):
            raise UsageError(
                "A load takes paths of files, or pandas DataFrames, "
                f"but got {type(source).__name__}."
            )
    return sources


def second_files(options: Mapping[str, Any]) -> dict[str, Source]:
    """The files that a load's `options` name, such as --catches, by the name of the option."""
    given = {name: options.get(name) for name in SECOND_FILES if options.get(name) is not None}
    for name, source in given.items():
        if not isinstance(source, str | os.PathLike) and not _is_frame(source):
            raise UsageError(f"`{name}` takes the path of one file, or a pandas DataFrame.")
    return cast(dict[str, Source], given)


def _is_frame(source: object) -> bool:
    import pandas as pd

    return isinstance(source, pd.DataFrame)


def source_name(source: Source) -> str:
    """What messages and the history call a source: a file's name, or a frame's `attrs["name"]`."""
    if isinstance(source, str | os.PathLike):
        name = Path(source).name
    else:
        name = source.attrs.get("name", "DataFrame")
    return name.encode(errors="replace").decode()


def fingerprint(source: Source) -> str:
    """The SHA-256 of a source: of a file's bytes, or of a frame's headers and values."""
    if isinstance(source, str | os.PathLike):
        with readable(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    import pandas as pd

    frame = plain_frame(source, source_name(source))
    headers = repr(list(source.columns)).encode()
    rows = pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes()
    return hashlib.sha256(headers + rows).hexdigest()


def readable(source: str | os.PathLike[str]) -> Path:
    """The absolute path of a source, which is refused unless it is a file that can be read."""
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
    source: Source | Grid,
    options: LoadOptions,
    recognise: Recognise,
    in_place: bool,
) -> Grid:
    """A source's cells, as a grid that can be queried in the scratch database.

    Args:
        scratch: The scratch database. The grid lasts as long as it does.
        source: A path or a DataFrame, or a grid that is open already.
        options: Of which `sheet`, `encoding` and `no_header` are used.
        recognise: Counts the known headers in a row, to find the sheet, delimiter and header.
        in_place: Whether a large text file may be left for DuckDB to read. See large_files.py.
    """
    if isinstance(source, Grid):
        return source
    name = source_name(source)
    scratch_name = f"source_{uuid4().hex}"
    if not isinstance(source, str | os.PathLike):
        return read_frame(duck(scratch), source, name, view=scratch_name)

    path = readable(source)
    sheet = options.sheet
    notes = []
    if is_archive(path):
        unpacked = scratch_file(scratch, f"{scratch_name}_unpacked")
        member, is_named = unpack_table(path, name, sheet, unpacked)
        notes.append(f"{name}: read {member}.")
        path = unpacked
        sheet = None if is_named else sheet

    spare = scratch_file(scratch, scratch_name)
    clues = Clues(recognise, options.no_header, is_crossed=bool(options.across))
    with path.open("rb") as file:
        start = file.read(4)
    if start in (_ZIP, _XLS):
        grid = read_workbook(path, name, sheet, clues, spare)
    elif start == _PARQUET:
        grid = read_parquet(duck(scratch), path, name, spare)
    else:
        text = TextFile(path, name, gzipped=start.startswith(_GZIP))
        refuse_r_file(path, name, text.gzipped)
        if text.gzipped:
            check_gzip(path, name)
        grid = read_text(text, options.encoding, clues, spare, in_place)
    return replace(grid, notes=[*notes, *grid.notes])
