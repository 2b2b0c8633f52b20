"""One season's catch, effort and weights, added up over fleets, with a place for every period."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.contract.settings import Settings, setting
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.store.snapshot import Snapshot

MOST_PERIODS = 2000
FISHING = ("catch_kg", "catch_number", "effort", "f")
_NUMBERS = (*FISHING, "directed_percent", "mean_weight_g")
_NAMES = ("season", "fleet", "effort_unit")
_UNNAMED = "unnamed"


class SeasonSettings(Settings):
    season: str | None = setting(
        None, "The season to use; by default the latest.", coerce_numbers_to_str=True
    )


class FleetSettings(SeasonSettings):
    fleet: str | None = setting(
        None,
        "The fleet whose effort and catch rate to use; by default all, pooled. Every fleet's catch is still removed.",
        coerce_numbers_to_str=True,
    )


@dataclass(frozen=True)
class SeasonData:
    """`periods` has any of period (else the row order), catch_kg, catch_number, effort, directed_percent, f and
    mean_weight_g, and may have season, fleet, date and effort_unit."""

    periods: pd.DataFrame


@dataclass(frozen=True)
class Season:
    """Arrays over consecutive periods, with NaN for what is unknown."""

    period: Array
    removed: Array  # by every fleet
    catch: Array  # by the fleets whose effort this is
    effort: Array  # effective
    f: Array  # as supplied, added over fleets
    unit: str  # of the catch: "animals" or "kg"
    effort_unit: str
    absent: Array  # true where there is no row
    doubts: dict[str, str]

    @property
    def rate(self) -> Array:
        return self.catch / np.where(self.effort > 0, self.effort, np.nan)

    def to_last_catch(self) -> Season:
        """Without any latest periods whose effort is in but whose catch is not."""
        known = np.flatnonzero(np.isfinite(self.removed))
        if not len(known) or (end := known[-1] + 1) == len(self.period):
            return self
        message = f"The catch is unknown in {named(self.period[end:])}, so the season ends before that. Load it."
        arrays: Any = {
            name: value[:end] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays, doubts=self.doubts | {"latest": message})

    def among(self, chosen: Sequence[int], option: str) -> Array:
        """True in the chosen periods, or in all if none were chosen."""
        if outside := sorted(set(chosen) - set(self.period)):
            raise DataError(
                f"{option} names {named(outside)}, but the season has {named(self.period)}. Choose among those."
            )
        return np.isin(self.period, chosen) | (not chosen)

    def removals(self, result: Result) -> Array:
        """The catch of every period, for a method that cannot do without one."""
        removed = np.where(self.absent, 0.0, self.removed)
        if np.isnan(removed).any():
            raise DataError(
                f"The catch is unknown in {named(self.period[np.isnan(removed)])}, and every catch counts "
                "towards the stock. Load it, or load 0 if there was no fishing."
            )
        if self.absent.any():
            message = f"There is no row for {named(self.period[self.absent])}, which was taken to mean no fishing."
            result.add_check("gaps", "warn", f"{message} Load the catch, or load 0 to confirm it.")
        return removed


def named(periods: Iterable[int]) -> str:
    """As in "periods 1-3, 7"."""
    numbers = np.array(sorted(periods), dtype=int)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs if len(run)]
    return f"period{'s' * (len(numbers) > 1)} {listed(spans, 8)}"


def add_doubts(result: Result, doubts: dict[str, str]) -> None:
    for name, message in doubts.items():
        result.add_check(name, "warn", message)


def read_periods(
    snapshot: Snapshot, settings: SeasonSettings, needs: Sequence[str] = FISHING
) -> SeasonData:
    table = snapshot.table("periods")
    data = SeasonData(snapshot.frame(sa.select(*table.c[("period", "date", *_NAMES, *_NUMBERS)])))
    rows = _one_season(
        data, settings.season, needs, {}
    )  # here too, so that a wrong name is wrong usage
    if isinstance(settings, FleetSettings):
        _measuring_fleets(rows, settings.fleet, {})
    return data


def _one_season(
    data: SeasonData, wanted: str | None, needs: Sequence[str], doubts: dict[str, str]
) -> pd.DataFrame:
    given = (
        data.periods
        if "period" in data.periods
        else data.periods.assign(period=range(1, len(data.periods) + 1))
    )
    rows = given.reindex(columns=["period", "date", *_NAMES, *_NUMBERS]).astype(
        dict.fromkeys(_NUMBERS, float)
    )
    rows = rows.assign(date=pd.to_datetime(rows["date"]), period=rows["period"].astype(int))
    for name in _NAMES:
        texts = rows[name].astype(object).fillna(_UNNAMED).astype(str)
        rows[name] = texts.groupby(texts.map(fold)).transform("min")
    useful = rows.dropna(subset=list(needs), how="all")
    if useful.empty:
        raise DataError(
            f"No period has a value for {' or '.join(needs)}. Load some with: chokka load periods FILE --stock NAME"
        )
    season = _chosen_season(useful, wanted, doubts)
    rows = rows[rows["season"] == season].sort_values(["fleet", "period"], ignore_index=True)
    if rows.duplicated(["fleet", "period"]).any() or (rows[list(_NUMBERS)] < 0).any(axis=None):
        raise DataError(
            "A period is given twice for one fleet, or has a negative value. Correct the rows."
        )
    if np.ptp(rows["period"]) >= MOST_PERIODS:
        raise DataError(
            f"The periods run from {rows['period'].min()} to {rows['period'].max()}, and a season has at most "
            f"{MOST_PERIODS}. Number them 1, 2, 3 and so on, with a season column if there are several."
        )
    _check_dates(rows)
    return rows


def _chosen_season(rows: pd.DataFrame, wanted: str | None, doubts: dict[str, str]) -> str:
    starts = rows.groupby("season")["date"].min()
    seasons = {fold(name): str(name) for name in starts.index}
    if wanted is not None:
        if fold(wanted) not in seasons:
            raise UsageError(
                f'--season: there is no season "{wanted}". {choices(wanted, seasons.values())}'
            )
        return seasons[fold(wanted)]
    if len(seasons) == 1:
        return str(starts.index[0])
    if starts.isna().any():  # names that hold different years have an order too
        years = [re.search(r"\d{4}|^\d+$", name) for name in starts.index]
        starts = pd.Series(
            [int(year[0]) if year else None for year in years], starts.index, dtype=float
        )
    if starts.isna().any() or (starts == starts.max()).sum() > 1:
        raise UsageError(
            f"There are several seasons: {listed(seasons.values())}. Choose one with --season."
        )
    latest = str(starts.idxmax())
    doubts["season"] = (
        f"This is {latest}, the latest of {listed(seasons.values())}. State it, or another, with --season."
    )
    return latest


def _check_dates(rows: pd.DataFrame) -> None:
    """Fleets that are loaded by date each count from their own first day."""
    dates = rows.dropna(subset="date").groupby("period")["date"].agg(["min", "max"])
    step = (dates["min"].diff() / dates.index.to_series().diff()).median()
    if len(dates) > 1 and len(apart := dates[dates["max"] - dates["min"] > abs(step) / 2]):
        raise DataError(
            f"Period {apart.index[0]} begins on {apart['min'].iloc[0]:%Y-%m-%d} for one fleet and on "
            f"{apart['max'].iloc[0]:%Y-%m-%d} for another. Reload them with --replace and a period column "
            "that counts from the same day."
        )


def _having(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The rows of the fleets that ever give one of these columns."""
    return rows[rows["fleet"].isin(rows.dropna(subset=list(columns), how="all")["fleet"])]


def _measuring_fleets(rows: pd.DataFrame, wanted: str | None, doubts: dict[str, str]) -> list[str]:
    units = rows.dropna(subset="effort").groupby("fleet")["effort_unit"].min()
    fleets = list(units.index)
    if wanted is not None:
        if not (found := [name for name in fleets if fold(name) == fold(wanted)]):
            raise UsageError(
                f'--fleet: no fleet "{wanted}" has effort in this season. {choices(wanted, fleets)}'
            )
        return found
    if units.nunique() > 1:
        raise UsageError(
            f"The fleets {listed(fleets)} count effort in different units. Choose one with --fleet."
        )
    if len(fleets) > 1:
        doubts["fleets"] = (
            f"The effort of {listed(fleets)} was added up, which holds only if a unit of each catches as much. "
            "Compare runs with --fleet."
        )
    return fleets


def _filled(weights: pd.Series, periods: Array) -> Array:
    """Weights in every period, with even growth across a gap and none beyond the ends."""
    return np.exp(np.interp(periods, weights.index, np.log(weights)))


def mean_weights(data: SeasonData, settings: SeasonSettings) -> tuple[pd.Series, dict[str, str]]:
    """Mean weight in each period from the first weighed to the last, and any doubts about them."""
    doubts: dict[str, str] = {}
    rows = _one_season(data, settings.season, ["mean_weight_g"], doubts)
    rows = rows[rows["mean_weight_g"] > 0]
    known = rows.groupby("period")["mean_weight_g"].mean()
    if len(known) < 2:
        raise DataError(
            "Growth needs a mean weight in two periods or more. Load them, or use --from a growth run."
        )
    periods = np.arange(known.index[0], known.index[-1] + 1)
    if gaps := set(periods) - set(known.index):
        doubts["weights"] = (
            f"The mean weight was interpolated in {named(gaps)}. Load it if it was measured."
        )
    if rows["fleet"].nunique() > 1:
        doubts["fleets"] = (
            "Weights are plain means over the fleets. If they catch different sizes, load one series."
        )
    return pd.Series(_filled(known, periods), periods), doubts


def _catches(rows: pd.DataFrame, doubts: dict[str, str]) -> tuple[pd.Series, str]:
    """In numbers where they are given or follow from a mean weight, and otherwise as loaded."""
    kg, number = rows["catch_kg"], rows["catch_number"]
    grams = rows["mean_weight_g"].fillna(1000 * kg / number)
    grams = grams.where(np.isfinite(grams) & (grams > 0))
    known = grams.groupby(rows["period"]).mean().dropna()
    if known.empty:
        in_numbers = number.count() >= max(kg.count(), 1)
        return (number.fillna(kg.where(kg == 0)), "animals") if in_numbers else (kg, "kg")
    if guessed := set(rows["period"][number.isna() & (kg > 0)]) - set(known.index):
        doubts["weights"] = (
            f"There is no mean weight for {named(guessed)}, so the catch was turned into numbers with weights "
            "from the periods on either side. Load it if it was measured."
        )
    grams = grams.fillna(pd.Series(_filled(known, rows["period"]), rows.index))
    return number.fillna(1000 * kg / grams), "animals"


def _effective_effort(rows: pd.DataFrame, doubts: dict[str, str]) -> pd.Series:
    """Effort × the share that was aimed at this stock ÷ the largest such share."""
    percent = rows["directed_percent"]
    if percent.isna().all():
        return rows["effort"]
    if len(blank := rows["period"][percent.isna() & (rows["effort"] > 0)]):
        doubts["directed"] = (
            f"directed_percent is blank in {named(set(blank))}, so that effort is not used. Load it."
        )
    return (rows["effort"] * percent / percent.max()).mask(rows["effort"] == 0, 0.0)


def one_season(data: SeasonData, settings: FleetSettings) -> Season:
    """From the first period with a catch, effort or F to the last. A fleet without a row did not fish."""
    doubts: dict[str, str] = {}
    rows = _one_season(data, settings.season, FISHING, doubts)
    fleets = _measuring_fleets(rows, settings.fleet, doubts)
    catch, unit = _catches(rows, doubts)
    catching = rows.index.isin(rows.assign(catch=catch).pipe(_having, "catch").index)
    rows = rows.assign(catch=catch.mask(catch.isna() & (rows["effort"] == 0) & catching, 0.0))
    span = rows.groupby("fleet")["period"].transform(
        lambda p: p.between(*_fished_span(rows.loc[p.index]))
    )
    rows = rows[span.astype(bool)]
    periods = np.arange(rows["period"].min(), rows["period"].max() + 1)
    own = rows[rows["fleet"].isin(fleets)]
    own = own.assign(effort=_effective_effort(own, doubts))

    def total(part: pd.DataFrame, column: str) -> Array:
        return part.groupby("period")[column].sum(skipna=False).reindex(periods).to_numpy(float)

    _check_fleet_gaps(rows, doubts)
    if _having(rows, "f")["fleet"].nunique() > 1:
        doubts["partial_f"] = (
            "Several fleets give an F, and these were added. If each is the total, load it only once."
        )
    effort_unit = (
        own["effort_unit"][own["effort"].notna()].min() if own["effort"].count() else _UNNAMED
    )
    return Season(
        period=periods,
        removed=total(_having(rows, "catch", "effort"), "catch"),
        catch=total(own, "catch"),
        effort=total(own, "effort"),
        f=total(_having(rows, "f"), "f"),
        unit=unit,
        effort_unit="effort units" if effort_unit == _UNNAMED else effort_unit,
        absent=~np.isin(periods, rows["period"]),
        doubts=doubts,
    )


def _check_fleet_gaps(rows: pd.DataFrame, doubts: dict[str, str]) -> None:
    gaps = [
        f"{fleet} in {named(absent)}"
        for fleet, own in _having(rows, "catch").groupby("fleet")["period"]
        if (absent := set(rows["period"][rows["period"] > own.min()]) - set(own))
    ]
    if gaps:
        doubts["fleet_gaps"] = (
            f"There is no row for {listed(gaps)}. Load the catch, or load 0 to confirm no fishing."
        )


def _fished_span(rows: pd.DataFrame) -> tuple[float, float]:
    """Rows that hold only a weight, before the fishery or after it, are not unknown catches."""
    fished = rows.dropna(subset=list(FISHING), how="all")["period"]
    return fished.min(), fished.max()
