"""Measures a workbook before it is read, as the reader holds each sheet as one dense block."""

import re
import zipfile
from pathlib import Path
from typing import IO
from xml.parsers import expat

from warehouse.errors import DataError
from warehouse.loading.formats.archives import check_unpacked
from warehouse.loading.formats.grid import MAX_COLUMNS, too_wide

MAX_CELLS = 50_000_000
MAX_ODS_CELLS = 25_000_000  # each takes the reader twice the memory
MAX_COPIED_CELLS = 2_000_000  # that an .ods file fills by saying that a row is repeated

# The row and column of the first and last of some merged cells, counted from 0.
Range = tuple[tuple[int, int], tuple[int, int]]

_SHEET_FILE = re.compile(r"xl/worksheets/[^/]+\.xml")
# Its column's letters, and its row. An empty cell ends in "/>".
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c (?:[^>]*? )??r=["']([A-Z]{1,3})(\d+)["'][^>/]*>""")


def survey_workbook(path: Path, name: str) -> dict[str, list[Range]]:
    """Refuse the workbook at `path`, called `name`, if it is too large.

    Returns the merged cells of each sheet of an .ods file, which the reader does not give.
    """
    if not zipfile.is_zipfile(path):
        return {}
    ods = _OdsSurvey(name)
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_unpacked(name, path.stat().st_size, unpacked)
        for member in archive.namelist():
            if _SHEET_FILE.fullmatch(member):
                with archive.open(member) as sheet:
                    _check_xlsx_sheet(sheet, name)
            elif member == "content.xml":
                parser = expat.ParserCreate()
                parser.StartElementHandler = ods.meet
                with archive.open(member) as content:
                    parser.ParseFile(content)
    return ods.merged


def _check_extent(name: str, rows: int, columns: int, limit: int, cells_elsewhere: int = 0) -> None:
    if columns > MAX_COLUMNS:
        raise too_wide(name)
    if cells_elsewhere + rows * columns > limit:
        raise DataError(
            f"{name} spans over {limit:,} cells, which is the limit. "
            "Clear any stray cell far from the table, or save the sheet as CSV."
        )


def _check_xlsx_sheet(sheet: IO[bytes], name: str) -> None:
    rows = columns = 0
    overlap = b""  # for a cell that is cut by the end of a block
    while block := sheet.read(1 << 22):
        cells = _FILLED_CELL.findall(overlap + block)
        overlap = block[-200:]
        if not cells:
            continue
        _, last_row = cells[-1]
        rows = max(rows, int(last_row))
        for letters in {letters for letters, _ in cells}:
            columns = max(columns, _column_number(letters))
        _check_extent(name, rows, columns, MAX_CELLS)


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


class _OdsSurvey:
    """Follows an .ods file, in which one element may stand for a million rows.

    All its sheets are read at once, so it is their sum that is limited.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.merged: dict[str, list[Range]] = {}
        self.title = ""
        self.earlier_cells = 0
        self.rows = self.columns = 0  # passed so far, in this sheet and in this row
        self.filled_rows = self.filled_columns = 0
        self.row_repeats = 1
        self.copied_cells = 0

    def meet(self, element: str, attributes: dict[str, str]) -> None:
        """Take account of an XML `element` with these `attributes`."""
        if element == "table:table":
            self.title = attributes.get("table:name", "")
            self.earlier_cells += self.filled_rows * self.filled_columns
            self.rows = self.filled_rows = self.filled_columns = 0
        elif element == "table:table-row":
            self.row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self.rows += self.row_repeats
            self.columns = 0
        elif element in ("table:table-cell", "table:covered-table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self.columns += repeats
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self._meet_filled_cell(int(attributes.get("table:number-rows-spanned", 1)))
                self._count_copies(repeats)

    def _count_copies(self, column_repeats: int) -> None:
        """Only whole rows count: zeros side by side are often written as one repeated cell."""
        self.copied_cells += (self.row_repeats - 1) * column_repeats
        if self.copied_cells > MAX_COPIED_CELLS:
            raise DataError(
                f"{self.name} fills over {MAX_COPIED_CELLS:,} cells by repeating rows, which is "
                "the limit. Clear any value that was filled down the sheet, or save it as CSV."
            )

    def _meet_filled_cell(self, rows_spanned: int) -> None:
        self.filled_rows = self.rows
        self.filled_columns = max(self.filled_columns, self.columns)
        _check_extent(
            self.name, self.filled_rows, self.filled_columns, MAX_ODS_CELLS, self.earlier_cells
        )
        if rows_spanned > 1:
            row, column = self.rows - 1, self.columns - 1
            cells = ((row, column), (row + rows_spanned - 1, column))
            self.merged.setdefault(self.title, []).append(cells)
