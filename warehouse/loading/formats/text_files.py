"""From the bytes of a text file to its records."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from warehouse.errors import DataError, UsageError
from warehouse.loading.formats.grid import MAX_LINE, Points, Record

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19]")
_DOS_END_OF_FILE = "\x1a"


@dataclass(frozen=True)
class TextFile:
    """A text file and one way to read it. `name` is for messages."""

    path: Path
    name: str
    gzipped: bool
    encoding: str = "utf-8"
    delimiter: str = ","

    @property
    def points(self) -> Points:
        """What a point in a number means, going by the delimiter."""
        return "unsure" if self.delimiter == ";" else "decimal"

    def open(self) -> IO[bytes]:
        """The file's bytes, unpacked if it is gzipped."""
        if self.gzipped:
            return cast(IO[bytes], gzip.open(self.path))
        return self.path.open("rb")

    def records(self) -> Iterator[Record]:
        """Every row, blank ones too. A row spans several lines if a quoted cell does."""
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        start = 1
        row_lines: list[str] = []

        def noted_lines() -> Iterator[str]:
            for line in self._lines():
                row_lines.append(line)
                yield line

        try:
            for cells in csv.reader(noted_lines(), delimiter=self.delimiter, skipinitialspace=True):
                if len(row_lines) > 1:
                    self._check_quotes(row_lines)
                yield Record(start, cells)
                start += len(row_lines)
                row_lines.clear()
        except csv.Error:
            raise DataError(
                f'{self.name}, line {start}: a cell opens with a quote (") that is not closed. '
                "Remove the quote or close it."
            ) from None

    def _check_quotes(self, lines: list[str]) -> None:
        """A stray quote swallows the rows after it. Only a strict reader raises csv.Error at it."""
        list(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True))

    def _lines(self) -> Iterator[str]:
        with io.TextIOWrapper(self.open(), self.encoding, newline="") as file:
            number = 0
            while line := file.readline(MAX_LINE + 1):
                number += 1
                if len(line) > MAX_LINE:
                    raise DataError(
                        f"{self.name}, line {number} is over 1 MB long, which is the limit. "
                        "Check that the file is a table with one row on each line."
                    )
                if "\0" in line:
                    raise _not_text(self.name)
                yield line.rstrip(_DOS_END_OF_FILE)


def find_encoding(file: TextFile, stated: str | None) -> str:
    """A file's encoding: by its byte order mark, else as `stated`, else by its first bytes."""
    with file.open() as opened:
        start = opened.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if stated:
        return _standard_name(stated)

    # In UTF-16, every second byte of a digit or a Latin letter is zero.
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    many = 0.3 * len(start)
    if odd_zeros > many > 10 * even_zeros:
        return "utf-16-le"
    if even_zeros > many > 10 * odd_zeros:
        return "utf-16-be"

    control_bytes = len(_CONTROL_BYTE.findall(start))
    if b"\0" in start or control_bytes > 0.05 * len(start):
        raise _not_text(file.name)
    return "utf-8"


def _standard_name(encoding: str) -> str:
    try:
        "".encode(encoding)  # refuses codecs that are not for text, such as base64
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise UsageError(
            f'--encoding "{encoding}" is unknown. Try utf-8, cp1252 or utf-16.'
        ) from None


def _not_text(name: str) -> DataError:
    return DataError(
        f"{name} is a binary file, not a table. Save it as CSV, a workbook or Parquet."
    )
