"""ICES stock assessment graphs: summaries and reference points, joined on AssessmentKey."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple

from analysis.contract.wording import LIMITS
from analysis.outside.readers import sag_meanings as meanings
from analysis.outside.readers.assessment import (
    REMOVALS,
    Assessment,
    Estimate,
    Point,
    Reading,
    component_named,
    scenario_of,
)
from analysis.outside.readers.cells import Cells, open_cells, source_file
from analysis.outside.readers.quantities import BIOMASS_POINTS, F_POINTS
from analysis.outside.readers.sag_meanings import Meaning
from analysis.outside.readers.units import (
    NOT_STATED,
    TONNES,
    of_one_assessment,
    read_limits,
)
from warehouse.engine.portable import fold
from warehouse.engine.scratch import scratch
from warehouse.errors import DataError, NotFoundError, choices, counted, listed
from warehouse.kinds.units import squash
from warehouse.loading.formats.sources import Source
from warehouse.loading.request import LoadOptions
from warehouse.store.files import RunFile

# Each field's headers, without case or punctuation. ICES's web services spell them in two ways.
_TEXTS = {
    "key": ("assessmentkey",),
    "stock": ("fishstock", "stockkeylabel"),
    "component": ("assessmentcomponent",),
    "purpose": ("purpose",),
    "f_ages": ("fage",),
    "recruitment_age": ("recruitmentage",),
    "recruitment_unit": ("unitofrecruitment",),
    "catch_unit": ("units", "catcheslandingsunits", "catchesladingsunits"),
    "size_description": ("stocksizedescription",),
    "size_unit": ("stocksizeunits",),
    "f_description": ("fishingpressuredescription",),
    "f_unit": ("fishingpressureunits",),
    "limits": ("confidenceintervaldefinition",),
}
_YEARS = {"year": ("year",), "assessment_year": ("assessmentyear",)}
_SERIES = {
    "size": ("ssb", "stocksize"),
    "f": ("f", "fishingpressure"),
    "recruitment": ("recruitment",),
    "biomass": ("tbiomass",),
    "catch": ("catches",),
    "landings": ("landings",),
    "discards": ("discards",),
}
_POINTS = {name: (squash(name),) for name in (*BIOMASS_POINTS, *F_POINTS)}
_NUMBERS: dict[str, tuple[str, ...]] = {**_SERIES, **_POINTS}
for _side in ("low", "high"):
    for _name, _headers in _SERIES.items():
        _NUMBERS[f"{_side}_{_name}"] = tuple(_side + header for header in _headers)
_HEADERS = _TEXTS | _YEARS | _NUMBERS
_NOT_A_LETTER = re.compile(r"[\W_]+")
_KNOWN = {header for headers in _HEADERS.values() for header in headers}


class Part(NamedTuple):
    """An AssessmentKey, and the `component` of the stock, which is blank for the whole."""

    key: str
    component: str


@dataclass(frozen=True)
class Block:
    """The rows of one assessment in one `file`, as a list for each of its `columns`."""

    file: RunFile
    columns: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(self.columns["key"])

    def first(self, name: str) -> Any:
        """The first value of the column of this `name` that is not blank; or else None."""
        return next((each for each in self.columns.get(name, ()) if each not in (None, "")), None)

    def text(self, name: str) -> str:
        """The same as text, or else blank."""
        return self.first(name) or ""

    def usual(self, name: str) -> float | None:
        """The median of the column of this `name`, without its blanks and zeros."""
        values = list(filter(None, self.columns.get(name, ())))
        return median(values) if values else None


def read_sag(sources: Sequence[Source], stock: str | None, options: LoadOptions) -> Reading:
    """Read the assessments that gave advice.

    Args:
        sources: Summaries and reference points, in any order. One file may have both.
        stock: The code of the only stock that is wanted, if any.
        options: How to read the files.
    """
    reading = Reading()
    summaries, references = _read_blocks(sources, options, reading)
    if not summaries:
        raise DataError(
            f"There are only reference points in {listed(reading.files)}; nothing was imported. "
            "Name the summary file too, even if it was imported before."
        )
    stocks = sorted({summary.text("stock") for summary in summaries.values()})
    if stock is not None and fold(stock) not in map(fold, stocks):
        raise NotFoundError(f'No summary has the stock "{stock}". {choices(stock, stocks)}')

    ambiguous = []
    pairs = _pair(summaries, references)
    for part, summary in summaries.items():
        reference = references.pop(pairs[part], None)
        rows = len(summary) + len(reference or ())
        years = summary.columns["year"]
        if stock is not None and fold(summary.text("stock")) != fold(stock):
            reading.left_out["another stock"] += rows
        elif "purpose" in summary.columns and summary.text("purpose").lower() != "advice":
            reading.left_out["Purpose is not Advice"] += rows
        elif len(set(years)) < len(years):
            reading.left_out["several rows for a year"] += rows
            ambiguous.append(f"{summary.text('stock')} of {summary.first('assessment_year')}")
        else:
            _add_assessment(reading, summary, reference)
    reading.left_out["reference points with no summary"] += sum(map(len, references.values()))

    if ambiguous:
        reading.warnings.append(
            f"Left out, as they have several rows for a year and nothing to tell them apart: "
            f"{listed(dict.fromkeys(ambiguous))}. Give each part an AssessmentKey of its own."
        )
    if lacking := sum(each.lacks_second_file for each in reading.assessments):
        reading.note(
            f"No reference points were given for {counted(lacking, 'assessment')}. "
            "To add them, and the definition of the limits, name their file with the summary."
        )
    reading.assessments.sort(
        key=lambda each: (each.year, fold(each.stock), each.key, each.component)
    )
    return reading


def _pair(summaries: Collection[Part], references: Collection[Part]) -> dict[Part, Part]:
    """Where each summary's reference points would be.

    Only one of the two files need name the component, if the key has no other.
    """
    named = defaultdict(set)
    for part in (*summaries, *references):
        if part.component:
            named[part.key].add(part.component)
    pairs = {}
    for part in summaries:
        pairs[part] = part
        if part not in references and len(named[part.key]) == 1:
            other = Part(part.key, "" if part.component else min(named[part.key]))
            if other not in summaries:
                pairs[part] = other
    return pairs


def _read_blocks(
    sources: Sequence[Source], options: LoadOptions, reading: Reading
) -> tuple[dict[Part, Block], dict[Part, Block]]:
    """The summaries, and the reference points that are in files of their own, by key."""
    summaries: dict[Part, Block] = {}
    references: dict[Part, Block] = {}
    with scratch() as database:
        for source in sources:
            file = source_file(source)
            reading.files.append(file.name)
            columns = _columns(open_cells(database, source, options, _recognise, reading))
            blocks = summaries if "year" in columns else references
            for part, block in _split(file, columns).items():
                if part not in blocks:
                    blocks[part] = block
                elif blocks[part].columns == block.columns:
                    reading.left_out["repeat"] += len(block)
                else:
                    raise DataError(
                        f"{blocks[part].file.name} and {file.name} differ on AssessmentKey "
                        f"{part.key}; nothing was imported. Import them one at a time, "
                        "the newer last."
                    )
    for part, block in references.items():
        if any(len(set(values)) > 1 for values in block.columns.values()):
            raise DataError(
                f"{block.file.name} has rows that differ for AssessmentKey {part.key}; nothing "
                "was imported. Keep the one that is right."
            )
    return summaries, references


def _recognise(cells: Sequence[str]) -> int:
    return sum(_NOT_A_LETTER.sub("", cell).lower() in _KNOWN for cell in cells)


def _columns(cells: Cells) -> dict[str, list[Any]]:
    """The values of each known column of a summary or a file of reference points."""
    headers = [squash(header) for header in cells.grid.headers]
    places = {}
    for name, spellings in _HEADERS.items():
        if found := [headers.index(spelling) for spelling in spellings if spelling in headers]:
            places[name] = found[0]

    if "year" in places:
        needed = ["key", "stock", "assessment_year", "year"]
        described = ["size_description"] if "size" in places else []
    else:
        needed = ["key"]
        described = [] if places.keys() & _POINTS.keys() else ["year"]
    if lacking := [name for name in needed + described if name not in places]:
        spelled = {"key": "AssessmentKey", "stock": "fishstock", "year": "Year"}
        spelled |= {"assessment_year": "AssessmentYear", "size_description": "stockSizeDescription"}
        raise DataError(
            f"{cells.grid.name} has no column {listed(spelled[name] for name in lacking)}, so it "
            "is not a whole SAG summary or file of reference points; nothing was imported. "
            "Download it with those columns, or use `chokka import table`."
        )

    numbers = cells.numbers([place for name, place in places.items() if name in _NUMBERS])
    columns: dict[str, list[Any]] = {}
    for name, place in places.items():
        if name in _NUMBERS:
            columns[name] = numbers[place]
        else:
            columns[name] = cells.years(place) if name in _YEARS else cells.texts(place)
    if "component" in columns:
        columns["component"] = list(map(component_named, columns["component"]))
    for name in needed:
        if not all(columns[name]):
            row = [bool(value) for value in columns[name]].index(False)
            raise DataError(
                f"{cells.place(row, places[name])}: it is blank; nothing was imported. "
                "Fill it in, or take that row out."
            )
    return columns


def _split(file: RunFile, columns: dict[str, list[Any]]) -> dict[Part, Block]:
    components = columns.get("component", ["" for _ in columns["key"]])
    rows_by_part = defaultdict(list)
    for row, place in enumerate(zip(columns["key"], components, strict=True)):
        rows_by_part[place].append(row)
    blocks = {}
    for (key, component), rows in rows_by_part.items():
        own = {name: [values[row] for row in rows] for name, values in columns.items()}
        if any(len(set(own.get(name, ()))) > 1 for name in ("stock", "assessment_year")):
            raise DataError(
                f"{file.name}: the rows of AssessmentKey {key} are of several stocks or assessment "
                "years; nothing was imported. Give each assessment a key of its own."
            )
        blocks[Part(key, component)] = Block(file, own)
    return blocks


def _add_assessment(reading: Reading, summary: Block, reference: Block | None) -> None:
    assessment = Assessment(
        stock=summary.text("stock"),
        year=summary.first("assessment_year"),
        sources=[summary.file, reference.file] if reference else [summary.file],
        key=summary.text("key"),
        lacks_second_file=not reference and not summary.columns.keys() & _POINTS.keys(),
    )
    points_from = reference or summary
    assessment.mark_component(summary.text("component") or points_from.text("component"))
    meant = _meanings(summary, points_from)
    filled = _add_series(assessment, summary, meant)

    reading.used += len(filled)
    reading.left_out["no values"] += len(summary) - len(filled)
    if not filled:
        reading.left_out["no values"] += len(reference or ())
        return
    reading.used += len(reference or ())

    for names, column in ((BIOMASS_POINTS, "size"), (F_POINTS, "f")):
        unit = meant[column].unit
        for name in names:
            if value := points_from.first(name):
                assessment.estimates.append(Estimate(name, unit.convert(value), unit.text))
    assessment.doubt_years_without_catch("See the advice sheet.")
    assessment.state_last_year(assessment.last_assessed_year())

    assessment.settings["assessment_key"] = assessment.key
    if any(point.lower is not None or point.upper is not None for point in assessment.points):
        assessment.settings[LIMITS] = read_limits(points_from.text("limits"))
    reading.assessments.append(assessment)


def _meanings(summary: Block, points_from: Block) -> dict[str, Meaning]:
    """What each of a `summary`'s columns holds. Its reference points are in `points_from`."""
    year = summary.first("assessment_year")
    usual_catch = summary.usual("catch") or summary.usual("landings")
    removed = {
        name: meanings.removals(name, summary.text("catch_unit"), usual_catch, year)
        for name in REMOVALS
    }
    weight = removed["catch"].unit
    tonnes_caught = weight.convert(usual_catch) if weight.text == TONNES else None
    size = meanings.stock_size(
        summary.text("size_description"),
        summary.text("size_unit"),
        summary.usual("size"),
        tonnes_caught,
        year,
    )
    pressure = meanings.fishing_pressure(
        summary.text("f_description"),
        summary.text("f_unit"),
        summary.text("f_ages") or points_from.text("f_ages"),
        summary.usual("f"),
        points_from.first("fmsy"),
        year,
    )
    recruitment = meanings.recruitment(
        summary.text("recruitment_unit"),
        summary.text("recruitment_age"),
        size,
        summary.usual("recruitment"),
        tonnes_caught,
        year,
    )
    if size.series == "ssb":
        total = Meaning("biomass", size.unit)
    else:
        total = Meaning("total_biomass", of_one_assessment(NOT_STATED, year))
    return {
        "size": size,
        "f": pressure,
        "recruitment": recruitment,
        "biomass": total,
        **removed,
    }


def _add_series(assessment: Assessment, summary: Block, meant: dict[str, Meaning]) -> set[int]:
    """Add each column's points to the `assessment`, and return the years that have any."""
    years = summary.columns["year"]
    blanks = [None for _ in years]
    caught = {
        year
        for name in ("catch", "landings")
        for year, weight in zip(years, summary.columns.get(name, blanks), strict=True)
        if weight
    }
    false_zeros: Counter[str] = Counter()
    for column, meaning in meant.items():
        name, unit = meaning.series, meaning.unit
        values = [summary.columns.get(side + column, blanks) for side in ("", "low_", "high_")]
        points = []
        for year, value, lower, upper in zip(years, *values, strict=True):
            if value is None:
                continue
            if value == 0 and _cannot_be_zero(column, name, year in caught):
                false_zeros[name] += 1
                continue
            if unit.factor != 1:
                value, lower, upper = map(unit.convert, (value, lower, upper))
            scenario = scenario_of(name, year, assessment.year)
            points.append(
                Point(name, year, value, unit.text, None, lower, upper, meaning.label, scenario)
            )
        assessment.points += sorted(points, key=lambda point: point.year or 0)
        if points and meaning.doubt:
            assessment.warn(f"unit_{name}", f"{meaning.doubt} See the advice sheet for its unit.")

    if false_zeros:
        counts = listed(f"{count} of {name}" for name, count in false_zeros.items())
        assessment.warn("zeros", f"Zeros that can only mean unknown were left out: {counts}.")
    _warn_of_odd_values(assessment)
    return {point.year for point in assessment.points if point.year}


def _cannot_be_zero(column: str, series: str, has_catch: bool) -> bool:
    """A survey can find nothing, and a fishery can be closed. A modelled stock is never nothing."""
    if column == "f":
        return has_catch
    return column in ("size", "biomass", "recruitment") and series != "index"


def _warn_of_odd_values(assessment: Assessment) -> None:
    odd = [
        f"{point.name} of {point.year}"
        for point in assessment.points
        if (point.value or 0) < 0 or (point.name == "index" and point.value == 0)
    ]
    if odd:
        message = f"These are zero or negative, and may mean unknown: {listed(odd, 5)}."
        assessment.warn("odd_values", f"{message} See the advice sheet.")
