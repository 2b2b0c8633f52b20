"""Dates and times of day, in SQL. A column has one format, settled from all of its values."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, UsageError

_NAMED = ("%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d%b%Y")
_YEAR_LAST = r"[a-z0-9-]+[a-z-](\d\d|\d{4})"
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?(\s*[ap]m)?"
_CLOCK_FORMATS = ["%H:%M:%S", "%H:%M", "%H:%M:%S.%n", "%I:%M%p", "%I:%M:%S%p"]


@dataclass(frozen=True)
class DateStyle:
    label: str
    shape: str = ""  # of the date, once its separators are all dashes
    formats: tuple[str, ...] = ()
    usual: tuple[str, str] | None = (
        None  # a LIKE pattern and its strptime format, tried first for speed
    )
    precision: Literal["day", "month", "year"] = "day"
    exact: str | None = None  # a strptime format for the text as it stands

    def sql(self, cell: str) -> str:
        """A timestamp, or NULL. Two-digit years still need `with_century`."""
        if self is SERIAL:
            days = f"try_cast(replace({cell}, ',', '.') AS DOUBLE)"
            seconds = f"to_seconds(round({days} * 86400))"
            return f"CASE WHEN {days} BETWEEN 61 AND 110000 THEN TIMESTAMP '1899-12-30' + {seconds} END"
        if self.exact:
            return f"try_strptime(trim({cell}), {text_literal(self.exact)})"
        day = rf"regexp_replace(lower(trim({cell})), '[t ,]+{_CLOCK}\s*(z|utc|[-+]\d\d(:?\d\d)?)?$', '')"
        day = rf"regexp_replace({day}, '(\d)(st|nd|rd|th)\b', '\1')"
        day = rf"replace(regexp_replace({day}, '[-/., ]+', '-', 'g'), 'sept-', 'sep-')"
        parsed = f"try_strptime({day}, {list(self.formats)})"
        clock = _clock(f"regexp_extract(lower({cell}), '{_CLOCK}')")
        timed = f"CASE WHEN contains({cell}, ':') THEN {parsed}::DATE + {clock} ELSE {parsed} END"
        quick = ""
        if self.usual:
            pattern, format = self.usual
            read = (
                f"try_cast({cell} AS TIMESTAMP)"
                if format == "ISO"
                else f"try_strptime({cell}, '{format}')"
            )
            quick = f"WHEN {cell} LIKE '{pattern}' THEN {read} "
            if format == "ISO":
                quick += f"WHEN {cell} LIKE '{pattern} __:__:__' THEN {read} "
        return f"CASE {quick}WHEN regexp_full_match({day}, '{self.shape}') THEN {timed} END"


def _clock(text: str) -> str:
    return f"try_strptime(replace({text}, ' ', ''), {_CLOCK_FORMATS})::TIME"


def time_sql(cell: str) -> str:
    text = f"regexp_replace(lower(trim({cell})), '^(\\d{{1,2}})h?(\\d\\d)$', '\\1:\\2')"
    return f"CASE WHEN regexp_full_match({text}, '{_CLOCK}') THEN {_clock(text)} END"


def with_century(moment: str) -> str:
    """A two-digit year is the latest such year up to next year."""
    latest = date.today().year + 1
    century = (
        f"CASE WHEN year({moment}) <= {latest % 100} THEN 0 ELSE -100 END + {latest // 100 * 100}"
    )
    return f"CASE WHEN {moment} < TIMESTAMP '0100-01-01' THEN {moment} + to_years({century}) ELSE {moment} END"


_YMD = ("%Y-%m-%d", "%Y-%b-%d", "%Y-%B-%d", "%Y%m%d")
YMD = DateStyle("year-month-day", r"\d{4}-\w+-\d\d?|\d{8}", _YMD, ("____-__-__", "ISO"))
DMY = DateStyle("day/month/year", _YEAR_LAST, ("%d-%m-%Y", *_NAMED), ("__/__/____", "%d/%m/%Y"))
MDY = DateStyle("month/day/year", _YEAR_LAST, ("%m-%d-%Y", *_NAMED), ("__/__/____", "%m/%d/%Y"))
SHORT_YMD = DateStyle("year-month-day, with a two-digit year", r"\d\d-\d\d?-\d\d?", _YMD[:1])
MONTHLY = DateStyle(
    "year and month",
    r"\d{4}-\d\d?|\d{6}|\d\d?-\d{4}|[a-z]+-(\d\d|\d{4})",
    ("%m-%Y", "%Y-%m", "%Y%m", "%b-%Y", "%B-%Y"),
    precision="month",
)
YEARLY = DateStyle("year", r"\d{4}", ("%Y",), precision="year")
SERIAL = DateStyle("spreadsheet day number")


def stated_style(format: str) -> DateStyle:
    """--date-format: dmy, mdy, ymd, excel, a pattern such as DD/MM/YYYY, or a strptime format."""
    if format.lower() == "excel":
        return SERIAL
    spelled = format if "%" in format else _as_strptime(format)
    day = re.sub(r"[T ]*%[HI].*", "", spelled)
    order = "".join(re.findall("%(.)", day)).replace("b", "m").replace("B", "m")
    separated = re.fullmatch(r"%.[-/., ]+%.[-/., ]+%.", day) or format.lower() in (
        "dmy",
        "mdy",
        "ymd",
    )
    styles = {"dmY": DMY, "dmy": DMY, "mdY": MDY, "mdy": MDY, "Ymd": YMD, "ymd": SHORT_YMD}
    if separated and order in styles and ("%H%M" not in spelled):
        return YMD if format.lower() == "ymd" else styles[order]
    if not re.fullmatch(r"([^%]|%[YymdjbBaAHIMSpf])+", spelled) or "y" not in order.lower():
        raise UsageError(
            f'--date-format "{format}" is not understood. Try dmy, mdy, ymd, excel or %d/%m/%Y.'
        )
    precision: Literal["day", "month", "year"] = (
        "day" if set("dj") & set(order) else "month" if "m" in order else "year"
    )
    return DateStyle(format, exact=spelled, precision=precision)


def _as_strptime(pattern: str) -> str:
    parts = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "dd": "%d"}
    parts |= {"y": "%Y", "m": "%m", "d": "%d", "hh:mm": "%H:%M", "ss": "%S"}
    return re.sub(
        "|".join(sorted(parts, key=len, reverse=True)), lambda part: parts[part[0]], pattern.lower()
    )


def settle_dates(
    database: Duck, cells: str, where: str, whole: bool, partial: bool
) -> DateStyle | None:
    """The style that reads most of a column, given as SQL. None if a sample leaves it open."""
    styles = [YMD, DMY, MDY, SHORT_YMD, *([MONTHLY, YEARLY] if partial else [])]
    # 15/03/04 is day first or month first, but 15-03-04 may well be year first.
    readings = [
        f"CASE WHEN contains(c, '-') THEN {style.sql('c')} END"
        if style is SHORT_YMD
        else style.sql("c")
        for style in styles
    ]
    rows = database.execute(
        f"SELECT min(c), [{', '.join(f'r{n} IS NOT NULL' for n in range(len(styles)))}] AS fits, "
        "len(list_distinct([r1, r2, r3])) > 1 AS two_ways, count(*) "
        f"FROM (SELECT c, {', '.join(f'{sql} AS r{n}' for n, sql in enumerate(readings))} "
        f"FROM (SELECT DISTINCT c FROM ({cells}) t(c))) GROUP BY ALL ORDER BY 1"
    ).fetchall()
    read = [sum(count for _, fits, _, count in rows if fits[n]) for n in range(len(styles))]
    best = [n for n, count in enumerate(read) if count == max(read)]
    if not whole and (len(best) > 1):
        return None
    doubtful = [text for text, fits, two_ways, _ in rows if two_ways and fits[best[0]]]
    both_orders = {(True, False), (False, True)} <= {(fits[1], fits[2]) for _, fits, _, _ in rows}
    if doubtful and (len(best) > 1 or both_orders):
        raise DataError(
            f'{where}: in dates such as "{doubtful[0]}" the day and month could be either way round; '
            "nothing was loaded. Add --date-format dmy or --date-format mdy (or a pattern such as %y-%m-%d)."
        )
    return styles[best[0]]
