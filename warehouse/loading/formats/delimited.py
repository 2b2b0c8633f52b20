"""Text files: their encoding, their delimiter and their rows."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import IO, cast

from warehouse.errors import DataError, UsageError
from warehouse.loading.formats.grid import (
    HEAD_ROWS,
    MAX_LINE,
    Grid,
    Recognise,
    Record,
    clean_headers,
    csv_relation,
    find_header,
    rewrite,
)

# Python's reader copes with anything, at a cost that only large files notice.
LARGE_FILE = 2 << 20

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str
    gzipped: bool
    encoding: str = "utf-8"
    delimiter: str = ","

    def open(self) -> IO[bytes]:
        return cast(IO[bytes], gzip.open(self.path)) if self.gzipped else self.path.open("rb")

    def records(self) -> Iterator[Record]:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        taken: list[str] = []
        start = 1
        reader = csv.reader(self._lines(taken), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if len(taken) > 1:
                    # A stray quote swallows the rows after it. Only a strict reader notices.
                    list(
                        csv.reader(
                            taken, delimiter=self.delimiter, skipinitialspace=True, strict=True
                        )
                    )
                yield start, cells
                start += len(taken)
                taken.clear()
        except csv.Error:
            raise DataError(
                f'{self.name}, line {start}: a cell opens with a quote (") that is not closed. '
                "Remove the quote or close it."
            ) from None

    def _lines(self, taken: list[str]) -> Iterator[str]:
        with io.TextIOWrapper(self.open(), self.encoding, newline="") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
                if len(line) > MAX_LINE:
                    raise DataError(
                        f"{self.name}, line {number} is over 1 MB long, which is the limit. "
                        "Check that the file is a table with one row on each line."
                    )
                if "\0" in line:
                    raise _binary(self.name)
                taken.append(line.rstrip("\x1a"))  # DOS ended its files with this
                yield taken[-1]

    def line_numbers(self, header_line: int, rows: int) -> Sequence[int]:
        """Where each row starts. DuckDB skips empty lines and does not count those inside quotes."""
        count, last = 0, b"\n"
        with self.open() as file:
            while block := file.read(1 << 22):
                count, last = count + block.count(b"\n"), block[-1:]
        if count + (last != b"\n") == header_line + rows:
            return range(header_line + 1, header_line + 1 + rows)
        return [line for line, cells in self.records() if cells and line > header_line]


def read_text(
    file: TextFile, encoding: str | None, recognise: Recognise, rewritten: Path, careful: bool
) -> Grid:
    try:
        file = replace(file, encoding=_encoding(file, encoding))
        try:
            return _read(file, recognise, rewritten, careful)
        except UnicodeError:
            if encoding or file.encoding != "utf-8":
                raise
        grid = _read(replace(file, encoding="cp1252"), recognise, rewritten, careful=True)
    except UnicodeError:
        raise DataError(
            f"{file.name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. "
            "Name its encoding with --encoding, or save it as CSV in UTF-8."
        ) from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise DataError(
            f"{file.name} is a damaged or unfinished gzip file. Copy it again."
        ) from None
    grid.notes.append(
        f"{file.name} is not UTF-8, and was read as Windows-1252. --encoding names another."
    )
    return grid


def _encoding(file: TextFile, stated: str | None) -> str:
    with file.open() as opened:
        start = opened.read(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if stated:
        try:
            "".encode(stated)
            return codecs.lookup(stated).name
        except (LookupError, ValueError):
            raise UsageError(
                f'--encoding "{stated}" is unknown. Try utf-8, cp1252 or utf-16.'
            ) from None
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.3 * len(start) > 10 * start[1 - offset :: 2].count(0):
            return name
    if b"\0" in start or len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 0.05 * len(start):
        raise _binary(file.name)
    return "utf-8"


def _binary(name: str) -> DataError:
    return DataError(
        f"{name} is a binary file, not a table. Save it as CSV, a workbook or Parquet."
    )


def _read(file: TextFile, recognise: Recognise, rewritten: Path, careful: bool) -> Grid:
    file, head = _dialect(file, recognise)
    grid = None if careful else _in_place(file, head, recognise)
    grid = grid or rewrite(file.name, file.records(), recognise, rewritten)
    grid.points = "unsure" if file.delimiter == ";" else "decimal"
    return grid


def _dialect(file: TextFile, recognise: Recognise) -> tuple[TextFile, list[Record]]:
    tried = []
    for delimiter in ",;\t| ":
        candidate = replace(file, delimiter=delimiter)
        head: list[Record] = []
        with suppress(
            DataError
        ):  # the full read will meet it again, if this is the right delimiter
            for record in islice(candidate.records(), HEAD_ROWS):
                head.append(record)
        known, several, *rest = find_header(head, recognise)[1] if head else (0, False)
        # Titles and headers hold spaces too, so a space is the delimiter only if nothing else is.
        tried.append(
            ((bool(known and several), delimiter != " ", known, several, *rest), candidate, head)
        )
    _, file, head = max(tried, key=lambda attempt: attempt[0])
    return file, head


def _in_place(file: TextFile, head: list[Record], recognise: Recognise) -> Grid | None:
    """A large, plain file needs no rewriting. If DuckDB finds fault with it, the caller reads it again."""
    plain = (
        file.encoding.startswith("utf-8")
        and file.delimiter != " "
        and not set("*?[") & set(str(file.path))
    )
    if not plain or len(head) < 2 or file.path.stat().st_size < LARGE_FILE:
        return None
    place, _ = find_header(head, recognise)
    line, cells = head[place]
    headers = clean_headers(file.name, cells)
    if (
        line != place + 1
        or len(headers) < 2
        or head[place + 1 :] == []
        or head[place + 1][0] != line + 1
    ):
        return None
    options = (
        f"delim='{file.delimiter}', skip={line}, max_line_size={MAX_LINE}, "
        f"compression='{'gzip' if file.gzipped else 'none'}'"
    )
    notes = (
        [f"{file.name}: the header is on line {line}; what is above it was left out."]
        if place
        else []
    )
    return Grid(
        file.name,
        headers,
        csv_relation(file.path, len(headers), options),
        lambda rows: file.line_numbers(line, rows),
        _tail(file),
        notes=notes,
        unchecked=True,
        absent=_absent(file, line),
    )


def _absent(file: TextFile, header_line: int) -> str:
    """Which troublesome characters the rows lack. That is far quicker to see in the file than cell by cell."""
    # Each is known by a byte that it needs. Only a quoted cell can hold the end of a line.
    signs = {"_": b"_", "+": b"+", "\t": b"\t", "\u00a0": b"\xa0", "\r\n": b'"'}
    with file.open() as opened:
        if file.gzipped or any(
            b"\r" in opened.readline(MAX_LINE).rstrip() for _ in range(header_line)
        ):
            return ""  # too slow to read twice; or lines end in CR alone, and rows would be skipped
        while signs and (block := opened.read(1 << 18)):
            signs = {characters: sign for characters, sign in signs.items() if sign not in block}
    return "".join(signs)


def _tail(file: TextFile) -> list[list[str]]:
    with file.open() as opened:
        if not file.gzipped:
            opened.seek(max(0, file.path.stat().st_size - (1 << 16)))
        end = b""
        while block := opened.read(1 << 20):
            end = (end + block)[-(1 << 16) :]
    lines = [line for line in re.split("[\r\n]", end.decode(errors="replace"))[1:] if line]
    return [next(csv.reader([line], delimiter=file.delimiter)) for line in lines[-10:]]
