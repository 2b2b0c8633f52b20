"""A stock's catch, effort and CPUE by month, from daily logbooks or from monthly totals."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.methods.monthly.months import month_names, serial
from analysis.methods.monthly.settings import MonthlySettings
from warehouse.engine.portable import Expression, fold
from warehouse.errors import DataError, UsageError, choices, counted, listed
from warehouse.store.snapshot import Snapshot

_VIEWS = {"monthly-effort": "monthly_effort", "jig-days": "jig_days"}


@dataclass(frozen=True)
class MonthlyData:
    """What `fit_monthly` fits.

    Args:
        months: A row for each month, with year, month (1 to 12), catch_t in tonnes, and effort.
            Add cpue, in tonnes per unit of effort, if it is not catch ÷ effort.
        effort_unit: The name of the unit of effort, such as "h".
        warnings: Messages about the rows behind the months, by the name of the check to report.
    """

    months: pd.DataFrame
    effort_unit: str = "h"
    warnings: dict[str, str] = field(default_factory=dict)


def read(snapshot: Snapshot, settings: MonthlySettings) -> MonthlyData:
    """The `snapshot`'s months, from the source, fleet, years and crews that `settings` choose."""
    source = settings.source or _only_source(snapshot)
    table = snapshot.table(_VIEWS[source])
    query = _logbook_totals(table, settings.crew) if source == "jig-days" else sa.select(table)
    in_years = table.c.year.between(settings.first_year or 0, settings.last_year or 9999)
    rows = snapshot.frame(query.where(in_years))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no {source} in the years asked for. Widen --first-year and "
            f"--last-year, or load them with: chokka load {source} FILE --stock {snapshot.stock}"
        )
    rows = rows.sort_values(["year", "month", "fleet"])
    fleets = _cpue_fleets(sorted(set(rows["fleet"])), settings.fleet, source)
    rows["gives_cpue"] = rows["fleet"].isin(fleets)
    if source == "jig-days":
        return _from_logbooks(rows, settings.crew)
    return _from_totals(rows)


def _only_source(snapshot: Snapshot) -> str:
    held = []
    for kind, view in _VIEWS.items():
        any_row = sa.select(snapshot.table(view).c.year).limit(1)
        if len(snapshot.frame(any_row)):
            held.append(kind)
    stock = snapshot.stock
    if not held:
        raise DataError(
            f"{stock} has neither daily logbooks nor monthly totals. Load one with: "
            f"chokka load jig-days FILE --stock {stock}, or "
            f"chokka load monthly-effort FILE --stock {stock}"
        )
    if len(held) > 1:
        raise UsageError(
            f"{stock} has both monthly-effort and jig-days. "
            "Choose with --source monthly-effort or --source jig-days."
        )
    return held[0]


def _cpue_fleets(fleets: list[str], wanted: str | None, source: str) -> list[str]:
    if wanted is None:
        return fleets
    chosen = [name for name in fleets if fold(name) == fold(wanted)]
    if not chosen:
        raise UsageError(f'--fleet: "{wanted}" has no {source}. {choices(wanted, fleets)}')
    return chosen


def _exact_sum(value: Expression) -> Expression:
    """Summed as decimals, which give the same total in any order of rows."""
    return sa.cast(sa.func.sum(sa.cast(value, sa.Numeric(38, 12))), sa.Double)


def _logbook_totals(table: sa.Subquery, crew: tuple[float, float]) -> sa.Select[*tuple[Any, ...]]:
    """Sums by fleet and month. The index is of the complete days with a crew in the range."""
    day = table.c
    effort = day.crew * day.hours
    complete = (effort > 0) & day.catch_kg.is_not(None)
    in_index = complete & sa.cast(day.crew, sa.Double).between(*crew)
    days = sa.func.count()
    days_with_catch = sa.func.count(day.catch_kg)
    complete_days = sa.func.count(sa.case((complete, day.year)))
    return sa.select(
        day.fleet,
        day.year,
        day.month,
        _exact_sum(day.catch_kg).label("catch_kg"),
        _exact_sum(effort).label("effort"),
        _exact_sum(sa.case((in_index, day.catch_kg))).label("index_kg"),
        _exact_sum(sa.case((in_index, effort))).label("index_effort"),
        (days - days_with_catch).label("no_catch"),
        (days_with_catch - complete_days).label("no_effort"),
    ).group_by(day.fleet, day.year, day.month)


def _from_logbooks(rows: pd.DataFrame, crew: tuple[float, float]) -> MonthlyData:
    """The index days give the CPUE, and their effort is raised to the catch of every boat."""
    index = ["index_kg", "index_effort"]
    rows[index] = rows[index].where(rows["gives_cpue"], axis=0)
    summed = ["catch_kg", "effort", "no_catch", "no_effort", *index]
    sums = rows.groupby(serial(rows))[summed].sum(min_count=1)
    if sums["index_effort"].isna().all():
        fewest, most = crew
        raise DataError(
            f"No logbook day has a crew of {fewest:g} to {most:g}, hours and a catch. Widen --crew."
        )

    raising = sums["catch_kg"] / _positive(sums["index_kg"])
    months = pd.DataFrame(
        {
            "catch_t": sums["catch_kg"] / 1000,
            "effort": (sums["index_effort"] * raising).fillna(sums["effort"]),
            "cpue": sums["index_kg"] / 1000 / sums["index_effort"],
        }
    )
    every_month = range(sums.index.min(), sums.index.max() + 1)
    closed = sorted(set(every_month) - set(sums.index))
    months = months.reindex(every_month)
    months.loc[closed, ["catch_t", "effort"]] = 0.0
    return MonthlyData(_with_dates(months), "h", _logbook_warnings(sums, closed))


def _logbook_warnings(sums: pd.DataFrame, closed: list[int]) -> dict[str, str]:
    warnings = {}
    if closed:
        warnings["months_without_logbooks"] = (
            f"There are no logbooks for {month_names(closed)}, taken to be closed. "
            "If there was fishing, load them."
        )
    no_catch = int(sums["no_catch"].sum())
    no_effort = int(sums["no_effort"].sum())
    if no_catch or no_effort:
        warnings["incomplete_days"] = (
            f"Left out of the CPUE: {counted(no_effort, 'day')} with zero or blank crew or hours, "
            f"whose catch still counts, and {counted(no_catch, 'day')} with a blank catch. "
            "Correct them if they are many."
        )
    return warnings


def _from_totals(rows: pd.DataFrame) -> MonthlyData:
    """The chosen fleets' CPUEs are weighted by effort, which is raised to every fleet's catch."""
    unit = _effort_unit(rows)
    month = serial(rows)
    cpue = rows["cpue"].where(rows["gives_cpue"])
    effort = rows["effort"].where(rows["gives_cpue"])
    effort = effort.fillna(rows["catch_t"] / _positive(cpue))
    weight = effort.where(cpue.notna() & (effort > 0))
    terms = pd.DataFrame(
        {
            "effort": effort,
            "weight": weight,
            "weighted_cpue": weight * cpue,
            "catch_with_effort": rows["catch_t"].where(effort > 0),
        }
    )
    sums = terms.groupby(month).sum(min_count=1)
    catch = rows["catch_t"].groupby(month).sum(skipna=False)
    raising = (catch / _positive(sums["catch_with_effort"])).fillna(1)
    months = pd.DataFrame(
        {
            "catch_t": catch,
            "effort": sums["effort"] * raising,
            "cpue": sums["weighted_cpue"] / sums["weight"],
        }
    )
    return MonthlyData(_with_dates(months), unit, _fleet_warnings(rows))


def _effort_unit(rows: pd.DataFrame) -> str:
    units = sorted(set(rows.loc[rows["gives_cpue"], "effort_unit"]))
    if len(units) > 1:
        raise UsageError(
            f"The fleets measure effort in different units ({listed(units)}). Name the one that "
            f"gives the CPUE with --fleet: {listed(sorted(set(rows['fleet'])))}."
        )
    return units[0]


def _fleet_warnings(rows: pd.DataFrame) -> dict[str, str]:
    """Of the months, after a fleet's first, in which only other fleets have a row."""
    month = serial(rows)
    gaps = []
    for fleet, own_months in month.groupby(rows["fleet"]):
        absent = set(month[month > own_months.min()]) - set(own_months)
        if absent:
            gaps.append(f"{fleet} in {month_names(sorted(absent), 6)}")
    if not gaps:
        return {}
    message = (
        f"There is no row for fleet {listed(gaps)}. Load it, or load zeros to confirm no fishing."
    )
    return {"fleets": message}


def _positive(values: pd.Series) -> pd.Series:
    return values.where(values > 0)


def _with_dates(months: pd.DataFrame) -> pd.DataFrame:
    """With year and month as columns, in place of an index of serial months."""
    dated = months.assign(year=months.index // 12, month=months.index % 12 + 1)
    return dated.reset_index(drop=True)
