"""The standard streams: their encoding, and answers of any size."""

from __future__ import annotations

import codecs
import csv
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import TYPE_CHECKING

from analysis.report.terminal import print_rows, say
from analysis.report.text import inert, to_json
from warehouse.errors import QueryError

if TYPE_CHECKING:
    from warehouse.store.query import Rows

# A table is held whole in order to align it. CSV and JSON are printed as they come.
MOST_TABLE_ROWS = 100_000
MOST_TABLE_CHARACTERS = 100_000_000

_NUMBER_WIDTH = 12  # characters, roughly
_DUCKDB_PLAN = ["explain_key", "explain_value"]


def use_utf8() -> None:
    """Write UTF-8 to a file or a pipe, and to a console whatever it can show."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def read_input() -> str:
    """All of standard input. A file or a pipe may be in UTF-8, UTF-16 or Windows-1252."""
    if sys.stdin.isatty() or not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read()
    content = sys.stdin.buffer.read()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


class _Aside(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), aside=True)


@contextmanager
def waits_shown() -> Iterator[None]:
    """Print what the library says it is waiting for, clear of the line of progress."""
    log = logging.getLogger("chokka")
    handler = _Aside()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def print_answer(batches: Iterator[Rows], format: str) -> None:
    """Print the `batches` of the answer to a query in a `format`: "table", "csv" or "json"."""
    first = next(batches)
    printer = {"table": _print_table, "csv": _print_csv, "json": _print_json}[format]
    printer(first.columns, chain([first], batches))


def _print_csv(columns: list[str], batches: Iterator[Rows]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([inert(name) for name in columns])
    for batch in batches:
        for row in batch.rows:
            writer.writerow([inert(value) for value in row])


def _print_json(columns: list[str], batches: Iterator[Rows]) -> None:
    keys = _numbered_if_repeated(columns)
    before = "[\n"
    for batch in batches:
        if not batch.rows:
            print("[]")
            return
        text = to_json([dict(zip(keys, row, strict=True)) for row in batch.rows])
        print(before + text.removeprefix("[\n").removesuffix("\n]"), end="")
        before = ",\n"
    print("\n]")


def _print_table(columns: list[str], batches: Iterator[Rows]) -> None:
    rows = []
    widths = [_NUMBER_WIDTH for _ in columns]
    for batch in batches:
        rows += batch.rows
        for place, values in enumerate(zip(*batch.rows, strict=True)):
            lengths = [len(value) for value in values if isinstance(value, str)]
            widths[place] = max([widths[place], *lengths])
        if len(rows) > MOST_TABLE_ROWS or len(rows) * sum(widths) > MOST_TABLE_CHARACTERS:
            raise QueryError(
                f"The answer is too large for a table, whose limit is {MOST_TABLE_ROWS:,} rows "
                f"and {MOST_TABLE_CHARACTERS:,} characters. Add a LIMIT, or use --format csv, "
                "which has no limit."
            )

    if columns == _DUCKDB_PLAN:
        for _, drawing in rows:
            say(drawing)
    else:
        print_rows(columns, rows, digits=10)


def _numbered_if_repeated(names: list[str]) -> list[str]:
    """x, x and x become x, x_1 and x_2."""
    numbered = []
    for place, name in enumerate(names):
        earlier = names[:place].count(name)
        numbered.append(f"{name}_{earlier}" if earlier else name)
    return numbered
