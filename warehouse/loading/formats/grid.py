"""A file as a grid of text under one header, whatever its format."""

import csv
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from warehouse.engine.quoting import text_literal
from warehouse.errors import DataError

MAX_LINE = 1 << 20
MAX_COLUMNS = 2000
HEAD_ROWS = 100

Record = tuple[int, list[str]]  # the line on which a row starts, and its cells
Recognise = Callable[
    [Sequence[str]], int
]  # how many of these cells are headers that the load knows

_FOOT = re.compile(
    r"\W*((grand |sub-?)?totals?|sum|totaal|totaux|gesamt|summe)\b\W*(\(.*|all\b.*|\d{4}\W+\d{2,4})?$"
    r"|(source|notes?)\s*:|[#*]\s",
    re.IGNORECASE,
)


@dataclass
class Grid:
    name: str
    headers: list[str]
    relation: str  # SQL for the rows, in text columns c0, c1, ...
    lines: Callable[[int], Sequence[int]]  # given the number of rows, the line of each
    tail: list[list[str]]  # the last few rows
    # "typed" numbers came as numbers, so their point is a decimal one. "unsure" ones sit between semicolons.
    points: Literal["decimal", "typed", "unsure"] = "decimal"
    place: str = "line"
    too_long: list[Record] = field(default_factory=list)
    too_short: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unchecked: bool = False  # DuckDB reads the file itself, and may find it needs rewriting
    absent: str = (
        ""  # characters that are known to be in no cell, so that none need be tested for them
    )

    def foot(self) -> list[list[str]]:
        """The last rows, from the first that is a total or a footnote rather than data."""
        start = len(self.tail)
        for place in reversed(range(start)):
            cells = [cell.strip() for cell in self.tail[place][: len(self.headers)] if cell.strip()]
            # A total's label comes first, or after a row number.
            labels = cells[:2] if not self.headers[0] else cells[:1]
            if any(_FOOT.match(label) for label in labels):
                start = place
            elif cells:
                break
        return self.tail[start:]


def find_header(head: Sequence[Record], recognise: Recognise) -> tuple[int, tuple[int, ...]]:
    """Which of the first rows is the header, and how sure that is, for comparing dialects and sheets."""

    def merit(place: int) -> tuple[int, ...]:
        cells = head[place][1]
        below = [row for _, row in head[place + 1 : place + 21] if any(row)]
        fitting = sum(len(row) == len(cells) for row in below)
        several = sum(bool(cell.strip()) for cell in cells) > 1
        return recognise(cells[:MAX_COLUMNS]), several, 2 * fitting > len(below), -place, len(cells)

    best = max(range(len(head)), key=merit)
    return best, merit(best)


def clean_headers(name: str, cells: Sequence[str]) -> list[str]:
    headers = [" ".join(cell.replace("\ufeff", "").split()) for cell in cells]
    # What pandas and R call a column that had no header.
    headers = [
        "" if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+", header) else header for header in headers
    ]
    while headers and not headers[-1]:
        headers.pop()
    if len(headers) > MAX_COLUMNS:
        raise too_wide(name)
    return headers


def too_wide(name: str) -> DataError:
    return DataError(
        f"{name} has over {MAX_COLUMNS:,} columns, which is the limit. Keep those that you need."
    )


def csv_relation(path: Path, width: int, options: str) -> str:
    """Every cell as text: DuckDB's own guesses drop ragged rows and round late decimals without a word."""
    columns = ", ".join(f"'c{place}': 'VARCHAR'" for place in range(width))
    return (
        f"read_csv({text_literal(path)}, columns={{{columns}}}, auto_detect=false, header=false, "
        f"quote='\"', escape='\"', strict_mode=true, hive_partitioning=false, {options})"
    )


def rewrite(name: str, records: Iterable[Record], recognise: Recognise, path: Path) -> Grid:
    """Write any rows as the plain CSV that DuckDB reads, noting where each came from."""
    rows: Iterator[Record] = (
        record for record in records if any(cell.strip() for cell in record[1])
    )
    head = list(islice(rows, HEAD_ROWS))
    if not head:
        raise DataError(f"{name} is empty. It needs a header and at least one row.")
    place, _ = find_header(head, recognise)
    headers, body = clean_headers(name, head[place][1]), head[place + 1 :]
    if _has_row_numbers(head[place][1], body):
        headers.insert(0, "")
    width = max(len(headers), 1)
    lines = array("q")
    relation = csv_relation(path, width, f"delim=',', new_line='\\n', max_line_size={5 * MAX_LINE}")
    grid = Grid(name, headers or [""], relation, lambda _: lines, [])
    if place:
        grid.notes.append(
            f"{name}: the header is on line {head[place][0]}; what is above it was left out."
        )
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for line, cells in chain(body, rows):
            if len(cells) > width:
                if any(cell.strip() for cell in cells[width:]) and not _FOOT.match(cells[0]):
                    grid.too_long.append((line, cells))
                    continue
                cells = cells[:width]
            elif len(cells) < width:
                grid.too_short.append(line)
                cells = cells + [""] * (width - len(cells))
            writer.writerow(cells)
            lines.append(line)
            grid.tail = [*grid.tail[-9:], cells]
    if not lines and not grid.too_long:
        raise no_rows(name)
    return grid


def no_rows(name: str) -> DataError:
    return DataError(
        f"{name} has a header but no rows, so there is nothing to load. Check the export."
    )


def _has_row_numbers(header: list[str], body: list[Record]) -> bool:
    """R's write.table numbers its rows and gives that column no header."""
    numbered = all(
        len(cells) == len(header) + 1 and cells[0] == str(place)
        for place, (_, cells) in enumerate(body, 1)
    )
    return numbered and len(body) > 1
