"""Catch rates so far from the rest that they suggest a slip, such as grams among kilograms.

They are judged from each year's sums, so the records are read again only to name one that is wild.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import pandas as pd
import sqlalchemy as sa

from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.cpue.cleaning import KEPT
from analysis.methods.cpue.factors import ROUNDING
from analysis.methods.cpue.records import Records
from analysis.methods.cpue.sql import real, whole
from warehouse.errors import listed

_ENOUGH_RECORDS = 10  # with a catch, to say what is usual in a year
_WILD = 50  # times the usual CPUE of a record with a catch
_LARGE_SHIFT = 0.25  # in the year's mean CPUE


def _yearly(kept: pd.DataFrame) -> pd.DataFrame:
    by_year = kept.groupby("year")
    years = by_year[["records", "positives", "cpue"]].sum().assign(highest=by_year["highest"].max())
    return years[years["positives"] >= _ENOUGH_RECORDS]


def wild_years(kept: pd.DataFrame) -> pd.DataFrame:
    """By year, the sums of a tally's `kept` records, where the `highest` one sways their mean."""
    years = _yearly(kept)
    rest = years["cpue"] - years["highest"]
    is_wild = years["highest"] > _WILD * rest / (years["positives"] - 1)
    matters = years["highest"] > _LARGE_SHIFT * rest
    return years[is_wild & matters]


def name_wild_records(records: Records, kept: pd.DataFrame) -> dict[int, str]:
    """For each of the `wild_years` of the `kept` sums, which of the `records` is the highest."""
    highest = wild_years(kept)["highest"]
    if highest.empty:
        return {}
    row = records.rows.c
    by_year = [(whole(year), real(cpue * (1 - ROUNDING))) for year, cpue in highest.items()]
    columns = ["year", "drags", "drag_id", "vessel", "date"]
    query = sa.select(*row[*columns]).where(
        row.rule == KEPT, row.cpue >= sa.case(*by_year, value=row.year)
    )
    found = records.logbook.snapshot.frame(query).sort_values(columns)
    return {int(record["year"]): _name(record) for _, record in found.iterrows()}


def _name(record: pd.Series) -> str:
    if record["drags"] > 1:
        name = "the drags"
    elif pd.notna(record["drag_id"]):
        name = f"drag {record['drag_id']}"
    else:
        name = "a drag"
    if pd.notna(record["vessel"]):
        name += f" of vessel {record['vessel']}"
    if pd.notna(record["date"]):
        name += f" on {record['date']:%Y-%m-%d}"
    return name


def add_outlier_checks(
    result: Result, kept: pd.DataFrame, names: Mapping[int, str], unit: str
) -> None:
    """Warn of a wild record, and of a wild step from one year to the next.

    Args:
        result: Gains the warnings.
        kept: As in a `Tally`.
        names: Of the highest record in each of the `wild_years`.
        unit: Of CPUE.
    """
    wild = wild_years(kept)
    cases = []
    for year, sums in zip(wild.index, wild.to_dict("records"), strict=True):
        mean = sums["cpue"] / sums["records"]
        without = (sums["cpue"] - sums["highest"]) / (sums["records"] - 1)
        cases.append(
            f"{names[year]}, with {rounded(sums['highest'], 4)} {unit} (the mean of {year} is "
            f"{rounded(mean)} with it, and {rounded(without)} without)"
        )
    if cases:
        message = (
            f"One record sways its year: {listed(cases, 4)}. Check those catches and efforts, and "
            "their units, or leave them out with --cpue-quantile 0.99."
        )
        result.add_check("outliers", "warn", message)

    years = _yearly(kept).drop(wild.index)
    means = years["cpue"] / years["positives"]
    steps = []
    for (year, mean), (next_year, next_mean) in pairwise(means.items()):
        if not 1 / _WILD <= next_mean / mean <= _WILD:
            steps.append(f"from {rounded(mean)} in {year} to {rounded(next_mean)} in {next_year}")
    if steps:
        message = (
            f"The mean CPUE of records with a catch, in {unit}, goes {listed(steps, 4)}. "
            "Check that the units of catch and effort did not change."
        )
        result.add_check("units", "warn", message)
