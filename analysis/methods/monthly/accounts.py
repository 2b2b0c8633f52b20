"""What became of each month and its catch, and warnings of any part of the fishery that is lost."""

from __future__ import annotations

from math import isclose

import numpy as np

from analysis.contract.accounts import Account, add_accounts, warn_of_lost
from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.monthly.inputs import OTHER_YEARS, MonthlyData
from analysis.methods.monthly.months import Calendar, serial
from analysis.methods.monthly.settings import MonthlySettings

_MUCH_CATCH = 0.2  # the share that may be in months of too little effort, without a warning


def account_for(
    result: Result, data: MonthlyData, calendar: Calendar, settings: MonthlySettings
) -> None:
    """Add the accounts of a fit's `data` to its `result`, given its `calendar` and `settings`.

    A month's catch is used if a fitted step starts from it. The month is used if one touches it.
    """
    place = np.arange(len(calendar.serial))
    starts = np.isin(place, calendar.steps - 1)
    touched = starts | np.isin(place, calendar.steps)
    rows = serial(data.months).to_numpy()
    has_row = np.isin(calendar.serial, rows)
    outside = ~np.isin(rows, calendar.serial)

    catch = np.nan_to_num(calendar.catch)
    loaded = np.nan_to_num(data.months["catch_t"].to_numpy(float))
    lost = {why: catch[which].sum() for why, which in _reasons(calendar, ~starts).items()}
    lost[OTHER_YEARS] = loaded[outside].sum()
    read = loaded.sum()
    # The catch that never reached the months is known too, unless they were edited since.
    if data.catch and isclose(data.catch.used, read, rel_tol=1e-9):
        read = data.catch.read
        for why, amount in data.catch.left_out.items():
            lost[why] = lost.get(why, 0) + amount
    add_accounts(result, Account("catch", read, catch[starts].sum(), lost, "t"))

    unused = {why: which.sum() for why, which in _reasons(calendar, has_row & ~touched).items()}
    unused[OTHER_YEARS] = outside.sum()
    add_accounts(result, Account("months", len(rows), touched.sum(), unused), *data.records)

    fished = (catch > 0) | (calendar.effort > 0)
    remedy = (
        "No two adjacent months there have a catch, a CPUE and enough effort. Load what is "
        "missing, or lower --min-effort."
    )
    warn_of_lost(result, "year", calendar.year[fished], calendar.year[touched], remedy)
    _check_min_effort(result, calendar, settings.min_effort, data.effort_unit)


def _reasons(calendar: Calendar, left_out: Array) -> dict[str, Array]:
    """The months that are `left_out`, each under the first reason that holds."""
    holds = {
        "catch unknown": np.isnan(calendar.catch),
        "no fishing": (calendar.catch == 0) & (calendar.effort == 0),
        "CPUE unknown": np.isnan(calendar.cpue) | np.isnan(calendar.effort),
        "too little effort": ~calendar.usable,
        "no usable month follows": ~np.append(calendar.usable[1:], False),
    }
    reasons = {}
    for why, which in holds.items():
        reasons[why] = left_out & which
        left_out = left_out & ~which
    return reasons


def _check_min_effort(result: Result, calendar: Calendar, least: float, unit: str) -> None:
    """The default suits man-hours, and can leave out most of a fishery that counts days."""
    thin = np.isfinite(calendar.cpue) & ~calendar.usable
    share = np.nansum(calendar.catch[thin]) / np.nansum(calendar.catch)
    if share > _MUCH_CATCH:
        message = (
            f"Months with under {least:,g} {unit} of effort are left out, and they took "
            f"{share:.0%} of the catch. Give a lower --min-effort, in {unit}."
        )
        result.add_check("min_effort", "warn", message)
