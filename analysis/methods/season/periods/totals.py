"""One season's catch, effort and F, added up over fleets, with a place for every period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.contract.twice import counted_twice
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.periods.inputs import (
    FISHING_COLUMNS,
    UNNAMED,
    SeasonData,
    measuring_fleets,
    rows_of_other_seasons,
    season_rows,
)
from analysis.methods.season.periods.settings import FleetSettings
from analysis.methods.season.periods.weights import catches_in_one_unit
from analysis.methods.season.periods.wording import name_periods
from warehouse.errors import DataError, listed


@dataclass(frozen=True)
class Season:
    """Arrays over consecutive periods, with NaN for what is unknown."""

    period: Array
    removed: Array  # the catch of every fleet
    catch: Array  # that of the fleets whose effort this is
    effort: Array  # effective
    f: Array  # as loaded, added over fleets
    absent: Array  # true where no fleet has a row
    catch_unit: str  # "animals" or "kg"
    effort_unit: str
    doubts: Doubts
    rows: pd.DataFrame  # all of this season, each with its `catch` in `catch_unit`
    rows_read: int
    rows_of_other_seasons: int

    @property
    def catch_rate(self) -> Array:
        """Catch ÷ effective effort, or NaN where there was no effort."""
        return self.catch / np.where(self.effort > 0, self.effort, np.nan)

    @property
    def rate_unit(self) -> str:
        """The unit of the catch rate."""
        return f"{self.catch_unit}/{self.effort_unit}"

    def to_last_catch(self) -> Season:
        """The season without any latest periods whose effort is in but whose catch is not."""
        known = np.flatnonzero(np.isfinite(self.removed))
        if not len(known) or known[-1] == len(self.period) - 1:
            return self
        end = known[-1] + 1
        awaited = name_periods(self.period[end:])
        message = f"The catch is unknown in {awaited}, so the season ends before that. Load it."
        return replace(
            self,
            period=self.period[:end],
            removed=self.removed[:end],
            catch=self.catch[:end],
            effort=self.effort[:end],
            f=self.f[:end],
            absent=self.absent[:end],
            doubts=self.doubts | {"latest": message},
        )

    def among(self, chosen: Sequence[int], option: str) -> Array:
        """True in the `chosen` periods, or in all if there are none. `option` is their flag."""
        if not chosen:
            return np.full(len(self.period), True)
        outside = set(chosen) - set(self.period)
        if outside:
            raise DataError(
                f"{option} names {name_periods(outside)}, "
                f"but the season has {name_periods(self.period)}. Choose among those."
            )
        return np.isin(self.period, chosen)

    def every_catch(self) -> tuple[Array, Doubts]:
        """What was removed in every period, for a method that cannot do without one."""
        removed = np.where(self.absent, 0.0, self.removed)
        unknown = self.period[np.isnan(removed)]
        if len(unknown):
            raise DataError(
                f"The catch is unknown in {name_periods(unknown)}, and every catch counts "
                "towards the stock. Load it, or load 0 if there was no fishing."
            )
        return removed, self.gaps()

    def gaps(self) -> Doubts:
        """A warning of any periods without a row, for a method that takes them as unfished."""
        if not self.absent.any():
            return {}
        message = (
            f"There is no row for {name_periods(self.period[self.absent])}, "
            "which was taken to mean no fishing. Load the catch, or load 0 to confirm it."
        )
        return {"gaps": message}


def season_totals(data: SeasonData, settings: FleetSettings) -> Season:
    """The season of `data` that `settings` name, from its first catch, effort or F to its last.

    A fleet without a row for a period is taken not to have fished in it.
    """
    rows, doubts = season_rows(data, settings.season, FISHING_COLUMNS)
    fleets = measuring_fleets(rows, settings.fleet)
    if len(fleets) > 1:
        doubts["fleets"] = (
            f"The effort of {listed(fleets)} was added up, which holds only if a unit of each "
            "catches as much. Compare runs with --fleet."
        )

    catches = catches_in_one_unit(rows)
    every_row = _zero_catch_without_effort(rows.assign(catch=catches.amount))
    rows = _while_each_fleet_fished(every_row)
    measuring = rows[rows["fleet"].isin(fleets)]
    doubts |= catches.doubts | _directed_doubts(measuring) | _fleet_doubts(rows)
    doubts |= _loaded_twice(rows, data.stock)
    measuring = measuring.assign(effort=effective_effort(measuring))

    periods = np.arange(rows["period"].min(), rows["period"].max() + 1)
    return Season(
        period=periods,
        removed=_total(_of_fleets_giving(rows, "catch", "effort"), "catch", periods),
        catch=_total(measuring, "catch", periods),
        effort=_total(measuring, "effort", periods),
        f=_total(_of_fleets_giving(rows, "f"), "f", periods),
        absent=~np.isin(periods, rows["period"]),
        catch_unit=catches.unit,
        effort_unit=_effort_unit(measuring),
        doubts=doubts,
        rows=every_row,
        rows_read=len(data.periods),
        rows_of_other_seasons=rows_of_other_seasons(data, rows["season"].iloc[0]),
    )


def effective_effort(rows: pd.DataFrame) -> pd.Series:
    """The effort of `rows` × the share that was aimed at this stock ÷ the largest such share."""
    effort = rows["effort"]
    percent = rows["directed_percent"]
    if percent.isna().all():
        return effort
    effective = effort * percent / percent.max()
    return effective.mask(effort == 0, 0.0)


def _total(rows: pd.DataFrame, column: str, periods: Array) -> Array:
    """The sum over fleets in each period. One blank makes it unknown."""
    sums = rows.groupby("period")[column].sum(skipna=False)
    return sums.reindex(periods).to_numpy(float)


def _of_fleets_giving(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """All the rows of the fleets that ever give one of these columns."""
    fleets = rows.dropna(subset=list(columns), how="all")["fleet"]
    return rows[rows["fleet"].isin(fleets)]


def _zero_catch_without_effort(rows: pd.DataFrame) -> pd.DataFrame:
    """If a fleet reports catches, a blank one is zero in a period when it spent no effort."""
    reports_catches = rows.index.isin(_of_fleets_giving(rows, "catch").index)
    idle = rows["catch"].isna() & (rows["effort"] == 0) & reports_catches
    return rows.assign(catch=rows["catch"].mask(idle, 0.0))


def _while_each_fleet_fished(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that hold only a weight, before the fishery or after it, are not unknown catches."""
    fished = rows[FISHING_COLUMNS].notna().any(axis=1)
    fished_periods = rows["period"].where(fished).groupby(rows["fleet"])
    first = fished_periods.transform("min")
    last = fished_periods.transform("max")
    return rows[rows["period"].between(first, last)]


def _effort_unit(rows: pd.DataFrame) -> str:
    units = rows["effort_unit"][rows["effort"].notna()]
    if units.empty or units.min() == UNNAMED:
        return "effort units"
    return units.min()


def _directed_doubts(rows: pd.DataFrame) -> Doubts:
    blank = rows["directed_percent"].isna()
    unused = set(rows["period"][blank & (rows["effort"] > 0)])
    if blank.all() or not unused:
        return {}
    where = name_periods(unused)
    message = f"directed_percent is blank in {where}, so that effort is not used. Load it."
    return {"directed": message}


def _loaded_twice(rows: pd.DataFrame, stock: str) -> Doubts:
    by_fleet = rows.pivot(index="period", columns="fleet", values="catch")
    message = counted_twice(by_fleet.rename(index="period {}".format), stock)
    return {"counted_twice": message} if message else {}


def _fleet_doubts(rows: pd.DataFrame) -> Doubts:
    periods = rows["period"]
    gaps = []
    for fleet, own in _of_fleets_giving(rows, "catch").groupby("fleet")["period"]:
        absent = set(periods[periods > own.min()]) - set(own)
        if absent:
            gaps.append(f"{fleet} in {name_periods(absent)}")

    doubts = {}
    if gaps:
        doubts["fleet_gaps"] = (
            f"There is no row for {listed(gaps)}. Load the catch, or load 0 to confirm no fishing."
        )
    if _of_fleets_giving(rows, "f")["fleet"].nunique() > 1:
        doubts["partial_f"] = (
            "Several fleets give an F, and these were added. "
            "If each is the total, load it only once."
        )
    giving_f = set(_of_fleets_giving(rows, "f")["fleet"])
    catching = set(rows["fleet"][rows["catch"] > 0])
    if giving_f & catching and catching - giving_f:
        doubts["partial_f"] = (
            f"The F of {listed(sorted(giving_f))} was taken as that of every fleet. "
            f"If it is not, load the F of {listed(sorted(catching - giving_f))} too."
        )
    return doubts
