"""Whether an effort limit can be believed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.season.effort_target.opening import Adjustment
from analysis.methods.season.periods.wording import name_periods
from analysis.stats.intervals import Interval


def add_onset_check(result: Result, adjustment: Adjustment, m: float) -> None:
    """Tell `result` whether the `adjustment` depends on its grid, or on an M unlike this `m`."""
    usual, new = adjustment.usual, adjustment.new
    ratio, continuous = adjustment.ratio, adjustment.continuous_ratio
    finding = (
        f"At M = {adjustment.m:.3g} the best F on the grid is {usual.best_f:g} for an opening in "
        f"period {usual.period} and {new.best_f:g} for one in {new.period}."
    )
    if np.isnan(continuous):
        doubt = "Yield rises with F without end, so the ratio only reflects the grid."
        result.add_check("onset", "fail", f"{finding} {doubt} Use the unadjusted effort.")
        return

    finding += f" That is × {ratio:.3g}; with F continuous it is × {continuous:.3g}."
    if abs(ratio / continuous - 1) > 0.1:
        remedy = "Compare a ypr run with a finer and wider --f."
        result.add_check("onset", "warn", f"{finding} {remedy}")
    elif abs(adjustment.m - m) > 0.5 * m:
        remedy = f"The target assumes M = {m:.3g}; run ypr with that --m."
        result.add_check("onset", "warn", f"{finding} {remedy}")
    else:
        result.add_check("onset", "pass", finding)


def add_adjusted_check(result: Result, fished: Array, share: float, target: float) -> None:
    """The paper's adjustment seeks yield, and nothing in it keeps to the exploitation rate.

    Args:
        result: Gets the check.
        fished: The periods from the new opening on.
        share: The fraction of the starting stock that the adjusted effort catches in them.
        target: The fraction that was asked for.
    """
    finding = (
        f"The adjusted effort over {name_periods(fished)} catches {share:.2f} "
        "of the starting stock."
    )
    if share > target + 0.005:
        remedy = f"To keep to {target:g}, allow less or close earlier."
        result.add_check("adjusted", "warn", f"{finding} {remedy}")
    else:
        result.add_check("adjusted", "pass", finding)


def add_range_check(result: Result, pairs: pd.DataFrame | None, f: float, effort: float) -> None:
    """Warn in `result` if one period's `effort` is beyond the `pairs`, or its `f` is very high."""
    if pairs is not None:
        least, most = pairs["effort"].min(), pairs["effort"].max()
        if not least <= effort <= most:
            message = (
                f"An effort of {effort:.3g} lies outside the {least:.3g} to {most:.3g} that the "
                "line was fitted to. Check --exploitation and --m, and treat it as an "
                "extrapolation."
            )
            result.add_check("range", "warn", message)
            return
    if f > 1:
        message = (
            f"The target needs F = {f:.3g} in every period, which few fisheries reach. "
            "Lower --exploitation, and check that --m is for one period."
        )
        result.add_check("range", "warn", message)


def add_precision_check(result: Result, effort: float, interval: Interval) -> None:
    """Warn in `result` if the `interval` of the `effort` reaches zero, or twice that effort."""
    narrow = interval.lower > 0 and interval.upper < 2 * effort
    if not narrow:
        message = (
            "The line is too loose to place the effort within a factor of two. "
            "Fit it to more periods, and set a cautious limit meanwhile."
        )
        result.add_check("precision", "warn", message)


def add_final_f_check(result: Result, effort: float, at_half: float, at_double: float) -> None:
    """Tell `result` how the `effort` compares with those `at_half` and `at_double` the final F."""
    finding = (
        f"The effort of {rounded(effort)} would be {rounded(at_half)} with half the assumed final "
        f"F, and {rounded(at_double)} with double. Its interval leaves that out."
    )
    if abs(at_half / effort - 1) <= 0.15 and abs(at_double / effort - 1) <= 0.15:
        result.add_check("final_f", "pass", finding)
    else:
        remedy = "Unless the final F is well known, set the limit from the highest likely one."
        result.add_check("final_f", "warn", f"{finding} {remedy}")


def add_other_fleets_check(result: Result, past: pd.Series, periods: Array, counted: float) -> None:
    """Tell `result` what was `counted` of other fleets' `past` F in the target's `periods`."""
    finding = f"Other fleets are taken to keep an F of {counted:.3g}, as part of the target."
    outside = set(past.index[past > 0]) - set(periods)
    if outside:
        message = (
            f"{finding} Their catch in {name_periods(outside)} is not counted. "
            "Widen --periods, or lower --exploitation to leave room for it."
        )
        result.add_check("other_fleets", "warn", message)
    else:
        result.add_check("other_fleets", "pass", finding)
