"""A stock's catch, effort and CPUE by month, from daily logbooks or from monthly totals."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd
import sqlalchemy as sa

from analysis.methods.monthly.months import month_names, serial
from analysis.methods.monthly.settings import MonthlySettings
from warehouse.engine.portable import Expression, fold
from warehouse.errors import DataError, UsageError, choices, counted, listed
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class MonthlyData:
    """`months` has year, month, catch_t, effort and, unless it is catch ÷ effort, cpue in tonnes per effort unit."""

    months: pd.DataFrame
    effort_unit: str = "h"
    warnings: dict[str, str] = field(
        default_factory=dict
    )  # about the rows behind the months, by name of check


def read(snapshot: Snapshot, settings: MonthlySettings) -> MonthlyData:
    source = settings.source or _only_source(snapshot)
    table = snapshot.table(source.replace("-", "_"))
    within = table.c.year.between(settings.first_year or 0, settings.last_year or 9999)
    rows = snapshot.frame(
        _by_month(table, within, settings)
        if source == "jig-days"
        else sa.select(table).where(within)
    )
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no {source} in the years asked for. Widen --first-year and --last-year, or load "
            f"them with: chokka load {source} FILE --stock {snapshot.stock}"
        )
    rows = rows.sort_values(["year", "month", "fleet"])
    fleets = sorted(set(rows["fleet"]))
    chosen = [
        name for name in fleets if settings.fleet is None or fold(name) == fold(settings.fleet)
    ]
    if not chosen:
        raise UsageError(
            f'--fleet: "{settings.fleet}" has no {source}. {choices(settings.fleet or "", fleets)}'
        )
    rows["chosen"] = rows["fleet"].isin(chosen)
    return _from_logbooks(rows, settings) if source == "jig-days" else _from_totals(rows)


def _only_source(snapshot: Snapshot) -> str:
    held = [
        kind
        for kind in ("monthly-effort", "jig-days")
        if len(snapshot.frame(sa.select(snapshot.table(kind.replace("-", "_")).c.year).limit(1)))
    ]
    if not held:
        raise DataError(
            f"{snapshot.stock} has neither daily logbooks nor monthly totals. Load one with: chokka load jig-days "
            f"FILE --stock {snapshot.stock}, or chokka load monthly-effort FILE --stock {snapshot.stock}"
        )
    if len(held) > 1:
        raise UsageError(
            f"{snapshot.stock} has both monthly-effort and jig-days. "
            "Choose with --source monthly-effort or --source jig-days."
        )
    return held[0]


def _total(value: Expression) -> Expression:
    """Summed as decimals, which give the same total in any order of rows."""
    return sa.cast(sa.func.sum(sa.cast(value, sa.Numeric(38, 12))), sa.Double)


def _by_month(
    table: sa.Subquery, within: Expression, settings: MonthlySettings
) -> sa.Select[tuple[object, ...]]:
    day = table.c
    effort = day.crew * day.hours
    complete = (effort > 0) & day.catch_kg.is_not(None)
    in_index = complete & sa.cast(day.crew, sa.Double).between(*settings.crew)
    return (
        sa.select(
            *day["fleet", "year", "month"],
            _total(day.catch_kg).label("catch_kg"),
            _total(effort).label("effort"),
            _total(sa.case((in_index, day.catch_kg))).label("index_kg"),
            _total(sa.case((in_index, effort))).label("index_effort"),
            (sa.func.count() - sa.func.count(day.catch_kg)).label("no_catch"),
            (sa.func.count(day.catch_kg) - sa.func.count(sa.case((complete, day.year)))).label(
                "no_effort"
            ),
        )
        .where(within)
        .group_by(*day["fleet", "year", "month"])
    )


def _from_logbooks(rows: pd.DataFrame, settings: MonthlySettings) -> MonthlyData:
    index = ["index_kg", "index_effort"]
    rows[index] = rows[index].where(rows["chosen"], axis=0)
    sums = rows.groupby(serial(rows))[["catch_kg", "effort", "no_catch", "no_effort", *index]].sum(
        min_count=1
    )
    if sums["index_effort"].isna().all():
        low, high = settings.crew
        raise DataError(
            f"No logbook day has a crew of {low:g} to {high:g}, hours and a catch. Widen --crew."
        )
    raised = sums["index_effort"] * (
        sums["catch_kg"] / sums["index_kg"].where(sums["index_kg"] > 0)
    )
    months = pd.DataFrame(
        {
            "catch_t": sums["catch_kg"] / 1000,
            "effort": raised.fillna(sums["effort"]),
            "cpue": sums["index_kg"] / 1000 / sums["index_effort"],
        }
    )
    warnings, span = {}, range(sums.index.min(), sums.index.max() + 1)
    if idle := sorted(set(span) - set(sums.index)):
        warnings["months_without_logbooks"] = (
            f"There are no logbooks for {month_names(idle)}, taken to be closed. If there was fishing, load them."
        )
    no_catch, no_effort = int(sums["no_catch"].sum()), int(sums["no_effort"].sum())
    if no_catch or no_effort:
        warnings["incomplete_days"] = (
            f"Left out of the CPUE: {counted(no_effort, 'day')} with zero or blank crew or hours, whose catch still "
            f"counts, and {counted(no_catch, 'day')} with a blank catch. Correct them if they are many."
        )
    months = months.reindex(span)
    months.loc[idle, ["catch_t", "effort"]] = 0.0
    return MonthlyData(_dated(months), "h", warnings)


def _from_totals(rows: pd.DataFrame) -> MonthlyData:
    units = sorted(set(rows.loc[rows["chosen"], "effort_unit"]))
    if len(units) > 1:
        raise UsageError(
            f"The fleets measure effort in different units ({listed(units)}). Name the one that gives the CPUE "
            f"with --fleet: {listed(sorted(set(rows['fleet'])))}."
        )
    when, cpue = serial(rows), rows["cpue"].where(rows["chosen"])
    effort = rows["effort"].where(rows["chosen"]).fillna(rows["catch_t"] / cpue.where(cpue > 0))
    weight = effort.where(cpue.notna() & (effort > 0))
    parts = {
        "effort": effort,
        "weight": weight,
        "weighted": weight * cpue,
        "own": rows["catch_t"].where(effort > 0),
    }
    sums = pd.DataFrame(parts).groupby(when).sum(min_count=1)
    catch = rows["catch_t"].groupby(when).sum(skipna=False)
    raising = (catch / sums["own"].where(sums["own"] > 0)).fillna(1)
    months = {
        "catch_t": catch,
        "effort": sums["effort"] * raising,
        "cpue": sums["weighted"] / sums["weight"],
    }
    gaps = [
        f"{fleet} in {month_names(sorted(absent), 6)}"
        for fleet, own in when.groupby(rows["fleet"])
        if (absent := set(when[when > own.min()]) - set(own))
    ]
    message = (
        f"There is no row for fleet {listed(gaps)}. Load it, or load zeros to confirm no fishing."
    )
    return MonthlyData(_dated(pd.DataFrame(months)), units[0], {"fleets": message} if gaps else {})


def _dated(months: pd.DataFrame) -> pd.DataFrame:
    return months.assign(year=months.index // 12, month=months.index % 12 + 1).reset_index(
        drop=True
    )
