"""Finds a catch that was loaded twice: once as a total, and again under its fleets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from warehouse.engine.portable import fold
from warehouse.errors import listed

if TYPE_CHECKING:
    import pandas as pd

SAME_CATCH = 0.05  # two sources of one catch seldom differ by more than this share


def counted_twice(by_fleet: pd.DataFrame, stock: str) -> str | None:
    """A warning if one fleet's catch looks like the total of the others.

    Two named fleets may well take equal shares, so beside only one other it must be the fleet of a
    load with no --fleet.

    Args:
        by_fleet: Catches in one unit, with a row for each year or period, and a column by fleet.
        stock: Its name, which is also the fleet of a load with no --fleet.
    """
    for fleet in by_fleet:
        others = by_fleet.drop(columns=fleet)
        is_plain = fold(fleet) == fold(stock)
        rivals = {listed(others): others.sum(axis=1)}
        if is_plain:
            rivals = dict(others.items()) | rivals
        elif len(others.columns) < 2:
            continue
        for names, catch in rivals.items():
            both = (by_fleet[fleet] > 0) & (catch > 0)
            same = both & ((by_fleet[fleet] / catch - 1).abs() <= SAME_CATCH)
            if same.sum() > both.sum() / 2 and (is_plain or same.sum() >= 3):
                return (
                    f"Fleet {fleet} has the same catch as {names} in "
                    f"{listed(same.index[same], 6)}, and they were added up. If it is one catch "
                    "loaded twice, revert one of the loads; `chokka loads` lists them."
                )
    return None
