"""For one column, the SQL that turns its text into a value."""

from dataclasses import dataclass

from warehouse.engine.quoting import text_literal
from warehouse.kinds.fields import Field
from warehouse.kinds.units import effort_of_rate, unit_named
from warehouse.loading.formats.grid import cell_column
from warehouse.loading.parsing.cells import (
    flag_sql,
    is_missing,
    key_sql,
    month_sql,
    rescaled,
    text_sql,
)
from warehouse.loading.parsing.columns import Column, Notation
from warehouse.loading.parsing.dates import YMD, DateStyle, time_sql, with_century
from warehouse.loading.parsing.notations import DURATION
from warehouse.loading.parsing.numbers import Mark, number_sql, numbers_among


@dataclass(frozen=True)
class Reader:
    """How one column is read. It adds three columns to a query: `parsed`, `value` and `faulty`.

    Attributes:
        number: Tells the names of those columns from other readers'.
        column: Where the text is, and which field it is for.
        missing_codes: As given with --missing.
        mark: How the column writes its numbers.
        dates: How it writes its dates.
        scale: From the file's unit to the staged one. Negative where the file counts the other
            way: depths below zero, or degrees to the south or west.
        may_be_blank: Blanks are allowed, even if the field otherwise refuses them.
        absent: Characters that are known to be in none of its cells.
        notation: How it writes values that are not plain.
    """

    number: int
    column: Column
    missing_codes: list[str]
    mark: Mark = "plain"
    dates: DateStyle = YMD
    scale: float = 1.0
    may_be_blank: bool = False
    absent: frozenset[str] = frozenset()
    notation: Notation | None = None

    @property
    def field(self) -> Field:
        """What the column is read as."""
        return self.column.field

    @property
    def parsed(self) -> str:
        """The name of the column for the text as its type, or NULL if it is not of that type."""
        return f"parsed_{self.number}"

    @property
    def value(self) -> str:
        """The name of the column for that in the staged unit, or NULL if it stands for missing."""
        return f"value_{self.number}"

    @property
    def faulty(self) -> str:
        """The name of the column for whether anything is wrong with the cell. See faults.py."""
        return f"faulty_{self.number}"

    def parsed_sql(self) -> str:
        """SQL for `parsed`, from the cell."""
        if self.notation:
            return self.notation.sql(self.column.cell, self._plain_sql())
        return self._plain_sql()

    def _plain_sql(self) -> str:
        cell = self.column.cell
        if is_date(self.field):
            return self.dates.sql(cell)
        if self.field.numeric:
            digits = f"rtrim({cell}, '% ')" if _is_share(self.field) else cell
            return number_sql(digits, self.mark, self.absent)
        if self.field.type == "time":
            return time_sql(cell)
        if self.field.type == "flag":
            return flag_sql(cell)
        if self.field.type == "month":
            return month_sql(cell)
        return text_sql(cell, self.missing_codes, self.absent, is_code=True)

    def value_sql(self) -> str:
        """SQL for `value`, from `parsed`."""
        if is_date(self.field) and self.dates is not YMD:
            return with_century(self.parsed)
        if is_number(self.field):
            return f"CASE WHEN {self._is_known()} THEN {self._in_staged_unit()} END"
        return self.parsed

    def _is_known(self) -> str:
        is_real = f"NOT isnan({self.parsed})" if self.field.infinite else f"isfinite({self.parsed})"
        # Codes are compared as numbers, so that --missing -9 covers -9.0 too.
        codes = ", ".join(repr(code) for code in numbers_among(self.missing_codes))
        return f"{is_real} AND {self.parsed} NOT IN ({codes})" if codes else is_real

    def _in_staged_unit(self) -> str:
        if self.column.row_units:
            return self._by_row_unit()
        if self.column.is_reversed:
            return self._southward_or_westward()
        scaled = rescaled(self.parsed, self.scale)
        if not _is_share(self.field):
            return scaled
        # A cell's own per cent sign overrides the column's unit.
        from_percent = rescaled(self.parsed, 0.01 / unit_named(self.field.unit or "").size)
        return f"CASE WHEN contains({self.column.cell}, '%') THEN {from_percent} ELSE {scaled} END"

    @property
    def unit_cell(self) -> str:
        """SQL for the text that states a row's unit, as `Column.row_units` has it."""
        cell = cell_column(self.column.unit_place or 0)
        return f"CASE WHEN {is_missing(cell, self.missing_codes)} THEN '' ELSE {key_sql(cell)} END"

    def _by_row_unit(self) -> str:
        """NULL in a row whose unit is not understood, unless its value is zero."""
        _, first = self.column.row_units[0]
        cases = []
        for spelling, unit in self.column.row_units:
            scaled = rescaled(self.parsed, self.scale * unit.size / first.size)
            cases.append(f"WHEN {text_literal(spelling)} THEN {scaled}")
        zero = f"CASE WHEN {self.parsed} = 0 THEN 0 END"
        return f"CASE {self.unit_cell} {' '.join(cases)} ELSE {zero} END"

    def _southward_or_westward(self) -> str:
        """A cell's own hemisphere wins over the header's. A column may have its signs already."""
        turned = f"0 - {self.parsed}" if self.scale < 0 else f"0 - abs({self.parsed})"
        if self.notation is None:
            return turned
        has_letter = f"regexp_matches(lower({self.column.cell}), '[nsew]')"
        return f"CASE WHEN {has_letter} THEN {self.parsed} ELSE {turned} END"

    def describe(self) -> str:
        """How the column is read, for the user: "kg, converted to t, decimal comma", say."""
        if is_date(self.field):
            return self.dates.label
        unit = self.column.unit
        is_converted = abs(self.scale) != 1
        phrases = []
        if self.column.row_units:
            names = list(dict.fromkeys(unit.name for _, unit in self.column.row_units))
            phrases.append(
                f"{' or '.join(names)} by row, converted to {self.field.unit or names[0]}"
            )
        elif unit:
            phrases.append(unit.name)
            if is_converted and unit.dimension == "catch rate":
                effort = effort_of_rate(unit)
                per = "h" if effort.dimension == "time" else effort.name.removesuffix("s")
                phrases.append(f"converted to t/{per}")
            elif is_converted:
                phrases.append(f"converted to {self.field.unit or 'the unit of length'}")
        elif self.field.name == "cpue":
            phrases.append("catch's unit per effort's (assumed)")
        elif self.field.unit and self.notation is not DURATION:
            phrases.append(f"{self.field.unit} (assumed)")
        if self.notation and self.notation.label:
            phrases.append(self.notation.label)
        if self.column.is_reversed:
            phrases.append("degrees south" if self.field.name == "latitude" else "degrees west")
        if self.mark in ("comma", "either"):
            phrases.append("decimal comma")
        return ", ".join(phrases)


def is_date(field: Field) -> bool:
    """Whether a field's values are dates, with or without a time."""
    return field.type in ("date", "timestamp")


def is_number(field: Field) -> bool:
    """Whether a field's values are numbers, as a month's are however it is written."""
    return field.numeric or field.type == "month"


def _is_share(field: Field) -> bool:
    return field.unit in ("%", "fraction")
