"""An unbroken calendar of months: which can be fitted, and how effort is spread over the year."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.monthly.equations import last_of_season
from analysis.methods.monthly.settings import MonthlySettings
from warehouse.errors import DataError, listed

MONTH_NAMES = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)


def serial(rows: pd.DataFrame) -> pd.Series:
    """Months since January of year 0, for `rows` that have a year and a month from 1 to 12."""
    return rows["year"].astype(int) * 12 + rows["month"].astype(int) - 1


def month_names(serials: Iterable[int], most: int = 12) -> str:
    """Up to `most` of these `serials` for a message, each as in "March 1990 (1990-03)"."""
    names = []
    for number in serials:
        year, month = divmod(number, 12)
        names.append(f"{MONTH_NAMES[month]} {year} ({year}-{month + 1:02})")
    return listed(names, most)


def is_usable(cpue: Array, effort: Array, min_effort: float) -> Array:
    """Which months have a `cpue`, and an `effort` of at least `min_effort` in the same unit."""
    # Raising effort to the whole fleet can round an exact limit down.
    enough = effort >= min_effort * (1 - 1e-12)
    return np.isfinite(cpue) & (effort > 0) & enough


@dataclass(frozen=True)
class Calendar:
    """Every month from the first to the last. What is unknown is NaN."""

    serial: Array  # months since January of year 0
    catch: Array  # tonnes
    effort: Array  # as loaded
    cpue: Array  # tonnes per unit of effort
    usable: Array  # whether the CPUE rests on enough effort
    last_month: int = 11  # of the stock's year, from 0 for January

    @classmethod
    def of(cls, months: pd.DataFrame, settings: MonthlySettings) -> Calendar:
        """The calendar of `MonthlyData.months`, for the years and least effort in `settings`."""
        rows = _chosen_months(months, settings)
        rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
        catch = rows["catch_t"].to_numpy()
        cpue = rows["cpue"].to_numpy()
        effort = rows["effort"].to_numpy()
        effort = np.where(np.isnan(effort) & (catch == 0), 0, effort)
        usable = is_usable(cpue, effort, settings.min_effort)
        last_month = last_of_season([month - 1 for month in settings.spawning_months])
        return cls(rows.index.to_numpy(), catch, effort, cpue, usable, last_month)

    @property
    def year(self) -> Array:
        """The year of each month."""
        return self.serial // 12

    @property
    def stock_year(self) -> Array:
        """The stock's year of each month, named for the calendar year in which it ends."""
        return (self.serial + 11 - self.last_month) // 12

    @property
    def month(self) -> Array:
        """The month of the year, from 0 for January."""
        return self.serial % 12

    @property
    def steps(self) -> Array:
        """The places of the months that can be predicted from the month before."""
        can_start = self.usable[:-1] & np.isfinite(self.catch[:-1])
        can_end = self.usable[1:]
        return 1 + np.flatnonzero(can_start & can_end)

    @property
    def fishing_effort(self) -> Array:
        """Catch ÷ CPUE, which is the effort that q refers to, or else the loaded effort.

        A month with neither is interpolated: an unknown March from the Marches on each side.
        """
        fished = self.catch > 0
        implied = self.catch / np.where(fished & (self.cpue > 0), self.cpue, np.nan)
        loaded = np.where(fished & (self.effort == 0), np.nan, self.effort)
        effort = pd.Series(np.where(np.isfinite(implied), implied, loaded))
        by_month = effort.groupby(self.month)
        return by_month.transform(pd.Series.interpolate, limit_direction="both").to_numpy()

    @property
    def annual_effort(self) -> pd.Series:
        """By the stock's year, for those that have all twelve months."""
        by_year = pd.Series(self.fishing_effort).groupby(self.stock_year)
        whole = by_year.size() == 12
        return by_year.sum(skipna=False)[whole]

    def effort_pattern(self, years: tuple[int, ...]) -> Array:
        """λ: the mean effort in each month of the year, over that of the peak month.

        With no `years`, the mean is of the whole years, or of all months if no year is whole.
        """
        year = self.stock_year
        if years and set(years).isdisjoint(year):
            raise DataError(
                f"--pattern-years names {listed(years)}, but the data run from {year[0]} to "
                f"{year[-1]}. Choose years within those."
            )
        wanted = years or list(self.annual_effort.index) or year
        chosen = np.isin(year, wanted)
        effort = pd.Series(self.fishing_effort[chosen])
        mean = effort.groupby(self.month[chosen]).mean().reindex(range(12))
        if not mean.max() > 0:
            raise DataError(
                "There is no effort in the years that give its pattern. "
                "Choose with --pattern-years."
            )
        return (mean / mean.max()).to_numpy()


def _chosen_months(months: pd.DataFrame, settings: MonthlySettings) -> pd.DataFrame:
    """catch_t, effort and cpue by serial month, for the years asked for."""
    _require_columns(months)
    rows = months[months["year"].between(settings.first_year or 0, settings.last_year or 9999)]
    if rows.empty:
        raise DataError("No months are left. Widen --first-year and --last-year.")
    if "cpue" not in rows:
        effort = rows["effort"].where(rows["effort"] > 0)
        rows = rows.assign(cpue=rows["catch_t"] / effort)
    rows = rows.set_axis(serial(rows))
    rows = rows[["catch_t", "effort", "cpue"]].astype(float).sort_index()
    _require_sound_rows(rows)
    return rows


def _require_columns(months: pd.DataFrame) -> None:
    absent = [name for name in ("year", "month", "catch_t", "effort") if name not in months]
    if absent:
        raise DataError(
            f"The months lack {listed(absent)}. Give year, month, catch_t, effort and, "
            "optionally, cpue."
        )
    if not months["month"].isin(range(1, 13)).all() or months["year"].isna().any():
        raise DataError(
            "Every row needs a year, and a month from 1 to 12. Correct or drop the others."
        )


def _require_sound_rows(rows: pd.DataFrame) -> None:
    repeated = rows.index[rows.index.duplicated()].unique()
    if len(repeated):
        raise DataError(
            f"There is more than one row for {month_names(repeated)}. Add them up first."
        )
    impossible = ((rows < 0) | np.isinf(rows)).any(axis=1)
    if impossible.any():
        raise DataError(
            "Catch, effort or CPUE is negative or infinite in "
            f"{month_names(rows.index[impossible])}. Correct it."
        )
