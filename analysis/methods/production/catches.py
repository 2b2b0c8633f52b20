"""What a stock's rows of catch show by themselves: gaps, and years that are out of line."""

from __future__ import annotations

import pandas as pd

from warehouse.errors import listed

LAST_YEAR_FALL = 0.5  # under this share of each of the years before, a last year may be incomplete
FAR_OUT = 5  # any other year is out of line at this many times its neighbours, or this part of them


def gaps(by_fleet: pd.DataFrame) -> list[str]:
    """The years without a row in `by_fleet`, from each fleet's first to the stock's last."""
    last_year = by_fleet["year"].max()
    found = []
    for fleet, years in by_fleet.groupby("fleet")["year"]:
        absent = set(range(years.min(), last_year + 1)) - set(years)
        if absent:
            found.append(f"{fleet} in {listed(sorted(absent), 6)}")
    return found


def out_of_line(catch: pd.Series) -> list[str]:
    """Words for each year whose `catch`, in tonnes by year, is far from all of those around it."""
    found = []
    last_year = catch.index[-1]
    for year, tonnes in catch.iloc[2:].items():  # a fishery may start at any pace
        reach = 3 if year == last_year else 2
        around = catch.loc[year - reach : year + reach].drop(year)
        least = LAST_YEAR_FALL if year == last_year else 1 / FAR_OUT
        if tonnes < least * around.min() or tonnes > FAR_OUT * around.max():
            found.append(
                f"{tonnes:,.6g} t in {year}, beside {around.min():,.6g} to {around.max():,.6g} t"
            )
    return found
