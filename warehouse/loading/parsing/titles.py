"""Units that are stated in a sentence: in the title above a table, or in a note below it."""

import re
from dataclasses import replace

from warehouse.errors import DataError, listed
from warehouse.kinds.fields import Field
from warehouse.kinds.units import NUMBER, Unit, words
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.headers import unit_in
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.request import argument

_CATCHES = ("catch", "total_catch")
_WEIGHT = Field("weight", unit="kg")

_CLAUSE_END = re.compile(r"[;\n]|[,.] | and ")
_RATIO = re.compile(r"\w+\s*(/|\bper\b)\s*\w+")
_NOT_OF_CATCH = {"cpue", "tonnage", "grt", "vessel", "vessels", "price", "tac", "quota", "mean"}
_BEFORE_A_UNIT = {"in", "unit", "units"}
# In a sentence these are units only where a unit is announced: "in t", "(t)" or "Unit: t".
_ALSO_WORDS = {"t", "g", "m", "h", "mt", "gm", "in", "ton", "pound", "min", "set", "net", "day"}
_MULTIPLE = re.compile(r"\b(thousands|millions|000s?|1000s)\b")
_AFTER_A_UNIT = {"by", "for", "of", "from", "in", "at", "live", "round", "whole", "wet", "landed"}
_GENUS = re.compile(r"\b[A-Z]\. ?(?=[a-z]{3})|\bG\b")  # "(T. albacares)" is not in tonnes
_AMOUNTS = (*_CATCHES, "catch_number", "count", "effort")
_ANY_MULTIPLE = re.compile(r"(?<!per )\b(thousands?|millions?|1000s|x ?1000|(?<!\d )000s?)\b")
_OTHER_SUBJECT = re.compile(
    r"[$€£]|\b(values?|dollars?|euros?|usd|eur|revenue|effort|hours|days|hooks|recruit\w*|ssb"
    r"|biomass|eggs)\b"
)


def check_title_agrees(matcher: Matcher, column: Column) -> None:
    """Refuse a `column` that is in plain units, if the title speaks of thousands or millions."""
    field, unit = column.field, column.unit
    if unit is None or field.name not in _AMOUNTS:
        return
    if unit.name == "kt" or re.search(r"\d|thousand|million", unit.name):
        return
    for clause, units in _units_by_clause(matcher.grid.title, field).items():
        is_multiple = _ANY_MULTIPLE.search(" ".join(words(clause))) or any(
            re.match(r"kt|\d", other.name) for other in units
        )
        if field.name == "effort":
            is_of_other = False
        elif units:
            is_of_other = all(other.dimension != unit.dimension for other in units)
        else:
            is_of_other = _OTHER_SUBJECT.search(clause.lower()) is not None
        if is_multiple and not is_of_other:
            raise DataError(
                f'{matcher.grid.name}: the title says "{clause[:120]}", but "{column.header}" is '
                f"in {unit.name}; nothing was loaded. Say which is meant, as in "
                f"--unit {argument(field.name, f'1000 {unit.name}')} or "
                f"--unit {argument(field.name, unit.name)}."
            )


def with_title_unit(matcher: Matcher, column: Column) -> Column:
    """A `column` whose header states no unit, with the one that the title gives it, if any."""
    field, grid = column.field, matcher.grid
    stated = _units_by_clause(grid.title, field)
    if field.name == "total_catch" or (field.name == "catch" and "catch_number" in matcher.columns):
        stated = {clause: units for clause, units in stated.items() if NUMBER not in units}
    units = {unit for found in stated.values() for unit in found}
    if field.unit == "number":
        units -= {NUMBER}
    clauses = [clause for clause in stated if stated[clause]] or list(stated)
    said = f'{grid.name}: the title says "{listed(clauses, 3)[:120]}"'
    remedy = f"--unit {field.name}=UNIT"

    if len(units) == 1:
        [unit] = units
        matcher.result.note(f'{said}, so "{column.header}" was read as {unit.name}.')
        return replace(column, unit=unit)
    if any(unit.name == field.unit for unit in units):
        matcher.result.warn(
            f'{said}. "{column.header}" was taken as {field.unit}; if it is not, add {remedy}.'
        )
    elif units or any(_MULTIPLE.search(" ".join(words(clause))) for clause in stated):
        raise DataError(
            f'{said}, which leaves the unit of "{column.header}" in doubt; nothing was '
            f"loaded. State it with {remedy}."
        )
    else:
        _warn_of_footnotes(matcher, column)
    return column


def _warn_of_footnotes(matcher: Matcher, column: Column) -> None:
    """A note may be about some rows only, so its unit is not applied."""
    field = column.field
    notes = "\n".join(" ".join(row).strip() for row in matcher.grid.foot())
    for clause, units in _units_by_clause(notes, field).items():
        others = [unit for unit in units if unit.name != field.unit]
        if others:
            matcher.result.warn(
                f'{matcher.grid.name}: a note says "{clause[:120]}", but "{column.header}" states '
                f"no unit, and was not read as {others[0].name}. If it should be, load it again "
                f"with --unit {argument(field.name, others[0].name)}."
            )


def _units_by_clause(text: str, field: Field) -> dict[str, list[Unit]]:
    """The clauses of a text that may speak of a field, each with the units that it names."""
    clauses = [clause for clause in _CLAUSE_END.split(_GENUS.sub(" ", text)) if clause]
    if field.unit == "number":  # which "thousands of tonnes" is not
        clauses = [clause for clause in clauses if not _units_in(clause, _WEIGHT)]
    return {clause: _units_in(clause, field) for clause in clauses if _is_of(clause, field)}


def _is_of(clause: str, field: Field) -> bool:
    """Whether a clause of a title may speak of a field. A weight is by default the catch's."""
    parts = set(words(clause))
    if field.name in (*_CATCHES, "catch_number", "count"):
        return parts.isdisjoint(_NOT_OF_CATCH) or not parts.isdisjoint({"catch", "landings"})
    names = {field.name, f"{field.name}s"}
    if field.unit == "h":
        names.add("duration")
    return not parts.isdisjoint(names)


def _units_in(clause: str, field: Field) -> list[Unit]:
    """The units of a field that a clause names, each by the longest run of words that spells it."""
    marked = re.sub(r"[(\[]", " in ", _RATIO.sub(" ", clause))
    parts = words(re.sub(r"[)\]]", " by ", marked))
    units = []
    start = 0
    while start < len(parts):
        length, unit = _longest_unit(parts[start : start + 5], field)
        before = parts[start - 1] if start else ""
        after = parts[start + length] if start + length < len(parts) else ""
        is_announced = before in _BEFORE_A_UNIT or length == len(parts)
        is_quantity = before.isdigit() and len(before) != 4  # "over 25 kg", but not "2020 kg"
        is_word = length == 1 and parts[start] in _ALSO_WORDS
        if unit is None or is_quantity:
            is_unit = False
        elif is_word:  # and not as in "in pound nets"
            is_unit = is_announced and (not after or after in _AFTER_A_UNIT or after.isdigit())
        else:
            is_unit = is_announced or (unit.dimension == "mass" and parts[start][0] != "1")
        if unit and is_unit:
            units.append(unit)
        start += length
    return units


def _longest_unit(parts: list[str], field: Field) -> tuple[int, Unit | None]:
    """How many of the first of these words spell a unit, and that unit. One and None if none do."""
    if parts[0] != "in":
        for length in range(len(parts), 0, -1):
            unit = unit_in(" ".join(parts[:length]), field)
            if unit and (unit != NUMBER or parts[0] in ("number", "numbers")):
                return length, unit
    return 1, None
