"""Values that are not written as plain numbers: durations, degrees, seasons and length classes.

A column is read in one of these notations only if some of its cells are seen to need it, so that
a file of plain numbers pays nothing for them.
"""

import re
from collections.abc import Callable
from itertools import pairwise

from warehouse.loading.parsing.columns import Column, Notation
from warehouse.loading.parsing.dates import time_sql
from warehouse.loading.parsing.numbers import USUAL_MISSING_CODES, numbers_among
from warehouse.loading.parsing.preview import as_number

_NUMBER = r"\d+(?:\.\d+)?"


def _tidied(cell: str) -> str:
    return f"lower(trim(translate({cell}, ',–−\u00a0', '.-- ')))"


def _group(text: str, pattern: str, number: int) -> str:
    """SQL for the number in one group of a `pattern`, or NULL if `text` has none there."""
    return f"try_cast(regexp_extract({text}, '^(?:{pattern})$', {number}) AS DOUBLE)"


def _hours(cell: str, plain: str) -> str:
    """From "2:30", "2:30:00", "2h30", "2 h 30 min" or "1 day, 02:30:00"."""
    text = _tidied(cell)
    pattern = (
        r"(?:(\d+) days?\.? *)?"
        r"(?:(\d+) *(?::|h) *([0-5]\d)(?::([0-5]\d(?:\.\d+)?)| *m| *min)?|(\d+) *h)?"
    )
    days, hours, minutes, seconds, whole_hours = (_group(text, pattern, n) for n in range(1, 6))
    return f"""
        CASE WHEN {text} <> '' AND regexp_full_match({text}, '{pattern}')
             THEN coalesce({days}, 0) * 24 + coalesce({hours}, {whole_hours}, 0)
                  + coalesce({minutes}, 0) / 60 + coalesce({seconds}, 0) / 3600
             ELSE {plain}
        END
    """


def _clock_hours(cell: str, plain: str) -> str:
    """Under a header of hh:mm, 0230 and 2.30 are two and a half hours, and 2.5 is nothing."""
    return _hours(rf"regexp_replace(trim({cell}), '^(\d\d?)[.,]?(\d\d)$', '\1:\2')", "NULL")


def _hours_and_minutes(cell: str, plain: str) -> str:
    """From two columns that `Column.cell` has joined. Blank minutes are none."""
    pattern = r"(\d+)(?:\.0)? ([0-5]?\d(?:\.\d+)?|\?)"
    hours, minutes = (_group(_tidied(cell), pattern, number) for number in (1, 2))
    return f"({hours} + coalesce({minutes}, 0) / 60)"


def _degrees(positive: str, negative: str) -> Callable[[str, str], str]:
    """From "34°15.5'S", "S 34 15 30" or "34.25 S", given the letters of the two hemispheres."""

    def sql(cell: str, plain: str) -> str:
        text = rf"regexp_replace({_tidied(cell)}, '([nsew])(orth|outh|ast|est)', '\1')"
        text = f"""trim(regexp_replace({text}, '[°º˚''’′"”″: ]+', ' ', 'g'))"""
        text = rf"regexp_replace({text}, '(\d)\.0+\b', '\1', 'g')"
        letter = f"[{positive}{negative}]"
        sixtieths = r"([0-5]?\d(?:\.\d+)?)"
        pattern = rf"{letter}? ?[-+]?({_NUMBER})(?: {sixtieths})?(?: {sixtieths})? ?{letter}?"
        degrees, minutes, seconds = (_group(text, pattern, n) for n in range(1, 4))
        size = f"({degrees} + coalesce({minutes}, 0) / 60 + coalesce({seconds}, 0) / 3600)"
        is_negative = f"regexp_matches({text}, '[-{negative}]')"
        return f"""
            CASE WHEN {plain} IS NOT NULL THEN {plain}
                 WHEN {is_negative} AND contains({text}, '{positive}') THEN NULL
                 WHEN regexp_matches({text}, '\\.\\d+ \\d') THEN NULL  -- decimals, then minutes
                 WHEN {is_negative} THEN -{size}
                 ELSE {size}
            END
        """

    return sql


def _first_year(cell: str, plain: str) -> str:
    """From "2001-02" or "2001/2002". A longer span of years is no season."""
    text = _tidied(cell)
    pattern = r"(\d{4}) ?[-/] ?(\d{4}|\d\d)"
    first, second = _group(text, pattern, 1), _group(text, pattern, 2)
    is_season = f"{second} IN ({first} + 1, ({first} + 1) % 100)"
    return f"CASE WHEN {is_season} THEN {first} ELSE {plain} END"


_CLOSED_CLASS = rf"[\[(]? *({_NUMBER}) *(?:-|to|-<|;) *({_NUMBER}) *[\])]?"
_INTERVAL = rf"[\[(]({_NUMBER}), ?({_NUMBER})[\])]"  # as R's cut() writes a class
_LAST_CLASS = rf"(?:>=?|≥) *({_NUMBER})|({_NUMBER}) *\+"
_FIRST_CLASS = rf"< *({_NUMBER})"


def _lower_edge(cell: str, plain: str) -> str:
    text = _tidied(cell)
    return f"""coalesce(
        {_group(f"trim({cell})", _INTERVAL, 1)},
        {_group(text, _CLOSED_CLASS, 1)},
        {_group(text, _LAST_CLASS, 1)},
        {_group(text, _LAST_CLASS, 2)},
        {_group(text, _FIRST_CLASS, 1)} * 0,
        {plain}
    )"""


def upper_edges(labels: list[str]) -> Notation:
    """The upper edges of length classes that have these `labels`.

    Classes 10-14 and 15-19 are of lengths rounded down, so the first ends at 15.
    """
    matches = [re.fullmatch(_CLOSED_CLASS, _plain_label(label)) for label in labels]
    closed = [match for match in matches if match]
    decimals = max((len(match[2].partition(".")[2]) for match in closed), default=0)
    edges = {(float(match[1]), float(match[2])) for match in closed}
    for label in labels:
        if last := re.fullmatch(_LAST_CLASS, _plain_label(label)):
            edges.add((float(last[1] or last[2]), float("inf")))
    gaps = {round(above[0] - below[1], 9) for below, above in pairwise(sorted(edges))}
    last_digit = round(10.0**-decimals, 9)
    gap = last_digit if last_digit in gaps and 0 not in gaps else 0

    # Beside "20+", plain lengths such as 10 and 15 are lower edges too.
    lowers = {lower for lower, _ in edges} | {n for n in map(as_number, labels) if n is not None}
    steps = [above - below for below, above in pairwise(sorted(lowers))]
    width = repr(min(steps)) if steps else "NULL"

    def sql(cell: str, plain: str) -> str:
        text = _tidied(cell)
        return f"""coalesce(
            {_group(f"trim({cell})", _INTERVAL, 2)},
            round({_group(text, _CLOSED_CLASS, 2)} + {gap}, 9),
            {_group(text, _FIRST_CLASS, 1)},
            CASE WHEN regexp_full_match({text}, '{_LAST_CLASS}') THEN 'inf'::DOUBLE END,
            round({plain} + {width}, 9)
        )"""

    return Notation("upper edges of classes", CLASSES.sign, sql)


def _plain_label(label: str) -> str:
    return label.replace(",", ".").replace("–", "-").replace("−", "-")


def _time_of_day(cell: str, plain: str) -> str:
    """From "2024-03-14 06:30", or from "24:00"."""
    clock = rf"regexp_replace(trim({cell}), '^\S*\d[-/.]\S*\d[ T]+(\d\d?:)', '\1')"
    return time_sql(f"regexp_replace({clock}, '^24:?00(:00)?$', '00:00')")


def _either_sign(missing_codes: list[str]) -> Notation:
    """Depths above and below zero in one column. A code such as -999 is still no depth."""
    codes = ", ".join(map(repr, [*USUAL_MISSING_CODES, *numbers_among(missing_codes)]))

    def sql(cell: str, plain: str) -> str:
        return f"CASE WHEN {plain} IN ({codes}) THEN {plain} ELSE abs({plain}) END"

    return Notation("either sign", "^ *[-−]", sql)


_NOT_DECIMAL_DEGREES = r"[°º˚:]|\d +\d|^ *[nsew][ \d]|\d\W*([nsew]|north|south|east|west) *$"

DURATION = Notation("hours and minutes", r"\d:\d|\d ?h|\d day", _hours)
CLOCK_DURATION = Notation("", "", _clock_hours)
HOURS_AND_MINUTES = Notation("with minutes", "", _hours_and_minutes)
LATITUDE = Notation("degrees, minutes and hemisphere", _NOT_DECIMAL_DEGREES, _degrees("n", "s"))
LONGITUDE = Notation("degrees, minutes and hemisphere", _NOT_DECIMAL_DEGREES, _degrees("e", "w"))
SEASONS = Notation("seasons, by their first year", r"^ *\d{4} ?[-/–] ?\d", _first_year)
WHOLE_YEARS = Notation("", r"\d[.,]\d*[1-9]", lambda _, plain: f"floor({plain})")
YEAR_FRACTIONS = Notation("decimals of the year", "", lambda _, plain: f"round({plain} % 1, 9)")
CLASSES = Notation("lower edges of classes", r"\d *(-|–|to|;|\+)|^ *[<>≥\[(]", _lower_edge)
TIME_OF_DAY = Notation("time of day", r"\d[-/.]\S*\d[ t]+\d\d?:|^24:?00", _time_of_day)


def possible_notation(
    column: Column, beside: dict[str, Column], missing_codes: list[str]
) -> Notation | None:
    """The notation that a `column` may be in, given the columns `beside` it, by field."""
    field = column.field
    if field.either_sign:
        return _either_sign(missing_codes)
    if field.unit == "h" and (column.unit is None or column.unit.name == "h"):
        # Under a unit of minutes, 2:30 could as well be two and a half of those.
        return DURATION
    if field.name == "latitude":
        return LATITUDE
    if field.name == "longitude":
        return LONGITUDE
    if field.name == "year" and beside.keys().isdisjoint({"month", "date"}):
        # A month of a season may fall in its second year.
        return SEASONS
    if field.type == "time":
        return TIME_OF_DAY
    return None
