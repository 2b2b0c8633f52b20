"""The surveys of a Stock Synthesis report: what was observed, and what the model expected."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from analysis.outside.readers.assessment import Point, Reading
from analysis.outside.readers.ss3_files import Output, Row
from warehouse.errors import listed

# By the code of a survey's units. The others are of effort, recruitment, depletion or deviations.
_OF_ABUNDANCE = {0: "index of numbers", 1: "index of biomass", 30: "index of spawning output"}
_NORMAL = -1  # the code of an error. 0 is lognormal, and more is Student's t on the log scale
_ROUNDING = 0.005  # of a time in years, which is printed with two decimals


def index_points(output: Output, reading: Reading) -> list[Point]:
    """The series `index` and `index_fitted` of an `output`. Its rows are counted in the `reading`.

    A survey of anything but abundance is `other_survey`, so that no model takes it for an index.
    """
    surveys = {row.text("fleet"): row for row in output.table("INDEX_1", "fleet")}
    by_fleet = defaultdict(list)
    for row in output.table("INDEX_2", "fleet"):
        if not row.text("fleet")[0].isdecimal():
            continue  # a remark
        reading.read += 1
        if (row.number("use") or 0) < 0 or row.number("obs") is None:
            reading.left_out["survey year that the model did not use"] += 1
        else:
            reading.used += 1
            by_fleet[row.text("fleet").partition("_")[0]].append(row)

    points = []
    others = []
    for fleet, rows in by_fleet.items():
        survey = surveys.get(fleet)
        code = survey.number("num=0/bio=1") if survey else None
        error = survey.number("err_type") if survey else None
        if code is not None and code in _OF_ABUNDANCE:
            name, unit = "index", _OF_ABUNDANCE[int(code)]
        else:
            name, unit = (
                "other_survey",
                f"survey units {'not stated' if code is None else int(code)}",
            )
            others.append(_fleet_name(rows[0]))
        for row, label in zip(rows, _labels(rows), strict=True):
            year = row.whole("yr", "year")
            se = _natural_se(row.number("obs"), row.number("se"), error)
            month, fraction = _time_of_year(row, year)
            seen = Point(name, year, row.number("obs"), unit, label=label, month=month, x=fraction)
            points.append(seen._replace(se=se))
            points.append(seen._replace(name=f"{name}_fitted", value=row.number("exp")))
    if others:
        reading.note(f"Kept as other_survey, not being known to be of abundance: {listed(others)}.")
    return points


def _time_of_year(row: Row, year: int) -> tuple[int | None, float | None]:
    """The month of a survey, and the fraction of the `year` that has gone. Month 7 is 1 July."""
    month = row.number("month")
    if month is not None and 1 <= month < 13:
        return int(month), (month - 1) / 12
    time = row.number("time", "yr.frac", "yr.s")
    if time is None or not year <= time <= year + 1:
        return None, None
    fraction = round(time - year, 6)
    return min(int(12 * (fraction + _ROUNDING)) + 1, 12), fraction


def _fleet_name(row: Row) -> str:
    return row.text("fleet_name", "name", "fleet")


def _labels(rows: list[Row]) -> list[str]:
    """A survey that is made several times a year is a separate index for each of those times."""
    years = Counter(row.text("yr", "year") for row in rows)
    if max(years.values()) == 1:
        return [_fleet_name(row) for row in rows]
    if "month" in rows[0].cells:
        return [f"{_fleet_name(row)} month {row.text('month')}" for row in rows]
    return [f"{_fleet_name(row)} season {row.text('seas')}" for row in rows]


def _natural_se(observed: float | None, se: float | None, error: float | None) -> float | None:
    """The standard error in the index's own unit, from that of the survey's kind of `error`."""
    if observed is None or not se or error is None or error < _NORMAL:
        return None
    if error == _NORMAL:
        return se
    if se > 20:
        return None  # a weight of nothing, whose CV would overflow
    cv = math.sqrt(math.expm1(se**2))
    return observed * cv
