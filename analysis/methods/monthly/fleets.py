"""Warnings of catch that the months may lack, and of fleets that should not share a CPUE.

Each takes `rows` with a fleet, year and month, and returns messages by the name of their check.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.twice import counted_twice
from analysis.methods.monthly.months import month_names, serial
from warehouse.errors import listed
from warehouse.store.snapshot import Snapshot

_SAME_CATCH = 0.05  # two records of a year's catch agree if they are within this share
_UNLIKE_CPUE = 1.5  # one fleet's over another's, in the same months


def _by_fleet(rows: pd.DataFrame) -> str:
    """As in "trawl in March 1990 (1990-03)"."""
    places = []
    for fleet, months in serial(rows).groupby(rows["fleet"]):
        places.append(f"{fleet} in {month_names(sorted(months), 6)}".strip())
    return listed(places)


def absent_months(rows: pd.DataFrame) -> dict[str, str]:
    """Of the months in which only other fleets have a row."""
    month = serial(rows)
    gaps = []
    for fleet, own_months in month.groupby(rows["fleet"]):
        absent = set(month) - set(own_months)
        if absent:
            gaps.append(f"{fleet} in {month_names(sorted(absent), 6)}")
    if not gaps:
        return {}
    message = (
        f"There is no row for fleet {listed(gaps)}. Load it, or load zeros to confirm no fishing."
    )
    return {"fleets": message}


def absent_years(rows: pd.DataFrame) -> dict[str, str]:
    """Of the years in which only other fleets have logbooks. A month without any is ordinary."""
    gaps = []
    for fleet, own_years in rows["year"].groupby(rows["fleet"]):
        absent = set(rows["year"]) - set(own_years)
        if absent:
            gaps.append(f"{fleet} in {listed(sorted(absent), 6)}")
    if not gaps:
        return {}
    message = (
        f"There are no logbooks for fleet {listed(gaps)}, so its catch then is taken as zero. If "
        "it fished, load them, or leave those years out with --first-year and --last-year."
    )
    return {"fleets": message}


def loaded_twice(rows: pd.DataFrame, stock: str) -> dict[str, str]:
    """Of a fleet whose catch looks like the total of the `stock`'s others."""
    by_fleet = rows.pivot_table("catch_t", index="year", columns="fleet", aggfunc="sum")
    message = counted_twice(by_fleet, stock)
    return {"counted_twice": message} if message else {}


def blanks(rows: pd.DataFrame) -> dict[str, str]:
    """Of one fleet's blank among several. A lone fleet's blank is named by the check `months`."""
    if rows["fleet"].nunique() == 1:
        return {}
    warnings = {}
    no_catch = rows[rows["catch_t"].isna()]
    if len(no_catch):
        warnings["blank_catch"] = (
            f"The catch is blank for fleet {_by_fleet(no_catch)}. The month's total is then "
            "unknown, so no fleet's catch in it is fitted. Load it, as 0 if there was none."
        )
    gives_cpue = rows["gives_cpue"] & rows["cpue"].notna()
    usually_does = gives_cpue.groupby(rows["fleet"]).transform("any")
    no_effort = rows[usually_does & rows["cpue"].isna() & (rows["catch_t"] > 0)]
    if len(no_effort):
        warnings["blank_effort"] = (
            f"The effort is blank or zero for fleet {_by_fleet(no_effort)}. Its catch counts, but "
            "not towards that month's CPUE. Load the effort."
        )
    return warnings


def unlike_cpues(rows: pd.DataFrame, cpue: pd.Series) -> dict[str, str]:
    """Of pooled fleets that differ in their `cpue`, which has a value for each of the `rows`."""
    pooled = rows["gives_cpue"] & (cpue > 0) & np.isfinite(cpue)
    logs = rows[pooled].assign(log_cpue=np.log(cpue[pooled].astype(float)))
    by_month = logs.pivot(index=["year", "month"], columns="fleet", values="log_cpue")
    if by_month.shape[1] < 2:
        return {}
    main = by_month.count().idxmax()
    ratios = np.exp(by_month.sub(by_month[main], axis=0).median())
    unlike = ratios[(ratios > _UNLIKE_CPUE) | (ratios < 1 / _UNLIKE_CPUE)]
    if unlike.empty:
        return {}
    found = [f"{ratio:.2g} times for {fleet}" for fleet, ratio in unlike.items()]
    message = (
        f"The fleets' CPUEs are pooled, but against that of fleet {main} it is {listed(found)}. "
        "A shift of effort between them then looks like a change in the stock. Take the CPUE from "
        "one with --fleet; every fleet's catch still counts."
    )
    return {"pooled_cpue": message}


def catch_elsewhere(snapshot: Snapshot, source: str, rows: pd.DataFrame) -> dict[str, str]:
    """Of annual catches in the `snapshot` that the `rows`, which are from `source`, do not have.

    Totals that agree are the same catch, and a smaller one of the same fleets is a part of it.
    """
    ours = rows["catch_t"].groupby(rows["year"]).sum()
    months = serial(rows)
    whole = (ours.index * 12 >= months.min()) & (ours.index * 12 + 11 <= months.max())
    ours = ours[whole]

    held = snapshot.table("catches").c
    annual = snapshot.frame(
        sa.select(held.fleet, held.year, held.catch_t).order_by("year", "fleet")
    )
    annual = annual[annual["year"].isin(ours.index) & (annual["catch_t"] > 0)]
    if annual.empty:
        return {}
    total = annual["catch_t"].groupby(annual["year"]).sum()
    excess = total / ours[total.index] - 1
    other_fleet = (~annual["fleet"].isin(rows["fleet"])).groupby(annual["year"]).any()
    years = total.index[(excess > _SAME_CATCH) | (other_fleet & (excess < -_SAME_CATCH))]
    if not len(years):
        return {}
    message = (
        f"The fit reads only {source}, with {ours[years].sum():,.0f} t in {listed(years, 6)}, but "
        f"the stock's annual catches have {total[years].sum():,.0f} t. Catch that it lacks makes "
        "the biomass too small. If there is any, load every fleet's months as monthly-effort, and "
        "give --source monthly-effort."
    )
    return {"other_catch": message}
