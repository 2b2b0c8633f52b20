"""Reads the lines that are wanted from Stock Synthesis's Report.sso or ss_summary.sso.

A report can be hundreds of megabytes, so it is read once, a line at a time, and little is kept.
"""

from __future__ import annotations

import hashlib
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from warehouse.errors import DataError, NotFoundError
from warehouse.loading.formats.sources import readable, source_name
from warehouse.store.files import RunFile

HEAD = "head"
_NAMES = ("report.sso", "ss_summary.sso")  # the fuller first
_VERSION = re.compile(r"#V(3\.[\w.]+)|SS-V(3\.[\w.]+)")
_LONGEST_LINE = 1 << 24

_WANTED = (
    "DEFINITIONS", "LIKELIHOOD", "PARAMETERS", "DERIVED_QUANTITIES",
    "TIME_SERIES", "INDEX_2", "INDEX_1",
)  # fmt: skip
_NEAR_THE_END = "Z_AT_AGE_Annual_1"  # the last part of Dynamic_Bzero
_LATER = ("NUMBERS_AT_AGE", "CATCH_AT_AGE", "AGE_LENGTH_KEY", "BIOLOGY", _NEAR_THE_END)
_OF_A_SUMMARY = (
    "#_LIKELIHOOD",
    "#_PARAMETERS",
    "#_Derived_Quantities",
    "#_survey_stdev",
    "#_Biomass",
)
_UNKNOWN = re.compile(r"_|NA|-?(nan(\(ind\))?|inf|1\.#\w+)", re.IGNORECASE)


class Line(NamedTuple):
    """A line's `number` in its file, and its `words`."""

    number: int
    words: list[str]


@dataclass(frozen=True)
class Row:
    """A line of a table in the `file`, with its `cells` by header, in lower case."""

    file: str
    line: int
    cells: dict[str, str]

    def text(self, *headers: str) -> str:
        """The cell under the first of these `headers` that the row has; or else blank."""
        return next((self.cells[header] for header in headers if header in self.cells), "")

    def number(self, *headers: str) -> float | None:
        """The same as a number; None if it is unknown."""
        text = self.text(*headers)
        if not text or _UNKNOWN.fullmatch(text):
            return None
        try:
            number = float(text)
        except ValueError:
            raise self._damaged(f'"{text[:40]}" is not a number') from None
        return number if math.isfinite(number) else None

    def whole(self, *headers: str) -> int:
        """The same as a whole number, which must be there."""
        number = self.number(*headers)
        if number is None:
            raise self._damaged(f"the row has no {headers[0]}")
        return int(number)

    def _damaged(self, fault: str) -> DataError:
        return DataError(
            f"{self.file}, line {self.line}: {fault}; nothing was imported. "
            "Import the file as Stock Synthesis wrote it, or run the model again."
        )


@dataclass
class Output:
    """The wanted parts of one file.

    Attributes:
        source: The file.
        version: Of Stock Synthesis.
        is_summary: Whether it is an ss_summary.sso, and not a Report.sso.
        sections: The lines of each, by its keyword, starting with the keyword's own.
    """

    source: RunFile
    version: str
    is_summary: bool
    sections: dict[str, list[Line]] = field(default_factory=dict)

    def stated(self, section: str, start: str) -> str:
        """What follows the first line of a `section` to match the pattern `start`; or blank."""
        for line in self.sections.get(section, []):
            if found := re.match(start, " ".join(line.words), re.IGNORECASE):
                return found.string[found.end() :].strip()
        return ""

    def stated_number(self, section: str, start: str) -> float | None:
        """The number that follows it, if any."""
        for line in self.sections.get(section, []):
            if re.fullmatch(start, line.words[0], re.IGNORECASE):
                return self.row(line, ["name", "value"]).number("value")
        return None

    def table(self, section: str, first_header: str) -> Iterator[Row]:
        """The rows of a `section` below the header that starts with `first_header`."""
        headers: list[str] = []
        for line in self.sections.get(section, [])[1:]:
            if headers:
                yield self.row(line, headers)
            elif line.words[0].lower() == first_header:
                headers = [word.lower() for word in line.words]

    def row(self, line: Line, headers: list[str]) -> Row:
        """A `line` under some `headers`. Rows are ragged, so either may be the longer."""
        return Row(self.source.name, line.number, dict(zip(headers, line.words, strict=False)))


def find_output(path: str | os.PathLike[str]) -> Path:
    """The file at a `path` or, in a folder, its Report.sso or else its ss_summary.sso."""
    folder = Path(path).expanduser()
    if not folder.is_dir():
        return readable(path)
    files = {file.name.lower(): file for file in sorted(folder.glob("*"))}
    for name in _NAMES:
        if name in files:
            return readable(files[name])
    raise NotFoundError(
        f"The folder {path} has no Report.sso or ss_summary.sso. "
        "Name the folder in which Stock Synthesis ran, or the file itself."
    )


def read_output(path: Path) -> Output:
    """The wanted sections of the file at a `path`, which is refused if it is foreign or cut off."""
    name = source_name(path)
    checksum = hashlib.sha256()
    size = 0
    version = ""
    sections: dict[str, list[Line]] = {HEAD: []}
    current: str | None = HEAD
    seen: set[str] = set()
    announced: dict[str, bool] = {}
    raw = b""

    with path.open("rb") as file:
        for number, raw in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), start=1):
            checksum.update(raw)
            size += len(raw)
            if number == 1:
                version = _version(raw, name)
            if current is None and raw[:1].isdigit():
                continue  # most of a report is rows of numbers that are not wanted
            text = raw.decode(errors="replace")
            words = text.split()
            if not words:
                # A report's sections end at a blank line, though DEFINITIONS can hold one.
                if current in _WANTED and current != "DEFINITIONS":
                    current = None
                continue

            is_numbered = len(words) > 1 and words[1].startswith("report:")
            keyword = words[0] if is_numbered or not text[0].isspace() else ""  # 3.30.16 indents
            if keyword in (*_WANTED, *_LATER, *_OF_A_SUMMARY) and keyword not in seen:
                seen.add(keyword)
                current = None if keyword in _LATER else keyword
            elif current == HEAD and keyword in ("Y", "N") and len(words) > 2:
                announced[words[1]] = keyword == "Y"
            elif keyword == "INDEX_3" or is_numbered:
                current = None
            if current and (current != HEAD or number < 1000):
                sections.setdefault(current, []).append(Line(number, words))

    if not version:
        raise DataError(f"{name} is empty; nothing was imported. Run Stock Synthesis again.")
    is_summary = "#_LIKELIHOOD" in seen
    output = Output(
        RunFile("source", name, size, checksum.hexdigest()), version, is_summary, sections
    )
    if not is_summary and not output.stated(HEAD, "Convergence_Level") and not seen & {*_WANTED}:
        raise DataError(
            f"{name} is from Stock Synthesis, but is neither a whole Report.sso nor an "
            "ss_summary.sso; nothing was imported. Name one of those, or their folder."
        )
    _require_whole(output, seen, announced, ends_a_line=raw.endswith(b"\n"))
    return output


def _version(first_line: bytes, name: str) -> str:
    found = _VERSION.match(first_line[:200].decode("utf-8-sig", errors="replace"))
    if not found:
        raise DataError(
            f'{name}, line 1: it does not start "#V3.", so it is not from Stock Synthesis 3; '
            "nothing was imported. Name a Report.sso or ss_summary.sso that is not compressed, or "
            "use `chokka import table` for a table of results."
        )
    return found[1] or found[2]


def _require_whole(
    output: Output, seen: set[str], announced: dict[str, bool], ends_a_line: bool
) -> None:
    """Stock Synthesis marks no end, so look for the tables that it should have written."""
    if announced.get("DERIVED_QUANTITIES") is False:
        raise DataError(
            f"{output.source.name} was written without DERIVED_QUANTITIES; nothing was imported. "
            "Ask for that table in starter.ss and run the model again, or import ss_summary.sso."
        )
    if output.is_summary:
        expected = ["#_PARAMETERS", "#_Derived_Quantities", "#_Biomass"]
    elif announced:
        expected = [keyword for keyword in (*_WANTED, *_LATER) if announced.get(keyword)]
        expected.append("DERIVED_QUANTITIES")
        if announced.get("Dynamic_Bzero"):
            expected.append(_NEAR_THE_END)
    else:
        expected = [*_WANTED[1:], "BIOLOGY"]
        if "NUMBERS_AT_AGE" in seen:  # a brief report has neither
            expected.append(_NEAR_THE_END)

    for keyword in expected:
        if keyword not in seen:
            raise cut_off(output, f"it has no {keyword.removeprefix('#_')} section")
    if not ends_a_line:
        raise cut_off(output, "it ends in the middle of a line")


def cut_off(output: Output, sign: str) -> DataError:
    """The refusal of an `output` that shows this `sign` of being unfinished."""
    return DataError(
        f"{output.source.name} is cut off: {sign}; nothing was imported. "
        "Let Stock Synthesis finish, or copy the file again."
    )
