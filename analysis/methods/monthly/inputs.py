"""A stock's catch, effort and CPUE by month, from daily logbooks or from monthly totals."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.accounts import Account
from analysis.methods.monthly import fleets
from analysis.methods.monthly.months import month_names, serial
from analysis.methods.monthly.settings import MonthlySettings
from warehouse.engine.portable import Expression, fold
from warehouse.errors import DataError, UsageError, choices, counted, listed
from warehouse.store.snapshot import Snapshot

_VIEWS = {"monthly-effort": "monthly_effort", "jig-days": "jig_days"}
OTHER_YEARS = "outside the years asked for"


@dataclass(frozen=True)
class MonthlyData:
    """What `fit_monthly` fits.

    Args:
        months: A row for each month, with year, month (1 to 12), catch_t in tonnes, and effort.
            Add cpue, in tonnes per unit of effort, if it is not catch ÷ effort.
        effort_unit: The name of the unit of effort, such as "h".
        warnings: Messages about the rows behind the months, by the name of the check to report.
        catch: How much of the catch in those rows reached the months, in tonnes.
        records: What became of the rows themselves.
    """

    months: pd.DataFrame
    effort_unit: str = "h"
    warnings: dict[str, str] = field(default_factory=dict)
    catch: Account | None = None
    records: tuple[Account, ...] = ()


def read(snapshot: Snapshot, settings: MonthlySettings) -> MonthlyData:
    """The `snapshot`'s months, from the source, fleet, years and crews that `settings` choose."""
    source = settings.source or _only_source(snapshot)
    table = snapshot.table(_VIEWS[source])
    query = _logbook_totals(table, settings.crew) if source == "jig-days" else sa.select(table)
    held = snapshot.frame(query).sort_values(["year", "month", "fleet"])
    if source == "jig-days":
        held["catch_t"] = held["catch_kg"] / 1000
    in_years = held["year"].between(settings.first_year or 0, settings.last_year or 9999)
    rows = held[in_years].copy()
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no {source} in the years asked for. Widen --first-year and "
            f"--last-year, or load them with: chokka load {source} FILE --stock {snapshot.stock}"
        )
    chosen = _cpue_fleets(sorted(set(rows["fleet"])), settings.fleet, source)
    rows["gives_cpue"] = rows["fleet"].isin(chosen)
    if source == "jig-days":
        data = _from_logbooks(rows, settings.crew)
        records = _account_of_days(rows, held[~in_years])
    else:
        data = _from_totals(rows)
        records = _account_of_rows(rows, held[~in_years])

    unknown = serial(data.months)[data.months["catch_t"].isna()]
    left_out = {
        OTHER_YEARS: held.loc[~in_years, "catch_t"].sum(),
        "another fleet's catch is blank": rows.loc[serial(rows).isin(unknown), "catch_t"].sum(),
    }
    catch = Account("catch", held["catch_t"].sum(), data.months["catch_t"].sum(), left_out, "t")
    warnings = data.warnings | fleets.catch_elsewhere(snapshot, source, rows)
    warnings |= fleets.loaded_twice(rows, snapshot.stock)
    return replace(data, warnings=warnings, catch=catch, records=(records,))


def _account_of_days(rows: pd.DataFrame, other_years: pd.DataFrame) -> Account:
    """Which logbook days gave the CPUE. The catch of the others still counts."""
    own = rows["gives_cpue"]
    left_out = {
        OTHER_YEARS: other_years["days"].sum(),
        "another fleet": rows.loc[~own, "days"].sum(),
        "catch unknown": rows.loc[own, "no_catch"].sum(),
        "crew or hours zero or unknown": rows.loc[own, "no_effort"].sum(),
        "crew out of range": rows.loc[own, "other_crew"].sum(),
    }
    read = rows["days"].sum() + other_years["days"].sum()
    return Account("days for the CPUE", read, rows.loc[own, "index_days"].sum(), left_out)


def _account_of_rows(rows: pd.DataFrame, other_years: pd.DataFrame) -> Account:
    """Which monthly totals gave the CPUE. The catch of the others still counts."""
    own = rows["gives_cpue"]
    known = rows["cpue"].notna()
    left_out = {
        OTHER_YEARS: len(other_years),
        "another fleet": (~own).sum(),
        "no CPUE": (own & ~known).sum(),
    }
    return Account("rows for the CPUE", len(rows) + len(other_years), (own & known).sum(), left_out)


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


def _cpue_fleets(held: list[str], wanted: str | None, source: str) -> list[str]:
    if wanted is None:
        return held
    chosen = [name for name in held if fold(name) == fold(wanted)]
    if not chosen:
        raise UsageError(f'--fleet: "{wanted}" has no {source}. {choices(wanted, held)}')
    return chosen


def _exact_sum(value: Expression) -> Expression:
    """Summed as decimals, which give the same total in any order of rows."""
    return sa.cast(sa.func.sum(sa.cast(value, sa.Numeric(38, 12))), sa.Double)


def _logbook_totals(table: sa.Subquery, crew: tuple[float, float]) -> sa.Select[*tuple[Any, ...]]:
    """Sums by fleet and month. The index is of the complete days with a crew in the range."""
    day = table.c
    effort = day.crew * day.hours
    complete = (effort > 0) & day.catch_kg.is_not(None)
    crew_in_range = sa.cast(day.crew, sa.Double).between(*crew)
    in_index = complete & crew_in_range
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
        days.label("days"),
        sa.func.count(sa.case((in_index, day.year))).label("index_days"),
        sa.func.count(sa.case((complete & ~crew_in_range, day.year))).label("other_crew"),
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
    warnings = _logbook_warnings(sums, closed) | fleets.absent_years(rows)
    warnings |= fleets.unlike_cpues(rows, rows["index_kg"] / rows["index_effort"])
    return MonthlyData(_with_dates(months), "h", warnings)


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
    warnings = fleets.absent_months(rows) | fleets.blanks(rows) | fleets.unlike_cpues(rows, cpue)
    return MonthlyData(_with_dates(months), unit, warnings)


def _effort_unit(rows: pd.DataFrame) -> str:
    """That of the rows that give the CPUE. A row with no effort has no say."""
    has_effort = (rows["effort"] > 0) | rows["cpue"].notna()
    measured = rows[rows["gives_cpue"] & has_effort]
    if measured.empty:
        others = sorted(set(rows.loc[has_effort, "fleet"]))
        remedy = f"Choose with --fleet: {listed(others)}." if others else "Load the effort."
        raise DataError(f"No month of the fleets that give the CPUE has any effort. {remedy}")
    units = sorted(set(measured["effort_unit"]))
    if len(units) == 1:
        return units[0]

    if measured.groupby("fleet")["effort_unit"].nunique().min() > 1:
        years = measured.groupby("effort_unit")["year"]
        spans = [f"{unit} from {own.min()} to {own.max()}" for unit, own in years]
        raise UsageError(
            f"Effort is in units that do not convert: {listed(spans)}. Load it all in one unit, "
            "or keep to the years of one with --first-year and --last-year."
        )
    raise UsageError(
        f"The fleets measure effort in different units ({listed(units)}). Name the one that "
        f"gives the CPUE with --fleet: {listed(sorted(set(measured['fleet'])))}."
    )


def _positive(values: pd.Series) -> pd.Series:
    return values.where(values > 0)


def _with_dates(months: pd.DataFrame) -> pd.DataFrame:
    """With year and month as columns, in place of an index of serial months."""
    dated = months.assign(year=months.index // 12, month=months.index % 12 + 1)
    return dated.reset_index(drop=True)
