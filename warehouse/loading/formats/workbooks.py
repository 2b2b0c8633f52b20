"""Excel and OpenDocument workbooks."""

from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from pathlib import Path

from warehouse.errors import ChokkaError, DataError, choices, listed
from warehouse.loading.formats.extents import Range, survey_workbook
from warehouse.loading.formats.grid import Grid, Merge, Record, clock_text
from warehouse.loading.formats.header_row import HEAD_ROWS, Clues, find_header
from warehouse.loading.formats.records import grid_from_records

_DAY_ZERO = datetime(1899, 12, 31)  # from which a spreadsheet counts


@dataclass(frozen=True)
class _Sheet:
    records: list[Record]
    merges: list[Merge]


def read_workbook(
    path: Path, name: str, sheet: str | int | None, clues: Clues, spare: Path
) -> Grid:
    """The grid of one sheet of a workbook.

    Args:
        path: Of the workbook.
        name: Its name, for messages.
        sheet: A title, or a number from 1. By default, the sheet with the most known headers.
        clues: By which to find the header.
        spare: Where to write the rows as a plain CSV.
    """
    try:
        sheets = _filled_sheets(path, name, sheet)
    except (ChokkaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the reader is written in Rust, whose panics are not Exceptions
        raise DataError(
            f"{name} is not a workbook that can be read: it may be damaged, locked with a password "
            f"or another kind of archive. Save it again as .xlsx or CSV. ({error})"
        ) from None

    if not sheets:
        return grid_from_records(name, [], clues, spare, points="typed")
    title = _likeliest_sheet(sheets, name, clues)
    grid = grid_from_records(name, sheets[title].records, clues, spare, points="typed")
    notes = list(grid.notes)
    if len(sheets) > 1:
        notes.append(f'{name}: read the sheet "{title}". --sheet names another.')
    return replace(grid, notes=notes, merges=sheets[title].merges)


def _likeliest_sheet(sheets: dict[str, _Sheet], name: str, clues: Clues) -> str:
    known = {}
    for title, sheet in sheets.items():
        known[title] = find_header(sheet.records[:HEAD_ROWS], clues).merit.known_headers
    most = max(known.values())
    best = [title for title in sheets if known[title] == most]
    if len(best) > 1:
        raise DataError(
            f"{name} has several sheets that could be meant: {listed(best)}. Name one with --sheet."
        )
    return best[0]


def _filled_sheets(path: Path, name: str, sheet: str | int | None) -> dict[str, _Sheet]:
    """The records of the sheet asked for, or else of all, by title. Empty sheets are left out."""
    from python_calamine import CalamineWorkbook

    merged_in_ods = survey_workbook(path, name)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if sheet is not None:
        titles = [_title_of(str(sheet), titles, name)]

    sheets = {}
    for title in titles:
        cells = book.get_sheet_by_name(title)
        first_row, first_column = cells.start or (0, 0)
        records = []
        for line, row in enumerate(cells.to_python(), first_row + 1):
            if any(cell != "" for cell in row):
                records.append(Record(line, [_text(cell) for cell in row]))
        if records:
            ranges = cells.merged_cell_ranges or merged_in_ods.get(title, [])
            sheets[title] = _Sheet(records, _merges(ranges, records, first_column))
    return sheets


def _merges(ranges: list[Range], records: list[Record], first_column: int) -> list[Merge]:
    """The filled cells that are merged down rows. `records` start at the sheet's `first_column`."""
    by_line = {record.line: record.cells for record in records}
    merges = []
    for (top, left), (bottom, _) in ranges:
        cells = by_line.get(top + 1, [])
        place = left - first_column
        if bottom > top and 0 <= place < len(cells) and cells[place]:
            merges.append(Merge(place, top + 1, bottom + 1, cells[place]))
    return merges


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
    if isinstance(cell, timedelta):
        return clock_text(cell.total_seconds())
    if isinstance(cell, datetime) and timedelta(0) < cell - _DAY_ZERO < timedelta(days=31):
        return clock_text((cell - _DAY_ZERO).total_seconds())  # over 24 hours, shown as a time
    return str(cell).replace("\0", "")
