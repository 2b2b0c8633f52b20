"""Decides which column of a file becomes which field, and in which unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from warehouse.engine.portable import fold
from warehouse.kinds.fields import Kind
from warehouse.kinds.units import squash, words
from warehouse.loading.formats.header_row import Recognise
from warehouse.loading.parsing import indices, lengths, logbooks
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.parsing.drag_ids import likely_drag_id
from warehouse.loading.parsing.headers import CREW_HOURS, CUMULATIVE, naming
from warehouse.loading.parsing.hints import missing_columns
from warehouse.loading.parsing.matcher import DATE_PARTS, Matcher
from warehouse.loading.parsing.stated_units import settle_units
from warehouse.loading.request import LoadOptions

_LETTER = re.compile(r"[^\W\d]")

# What some kinds of data spread over several columns, or may have under a misleading header.
_REFINEMENTS: dict[str, Callable[[Matcher], None]] = {
    "drags": logbooks.refine,
    "jig-days": logbooks.join_minutes,
    "indices": indices.take_timing,
    "sizes": lengths.check_count,
    "length-frequencies": lengths.refine,
}


def recogniser(kind: Kind, options: LoadOptions) -> Recognise:
    """A function that counts a row's cells that name a field of `kind`, or are in `options`."""
    given = [*options.map.values(), *options.catch.values()]
    named = {squash(str(header)) for header in given} - {""}

    @cache
    def is_known(cell: str) -> bool:
        return squash(cell) in named or any(naming(field, cell) for field in kind.fields)

    def count_known(cells: Sequence[str]) -> int:
        texts = {cell.strip() for cell in cells if _LETTER.search(cell) and len(cell) < 200}
        return sum(is_known(text) for text in texts)

    return count_known


def lay_out(matcher: Matcher, path: str) -> list[Layout]:
    """The readings of a file: one, or one for each column of an index or of a stock's catch.

    Args:
        matcher: For the file, with none of its columns taken.
        path: The file as it would be typed, for the command that a refusal suggests.
    """
    kind, options, columns = matcher.kind, matcher.options, matcher.columns
    matcher.take_given()
    catches = matcher.take_catches()
    if kind.wide:
        indices.set_aside_ids(matcher)
    matcher.take_by_header()
    catches = settle_units(matcher, catches)
    if kind.name in _REFINEMENTS:
        _REFINEMENTS[kind.name](matcher)
    _warn_of_double_counting(matcher)
    each_index = indices.take_indices(matcher) if kind.wide else []

    found = set(columns)
    if catches or "catch_number" in columns:
        found.add("catch")
    elif each_index:
        found.add("value")
    lacks = None
    if missing := _missing_fields(kind, found):
        refusal = missing_columns(matcher, missing, path)
        if not _may_be_corrections(kind, options, found):
            raise refusal
        lacks = str(refusal)

    kept = _attribute_names(matcher.headers_to_keep()) if kind.keeps_columns else {}
    layout = Layout(columns, options.stock, kept=kept, left_out=matcher.left_out, lacks=lacks)
    if kind.name == "drags":
        if "drag_id" not in columns:
            places = {name: column.place for name, column in columns.items()}
            layout.likely_id = likely_drag_id(matcher.preview, places)
        return [logbooks.logbook_layout(replace(layout, catches=catches), matcher.fields["catch"])]
    if "catch" in columns and "stock" not in columns:
        catches = {options.stock or "": columns["catch"], **catches}
    if matcher.catch_headers:
        return [
            replace(layout, columns=columns | {column.field.name: column}, stock=stock)
            for stock, column in catches.items()
        ]
    return [replace(layout, columns=columns | index) for index in each_index] or [layout]


def _warn_of_double_counting(matcher: Matcher) -> None:
    """Of a column whose header says that it is already added up, or multiplied by the crew."""
    for name, column in matcher.columns.items():
        where = f'{matcher.grid.name}, column "{column.header}"'
        is_amount = column.field.stored_as in (*matcher.kind.amounts, "effort")
        if is_amount and CUMULATIVE.search(" ".join(words(column.header))):
            matcher.result.warn(
                f"{where} seems a running total, but each row was taken as a {name} of its own. "
                "If rows include earlier ones, revert this load, and load their differences."
            )
        if name == "hours" and CREW_HOURS.search(squash(column.header)):
            matcher.result.warn(
                f"{where} seems to be of the whole crew, but hours are multiplied by crew. If it "
                "is, revert this load, and divide it by crew in the file."
            )


def _may_be_corrections(kind: Kind, options: LoadOptions, found: set[str]) -> bool:
    """Whether a file with the fields that were `found` could correct held drags by their ids."""
    if not kind.key_is_optional or kind.serial is None or options.replace or options.append:
        return False
    if "stock" in found and "catch" not in found:
        return False
    return kind.key[0] in found and bool(found - {*kind.key, "fleet", "simulated"})


def _missing_fields(kind: Kind, found: set[str]) -> list[list[str]]:
    """Each thing that a file lacks, as the names of the fields of which any one would do."""
    have = set(found)
    if kind.calendar == "day" and have >= DATE_PARTS:
        have.add("date")
    if kind.calendar == "any" and "year" in have:
        have.add("date")
    if kind.calendar == "month" and "date" in have:
        have |= {"year", "month"}

    missing = [[field.name] for field in kind.fields if field.required and field.name not in have]
    if kind.one_of and have.isdisjoint(kind.one_of):
        missing.append([name for name in kind.one_of if name != "day"])
    return missing


def _attribute_names(headers: dict[int, str]) -> dict[int, str]:
    """The names under which columns are kept, by place. A repeated header gains its number."""
    names: dict[int, str] = {}
    for place, header in headers.items():
        is_repeat = fold(header) in map(fold, names.values())
        names[place] = f"{header} (column {place + 1})" if is_repeat else header
    return names
