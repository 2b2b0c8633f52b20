"""Numbers, in SQL. A column has one decimal mark, settled from all of its values."""

from dataclasses import dataclass
from typing import Literal

from warehouse.engine.scratch import Duck
from warehouse.errors import DataError
from warehouse.loading.formats.grid import Grid

# "plain" has met no comma yet. "either" is a workbook's mix of real numbers and text with decimal commas.
Mark = Literal["plain", "point", "comma", "either"]

_SENTINELS = "(-1, -9, -99, -999, -9999, -99.9, -999.9)"


def _shape(decimal: str, group: str) -> str:
    grouped = "|".join(rf"[1-9]\d{{0,2}}([{marks}]\d{{3}})+" for marks in (" ''", group) if marks)
    return rf"[-+]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?"


_POINT, _COMMA, _PLAIN = _shape(".", ","), _shape(",", "."), _shape(".", "")


def _tidy(cell: str) -> str:
    return f"trim(translate({cell}, '\u2212\u00a0\u202f\u2009\u2019\t', '-   '' '))"


def number_sql(cell: str, mark: Mark, absent: str = "") -> str:
    """A double, or NULL. The cast alone is fast, but would take 1_000 and +-1 unless those signs are `absent`."""
    if mark == "either":
        comma, point = number_sql(cell, "comma"), number_sql(cell, "plain")
        return f"CASE WHEN contains({cell}, ',') THEN {comma} ELSE {point} END"
    tests = {"_": f"NOT contains({cell}, '_')", "+": f"NOT prefix({cell}, '+')"}
    tidy, simple = (
        _tidy(cell),
        " AND ".join(test for sign, test in tests.items() if sign not in absent) or "true",
    )
    if mark == "comma":
        shape, bare = _COMMA, f"translate({tidy}, ',. ''', '.')"
        quick = f"WHEN {simple} AND NOT contains({cell}, '.') THEN try_cast(replace({cell}, ',', '.') AS DOUBLE)"
    else:
        shape, bare = _POINT if mark == "point" else _PLAIN, f"translate({tidy}, ', ''', '')"
        quick = f"WHEN {simple} THEN try_cast({cell} AS DOUBLE)"
    careful = f"WHEN regexp_full_match({tidy}, '{shape}') THEN try_cast({bare} AS DOUBLE)"
    return f"coalesce(CASE {quick} END, CASE {careful} END)"


@dataclass(frozen=True)
class Evidence:
    """What the values of one column say about how its numbers are written."""

    filled: int
    numbers: int
    points: int  # values that can only have a decimal point
    commas: int
    open_point: str | None  # a value such as 1.060, which could go either way
    open_comma: str | None
    above_zero: int
    below_zero: int  # not counting the usual codes for a missing value

    @property
    def numeric(self) -> bool:
        return self.numbers >= 0.5 * self.filled

    @property
    def mark(self) -> Mark | None:
        return (
            None
            if not self.points + self.commas
            else "comma"
            if self.commas > self.points
            else "point"
        )


def gather(database: Duck, relation: str, cell: str, missing: str) -> Evidence:
    """`missing` is SQL that is true where the text `c` stands for no value."""
    value = "try_cast(translate(c, ', ''', '.') AS DOUBLE)"
    [row] = database.execute(
        "SELECT count(*), count(*) FILTER (p OR k), count(*) FILTER (p AND NOT k), "
        "count(*) FILTER (k AND NOT p), min(c) FILTER (p AND k AND contains(c, '.')), "
        f"min(c) FILTER (p AND k AND contains(c, ',')), count(*) FILTER ({value} > 0), "
        f"count(*) FILTER ({value} < 0 AND {value} NOT IN {_SENTINELS}) "
        f"FROM (SELECT c, regexp_full_match(c, '{_POINT}') AS p, regexp_full_match(c, '{_COMMA}') AS k "
        f"FROM (SELECT rtrim({_tidy('c')}, '% ') AS c FROM (SELECT DISTINCT {cell} AS c FROM {relation}) "
        f"WHERE NOT {missing}))"
    ).fetchall()
    return Evidence(*row)


def settle_mark(
    own: Evidence, others: set[Mark], grid: Grid, header: str, whole: bool
) -> Mark | None:
    """A column's mark, from its own values or else from the file's. None if a sample leaves it open."""
    if grid.points == "typed" and own.commas:
        return "either"
    if own.mark:
        return own.mark
    shared = next(iter(others)) if len(others) == 1 else None
    if grid.points == "typed" and shared == "comma":
        shared = "either"
    doubtful = own.open_comma or (own.open_point if grid.points == "unsure" else None)
    if shared and (
        doubtful or grid.points == "unsure" or (shared == "comma" and not own.open_point)
    ):
        return shared
    doubtful = doubtful or (
        own.open_point if "comma" in others and grid.points != "typed" else None
    )
    if not whole and (doubtful or grid.points == "unsure"):
        return None
    if doubtful:
        raise DataError(
            f'{grid.name}, column "{header}": "{doubtful}" could be about {doubtful[:-4]} or '
            f"{doubtful[:-4]} thousand, and no value settles it; nothing was loaded. "
            "Add --decimal comma if decimals are written 1,5 or --decimal point if they are written 1.5."
        )
    return "plain"
