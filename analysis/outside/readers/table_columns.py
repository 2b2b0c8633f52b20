"""What each column of a table of results is, by its header or by --map."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from analysis.outside.readers.quantities import REFERENCE_POINTS, SERIES, quantity_named
from analysis.outside.readers.units import THOUSANDS, TONNES, ages_in, read_unit
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.kinds.units import squash, words
from warehouse.loading.formats.grid import Grid
from warehouse.loading.request import argument
from warehouse.loading.shapes.context import find_column, no_column

QUANTITIES = (*SERIES, *REFERENCE_POINTS)

# The columns that place a row, and those of a long table. Each has its headers, the best first.
_FIELDS = {
    "year": "year yr",
    "assessment_year": "assessmentyear asmtyear assessyear",
    "stock": "stock stockname fishstock stockkeylabel",
    "component": "assessmentcomponent substock",
    "scenario": "scenario era",
    "quantity": "metric quantity variable series parameter name indicator",
    "value": "value estimate est",
    "unit": "unit units",
    "description": "description",
    "label": "label survey",
    "lower": "lower low lo lwr lcl lower95 low95",
    "upper": "upper high hi upr ucl upper95 high95",
    "se": "se sd stddev stderr",
}
_OF_ANY_TABLE = ("year", "assessment_year", "stock", "component", "scenario")
PARTS = ("value", "lower", "upper", "se")
_PART_CALLED = {word: part for part in PARTS[1:] for word in _FIELDS[part].split()}
# The header of row names, as R and pandas write it and read it back.
_ROW_NAMES = re.compile(r"|X|\.\.\.1|Unnamed: 0")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_AGES_AT_THE_END = re.compile(r"[ _.](?:ages?|a)[ _]?(\d{1,2}(?:[-_]\d{1,2})?\+?)$", re.IGNORECASE)
_AGE_RANGE = re.compile(r"(?<![\d.])(\d{1,2} ?[-–_] ?\d{1,2}\+?)$")


@dataclass(frozen=True)
class Heading:
    """What a header says: a `quantity`, which `part` of it, and any `unit` and `ages`."""

    quantity: str | None
    part: str = "value"
    unit: str = ""
    ages: str = ""

    @property
    def field(self) -> str:
        """What --map calls it, such as "ssb" or "ssb_lower"."""
        return f"{self.quantity}_{self.part}".removesuffix("_value")


@dataclass
class Layout:
    """The columns of a table.

    Attributes:
        fields: The place of each that says what a row is, such as "year".
        wide: For a table with a column for each quantity, the heading of each by its place.
        renamed: For a long table, the quantity that --map gives to a name in its quantity column.
    """

    fields: dict[str, int]
    wide: dict[int, Heading] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)


@cache
def read_heading(header: str) -> Heading:
    """The meaning of a `header` such as "SSB_lo", "Rec (millions, age 1)" or "Fbar(3-6)"."""
    remarks = [each.strip() for found in _BRACKETS.findall(header) for each in found.split(", ")]
    name = _BRACKETS.sub(" ", header).strip()
    ages = unit = ""
    part = "value"
    for remark in remarks:
        if ages_in(remark) or _AGE_RANGE.fullmatch(remark):
            ages = ages_in(remark) or remark
        elif squash(remark) in _PART_CALLED:
            part = _PART_CALLED[squash(remark)]
        else:
            unit = f"{unit} {remark}".strip()
    if found := _AGES_AT_THE_END.search(name) or _AGE_RANGE.search(name):
        ages, name = found[1], name[: found.start()]

    rest = words(name)
    if rest and rest[-1] in _PART_CALLED:
        part = _PART_CALLED[rest.pop()]
    elif rest and rest[0] in _PART_CALLED:
        part = _PART_CALLED[rest.pop(0)]
    for length in range(len(rest), 0, -1):
        quantity = quantity_named(" ".join(rest[:length]))
        after = " ".join(rest[length:])
        if quantity and not after:
            return Heading(quantity, part, unit, ages)
        if quantity and not unit and read_unit(after).text in (TONNES, THOUSANDS):
            return Heading(quantity, part, after, ages)
    return Heading(None, part if not rest else "value", unit, ages)


def recognise(cells: Sequence[str]) -> int:
    """How many of a row's `cells` are headers of a table of results."""
    fields = {header for headers in _FIELDS.values() for header in headers.split()}
    return sum(squash(cell) in fields or bool(read_heading(cell[:80]).quantity) for cell in cells)


def find_layout(grid: Grid, mapped: Mapping[str, str]) -> Layout:
    """The columns of a `grid`. What is `mapped` wins over the headers, and blank leaves one out."""
    called_quantity = _FIELDS["quantity"].split()  # --map takes any of its headers for that field
    mapped = {"quantity" if name in called_quantity else name: to for name, to in mapped.items()}
    of_parts = [f"{quantity}_{part}" for quantity in SERIES for part in PARTS[1:]]
    for name in mapped:
        if name not in (*_FIELDS, *QUANTITIES, *of_parts):
            known = choices(
                name,
                [
                    *_OF_ANY_TABLE,
                    *SERIES,
                    *list(_FIELDS)[len(_OF_ANY_TABLE) :],
                    "ssb_lower",
                    "blim",
                ],
            )
            raise UsageError(f'--map: a table of results has no field "{name}". {known}')

    fields = {}
    for name in _FIELDS:
        place = _mapped(grid, name, mapped[name]) if name in mapped else _by_header(grid, name)
        if place is not None:
            fields[name] = place
    if "year" not in fields and _ROW_NAMES.fullmatch(grid.headers[0]):
        fields["year"] = 0
    if "year" not in fields:
        raise DataError(
            f"{grid.name} has no column of years; nothing was imported. Name it with "
            f"--map year=COLUMN. The columns are: {listed(filter(None, grid.headers), 20)}."
        )

    quantities = {name: header for name, header in mapped.items() if name not in _FIELDS}
    if "quantity" in fields and "value" in fields:
        renamed = {squash(called): name for name, called in quantities.items()}
        return Layout(fields, renamed=renamed)

    fields = {name: place for name, place in fields.items() if name in (*_OF_ANY_TABLE, "unit")}
    wide = _wide_columns(grid, set(fields.values()), quantities)
    if not wide:
        raise DataError(
            f"{grid.name} has no column of results that is known by its header; nothing was "
            "imported. Name each, as in --map ssb=COLUMN; or, for a long table, give "
            f"--map quantity=COLUMN --map value=COLUMN. It has: {listed(grid.headers, 20)}."
        )
    return Layout(fields, wide)


def _mapped(grid: Grid, name: str, header: str) -> int | None:
    if not header:
        return None
    place = find_column(grid, header)
    if place is None:
        raise no_column(f"--map {argument(name, header)}", grid, header)
    return place


def _by_header(grid: Grid, name: str) -> int | None:
    headers = [squash(header) for header in grid.headers]
    for spelling in _FIELDS[name].split():
        if headers.count(spelling) > 1 and name not in PARTS[1:]:
            raise DataError(f'{grid.name} has several columns called "{spelling}". Rename one.')
        if spelling in headers:
            return headers.index(spelling)
    return None


def _wide_columns(grid: Grid, taken: set[int], mapped: dict[str, str]) -> dict[int, Heading]:
    """The heading of each column of results, apart from those that are `taken` for other fields."""
    own = _own_headings(grid)
    columns = {}
    displaced = set()  # a quantity that --map takes from elsewhere loses its usual limits
    for name, header in mapped.items():
        quantity, part = (name, "value") if name in QUANTITIES else name.rsplit("_", 1)
        place = _mapped(grid, name, header)
        if place is not None:
            columns[place] = replace(own[place], quantity=quantity, part=part)
        if part == "value" and (place is None or own[place].quantity != quantity):
            displaced.add(quantity)

    for place, heading in enumerate(own):
        is_free = place not in taken and place not in columns and heading.field not in mapped
        if is_free and heading.quantity and heading.quantity not in displaced:
            columns[place] = heading

    first: dict[str, int] = {}
    for place, heading in sorted(columns.items()):
        if first.setdefault(heading.field, place) != place:
            other = grid.headers[first[heading.field]]
            raise DataError(
                f'{grid.name}: the columns "{other}" and "{grid.headers[place]}" could both be '
                f"{heading.field}; nothing was imported. Choose one, as in "
                f"--map {argument(heading.field, other)}."
            )
    return {place: heading for place, heading in columns.items() if heading.quantity in first}


def _own_headings(grid: Grid) -> list[Heading]:
    """What each header says. As in SAM's summary, "Low" and "High" are of the column before."""
    headings: list[Heading] = []
    for heading in map(read_heading, grid.headers):
        if headings and heading.quantity is None and heading.part != "value":
            heading = replace(heading, quantity=headings[-1].quantity)
        headings.append(heading)
    return headings
