"""Cells from a DataFrame of records, for a fit without a warehouse. Each record is a cell."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.settings import defaults, flag
from analysis.methods.cpue.cells import Cells, require_catch
from analysis.methods.cpue.factors import QUARTERS, Factor, Term, make_factor
from analysis.methods.cpue.settings import CpueSettings, DragSettings
from analysis.methods.cpue.tally import Tally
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
    cpue = _cpue(columns)
    values = {term: _values(columns, term) for term in settings.terms}
    year = values[Term("year")]
    if (year % 1 > 0).any():
        raise DataError("Some years are not whole numbers. Round them down.")

    faults = {"unknown catch, or zero or unknown effort": ~np.isfinite(cpue)}
    for term in settings.terms:
        faults[f"no {term.name} (a factor)"] = values[term].isna()
    kept = np.ones(len(records), bool)
    removed = {}
    for label, has_fault in faults.items():
        removed[label] = int((kept & has_fault).sum())
        kept &= ~has_fault.to_numpy()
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
    lost_years = set(year.dropna()) - set(year[kept])
    tally = Tally(
        removed=removed,
        unusable=tuple(removed),
        lost_years=tuple(sorted(map(int, lost_years))),
        drags=len(kept_cpue),
        records=len(kept_cpue),
        total_cpue=float(kept_cpue.sum()),
        effort_unit="effort",
    )
    return Cells(
        factors=factors,
        records=np.ones(len(kept_cpue)),
        positives=(kept_cpue > 0).astype(float),
        cpue=kept_cpue,
        cpue_squared=kept_cpue * kept_cpue,
        sampled_cpue=kept_cpue,
        mean_cpue=mean_cpue,
        tally=tally,
    )


def _refuse_cleaning(settings: CpueSettings) -> None:
    given = settings.stored()
    for name, default in defaults(DragSettings).items():
        if given[name] != default:
            raise UsageError(
                f"{flag(name)} works on a warehouse. "
                "Filter the table first, or load it and use chokka.run."
            )


def _cpue(columns: _Columns) -> pd.Series:
    if "cpue" in columns:
        cpue = columns.numbers("cpue")
    else:
        cpue = columns.numbers("catch") / columns.numbers("effort")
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
