"""A table's headers, where they take two rows, have units under them, or are absent."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from warehouse.kinds.units import find_unit, words
from warehouse.loading.formats.grid import Record, is_number
from warehouse.loading.formats.header_row import (
    Clues,
    are_years,
    clean_headers,
    find_header,
    is_title,
    title_of,
)

_ROWS_CONSULTED = 20  # to tell which columns hold numbers
_DIMENSIONS = ("mass", "length", "effort", "density", "backscatter", "power", "share", "catch rate")
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_DATE_PATTERN = re.compile(r"[(\[]?(yyyy|years?|yr|[dmy]+([-/. ][dmy]+)+)[)\]]?", re.IGNORECASE)
_NO_VALUE = re.compile(r"\W*|#?n/?a|nan|null", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """All that stands above a table's rows.

    Attributes:
        headers: One for each column, down to the last that has one.
        width: How many cells the header's row has, counting blank ones at its end.
        records: How many of the file's records it takes, with any title.
        title: The text above the header.
        notes: What to tell the user.
    """

    headers: list[str]
    width: int
    records: int
    title: str
    notes: list[str]


def read_heading(name: str, head: Sequence[Record], clues: Clues) -> Heading:
    """The heading of the file of this `name`, whose first records are `head`."""
    if clues.no_header:
        return _numbered_heading(name, head)

    found = find_header(head, clues)
    row = found.records_above
    headers = clean_headers(name, found.record.cells)
    notes = found.notes(name)
    if row > 0:
        joined = _with_row_above(clean_headers(name, head[row - 1].cells), headers, clues)
        if joined != headers:
            lines = f"lines {head[row - 1].line} and {found.record.line}"
            notes = [f"{name}: {lines} were read as one header."]
            headers = joined

    end = row + 1
    for join in (_with_second_row, _with_units):
        if end + 1 >= len(head):
            break
        lower = clean_headers(name, head[end].cells)
        numeric = _numeric_places(head[end + 1 : end + 1 + _ROWS_CONSULTED])
        if longer := join(headers, lower, numeric):
            notes.append(f"{name}: line {head[end].line} was read as part of the header.")
            headers = longer
            end += 1
    return Heading(headers, len(found.record.cells), end, title_of(head[:row]), notes)


def _numbered_heading(name: str, head: Sequence[Record]) -> Heading:
    """The heading of a file that has no header, though it may have a title."""
    above = list(takewhile(is_title, head))
    if len(above) == len(head):
        above = []
    rows = head[len(above) :]
    width = Counter(len(record.cells) for record in rows).most_common(1)[0][0]
    filled = [place for row in rows for place, cell in enumerate(row.cells[:width]) if cell.strip()]
    numbers = clean_headers(name, [str(place + 1) for place in range(max(filled, default=0) + 1)])
    notes = [f"{name}: the rows start on line {rows[0].line}, under a title."] if above else []
    return Heading(numbers, width, len(above), title_of(above), notes)


def _with_row_above(upper: list[str], lower: list[str], clues: Clues) -> list[str]:
    """The headers in `lower`, joined to what is above them wherever they say too little alone."""
    if not any(upper[1:]):
        is_corner = bool(upper) and len(lower) > 1 and not lower[0] and clues.recognise(upper) > 0
        return [upper[0], *lower[1:]] if is_corner else lower  # else it is a title
    if any(map(is_number, upper)) and not are_years(upper):
        return lower

    upper, lower = _same_width(upper, lower)
    # Over a cross-table, "Catch" and "Effort" tell apart columns that would all be loaded.
    has_groups = clues.is_crossed and sum(map(bool, upper[1:])) > 1
    is_row_of_units = all(_is_unit(cell) for cell in upper[1:] if cell)
    headers = []
    for own, group, header in zip(upper, _spread(upper), lower, strict=True):
        joined = _joined(group, header)
        is_grouped = has_groups and group != upper[0] and not clues.recognise([header])
        if not header:
            headers.append(own if clues.recognise([own]) else "")
        elif is_row_of_units and _is_unit(own) and not _is_unit(header):
            headers.append(_with_unit(header, own))
        elif lower.count(header) > 1 or is_grouped or _says_too_little(header, joined, clues):
            headers.append(joined)
        else:
            headers.append(header)
    while headers and not headers[-1]:
        headers.pop()
    return headers


def _says_too_little(header: str, joined: str, clues: Clues) -> bool:
    """Whether a `header` needs what is above it, with which it is `joined`."""
    is_known = clues.recognise([header]) > 0
    is_known_joined = clues.recognise([joined]) > 0
    if _is_unit(header):
        return is_known_joined or not is_known
    return is_known_joined and not is_known


def _with_second_row(upper: list[str], lower: list[str], numeric: set[int]) -> list[str] | None:
    """Both rows joined, if a header in `upper` spans several in `lower`. Otherwise None."""
    upper, lower = _same_width(upper, lower)
    if not any(upper) or (any(map(is_number, lower)) and not are_years(lower)):
        return None
    first = next(place for place, header in enumerate(upper) if header)
    is_spanned = any(
        lower[place] and lower[place - 1] and upper[place] in ("", upper[place - 1])
        for place in numeric
        if first < place < len(upper)
    )
    has_gap = any(own and header in ("", own) for own, header in zip(upper, lower, strict=True))
    has_values = any(cell and _NO_VALUE.fullmatch(cell) for cell in lower)
    if not is_spanned or has_values or not (has_gap or not upper[0]):
        return None
    return [
        _joined(group, header) if header else own
        for own, group, header in zip(upper, _spread(upper), lower, strict=True)
    ]


def _with_units(headers: list[str], units: list[str], numeric: set[int]) -> list[str] | None:
    """The headers with their `units`, as in "Catch (kg)", or None if that row is not of units."""
    if len(units) > len(headers) or any(map(is_number, units)):
        return None
    headers, units = _same_width(headers, units)
    stated = {
        place: unit
        for place, unit in enumerate(units)
        if place in numeric and not _NO_VALUE.fullmatch(unit.replace("%", "percent"))
    }
    others = [unit for place, unit in enumerate(units) if place not in numeric]
    # A word alone in a column of numbers is a unit, even one that will be refused as unknown.
    stands_alone = bool(stated) and 0 in numeric and not units[0] and not any(others)
    if not stands_alone and not any(map(_mentions_unit, stated.values())):
        return None
    # A row that names a vessel or a date is a record, however odd its other cells.
    if any(re.search(r"\d", cell) for cell in others):
        return None
    if not all(map(_mentions_unit, stated.values())) and 0 not in numeric and units[0]:
        return None
    for place, unit in stated.items():
        if headers[place] and not _DATE_PATTERN.fullmatch(unit):
            headers[place] = _with_unit(headers[place], unit)
    return headers


def _numeric_places(rows: Sequence[Record]) -> set[int]:
    """The places of the columns that have a number in any of these rows."""
    return {place for row in rows for place, cell in enumerate(row.cells) if is_number(cell)}


def _same_width(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    width = max(len(upper), len(lower))
    return upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower))


def _spread(cells: list[str]) -> list[str]:
    """Each blank takes the text on its left, as under a cell that is merged over columns."""
    spread: list[str] = []
    for cell in cells:
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def _is_unit(cell: str) -> bool:
    if _BRACKETED.fullmatch(cell):
        return True
    return any(find_unit(cell, dimension) for dimension in _DIMENSIONS)


def _mentions_unit(cell: str) -> bool:
    """As "t live weight" and "'000 lbs" do, but not the value "12 kg"."""
    if _is_unit(cell):
        return True
    is_value = re.match(r"\W*(?!10*\b|10\^)[1-9]", cell) is not None
    return not is_value and any(find_unit(word, "mass") for word in words(cell))


def _with_unit(header: str, unit: str) -> str:
    bracketed = _BRACKETED.fullmatch(unit)
    if len(words(header)) > 1 and words(header)[-1:] == words(unit):
        return header  # as "catch_kg" over "kg"
    return f"{header} ({bracketed[1] if bracketed else unit})"


def _joined(upper: str, lower: str) -> str:
    if not upper or upper == lower:
        return lower
    return _with_unit(upper, lower) if _is_unit(lower) else f"{upper} {lower}"
