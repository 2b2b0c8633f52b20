"""What can be wrong with a cell or a row: the SQL that finds it, and what the user is told."""

from dataclasses import dataclass

from warehouse.kinds.fields import Field, Kind
from warehouse.loading.parsing.cells import is_missing
from warehouse.loading.parsing.dates import SPREADSHEET
from warehouse.loading.parsing.numbers import numbers_among
from warehouse.loading.parsing.readers import Reader, is_date, is_number

_LARGEST_NUMBER = 1e100
_LARGEST_INTEGER = 2e9

_IF_MISSING = "If it means missing, add --missing {}."
_CORRECT_DATE = "Correct it, or give --date-format."


@dataclass(frozen=True)
class Fault:
    """One thing that can be wrong.

    Attributes:
        test: SQL that is true of a row that has the fault, and false, never NULL, of any other.
        cause: What follows the cell's text in a message, such as "is negative".
        remedy: A sentence, in which "{}" stands for the cell's text.
    """

    test: str
    cause: str
    remedy: str


@dataclass(frozen=True)
class RowFault:
    """A fault that takes more than one cell to see, and the column that gets the blame."""

    blamed: Reader
    fault: Fault


def cell_faults(reader: Reader) -> list[Fault]:
    """What can be wrong with a reader's cells. A cell is reported for the first that it has."""
    field = reader.field
    faults = []
    if field.type != "text":
        faults.append(_unreadable(reader))
    if field.filled and not reader.may_be_blank:
        remedy = f"Every row needs its {field.name}."
        faults.append(Fault(f"{reader.value} IS NULL", "is blank or unknown", remedy))
    if is_date(field):
        faults.append(_date_out_of_range(reader.value))
    if is_number(field):
        faults += _number_faults(field, reader.value)
    return faults


def likely_causes(reader: Reader) -> list[Fault]:
    """Better words for some cells that cannot be read. They are tried on faulty cells alone."""
    field, column = reader.field, reader.column
    causes = []
    if is_date(field) and reader.dates is not SPREADSHEET:
        causes.append(
            (
                rf"regexp_full_match(trim({column.cell}), '[1-6]\d{{4}}([.,]\d+)?')",
                "is not a date, but may be a spreadsheet's day number",
                "If it is, add --date-format excel.",
            )
        )
    if column.row_units:
        causes.append(
            (
                f"isfinite({reader.parsed})",
                "has a unit beside it that is blank or not understood",
                f"Correct it, or give the unit of all such rows with --unit {field.name}=UNIT.",
            )
        )
    if field.unit == "h" and reader.notation is None:
        causes.append(
            (
                rf"regexp_full_match(trim({column.cell}), '\d+:[0-5]\d(:\d\d)?')",
                "is written as a time, which is not this column's unit",
                f"If the column is in hours and minutes, add --unit {field.name}=hh:mm.",
            )
        )
    return [
        _where(f"{_unreadable(reader).test} AND {test}", cause, remedy)
        for test, cause, remedy in causes
    ]


def faulty_sql(reader: Reader) -> str:
    """SQL for whether a reader's cell has any of its `cell_faults`."""
    return " OR ".join(fault.test for fault in cell_faults(reader)) or "false"


def row_faults(kind: Kind, readers: list[Reader]) -> list[RowFault]:
    """What can be wrong with a row of this kind, though each of its readers' cells is sound."""
    by_name = {reader.field.name: reader for reader in readers}
    faults = []
    for rule in kind.rules:
        if rule.field in by_name:
            broken = _where(rule.broken, rule.cause, rule.remedy)
            faults.append(RowFault(by_name[rule.field], broken))

    if "end_time" in by_name and by_name["effort"].column.is_blank:
        remedy = "Correct it. A drag of a day or more needs the date of its end."
        no_time = _where("effort <= 0", "is not after the start", remedy)
        faults.append(RowFault(by_name["end_time"], no_time))

    if kind.calendar and "day" in by_name and "month" in by_name and "date" not in by_name:
        day = by_name["day"]
        no_such_day = _where(
            f'{day.value} IS NOT NULL AND "date" IS NULL',
            "is not a day of that year and month",
            "Correct the date.",
        )
        faults.append(RowFault(day, no_such_day))

    if kind.name == "drags" and "stock" in by_name and "catch" in by_name:
        caught = "catch_kg > 0 OR catch_number > 0" if "catch_number" in by_name else "catch_kg > 0"
        no_stock = _where(
            f"stock IS NULL AND ({caught})", "is blank beside a catch", "Name the stock."
        )
        faults.append(RowFault(by_name["stock"], no_stock))
    return faults


def _where(condition: str, cause: str, remedy: str) -> Fault:
    return Fault(f"({condition}) IS TRUE", cause, remedy)


def _unreadable(reader: Reader) -> Fault:
    """The cell gives no value, and does not stand for a missing one."""
    field = reader.field
    missing = is_missing(reader.column.cell, reader.missing_codes)
    if is_number(field) and (codes := numbers_among(reader.missing_codes)):
        # -9 stands for -9.0 too.
        missing = f"({missing} OR {reader.parsed} IN ({', '.join(map(repr, codes))}))"
    test = f"CASE WHEN {reader.value} IS NULL THEN NOT coalesce({missing}, false) ELSE false END"

    if is_date(field):
        return Fault(test, f"is not a date as {reader.dates.label}", _CORRECT_DATE)
    if field.type == "time":
        return Fault(test, "is not a time of day", "Write it as 14:30.")
    if field.type == "flag":
        return Fault(test, "is not yes or no", "Write yes, no, true, false, 1 or 0.")
    if field.type == "month":
        return Fault(test, "is not a month", "Write 1 to 12, or the month's name.")
    return Fault(test, "is not a number", f"Correct it. {_IF_MISSING}")


def _date_out_of_range(value: str) -> Fault:
    return _where(
        f"{value} < TIMESTAMP '1500-01-01' OR {value} >= TIMESTAMP '2201-01-01'",
        "is not between the years 1500 and 2200",
        _CORRECT_DATE,
    )


def _number_faults(field: Field, value: str) -> list[Fault]:
    faults = []
    if field.low == 0:
        faults.append(_where(f"{value} < 0", "is negative", _IF_MISSING))
    if field.positive:
        faults.append(_where(f"{value} = 0", "is zero", _IF_MISSING))

    if field.high is not None:
        outside = f"{value} NOT BETWEEN {field.low} AND {field.high}"
        remedy = "Correct it."
        if field.unit == "fraction":
            remedy += " If these are percentages, add --unit cv=%."
        faults.append(_where(outside, f"is not between {field.low:g} and {field.high:g}", remedy))
    elif not field.infinite:
        largest = _LARGEST_INTEGER if field.type == "integer" else _LARGEST_NUMBER
        faults.append(_where(f"{value} > {largest}", "is too large", _IF_MISSING))

    if field.type != "number":
        faults.append(_where(f"{value} <> trunc({value})", "is not a whole number", "Correct it."))
    return faults
