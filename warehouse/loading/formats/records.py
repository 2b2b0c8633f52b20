"""Makes a grid of records that Python has read, by writing them as a plain CSV for DuckDB."""

import csv
import re
from array import array
from collections import deque
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

from warehouse.errors import DataError, listed
from warehouse.loading.formats.grid import (
    MAX_COLUMNS,
    MAX_LINE,
    TAIL_ROWS,
    Grid,
    Points,
    Record,
    cell_column,
    csv_relation,
    is_foot_label,
    no_rows,
)
from warehouse.loading.formats.header_row import HEAD_ROWS, Clues
from warehouse.loading.formats.heading import read_heading

_SPLIT_NUMBER = re.compile(r"-?\d{1,3},\d{3}(\.\d+)?")

# A line grows when it is written again, by its quotes and by up to four bytes for a character.
_PLAIN_CSV = rf"delim=',', new_line='\n', max_line_size={5 * MAX_LINE}"


def grid_from_records(
    name: str, records: Iterable[Record], clues: Clues, spare: Path, points: Points
) -> Grid:
    """The records under the header, less the blank ones, all brought to the header's width.

    Args:
        name: The file's name, for messages.
        records: Every row of the file.
        clues: By which to find the header.
        spare: Where to write the plain CSV. It must last as long as the grid is used.
        points: What a point in a number means in this format.
    """
    filled = (record for record in records if _has_text(record.cells))
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise DataError(f"{name} is empty. It needs a header and at least one row.")
    heading = read_heading(name, head, clues)
    first_rows = head[heading.records :]
    headers = list(heading.headers)
    if _has_row_numbers(heading.width, first_rows):
        headers.insert(0, "")
    headers = headers or [""]

    named = len(headers)
    width = max(named, min(heading.width, MAX_COLUMNS))  # with the blank headers at the end
    used = named
    notes = list(heading.notes)
    side_notes = []
    lines = array("q")
    tail: deque[list[str]] = deque(maxlen=TAIL_ROWS)
    too_long = []
    too_short = []
    with spare.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for record in chain(first_rows, filled):
            cells = record.cells
            if len(cells) < named:
                too_short.append(record.line)
            elif len(cells) > named and _has_text(cells[named:]) and not is_foot_label(cells[0]):
                if _has_overflowed(cells, named, width, points):
                    too_long.append(record)
                    continue
                if len(cells) > width:
                    side_notes.append(record.line)
                else:
                    last = max(place for place, cell in enumerate(cells) if cell.strip())
                    used = max(used, last + 1)
            if len(cells) != width:
                cells = cells[:width] + [""] * (width - len(cells))
            writer.writerow(cells)
            lines.append(record.line)
            tail.append(cells)
    if not lines and not too_long:
        raise no_rows(name)
    if side_notes:
        notes.append(
            f"{name}: text beside the table, in a column with no header, was left out. "
            f"See line {listed(side_notes, 5)}."
        )

    relation = csv_relation(spare, width, _PLAIN_CSV)
    if used < width:
        relation = f"(SELECT {', '.join(map(cell_column, range(used)))} FROM {relation})"
    return Grid(
        name,
        headers + [""] * (used - named),
        relation=relation,
        lines=lambda _: lines,
        tail=[cells[:used] for cells in tail],
        points=points,
        too_long=too_long,
        too_short=too_short,
        notes=notes,
        title=heading.title,
    )


def _has_overflowed(cells: list[str], named: int, width: int, points: Points) -> bool:
    """Whether text beyond the `named` columns may come of a delimiter inside a cell.

    It does not where the header's row has blank cells to that `width`, or where words stand
    apart from the table.
    """
    if points == "typed":
        return False
    if len(cells) <= width:
        return _SPLIT_NUMBER.fullmatch(f"{cells[named - 1]},{cells[named]}") is not None
    beyond = [cell for cell in cells[named:] if cell.strip()]
    are_words = all(any(map(str.isalpha, cell)) for cell in beyond)
    return bool(cells[named].strip()) or not are_words


def _has_text(cells: list[str]) -> bool:
    return any(map(str.strip, cells))


def _has_row_numbers(width: int, rows: list[Record]) -> bool:
    """R's write.table numbers its rows and gives that column no header."""
    for number, row in enumerate(rows, 1):
        if len(row.cells) != width + 1 or row.cells[0] != str(number):
            return False
    return len(rows) > 1
