"""Leaves a large, plain text file for DuckDB to read, in a quarter of the time that Python takes.

DuckDB's reader is strict. It fails on a ragged row, a stray quote or a byte that is not UTF-8, and
whoever queries the grid must then open the file again with `in_place=False`.
"""

import csv
import re
from collections.abc import Sequence

from warehouse.loading.formats.grid import MAX_LINE, TAIL_ROWS, Grid, Record, csv_relation
from warehouse.loading.formats.header_row import Clues
from warehouse.loading.formats.heading import read_heading
from warehouse.loading.formats.text_files import TextFile

_TAIL_BYTES = 1 << 16

# Characters that cells must be tested for, each with a byte that a file needs in order to hold it.
_TELLTALE_BYTES = {
    "_": b"_",
    "+": b"+",
    "\t": b"\t",
    "\u00a0": b"\xa0",
    "\r": b'"',  # only a quoted cell can hold the end of a line
    "\n": b'"',
}


def grid_in_place(file: TextFile, head: list[Record], clues: Clues) -> Grid | None:
    """The grid of a file whose first records are `head`, or None if it is not plain enough."""
    if len(head) < 2 or not _duckdb_can_open(file):
        return None
    heading = read_heading(file.name, head, clues)
    headers = heading.headers
    header_line = heading.records
    below = head[heading.records :]
    if len(headers) < 2 or not below:
        return None
    # DuckDB is told how many lines to skip, so each record down to the header must be one line.
    if below[0].line != header_line + 1:
        return None

    compression = "gzip" if file.gzipped else "none"
    options = (
        f"delim='{file.delimiter}', skip={header_line}, "
        f"max_line_size={MAX_LINE}, compression='{compression}'"
    )
    return Grid(
        file.name,
        headers,
        relation=csv_relation(file.path, len(headers), options),
        lines=lambda rows: _line_numbers(file, header_line, rows),
        tail=_tail(file),
        points=file.points,
        notes=heading.notes,
        in_place=True,
        absent=_absent_characters(file, header_line),
        title=heading.title,
    )


def _duckdb_can_open(file: TextFile) -> bool:
    is_pattern = any(wildcard in str(file.path) for wildcard in "*?[")
    return file.encoding.startswith("utf-8") and file.delimiter != " " and not is_pattern


def _line_numbers(file: TextFile, header_line: int, rows: int) -> Sequence[int]:
    """Where each row starts. DuckDB passes over empty lines, and line ends within quotes."""
    # Counting the lines is forty times as quick as reading the records, and is mostly enough.
    if _count_lines(file) == header_line + rows:
        return range(header_line + 1, header_line + 1 + rows)
    return [record.line for record in file.records() if record.cells and record.line > header_line]


def _count_lines(file: TextFile) -> int:
    line_ends = 0
    is_ended = True
    with file.open() as opened:
        while block := opened.read(1 << 22):
            line_ends += block.count(b"\n")
            is_ended = block.endswith(b"\n")
    return line_ends if is_ended else line_ends + 1


def _tail(file: TextFile) -> list[list[str]]:
    end = b""
    with file.open() as opened:
        if not file.gzipped:
            opened.seek(max(0, file.path.stat().st_size - _TAIL_BYTES))
        while block := opened.read(1 << 20):
            end = (end + block)[-_TAIL_BYTES:]
    _cut_short, *whole_lines = re.split("[\r\n]", end.decode(errors="replace"))
    lines = [line for line in whole_lines if line]
    return [next(csv.reader([line], delimiter=file.delimiter)) for line in lines[-TAIL_ROWS:]]


def _absent_characters(file: TextFile, header_line: int) -> frozenset[str]:
    """Which troublesome characters are in no row.

    One search of the file's bytes spares a test of every cell, and a sixth of the time to parse.
    """
    if file.gzipped:
        return frozenset()  # unpacking it once more would cost more than it saves
    with file.open() as opened:
        for _ in range(header_line):
            if b"\r" in opened.readline(MAX_LINE).rstrip():
                return frozenset()  # lines end in CR alone, so rows were skipped with the header
        absent = set(_TELLTALE_BYTES)
        while absent and (block := opened.read(1 << 18)):
            absent = {character for character in absent if _TELLTALE_BYTES[character] not in block}
    return frozenset(absent)
