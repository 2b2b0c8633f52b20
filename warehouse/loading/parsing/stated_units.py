"""Units that a file states outside a column's header: in a column of units, or in a title."""

import re
from dataclasses import replace

from warehouse.errors import DataError, listed
from warehouse.kinds.units import (
    NUMBER,
    Unit,
    effort_of_rate,
    find_unit,
    read_unit,
    squash,
    unit_named,
)
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.headers import dimension_of, hinted_effort_unit, names_of, unit_in
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.multipliers import refuse_unapplied_multiples, warn_of_age_unit
from warehouse.loading.parsing.preview import quoted
from warehouse.loading.parsing.titles import check_title_agrees, with_title_unit
from warehouse.loading.request import argument

_UNIT_HEADER = re.compile(
    r"(?P<before>.*?)(?:measurement)?(?:units?|uom|unite|unidad|measure)"
    r"(?:ofmeasure(?:ment)?|name|code|of)?(?P<after>.*?)"
)
_OTHER_WEIGHT = re.compile(r"price|value|bait|quota|discard|sample|total|cpue|mean|rate")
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
    "count",
)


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
    catches = {stock: stated.apply(column) for stock, column in catches.items()}
    refuse_unapplied_multiples(matcher, [*columns.values(), *catches.values()])
    warn_of_age_unit(matcher)
    return catches


def _warn_of_effort_in_doubt(matcher: Matcher, effort: Column) -> None:
    if effort.unit or effort.place is None or not effort.field.unit:
        return
    if likely := hinted_effort_unit(effort.header):
        matcher.result.warn(
            f'{matcher.grid.name}, column "{effort.header}" states no unit that is understood, '
            f"and may not be in hours. If it is in {likely}, revert this load and add "
            f"--unit effort={likely}."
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
        if is_own_name and re.search("00|hundred|thousand|million", stored.name):
            raise DataError(
                f"{where} is in {rate.name}, but effort is in {stored.name}; nothing was loaded. "
                f"Write effort out in full, or {instead}"
            )
        if per.dimension != stored.dimension and not is_own_name:
            remedy = f"Correct the units, or {instead}"
            if effort.unit is None:
                remedy = f"If effort is in {per.name}, add --unit effort={per.name}. Or {instead}"
            raise DataError(
                f"{where} is in {rate.name}, but effort is in {stored.name}, and the two do not "
                f"convert; nothing was loaded. {remedy}"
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

    def apply(self, column: Column) -> Column:
        """The `column` with its unit."""
        if column.place is None or dimension_of(column.field) is None:
            return column
        place = self._unit_column(column)
        spellings = [] if place is None else self.preview.spellings(place, beside=column.place)
        if place is not None and any(spellings):
            column = self._from_column(column, place, spellings)
        elif not self._has_unit(column):
            column = with_title_unit(self.matcher, column)
        if not self._is_by_option(column):
            check_title_agrees(self.matcher, column)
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
        names = {squash(column.header), *names_of(column.field)}
        if column.field.name == "catch":
            names |= {"weight", "quantity", "value"}
        bare = []
        for place, header in self.free.items():
            subject = _UNIT_HEADER.fullmatch(squash(header))
            if subject and subject["before"] + subject["after"] in names:
                return place
            if subject and not subject["before"] + subject["after"]:
                bare.append(place)

        if column.field.name == "catch" and column.unit is None:
            for place, header in self.free.items():
                if not _OTHER_WEIGHT.search(squash(header)) and self._holds_weight_units(place):
                    return place
        return next((place for place in bare if self._speaks_of(place, column)), None)

    def _holds_weight_units(self, place: int) -> bool:
        """Whether a column has only units such as kg, whatever its header. T may be a gear."""
        texts = {text.lower() for text in self.preview.texts(place)}
        if texts <= {"t", "g", "mt", "gm", "kt", "lb", "pound"} or self.preview.holds_numbers(
            place
        ):
            return False
        return all(read_unit(text, "mass") for text in texts)

    def _speaks_of(self, place: int, column: Column) -> bool:
        """Whether a column that is headed only "unit" has the units of this `column`."""
        if column.field.name not in _MEASURED or self.preview.holds_numbers(place):
            return False
        texts = set(self.preview.texts(place))
        fitting = [
            other.field.name
            for other in self.columns
            if other.field.name in _MEASURED and any(unit_in(text, other.field) for text in texts)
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
        read = {spelling: unit_in(spelling, field) for spelling in spellings}
        written = [spelling for spelling in spellings if spelling]
        if field.own_unit == "effort" and len(read) == 1 and not self.preview.holds_numbers(place):
            read = {text: unit or unit_named(text) for text, unit in read.items()}
        usual = unit_named(field.unit or "")
        if column.unit is None and all(read[text] == usual for text in written):
            read.pop("", None)  # nothing speaks against the usual unit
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


def _quoted(texts: list[str]) -> str:
    return listed(map(quoted, texts), 5)
