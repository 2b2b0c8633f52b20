"""Changes in how part of a logbook was kept: some vessels' units, and whether zeros were written.

Records in another unit form a second cluster of ln CPUE, and so widen its spread in their year. The
tally gives that spread, and the records are read again only to name the vessels behind a change.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.names import natural
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.cpue.cleaning import KEPT
from analysis.methods.cpue.outliers import wild_years
from analysis.methods.cpue.records import Records
from analysis.methods.cpue.sql import log_if_positive, real, total
from warehouse.errors import listed

LOG_SUMS = ["positives", "log_cpue", "log_cpue_squared"]  # over the records with a catch

# A share p of the records that is k times out adds p·(1 − p)·(ln k)² to the variance of ln CPUE.
_WORTH_A_LOOK = 0.3  # as from 2% of them in minutes
_MUCH_WIDER = 1.5  # as from 10% of them in minutes
_UNIT_STEP = np.log(20)  # well short of the 60 from hours to minutes, as abundance changes too
_ERRORS = 5  # standard errors; there are many vessels and years to compare
_FEWEST_OF_VESSEL = 3  # records with a catch in a year
_FEWEST_OF_YEAR = 10
_SMALL_SHARE = 0.01  # of a year's records

_MANY_ZEROS = 0.1  # of a year's records
_ENOUGH_ZEROS = 10
_FAR_FEWER = 10  # times
_LIKE_CPUE = 2  # times


def _log_moments(sums: pd.DataFrame) -> pd.DataFrame:
    """The count `n`, `mean` and `variance` of ln CPUE, from each row's LOG_SUMS."""
    n = sums["positives"]
    mean = sums["log_cpue"] / n
    variance = (sums["log_cpue_squared"] - n * mean**2).clip(lower=0) / (n - 1)
    return pd.DataFrame({"n": n, "mean": mean, "variance": variance})


def _yearly_spread(kept: pd.DataFrame) -> pd.DataFrame:
    years = _log_moments(kept.groupby("year")[LOG_SUMS].sum())
    return years[years["n"] >= _FEWEST_OF_YEAR]


def sums_by_vessel(records: Records, kept: pd.DataFrame) -> pd.DataFrame | None:
    """The LOG_SUMS of the `records` by fleet, vessel and year, if the `kept` sums call for them."""
    if not (_yearly_spread(kept)["variance"].diff().abs() > _WORTH_A_LOOK).any():
        return None
    row = records.rows.c
    keys = ["fleet", "vessel", "year"]
    caught = sa.select(*row[*keys], log_if_positive(row.cpue).label("y"))
    record = caught.where(row.rule == KEPT, row.cpue > real(0)).subquery().c
    query = sa.select(
        *record[*keys],
        sa.func.count().label("positives"),
        total(record.y, "log_cpue"),
        total(record.y * record.y, "log_cpue_squared"),
    ).group_by(*record[*keys])
    return records.logbook.snapshot.frame(query)


def add_mixed_units_check(result: Result, kept: pd.DataFrame, vessels: pd.DataFrame | None) -> None:
    """Warn the `result` if part of a year's `kept` records, or some `vessels`, changed units."""
    cases = [] if vessels is None else _vessels_that_step(vessels)
    if cases:
        finding = f"Beside the other vessels, CPUE is multiplied {listed(cases, 4)}."
    elif cases := _steps_in_spread(kept):
        finding = f"The s.d. of ln CPUE among records with a catch goes {listed(cases, 4)}."
    else:
        return
    message = (
        f"{finding} Some records may be in other units, such as minutes or tonnes. Correct them "
        "and load them again, or leave them out with --vessel or --exclude-years."
    )
    result.add_check("mixed_units", "warn", message)


def _vessels_that_step(sums: pd.DataFrame) -> list[str]:
    """For each year and direction, the vessels whose CPUE steps far from the others'."""
    sums = sums[sums["positives"] >= _FEWEST_OF_VESSEL].dropna(subset="vessel")
    if sums.empty:
        return []
    rows = sums[["fleet", "vessel", "year"]].join(_log_moments(sums)).sort_values("year")
    variance = rows["variance"].median()

    # A vessel is compared with its own year before; a newcomer with its fleet's usual vessel then.
    before = rows.groupby(["fleet", "vessel"])[["mean", "n"]].shift()
    usual = rows.groupby(["fleet", "year"])["mean"].median().groupby("fleet").shift()
    usual_before = rows.join(usual.rename("usual"), on=["fleet", "year"])["usual"]
    rows["step"] = rows["mean"] - before["mean"].fillna(usual_before)
    rows["se"] = np.sqrt(variance * (1 / rows["n"] + (1 / before["n"]).fillna(0)))

    cases = []
    for year, own in rows.dropna(subset="step").groupby("year"):
        # Most vessels may have changed units, so abundance is judged from the steadier ones.
        steadier = own["step"][own["step"].abs() <= own["step"].abs().median()]
        step = own["step"] - steadier.median()
        is_far = step.abs() > np.maximum(_UNIT_STEP, _ERRORS * own["se"])
        for _, far in own[is_far].groupby(step[is_far] > 0):
            if far["n"].sum() >= _SMALL_SHARE * own["n"].sum():
                ratio = rounded(np.exp(step[far.index].median()), 2)
                names = listed(sorted(far["vessel"].astype(str), key=natural), 6)
                cases.append(f"by {ratio} in {int(year)} for vessel {names}")
    return cases


def _steps_in_spread(kept: pd.DataFrame) -> list[str]:
    years = _yearly_spread(kept).drop(wild_years(kept).index, errors="ignore")
    cases = []
    for one, other in pairwise(years.itertuples()):
        se = min(one.variance, other.variance) * np.sqrt(2 / one.n + 2 / other.n)
        least = max(_MUCH_WIDER, _ERRORS * se, min(one.variance, other.variance))
        if abs(one.variance - other.variance) > least:
            before, after = (
                f"{np.sqrt(year.variance):.2g} in {year.Index}" for year in (one, other)
            )
            cases.append(f"from {before} to {after}")
    return cases


def add_unrecorded_zeros_check(result: Result, kept: pd.DataFrame) -> None:
    """Warn the `result` of years in which a fleet's `kept` records lack the zeros of its others.

    A large stock gives few zeros too, so years are compared only where positive CPUE is alike.
    """
    cases = []
    for fleet, own in kept.groupby("fleet"):
        years = own.groupby("year")[["records", "positives", "cpue"]].sum()
        years = years[years["positives"] > 0]
        zeros = years["records"] - years["positives"]
        share = zeros / years["records"]
        rate = years["cpue"] / years["positives"]
        has_many = (share >= _MANY_ZEROS) & (zeros >= _ENOUGH_ZEROS)

        lacking = []
        for year in years.index[share < _MANY_ZEROS]:
            usual = share[has_many & (_LIKE_CPUE * rate >= rate[year])].median()
            expected = usual * years["records"][year]
            if expected >= max(_ENOUGH_ZEROS, _FAR_FEWER * zeros[year]):
                lacking.append(year)
        if lacking:
            whose = f" of fleet {fleet}" if kept["fleet"].nunique() > 1 else ""
            cases.append(
                f"{share[lacking].mean():.0%} of the records{whose} in {listed(lacking)}, but "
                f"{share[has_many].mean():.0%} in {listed(years.index[has_many])}"
            )
    if cases:
        message = (
            f"Zeros are {'; '.join(cases)}, and catch rates do not explain that. Where zeros went "
            "unrecorded, CPUE is too high. Load them, or keep to years that were recorded alike, "
            "with --first-year, --last-year or --exclude-years."
        )
        result.add_check("unrecorded_zeros", "warn", message)
