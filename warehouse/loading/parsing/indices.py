"""Tells a file's indices of abundance from the errors, limits, counters and ids beside them."""

import math
import re
from dataclasses import replace
from itertools import permutations

from warehouse.errors import listed
from warehouse.kinds.units import squash, words
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.index_errors import (
    account_for_shared_errors,
    error_of,
    take_shared_errors,
)
from warehouse.loading.parsing.index_headers import may_be_index, name_in
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.notations import WHOLE_YEARS, YEAR_FRACTIONS
from warehouse.loading.parsing.preview import as_number
from warehouse.loading.request import argument

_INDEX = re.compile(
    r"\b(cpue|lpue|index|survey|acoustic|abundance|biomass|trawl|longline|commercial)"
)
_ESTIMATE = ("obs", "observed", "observation", "est", "estimate", "mean", "median", "fit")

_COUNTER = ("index", "idx", "x", "i", "no", "nr", "num", "number", "obs", "record", "v1")
_MOST_COMPARED = 12  # columns, of which every three are tried
_ROWS_TO_TELL = 6  # fewer values than this may well run 1, 2, 3, or be equal, by chance


def set_aside_ids(matcher: Matcher) -> None:
    """Settle a column "index" or "survey" whose numbers count the rows, or name the indices."""
    for place, header in list(matcher.free.items()):
        if squash(header) not in ("index", "survey") or place not in matcher.numeric:
            continue
        others = [other for other in _candidates(matcher) if other != place]
        if "value" not in matcher.columns and not others:
            continue
        if _doubt(matcher, place) == "row numbers" and not _has_repeated_years(matcher):
            _leave_out_doubtful(matcher, place, "row numbers")
        elif "name" not in matcher.settled and _holds_ids(matcher, place, others):
            matcher.assign("name", place)


def _has_repeated_years(matcher: Matcher) -> bool:
    place = matcher.place_of_field("year")
    years = [] if place is None else matcher.preview.texts(place)
    return len(set(years)) < len(years)


def _holds_ids(matcher: Matcher, place: int, others: list[int]) -> bool:
    numbers = matcher.preview.numbers(place)
    if not numbers or not all(number.is_integer() and abs(number) < 100 for number in numbers):
        return False
    beside_values = any(squash(matcher.free[other]) in (*_ESTIMATE, "value") for other in others)
    has_repeats = len(set(numbers)) < len(numbers)
    return beside_values or (has_repeats and _has_repeated_years(matcher))


def _candidates(matcher: Matcher) -> list[int]:
    """The places of the free columns of numbers whose headers do not rule out an index."""
    return [
        place
        for place, header in matcher.free.items()
        if place in matcher.numeric
        and place != matcher.place_of_field("year")
        and may_be_index(header, matcher.grid.headers)
    ]


def take_timing(matcher: Matcher) -> None:
    """Part times such as 1990.25 into a year and its `timing`."""
    year = matcher.columns.get("year")
    if year is None or year.place is None:
        return
    if matcher.preview.anywhere(year.place, WHOLE_YEARS.sign):
        matcher.columns["year"] = replace(year, notation=WHOLE_YEARS)
        if "timing" not in matcher.settled:
            timing = replace(year, field=matcher.fields["timing"], notation=YEAR_FRACTIONS)
            matcher.columns["timing"] = timing


def take_indices(matcher: Matcher) -> list[dict[str, Column]]:
    """The value, name and error of each index. A file that names them row by row has one entry."""
    columns = matcher.columns
    errors = take_shared_errors(matcher)
    if "name" in columns:
        never_blank = replace(matcher.fields["name"], filled=True)
        columns["name"] = replace(columns["name"], field=never_blank)
        values = _values_of_named_rows(matcher)
    else:
        values = _columns_of_values(matcher)

    indices = []
    for column in values:
        index = {"value": column}
        if "name" not in columns:
            index["name"] = Column(matcher.fields["name"], "", constant=_index_name(column))
        indices.append(index | error_of(matcher, column, errors, is_alone=len(values) == 1))
    account_for_shared_errors(matcher, errors, indices)
    _warn_of_limits(matcher, values)
    _warn_of_mixed_units(matcher, values)
    return indices


def _warn_of_limits(matcher: Matcher, values: list[Column]) -> None:
    """Whatever their headers, two columns that closely flank a third are likely its limits."""
    if not 3 <= len(values) <= _MOST_COMPARED:
        return
    series = {
        column.header: [as_number(cell) for cell in matcher.preview.cells(column.place)]
        for column in values
        if column.place is not None
    }
    for lower, middle, upper in permutations(series, 3):
        rows = zip(series[lower], series[middle], series[upper], strict=True)
        if _are_limits([(low, mid, up) for low, mid, up in rows if low and mid and up]):
            matcher.result.warn(
                f'{matcher.grid.name}: "{lower}" and "{upper}" were loaded as indices, but look '
                f'like the limits of "{middle}". If they are, revert this load and add '
                f"--drop {argument(lower)} --drop {argument(upper)}."
            )


def _are_limits(rows: list[tuple[float, float, float]]) -> bool:
    """Whether in every row the middle value is halfway, on the plain or the log scale."""
    if len(rows) < _ROWS_TO_TELL or not all(0 < low < mid < up for low, mid, up in rows):
        return False
    plain = [(mid - low) / (up - low) for low, mid, up in rows]
    logged = [math.log(mid / low) / math.log(up / low) for low, mid, up in rows]
    return any(all(abs(share - 0.5) < 0.1 for share in shares) for shares in (plain, logged))


def _warn_of_mixed_units(matcher: Matcher, values: list[Column]) -> None:
    """An index may be in any unit, but in only one."""
    places = [
        place for place, header in matcher.free.items() if squash(header) in ("unit", "units")
    ]
    if not places or len(values) != 1 or matcher.preview.holds_numbers(places[0]):
        return
    owners = [matcher.columns[name].place for name in ("stock", "name") if name in matcher.columns]
    cells = [matcher.preview.cells(place) for place in (*owners, places[0]) if place is not None]
    units: dict[tuple[str, ...], set[str]] = {}
    for *index, unit in zip(*cells, strict=True):
        if unit:
            units.setdefault(tuple(index), set()).add(unit.lower())
    for found in units.values():
        if len(found) > 1:
            matcher.result.warn(
                f"{matcher.grid.name}: one index has the units {listed(sorted(found))}, and was "
                f"not converted. To keep them apart, revert this load and add "
                f"--map {argument('name', matcher.free[places[0]])}."
            )


def _values_of_named_rows(matcher: Matcher) -> list[Column]:
    if "value" in matcher.columns:
        return [matcher.columns.pop("value")]
    estimates = [place for place, header in matcher.free.items() if squash(header) in _ESTIMATE]
    if len(estimates) == 1 and "value" not in matcher.mapped:
        return [matcher.take("value", estimates[0])]
    return []


def _columns_of_values(matcher: Matcher) -> list[Column]:
    recognised = matcher.columns.pop("value", None)
    found = [recognised] if recognised else []
    if "value" in matcher.mapped:
        return found

    places = []
    for place, header in matcher.free.items():
        is_named = _INDEX.search(" ".join(words(header)))
        has_numbers = place in matcher.numeric or (is_named and matcher.preview.numbers(place))
        is_wanted = has_numbers and (is_named or recognised is None)
        if is_wanted and may_be_index(header, matcher.grid.headers):
            places.append(place)
    doubts = {place: _doubt(matcher, place) for place in places}
    has_sure_one = bool(found) or None in doubts.values()
    for place, doubt in doubts.items():
        if doubt and has_sure_one:
            _leave_out_doubtful(matcher, place, doubt)
        else:
            found.append(matcher.take("value", place))
    return found


def _leave_out_doubtful(matcher: Matcher, place: int, doubt: str) -> None:
    header = matcher.free[place]
    matcher.leave_out(place, doubt)
    matcher.result.note(
        f'{matcher.grid.name}: "{header}" holds {doubt}, so it is not taken for an index. '
        f"If it is one, load it with --map {argument('value', header)}."
    )


def _doubt(matcher: Matcher, place: int) -> str | None:
    """What a column holds, if its numbers are not those of an index."""
    is_named_so = squash(matcher.free[place]) in _COUNTER
    if not is_named_so and _INDEX.search(" ".join(words(matcher.free[place]))):
        return None
    if matcher.preview.counts_rows(place, at_least=2 if is_named_so else _ROWS_TO_TELL):
        return "row numbers"
    numbers = matcher.preview.numbers(place)
    if len(numbers) >= _ROWS_TO_TELL and len(set(numbers)) == 1:
        return "one value throughout"
    return None


def _index_name(values: Column) -> str:
    """The header less what is in brackets, or "index" if the header says no more than "value"."""
    name = name_in(values.header)
    if values.place is None or squash(name) == values.field.name:
        return "index"
    return name
