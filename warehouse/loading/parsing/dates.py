"""Dates and times of day, in SQL. A column has one format, settled from all of its values."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Literal

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, UsageError

Precision = Literal["day", "month", "year"]

_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?(\s*[ap]m)?"
_CLOCK_FORMATS = ["%H:%M:%S", "%H:%M", "%H:%M:%S.%n", "%I:%M%p", "%I:%M:%S%p"]
_OFFSET = r"([-+])(\d\d?):?(\d\d)?"
_ZONE = rf"z|(utc|gmt)? ?{_OFFSET}|utc|gmt|[a-z]{{1,3}}t"  # the last as in SAST and CET


@dataclass(frozen=True)
class DateStyle:
    """One way of writing dates.

    Attributes:
        label: What messages call it.
        shape: A regular expression for a date, once it is in lower case and parted by dashes.
        formats: The strptime formats of such a date, in the order in which they are tried.
        precision: The smallest part that it gives.
        usual: A strptime format with two-digit days and months, for the quick branch.
        exact: A strptime format for the text as it stands, in place of `shape` and `formats`.
    """

    label: str
    shape: str = ""
    formats: tuple[str, ...] = ()
    precision: Precision = "day"
    usual: str | None = None
    exact: str | None = None

    def sql(self, cell: str) -> str:
        """SQL for a cell as a timestamp, or NULL. Two-digit years still need `with_century`."""
        if self is SPREADSHEET:
            return _from_day_number(cell)
        if self.exact:
            return f"try_strptime(trim({cell}), {text_literal(self.exact)})"
        text = _with_dashes(cell)
        day = f"try_strptime({text}, {list(self.formats)})"
        clock = _clock(f"regexp_extract(lower({cell}), '{_CLOCK}')")
        return f"""
            CASE {self._quick_branch(cell)}
                 WHEN regexp_full_match({text}, '{self.shape}') THEN
                     CASE WHEN contains({cell}, ':') THEN {day}::DATE + {clock} ELSE {day} END
            END
        """

    def _quick_branch(self, cell: str) -> str:
        if self is YMD:
            return f"""
                WHEN {cell} LIKE '____-__-__' THEN try_cast({cell} AS TIMESTAMP)
                WHEN {cell} LIKE '____-__-__ __:__:__' THEN try_cast({cell} AS TIMESTAMP)
            """
        if self.usual:
            return f"WHEN {cell} LIKE '__/__/____' THEN try_strptime({cell}, '{self.usual}')"
        return ""


_YEAR_LAST = r"[a-z0-9-]+[a-z-](\d\d|\d{4})"
_MONTH_BY_NAME = ("%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d%b%Y")

YMD = DateStyle(
    "year-month-day",
    shape=r"\d{4}-\w+-\d\d?|\d{8}",
    formats=("%Y-%m-%d", "%Y-%b-%d", "%Y-%B-%d", "%Y%m%d"),
)
DMY = DateStyle("day/month/year", _YEAR_LAST, ("%d-%m-%Y", *_MONTH_BY_NAME), usual="%d/%m/%Y")
MDY = DateStyle("month/day/year", _YEAR_LAST, ("%m-%d-%Y", *_MONTH_BY_NAME), usual="%m/%d/%Y")
SHORT_YMD = DateStyle("year-month-day, with a two-digit year", r"\d\d-\d\d?-\d\d?", ("%Y-%m-%d",))
MONTHLY = DateStyle(
    "year and month",
    shape=r"\d{4}-\d\d?|\d{6}|\d\d?-\d{4}|[a-z]+-(\d\d|\d{4})",
    formats=("%m-%Y", "%Y-%m", "%Y%m", "%b-%Y", "%B-%Y"),
    precision="month",
)
YEARLY = DateStyle("year", shape=r"\d{4}", formats=("%Y",), precision="year")
SPREADSHEET = DateStyle("spreadsheet day number")


def _with_dashes(cell: str) -> str:
    """The date alone, so that "1st Sept. 1995, 14:30" becomes "1-sep-1995"."""
    text = f"lower(trim({cell}))"
    text = rf"regexp_replace({text}, '[t ,]+{_CLOCK}\s*({_ZONE})?$', '')"
    text = rf"regexp_replace({text}, '(\d)(st|nd|rd|th)\b', '\1')"
    text = f"regexp_replace({text}, '[-/., ]+', '-', 'g')"
    return f"replace({text}, 'sept-', 'sep-')"


def _from_day_number(cell: str) -> str:
    """Spreadsheets disagree on the days before 61, which is 1 March 1900."""
    days = f"try_cast(replace({cell}, ',', '.') AS DOUBLE)"
    return f"""
        CASE WHEN {days} BETWEEN 61 AND 110000
             THEN TIMESTAMP '1899-12-30' + to_seconds(round({days} * 86400))
        END
    """


def _clock(text: str) -> str:
    return f"try_strptime(replace({text}, ' ', ''), {_CLOCK_FORMATS})::TIME"


def time_sql(cell: str) -> str:
    """SQL for a cell such as "14:30", "2:30 pm", "14h30" or "1430" as a time of day, or NULL.

    A zone is dropped. But "06:00-08:00" is more likely a span of time, and is not read.
    """
    text = rf"regexp_replace(lower(trim({cell})), '^(\d{{1,2}})h?(\d\d)$', '\1:\2')"
    clock = _clock(f"regexp_extract({text}, '{_CLOCK}')")
    return rf"""
        CASE WHEN regexp_full_match({text}, '{_CLOCK}') THEN {_clock(text)}
             WHEN regexp_full_match({text}, '{_CLOCK}\s*({_ZONE})')
                  AND NOT regexp_matches({text}, '^\d+:\d\d ?- ?\d\d?:?\d\d$') THEN {clock}
        END
    """


def zone_hours_sql(cell: str) -> str:
    """SQL for the hours by which a cell's time is ahead of UTC, or NULL if it does not say."""
    text = f"lower(trim({cell}))"
    pattern = rf":\d\d(?:\.\d+)?\s*(?:utc|gmt)? ?{_OFFSET}$"
    sign, hours, minutes = (f"regexp_extract({text}, '{pattern}', {n})" for n in (1, 2, 3))
    size = f"(try_cast({hours} AS DOUBLE) + coalesce(try_cast({minutes} AS DOUBLE), 0) / 60)"
    return f"""
        CASE WHEN regexp_matches({text}, '(z|utc|gmt)$') THEN 0
             WHEN {sign} = '-' THEN -{size}
             ELSE {size}
        END
    """


def with_century(moment: str) -> str:
    """SQL that makes the two-digit year of a timestamp the latest such year up to next year."""
    next_year = date.today().year + 1
    last_two = next_year % 100
    century = next_year - last_two
    years = f"CASE WHEN year({moment}) <= {last_two} THEN {century} ELSE {century - 100} END"
    return f"""
        CASE WHEN {moment} < TIMESTAMP '0100-01-01' THEN {moment} + to_years({years})
             ELSE {moment}
        END
    """


_STYLES_BY_WORD = {"dmy": DMY, "mdy": MDY, "ymd": YMD, "excel": SPREADSHEET}
_STYLES_BY_ORDER = {"dmY": DMY, "dmy": DMY, "mdY": MDY, "mdy": MDY, "Ymd": YMD, "ymd": SHORT_YMD}

# The parts of a pattern such as DD/MM/YYYY. Each stands before any that it starts with.
_STRPTIME_CODES = {
    "hh:mm": "%H:%M",
    "yyyy": "%Y",
    "yy": "%y",
    "y": "%Y",
    "mmmm": "%B",
    "mmm": "%b",
    "mm": "%m",
    "m": "%m",
    "dd": "%d",
    "d": "%d",
    "ss": "%S",
}


def stated_style(stated: str) -> DateStyle:
    """The style `stated` with --date-format: dmy, mdy, ymd, excel, DD/MM/YYYY or %d/%m/%Y, say."""
    if stated.lower() in _STYLES_BY_WORD:
        return _STYLES_BY_WORD[stated.lower()]
    strptime = stated if "%" in stated else _as_strptime(stated)
    date_part = re.sub(r"[T ]*%[HI].*", "", strptime)
    order = "".join(re.findall("%(.)", date_part))
    order = order.replace("b", "m").replace("B", "m")

    # Three parts in a common order get that order's style, which allows any separator.
    is_separated = re.fullmatch(r"%.[-/., ]+%.[-/., ]+%.", date_part)
    if is_separated and order in _STYLES_BY_ORDER and "%H%M" not in strptime:
        return _STYLES_BY_ORDER[order]

    if not re.fullmatch(r"([^%]|%[YymdjbBaAHIMSpf])+", strptime) or "y" not in order.lower():
        raise UsageError(
            f'--date-format "{stated}" is not understood. Try dmy, mdy, ymd, excel or %d/%m/%Y.'
        )
    return DateStyle(stated, exact=strptime, precision=_precision(order))


def _as_strptime(pattern: str) -> str:
    any_part = "|".join(_STRPTIME_CODES)
    return re.sub(any_part, lambda part: _STRPTIME_CODES[part[0]], pattern.lower())


def _precision(codes: str) -> Precision:
    if "d" in codes or "j" in codes:  # %j is the day of the year
        return "day"
    return "month" if "m" in codes else "year"


@dataclass(frozen=True)
class _DateGroup:
    """A column's distinct texts that the same styles can read."""

    example: str
    count: int
    styles: list[DateStyle]
    is_ambiguous: bool  # two of those styles make different dates of each text


def settle_dates(
    database: Duck, cells: str, where: str, is_whole: bool, partial: bool
) -> DateStyle | None:
    """The style that reads most of a column, or None if a sample leaves it open.

    Args:
        database: The scratch database.
        cells: A query for the column's text.
        where: The file and column, for the refusal if day and month could be either way round.
        is_whole: Whether `cells` is the whole column, and not a sample.
        partial: Whether a month or a year alone will do as a date.
    """
    styles = [YMD, DMY, MDY, SHORT_YMD]
    if partial:
        styles += [MONTHLY, YEARLY]
    groups = _group_dates(database, cells, styles)

    texts_read: Counter[DateStyle] = Counter()
    for group in groups:
        for style in group.styles:
            texts_read[style] += group.count
    most = max(texts_read.values(), default=0)
    best = [style for style in styles if texts_read[style] == most]
    is_tie = len(best) > 1
    if is_tie and not is_whole:
        return None

    doubtful = [group.example for group in groups if group.is_ambiguous and best[0] in group.styles]
    some_day_first = any(DMY in group.styles and MDY not in group.styles for group in groups)
    some_month_first = any(MDY in group.styles and DMY not in group.styles for group in groups)
    if doubtful and (is_tie or (some_day_first and some_month_first)):
        raise DataError(
            f'{where}: in dates such as "{doubtful[0]}" the day and month could be either way '
            "round; nothing was loaded. Add --date-format dmy or --date-format mdy "
            "(or a pattern such as %y-%m-%d)."
        )
    return best[0]


def _group_dates(database: Duck, cells: str, styles: list[DateStyle]) -> list[_DateGroup]:
    names = {style: f"reading_{number}" for number, style in enumerate(styles)}
    readings = []
    for style, name in names.items():
        reading = style.sql("text")
        if style is SHORT_YMD:
            # 15/03/04 is day first or month first, but 15-03-04 may well be year first.
            reading = f"CASE WHEN contains(text, '-') THEN {reading} END"
        readings.append(f"{reading} AS {name}")
    fits = ", ".join(f"{name} IS NOT NULL" for name in names.values())

    rows = database.execute(f"""
        WITH texts AS (
            SELECT DISTINCT text FROM ({cells}) AS cells(text)
        ), readings AS (
            SELECT text, {", ".join(readings)} FROM texts
        )
        SELECT min(text) AS example,
               count(*),
               [{fits}],
               len(list_distinct([{names[DMY]}, {names[MDY]}, {names[SHORT_YMD]}])) > 1
        FROM readings
        GROUP BY ALL
        ORDER BY example
    """).fetchall()

    groups = []
    for example, count, fitting, is_ambiguous in rows:
        able = [style for style, does_fit in zip(styles, fitting, strict=True) if does_fit]
        groups.append(_DateGroup(example, count, able, is_ambiguous))
    return groups
