"""Reads a text file as a grid, finding its encoding and its delimiter."""

import gzip
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from warehouse.errors import DataError
from warehouse.loading.formats.grid import Grid, Record, is_number
from warehouse.loading.formats.header_row import (
    HEAD_ROWS,
    NO_MERIT,
    Clues,
    Merit,
    find_header,
    is_title,
)
from warehouse.loading.formats.large_files import grid_in_place
from warehouse.loading.formats.records import grid_from_records
from warehouse.loading.formats.text_files import TextFile, find_encoding

# Bytes. Python's reader copes with anything, at a cost that only larger files notice.
LARGE_FILE = 2 << 20

_DELIMITERS = (",", ";", "\t", "|", " ")


def read_text(
    file: TextFile, encoding: str | None, clues: Clues, spare: Path, in_place: bool
) -> Grid:
    """A text file's grid.

    Args:
        file: The file. Its encoding and delimiter are found here.
        encoding: As given with --encoding, if it was.
        clues: By which to find the header.
        spare: Where the rows may be written as a plain CSV.
        in_place: Whether a large file may be left for DuckDB to read.
    """
    try:
        file = replace(file, encoding=find_encoding(file, encoding))
        try:
            return _read(file, clues, spare, in_place)
        except UnicodeError:
            if encoding or file.encoding != "utf-8":
                raise
        return _read_as_windows_1252(file, clues, spare)
    except UnicodeError:
        tried = encoding or "UTF-8, UTF-16 or Windows-1252"
        raise DataError(
            f"{file.name} is not text in {tried}. "
            "Name its encoding with --encoding, or save it as CSV in UTF-8."
        ) from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise DataError(
            f"{file.name} is a damaged or unfinished gzip file. Copy it again."
        ) from None


def _read_as_windows_1252(file: TextFile, clues: Clues, spare: Path) -> Grid:
    grid = _read(replace(file, encoding="cp1252"), clues, spare, in_place=False)
    note = f"{file.name} is not UTF-8, and was read as Windows-1252. --encoding names another."
    return replace(grid, notes=[*grid.notes, note])


def _read(file: TextFile, clues: Clues, spare: Path, in_place: bool) -> Grid:
    file = max(
        (replace(file, delimiter=delimiter) for delimiter in _DELIMITERS),
        key=lambda candidate: _delimiter_merit(candidate, clues),
    )
    if in_place and file.path.stat().st_size >= LARGE_FILE:
        grid = grid_in_place(file, _head(file), clues)
        if grid:
            return grid
    return grid_from_records(file.name, file.records(), clues, spare, file.points)


@dataclass(frozen=True, order=True)
class _DelimiterMerit:
    """How well a delimiter suits a file. These compare field by field, and the greater wins."""

    splits_known_header: bool
    is_not_space: bool  # titles and headers hold spaces too, so a space is the last resort
    share_of_numbers: float  # in a first row that is data
    header: Merit


def _delimiter_merit(file: TextFile, clues: Clues) -> _DelimiterMerit:
    head = _head(file)
    header = find_header(head, clues).merit if head else NO_MERIT
    first = next((row.cells for row in head if clues.no_header and not is_title(row)), [])
    has_columns = file.delimiter != " " or _is_parted_by_spaces(head, header)
    share = sum(map(is_number, first)) / len(first) if len(first) > 1 else 0.0
    is_split = header.known_headers > 0 and header.several_cells and has_columns
    return _DelimiterMerit(
        splits_known_header=is_split or share == 1,
        is_not_space=file.delimiter != " ",
        share_of_numbers=share,
        header=header,
    )


def _is_parted_by_spaces(head: list[Record], header: Merit) -> bool:
    """Spaces split "Landings of hake" and "fleet,Catch 2001" into known words too."""
    if not head:
        return False
    widths = [len(row.cells) for row in head if row.cells]
    text = "".join(head[-header.earliness].cells)
    return 2 * widths.count(1) <= len(widths) and not any(mark in text for mark in ",;\t|")


def _head(file: TextFile) -> list[Record]:
    """The first records, up to any fault. If the delimiter is right, the full read reports that."""
    head = []
    with suppress(DataError):
        for record in islice(file.records(), HEAD_ROWS):
            head.append(record)
    return head
