"""A long or wide table of results, with an assessment for each stock and assessment year in it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.contract.usual_names import FORECAST
from analysis.contract.wording import LIMITS, UNDEFINED_LIMITS, USUAL_LIMITS
from analysis.outside.readers.assessment import (
    Assessment,
    Estimate,
    Point,
    Reading,
    component_named,
    scenario_of,
)
from analysis.outside.readers.cells import Cells, open_cells, source_file
from analysis.outside.readers.quantities import F_POINTS, REFERENCE_POINTS
from analysis.outside.readers.table_columns import (
    PARTS,
    QUANTITIES,
    Heading,
    Layout,
    find_layout,
    read_heading,
    recognise,
)
from analysis.outside.readers.table_meanings import is_a_change, series_of, unit_of
from analysis.outside.readers.units import NOT_STATED, PER_YEAR, THOUSANDS, TONNES, Unit, read_unit
from warehouse.engine.portable import fold
from warehouse.engine.scratch import scratch
from warehouse.errors import DataError, NotFoundError, UsageError, choices, listed
from warehouse.kinds.units import squash
from warehouse.loading.formats.sources import Source
from warehouse.loading.request import LoadOptions

_FORECASTS = ("forecast", "fore", "projection", "projected")
_ASSESSED = ("", "time", "assessed", "historical", "estimated")
_AMOUNTS = ("ssb", "biomass", "recruitment", "catch", "landings", "discards")
# In place of a year, such as "geo. mean" or "Mean79-2014". "Total 2014" may be that year's own row.
_OVER_YEARS = re.compile(
    r"(arith[a-z]*|geo[a-z]*)?[\W_]*(mean|average|avg|median|min(imum)?|max(imum)?|total|sum)"
    r"[\W_]*(\d{2,4} ?[-–:] ?\d{2,4}\)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TableOptions:
    """How to read a table.

    Attributes:
        load: Those that `load` has too.
        assessment_year: Of the whole table; or of the rows to pick, if it has such a column.
        last_year: The last that was assessed. Later ones are forecasts.
        limits: What the lower and upper limits are, such as "95%".
    """

    load: LoadOptions
    assessment_year: int | None = None
    last_year: int | None = None
    limits: str | None = None


class Entry(NamedTuple):
    """One number of the table, in its `row` and `column`, with all that is said of it."""

    row: int
    column: int
    heading: Heading
    description: str
    label: str
    value: float
    lower: float | None
    upper: float | None
    se: float | None


class Owner(NamedTuple):
    """The assessment that a row belongs to."""

    stock: str
    year: int | None
    component: str


def read_table(source: Source, options: TableOptions) -> Reading:
    """Read the assessments in a `source`, which is a path or a DataFrame, by these `options`."""
    for name in options.load.unit:
        if name not in QUANTITIES:
            raise UsageError(f'--unit: there is no quantity "{name}". {choices(name, QUANTITIES)}')
    file = source_file(source)
    reading = Reading(files=[file.name])
    with scratch() as database:
        cells = open_cells(database, source, options.load, recognise, reading)
        layout = find_layout(cells.grid, options.load.map)
        _note_unread_columns(cells, layout, reading)
        summaries = _summary_rows(cells, layout)
        reading.left_out["a mean or other summary of years"] += len(summaries)
        owners = _owners(cells, layout, options, reading, summaries)
        years = cells.years(layout.fields["year"], summaries)
        scenarios = cells.texts(layout.fields.get("scenario"))

        unknown: dict[int, str] = {}
        entries = (
            _wide_entries(cells, layout) if layout.wide else _long_entries(cells, layout, unknown)
        )
        by_owner = defaultdict(list)
        changes = set()
        for entry in entries:
            if entry.row not in owners:
                continue
            if is_a_change(entry.description, entry.heading.unit):
                changes.add(entry.row)
            else:
                by_owner[owners[entry.row]].append(entry)

    used = {entry.row for own in by_owner.values() for entry in own}
    reading.used += len(used)
    for row in sorted(owners.keys() - used):
        if row in unknown:
            reading.left_out[f'unknown quantity "{unknown[row]}"'] += 1
        else:
            reading.left_out["a % change, not a level" if row in changes else "no values"] += 1
    if changes & used:
        reading.note("Values that are a % change, and not a level, were left out.")
    if names := sorted({unknown[row] for row in unknown.keys() & owners.keys()}):
        reading.note(f"To import {listed(names)}, say which series it is, as in --map ssb=NAME.")

    for owner in sorted(by_owner, key=lambda each: (each.year or 0, each.stock, each.component)):
        assessment = Assessment(owner.stock, owner.year, [file], _settings(options))
        assessment.mark_component(owner.component)
        _Filler(assessment, cells, options, reading, years, scenarios).fill(by_owner[owner])
        _define_limits(assessment, cells, options, reading)
        reading.assessments.append(assessment)
    _note_descriptions(reading)
    return reading


def _settings(options: TableOptions) -> dict[str, object]:
    given = options.load.given()
    given.pop("stock", None)
    if options.last_year is not None:
        given["last_year"] = options.last_year
    return given


def _note_unread_columns(cells: Cells, layout: Layout, reading: Reading) -> None:
    read = {*layout.fields.values(), *layout.wide}
    if layout.wide:
        read.discard(layout.fields.get("unit", -1))
    unread = [
        header for place, header in enumerate(cells.grid.headers) if header and place not in read
    ]
    if unread:
        reading.note(f"Columns that were not read: {listed(unread, 20)}. --map can name them.")


def _summary_rows(cells: Cells, layout: Layout) -> set[int]:
    labels = cells.texts(layout.fields["year"])
    of_summaries = set(filter(_OVER_YEARS.fullmatch, set(labels)))
    return {row for row, label in enumerate(labels) if label in of_summaries}


def _owners(
    cells: Cells, layout: Layout, options: TableOptions, reading: Reading, skipped: set[int]
) -> dict[int, Owner]:
    """The owner of each row that is wanted, apart from those that are `skipped`."""
    name = cells.grid.name
    wanted, wanted_year = options.load.stock, options.assessment_year
    stocks = cells.texts(layout.fields.get("stock"))
    spellings = {fold(stock): stock for stock in reversed(stocks) if stock}
    if wanted is None and not spellings:
        raise UsageError(f"{name} does not say whose results these are. Add --stock NAME.")
    if wanted is not None and fold(wanted) not in spellings:
        if len(spellings) > 1:
            raise NotFoundError(
                f'{name} has several stocks, and none is "{wanted}". To give one that name, pick '
                f"its rows with --where. {choices(wanted, sorted(spellings.values()))}"
            )
        if spellings:
            reading.note(f'The stock that {name} calls "{listed(spellings.values())}" is {wanted}.')
        stocks = [wanted for _ in stocks]
        spellings = {fold(wanted): wanted}

    has_years = "assessment_year" in layout.fields
    years = (
        cells.years(layout.fields["assessment_year"])
        if has_years
        else [wanted_year for _ in stocks]
    )
    if wanted_year is not None and wanted_year not in years:
        known = listed(sorted(set(filter(None, years))), 30)
        raise NotFoundError(f"{name} has no assessment of {wanted_year}. It has those of {known}.")

    components = cells.texts(layout.fields.get("component"))
    parts = {text: component_named(text) for text in set(components)}
    owners = {}
    for row, (stock, year) in enumerate(zip(stocks, years, strict=True)):
        if row in skipped:
            continue
        if not stock or (has_years and year is None):
            column = layout.fields["assessment_year" if stock else "stock"]
            raise DataError(
                f"{cells.place(row, column)}: it is blank; nothing was imported. Fill it in."
            )
        if wanted is not None and fold(stock) != fold(wanted):
            reading.left_out["another stock"] += 1
        elif wanted_year not in (None, year):
            reading.left_out["another assessment year"] += 1
        else:
            owners[row] = Owner(spellings[fold(stock)], year, parts[components[row]])
    return owners


def _wide_entries(cells: Cells, layout: Layout) -> Iterator[Entry]:
    numbers = cells.numbers(list(layout.wide))
    blanks = [None for _ in cells.lines]
    for column, heading in layout.wide.items():
        if heading.part != "value":
            continue
        parts = {}
        for place, other in layout.wide.items():
            if other.quantity == heading.quantity:
                parts[other.part] = numbers[place]
                if other.unit and read_unit(other.unit) != read_unit(heading.unit):
                    headers = cells.grid.headers
                    raise DataError(
                        f'{cells.grid.name}: "{headers[place]}" and "{headers[column]}" are not '
                        "in one unit; nothing was imported. Convert them, and state it in both."
                    )
        label = cells.grid.headers[column] if heading.quantity == "index" else ""
        rows = zip(*(parts.get(part, blanks) for part in PARTS), strict=True)
        for row, (value, lower, upper, se) in enumerate(rows):
            if value is not None:
                yield Entry(row, column, heading, "", label, value, lower, upper, se)


def _long_entries(cells: Cells, layout: Layout, unknown: dict[int, str]) -> Iterator[Entry]:
    """The rows that have a value. Those of no known quantity are entered in `unknown` instead."""
    fields = layout.fields
    numbers = cells.numbers([fields[part] for part in PARTS if part in fields])
    blanks = [None for _ in cells.lines]
    parts = [numbers[fields[part]] if part in fields else blanks for part in PARTS]
    texts = [cells.texts(fields.get(name)) for name in ("quantity", "unit", "description", "label")]

    names = sorted(set(texts[0]))
    for called, quantity in layout.renamed.items():
        if called and called not in map(squash, names):
            raise DataError(
                f"--map {quantity}: no row of {cells.grid.name} has that name in the column "
                f'"{cells.grid.headers[fields["quantity"]]}". {choices(called, names)}'
            )

    for row, (name, unit, description, label) in enumerate(zip(*texts, strict=True)):
        heading = read_heading(name)
        if squash(name) and squash(name) in layout.renamed:
            heading = replace(heading, quantity=layout.renamed[squash(name)], part="value")
        elif heading.quantity in layout.renamed.values():
            heading = Heading(None)  # --map has put another in its place
        value, lower, upper, se = (part[row] for part in parts)
        if heading.quantity not in QUANTITIES or heading.part != "value":
            unknown[row] = name
        elif value is not None:
            heading = replace(heading, unit=unit or heading.unit)
            label = label or description or name
            yield Entry(row, fields["value"], heading, description, label, value, lower, upper, se)


@dataclass
class _Filler:
    """Turns one assessment's entries into its series and estimates."""

    assessment: Assessment
    cells: Cells
    options: TableOptions
    reading: Reading
    years: list[int | None]
    scenarios: list[str]

    def fill(self, entries: list[Entry]) -> None:
        assessment = self.assessment
        first: dict[tuple[str, str | None, int | None], tuple[Entry, Point]] = {}
        units: dict[tuple[str, str | None], str | None] = {}
        for entry in entries:
            point = self._point(entry)
            if units.setdefault((point.name, point.label), point.unit) != point.unit:
                raise DataError(
                    f'{self.cells.place(entry.row)}: {point.name} is in "{point.unit}", but '
                    f'earlier in the assessment in "{units[point.name, point.label]}"; nothing was '
                    "imported. Pick the rows of one with --where."
                )
            earlier, held = first.setdefault((point.name, point.label, point.year), (entry, point))
            if held != point:
                what = f"{point.name} of {point.year}" if point.year else point.name
                raise DataError(
                    f"{self.cells.place(entry.row)}: {what} differs from that on line "
                    f"{self.cells.lines[earlier.row]}; nothing was imported. Pick one model, area "
                    "or scenario with --where, or part them with --map assessment_year=COLUMN."
                )

        points = [point for _, point in first.values()]
        series = [point for point in points if point.year is not None]
        assessment.points = sorted(
            series, key=lambda point: (point.name, point.label or "", point.year)
        )
        for point in points:
            if point.year is None:
                unit = point.unit
                if point.name in F_POINTS and unit == PER_YEAR:
                    unit = _with_ages_of_f(units.get(("f", None)))
                estimate = Estimate(
                    point.name, point.value, unit, point.se, point.lower, point.upper
                )
                assessment.estimates.append(estimate)
        marks_forecasts = any(self.scenarios[entry.row] for entry in entries)
        if self.options.last_year is None and not marks_forecasts:
            assessment.doubt_years_without_catch("Give the last assessed year with --last-year.")
        assessment.state_last_year(self.options.last_year or assessment.last_assessed_year())

        if lacking := sorted(
            {
                name
                for (name, _), unit in units.items()
                if NOT_STATED in (unit or "") and name != "index"
            }
        ):
            example = "thousands" if lacking[0] == "recruitment" else "t"
            assessment.warn(
                "units",
                f"The table states no unit for {listed(lacking)}. Give each, as in "
                f"--unit {lacking[0]}={example}, before comparing it with other assessments.",
            )

    def _point(self, entry: Entry) -> Point:
        name, unit = self._meaning(entry)
        year = None if name in REFERENCE_POINTS else self.years[entry.row]
        place = self.cells.place(entry.row, entry.column)
        if year is None and name not in REFERENCE_POINTS:
            raise DataError(f"{place}: the row has no year; nothing was imported. Fill it in.")
        for number in (entry.value, entry.se):
            if number is not None and number < 0:
                raise DataError(
                    f"{place}: {number:g} is negative; nothing was imported. "
                    f"If it means unknown, add --missing {number:.15g}."
                )
        is_below = entry.lower is not None and entry.value < entry.lower
        if is_below or (entry.upper is not None and entry.value > entry.upper):
            raise DataError(
                f"{place}: {entry.value:g} is outside its limits; nothing was imported. Correct "
                "them, name the right columns with --map, or give a code with --missing."
            )
        value, se, lower, upper = map(
            unit.convert, (entry.value, entry.se, entry.lower, entry.upper)
        )
        label = entry.label if name == "index" else None
        return Point(
            name, year, value, unit.text, se, lower, upper, label, self._scenario(entry, name, year)
        )

    def _meaning(self, entry: Entry) -> tuple[str, Unit]:
        heading = entry.heading
        given = self.options.load.unit
        quantity = str(heading.quantity)
        name = series_of(quantity, entry.description, given.get(quantity, heading.unit))
        stated = given.get(name) or given.get(quantity) or heading.unit
        if heading.unit and read_unit(stated) != read_unit(heading.unit):
            self.reading.note(f'--unit took the place of "{heading.unit}" for {name}.')
        description = "" if stated != heading.unit and name == "f" else entry.description
        unit = unit_of(name, replace(heading, unit=stated), description, self.assessment.year)
        if unit.factor != 1:
            self.reading.note(f'{name} in "{stated}" was converted to {read_unit(stated).text}.')
        elif name in _AMOUNTS and read_unit(stated).text not in (TONNES, THOUSANDS, NOT_STATED):
            self.reading.note(
                f'{name} was kept in "{stated}", which is not a known weight or count.'
            )
        if entry.description and name != "index":
            self.assessment.settings.setdefault("described_as", {})[name] = entry.description
        return name, unit

    def _scenario(self, entry: Entry, name: str, year: int | None) -> str | None:
        stated = self.scenarios[entry.row]
        if year is None:
            return None
        if stated.lower() in _FORECASTS:
            return FORECAST
        if stated.lower() not in _ASSESSED:
            raise DataError(
                f'{self.cells.place(entry.row)}: the scenario "{stated[:40]}" is neither blank nor '
                '"forecast"; nothing was imported. Pick the rows that you want with --where, and '
                "add --map scenario= to read them without that column."
            )
        if self.options.last_year is not None and name != "index":
            return FORECAST if year > self.options.last_year else None
        return None if stated else scenario_of(name, year, self.assessment.year)


def _with_ages_of_f(unit_of_f: str | None) -> str:
    """A reference point for F is over the same ages as the F beside it."""
    return unit_of_f if unit_of_f and unit_of_f.startswith(PER_YEAR) else PER_YEAR


def _define_limits(
    assessment: Assessment, cells: Cells, options: TableOptions, reading: Reading
) -> None:
    numbers: list[Point | Estimate] = [*assessment.points, *assessment.estimates]
    if all(each.lower is None and each.upper is None for each in numbers):
        return
    headers = [
        header for header in cells.grid.headers if read_heading(header).part in ("lower", "upper")
    ]
    are_95 = bool(headers) and all("95" in header for header in headers)
    assessment.settings[LIMITS] = options.limits or (USUAL_LIMITS if are_95 else UNDEFINED_LIMITS)
    if assessment.settings[LIMITS] == UNDEFINED_LIMITS:
        reading.note(
            "The table does not say what its limits are. If they are 95%, add --limits 95%."
        )


def _note_descriptions(reading: Reading) -> None:
    """One unit does not make one quantity: a catch may be one country's, and later two."""
    described = defaultdict(set)
    for assessment in reading.assessments:
        for name, description in assessment.settings.get("described_as", {}).items():
            described[name, fold(assessment.stock)].add(description)
    if changing := sorted({name for (name, _), texts in described.items() if len(texts) > 1}):
        reading.note(
            f"The descriptions of {listed(changing)} change between assessments. "
            "Each run keeps its own, in the setting described_as."
        )
