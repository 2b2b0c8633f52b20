"""Cells from a DataFrame of records, for a fit without a warehouse. Each record is a cell."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.accounts import Account
from analysis.contract.settings import defaults, flag
from analysis.methods.cpue.cells import Cells, require_catch
from analysis.methods.cpue.factors import QUARTERS, Factor, Term, make_factor
from analysis.methods.cpue.outliers import wild_years
from analysis.methods.cpue.recording import LOG_SUMS
from analysis.methods.cpue.settings import CpueSettings, DragSettings
from analysis.methods.cpue.tally import CATCH_UNITS, DEPTH_STEP, Tally
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices


class _Columns:
    """A table's columns, whatever the case of their names. Months give it a season."""

    def __init__(self, records: pd.DataFrame) -> None:
        self._headers = [str(header) for header in records]
        self._by_name = {}
        for header in records:
            self._by_name[fold(str(header))] = records[header].reset_index(drop=True)
        if "month" in self and "season" not in self:
            quarter = (self["month"] - 1) // 3
            self._by_name["season"] = quarter.map(dict(enumerate(QUARTERS)))

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._by_name

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self:
            raise DataError(f'The records have no column "{name}". {choices(name, self._headers)}')
        return self._by_name[fold(name)]

    def numbers(self, name: str) -> pd.Series:
        """The column of this `name`, with NaN for anything that is not a number."""
        return pd.to_numeric(self[name], errors="coerce").astype(float)


def cells_from_dataframe(records: pd.DataFrame, settings: CpueSettings) -> Cells:
    """The cells of `records`, which are as for `fit_cpue`, with the factors in the `settings`."""
    _refuse_cleaning(settings)
    columns = _Columns(records)
    measure = _measure(columns, settings)
    catch = _catch(columns, measure)
    cpue = _cpue(columns, catch)
    values = {term: _values(columns, term) for term in settings.terms}
    year = values[Term("year")]
    if (year % 1 > 0).any():
        raise DataError("Some years are not whole numbers. Round them down.")
    month = columns.numbers("month") if "month" in columns else year * np.nan

    faults = {"unknown catch, or zero or unknown effort": ~np.isfinite(cpue)}
    if settings.year_start != 1:
        month = columns.numbers("month")
        faults["unknown month"] = month.isna()
        year = values[Term("year")] = (year - (month < settings.year_start)).where(month.notna())
    for term in settings.terms:
        faults[f"no {term.name} (a factor)"] = values[term].isna()
    first_fault = np.select(list(faults.values()), range(1, len(faults) + 1))
    kept = first_fault == 0
    if not kept.any():
        raise DataError(
            "No record has a catch, an effort and every factor. Check the table, or drop a factor."
        )

    fleets = None
    if "fleet" in columns and columns["fleet"].nunique() > 1:
        fleets = columns["fleet"][kept]
    factors = [_factor(term, values[term][kept], fleets) for term in settings.terms]

    kept_cpue = cpue.to_numpy()[kept]
    mean_cpue = float(kept_cpue.mean())
    require_catch(mean_cpue)
    rows = pd.DataFrame({"year": year, "month": month, "cpue": cpue, "catch": catch})
    rows["fleet"] = columns["fleet"].fillna("").astype(str) if "fleet" in columns else ""
    rows["vessel"] = None
    if "vessel" in columns:
        rows["vessel"] = columns["vessel"]
    rows["depth_class"] = _depth_class(columns, settings)
    rows["reason"] = pd.Categorical.from_codes(first_fault - 1, list(faults))
    return Cells(
        factors=factors,
        records=np.ones(len(kept_cpue)),
        positives=(kept_cpue > 0).astype(float),
        cpue=kept_cpue,
        cpue_squared=kept_cpue * kept_cpue,
        sampled_cpue=kept_cpue,
        mean_cpue=mean_cpue,
        tally=_tally(rows, measure),
    )


def _depth_class(columns: _Columns, settings: CpueSettings) -> pd.Series | float:
    """As in a `Tally`."""
    names = [name for name in ("depth", "depth_m") if name in columns]
    if not names or any(fold(term.name) in names for term in settings.terms):
        return np.nan
    depth = columns.numbers(names[0])
    return np.floor(np.log(depth.where(np.isfinite(depth) & (depth > 0))) / np.log(DEPTH_STEP))


def _tally(rows: pd.DataFrame, measure: str) -> Tally:
    """From each record's time, fleet, vessel, depth, cpue and catch, and any reason to omit it."""
    rows = rows.assign(drags=1, positives=rows["cpue"] > 0)
    used = rows[rows["reason"].isna()].astype({"year": int})
    log_cpue = np.log(used["cpue"].where(used["positives"]))
    used = used.assign(log_cpue=log_cpue, log_cpue_squared=log_cpue**2)
    groups = used.groupby(["year", "month", "fleet", "depth_class"], dropna=False)
    kept = groups[["drags", "cpue", *LOG_SUMS]].sum()
    kept = kept.assign(records=kept["drags"], highest=groups["cpue"].max()).reset_index()

    wild = {}
    for year in wild_years(kept).index:
        position = int(used["cpue"][used["year"] == year].idxmax())
        wild[year] = f"row {position + 1}"

    by_reason = rows.groupby("reason", observed=False)[["drags", "catch"]].sum()
    removed = {str(reason): int(count) for reason, count in by_reason["drags"].items()}
    accounts = [Account("drags", len(rows), len(used), removed)]
    if rows["catch"].notna().any():
        left_out = {str(reason): catch for reason, catch in by_reason["catch"].items()}
        unit = CATCH_UNITS[measure]
        accounts.append(Account("catch", rows["catch"].sum(), used["catch"].sum(), left_out, unit))
    return Tally(
        removed=removed,
        unusable=tuple(removed),
        kept=kept,
        vessels=used.groupby(["fleet", "vessel", "year"])[LOG_SUMS].sum().reset_index(),
        lost=rows.dropna(subset="reason").astype({"reason": str}),
        wild=wild,
        accounts=tuple(accounts),
        measure=measure,
        effort_unit="effort",
    )


def _refuse_cleaning(settings: CpueSettings) -> None:
    given = settings.stored()
    for name, default in defaults(DragSettings).items():
        if given[name] != default and name not in ("year_start", "measure"):
            raise UsageError(
                f"{flag(name)} works on a warehouse. "
                "Filter the table first, or load it and use chokka.run."
            )


def _measure(columns: _Columns, settings: CpueSettings) -> str:
    only_numbers = "catch_number" in columns and "catch" not in columns and "cpue" not in columns
    return settings.measure or ("number" if only_numbers else "weight")


def _catch(columns: _Columns, measure: str) -> pd.Series:
    """It is unknown if the table gives CPUE instead."""
    if "cpue" in columns:
        return columns.numbers("cpue") * np.nan
    has_numbers = measure == "number" and "catch_number" in columns
    catch = columns.numbers("catch_number" if has_numbers else "catch")
    return catch.where(np.isfinite(catch))


def _cpue(columns: _Columns, catch: pd.Series) -> pd.Series:
    cpue = columns.numbers("cpue") if "cpue" in columns else catch / columns.numbers("effort")
    if (cpue < 0).any():
        raise DataError("Some catch or effort is negative. If that means unknown, make it NaN.")
    return cpue


def _values(columns: _Columns, term: Term) -> pd.Series:
    if term.banded:
        return pd.Series(term.band(columns.numbers(term.name).to_numpy()))
    if term.name == "year":
        return columns.numbers("year")
    return columns[term.name]


def _factor(term: Term, values: pd.Series, fleets: pd.Series | None) -> Factor:
    if fleets is not None and fold(term.name) == "vessel":
        return make_factor(term, values, first=QUARTERS, fleets=fleets.fillna(""))
    return make_factor(term, values, first=QUARTERS)
