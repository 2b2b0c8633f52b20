"""Units that a file states outside a column's header: in a column of units, or in its title."""

import re
from dataclasses import replace

from warehouse.errors import DataError, listed
from warehouse.kinds.fields import Field
from warehouse.kinds.units import (
    NUMBER,
    Unit,
    effort_of_rate,
    find_unit,
    read_unit,
    squash,
    unit_named,
    words,
)
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.headers import count_unit, dimension_of, names_of
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import quoted
from warehouse.loading.request import argument

_UNIT_WORDS = ("unit", "units", "uom", "unitofmeasure", "unitname", "unite", "unidad", "measure")
# The fields that a column headed only "unit" may speak of.
_MEASURED = (
    "catch",
    "catch_number",
    "total_catch",
    "effort",
    "hours",
    "length",
    "weight",
    "density",
    "sa",
    "area",
    "abundance",
)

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
# What a header of effort may mention without its unit being plain, as "HOOKnr" does.
_EFFORT_STEMS = {
    "hook": "hooks",
    "pot": "pots",
    "trap": "traps",
    "day": "days",
    "min": "min",
    "trip": "trips",
    "sets": "sets",
    "hauls": "hauls",
    "tows": "tows",
    "net": "nets",
    "km": "km",
    "dist": "nmi",
    "swept": "km2",
}


def settle_units(matcher: Matcher, catches: dict[str, Column]) -> dict[str, Column]:
    """Give the `matcher`'s columns their units, and return the stocks' `catches` with theirs.

    A catch may turn out to be a count, and is then `catch_number`.
    """
    columns = matcher.columns
    stated = _StatedUnits(matcher, [*columns.values(), *catches.values()])
    for name, column in list(columns.items()):
        settled = stated.apply(column)
        if settled.field.name != name:
            del columns[name]
        columns[settled.field.name] = settled
    if "effort" in columns:
        _warn_of_effort_in_doubt(matcher, columns["effort"])
    if {"cpue", "effort", "catch"} <= columns.keys():
        _check_catch_rate(matcher, columns["cpue"], columns["effort"])
    return {stock: stated.apply(column) for stock, column in catches.items()}


def _warn_of_effort_in_doubt(matcher: Matcher, effort: Column) -> None:
    if effort.unit or effort.place is None or not effort.field.unit:
        return
    header = squash(effort.header)
    likely = [unit for stem, unit in _EFFORT_STEMS.items() if stem in header]
    if likely and not re.search("hour|hrs|[*]", effort.header.lower()):
        matcher.result.warn(
            f'{matcher.grid.name}, column "{effort.header}" states no unit that is understood, '
            f"and may not be in hours. If it is in {likely[0]}, load it with "
            f"--unit effort={likely[0]}."
        )


def _check_catch_rate(matcher: Matcher, cpue: Column, effort: Column) -> None:
    """CPUE is stored in tonnes for each unit of effort, so it must be for that unit."""
    where = f'{matcher.grid.name}, column "{cpue.header}"'
    instead = "add --map cpue= to have CPUE worked out from catch and effort."
    if cpue.unit is None:
        if effort.row_units or matcher.columns["catch"].row_units:
            raise DataError(
                f"{where} states no unit, and the rows' units differ; nothing was loaded. "
                f"State it with --unit cpue=UNIT, or {instead}"
            )
        return
    stored = effort.unit or unit_named("h")
    for _, rate in cpue.row_units or [("", cpue.unit)]:
        per = effort_of_rate(rate)
        is_own_name = find_unit(stored.name, "effort") is None  # such as "jig-hours"
        if per.dimension != stored.dimension and not is_own_name:
            state = (
                "" if effort.unit else f"If effort is in {per.name}, add --unit effort={per.name}. "
            )
            raise DataError(
                f"{where} is in {rate.name}, but effort is in {stored.name}, and the two do not "
                f"convert; nothing was loaded. {state}Otherwise {instead}"
            )


class _StatedUnits:
    """Finds the units that a `matcher`'s file states for any of these `columns`."""

    def __init__(self, matcher: Matcher, columns: list[Column]) -> None:
        self.matcher = matcher
        self.preview = matcher.preview
        self.grid = matcher.grid
        self.free = matcher.free
        self.result = matcher.result
        self.columns = columns
        self.has_counts = "catch_number" in matcher.columns

    def apply(self, column: Column) -> Column:
        """The `column` with its unit."""
        if column.place is None or dimension_of(column.field) is None:
            return column
        place = self._unit_column(column)
        spellings = [] if place is None else self.preview.spellings(place, beside=column.place)
        if place is not None and any(spellings):
            column = self._from_column(column, place, spellings)
        elif self.grid.title and not self._has_unit(column):
            column = self._from_title(column)
        if column.field.name == "catch" and column.unit and column.unit.dimension == "number":
            return replace(column, field=self.matcher.count_field(column.header))
        return column

    def _has_unit(self, column: Column) -> bool:
        """A count's header says no more than that it is one, unless it has a multiple."""
        return column.unit is not None and (column.unit != NUMBER or self._is_by_option(column))

    def _is_by_option(self, column: Column) -> bool:
        given = self.matcher.units
        return column.field.name in given or (
            column.field.name == "catch_number"
            and "catch" not in self.matcher.columns
            and "catch" in given
        )

    def _unit_column(self, column: Column) -> int | None:
        """The place of a column such as "catch_unit", or else of one such as "Units"."""
        names = [squash(column.header), *names_of(column.field)]
        if column.field.name == "catch":
            names += ["weight", "quantity", "value"]
        own = {name + word for name in names for word in _UNIT_WORDS}
        own |= {word + of + name for name in names for word in _UNIT_WORDS for of in ("", "of")}
        bare = None
        for place, header in self.free.items():
            if squash(header) in own:
                return place
            if bare is None and squash(header) in _UNIT_WORDS and self._speaks_of(place, column):
                bare = place
        return bare

    def _speaks_of(self, place: int, column: Column) -> bool:
        """Whether a column that is headed only "unit" has the units of this `column`."""
        if column.field.name not in _MEASURED or self.preview.holds_numbers(place):
            return False
        texts = set(self.preview.texts(place))
        fitting = [
            other.field.name
            for other in self.columns
            if other.field.name in _MEASURED and any(_read(text, other.field) for text in texts)
        ]
        if fitting:
            return column.field.name in fitting
        if column.field.name != "catch" or column.unit or not texts:
            return False
        if any(other.field.name in ("effort", "hours") for other in self.columns):
            # In a logbook, a unit may as well be a boat or a ground.
            self.result.warn(
                f'{self.grid.name}, column "{self.free[place]}": {_quoted(sorted(texts))} is no '
                f'unit of weight, so "{column.header}" was taken as {column.field.unit}. '
                "If it is not, add --unit catch=UNIT."
            )
            return False
        return squash(self.free[place]) != "measure"

    def _from_column(self, column: Column, place: int, spellings: list[str]) -> Column:
        """The unit of each row, or one for the column if they agree. "" is a blank `spelling`."""
        field = column.field
        where = f'{self.grid.name}, column "{self.free[place]}"'
        read = {spelling: _read(spelling, field) for spelling in spellings}
        written = [spelling for spelling in spellings if spelling]
        if field.own_unit == "effort" and len(read) == 1 and not self.preview.holds_numbers(place):
            read = {text: unit or unit_named(text) for text, unit in read.items()}
        if (
            "" in read
            and field.unit
            and all(read[text] == unit_named(field.unit) for text in written)
            and not column.unit
        ):
            del read[""]  # nothing speaks against the usual unit
        units = {spelling: unit for spelling, unit in read.items() if unit}

        is_uniform = len(set(read.values())) == 1
        if column.unit and self._has_unit(column):
            if is_uniform or not self._is_by_option(column):
                self._warn_if_overruled(column, units, where)
                return replace(column, unit_place=place)
            # --unit then speaks for the rows that do not speak for themselves.
            units = {spelling: unit or column.unit for spelling, unit in read.items()}
        if not units:
            raise DataError(
                f"{where}: {_quoted(written)} is not understood as a unit of "
                f'"{column.header}"; nothing was loaded. State it with --unit {field.name}=UNIT.'
            )
        first = next(iter(units.values()))
        if any(unit.dimension != first.dimension for unit in units.values()):
            raise DataError(
                f"{where} has {_quoted(written)}, which do not convert; nothing was loaded. "
                f"Load each apart, as with --where {argument(self.free[place], written[0])}."
            )
        if is_uniform:
            return replace(column, unit=first, unit_place=place)
        return replace(column, unit=first, unit_place=place, row_units=tuple(units.items()))

    def _warn_if_overruled(self, column: Column, units: dict[str, Unit], where: str) -> None:
        if column.unit and any(
            unit.size != column.unit.size or unit.dimension != column.unit.dimension
            for unit in units.values()
        ):
            source = "--unit" if self._is_by_option(column) else "its header"
            self.result.warn(
                f'{where} says {_quoted(list(units))}, but "{column.header}" was read as '
                f"{column.unit.name}, as {source} says. Check which is right."
            )

    def _from_title(self, column: Column) -> Column:
        field = column.field
        every_clause = _CLAUSE_END.split(_GENUS.sub(" ", self.grid.title))
        clauses = [clause for clause in every_clause if _is_of(clause, field)]
        units = {unit for clause in clauses for unit in _units_in(clause, field)}
        if field.name in _CATCHES and (self.has_counts or field.name == "total_catch"):
            units = {unit for unit in units if unit.dimension != "number"}
        if field.unit == "number":
            units -= {NUMBER}
            clauses = [clause for clause in clauses if not _units_in(clause, _WEIGHT)]
        said = f'{self.grid.name}: the title says "{listed(clauses, 3)[:120]}"'
        remedy = f"--unit {field.name}=UNIT"
        if len(units) == 1:
            [unit] = units
            self.result.note(f'{said}, so "{column.header}" was read as {unit.name}.')
            return replace(column, unit=unit)
        if any(unit.name == field.unit for unit in units):
            self.result.warn(
                f'{said}. "{column.header}" was taken as {field.unit}; if it is not, add {remedy}.'
            )
        elif units or any(_MULTIPLE.search(" ".join(words(clause))) for clause in clauses):
            raise DataError(
                f'{said}, which leaves the unit of "{column.header}" in doubt; nothing was '
                f"loaded. State it with {remedy}."
            )
        return column


def _read(text: str, field: Field) -> Unit | None:
    unit = read_unit(text, dimension_of(field) or "")
    if unit is None and field.name in ("catch", "catch_number"):
        return count_unit(text)
    return unit


def _is_of(clause: str, field: Field) -> bool:
    """Whether a clause of a title may speak of a field. A weight is by default the catch's."""
    parts = set(words(clause))
    if field.name in (*_CATCHES, "catch_number"):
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
            unit = _read(" ".join(parts[:length]), field)
            if unit and (unit != NUMBER or parts[0] in ("number", "numbers")):
                return length, unit
    return 1, None


def _quoted(texts: list[str]) -> str:
    return listed(map(quoted, texts), 5)
