"""Decides which column of a file becomes which field, and in which unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from warehouse.engine.portable import fold
from warehouse.kinds.fields import Kind
from warehouse.kinds.units import squash
from warehouse.loading.formats.header_row import Recognise
from warehouse.loading.parsing import indices, lengths, logbooks
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.parsing.headers import naming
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
    "length-frequencies": lengths.take_classes,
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
        return [logbooks.logbook_layout(replace(layout, catches=catches), matcher.fields["catch"])]
    if "catch" in columns and "stock" not in columns:
        catches = {options.stock or "": columns["catch"], **catches}
    if matcher.catch_headers:
        return [
            replace(layout, columns=columns | {column.field.name: column}, stock=stock)
            for stock, column in catches.items()
        ]
    return [replace(layout, columns=columns | index) for index in each_index] or [layout]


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
