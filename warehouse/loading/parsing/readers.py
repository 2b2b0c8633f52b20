"""For one column, the SQL that turns its text into a value."""

from dataclasses import dataclass

from warehouse.kinds.fields import Field
from warehouse.kinds.units import unit_named
from warehouse.loading.parsing.cells import flag_sql, month_sql, rescaled, text_sql
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.dates import YMD, DateStyle, time_sql, with_century
from warehouse.loading.parsing.numbers import Mark, number_sql


@dataclass(frozen=True)
class Reader:
    """How one column is read. It adds three columns to a query: `parsed`, `value` and `faulty`.

    Attributes:
        number: Tells the names of those columns from other readers'.
        column: Where the text is, and which field it is for.
        missing_codes: As given with --missing.
        mark: How the column writes its numbers.
        dates: How it writes its dates.
        scale: From the file's unit to the staged one. Negative for depths written below zero.
        may_be_blank: Blanks are allowed, even if the field otherwise refuses them.
        absent: Characters that are known to be in none of its cells.
    """

    number: int
    column: Column
    missing_codes: list[str]
    mark: Mark = "plain"
    dates: DateStyle = YMD
    scale: float = 1.0
    may_be_blank: bool = False
    absent: frozenset[str] = frozenset()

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
        codes = ", ".join(repr(code) for code in _numbers_among(self.missing_codes))
        return f"{is_real} AND {self.parsed} NOT IN ({codes})" if codes else is_real

    def _in_staged_unit(self) -> str:
        scaled = rescaled(self.parsed, self.scale)
        if not _is_share(self.field):
            return scaled
        # A cell's own per cent sign overrides the column's unit.
        from_percent = rescaled(self.parsed, 0.01 / unit_named(self.field.unit or "").size)
        return f"CASE WHEN contains({self.column.cell}, '%') THEN {from_percent} ELSE {scaled} END"

    def describe(self) -> str:
        """How the column is read, for the user: "kg, converted to t, decimal comma", say."""
        if is_date(self.field):
            return self.dates.label
        unit = self.column.unit
        is_converted = abs(self.scale) != 1
        phrases = []
        if unit:
            phrases.append(unit.name)
            if is_converted:
                phrases.append(f"converted to {self.field.unit}")
        elif self.field.unit and is_converted:
            phrases.append("catch's unit per effort's")  # only CPUE has a scale but no stated unit
        elif self.field.unit:
            phrases.append(f"{self.field.unit} (assumed)")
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


def _numbers_among(codes: list[str]) -> list[float]:
    numbers = []
    for code in codes:
        try:
            number = float(code.replace(",", "."))
        except ValueError:
            continue
        if abs(number) < 1e300:  # neither Inf nor NaN, which SQL cannot spell as numbers
            numbers.append(number)
    return numbers
