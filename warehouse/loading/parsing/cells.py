"""For each column, the SQL that turns its text into a value and says what is wrong with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError
from warehouse.kinds.fields import Kind
from warehouse.kinds.units import Unit, unit_named
from warehouse.loading.formats.grid import Grid
from warehouse.loading.parsing.columns import Column, Layout
from warehouse.loading.parsing.dates import (
    YMD,
    DateStyle,
    settle_dates,
    stated_style,
    time_sql,
    with_century,
)
from warehouse.loading.parsing.numbers import Evidence, Mark, gather, number_sql, settle_mark
from warehouse.loading.request import LoadOptions

SAMPLE_ROWS = 5000
UNKNOWN = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "-", "--", "–", "—", ".")
_YES, _NO = "('1', '1.0', 'y', 'yes', 't', 'true')", "('0', '0.0', 'n', 'no', 'f', 'false')"
_MONTHS = (
    "january february march april may june july august september october november december".split()
)
_LARGEST = 1e100
_SPACE = "' \t\r\n\u00a0'"


def is_missing(cell: str, options: LoadOptions) -> str:
    codes = ", ".join(map(text_literal, (*UNKNOWN, *options.missing_codes)))
    return f"({cell} IS NULL OR lower(trim({cell}, {_SPACE})) IN ({codes}))"


@dataclass(frozen=True)
class Fault:
    test: str
    cause: str
    remedy: str  # "{}" stands for the cell's text


@dataclass(frozen=True)
class Reader:
    """`parsed` reads the text as `p<n>`; `value` makes of that `v<n>`, in the stored unit; `faulty` is `f<n>`."""

    number: int
    column: Column
    options: LoadOptions
    mark: Mark = "plain"
    dates: DateStyle = YMD
    scale: float = 1.0
    may_be_blank: bool = False
    absent: str = ""

    @property
    def cell(self) -> str:
        return cell_sql(self.column)

    @property
    def parsed(self) -> str:
        cell, field = self.cell, self.column.field
        if field.numeric:
            return number_sql(
                f"rtrim({cell}, '% ')" if self._is_share else cell, self.mark, self.absent
            )
        if field.type in ("date", "timestamp"):
            return self.dates.sql(cell)
        if field.type == "time":
            return time_sql(cell)
        word = f"lower(trim({cell}, {_SPACE}))"
        if field.type == "flag":
            return f"CASE WHEN {word} IN {_YES} THEN true WHEN {word} IN {_NO} THEN false END"
        if field.type == "month":
            names = [name[:length] for length in (9, 3, 4) for name in _MONTHS]
            by_name = f"(list_position({names}, rtrim({word}, '.')) - 1) % 12 + 1"
            return f"coalesce({number_sql(cell, 'either')}, {by_name})"
        return text_sql(cell, self.options, self.absent, code=True)

    @property
    def value(self) -> str:
        parsed, field = f"p{self.number}", self.column.field
        if field.type in ("date", "timestamp"):
            return parsed if self.dates is YMD else with_century(parsed)
        if not field.numeric and field.type != "month":
            return parsed
        real = f"NOT isnan({parsed})" if field.infinite else f"isfinite({parsed})"
        if codes := [
            repr(number)
            for number in map(_number, self.options.missing_codes)
            if number is not None
        ]:
            real += f" AND {parsed} NOT IN ({', '.join(codes)})"
        scaled = rescaled(parsed, self.scale)
        if self._is_share:
            percent = rescaled(parsed, 0.01 / unit_named(field.unit or "").size)
            scaled = f"CASE WHEN contains({self.cell}, '%') THEN {percent} ELSE {scaled} END"
        return f"CASE WHEN {real} THEN {scaled} END"

    @property
    def _is_share(self) -> bool:
        return self.column.field.unit in ("%", "fraction")

    @cached_property
    def faults(self) -> list[Fault]:
        """In the order in which they are tried. Each test is false, never NULL, of a good cell."""
        value, field = f"v{self.number}", self.column.field
        missing = is_missing(self.cell, self.options)
        if field.numeric and self.options.missing_codes:
            missing = f"({missing} OR isfinite(p{self.number}))"
        code = "If it means missing, add --missing {}."
        faults = []
        if field.type != "text":
            what, remedy = {
                "date": (f"a date as {self.dates.label}", "Correct it, or give --date-format."),
                "time": ("a time of day", "Write it as 14:30."),
                "flag": ("yes or no", "Write yes, no, true, false, 1 or 0."),
                "month": ("a month", "Write 1 to 12, or the month's name."),
            }.get(field.type.replace("timestamp", "date"), ("a number", f"Correct it. {code}"))
            test = f"CASE WHEN {value} IS NULL THEN NOT coalesce({missing}, false) ELSE false END"
            faults.append(Fault(test, f"is not {what}", remedy))
        if field.filled and not self.may_be_blank:
            faults.append(
                Fault(
                    f"{value} IS NULL", "is blank or unknown", f"Every row needs its {field.name}."
                )
            )
        for test, cause, remedy in self._limits(value, code):
            faults.append(Fault(f"({test}) IS TRUE", cause, remedy))
        return faults

    def _limits(self, value: str, code: str) -> list[tuple[str, str, str]]:
        field = self.column.field
        if field.type in ("date", "timestamp"):
            outside = f"{value} < TIMESTAMP '1500-01-01' OR {value} >= TIMESTAMP '2201-01-01'"
            return [
                (
                    outside,
                    "is not between the years 1500 and 2200",
                    "Correct it, or give --date-format.",
                )
            ]
        if not field.numeric and field.type != "month":
            return []
        limits = []
        if field.low == 0:
            limits.append((f"{value} < 0", "is negative", code))
        if field.positive:
            limits.append((f"{value} = 0", "is zero", code))
        if field.high is not None:
            percent = (
                " If these are percentages, add --unit cv=%." if field.unit == "fraction" else ""
            )
            cause = f"is not between {field.low:g} and {field.high:g}"
            limits.append(
                (
                    f"{value} NOT BETWEEN {field.low} AND {field.high}",
                    cause,
                    f"Correct it.{percent}",
                )
            )
        elif not field.infinite:
            limits.append(
                (f"{value} > {2e9 if field.type == 'integer' else _LARGEST}", "is too large", code)
            )
        if field.type != "number":
            limits.append((f"{value} <> trunc({value})", "is not a whole number", "Correct it."))
        return limits

    @property
    def faulty(self) -> str:
        """Whether the cell has any fault. One test clears most numbers, and the others are tried in full."""
        field, tests = (
            self.column.field,
            " OR ".join(fault.test for fault in self.faults) or "false",
        )
        if field.type != "number" or field.low is None:
            return tests
        low = max(field.low, 1e-100) if field.positive else field.low
        high = _LARGEST if field.high is None else field.high
        return f"CASE WHEN v{self.number} BETWEEN {low:e} AND {high:e} THEN false ELSE {tests} END"

    def describe(self) -> str:
        field, unit = self.column.field, self.column.unit
        if field.type in ("date", "timestamp"):
            return self.dates.label
        said = []
        if unit:
            said.append(
                unit.name if abs(self.scale) == 1 else f"{unit.name}, converted to {field.unit}"
            )
        elif field.unit:
            said.append(
                f"{field.unit} (assumed)" if abs(self.scale) == 1 else "catch's unit per effort's"
            )
        if self.mark in ("comma", "either"):
            said.append("decimal comma")
        return ", ".join(said)


def rescaled(value: str, scale: float) -> str:
    """Dividing by 1000 gives the nearest double, where multiplying by 0.001 may not."""
    if scale == 1:
        return value
    inverse = round(1 / scale)
    if abs(inverse) > 1 and abs(inverse * scale - 1) < 1e-12:
        return f"{value} / {inverse}"
    return f"{value} * '{float(f'{scale:.15g}')!r}'::DOUBLE"


def cell_sql(column: Column) -> str:
    return f"c{column.place}" if column.place is not None else text_literal(column.constant)


def text_sql(cell: str, options: LoadOptions, absent: str, code: bool = False) -> str:
    """Trimmed text with plain spaces, or NULL. The first branch shows cheaply that most cells need nothing done.

    A `code` such as vessel 7 loses the ".0" that it gains in a column of floats, which would make it another vessel.
    """
    tests = dict.fromkeys((" ", "\t", "\r", "\n", *([".0"] * code)), "suffix") | {
        "\u00a0": "contains"
    }
    untidy = " OR ".join(
        f"{test}({cell}, '{text}')" for text, test in tests.items() if text not in absent
    )
    tidy = f"replace(trim({cell}, {_SPACE}), '\u00a0', ' ')"
    tidy = rf"regexp_replace({tidy}, '^([1-9]\d*|0)\.0$', '\1')" if code else tidy
    like_unknown = " OR ".join(f"prefix({cell}, '{letter}')" for letter in "nN<")
    plain = f"{cell} >= '0' AND {cell} < '{{' AND NOT ({untidy}) AND (strlen({cell}) > 4 OR NOT ({like_unknown}))"
    quick = f"WHEN {plain} THEN {cell} "
    careful = f"WHEN NOT {is_missing(cell, options)} THEN {tidy}"
    return f"CASE {'' if options.missing_codes else quick}{careful} END"


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < 1e300 else None


class Styles:
    """How one file writes its numbers and dates. A sample settles most columns; the rest are read through."""

    def __init__(self, database: Duck, kind: Kind, grid: Grid, options: LoadOptions) -> None:
        self.database, self.kind, self.grid, self.options = database, kind, grid, options
        database.execute(
            f"CREATE OR REPLACE TEMP TABLE first_rows AS FROM {grid.relation} LIMIT {SAMPLE_ROWS}"
        )
        [(rows,)] = database.execute("SELECT count(*) FROM first_rows").fetchall()
        self.sample_is_all = rows < SAMPLE_ROWS
        self._evidence: dict[tuple[str, bool], Evidence] = {}

    def evidence(self, cell: str, whole: bool = False) -> Evidence:
        key = (cell, whole and not self.sample_is_all)
        if key not in self._evidence:
            relation = self.grid.relation if key[1] else "first_rows"
            self._evidence[key] = gather(
                self.database, relation, cell, is_missing("c", self.options)
            )
        return self._evidence[key]

    def numeric_places(self) -> set[int]:
        return {
            place for place in range(len(self.grid.headers)) if self.evidence(f"c{place}").numeric
        }

    @cached_property
    def _file_marks(self) -> set[Mark]:
        found = (self.evidence(f"c{place}") for place in range(min(len(self.grid.headers), 60)))
        return {each.mark for each in found if each.mark and each.numbers >= 0.9 * each.filled}

    def readers(self, layout: Layout, read_through: bool = False) -> list[Reader]:
        return [
            self._reader(n, column, layout, read_through) for n, column in enumerate(layout.every())
        ]

    def _reader(self, number: int, column: Column, layout: Layout, read_through: bool) -> Reader:
        field = column.field
        if field.type in ("date", "timestamp"):
            return Reader(number, column, self.options, dates=self._dates(column))
        # A drag may be known by its year alone, and one that caught nothing names no stock.
        lenient = self.kind.calendar == "any" and field.name in ("month", "day", "stock")
        absent = "" if column.place is None else self.grid.absent
        if not field.numeric:
            return Reader(number, column, self.options, may_be_blank=lenient, absent=absent)
        scale = _scale(column)
        if field.name == "cpue" and column.unit is None:
            scale = _scale(layout.columns["catch"]) / _scale(layout.columns["effort"])
        if field.either_sign and not self.evidence(cell_sql(column)).above_zero:
            signs = self.evidence(cell_sql(column), whole=True)
            scale *= -1 if signs.below_zero and not signs.above_zero else 1
        mark = self._mark(column, read_through)
        return Reader(
            number, column, self.options, mark, scale=scale, may_be_blank=lenient, absent=absent
        )

    def _mark(self, column: Column, read_through: bool) -> Mark:
        if column.place is None:
            return "plain"
        if self.options.decimal:
            comma: Mark = "either" if self.grid.points == "typed" else "comma"
            return comma if self.options.decimal in ("comma", ",") else "point"
        for whole in (read_through or self.sample_is_all, True):
            own = self.evidence(cell_sql(column), whole)
            open_to_doubt = own.open_comma or own.open_point or self.grid.points == "unsure"
            others = self._file_marks if open_to_doubt and not own.mark else set()
            if mark := settle_mark(own, others, self.grid, column.header, whole):
                break
        return mark or "plain"

    def _dates(self, column: Column) -> DateStyle:
        where = f'{self.grid.name}, column "{column.header}"'
        allowed = {"any": ("day", "month", "year"), "month": ("day", "month")}.get(
            self.kind.calendar or ""
        )
        partial = allowed is not None and column.field.name == "date"
        sample = f"SELECT {cell_sql(column)} FROM first_rows"
        if self.options.date_format:
            style: DateStyle | None = stated_style(self.options.date_format)
            assert style
            # The option is for the columns that need it; another may well be year-month-day.
            counts = f"SELECT count({YMD.sql('c')}), count({style.sql('c')}) FROM ({sample}) t(c)"
            [(plain, stated)] = self.database.execute(counts).fetchall()
            style = YMD if plain and not stated else style
        else:
            style = settle_dates(self.database, sample, where, self.sample_is_all, partial)
            everything = f"SELECT {cell_sql(column)} FROM {self.grid.relation}"
            style = style or settle_dates(self.database, everything, where, True, partial) or YMD
        if style.precision not in (allowed if allowed and partial else ("day",)):
            raise DataError(
                f"{where}: a {style.label} alone is not exact enough for {self.kind.name}."
            )
        return style


def _scale(column: Column) -> float:
    """From the file's unit to the stored one. A field kept in the user's unit converts only to its default."""
    if column.unit is None or column.field.unit is None:
        return 1.0
    stored = unit_named(column.field.unit)
    return column.unit.size / stored.size if column.unit.dimension == stored.dimension else 1.0


def staged_unit(column: Column) -> Unit | None:
    """The unit in which a field with its own unit is staged, if the file stated one."""
    default = unit_named(column.field.unit) if column.field.unit else None
    return (
        default
        if default and column.unit and column.unit.dimension == default.dimension
        else column.unit
    )
