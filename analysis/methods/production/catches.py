"""What a stock's rows of catch show by themselves: gaps, and years that are out of line."""

from __future__ import annotations

import pandas as pd

from warehouse.errors import listed


def gaps(by_fleet: pd.DataFrame) -> list[str]:
    """The years without a row in `by_fleet`, from each fleet's first to the stock's last."""
    last_year = by_fleet["year"].max()
    found = []
    for fleet, years in by_fleet.groupby("fleet")["year"]:
        absent = set(range(years.min(), last_year + 1)) - set(years)
        if absent:
            found.append(f"{fleet} in {listed(sorted(absent), 6)}")
    return found
