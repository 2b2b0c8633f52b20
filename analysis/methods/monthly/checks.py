"""Checks of a monthly fit. Each adds to a `result`, and says what to try if it does not pass."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.monthly.equations import FLOOR, Parameters
from analysis.methods.monthly.estimation import least_real_error
from analysis.methods.monthly.months import MONTH_NAMES, Calendar, month_names
from analysis.methods.monthly.truncated import Steps, likeliest
from analysis.stats.intervals import Interval
from analysis.stats.profiles import CHI_SQUARED_CUTOFF, Profile
from analysis.stats.residuals import autocorrelation, runs_test
from analysis.stats.special import fdtrc
from warehouse.errors import listed

_FEW_STEPS = 24
_FEW_REPLICATES = 200
_MANY_DISCARDED = 0.1  # the paper accepts fewer than this
_MOST_DISCARDED = 0.5
_WIDE = 10  # q's upper limit over its lower
_MONTHLY_Z = 2.87  # the normal's two-sided 5% point, shared among twelve months
_TRUNCATION_MATTERS = 0.05  # the change in q, I or σ when it is allowed for
_MUCH_SURER = 1.25  # the bootstrap's lower limit of q, over the likelihood's
_MOST_LEVERAGE = 0.5  # one step then tells more than all the others together
_OUTLIER_P = 0.01  # shared among the steps
_OUTLIERS_MATTER = 0.1  # the change in q, I or σ without them
_MOST_OUTLIERS = 6


def check_months(result: Result, calendar: Calendar) -> None:
    """Name the months of the `calendar` that are unknown, or have too little effort."""
    unknown = np.isnan(calendar.catch) | (np.isnan(calendar.cpue) & (calendar.catch > 0))
    left_out = ~calendar.usable & ~unknown
    note = ""
    if left_out.any():
        note = f" Left out for too little effort: {month_names(calendar.serial[left_out])}."
    if unknown.any():
        message = (
            f"The catch or CPUE is missing for {month_names(calendar.serial[unknown])}, and no "
            f"step crosses a gap.{note} Load what is missing, with zero catch and effort for a "
            "closed month."
        )
        result.add_check("months", "warn", message)
    else:
        result.add_check("months", "pass", f"No month is missing.{note}")


def check_effort_scale(result: Result, calendar: Calendar) -> None:
    """Warn if the `calendar`'s loaded effort is not about its catch ÷ CPUE."""
    ratio = calendar.fishing_effort / calendar.effort
    typical = np.median(ratio[calendar.usable])
    if abs(np.log(typical)) > 0.1:
        message = (
            f"Catch ÷ CPUE is typically {typical:.3g} times the loaded effort. q, the effort "
            "pattern and projected efforts refer to catch ÷ CPUE. If that is not meant, check the "
            "units or load without the cpue column."
        )
        result.add_check("effort_scale", "warn", message)


def check_pattern_years(result: Result, calendar: Calendar, years: tuple[int, ...]) -> None:
    """Warn of any `years` of the effort pattern that are outside the `calendar`."""
    absent = sorted(set(years) - set(calendar.stock_year))
    if absent:
        message = (
            f"There are no data for {listed(absent)}, so the pattern is of the other years. "
            "Correct --pattern-years."
        )
        result.add_check("pattern_years", "warn", message)


def check_signs(result: Result, best: Parameters) -> None:
    """Fail unless the `best` q and immigration are positive."""
    q = best.q.item()
    immigration = best.immigration.item()
    remedy = (
        "Try another --g or --immigration-months, or a span of years with more contrast in the "
        "catches."
    )
    if q > 0:
        result.add_check("catchability", "pass", "q is positive: CPUE falls after larger catches.")
    else:
        sign = "zero" if q == 0 else "negative"
        message = (
            f"q is {sign} ({q:.3g}): CPUE does not fall after larger catches, so these data give "
            f"no biomass. {remedy}"
        )
        result.add_check("catchability", "fail", message)

    if not immigration > 0:
        message = f"Immigration is negative or zero ({immigration:.4g} t). {remedy}"
        result.add_check("immigration", "fail", message)
    elif q > 0:
        result.add_check("immigration", "pass", "Immigration is positive.")


def check_steps(result: Result, calendar: Calendar) -> None:
    """Warn if the `calendar` has few steps to fit."""
    steps = len(calendar.steps)
    if steps < _FEW_STEPS:
        message = (
            f"Only {steps} monthly steps were fitted. Load more months, or lower --min-effort."
        )
        result.add_check("steps", "warn", message)


def check_catches(result: Result, calendar: Calendar, q: float) -> None:
    """Fail if a catch in the `calendar` exceeds the biomass at this `q`, per unit of effort."""
    harvest = np.where(calendar.usable, q * calendar.catch / calendar.cpue, np.nan)
    impossible = calendar.serial[harvest > 1]
    if len(impossible):
        message = (
            f"The catch exceeds the biomass in {month_names(impossible, 6)}, so q is too high. "
            "Check the units and those months' data, or try a higher --g."
        )
        result.add_check("catch_below_biomass", "fail", message)
    else:
        message = f"No month's catch is over {np.nan_to_num(harvest).max():.0%} of the biomass."
        result.add_check("catch_below_biomass", "pass", message)


def check_bootstrap(result: Result, replicates: Parameters) -> None:
    """Judge the number of `replicates`, and how many are impossible."""
    kept_q = replicates.q[replicates.possible]
    total = len(replicates.q)
    share_discarded = 1 - len(kept_q) / total
    count = f"{total - len(kept_q):,} of {total:,} replicates had a negative q or immigration"
    if np.isnan(replicates.sigma).any():
        count += ", or did not converge"
    if share_discarded > _MANY_DISCARDED:
        message = (
            f"{count}, so the intervals and any risk rest on a selected few. "
            "Try a lower --g, or more years."
        )
        too_many = share_discarded > _MOST_DISCARDED
        result.add_check("discarded", "fail" if too_many else "warn", message)
    else:
        result.add_check("discarded", "pass", f"{count}.")

    if total < _FEW_REPLICATES:
        message = "95% limits from so few replicates are rough. Use --bootstrap 1000."
        result.add_check("replicates", "warn", message)


def check_precision(result: Result, q: Interval) -> None:
    """Warn if the limits of `q` are far apart, or it has only one."""
    width = q.upper / q.lower
    if np.isnan(q.lower) != np.isnan(q.upper):
        message = (
            "The data limit q, and so the biomass, on one side only. Load more years, with more "
            "contrast in the catches."
        )
        result.add_check("precision", "warn", message)
    elif width > _WIDE:
        message = (
            f"The limits of q, and so of the biomass, differ {width:.0f}-fold. Base advice on the "
            "risk from monthly-projection, which carries this, and not on the estimate."
        )
        result.add_check("precision", "warn", message)


def _changes(before: Parameters, after: Parameters) -> dict[str, float]:
    """Relative, and by the symbol of each parameter."""
    pairs = zip(("q", "I", "σ"), vars(before).values(), vars(after).values(), strict=True)
    return {symbol: ((new - old) / np.abs(old)).item() for symbol, old, new in pairs}


def _in_words(changes: dict[str, float]) -> str:
    return listed(f"{symbol} by {change:+.0%}" for symbol, change in changes.items())


def check_truncation(
    result: Result, steps: Steps, best: Parameters, q: Interval, profiled_q: Interval | None
) -> None:
    """Warn if a least-squares fit is far from the truncated one, or much surer than it.

    Args:
        result: Gains the check.
        steps: Those that were fitted.
        best: The least-squares estimates.
        q: The bootstrap's limits, which in a short or noisy series double the bias of q.
        profiled_q: The truncated likelihood's limits, if it has any.
    """
    changes = _changes(best, likeliest(steps).parameters)
    least_q = np.nan_to_num(profiled_q.lower) if profiled_q else np.nan
    if np.isnan(changes["σ"]):
        message = (
            "The error is so large beside the CPUE that it is far from normal, and the truncated "
            "likelihood has no maximum. Check the largest CPUEs, or raise --min-effort."
        )
        result.add_check("truncation", "warn", message)
    elif max(map(abs, changes.values())) > _TRUNCATION_MATTERS:
        message = (
            "CPUE cannot fall below zero, which least squares ignores. Allowing for that changes "
            f"{_in_words(changes)}. Use --estimator truncated."
        )
        result.add_check("truncation", "warn", message)
    elif q.lower > _MUCH_SURER * least_q:
        message = (
            f"The bootstrap puts q above {q.lower:.2g}, but the likelihood allows {least_q:.2g}, "
            "so the stock could be larger than these limits say. Use --estimator truncated."
        )
        result.add_check("truncation", "warn", message)
    else:
        message = f"--estimator truncated would change little: {_in_words(changes)}."
        result.add_check("truncation", "pass", message)


def check_floor(result: Result, calendar: Calendar) -> None:
    """Name the `calendar`'s months that the truncated likelihood holds to be impossible."""
    after = calendar.steps
    under = after[calendar.cpue[after] < FLOOR * calendar.cpue[after - 1]]
    if len(under):
        message = (
            f"The CPUE is under {FLOOR:.0%} of the month before in "
            f"{month_names(calendar.serial[under], 6)}, so the floor was lowered to it there. "
            "Check those months, and compare with --estimator least-squares."
        )
        result.add_check("truncation", "warn", message)


def check_outliers(result: Result, calendar: Calendar, steps: Steps) -> None:
    """Name those of the `calendar`'s `steps` that the rest cannot explain, if they move the fit."""
    kept = np.ones(len(steps.pulse), bool)
    for _ in range(_MOST_OUTLIERS):
        worst = _outlier(steps.take(kept), least_real_error(calendar))
        if worst is None:
            break
        kept[np.flatnonzero(kept)[worst]] = False

    changes = _changes(steps.least_squares(), steps.take(kept).least_squares())
    if max(map(abs, changes.values())) > _OUTLIERS_MATTER:
        ends = calendar.serial[calendar.steps[~kept]]
        places = [f"from {month_names([end - 1])} to {month_names([end])}" for end in ends]
        message = (
            f"The catch, or the move in CPUE, is far out of line {listed(places)}. A "
            f"least-squares fit without those steps changes {_in_words(changes)}. Check the catch "
            "and effort of those months; correct them, or load the effort as blank."
        )
        result.add_check("outliers", "warn", message)
    else:
        result.add_check("outliers", "pass", "No outlying month moves the fit.")


def _outlier(steps: Steps, rounding: float) -> int | None:
    """A step whose catch dwarfs the others, or that is too far from their fit for chance."""
    design = np.column_stack([steps.pulse, steps.catch / steps.catch.max()])
    count = len(design)
    basis, _ = np.linalg.qr(design)
    change = steps.change.ravel()
    residual = change - basis @ (basis.T @ change)
    if count < 6 or np.abs(residual).max() <= rounding:
        return None
    leverage = (basis**2).sum(axis=1)
    if count >= _FEW_STEPS and leverage.max() > _MOST_LEVERAGE:
        return int(leverage.argmax())
    saved = np.where(leverage < 1 - 1e-12, residual**2 / (1 - leverage), 0)  # by leaving each out
    worst = int(saved.argmax())
    variance = max((residual**2).sum() - saved[worst], rounding**2) / (count - 3)
    p_value = fdtrc(1, count - 3, saved[worst] / variance)
    return worst if p_value * count < _OUTLIER_P else None


def check_residuals(result: Result, calendar: Calendar, residual: Array) -> None:
    """Look for pattern in the `residual` CPUE at each of the `calendar`'s steps."""
    sigma = np.sqrt((residual**2).mean())
    if sigma <= least_real_error(calendar):
        result.add_check("residuals", "pass", "The model fits exactly.")
        return
    patterns = _residual_patterns(calendar, residual / sigma)
    if patterns:
        message = (
            f"The residuals {' and '.join(patterns)}. Try other --immigration-months or a monthly "
            "--g. A negative correlation suggests error in the CPUE itself, which this model "
            "ignores."
        )
        result.add_check("residuals", "warn", message)
    else:
        result.add_check("residuals", "pass", "The residuals show no pattern in time or by month.")


def _residual_patterns(calendar: Calendar, standardised: Array) -> list[str]:
    patterns = []
    lagged = autocorrelation(standardised, calendar.steps)
    if lagged.significant:
        patterns.append(f"are correlated from month to month ({lagged.correlation:.2f})")
    p_value = runs_test(standardised)
    if p_value < 0.05:
        patterns.append(f"fail the runs test (p = {p_value:.2g})")

    months = calendar.month[calendar.steps]
    biased = []
    for month in np.unique(months):
        own = standardised[months == month]
        if abs(own.sum()) > _MONTHLY_Z * len(own) ** 0.5:
            biased.append(MONTH_NAMES[month])
    if biased:
        patterns.append(f"lean one way in {listed(biased)}")
    return patterns


def check_g(result: Result, profile: Profile, given: float) -> None:
    """Warn if g's `profile` excludes the `given` yearly rate, or allows over a twofold range."""
    lower = profile.interval.lower
    upper = profile.interval.upper
    lowest = "0" if np.isnan(lower) else f"{lower:.3g}"
    highest = f"over {profile.values[-1]:g}" if np.isnan(upper) else f"{upper:.3g}"
    allowed = f"The data allow g from {lowest} to {highest}"
    if np.interp(given, profile.values, profile.rise) > CHI_SQUARED_CUTOFF:
        message = (
            f"{allowed}, which excludes the {given:.3g} assumed. "
            "Compare the advice with another --g."
        )
        result.add_check("g", "warn", message)
    elif np.isnan(lower) or np.isnan(upper) or upper > 2 * lower:
        message = f"{allowed}, so they do not determine it. Compare the advice at several --g."
        result.add_check("g", "warn", message)
    else:
        result.add_check("g", "pass", f"{allowed}, which includes the {given:.3g} assumed.")
