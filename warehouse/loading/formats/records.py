"""Makes a grid of records that Python has read, by writing them as a plain CSV for DuckDB."""

import csv
from array import array
from collections import deque
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

from warehouse.errors import DataError
from warehouse.loading.formats.grid import (
    MAX_LINE,
    TAIL_ROWS,
    Grid,
    Points,
    Record,
    csv_relation,
    is_foot_label,
    no_rows,
)
from warehouse.loading.formats.header_row import (
    HEAD_ROWS,
    Recognise,
    clean_headers,
    find_header,
    title_of,
)

# A line grows when it is written again, by its quotes and by up to four bytes for a character.
_PLAIN_CSV = rf"delim=',', new_line='\n', max_line_size={5 * MAX_LINE}"


def grid_from_records(
    name: str, records: Iterable[Record], recognise: Recognise, spare: Path, points: Points
) -> Grid:
    """The records under the header, less the blank ones, all brought to the header's width.

    Args:
        name: The file's name, for messages.
        records: Every row of the file.
        recognise: Counts the known headers in a row.
        spare: Where to write the plain CSV. It must last as long as the grid is used.
        points: What a point in a number means in this format.
    """
    filled = (record for record in records if _has_text(record.cells))
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise DataError(f"{name} is empty. It needs a header and at least one row.")
    header = find_header(head, recognise)
    first_rows = head[header.records_above + 1 :]
    headers = clean_headers(name, header.record.cells)
    if _has_row_numbers(header.record, first_rows):
        headers.insert(0, "")
    headers = headers or [""]

    width = len(headers)
    lines = array("q")
    tail: deque[list[str]] = deque(maxlen=TAIL_ROWS)
    too_long = []
    too_short = []
    with spare.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for record in chain(first_rows, filled):
            cells = record.cells
            if len(cells) > width:
                if _has_text(cells[width:]) and not is_foot_label(cells[0]):
                    too_long.append(record)
                    continue
                cells = cells[:width]
            elif len(cells) < width:
                too_short.append(record.line)
                cells = cells + [""] * (width - len(cells))
            writer.writerow(cells)
            lines.append(record.line)
            tail.append(cells)
    if not lines and not too_long:
        raise no_rows(name)

    return Grid(
        name,
        headers,
        relation=csv_relation(spare, width, _PLAIN_CSV),
        lines=lambda _: lines,
        tail=list(tail),
        points=points,
        too_long=too_long,
        too_short=too_short,
        notes=header.notes(name),
        title=title_of(head[: header.records_above]),
    )


def _has_text(cells: list[str]) -> bool:
    return any(map(str.strip, cells))


def _has_row_numbers(header: Record, rows: list[Record]) -> bool:
    """R's write.table numbers its rows and gives that column no header."""
    for number, row in enumerate(rows, 1):
        if len(row.cells) != len(header.cells) + 1 or row.cells[0] != str(number):
            return False
    return len(rows) > 1
