"""Excel and OpenDocument workbooks."""

import re
import zipfile
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import IO

from warehouse.errors import ChokkaError, DataError, choices, listed
from warehouse.loading.formats.grid import MAX_COLUMNS, Grid, Record, too_wide
from warehouse.loading.formats.header_row import HEAD_ROWS, Recognise, find_header
from warehouse.loading.formats.records import grid_from_records

MAX_UNPACKED = 2 << 30  # bytes
MAX_CELLS = 50_000_000

_SHEET_FILE = re.compile(r"xl/worksheets/[^/]+\.xml")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')  # its column's letters, and its row


def read_workbook(
    path: Path, name: str, sheet: str | int | None, recognise: Recognise, spare: Path
) -> Grid:
    """The grid of one sheet of a workbook.

    Args:
        path: Of the workbook.
        name: Its name, for messages.
        sheet: A title, or a number from 1. By default, the sheet with the most known headers.
        recognise: Counts the known headers in a row.
        spare: Where to write the rows as a plain CSV.
    """
    try:
        _check_size(path, name)
        sheets = _filled_sheets(path, name, sheet)
    except (ChokkaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the reader is written in Rust, whose panics are not Exceptions
        raise DataError(
            f"{name} is not a workbook that can be read: it may be damaged, locked with a password "
            f"or another kind of archive. Save it again as .xlsx or CSV. ({error})"
        ) from None

    if len(sheets) <= 1:
        records = next(iter(sheets.values()), [])
        return grid_from_records(name, records, recognise, spare, points="typed")
    title = _likeliest_sheet(sheets, name, recognise)
    grid = grid_from_records(name, sheets[title], recognise, spare, points="typed")
    note = f'{name}: read the sheet "{title}". --sheet names another.'
    return replace(grid, notes=[*grid.notes, note])


def _likeliest_sheet(sheets: dict[str, list[Record]], name: str, recognise: Recognise) -> str:
    known = {}
    for title, records in sheets.items():
        known[title] = find_header(records[:HEAD_ROWS], recognise).merit.known_headers
    most = max(known.values())
    best = [title for title in sheets if known[title] == most]
    if len(best) > 1:
        raise DataError(
            f"{name} has several sheets that could be meant: {listed(best)}. Name one with --sheet."
        )
    return best[0]


def _filled_sheets(path: Path, name: str, sheet: str | int | None) -> dict[str, list[Record]]:
    """The records of the sheet asked for, or else of all, by title. Empty sheets are left out."""
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if sheet is not None:
        titles = [_title_of(str(sheet), titles, name)]

    sheets = {}
    for title in titles:
        cells = book.get_sheet_by_name(title)
        first_line = cells.start[0] + 1 if cells.start else 1
        records = []
        for line, row in enumerate(cells.to_python(), first_line):
            if any(cell != "" for cell in row):
                records.append(Record(line, [_text(cell) for cell in row]))
        if records:
            sheets[title] = records
    return sheets


def _title_of(sheet: str, titles: list[str], name: str) -> str:
    for title in titles:
        if title.strip().lower() == sheet.strip().lower():
            return title
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise DataError(f'{name} has no sheet "{sheet}". {choices(sheet, titles)}')


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell).replace("\0", "")


def _check_size(path: Path, name: str) -> None:
    """The reader holds a sheet in memory as one dense block, so look at its extent first."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise DataError(
                f"{name} unpacks to over 2 GB, which is the limit. Save the sheet as CSV."
            )
        for member in archive.namelist():
            if _SHEET_FILE.fullmatch(member):
                with archive.open(member) as sheet:
                    _check_extent(sheet, name)


def _check_extent(sheet: IO[bytes], name: str) -> None:
    rows = columns = 0
    while block := sheet.read(1 << 22):
        cells = _FILLED_CELL.findall(block)
        if not cells:
            continue
        _, last_row = cells[-1]
        rows = max(rows, int(last_row))
        for letters in {letters for letters, _ in cells}:
            columns = max(columns, _column_number(letters))
        if columns > MAX_COLUMNS:
            raise too_wide(name)
        if rows * columns > MAX_CELLS:
            raise DataError(
                f"{name} spans over {MAX_CELLS:,} cells, which is the limit. "
                "Clear any stray cell far from the table, or save the sheet as CSV."
            )


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
