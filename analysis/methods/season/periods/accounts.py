"""What became of a season's rows and of its catch."""

from __future__ import annotations

import numpy as np

from analysis.contract.accounts import Account, add_accounts, warn_of_lost
from analysis.contract.result import Result
from analysis.methods.season.periods.inputs import FISHING_COLUMNS
from analysis.methods.season.periods.totals import Season


def add_season_accounts(result: Result, season: Season, *, uses_f: bool) -> None:
    """Store the accounts of a `season` in `result`. `uses_f` is whether the model reads F."""
    rows = season.rows
    columns = FISHING_COLUMNS if uses_f else ["catch", "effort"]
    has_data = rows[columns].notna().any(axis=1)
    in_time = rows["period"].isin(season.period)
    used = has_data & in_time
    left_out = {
        "another season": season.rows_of_other_seasons,
        "no catch or effort": int((~has_data).sum()),
        "after the last known catch": int((has_data & ~in_time).sum()),
    }
    records = Account("rows", season.rows_read, int(used.sum()), left_out)

    totalled = rows["period"].isin(season.period[np.isfinite(season.removed)])
    catch = Account(
        "catch",
        read=rows["catch"].sum(),
        used=float(np.nansum(season.removed)),
        left_out={"another fleet's catch in the period is unknown": rows["catch"][~totalled].sum()},
        unit=season.catch_unit,
    )
    add_accounts(result, records)
    if rows["catch"].notna().any():
        add_accounts(result, catch)

    fishing = rows["fleet"][(rows[FISHING_COLUMNS] > 0).any(axis=1)]
    remedy = "Load its catch, and that of every other fleet in the same periods."
    warn_of_lost(result, "fleet", fishing, rows["fleet"][used], remedy)
