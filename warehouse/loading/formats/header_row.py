"""Finds the header among a file's first rows, which may hold titles and notes too."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from warehouse.loading.formats.grid import MAX_COLUMNS, Record, is_foot_label, is_number, too_wide

HEAD_ROWS = 100  # how many rows are searched
_ROWS_COMPARED = 20  # how many rows under a header are compared with it in width

# What pandas and R call a column that had no header.
_UNNAMED = re.compile(r"Unnamed: \d+|\.\.\.\d+")

# Given a row's cells, counts those that are headers of the kind of data being loaded.
Recognise = Callable[[Sequence[str]], int]
_YEAR = re.compile(r"(1[89]|2[01])\d\d")


@dataclass(frozen=True)
class Clues:
    """What is known of a file's header.

    Attributes:
        recognise: Counts a row's known headers.
        no_header: There is none.
        is_crossed: The headers are values of a field, as --across says.
    """

    recognise: Recognise
    no_header: bool = False
    is_crossed: bool = False


@dataclass(frozen=True, order=True)
class Merit:
    """How much a row looks like a header. Merits compare field by field, and the greater wins."""

    known_headers: int
    several_cells: bool
    fits_rows_below: bool
    earliness: int
    width: int


NO_MERIT = Merit(0, False, False, earliness=-HEAD_ROWS, width=0)


@dataclass(frozen=True)
class HeaderRow:
    """The row that is taken as the header, and how many records stand above it."""

    record: Record
    records_above: int
    merit: Merit

    def notes(self, name: str) -> list[str]:
        """What to tell the user about the header of the file of this name."""
        if not self.records_above:
            return []
        return [f"{name}: the header is on line {self.record.line}; what is above it was left out."]


def find_header(head: Sequence[Record], clues: Clues) -> HeaderRow:
    """The likeliest header in `head`, which holds one or more of a file's first records."""
    candidates = []
    is_below_numbers = False
    for row, record in enumerate(head):
        cells = record.cells[:MAX_COLUMNS]
        numbers = sum(map(is_number, cells))
        known = clues.recognise(cells)
        if is_below_numbers and numbers and any(map(is_foot_label, cells)):
            known = 0  # "Total" may head a column, but here it labels a row
        if not is_below_numbers and are_years(cells):
            known += 1
        candidates.append(HeaderRow(record, row, _merit(head, row, known)))
        is_below_numbers = is_below_numbers or (numbers > 0 and numbers >= len(cells) / 2)
    return max(candidates, key=lambda candidate: candidate.merit)


def are_years(cells: Sequence[str]) -> bool:
    """Whether the numbers among a row's `cells` are a run of years, as over a cross-table."""
    numbers = [cell.strip() for cell in cells if is_number(cell)]
    if len(numbers) < 2 or not all(map(_YEAR.fullmatch, numbers)):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(numbers)]
    return all(0 < step <= 10 for step in steps) or all(-10 <= step < 0 for step in steps)


def is_title(record: Record) -> bool:
    """Whether a record is some words in one cell, and nothing else."""
    filled = [cell for cell in record.cells if cell.strip()]
    return len(filled) == 1 and re.search(r"[^\W\d]{3}", filled[0]) is not None


def title_of(above: Sequence[Record]) -> str:
    """The text of the records `above` a header, with a line for each."""
    lines = [" ".join(" ".join(record.cells).split()) for record in above]
    return "\n".join(line for line in lines if line)


def _merit(head: Sequence[Record], row: int, known_headers: int) -> Merit:
    cells = head[row].cells
    below = head[row + 1 : row + 1 + _ROWS_COMPARED]
    widths = [len(record.cells) for record in below if any(record.cells)]
    filled = [cell for cell in cells if cell.strip()]
    return Merit(
        known_headers=known_headers,
        several_cells=len(filled) > 1,
        fits_rows_below=widths.count(len(cells)) > len(widths) / 2,
        earliness=-row,
        width=len(cells),
    )


def clean_headers(name: str, cells: Sequence[str]) -> list[str]:
    """The header `cells` of the file of this name, singly spaced, less blank ones at the end."""
    headers = []
    for cell in cells:
        header = " ".join(cell.replace("\ufeff", "").split())
        headers.append("" if _UNNAMED.fullmatch(header) else header)
    while headers and not headers[-1]:
        headers.pop()
    if len(headers) > MAX_COLUMNS:
        raise too_wide(name)
    return headers
