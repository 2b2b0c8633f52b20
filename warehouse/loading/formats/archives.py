"""Packed files: how far they may unpack, the table in a zip, and R's own formats."""

import gzip
import re
import shutil
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath

from warehouse.errors import DataError, choices, listed

MAX_UNPACKED = 2 << 30  # bytes
MAX_RATIO = 200  # of unpacked to packed size. A logbook's is about 5
ANY_RATIO_BELOW = 100 << 20  # bytes

_WORKBOOK_PARTS = ("xl/", "[Content_Types].xml", "content.xml")
_NOT_A_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|read_?me|licen[cs]e|citation|disclaimer)|\.(pdf|docx?|html?|md|xml|json)$",
    re.IGNORECASE,
)
_RDATA = re.compile(rb"RD[ABX][23]\n")
_RDS = re.compile(rb"X\n\0\0\0[\2\3]")
_OTHER_PACKING = (b"BZh", b"\xfd7zXZ")


def check_unpacked(name: str, packed: int, unpacked: int) -> None:
    """Refuse the file of this `name` if it unpacks too far. Both sizes are in bytes."""
    if unpacked > MAX_UNPACKED:
        raise DataError(
            f"{name} unpacks to over 2 GB, which is the limit. Unpack it, or save it as CSV: "
            "a plain file may be of any size."
        )
    check_ratio(name, packed, unpacked)


def check_ratio(name: str, packed: int, unpacked: int) -> None:
    """Refuse the file of this `name` if it is packed far more tightly than any real table is."""
    if unpacked > max(ANY_RATIO_BELOW, MAX_RATIO * packed):
        raise DataError(
            f"{name} unpacks to over {MAX_RATIO} times its size, which is the limit. If it is a "
            "table, unpack it or save it as CSV: a plain file may be of any size."
        )


def check_gzip(path: Path, name: str) -> None:
    """Refuse a gzip file as soon as what has been read of it unpacks too far.

    It is read as a stream, so its whole size has no limit.
    """
    unpacked = 0
    # Damage is reported when the file is read.
    with suppress(EOFError, zlib.error, gzip.BadGzipFile), path.open("rb") as packed:
        file = gzip.GzipFile(fileobj=packed)
        while block := file.read(1 << 20):
            unpacked += len(block)
            check_ratio(name, packed.tell(), unpacked)


def is_archive(path: Path) -> bool:
    """Whether a file is a zip of other files, and not a workbook, which is a zip too."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not any(member.startswith(_WORKBOOK_PARTS) for member in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def unpack_table(path: Path, name: str, wanted: str | int | None, target: Path) -> tuple[str, bool]:
    """Write the one table in a zip to `target`.

    Args:
        path: Of the zip.
        name: Its name, for messages.
        wanted: As given with --sheet, which chooses among several files.
        target: Where to write.

    Returns:
        The table's name in the zip, and whether it was chosen by `wanted`.
    """
    with zipfile.ZipFile(path) as archive:
        files = [member.filename for member in archive.infolist() if not member.is_dir()]
        named = [file for file in files if str(wanted) in (file, PurePosixPath(file).name)]
        tables = named or [file for file in files if not _NOT_A_TABLE.search(file)]
        if not tables:
            raise DataError(f"{name} holds no table. Its files are: {listed(files) or 'none'}.")
        if len(tables) > 1:
            raise DataError(
                f"{name} holds several files. Name one with --sheet. "
                f"{choices(str(wanted or ''), tables)}"
            )
        [table] = tables
        # No more is ever unpacked than the size that the zip states.
        check_unpacked(name, path.stat().st_size, archive.getinfo(table).file_size)
        try:
            with archive.open(table) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise DataError(
                f"{name} cannot be unpacked: it may be damaged, or locked with a password. "
                f"Unpack it yourself, and load {table}."
            ) from None
    return table, bool(named)


def refuse_r_file(path: Path, name: str, gzipped: bool) -> None:
    """Refuse an .rds or .RData file, with the line of R that exports it."""
    start = b""
    opener = gzip.open if gzipped else open
    with suppress(EOFError, zlib.error, gzip.BadGzipFile), opener(path, "rb") as file:
        start = file.read(8)
    suffix = Path(name).suffix.lower() if start.startswith(_OTHER_PACKING) else ""
    quoted = name.replace("\\", "\\\\").replace('"', '\\"')
    if _RDS.match(start) or suffix == ".rds":
        table = f'readRDS("{quoted}")'
    elif _RDATA.match(start) or suffix in (".rdata", ".rda"):
        table = f'get(load("{quoted}")[1])'
    else:
        return
    raise DataError(
        f"{name} is in R's own format. Export it from R, and load table.csv:\n"
        f'  write.csv({table}, "table.csv", row.names = FALSE)'
    )
