"""Reads the tables that a script leaves in output/. A fault names its file, line and column."""

import csv
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.contract.names import number_in
from analysis.contract.usual_names import FORECAST
from warehouse.errors import FitError, choices
from warehouse.store.runs import RESULT_TABLES, result_columns, result_frame

MOST_TABLE_BYTES = 100_000_000

_NEEDED = {
    "estimates": ["name", "value"],
    "series": ["name", "value"],
    "draws": ["name", "replicate", "value"],
    "checks": ["name", "status"],
}
# No two rows may agree in all of these.
_KEYS = {
    "estimates": ["name"],
    "series": ["name", "scenario", "year", "month", "x", "label"],
    "draws": ["name", "replicate"],
}
_RUNS_OWN = ("run_id", "run_name", "simulated")
_ROW_NUMBERS = ""  # the header that R's write.csv and pandas's to_csv give them
_NOT_A_NUMBER = ("", "na", "nan", "<na>", "none", "null", "inf", "-inf", "infinity", "-infinity")


@dataclass(frozen=True)
class Tables:
    """A script's results, as a Run has them."""

    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame
    checks: pd.DataFrame


def read_tables(folder: Path) -> Tables:
    """The results in an output `folder`. Raises FitError if there are none, or one is bad."""
    tables = {}
    for part in RESULT_TABLES:
        path = folder / f"{part}.csv"
        rows = list(_checked_rows(part, path)) if path.is_file() else []
        tables[part] = result_frame(part, pd.DataFrame(rows))
    if all(table.empty for table in tables.values()):
        raise FitError(
            "The script wrote no results. Have it write output/estimates.csv or "
            "output/series.csv, with the columns name and value."
        )
    return Tables(**tables)


def _checked_rows(part: str, path: Path) -> Iterator[dict[str, Any]]:
    file = f"output/{path.name}"
    reader = csv.reader(io.StringIO(_text_of(path, file), newline=""), strict=True)
    first_lines: dict[tuple[Any, ...], int] = {}
    try:
        header = _columns(part, next(reader, []))
        for cells in reader:
            if not any(cells):
                continue
            row = _row(header, cells)
            _check_row(part, row)
            if key := _key(part, row):
                first = first_lines.setdefault(key, reader.line_num)
                if first != reader.line_num:
                    raise ValueError(_repeated(part, row["name"], first))
            yield row
    except (ValueError, csv.Error) as fault:
        raise FitError(f"{file}, line {max(reader.line_num, 1)}: {fault}") from None


def _text_of(path: Path, file: str) -> str:
    if path.stat().st_size > MOST_TABLE_BYTES:
        raise FitError(
            f"{file} is over the limit of {MOST_TABLE_BYTES / 1e6:g} MB. Write fewer rows."
        )
    content = path.read_bytes().replace(b"\0", b"")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _columns(part: str, header: list[str]) -> list[str]:
    names = [name.strip().lower() for name in header]
    known = [column.name for column in result_columns(part)]
    if len(names) == 1 and any(mark in names[0] for mark in ";\t "):
        raise ValueError("the columns must be separated by commas, as write.csv does in R.")
    for place, name in enumerate(names):
        if (place, name) == (0, _ROW_NUMBERS) or name in _RUNS_OWN:
            continue
        if name not in known:
            raise ValueError(f'there can be no column "{name}". {choices(name, known)}')
        if name in names[:place]:
            raise ValueError(f'two columns are called "{name}". Keep one.')
    for name in _NEEDED[part]:
        if name not in names:
            raise ValueError(f'there is no column "{name}". Add it to the header.')
    return names


def _row(header: list[str], cells: list[str]) -> dict[str, Any]:
    if len(cells) != len(header):
        raise ValueError(
            f"it has {len(cells)} cells, and the header has {len(header)}. "
            "Put quotes round text that has a comma, and write decimals with a point."
        )
    row = {}
    for name, cell in zip(header, cells, strict=True):
        if name == _ROW_NUMBERS or name in _RUNS_OWN:
            continue
        try:
            row[name] = _READERS.get(name, _text)(cell.strip())
        except ValueError as fault:
            raise ValueError(f'in the column {name}, "{cell}" {fault}') from None
    return row


def _text(cell: str) -> str | None:
    return None if cell in ("", "NA") else cell


def _number(cell: str) -> float | None:
    if cell.lower() in _NOT_A_NUMBER:
        return None
    number = number_in(cell)
    if math.isnan(number):
        raise ValueError("is not a number. Write it with a decimal point, or leave it blank.")
    return number if math.isfinite(number) else None


def _whole(cell: str) -> int | None:
    number = _number(cell)
    if number is None:
        return None
    if not number.is_integer() or abs(number) >= 2**31:
        raise ValueError("is not a whole number. Put a fraction of a year in the column x.")
    return int(number)


def _month(cell: str) -> int | None:
    month = _whole(cell)
    if month is not None and not 1 <= month <= 12:
        raise ValueError("is not a month. Number them from 1 to 12.")
    return month


def _scenario(cell: str) -> str | None:
    return FORECAST if cell.lower() == FORECAST else _text(cell)


def _status(cell: str) -> str:
    if cell.lower() not in ("pass", "warn", "fail"):
        raise ValueError("is not a status. Write pass, warn or fail.")
    return cell.lower()


_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(["value", "se", "lower", "upper", "x"], _number),
    **dict.fromkeys(["year", "replicate"], _whole),
    "month": _month,
    "scenario": _scenario,
    "status": _status,
}


def _check_row(part: str, row: dict[str, Any]) -> None:
    for name in _NEEDED[part]:
        if name != "value" and row[name] is None:
            raise ValueError(f"its {name} is blank. Give every row one.")
    se, lower, upper = row.get("se"), row.get("lower"), row.get("upper")
    if se is not None and se < 0:
        raise ValueError(f"its se is {se:g}. A standard error cannot be negative.")
    if lower is not None and upper is not None and lower > upper:
        raise ValueError(f"its lower limit, {lower:g}, is above its upper, {upper:g}. Swap them.")
    if part == "checks" and row.get("message") is None:
        row["message"] = "The script gives no reason."


def _key(part: str, row: dict[str, Any]) -> tuple[Any, ...]:
    """Empty where rows may repeat: checks, and series that are not by year, such as a scatter."""
    if part == "series" and row.get("year") is None:
        return ()
    return tuple(row.get(name) for name in _KEYS.get(part, ()))


def _repeated(part: str, name: str, first_line: int) -> str:
    remedy = "Tell them apart in the column label" if part == "series" else "Keep or rename one"
    return f'"{name}" has this row already, on line {first_line}. {remedy}.'
