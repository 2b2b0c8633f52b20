"""Checks of a monthly fit. Each that does not pass says what to try next."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.monthly.estimation import PROFILE_CUTOFF, ROUNDING, Parameters, Profile
from analysis.methods.monthly.months import MONTH_NAMES, Calendar, month_names
from analysis.stats.residuals import lag_one, runs_test
from warehouse.errors import listed

_FEW_STEPS = 24
_MANY_DISCARDED = 0.1  # the paper accepts fewer than this
_MOST_DISCARDED = 0.5
_WIDE = 10  # upper limit over lower


def check_months(result: Result, calendar: Calendar) -> None:
    unknown = np.isnan(calendar.catch) | (np.isnan(calendar.cpue) & (calendar.catch > 0))
    left_out = ~calendar.usable & ~unknown
    thin = f" Left out for too little effort: {month_names(calendar.serial[left_out])}." * bool(
        left_out.any()
    )
    if unknown.any():
        message = (
            f"The catch or CPUE is missing for {month_names(calendar.serial[unknown])}, and no step crosses a gap."
            f"{thin} Load what is missing, with zero catch and effort for a closed month."
        )
        result.add_check("months", "warn", message)
    else:
        result.add_check("months", "pass", f"No month is missing.{thin}")
    ratio = (calendar.fishing_effort / calendar.effort)[calendar.usable]
    if abs(np.log(typical := np.median(ratio))) > 0.1:
        message = (
            f"Catch ÷ CPUE is typically {typical:.3g} times the loaded effort. q, the effort pattern and projected "
            "efforts refer to catch ÷ CPUE. If that is not meant, check the units or load without the cpue column."
        )
        result.add_check("effort_scale", "warn", message)


def check_pattern_years(result: Result, calendar: Calendar, years: tuple[int, ...]) -> None:
    if absent := sorted(set(years) - set(calendar.year)):
        message = f"There are no data for {listed(absent)}, so the pattern is of the other years. Correct --pattern-years."
        result.add_check("pattern_years", "warn", message)


def check_signs(result: Result, q: float, immigration: float, steps: int) -> None:
    remedy = "Try another --g or --immigration-months, or a span of years with more contrast in the catches."
    if q > 0:
        result.add_check("catchability", "pass", "q is positive: CPUE falls after larger catches.")
    else:
        cause = "CPUE does not fall after larger catches, so these data give no biomass."
        result.add_check(
            "catchability",
            "fail",
            f"q is {'negative' if q else 'zero'} ({q:.3g}): {cause} {remedy}",
        )
    if immigration > 0 and q > 0:
        result.add_check("immigration", "pass", "Immigration is positive.")
    elif not immigration > 0:
        result.add_check(
            "immigration",
            "fail",
            f"Immigration is negative or zero ({immigration:.4g} t). {remedy}",
        )
    if steps < _FEW_STEPS:
        message = (
            f"Only {steps} monthly steps were fitted. Load more months, or lower --min-effort."
        )
        result.add_check("steps", "warn", message)


def check_catches(result: Result, calendar: Calendar, q: float) -> None:
    harvest = np.where(calendar.usable, q * calendar.catch / calendar.cpue, np.nan)
    if (above := harvest > 1).any():
        message = (
            f"The catch exceeds the biomass in {month_names(calendar.serial[above], 6)}, so q is too high. "
            "Check the units and those months' data, or try a higher --g."
        )
        result.add_check("catch_below_biomass", "fail", message)
    else:
        message = f"No month's catch is over {np.nan_to_num(harvest).max():.0%} of the biomass."
        result.add_check("catch_below_biomass", "pass", message)


def check_bootstrap(result: Result, draws: Parameters) -> None:
    kept = draws.take(draws.possible)
    share = 1 - len(kept.q) / len(draws.q)
    said = f"{len(draws.q) - len(kept.q):,} of {len(draws.q):,} replicates had a negative q or immigration"
    if share > _MANY_DISCARDED:
        message = f"{said}, so the intervals and any risk rest on a selected few. Try a lower --g, or more years."
        result.add_check("discarded", "fail" if share > _MOST_DISCARDED else "warn", message)
    else:
        result.add_check("discarded", "pass", f"{said}.")
    if 0 < len(draws.q) < 200:
        result.add_check(
            "replicates",
            "warn",
            "95% limits from so few replicates are rough. Use --bootstrap 1000.",
        )
    if len(kept.q) > 1 and (width := np.divide(*np.quantile(kept.q, [0.975, 0.025]))) > _WIDE:
        message = (
            f"The limits of q, and so of the biomass, differ {width:.0f}-fold. Base advice on the risk from "
            "monthly-projection, which carries this, and not on the estimate."
        )
        result.add_check("precision", "warn", message)


def check_residuals(result: Result, calendar: Calendar, residual: Array) -> None:
    spread = np.sqrt((residual**2).mean())
    if spread <= ROUNDING * calendar.cpue[calendar.usable].mean():
        result.add_check("residuals", "pass", "The model fits exactly.")
        return
    z, month = residual / spread, calendar.month[calendar.steps]
    (correlation, limit), p, found = lag_one(z, calendar.steps), runs_test(z), []
    if abs(correlation) > limit:
        found.append(f"are correlated from month to month ({correlation:.2f})")
    if p < 0.05:
        found.append(f"fail the runs test (p = {p:.2g})")
    # 2.87 is the two-sided 5% point of the normal, shared among twelve months.
    if biased := [
        MONTH_NAMES[m]
        for m in np.unique(month)
        if abs(z[month == m].sum()) > 2.87 * (month == m).sum() ** 0.5
    ]:
        found.append(f"lean one way in {listed(biased)}")
    if found:
        message = (
            f"The residuals {' and '.join(found)}. Try other --immigration-months or a monthly --g. A negative "
            "correlation suggests error in the CPUE itself, which this model ignores."
        )
        result.add_check("residuals", "warn", message)
    else:
        result.add_check("residuals", "pass", "The residuals show no pattern in time or by month.")


def check_g(result: Result, profile: Profile, given: float) -> None:
    low, high = profile.limits
    allowed = f"The data allow g from {low or 0:.3g} to {f'over {profile.g[-1]:g}' if high is None else f'{high:.3g}'}"
    if np.interp(given, profile.g, profile.rise) > PROFILE_CUTOFF:
        message = f"{allowed}, which excludes the {given:.3g} assumed. Compare the advice with another --g."
        result.add_check("g", "warn", message)
    elif low is None or high is None or high > 2 * low:
        result.add_check(
            "g",
            "warn",
            f"{allowed}, so they do not determine it. Compare the advice at several --g.",
        )
    else:
        result.add_check("g", "pass", f"{allowed}, which includes the {given:.3g} assumed.")
