"""Reads the rows of `periods`, and chooses a season and the fleets that measure the stock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.methods.season.doubts import Doubts
from analysis.methods.season.periods.calendar import (
    in_order_of_time,
    split_by_new_year,
    uncounted_time,
    with_joined_season,
)
from analysis.methods.season.periods.settings import FleetSettings, SeasonSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.store.snapshot import Snapshot

MOST_PERIODS = 2000
UNNAMED = "unnamed"  # stands for a blank season, fleet or unit of effort

FISHING_COLUMNS = ["catch_kg", "catch_number", "effort", "f"]
_NUMBER_COLUMNS = [*FISHING_COLUMNS, "directed_percent", "mean_weight_g"]
_NAME_COLUMNS = ["season", "fleet", "effort_unit"]
_COLUMNS = ["period", "date", *_NAME_COLUMNS, *_NUMBER_COLUMNS]


@dataclass(frozen=True)
class SeasonData:
    """What `fit_mortality` and `fit_depletion` read.

    Args:
        periods: A row for each period of each fleet. It has any of period (else the row order),
            catch_kg, catch_number, effort, directed_percent, f (1/period) and mean_weight_g.
            It may have season, fleet, date and effort_unit.
        stock: Its name, which is also the fleet of a load with no --fleet.
    """

    periods: pd.DataFrame
    stock: str = UNNAMED


def read_periods(
    snapshot: Snapshot, settings: SeasonSettings, needs: Sequence[str] = FISHING_COLUMNS
) -> SeasonData:
    """Every season of the stock.

    Args:
        snapshot: The stock's data.
        settings: The season and fleet that will be fitted.
        needs: The columns of which the model needs at least one.
    """
    table = snapshot.table("periods")
    data = SeasonData(snapshot.frame(sa.select(*table.c[tuple(_COLUMNS)])), snapshot.stock)

    # The fit chooses again. Choosing here makes a wrong name wrong usage, not a failed run.
    rows, _ = season_rows(data, settings.season, needs)
    if isinstance(settings, FleetSettings):
        measuring_fleets(rows, settings.fleet)
    return data


def season_rows(
    data: SeasonData, wanted: str | None, needs: Sequence[str]
) -> tuple[pd.DataFrame, Doubts]:
    """One season's rows, with every column, in order of fleet and period.

    Args:
        data: Any number of seasons.
        wanted: The season's name, or None for the latest.
        needs: A season counts only if it has a value in one of these columns.
    """
    rows = with_joined_season(with_every_column(data.periods), wanted)
    useful = rows.dropna(subset=list(needs), how="all")
    if useful.empty:
        raise DataError(
            f"No period has a value for {' or '.join(needs)}. "
            "Load some with: chokka load periods FILE --stock NAME"
        )
    season, doubts = _choose_season(useful, wanted)
    split = split_by_new_year(useful, season)
    if split and wanted is None:
        raise DataError(f"{split} To fit {season} alone, give --season {season}.")
    if split:
        doubts["split_season"] = split

    rows = rows[rows["season"] == season]
    _require_valid_rows(rows)
    rows, order_doubts = in_order_of_time(rows, other_cause=split)
    rows = rows.sort_values(["fleet", "period"], ignore_index=True)
    _require_same_dates(rows)
    if "order" not in order_doubts:
        doubts |= uncounted_time(rows)
    return rows, doubts | order_doubts


def rows_of_other_seasons(data: SeasonData, season: str) -> int:
    """How many rows of `data` are not of this `season`."""
    rows = with_joined_season(with_every_column(data.periods), season)
    return int((rows["season"] != season).sum())


def with_every_column(given: pd.DataFrame) -> pd.DataFrame:
    """A copy of `given` with each column in its own type, and one spelling of each name."""
    if "period" not in given:
        given = given.assign(period=range(1, len(given) + 1))
    rows = given.reindex(columns=_COLUMNS).reset_index(drop=True)
    rows = rows.astype(dict.fromkeys(_NUMBER_COLUMNS, float))
    rows["date"] = pd.to_datetime(rows["date"])
    rows["period"] = rows["period"].astype(int)
    for column in _NAME_COLUMNS:
        names = rows[column].astype(object).fillna(UNNAMED).astype(str)
        rows[column] = names.groupby(names.map(fold)).transform("min")
    return rows


def _choose_season(rows: pd.DataFrame, wanted: str | None) -> tuple[str, Doubts]:
    starts = rows.groupby("season")["date"].min()
    seasons = {fold(name): str(name) for name in starts.index}
    if wanted is not None:
        if fold(wanted) not in seasons:
            known = choices(wanted, seasons.values())
            raise UsageError(f'--season: there is no season "{wanted}". {known}')
        return seasons[fold(wanted)], {}
    if len(seasons) == 1:
        return str(starts.index[0]), {}

    if starts.isna().any():
        years = [_year_in(name) for name in starts.index]
        starts = pd.Series(years, starts.index, dtype=float)
    names = listed(seasons.values())
    tied = (starts == starts.max()).sum() > 1
    if starts.isna().any() or tied:
        raise UsageError(f"There are several seasons: {names}. Choose one with --season.")
    latest = str(starts.idxmax())
    message = f"This is {latest}, the latest of {names}. State it, or another, with --season."
    return latest, {"season": message}


def _year_in(season: str) -> int | None:
    """2021 for "winter 2021", and 7 for "7": what puts seasons in order if they have no dates."""
    found = re.search(r"\d{4}|^\d+$", season)
    return int(found[0]) if found else None


def _require_valid_rows(rows: pd.DataFrame) -> None:
    repeated = rows.duplicated(["fleet", "period"]).any()
    negative = (rows[_NUMBER_COLUMNS] < 0).any(axis=None)
    if repeated or negative:
        raise DataError(
            "A period is given twice for one fleet, or has a negative value. Correct the rows."
        )
    periods = rows["period"]
    if np.ptp(periods) >= MOST_PERIODS:
        raise DataError(
            f"The periods run from {periods.min()} to {periods.max()}, "
            f"and a season has at most {MOST_PERIODS}. "
            "Number them 1, 2, 3 and so on, with a season column if there are several."
        )


def _require_same_dates(rows: pd.DataFrame) -> None:
    """Fleets that are loaded by date each count from their own first day, so may be out of step."""
    dates = rows.dropna(subset="date").groupby("period")["date"].agg(["min", "max"])
    if len(dates) < 2:
        return
    earliest, latest = dates["min"], dates["max"]
    period_length = (earliest.diff() / dates.index.to_series().diff()).median()
    out_of_step = dates.index[latest - earliest > abs(period_length) / 2]
    if len(out_of_step):
        period = out_of_step[0]
        raise DataError(
            f"Period {period} begins on {earliest[period]:%Y-%m-%d} for one fleet "
            f"and on {latest[period]:%Y-%m-%d} for another. "
            "Reload them with --replace and a period column that counts from the same day."
        )


def measuring_fleets(rows: pd.DataFrame, wanted: str | None) -> list[str]:
    """The fleets whose effort and catch rate are used: the one `wanted`, or all in `rows`."""
    units = rows.dropna(subset="effort").groupby("fleet")["effort_unit"].min()
    fleets = list(units.index)
    if wanted is not None:
        found = [name for name in fleets if fold(name) == fold(wanted)]
        if not found:
            known = choices(wanted, fleets)
            raise UsageError(f'--fleet: no fleet "{wanted}" has effort in this season. {known}')
        return found
    if units.nunique() > 1:
        raise UsageError(
            f"The fleets {listed(fleets)} count effort in different units. Choose one with --fleet."
        )
    return fleets
