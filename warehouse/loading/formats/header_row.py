"""Finds the header among a file's first rows, which may hold titles and notes too."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from warehouse.loading.formats.grid import MAX_COLUMNS, Record, too_wide

HEAD_ROWS = 100  # how many rows are searched
_ROWS_COMPARED = 20  # how many rows under a header are compared with it in width

# What pandas and R call a column that had no header.
_UNNAMED = re.compile(r"Unnamed: \d+|\.\.\.\d+")

# Given a row's cells, counts those that are headers of the kind of data being loaded.
Recognise = Callable[[Sequence[str]], int]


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


def find_header(head: Sequence[Record], recognise: Recognise) -> HeaderRow:
    """The likeliest header in `head`, which holds one or more of a file's first records."""
    candidates = [
        HeaderRow(record, row, _merit(head, row, recognise)) for row, record in enumerate(head)
    ]
    return max(candidates, key=lambda candidate: candidate.merit)


def title_of(above: Sequence[Record]) -> str:
    """The text of the records `above` a header, with a line for each."""
    lines = [" ".join(" ".join(record.cells).split()) for record in above]
    return "\n".join(line for line in lines if line)


def _merit(head: Sequence[Record], row: int, recognise: Recognise) -> Merit:
    cells = head[row].cells
    below = head[row + 1 : row + 1 + _ROWS_COMPARED]
    widths = [len(record.cells) for record in below if any(record.cells)]
    filled = [cell for cell in cells if cell.strip()]
    return Merit(
        known_headers=recognise(cells[:MAX_COLUMNS]),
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
