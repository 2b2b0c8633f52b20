"""What a stock's rows of catch show before they are added up: gaps, and totals loaded twice."""

from __future__ import annotations

import pandas as pd

from warehouse.engine.portable import fold
from warehouse.errors import listed

SAME_CATCH = 0.05  # two sources of one catch seldom differ by more than this share


def gaps(by_fleet: pd.DataFrame) -> list[str]:
    """The years without a row in `by_fleet`, from each fleet's first to the stock's last."""
    last_year = by_fleet["year"].max()
    found = []
    for fleet, years in by_fleet.groupby("fleet")["year"]:
        absent = set(range(years.min(), last_year + 1)) - set(years)
        if absent:
            found.append(f"{fleet} in {listed(sorted(absent), 6)}")
    return found


def counted_twice(by_fleet: pd.DataFrame, stock: str) -> str | None:
    """A warning if one fleet in `by_fleet` looks like the total of the `stock`'s others.

    Two named fleets may well take equal shares, so beside only one other it must be the fleet of a
    load with no --fleet, which has the stock's name.
    """
    table = by_fleet.pivot(index="year", columns="fleet", values="catch_t")
    for fleet in table:
        others = table.drop(columns=fleet)
        is_plain = fold(fleet) == fold(stock)
        rivals = {listed(others): others.sum(axis=1)}
        if is_plain:
            rivals = dict(others.items()) | rivals
        elif len(others.columns) < 2:
            continue
        for names, catch in rivals.items():
            both = (table[fleet] > 0) & (catch > 0)
            same = both & ((table[fleet] / catch - 1).abs() <= SAME_CATCH)
            if same.sum() > both.sum() / 2 and (is_plain or same.sum() >= 3):
                return (
                    f"Fleet {fleet} has the same catch as {names} in "
                    f"{listed(same.index[same], 6)}, and they were added up. If it is one catch "
                    "loaded twice, revert one of the loads; `chokka loads` lists them."
                )
    return None
