"""An unbroken calendar of months: which can be fitted, and how effort is spread over the year."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.monthly.settings import MonthlySettings
from warehouse.errors import DataError, listed

MONTH_NAMES = (
    "January February March April May June July August September October November December".split()
)


def serial(rows: pd.DataFrame) -> pd.Series:
    """Months since January of year 0."""
    return rows["year"].astype(int) * 12 + rows["month"].astype(int) - 1


def month_names(serials: Iterable[int], most: int = 12) -> str:
    return listed(
        (
            f"{MONTH_NAMES[each % 12]} {each // 12} ({each // 12}-{each % 12 + 1:02})"
            for each in serials
        ),
        most,
    )


def is_usable(cpue: Array, effort: Array, min_effort: float) -> Array:
    # Raising effort to the whole fleet can round an exact limit down.
    return np.isfinite(cpue) & (effort > 0) & (effort >= min_effort * (1 - 1e-12))


@dataclass(frozen=True)
class Calendar:
    """Every month from the first to the last. What is unknown is NaN."""

    serial: Array
    catch: Array
    effort: Array
    cpue: Array
    usable: Array

    @classmethod
    def of(cls, months: pd.DataFrame, settings: MonthlySettings) -> Calendar:
        rows = _checked(months, settings)
        rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
        catch, effort, cpue = (
            rows[name].to_numpy(float, na_value=np.nan) for name in ("catch_t", "effort", "cpue")
        )
        effort = np.where(np.isnan(effort) & (catch == 0), 0, effort)
        return cls(
            rows.index.to_numpy(), catch, effort, cpue, is_usable(cpue, effort, settings.min_effort)
        )

    @property
    def year(self) -> Array:
        return self.serial // 12

    @property
    def month(self) -> Array:
        return self.serial % 12

    @property
    def steps(self) -> Array:
        """The places of the months that can be predicted from the month before."""
        return 1 + np.flatnonzero(self.usable[1:] & self.usable[:-1] & np.isfinite(self.catch[:-1]))

    @property
    def fishing_effort(self) -> Array:
        """Catch ÷ CPUE, the effort that q refers to. An unknown month takes after the same month of nearby years."""
        implied = self.catch / np.where((self.cpue > 0) & (self.catch > 0), self.cpue, np.nan)
        recorded = np.where((self.effort == 0) & (self.catch > 0), np.nan, self.effort)
        effort = pd.Series(np.where(np.isfinite(implied), implied, recorded))
        return (
            effort.groupby(self.month)
            .transform(lambda same: same.interpolate(limit_direction="both"))
            .to_numpy()
        )

    @property
    def annual_effort(self) -> pd.Series:
        """By year, for the years that run from January to December."""
        by_year = pd.Series(self.fishing_effort).groupby(self.year)
        return by_year.sum(skipna=False)[by_year.size() == 12]

    def effort_pattern(self, years: tuple[int, ...]) -> Array:
        """λ: mean effort in each month of the year, over that of the peak month."""
        if years and set(years).isdisjoint(self.year):
            raise DataError(
                f"--pattern-years names {listed(years)}, but the data run from {self.year[0]} to {self.year[-1]}. "
                "Choose years within those."
            )
        chosen = np.isin(self.year, years or list(self.annual_effort.index) or self.year)
        mean = (
            pd.Series(self.fishing_effort[chosen])
            .groupby(self.month[chosen])
            .mean()
            .reindex(range(12))
        )
        if not mean.max() > 0:
            raise DataError(
                "There is no effort in the years that give its pattern. Choose with --pattern-years."
            )
        return (mean / mean.max()).to_numpy()


def _checked(months: pd.DataFrame, settings: MonthlySettings) -> pd.DataFrame:
    if absent := [name for name in ("year", "month", "catch_t", "effort") if name not in months]:
        raise DataError(
            f"The months lack {listed(absent)}. Give year, month, catch_t, effort and, optionally, cpue."
        )
    if not months["month"].isin(range(1, 13)).all() or months["year"].isna().any():
        raise DataError(
            "Every row needs a year, and a month from 1 to 12. Correct or drop the others."
        )
    rows = months[months["year"].between(settings.first_year or 0, settings.last_year or 9999)]
    if rows.empty:
        raise DataError("No months are left. Widen --first-year and --last-year.")
    if "cpue" not in rows:
        rows = rows.assign(cpue=rows["catch_t"] / rows["effort"].where(rows["effort"] > 0))
    rows = rows.set_axis(serial(rows))[["catch_t", "effort", "cpue"]].astype(float).sort_index()
    if len(twice := rows.index[rows.index.duplicated()]):
        raise DataError(
            f"There is more than one row for {month_names(twice.unique())}. Add them up first."
        )
    if len(bad := rows.index[((rows < 0) | np.isinf(rows)).any(axis=1)]):
        raise DataError(
            f"Catch, effort or CPUE is negative or infinite in {month_names(bad)}. Correct it."
        )
    return rows
