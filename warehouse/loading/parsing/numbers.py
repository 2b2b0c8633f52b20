"""Numbers, in SQL. A column has one decimal mark, settled from all of its values."""

from dataclasses import dataclass
from typing import Literal

from warehouse.engine.scratch import Duck
from warehouse.errors import DataError
from warehouse.loading.formats.grid import Points

# How a column writes its numbers.
#   point   1,060.5
#   comma   1.060,5
#   plain   1060.5. No comma has been met, and a cell that has one is not a number.
#   either  1060.5 or 1060,5, as where a workbook mixes real numbers with typed text.
Mark = Literal["plain", "point", "comma", "either"]

USUAL_MISSING_CODES = (-1, -9, -99, -999, -9999, -99999, -9.9, -99.9, -999.9)


def _shape(decimal: str, thousands: str | None) -> str:
    """A regular expression for a number, with apostrophes doubled for an SQL literal."""
    wholes = [r"\d+", r"[1-9]\d{0,2}([ '']\d{3})+"]  # 1060, or 1 060 and 1'060
    if thousands:
        wholes.append(rf"[1-9]\d{{0,2}}([{thousands}]\d{{3}})+")
    whole = "|".join(wholes)
    exponent = r"[eE][-+]?\d+"
    return rf"[-+]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)({exponent})?"


_SHAPES = {
    "plain": _shape(decimal=".", thousands=None),
    "point": _shape(decimal=".", thousands=","),
    "comma": _shape(decimal=",", thousands="."),
}


def _tidied(cell: str) -> str:
    """The typographer's minus, spaces and apostrophe become plain ones, and a tab a space."""
    return f"trim(translate({cell}, '\u2212\u00a0\u202f\u2009\u2019\t', '-   '' '))"


def number_sql(cell: str, mark: Mark, absent: frozenset[str] = frozenset()) -> str:
    """SQL for a double, or NULL where the text is not a number.

    Args:
        cell: SQL for the text.
        mark: How the column writes its numbers.
        absent: Characters that are known to be in no cell.
    """
    if mark == "either":
        return f"""
            CASE WHEN contains({cell}, ',') THEN {number_sql(cell, "comma")}
                 ELSE {number_sql(cell, "plain")}
            END
        """

    # A cast alone is quick, and is what reads Inf. But it would also take 1_000 and +-1.
    safe_to_cast = []
    if "_" not in absent:
        safe_to_cast.append(f"NOT contains({cell}, '_')")
    if "+" not in absent:
        safe_to_cast.append(f"NOT prefix({cell}, '+')")

    tidied = _tidied(cell)
    if mark == "comma":
        safe_to_cast.append(f"NOT contains({cell}, '.')")
        simple = f"replace({cell}, ',', '.')"
        ungrouped = f"translate({tidied}, ',. ''', '.')"
    else:
        simple = cell
        ungrouped = f"translate({tidied}, ', ''', '')"
    is_simple = " AND ".join(safe_to_cast) or "true"
    is_number = f"regexp_full_match({tidied}, '{_SHAPES[mark]}')"
    return f"""coalesce(
        CASE WHEN {is_simple} THEN try_cast({simple} AS DOUBLE) END,
        CASE WHEN {is_number} THEN try_cast({ungrouped} AS DOUBLE) END
    )"""


def numbers_among(codes: list[str]) -> list[float]:
    """Those of some `codes`, given with --missing, that are numbers."""
    numbers = []
    for code in codes:
        try:
            number = float(code.replace(",", "."))
        except ValueError:
            continue
        if abs(number) < 1e300:  # neither Inf nor NaN, which SQL cannot spell as numbers
            numbers.append(number)
    return numbers


@dataclass(frozen=True)
class Evidence:
    """What a column says about how its numbers are written. Counts are of distinct texts."""

    filled: int
    numbers: int
    points: int  # those that can only have a decimal point
    commas: int  # those that can only have a decimal comma
    doubtful_point: str | None  # a value such as 1.060, which could go either way
    doubtful_comma: str | None  # and one such as 1,060
    above_zero: int
    below_zero: int  # not counting the usual codes for a missing value

    @property
    def is_numeric(self) -> bool:
        """Whether at least half of the values are numbers."""
        return self.numbers >= 0.5 * self.filled

    @property
    def mark(self) -> Mark | None:
        """The decimal mark that most values show, if any shows one."""
        if self.commas > self.points:
            return "comma"
        return "point" if self.points else None


def gather_evidence(database: Duck, texts: str) -> Evidence:
    """The evidence in `texts`, a query for a column's distinct filled cells, as `text`."""
    [counts] = database.execute(f"""
        WITH tidied AS (
            SELECT rtrim({_tidied("text")}, '% ') AS text FROM ({texts})
        ), read AS (
            SELECT text,
                   regexp_full_match(text, '{_SHAPES["point"]}') AS with_point,
                   regexp_full_match(text, '{_SHAPES["comma"]}') AS with_comma,
                   try_cast(translate(text, ', ''', '.') AS DOUBLE) AS number
            FROM tidied
        )
        SELECT count(*) AS filled,
               count(*) FILTER (with_point OR with_comma) AS numbers,
               count(*) FILTER (with_point AND NOT with_comma) AS points,
               count(*) FILTER (with_comma AND NOT with_point) AS commas,
               min(text) FILTER (with_point AND with_comma AND contains(text, '.')),
               min(text) FILTER (with_point AND with_comma AND contains(text, ',')),
               count(*) FILTER (number > 0) AS above_zero,
               count(*) FILTER (number < 0 AND number NOT IN {USUAL_MISSING_CODES}) AS below_zero
        FROM read
    """).fetchall()
    return Evidence(*counts)


def settle_mark(
    own: Evidence, file_marks: set[Mark], points: Points, where: str, is_whole: bool
) -> Mark | None:
    """A column's decimal mark, or None if only a sample was seen and it leaves the mark open.

    Args:
        own: The evidence of the column's own values, which comes first.
        file_marks: The marks that the file's numeric columns show.
        points: What the file's format says about a point.
        where: The file and column, for the refusal if nothing settles it.
        is_whole: Whether `own` is from the whole column.
    """
    if points == "typed" and own.commas:
        return "either"
    if own.mark:
        return own.mark

    is_unsure = points == "unsure"
    doubtful = own.doubtful_comma
    if is_unsure:
        doubtful = doubtful or own.doubtful_point

    if len(file_marks) == 1 and (doubtful or is_unsure):
        [mark] = file_marks
        return "either" if points == "typed" and mark == "comma" else mark

    # Where another column has decimal commas, 1.060 may be a thousand and sixty.
    if points != "typed" and "comma" in file_marks:
        doubtful = doubtful or own.doubtful_point
    if not is_whole and (doubtful or is_unsure):
        return None
    if doubtful:
        leading = doubtful[:-4]
        raise DataError(
            f'{where}: "{doubtful}" could be about {leading} or {leading} thousand, and no value '
            "settles it; nothing was loaded. Add --decimal comma if decimals are written 1,5 "
            "or --decimal point if they are written 1.5."
        )
    return "plain"
