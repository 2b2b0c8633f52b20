"""A file as a grid of text under one header, whatever its format."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from warehouse.engine.quoting import text_literal
from warehouse.errors import DataError

MAX_LINE = 1 << 20  # characters
MAX_COLUMNS = 2000
TAIL_ROWS = 10  # how many of the last rows may be totals or footnotes

# What the format says about a point in a number such as 1.060.
#   decimal  It is a decimal point, unless other values show otherwise.
#   typed    Numbers came as numbers, so it is a decimal point even beside text such as 1,5.
#   unsure   Cells are parted by semicolons, as they often are where a point marks thousands.
Points = Literal["decimal", "typed", "unsure"]

_TOTAL = r"\W*((grand |sub-?)?totals?|sum|totaal|totaux|gesamt|summe)\b\W*"
_TOTAL_OF = r"(\(.*|all\b.*|\d{4}\W+\d{2,4})?$"  # "(t)", "all areas" or "1990-99"
_FOOTNOTE = r"(source|notes?)\s*:|[#*]\s(?![\d\s.,]+$)"  # but "* 12" is a marked value
_FOOT_LABEL = re.compile(f"{_TOTAL}{_TOTAL_OF}|{_FOOTNOTE}", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' \u00a0]*([eE][-+]?\d+)?")
_WORD = re.compile(r"[^\W\d]{2,}")


@dataclass(slots=True)
class Record:
    """One row of a file, with the line on which it starts, counted from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Merge:
    """A workbook's cell that is merged down the column at `place`. Only its first line has it."""

    place: int
    first_line: int
    last_line: int
    text: str


@dataclass(frozen=True)
class Grid:
    """The rows under a file's header, as text.

    Attributes:
        name: The file's name, for messages.
        headers: One for each column. A column with no header has "".
        relation: SQL for the rows, in the file's order, in the columns that `cell_column` names.
        lines: Given the number of rows in `relation`, returns the line of each in the file.
        tail: The last few rows of `relation`.
        points: What a point in a number means.
        line_noun: What messages call a line of this source.
        too_long: Rows with more cells than there are headers. They are not in `relation`.
        too_short: The lines of rows with too few cells. They are in `relation`, padded with blanks.
        notes: What the user should be told about how the file was read.
        in_place: DuckDB reads the file itself, and may yet fail on a row. See large_files.py.
        absent: Characters that are known to be in no cell, so that no cell need be tested for them.
        title: The text above the header, with a line for each row, such as "Landings in kg".
        merges: The cells that are merged down rows.
        has_footnotes: A last row that holds only a phrase is a note, as it cannot be a record.
        origins: For cells that were moved here from another column or file, a query with the
            `row` and `column_name` that they have now, and their `file`, `line` and `header`.
        unmatched: A query for the rows of a second file that belong to no row of this one, with
            their `file`, `line`, `column_name`, `value`, `cause`, `remedy` and `row_text`.
        summed_in: For a cross-table, the column of the year or sample that each cell is part of.
        catches: The header of each stock's catch, where --across found them in a logbook.
    """

    name: str
    headers: list[str]
    relation: str
    lines: Callable[[int], Sequence[int]]
    tail: list[list[str]]
    points: Points
    line_noun: Literal["line", "row"] = "line"
    too_long: list[Record] = field(default_factory=list)
    too_short: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    in_place: bool = False
    absent: frozenset[str] = frozenset()
    title: str = ""
    merges: list[Merge] = field(default_factory=list)
    has_footnotes: bool = False
    origins: tuple[str, ...] = ()
    unmatched: str | None = None
    summed_in: int | None = None
    catches: dict[str, str] = field(default_factory=dict)

    def foot(self) -> list[list[str]]:
        """The last rows, from the first that is a total or a footnote rather than data."""
        # A total's label comes first, or after a row number.
        label_cells = 1 if self.headers[0] else 2
        start = len(self.tail)
        for row in reversed(range(len(self.tail))):
            cells = self.tail[row][: len(self.headers)]
            filled = [cell.strip() for cell in cells if cell.strip()]
            is_labelled = any(is_foot_label(cell) for cell in filled[:label_cells])
            is_phrase = len(filled) == 1 and len(_WORD.findall(filled[0])) > 2
            if is_labelled or (is_phrase and self.has_footnotes):
                start = row
            elif filled:
                break
        return self.tail[start:]


def is_foot_label(cell: str) -> bool:
    """Whether a cell starts a total or a footnote, as "Grand total" and "Source: FAO" do."""
    return _FOOT_LABEL.match(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def clock_text(seconds: float) -> str:
    """A duration of so many `seconds` as hours, minutes and seconds, such as "26:30:00"."""
    minutes, second = divmod(round(abs(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    sign = "-" if seconds < 0 else ""
    return f"{sign}{hour:02}:{minute:02}:{second:02}"


def cell_column(place: int) -> str:
    """The name in a grid's relation of the column at a place, counted from 0."""
    return f"c{place}"


def csv_relation(path: Path, width: int, options: str) -> str:
    """SQL that reads the CSV at a path as `width` columns of text, with more `options` of read_csv.

    DuckDB is left no guesses, which drop ragged rows and round late decimals without a word.
    """
    columns = ", ".join(f"'{cell_column(place)}': 'VARCHAR'" for place in range(width))
    return f"""read_csv(
        {text_literal(path)},
        columns={{{columns}}},
        auto_detect=false, header=false, strict_mode=true, hive_partitioning=false,
        quote='"', escape='"',
        {options}
    )"""


def too_wide(name: str) -> DataError:
    """The refusal of the file of this name for having too many columns."""
    return DataError(
        f"{name} has over {MAX_COLUMNS:,} columns, which is the limit. Keep those that you need."
    )


def no_rows(name: str) -> DataError:
    """The refusal of the file of this name for having nothing under its header."""
    return DataError(
        f"{name} has a header but no rows, so there is nothing to load. Check the export."
    )
