"""Reads an ICES DATRAS exchange file, in which the tables HH, HL and CA are stacked."""

import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from warehouse.errors import DataError, listed
from warehouse.loading.formats.archives import check_gzip, is_archive, unpack_table
from warehouse.loading.formats.grid import Record
from warehouse.loading.formats.text_files import TextFile, find_encoding

HAUL_KEY = ("Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")

# The columns that are read, each with the other names that ICES has given it.
_NAMES = {
    "RecordType": "RecordHeader",
    "Survey": "",
    "Year": "",
    "Quarter": "",
    "Country": "",
    "Ship": "Platform",
    "Gear": "",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "Month": "",
    "Day": "",
    "TimeShot": "StartTime",
    "HaulDur": "HaulDuration",
    "ShootLat": "ShootLatitude",
    "ShootLong": "ShootLongitude",
    "StatRec": "StatisticalRectangle",
    "Depth": "BottomDepth",
    "HaulVal": "HaulValidity",
    "DataType": "",
    "StdSpecRecCode": "StandardSpeciesCode",
    "BycSpecRecCode": "BySpecRecCode BycatchSpeciesCode",
    "SpecCodeType": "SpeciesCodeType",
    "SpecCode": "SpeciesCode",
    "Valid_Aphia": "ValidAphiaID",
    "ScientificName_WoRMS": "",
    "SpecVal": "SpeciesValidity",
    "Sex": "SpeciesSex IndividualSex",
    "TotalNo": "TotalNumber",
    "CatIdentifier": "SpeciesCategory",
    "SubFactor": "SubsamplingFactor",
    "LngtCode": "LengthCode",
    "LngtClass": "LngtClas LengthClass",
    "NoAtLngt": "HLNoAtLngt CANoAtLngt NoAtALK NumberAtLength",
    "Age": "AgeRings IndividualAge",
    "PlusGr": "AgePlusGroup",
    "IndWgt": "IndividualWeight",
}
_STANDARD = {other.lower(): name for name in _NAMES for other in (name, *_NAMES[name].split())}
_NEEDED = {
    "HH": (*HAUL_KEY, "Month", "Day", "HaulDur", "HaulVal", "DataType"),
    "HL": (*HAUL_KEY, "SpecCode", "SubFactor", "LngtCode", "LngtClass", "NoAtLngt"),
    "CA": (*HAUL_KEY, "SpecCode", "LngtCode", "LngtClass", "Age", "NoAtLngt"),
}
_UNKNOWN = re.compile(r"-9(\.0*)?|NA|NULL|")


@dataclass(frozen=True, slots=True)
class Row:
    """A row of one `table`, on a `line` of a `file`. `places` has each column's among `cells`."""

    table: str
    file: str
    line: int
    places: dict[str, int]
    cells: list[str]

    def text(self, column: str) -> str:
        """The cell in a `column`, or "" if it is unknown, which is written -9."""
        place = self.places.get(column, len(self.cells))
        cell = self.cells[place].strip() if place < len(self.cells) else ""
        return "" if _UNKNOWN.fullmatch(cell) else cell

    def number(self, column: str) -> float | None:
        """The number in a `column`, or None if it is unknown."""
        cell = self.text(column)
        if not cell:
            return None
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", cell):
            raise self.fault(column, "is not a number of zero or more")
        return float(cell)

    def fault(self, column: str, cause: str) -> DataError:
        """The refusal of the cell in a `column`, for this `cause`."""
        return DataError(
            f'{self.file}, line {self.line}, column "{column}": "{self.text(column)[:40]}" '
            f"{cause}; nothing was loaded. Correct it, or write -9 if it is unknown."
        )

    @property
    def haul(self) -> str:
        """What identifies its haul, such as "2009:3:SCO:SCO3:GOV:319:81"."""
        return ":".join(self.text(column) for column in HAUL_KEY)


def read_exchange(path: Path, name: str, member: str | int | None, spare: Path) -> Iterator[Row]:
    """The rows of an exchange file, one at a time, as a whole survey has millions.

    Args:
        path: Of the file, or of the zip that holds it.
        name: Its name, for messages.
        member: As given with --sheet, which chooses among several files in a zip.
        spare: Where it may be unpacked.
    """
    if is_archive(path):
        unpack_table(path, name, member, spare)
        path = spare
    with path.open("rb") as opened:
        file = TextFile(path, name, gzipped=opened.read(2) == b"\x1f\x8b")
    if file.gzipped:
        check_gzip(path, name)
    try:
        encoding = find_encoding(file, None)
        # Codes and numbers are ASCII, and Latin-1 takes any byte that a remark may have.
        file = replace(file, encoding="latin-1" if encoding == "utf-8" else encoding)
        yield from _rows(name, _with_delimiter(file).records())
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError):
        raise DataError(f"{name} is damaged or unfinished. Download it again.") from None


def _is_header(record: Record) -> bool:
    return any(_STANDARD.get(cell.strip().lower()) == "RecordType" for cell in record.cells[:2])


def _with_delimiter(file: TextFile) -> TextFile:
    for delimiter in ",;\t":
        candidate = replace(file, delimiter=delimiter)
        first = next((record for record in candidate.records() if any(record.cells)), None)
        if first and _is_header(first):
            return candidate
    raise DataError(
        f"{file.name} is not a DATRAS exchange file, whose first line starts with RecordType. "
        "Download the product called Exchange Data, or use `chokka load drags` for a plain table."
    )


def _rows(name: str, records: Iterator[Record]) -> Iterator[Row]:
    places: dict[str, int] = {}
    header_width = 0
    first: Row | None = None  # under the present header
    for record in records:
        if not any(record.cells):
            continue
        if _is_header(record):
            headers = [_STANDARD.get(cell.strip().lower(), cell.strip()) for cell in record.cells]
            places = {header: place for place, header in enumerate(headers) if header}
            header_width = max(places.values()) + 1
            first = None
            continue

        table = "".join(record.cells[places["RecordType"] :][:1]).strip()
        row = Row(table, name, record.line, places, record.cells)
        if first is None or table != first.table:
            _require_columns(row)
            first = row
        is_short = len(row.cells) < min(header_width, len(first.cells))
        if is_short or any(row.cells[max(header_width, len(first.cells)) :]):
            raise DataError(
                f"{name}, line {row.line} has {len(row.cells)} cells, where its header has "
                f"{header_width}; nothing was loaded. Download the file again."
            )
        yield row


def _require_columns(row: Row) -> None:
    if row.table not in _NEEDED:
        raise DataError(
            f'{row.file}, line {row.line}: "{row.table[:40]}" is not HH, HL or CA; nothing was '
            "loaded. Remove the line, or download the file again."
        )
    if lacking := [column for column in _NEEDED[row.table] if column not in row.places]:
        raise DataError(
            f"{row.file}, line {row.line}: the header over this {row.table} row has no "
            f"{listed(lacking)}; nothing was loaded. Download the file again, as Exchange Data."
        )
