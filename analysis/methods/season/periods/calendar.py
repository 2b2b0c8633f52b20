"""Periods against the calendar: seasons over the new year, and time that no period counts."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.periods.wording import name_periods
from warehouse.errors import DataError, listed

_DAYS_IN_YEAR = 365


@dataclass(frozen=True)
class _Year:
    """A year in months, fortnights, weeks or days."""

    periods: int

    @property
    def close_season(self) -> int:
        """The fewest missing periods that are more like a close season than a break in fishing."""
        return max(self.periods // 6, 4)

    @property
    def holiday(self) -> int:
        """The most periods that a fishery might miss at the new year, and still be one season."""
        return max(self.periods // 12, 1)


def _year_ending_near(last: int) -> _Year | None:
    """The year of which period `last` could be at the end, or None if there is none."""
    for usual, most in ((12, 12), (24, 24), (26, 27), (52, 53), (365, 366)):
        if usual - _Year(usual).holiday <= last <= most:
            return _Year(max(usual, last))
    return None


def in_order_of_time(rows: pd.DataFrame, other_cause: str | None) -> tuple[pd.DataFrame, Doubts]:
    """One season's rows, with the periods after a new year numbered on from those before it.

    Args:
        rows: With their periods, and any dates.
        other_cause: What else could explain periods at both ends of a year, to add to an error.
    """
    dates = rows.dropna(subset="date").groupby("period")["date"].min()
    numbers = dates.index.to_numpy()
    backwards = np.flatnonzero(np.diff(dates) < np.timedelta64(0))
    if not len(backwards):
        return rows, _doubts_without_dates(rows, other_cause)

    ends, begins = numbers[backwards[0]], numbers[backwards[0] + 1]
    period_days = _period_days(rows)
    days_over_new_year = (dates.iloc[0] - dates.iloc[-1]).days
    shift = numbers[-1] - numbers[0] + np.round(days_over_new_year / period_days)
    is_a_year = abs(shift * period_days / _DAYS_IN_YEAR - 1) < 0.1
    if len(backwards) > 1 or days_over_new_year <= 0 or not is_a_year:
        message = (
            f"Period {begins} is dated before period {ends}. They were taken in order of number. "
            "Correct the date, or number the periods in order of time."
        )
        return rows, {"order": message}

    later = rows["period"] < (ends + begins) / 2
    renumbered = rows["period"].mask(later, rows["period"] + int(shift))
    message = (
        f"By the dates, the season ends with {name_periods(set(rows['period'][later]))}. "
        "In the results, and in options such as --periods, that is "
        f"{name_periods(set(renumbered[later]))}."
    )
    return rows.assign(period=renumbered), {"new_year": message}


def _period_days(rows: pd.DataFrame) -> float:
    """The usual length of a period, from the dates; NaN if they do not show it."""
    dates = rows.dropna(subset="date").groupby(["season", "period"])["date"].min().reset_index()
    steps = dates.groupby("season")[["date", "period"]].diff()
    days = steps["date"].dt.days / steps["period"]
    return float(days[days > 0].median())


def uncounted_time(rows: pd.DataFrame) -> Doubts:
    """A warning if more time passes between the dates of one season's `rows` than their periods."""
    dates = rows.dropna(subset="date").groupby("period")["date"].min()
    period_days = _period_days(rows)
    days = dates.diff().dt.days
    uncounted = (days / period_days - dates.index.to_series().diff()).round()
    breaks = [
        f"{days[period]:g} days pass before period {period} ({dates[period]:%Y-%m-%d})"
        for period in uncounted.index[uncounted > 0]
    ]
    if not breaks:
        return {}
    message = (
        f"Periods are usually {period_days:g} days apart, but {listed(breaks, 3)}. The fit goes by "
        f"their numbers, so it misses the deaths, growth and any catch of about "
        f"{uncounted.clip(lower=0).sum():g} more. Load the season again with --replace and a row "
        "for every period in turn, with a catch and effort of 0 where there was no fishing."
    )
    return {"dates": message}


def _doubts_without_dates(rows: pd.DataFrame, other_cause: str | None) -> Doubts:
    """Periods at both ends of a year are an error, unless the data bear their order out."""
    periods = np.unique(rows["period"])
    year = _year_ending_near(periods[-1])
    missing = np.diff(periods) - 1
    if year is None or periods[0] > 1 + year.holiday or missing.max(initial=0) < year.close_season:
        return {}
    begins = periods[missing.argmax() + 1]
    early, late = rows[rows["period"] < begins], rows[rows["period"] >= begins]
    if early["date"].notna().any() and late["date"].notna().any():
        return {}

    message = (
        f"There are rows for {name_periods(periods)}, and no dates to put them in order, so the "
        f"season may run over the new year, starting in period {begins}. If it does, load it again "
        "with --replace and a date column, or with the periods numbered in order of time. If not, "
        "load a catch of 0 for the periods between."
    )
    if _runs_in_order(early, late):
        return {"order": message}
    raise DataError(f"{message} {other_cause}" if other_cause else message)


def _runs_in_order(early: pd.DataFrame, late: pd.DataFrame) -> bool:
    """Whether each fleet's `late` catch rates are all lower, or else the animals are heavier."""
    falls = []
    for catch in ("catch_number", "catch_kg"):
        lowest_early = _catch_rates(early, catch).min()
        highest_late = _catch_rates(late, catch).max()
        falls += list((lowest_early - highest_late).dropna() > 0)
    if falls:
        return all(falls)
    return bool(late["mean_weight_g"].median() > early["mean_weight_g"].median())


def _catch_rates(rows: pd.DataFrame, catch: str) -> pd.api.typing.SeriesGroupBy:
    rates = rows[catch] / rows["effort"].where(rows["effort"] > 0)
    return rates.groupby(rows["fleet"])


def split_by_new_year(rows: pd.DataFrame, season: str) -> str | None:
    """What is wrong, if this `season` of the `rows` is a calendar year that cuts a real season."""
    if not re.fullmatch(r"\d{4}", season):
        return None
    for year in (int(season), int(season) - 1):
        if _periods_over_new_year(rows, year) is not None:
            return (
                f"Fishing runs on from the end of {year} into {year + 1}, so one season seems to "
                f"be cut in two. To fit it whole, give --season {year}/{year + 1}."
            )
    return None


def with_joined_season(rows: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    """The `rows`, with a season such as "2019/2020" made from two years if it is `wanted`."""
    years = re.fullmatch(r"(\d{4})/(\d{4})", wanted or "")
    if not years or int(years[2]) != int(years[1]) + 1 or (rows["season"] == wanted).any():
        return rows
    periods = _periods_over_new_year(rows, int(years[1]))
    if periods is None:
        return rows
    rows = rows.copy()
    rows.loc[periods.index, "period"] = periods
    rows.loc[periods.index, "season"] = wanted
    return rows


def _periods_over_new_year(rows: pd.DataFrame, first_year: int) -> pd.Series | None:
    """Periods in order of time for the rows of the season that runs on from `first_year`.

    It is None unless fishing begins after a close season, and goes on through the new year.
    """
    rows = rows[rows["season"].isin([str(first_year), str(first_year + 1)])]
    in_second = rows["season"] == str(first_year + 1)
    if in_second.all() or not in_second.any():
        return None

    period_days = _period_days(rows)
    if rows["date"].notna().all() and period_days > 0:
        year: _Year | None = _Year(round(_DAYS_IN_YEAR / period_days))
        new_year = rows["date"][in_second].min()
        steps = ((rows["date"] - new_year).dt.days / period_days).round().astype(int)
        opening = pd.Timestamp(first_year, 1, 1)
        time = steps + round((new_year - opening).days / period_days) + 1
    else:
        year = _year_ending_near(rows["period"][~in_second].max())
        time = rows["period"].mask(in_second, rows["period"] + (year.periods if year else 0))
    if year is None:
        return None

    last, first = time[~in_second].max(), time[in_second].min()
    if not 0 <= first - last <= 1 + 2 * year.holiday:
        return None
    spell = _spells(time.to_numpy(), year.close_season)
    own_spell = spell[time == last][0]
    if own_spell == 0:
        return None  # fished the year round
    within = spell == own_spell
    start = time[within].idxmin()
    return time[within] - time[start] + rows["period"][start]


def _spells(time: Array, close_season: int) -> Array:
    """How many close seasons have passed since the year began, at each `time` in periods."""
    times = np.unique(time)
    missing_before = np.diff(times, prepend=0) - 1
    return np.cumsum(missing_before >= close_season)[np.searchsorted(times, time)]
