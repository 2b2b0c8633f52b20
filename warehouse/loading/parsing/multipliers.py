"""Multiples, such as thousands, that a file states where they are no part of a column's unit."""

import re

from warehouse.errors import DataError, listed
from warehouse.kinds.units import squash, words
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.headers import dimension_of
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import quoted
from warehouse.loading.request import argument

_AMOUNTS = ("catch", "catch_number", "count", "abundance")
_HEADER = re.compile(r"(units?|catch|value)?(multiplier|mult|multiple|scalarfactor|scalefactor)")
_EXPONENT_HEADER = re.compile(r"unitmult|powercode|exponent")
_MULTIPLE = r"(?i)(in |x ?)?(hundreds?|thousands?|millions?|'000s?)$"
_NO_MULTIPLE = {"", "1", "1.0", "unit", "units", "one", "ones", "none"}
_IN_HEADER = re.compile(r"\b(thousands?|millions?|000s?|x ?1000|1000s)\b")
_AGE_UNITS = ("days", "weeks", "months", "quarters")


def refuse_unapplied_multiples(matcher: Matcher, columns: list[Column]) -> None:
    """Refuse a file that states a multiple which none of these `columns` is read with."""
    for column in columns:
        is_unitless = column.field.numeric and dimension_of(column.field) is None
        may_be_relative = column.field.name == matcher.kind.wide
        is_multiple = _IN_HEADER.search(" ".join(words(column.header)))
        if is_unitless and is_multiple and not may_be_relative:
            raise DataError(
                f'{matcher.grid.name}, column "{column.header}" seems to be in multiples, but '
                f"{column.field.name} takes no unit; nothing was loaded. Write its numbers out in "
                f'full, under the header "{column.field.name}".'
            )

    amounts = [each for each in columns if each.field.name in _AMOUNTS and each.place is not None]
    used = {place for column in columns for place in column.places}
    factors = {term.strip() for each in amounts for term in each.header.split("*")}
    for place, header in matcher.free.items():
        if amounts and place not in used and header not in factors:
            _check_column_of_multiples(matcher, place, amounts[0])


def _check_column_of_multiples(matcher: Matcher, place: int, amount: Column) -> None:
    header = matcher.free[place]
    is_exponent = _EXPONENT_HEADER.fullmatch(squash(header))
    is_named = is_exponent or _HEADER.fullmatch(squash(header))
    if not is_named and not matcher.preview.mostly(place, _MULTIPLE):
        return
    written = matcher.preview.spellings(place, beside=amount.place)
    neutral = {"", "0", "units"} if is_exponent else _NO_MULTIPLE
    name = amount.field.name
    if set(written) <= neutral or (len(written) == 1 and name in matcher.units):
        return

    example = argument(name, "1000 t" if name == "catch" else "thousands")
    remedy = f"State the whole unit, as in --unit {example}."
    if len(written) > 1:
        remedy = f"Load the rows of each apart, with --where and a unit such as --unit {example}."
    raise DataError(
        f'{matcher.grid.name}, column "{header}" has {listed(map(quoted, written), 5)}, by which '
        f'"{amount.header}" may have to be multiplied; nothing was loaded. {remedy} '
        f"If it does not apply, add --drop {argument(header)}."
    )


def warn_of_age_unit(matcher: Matcher) -> None:
    """Ages are stored with no unit, so a header that gives one other than years is repeated."""
    age = matcher.columns.get("age")
    said = [] if age is None else words(age.header)
    units = [unit for unit in _AGE_UNITS if unit in said or unit[:-1] in said]
    if age and units:
        matcher.result.warn(
            f'{matcher.grid.name}, column "{age.header}" was stored as written, in {units[0]}, so '
            f"growth rates will be per {units[0][:-1]}. All of a stock's ages must be in one unit."
        )
