"""Excel and OpenDocument workbooks."""

import re
import zipfile
from datetime import datetime, time
from pathlib import Path

from warehouse.errors import ChokkaError, DataError, choices, listed
from warehouse.loading.formats.grid import (
    HEAD_ROWS,
    MAX_COLUMNS,
    Grid,
    Recognise,
    Record,
    find_header,
    rewrite,
    too_wide,
)

MAX_UNPACKED = 2 << 30
MAX_CELLS = 50_000_000


def read_workbook(
    path: Path, name: str, sheet: str | int | None, recognise: Recognise, rewritten: Path
) -> Grid:
    try:
        _check_size(path, name)
        sheets = _sheets(path, name, sheet)
    except (ChokkaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the reader is written in Rust, whose panics are not Exceptions
        raise DataError(
            f"{name} is not a workbook that can be read: it may be damaged, locked with a password or "
            f"another kind of archive. Save it again as .xlsx or CSV. ({error})"
        ) from None
    known = {
        title: find_header(rows[:HEAD_ROWS], recognise)[1][0]
        for title, rows in sheets.items()
        if rows
    }
    best = [title for title, count in known.items() if count == max(known.values())]
    if len(best) > 1:
        raise DataError(
            f"{name} has several sheets that could be meant: {listed(best)}. Name one with --sheet."
        )
    grid = rewrite(name, sheets[best[0]] if best else [], recognise, rewritten)
    grid.points = "typed"
    if len(known) > 1:
        grid.notes.append(f'{name}: read the sheet "{best[0]}". --sheet names another.')
    return grid


def _sheets(path: Path, name: str, sheet: str | int | None) -> dict[str, list[Record]]:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if sheet is not None:
        wanted = [title for title in titles if title.strip().lower() == str(sheet).strip().lower()]
        if not wanted and str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
            wanted = [titles[int(sheet) - 1]]
        if not wanted:
            raise DataError(f'{name} has no sheet "{sheet}". {choices(str(sheet), titles)}')
        titles = wanted[:1]
    sheets = {}
    for title in titles:
        cells = book.get_sheet_by_name(title)
        first_line = cells.start[0] + 1 if cells.start else 1
        rows = enumerate(cells.to_python(), first_line)
        sheets[title] = [
            (line, list(map(_text, row))) for line, row in rows if any(cell != "" for cell in row)
        ]
    return sheets


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell).replace("\0", "")


def _check_size(path: Path, name: str) -> None:
    """The reader holds a sheet as one dense block, so look at its extent first."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise DataError(
                f"{name} unpacks to over 2 GB, which is the limit. Save the sheet as CSV."
            )
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            rows = columns = 0
            with archive.open(member) as sheet:
                while block := sheet.read(1 << 22):
                    if filled := re.findall(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>', block):
                        rows = max(rows, int(filled[-1][1]))
                        columns = max(
                            columns, *map(_column_number, {letters for letters, _ in filled})
                        )
                    if columns > MAX_COLUMNS:
                        raise too_wide(name)
                    if rows * columns > MAX_CELLS:
                        raise DataError(
                            f"{name} spans over {MAX_CELLS:,} cells, which is the limit. "
                            "Clear any stray cell far from the table, or save the sheet as CSV."
                        )


def _column_number(letters: bytes) -> int:
    return sum(
        (letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))
    )
